"""The entry points for files."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .errors import SarfemError
from .prepare import prepare
from .prepare.splitting import each_series
from .readers.options import ReadOptions
from .readers.runs import all_runs, one_run
from .readers.source import PathLike
from .sensorgrams import Sensorgrams


def read(
    paths: PathLike | Iterable[PathLike],
    *,
    injection: ArrayLike | None = None,
    injections: ArrayLike | None = None,
    concentrations: str | Iterable[float | str] | Mapping[str | int, float | str] | None = None,
    concentration_unit: str | None = None,
    molecular_weight: float | None = None,
    sample_sheet: PathLike | None = None,
    sample: str | None = None,
    ligand: str | None = None,
    curves: Sequence[str | int] | None = None,
    cycles: Sequence[int] | None = None,
    reference: Sequence[str | int] | None = None,
    blanks: Sequence[str | int] | None = None,
    subtract_blank: bool = True,
    window: tuple[float, float] | None = None,
    regenerated: bool | None = None,
    time_unit: str | None = None,
    response_unit: str | None = None,
    invert: bool = False,
) -> Sensorgrams:
    """Read a file, several files or a folder. Options are needed only where the file is silent.

    injection: (start, stop) in seconds on the file's clock, or such a pair for each curve.
    injections: the (start, stop) of each injection of a single-cycle run.
    concentrations: one for each curve, or for each injection of a single cycle; numbers in M, or texts like "25 nM".
    They follow the order of `curves`, and a dict goes by label.
    concentration_unit: for values that lack a usable unit. molecular_weight: in g/mol, for mass units.
    sample_sheet: a file that lists the concentrations.
    sample, ligand, cycles, curves: what to analyse. Curves are named by label, sensor, or number from 1.
    reference: sensors to subtract. blanks: the curves without analyte, by default those at concentration 0.
    window: (first, last), the times to keep, on the first curve's clock.
    regenerated: False if each curve starts on what the one before left bound.
    time_unit, response_unit: instead of the file's. invert: for a signal that falls on binding, as in QCM.

    What was assumed or done is listed in the result's `notices`.
    """
    options = ReadOptions.checked(**{name: value for name, value in locals().items() if name != "paths"})
    return prepare(one_run(paths, options), options)


def read_all(paths: PathLike | Iterable[PathLike], **options: Any) -> dict[str, Sensorgrams | SarfemError]:
    """Every series in the input, by name: each sample on each ligand. The options are those of `read`.

    A series that cannot be prepared has its error in its place, and `solve` raises that.
    """
    checked = ReadOptions.checked(**options)
    runs, found = all_runs(paths, checked), dict[str, Sensorgrams | SarfemError]()
    for run, collection in runs.items():
        try:
            if isinstance(collection, SarfemError):
                raise collection
            for name, data in each_series(collection, checked).items():
                found[f"{run}: {name}" if len(runs) > 1 and name != run.split("/")[-1] else run or name] = data
        except SarfemError as error:
            if len(runs) == 1:
                raise
            found[run] = error
    return found
