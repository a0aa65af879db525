"""The method with no parameters. It is our own: many kinds of fit, blended by their estimated error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fsmooth.engine.adaptive.jaggedness import is_jagged
from fsmooth.engine.envelope import envelope_period
from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.noise.measure import NoiseOptions
from fsmooth.engine.noise.model import Noise, Spikes
from fsmooth.engine.noise.multiresolution import ResidualExcess
from fsmooth.engine.noise.spikes import recheck_spikes
from fsmooth.engine.samples import Samples
from fsmooth.errors import ParameterError
from fsmooth.methods.adaptive import Adaptive, SignalEstimate
from fsmooth.methods.auto.choice import choose, try_tones_at_true_times
from fsmooth.methods.auto.contest import LONG_SERIES
from fsmooth.methods.auto.strength import fit_monotonically
from fsmooth.methods.base import Method
from fsmooth.methods.fit import Fit
from fsmooth.methods.hum import detect_hum
from fsmooth.options.methods import AutoOptions

if TYPE_CHECKING:
    from fsmooth.engine.causal.base import CausalFilter

# Tuned: the fractions of spikes from which their first repair is improved once, and twice.
_SOME_SPIKES = 0.0005
_MANY_SPIKES = 0.01
_RARE_OUTLIERS = 0.02  # Tuned: more kept outliers than this fraction are the way that the signal behaves.


@dataclass(frozen=True, kw_only=True)
class Auto(AutoOptions, Adaptive):
    name = "auto"
    bytes_per_sample = 600
    treats_whole_table = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.causal and self.spikes == "remove" and not self.lag:
            raise ParameterError("only a later row shows a spike; give --lag 1 or more, or drop --spikes remove")
        if self.trend and (self.noise is not None or self.noise_model != "auto"):
            raise ParameterError("--trend does not depend on the noise; drop it, or --noise and --noise-model")
        if self.trend and self.sound != "auto":
            raise ParameterError("--trend does not apply to a recording; drop it, or --sound")
        if self.trend and not self.strength:
            raise ParameterError("--strength multiplies the period of --trend; give more than 0")

    @property
    def takes_noise_sample(self) -> bool:
        return not self.trend

    @property
    def whole_record_option(self) -> str | None:
        return "--trend" if self.trend else None

    @property
    def is_joint(self) -> bool:
        return self.joint

    @property
    def may_suggest_joint(self) -> bool:
        return not (self.joint or self.trend)

    @property
    def is_causal(self) -> bool:
        return self.causal

    @property
    def given_parameters(self) -> dict[str, Any]:
        return {"lag": self.lag}

    def causal_filter(self, unit_seconds: float) -> "CausalFilter":
        from fsmooth.engine.causal.adaptive import AdaptiveFilter

        return AdaptiveFilter(self.lag or 0, self.noise, self.strength, self.spikes)

    def for_related(self, series: Sequence[Samples], noises: Sequence[Noise], is_dated: bool) -> list[Method]:
        if not self.trend:
            return super().for_related(series, noises, is_dated)
        from fsmooth.methods.auto.trend import trends_of

        return trends_of(self, series, noises, self.strength, is_dated)

    @property
    def noise_options(self) -> NoiseOptions:
        return NoiseOptions(self.noise_model, self.spikes, self.noise, replaces_spikes=True, pools_colour=True)

    def report_details(self, noise: Noise, why_unchanged: str | None = None) -> dict[str, Any]:
        if why_unchanged:
            return {"chosen": "unchanged", "reason": why_unchanged, "candidates": [], "spikes": noise.spike_count}
        return {"spikes": noise.spike_count}

    def fit_and_check(self, samples: Samples, noise: Noise | None) -> tuple[Fit, ResidualExcess | None]:
        if self.strength in (0, 1):
            return super().fit_and_check(samples, noise)

        def fit_at(strength: float) -> Fit:
            return Adaptive.fit_and_check(replace(self, strength=strength), samples, noise)[0]

        fit = fit_monotonically(fit_at, samples.y, self.strength)
        return replace(fit, resolved=self), None

    def observations(self, samples: Samples, fit: Fit) -> dict[str, Any]:
        """In a table, a tone at the mains frequency may be the signal. So it is reported, and not removed."""
        details: dict[str, Any] = {}
        if fundamental := detect_hum(samples):
            details["hum"] = {"fundamental": fundamental, "removed": False}
        if period := envelope_period(samples):
            details["envelope_period"] = float(f"{period * samples.step:.2g}")
        if fit.noise and (events := fit.noise.events) and 0 < events.found.mean() <= _RARE_OUTLIERS:
            height = np.abs(samples.y - events.repaired)[events.found].max()
            details["outlier_height"] = float(height / (np.ptp(fit.values[~events.found]) or height or 1))
        if self.strength >= 1 and is_jagged(fit.values):
            details["suggestion"] = "--trend"
        return details

    def estimate(self, samples: Samples, noise: Noise) -> SignalEstimate:
        spikes = noise.spikes or Spikes(np.zeros(len(samples), bool), samples.y)
        gridded = GriddedSeries(samples.with_values(spikes.repaired))
        passes = _imputation_passes(samples, spikes)
        choice = choose(gridded.values, gridded.offset, noise, rough=passes > 0)
        for passes_left in reversed(range(passes)):
            if spikes.found.any():
                spikes = recheck_spikes(samples, gridded.to_samples(choice.values), spikes.found, noise.sigma)
                gridded = GriddedSeries(samples.with_values(spikes.repaired))
            choice = choose(gridded.imputed(choice.values), gridded.offset, noise, rough=passes_left > 0)
        on_grid = choice.values
        choice = try_tones_at_true_times(choice._replace(values=gridded.to_samples(on_grid)), gridded, noise)
        return SignalEstimate(
            values=choice.values,
            on_grid=on_grid,
            covariance_penalty=choice.covariance_penalty,
            details=choice.report_details(),
            spikes=spikes.found if noise.spikes else None,
            curve=choice.curve,
        )


def _imputation_passes(samples: Samples, spikes: Spikes) -> int:
    """Return how often to fill the gaps and spikes with the last estimate, and estimate again."""
    if samples.grid_size > LONG_SERIES:
        return 0
    spike_fraction = spikes.found.mean()
    if spike_fraction > _MANY_SPIKES:
        return 2
    if spike_fraction > _SOME_SPIKES or not samples.is_regular:
        return 1
    return 0
