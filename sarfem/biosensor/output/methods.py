"""methods.txt: what was done, in sentences for a manuscript. The steps and cautions are those of the record."""

import math
from collections.abc import Iterator, Sequence

from sarfem._base.text import printable, significant

from ..data.cells import inline, joined, place_of
from ..data.notes import as_note
from ..data.sensorgrams import Sensorgrams
from ..data.units import molar_text
from ..findings.constants import Overall
from ..findings.interactions import Interaction
from ..findings.verdict import INCONCLUSIVE
from ..instrument import EFFECTS
from ..kinetics.mechanisms import MECHANISMS
from ..record import Record
from .phrases import counted, model_name, response_unit

REFERENCE = (
    "Y. Zhang and C. Chen, Stochastic asymptotical regularization for linear inverse problems, "
    "Inverse Problems 39, 015007 (2023)."
)


def methods_text(result: Record) -> str:
    method, outcome = " ".join([_map(result), _model(result), _corrections(result)]), " ".join(_outcome(result))
    steps = [flag for row in result.interactions for flag in row.flags if as_note(flag).is_step]
    return f"{methods_of(result.data, result.version, method, outcome, [*steps, *result.warnings])}\n[1] {REFERENCE}\n"


def methods_of(data: Sensorgrams, version: str, method: str, outcome: str, warnings: Sequence[str]) -> str:
    """A notice without a code, as from an earlier release, may be a step too."""
    done = [note.fact for note in map(as_note, data.notices) if note.is_step or not note.code]
    cautions = " ".join(dict.fromkeys(as_note(each).fact for each in warnings))
    paragraphs = [" ".join([_data(data, version), *dict.fromkeys(done), method]), f"Result. {outcome}"]
    return "\n\n".join(map(printable, [*paragraphs, f"Cautions. {cautions}"] if cautions else paragraphs)) + "\n"


def _outcome(result: Record) -> Iterator[str]:
    rows, overall, unit = result.interactions, result.overall, response_unit(result)
    if result.verdict is not None and overall is None:
        yield as_note(result.verdict_reason or "").fact
        return
    for number, row in enumerate(rows, 1):
        kind = "population" if row.broad else "interaction"
        name = f"{kind.capitalize()} {number} ({row.share:.0%} of the signal)" if len(rows) > 1 else f"The {kind}"
        yield f"{name} {'was broad, and had apparent' if row.broad else 'had'} {constants_text(row, unit)}."
    if overall and (len(rows) > 1 or rows[0].parameters):
        yield f"The whole response had apparent {constants_text(overall, unit)}."
    if (transport := result.transport) and place_of(transport.kt, transport.kt_interval):
        yield f"The transport coefficient kt was {inline(transport.kt, transport.kt_interval, f'{unit}/(M s)')}."
    if standard := result.standard:
        capacity = "an Rmax for each curve" if standard.settings["local"] else "one Rmax"
        yield (
            f"For comparison, a 1:1 least-squares fit with {capacity} and no corrections, with a relative residual of "
            f"{standard.relative_residual:.1%}, gave {constants_text(standard.sites[0], unit)}."
        )


def constants_text(own: Interaction | Overall, unit: str) -> str:
    """Those that the data leave open on both sides are named as that, and those that were not fitted are left out."""
    constants = [
        ("ka", own.ka, own.ka_interval, "1/(M s)"),
        ("kd", own.kd, own.kd_interval, "1/s"),
        ("KD", own.KD, own.KD_interval, ""),
        ("Rmax", own.rmax, own.rmax_interval, unit),
        *((each.name, each.value, each.value_interval, each.unit) for each in getattr(own, "parameters", ())),
    ]
    known = [
        f"{name} {inline(value, interval, own_unit, molar_text if name == 'KD' else significant)}"
        for name, value, interval, own_unit in constants
        if place_of(value, interval)
    ]
    unknown = [name for name, value, interval, _ in constants if not (place_of(value, interval) or math.isnan(value))]
    left = f"; {joined(unknown)} could not be determined" if unknown else ""
    return (joined(known) or "no constant") + left


def _data(data: Sensorgrams, version: str) -> str:
    molar, count = data.concentrations, len(data.curves)
    doses = f"{len(molar)} concentrations from {molar_text(molar[0])} to " if len(molar) > 1 else ""
    names = [f"of {data.sample}" if data.sample else "", f"on {data.ligand}" if data.sample and data.ligand else ""]
    curves = f"({count} {'curves' if count > 1 else 'curve'} at {doses}{molar_text(molar[-1])})"
    return " ".join(filter(None, ["Sensorgrams", *names, curves, f"were analysed with sarfem {version}."]))


def _map(result: Record) -> str:
    kind = "non-negative" if result.settings.get("nonnegative", True) else "linear"
    paths = f", with {len(result.samples)} sample paths" if len(result.samples) else ""
    return (
        f"The distribution of rate constants was computed by {kind} stochastic asymptotical regularization [1] on "
        f"adaptive linear finite elements ({len(result.mean)} nodes{paths})."
    )


def _model(result: Record) -> str:
    if not result.interactions:
        return "No interaction stood out from the noise and the instrument effects."
    mechanism = MECHANISMS[result.mechanism or "independent"]
    transport = " with mass transport (two-compartment model)" if result.transport else ""
    ties = [MECHANISMS[each.mechanism].words for each in result.alternatives or () if each.plausible]
    if result.settings.get("mechanism") == mechanism.name:
        choice = "The mechanism was set beforehand, and the number of sites chosen by penalised likelihood."
    else:
        choice = "The mechanism and the number of sites were chosen by penalised likelihood"
        choice += f"; {joined(ties)} fitted alike." if len(ties) > 1 else "."
    rows = counted([row.broad for row in result.interactions])
    model = f"the model of {mechanism.words}{transport}, which gave {rows}"
    return f"All curves were fitted globally by {model}. {choice} {_scope(result)}"


def _scope(result: Record) -> str:
    if result.verdict == INCONCLUSIVE:
        return "The result was inconclusive, so no constants are reported."
    if len(result.runs) > 1:
        return (
            f"The {len(result.runs)} runs shared their constants; each had its own capacity, corrections and noise. "
            "Intervals are 95% intervals, and include the variation between the runs."
        )
    return (
        "Intervals are 95% intervals of this run; they allow for misfit and instrument effects, but not for the "
        "variation between runs."
    )


def _corrections(result: Record) -> str:
    applied = [f"{EFFECTS[each.name].words} ({each.span})" for each in result.corrections]
    made = f"The fit allowed for {joined(applied)}." if applied else "No instrument correction was applied."
    residual = result.relative_residual if result.model_residual is None else result.model_residual
    return f"{made} The relative residual of {model_name(result)} was {residual:.1%}."
