"""All traces of one run, whatever its files and formats."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sarfem._base import limits
from sarfem._base.arrays import path_of
from sarfem._base.errors import SarfemError, option

from ..data.notes import Note
from ..data.sensorgrams import checked_samples
from ..data.units import seconds_per
from . import sample_sheet
from .file_names import with_names
from .folders import Gathered, gather, is_output, names_with_folders
from .ledger import OUTPUT, USED, Entry, listing, notices_of
from .options import ReadOptions
from .phase_files import with_phases_joined
from .sorting import Item, offer, sort_out
from .source import PathLike, Source, contents, name_of
from .steps import with_unloaded_left_out
from .table import Table
from .trace import SAMPLES, Recording, Trace, Unread


class NoCurves(SarfemError):
    """The input holds no run itself, though its `subfolders` may."""

    def __init__(self, message: str, subfolders: Iterable[Path] = ()) -> None:
        super().__init__(message)
        self.subfolders = list(subfolders)


@dataclass
class Collection:
    """Traces in seconds and without holes, numbered from 1. `entries` account for the files, columns and lines."""

    traces: list[Trace] = field(default_factory=list)
    formats: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    sources: list[tuple[str, str]] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    subfolder: Path | None = None  # if the run was found in one
    table: Table | None = None  # the last one, if the curves are from plain tables

    @contextmanager
    def offering_columns(self) -> Iterator[None]:
        """A refusal within may come from columns that were taken for what they are not."""
        try:
            yield
        except SarfemError as error:
            raise (SarfemError(f"{error} {offer(self.table)}") if self.table else error) from None


def collect(paths: PathLike | Iterable[PathLike], options: ReadOptions) -> Collection:
    has_unit = bool(options.concentration_unit)
    gathered = gather(paths, has_unit)
    run, others = sort_out(gathered.files, options.columns)
    _check_one_run(gathered, run, others)
    found, parts = Collection(), []
    names = names_with_folders([item.path for item in run], has_unit)
    for item in run:
        assert item.form and item.recording
        found.formats.append(item.form.NAME)
        found.notices += item.recording.notices
        file = names.get(item.path, Path(name_of(item.path)).stem)
        own = (_placed(trace, file, item.path) for trace in _not_empty(item.recording, found.notices))
        found.table = item.table if item.form.IS_PLAIN else None
        with found.offering_columns():
            parts.append((names.get(item.path, item.name), [_checked(each, options, found.notices) for each in own]))
    parts = with_phases_joined([part for part in parts if part[1]], found.notices)
    traces = with_names(parts, has_unit, found.notices)
    if not traces:
        raise SarfemError("The input holds no sensorgrams; name the instrument's export of the curves themselves.")
    limits.CURVES_IN_FILE.check(len(traces), "The input")
    logs = _logs(traces, [item for item in run if item.path not in names], options, others)
    traces = [trace for trace in traces if trace.file not in {Path(name_of(item.path)).stem for item in logs}]
    found.notices += _cut_short(traces)
    found.traces = _named_apart(with_unloaded_left_out(traces))
    for item in (item for item in run if item not in logs):
        assert item.recording
        found.sources += [item.fingerprint, *item.recording.companions]
        found.entries += [Entry(item.title, "file", "", USED), *item.entries]
        found.entries += [Entry(name, "file", "", USED) for name, _ in item.recording.companions]
    _apply_sheet(found, [item for item in others if item.sheet], options)
    found.formats, found.sources = list(dict.fromkeys(found.formats)), list(dict.fromkeys(found.sources))
    found.entries = list(dict.fromkeys([*found.entries, *_passed_over(found, others, logs, gathered.subfolders)]))
    found.notices += notices_of(found.entries)
    return found


def _placed(trace: Trace, file: str, path: Path) -> Trace:
    """Only the data's own sample shows that curves from two folders belong together."""
    folder = Unread("their folder", path.parent.as_posix(), "solve them apart, as sarfem batch does")
    return replace(trace, file=file, unread=trace.unread if trace.sample else (*trace.unread, folder))


def _check_one_run(gathered: Gathered, run: list[Item], others: list[Item]) -> None:
    """Subfolders that are named by a concentration, such as the ligand's, are runs if they hold a series each."""
    stated: dict[Path, set[object]] = {}
    for item in run:
        if item.recording and (folder := next((f for f in item.path.parents if f in gathered.by_concentration), None)):
            stated.setdefault(folder, set()).update(t.amounts for t in item.recording.traces if not t.is_blank)
    if run and gathered.by_concentration and not stated:
        _check_not_hidden(gathered.by_concentration, run)
    if run and all(len(amounts) < 2 for amounts in stated.values()):
        return
    message = "The input holds no sensorgrams; name the instrument's export of the curves themselves."
    if not gathered.files:
        message = "There are no files to read; name an instrument's export, or the folder that holds it."
    elif len(others) == 1 and others[0].error:
        message = str(others[0].error)
    raise NoCurves(message, [*gathered.by_concentration, *gathered.subfolders])


def _check_not_hidden(folders: list[Path], run: list[Item]) -> None:
    """A record without concentrations must not stand in for folders that have them, and hold their curves in parts."""
    inner = [name_of(path) for path in contents(folders[0]) if path.is_dir()]
    if inner and not any(trace.amounts for item in run if item.recording for trace in item.recording.traces):
        raise SarfemError(
            f"The folders {listing(map(name_of, folders), 3)} name concentrations, and each has several subfolders "
            f'({listing(inner)}). Choose one of these for all, such as "{name_of(folders[0].parent)}/*/{inner[-1]}"; '
            f"or name {run[0].title} alone."
        )


