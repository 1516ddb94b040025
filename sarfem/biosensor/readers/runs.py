"""A folder whose subfolders each hold a run."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from sarfem._base import limits
from sarfem._base.errors import SarfemError, option

from ..data.notes import Note
from .collect import Collection, NoCurves, collect
from .ledger import listing
from .options import ReadOptions
from .source import PathLike, name_of
from .trace import plain

_DEEPEST = 3  # as in project/day/antibody; further down a mistaken path would have a whole disk read

NAMED_BY_FOLDER = Note.of("named-by-folder", "The data name no sample, so it is called like its folder.")

Runs = dict[str, Collection | SarfemError]


def all_runs(paths: PathLike | Iterable[PathLike], options: ReadOptions) -> Runs:
    """By the subfolder's name; input that is one run itself has the name "". A damaged run has its error."""
    try:
        return {"": collect(paths, options)}
    except NoCurves as error:
        runs = _runs_in(error.subfolders, options, _DEEPEST)
        if not runs:
            raise
    return {name: run for name, run in runs.items() if _is_asked_for(run, options)} or runs


def one_run(paths: PathLike | Iterable[PathLike], options: ReadOptions) -> Collection:
    (name, run), *others = (runs := all_runs(paths, options)).items()
    if others:
        raise SarfemError(
            f"The input holds {len(runs)} runs, in the subfolders {listing(runs)}. Solve them all with sarfem batch "
            f"(read_all in Python), give one subfolder, or choose with {option('sample')}."
        )
    if isinstance(run, SarfemError):
        raise run
    return (
        replace(run, notices=[Note.of("subfolder", f"The run is the subfolder {name}."), *run.notices]) if name else run
    )


def _runs_in(folders: list[Path], options: ReadOptions, depth: int) -> Runs:
    runs: Runs = {}
    limits.FILES.check(len(folders), "The input")
    for folder in folders if depth else ():
        name = name_of(folder)
        name = f"{name_of(folder.parent)}/{name}" if name in runs else name
        try:
            run = replace(collect(folder, options), subfolder=folder)
            if not any(trace.sample for trace in run.traces):
                run.traces = [replace(trace, sample=name) for trace in run.traces]
                run.notices = [*run.notices, NAMED_BY_FOLDER]
            runs[name] = run
        except NoCurves as error:
            runs |= {f"{name}/{inner}": run for inner, run in _runs_in(error.subfolders, options, depth - 1).items()}
        except SarfemError as error:
            runs[name] = error
    return runs


def _is_asked_for(run: Collection | SarfemError, options: ReadOptions) -> bool:
    wanted = {field: plain(text) for field in ("sample", "ligand") if (text := getattr(options, field))}
    if isinstance(run, SarfemError):
        return not wanted
    return any(all(text in plain(getattr(trace, field)) for field, text in wanted.items()) for trace in run.traces)
