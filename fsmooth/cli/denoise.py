"""What every denoising command does with its options: one input, or a batch."""

import os
import sys
from contextlib import ExitStack
from typing import IO, Any

import click

from fsmooth.cli import terminal
from fsmooth.cli.jobs import make_job, open_side_files
from fsmooth.errors import ParameterError
from fsmooth.formats.extensions import TABLE_FORMATS, format_to_write
from fsmooth.formats.target import is_stream
from fsmooth.methods.catalogue import method_named
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.run import run
from fsmooth.pipeline.write.delivery import Finished
from fsmooth.report.document import to_json
from fsmooth.report.summary import summary_lines
from fsmooth.report.warnings import merged_warnings
from fsmooth.threads import CORES
from fsmooth.units import printable


def denoise(name: str, options: dict[str, Any]) -> None:
    inputs = options["inputs"] or ("-",)
    if sys.platform == "win32":
        inputs = expand_patterns(inputs)
    job = make_job(method_named(name).among(options), inputs[0], options)
    if options["output_dir"] is not None:
        _many(job, inputs, options)
    elif len(inputs) > 1:
        raise ParameterError(f"{len(inputs)} inputs need --output-dir DIR; for one input and its output, give -o")
    elif options["jobs"] or options["scheduler"]:
        raise ParameterError("-j and --scheduler apply to many inputs; give --output-dir DIR, or drop them")
    else:
        _one(job, options)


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
            if "components" in files:
                _write_components(files["components"], finished.report, options["components"])
            if finished.page:
                from fsmooth.report.page.render import render

                summary = "\n".join(summary_lines(finished.report, verbose=True))
                files["plot"].write(render(finished.page, summary, finished.report))
            elif "plot" in files:
                terminal.write_plot(finished.chart or [], options["plot"], files["plot"])
            for file in files.values():
                file.flush()

        shares_screen = is_stream(job.writing.output) and os.isatty(1)
        with terminal.progress(job.method.name, not (options["quiet"] or shares_screen)) as progress:
            report, chart, _ = run(job, progress, finish, CORES)
    if options["plot"] == "-":
        terminal.write_plot(chart or [], None, None)
    if not options["quiet"]:
        terminal.show_report(report, options["verbose"])
    source = f"{job.input}: " if options["quiet"] and job.input != "-" else ""  # Otherwise the summary has named it.
    for warning in merged_warnings(report):
        terminal.warn(source + warning)


def _write_components(stream: IO[bytes], report: dict[str, Any], path: str) -> None:
    from fsmooth.methods.harmonics.components import COMPONENT_KEYS
    from fsmooth.pipeline.tools.small_tables import write_rows

    rows = [
        tone | {"signal": signal["name"], "group": signal["group"]}
        for signal in report["signals"]
        for tone in signal["details"].get("components", ())
    ]
    write_rows(stream, rows, [*COMPONENT_KEYS, "signal", "group"], format_to_write(path, None, TABLE_FORMATS))


def _many(job: Job, inputs: tuple[str, ...], options: dict[str, Any]) -> None:
    from fsmooth.pipeline import batch

    jobs = batch.plan(job, inputs, options["output_dir"])
    os.makedirs(options["output_dir"], exist_ok=True)
    failures = 0
    with ExitStack() as cleanup:
        files = open_side_files(cleanup, options, inputs, [planned.writing.output for planned in jobs])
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
            if "report" in files:
                files["report"].write(to_json(report, one_line=True))
            progress(done / len(jobs))
    if not options["quiet"]:
        click.echo(
            printable(f"{len(jobs) - failures} of {len(jobs)} inputs written to {options['output_dir']}"), err=True
        )
    click.get_current_context().exit(1 if failures else 0)
