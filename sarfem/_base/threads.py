"""One BLAS thread while solving: on these small matrices more threads only cost time."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_limit = ExitStack()
_solves = 0


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread. The setting is process-wide, so of concurrent solves the last one out restores it."""
    _count(1)
    try:
        yield
    finally:
        _count(-1)


@contextmanager
def users_threads() -> Iterator[None]:
    """Leave `single_blas_thread` for a while, to call the user's own solver."""
    _count(-1)
    try:
        yield
    finally:
        _count(1)


def _count(change: int) -> None:
    global _solves
    with _lock:
        was_limited, _solves = _solves > 0, _solves + change
        if _solves > 0 and not was_limited:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        elif _solves <= 0:
            _limit.close()
