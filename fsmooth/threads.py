"""Work on several cores. NumPy and Arrow release the interpreter lock, so threads are enough."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_THREADS = min(CORES, 4)  # Each thread holds a block in memory.
_PREFIX = "fsmooth-worker"


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """NumPy and SciPy each bring a BLAS, and on small products their threads fight: a fit takes eight times as long."""
    with _blas_controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"):
        yield


@cache
def _blas_controller(scipy_is_loaded: bool) -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def in_order(function: Callable[[Item], Outcome], items: Iterable[Item]) -> Generator[Outcome, None, None]:
    """`map` on threads, a few items ahead of the consumer. Inside a worker it is a plain `map`."""
    lone = isinstance(items, list | tuple | range) and len(items) < 2
    if lone or _THREADS == 1 or threading.current_thread().name.startswith(_PREFIX):
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(_THREADS, _PREFIX)
    pending: deque[Future[Outcome]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > _THREADS + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
