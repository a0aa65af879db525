"""The settings that all stages share."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Method
from fsmooth.methods.fit import UNBOUNDED
from fsmooth.methods.sound.base import SoundMethod
from fsmooth.methods.sound.selection import for_recording
from fsmooth.pipeline.stages.outputs import OutputRequest
from fsmooth.units import TimeUnit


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
) -> Plan:
    """`keys` has, for each signal, the keys by which the request names it. Without them it names none."""
    method = replace(method, derivative=request.derivative)
    if noise_sample and not method.takes_noise_sample:
        raise ParameterError("--trend does not depend on the noise; drop it, or --noise-sample")
    sound = for_recording(method) if is_audio else None
    if sound and request.confidence and not sound.gives_bands:
        raise ParameterError(f"{method.name} gives no bands for a recording; drop --confidence, or use spline")
    bounds = [_bounds_of(request, own_keys, wrap) for own_keys, wrap in zip(keys or [()] * len(wraps), wraps)]
    return Plan(method, sound, request, rate, wraps, noise_sample, is_dated, unit.seconds if unit else 1.0, bounds)


def _bounds_of(request: OutputRequest, keys: Collection[Any], wrap: Wrap | None) -> tuple[float, float]:
    """The limits that were given for all columns do not apply to one that was found to be an angle."""
    own = request.for_keys(keys)
    own.check_limits()
    return UNBOUNDED if wrap else own.bounds


def option_warnings(plan: Plan, names: Sequence[Any], axis_name: str | None) -> Iterator[str]:
    """Say what had to be assumed to apply the options. `axis_name` is that of an axis whose unit is not known."""
    if axis_name and plan.method.needs_seconds:
        yield f"the unit of the axis {axis_name!r} is not known, so seconds were assumed; if wrong, give a bare number"
    low, high = plan.request.for_keys().bounds
    for name, wrap in zip(names, plan.wraps):
        if wrap and (low > wrap.low or high < wrap.low + wrap.period):
            yield f"{name} is an angle, so --min and --max were not applied to it; if it is none, give --wrap none"
