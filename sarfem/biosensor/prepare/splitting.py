"""A run of many samples or ligands, series by series."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np

from sarfem._base.errors import SarfemError

from ..data.sensorgrams import Sensorgrams
from ..readers.collect import Collection
from ..readers.options import ReadOptions
from ..readers.trace import Trace
from . import prepare
from .account import Account
from .choice import by_series, candidates, named


def each_series(found: Collection, options: ReadOptions) -> dict[str, Sensorgrams | SarfemError]:
    """Non-binders show no injection, so they take it from a binder that was recorded on the same clock."""
    parts = parts_of(found, options)
    outcomes = {name: _attempt(*part) for name, part in parts.items()}
    binders = [(name, data) for name, (data, shows) in outcomes.items() if shows and isinstance(data, Sensorgrams)]
    binders.sort(key=lambda binder: -max(np.ptp(curve.response) for curve in binder[1].curves))
    for name, (own, rest) in parts.items():
        alike = (binder for binder in binders if _on_one_clock(parts[binder[0]][0], own))
        if outcomes[name][1] is False and (binder := next(alike, None)):
            first = binder[1].curves[0].injections[0]
            notice = (
                f"The curves do not show their injection, so that of {binder[0]} was taken: {first.start:g} to "
                f"{first.stop:g} s. If that is off, pass --injection."
            )
            told = replace(rest, injection=((first.start, first.stop),))
            outcomes[name] = _attempt(replace(own, notices=[*own.notices, notice]), told)
    return {
        name: SarfemError(f"{name}: {data}") if isinstance(data, SarfemError) else data
        for name, (data, _) in outcomes.items()
    }


def _attempt(found: Collection, options: ReadOptions) -> tuple[Sensorgrams | SarfemError, bool | None]:
    """With whether the curves show their injection; None if nobody looked."""
    account = Account(found.notices)
    try:
        return prepare(found, options, account), account.shows_injection
    except SarfemError as error:
        return error, account.shows_injection


def _on_one_clock(one: Collection, other: Collection) -> bool:
    """Whether their records begin and end together, but for a few samples that an export has lost."""
    spans = [np.median([trace.time[[0, -1]] for trace in found.traces], axis=0) for found in (one, other)]
    return np.allclose(spans[0], spans[1], rtol=0, atol=0.03 * np.ptp(spans[0]))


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
            others = {t for t in whole if t not in own and not (t.left_out and (t.sample, t.ligand, t.file) in mine)}
            kept = [trace for trace in found.traces if trace not in others]
            picked = tuple(each for each in options.curves if set(named(found.traces, (each,), "curves")) & set(kept))
            cycles = tuple(cycle for cycle in options.cycles if any(trace.cycle == cycle for trace in kept))
            title = file if name == "unnamed" else f"{name} ({file})" if len(runs) > 1 else name
            foreign = {trace.file for trace in whole} - {trace.file for trace in kept}
            sources = [source for source in found.sources if PurePath(source[0]).stem not in foreign]
            sources.sort(key=lambda source: PurePath(source[0]).stem not in {trace.file for trace in own})
            parts[title] = replace(found, traces=kept, sources=sources), replace(options, curves=picked, cycles=cycles)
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