def _passed_over(found: Collection, others: list[Item], logs: list[Item], subfolders: list[Path]) -> Iterator[Entry]:
    used = {entry.source for entry in found.entries}
    for item in logs:
        yield Entry(item.title, "file", "", "a table without concentrations")
    for item in others:
        if item.title not in used and not (item.sheet and item.sheet.name in used):
            reason = "another export of the run" if item.recording else OUTPUT if item.is_output else "no sensorgrams"
            yield Entry(item.title, "file", "", "a sample sheet that does not apply" if item.sheet else reason)
    for folder in subfolders:
        yield Entry(f"{name_of(folder)}/", "file", "", OUTPUT if is_output(folder) else "a subfolder")


def _cut_short(traces: list[Trace]) -> list[str]:
    """A text file that is cut at a line's end shows it only by a last curve that is shorter than its fellows."""
    lengths = [float(np.ptp(trace.time)) for trace in traces]
    usual = np.median(lengths)
    short = [trace.label for trace, length in zip(traces, lengths) if length < 0.9 * usual]
    return [Note.of("short-curves", f"Shorter than the other curves: {listing(short, 12)}.")] if short else []


def _logs(traces: list[Trace], run: list[Item], options: ReadOptions, others: list[Item]) -> list[Item]:
    """Beside curves that state their concentrations, a plain table that states none and was not named is a log."""
    if options.concentrations or options.sample_sheet or any(item.sheet for item in others):
        return []
    stated = {trace.file for trace in traces if trace.amounts}
    return [
        item
        for item in run
        if stated
        and item.form
        and item.form.IS_PLAIN
        and not item.named
        and Path(name_of(item.path)).stem not in stated
    ]


def _not_empty(recording: Recording, notices: list[str]) -> list[Trace]:
    with np.errstate(invalid="ignore"):
        empty = [trace for trace in recording.traces if np.isnan(trace.time + trace.response).all()]
    if empty:
        notices.append(Note.of("empty-curves", f"No samples in: {', '.join(trace.label for trace in empty)}."))
    return [trace for trace in recording.traces if trace not in empty]


def _checked(trace: Trace, options: ReadOptions, notices: list[str]) -> Trace:
    unit = options.time_unit or trace.time_unit
    if not unit:
        notices.append(
            Note.of(
                "no-time-unit", "The file gives no time unit, so seconds were assumed.", "Otherwise set --time-unit."
            )
        )
    if trace.time_unit == SAMPLES and not options.sampling_interval:
        raise SarfemError(
            f"{trace.file} has {len(trace.time)} rows of responses, but no column of times that rise. Add one, or set "
            f"{option('sampling_interval')} in seconds."
        )
    factor = (options.sampling_interval or 0) if trace.time_unit == SAMPLES else seconds_per(unit or "s")
    with np.errstate(invalid="ignore"):  # damaged binary data hold signalling NaNs
        time, response = checked_samples(trace.time, trace.response, f"Curve {trace.label!r} of {trace.file}")
    return replace(
        trace,
        time=time * factor,
        response=-response if options.invert else response,
        contacts=tuple((start * factor, stop * factor) for start, stop in trace.contacts),
        step_edges=tuple(edge * factor for edge in trace.step_edges),
        time_unit="s",
        unit=options.response_unit or trace.unit,
    )


def _named_apart(traces: list[Trace]) -> list[Trace]:
    uses = Counter(trace.label for trace in traces)
    return [
        replace(trace, number=number, label=trace.label if uses[trace.label] == 1 else f"{trace.label} #{number}")
        for number, trace in enumerate(traces, 1)
    ]


def _apply_sheet(found: Collection, items: list[Item], options: ReadOptions) -> None:
    """A sheet that merely lies beside the curves is passed over if it does not fit them and is not needed."""
    sheets = [(item.sheet, item.fingerprint, item.named) for item in items if item.sheet]
    if options.sample_sheet is not None:
        source = Source.open(path_of(options.sample_sheet, "sample_sheet"))
        tables = [part.table for part in source.parts()] or [Table(source.name, [], [])]
        sheets = [
            (table, source.fingerprint, True)
            for table in list(filter(sample_sheet.is_sample_sheet, tables)) or tables[:1]
        ]
    fitting, faults = [], []
    for table, fingerprint, named in sheets:
        try:
            fitting.append((table, fingerprint, sample_sheet.annotate(found.traces, table)))
        except SarfemError as error:
            if named and len(sheets) == 1:
                raise
            faults.append(error)
    is_needed = not options.concentrations and not any(trace.amounts for trace in found.traces)
    if faults and not fitting and is_needed:
        raise faults[0]
    found.notices += [Note.of("sheet-unused", "A sample sheet was not used.", str(fault)) for fault in faults]
    if len({tuple((t.amounts, t.sample, t.ligand) for t in traces) for _, _, traces in fitting}) > 1:
        names = "; ".join(table.name for table, _, _ in fitting)
        if is_needed or options.sample_sheet:
            raise SarfemError(
                f"There are several sample sheets ({names}). Give a file with just one as {option('sample_sheet')}."
            )
        found.notices.append(
            Note.of(
                "sheet-unused",
                f"The sample sheets {names} disagree, so none was used.",
                "Give just one as --sample-sheet.",
            )
        )
    elif fitting:
        table, fingerprint, found.traces = fitting[0]
        found.entries += [Entry(table.name, "file", "", USED), *table.ledger.entries(table.name)]
        found.sources.append(fingerprint)
        found.notices.append(Note.of("sheet-used", f"Concentrations are from the sample sheet {table.name}."))
        if any("block" in trace.spot for trace in found.traces):
            found.notices.append(
                Note.of("spots-matched", "Spots were matched to the sheet row by row, and within a row block by block.")
            )
