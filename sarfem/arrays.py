"""The array type, and checked conversion of what users pass."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import SarfemError

Array = NDArray[Any]


def floats(values: ArrayLike, name: str) -> Array:
    """A float copy of `values`."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex values")
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise SarfemError(f"{name} must be an array of real numbers ({error}).") from None


def vector(values: ArrayLike, name: str, size: int | None = None) -> Array:
    """A finite one-dimensional float copy of `values`."""
    array = floats(values, name)
    if array.ndim != 1 or not array.size or size not in (None, array.size):
        raise SarfemError(f"{name} has shape {array.shape}; pass a flat array of {size or 'one or more'} numbers.")
    if not np.isfinite(array).all():
        raise SarfemError(f"{name} holds NaN or infinity; remove or replace those entries.")
    return array


def positive(value: object, name: str, *, or_zero: bool = False) -> float:
    if not isinstance(value, Real) or not math.isfinite(value) or value < 0 or (value == 0 and not or_zero):
        raise SarfemError(f"{name} is {value!r}; pass a finite number {'of 0 or more' if or_zero else 'above 0'}.")
    return float(value)


def whole(value: object, name: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise SarfemError(f"{name} is {value!r}; pass a whole number of {least} or more.")
    return int(value)
