"""All that `solve` finds, as plain data. Studies and outputs read this; `Result` adds the ways to show it."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.cards import Card, Readable, plain_cells
from sarfem._base.mesh.starting import bounding_box
from sarfem._base.text import Table, significant
from sarfem._base.threads import single_blas_thread
from sarfem.fem import AdaptiveResult

from .data.cells import rate_cells
from .data.notes import Note, as_note
from .data.sensorgrams import Sensorgrams
from .data.units import unit_label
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
from .fitting.stored import restored_fit
from .mapping.ranges import Range, Ranges
from .mapping.regions import Region, Regions, RegionsOfRuns
from .specified.estimates import FitRecord

CURVE_FIELDS = "fit", "model", "corrected"  # each has an array for every curve
LOG_LABELS = {
    "kd": r"$\log_{10}\,k_\mathrm{d}$ (s$^{-1}$)",
    "ka": r"$\log_{10}\,k_\mathrm{a}$ (M$^{-1}$s$^{-1}$)",
    "KD": r"$\log_{10}\,K_\mathrm{D}$ (M)",
}


@dataclass(frozen=True, eq=False, repr=False)
class Run(Readable):
    """One run of a joint result.

    capacity: of all its sites. noise: its white noise. Both are in the response's unit. overall: its own constants.
    """

    capacity: float
    noise: float
    corrections: tuple[Correction, ...]
    overall: Overall | None
    relative_residual: float
    data: Sensorgrams
    fit: tuple[Array, ...]
    _model: dict[str, Any]
    # These are None in a result that was saved before format 5.
    model: tuple[Array, ...] | None = None
    corrected: tuple[Array, ...] | None = None
    model_residual: float | None = None

    def _card(self) -> Card:
        cells = plain_cells(len(self.data.curves), *map(significant, (self.capacity, self.noise)))
        cells += [
            *plain_cells(f"{self.model_residual or self.relative_residual:.2%}"),
            rate_cells(self.overall)[-1] if self.overall else ("", ""),
        ]
        titles = ["curves", "capacity", "noise", "residual", "own KD", "corrections"]
        return Table("Run", titles, [cells + plain_cells(", ".join(each.name for each in self.corrections))]), ()


@dataclass(frozen=True, eq=False, repr=False)
class Record(AdaptiveResult):
    """`Result` describes the fields."""

    axis_labels = LOG_LABELS["kd"], LOG_LABELS["ka"]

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
    runs: dict[str, Run] = field(default_factory=dict)
    outliers: tuple[str, ...] = ()
    # The discrete fit as `stored` gives it, or the binding that several runs share. None before format 4.
    _model: dict[str, Any] | None = None
    # These are None in a result that was saved before format 5.
    model: tuple[Array, ...] | None = None
    corrected: tuple[Array, ...] | None = None
    model_residual: float | None = None
    standard: FitRecord | None = None  # None before format 7

    def region(self, *, kd: Range | None = None, ka: Range | None = None, KD: Range | None = None) -> Region:
        """Find the share of the signal and the capacity within ranges of the constants.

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

    @property
    def record(self) -> tuple[Note, ...]:
        """Every notice, warning and flag, each with its `code`, its `fact`, and whether it `is_step`."""
        of_runs = (notice for run in self.runs.values() for notice in run.data.notices)
        rows = (*self.interactions, *(self.standard.sites if self.standard else ()))
        texts = [
            *filter(None, [self.verdict_reason]),
            *self.data.notices,
            *of_runs,
            *self.warnings,
            *(flag for row in rows for flag in row.flags),
        ]
        return tuple(map(as_note, dict.fromkeys(texts)))

    @property
    def plot_units(self) -> tuple[str, str]:
        """What figures write after the residual and after the indicator."""
        unit = unit_label(self.data.unit)
        return f" ({unit})", f" ({unit}/decade)"

    @cached_property
    def _fits(self) -> list[Fit]:
        """One for each run. Earlier formats lack the model, so there it is searched for again."""
        if self._model:
            return [restored_fit(run._model, run.data) for run in self.runs.values()] or [
                restored_fit(self._model, self.data)
            ]
        request = Request.checked(
            *(self.settings.get(name, "auto") for name in ("corrections", "mechanism", "transport"))
        )
        return [select(Observations.of(self.data, bounding_box(self.mesh), request.removes_spikes), request).fit]

    @cached_property
    def _regions(self) -> Regions | RegionsOfRuns:
        own = [self._regions_of(fit) for fit in self._fits]
        return RegionsOfRuns(own, [run.capacity or 1 for run in self.runs.values()]) if self.runs else own[0]

    def _regions_of(self, fit: Fit) -> Regions:
        sharp = np.log10([(row.kd, row.ka) for row in self.interactions if not row.broad])
        # A few sites that fit down to the noise may be sharp, also where they are too close to be rows of their own.
        if fit.model.binding.count <= FEW_SITES and not fit.wanders:
            sharp = fit.model.binding.positions.T
        return Regions(fit, bounding_box(self.mesh), sharp)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}
