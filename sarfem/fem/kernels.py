"""Integral equations of the first kind in two variables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError
from sarfem._base.hooks import Field
from sarfem._base.mesh.starting import Domain, MeshSource, bounding_box
from sarfem.sar.whitening import Whitening

from .assembly import Space
from .equation import DataSet
from .range import Range
from .reduced import Reduced, Reducer

_CHUNK_VALUES, _FEWEST_POINTS = 1_000_000, 32  # of the kernel, evaluated together; with fewer points BLAS is slow
_CHECKED_POINTS = 8
_NOTABLE_LOSS = 0.3  # of the noise's norm; less raises the residual by under 5%


@dataclass(frozen=True, eq=False)
class Compression:
    """An integral equation in fewer, orthonormal coordinates of its data.

    A kernel that knows such coordinates offers a method ``compressed(y, box)`` that returns this, where `box` has the
    ranges of u and v. The solver then never forms its long columns, except for a few with which it checks the result.
    It asks only if the equation has white noise and no nuisance terms.

    Parameters
    ----------
    kernel : callable
        ``kernel(u, v)`` returns the coordinates of its columns, as len(y) x n. It may do so in single precision.
    y : ndarray
        The coordinates of the data.
    expand : callable
        From one vector of coordinates to the samples. It is linear, and keeps norms.
    covariance : array_like or sar.Covariance, optional
        Of the noise in these coordinates, if it is not white. The equation's `sigma` then sets its scale: it stands
        for the geometric mean of the covariance's own `sigma`.

    Examples
    --------
    >>> class Repeated:  # four samples of one integral
    ...     def __call__(self, u, v):
    ...         return np.tile(u, (4, 1))
    ...     def compressed(self, y, box):
    ...         return sarfem.fem.Compression(lambda u, v: [2 * u], [y.sum() / 2], lambda c: np.tile(c / 2, 4))
    >>> equation = sarfem.fem.IntegralEquation(Repeated(), [0.9, 1.1, 1, 1], domain=((0, 1), (0, 1)), sigma=0.001)
    >>> sarfem.fem.solve(equation, stop_time=100).fit.round(2).tolist()
    [1.0, 1.0, 1.0, 1.0]
    """

    kernel: Field
    y: ArrayLike
    expand: Callable[[Array], Array]
    covariance: Any = None


class IntegralEquation(DataSet):
    """The equations ∫∫ Kᵢ(u, v) x(u, v) du dv = yᵢ, for an unknown function x on a plane domain.

    Parameters
    ----------
    kernel : callable or Separable
        ``kernel(u, v)`` takes the coordinates of n points and returns an array of len(y) x n. It must be smooth; for
        any other operator use `OperatorEquation`.
    y : array_like
        The data, with noise.
    domain : ((float, float), (float, float)), optional
        The ranges of u and v. The first mesh then has 10 x 10 nodes.
    mesh : skfem.MeshTri or path, optional
        The first mesh, instead of `domain`. Its named boundaries and subdomains are kept.
    sigma : float or array_like, optional
        The standard deviation of the noise: one for all samples, or one for each. By default one is estimated.
    covariance : array_like, sparse matrix or sar.Covariance, optional
        Of the noise in y, instead of `sigma`.
    nuisance : array_like, optional
        len(y) x k. Any multiple of each column may have been added to the data, such as an offset.

    Attributes
    ----------
    y : ndarray
    mesh : skfem.MeshTri
    sigma : float or None
        Of uneven or correlated noise, a geometric mean.

    Examples
    --------
    >>> equation = sarfem.fem.IntegralEquation(lambda u, v: [u, u * v], [0.5, 0.25], domain=((0, 1), (0, 1)))
    >>> equation
    <IntegralEquation: 2 samples, on a mesh of 100 nodes>
    """

    def __init__(
        self,
        kernel: Field,
        y: ArrayLike,
        *,
        domain: Domain | None = None,
        mesh: MeshSource | None = None,
        sigma: ArrayLike | None = None,
        covariance: Any = None,
        nuisance: ArrayLike | None = None,
    ) -> None:
        if not callable(kernel):
            raise SarfemError(f"kernel is a {type(kernel).__name__}; pass a function of u and v, or a fem.Separable.")
        super().__init__(y, domain, mesh, sigma, covariance, nuisance)
        self._kernel = kernel

    def _matrix(self, space: Space) -> Array:
        return (space.weights @ _sampled(self._kernel, space.points, len(self.y)).T).T

    def _reducer(self, as_noise_allows: bool) -> Reducer:
        return _KernelReducer(self, as_noise_allows)


def _sampled(kernel: Field, points: Array, count: int) -> Array:
    result: Any = kernel(*points.copy())
    is_ready = type(result) is np.ndarray and result.dtype in (np.float32, np.float64)
    values = result if is_ready else floats(result, "The kernel's result")
    if values.shape != (count, points.shape[1]):
        raise SarfemError(
            f"The kernel returned shape {values.shape} for {points.shape[1]} points; "
            f"it must return shape {(count, points.shape[1])}, data by points."
        )
    if not np.isfinite(values).all():
        sample, point = np.argwhere(~np.isfinite(values))[0]
        raise SarfemError(
            f"The kernel is NaN or infinite for sample {sample} at (u, v) = {tuple(points[:, point].tolist())}. Keep "
            "its singularity out of the domain, or integrate it yourself in a fem.OperatorEquation."
        )
    return values


class _KernelReducer(Reducer):
    """Neighbours share their points, and refinement mostly adds to them, so the last level's columns are kept."""

    has_columns = True

    def __init__(self, equation: IntegralEquation, as_noise_allows: bool) -> None:
        self._equation, kernel, whitening = equation, equation._kernel, equation._whitening
        self._compression = Compression(kernel, equation.y, np.asarray)
        if whitening.is_identity and hasattr(kernel, "compressed"):
            self._compression = kernel.compressed(equation.y, bounding_box(equation.mesh))
            whitening = Whitening(np.size(self._compression.y), covariance=self._compression.covariance)
            self.is_checkable = self._compression.covariance is None
        y = floats(self._compression.y, "The compressed y")
        self._count, self._remainder = len(y), float(np.sum((equation.y - self._compression.expand(y)) ** 2))
        self._range = Range(whitening, y, equation.sigma, as_noise_allows)
        self._known, self._coordinates = np.empty(0, complex), np.empty((0, 1))

    def reduced(self, space: Space, with_finer: bool) -> Reduced:
        found = self._at(space.points, keep=with_finer)
        # The refined mesh needs samples of its own only if the quadrature's error may show above the noise.
        if resampled := with_finer and np.sum(space.oscillation(found[:, :-1]) ** 2) > self._range.relative_noise:
            found = self._at(space.finer.points)
        columns = np.ascontiguousarray(found[: space.points.shape[1], :-1])

        def finer(combinations: Array) -> Array:
            return (space.finer.weights if resampled else space.finer_weights) @ found @ combinations

        return Reduced(
            space.weights @ columns, self._range.data, self._remainder + self._range.remainder,
            self._equation._whitening.freedom, self._equation.sigma,
            finer, columns,
        )  # fmt: skip

    def _at(self, points: Array, keep: bool = False) -> Array:
        """The coordinates of the columns. Those that were found before the basis last grew are found again.

        They replace the known ones, unless it is to `keep` those too.
        """
        wanted, rank = points[0] + 1j * points[1], self._range.rank
        found, missing = np.empty((len(wanted), rank + 1)), np.ones(len(wanted), dtype=bool)
        if len(self._known):
            order = np.argsort(self._known)
            nearest = order[np.searchsorted(self._known[order], wanted).clip(max=len(order) - 1)]
            found, missing = self._coordinates[nearest], self._known[nearest] != wanted
        while missing.any():
            # Points from all over the domain give a smaller basis than neighbours do.
            for chunk in self._chunks(np.random.default_rng(0).permutation(np.flatnonzero(missing))):
                new = self._range.coordinates(_sampled(self._compression.kernel, points[:, chunk], self._count))
                if new.shape[1] > found.shape[1]:
                    found, missing = np.empty((len(wanted), new.shape[1])), np.ones(len(wanted), dtype=bool)
                found[chunk], missing[chunk] = new, False
        others = keep and self._range.rank == rank and ~np.isin(self._known, wanted)
        self._known = np.append(wanted, self._known[others]) if np.any(others) else wanted
        self._coordinates = np.vstack([found, self._coordinates[others]]) if np.any(others) else found
        return found

    def _chunks(self, numbers: Array) -> list[Array]:
        size = max(_CHUNK_VALUES // self._count, _FEWEST_POINTS)
        return np.split(numbers, range(size, len(numbers), size)) if len(numbers) else []

    def responses(self, space: Space, nodal: Array) -> Array:
        amounts, total = space.weights.T @ nodal, np.zeros((self._count, nodal.shape[1]))
        for chunk in self._chunks(np.flatnonzero(amounts.any(axis=1))):
            total += _sampled(self._compression.kernel, space.points[:, chunk], self._count) @ amounts[chunk]
        return np.column_stack([self._compression.expand(column) for column in total.T])

    def warnings(self, space: Space, nodal: Array, sigma: float) -> list[str]:
        if self._range.overflowed:
            return [
                f"The kernel's columns span more than the {self._range.rank} dimensions that fit in memory, so a part "
                "of the data was taken for noise. Average neighbouring samples, or use a sparse fem.OperatorEquation."
            ]
        kernel, y = self._equation._kernel, self._equation.y
        if self._compression.kernel is kernel:
            return []
        # Some points are drawn as x is distributed, and some from everywhere.
        amounts, rng = np.abs(nodal) * space.mass, np.random.default_rng(0)
        odds = (each / each.sum() for each in (amounts, space.mass) if each.any())
        points = space.mesh.p[:, np.concatenate([rng.choice(space.size, _CHECKED_POINTS, p=each) for each in odds])]
        kept = map(self._compression.expand, _sampled(self._compression.kernel, points, self._count).T)
        losses = [
            np.linalg.norm(_sampled(kernel, point[:, None], len(y))[:, 0] - k) for point, k in zip(points.T, kept)
        ]
        if np.mean(losses) * amounts.sum() <= max(_NOTABLE_LOSS * sigma * len(y) ** 0.5, 1e-4 * np.linalg.norm(y)):
            return []
        return [
            "The kernel's own compression loses a part of its columns that would show above the noise, so the solution "
            "may be wrong. Pass the kernel as a plain function: lambda u, v: kernel(u, v)."
        ]
