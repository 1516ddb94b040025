"""The reduction of an integral equation, whose kernel is sampled a few points at a time."""

import numpy as np
from scipy import sparse

from sarfem._base import limits
from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError
from sarfem._base.hooks import Field
from sarfem._base.mesh.geometry import AXES
from sarfem._base.mesh.starting import box_of
from sarfem.sar.whitening import Whitening

from .assembly import Space
from .compression import Compression
from .equation import MAX_NODES, DataSet
from .fields import called
from .matrices import MatrixReducer
from .range import Range, random_rows
from .reduced import Reduced

_CHUNK_VALUES, _FEWEST_POINTS = 1_000_000, 32  # of the kernel, evaluated together; with fewer points BLAS is slow
_HIGH_RANK = 300  # beyond this, and beyond the nodes, a basis costs more than the matrix
_SKETCHES = 16  # random sums of the samples, which show where a kernel oscillates
_CHECKED_POINTS = 8
_NOTABLE_LOSS = 0.3  # of the noise's norm; less raises the residual by under 5%


def sampled(kernel: Field, points: Array, count: int) -> Array:
    result = called(kernel, points, "The kernel")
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
            f"The kernel is NaN or infinite for sample {sample} at ({', '.join(AXES[: len(points)])}) = "
            f"({', '.join(map(str, points[:, point].tolist()))}). Keep its singularity out of the domain, or integrate "
            "it yourself in a fem.OperatorEquation."
        )
    return values


def assembled(kernel: Field, space: Space, y: Array) -> tuple[Array, Array]:
    """The matrix, samples x nodes; and a few random sums of the kernel's rows, at the space's points."""
    count = len(y)
    adjoint, sketches = np.zeros((space.size, count)), np.empty((space.points.shape[1], _SKETCHES))
    signs, weights = random_rows(y, _SKETCHES), space.weights.tocsc()
    for chunk in _chunks(np.lexsort(space.points), count):
        values, own = sampled(kernel, space.points[:, chunk], count).T, weights[:, chunk]
        nodes = np.unique(own.indices)
        adjoint[nodes] += own.tocsr()[nodes] @ values
        sketches[chunk] = values @ signs
    return adjoint.T, sketches


