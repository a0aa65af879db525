"""Where the jobs of a batch, or the series of a table, run: in worker processes, or on a Dask cluster."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from fsmooth import __version__
from fsmooth.errors import DataError, import_extra
from fsmooth.formats.target import discard_partials

Submit = Callable[[Callable[[], Any]], Future[Any]]
Outcome = TypeVar("Outcome")
_PATIENCE, _REMINDER = 2, 60  # Seconds.
_WORTH_SHARING = 0.4  # Seconds of work that pay for starting processes.


@contextmanager
def processes(workers: int, outputs: Sequence[str]) -> Iterator[Submit]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    executor = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(outputs,))
    try:
        yield executor.submit
    except BaseException:
        executor.shutdown(wait=False, cancel_futures=True)
        for child in multiprocessing.active_children():
            child.terminate()
            child.join()
        raise
    executor.shutdown()


def shared_out(tasks: Sequence[Callable[[], Outcome]], workers: int) -> Generator[Outcome, None, None]:
    """Their results, in order. They run here until their pace shows that the rest are worth sharing."""
    start, done = time.perf_counter(), 0
    while (left := len(tasks) - done) and (
        left < 2 or (time.perf_counter() - start) * left <= _WORTH_SHARING * done or not done
    ):
        yield tasks[done]()
        done += 1
    size = left // (32 * workers) + 1
    parts: list[Callable[[], list[Outcome]]] = [
        partial(_each, tasks[first : first + size]) for first in range(done, len(tasks), size)
    ]
    with ExitStack() as cleanup:
        try:
            submit = cleanup.enter_context(processes(min(workers, left), ())) if parts else None
            parts = [submit(part).result for part in parts] if submit else []
        except (OSError, NotImplementedError):  # The system gives no more processes, or has no semaphores.
            pass
        for part in parts:
            yield from part()


def _each(tasks: Sequence[Callable[[], Outcome]]) -> list[Outcome]:
    return [task() for task in tasks]


def _start_worker(outputs: Sequence[str]) -> None:
    import multiprocessing

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            discard_partials(outputs)
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears the interrupt, and ends its workers.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def cluster(address: str, warn: Callable[[str], None]) -> Iterator[Submit]:
    """It waits for workers, since a cluster may start them on demand, and says so."""
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise DataError(f"no Dask scheduler answers at {address}; start one, or correct --scheduler") from error
    finished = threading.Event()

    def watch() -> None:
        pause = _PATIENCE
        with suppress(Exception):  # A lost scheduler fails the jobs, which reports it.
            while not finished.wait(pause):
                pause = _PATIENCE if client.nthreads() else _REMINDER
                if pause == _REMINDER:
                    warn(f"the scheduler at {address} has no worker; waiting for one (dask worker {address})")

    with client:
        threading.Thread(target=watch, daemon=True).start()
        submit = partial(client.get_executor(pure=False).submit, _opener(__version__))
        try:
            yield lambda work: submit(pickle.dumps(work))
        finally:
            finished.set()


def _opener(version: str) -> Callable[[bytes], Any]:
    """A function that travels by value: the scheduler needs no fsmooth, and a worker can say that it has none."""

    def open_and_run(work: bytes) -> Any:
        try:
            found = __import__("fsmooth").__version__
        except (ImportError, AttributeError):
            found = None
        if found != version:
            has = f"fsmooth {found}" if found else "no fsmooth"
            raise ImportError(f"its worker has {has}; install {version} on every worker")
        return pickle.loads(work)()

    return open_and_run
