"""Base classes for the methods whose strength can be given as a cutoff frequency or a period."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from fsmooth import limits
from fsmooth.arrays import Array, log_spaced_integers
from fsmooth.engine.linear.smoother import basis_for
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.bases import Basis
from fsmooth.errors import ParameterError
from fsmooth.methods.base import EarlierRun, Method
from fsmooth.options.declare import check_one_strength
from fsmooth.options.methods import CutoffOptions, Edges
from fsmooth.units import format_exactly, has_time_unit, parse_frequency, parse_period, scale_quantity

SWEEP_STEPS = 28
NYQUIST = 0.5
"""Half the sampling rate, in cycles per step."""
MAX_FREQUENCY = NYQUIST * (1 + 1e-6)
"""The highest frequency that a user may give. It allows for a step that was rounded."""
_MIN_TERMS_PER_BLOCK = 500  # With fewer, rounding the number of terms would move the cutoff by over 0.1%.


class HasEdges:
    """A mixin for a method whose field `edges` says how the ends of the record are treated."""

    edges: Edges

    @property
    def is_periodic(self) -> bool:
        return self.edges == "periodic"

    @property
    def whole_record_option(self) -> str | None:
        return "--edges periodic" if self.is_periodic else None

    @property
    def filter_basis(self) -> Basis:
        return basis_for(self.edges)


@dataclass(frozen=True, kw_only=True)
class Tunable(CutoffOptions, Method):
    """A method whose strength can be given in the units of the user's axis."""

    strength_option: ClassVar[str]
    """The method's own option for its strength."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_one_strength(self)

    @property
    def options_in_seconds(self) -> list[str]:
        if has_time_unit(self.period):
            return ["period"]
        return ["cutoff"] if self.cutoff is not None and parse_frequency(self.cutoff)[1] else []

    @property
    def has_strength(self) -> bool:
        return self.cutoff is not None or self.period is not None

    def given_frequency(self, samples: Samples) -> float | None:
        """Return the cutoff in cycles per step, if the user gave a cutoff or a period."""
        in_seconds = not {"period", "cutoff"}.isdisjoint(self.options_in_seconds)
        step = samples.step_seconds if in_seconds else samples.step
        if self.period is not None:
            frequency = step / parse_period(self.period)
            unit = "s" if in_seconds else ""
            problem = f"--period {self.period} is under two samples; give at least {2 * step:.6g}{unit}"
        elif self.cutoff is not None:
            frequency = parse_frequency(self.cutoff)[0] * step
            unit = "Hz" if in_seconds else ""
            cutoff = format_exactly(self.cutoff)
            problem = f"--cutoff {cutoff} is above half the sampling rate; give at most {NYQUIST / step:.6g}{unit}"
        else:
            return None
        if frequency > MAX_FREQUENCY and len(samples) > 1:
            if step == 1:
                problem += ", or set the rate with --rate or -x"
            raise ParameterError(problem)
        return min(frequency, NYQUIST)

    def scaled_by(self, factor: float) -> Self | None:
        if self.period is not None:
            return replace(self, period=scale_quantity(self.period, factor))
        if self.cutoff is not None:
            return replace(self, cutoff=scale_quantity(self.cutoff, 1 / factor))
        return None

    def _at_cutoff(self, cutoff: float, samples: Samples, **cleared: None) -> Self:
        """A series that is too coarse for the cutoff keeps all that it has."""
        return replace(self, cutoff=min(cutoff, NYQUIST / samples.step), period=None, **cleared)  # type: ignore[arg-type]

    def resolved_to(self, **choices: Any) -> Self:
        """Return the method with these fields in place of a cutoff or a period."""
        return replace(self, cutoff=None, period=None, **choices)


@dataclass(frozen=True, kw_only=True)
class Truncated(Tunable):
    """A method whose own parameter is the number of terms of a series."""

    terms: int | None = None
    min_terms: ClassVar[int] = 1
    strength_option = "-n"

    @property
    def has_strength(self) -> bool:
        return super().has_strength or self.terms is not None

    def scaled_by(self, factor: float) -> Self | None:
        if self.terms is None:
            return super().scaled_by(factor)
        terms = max(round(self.terms / factor), self.min_terms)
        return None if terms == self.terms else replace(self, terms=terms)

    def carried_over(self, earlier: EarlierRun, samples: Samples) -> Self:
        if earlier.cutoff:
            return self._at_cutoff(earlier.cutoff, samples, terms=None)
        if not self.terms or self.terms == limits.TERMS:
            return self
        return replace(self, terms=min(max(round(self.terms * samples.duration / earlier.duration), 1), limits.TERMS))

    def for_block(self, fraction: float) -> Self | None:
        if self.whole_record_option:
            return None
        if self.terms is None:
            return self
        if self.terms * fraction < _MIN_TERMS_PER_BLOCK:
            return None
        return replace(self, terms=round(self.terms * fraction))

    def sweep(self, length: int) -> tuple[str, Sequence[float]]:
        return "terms", log_spaced_integers(1, max(length // 2, 2), SWEEP_STEPS).tolist()


class HasResponse(Method):
    """A method that multiplies each frequency by a gain."""

    strength_option: ClassVar[str]

    @property
    @abstractmethod
    def filter_basis(self) -> Basis:
        """The basis in which the gains are applied."""

    @abstractmethod
    def frequency_response(self, samples: Samples, frequency: Array) -> Array:
        """Return the gain at each frequency, in cycles per step."""


class LinearFilter(Tunable, HasResponse):
    """The same, with a strength that can be given as a cutoff or a period."""


def terms_up_to(frequency: float, period: int) -> int:
    """Count the wave numbers k = 0, 1, ... whose frequency k / period is at most `frequency`."""
    return int(frequency * period * (1 + 1e-9)) + 1
