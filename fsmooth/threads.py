"""Work on several cores. NumPy and Arrow release the interpreter lock, so threads are enough."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_THREADS = min(CORES, 4)  # Each thread holds a block in memory.
_THREAD_NAME = "fsmooth-worker"


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result, None, None]:
    """Map on threads, a few items ahead of the consumer, and yield the results in order.

    Inside a worker thread it is a plain `map`.
    """
    is_single_item = isinstance(items, list | tuple | range) and len(items) < 2
    if is_single_item or _THREADS == 1 or threading.current_thread().name.startswith(_THREAD_NAME):
        yield from map(function, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pool = ThreadPoolExecutor(_THREADS, _THREAD_NAME)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > _THREADS + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def map_maybe_threaded(function: Callable[[Item], Result], items: Iterable[Item], threaded: bool) -> Iterator[Result]:
    """Map on threads if the items are large enough to pay for them, and otherwise in this thread."""
    if threaded:
        return thread_map(function, items)
    return map(function, items)
