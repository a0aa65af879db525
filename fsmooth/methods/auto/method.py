"""No parameters: try many kinds of fit, and blend them by estimated error."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fsmooth.engine.noise.measure import Beliefs
from fsmooth.engine.noise.model import Noise, Spikes
from fsmooth.engine.noise.spikes import recheck_spikes
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.clicks import all_clicks, find_clicks
from fsmooth.engine.stand_in import StandIn
from fsmooth.methods.adaptive import Adaptive, Estimate
from fsmooth.methods.auto.candidates import LONG
from fsmooth.methods.auto.choice import against_true_times, choose
from fsmooth.methods.base import Fit, check_choice
from fsmooth.methods.hum import Hum, find_hum

_BESIDE_HUM = 0.2  # Where less of the power than this is anything else, the tone may be what was recorded.
_REASONS = {
    "followed": "it is speech, so the noise was followed through its pauses",
    "pauses": "the noise was read in its pauses",
    "hiss": "it has no pauses, so only the steady noise that shows beside the sound was taken",
    "sample": "the noise was read from its sample",
    "white": "the noise was taken for white",
}


@dataclass(frozen=True, kw_only=True)
class Auto(Adaptive):
    name = "auto"
    bytes_per_sample = 600
    spikes: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("--spikes", self.spikes, ("auto", "keep", "remove"))

    @property
    def beliefs(self) -> Beliefs:
        return replace(super().beliefs, spikes=self.spikes)

    def account(self, noise: Noise, why_unchanged: str | None = None) -> tuple[dict[str, Any], dict[str, Any]]:
        details = {"chosen": "unchanged", "reason": why_unchanged, "candidates": []} if why_unchanged else {}
        return {}, details | {"spikes": noise.spike_count}

    def estimate(self, samples: Samples, noise: Noise) -> Estimate:
        spikes = noise.spikes or Spikes(np.zeros(len(samples), bool), samples.y)
        stand_in = StandIn(samples.with_values(spikes.repaired))
        passes = _further_passes(samples, spikes)
        choice = choose(stand_in.values, stand_in.base, noise, rough=passes > 0)
        for left in reversed(range(passes)):
            if spikes.found.any():
                spikes = recheck_spikes(samples, stand_in.at_samples(choice.values), spikes.found, noise.sigma)
                stand_in = StandIn(samples.with_values(spikes.repaired))
            choice = choose(stand_in.refilled(choice.values), stand_in.base, noise, rough=left > 0)
        grid, choice = choice.values, choice._replace(values=stand_in.at_samples(choice.values))
        choice = against_true_times(choice, stand_in, noise)
        found = spikes.found if noise.spikes else None
        return Estimate(choice.values, grid, choice.optimism, choice.account(), found, choice.curve)

    def finish(self, samples: Samples, noise: Noise | None, fit: Fit) -> Fit:
        """In a table a tone may be the signal, so hum is only pointed to."""
        if not samples.audio and (fundamental := find_hum(samples)):
            fit = replace(fit, details=fit.details | {"hum": {"fundamental": fundamental, "removed": False}})
        return super().finish(samples, noise, fit)

    def fit_sound(self, samples: Samples, noise: Noise | None) -> Fit:
        clicks = Spikes(np.zeros(len(samples), bool), samples.y)
        if self.spikes != "keep":
            clicks = find_clicks(samples, loud=True) if self.spikes == "auto" else all_clicks(samples)
        samples = samples.with_values(clicks.repaired.astype(samples.y.dtype))
        details: dict[str, Any] = {"spikes": int(clicks.found.sum())}
        if self.strength and (fundamental := find_hum(samples)):
            hum = Hum(fundamental=fundamental)
            rest = hum.fit(samples, None).values
            removed = bool(rest.var() > _BESIDE_HUM * samples.y.var())
            details["hum"] = {"fundamental": fundamental, "removed": removed}
            if removed and noise and noise.sample is not None:
                alone = hum.fit(replace(Samples.even(noise.sample), step=samples.step), None).values
                noise = replace(noise, sample=alone)
            samples = samples.with_values(rest) if removed else samples
        fit = super().fit_sound(samples, noise)
        details |= {"chosen": "tapered windows", "reason": _REASONS[fit.details["noise_from"]], "candidates": []}
        return replace(fit, details=fit.details | details, inliers=clicks.repaired)


def _further_passes(samples: Samples, spikes: Spikes) -> int:
    """Gaps and spikes were filled by a rough guess. Where they are many, the fit can do better."""
    share = spikes.found.mean()
    return 0 if samples.size > LONG else 2 if share > 0.01 else int(not samples.plain or share > 0.0005)
