"""What every writer shares: the columns that a signal yields."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from fsmooth.arrays import Array
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.rows import SmoothedRows

if TYPE_CHECKING:
    from fsmooth.pipeline.write.rounding import Rounding

Step = Callable[[], object]
"""Work that must be done in order, such as writing bytes."""
Task = Callable[[], Step]
"""Work that any thread may do, such as formatting. It returns the step that follows."""


class OutputColumn(NamedTuple):
    suffix: str | None
    """What is appended to the signal's name. None if the column replaces the signal's own."""
    values: Array


class Writer(ABC):
    keeps_other_lines = False
    """Whether the lines of a text table that are not rows are written too."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.rounding: Rounding | None = None
        """Set for `--precision auto`."""

    @abstractmethod
    def tasks(self, smoothed: SmoothedRows) -> Iterator[Task]:
        """Yield the work of writing these rows."""

    @abstractmethod
    def close(self) -> list[str]:
        """Finish the output, and return any warnings."""

    def rows_to_write(self, smoothed: SmoothedRows, rate: float | None) -> SmoothedRows:
        if self.job.request.has_new_grid:
            return smoothed.on_grid()
        return smoothed if self.job.request.extend is None else smoothed.extended(rate)

    def output_columns(self, smoothed: SmoothedRows, signal: int) -> list[OutputColumn]:
        """Return a signal's columns. The first holds its smooth values, its residual or its derivative."""
        writing = self.job.writing
        derivative = self.job.request.derivative
        outputs = smoothed.wrapped(signal)
        if writing.residual:
            main = OutputColumn("_residual", smoothed.residual(signal))
        else:
            main = OutputColumn(f"_d{derivative}" if derivative else "_smooth", outputs.main)
        prefix = main.suffix if derivative and writing.append else ""
        extras = [OutputColumn(f"{prefix}_{name}", values) for name, values in outputs.extra_columns().items()]
        columns = [main if writing.append else main._replace(suffix=None), *extras]
        return [
            column if column.values is outputs.phase else column._replace(values=self._rounded(signal, column.values))
            for column in columns
        ]

    def _rounded(self, signal: int, values: Array) -> Array:
        if self.rounding is None:
            return values
        return self.rounding.rounded(signal, values, is_derivative=bool(self.job.request.derivative))
