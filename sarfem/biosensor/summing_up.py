"""From the fits and the map to the fields of a `Record`."""

from dataclasses import asdict
from itertools import chain
from typing import Any

import numpy as np

from .data.notes import Note, as_note
from .data.sensorgrams import side_by_side
from .findings.classical import one_to_one, steady_state
from .findings.constants import Overall
from .findings.corrections import corrections_of, listed_effects, merged
from .findings.departure import departure_warnings
from .findings.interactions import Interaction, answer_of
from .findings.mechanisms import alternatives_of, transport_of
from .findings.pooling import joint_answer, joint_transport
from .findings.populations import populations_of
from .findings.quality import Quality
from .findings.reported import Reported, drawn_fit, held_to_the_curves
from .findings.rivals import rival_warnings, spanning_rivals
from .findings.verdict import MEASURED, Verdict, known_of, undescribed, verdict_of
from .findings.warnings import warnings_of
from .fitting.agreement import Agreement, strength
from .fitting.intervals import Intervals
from .fitting.likelihood import Fit
from .fitting.request import Request
from .fitting.stored import stored, stored_binding
from .mapping.flow import Maps
from .mapping.prior import prior_warnings
from .record import CURVE_FIELDS, Run
from .specified.estimates import FitRecord


def fields_from(agreement: Agreement, maps: Maps, request: Request, standard: FitRecord) -> dict[str, Any]:
    """All but the settings and the version. A single run has the name ""."""
    selections, tied, solved = agreement.selections, agreement.tied, maps.solved
    fits = [each.fit for each in selections.values()]
    lead = max(selections.values(), key=lambda each: strength(each.fit))
    intervals = [Intervals(fit, request.optional) for fit in fits]
    populations = populations_of([each.posterior for each in intervals], maps.deciding, request.is_thin)
    answers = [answer_of(each, populations, maps.deciding, maps.shown, request) for each in intervals]
    rows, overall = (
        joint_answer(answers, [each.sites for each in populations], tied)
        if tied
        else spanning_rivals(*answers[0], lead.rivals)
    )
    drawn = [
        drawn_fit(
            own.fit, rows, [row.rmax for row in own_rows], listed_effects(own, request), standard.relative_residual
        )
        for own, (own_rows, _) in zip(intervals, answers)
    ]
    verdict = _verdict(sorted(fits, key=strength, reverse=True), rows, overall)
    if overall and verdict.claims_binding and not tied:
        drawn[0], held, overall = held_to_the_curves(drawn[0], rows, overall, standard.relative_residual)
        verdict, rows = verdict if held is rows else known_of(fits[0], held, overall), held
    if verdict.claims_binding:
        verdict = undescribed(drawn) or verdict
    transports = [found for each in intervals if (found := transport_of(each))]

    runs, qualities, warnings = {}, [], []
    for (name, selection), own, (_, constants), fitted in zip(selections.items(), drawn, answers, maps.fitted()):
        fit, applied = selection.fit, corrections_of(own, request)
        qualities.append(quality := Quality.of(fit, fitted, own))
        warnings += [
            as_note(text).about(name) if name else text for text in warnings_of(selection, verdict, applied, quality)
        ]
        runs[name] = Run(
            float(fit.model.binding.capacities.sum()), quality.white_noise, applied,
            constants if verdict.claims_binding else None, quality.relative_residual, fit.observations.data,
            fit.observations.at_samples(fitted), stored(fit),
            *Reported.of(own),
        )  # fmt: skip
    warnings += [
        Note.of("run-left-out", f"The run {name!r} was left out: {reason}.")
        for name, reason in agreement.outliers.items()
    ]
    samples = [sum(map(len, fit.observations.responses)) for fit in fits]
    residual = float(np.average([(run.model_residual or 0) ** 2 for run in runs.values()], weights=samples) ** 0.5)
    corrections = merged([run.corrections for run in runs.values()])
    if verdict.claims_binding:
        warnings += rival_warnings(lead.fit, rows, lead.rivals)
    if overall and verdict.name == MEASURED:
        of_standard = standard.sites[0].KD, standard.relative_residual
        warnings += departure_warnings(lead.fit, overall.KD, residual, *of_standard, corrections)
    if rows:
        warnings += [*(prior_warnings(maps.prior, maps.kernels[0], solved) if maps.prior else ()), *solved.warnings]
    common = {
        "levels": solved.levels,
        "refinement_reason": solved.refinement_reason,
        "warnings": tuple(warnings),
        "verdict": verdict.name,
        "verdict_reason": verdict.reason,
        "overall": overall if verdict.claims_binding else None,
        "mechanism": lead.fit.model.binding.mechanism.name,
        "alternatives": alternatives_of(lead),
        "transport": joint_transport(transports, tied) if tied and transports else next(iter(transports), None),
        "interactions": rows,
        "sensitivity": maps.sensitivity,
        "corrections": corrections,
        **{name: tuple(chain(*(getattr(run, name) for run in runs.values()))) for name in CURVE_FIELDS},
        "model_residual": residual,
        "standard": standard,
        **asdict(Quality.over(qualities, samples)),
    }
    if only := runs.get(""):
        classical = {"one_to_one": one_to_one(lead.fit), "steady_state": steady_state(lead.fit)}
        return common | classical | {"data": only.data, "_model": only._model}
    shared = stored_binding(tied.binding if tied else lead.fit.model.binding)
    shared |= {"covariance": tied.covariance.tolist()} if tied else {}
    data = side_by_side({name: run.data for name, run in runs.items()})
    joint = {"data": data, "runs": runs, "outliers": tuple(agreement.outliers), "_model": shared}
    return common | joint | {"one_to_one": None, "steady_state": None}


def _verdict(fits: list[Fit], rows: tuple[Interaction, ...], overall: Overall | None) -> Verdict:
    """One run that shows binding beyond doubt is enough, since the others agree with it."""
    first = verdict_of(fits[0], rows, overall)
    verdicts = chain([first], (verdict_of(fit, rows, overall) for fit in fits[1:] if overall))
    return next((verdict for verdict in verdicts if verdict.claims_binding), first)
