"""The entry points for files."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from sarfem._base.errors import SarfemError

from .data.sensorgrams import Sensorgrams
from .prepare import prepare
from .prepare.splitting import as_among_the_rest, each_series
from .readers.frames import as_paths
from .readers.options import ReadOptions
from .readers.runs import all_runs, one_run
from .readers.source import PathLike


def read(
    paths: PathLike | Iterable[PathLike] | Any,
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
    sampling_interval: float | None = None,
    exclude: Sequence[Any] | None = None,
    columns: Mapping[str, Any] | None = None,
    join: bool = False,
) -> Sensorgrams:
    """Read one series of sensorgrams. Options are needed only where the file is silent.

    Parameters
    ----------
    paths : path, list of paths, or DataFrame
        An instrument's export, several, or their folder. A pandas or polars frame is read as its CSV would be.
    injection : (float, float), optional
        Start and stop in seconds on the file's clock, or such a pair for each curve. By default they are taken from
        the file, or else detected from the curves.
    injections : list of (float, float), optional
        Those of a single-cycle run.
    concentrations : list or dict, optional
        One for each curve, or for each injection of a single cycle: numbers in M, or texts like "25 nM". A list follows
        the order of `curves`, and a dict goes by label.
    concentration_unit : str, optional
        For values that lack a usable unit, such as "nM" or "ug/ml".
    molecular_weight : float, optional
        Of the analyte in g/mol, for concentrations by mass.
    sample_sheet : path, optional
        A table that lists the concentrations.
    sample, ligand : str, optional
        The series to read, if there are several: the whole name or a part.
    curves : list of str or int, optional
        The curves to fit, by label, sensor, or number from 1.
    cycles : list of int, optional
        The cycles to fit.
    reference : list of str or int, optional
        Sensors without ligand, to subtract.
    blanks : list of str or int, optional
        The curves without analyte; by default those at concentration 0.
    subtract_blank : bool
    window : (float, float), optional
        The times to keep, in seconds on the first curve's clock.
    regenerated : bool, optional
        False if each curve starts on what the one before left bound.
    time_unit, response_unit : str, optional
        Instead of the file's.
    invert : bool
        For a signal that falls on binding, as a QCM frequency does.
    sampling_interval : float, optional
        In seconds, for a table that has responses but no time.
    exclude : list, optional
        Stretches to leave out, on the clock of `window`: each is (start, stop), or (start, stop, curves) for some.
    columns : dict, optional
        Which columns of a plain table are the "time", "response", "curve", "concentration", "sample" and "ligand", and
        which to "ignore": each by its title or its number from 1, or a list of these.
    join : bool
        True if all curves are of one molecule, although their names, folders or further columns differ.

    Returns
    -------
    Sensorgrams
        Its `notices` list what was assumed, done or left out.

    Examples
    --------
    >>> sarfem.read("export.csv", injection=(0, 120))
    <Sensorgrams: 4 curves, 640 samples, 1.25e-08 to 1.5e-06 M>
    """
    options = ReadOptions.checked(**{name: value for name, value in locals().items() if name != "paths"})
    with as_paths(paths) as files:
        return prepare(*as_among_the_rest(one_run(files, options), options))


def read_all(paths: PathLike | Iterable[PathLike] | Any, **options: Any) -> dict[str, Sensorgrams | SarfemError]:
    """Read every series in the input: each sample on each ligand, and each run in a subfolder.

    Parameters
    ----------
    paths : path, list of paths, or DataFrame
    **options
        Those of `read`.

    Returns
    -------
    dict
        `Sensorgrams` by name. A series that cannot be prepared has its `SarfemError` instead, which `solve` raises.

    Examples
    --------
    >>> list(sarfem.read_all("export.csv"))
    ['export']
    """
    checked = ReadOptions.checked(**options)
    with as_paths(paths) as files:
        runs, found = all_runs(files, checked), dict[str, Sensorgrams | SarfemError]()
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
