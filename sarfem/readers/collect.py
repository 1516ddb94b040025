"""All traces in the input, whatever its files and formats."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from .. import limits
from ..arrays import path_of
from ..errors import SarfemError, option
from ..sensorgrams import checked_samples
from ..units import seconds_per
from . import sample_sheet
from .file_names import with_names
from .options import ReadOptions
from .sorting import Item, sort_out
from .source import PathLike, Source, gather
from .table import Table
from .trace import Recording, Trace


@dataclass
class Collection:
    """Traces in seconds and without holes, numbered from 1."""

    traces: list[Trace] = field(default_factory=list)
    formats: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    sources: list[tuple[str, str]] = field(default_factory=list)


def collect(paths: PathLike | Iterable[PathLike], options: ReadOptions) -> Collection:
    run, others = sort_out(gather(paths))
    found, parts = Collection(), []
    for item in run:
        assert item.form and item.recording
        found.formats.append(item.form.NAME)
        found.notices += item.recording.notices
        found.sources += [item.fingerprint, *item.recording.companions]
        if item.error_cells:
            found.notices.append(f"{item.title}: {item.error_cells} cells hold spreadsheet errors, and were left out.")
        own = (replace(trace, file=item.path.stem) for trace in _not_empty(item.recording, found.notices))
        parts.append((item.name, [_checked(trace, options, found.notices) for trace in own]))
    traces = with_names([part for part in parts if part[1]], bool(options.concentration_unit), found.notices)
    if not traces:
        raise SarfemError("The input holds no sensorgrams; name the instrument's export of the curves themselves.")
    limits.CURVES_IN_FILE.check(len(traces), "The input")
    found.notices += _cut_short(traces)
    found.traces = _named_apart(_without_logs(traces, run, options, others))
    _apply_sheet(found, [item for item in others if item.sheet], options)
    found.formats, found.sources = list(dict.fromkeys(found.formats)), list(dict.fromkeys(found.sources))
    used = {name for name, _ in found.sources} - {item.title for item in others if item.recording}
    if passed_over := [
        item.title for item in others if item.title not in used and not (item.sheet and item.fingerprint[0] in used)
    ]:
        found.notices.append(f"Not read: {', '.join(passed_over)}.")
    return found


def _cut_short(traces: list[Trace]) -> list[str]:
    """A text file that is cut at a line's end shows it only by a last curve that is shorter than its fellows."""
    lengths = [float(np.ptp(trace.time)) for trace in traces]
    short = [trace.label for trace, length in zip(traces, lengths) if length < 0.9 * np.median(lengths)]
    return [f"Shorter than the other curves: {', '.join(short[:12])}."] if short else []


def _without_logs(traces: list[Trace], run: list[Item], options: ReadOptions, others: list[Item]) -> list[Trace]:
    """Beside curves that state their concentrations, a plain table that states none and was not named is a log."""
    if options.concentrations or options.sample_sheet or any(item.sheet for item in others):
        return traces
    stated = {trace.file for trace in traces if trace.amounts}
    logs = [
        item
        for item in run
        if stated and item.form and item.form.IS_PLAIN and not item.named and item.path.stem not in stated
    ]
    others += logs
    return [trace for trace in traces if trace.file not in {item.path.stem for item in logs}]


def _not_empty(recording: Recording, notices: list[str]) -> list[Trace]:
    with np.errstate(invalid="ignore"):
        empty = [trace for trace in recording.traces if np.isnan(trace.time + trace.response).all()]
    if empty:
        notices.append(f"No samples in: {', '.join(trace.label for trace in empty)}.")
    return [trace for trace in recording.traces if trace not in empty]


def _checked(trace: Trace, options: ReadOptions, notices: list[str]) -> Trace:
    unit = options.time_unit or trace.time_unit
    if not unit:
        notices.append("The file gives no time unit, so seconds were assumed; --time-unit says otherwise.")
    factor = seconds_per(unit or "s")
    with np.errstate(invalid="ignore"):  # damaged binary data hold signalling NaNs
        time, response = checked_samples(trace.time, trace.response, f"Curve {trace.label!r} of {trace.file}")
    return replace(
        trace,
        time=time * factor,
        response=-response if options.invert else response,
        contacts=tuple((start * factor, stop * factor) for start, stop in trace.contacts),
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
            fitting.append((table.name, fingerprint, sample_sheet.annotate(found.traces, table)))
        except SarfemError as error:
            if named and len(sheets) == 1:
                raise
            faults.append(error)
    is_needed = not options.concentrations and not any(trace.amounts for trace in found.traces)
    if faults and not fitting and is_needed:
        raise faults[0]
    found.notices += [f"A sample sheet was not used. {fault}" for fault in faults]
    if len({tuple((t.amounts, t.sample, t.ligand) for t in traces) for _, _, traces in fitting}) > 1:
        names = "; ".join(name for name, _, _ in fitting)
        if is_needed or options.sample_sheet:
            raise SarfemError(
                f"There are several sample sheets ({names}). Pass a file with just one as {option('sample_sheet')}."
            )
        found.notices.append(f"The sample sheets {names} disagree, so none was used; --sample-sheet chooses one.")
    elif fitting:
        name, fingerprint, found.traces = fitting[0]
        found.sources.append(fingerprint)
        found.notices.append(f"Concentrations are from the sample sheet {name}.")
        if any("block" in trace.spot for trace in found.traces):
            found.notices.append("Spots were matched to the sheet row by row, and within a row block by block.")
