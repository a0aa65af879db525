"""The options that say how a job is run, and which files are written beside its output."""

from dataclasses import dataclass
from functools import partial

from fsmooth.options.conditions import Condition
from fsmooth.options.declare import Options, option
from fsmooth.options.values import Count, File, Flag, Folder, Repeated, Value
from fsmooth.options.writing import OUTPUT

REPORT = "Report"
SCALE = "Long inputs and many inputs"
MIN_BLOCK = 16
SIX = ("fejer", "mu", "l1", "spline", "phlst", "harmonics")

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
    components: str | None = _of_report(File("FILE"), "Write the sinusoids as a CSV table.", only_for=("harmonics",))
    periodogram: str | None = _of_report(
        File("FILE"),
        "Write a CSV of frequency, period, power and the threshold of detection.",
        excludes=("block", "output_dir"),
        only_for=("harmonics",),
    )
    repairs: str | None = _of_report(
        File("FILE"),
        "Write a CSV of what --repair or --declip changed: signal, start, end, samples and kind.",
        excludes=("output_dir", "step", "resample", "hold"),
        not_for=("grid",),
        only_for=("l1",),
    )
    report_table: str | None = _of_report(File("FILE"), "Write a CSV with one row for each input and signal.")
    fail_if: tuple[str, ...] = _of_report(
        Repeated("'KEY>VALUE'", check=lambda texts, flag: [Condition.of(text) for text in texts]),
        "Write no output, and exit with 3, if a signal's report has such a value: 'noise_sigma>0.5'; repeatable.",
        (),
    )
    strict: bool = _of_report(Flag(), "Do the same on any warning.", False)
    save_model: str | None = option(
        File("FILE"),
        "Write the fitted function as JSON, for `fsmooth evaluate`.",
        section=OUTPUT,
        excludes=("causal", "block", "output_dir", "repair", "declip", "hold"),
        not_for=("grid",),
        only_for=SIX,
        is_replayed=False,
    )
    like: str | None = option(
        File("REPORT"),
        "Use the filter of that run's --report, signal by signal, in the units of the axis.",
        excludes=("causal",),
        not_for=("grid",),
        is_replayed=False,
    )
    output_dir: str | None = _of_batch(
        Folder("DIR"),
        "Write each input's result here, under its own name. A folder keeps its tree.",
        excludes=("output",),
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

    @property
    def needs_figures(self) -> bool:
        """Whether the summary, another file or a check needs the report's figures."""
        return not self.quiet or bool(self.side_files or self.fail_if)

    @property
    def needs_whole_record(self) -> bool:
        return bool(self.components or self.periodogram or self.plot or self.save_model)

    @property
    def side_files(self) -> dict[str, str]:
        """The files that are written beside the output, by the names of their options."""
        names = ("report", "report_table", "components", "periodogram", "repairs", "plot", "save_model")
        return {name: path for name in names if (path := getattr(self, name))}
