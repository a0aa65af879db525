"""Many inputs in one call, in worker processes or on a Dask cluster. Only the executor differs."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from fsmooth.errors import ParameterError, describe
from fsmooth.formats.extensions import named_format, stem
from fsmooth.formats.target import discard_partials
from fsmooth.pipeline import executors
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
        if suffix := job.writing.to or "csv" * (named_format(name) in ("xlsx", "xlsm")):
            name = f"{stem(name)}.{suffix}"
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
def started(
    jobs: Sequence[Job], workers: int, scheduler: str | None, warn: Callable[[str], None]
) -> Iterator[Iterator[dict[str, Any]]]:
    """Start the jobs, and give their reports in order. Leaving early stops them."""
    if scheduler is None and min(workers, len(jobs)) == 1:
        yield (attempt(job, job.input) for job in jobs)
        return
    outputs = [job.writing.output for job in jobs]
    pool = executors.cluster(scheduler, warn) if scheduler else executors.processes(min(workers, len(jobs)), outputs)
    try:
        with pool as submit:
            futures = [submit(partial(attempt, _absolute(job), job.input)) for job in jobs]
            yield map(_collect, futures, jobs)
    finally:
        discard_partials(outputs)


def _collect(future: Future[dict[str, Any]], job: Job) -> dict[str, Any]:
    try:
        return future.result()
    except ImportError as error:
        return document.failure(job.input, f"{job.input}: {error}")
    except Exception as error:
        return document.failure(job.input, f"{job.input}: its worker was lost ({type(error).__name__}); run it again")


def _absolute(job: Job) -> Job:
    """A worker of a cluster has a working folder of its own."""
    files: dict[str, Any] = {name: _from_root(path) for name, path in job.selection.files.items()}
    writing = replace(job.writing, output=_from_root(job.writing.output))
    return replace(job, input=_from_root(job.input), writing=writing, selection=replace(job.selection, **files))


def _from_root(path: str) -> str:
    """`os.path.abspath` would cancel `link/..`, which leads elsewhere."""
    return os.path.join(os.getcwd(), path)
