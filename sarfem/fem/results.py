"""What the adaptive loop returns: one mesh level, and all of them."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from skfem import MeshTri

from sarfem._base.arrays import Array, path_of, vector
from sarfem._base.mesh.geometry import evaluate
from sarfem.biosensor.readable import Readable
from sarfem.sar.ensemble import Ensemble, Statistics

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _OnMesh(Statistics):
    mesh: MeshTri

    def evaluate(self, u: ArrayLike, v: ArrayLike, *, values: ArrayLike | None = None) -> Array:
        """The mean solution at any points.

        Parameters
        ----------
        u, v : array_like
            The coordinates, in shapes that broadcast. For a rate-constant map they are log10 kd and log10 ka.
        values : array_like, optional
            Something else to interpolate, with a value for each node, such as `std` or an edge of a `band`.

        Returns
        -------
        ndarray
            NaN outside the mesh.

        Examples
        --------
        >>> np.allclose(result.evaluate(*result.mesh.p), result.mean), float(result.evaluate(99, 99))
        (True, nan)
        """
        return evaluate(self.mesh, self.mean if values is None else vector(values, "values", len(self.mean)), u, v)


@dataclass(frozen=True, eq=False, repr=False)
class Level(_OnMesh):
    """SAR on one mesh. The statistics, such as `mean` and `band`, are at its nodes.

    Attributes
    ----------
    mesh : skfem.MeshTri
    estimate : float
        The estimated L2 error that the mesh causes, over the L2 norm of the solution.
    indicator : ndarray
        The part of that error on each triangle, not divided by the norm.
    stop_time : float
    stop_reason : str
    sigma : float or None
        The noise in each entry of y, as given or as found. None if the result was saved before sarfem 1.2.
    noise_free : ndarray
        The path without noise, on which the estimate is taken.
    history : ndarray
        Rows of flow time and residual norm.
    """

    mesh: MeshTri
    estimate: float
    stop_time: float
    stop_reason: str
    sigma: float | None
    indicator: Array
    noise_free: Array
    history: Array
    _ensemble: Ensemble

    @property
    def _distribution(self) -> Ensemble:
        return self._ensemble

    def __repr__(self) -> str:
        return f"<Level: {len(self.mean)} nodes, estimated mesh error {self.estimate:.1%}, t = {self.stop_time:.3g}>"


@dataclass(frozen=True, eq=False, repr=False)
class AdaptiveResult(_OnMesh):
    """Every mesh level, coarsest first. Mesh, statistics and stop are those of the last."""

    levels: tuple[Level, ...]
    refinement_reason: str
    warnings: tuple[str, ...]

    @property
    def _distribution(self) -> Ensemble:
        return self.levels[-1]._ensemble

    @property
    def mesh(self) -> MeshTri:
        """The last mesh."""
        return self.levels[-1].mesh

    @property
    def stop_time(self) -> float:
        """The flow time at which the last level stopped."""
        return self.levels[-1].stop_time

    @property
    def stop_reason(self) -> str:
        """Why the flow stopped there."""
        return self.levels[-1].stop_reason

    @property
    def sigma(self) -> float | None:
        """The noise in each sample, as given or as found. None if the result was saved before sarfem 1.2."""
        return self.levels[-1].sigma

    # The output package sits above this one, and loads its libraries on first use.

    def plot(self) -> "Figure":
        """The map beside the curves with their fit; for a kernel of your own, beside the mesh.

        Returns
        -------
        matplotlib.figure.Figure
            `sarfem.plot` has the parts, and more.

        Examples
        --------
        >>> result.plot().savefig("result.svg")
        """
        from sarfem.biosensor.output.plots.pages import at_a_glance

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
        from sarfem.biosensor.output.archive import save

        save(self, path_of(path, "The file to save to"))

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
        from sarfem._base.files import write_folder
        from sarfem.biosensor.output.paraview import paraview_files

        write_folder(path_of(folder, "The folder to write to"), paraview_files(self))


@dataclass(frozen=True, eq=False, repr=False)
class KernelResult(AdaptiveResult, Readable):
    """What `fem.solve` and `solve_kernel` return. The statistics, such as `mean` and `band`, are at the mesh's nodes.

    Attributes
    ----------
    levels : tuple of Level
        Coarsest first. Those before the last have at most 10 paths, and no band with bias.
    y, fit : ndarray
        The data, and the response of the mean solution.
    refinement_reason : str
    warnings : tuple of str
    settings : dict
        The options, as plain values.
    version : str
        Of the sarfem that solved it.
    """

    y: Array
    fit: Array
    settings: dict[str, Any]
    version: str

    def __repr__(self) -> str:
        level, rmse = self.levels[-1], np.sqrt(np.mean((self.y - self.fit) ** 2))
        lines = [
            f"{'Non-negative' if self.settings['nonnegative'] else 'Linear'} SAR solution of {len(self.y)} equations",
            f"Mesh   {len(level.mean)} nodes on level {len(self.levels) - 1}, estimated error {level.estimate:.1%}; "
            f"{self.refinement_reason}",
            f"Flow   stopped at t = {level.stop_time:.3g}: {level.stop_reason}",
            f"Fit    root mean square residual {rmse:.3g}, noise {level.sigma:.3g}",
        ]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])
