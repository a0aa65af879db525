"""The options that commands share, and help in sections."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import click

Decorator = Callable[[Any], Any]

_FILE = click.Path(allow_dash=True, readable=False)


class Option(click.Option):
    def __init__(self, *names: Any, section: str = "Method", **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.section = section


class Command(click.Command):
    """Lists its options under their sections, and then an example to paste.

    The options are built on first use, since building those of every command would slow each start.
    """

    def __init__(self, *arguments: Any, example: str, options: Decorator | None = None, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.example = example
        self._options = options
        if options:
            del self.params

    @cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        assert self._options
        return click.command()(self._options(lambda: None)).params

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Other"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=26)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Example"):
            for line in self.example.splitlines():
                formatter.write(f"  {line}\n")


def option(*names: str, **settings: Any) -> Decorator:
    return click.option(*names, cls=Option, **settings)


def choice(*names: str, among: str, **settings: Any) -> Decorator:
    """An option with a few values, of which the first is the default unless another is given."""
    values = among.split()
    return option(*names, type=click.Choice(values), **{"default": values[0], "show_default": True} | settings)


def combine(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _section(
    title: str, *options: tuple[str, str | None, str] | tuple[str, str | None, str, dict[str, Any]]
) -> Decorator:
    """Each option is its names, its metavar (None for a flag), its help, and perhaps more settings."""
    return combine(
        *(
            option(
                *names.split(),
                section=title,
                help=text,
                **({"metavar": metavar} if metavar else {"is_flag": True}) | dict(*more),
            )
            for names, metavar, text, *more in options
        )
    )


def terms(text: str) -> Decorator:
    return option("-n", "--terms", type=int, metavar="N", help=text)


def edges(default: str) -> Decorator:
    text = "Boundary condition. free: none. reflect: mirrored ends. periodic: the ends join."
    return choice("--edges", among="free reflect periodic", default=default, help=text)


def number_or_text(context: click.Context, parameter: click.Parameter, text: str | None) -> float | str | None:
    """A value with a unit stays text, and is parsed by the method."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _whole_number_or_text(context: click.Context, parameter: click.Parameter, text: str | None) -> int | str | None:
    try:
        return None if text is None else int(text)
    except ValueError:
        return text


