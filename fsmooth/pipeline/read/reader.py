"""What the drivers and the writers need of any input. `open_reader` decides whether it is a recording."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap
from fsmooth.methods.base import Method
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.noise_sample import NoiseInterval
from fsmooth.pipeline.rows import Quality, Rows
from fsmooth.pipeline.stages.plan import NoiseSample
from fsmooth.units import TimeUnit


class Blocks(NamedTuple):
    method: Method
    """The method to apply to each block."""
    size: int | None
    """The rows in a block. None means that the input is smoothed as a whole."""
    warnings: tuple[str, ...] = ()


class Reader(ABC):
    names: list[str]
    """The name of each signal."""
    selectors: list[list[str]]
    """For each signal, the options that select it again."""
    wraps: Sequence[Wrap | None]
    """For each signal, its range if it is an angle."""
    column_roles: list[dict[str, Any]]
    """Each column's role, as the report gives it."""
    rate: float | None
    """The sampling rate, if there is no axis."""
    axis_name: str | None = None
    row_count: int | None = None
    """The number of rows, if it is known before they are read."""
    unit: TimeUnit | None = None
    """The unit of an axis of numbers, or of the row number if there is no axis."""
    keys: Sequence[Collection[str]] = ()
    """For each signal, the texts by which options of the form COLUMN=VALUE name it."""
    qualities: Sequence[Quality | None] = ()
    """For each signal, the column that describes it, if `auto` may use one."""
    reference_warnings: Sequence[str] = ()
    """What was noticed when the rows were matched with a reference."""

    def keys_of_others(self, signal: int) -> set[str]:
        return {key for other, keys in enumerate(self.keys) if other != signal for key in keys}

    @property
    def unit_seconds(self) -> float | None:
        """The length of the axis's unit, if the axis is known to be time."""
        if self.date_format or self.rate:
            return 1.0
        return self.unit.seconds if self.unit else None

    def describe_unit(self) -> dict[str, Any]:
        """Return the keys that the report's axis has about its unit."""
        if self.unit is None:
            return {}
        return {"unit": self.unit.name, "unit_seconds": self.unit.seconds, "unit_reason": self.unit.reason}

    @abstractmethod
    def read(self, size: int | None) -> Iterator[Rows]:
        """Yield the rows in at least one chunk, of about this size. Without a size there is exactly one chunk."""

    @property
    @abstractmethod
    def detected(self) -> dict[str, Any]:
        """The format, as the report gives it."""

    @abstractmethod
    def warnings(self, keeps_other_lines: bool = True) -> list[str]:
        """Return the warnings so far. They depend on whether the output keeps the lines that are not rows."""

    @property
    def date_format(self) -> str | None:
        """The form of the dates, if the axis holds dates."""
        return None

    @property
    def zone_name(self) -> str | None:
        """The zone that the dates state, if any. The axis is then in UTC."""
        return None

    @property
    def group_columns(self) -> list[str]:
        """The names of the columns that alone tell the groups apart."""
        return []

    @property
    def origin(self) -> int:
        """A whole number that was subtracted from the axis, to keep its last digits."""
        return 0

    def group_name(self, code: int) -> str | None:
        return None

    # A recording answers these in its own way.

    @property
    def sound_rate(self) -> float | None:
        """The rate at which the signals can be played, if they are sound."""
        return None

    def blocks(self, job: Job) -> Blocks:
        return Blocks(job.method, job.running.block)

    def noise_in(self, interval: NoiseInterval) -> NoiseSample:
        return interval

    def alignment_warnings(self, y: Array, clean: Array) -> Iterator[str]:
        """Say if a reference that is matched by row seems to be shifted."""
        return iter(())

    def with_copied_signals(self, signals: list[Array], rows: Rows) -> dict[str, Array]:
        """Return these values of the signals by name, in the input's order, with any that are copied unchanged."""
        return dict(zip(self.names, signals))
