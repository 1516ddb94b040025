"""The parts of a result as small tables: a line of text in a terminal, and HTML in a notebook."""

from functools import singledispatch

from sarfem.fem.results import KernelResult

from ..data.sensorgrams import Sensorgrams, recorded
from ..data.units import molar_text
from ..findings.classical import OneToOne, SteadyState
from ..findings.constants import Overall
from ..findings.interactions import Interaction
from ..mapping.regions import Region
from ..studies.advice import Advice
from ..studies.replicates import Combined
from .markup import for_notebook, listed, titled
from .phrases import (
    Cell,
    Table,
    advice_lines,
    constant_cells,
    estimate,
    percent_cell,
    ranges_text,
    rate_cells,
    significant,
)
from .text import for_console

_RATES = ["ka (1/(M s))", "kd (1/s)", "KD"]

Card = tuple[Table, tuple[str, ...]]  # with remarks


def card_text(part: object) -> str:
    table, remarks = _card(part)
    cells = [
        f"{title} {value}" + f" [{under}]" * bool(under) for title, (value, under) in zip(table.columns, table.rows[0])
    ]
    return for_console(f"<{table.title}: {'; '.join([*cells, *remarks])}>")


def card_html(part: object) -> str:
    table, remarks = _card(part)
    return for_notebook(titled(table) + listed("Notes", remarks))


def curves_table(data: Sensorgrams) -> Table:
    rows = [
        _plain(
            curve.label,
            ", ".join(molar_text(injection.concentration) for injection in recorded(curve)),
            ", ".join(f"{injection.start:.5g} to {injection.stop:.5g}" for injection in recorded(curve)),
            len(curve.time),
            significant(curve.response.max()),
        )
        for curve in data.curves
    ]
    titles = ["curve", "concentration", "injection (s)", "samples", f"highest ({data.unit or 'response units'})"]
    return Table(" on ".join(filter(None, [data.sample, data.ligand])) or "Sensorgrams", titles, rows)


def _plain(*values: object) -> list[Cell]:
    return [(str(value), "") for value in values]


@singledispatch
def _card(part: object) -> Card:
    raise NotImplementedError(type(part))


@_card.register
def _(data: Sensorgrams) -> Card:
    return curves_table(data), data.notices


@_card.register
def _(overall: Overall) -> Card:
    return Table("Overall", [*_RATES, "Rmax"], [constant_cells(overall)]), ()


@_card.register
def _(row: Interaction) -> Card:
    cells = [*constant_cells(row), *_plain(f"{row.share:.0%}")]
    return Table("Broad population" if row.broad else "Interaction", [*_RATES, "Rmax", "share"], [cells]), row.flags


@_card.register
def _(fit: OneToOne) -> Card:
    cells = _plain(
        *map(significant, (fit.ka, fit.kd)), molar_text(fit.KD), significant(fit.rmax), f"{fit.relative_residual:.2%}"
    )
    return Table("1:1 fit", [*_RATES, "Rmax", "relative residual"], [cells]), ()


@_card.register
def _(steady: SteadyState) -> Card:
    cells = _plain(molar_text(steady.KD), significant(steady.rmax), len(steady.responses))
    return Table("Steady state", ["KD", "Rmax", "plateaus"], [cells]), ()


@_card.register
def _(region: Region) -> Card:
    cells = [percent_cell(region), estimate(region.rmax, region.rmax_interval)]
    return Table(f"Region {ranges_text(region)}", ["share of the signal", "capacity"], [cells]), ()


@_card.register
def _(advice: Advice) -> Card:
    lines = advice_lines(advice)
    return Table("Next experiment", [title.lower() for title in lines], [_plain(*lines.values())]), (advice.reason,)


@_card.register
def _(group: Combined) -> Card:
    cells = [*rate_cells(group), *_plain(f"{group.spread['KD']:.2f}")]
    named = {"outliers": group.outliers, "without constants": group.left_out}
    remarks = tuple(f"{title}: {', '.join(runs)}" for title, runs in named.items() if runs)
    return Table(f"{len(group.runs)} replicates", [*_RATES, "SD of log10 KD"], [cells]), remarks


@_card.register
def _(result: KernelResult) -> Card:
    rows = [
        _plain(number, len(level.mean), f"{level.estimate:.1%}", significant(level.stop_time))
        for number, level in enumerate(result.levels)
    ]
    title, *remarks = repr(result).splitlines()
    return Table(title, ["level", "nodes", "estimated mesh error", "stop time"], rows), tuple(remarks)
