"""Numbers and functions of place that users hand in."""

from typing import Any

import numpy as np

from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError
from sarfem._base.hooks import Field
from sarfem._base.mesh.geometry import AXES


def axes_of(points: Array) -> str:
    """Such as "u and v"."""
    *others, last = AXES[: len(points)]
    return f"{', '.join(others)} and {last}" if others else last


def called(function: Field, points: Array, name: str) -> Any:
    """The function at the points. An error within it stays its own."""
    try:
        return function(*points.copy())
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:
            raise
        raise SarfemError(f"{name} must be a function of {axes_of(points)}, as the domain is ({error}).") from None


def field_at(field: Any, points: Array, name: str) -> Array:
    """The values of a number or a function."""
    values = floats(called(field, points, name) if callable(field) else field, name)
    if values.shape not in ((), points[0].shape) or not np.isfinite(values).all():
        raise SarfemError(f"{name} must be a finite number, or a function that returns one for each {axes_of(points)}.")
    return np.broadcast_to(values, points[0].shape)
