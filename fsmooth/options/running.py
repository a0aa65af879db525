"""The options that say how a job is run, and which files are written beside its output."""

from dataclasses import dataclass
from functools import partial

from fsmooth.options.declare import Options, option
from fsmooth.options.values import Count, File, Flag, Folder, Value

REPORT = "Report"
SCALE = "Long inputs and many inputs"
MIN_BLOCK = 16

_of_report = partial(option, section=REPORT, is_replayed=False)
_of_batch = partial(option, section=SCALE, is_replayed=False)


@dataclass(frozen=True, kw_only=True)
class RunOptions(Options):
    block: int | None = option(
        Count("N", MIN_BLOCK, 10**9),
        "Work in overlapping blocks of N samples, in bounded memory.",
        section=SCALE,
        excludes=("causal", "resample", "plot", "components"),
        not_for=("grid", "rows"),
    )
    grid: bool = option(
        Flag(),
        "Fit the table as one surface. Images are always fitted so.",
        False,
        python="Fit a 2-D array as one surface.",
        only_for=("l1",),
    )
    verbose: bool = _of_report(
        Flag(),
        "Print the full summary: each fit, its noise and all suggestions.",
        False,
        short="-v",
        excludes=("quiet", "output_dir"),
    )
    report: str | None = _of_report(File("FILE"), "Write the report as JSON.")
    quiet: bool = _of_report(Flag(), "Print no summary. Warnings are still printed.", False, short="-q")
    plot: str | None = _of_report(
        File("FILE|-"),
        "Write an interactive page (.html) or a plot (.png, .svg, .pdf). - draws in the terminal.",
        excludes=("causal", "output_dir"),
    )
    components: str | None = _of_report(
        File("FILE"), "Write the sinusoids as a CSV table.", excludes=("output_dir",), only_for=("harmonics",)
    )
    output_dir: str | None = _of_batch(
        Folder("DIR"), "Write each input's result here, under its own name.", excludes=("output",)
    )
    jobs: int | None = _of_batch(
        Count("N", 1, 10**6),
        "Worker processes for --output-dir. Default: one for each core.",
        short="-j",
        excludes=("scheduler",),
    )
    scheduler: str | None = _of_batch(Value("ADDRESS"), "Run --output-dir on this Dask cluster, with shared storage.")

    @property
    def has_page(self) -> bool:
        """Whether the plot is an interactive page."""
        return (self.plot or "").lower().endswith(".html")
