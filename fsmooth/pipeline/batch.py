"""Many inputs in one call, in worker processes or on a Dask cluster. Only the executor differs."""

import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from fsmooth.errors import DataError, ParameterError, describe, import_extra
from fsmooth.formats.target import discard_partials, extension
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.run import run
from fsmooth.report import document
from fsmooth.threads import single_threaded_blas


def plan(job: Job, inputs: Sequence[str], folder: str) -> list[Job]:
    """One job for each input. Two inputs may not share an output."""
    jobs, taken = [], dict[str, str]()
    for path in inputs:
        if path == "-":
            raise ParameterError("--output-dir names outputs after their inputs; for standard input give -o")
        name = os.path.basename(path)
        if suffix := job.writing.to or "csv" * (extension(name) == "xlsx"):
            name = f"{os.path.splitext(name.removesuffix('.gz'))[0]}.{suffix}"
        if name.casefold() in taken:
            raise ParameterError(
                f"{taken[name.casefold()]} and {path} would both be written to {os.path.join(folder, name)}; "
                "run them apart"
            )
        taken[name.casefold()] = path
        jobs.append(replace(job, input=path, writing=replace(job.writing, output=os.path.join(folder, name))))
    sources = {os.path.realpath(path): path for path in inputs}
    for own in jobs:
        if (other := sources.get(os.path.realpath(own.writing.output), own.input)) != own.input:
            raise ParameterError(
                f"the output for {own.input} would overwrite the input {other}; give another --output-dir"
            )
    return jobs


@single_threaded_blas()
def attempt(job: Job, name: str) -> dict[str, Any]:
    """The job's report under `name`, or the record of its failure."""
    try:
        return run(job).report | {"input": name}
    except Exception as error:
        message = describe(error).replace(job.input, name, 1)
        return document.failure(name, message if message.startswith(name) else f"{name}: {message}")


@contextmanager
def started(jobs: Sequence[Job], workers: int, scheduler: str | None) -> Iterator[Iterator[dict[str, Any]]]:
    """Start the jobs, and give their reports in order. Leaving early stops them."""
    if scheduler is None and min(workers, len(jobs)) == 1:
        yield (attempt(job, job.input) for job in jobs)
        return
    try:
        with _cluster(scheduler) if scheduler else _processes(min(workers, len(jobs))) as executor:
            futures = [executor.submit(attempt, _absolute(job), job.input) for job in jobs]
            yield map(_collect, futures, jobs)
    finally:
        discard_partials([job.writing.output for job in jobs])


def _collect(future: Future[dict[str, Any]], job: Job) -> dict[str, Any]:
    try:
        return future.result()
    except Exception as error:
        return document.failure(job.input, f"{job.input}: its worker was lost ({type(error).__name__}); run it again")


def _absolute(job: Job) -> Job:
    """A worker of a cluster has a working folder of its own."""
    files: dict[str, Any] = {name: os.path.abspath(path) for name, path in job.selection.files.items()}
    writing = replace(job.writing, output=os.path.abspath(job.writing.output))
    return replace(job, input=os.path.abspath(job.input), writing=writing, selection=replace(job.selection, **files))


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears the interrupt, and ends its workers.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def _processes(workers: int) -> Iterator[Executor]:
    import multiprocessing

    executor = ProcessPoolExecutor(workers, initializer=_start_worker)
    try:
        yield executor
    except BaseException:
        executor.shutdown(wait=False, cancel_futures=True)
        for child in multiprocessing.active_children():
            child.terminate()
            child.join()
        raise
    executor.shutdown()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise DataError(f"no Dask scheduler answers at {address}; start one, or correct --scheduler") from error
    with client:
        yield client.get_executor(pure=False)
