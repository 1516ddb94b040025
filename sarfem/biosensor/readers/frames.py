"""Data frames of pandas and polars are read as their CSV would be. Neither library is imported."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from sarfem._base.errors import SarfemError


@contextmanager
def as_paths(given: Any) -> Iterator[Any]:
    """A frame's file, which lasts as long as the context; anything else as it is."""
    if not (hasattr(given, "write_csv") or hasattr(given, "to_csv")):
        yield given
        return
    text = _of_polars(given) if hasattr(given, "write_csv") else _of_pandas(given)
    with ExitStack() as stack:
        try:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sarfem-")), "DataFrame.csv")
            path.write_bytes(text.encode())
        except OSError as error:
            raise SarfemError(
                f"A DataFrame is read through a temporary file, which cannot be written ({error.strerror}). "
                "Make room in the temporary folder, or set TMPDIR to another."
            ) from None
        yield path


def _of_polars(frame: Any) -> str:
    durations = [name for name, kind in frame.schema.items() if str(kind).startswith("Duration")]
    frame = frame.with_columns(frame[name].dt.total_nanoseconds() / 1e9 for name in durations)
    return str(frame.rename({name: _in_seconds(name) for name in durations}).write_csv())


def _of_pandas(frame: Any) -> str:
    """An index may be the time. Row numbers are not: those of a whole frame, or what a filter has left of them."""
    index = frame.index
    counts_rows = index.name is None and (type(index).__name__ == "RangeIndex" or _is_filtered(frame))
    if index.dtype.kind == "m":
        frame = frame.set_axis(index.total_seconds()).rename_axis(_in_seconds(index.name or "time"))
    for name in [name for name, kind in frame.dtypes.items() if kind.kind == "m"] if frame.ndim == 2 else ():
        frame = frame.copy()
        frame[name] = frame[name].dt.total_seconds()
        frame = frame.rename(columns={name: _in_seconds(name)})
    return str(frame.to_csv(index=not counts_rows))


def _is_filtered(frame: Any) -> bool:
    """Whole numbers beside a first column that rises in step with them, as a clock does."""
    if frame.ndim < 2 or frame.index.dtype.kind not in "iu" or frame.dtypes.iloc[0].kind not in "iufm":
        return False
    first = frame.iloc[:, 0]
    steps = first.diff().iloc[1:] / frame.index.to_series().diff().iloc[1:].to_numpy()
    return bool(first.is_monotonic_increasing and len(steps) and steps.max() < 1.1 * steps.min())


def _in_seconds(name: object) -> str:
    """A duration has its own unit, whatever its title says."""
    return f"{str(name).split('(')[0].split('[')[0].strip()} (s)"
