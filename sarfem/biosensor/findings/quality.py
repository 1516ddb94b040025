"""How well the curves are fitted."""

from dataclasses import dataclass

import numpy as np

from sarfem._base.arrays import Array

from ..data.noise import white_noise
from ..fitting.likelihood import Fit

AT_NOISE = "down to the noise"
POOR = "poor"

# The misfit beyond the noise, relative to the response. Good runs on flow instruments reach 1%; 5% shows at a glance.
_GRADES = ((0.01, "good"), (0.05, "fair"))


@dataclass(frozen=True)
class Quality:
    """Over the samples in use."""

    relative_residual: float  # ‖y − fit‖/‖y‖
    rmse: float
    overlap: float  # 1 − Σ|y − fit|/Σ|y|
    white_noise: float  # from differences of neighbouring samples
    effective_noise: float  # the white noise that would leave the fit as uncertain as the correlated misfit does
    fit_quality: str

    @classmethod
    def of(cls, fit: Fit, fitted: Array) -> "Quality":
        """Of `fitted`, at the samples in use. A coarse mesh must not lower the grade, so the sites count too."""
        observations = fit.observations
        rows, noise = observations.rows, observations.noise
        data = np.concatenate(observations.responses)
        residual = data - fitted
        norm, total = float(np.linalg.norm(residual)), float(np.abs(data).sum())
        beyond_noise = min(norm**2, fit.squares) - rows.remainder
        beyond_noise -= observations.row_count * (noise.white + noise.memory)
        misfit = max(beyond_noise, 0) ** 0.5 / observations.norm if total else 0.0
        grade = next((name for limit, name in _GRADES if misfit < limit), POOR)
        return cls(
            norm / observations.norm if total else 0.0,
            norm / len(data) ** 0.5,
            1 - float(np.abs(residual).sum()) / total if total else 1.0,
            float(white_noise(observations.responses)),
            (noise.long_run * noise.overdispersion) ** 0.5 if total else 0.0,
            AT_NOISE if grade == "good" and not noise.has_misfit else grade,
        )
