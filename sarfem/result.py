"""What `solve` returns: the map, the interactions, and everything needed to redraw and judge them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Array, path_of
from .fem.meshes import bounding_box
from .fem.results import AdaptiveResult
from .findings.advice import Advice, Limits, advice_for
from .findings.classical import OneToOne, SteadyState
from .findings.constants import Overall
from .findings.corrections import Correction
from .findings.interactions import Interaction
from .findings.mechanisms import Alternative, Transport
from .fitting.likelihood import Fit
from .fitting.observations import Observations
from .fitting.request import Request
from .fitting.selection import select
from .mapping.ranges import Range, Ranges
from .mapping.regions import Region, Regions
from .sensorgrams import Sensorgrams
from .threads import single_blas_thread


@dataclass(frozen=True, eq=False, repr=False)
class Result(AdaptiveResult):
    """The map is capacity per square decade at the nodes of `mesh`, whose p[0] is log10 kd and p[1] log10 ka.

    fit: the mean map's response with its corrections at each curve's samples, NaN at those left out.
    Under a mechanism with a second step the map is an apparent one, and this is the mechanism's own fit.
    sensitivity: the mean response over the samples of unit capacity at each node; times `mean`, the observed signal.
    The fit statistics are defined in `findings.quality.Quality` and in the manual.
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
        """The share of the signal and the capacity within these ranges, with 95% intervals.

        A range is (low, high) in plain values, not logarithms; 0 and inf are open ends.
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
        """The experiment that would best close what this one leaves open. The limits are in M and s."""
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

    def export(self, folder: str | os.PathLike[str], *, regions: Sequence[Region] = ()) -> None:
        """Write all that `sarfem solve` does: report, tables, the saved result and the ParaView files.

        regions: what `region` returned, for a table of them.
        """
        from .output.folder import write_everything

        write_everything(self, path_of(folder, "The folder to write to"), regions)
