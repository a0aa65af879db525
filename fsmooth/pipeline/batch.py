"""Many inputs in one call, in worker processes or on a Dask cluster. Only the executor differs."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from fsmooth.engine.linear.lapack import single_threaded_blas
from fsmooth.errors import DataError, ParameterError, describe
from fsmooth.formats.extensions import named_format, stem
from fsmooth.formats.folders import data_files
from fsmooth.formats.target import discard_partials, is_same_file, keep_backup
from fsmooth.pipeline.cluster import cluster
from fsmooth.pipeline.executors import Submit, processes
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.run import run
from fsmooth.pipeline.write.delivery import Finished
from fsmooth.report import document


def plan(job: Job, inputs: Sequence[str], folder: str) -> list[Job]:
    """Return one job for each input. No output may be shared, or overwrite another job's input."""
    jobs = []
    job = replace(job, running=replace(job.running, output_dir=None, quiet=True))
    input_by_name: dict[str, str] = {}
    named = list(_named_inputs(inputs, [folder, *job.running.side_files.values()]))
    inputs = [path for path, _ in named]
    for path, subfolder in named:
        name = os.path.join(subfolder, _output_name(path, job.writing.to))
        output = os.path.join(folder, name)
        if other := input_by_name.get(name.casefold()):
            raise ParameterError(f"{other} and {path} would both be written to {output}; run them separately")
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


def _named_inputs(inputs: Sequence[str], written: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield each file, with the folder that it keeps in the output. Of several folders, each keeps its own name too."""
    skipped = {os.path.realpath(path) for path in written}
    has_several = sum(map(os.path.isdir, inputs)) > 1
    for given in inputs:
        if not os.path.isdir(given):
            yield given, ""
            continue
        paths = list(data_files(given, skipped))
        if not paths:
            raise DataError(f"{given}: the folder holds no table and no recording")
        top = os.path.basename(os.path.abspath(given)) if has_several else ""
        yield from ((path, os.path.join(top, os.path.dirname(os.path.relpath(path, given)))) for path in paths)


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

    def keep_original(finished: Finished) -> None:
        if is_same_file(job.input, job.writing.output) and not finished.report["failed_checks"]:
            backup = os.path.basename(keep_backup(job.writing.output))
            finished.report["warnings"].append(f"it was replaced by its result; the original is kept as {backup}")

    try:
        os.makedirs(os.path.dirname(job.writing.output), exist_ok=True)
        return run(job, before_commit=keep_original).report | {"input": name}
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
    try:
        if scheduler:
            with cluster(scheduler, warn) as submit:
                yield map(_collect, [_submit(submit, job) for job in jobs], jobs)
        else:
            with closing(_run_in_processes(jobs, min(workers, len(jobs)), outputs)) as reports:
                yield reports
    finally:
        discard_partials(outputs)


def _run_in_processes(jobs: Sequence[Job], workers: int, outputs: list[str]) -> Generator[dict[str, Any], None, None]:
    """Yield the reports in order. A worker that is killed breaks its whole pool, and it is not known which job it had.

    So the first job without a report is then run in a process of its own, and the later ones in a new pool.
    """
    inputs_before = [_file_identity(job.input) for job in jobs]
    futures: dict[int, Future[dict[str, Any]]] = {}

    def needs_run(index: int) -> bool:
        """An input that was replaced by its own output must not be smoothed twice."""
        if index not in futures:
            return True
        return _was_lost(futures[index]) and _file_identity(jobs[index].input) == inputs_before[index]

    done = 0
    while done < len(jobs):
        with processes(workers, outputs) as submit:
            futures |= {index: _submit(submit, jobs[index]) for index in range(done, len(jobs)) if needs_run(index)}
            while done < len(jobs) and not _was_lost(futures[done]):
                yield _collect(futures[done], jobs[done])
                done += 1
        if done < len(jobs):
            if needs_run(done):
                with processes(1, outputs) as submit:
                    futures[done] = _submit(submit, jobs[done])
                    futures[done].exception()  # Wait here, so that an interrupt ends the worker.
            yield _collect(futures[done], jobs[done])
            done += 1


def _submit(submit: Submit, job: Job) -> Future[dict[str, Any]]:
    try:
        return submit(partial(attempt, _absolute(job), job.input))
    except BrokenExecutor as error:
        future: Future[dict[str, Any]] = Future()
        future.set_exception(error)
        return future


def _was_lost(future: Future[dict[str, Any]]) -> bool:
    """Wait for a job, and test whether its pool broke first."""
    return isinstance(future.exception(), BrokenExecutor)


def _file_identity(path: str) -> int | None:
    """Return the number of the file that a path leads to. It changes when an output replaces that file."""
    try:
        return os.stat(path).st_ino
    except OSError:
        return None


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
