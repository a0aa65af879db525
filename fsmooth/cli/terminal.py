"""What goes to standard error: the report, warnings, plots and progress."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any

import click

from fsmooth.errors import ParameterError, import_extra
from fsmooth.units import printable

if TYPE_CHECKING:
    from fsmooth.report.charts import Chart

_PLOT_EXTRAS = {"html": ("plotly", "html")} | dict.fromkeys(("png", "svg", "pdf"), ("matplotlib", "plot"))
"""For each format of plot, the library that draws it, and the extra that installs that."""
_PROGRESS_DELAY = 0.7  # Seconds before work counts as long.


def _is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _colours() -> bool:
    return _is_terminal() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def warn(message: str, label: str = "warning") -> None:
    styled = click.style(f"{label}:", fg="yellow" if label == "warning" else "red", bold=True)
    click.echo(f"fsmooth: {styled} {printable(message)}", err=True, color=_colours())


def show_report(report: dict[str, Any], verbose: bool) -> None:
    from fsmooth.report.summary import summary_lines

    heading, *others = map(printable, summary_lines(report, verbose))
    lines = [click.style(line, fg="cyan") if line.startswith("tip: ") else line for line in others]
    click.echo("\n".join([click.style(heading, bold=True), *lines]), err=True, color=_colours())


def plot_format(path: str | None) -> str | None:
    """The format of a plot file. It is checked, with its library, before any work."""
    if path is None or path == "-":
        return None
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix not in _PLOT_EXTRAS:
        raise ParameterError(f"--plot {path} must end in .html, .png, .svg or .pdf, or be - for the terminal")
    import_extra(*_PLOT_EXTRAS[suffix])
    return suffix


def write_plot(chart: "Chart", path: str | None, stream: IO[bytes] | None) -> None:
    """To the open file of `path`; or with no file, to the terminal."""
    import shutil

    from fsmooth.report import braille, figure

    if stream is not None:
        stream.write(figure.draw(chart, plot_format(path) or ""))
        return
    if any(panel.image is not None for row in chart for panel in row):
        warn("an image is not drawn in the terminal; give --plot FILE")
    width = os.get_terminal_size(2).columns if _is_terminal() else 0
    click.echo(
        braille.draw(chart, width or shutil.get_terminal_size().columns, _colours()),
        err=True,
        nl=False,
        color=_colours(),
    )


@contextmanager
def progress(description: str, wanted: bool = True) -> Iterator[Callable[[float], None]]:
    """A bar that appears only on a terminal, and only once the work has proved long."""
    if not (wanted and _is_terminal()):
        yield lambda share: None
        return
    shares: list[float] = []
    finished = threading.Event()

    def show() -> None:
        if finished.wait(_PROGRESS_DELAY):
            return
        from rich import progress as bars
        from rich.console import Console

        columns = (
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
        )
        with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(printable(description), total=None)
            while not finished.wait(0.1):
                bar.update(task, total=1 if shares else None, completed=shares[-1] if shares else 0)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield shares.append
    finally:
        finished.set()
        thread.join()
