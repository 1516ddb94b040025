"""What `solve` returns: the map, the interactions, and everything needed to redraw and judge them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from sarfem._base.arrays import Array, path_of
from sarfem._base.mesh.starting import bounding_box
from sarfem._base.threads import single_blas_thread
from sarfem.fem.results import AdaptiveResult

from .data.sensorgrams import Sensorgrams
from .findings.classical import OneToOne, SteadyState
from .findings.constants import Overall
from .findings.corrections import Correction
from .findings.interactions import Interaction
from .findings.mechanisms import Alternative, Transport
from .fitting.likelihood import Fit
from .fitting.moves import FEW_SITES
from .fitting.observations import Observations
from .fitting.request import Request
from .fitting.selection import select
from .mapping.ranges import Range, Ranges
from .mapping.regions import Region, Regions
from .studies.advice import Advice, Limits, advice_for


@dataclass(frozen=True, eq=False, repr=False)
class Result(AdaptiveResult):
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
    one_to_one, steady_state : object or None
        The classical analyses, for comparison.
    fit_quality : str
    relative_residual, rmse, overlap, white_noise, effective_noise : float
        As the manual defines them.
    data : Sensorgrams
    fit : tuple of ndarray
        For each curve, the map's response with its corrections; NaN at spikes. Under a mechanism with a second step it
        is that mechanism's own fit.
    sensitivity : ndarray
        The mean response of unit capacity at each node. Times `mean`, it is the map of the observed signal.
    levels : tuple
        Each mesh with its solution and error estimate, coarsest first.
    settings : dict
    version : str

    Examples
    --------
    >>> [round(row.kd, 3) for row in result.interactions]
    [0.001, 0.02]
    """

    interactions: tuple[Interaction, ...]
    corrections: tuple[Correction, ...]
    one_to_one: OneToOne | None
    steady_state: SteadyState | None
    relative_residual: float
    rmse: float
    overlap: float
    white_noise: float
    effective_noise: float
    data: Sensorgrams
    fit: tuple[Array, ...]
    sensitivity: Array
    settings: dict[str, Any] = field(default_factory=dict)
    version: str = ""
    # These are None in a result that was saved in format 1.
    verdict: str | None = None
    verdict_reason: str | None = None
    overall: Overall | None = None
    mechanism: str | None = None
    alternatives: tuple[Alternative, ...] | None = None
    transport: Transport | None = None
    fit_quality: str | None = None

    def region(self, *, kd: Range | None = None, ka: Range | None = None, KD: Range | None = None) -> Region:
        """The share of the signal and the capacity within ranges of the constants.

        Parameters
        ----------
        kd, ka, KD : (float, float), optional
            In 1/s, 1/(M s) and M, and not their logarithms. 0 and inf are open ends.

        Returns
        -------
        Region
            With `share`, and `rmax` in the response's unit; and their 95% `share_interval` and `rmax_interval`.

        Examples
        --------
        >>> round(result.region(kd=(0, 5e-3)).share, 1)
        0.6
        """
        ranges = Ranges.checked(kd=kd, ka=ka, KD=KD)
        with single_blas_thread():
            return self._regions.region(ranges, self, self.sensitivity)

    def advice(
        self,
        *,
        max_curves: int = 8,
        max_concentration: float = 1e-4,
        max_contact: float = 1800.0,
        max_dissociation: float = 7200.0,
    ) -> Advice:
        """The experiment that would best close what this one leaves open.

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

    @cached_property
    def _fit(self) -> Fit:
        """The discrete fit is not saved, so a loaded result searches for it again."""
        request = Request.checked(
            *(self.settings.get(name, "auto") for name in ("corrections", "mechanism", "transport"))
        )
        return select(Observations.of(self.data, bounding_box(self.mesh), request.removes_spikes), request).fit

    @cached_property
    def _regions(self) -> Regions:
        sharp = np.log10([(row.kd, row.ka) for row in self.interactions if not row.broad])
        # A few sites that fit down to the noise may be sharp, also where they are too close to be rows of their own.
        if self._fit.model.binding.count <= FEW_SITES and not self._fit.observations.noise.has_misfit:
            sharp = self._fit.model.binding.positions.T
        return Regions(self._fit, bounding_box(self.mesh), sharp)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    # The output package sits above this one, and loads its libraries on first use.

    def __repr__(self) -> str:
        from .output.text import result_text

        return result_text(self)

    def __str__(self) -> str:
        from .output.text import for_console

        return for_console(repr(self))

    def _repr_html_(self) -> str:
        from .output.markup import answer_html

        return answer_html(self)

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
        from .output.folder import write_everything

        write_everything(self, path_of(folder, "The folder to write to"), regions, figures)
