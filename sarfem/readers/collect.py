"""All traces in the input, whatever its files and formats."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType

import numpy as np

from .. import limits
from ..errors import SarfemError, option
from ..sensorgrams import checked_samples
from ..units import find_amount, seconds_per
from . import sample_sheet
from .formats import all_formats
from .options import ReadOptions
from .source import PathLike, Source, Unrecognised, gather
from .table import Table
from .trace import Recording, Trace


@dataclass
class Collection:
    """Traces in seconds and without holes, numbered from 1."""

    traces: list[Trace] = field(default_factory=list)
    formats: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    sources: list[tuple[str, str]] = field(default_factory=list)


@dataclass(frozen=True)
class _File:
    fingerprint: tuple[str, str]
    named: bool
    recordings: list[tuple[ModuleType, Recording]]
    sheets: list[Table]


def collect(paths: PathLike | Iterable[PathLike], options: ReadOptions) -> Collection:
    files, passed_over = _read_files(gather(paths))
    found = Collection()
    # A folder often holds one run twice, such as .frd files and their text export.
    best = min((form.RANK for file in files for form, _ in file.recordings), default=0)
    for file in files:
        recordings = [(form, recording) for form, recording in file.recordings if file.named or best == form.RANK]
        if recordings or file.sheets:
            found.sources.append(file.fingerprint)
        else:
            passed_over.append(file.fingerprint[0])
        for form, recording in recordings:
            found.formats.append(form.NAME)
            found.notices += recording.notices
            found.sources += recording.companions
            found.traces += [_checked(trace, options, found.notices) for trace in _not_empty(recording, found.notices)]
    if not found.traces:
        raise SarfemError("The input holds no sensorgrams; name the instrument's export of the curves themselves.")
    limits.CURVES_IN_FILE.check(len(found.traces), "The input")
    found.formats, found.sources = list(dict.fromkeys(found.formats)), list(dict.fromkeys(found.sources))
    if passed_over := [name for name in passed_over if name not in dict(found.sources)]:
        found.notices.append(f"Not read: {', '.join(passed_over)}.")
    found.traces = _named_apart(found.traces)
    _apply_sheet(found, [sheet for file in files for sheet in file.sheets], options.sample_sheet)
    return found


def _read_files(paths: dict[Path, bool]) -> tuple[list[_File], list[str]]:
    files, passed_over, samples = [], [], 0
    for path, named in paths.items():
        source = Source.open(path)
        try:
            files.append(_read_file(source, named))
        except Unrecognised:
            if named:
                raise
            passed_over.append(source.name)
            continue
        samples += sum(len(trace.time) for _, recording in files[-1].recordings for trace in recording.traces)
        limits.SAMPLES_IN_FILES.check(samples, "The input")
    return files, passed_over


def _read_file(source: Source, named: bool) -> _File:
    if len(source.content) < 4000 and not source.content.strip(b"\0 \t\r\n\xef\xbb\xbf\xff\xfe"):
        raise Unrecognised(f"{source.name} is empty; export it again.")
    recognised, sheets = [], []
    for part in source.parts():
        match = next(((form, recording) for form in all_formats() if (recording := _try(form, part))), None)
        if match:
            recognised.append((part, *match))
        elif sample_sheet.is_sample_sheet(part.table):
            sheets.append(part.table)
    if not recognised and not sheets:
        names = ", ".join(form.NAME for form in all_formats())
        raise Unrecognised(
            f"{source.name} is damaged or in no format that sarfem knows ({names}). "
            "Export it again, or save a table with a time column and a column for each curve."
        )
    recordings = [(form, _from_names(recording, part, len(recognised) > 1)) for part, form, recording in recognised]
    return _File(source.fingerprint, named, recordings, sheets)


def _try(form: ModuleType, source: Source) -> Recording | None:
    # A sheet's column "Association time" must not make it a plain table.
    if form.RANK >= 40 and sample_sheet.is_sample_sheet(source.table):
        return None
    return form.read(source)


def _from_names(recording: Recording, source: Source, one_of_several: bool) -> Recording:
    """What the name of the file or the worksheet adds."""
    name = source.sheet[0] if source.sheet and one_of_several else source.stem
    traces = [replace(trace, file=source.stem) for trace in recording.traces]
    if len(traces) == 1 and not traces[0].amounts:
        amount, _ = find_amount(name)
        traces = [replace(traces[0], label=traces[0].sensor or name, amounts=(amount,) if amount else ())]
    elif one_of_several and len(traces) > 1:
        traces = [replace(trace, sample=trace.sample or name) for trace in traces]
    return replace(recording, traces=traces)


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


def _apply_sheet(found: Collection, sheets: list[Table], path: PathLike | None) -> None:
    if path is not None:
        source = Source.open(Path(path))
        tables = [part.table for part in source.parts()]
        sheets = (
            [table for table in tables if sample_sheet.is_sample_sheet(table)]
            or tables[:1]
            or [Table(source.name, [], [])]
        )
        found.sources = list(dict.fromkeys([*found.sources, source.fingerprint]))
    if len(sheets) > 1:
        raise SarfemError(
            f"There are several sample sheets ({'; '.join(sheet.name for sheet in sheets)}). "
            f"Pass a file with just one as {option('sample_sheet')}."
        )
    if sheets:
        found.traces = sample_sheet.annotate(found.traces, sheets[0])
        found.notices.append(f"Concentrations are from the sample sheet {sheets[0].name}.")
