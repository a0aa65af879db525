"""No parameters: find spikes and the noise, try many kinds of fit, and blend them by estimated error."""

from dataclasses import dataclass, replace

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Noise, is_noiseless
from fsmooth.engine.noise.spikes import Spikes, find_spikes, has_outliers, recheck_spikes
from fsmooth.engine.samples import Samples
from fsmooth.engine.stand_in import StandIn, with_noise_weights
from fsmooth.methods.auto.candidates import LONG
from fsmooth.methods.auto.choice import Choice, against_true_times, choose
from fsmooth.methods.base import Fit, Method
from fsmooth.methods.local import Local, is_sound

_SOUND = "sound changes from moment to moment, so it is shrunk in windows against the noise's spectrum"


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    name = "auto"
    doubt = 2.5
    bytes_per_sample = 600

    def fit(self, samples: Samples) -> Fit:
        if is_sound(samples):
            return self._delegated(Local(), samples, find_spikes(samples, cautious=True), "tapered windows", _SOUND)
        samples = samples.with_values(samples.y.astype(float, copy=False))
        spikes = _first_spikes(samples)
        inliers = with_noise_weights(samples.with_values(spikes.repaired))
        noise = _noise_between(spikes, inliers)
        if reason := _nothing_to_do(inliers, noise):
            return self._delegated(Local(noise=0), inliers, spikes, "unchanged", reason)
        choice, spikes = _choose_and_refill(samples.y, inliers, spikes, noise)
        choice = against_true_times(choice, inliers.with_values(spikes.repaired), noise)
        return self._result(choice, spikes, noise)

    def _result(self, choice: Choice, spikes: Spikes, noise: Noise) -> Fit:
        return Fit(
            choice.values,
            choice.curve,
            self,
            {},
            min(choice.mean("optimism") / noise.slow_variance, len(choice.values)),
            choice.account() | {"spikes": int(spikes.found.sum())},
            variance_share=choice.mean("variance_share"),
            noise=noise,
            inliers=spikes.repaired,
            smoothness=3,
        )

    def _delegated(self, method: Method, samples: Samples, spikes: Spikes, chosen: str, reason: str) -> Fit:
        details = {"chosen": chosen, "reason": reason, "candidates": [], "spikes": int(spikes.found.sum())}
        fit = method.fit(samples.with_values(spikes.repaired))
        return replace(fit, settled=self, parameters={}, details=details, inliers=spikes.repaired)


def _first_spikes(samples: Samples) -> Spikes:
    if has_outliers(samples.y):
        return find_spikes(samples, cautious=True)
    return Spikes(np.zeros(len(samples), bool), samples.y)


def _noise_between(spikes: Spikes, inliers: Samples) -> Noise:
    """A repaired sample has no noise of its own, so many of them would lower the estimate."""
    if spikes.found.mean() > 0.01 and inliers.plain:
        return StandIn.of(Samples.even(inliers.y[~spikes.found])).noise
    return StandIn.of(inliers).noise


def _nothing_to_do(samples: Samples, noise: Noise) -> str | None:
    if len(samples) < 8:
        return "there are too few samples to tell noise from signal"
    return "no noise was found" if is_noiseless(samples.y, noise) else None


def _choose_and_refill(y: Array, inliers: Samples, spikes: Spikes, noise: Noise) -> tuple[Choice, Spikes]:
    """Gaps and spikes were filled by a rough guess; where they are many, fill them from the fit and choose again."""
    samples, stand_in, share = inliers.with_values(y), StandIn.of(inliers), spikes.found.mean()
    choice = choose(stand_in.values, stand_in.base, noise)
    passes = 2 if share > 0.01 else int(not samples.plain or share > 0.0005)
    for _ in range(passes if samples.size <= LONG else 0):
        if spikes.found.any():
            spikes = recheck_spikes(samples, stand_in.at_samples(choice.values), spikes.found, noise.sigma)
            stand_in = StandIn.of(samples.with_values(spikes.repaired))
        choice = choose(stand_in.refilled(choice.values), stand_in.base, noise)
    return choice._replace(values=stand_in.at_samples(choice.values)), spikes
