"""The findings of a result as plain JSON values, and back. Each is a frozen dataclass of numbers, texts and tuples."""

import math
import types
import typing
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def plain(value: Any, open_below: float | None = 0.0) -> Any:
    """Infinity and NaN become None, and the open lower end of an interval becomes `open_below`."""
    if is_dataclass(value):
        entry = {field.name: plain(getattr(value, field.name), open_below) for field in fields(value)}
        for name, bounds in entry.items():
            if name.endswith("_interval") and bounds:
                bounds[0] = bounds[0] or open_below
        return entry
    if isinstance(value, tuple):
        return [plain(item, open_below) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not value < math.inf else value


def restored(kind: Any, value: Any) -> Any:
    """The inverse of `plain`, led by the annotation `kind`."""
    parts = typing.get_args(kind)
    if is_dataclass(value) or isinstance(value, np.ndarray):
        return value
    if isinstance(kind, types.UnionType):
        return None if value is None else restored(parts[0], value)
    if isinstance(kind, type) and is_dataclass(kind):
        kinds = typing.get_type_hints(kind)
        # An open lower end may be None too.
        ends = {name: [pair[0] or 0.0, pair[1]] for name, pair in value.items() if name.endswith("_interval") and pair}
        return kind(**{name: restored(kinds[name], item) for name, item in (value | ends).items()})
    if typing.get_origin(kind) is tuple:
        return tuple(math.inf if item is None else restored(parts[0], item) for item in value)
    return math.nan if value is None and kind is float else value