def _for_columns(kind: click.ParamType) -> dict[str, Any]:
    """Return the settings of an option that is VALUE for all columns, or COLUMN=VALUE for one.

    Its value is then a plain one, or a dict in which the key None stands for all other columns.
    """

    def parse(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> Any:
        values = {}
        for text in texts:
            column, _, value = text.rpartition("=")
            values[column or None] = kind.convert(value, parameter, context)
        return values if any(values.keys()) else values.get(None)

    return {"multiple": True, "callback": parse}


strength = combine(
    option(
        "--cutoff",
        metavar="F",
        callback=number_or_text,
        help="Cutoff frequency, where the gain is one half: 40Hz, or cycles per axis unit.",
    ),
    option("--period", metavar="P", help="Cutoff period: 90min, 30d, or axis units. Shorter periods are removed."),
)

guesses = combine(
    choice(
        "--noise-model",
        among="auto white correlated",
        section="Overruling a guess",
        help="The noise spectrum that is assumed. auto: white, unless the data shows otherwise.",
    ),
    choice(
        "--axis-scale",
        among="auto linear log",
        section="Overruling a guess",
        help="Smooth on a linear or a log axis. auto: log if the axis is log-spaced and no strength is given.",
    ),
)

columns = _section(
    "Columns",
    (
        "-c --column",
        "C",
        "A column to smooth, by name or number from 1; repeatable. Default: all that hold measurements.",
        {"multiple": True},
    ),
    (
        "-x --axis",
        "C|none",
        "The column of times or positions, or a date's parts as Y+M+D. Default: the first dates or ordered numbers.",
    ),
    ("--rate", "HZ", "The sampling rate, where there is no axis.", {"type": float}),
    (
        "-g --group",
        "C|none",
        "One series for each value of this column; repeatable. none: sort all rows into one.",
        {"multiple": True},
    ),
    ("--across/--no-across", None, "Whether each row is a series, with the header as its axis.", {"default": None}),
    (
        "--wrap",
        "[C=]PERIOD|none",
        "The values are angles: 360, 2pi, or dir=360 for one column. Default: detected.",
        _for_columns(click.STRING),
    ),
    ("--sheet", "NAME", "The sheet of a workbook, by name or number. Default: the first with numbers."),
    ("--weights", "[C=]W", "A column of inverse variances, for all signals or for one.", {"multiple": True}),
    ("--missing", "[C=]TEXT", "Text that means a missing value: -999, or lat=0; repeatable.", {"multiple": True}),
    ("--reference", "FILE", "The clean signal, for true errors in the report.", {"type": _FILE}),
    ("--reference-column", "C", "The column of the clean signal, in the input or in --reference."),
)

masks = _section(
    "Bad samples",
    (
        "--valid",
        "[C=]LO:HI",
        "Values outside this range count as missing; repeatable. A confidence or flag C masks what it describes.",
        {"multiple": True},
    ),
    ("--margin", "N", "Also mask N rows on each side of every missing or masked run.", {"type": int}),
    (
        "--uncertainty",
        "[C=]U|none",
        "A column of standard deviations; repeatable. none: auto does not use such columns unasked.",
        {"multiple": True},
    ),
)

grids = _section(
    "Gaps and grids",
    ("--fill", None, "Give missing cells a value, predicted from the samples around them and from any cycle."),
    ("--step", "P|RATE", "Write a regular grid on round times: 0.05, 1min, 1mo, 16kHz."),
    ("--resample", "N", "Write N evenly spaced points, from the first time to the last.", {"type": int}),
    ("--max-gap", "P", "Leave gaps that are longer than this missing: 5, 30min."),
    ("--hold", None, "Each value lasts until the next row, as in a log that is written on change."),
)

text_form = _section(
    "Reading text (all detected by default)",
    ("--delimiter", "CHAR", "The separator: one character, tab or space."),
    ("--decimal", ".|,", "The decimal mark.", {"type": click.Choice([".", ","])}),
    ("--encoding", "NAME", "The text encoding, such as cp1251."),
    ("--skip", "N", "Number of lines to skip above the table.", {"type": click.IntRange(0)}),
    ("--header/--no-header", None, "Whether the table has a row of names.", {"default": None}),
    ("--date-format", "FORMAT", "The dates' strftime pattern, such as '%d/%m/%Y %H:%M'."),
)


def output(formats: str = "csv tsv json jsonl wav flac parquet npy") -> Decorator:
    return _section(
        "Output",
        ("-o --output", "FILE", "Output file, written atomically. Its extension sets the format.", {"type": _FILE}),
        (
            "--to",
            "|".join(formats.split()),
            "Output format. csv has one header row and no preamble.",
            {"type": click.Choice(formats.split())},
        ),
    )


results = _section(
    "Output",
    ("--append", None, "Keep each column, and add NAME_smooth."),
    ("--residual", None, "Write the input minus the result."),
    ("--derivative", "K", "Write the K-th derivative, in the axis's units.", {"type": int}),
    ("--confidence", "LEVEL", "Add NAME_lower and NAME_upper, at a level such as 0.95.", {"type": float}),
    ("--min", "[C=]V", "Lower limit of the results, for all columns or for one.", _for_columns(click.FLOAT)),
    ("--max", "[C=]V", "Upper limit of the results, for all columns or for one.", _for_columns(click.FLOAT)),
    (
        "--precision",
        "DIGITS|auto",
        "Significant digits. auto: those of the input column, and up to two more. Default: full precision.",
        {"callback": _whole_number_or_text},
    ),
)

plot = _section(
    "Report",
    (
        "--plot",
        "FILE|-",
        "Write an interactive page (.html) or a plot (.png, .svg, .pdf). - draws in the terminal.",
        {"type": _FILE},
    ),
)

reporting = combine(
    _section(
        "Report",
        ("--report", "FILE", "Write the report as JSON.", {"type": _FILE}),
        ("-q --quiet", None, "Print no summary. Warnings are still printed."),
    ),
    plot,
)

scale = _section(
    "Long inputs and many inputs",
    ("--block", "N", "Work in overlapping blocks of N samples, in bounded memory.", {"type": int}),
    (
        "--output-dir",
        "DIR",
        "Write each input's result here, under its own name.",
        {"type": click.Path(file_okay=False)},
    ),
    ("-j --jobs", "N", "Worker processes for --output-dir. Default: one for each core.", {"type": click.IntRange(1)}),
    ("--scheduler", "ADDRESS", "Run --output-dir on this Dask cluster, with shared storage."),
)


def _note_debug(context: click.Context, parameter: click.Parameter, value: bool) -> None:
    if value:
        context.ensure_object(dict)["debug"] = True


debug = _section(
    "Other",
    (
        "--debug",
        None,
        "Show the traceback of an error.",
        {"expose_value": False, "is_eager": True, "callback": _note_debug},
    ),
)

denoising = combine(
    click.argument("inputs", nargs=-1, metavar="[INPUT]...", type=_FILE),
    guesses,
    columns,
    masks,
    grids,
    output(),
    results,
    _section("Report", ("-v --verbose", None, "Print the full summary: each fit, its noise and all suggestions.")),
    reporting,
    scale,
    text_form,
    debug,
)
