"""The settings that all stages share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap
from fsmooth.engine.noise.measure import NoiseOptions
from fsmooth.engine.resampling.lattice import Lattice
from fsmooth.engine.samples import Samples
from fsmooth.methods.base import Method
from fsmooth.methods.sound.base import SoundMethod
from fsmooth.options.writing import OutputRequest
from fsmooth.pipeline.rows import Quality, SeriesKey
from fsmooth.pipeline.stages.outputs import Outputs
from fsmooth.units import DAY, format_duration, format_time


class NoiseSample(Protocol):
    def for_series(self, signal: int, x: Array, y: Array) -> Array:
        """Return values of the noise alone, for the series that has the values `y` at `x`."""


class Plan(NamedTuple):
    """How to smooth any rows of one input."""

    method: Method
    sound: SoundMethod | None
    """The method's form for sound, if the input is a recording."""
    request: OutputRequest
    rate: float | None
    wraps: Sequence[Wrap | None]
    noise_sample: NoiseSample | None
    is_dated: bool
    """Whether the axis holds dates, and so counts seconds."""
    unit_seconds: float
    """The length of the axis's unit, or 1 if that is not known."""
    bounds: Sequence[tuple[float, float]]
    """The user's limits on each signal."""
    has_time_unit: bool = False
    """Whether the axis is known to be time."""
    lattice: Lattice | None = None
    """The grid of `--step`."""
    max_gap: float | None = None
    """In the units of the axis."""
    margin: int = 0
    qualities: Sequence[Quality | None] = ()
    in_blocks: bool = False
    origin: float = 0.0
    """What was subtracted from the axis."""
    is_utc: bool = False
    """Whether the dates have a time zone, and were converted to UTC."""
    keeps_model: bool = False
    method_for: Callable[[SeriesKey, Samples], Method] | None = None
    """With `--like`, each series has a method of its own."""

    # What the stages do differently for a recording.

    @property
    def noise_options(self) -> NoiseOptions:
        return (self.sound or self.method).noise_options

    def needs_noise(self, samples: Samples) -> bool:
        return self.sound.needs_noise(samples) if self.sound else self.method.needs_noise

    @property
    def splits_at_resets(self) -> bool:
        return self.sound is None and self.method.splits_at_resets

    @property
    def refits_to_test_gaps(self) -> bool:
        """Whether the method's own curve is among the predictors of a gap."""
        return self.sound is None

    @property
    def context_rows(self) -> int:
        """A block that is shorter than this is processed together with the rows before it."""
        return round(self.sound.context_seconds * (self.rate or 0)) if self.sound else 0

    @property
    def treats_whole_table(self) -> bool:
        """Whether related series are decided together, and the table's constraints are kept."""
        return self.method.treats_whole_table and self.sound is None

    @property
    def evaluates_on_grid(self) -> bool:
        """Whether each fit is evaluated on the new grid. Otherwise its rows are resampled as a stream."""
        return self.request.extend is not None or (self.request.has_new_grid and not (self.sound or self.in_blocks))

    # The axis and the outputs.

    @property
    def fills_rows(self) -> bool:
        return self.request.fill or (self.request.has_new_grid and not self.evaluates_on_grid)

    @property
    def calendar_periods(self) -> list[float]:
        """A day, a week and a year in the units of the axis, if it is time."""
        if not self.has_time_unit:
            return []
        return [days * DAY / self.unit_seconds for days in (1, 7, 365.25)]

    def within_bounds(self, outputs: Sequence[Outputs]) -> list[Outputs]:
        """Clip the values of each signal to the user's limits."""
        return [replace(each, value=each.value.clip(*bounds)) for each, bounds in zip(outputs, self.bounds)]

    def format_length(self, length: float) -> str:
        """Write a length on the axis as an option takes it."""
        if self.has_time_unit:
            return format_duration(length * self.unit_seconds, 3).replace(" ", "")
        return f"{length:.3g}"

    def format_place(self, x: float) -> str:
        """Write a value of the axis as the user knows it."""
        if self.is_dated:
            return format_time(x + self.origin) + (" UTC" if self.is_utc else "")
        return f"{x + self.origin:.15g}"
