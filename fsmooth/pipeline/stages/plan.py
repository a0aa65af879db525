"""The settings that all stages share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Method
from fsmooth.methods.sound.base import SoundMethod
from fsmooth.methods.sound.selection import for_recording
from fsmooth.pipeline.stages.outputs import OutputRequest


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
) -> Plan:
    method = replace(method, derivative=request.derivative)
    if noise_sample and not method.takes_noise_sample:
        raise ParameterError("--trend does not depend on the noise; drop it, or --noise-sample")
    sound = for_recording(method) if is_audio else None
    if sound and request.confidence and not sound.gives_bands:
        raise ParameterError(f"{method.name} gives no bands for a recording; drop --confidence, or use spline")
    return Plan(method, sound, request, rate, wraps, noise_sample, is_dated)
