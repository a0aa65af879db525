"""The options that say how an input is read, and what its columns are."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from fsmooth import limits
from fsmooth.errors import ParameterError
from fsmooth.options.declare import Options, option
from fsmooth.options.values import Choice, Count, File, Flag, Number, Repeated, Value
from fsmooth.units import Range, parse_interval, parse_range

COLUMNS = "Columns"
BAD_SAMPLES = "Bad samples"
TEXT_FORM = "Reading text (all detected by default)"

_of_columns = partial(option, section=COLUMNS)
_of_samples = partial(option, section=BAD_SAMPLES, not_for=("audio", "grid"))
_of_text = partial(option, section=TEXT_FORM, not_for=("audio", "image", "binary"))

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "spaces": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}


class _Delimiter(Value):
    def parse(self, flag: str, given: Any) -> Any:
        delimiter = _DELIMITERS.get(given, given)
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter.isalnum() or delimiter in '"\r\n.+-':
            raise ParameterError(f"{flag} must be one mark such as ; or |, or tab or space, not {given!r}")
        return delimiter


@dataclass(frozen=True, kw_only=True)
class TableOptions(Options):
    """These overrule what is detected in a table."""

    delimiter: str | None = _of_text(_Delimiter("CHAR"), "The separator: one character, tab or space.")
    decimal: str | None = _of_text(Choice(". ,", ".|,"), "The decimal mark.")
    encoding: str | None = _of_text(Value("NAME"), "The text encoding, such as cp1251.")
    skip: int | None = _of_text(Count("N", 0, 2**63), "Number of lines to skip above the table.")
    header: bool | None = _of_text(Flag(), "Whether the table has a row of names.")
    date_format: str | None = _of_text(
        Value("FORMAT"), "The dates' strftime pattern, such as '%d/%m/%Y %H:%M'.", not_for=("audio", "image")
    )
    missing: tuple[str, ...] = _of_columns(
        Repeated("[C=]TEXT"),
        "Text that means a missing value: -999, or lat=0; repeatable.",
        (),
        python="A number that marks a missing value, or several. A dict gives them by column.",
        not_for=("audio", "image"),
    )
    sheet: str | None = _of_columns(
        Value("NAME"),
        "The sheet of a workbook, by name or number. Default: the first with numbers.",
        not_for=("audio", "image"),
    )


@dataclass(frozen=True, kw_only=True)
class Selection(Options):
    """The roles that the user has given."""

    column: tuple[str, ...] = _of_columns(
        Repeated("C"),
        "A column to smooth, by name or number from 1; repeatable. Default: all that hold measurements.",
        (),
        short="-c",
        not_for=("image",),
        is_replayed=False,
    )
    axis: str | None = _of_columns(
        Value("C|none"),
        "The column of times or positions, or a date's parts as Y+M+D. Default: the first dates or ordered numbers.",
        short="-x",
        not_for=("audio", "image", "rows"),
        is_replayed=False,
    )
    rate: float | None = _of_columns(
        Number("HZ", above=0), "The sampling rate, where there is no axis.", not_for=("audio", "grid", "rows")
    )
    group: tuple[str, ...] = _of_columns(
        Repeated("C|none"),
        "One series for each value of this column; repeatable. none: sort all rows into one.",
        (),
        short="-g",
        not_for=("audio", "grid", "rows"),
    )
    weights: tuple[str, ...] = _of_columns(
        Repeated("[C=]W"),
        "A column of inverse variances, for all signals or for one.",
        (),
        python="Inverse variances. A dict gives them by column.",
        excludes=("causal",),
        not_for=("audio", "grid", "rows"),
    )
    offsets: str | None = option(
        Value("C"),
        "Fit a free offset for each value of this column, such as a night or a filter.",
        python="A label for each sample, or the name of a column of them. Each label gets a free offset.",
        excludes=("hold", "block"),
        not_for=("audio", "rows"),
        only_for=("harmonics",),
    )
    reference: str | None = _of_columns(
        File("FILE"), "The clean signal, for true errors in the report.", not_for=("rows",), is_replayed=False
    )
    reference_column: str | None = _of_columns(
        Value("C"),
        "The column of the clean signal, in the input or in --reference.",
        not_for=("audio", "grid", "rows"),
        is_replayed=False,
    )
    noise_sample: str | None = option(
        Value("FILE|START:END"),
        "A sample of the noise alone: a file, or an interval of the input in seconds or axis units.",
        python="Noise alone: its values, or a pair (start, end) on the axis. Dates count in seconds from the first.",
        excludes=("causal", "noise"),
        only_for=("auto", "local"),
    )
    across: bool | None = _of_columns(
        Flag(),
        "Whether each row is a series, with the header as its axis.",
        excludes=("causal",),
        not_for=("audio", "grid"),
    )
    valid: tuple[str, ...] = _of_samples(
        Repeated("[C=]LO:HI"),
        "Values outside this range count as missing; repeatable. A confidence or flag C masks what it describes.",
        (),
        python="A pair (low, high), outside which values count as missing. Either may be None. "
        "In a dict, the label of a confidence or a flag masks the columns that it describes.",
    )
    margin: int | None = _of_samples(
        Count("N", 0, limits.RESAMPLE),
        "Also mask N rows on each side of every missing or masked run.",
        excludes=("causal",),
    )
    uncertainty: tuple[str, ...] = _of_samples(
        Repeated("[C=]U|none"),
        "A column of standard deviations; repeatable. none: auto does not use such columns unasked.",
        (),
        python="Standard deviations, or the label of a column of them. `none` keeps `auto` from using such columns.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.valid_ranges) < len(self.valid):
            raise ParameterError("--valid gives one column two ranges; give each one")
        if "none" in self.uncertainty and len(self.uncertainty) > 1:
            raise ParameterError("--uncertainty none does not go with a column of uncertainties; drop one")
        if self.rate and not math.isfinite(1 / self.rate):
            raise ParameterError(f"--rate {self.rate} is too small; give the samples per second")

    @property
    def sigma_columns(self) -> tuple[str, ...]:
        return () if self.uncertainty == ("none",) else self.uncertainty

    @property
    def implies_columns(self) -> bool:
        """Whether any option shows that the series are the table's columns, and not its rows."""
        names_column = any(self.valid_ranges) or self.sigma_columns or self.reference_column
        return bool(self.column or self.axis or self.rate or self.group or self.weights or self.offsets or names_column)

    @property
    def valid_ranges(self) -> dict[str, Range]:
        """The range of each column that `--valid` names. That of all other signals has an empty name."""
        return {name: parse_range(bounds) for name, _, bounds in (text.rpartition("=") for text in self.valid)}

    @property
    def is_ungrouped(self) -> bool:
        return self.group == ("none",)

    @property
    def noise_interval(self) -> tuple[float, float] | None:
        """The noise sample, if it is an interval of the input and not a file."""
        return parse_interval(self.noise_sample or "")

    @property
    def files(self) -> dict[str, str]:
        """The fields that name other inputs, with their paths."""
        paths = {"reference": self.reference, "noise_sample": None if self.noise_interval else self.noise_sample}
        return {name: path for name, path in paths.items() if path}
