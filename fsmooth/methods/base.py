"""What a method is, what it returns, and the checks that methods share."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array, whole_steps
from fsmooth.engine.linear.smoother import Edges, basis_of
from fsmooth.engine.noise.audit import Finding, audit
from fsmooth.engine.noise.error_estimate import Risk
from fsmooth.engine.noise.measure import Beliefs
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.transforms.bases import Basis
from fsmooth.errors import ParameterError
from fsmooth.units import has_unit, parse_period

EDGES = ("free", "reflect", "periodic")
_GENTLER = (0.75, 0.55, 0.4)
SWEEP_STEPS = 28
NOT_CONVERGED = "the weighted solve stopped before it converged; values in and near long gaps are less exact"


@dataclass(frozen=True)
class Fit:
    """A method's answer for one series."""

    values: Array
    curve: Curve
    settled: "Method"
    """The method with every choice made: it gives these values again."""
    parameters: dict[str, Any]
    degrees_of_freedom: float | None
    details: dict[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    variance_share: float = 1.0
    """The fit's variance in white noise, as a share of that of a projection with as many degrees of freedom."""
    respond: Callable[[Array], Array] | None = None
    """How the values change when noise is added to the data; None where no linear map says so honestly."""
    noise: Noise | None = None
    """The noise, where the fit showed it better than the measurement did."""
    risk: Risk | None = None
    """The error, where the method estimates it itself."""
    profile: Callable[[], Array] | None = None
    """Where there is no `respond`: how the squared error is spread over the samples, up to a factor."""
    inliers: Array | None = None
    """The data with its spikes replaced, where the method set some aside."""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    """What the values are held within."""
    smoothness: float = math.inf
    """The highest derivative that the curve has."""
    denoises: bool = True
    """Whether the values stand for the clean signal, as those of a baseline do not."""

    def within(self, low: float, high: float) -> "Fit":
        """Held within these bounds, and level where it rests on one."""

        def curve(at: Array, k: int) -> Array:
            values = self.curve(at, 0)
            return np.where((low <= values) & (values <= high), self.curve(at, k), 0) if k else values.clip(low, high)

        bounds = np.clip(self.bounds, low, high).tolist()
        return replace(self, values=self.values.clip(low, high), curve=curve, bounds=(bounds[0], bounds[1]))


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A method with its options. Fields are named as the command's options; None leaves the choice to the data."""

    name: ClassVar[str]
    bands_sound: ClassVar[bool] = True
    """Whether `gives_bands` holds for a recording too."""
    least_block: ClassVar[float] = 0.0
    """The seconds of a recording that it should see at once."""
    bytes_per_sample: ClassVar[int] = 150
    """Roughly the memory that a fit needs."""

    noise_model: str = "auto"
    axis_scale: str = "auto"
    derivative: int | None = None
    """The one that is wanted, which the choices are to suit."""

    def __post_init__(self) -> None:
        check_choice("--noise-model", self.noise_model, ("auto", "white", "correlated"))
        check_choice("--axis-scale", self.axis_scale, ("auto", "linear", "log"))

    @abstractmethod
    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        """Smooth one series. The noise is there wherever `needs_noise` says so."""

    def needs_noise(self, samples: Samples) -> bool:
        """Whether it has a choice to make from the noise."""
        return not self.has_strength

    @property
    def has_strength(self) -> bool:
        """Whether the user gave a strength, which is then in steps or in units of the axis."""
        return False

    @property
    def scale(self) -> str:
        """That of the axis. A given strength keeps its meaning, which is on the axis as it stands."""
        return "linear" if self.axis_scale == "auto" and self.has_strength else self.axis_scale

    @property
    def beliefs(self) -> Beliefs:
        """What its options say of the noise."""
        return Beliefs(self.noise_model)

    @property
    def audit_tolerance(self) -> float:
        """How many times the noise's power it may remove in one place. One strength must blunt some features."""
        return 2.0

    def audit(self, samples: Samples, noise: Noise, fit: Fit) -> Finding | None:
        """Where the fit removed more than this noise."""
        if fit.inliers is not None:
            return audit(samples.with_values(fit.inliers), fit.values, noise, self.audit_tolerance)
        smeared = noise.overall(samples.y) if noise.spikes else noise  # A filter spreads spikes over their neighbours.
        return audit(samples, fit.values, smeared, self.audit_tolerance)

    def gentler(self, samples: Samples, noise: Noise, fit: Fit, finding: Finding) -> Fit:
        """What to give in place of a fit that removed more than noise."""
        for share in _GENTLER:
            fit = self.fit(samples, noise.times(share))
            if not self.audit(samples, noise, fit):
                break
        return fit

    def finish(self, samples: Samples, noise: Noise | None, fit: Fit) -> Fit:
        """What is done to a fit once it has passed its audit."""
        return fit

    @property
    def gives_bands(self) -> bool:
        """Whether simulation has shown its confidence bands to be honest."""
        return False

    @property
    def only_repairs(self) -> bool:
        """Whether it replaces faulty samples, and must leave all others exactly as they are."""
        return False

    @property
    def needs_headroom(self) -> bool:
        """Whether it is meant to raise samples past the input's full scale."""
        return False

    @property
    def needs_seconds(self) -> bool:
        """Whether an option was given in a unit of time."""
        return False

    @property
    def joins_ends(self) -> bool:
        """Whether it takes the record for one period, and so needs all of it at once."""
        return False

    @property
    def whole_option(self) -> str | None:
        """An option of its own that needs all of the record at once."""
        return "--edges periodic" if self.joins_ends else None

    def for_block(self, share: float) -> Self | None:
        """The method that does to a block, of this share of the record, what this one does to all of it."""
        return None if self.whole_option else self

    def sweep(self, length: int) -> tuple[str, Sequence[Any]]:
        """The field that sets the strength, and values to try on a record of `length`, the strongest first."""
        raise ParameterError(f"{self.name} has no strength to sweep; drop --sweep")


class HasEdges:
    """Mixed into a method whose field `edges` says how the ends are treated."""

    edges: Edges

    @property
    def joins_ends(self) -> bool:
        return self.edges == "periodic"

    @property
    def waves(self) -> Basis:
        return basis_of(self.edges)


class FitsGrids(ABC):
    """Mixed into a method that also takes images and matrices."""

    @abstractmethod
    def fit_grid(self, matrix: Array) -> Fit:
        """Fit the matrix as one surface. The values come back flattened."""


@dataclass(frozen=True, kw_only=True)
class Tunable(Method):
    """A method whose strength can be given in the user's units."""

    cutoff: float | None = None
    period: float | str | None = None
    strength_option: ClassVar[str]
    """Its own option for the strength."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("--cutoff", self.cutoff, above=0)
        if self.period is not None:
            parse_period(self.period)
        check_at_most_one(cutoff=self.cutoff, period=self.period)

    @property
    def needs_seconds(self) -> bool:
        return has_unit(self.period)

    @property
    def has_strength(self) -> bool:
        return self.cutoff is not None or self.period is not None

    def frequency(self, samples: Samples) -> float | None:
        """The cutoff in cycles per step, if one was given."""
        if self.period is not None:
            frequency = samples.step / parse_period(self.period)
            problem = f"--period {self.period} is under two samples; give at least {2 * samples.step:.6g}"
        elif self.cutoff is not None:
            frequency = self.cutoff * samples.step
            problem = f"--cutoff {self.cutoff:g} is above half the sampling rate; give at most {0.5 / samples.step:.6g}"
        else:
            return None
        if frequency > 0.5 * (1 + 1e-6) and len(samples) > 1:
            raise ParameterError(problem + (", or set the rate with --rate or -x" if samples.step == 1 else ""))
        return min(frequency, 0.5)

    def settle(self, **choices: Any) -> Self:
        return replace(self, cutoff=None, period=None, **choices)


@dataclass(frozen=True, kw_only=True)
class Truncated(Tunable):
    """A method whose own parameter is a number of terms."""

    terms: int | None = None
    fewest_terms: ClassVar[int] = 1
    strength_option = "-n"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("-n", self.terms, self.fewest_terms, limits.TERMS)
        check_at_most_one(terms=self.terms, cutoff=self.cutoff, period=self.period)

    def for_block(self, share: float) -> Self | None:
        if self.joins_ends:
            return None
        if self.terms is None:
            return self
        return replace(self, terms=round(self.terms * share)) if self.terms * share >= 500 else None

    @property
    def has_strength(self) -> bool:
        return super().has_strength or self.terms is not None

    def sweep(self, length: int) -> tuple[str, Sequence[float]]:
        return "terms", whole_steps(1, max(length // 2, 2), SWEEP_STEPS).tolist()


class Linear(Tunable):
    """A method that is a gain for each frequency."""

    @property
    @abstractmethod
    def waves(self) -> Basis:
        """The basis that it filters in."""

    @abstractmethod
    def response(self, samples: Samples, frequency: Array) -> Array:
        """The gain at each frequency, in cycles per step."""


def terms_up_to(frequency: float, period: int) -> int:
    """How many wave numbers, from 0 on, are at or below a frequency."""
    return int(frequency * period * (1 + 1e-9)) + 1


def flag(name: str) -> str:
    """The command-line option for a field."""
    return "-n" if name == "terms" else "--" + name.rstrip("_").replace("_", "-")


def check_at_most_one(**options: object) -> None:
    given = [flag(name) for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise ParameterError(f"{' and '.join(given)} each set the strength; give only one")


def check_choice(option: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ParameterError(f"{option} must be one of {', '.join(choices)}, not {value!r}")


def check_count(option: str, value: int | None, lowest: int, highest: int) -> None:
    if value is not None and not (isinstance(value, numbers.Integral) and lowest <= int(value) <= highest):
        raise ParameterError(f"{option} must be a whole number from {lowest} to {highest:,}, not {value}")


def check_number(option: str, value: float | None, *, above: float | None = None, below: float = math.inf) -> None:
    """A finite number above `above` (or, without it, at least 0) and below `below`."""
    if value is None:
        return
    if not (isinstance(value, numbers.Real) and (value >= 0 if above is None else value > above) and value < below):
        lower = "of at least 0" if above is None else f"above {above:g}"
        upper = f" and below {below:g}" if below < math.inf else ""
        raise ParameterError(f"{option} must be a finite number {lower}{upper}, not {value}")
