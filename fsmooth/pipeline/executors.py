"""Where the jobs of a batch run: in worker processes, or on a Dask cluster."""

import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from fsmooth import __version__
from fsmooth.errors import DataError, import_extra
from fsmooth.formats.target import discard_partials

Submit = Callable[[Callable[[], Any]], Future[Any]]
_PATIENCE, _REMINDER = 2, 60  # Seconds.


@contextmanager
def processes(workers: int, outputs: Sequence[str]) -> Iterator[Submit]:
    import multiprocessing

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
