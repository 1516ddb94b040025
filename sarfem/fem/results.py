"""What `solve` returns."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sarfem._base.arrays import Array, path_of
from sarfem._base.cards import Card, Readable, plain_cells
from sarfem._base.files import write_folder
from sarfem._base.hooks import Field
from sarfem._base.mesh.geometry import AXES
from sarfem._base.text import Table, for_console, significant

from . import files
from .integrals import Integral
from .level import AdaptiveResult
from .norms import Smoothness

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class KernelResult(AdaptiveResult, Readable):
    """What `fem.solve` and `solve_kernel` return. The statistics, such as `mean` and `band`, are at the mesh's nodes.

    Attributes
    ----------
    levels : tuple of Level
        Coarsest first. Those before the last have at most 10 paths, and no band with bias.
    y, fit : ndarray
        The data, and the response of the mean solution plus the nuisance terms.
    nuisance : ndarray
        The coefficient of each nuisance column.
    sigmas : tuple of float
        The noise level of each data set. `sigma` is the first.
    outliers : tuple of int
        The positions in y of the samples that ``robust=True`` has found to be wild.
    refinement_reason : str
    warnings : tuple of str
    settings : dict
        The options, as plain values.
    version : str
        Of the sarfem that solved it.

    Examples
    --------
    >>> round(solved.sigma, 2), solved.warnings
    (0.01, ())
    """

    y: Array
    fit: Array
    settings: dict[str, Any]
    version: str
    nuisance: Array = field(default_factory=lambda: np.empty(0))
    sigmas: tuple[float, ...] = ()
    outliers: tuple[int, ...] = ()

    @classmethod
    def from_saved(cls, saved: files.Saved) -> "KernelResult":
        """Rebuild a result from its file; `sarfem.load` is the short way.

        Parameters
        ----------
        saved : what ``fem.files.opened`` gives

        Returns
        -------
        KernelResult

        Examples
        --------
        >>> solved.save("kept.sarfem")
        >>> with sarfem.fem.files.opened("kept.sarfem") as saved:
        ...     sarfem.fem.KernelResult.from_saved(saved).sigma == solved.sigma
        True
        """
        y, common = saved.arrays["y"], saved.common
        sigmas = tuple(saved.document.get("sigmas", [common["levels"][-1].sigma]))
        nuisance = saved.arrays.get("nuisance", np.empty(0))
        fit, outliers = saved.arrays["fit"].reshape(y.shape), tuple(saved.document.get("outliers", ()))
        return cls(**common, y=y, fit=fit, nuisance=nuisance, sigmas=sigmas, outliers=outliers)

    @property
    def norm(self) -> Smoothness | None:
        """The flow's norm, with its `lengths`, its `order`, and whether it has `edges`. None for an L2 norm."""
        return self.levels[-1].norm

    @property
    def smoothness(self) -> float:
        """The length over which x was taken to be smooth: the geometric mean of those of `norm`, or 0."""
        return self.levels[-1].smoothness

    def integral(self, weight: Field | float = 1.0) -> Integral:
        """Integrate the solution against a weight: ∫ weight · x.

        Parameters
        ----------
        weight : callable or float
            A function of the coordinates. It may jump, as the indicator of a region does.

        Returns
        -------
        integral
            With `value`, and a 95% `interval` that includes the noise, the bias, and the errors of mesh and quadrature.

        Examples
        --------
        >>> round(solved.integral().value, 1)
        1.0
        """
        return self.levels[-1].integral(weight)

    def __repr__(self) -> str:
        level, rmse = self.levels[-1], np.sqrt(np.mean((self.y - self.fit) ** 2))
        norm = "L2"
        if self.norm and self.norm.edges:
            norm = "edges: flat or gentle between jumps"
        elif self.norm:
            lengths = ", ".join(f"{length:.3g} in {axis}" for length, axis in zip(self.norm.lengths, AXES))
            norm = f"smooth over {lengths}, of order {self.norm.order}"
        kind = "Non-negative" if self.settings["nonnegative"] else "Bounded" if "bounds" in self.settings else "Linear"
        lines = [
            f"{kind} SAR solution of {len(self.y)} equations",
            f"Mesh   {len(level.mean)} nodes on level {len(self.levels) - 1}, estimated error {level.estimate:.1%}; "
            f"{self.refinement_reason}",
            f"Norm   {norm}",
            f"Flow   stopped at t = {level.stop_time:.3g}: {level.stop_reason}",
            f"Fit    root mean square residual {rmse:.3g}, noise {', '.join(f'{each:.3g}' for each in self.sigmas)}",
        ]
        if self.outliers:
            lines.append(f"Wild   {len(self.outliers)} samples, which the result's `outliers` lists")
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])

    def __str__(self) -> str:
        return for_console(repr(self))

    def _card(self) -> Card:
        rows = [
            plain_cells(number, len(level.mean), f"{level.estimate:.1%}", significant(level.stop_time))
            for number, level in enumerate(self.levels)
        ]
        title, *remarks = repr(self).splitlines()
        return Table(title, ["level", "nodes", "estimated mesh error", "stop time"], rows), tuple(remarks)

    def plot(self) -> "Figure":
        """Draw the solution beside its mesh: on a line with its band, and in a volume as three slices.

        Returns
        -------
        matplotlib.figure.Figure
            `sarfem.plot` has the parts, and more.

        Examples
        --------
        >>> solved.plot().savefig("solved.svg")
        """
        from .plot import at_a_glance  # matplotlib loads on first use

        return at_a_glance(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result to one file, which `sarfem.load` opens.

        Parameters
        ----------
        path : path
            It may replace another saved result, but no other file.

        Examples
        --------
        >>> solved.save("kept.sarfem")
        """
        entries = {"kind": "kernel", "sarfem_version": self.version, "settings": self.settings, "sigmas": self.sigmas}
        entries["outliers"] = self.outliers
        files.save(path, files.archive_bytes(self, entries, {"y": self.y, "fit": self.fit, "nuisance": self.nuisance}))

    def to_paraview(self, folder: str | os.PathLike[str]) -> None:
        """Write map.vtu, levels.pvd with a file for each level, and a script that opens them in ParaView.

        Parameters
        ----------
        folder : path
            It is made if it does not exist.

        Examples
        --------
        >>> solved.to_paraview("view")
        """
        write_folder(path_of(folder, "The folder to write to"), files.paraview_files(self))
