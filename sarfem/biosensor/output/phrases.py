"""The answer in words and table cells, shared by the terminal, Jupyter and the report."""

import math
from collections.abc import Sequence

import numpy as np

from sarfem._base.text import Table, printable, significant

from ..data.cells import constant_cells, estimate, inline, is_closed, joined
from ..data.units import molar_text
from ..findings.classical import OneToOne
from ..findings.constants import Overall
from ..findings.interactions import Interaction
from ..findings.quality import AT_NOISE
from ..findings.verdict import INCONCLUSIVE, NO_BINDING
from ..kinetics.mechanisms import MECHANISMS, Mechanism
from ..kinetics.window import Window
from ..mapping.regions import Region, percent_cell, ranges_text
from ..record import Record, Run
from ..specified.estimates import FitRecord
from ..specified.steady import SteadyRecord

_AGREEMENT = 1.5  # a factor that nobody would call a difference between two fits


def headline(result: Record) -> str:
    """A result that was saved in format 1 has no verdict, so it leads with its count."""
    if result.verdict is None:
        return counted([row.broad for row in result.interactions])
    return verdict_text(result.verdict, result.overall, result.interactions)


def verdict_text(verdict: str, overall: Overall | None, rows: Sequence[Interaction]) -> str:
    count = counted([row.broad for row in rows])
    if verdict == NO_BINDING:
        return "No binding found"
    if overall is None:
        return "Inconclusive: no KD" + f"; a fit draws the signal as {count}" * (len(rows) > 1)
    if len(rows) > 1:
        each = [estimate(row.KD, row.KD_interval, molar_text)[not is_closed(row.KD_interval)] for row in rows]
        if not all(is_closed(row.KD_interval) for row in rows):  # "below 2 nM and 3 nM" would read as two bounds
            return f"{verdict.capitalize()}: {count}; " + ", ".join(f"#{n} KD {text}" for n, text in enumerate(each, 1))
        return f"{verdict.capitalize()}: {count}, with KD {joined(each)}"
    if overall.KD_interval == (0, math.inf):
        return f"{verdict.capitalize()}: kd {inline(overall.kd, overall.kd_interval, '1/s')}; KD is not determined"
    return f"{verdict.capitalize()}: KD {inline(overall.KD, overall.KD_interval, '', molar_text)}"


def counted(broad: Sequence[bool]) -> str:
    """For each row whether it is broad."""
    if len(broad) == 1:
        return "1 broad population" if broad[0] else "1 interaction"
    return f"{len(broad)} {'populations' if any(broad) else 'interactions'}" if broad else "No binding found"


def rows_title(result: Record) -> str:
    if result.verdict == INCONCLUSIVE:
        return "What a fit makes of the signal; not an answer"
    first_step = ", its first step" * any(row.parameters for row in result.interactions)
    return f"{counted([row.broad for row in result.interactions])}{first_step}, with 95% intervals"


def response_unit(result: Record | Run | FitRecord | SteadyRecord) -> str:
    return result.data.unit or "response units"


def constant_titles(result: Record) -> list[str]:
    return ["ka (1/(M s))", "kd (1/s)", "KD", f"Rmax ({response_unit(result)})"]


def answer_tables(result: Record) -> list[Table]:
    """The rows; and after them the constants of the whole response, unless the only row has them."""
    tables, overall = [], result.overall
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
    if overall and [constant_cells(row) for row in result.interactions] != [constant_cells(overall)]:
        title = "The apparent constants of the whole response" + "; they may be true of no row" * (len(rows) > 1)
        tables.append(Table(title, constant_titles(result), [constant_cells(overall)]))
    if result.runs:
        titles = ["run", "curves", f"capacity ({response_unit(result)})", "noise", "residual", "own KD", "corrections"]
        cells = [[(printable(name), ""), *run._card()[0].rows[0]] for name, run in result.runs.items()]
        tables.append(Table(f"{len(cells)} runs, fitted together; Rmax is for their mean capacity", titles, cells))
    return tables


def mechanism_lines(result: Record) -> dict[str, str]:
    lines, unit = {}, response_unit(result)
    if result.mechanism and result.overall:
        lines["Mechanism"] = _mechanism(result, MECHANISMS[result.mechanism])
    for row in result.interactions:
        parts = [f"{own.name} {inline(own.value, own.value_interval, own.unit)}" for own in row.parameters]
        if (step := row.second_step) and step.KD and step.KD_interval:
            parts.append(f"KD of both steps {inline(step.KD, step.KD_interval, '', molar_text)}")
        if parts:
            one_arm = "; all constants are for one arm" * (MECHANISMS[result.mechanism or "independent"].arms > 1)
            lines["Second step"] = ", ".join(parts) + one_arm
    if transport := result.transport:
        given = transport.kt_interval[0] == transport.kt_interval[1]
        kt = (
            f"{significant(transport.kt)} {unit}/(M s), as given"
            if given
            else inline(transport.kt, transport.kt_interval, f"{unit}/(M s)")
        )
        lines["Transport"] = f"kt {kt}, Damköhler number {significant(transport.damkohler)}"
    return lines


def _mechanism(result: Record, chosen: Mechanism) -> str:
    plausible = {MECHANISMS[each.mechanism].words: each for each in result.alternatives or () if each.plausible}
    apparent = " The map is an apparent one." * bool(chosen.parameters)
    if result.settings.get("mechanism") == chosen.name:
        others = [words for words in plausible if words != chosen.words]
        how = "as well" if chosen.words in plausible else "better"
        return f"{chosen.words}, as asked.{f' The data are fitted {how} by {joined(others)}.' * bool(others)}{apparent}"
    if len(plausible) < 2:
        return f"{chosen.words}.{_reservation(result)}{apparent}"
    tie = f"{joined(list(plausible))} fit alike.{_agreement(result)}"
    return f"not decided: {tie} The fit is that of {chosen.words}.{apparent}"


