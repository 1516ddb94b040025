"""A kernel's own shorter coordinates for its data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from sarfem._base.arrays import Array
from sarfem._base.hooks import Field


@dataclass(frozen=True, eq=False)
class Compression:
    """An integral equation in fewer, orthonormal coordinates of its data.

    A kernel that knows such coordinates offers a method ``compressed(y, box)`` that returns this, where `box` has the
    range of each axis. The solver then never forms its long columns, except for a few with which it checks the result.
    It asks only if the equation has white noise and no nuisance terms.

    Parameters
    ----------
    kernel : callable
        ``kernel(u, v)`` returns the coordinates of its columns, as len(y) x n. It may do so in single precision.
    y : ndarray
        The coordinates of the data.
    expand : callable
        From one vector of coordinates to the samples. It is linear, and keeps norms.
    covariance : array_like or sar.Covariance, optional
        Of the noise in these coordinates, if it is not white. The equation's `sigma` then sets its scale: it stands
        for the geometric mean of the covariance's own `sigma`.

    Examples
    --------
    >>> class Repeated:  # four samples of one integral
    ...     def __call__(self, u, v):
    ...         return np.tile(u, (4, 1))
    ...     def compressed(self, y, box):
    ...         return sarfem.fem.Compression(lambda u, v: [2 * u], [y.sum() / 2], lambda c: np.tile(c / 2, 4))
    >>> equation = sarfem.fem.IntegralEquation(Repeated(), [0.9, 1.1, 1, 1], domain=((0, 1), (0, 1)), sigma=0.001)
    >>> sarfem.fem.solve(equation, stop_time=100).fit.round(2).tolist()
    [1.0, 1.0, 1.0, 1.0]
    """

    kernel: Field
    y: ArrayLike
    expand: Callable[[Array], Array]
    covariance: Any = None
