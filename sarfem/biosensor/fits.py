"""What `fit` and `fit_steady_state` return: a record, and the ways to show it."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sarfem._base.arrays import path_of
from sarfem._base.errors import SarfemError
from sarfem._base.text import for_console
from sarfem.fem import files

from .findings.constants import CONSTANTS
from .output import isotherm, specified
from .output.archive import fit_archive
from .output.curves_csv import fitted_curves_csv
from .output.folder import write_files
from .output.telling import Telling
from .output.thumbnail import THUMBNAIL, thumbnail
from .specified.estimates import FitRecord
from .specified.steady import SteadyRecord

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Shown:
    def _told(self) -> Telling:
        raise NotImplementedError

    def _tables(self) -> dict[str, bytes]:
        raise NotImplementedError

    def _files(self, figures: bool, in_campaign: bool = False) -> dict[str, bytes]:
        told = self._told()
        content = told.files(in_campaign) | self._tables()
        if in_campaign and isinstance(told.record, FitRecord):
            content[THUMBNAIL] = thumbnail(told.record)
        if figures:
            from .output.plots.pages import journal_files

            content |= journal_files(told.record)
        return content

    def __repr__(self) -> str:
        return self._told().text()

    def __str__(self) -> str:
        return for_console(repr(self))

    def _repr_html_(self) -> str:
        return self._told().notebook_html()

    @property
    def methods(self) -> str:
        """What was done and found, in sentences for a manuscript."""
        return self._told().methods()

    def plot(self) -> "Figure":
        """Draw the curves with the fit and its residuals; or the measured points with the isotherm.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> sarfem.fit(data).plot().savefig("fit.svg")
        """
        from .output.plots.pages import fit_figure  # matplotlib loads on first use

        return fit_figure(self._told().record)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit with its data to one file, which `sarfem.load` opens.

        Parameters
        ----------
        path : path
            It may replace another saved result, but no other file.

        Examples
        --------
        >>> sarfem.fit(data).save("fit.sarfem")
        """
        files.save(path, fit_archive(self._told().record))

    def export(self, folder: str | os.PathLike[str], *, figures: bool = False) -> None:
        """Write all that `sarfem fit` does: report, tables, methods and the saved fit.

        Parameters
        ----------
        folder : path
            It is made if it does not exist. Only files that sarfem wrote are replaced.
        figures : bool
            Whether to add the figure for a journal's column, as SVG and PNG.

        Examples
        --------
        >>> sarfem.fit(data).export("fit1")
        """
        write_files(path_of(folder, "The folder to write to"), self._files(figures))


@dataclass(frozen=True, eq=False, repr=False)
class SpecifiedFit(Shown, FitRecord):
    """What `fit` returns. Rates are in 1/(M s) and 1/s, KD in M, and responses in the data's unit.

    Attributes
    ----------
    ka, kd, KD, rmax, ka_interval, kd_interval, KD_interval, rmax_interval
        Those of the site, if there is only one.
    sites : tuple
        With these constants and their 95% intervals, `share`, `flags`, and the mechanism's own `parameters`. The
        largest comes first, unless the fit names a site by its number. A local constant is the geometric mean over the
        curves, and one that a dissociation does not depend on is NaN.
    curves : tuple
        For each curve its `label`, `concentration`, own `sites`, `rmse` and `relative_residual`.
    terms : tuple
        The fitted corrections.
    kt : object or None
        With `value` in response/(M s) and `value_interval`.
    model : tuple of ndarray
        For each curve the fitted response; NaN at samples that were not fitted.
    relative_residual, rmse : float
    fit_quality : str
    warnings : tuple of str
    settings : dict
    data : Sensorgrams
    version : str
    """

    def __getattr__(self, name: str) -> Any:
        if name not in CONSTANTS:
            raise AttributeError(f"A fit has no attribute {name!r}")
        if len(self.sites) > 1:
            raise SarfemError(f"This fit has {len(self.sites)} sites; take {name} from one of its `sites`.")
        return getattr(self.sites[0], name)

    def _told(self) -> Telling:
        return specified.told(self)

    def _tables(self) -> dict[str, bytes]:
        return {"fit.csv": specified.by_curve_csv(self), "curves.csv": fitted_curves_csv(self)}


@dataclass(frozen=True, eq=False, repr=False)
class SteadyStateFit(Shown, SteadyRecord):
    """What `fit_steady_state` returns.

    Attributes
    ----------
    KD, rmax : float
        In M and in the response's unit, with their 95% `KD_interval` and `rmax_interval`.
    offset : float or None
    concentrations, responses, labels, levelled : tuple
        For each injection, by rising concentration: that in M, the mean measured response in the window, the curve's
        label, and whether it has levelled off there.
    relative_residual : float
    warnings : tuple of str
    settings : dict
    data : Sensorgrams
    version : str
    """

    def _told(self) -> Telling:
        return isotherm.told(self)

    def _tables(self) -> dict[str, bytes]:
        return {"fit.csv": isotherm.points_csv(self)}
