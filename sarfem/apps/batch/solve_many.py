"""`solve` for a whole plate."""

import inspect
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from typing import Any

from sarfem._base.errors import SarfemError
from sarfem._base.hooks import Progress
from sarfem.biosensor.data.sensorgrams import Sensorgrams
from sarfem.biosensor.result import Result
from sarfem.biosensor.solving import solve

from .pool import run_jobs


def solve_many(
    series: Iterable[Sensorgrams],
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> list[Result | SarfemError]:
    """Solve many series, on all cores. Each result is what `solve` gives alone, whatever the order or the workers.

    Parameters
    ----------
    series : iterable of Sensorgrams
    workers : int, optional
        The number of processes; by default one for each core.
    executor : concurrent.futures.Executor, optional
        One of your own instead, such as Dask's ``client.get_executor()``.
    progress : callable, optional
        It is given a line of text for each finished series.
    **options
        Those of `solve`.

    Returns
    -------
    list
        A `Result` for each series, or the `SarfemError` of one that failed.

    Examples
    --------
    >>> [each.verdict for each in sarfem.solve_many([data], workers=1, paths=0)]
    ['measured']
    """
    if not isinstance(series, Iterable) or isinstance(series, str | dict):
        raise SarfemError(f"solve_many got a {type(series).__name__}; pass a list of Sensorgrams.")
    inspect.signature(solve).bind(None, **options)
    jobs = {index: partial(solve, data, **options) for index, data in enumerate(series)}
    outcomes: dict[int, Result | SarfemError] = {}
    for index, outcome in run_jobs(jobs, executor, workers):
        outcomes[index] = outcome
        if progress:
            status = f"failed: {outcome}" if isinstance(outcome, SarfemError) else "solved"
            progress(f"[{len(outcomes)}/{len(jobs)}] series {index} {status}")
    return [outcomes[index] for index in jobs]
