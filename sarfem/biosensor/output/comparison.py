"""A comparison in words and in files."""

from pathlib import Path

from sarfem._base.files import write_folder
from sarfem._base.markup import escaped, for_notebook, listed, titled
from sarfem._base.mesh.vtu import vtu_bytes
from sarfem._base.text import Table, printable, table_text

from ..data.cells import estimate, inline, joined
from ..mapping.regions import percent_cell, ranges_text
from ..studies.comparison import Compared
from ..studies.replicates import RATES
from .text import bullets, wrapped

_SHARES = "Share of the signal"


def _blocks(comparison: Compared) -> tuple[str, Table, list[str], str]:
    cells = [estimate(getattr(comparison, name), getattr(comparison, f"{name}_interval")) for name in RATES]
    shares = [
        f"{ranges_text(one)}: {' to '.join('{} ({})'.format(*percent_cell(region)) for region in (one, other))}"
        for one, other in comparison.regions
    ]
    first, second = map(printable, comparison.names)
    folds = [
        f"{name} is {inline(getattr(comparison, name), getattr(comparison, f'{name}_interval'), 'times')}"
        for name in comparison.changed
    ]
    remarks = [
        _of_the_response(comparison),
        f"For {second}, {joined(folds)} that of {first}." * bool(folds),
        *(
            f"{printable(name)} is inconclusive: it may not bind at all, and the bound holds if its signal is binding."
            for name in comparison.inconclusive
            if name != comparison.weaker
        ),
        "With a single run on a side, the intervals lack its error from run to run." * (min(comparison.runs) < 2),
        "The runs differ in their design, so shares of the signal were not compared." * (not comparison.same_design),
    ]
    runs = " and ".join(map(str, comparison.runs[::-1]))
    return (
        _headline(comparison),
        Table(f"Fold changes, {second} over {first}, from {runs} runs, with 95% intervals", list(RATES), [cells]),
        [f"{text}, from {first} to {second}" for text in shares],
        " ".join(filter(None, remarks)),
    )


def _headline(comparison: Compared) -> str:
    (first, second), weaker = comparison.names, comparison.weaker
    if weaker:
        how = "Binding lost" if weaker in comparison.inconclusive else "Much weaker"
        return printable(f"{how}: {weaker}, against {first if weaker == second else second}")
    differing = [*comparison.changed, *(["the maps"] if comparison.regions else [])]
    how = f"Different in {', '.join(differing)}" if differing else "No difference shown"
    return printable(f"{how}: {second}, against {first}")


def _of_the_response(comparison: Compared) -> str:
    if not (comparison.weaker and comparison.response):
        return ""
    share = min(comparison.response, 1 / comparison.response)
    part = f"{share:.0%}" if share > 0.01 else "under 1%"
    return (
        f"Under the same injection {printable(comparison.weaker)} gives {part} of the other's response. "
        "Less ligand, or less of it active, would do that too."
    )


def comparison_text(comparison: Compared) -> str:
    first, folds, shares, remark = _blocks(comparison)
    return "\n\n".join(filter(None, [first, table_text(folds), bullets(_SHARES, shares), wrapped(remark)]))


def comparison_html(comparison: Compared) -> str:
    first, folds, shares, remark = _blocks(comparison)
    return for_notebook(f"<h2>{escaped(first)}</h2>{titled(folds)}{listed(_SHARES, shares)}<p>{escaped(remark)}</p>")


def write_comparison(comparison: Compared, folder: Path, with_figure: bool) -> None:
    write_folder(folder, comparison_files(comparison, with_figure))


def comparison_files(comparison: Compared, with_figure: bool) -> dict[str, bytes]:
    fields = {name: getattr(comparison, name) for name in ("first", "second", "difference")}
    files = {"comparison.vtu": vtu_bytes(comparison.mesh, fields | {"supported": comparison.supported.astype(float)})}
    if with_figure:
        from sarfem._base.drawing import figure_bytes

        from .plots import difference
        from .plots.style import new_figure

        figure = new_figure(14, 4)
        for name, ax in zip(fields, figure.subplots(1, len(fields))):
            difference(comparison, ax, field=name)
        files.update({"comparison.png": figure_bytes(figure, "png"), "comparison.txt": f"{comparison!r}\n".encode()})
    return files
