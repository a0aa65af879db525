"""Everything that one run is asked to do."""

from collections.abc import Collection
from dataclasses import dataclass, field

from fsmooth.errors import ParameterError
from fsmooth.methods.base import Method
from fsmooth.options.declare import InputKind, Options, check_together, flag
from fsmooth.options.reading import Selection, TableOptions
from fsmooth.options.running import RunOptions
from fsmooth.options.writing import OutputRequest, WriteOptions
from fsmooth.pipeline.models.like import Like


@dataclass(frozen=True, eq=False)
class Job:
    method: Method
    input: str = "-"
    table: TableOptions = field(default_factory=TableOptions)
    selection: Selection = field(default_factory=Selection)
    request: OutputRequest = field(default_factory=OutputRequest)
    writing: WriteOptions = field(default_factory=WriteOptions)
    running: RunOptions = field(default_factory=RunOptions)
    like: Like | None = None
    """What `--like` says. `method` is then that of its first signal."""

    def __post_init__(self) -> None:
        """Refuse what does not go together. The declarations name the plain pairs, and the others depend on a value."""
        method = self.method
        request = self.request
        check_together(method, *self._shared)
        conflicts = {
            "--uncertainty and --causal": self.selection.sigma_columns and method.is_causal,
            "--axis-scale log and --causal": method.axis_scale == "log" and method.is_causal,
            "--axis-scale log and --hold": method.axis_scale == "log" and request.hold,
            "--block and --noise-sample START:END": self.running.block and self.selection.noise_interval,
            f"--block and {method.whole_record_option}": self.running.block and method.whole_record_option,
        }
        for pair, is_conflict in conflicts.items():
            if is_conflict:
                raise ParameterError(f"{pair} do not go together; drop one")
        if request.confidence and not method.gives_bands:
            raise ParameterError(
                f"{method.name} has no calibrated confidence bands here; for --confidence use auto, spline or phlst"
            )

    @property
    def _shared(self) -> tuple[Options, ...]:
        return self.table, self.selection, self.request, self.writing, self.running

    @property
    def streams(self) -> bool:
        """Whether the input is read a chunk at a time."""
        return bool(self.running.block) or self.method.is_causal

    @property
    def assess(self) -> bool:
        """Whether the summary, or any other output, needs the report's figures."""
        return self.running.needs_figures or self.writing.rounds_like_input

    def refuse_for(self, kind: InputKind, what: str) -> None:
        """Stop if an option is declared not to apply to this kind of input, which is described as `what`."""
        for group in self._shared:
            self.refuse(what, *(name for name, option in group.declared().items() if kind in option.not_for))
        if kind != "binary":
            for name, key in self.request.column_keys:
                raise ParameterError(f"{flag(name)} {key}=... does not apply to {what}; give one value for all")

    def refuse(self, what: str, *names: str) -> None:
        """Stop if any of these options was given, since it cannot apply to `what`."""
        for name in (name for group in self._shared for name in group.given()):
            if name in names:
                raise ParameterError(f"{flag(name)} does not apply to {what}; drop it")

    def arguments(self, other_signals: Collection[str] = ()) -> list[str]:
        """Return the options that shape the output, apart from the method's own and the choice of columns.

        An option that concerns only one of `other_signals` is left out.
        """
        return [
            word
            for group in self._shared
            for option in group.spelt()
            if option[0] == "--missing" or option[-1].rpartition("=")[0] not in other_signals
            for word in option
        ]
