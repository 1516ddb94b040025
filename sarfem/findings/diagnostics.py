"""How well the map fits, and warnings when the model itself fails."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..fitting.likelihood import Fit
from ..fitting.noise import robust_sigma, white_noise
from ..fitting.search import MOST_SITES
from ..fitting.selection import LEAST_SHARE, misfit_is_structured
from .corrections import Correction
from .transport import transport_limited

NO_BINDING = (
    "No binding found: nothing in the curves rises above the noise like an interaction. "
    "Check the injection times, the referencing and the sign of the response (--invert), or use higher concentrations."
)


@dataclass(frozen=True)
class Quality:
    """Of the mean map with its corrections, over the samples in use."""

    relative_residual: float  # ‖y − fit‖/‖y‖
    rmse: float
    overlap: float  # 1 − Σ|y − fit|/Σ|y|
    white_noise: float  # from differences of neighbouring samples
    effective_noise: float  # the white noise that would leave the fit as uncertain as the correlated misfit does

    @classmethod
    def of(cls, fit: Fit, fitted: list[Array]) -> "Quality":
        observations = fit.observations
        data = np.concatenate(observations.responses)
        residual = data - np.concatenate([values[used] for values, used in zip(fitted, observations.used)])
        norm, total = float(np.linalg.norm(residual)), float(np.abs(data).sum())
        return cls(
            norm / observations.norm if total else 0.0,
            norm / len(data) ** 0.5,
            1 - float(np.abs(residual).sum()) / total if total else 1.0,
            float(white_noise(observations.responses)),
            float(np.sqrt(fit.variance)) if total else 0.0,
        )


def model_warnings(fit: Fit, corrections: tuple[Correction, ...], scale_refused: bool) -> Iterator[str]:
    if not fit.model.sites:
        yield NO_BINDING
        return
    if misfit_is_structured(fit):
        yield (
            "The residuals are structured, so independent 1:1 sites do not describe everything. Intervals are widened, "
            f"and components that the misfit could imitate, or with under {LEAST_SHARE:.0%} of the signal, are left "
            "to the map. Check the referencing and look at the residual plot."
        )
    if transport_limited(fit):
        yield (
            "Mass transport seems to limit the binding, so the true ka and kd are probably both higher; "
            "KD suffers less. Load less ligand, or raise the flow rate or shaking speed."
        )
    yield from _outliers(fit)
    if scale_refused:
        yield (
            "A scale per curve would fit better, but only with an implausible size that follows the concentration, "
            "so it was not applied. Check the dilution series; to apply it, name it among the corrections."
        )
    if len(fit.model.sites) >= MOST_SITES:
        yield f"The search stops at {MOST_SITES} interactions and reached that number; read the map, not the table."
    for correction in corrections:
        yield from _implausible(correction, fit)


def _outliers(fit: Fit) -> Iterator[str]:
    observations = fit.observations
    index = int(np.argmax([np.abs(residual).max() for residual in fit.residuals]))
    curve, sizes = observations.data.curves[index], np.abs(fit.residuals[index])
    if sizes.max() > max(15 * robust_sigma(sizes), 0.2 * _height(fit)):
        yield (
            f"Curve {curve.label!r} has an outlier at {curve.time[observations.used[index]][sizes.argmax()]:.5g} s, "
            "perhaps an air bubble. Leave that curve or that stretch of time out."
        )


def _height(fit: Fit) -> float:
    weight = fit.observations.rows.weight
    return float((fit.signal[weight > 0] / weight[weight > 0]).max())


def _implausible(correction: Correction, fit: Fit) -> Iterator[str]:
    observations = fit.observations
    top, duration = observations.top, max(float(np.ptp(curve.time)) for curve in observations.data.curves)
    limits = {
        "delay": (max(5.0, 2 * observations.window.interval), "Check the injection times"),
        "offset": (0.1 * top, "Check the baseline and whether the surface was fully regenerated"),
        "bulk": (0.15 * top, "It may hide a very fast interaction; match the buffers and subtract a reference"),
        "drift": (0.1 * top / duration, "It may hide a very slow interaction; subtract a blank"),
        "scale": (0.25, "It may hide wrong concentrations, a decaying surface or unequal sensors; check those"),
    }
    if correction.name in limits and correction.size > limits[correction.name][0]:
        yield f"A correction has an implausible size ({correction}). {limits[correction.name][1]}."
