"""Independent jobs on several cores, where one that fails or kills its worker costs nothing but itself."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, as_completed, wait
from contextlib import suppress
from typing import Any, TypeVar

from sarfem._base.arrays import whole
from sarfem._base.errors import SarfemError

Key = TypeVar("Key")
T = TypeVar("T")

_IDLE_SECONDS = 20  # after which the workers of a killed program leave


def run_jobs(
    jobs: Mapping[Key, Callable[[], T]], executor: Executor | None, workers: int | None
) -> Iterator[tuple[Key, T | SarfemError]]:
    """Each job's result or error, as it finishes."""
    if executor is None:
        yield from _on_own_workers(jobs, None if workers is None else whole(workers, "workers", 1))
        return
    if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are of another kind
        yield from run_jobs(jobs, executor.get_executor(pure=False), workers)
        return
    if workers is not None or not callable(getattr(executor, "submit", None)):
        raise SarfemError("Pass either a number of workers, or an executor from concurrent.futures or Dask.")
    unfinished, futures = dict(jobs), {}
    try:
        with suppress(BrokenExecutor):
            for key, job in jobs.items():
                futures[executor.submit(attempt, job)] = key
        for future in as_completed(futures):
            if future.cancelled() or not isinstance(future.exception(), BrokenExecutor):
                del unfinished[futures[future]]
                yield futures.pop(future), _outcome(future)
    finally:
        for future in futures:
            future.cancel()
    # One death breaks a whole process pool, without telling whose job it was.
    yield from _on_own_workers(unfinished, None)


def _on_own_workers(jobs: Mapping[Key, Callable[[], T]], workers: int | None) -> Iterator[tuple[Key, T | SarfemError]]:
    """Each worker is a pool of its own. Unlike the standard pool, loky's needs no `__main__` guard in scripts."""
    import loky

    waiting, most = list(jobs)[::-1], workers or loky.cpu_count()
    idle: list[Any] = []
    running: dict[Future[Any], tuple[Key, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < most:
                worker = idle.pop() if idle else loky.ProcessPoolExecutor(1, timeout=_IDLE_SECONDS)
                with suppress(BrokenExecutor):  # it died while idle
                    future = worker.submit(attempt, jobs[waiting[-1]])
                    running[future] = waiting.pop(), worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, worker = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    worker.shutdown()
                else:
                    idle.append(worker)
                yield key, _outcome(future)
    finally:
        for worker in idle:
            worker.shutdown()
        for _, worker in running.values():
            worker.shutdown(kill_workers=True)


def attempt(job: Callable[[], T]) -> T | SarfemError:
    try:
        return job()
    except SarfemError as error:
        return error
    except Exception as error:
        return _unexpected(error)


def _outcome(future: Future[Any]) -> Any:
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            return SarfemError(
                "The worker was killed or died, perhaps for lack of memory. Run again, with fewer workers."
            )
        return _unexpected(error)


def _unexpected(error: BaseException) -> SarfemError:
    return SarfemError(f"Unexpected {type(error).__name__}: {error}. Solve this series alone to see where.")