def _chunks(numbers: Array, count: int) -> list[Array]:
    size = max(_CHUNK_VALUES // count, _FEWEST_POINTS)
    return np.split(numbers, range(size, len(numbers), size)) if len(numbers) else []


class KernelReducer(MatrixReducer):
    """Keeps the kernel's columns in a basis of their range, from level to level.

    Where that would not be short, or where the samples are weighed anew, it assembles the matrix like any operator's.
    """

    def __init__(self, equation: DataSet, kernel: Field, as_noise_allows: bool, with_columns: bool) -> None:
        super().__init__(equation)
        self._kernel, self._with_columns, whitening = kernel, with_columns, equation._whitening
        self._compression, self._range = Compression(kernel, equation.y, np.asarray), None
        if self.adapts:
            self.most_nodes = min(self.most_nodes, limits.DENSE_VALUES.most // len(self.y))
            return
        if whitening.is_identity and hasattr(kernel, "compressed"):
            self._compression = kernel.compressed(equation.y, box_of(equation.mesh))
            whitening = Whitening(np.size(self._compression.y), covariance=self._compression.covariance)
            self.is_checkable = self._compression.covariance is None
        y = floats(self._compression.y, "The compressed y")
        self._count, self._remainder = len(y), float(np.sum((equation.y - self._compression.expand(y)) ** 2))
        self._range, self.most_nodes = Range(whitening, y, equation.sigma, as_noise_allows), np.inf
        self._known: dict[bytes, int] = {}
        self._coordinates = np.empty((0, 1))

    def move_to(self, space: Space, prolongation: sparse.csr_array | None, nodal: Array, sigma: float) -> None:
        can_assemble = self._compression.kernel is self._kernel and not self._with_columns
        most_nodes = min(limits.DENSE_VALUES.most // len(self.y), limits.OPERATOR_RANK.most)
        can_assemble &= most_nodes >= max(space.size, MAX_NODES)
        if (
            self._range
            and (found := self._at(space.points, max(_HIGH_RANK, space.size) if can_assemble else np.inf)) is not None
        ):
            columns = np.ascontiguousarray(found[:, :-1])
            self._space, self.oscillation = space, space.oscillation(columns)
            self.most_nodes = limits.DENSE_VALUES.most * space.size // found.size
            self._reduced = Reduced(
                space.weights @ columns, self._range.data, self._remainder + self._range.remainder,
                self.whitening.freedom, self._equation.sigma, columns if self._with_columns else None,
            )  # fmt: skip
            return
        self._range, self._coordinates, self.most_nodes = None, np.empty((0, 1)), most_nodes
        limits.DENSE_VALUES.check(len(self.y) * space.size, "The kernel")
        super().move_to(space, prolongation, nodal, sigma)
        self.defect = 0.0

    def _assemble(self, nodal: Array) -> None:
        self._matrix, sketches = assembled(self._kernel, self._space, self.y)
        self.oscillation = self._space.oscillation(sketches)

    def _at(self, points: Array, most_rank: float) -> Array | None:
        """The coordinates of the columns, or None if they are too many.

        Those that were found before the basis last grew are found again.
        """
        assert self._range
        wanted = np.ascontiguousarray(points.T).view(f"V{8 * len(points)}").ravel().tolist()
        places = np.array([self._known.get(point, -1) for point in wanted])
        missing = places < 0
        found = self._coordinates[places] if self._known else np.empty((len(wanted), 1))
        while missing.any():
            # Points from all over the domain give a smaller basis than neighbours do.
            for chunk in _chunks(np.random.default_rng(0).permutation(np.flatnonzero(missing)), self._count):
                new = self._range.coordinates(sampled(self._compression.kernel, points[:, chunk], self._count))
                if self._range.rank > most_rank:
                    return None
                if new.shape[1] > found.shape[1]:
                    limits.DENSE_VALUES.check(len(wanted) * self._range.rank // 2, "The kernel")
                    found, missing = np.empty((len(wanted), new.shape[1])), np.ones(len(wanted), dtype=bool)
                found[chunk], missing[chunk] = new, False
        self._known, self._coordinates = dict(zip(wanted, range(len(wanted)))), found
        return found

    def responses(self, nodal: Array) -> Array:
        if not self._range:
            return super().responses(nodal)
        amounts, total = self._space.weights.T @ nodal, np.zeros((self._count, nodal.shape[1]))
        for chunk in _chunks(np.flatnonzero(amounts.any(axis=1)), self._count):
            total += sampled(self._compression.kernel, self._space.points[:, chunk], self._count) @ amounts[chunk]
        columns = (self._compression.expand(column) for column in total.T)
        return np.fromiter(columns, np.dtype((float, len(self.y))), nodal.shape[1]).T

    def warnings(self, nodal: Array, sigma: float) -> list[str]:
        if self._range and self._range.overflowed:
            return [
                f"The kernel's columns span more than the {self._range.rank} dimensions that fit in memory, so a part "
                "of the data was taken for noise. Average neighbouring samples, or use a sparse fem.OperatorEquation."
            ]
        kernel, y, space = self._kernel, self.y, self._space
        if self._compression.kernel is kernel:
            return []
        # Some points are drawn as x is distributed, and some from everywhere.
        amounts, rng = np.abs(nodal) * space.mass, np.random.default_rng(0)
        odds = (each / each.sum() for each in (amounts, space.mass) if each.any())
        points = space.mesh.p[:, np.concatenate([rng.choice(space.size, _CHECKED_POINTS, p=each) for each in odds])]
        kept = map(self._compression.expand, sampled(self._compression.kernel, points, self._count).T)
        losses = [np.linalg.norm(sampled(kernel, point[:, None], len(y))[:, 0] - k) for point, k in zip(points.T, kept)]
        if np.mean(losses) * amounts.sum() <= max(_NOTABLE_LOSS * sigma * len(y) ** 0.5, 1e-4 * np.linalg.norm(y)):
            return []
        return [
            "The kernel's own compression loses a part of its columns that would show above the noise, so the solution "
            "may be wrong. Pass the kernel as a plain function: lambda u, v: kernel(u, v)."
        ]
