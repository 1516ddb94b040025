"""The types of the functions that users hand in."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .arrays import Array

if TYPE_CHECKING:
    from .mesh.geometry import Mesh

Field = Callable[..., ArrayLike]  # of the coordinates: u, v and w, as far as the mesh has them
Marker = Callable[[Array], ArrayLike]
Estimator = Callable[["Mesh", Array, Array], ArrayLike]
Progress = Callable[[str], object]
