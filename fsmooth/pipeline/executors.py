"""Where the series of a table, or the jobs of a batch, run: on threads, or in worker processes."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from operator import call
from typing import TYPE_CHECKING, Any, TypeVar

from fsmooth.formats.target import discard_partials
from fsmooth.threads import thread_map

if TYPE_CHECKING:
    from concurrent.futures import Future

Result = TypeVar("Result")
Submit = Callable[[Callable[[], Any]], "Future[Any]"]
TaskRunner = Callable[[Sequence[Callable[[], Any]]], Generator[Any, None, None]]
"""Runs tasks, and yields their results in order."""

_MAX_SAMPLES_FOR_PROCESSES = 2**15
_MAX_UNTHREADED_SAMPLES = 4096
_SECONDS_WORTH_PROCESSES = 0.4
_BATCHES_PER_WORKER = 32
_MAX_WINDOWS_WORKERS = 61  # Cited: the limit of `ProcessPoolExecutor` there.


def task_runner(samples_per_task: float, workers: int) -> TaskRunner:
    """Long series share threads. Short ones spend their time in the interpreter, so only processes can help them."""

    def run(tasks: Sequence[Callable[[], Result]]) -> Generator[Result, None, None]:
        if workers > 1 and samples_per_task <= _MAX_SAMPLES_FOR_PROCESSES and len(tasks) > 2:
            return run_in_processes(tasks, workers)
        if samples_per_task > _MAX_UNTHREADED_SAMPLES:
            return thread_map(call, tasks)
        return (task() for task in tasks)

    return run


@contextmanager
def processes(workers: int, outputs: Sequence[str]) -> Iterator[Submit]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    if sys.platform == "win32":
        workers = min(workers, _MAX_WINDOWS_WORKERS)
    context = multiprocessing.get_context(_start_method())
    executor = ProcessPoolExecutor(workers, mp_context=context, initializer=_start_worker, initargs=(outputs,))

    def submit(task: Callable[[], Any]) -> "Future[Any]":
        """This may fork. A new worker would lose a SIGTERM that came before it was ready, so the signal waits."""
        _hold_termination(True)
        try:
            return executor.submit(task)
        finally:
            _hold_termination(False)

    try:
        yield submit
    except BaseException:
        executor.shutdown(wait=False, cancel_futures=True)
        for child in multiprocessing.active_children():
            child.terminate()
            child.join()
        raise
    executor.shutdown()


def _start_method() -> str:
    """A fork saves each worker its imports. But it is safe only while this process has one thread, of any library."""
    with suppress(OSError):
        if sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1:
            return "fork"
    return "spawn"


def run_in_processes(tasks: Sequence[Callable[[], Result]], workers: int) -> Generator[Result, None, None]:
    """The tasks run here, until their pace shows that the rest are worth starting processes for."""
    start = time.perf_counter()
    for done, task in enumerate(tasks, 1):
        yield task()
        remaining = len(tasks) - done
        if remaining > 1 and (time.perf_counter() - start) / done * remaining > _SECONDS_WORTH_PROCESSES:
            yield from _run_in_batches(tasks[done:], workers)
            return


def _run_in_batches(tasks: Sequence[Callable[[], Result]], workers: int) -> Iterator[Result]:
    size = len(tasks) // (_BATCHES_PER_WORKER * workers) + 1
    batches: list[Callable[[], list[Result]]] = [
        partial(_run_all, tasks[first : first + size]) for first in range(0, len(tasks), size)
    ]
    with ExitStack() as cleanup:
        try:
            submit = cleanup.enter_context(processes(min(workers, len(tasks)), ()))
            batches = [partial(_result_or_rerun, submit(batch), batch) for batch in batches]
        except (OSError, NotImplementedError):  # The system gives no more processes, or has no semaphores.
            pass
        for batch in batches:
            yield from batch()


def _result_or_rerun(future: "Future[list[Result]]", batch: Callable[[], list[Result]]) -> list[Result]:
    """If a worker was killed, its pool is broken, and the work that is left runs here."""
    from concurrent.futures import BrokenExecutor

    try:
        return future.result()
    except BrokenExecutor:
        return batch()


def _run_all(tasks: Sequence[Callable[[], Result]]) -> list[Result]:
    return [task() for task in tasks]


def _hold_termination(is_held: bool) -> None:
    """Block or unblock SIGTERM in this thread, and so in any process that it forks."""
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK if is_held else signal.SIG_UNBLOCK, [signal.SIGTERM])


def _start_worker(outputs: Sequence[str]) -> None:
    import multiprocessing

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            try:
                discard_partials(outputs)
            finally:
                os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears the interrupt, and ends its workers.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _hold_termination(False)
    threading.Thread(target=end_with_parent, daemon=True).start()