def _agreement(result: Record) -> str:
    """Of the plausible mechanisms, and the printed value, on the constants of one interaction."""
    if len(result.interactions) > 1:
        return ""
    agreed, fits = [], [*result.interactions, *(each for each in result.alternatives or () if each.plausible)]
    for name, label in (("ka", "ka"), ("kd", "kd"), ("rmax", "Rmax")):
        values = [getattr(each, name) for each in fits]
        if all(values) and max(values) < _AGREEMENT * min(values):
            agreed.append(f"{label} ({significant(min(values))} to {significant(max(values))})")
    return f" They agree on {joined(agreed)}." if agreed else ""


def _reservation(result: Record) -> str:
    """The best of the mechanisms tried need not be the true one."""
    if len(result.interactions) > 1:
        return " A second step was tried on one population only, so on an uneven surface it is not excluded."
    if result.fit_quality != AT_NOISE:
        return " That is the best of those tried, but it leaves a misfit, so it is no proof of the mechanism."
    return ""


def regions_table(result: Record, regions: Sequence[Region]) -> Table:
    rows = [[(ranges_text(each), ""), percent_cell(each), estimate(each.rmax, each.rmax_interval)] for each in regions]
    titles = ["region", "share of the signal", f"capacity ({response_unit(result)})"]
    return Table("Regions of the map, with 95% intervals", titles, rows)


def flag_lines(rows: Sequence[Interaction]) -> list[str]:
    """A flag that several interactions share is said once."""
    numbers: dict[str, list[str]] = {}
    for number, interaction in enumerate(rows, 1):
        for flag in interaction.flags:
            numbers.setdefault(flag, []).append(f"#{number}")
    return [f"{', '.join(which)}: {flag}" for flag, which in numbers.items()]


def facts(result: Record) -> dict[str, str]:
    unit, names = response_unit(result), {"Sample": result.data.sample, "Ligand": result.data.ligand}
    lines = {
        **{title: name for title, name in names.items() if name},
        "Fit": _residual(result),
        "Corrections": "; ".join(map(str, result.corrections)) or "none",
    }
    if result.standard and result.overall:
        lines = {"Standard fit": _standard(result.standard), **lines}
    elif (fit := result.one_to_one) and _is_determined(fit, result):  # saved without a standard fit
        lines["1:1 fit"] = (
            f"ka {significant(fit.ka)} 1/(M s), kd {significant(fit.kd)} 1/s, KD {molar_text(fit.KD)}, "
            f"Rmax {significant(fit.rmax)} {unit}, relative residual {fit.relative_residual:.2%}. It is for comparison "
            "with other software: one site, one Rmax for all curves, and no transport"
        )
    if result.verdict != INCONCLUSIVE and (steady := result.steady_state):
        lines["Steady state"] = f"KD {molar_text(steady.KD)}, Rmax {significant(steady.rmax)} {unit}"
    return lines


def _standard(fit: FitRecord) -> str:
    site, capacity = fit.sites[0], "an Rmax for each curve" if fit.settings["local"] else "one Rmax"
    return (
        f"1:1 least squares with {capacity} and no corrections: "
        f"KD {inline(site.KD, site.KD_interval, '', molar_text)}, "
        f"ka {inline(site.ka, site.ka_interval, '1/(M s)')}, kd {inline(site.kd, site.kd_interval, '1/s')}, "
        f"relative residual {fit.relative_residual:.2%}"
    )


def numerics(result: Record) -> dict[str, str]:
    level, unit = result.levels[-1], response_unit(result)
    return {
        "Map's fit": f"relative residual {result.relative_residual:.2%}, RMSE {significant(result.rmse)} {unit}, "
        f"overlap {result.overlap:.1%}",
        "Mesh": f"{level.mesh.p.shape[1]} nodes on level {len(result.levels) - 1}, estimated error "
        f"{level.estimate:.1%}; {result.refinement_reason}",
        "Flow": f"stopped at t = {significant(level.stop_time)}: {level.stop_reason}",
    }


def model_name(result: Record) -> str:
    """What the drawn fit is of."""
    if not result.model:
        return "the map"
    if not result.interactions:
        return "the corrections alone"
    return "the rows" if result.verdict == INCONCLUSIVE else "the reported constants"


def _residual(result: Record) -> str:
    """Of the curves that are drawn. Before the standard fit was stored, the grade was that of the map."""
    unit, value = (
        response_unit(result),
        result.relative_residual if result.model_residual is None else result.model_residual,
    )
    rmse = result.rmse * value / (result.relative_residual or 1)
    text = f"relative residual {value:.2%} for {model_name(result)}, RMSE {significant(rmse)} {unit}"
    text += f", noise {significant(result.white_noise)} {unit}"
    if result.standard:
        return f"{result.fit_quality}; {text}"
    return f"{text}; the map's fit is {result.fit_quality}" if result.fit_quality else text


def _is_determined(fit: OneToOne, result: Record) -> bool:
    """Where the experiment cannot measure its rates, a 1:1 fit gives arbitrary numbers."""
    if result.verdict is not None and not (result.overall and is_closed(result.overall.KD_interval)):
        return False
    return bool(Window.of(result.data).resolves(np.log10([[fit.kd], [fit.ka]]))[0])
