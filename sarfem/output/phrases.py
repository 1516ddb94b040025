"""The answer in words and table cells, shared by the terminal, Jupyter and the report."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..findings.advice import Advice
from ..findings.estimates import QUANTITIES, Interval, is_closed
from ..findings.interactions import Interaction
from ..findings.overall import Overall
from ..findings.quality import AT_NOISE
from ..findings.verdict import INCONCLUSIVE, NO_BINDING
from ..kinetics.mechanisms import MECHANISMS, Mechanism
from ..mapping.regions import Region
from ..result import Result
from ..units import molar_text

_AGREEMENT = 1.5  # a factor that nobody would call a difference between two fits

Cell = tuple[str, str]  # a value, and its interval


class Table(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[Cell]]


def significant(value: float) -> str:
    """Three digits, as 0.0123 or 1.23e5."""
    if not value or 0.01 <= abs(value) < 999.5:
        return f"{value:#.3g}".rstrip(".")
    digits, exponent = f"{value:.2e}".split("e")
    return f"{digits}e{int(exponent)}"


def headline(result: Result) -> str:
    """A result that was saved in format 1 has no verdict, so it leads with its count."""
    if result.verdict is None:
        return counted([row.broad for row in result.interactions])
    return verdict_text(result.verdict, result.overall)


def verdict_text(verdict: str, overall: Overall | None) -> str:
    if overall is None:
        return "No binding found" if verdict == NO_BINDING else "Inconclusive: no KD"
    value, bounds = estimate(overall.KD, overall.KD_interval, molar_text)
    return f"Measured: KD {value} ({bounds})" if is_closed(overall.KD_interval) else f"Bounded: KD {bounds}"


def counted(broad: Sequence[bool], plausible: int = 1) -> str:
    """For each row whether it is broad, and how many mechanisms fit. In a tie, one broad row may have parts."""
    if len(broad) == 1:
        return f"1 interaction{' or more' * (broad[0] and plausible > 1)}"
    return f"{len(broad)} interactions" if broad else "No binding found"


def rows_title(result: Result) -> str:
    if result.verdict == INCONCLUSIVE:
        return "What a fit makes of the signal; not an answer"
    plausible = sum(each.plausible for each in result.alternatives or ())
    return f"{counted([row.broad for row in result.interactions], plausible)}, with 95% intervals"


def response_unit(result: Result) -> str:
    return result.data.unit or "response units"


def constant_titles(result: Result) -> list[str]:
    return ["ka (1/(M s))", "kd (1/s)", "KD", f"Rmax ({response_unit(result)})"]


def constant_cells(constants: Interaction | Overall) -> list[Cell]:
    return [
        estimate(
            getattr(constants, name),
            getattr(constants, f"{name}_interval"),
            molar_text if name == "KD" else significant,
        )
        for name in QUANTITIES
    ]


def answer_tables(result: Result) -> list[Table]:
    """The overall constants, and then the rows."""
    tables = []
    if result.overall:
        tables.append(
            Table("The whole response, with 95% intervals", constant_titles(result), [constant_cells(result.overall)])
        )
    rows = [
        [
            (str(number), ""),
            (f"{row.share:.0%}", ""),
            *constant_cells(row),
            ("" if row.support is None else f"{row.support:.0%}", ""),
        ]
        for number, row in enumerate(result.interactions, 1)
    ]
    if rows:
        tables.append(Table(rows_title(result), ["#", "share", *constant_titles(result), "in paths"], rows))
    return tables


def estimate(value: float, interval: Interval, text: Callable[[float], str] = significant) -> Cell:
    """A value with an open bound is one of many that fit, so it stands in brackets."""
    low, high = interval
    if is_closed(interval):
        return text(value), f"{text(low)} to {text(high)}"
    bound = f"above {text(low)}" if low else f"below {text(high)}" if math.isfinite(high) else "not determined"
    return f"({text(value)})", bound


def _inline(value: float, interval: Interval, unit: str, text: Callable[[float], str] = significant) -> str:
    shown, bounds = estimate(value, interval, text)
    return f"{shown} ({bounds}) {unit}".rstrip() if is_closed(interval) else f"{bounds} {unit}".rstrip()


def mechanism_lines(result: Result) -> dict[str, str]:
    lines, unit = {}, response_unit(result)
    if result.mechanism and result.overall:
        lines["Mechanism"] = _mechanism(result, MECHANISMS[result.mechanism])
    for step in (row.second_step for row in result.interactions if row.second_step):
        parts = [
            f"ka2 {_inline(step.ka2, step.ka2_interval, '1/s' if step.KD else f'1/({unit} s)')}",
            f"kd2 {_inline(step.kd2, step.kd2_interval, '1/s')}",
        ]
        if step.KD and step.KD_interval:
            parts.append(f"KD of both steps {_inline(step.KD, step.KD_interval, '', molar_text)}")
        lines["Second step"] = ", ".join(parts) + "; the row above is the first step" + ", for one arm" * (not step.KD)
    if transport := result.transport:
        given = transport.kt_interval[0] == transport.kt_interval[1]
        kt = (
            f"{significant(transport.kt)} {unit}/(M s), as given"
            if given
            else _inline(transport.kt, transport.kt_interval, f"{unit}/(M s)")
        )
        lines["Transport"] = f"kt {kt}, Damköhler number {significant(transport.damkohler)}"
    return lines


def _mechanism(result: Result, chosen: Mechanism) -> str:
    plausible = [alternative for alternative in result.alternatives or () if alternative.plausible]
    apparent = " The map is an apparent one." * chosen.has_second_step
    if len(plausible) < 2:
        asked = result.settings.get("mechanism") == chosen.name
        return f"{chosen.words}{', as asked.' if asked else f'.{_reservation(result)}'}{apparent}"
    agreed = ["the constants of the whole response"]
    for name, label in (("ka", "the leading ka"), ("kd", "the leading kd"), ("rmax", "Rmax")):
        values = [getattr(alternative, name) for alternative in plausible]
        if all(values) and max(values) < _AGREEMENT * min(values):
            agreed.append(f"{label} ({significant(min(values))} to {significant(max(values))})")
    names = _joined([MECHANISMS[alternative.mechanism].words for alternative in plausible])
    return (
        f"not decided: {names} fit alike. They agree on {_joined(agreed)}. The fit is that of {chosen.words}.{apparent}"
    )


def _reservation(result: Result) -> str:
    """The best of the mechanisms tried need not be the true one."""
    if len(result.interactions) > 1:
        return " A second step was tried on one population only, so on an uneven surface it is not excluded."
    if result.fit_quality != AT_NOISE:
        return " That is the best of those tried, but it leaves a misfit, so it is no proof of the mechanism."
    return ""


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def ranges_text(region: Region) -> str:
    parts = []
    for name, text, unit in (("kd", significant, " 1/s"), ("ka", significant, " 1/(M s)"), ("KD", molar_text, "")):
        low, high = getattr(region, name)
        if low or math.isfinite(high):
            parts.append(f"{name} {estimate(1, (low, high), text)[1]}{unit}")
    return ", ".join(parts) or "everywhere"


def percent_cell(region: Region) -> Cell:
    low, high = region.share_interval
    return f"{region.share:.1%}", f"{low:.1%} to {high:.1%}"


def regions_table(result: Result, regions: Sequence[Region]) -> Table:
    rows = [[(ranges_text(each), ""), percent_cell(each), estimate(each.rmax, each.rmax_interval)] for each in regions]
    titles = ["region", "share of the signal", f"capacity ({response_unit(result)})"]
    return Table("Regions of the map, with 95% intervals", titles, rows)


def advice_lines(advice: Advice) -> dict[str, str]:
    if not advice.needed:
        return {}
    again = f"; the two highest once more for {advice.second_contact:g} s" if advice.second_contact else ""
    return {
        "Concentrations": ", ".join(map(molar_text, advice.concentrations)),
        "Contact": f"{advice.contact:g} s{again}",
        "Dissociation": f"{advice.dissociation:g} s",
    }


def flag_lines(result: Result) -> list[str]:
    """A flag that several interactions share is said once."""
    numbers: dict[str, list[str]] = {}
    for number, interaction in enumerate(result.interactions, 1):
        for flag in interaction.flags:
            numbers.setdefault(flag, []).append(f"#{number}")
    return [f"{', '.join(which)}: {flag}" for flag, which in numbers.items()]


def facts(result: Result) -> dict[str, str]:
    unit, level = response_unit(result), result.levels[-1]
    lines = {
        "Fit": f"{result.fit_quality}; "
        * bool(result.fit_quality)
        + f"relative residual {result.relative_residual:.2%}, RMSE {significant(result.rmse)} {unit}, "
        f"noise {significant(result.white_noise)} {unit}, overlap {result.overlap:.1%}",
        "Corrections": "; ".join(map(str, result.corrections)) or "none",
    }
    has_answer = result.verdict != INCONCLUSIVE
    if has_answer and (fit := result.one_to_one):
        lines["1:1 fit"] = (
            f"ka {significant(fit.ka)} 1/(M s), kd {significant(fit.kd)} 1/s, KD {molar_text(fit.KD)}, "
            f"Rmax {significant(fit.rmax)} {unit}, relative residual {fit.relative_residual:.2%}"
        )
    if has_answer and (steady := result.steady_state):
        lines["Steady state"] = f"KD {molar_text(steady.KD)}, Rmax {significant(steady.rmax)} {unit}"
    lines["Mesh"] = (
        f"{level.mesh.p.shape[1]} nodes on level {len(result.levels) - 1}, estimated error {level.estimate:.1%}; "
        f"{result.refinement_reason}"
    )
    lines["Flow"] = f"stopped at t = {significant(level.stop_time)}: {level.stop_reason}"
    return lines


def printable(text: str) -> str:
    """Control characters are illegal in XML and steer a terminal, so they are spelled out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in "\n\u00a0" else c.encode("unicode_escape").decode() for c in text)
