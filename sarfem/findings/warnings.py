"""Warnings, only for what changes the answer or what the user should do."""

from collections.abc import Iterator

import numpy as np

from ..fitting.likelihood import Fit
from ..fitting.prices import MOST_SITES
from ..fitting.selection import Selection
from ..instrument import EFFECTS
from ..noise import robust_sigma
from .corrections import Correction
from .flags import LIMITING_DAMKOHLER
from .quality import POOR, Quality
from .verdict import NO_BINDING, Verdict, falls

_OUTLIER = 15.0  # standard deviations
_NOTICEABLE = 0.2  # of the highest signal


def warnings_of(
    selection: Selection, verdict: Verdict, corrections: tuple[Correction, ...], quality: Quality
) -> Iterator[str]:
    fit = selection.fit
    if falls(fit) and not verdict.claims_binding:
        yield (
            "No binding found, and the response falls during the injections. If binding lowers this signal, as in QCM, "
            "pass --invert (invert=True in Python); otherwise the reference may bind more than the ligand does."
        )
    elif verdict.name == NO_BINDING:
        yield "No binding found. Check the injection times and the referencing, or use higher concentrations."
    for mechanism in selection.failed:
        yield f"The equations of {mechanism.words} could not be integrated, so that alternative was left out."
    if not verdict.claims_binding:
        return
    if quality.fit_quality == POOR:
        yield "The fit is poor, so the constants describe the curves only roughly. Look for a bad curve."
    if (damkohler := fit.model.binding.damkohler) > LIMITING_DAMKOHLER:
        yield (
            f"Mass transport limits the binding (Damköhler number {damkohler:.2g}). The constants allow for it, but "
            "less ligand, or a higher flow rate or shaking speed, would make ka and kd surer."
        )
    yield from _outliers(fit)
    if len(fit.model.sites) >= MOST_SITES:
        yield f"The search stops at {MOST_SITES} interactions and reached that number; read the map, not the table."
    for correction in corrections:
        effect = EFFECTS[correction.name]
        if correction.size > effect.plausible(fit.observations.timeline):
            yield f"A correction has an implausible size ({correction}). {effect.remedy}."


def _outliers(fit: Fit) -> Iterator[str]:
    observations = fit.observations
    sizes = [np.abs(y - fitted) for y, fitted in zip(observations.responses, observations.rows.expand(fit.fitted))]
    index = int(np.argmax([own.max() for own in sizes]))
    curve, weight = observations.data.curves[index], observations.rows.weight
    height = float((fit.signal.value[weight > 0] / weight[weight > 0]).max())
    when = curve.time[observations.used[index]][sizes[index].argmax()]
    if sizes[index].max() > max(_OUTLIER * robust_sigma(sizes[index]), _NOTICEABLE * height):
        yield (
            f"Curve {curve.label!r} has an outlier at {when:.5g} s, "
            "perhaps an air bubble. Leave that curve or that stretch of time out."
        )
