"""Everything that one run is asked to do."""

import math
from dataclasses import dataclass, field, fields

from fsmooth.errors import ParameterError
from fsmooth.formats.options import TableOptions
from fsmooth.methods.base import Method, check_count, check_number, flag
from fsmooth.pipeline.series import Request
from fsmooth.report.document import say_exactly
from fsmooth.units import parse_stretch


@dataclass(frozen=True)
class Selection:
    """Which columns play which part."""

    column: tuple[str, ...] = ()
    axis: str | None = None
    rate: float | None = None
    group: tuple[str, ...] = ()
    weights: str | None = None
    reference: str | None = None
    reference_column: str | None = None
    noise_sample: str | None = None
    across: bool | None = None

    def __post_init__(self) -> None:
        check_number("--rate", self.rate, above=0)
        if self.rate and not math.isfinite(1 / self.rate):
            raise ParameterError(f"--rate {self.rate} is too small; give the samples per second")

    @property
    def names_parts(self) -> bool:
        """Whether it says how to read the table by columns."""
        return bool(self.column or self.axis or self.rate or self.group or self.weights or self.reference_column)

    @property
    def quiet_stretch(self) -> tuple[float, float] | None:
        """The noise sample, if it is a stretch of the input and not a file."""
        return parse_stretch(self.noise_sample or "")

    @property
    def files(self) -> dict[str, str]:
        """The fields that name other inputs, with their paths."""
        paths = {"reference": self.reference, "noise_sample": None if self.quiet_stretch else self.noise_sample}
        return {name: path for name, path in paths.items() if path}


@dataclass(frozen=True)
class Writing:
    """What is written, and where."""

    output: str = "-"
    to: str | None = None
    residual: bool = False
    append: bool = False
    precision: int | None = None

    def __post_init__(self) -> None:
        check_count("--precision", self.precision, 1, 17)


@dataclass(frozen=True)
class Job:
    """`assess` asks for the report's figures, and `chart` for what a plot needs. `whole` forbids blocks."""

    method: Method
    input: str = "-"
    table: TableOptions = field(default_factory=TableOptions)
    selection: Selection = field(default_factory=Selection)
    request: Request = field(default_factory=Request)
    writing: Writing = field(default_factory=Writing)
    block: int | None = None
    grid: bool = False
    assess: bool = True
    chart: bool = False
    whole: bool = False

    def __post_init__(self) -> None:
        request, writing = self.request, self.writing
        request.check(self.method)
        check_count("--block", self.block, 16, 10**9)
        clashes = {
            "--residual and --derivative": writing.residual and request.derivative,
            "--residual and --confidence": writing.residual and request.confidence,
            "--residual and --resample": writing.residual and request.resample,
            "--residual and --fill": writing.residual and request.fill,
            "--append and --resample": writing.append and request.resample,
            "--noise and --noise-sample": self.selection.noise_sample and self.method.beliefs.sigma is not None,
            "--block and --noise-sample START:END": self.block and self.selection.quiet_stretch,
            "--block and --resample": self.block and request.resample,
            "--block and --plot": self.block and self.chart,
            "--block and --components": self.block and self.whole,
            f"--block and {self.method.whole_option}": self.block and self.method.whole_option,
        }
        for pair, clash in clashes.items():
            if clash:
                raise ParameterError(f"{pair} do not go together; drop one")

    def refuse(self, what: str, *names: str) -> None:
        """Stop if any of these options was given, since it cannot apply to `what`."""
        for name, _ in self._given():
            if name in names:
                raise ParameterError(f"{flag(name)} does not apply to {what}; drop it")

    def arguments(self) -> list[str]:
        """The options that shape the output, apart from the method's own and the choice of columns."""
        words: list[str] = []
        for name, value in self._given():
            if isinstance(value, bool):
                words.append(flag(name if value else "no_" + name))
            elif name not in ("column", "axis", "output", "reference", "reference_column"):
                for item in value if isinstance(value, tuple) else (value,):
                    words += [flag(name), say_exactly(item)]
        return words

    def _given(self) -> list[tuple[str, object]]:
        parts = (self.table, self.selection, self.request, self.writing)
        given = [
            (f.name, getattr(part, f.name))
            for part in parts
            for f in fields(part)
            if getattr(part, f.name) != f.default
        ]
        return given + [(name, getattr(self, name)) for name in ("block", "grid") if getattr(self, name)]


TEXT_OPTIONS = ("delimiter", "decimal", "encoding", "skip", "header")
TABLE_OPTIONS = (
    *TEXT_OPTIONS,
    "date_format",
    "missing",
    "axis",
    "rate",
    "group",
    "weights",
    "sheet",
    "across",
    "wrap",
)
