"""What `solve` returns: the map, the interactions, and everything needed to redraw and judge them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from sarfem._base.arrays import path_of
from sarfem._base.files import write_folder
from sarfem._base.text import for_console
from sarfem._base.threads import single_blas_thread
from sarfem.fem import files

from .data.sensorgrams import Injection
from .mapping.regions import Region
from .output.archive import archive_of
from .output.folder import write_everything
from .output.markup import answer_html
from .output.paraview import view_files
from .output.text import result_text
from .record import Record
from .studies.advice import Advice, Limits, advice_for
from .studies.prediction import Prediction, predicted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
    """What `solve` returns. Rates are in 1/(M s) and 1/s, KD in M, and responses in the data's unit.

    The map is binding capacity per square decade, at the nodes of `mesh`, whose p[0] is log10 kd and p[1] log10 ka.
    `mean`, `std`, `band` and `moment` describe it. The fields from `verdict` on are None in a result of sarfem 1.0.

    Attributes
    ----------
    interactions : tuple
        A row for each population of sites, with `ka`, `kd`, `KD`, `rmax`, their intervals, `share` and `flags`.
    verdict : {"measured", "bounded", "inconclusive", "no binding"}
    verdict_reason : str
    overall : object or None
        The constants of the one site that best stands for the whole response. With several rows they are apparent.
    mechanism : str
    alternatives : tuple
        The mechanisms that were tried, each with its `evidence` and whether it is `plausible`.
    transport : object or None
        With `kt` in response/(M s), its interval, and `damkohler`.
    warnings : tuple of str
    corrections : tuple
        The instrument effects in the fit.
    standard : object or None
        The standard fit of the same data, as `sarfem.fit` returns it. None if the result was saved before sarfem 1.8.
    one_to_one, steady_state : object or None
        One site with this result's corrections; and the isotherm through the corrected plateaus.
    fit_quality : str
    relative_residual, rmse, overlap, white_noise, effective_noise : float
        As the manual defines them.
    data : Sensorgrams
    fit : tuple of ndarray
        For each curve, the map's response with its corrections; NaN at spikes. Under a mechanism with a second step it
        is that mechanism's own fit.
    model, corrected : tuple of ndarray
        For each curve, the response of the reported rows with the reported corrections; and the measured response with
        those corrections taken off. None if the result was saved before sarfem 1.5.
    model_residual : float
        As `relative_residual`, but of `model`.
    sensitivity : ndarray
        The mean response of unit capacity at each node. Times `mean`, it is the map of the observed signal.
    levels : tuple
        Each mesh with its solution and error estimate, coarsest first.
    runs : dict
        Of `solve_together`, by name: each run's `capacity`, `noise`, `corrections`, `overall`, `relative_residual`,
        `data` and `fit`. `data` and `fit` above then have the curves of all runs. Otherwise it is empty.
    outliers : tuple of str
        The runs that do not agree with the rest, and were left out.
    settings : dict
    version : str

    Examples
    --------
    >>> [round(row.kd, 3) for row in result.interactions]
    [0.001, 0.02]
    """

    def advice(
        self,
        *,
        max_curves: int = Limits.curves,
        max_concentration: float = Limits.concentration,
        max_contact: float = Limits.contact,
        max_dissociation: float = Limits.dissociation,
    ) -> Advice:
        """Plan the experiment that would best close what this one leaves open.

        Parameters
        ----------
        max_curves : int
        max_concentration : float
            In M.
        max_contact, max_dissociation : float
            In seconds.

        Returns
        -------
        Advice
            With `needed`, `reason`, `concentrations` in M, and `contact`, `second_contact` and `dissociation` in s.

        Examples
        --------
        >>> len(result.advice(max_curves=5).concentrations) <= 5
        True
        """
        return advice_for(self, Limits.checked(max_curves, max_concentration, max_contact, max_dissociation))

    def predict(self, time: ArrayLike, injections: Sequence[Injection]) -> Prediction:
        """Compute the curve of any injections on an ideal sensor, under this result's mechanism and transport.

        Parameters
        ----------
        time : array_like
            In seconds.
        injections : list of Injection
            Onto an empty surface, in order of time. Several make a single cycle.

        Returns
        -------
        prediction
            With `response`, and its 95% bounds `lower` and `upper`, at each time. It has no instrument effect and no
            noise. For a joint result it is that of the mean capacity.

        Examples
        --------
        >>> said = result.predict([60, 600], [sarfem.Injection(0, 300, 1e-6)])
        >>> said.response.round().tolist()
        [84.0, 28.0]
        """
        with single_blas_thread():
            return predicted(self, time, injections)

    def __repr__(self) -> str:
        return result_text(self)

    def __str__(self) -> str:
        return for_console(repr(self))

    def _repr_html_(self) -> str:
        return answer_html(self)

    def plot(self) -> "Figure":
        """Draw the curves with their fit, beside the map.

        Returns
        -------
        matplotlib.figure.Figure
            `sarfem.plot` has the parts, and more.

        Examples
        --------
        >>> result.plot().savefig("result.svg")
        """
        from .output.plots.pages import at_a_glance  # matplotlib loads on first use

        return at_a_glance(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result to one file, which `sarfem.load` opens.

        Parameters
        ----------
        path : path
            It may replace another saved result, but no other file.

        Examples
        --------
        >>> result.save("kept.sarfem")
        """
        files.save(path, archive_of(self))

    def to_paraview(self, folder: str | os.PathLike[str]) -> None:
        """Write map.vtu, levels.pvd with a file for each level, and a script that opens them in ParaView.

        Parameters
        ----------
        folder : path
            It is made if it does not exist.

        Examples
        --------
        >>> result.to_paraview("view")
        """
        write_folder(path_of(folder, "The folder to write to"), view_files(self))

    def export(self, folder: str | os.PathLike[str], *, regions: Sequence[Region] = (), figures: bool = False) -> None:
        """Write all that `sarfem solve` does: report, tables, methods, the saved result and the ParaView files.

        Parameters
        ----------
        folder : path
            It is made if it does not exist. Only files that sarfem wrote are replaced.
        regions : sequence, optional
            What `region` returned, for a table of them.
        figures : bool
            Whether to add figures for a journal's column, as SVG and PNG.

        Examples
        --------
        >>> result.export("run1")
        """
        write_everything(self, path_of(folder, "The folder to write to"), regions, figures)
