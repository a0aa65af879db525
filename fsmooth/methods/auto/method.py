"""The method with no parameters. It is our own: many kinds of fit, blended by their estimated error."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.noise.measure import NoiseOptions
from fsmooth.engine.noise.model import Noise, Spikes
from fsmooth.engine.noise.spikes import recheck_spikes
from fsmooth.engine.samples import Samples
from fsmooth.methods.adaptive import Adaptive, SignalEstimate
from fsmooth.methods.auto.choice import choose, try_tones_at_true_times
from fsmooth.methods.auto.contest import LONG_SERIES
from fsmooth.methods.hum import detect_hum
from fsmooth.options import check_choice

# Tuned: the fractions of spikes from which their first repair is improved once, and twice.
_SOME_SPIKES = 0.0005
_MANY_SPIKES = 0.01


@dataclass(frozen=True, kw_only=True)
class Auto(Adaptive):
    name = "auto"
    bytes_per_sample = 600
    spikes: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("--spikes", self.spikes, ("auto", "keep", "remove"))

    @property
    def noise_options(self) -> NoiseOptions:
        return NoiseOptions(self.noise_model, self.spikes, self.noise)

    def report_details(self, noise: Noise, why_unchanged: str | None = None) -> dict[str, Any]:
        if why_unchanged:
            return {"chosen": "unchanged", "reason": why_unchanged, "candidates": [], "spikes": noise.spike_count}
        return {"spikes": noise.spike_count}

    def observations(self, samples: Samples) -> dict[str, Any]:
        """In a table, a tone at the mains frequency may be the signal. So it is reported, and not removed."""
        if fundamental := detect_hum(samples):
            return {"hum": {"fundamental": fundamental, "removed": False}}
        return {}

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
