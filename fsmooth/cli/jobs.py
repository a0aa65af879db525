"""From parsed options to a job, and the files that are written beside its output."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from typing import IO, Any

import click

from fsmooth.cli.terminal import plot_format
from fsmooth.errors import ParameterError
from fsmooth.formats.extensions import TABLE_FORMATS, format_to_write
from fsmooth.formats.target import identity, is_stream, open_target
from fsmooth.methods.base import Method
from fsmooth.options.declare import flag
from fsmooth.options.reading import Selection, TableOptions
from fsmooth.options.running import RunOptions
from fsmooth.options.writing import OutputRequest, WriteOptions
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.models.like import Like


def make_job(method: Method, path: str, options: dict[str, Any], like: Like | None = None) -> Job:
    if path == "-" and os.isatty(0):
        context = click.get_current_context()
        click.echo(context.get_help(), err=True)
        context.exit(2)
    if [path, options["reference"], options.get("noise_sample")].count("-") > 1:
        raise ParameterError("only one of the input, --reference and --noise-sample can be standard input; give files")
    plot_format(options.get("plot"))
    return Job(
        method,
        path,
        TableOptions.among(options),
        Selection.among(options),
        OutputRequest.among(options),
        WriteOptions.among(options),
        RunOptions.among(options),
        like,
    )


def open_side_files(
    cleanup: ExitStack, options: dict[str, Any], inputs: Sequence[str], outputs: Sequence[str]
) -> dict[str, IO[bytes]]:
    """Open the report, the components and the plot before any work. None may overwrite another file of the run."""
    paths = RunOptions.among(options).side_files
    if paths.get("plot") == "-":  # That plot is drawn in the terminal.
        del paths["plot"]
    for name in paths.keys() - {"plot"}:
        format_to_write(paths[name], None, ("json", "jsonl") if name in ("report", "save_model") else TABLE_FORMATS)
    beside = [path for path in map(options.get, ("reference", "noise_sample", "like")) if path]
    _check_outputs(outputs, inputs, beside)
    _check_side_files(paths, [*inputs, *beside], outputs)
    paths.pop("save_model", None)  # That is an output, which a failed check leaves unwritten.
    return {name: cleanup.enter_context(open_target(path)) for name, path in paths.items()}


def _check_outputs(outputs: Sequence[str], inputs: Sequence[str], beside: Sequence[str]) -> None:
    """An output that has a name may replace its input, since it is written beside it first. A stream may not."""
    of_inputs = {identity(path, is_input=True) for path in inputs}
    of_others = {identity(path, is_input=True) for path in beside}
    for path in outputs:
        key = identity(path)
        if isinstance(key, str):
            continue
        if key in of_others:
            name = "standard output" if path == "-" else path
            raise ParameterError(f"the output would overwrite {name}, which is read beside the input; give another")
        if key in of_inputs and is_stream(path):
            raise ParameterError("standard output is the input file; redirect it elsewhere, or give -o")


def _check_side_files(side_files: dict[str, str], inputs: Sequence[str], outputs: Sequence[str]) -> None:
    """Only a device such as /dev/null may serve twice."""
    owners = {identity(path, is_input=True): "the input" for path in inputs}
    owners |= {identity(path): "the output" for path in outputs}
    for name, path in side_files.items():
        key = identity(path)
        owner = owners.setdefault(key, flag(name))
        is_device = path != "-" and isinstance(key, str) and is_stream(path)
        if owner != flag(name) and not is_device:
            raise ParameterError(f"{flag(name)} {path} is also {owner}; give it a file of its own")
