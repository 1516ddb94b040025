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
    """The setting is process-wide, so of several concurrent solves the last one out restores it."""
    global _solves
    with _lock:
        if not _solves:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            _solves -= 1
            if not _solves:
                _limit.close()
