"""`compare`, and the ways to show what it finds."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from sarfem._base.arrays import path_of
from sarfem._base.text import for_console

from .output.comparison import comparison_html, comparison_text, write_comparison
from .studies.comparison import Compared, Side, compared


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Compared):
    """What `compare` returns."""

    def __repr__(self) -> str:
        return comparison_text(self)

    def __str__(self) -> str:
        return for_console(repr(self))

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


def compare(first: Side, second: Side, *, names: Sequence[str] | None = None) -> Comparison:
    """Find how one sample differs from another. Only with replicates does it know the error from run to run.

    Parameters
    ----------
    first, second : Result, or a list or dict of replicates
        One that is inconclusive gives a one-sided fold of KD.
    names : (str, str), optional
        By default those of the samples, or of the ligands.

    Returns
    -------
    Comparison
        `ka`, `kd` and `KD` are the second's over the first's, with 95% intervals. `changed` names those that are shown
        to differ, and `regions` the parts of the map that are. A fold that is open on both sides is NaN. `response` is
        the fold of the response, and `weaker` names a side that gives under a fifth of the other's.

    Examples
    --------
    >>> sarfem.compare(result, result).different
    False
    """
    return Comparison(**vars(compared(first, second, names)))
