"""How well the curves are fitted."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from sarfem._base.arrays import Array

from ..data.noise import white_noise
from ..fitting.likelihood import Fit
from ..instrument.disturbances import MEMORY

AT_NOISE = "down to the noise"
POOR = "poor"

# The misfit beyond the noise, relative to the response. Good runs on flow instruments reach 1%; 5% shows at a glance.
_GRADES = ((0.01, "good"), (0.05, "fair"))
_TIMES = 200  # at which replicates are compared
_NEAR_NOISE = 2.0  # the RMSE over the white noise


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
    def of(cls, fit: Fit, fitted: Array, drawn: Fit) -> "Quality":
        """Of the map's response, `fitted` at the samples in use; but the grade is that of the curves that are drawn."""
        observations = fit.observations
        data = np.concatenate(observations.responses)
        residual = data - fitted
        norm, total = float(np.linalg.norm(residual)), float(np.abs(data).sum())
        return cls(
            norm / observations.norm if total else 0.0,
            norm / len(data) ** 0.5,
            1 - float(np.abs(residual).sum()) / total if total else 1.0,
            float(white_noise(observations.responses)),
            fit.long_run**0.5 if total else 0.0,
            grade_of(fit, drawn.squares),
        )

    @classmethod
    def over(cls, runs: Sequence["Quality"], samples: Sequence[int]) -> "Quality":
        """Of several runs: root mean squares over their samples, the mean overlap, and the worst grade."""
        if len(runs) == 1:
            return runs[0]
        grades = [AT_NOISE, *(name for _, name in _GRADES), POOR]
        values = np.array([astuple(run)[:-1] for run in runs])
        residual, rmse, _, white, effective = np.sqrt(np.average(values**2, axis=0, weights=samples)).tolist()
        overlap = float(np.average([run.overlap for run in runs], weights=samples))
        return cls(residual, rmse, overlap, white, effective, max((run.fit_quality for run in runs), key=grades.index))


def grade_for(misfit: float) -> str:
    return next((name for limit, name in _GRADES if misfit < limit), POOR)


def misfit_of(fit: Fit, squares: float) -> float:
    """How far a residual sum of squares exceeds the fit's noise, relative to the response."""
    observations = fit.observations
    noise = observations.row_count * (observations.white + fit.model.disturbances.get(MEMORY, 0) ** 2)
    return float(max(squares - observations.rows.remainder - noise, 0) ** 0.5 / (observations.norm or 1))


def disagreement(fit: Fit) -> float:
    """Between curves that had the same injections, each at its best height and zero; relative to their signal."""
    observations, groups = fit.observations, dict[object, list[tuple[Array, Array]]]()
    for curve, used, smooth in zip(
        observations.data.curves, observations.used, observations.rows.expand(observations.rows.data)
    ):
        start = curve.injections[0].start
        design = tuple((f"{each.concentration:.2g}", round((each.stop - start) / 10)) for each in curve.injections)
        groups.setdefault(design, []).append((curve.time[used] - start, smooth))
    misses, sizes = 0.0, 0.0
    for own in (each for each in groups.values() if len(each) > 1):
        time = np.linspace(max(t[0] for t, _ in own), min(t[-1] for t, _ in own), _TIMES)
        curves = np.array([np.interp(time, *each) for each in own])
        rest = np.linalg.svd(curves - curves.mean(axis=1, keepdims=True), compute_uv=False)[1:]
        misses, sizes = misses + float(rest @ rest) - curves.size * observations.white, sizes + float(np.sum(curves**2))
    return (max(misses, 0) / sizes) ** 0.5 if sizes else 0.0


def grade_of(fit: Fit, squares: float) -> str:
    """Of curves with this residual sum of squares."""
    observations, grade = fit.observations, grade_for(misfit_of(fit, squares))
    # Spikes between the rows count in no grade, but they are not noise.
    white = sum(map(len, observations.responses)) * (_NEAR_NOISE * white_noise(observations.responses)) ** 2
    return AT_NOISE if grade == "good" and squares <= white and not (fit.wanders or observations.roughness) else grade
