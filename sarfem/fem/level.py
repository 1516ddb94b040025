"""What the adaptive loop finds: one mesh level, and all of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from sarfem._base.arrays import Array, floats, vector
from sarfem._base.errors import SarfemError
from sarfem._base.hooks import Field
from sarfem._base.mesh.geometry import AXES, Mesh, lumped_mass
from sarfem._base.mesh.locating import Locator
from sarfem.sar.ensemble import Ensemble, Statistics

from .fields import axes_of
from .integrals import Integral, fixed_loads, loads_of
from .norms import Smoothness

_NEGLIGIBLE = 0.05  # of an integral's uncertainty, for the error of its quadrature


class OnMesh(Statistics):
    mesh: Mesh

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.mesh.p, self.mesh.t)

    def evaluate(
        self, u: ArrayLike, v: ArrayLike | None = None, w: ArrayLike | None = None, *, values: ArrayLike | None = None
    ) -> Array:
        """The mean solution at any points.

        Parameters
        ----------
        u, v, w : array_like
            As many coordinates as the mesh has, in shapes that broadcast. For a rate-constant map they are log10 kd
            and log10 ka.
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
        given = {name: floats(each, name) for name, each in zip(AXES, (u, v, w)) if each is not None}
        if tuple(given) != AXES[: len(self.mesh.p)]:
            raise SarfemError(f"This solution is a function of {axes_of(self.mesh.p)}; pass just that.")
        try:
            points = np.array(np.broadcast_arrays(*given.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {each.shape}" for name, each in given.items())
            raise SarfemError(f"The shapes differ ({shapes}); pass a v for each u.") from None
        nodal = self.mean if values is None else vector(values, "values", len(self.mean))
        return self._locator.interpolate(nodal, points.reshape(len(given), -1)).reshape(points.shape[1:])[()]


@dataclass(frozen=True, eq=False, repr=False)
class Level(OnMesh):
    """SAR on one mesh. The statistics, such as `mean` and `band`, are at its nodes.

    Attributes
    ----------
    mesh : skfem.Mesh
    estimate : float
        The estimated L2 error that the mesh causes, over the L2 norm of the solution.
    indicator : ndarray
        The part of that error on each cell, not divided by the norm.
    stop_time : float
    stop_reason : str
    sigma : float or None
        The noise in each entry of y, as given or as found. None if the result was saved before sarfem 1.2.
    noise_free : ndarray
        The path without noise, on which the estimate is taken.
    history : ndarray
        Rows of flow time and residual norm.
    norm : object or None
        The flow's norm of smoothness, with its `lengths` along the axes, its `order`, and whether it has `edges`.
        None for an L2 norm.

    Examples
    --------
    >>> len(result.levels[0].mean)
    100
    """

    mesh: Mesh
    estimate: float
    stop_time: float
    stop_reason: str
    sigma: float | None
    indicator: Array
    noise_free: Array
    history: Array
    _ensemble: Ensemble
    norm: Smoothness | None = None
    _deviations: Array | None = None  # rows F, with FᵀF the second moment of the mean's error
    _has_fixed_quadrature: bool = False  # as the results in older files have

    @property
    def _distribution(self) -> Ensemble:
        return self._ensemble

    @property
    def smoothness(self) -> float:
        """The geometric mean of the lengths of `norm`; 0 for an L2 norm."""
        return float(np.prod(self.norm.lengths) ** (1 / len(self.norm.lengths))) if self.norm else 0.0

    def __repr__(self) -> str:
        return f"<Level: {len(self.mean)} nodes, estimated mesh error {self.estimate:.1%}, t = {self.stop_time:.3g}>"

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
        >>> equation = sarfem.fem.IntegralEquation(lambda u, v: [u], [1.0], domain=((0, 1), (0, 1)), sigma=0.01)
        >>> np.round(next(sarfem.fem.levels(equation)).integral(lambda u, v: u).interval, 2).tolist()
        [0.98, 1.02]
        """
        if self._deviations is None:
            raise SarfemError(
                "This result has no intervals for integrals: it was saved before sarfem 1.4, solved with "
                "diagnose=False, or is a mesh level before the last. Solve its data again; of a rate-constant map, "
                "ask for a region."
            )
        if self._has_fixed_quadrature:
            loads = fixed_loads(self.mesh, weight)
        else:
            mass, sizes = lumped_mass(self.mesh), np.abs(self.mean)
            doubt = np.linalg.norm(self._deviations @ mass) / (mass @ sizes or 1)
            loads = loads_of(self.mesh, weight, sizes, _NEGLIGIBLE * doubt)
        # What the mesh cannot show has no local mean, and so counts only as far as the weight varies on a cell.
        variance = np.sum((self._deviations @ loads.at_nodes) ** 2) + self.indicator**2 @ loads.variation
        value, half = loads.at_nodes @ self.mean, ndtri(0.975) * np.sqrt(variance)
        seen = loads.at_nodes != 0
        ends = [np.broadcast_to(side, seen.shape)[seen] * loads.at_nodes[seen] for side in self._ensemble.bounds]
        low, high = np.clip([value - half, value + half], np.minimum(*ends).sum(), np.maximum(*ends).sum())
        return Integral(float(value), (float(low - loads.error), float(high + loads.error)))


@dataclass(frozen=True, eq=False, repr=False)
class AdaptiveResult(OnMesh):
    """Every mesh level, coarsest first. Mesh, statistics and stop are those of the last.

    An application derives its own result from this, and sets `axis_labels` and `plot_units` for `fem.plot`.

    Parameters
    ----------
    levels : tuple of Level
    refinement_reason : str
    warnings : tuple of str

    Examples
    --------
    >>> isinstance(result, sarfem.fem.AdaptiveResult)
    True
    """

    levels: tuple[Level, ...]
    refinement_reason: str
    warnings: tuple[str, ...]
    axis_labels: ClassVar[tuple[str, ...]] = AXES

    @property
    def plot_units(self) -> tuple[str, str]:
        """What figures write after the residual and after the indicator, such as " (RU)"."""
        return "", ""

    @property
    def _distribution(self) -> Ensemble:
        return self.levels[-1]._ensemble

    @property
    def mesh(self) -> Mesh:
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
