"""Everything that one run is asked to do."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields

from fsmooth.errors import ParameterError
from fsmooth.formats.options import TableOptions
from fsmooth.interpret.selection import Selection
from fsmooth.methods.base import Method
from fsmooth.options import check_causal, check_count, flag
from fsmooth.pipeline.stages.outputs import OutputRequest
from fsmooth.units import format_exactly

MIN_BLOCK = 16
TEXT_OPTIONS = ("delimiter", "decimal", "encoding", "skip", "header")
TABLE_OPTIONS = (*TEXT_OPTIONS, "date_format", "missing", "axis", "rate", "group", "weights", "sheet", "across", "wrap")
GAP_OPTIONS = ("valid", "margin", "uncertainty", "max_gap", "hold")
_NOT_IN_COMMAND = ("column", "axis", "output", "reference", "reference_column")


@dataclass(frozen=True, eq=False)
class WriteOptions:
    """What is written, and where. Fields are named as the options."""

    output: str = "-"
    to: str | None = None
    residual: bool = False
    append: bool = False
    precision: int | str | None = None
    """A number of significant digits, or `auto`."""

    def __post_init__(self) -> None:
        if isinstance(self.precision, str) and not self.rounds_like_input:
            raise ParameterError(f"--precision must be auto, or a whole number from 1 to 17, not {self.precision!r}")
        check_count("--precision", self.digits, 1, 17)

    @property
    def rounds_like_input(self) -> bool:
        return self.precision == "auto"

    @property
    def digits(self) -> int | None:
        """The significant digits that every number is written with, if they are fixed."""
        return self.precision if isinstance(self.precision, int) else None


@dataclass(frozen=True, eq=False)
class Job:
    method: Method
    input: str = "-"
    table: TableOptions = field(default_factory=TableOptions)
    selection: Selection = field(default_factory=Selection)
    request: OutputRequest = field(default_factory=OutputRequest)
    writing: WriteOptions = field(default_factory=WriteOptions)
    block: int | None = None
    grid: bool = False
    assess: bool = True
    """Whether the report's figures are wanted."""
    chart: bool = False
    """Whether a plot is wanted."""
    page: bool = False
    """Whether that plot is an interactive page."""
    components: bool = False
    """Whether a table of tones is wanted."""

    def __post_init__(self) -> None:
        request = self.request
        writing = self.writing
        request.check(self.method)
        check_count("--block", self.block, MIN_BLOCK, 10**9)
        selection = self.selection
        check_causal(
            self.method.is_causal,
            None,
            block=self.block,
            plot=self.chart,
            margin=selection.margin,
            weights=selection.weights,
            uncertainty=selection.uncertainty not in ((), ("none",)),
            noise_sample=selection.noise_sample,
            across=selection.across,
        )
        conflicts = {
            "--residual and --derivative": writing.residual and request.derivative,
            "--residual and --confidence": writing.residual and request.confidence,
            "--residual and --resample": writing.residual and request.resample,
            "--residual and --fill": writing.residual and request.fill,
            "--append and --resample": writing.append and request.resample,
            "--residual and --step": writing.residual and request.step is not None,
            "--append and --step": writing.append and request.step is not None,
            "--noise and --noise-sample": self.selection.noise_sample and self.method.noise_options.sigma is not None,
            "--block and --noise-sample START:END": self.block and self.selection.noise_interval,
            "--block and --resample": self.block and request.resample,
            "--block and --plot": self.block and self.chart,
            "--block and --components": self.block and self.components,
            f"--block and {self.method.whole_record_option}": self.block and self.method.whole_record_option,
        }
        for pair, is_conflict in conflicts.items():
            if is_conflict:
                raise ParameterError(f"{pair} do not go together; drop one")

    @property
    def streams(self) -> bool:
        """Whether the input is read a chunk at a time."""
        return bool(self.block) or self.method.is_causal

    def refuse_column_options(self, what: str) -> None:
        """Stop if `--min`, `--max` or `--wrap` names a column, since `what` has none to name."""
        for name, key in self.request.column_keys:
            raise ParameterError(f"{flag(name)} {key}=... does not apply to {what}; give one value for all")

    def refuse(self, what: str, *names: str) -> None:
        """Stop if any of these options was given, since it cannot apply to `what`."""
        for name in self._given_options():
            if name in names:
                raise ParameterError(f"{flag(name)} does not apply to {what}; drop it")

    def arguments(self, other_signals: Collection[str] = ()) -> list[str]:
        """Return the options that shape the output, apart from the method's own and the choice of columns.

        An option that concerns only one of `other_signals` is left out.
        """
        options = {name: value for name, value in self._given_options().items() if name not in _NOT_IN_COMMAND}
        return option_words(options, other_signals)

    def _given_options(self) -> dict[str, object]:
        given = {}
        for options in (self.table, self.selection, self.request, self.writing):
            for option in fields(options):
                if getattr(options, option.name) != option.default:
                    given[option.name] = getattr(options, option.name)
        return given | {name: getattr(self, name) for name in ("block", "grid") if getattr(self, name)}


def option_words(options: Mapping[str, object], other_signals: Collection[str] = ()) -> list[str]:
    """Spell options as on a command line. One that concerns only one of `other_signals` is left out."""
    words: list[str] = []
    for name, value in options.items():
        if isinstance(value, bool):
            words.append(flag(name if value else "no_" + name))
            continue
        for text in _as_texts(value):
            if name == "missing" or text.rpartition("=")[0] not in other_signals:
                words += [flag(name), text]
    return words


def _as_texts(value: object) -> list[str]:
    """Return the text for each time that an option with this value was given."""
    if isinstance(value, dict):
        return [format_exactly(item) if key is None else f"{key}={format_exactly(item)}" for key, item in value.items()]
    return [format_exactly(item) for item in (value if isinstance(value, tuple) else (value,))]
