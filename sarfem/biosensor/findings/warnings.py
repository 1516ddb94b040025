"""Warnings, only for what changes the answer or what the user should do."""

from collections.abc import Iterator

import numpy as np

from sarfem._base.errors import option

from ..data.noise import robust_sigma
from ..data.notes import Note, doubts_of
from ..data.units import molar_text
from ..fitting.likelihood import Fit
from ..fitting.selection import Selection
from ..instrument import EFFECTS
from .corrections import Correction
from .flags import LIMITING_DAMKOHLER
from .quality import POOR, Quality
from .verdict import NO_BINDING, Verdict

_OUTLIER = 15.0  # standard deviations; misfit alone does not reach that
_NOTICEABLE = 0.2  # of the highest signal; a smaller outlier moves no constant
_PLAINLY = 4.0  # a fall over the largest rise or the noise, which steps of random sign seldom give


def warnings_of(
    selection: Selection, verdict: Verdict, corrections: tuple[Correction, ...], quality: Quality
) -> Iterator[str]:
    fit = selection.fit
    if _is_inverted(fit) and not verdict.claims_binding:
        yield Note.of(
            "falling-signal",
            "No binding was found, and the response falls during the injections.",
            f"If binding lowers this signal, as in QCM, set {option('invert')}; otherwise the reference may bind more "
            "than the ligand does.",
        )
    elif verdict.name == NO_BINDING:
        advice = "Check the injection times and the referencing, or use higher concentrations."
        yield Note.of("no-binding", "No binding was found.", advice)
    for mechanism in selection.failed:
        fact = f"The equations of {mechanism.words} could not be integrated, so that alternative was left out."
        yield Note.of("not-integrated", fact)
    if quality.fit_quality == POOR:
        result = "the constants describe the curves only roughly" if verdict.claims_binding else "the verdict is unsure"
        yield Note.of(
            "poor-fit", f"The fit is poor, so {result}.", "Look for a bad curve, and check the injection times."
        )
    yield from doubts_of(fit.observations.data.notices)
    if not verdict.claims_binding:
        return
    if (damkohler := fit.model.binding.damkohler) > LIMITING_DAMKOHLER:
        yield Note.of(
            "transport-limits",
            f"Mass transport limits the binding (Damköhler number {damkohler:.2g}).",
            "The constants allow for it, but less ligand, or a higher flow rate or shaking speed, would make ka and kd "
            "surer.",
        )
    yield from _outliers(fit)
    for correction in corrections:
        effect = EFFECTS[correction.name]
        if correction.size > effect.plausible(fit.observations.timeline):
            fact = f"A correction has an implausible size ({correction})."
            yield Note.of("implausible-correction", fact, f"{effect.remedy}.")


def _is_inverted(fit: Fit) -> bool:
    """Whether the response goes down during the injections, far beyond the noise and more than it ever goes up."""
    timeline = fit.observations.timeline
    weights = timeline.phases[0].any(axis=2) * timeline.rows.weight
    means = np.sum(weights * timeline.rows.data, axis=1) / (np.sum(weights**2, axis=1) + 1e-300)
    return bool(-means.min() > _PLAINLY * max(means.max(), fit.observations.white**0.5))


def _outliers(fit: Fit) -> Iterator[str]:
    observations = fit.observations
    sizes = [np.abs(y - fitted) for y, fitted in zip(observations.responses, observations.rows.expand(fit.fitted))]
    index = int(np.argmax([own.max() for own in sizes]))
    curve, weight = observations.data.curves[index], observations.rows.weight
    height = float((fit.signal.value[weight > 0] / weight[weight > 0]).max())
    when = curve.time[observations.used[index]][sizes[index].argmax()]
    if sizes[index].max() > max(_OUTLIER * robust_sigma(sizes[index]), _NOTICEABLE * height):
        told, dose = f"has an outlier at {when:.5g} s, perhaps an air bubble.", curve.injections[-1].concentration
        text = f"Curve {curve.label!r} {told} Leave that curve out, or that stretch of time with {option('exclude')}."
        yield Note.made("outlier", text, f"A curve at {molar_text(dose)} {told}", False)
