"""What the adaptive loop finds: one mesh level, and all of them."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from skfem import MeshTri

from sarfem._base.arrays import Array, floats, vector
from sarfem._base.errors import SarfemError
from sarfem._base.hooks import Field
from sarfem._base.mesh.geometry import evaluate
from sarfem._base.mesh.marginals import quadrature
from sarfem.sar.ensemble import Ensemble, Statistics

from .norms import Smoothness


def field_at(field: Any, points: Array, name: str) -> Array:
    """The values of a user's number or function of u and v."""
    values = floats(field(*points.copy()) if callable(field) else field, name)
    if values.shape not in ((), points[0].shape) or not np.isfinite(values).all():
        raise SarfemError(f"{name} must be a finite number, or a function that returns one for each u and v.")
    return np.broadcast_to(values, points[0].shape)


@dataclass(frozen=True)
class Integral:
    """An integral of the solution, and an interval that is meant to hold the true one with 95% probability."""

    value: float
    interval: tuple[float, float]


class OnMesh(Statistics):
    mesh: MeshTri

    def evaluate(self, u: ArrayLike, v: ArrayLike, *, values: ArrayLike | None = None) -> Array:
        """The mean solution at any points.

        Parameters
        ----------
        u, v : array_like
            The coordinates, in shapes that broadcast. For a rate-constant map they are log10 kd and log10 ka.
        values : array_like, optional
            Something else to interpolate, with a value for each node, such as `std` or an edge of a `band`.

        Returns
        -------
        ndarray
            NaN outside the mesh.

        Examples
        --------
        >>> np.allclose(result.evaluate(*result.mesh.p), result.mean), float(result.evaluate(99, 99))
        (True, nan)
        """
        return evaluate(self.mesh, self.mean if values is None else vector(values, "values", len(self.mean)), u, v)


@dataclass(frozen=True, eq=False, repr=False)
class Level(OnMesh):
    """SAR on one mesh. The statistics, such as `mean` and `band`, are at its nodes.

    Attributes
    ----------
    mesh : skfem.MeshTri
    estimate : float
        The estimated L2 error that the mesh causes, over the L2 norm of the solution.
    indicator : ndarray
        The part of that error on each triangle, not divided by the norm.
    stop_time : float
    stop_reason : str
    sigma : float or None
        The noise in each entry of y, as given or as found. None if the result was saved before sarfem 1.2.
    noise_free : ndarray
        The path without noise, on which the estimate is taken.
    history : ndarray
        Rows of flow time and residual norm.
    norm : object or None
        The flow's norm of smoothness, with its `lengths` along u and v and its `order`. None for an L2 norm.

    Examples
    --------
    >>> len(result.levels[0].mean)
    100
    """

    mesh: MeshTri
    estimate: float
    stop_time: float
    stop_reason: str
    sigma: float | None
    indicator: Array
    noise_free: Array
    history: Array
    _ensemble: Ensemble
    norm: Smoothness | None = None
    _deviations: Array | None = None  # rows F, with FᵀF the second moment of the mean's error

    @property
    def _distribution(self) -> Ensemble:
        return self._ensemble

    @property
    def smoothness(self) -> float:
        """The geometric mean of the lengths of `norm`; 0 for an L2 norm."""
        return float(np.sqrt(np.prod(self.norm.lengths))) if self.norm else 0.0

    def __repr__(self) -> str:
        return f"<Level: {len(self.mean)} nodes, estimated mesh error {self.estimate:.1%}, t = {self.stop_time:.3g}>"

    def integral(self, weight: Field | float = 1.0) -> Integral:
        """Integrate the solution against a weight: ∫∫ weight(u, v) x(u, v) du dv.

        Parameters
        ----------
        weight : callable or float
            A function of u and v. It may jump, as the indicator of a region does.

        Returns
        -------
        integral
            With `value`, and a 95% `interval` that includes the noise, the bias and the mesh's error.

        Examples
        --------
        >>> equation = sarfem.fem.IntegralEquation(lambda u, v: [u], [1.0], domain=((0, 1), (0, 1)), sigma=0.01)
        >>> np.round(next(sarfem.fem.levels(equation)).integral(lambda u, v: u).interval, 2).tolist()
        [0.98, 1.02]
        """
        if self._deviations is None:
            raise SarfemError(
                "This result has no intervals for integrals: it was saved before sarfem 1.4, solved with "
                "diagnose=False, or is a mesh level before the last. Solve its data again; of a rate-constant map, "
                "ask for a region."
            )
        points, shares, hats = quadrature(self.mesh)
        values = field_at(weight, points.reshape(2, -1), "weight").reshape(shares.shape)
        loads = np.bincount(self.mesh.t.ravel(), (hats.T @ (values * shares)).ravel())
        # What the mesh cannot show has no local mean, and so counts only as far as the weight varies on a triangle.
        unresolved = np.sum(self.indicator**2 * shares.sum(axis=0) * values.var(axis=0))
        value, half = loads @ self.mean, ndtri(0.975) * np.sqrt(np.sum((self._deviations @ loads) ** 2) + unresolved)
        least = 0 if self._ensemble.nonnegative and (values >= 0).all() else -np.inf
        return Integral(float(value), (float(max(value - half, least)), float(value + half)))


@dataclass(frozen=True, eq=False, repr=False)
class AdaptiveResult(OnMesh):
    """Every mesh level, coarsest first. Mesh, statistics and stop are those of the last.

    An application derives its own result from this, and sets `axis_labels` and `plot_units` for `fem.plot`.

    Parameters
    ----------
    levels : tuple of Level
    refinement_reason : str
    warnings : tuple of str

    Examples
    --------
    >>> isinstance(result, sarfem.fem.AdaptiveResult)
    True
    """

    levels: tuple[Level, ...]
    refinement_reason: str
    warnings: tuple[str, ...]
    axis_labels: ClassVar[tuple[str, str]] = "u", "v"

    @property
    def plot_units(self) -> tuple[str, str]:
        """What figures write after the residual and after the indicator, such as " (RU)"."""
        return "", ""

    @property
    def _distribution(self) -> Ensemble:
        return self.levels[-1]._ensemble

    @property
    def mesh(self) -> MeshTri:
        """The last mesh."""
        return self.levels[-1].mesh

    @property
    def stop_time(self) -> float:
        """The flow time at which the last level stopped."""
        return self.levels[-1].stop_time

    @property
    def stop_reason(self) -> str:
        """Why the flow stopped there."""
        return self.levels[-1].stop_reason

    @property
    def sigma(self) -> float | None:
        """The noise in each sample, as given or as found. None if the result was saved before sarfem 1.2."""
        return self.levels[-1].sigma
