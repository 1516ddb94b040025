"""Which files and worksheets of the input belong to the run.

A log, a report or a note that lies beside the run must not stop it, and a damaged file of the run itself must.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType

from sarfem._base import limits
from sarfem._base.errors import SarfemError, option

from . import sample_sheet
from .columns import Columns, NotInTable, columns_text
from .formats import all_formats
from .headers import is_of_constants, is_steady_state
from .ledger import Entry
from .numerals import is_numeral
from .roles import guessed_roles
from .source import Source, Unrecognised, name_of
from .table import Table
from .trace import SAMPLES, Recording

_RAW_SUFFIXES = (".frd", ".blr")
_OWN_TITLES = re.compile(r"curve,concentration \(M\),time \(s\),response (\(.*\)),fit \1,residual \1(,.*)?")
_ENOUGH_ROWS = 10  # of numbers, for a table to be a measurement


@dataclass(frozen=True, eq=False)
class Item:
    """A file or worksheet with its curves, its sample sheet, or why it has neither. `form` has claimed it."""

    path: Path
    name: str  # of the worksheet if the file has several, else the file's without its extension
    title: str  # for messages
    named: bool
    fingerprint: tuple[str, str] = ("", "")
    form: ModuleType | None = None
    recording: Recording | None = None
    table: Table | None = None
    sheet: Table | None = None
    error: SarfemError | None = None
    has_numbers: bool = False
    is_output: bool = False
    entries: tuple[Entry, ...] = ()  # of its table


def sort_out(paths: dict[Path, bool], columns: Columns = ()) -> tuple[list[Item], list[Item]]:
    """The items with the run's curves, and the others."""
    items, samples = [], 0
    for item in (item for path, named in paths.items() for item in _items(path, named, columns)):
        samples += sum(len(trace.time) for trace in item.recording.traces) if item.recording else 0
        limits.SAMPLES_IN_FILES.check(samples, "The input")
        items.append(item)
    # sarfem's own curves.csv is a long table, and is read only if nothing else is asked for.
    is_alone = len(items) == 1 and items[0].named
    items = [replace(item, form=None, recording=None) if item.is_output and not is_alone else item for item in items]
    # Beside curves that have a clock, a bare list of numbers is something else.
    if any(item.recording and not _lacks_clock(item) for item in items):
        items = [
            replace(item, form=None, recording=None) if _lacks_clock(item) and not item.named else item
            for item in items
        ]
    # A folder often holds one run twice, such as .frd files and their text export.
    best = min((item.form.RANK for item in items if item.form and item.recording), default=None)
    run = [item for item in items if item.form and item.recording and (item.named or best == item.form.RANK)]
    errors = [item for item in items if item.error]
    for item in errors:
        if item.error and _is_of_the_run(item, run, best):
            raise item.error
    return run, [item for item in items if item not in run]


def _lacks_clock(item: Item) -> bool:
    return bool(item.recording and any(trace.time_unit == SAMPLES for trace in item.recording.traces))


def _is_of_the_run(item: Item, run: list[Item], best: int | None) -> bool:
    if isinstance(item.error, limits.OverLimit) and (item.named or not run):
        return True
    if not item.path.exists() or (
        item.path.suffix.lower() in _RAW_SUFFIXES and not isinstance(item.error, Unrecognised)
    ):
        return True
    if item.form and not isinstance(item.error, Unrecognised):
        richest = best is None or best >= item.form.RANK or item.named
        if richest and (item.has_numbers or not item.form.IS_PLAIN):
            return True
    twins = (own for own in run if own.path != item.path and _pattern(own.path) == _pattern(item.path))
    return not item.form and any(twins)


def _pattern(path: Path) -> str:
    """A run's files differ only in numbers and wells."""
    return re.sub(r"(?<![a-z])[a-p]?\d[\d.]*", "#", re.sub(r"\d+", "0", path.stem.lower())) + path.suffix.lower()


def _items(path: Path, named: bool, columns: Columns) -> Iterator[Item]:
    try:
        source = Source.open(path, columns)
        if len(source.content) < 4000 and not source.content.strip(b"\0 \t\r\n\xef\xbb\xbf\xff\xfe"):
            raise SarfemError(f"{source.name} is empty; export it again.")
        parts = source.parts() or [source]
    except SarfemError as error:
        yield Item(path, path.stem, name_of(path), named, error=error)
        return
    for part in parts:
        own = part.sheet if part.sheet and len(parts) > 1 else None
        name, title = (own[0], own[1].name) if own else (source.stem, source.name)
        yield _item(part, Item(path, name, title, named, source.fingerprint))


def _item(part: Source, item: Item) -> Item:
    try:
        table = part.table
        numbers = sum(sum(map(is_numeral, row[:8])) > 1 for row in table.rows[:300])
        is_output = bool(table.rows and _OWN_TITLES.fullmatch(",".join(table.rows[0])))
        item = replace(item, has_numbers=numbers >= _ENOUGH_ROWS, is_output=is_output, table=table)
        is_sheet = sample_sheet.is_sample_sheet(table)
        for form in (each for each in all_formats() if each.IS_PLAIN or not table.columns):
            item = replace(item, form=form)
            if not (is_sheet and form.IS_PLAIN) and (recording := form.read(part)):
                return replace(item, recording=recording, entries=tuple(table.ledger.entries(item.title)))
        item = replace(item, form=None)
        if is_sheet:
            return replace(item, sheet=table, table=None)
        if is_steady_state(table):
            raise Unrecognised(
                f"{item.title} is a steady-state table: plateau heights against concentration, with no time. "
                "Rate constants need the sensorgrams; export those."
            )
        if is_of_constants(table):
            raise Unrecognised(f"{item.title} is a table of fitted constants, and holds no sensorgrams; export those.")
        if numbers:
            first = ", ".join(repr(cell[:20]) for cell in table.rows[0][:6])
            raise SarfemError(
                f"{item.title} holds no sensorgrams: it has {len(table.rows)} rows of up to {table.width} cells, which "
                f"begin with {first}, but no time with a response beside it. Title one column 'time', and give each "
                f"curve a column of {_ENOUGH_ROWS} or more numbers."
            )
        names = ", ".join(form.NAME for form in all_formats())
        raise SarfemError(
            f"{item.title} holds no sensorgrams: it is damaged, or in no format that sarfem knows ({names}). "
            "Export it again, or save a table with a time column and a column for each curve."
        )
    except NotInTable as error:
        return replace(item, error=Unrecognised(f"{error} {offer(part.table)}"))
    except SarfemError as error:
        is_table = item.has_numbers and (not item.form or item.form.IS_PLAIN)
        if is_table and not isinstance(error, limits.OverLimit | Unrecognised):
            return replace(item, error=SarfemError(f"{error} {offer(part.table)}"))
        return replace(item, error=error)


def plain_table(paths: Iterable[Path]) -> Table | None:
    """The first whose columns are for the user to name, be it understood or not."""
    for item in (item for path in paths for item in _items(path, True, ())):
        if item.form and item.recording and not item.form.IS_PLAIN:
            return None
        if item.table and item.has_numbers and not item.is_output:
            return item.table
    return None


def offer(table: Table) -> str:
    guess = columns_text(guessed_roles(table)[2])
    return f"To say which column is which, set {option('columns')}; the best guess is {guess}."
