"""What every denoising command does with its options: one input, or a batch."""

import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import IO, Any

import click
from click.core import ParameterSource

from fsmooth.cli import terminal
from fsmooth.cli.jobs import make_job, open_side_files
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.extensions import TABLE_FORMATS, format_to_write
from fsmooth.formats.target import is_stream, open_target
from fsmooth.methods.base import Method
from fsmooth.methods.catalogue import method_named
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.models.like import Like
from fsmooth.pipeline.run import run
from fsmooth.pipeline.write.delivery import Finished
from fsmooth.report import table
from fsmooth.report.document import to_json
from fsmooth.report.summary import page_summary
from fsmooth.report.warnings import merged_warnings
from fsmooth.report.words import short_list
from fsmooth.threads import CORES
from fsmooth.units import printable

_CHECK_FAILED = 3


def denoise(name: str, options: dict[str, Any]) -> None:
    inputs = options["inputs"] or ("-",)
    if sys.platform == "win32":
        inputs = expand_patterns(inputs)
    if options["like"]:
        like = Like.read(options["like"], name, _given_options(method_named(name), options))
        job = make_job(like.first_method, inputs[0], options, like)
    else:
        job = make_job(method_named(name).among(options), inputs[0], options)
    if options["output_dir"] is not None:
        _many(job, inputs, options)
    elif os.path.isdir(inputs[0]):
        raise DataError(f"{inputs[0]}: Is a directory; to smooth all that it holds, give --output-dir DIR")
    elif len(inputs) > 1:
        raise ParameterError(f"{len(inputs)} inputs need --output-dir DIR; for one input and its output, give -o")
    elif options["jobs"] or options["scheduler"]:
        raise ParameterError("-j and --scheduler apply to many inputs; give --output-dir DIR, or drop them")
    else:
        _one(job, options)


def _given_options(kind: type[Method], options: dict[str, Any]) -> dict[str, Any]:
    """Return the method's options that the command line has, even with their default values."""
    context = click.get_current_context()
    return {
        name: options[name] for name in kind.declared() if context.get_parameter_source(name) != ParameterSource.DEFAULT
    }


def expand_patterns(paths: tuple[str, ...]) -> tuple[str, ...]:
    """Expand `runs/*.csv`, which a shell on Windows does not. A path that exists, or matches nothing, stays."""
    from glob import glob

    expanded = []
    for path in paths:
        matches = [] if os.path.exists(path) else sorted(glob(path))
        expanded += matches or [path]
    return tuple(expanded)


def _one(job: Job, options: dict[str, Any]) -> None:
    with ExitStack() as cleanup:
        files = open_side_files(cleanup, options, [job.input], [job.writing.output])

        def finish(finished: Finished) -> None:
            if "report" in files:
                files["report"].write(to_json(finished.report))
            _write_tables(files, options, [finished.report])
            if "periodogram" in files:
                from fsmooth.pipeline.tools.small_tables import write_by_series

                format_ = format_to_write(options["periodogram"], None, TABLE_FORMATS)
                write_by_series(files["periodogram"], finished.periodograms, format_)
            if finished.repairs:
                finished.repairs.write(files["repairs"], format_to_write(options["repairs"], None, TABLE_FORMATS))
            if finished.model and not finished.report["failed_checks"]:
                from fsmooth.pipeline.models import model

                files["save_model"] = cleanup.enter_context(open_target(options["save_model"]))
                files["save_model"].write(model.to_json(finished.model))
            if finished.page:
                from fsmooth.report.page.render import render

                summary, figures = page_summary(finished.report)
                files["plot"].write(render(finished.page, summary, finished.report, figures))
            elif "plot" in files:
                terminal.write_plot(finished.chart or [], options["plot"], files["plot"])
            for file in files.values():
                file.flush()

        shares_screen = is_stream(job.writing.output) and os.isatty(1)
        with terminal.progress(job.method.name, not (options["quiet"] or shares_screen)) as progress:
            report, chart, *_ = run(job, progress, finish, CORES)
    if options["plot"] == "-":
        terminal.write_plot(chart or [], None, None)
    if not options["quiet"]:
        terminal.show_report(report, options["verbose"])
    source = f"{job.input}: " if options["quiet"] and job.input != "-" else ""  # Otherwise the summary has named it.
    for warning in merged_warnings(report):
        terminal.warn(source + warning)
    if _report_failed_checks(report):
        click.get_current_context().exit(_CHECK_FAILED)


def _report_failed_checks(report: dict[str, Any]) -> bool:
    """Print them, and return whether there are any."""
    if failures := report["failed_checks"]:
        source = "" if report["input"] == "-" else f"{report['input']}: "
        terminal.warn(f"{source}a check failed: {short_list(failures, '; ', 3)}", "error")
    return bool(failures)


def _write_tables(files: Mapping[str, IO[bytes]], options: dict[str, Any], reports: Sequence[dict[str, Any]]) -> None:
    """Write the tables that have rows from every input."""

    def write(name: str, rows: list[dict[str, Any]], names: list[str]) -> None:
        from fsmooth.pipeline.tools.small_tables import write_rows

        write_rows(files[name], rows, names, format_to_write(options[name], None, TABLE_FORMATS))

    if "report_table" in files:
        rows = [row for report in reports for row in table.report_rows(report)]
        write("report_table", rows, table.column_names(rows))
    if "components" in files:
        from fsmooth.methods.harmonics.components import COMPONENT_KEYS, OPTIONAL_KEYS

        rows = [
            tone | {"signal": signal["name"], "group": signal["group"], "input": report["input"]}
            for report in reports
            for signal in report["signals"]
            for tone in signal["details"].get("components", ())
        ]
        names = [*COMPONENT_KEYS, "signal", "group", *(key for key in OPTIONAL_KEYS if any(key in row for row in rows))]
        write("components", rows, [*names, "input"] if options["output_dir"] else names)


def _many(job: Job, inputs: tuple[str, ...], options: dict[str, Any]) -> None:
    from fsmooth.pipeline import batch

    jobs = batch.plan(job, inputs, options["output_dir"])
    os.makedirs(options["output_dir"], exist_ok=True)
    failures = 0
    rejected = 0
    kept_reports = []
    with ExitStack() as cleanup:
        files = open_side_files(
            cleanup, options, [planned.input for planned in jobs], [planned.writing.output for planned in jobs]
        )
        reports = cleanup.enter_context(
            batch.started(jobs, options["jobs"] or CORES, options["scheduler"], terminal.warn)
        )
        progress = cleanup.enter_context(terminal.progress(f"{len(jobs)} inputs", not options["quiet"]))
        for done, report in enumerate(reports, 1):
            if "error" in report:
                failures += 1
                terminal.warn(report["error"], "error")
            for warning in merged_warnings(report):
                terminal.warn(f"{report['input']}: {warning}")
            rejected += _report_failed_checks(report)
            if "report" in files:
                files["report"].write(to_json(report, one_line=True))
            if files.keys() - {"report"}:
                kept_reports.append(report)
            progress(done / len(jobs))
        _write_tables(files, options, kept_reports)
    if not options["quiet"]:
        click.echo(
            printable(f"{len(jobs) - failures - rejected} of {len(jobs)} inputs written to {options['output_dir']}"),
            err=True,
        )
    click.get_current_context().exit(1 if failures else _CHECK_FAILED if rejected else 0)
