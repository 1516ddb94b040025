"""Integral equations of the first kind."""

from typing import Any

from numpy.typing import ArrayLike

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError
from sarfem._base.hooks import Field
from sarfem._base.mesh.starting import MeshSource

from .assembly import Space
from .equation import DataSet
from .reduced import Reducer
from .sampling import KernelReducer, assembled


class IntegralEquation(DataSet):
    """The equations ∫ Kᵢ x = yᵢ, for an unknown function x on a line, in a plane or in a volume.

    Parameters
    ----------
    kernel : callable or Separable
        ``kernel(u)``, ``kernel(u, v)`` or ``kernel(u, v, w)`` takes the coordinates of n points and returns an array
        of len(y) x n. It must be continuous; for any other operator use `OperatorEquation`.
    y : array_like
        The data, with noise.
    domain : (float, float), or one such range for each axis, optional
        The first mesh then has 65, 10 x 10 or 7 x 7 x 7 nodes.
    mesh : skfem.MeshLine, MeshTri or MeshTet, or path, optional
        The first mesh, instead of `domain`. Its named boundaries and subdomains are kept.
    sigma : float or array_like, optional
        The standard deviation of the noise: one for all samples, or one for each. By default one is estimated.
    covariance : array_like, sparse matrix or sar.Covariance, optional
        Of the noise in y, instead of `sigma`.
    nuisance : array_like, optional
        len(y) x k. Any multiple of each column may have been added to the data, such as an offset.
    robust : bool
        Whether a few samples may be wild. They lose their weight, and the result's `outliers` names them.
    counts : bool
        Whether y are Poisson counts, whose variance is their mean. Zeros are allowed.

    Attributes
    ----------
    y : ndarray
    mesh : skfem.Mesh
    sigma : float or None
        Of uneven or correlated noise, a geometric mean.

    Examples
    --------
    >>> equation = sarfem.fem.IntegralEquation(lambda u, v: [u, u * v], [0.5, 0.25], domain=((0, 1), (0, 1)))
    >>> equation
    <IntegralEquation: 2 samples, on a mesh of 100 nodes>
    """

    def __init__(
        self,
        kernel: Field,
        y: ArrayLike,
        *,
        domain: ArrayLike | None = None,
        mesh: MeshSource | None = None,
        sigma: ArrayLike | None = None,
        covariance: Any = None,
        nuisance: ArrayLike | None = None,
        robust: bool = False,
        counts: bool = False,
    ) -> None:
        if not callable(kernel):
            raise SarfemError(
                f"kernel is a {type(kernel).__name__}; pass a function of the coordinates, or a fem.Separable."
            )
        super().__init__(y, domain, mesh, sigma, covariance, nuisance, robust, counts)
        self._kernel = kernel

    def _matrix(self, space: Space) -> Array:
        return assembled(self._kernel, space, self.y)[0]

    def _reducer(self, as_noise_allows: bool, with_columns: bool) -> Reducer:
        return KernelReducer(self, self._kernel, as_noise_allows, with_columns)
