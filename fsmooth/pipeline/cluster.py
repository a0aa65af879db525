"""Run the jobs of a batch on a Dask cluster."""

import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from fsmooth import __version__
from fsmooth.errors import DataError, import_extra
from fsmooth.pipeline.executors import Submit

_POLL_SECONDS = 2
_REMINDER_SECONDS = 60


@contextmanager
def cluster(address: str, warn: Callable[[str], None]) -> Iterator[Submit]:
    """A cluster may start its workers on demand, so this waits for them, and warns while there are none."""
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise DataError(f"no Dask scheduler answers at {address}; start one, or correct --scheduler") from error
    finished = threading.Event()

    def watch() -> None:
        pause = _POLL_SECONDS
        with suppress(Exception):  # A lost scheduler fails the jobs, which reports it.
            while not finished.wait(pause):
                pause = _POLL_SECONDS if client.nthreads() else _REMINDER_SECONDS
                if pause == _REMINDER_SECONDS:
                    warn(f"the scheduler at {address} has no worker; waiting for one (dask worker {address})")

    with client:
        threading.Thread(target=watch, daemon=True).start()
        submit = partial(client.get_executor(pure=False).submit, _portable_runner(__version__))
        try:
            yield lambda work: submit(pickle.dumps(work))
        finally:
            finished.set()


def _portable_runner(version: str) -> Callable[[bytes], Any]:
    """Return a function that is pickled by value. The scheduler then needs no fsmooth, and a worker can check."""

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
