"""What all equations have, and several of them as one."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from sarfem._base.arrays import Array, vector
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.geometry import Mesh, lumped_mass, units_of
from sarfem._base.mesh.starting import MeshSource, box_of, starting_mesh
from sarfem.sar.whitening import Whitening

from .assembly import Discretization, Space
from .counts import typical_variance
from .reduced import Reducer

MAX_NODES = 2000


class Equation(ABC):
    y: Array
    mesh: Mesh
    _mesh_is_given: bool

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.y)} samples, on a mesh of {self.mesh.p.shape[1]} nodes>"

    def assemble(self, mesh: Mesh | None = None) -> Discretization:
        """Assemble the operator on the piecewise linear functions of a mesh.

        Parameters
        ----------
        mesh : skfem.MeshLine, MeshTri or MeshTet, optional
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
        if not isinstance(mesh, type(self.mesh) | None):
            kind = type(self.mesh).__name__.removesuffix("1")
            raise SarfemError(f"mesh is a {type(mesh).__name__}; pass a skfem.{kind}, such as a level's mesh.")
        space = Space(self.mesh if mesh is None else mesh, units_of(self.mesh))
        return Discretization(space.mesh, self._matrix(space), space.mass)

    @abstractmethod
    def _matrix(self, space: Space) -> Any: ...

    @property
    @abstractmethod
    def _parts(self) -> tuple["DataSet", ...]: ...

    def _first_mesh(self, max_nodes: int) -> Mesh:
        if self.mesh.p.shape[1] <= max_nodes:
            return self.mesh
        if self._mesh_is_given:
            raise SarfemError(
                f"The starting mesh has {self.mesh.p.shape[1]} nodes, over max_nodes = {max_nodes}; raise that."
            )
        return starting_mesh(box_of(self.mesh), None, max_nodes)


class DataSet(Equation):
    """An equation with one operator and one model of the noise."""

    _is_exact = False  # whether its matrix has no error of its own on any mesh
    _usual_nodes = MAX_NODES

    def __init__(
        self,
        y: ArrayLike,
        domain: ArrayLike | None,
        mesh: MeshSource | None,
        sigma: ArrayLike | None,
        covariance: Any,
        nuisance: ArrayLike | None,
        robust: bool,
        counts: bool,
    ) -> None:
        if domain is None and mesh is None:
            raise SarfemError("Nothing says where x lives; pass domain=((low, high), (low, high)) or a mesh.")
        self.y, self.mesh, self._mesh_is_given = vector(y, "y"), starting_mesh(domain, mesh), mesh is not None
        for name, flag in (("robust", robust), ("counts", counts)):
            if not isinstance(flag, bool | np.bool_):
                raise SarfemError(f"{name} is {flag!r}; pass True or False.")
        if counts and (sigma is not None or covariance is not None):
            raise SarfemError("With counts=True the variance of a sample is its mean; leave out sigma and covariance.")
        self._whitening = Whitening(
            len(self.y), typical_variance(self.y) ** 0.5 if counts else sigma, covariance, nuisance
        )
        if robust and self._whitening.is_correlated:
            raise SarfemError(
                "robust=True cannot be combined with a covariance that is not diagonal, since whitening would spread a "
                "wild sample over its neighbours. Pass sigma for each sample, and shared errors as nuisance."
            )
        self.sigma, self._is_robust, self._has_counts = self._whitening.sigma, bool(robust), bool(counts)

    @property
    def _parts(self) -> tuple["DataSet", ...]:
        return (self,)

    @abstractmethod
    def _reducer(self, as_noise_allows: bool, with_columns: bool) -> Reducer:
        """Unless it may compress `as_noise_allows`, it keeps all that double precision can.

        `with_columns` asks a kernel for its values at the space's points.
        """

    def _warnings(self, space: Space, matrix: Any, nodal: Array, sigma: float) -> list[str]:
        """About the operator, for this solution."""
        return []


class Stack(Equation):
    """What `stack` returns."""

    def __init__(self, parts: tuple[DataSet, ...]) -> None:
        self._own, first = parts, next((part for part in parts if part._mesh_is_given), parts[0])
        self.y, self.mesh, self._mesh_is_given = np.concatenate([p.y for p in parts]), first.mesh, first._mesh_is_given

    @property
    def _parts(self) -> tuple[DataSet, ...]:
        return self._own

    def _matrix(self, space: Space) -> Any:
        matrices = [part._matrix(space) for part in self._own]
        if all(isinstance(matrix, np.ndarray) for matrix in matrices):
            return np.vstack(matrices)
        if not any(isinstance(matrix, LinearOperator) for matrix in matrices):
            return sparse.vstack([sparse.csr_array(matrix) for matrix in matrices], format="csr")
        firsts = np.cumsum([0, *(len(part.y) for part in self._own)])
        placed = (sparse.eye_array(len(self.y), len(part.y), k=-first) for part, first in zip(self._own, firsts))
        first, *others = (aslinearoperator(rows) @ aslinearoperator(each) for rows, each in zip(placed, matrices))
        return sum(others, first)


def stack(equations: Iterable[Equation]) -> Equation:
    """Join several data sets of one unknown into one equation.

    Each keeps its own unit, noise and nuisance terms. A noise level that was not given is found from the data.

    Parameters
    ----------
    equations : list of IntegralEquation, OperatorEquation or NonlinearEquation
        They must cover the same domain. The first mesh that was given is the one to start from.

    Returns
    -------
    equation
        For `fem.solve`. Its `y`, and the result's `fit` and `nuisance`, have the data sets one after another. The
        result's `sigmas` are their noise levels.

    Examples
    --------
    >>> square = (0, 1), (0, 1)
    >>> mean = sarfem.fem.IntegralEquation(lambda u, v: [u**0], [1.0], domain=square, sigma=0.1)
    >>> moments = sarfem.fem.IntegralEquation(lambda u, v: [u, v], [0.5, 0.6], domain=square, sigma=0.01)
    >>> sarfem.fem.stack([mean, moments])
    <Stack: 3 samples, on a mesh of 100 nodes>
    """
    given = list(equations) if isinstance(equations, Iterable) else []
    if not given or not all(isinstance(each, Equation) for each in given):
        raise SarfemError("stack takes a list of one or more fem.IntegralEquation or fem.OperatorEquation.")
    parts = tuple(part for each in given for part in each._parts)
    boxes, sizes = [np.array(box_of(p.mesh)) for p in parts], [lumped_mass(p.mesh).sum() for p in parts]
    differ = (box.shape != boxes[0].shape or (np.abs(box - boxes[0]) > 1e-9 * np.diff(box)).any() for box in boxes)
    if any(differ) or np.ptp(sizes) > 1e-9 * sizes[0]:
        raise SarfemError("The equations cover different domains, but share one unknown; give all the same mesh.")
    if len(parts) > 1 and any(part.sigma == 0 for part in parts):
        raise SarfemError("A data set has sigma = 0, which would leave the others no weight; give it a small level.")
    return Stack(parts)
