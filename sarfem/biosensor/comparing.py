"""`compare`, and the ways to show what it finds."""

import os
from dataclasses import dataclass

from sarfem._base.arrays import path_of

from .output.comparison import comparison_html, comparison_text, write_comparison
from .result import Result
from .studies.comparison import Compared, compared


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Compared):
    """What `compare` returns."""

    def __repr__(self) -> str:
        return comparison_text(self)

    def _repr_html_(self) -> str:
        return comparison_html(self)

    def to_paraview(self, folder: str | os.PathLike[str]) -> None:
        """Write comparison.vtu, with both maps and their difference.

        Parameters
        ----------
        folder : path

        Examples
        --------
        >>> sarfem.compare(result, result).to_paraview("compared")
        """
        write_comparison(self, path_of(folder, "The folder to write to"), with_figure=False)

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write comparison.vtu, comparison.png and comparison.txt.

        Parameters
        ----------
        folder : path

        Examples
        --------
        >>> sarfem.compare(result, result).export("compared")
        """
        write_comparison(self, path_of(folder, "The folder to write to"), with_figure=True)


def compare(first: Result, second: Result) -> Comparison:
    """Find how one result differs from another. It knows only the error within each run; see `combine`.

    Parameters
    ----------
    first, second : Result

    Returns
    -------
    Comparison
        `ka`, `kd` and `KD` are the second's over the first's, with 95% intervals. `changed` names those that are shown
        to differ, and `regions` the parts of the map that are.

    Examples
    --------
    >>> sarfem.compare(result, result).different
    False
    """
    return Comparison(**vars(compared(first, second)))
