"""An integral equation of the first kind in two variables, with its starting mesh."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from skfem import MeshTri

from sarfem._base.arrays import Array, floats, positive, vector
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.densities import Density
from sarfem._base.mesh.starting import Domain, MeshSource, bounding_box, starting_mesh
from sarfem.sar.method import Method

from .assembly import Discretization
from .reduction import Reduction

Kernel = Callable[[Array, Array], ArrayLike]

_PROBES = 1200  # points at which the kernel's range is sampled, at the least


class StructuredKernel(ABC):
    """A kernel that knows how to shorten its own columns, without forming them."""

    @abstractmethod
    def __call__(self, u: Array, v: Array) -> Array: ...

    @abstractmethod
    def reduced(self, y: Array, box: Domain) -> Reduction: ...


class IntegralEquation:
    """The equations ∫∫ Kᵢ(u, v) x(u, v) du dv = yᵢ, for an unknown function x on a plane domain.

    Parameters
    ----------
    kernel : callable or Separable
        ``kernel(u, v)`` takes the coordinates of n points and returns an array of len(y) x n. It must be smooth.
    y : array_like
        The data, with noise.
    domain : ((float, float), (float, float)), optional
        The ranges of u and v. The first mesh then has 10 x 10 nodes.
    mesh : skfem.MeshTri or path, optional
        The first mesh, instead of `domain`. Its named boundaries and subdomains are kept.
    sigma : float, optional
        The standard deviation of the noise in each entry of y. By default it is estimated.

    Attributes
    ----------
    y : ndarray
    mesh : skfem.MeshTri
    sigma : float or None

    Examples
    --------
    >>> equation = sarfem.fem.IntegralEquation(lambda u, v: [u, u * v], [0.5, 0.25], domain=((0, 1), (0, 1)))
    >>> equation
    <IntegralEquation: 2 samples, on a mesh of 100 nodes>
    """

    _start: Density | None = None  # the flow's x₀; by default 0
    _focus: float | None = None  # the width of a weight in the norm of x, see focus.py; by default the plain L2 norm
    _judges_its_model = True  # whether to warn of signed data and of piles at the edge

    def __init__(
        self,
        kernel: Kernel,
        y: ArrayLike,
        *,
        domain: Domain | None = None,
        mesh: MeshSource | None = None,
        sigma: float | None = None,
    ) -> None:
        if not callable(kernel):
            raise SarfemError(f"kernel is a {type(kernel).__name__}; pass a function of u and v, or a fem.Separable.")
        if domain is None and mesh is None:
            raise SarfemError("Nothing says where x lives; pass domain=((low, high), (low, high)) or a mesh.")
        self._kernel, self._mesh_is_given = kernel, mesh is not None
        self.y, self.mesh = vector(y, "y"), starting_mesh(domain, mesh)
        self.sigma = None if sigma is None else positive(sigma, "sigma", or_zero=True)

    def __repr__(self) -> str:
        return f"<IntegralEquation: {len(self.y)} samples, on a mesh of {self.mesh.p.shape[1]} nodes>"

    def assemble(self, mesh: MeshTri | None = None) -> Discretization:
        """The operator on piecewise linear functions.

        Parameters
        ----------
        mesh : skfem.MeshTri, optional
            By default the equation's own.

        Returns
        -------
        space
            ``space.matrix`` is samples x nodes, so that ``matrix @ x`` is the response of the nodal values x.
            ``space.mass`` is the integral of each node's hat function, and ``space.mesh`` the mesh.

        Examples
        --------
        >>> space = sarfem.fem.IntegralEquation(lambda u, v: [u], [1.0], domain=((0, 2), (0, 1))).assemble()
        >>> np.round([space.mass.sum(), *space.matrix @ np.ones(100)], 9).tolist()
        [2.0, 2.0]
        """
        if not isinstance(mesh, MeshTri | None):
            raise SarfemError(f"mesh is a {type(mesh).__name__}; pass a skfem.MeshTri, such as a level's mesh.")
        return Discretization.assemble(self.mesh if mesh is None else mesh, self._columns)

    def _columns(self, points: Array) -> Array:
        values, shape = floats(self._kernel(*points.copy()), "The kernel's result"), (len(self.y), points.shape[1])
        if values.shape != shape or not np.isfinite(values).all():
            raise SarfemError(
                f"The kernel returned shape {values.shape} for {shape[1]} points; "
                f"it must return finite numbers of shape {shape}, data by points."
            )
        return values.T

    def _first_mesh(self, max_nodes: int) -> MeshTri:
        if self.mesh.p.shape[1] <= max_nodes:
            return self.mesh
        if self._mesh_is_given:
            raise SarfemError(
                f"The starting mesh has {self.mesh.p.shape[1]} nodes, over max_nodes = {max_nodes}; raise that."
            )
        return starting_mesh(bounding_box(self.mesh), None, max_nodes)

    def _reduced(self, method: Method) -> Reduction:
        """The equation that the flow works on."""
        if isinstance(self._kernel, StructuredKernel):
            whole = self._kernel.reduced(self.y, bounding_box(self.mesh))
        else:
            whole = Reduction(self._columns, self.y, 0.0, np.asarray)
        fine = MeshTri(self.mesh.p, self.mesh.t)
        while fine.p.shape[1] < _PROBES:
            fine = fine.refined()
        probes = fine.p[:, np.random.default_rng(0).permutation(fine.p.shape[1])[: 2 * _PROBES]]
        return whole.onto_range(probes, method.stop_time)
