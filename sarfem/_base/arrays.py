"""The array type, and checked conversion of what users pass."""

import math
import os
from datetime import timedelta
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import SarfemError

Array = NDArray[Any]


def floats(values: ArrayLike, name: str) -> Array:
    """A float copy of `values`. Durations are in seconds, and masked entries NaN."""
    try:
        array = np.ma.array(values) if _is_masked(values) else np.asarray(values)
        if array.dtype.kind == "O" and array.size and all(isinstance(item, timedelta) for item in array.flat):
            array = array.astype("timedelta64[us]")
        if array.dtype.kind in "cM" or values is None:
            raise TypeError("subtract the start from dates" if array.dtype.kind == "M" else "they are not")
        seconds = array / np.timedelta64(1, "s") if array.dtype.kind == "m" else array
        return np.array(np.ma.filled(seconds.astype(float), np.nan))
    except (TypeError, ValueError) as error:
        raise SarfemError(f"{name} must be an array of real numbers ({error}).") from None


def _is_masked(values: object) -> bool:
    return np.ma.isMA(values) or (isinstance(values, list | tuple) and any(map(np.ma.isMA, values[:1000])))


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


def path_of(value: object, name: str) -> Path:
    """With ~ for the home folder."""
    if not isinstance(value, str | os.PathLike):
        raise SarfemError(f"{name} must be the path of a file or folder, but is of type {type(value).__name__}.")
    return Path(os.path.expanduser(value))
