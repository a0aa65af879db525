"""Write the tables of `inspect`, `compare`, `evaluate` and `response`."""

from contextlib import ExitStack
from typing import Any, cast

import click

from fsmooth.cli import terminal
from fsmooth.cli.jobs import make_job, open_side_files
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.extensions import TABLE_FORMATS, format_to_write
from fsmooth.formats.target import identity, is_stream, open_target
from fsmooth.methods.catalogue import method_named
from fsmooth.methods.tunable import HasResponse, Tunable
from fsmooth.options.writing import OutputRequest
from fsmooth.pipeline.models.model import load_model
from fsmooth.pipeline.tools import response
from fsmooth.pipeline.tools.compare import compare
from fsmooth.pipeline.tools.evaluate import evaluate
from fsmooth.pipeline.tools.inspect import inspect
from fsmooth.pipeline.tools.small_tables import write_columns, write_rows
from fsmooth.report.document import to_json
from fsmooth.report.page.render import render
from fsmooth.report.reading import describe_inspection
from fsmooth.report.words import aligned, format_value
from fsmooth.units import printable

_HEADINGS = {
    "rmse": "RMS error",
    "gain_db": "gain, dB",
    "estimated_rmse": "est. error",
    "residual_rmse": "RMS removed",
    "degrees_of_freedom": "DOF",
}


def show_inspection(path: str, options: dict[str, Any]) -> None:
    with ExitStack() as cleanup:
        job = make_job(method_named("spline")(), path, options)
        files = open_side_files(cleanup, options, [path], [] if options["report"] == "-" else ["-"])
        report = inspect(job)
        if "report" in files:
            files["report"].write(to_json(report))
    if options["report"] != "-":
        click.echo("\n".join(map(printable, describe_inspection(report))))
    for warning in report["warnings"]:
        terminal.warn(warning)


def show_comparison(path: str, sweep: str | None, edges: str | None, options: dict[str, Any]) -> None:
    output = options["output"] or "-"
    format_ = format_to_write(output, options["to"], TABLE_FORMATS)
    job = make_job(method_named("spline")(), path, options | {"to": None, "output": None})
    if not is_stream(output) and identity(output) == identity(path, is_input=True):
        raise ParameterError(f"the ranking would overwrite the input {output}; give -o another name")
    with ExitStack() as cleanup:
        files = open_side_files(cleanup, options, [path], [output])
        stream = cleanup.enter_context(open_target(output))
        with terminal.progress("compare", not options["quiet"]) as progress:
            rows, report, chart, page = compare(job, sweep, edges, progress)
        if not rows:
            raise DataError("there are no values to compare the methods on; choose another column with -c")
        if stream.isatty() and not options["to"]:
            _print_table(rows)
        else:
            write_rows(stream, rows, list(rows[0]), format_)
        if "report" in files:
            files["report"].write(to_json(report))
        if page:
            files["plot"].write(render(page, "\n".join([_basis(report), "", *aligned(_cells(rows))]), report))
        elif options["plot"]:
            terminal.write_plot(chart, options["plot"], files.get("plot"))
    if not options["quiet"]:
        click.echo(_basis(report), err=True)
    for warning in report["warnings"]:
        terminal.warn(warning if path == "-" else f"{path}: {warning}")


def _basis(report: dict[str, Any]) -> str:
    if report["ranked_by"] == "rmse":
        return "ranked by true error"
    return "ranked by a rough estimate of the error; --reference-column or --reference gives the true one"


def _cells(rows: list[dict[str, Any]]) -> list[list[str]]:
    """Return the ranking as text, with a row of headings first."""
    names = [name for name in rows[0] if name != "command" and any(row[name] is not None for row in rows)]
    headings = [_HEADINGS.get(name, name) for name in names]
    return [headings, *([printable(format_value(row[name])) for name in names] for row in rows)]


def _print_table(rows: list[dict[str, Any]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    headings, *cells = _cells(rows)
    table = Table(*headings, box=None)
    for row, texts in zip(rows, cells):
        table.add_row(*map(Text, texts), style="bold" if row["rank"] == 1 else None)
    console = Console()
    console.print(table)
    for row in rows:
        if row["rank"] == 1:
            console.print(Text(printable(f"best: {row['command']}")), soft_wrap=True)


def show_response(name: str, options: dict[str, Any]) -> None:
    wave = options["wave"]
    period = options["period"]
    output = options["output"] or "-"
    format_ = format_to_write(output, options["to"], TABLE_FORMATS)
    if terminal.plot_format(options["plot"]) == "html":
        raise ParameterError("the interactive page shows data, and a response has none; give --plot response.png")
    if wave and (options["impulse"] or period is None):
        raise ParameterError("--wave needs the wave's --period, and does not go with --impulse")
    # With a wave, --period is the wave's; it sets the strength too only through --reduction.
    method_options = options | {"period": None} if wave and options.get("reduction") is None else options
    method = cast(HasResponse, method_named(name).among(method_options))
    if period is not None and not (wave or isinstance(method, Tunable)):
        raise ParameterError("--period is that of a --wave here; give one, or drop it")
    samples = response.blank_record(method, options["samples"], options["rate"])
    if wave:
        columns, panel = response.wave_response(method, samples, wave, period)
    elif options["impulse"]:
        columns, panel = response.impulse_response(method, samples)
    else:
        columns, panel = response.frequency_response(method, samples)
    with ExitStack() as cleanup:
        files = open_side_files(cleanup, options, [], [output])
        write_columns(cleanup.enter_context(open_target(output)), columns, format_)
        if options["plot"]:
            terminal.write_plot([[panel]], options["plot"], files.get("plot"))


def show_evaluation(path: str, options: dict[str, Any]) -> None:
    at = options["at"]
    output = options["output"] or "-"
    request = OutputRequest.among(options)
    if at and (request.step is not None or request.extend is not None):
        raise ParameterError("--at gives the times, so it does not go with --step or --extend; drop one")
    if at == path == "-":
        raise ParameterError("only one of the model and --at can be standard input; give a file")
    if not is_stream(output) and identity(output) == identity(path, is_input=True):
        raise ParameterError(f"the values would overwrite the model {output}; give -o another name")
    format_ = format_to_write(output, options["to"], TABLE_FORMATS)
    with ExitStack() as cleanup:
        open_side_files(cleanup, {}, [path, *filter(None, [at])], [output])
        columns, warnings = evaluate(load_model(path), at, request, is_typed=format_ not in (None, "csv", "tsv"))
        write_columns(cleanup.enter_context(open_target(output)), columns, format_)
    for warning in warnings:
        terminal.warn(warning)
