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
from fsmooth.pipeline.cluster import cluster
from fsmooth.pipeline.executors import processes
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.run import run
from fsmooth.report import document
from fsmooth.threads import single_threaded_blas


def plan(job: Job, inputs: Sequence[str], folder: str) -> list[Job]:
    """Return one job for each input. No output may be shared, or overwrite another job's input."""
    jobs = []
    input_by_name: dict[str, str] = {}
    for path in inputs:
        name = _output_name(path, job.writing.to)
        output = os.path.join(folder, name)
        if other := input_by_name.get(name.casefold()):
            raise ParameterError(f"{other} and {path} would both be written to {output}; run them apart")
        input_by_name[name.casefold()] = path
        jobs.append(replace(job, input=path, writing=replace(job.writing, output=output)))
    input_by_real_path = {os.path.realpath(path): path for path in inputs}
    for planned in jobs:
        other = input_by_real_path.get(os.path.realpath(planned.writing.output), planned.input)
        if other != planned.input:
            raise ParameterError(
                f"the output for {planned.input} would overwrite the input {other}; give another --output-dir"
            )
    return jobs


def _output_name(path: str, to: str | None) -> str:
    if path == "-":
        raise ParameterError("--output-dir names outputs after their inputs; for standard input give -o")
    name = os.path.basename(path)
    if to is None and named_format(name) in ("xlsx", "xlsm"):
        to = "csv"
    return f"{stem(name)}.{to}" if to else name


@single_threaded_blas()
def attempt(job: Job, name: str) -> dict[str, Any]:
    """Run the job. Return its report, or the record of its failure, with `name` as the input."""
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
    pool = cluster(scheduler, warn) if scheduler else processes(min(workers, len(jobs)), outputs)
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
