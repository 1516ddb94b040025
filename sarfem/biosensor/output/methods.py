"""methods.txt: what was done, in sentences for a manuscript."""

from sarfem._base.text import printable

from ..data.cells import joined
from ..data.units import molar_text
from ..findings.verdict import INCONCLUSIVE
from ..instrument import EFFECTS
from ..kinetics.mechanisms import MECHANISMS
from ..record import Record
from .phrases import counted, headline

REFERENCE = (
    "Y. Zhang and C. Chen, Stochastic asymptotical regularization for linear inverse problems, "
    "Inverse Problems 39, 015007 (2023)."
)


def methods_text(result: Record) -> str:
    notices = "".join(f"\n- {notice}" for notice in result.data.notices)
    paragraphs = [
        " ".join(filter(None, [_data(result), _map(result), _model(result), _corrections(result)])),
        f"Result. {headline(result)}. {result.verdict_reason or ''}".rstrip(),
        f"[1] {REFERENCE}",
        f"How the data were prepared:{notices}" * bool(notices),
    ]
    return "\n\n".join(map(printable, filter(None, paragraphs))) + "\n"


def _data(result: Record) -> str:
    data, molar = result.data, result.data.concentrations
    doses = f"{len(molar)} concentrations from {molar_text(molar[0])} to " if len(molar) > 1 else ""
    names = f" of {data.sample}" * bool(data.sample) + f" on {data.ligand}" * bool(data.ligand)
    curves = f"{len(data.curves)} curve{'s' * (len(data.curves) > 1)} at {doses}{molar_text(molar[-1])}"
    return f"Sensorgrams{names} ({curves}) were analysed with sarfem {result.version}."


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
    names = ", ".join(each.name for each in result.corrections)
    made = (
        f"The fit allowed for {joined(applied)} (corrections: {names})."
        if applied
        else "No instrument correction was applied."
    )
    return f"{made} The relative residual was {result.relative_residual:.1%}."
