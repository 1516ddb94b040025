"""methods.txt: what was done, in sentences for a manuscript."""

import math
import re
from collections.abc import Sequence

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
from .phrases import counted, mechanism_lines, model_name, response_unit

REFERENCE = (
    "Y. Zhang and C. Chen, Stochastic asymptotical regularization for linear inverse problems, "
    "Inverse Problems 39, 015007 (2023)."
)


# The notices that tell what was done to the curves. The others are about files, or ask the user for something.
_DONE = re.compile(
    r"These data are simulated|(Blank|Reference) subtracted|Curves were zeroed|Curves at the same concentration"
    r"|Concentrations in .* were converted|The injections? w\w+ detected|The curves do not show|A regeneration was cut"
    r"|A step (before the baseline|until)"
    r"|Left out as (?!not chosen|a blank|a reference|[^:]*: (column|line)s? \d)"
)


def methods_text(result: Record) -> str:
    method, outcome = " ".join([_map(result), _model(result), _corrections(result)]), " ".join(_outcome(result))
    return f"{methods_of(result.data, result.version, method, outcome, result.warnings)}\n[1] {REFERENCE}\n"


def methods_of(data: Sensorgrams, version: str, method: str, outcome: str, warnings: Sequence[str]) -> str:
    done = [_statement(notice) for notice in data.notices if _DONE.match(notice) or as_note(notice).is_step]
    cautions = " ".join(map(_statement, warnings))
    paragraphs = [
        " ".join([_data(data, version), *done, method]),
        f"Result. {outcome}",
        cautions and f"Cautions. {cautions}",
    ]
    return "\n\n".join(map(printable, filter(None, paragraphs))) + "\n"


def _statement(message: str) -> str:
    """A message says first what is so, and then what the user may do."""
    return re.split(r"\. (?=[A-Z])|; (?=[^;]*--)", message)[0].rstrip(".") + "."


def _outcome(result: Record) -> list[str]:
    rows, overall = result.interactions, result.overall
    if result.verdict is not None and overall is None:
        return [_statement(re.sub(r";[^;]* would tell", "", result.verdict_reason or ""))]
    sentences, unit = [], response_unit(result)
    for number, row in enumerate(rows, 1):
        kind = "population" if row.broad else "interaction"
        name = f"{kind.capitalize()} {number} ({row.share:.0%} of the signal)" if len(rows) > 1 else f"The {kind}"
        if row.parameters:
            name = "The first step"
        sentences.append(f"{name} {'was broad, and had apparent' if row.broad else 'had'} {constants_text(row, unit)}.")
    lines = mechanism_lines(result)
    sentences += [f"{name}: {lines[name]}." for name in ("Second step", "Transport") if name in lines]
    if overall and (len(rows) > 1 or rows[0].parameters):
        sentences.append(f"The whole response had apparent {constants_text(overall, unit)}.")
    return sentences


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
    molar = data.concentrations
    doses = f"{len(molar)} concentrations from {molar_text(molar[0])} to " if len(molar) > 1 else ""
    names = f" of {data.sample}" * bool(data.sample) + f" on {data.ligand}" * bool(data.ligand)
    curves = f"{len(data.curves)} curve{'s' * (len(data.curves) > 1)} at {doses}{molar_text(molar[-1])}"
    return f"Sensorgrams{names} ({curves}) were analysed with sarfem {version}."


def _map(result: Record) -> str:
    kind = "non-negative" if result.settings.get("nonnegative", True) else "linear"
    paths = f", with {len(result.samples)} sample paths" * bool(len(result.samples))
    return (
        f"The distribution of rate constants was computed by {kind} stochastic asymptotical regularization [1] on "
        f"adaptive linear finite elements ({len(result.mean)} nodes{paths})."
    )


def _model(result: Record) -> str:
    if not result.interactions:
        return "No interaction stood out from the noise and the instrument effects."
    mechanism = MECHANISMS[result.mechanism or "independent"]
    transport = " with mass transport (two-compartment model)" * bool(result.transport)
    ties = [MECHANISMS[each.mechanism].words for each in result.alternatives or () if each.plausible]
    if result.settings.get("mechanism") == mechanism.name:
        choice = "The mechanism was set beforehand, and the number of sites chosen by penalised likelihood."
    else:
        choice = "The mechanism and the number of sites were chosen by penalised likelihood"
        choice += f"; {joined(ties)} fitted alike." if len(ties) > 1 else "."
    outcome = (
        "The data did not establish binding, so no constants are reported."
        if result.verdict == INCONCLUSIVE
        else f"The {len(result.runs)} runs shared their constants; each had its own capacity, corrections and noise. "
        "Intervals are 95% intervals, and include the variation between the runs."
        + f" Runs that did not agree with the rest were left out ({joined(list(result.outliers))})."
        * bool(result.outliers)
        if result.runs
        else "Intervals are 95% intervals of this run; they allow for misfit and instrument effects, but not for the "
        "variation between runs."
    )
    rows = counted([row.broad for row in result.interactions])
    return f"All curves were fitted globally by the model of {mechanism.words}{transport} ({rows}). {choice} {outcome}"


def _corrections(result: Record) -> str:
    applied = [EFFECTS[each.name].words for each in result.corrections]
    made = f"The fit allowed for {joined(applied)}." if applied else "No instrument correction was applied."
    of_model = f"{result.model_residual:.1%} for {model_name(result)} and " if result.model_residual is not None else ""
    return f"{made} The relative residual was {of_model}{result.relative_residual:.1%} for the distribution."
