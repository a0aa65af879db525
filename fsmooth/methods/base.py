"""What a method is. A method sees one series, and no file."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from fsmooth.arrays import Array
from fsmooth.engine.noise.measure import NoiseOptions
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.noise.multiresolution import ResidualExcess, find_residual_excess
from fsmooth.engine.samples import Samples
from fsmooth.errors import ParameterError
from fsmooth.methods.fit import Fit
from fsmooth.methods.harm import harmless_fit
from fsmooth.options.methods import MethodOptions
from fsmooth.options.running import SIX

if TYPE_CHECKING:
    from fsmooth.engine.causal.base import CausalFilter

# Checked by `constants.py`: a filter of one strength must blunt some features, so it may remove this many times the
# noise's power.
_RESIDUAL_TOLERANCE = 2.0
_MIN_CHECKED_SAMPLES = 16
# Checked by `constants.py`: a failed fit is tried again, assuming this much of the noise.
_GENTLER_NOISE_SCALES = (0.75, 0.55, 0.4)


class EarlierRun(NamedTuple):
    """The axis and the strength of another run, in the units of this series' axis."""

    unit: float
    step: float
    duration: float
    cutoff: float | None


@dataclass(frozen=True, kw_only=True)
class Method(MethodOptions, ABC):
    """A method with its options, which `fsmooth.options.methods` declares."""

    name: ClassVar[str]
    bytes_per_sample: ClassVar[int] = 150
    """Roughly the memory that a fit needs."""
    reports_every_block: ClassVar[bool] = False
    """Whether its findings differ so much between blocks that the report needs all of them."""
    treats_whole_table: ClassVar[bool] = False
    """Whether related series get the same decisions, and the outputs keep the constraints of the inputs."""

    derivative: int | None = None
    """The derivative that the user wants. Automatic choices are made to suit it."""
    wants_parts: bool = False
    """Whether the user wants what was removed, a forecast or a phase. The input itself is then no answer."""
    keeps_periodogram: bool = False

    def for_related(self, series: Sequence[Samples], noises: Sequence[Noise], is_dated: bool) -> list["Method"]:
        """Return the method for each of some related series, with any choice made that they must share."""
        return [self] * len(series)

    def fit_and_check(self, samples: Samples, noise: Noise | None) -> tuple[Fit, ResidualExcess | None]:
        """If the first fit removed more than noise, return a gentler one, and say where the first one failed."""
        fit = self.fit(samples, noise)
        excess = None
        if noise and self.checks_residual and not noise.given and len(samples) >= _MIN_CHECKED_SAMPLES:
            noise = fit.noise or noise
            excess = self.check_residual(samples, noise, fit)
            if excess:
                fit = replace(self.refit_gently(samples, noise, fit, excess), noise=noise)
        return self.without_harm(samples, noise, fit), excess

    # The steps of a fit, in the order in which they are called.

    @abstractmethod
    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        """Smooth one series. `noise` is given whenever `needs_noise` is true."""

    def check_residual(self, samples: Samples, noise: Noise, fit: Fit) -> ResidualExcess | None:
        """Return where the fit removed more than this noise, or None if it did not."""
        if fit.despiked is None and noise.spikes:
            noise = noise.pooled(samples.y)  # A filter spreads spikes over their neighbours.
        # If the outliers that were set aside are signal, lesser ones remain. So the rest must be noise alone.
        tolerance = 1.0 if noise.spikes_may_be_signal else self.residual_tolerance
        return find_residual_excess(fit.fitted_data(samples), fit.values, noise, tolerance)

    def refit_gently(self, samples: Samples, noise: Noise, fit: Fit, excess: ResidualExcess) -> Fit:
        """Return a replacement for a fit that failed `check_residual`."""
        refit = fit.refit or partial(self.fit, samples)
        for scale in _GENTLER_NOISE_SCALES:
            fit = refit(noise.scaled(scale))
            if not self.check_residual(samples, noise, fit):
                break
        return replace(fit, refit=refit)

    def without_harm(self, samples: Samples, noise: Noise | None, fit: Fit) -> Fit:
        """Hold back an automatic filter that would leave more error than the input has."""
        if noise is None or not (self.is_filter and self.is_automatic) or self.derivative:
            return fit
        if len(samples) < _MIN_CHECKED_SAMPLES:
            return fit
        gentler = harmless_fit(samples, noise, fit, fit.refit or partial(self.fit, samples))
        return fit if gentler is fit else replace(gentler, noise=noise)

    def postprocess(self, samples: Samples, noise: Noise | None, fit: Fit) -> Fit:
        """Apply any step that must come after the residual check, such as a shape constraint."""
        return fit

    def observations(self, samples: Samples, fit: Fit) -> dict[str, Any]:
        """Return details for the report about things that it noticed and left alone."""
        return {}

    # A causal method goes through these instead.

    @property
    def is_causal(self) -> bool:
        """Whether it uses no later rows, beyond its lag."""
        return False

    def causal_filter(self, unit_seconds: float) -> "CausalFilter":
        """Return a new filter for one series, whose axis counts in units of this length."""
        raise ParameterError(f"{self.name} has no causal form; drop --causal")

    @property
    def given_parameters(self) -> dict[str, Any]:
        """Its options as the report gives them, where there is no fit to ask."""
        return {}

    # What the method needs.

    @property
    def needs_noise(self) -> bool:
        """Whether it makes a choice that depends on the noise."""
        return not self.has_strength

    @property
    def noise_options(self) -> NoiseOptions:
        return NoiseOptions(self.noise_model, sigma=self.noise)

    @property
    def takes_noise_sample(self) -> bool:
        return True

    @property
    def options_in_seconds(self) -> list[str]:
        """The names of the options that were given in a unit of time."""
        return []

    @property
    def needs_seconds(self) -> bool:
        return bool(self.options_in_seconds)

    @property
    def effective_axis_scale(self) -> str:
        """`axis_scale`, except that a given strength always refers to the axis as it stands."""
        if self.axis_scale == "auto" and self.has_strength:
            return "linear"
        return self.axis_scale

    @property
    def whole_record_option(self) -> str | None:
        """The option that keeps it from working in blocks, if one was given."""
        return None

    @property
    def min_audio_block(self) -> int:
        """The shortest block of a recording that it fits faster than real time, if it has a limit of its own."""
        return 0

    @property
    def audio_block_factor(self) -> int:
        """How many times longer than usual its blocks of a long recording are."""
        return 1

    def for_block(self, fraction: float) -> Self | None:
        """Return the method that has the same effect on a block of this fraction of the record, if there is one."""
        if self.whole_record_option:
            return None
        return self

    # What the method does.

    @property
    def is_joint(self) -> bool:
        """Whether it denoises the series of a table together."""
        return False

    @property
    def may_suggest_joint(self) -> bool:
        """Whether `--joint` could be added to its options."""
        return False

    @property
    def has_strength(self) -> bool:
        """Whether the user gave a strength."""
        return False

    @property
    def denoises(self) -> bool:
        """Whether its values estimate the clean signal. Those of a baseline, for example, do not."""
        return True

    @property
    def is_automatic(self) -> bool:
        """Whether it alone decides how much noise to remove."""
        return self.denoises and not self.has_strength

    @property
    def checks_residual(self) -> bool:
        """Whether a fit that removed more than the noise is replaced by a gentler one."""
        return self.is_automatic

    @property
    def only_repairs(self) -> bool:
        """Whether it replaces faulty samples, and must leave all others exactly as they are."""
        return False

    @property
    def is_function(self) -> bool:
        """Whether its fit can be stored as a model."""
        return self.name in SIX and not (self.only_repairs or self.is_causal)

    @property
    def needs_headroom(self) -> bool:
        """Whether it is meant to raise samples past the input's full scale."""
        return False

    @property
    def is_filter(self) -> bool:
        """Whether it has one strength throughout, so that `Fit.resolved` is quick to apply to other samples."""
        return self.denoises and not self.only_repairs

    @property
    def may_be_bridged(self) -> bool:
        """Whether a prediction of the data may stand in for its curve in a long gap."""
        return True

    @property
    def splits_at_resets(self) -> bool:
        """Whether a cumulative counter is fitted apart on each side of a reset."""
        return bool(self.derivative)

    @property
    def gives_bands(self) -> bool:
        """Whether simulation has shown that its confidence bands have the stated coverage."""
        return False

    @property
    def residual_tolerance(self) -> float:
        """How many times the noise's power it may remove in one place."""
        return _RESIDUAL_TOLERANCE

    def scaled_by(self, factor: float) -> Self | None:
        """Return this resolved method with its smoothing so many times as strong, if it has a strength."""
        return None

    def carried_over(self, earlier: EarlierRun, samples: Samples) -> Self:
        """Return the method that is, for these samples, the same filter as this one was in the earlier run."""
        return self

    def sweep(self, length: int) -> tuple[str, Sequence[Any]]:
        """Return the field that sets the strength, and values to try on `length` samples, the strongest first."""
        raise ParameterError(f"{self.name} has no strength to sweep; drop --sweep")


class FitsMatrices(ABC):
    """A mixin for a method that also takes images and matrices."""

    @abstractmethod
    def fit_matrix(self, matrix: Array) -> Fit:
        """Fit the matrix as one surface. The values come back flattened."""
