"""A Dask cluster as an executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from sarfem._base.errors import SarfemError


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise SarfemError("--scheduler needs Dask; install sarfem with its extra: pip install '.[dask]'.") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SarfemError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Start one with `dask scheduler`, "
            "and workers with `dask worker ADDRESS`."
        ) from None
    with client:
        if not client.nthreads():
            print(
                f"The scheduler at {address} has no workers. Waiting for one: start it with `dask worker {address}`, "
                "or press Ctrl+C.",
                flush=True,
            )
        yield client.get_executor(pure=False)
