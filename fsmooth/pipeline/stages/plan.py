"""The settings that all stages share."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Method
from fsmooth.methods.fit import UNBOUNDED
from fsmooth.methods.sound.base import SoundMethod
from fsmooth.pipeline.rows import Quality
from fsmooth.pipeline.stages.outputs import OutputRequest, Outputs
from fsmooth.units import DAY, Length, TimeUnit, format_duration, format_time

if TYPE_CHECKING:
    from fractions import Fraction

    from fsmooth.engine.resampling.lattice import Lattice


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
    lattice: "Lattice | None" = None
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

    @property
    def evaluates_on_grid(self) -> bool:
        """Whether each fit is evaluated on the new grid. Otherwise its rows are resampled as a stream."""
        return self.request.has_new_grid and not (self.sound or self.in_blocks)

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

    @property
    def treats_whole_table(self) -> bool:
        """Whether related series are decided together, and the table's constraints are kept."""
        return self.method.treats_whole_table and self.sound is None


def make_plan(
    method: Method,
    request: OutputRequest,
    *,
    rate: float | None,
    wraps: Sequence[Wrap | None],
    is_audio: bool,
    noise_sample: NoiseSample | None = None,
    is_dated: bool = False,
    unit: TimeUnit | None = None,
    keys: Sequence[Collection[Any]] = (),
    origin: "int | Fraction" = 0,
    margin: int | None = None,
    qualities: Sequence[Quality | None] = (),
) -> Plan:
    """`keys` has, for each signal, the keys by which the request names it. Without them it names none.

    `origin` is what was subtracted from the axis.
    """
    method = replace(method, derivative=request.derivative)
    if noise_sample and not method.takes_noise_sample:
        raise ParameterError("--trend does not depend on the noise; drop it, or --noise-sample")
    from fsmooth.methods.sound.selection import for_recording

    sound = for_recording(method) if is_audio and not method.is_causal else None
    if sound and request.confidence and not sound.gives_bands:
        raise ParameterError(f"{method.name} gives no bands for a recording; drop --confidence, or use spline")
    bounds = [_bounds_of(request, own_keys, wrap) for own_keys, wrap in zip(keys or [()] * len(wraps), wraps)]
    unit_seconds = unit.seconds if unit else 1.0
    max_gap = request.max_gap_length
    return Plan(
        method,
        sound,
        request,
        rate,
        wraps,
        noise_sample,
        is_dated,
        unit_seconds,
        bounds,
        has_time_unit=bool(is_dated or unit or rate),
        lattice=_lattice_of(request.step_length, unit_seconds, origin, is_dated),
        max_gap=max_gap.on_axis(unit_seconds) if max_gap else None,
        margin=margin or 0,
        qualities=qualities,
        origin=float(origin),
    )


def _lattice_of(step: Length | None, unit_seconds: float, origin: "int | Fraction", is_dated: bool) -> "Lattice | None":
    if step is None:
        return None
    from fractions import Fraction

    from fsmooth.engine.resampling.lattice import Lattice

    return Lattice(step.on_axis(unit_seconds), Fraction(origin), step.months if is_dated else 0, is_dated)


def _bounds_of(request: OutputRequest, keys: Collection[Any], wrap: Wrap | None) -> tuple[float, float]:
    """The limits that were given for all columns do not apply to one that was found to be an angle."""
    own = request.for_keys(keys)
    own.check_limits()
    return UNBOUNDED if wrap else own.bounds


def option_warnings(plan: Plan, names: Sequence[Any], axis_name: str | None) -> Iterator[str]:
    """Say what had to be assumed to apply the options. `axis_name` is that of an axis whose unit is not known."""
    if axis_name and (plan.method.needs_seconds or plan.request.options_in_seconds):
        yield f"the unit of the axis {axis_name!r} is not known, so seconds were assumed; if wrong, give a bare number"
    low, high = plan.request.for_keys().bounds
    for name, wrap in zip(names, plan.wraps):
        if wrap and (low > wrap.low or high < wrap.low + wrap.period):
            yield f"{name} is an angle, so --min and --max were not applied to it; if it is none, give --wrap none"
