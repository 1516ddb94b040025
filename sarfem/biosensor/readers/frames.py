"""Data frames of pandas and polars are read as their CSV would be. Neither library is imported."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def as_paths(given: Any) -> Iterator[Any]:
    """A frame's file, which lasts as long as the context; anything else as it is."""
    if hasattr(given, "write_csv"):
        text = given.write_csv()
    elif hasattr(given, "to_csv"):
        # An index may be the time; a plain count of the rows is not.
        counts_rows = type(given.index).__name__ == "RangeIndex" and given.index.name is None
        text = given.to_csv(index=not counts_rows)
    else:
        yield given
        return
    with tempfile.TemporaryDirectory(prefix="sarfem-") as folder:
        path = Path(folder, "DataFrame.csv")
        path.write_bytes(text.encode())
        yield path
