"""By how much the compressed rows may leave a right model."""

from dataclasses import dataclass

import numpy as np

from sarfem._base.arrays import Array

from ..instrument.timeline import Timeline

_MEMORY = 4.0  # samples over which instruments smooth
_EDGE = 2.0  # seconds for which valves and moving sensors disturb the signal
_ROUGHEST_EDGE = 0.03  # of the response; more is a spike or a wrong timing, and must not be excused
_SIGNIFICANT = 12.0  # deviance, as for an effect
_UPDATES = 12  # multiplicative ones, after which a variance is known better than the data fix it
_ALIKE = 0.3, 1.0  # in the logarithm of a variance, of the run's and of one row's; neither is measured better


@dataclass(frozen=True)
class NoiseModel:
    """Variances that add up in each row.

    memory: of noise that is correlated over a few samples, and so does not average out as fast. edges: of the first
    moments of each phase. misfit: the white noise that would be as strong as the model's smooth error.
    overdispersion: how much stronger than all that the error is where a further site would be.
    """

    white: float
    memory: float = 0.0
    edges: float = 0.0
    misfit: float = 0.0
    overdispersion: float = 1.0

    @property
    def long_run(self) -> float:
        """σ² of the white noise that leaves a slow feature as uncertain."""
        return self.white + self.memory + self.misfit

    @property
    def has_misfit(self) -> bool:
        return self.misfit > 0 or self.overdispersion > 1

    def is_like(self, other: "NoiseModel", timeline: Timeline) -> bool:
        changes = np.log([self.long_run / other.long_run, (self.overdispersion / other.overdispersion) ** 0.5])
        by_row = np.log(self.variances(timeline) / other.variances(timeline))
        return bool(np.abs(changes).max() < _ALIKE[0] and np.abs(by_row).max() < _ALIKE[1])

    def variances(self, timeline: Timeline) -> Array:
        memory, edges = _shapes(timeline)
        return self.white + self.misfit + self.memory * memory + self.edges * edges

    @classmethod
    def of_residual(cls, white: float, squares: Array, timeline: Timeline) -> "NoiseModel":
        """Memory and edges by maximum likelihood, for each row's squared residual; each only if it is significant."""
        present = timeline.rows.weight > 0
        shapes, squares = _shapes(timeline)[:, present], squares[present]

        def fitted(chosen: Array) -> tuple[float, Array]:
            sizes = chosen * (shapes @ squares) / (np.sum(shapes**2, axis=1) + 1e-300)
            for _ in range(_UPDATES * chosen.any()):
                precision = 1 / (white + sizes @ shapes)
                sizes *= shapes @ (squares * precision**2) / (shapes @ precision + 1e-300)
                sizes[1] = min(sizes[1], (_ROUGHEST_EDGE * timeline.top) ** 2)
            variance = white + sizes @ shapes
            return float(np.sum(squares / variance + np.log(variance))) + _SIGNIFICANT * chosen.sum(), sizes

        _, sizes = min(map(fitted, np.array([[0, 0], [1, 0], [0, 1], [1, 1]])), key=lambda found: found[0])
        return cls(white, *sizes.tolist())


def _shapes(timeline: Timeline) -> Array:
    samples = timeline.rows.weight**2
    others = np.maximum(samples - 1, 0)
    fading = np.exp(-2 * timeline.ages / _EDGE) * timeline.phases * timeline.heights**2
    return np.array([others / (others + _MEMORY), fading.sum(axis=(0, 3)) * samples])
