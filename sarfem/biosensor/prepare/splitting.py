"""A run of many samples or ligands, series by series."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import PurePath

import numpy as np

from sarfem._base.errors import SarfemError

from ..data.notes import Note
from ..data.sensorgrams import Sensorgrams
from ..readers.collect import Collection
from ..readers.options import ReadOptions
from ..readers.trace import Trace
from . import prepare
from .account import Account
from .choice import by_series, candidates, named
from .subtraction import idle_blanks

Part = tuple[Collection, ReadOptions]

_OF_ONE_SERIES = "sample", "ligand", "curves", "cycles", "blanks", "concentrations", "concentrations_of"


def each_series(found: Collection, options: ReadOptions) -> dict[str, Sensorgrams | SarfemError]:
    binders, outcomes = _Binders(found, options), dict[str, Sensorgrams | SarfemError]()
    for name, part in parts_of(found, options).items():
        data, shows = _attempt(*part)
        if shows is False and (told := binders.told(*part)):
            data = _attempt(*told)[0]
        outcomes[name] = SarfemError(f"{name}: {data}") if isinstance(data, SarfemError) else data
    return outcomes


def as_among_the_rest(found: Collection, options: ReadOptions) -> Part:
    """One series of several gets what `each_series` gives it: only its own files, and perhaps another's injection."""
    if options.sample or options.ligand or options.curves:
        with suppress(SarfemError):  # preparing it says what is wrong
            (own, rest), *others = parts_of(found, options).values()
            if not others:
                is_untimed = not (options.injection or options.injections or all(t.contacts for t in own.traces))
                told = is_untimed and _attempt(own, rest)[1] is False and _Binders(found, options).told(own, rest)
                own, rest = told or (own, rest)
                return replace(found, sources=own.sources, notices=own.notices), replace(
                    options, injection=rest.injection
                )
    return found, options


class _Binders:
    """Non-binders show no injection, so they take it from the strongest binder that was recorded on the same clock."""

    def __init__(self, found: Collection, options: ReadOptions) -> None:
        unchosen = {name: getattr(ReadOptions, name) for name in _OF_ONE_SERIES}
        self._whole = found, replace(options, **unchosen)
        self._attempts: dict[str, tuple[Sensorgrams | SarfemError, bool | None]] = {}

    @cached_property
    def _parts(self) -> list[tuple[str, Part]]:
        def height(part: tuple[str, Part]) -> float:
            return max(float(np.ptp(trace.response)) for trace in part[1][0].traces if not trace.is_blank)

        return sorted(parts_of(*self._whole).items(), key=height, reverse=True)

    def told(self, found: Collection, options: ReadOptions) -> Part | None:
        for name, part in (each for each in self._parts if _on_one_clock(each[1][0], found)):
            data, shows = self._attempts[name] = self._attempts.get(name) or _attempt(*part)
            if shows and isinstance(data, Sensorgrams):
                start, stop = (first := data.curves[0].injections[0]).start, first.stop
                fact = f"The curves do not show their injection, so that of {name} was taken: {start:g} to {stop:g} s."
                notice = Note.step("injection-borrowed", fact, "If that is off, set --injection.")
                return replace(found, notices=[*found.notices, notice]), replace(options, injection=((start, stop),))
        return None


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


def parts_of(found: Collection, options: ReadOptions) -> dict[str, Part]:
    """Each series with all that it may need of the rest: blanks and references."""
    shared = {*named(found.traces, options.reference, "reference"), *named(found.traces, options.blanks, "blanks")}
    pool = [trace for trace in found.traces if trace not in shared and not trace.is_blank]
    chosen, _ = candidates(pool, found.traces, options)
    whole = [trace for trace in pool if not trace.is_reference]
    parts = {}
    for name, traces in ({"unnamed": chosen} if options.join else by_series(chosen)).items():
        runs = {traces[0].file: traces} if options.join else _by_file(traces)
        for file, own in runs.items():
            mine = {(trace.sample, trace.ligand, trace.file) for trace in own}
            others = {t for t in whole if t not in own and not (t.left_out and (t.sample, t.ligand, t.file) in mine)}
            kept = [trace for trace in found.traces if trace not in others]
            picked = tuple(each for each in options.curves if set(named(found.traces, (each,), "curves")) & set(kept))
            cycles = tuple(cycle for cycle in options.cycles if any(trace.cycle == cycle for trace in kept))
            title = file if name == "unnamed" else f"{name} ({file})" if len(runs) > 1 else name
            idle = idle_blanks([trace for trace in kept if trace.is_blank and trace not in shared], own)
            foreign = {trace.file for trace in whole} - {trace.file for trace in kept if trace not in idle}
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
