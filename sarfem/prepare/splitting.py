"""A run of many samples or ligands, series by series."""

from collections.abc import Iterator
from dataclasses import replace

from ..errors import SarfemError
from ..readers.collect import Collection
from ..readers.options import ReadOptions
from ..readers.trace import Trace
from ..sensorgrams import Sensorgrams
from . import prepare
from .choice import by_series, candidates, named


def each_series(found: Collection, options: ReadOptions) -> Iterator[tuple[str, Sensorgrams | SarfemError]]:
    for name, (own, rest) in parts_of(found, options).items():
        try:
            yield name, prepare(own, rest)
        except SarfemError as error:
            yield name, SarfemError(f"{name}: {error}")


def parts_of(found: Collection, options: ReadOptions) -> dict[str, tuple[Collection, ReadOptions]]:
    """Each series with all that it may need of the rest: blanks and references."""
    shared = {*named(found.traces, options.reference, "reference"), *named(found.traces, options.blanks, "blanks")}
    pool = [trace for trace in found.traces if trace not in shared and not trace.is_blank]
    chosen, _ = candidates(pool, found.traces, options)
    whole = [trace for trace in pool if not trace.is_reference]
    parts = {}
    for name, traces in by_series(chosen).items():
        runs = _by_file(traces)
        for file, own in runs.items():
            mine = {(trace.sample, trace.ligand, trace.file) for trace in own}
            others = {t for t in whole if t not in own and not (t.aside and (t.sample, t.ligand, t.file) in mine)}
            kept = [trace for trace in found.traces if trace not in others]
            picked = tuple(each for each in options.curves if set(named(found.traces, (each,), "curves")) & set(kept))
            cycles = tuple(cycle for cycle in options.cycles if any(trace.cycle == cycle for trace in kept))
            title = file if name == "unnamed" else f"{name} ({file})" if len(runs) > 1 else name
            parts[title] = replace(found, traces=kept), replace(options, curves=picked, cycles=cycles)
    return parts


def _by_file(traces: list[Trace]) -> dict[str, list[Trace]]:
    """Files that each hold a whole series are replicate runs. Dipped sensors have a file each within one run."""
    files: dict[str, list[Trace]] = {}
    for trace in traces:
        files.setdefault(trace.file, []).append(trace)

    def is_whole(own: list[Trace]) -> bool:
        return len({amount for trace in own for amount in trace.amounts}) > 1 and (
            own[0].unit != "nm" or not own[0].sensor
        )

    return files if all(map(is_whole, files.values())) else {traces[0].file: traces}
