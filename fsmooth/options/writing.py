"""The options that say what is wanted of a fit, and how it is written."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from fsmooth import limits
from fsmooth.errors import ParameterError
from fsmooth.options.declare import Options, option
from fsmooth.options.reading import COLUMNS
from fsmooth.options.values import ByColumn, Choice, Count, File, Flag, Number, NumberOrText, Value
from fsmooth.units import Length, parse_angle_period, parse_length

GRIDS = "Gaps and grids"
OUTPUT = "Output"

_of_grids = partial(option, section=GRIDS)
_of_output = partial(option, section=OUTPUT)
COLUMN_OPTIONS = ("wrap", "min", "max")


@dataclass(frozen=True, kw_only=True)
class OutputRequest(Options):
    """What the user wants of a fit.

    `wrap`, `min` and `max` may be a dict with a value for single columns, and under the key None one for all others.
    `for_keys` resolves those.
    """

    lists_repairs: bool = False
    """It follows from `--repairs`."""
    fill: bool = _of_grids(
        Flag(),
        "Give missing cells a value, predicted from the samples around them and from any cycle.",
        False,
        not_for=("image",),
    )
    derivative: int | None = _of_output(
        Count("K", 1, 10),
        "Write the K-th derivative, in the axis's units.",
        python="Return the derivative of this order, in the axis's units.",
        excludes=("causal",),
        not_for=("grid",),
    )
    confidence: float | None = _of_output(
        Number("LEVEL", above=0, below=1),
        "Add NAME_lower and NAME_upper, at a level such as 0.95.",
        python="Give the result a band, `lower` and `upper`, at a level such as 0.95.",
        excludes=("causal",),
    )
    resample: int | None = _of_grids(
        Count("N", 2, limits.RESAMPLE),
        "Write N evenly spaced points, from the first time to the last.",
        python="Return so many evenly spaced points, from the first time to the last.",
        excludes=("causal",),
        not_for=("grid",),
    )
    wrap: Any = option(
        ByColumn("[C=]PERIOD|none", str),
        "The values are angles: 360, 2pi, or dir=360 for one column. Default: detected.",
        section=COLUMNS,
        python="The period of angles, such as 360, or `none`. A dict gives it by column. Default: detected.",
        not_for=("audio", "grid"),
    )
    min: Any = _of_output(ByColumn("[C=]V", float), "Lower limit of the results, for all columns or for one.")
    max: Any = _of_output(ByColumn("[C=]V", float), "Upper limit of the results, for all columns or for one.")
    step: float | str | None = _of_grids(
        Value("P|RATE"),
        "Write a regular grid on round times: 0.05, 1min, 1mo, 16kHz.",
        python="Return a regular grid on round times: a number, a `timedelta`, or a text such as 1min or 16kHz.",
        excludes=("causal",),
        not_for=("grid",),
    )
    max_gap: float | str | None = _of_grids(
        Value("P"),
        "Leave gaps that are longer than this missing: 5, 30min.",
        excludes=("causal",),
        not_for=("audio", "grid"),
    )
    extend: float | str | None = _of_grids(
        Value("P"),
        "Add rows past the end, for this long: 30d, or axis units.",
        python="Go on past the end for this long: a number, a `timedelta`, or a text such as 30d.",
        excludes=("causal", "block", "resample", "hold", "residual", "baseline", "monotone", "operator", "edges"),
        only_for=("harmonics", "spline"),
    )
    fold: bool = _of_output(
        Flag(),
        "Add NAME_phase, from 0 to 1 over the period, and fold the plot.",
        False,
        python="Give the result each sample's `phase`, from 0 to 1 over the period.",
        excludes=("block", "hold"),
        only_for=("harmonics",),
    )
    hold: bool = _of_grids(
        Flag(),
        "Each value lasts until the next row, as in a log that is written on change.",
        False,
        excludes=("causal",),
        not_for=("audio", "grid"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.confidence and self.resample:
            raise ParameterError("--confidence gives bands at the rows, or on the grid of --step; drop --resample")
        if self.extend_length and self.confidence and self.derivative:
            raise ParameterError("--extend gives a band for the values only; drop --derivative or --confidence")
        if self.step_length and self.resample:
            raise ParameterError("--step and --resample each set the new grid; give only one")
        if self.max_gap_length and not (self.fill or self.has_new_grid or self.hold):
            raise ParameterError("--max-gap limits --fill, --step, --resample and --hold; give one of them, or drop it")
        if any(isinstance(getattr(self, name), Mapping) for name in COLUMN_OPTIONS):
            # The request for a single column checks its own limits.
            self.for_keys()
            for _, key in self.column_keys:
                self.for_keys([key])
            return
        low, high = self.bounds
        if not (low <= high and low < math.inf and high > -math.inf):
            raise ParameterError("--min and --max must be numbers, and --min the lower")
        if self.angle_period is not None and (self.min is not None or self.max is not None):
            raise ParameterError(
                "an angle has no least or greatest value; drop --wrap, or give each its column, as in --wrap dir=360"
            )

    @property
    def has_new_grid(self) -> bool:
        return bool(self.resample) or self.step is not None

    @property
    def step_length(self) -> Length | None:
        return None if self.step is None else parse_length("--step", self.step, may_be_rate=True)

    @property
    def max_gap_length(self) -> Length | None:
        return None if self.max_gap is None else parse_length("--max-gap", self.max_gap)

    @property
    def extend_length(self) -> Length | None:
        return None if self.extend is None else parse_length("--extend", self.extend)

    @property
    def options_in_seconds(self) -> list[str]:
        """The names of the options that were given in a unit of time."""
        lengths = {"step": self.step_length, "max_gap": self.max_gap_length, "extend": self.extend_length}
        return [name for name, length in lengths.items() if length and length.is_in_seconds]

    @property
    def column_keys(self) -> list[tuple[str, Any]]:
        """Each option that names a column, with that column as the user gave it."""
        by_column = [(name, getattr(self, name)) for name in COLUMN_OPTIONS]
        return [
            (name, key) for name, value in by_column if isinstance(value, Mapping) for key in value if key is not None
        ]

    def for_keys(self, keys: Collection[Any] = ()) -> "OutputRequest":
        """Return the request for the column that these keys name. All its values are plain.

        A column that has a limit of its own is no angle. One that is given as an angle drops the limits of the others.
        """
        own: dict[str, Any] = {}
        shared: dict[str, Any] = {}
        for name in COLUMN_OPTIONS:
            value = getattr(self, name)
            shared[name] = value.get(None) if isinstance(value, Mapping) else value
            if isinstance(value, Mapping):
                own.update((name, value[key]) for key in value if key in keys)
        if own.get("wrap", "none") != "none":
            shared |= {"min": None, "max": None}
        if shared["wrap"] is None and ("min" in own or "max" in own):
            shared["wrap"] = "none"
        return replace(self, **(shared | own))

    @property
    def bounds(self) -> tuple[float, float]:
        low = -math.inf if self.min is None else self.min
        high = math.inf if self.max is None else self.max
        return low, high

    @property
    def angle_period(self) -> float | None:
        return None if self.wrap in (None, "none") else parse_angle_period(self.wrap)


def _check_precision(value: object, flag: str) -> None:
    if value != "auto" and value not in range(1, 18):
        raise ParameterError(f"{flag} must be auto, or a whole number from 1 to 17, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class WriteOptions(Options):
    """What is written, and where."""

    output: str = _of_output(
        File("FILE"),
        "Output file, written atomically. Its extension sets the format.",
        "-",
        short="-o",
        is_replayed=False,
    )
    to: str | None = _of_output(
        Choice("csv tsv json jsonl wav flac parquet npy"),
        "Output format. csv has one header row and no preamble.",
        not_for=("image",),
    )
    residual: bool = _of_output(
        Flag(),
        "Write the input minus the result.",
        False,
        excludes=("derivative", "confidence", "resample", "fill", "step"),
    )
    append: bool = _of_output(
        Flag(), "Keep each column, and add NAME_smooth.", False, excludes=("resample", "step"), not_for=("grid",)
    )
    precision: int | str | None = _of_output(
        NumberOrText("DIGITS|auto", int, _check_precision),
        "Significant digits. auto: those of the input column, and up to two more. Default: full precision.",
        not_for=("image",),
    )

    @property
    def rounds_like_input(self) -> bool:
        return self.precision == "auto"

    @property
    def digits(self) -> int | None:
        """The significant digits that every number is written with, if they are fixed."""
        return self.precision if isinstance(self.precision, int) else None
