"""The types of the functions that users hand in."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .arrays import Array

if TYPE_CHECKING:
    from skfem import MeshTri

Field = Callable[[Array, Array], ArrayLike]  # of u and v
Marker = Callable[[Array], ArrayLike]
Estimator = Callable[["MeshTri", Array, Array], ArrayLike]
Progress = Callable[[str], object]
