"""No parameters: find spikes and the noise, try many kinds of fit, and blend them by estimated error."""

from dataclasses import dataclass, replace
from operator import call
from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.blend import Candidate, blend
from fsmooth.engine.curves import interpolant
from fsmooth.engine.noise import Noise
from fsmooth.engine.regular import Regular, with_noise_weights
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.spikes import Spikes, find_spikes, has_outliers, recheck_spikes
from fsmooth.methods.base import Fit, Method
from fsmooth.methods.candidates import LONG, constant, is_noiseless, makers
from fsmooth.methods.harmonics import Harmonics
from fsmooth.methods.local import Local, is_sound
from fsmooth.threads import in_order

_CHANCE = 9.0  # Noise variances that the best of many candidates can gain over a constant by luck.


class _Choice(NamedTuple):
    """A blend: its values and curve, and what went into it."""

    values: Array
    curve: Curve
    candidates: list[Candidate]
    weights: Array
    risks: Array

    def mean(self, field: str) -> float:
        return float(self.weights @ [getattr(candidate, field) for candidate in self.candidates])

    def account(self) -> dict[str, Any]:
        """What was chosen and why. A score is a mean squared error, above that of the best candidate."""
        names, scores = [c.name for c in self.candidates], (self.risks - self.risks.min()) / len(self.values)
        used = [i for i in np.argsort(-self.weights, kind="stable") if self.weights[i]]
        reason = "least estimated error from " + ", ".join(f"{names[i]} ({self.weights[i]:.0%})" for i in used)
        if used == [0]:
            reason = "nothing stands out from the noise, so the result is the mean"
        ranked = [
            {"name": names[i], "weight": self.weights[i], "score": scores[i]} for i in np.argsort(scores, kind="stable")
        ]
        return {"chosen": names[used[0]], "reason": reason, "candidates": ranked}


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    name = "auto"
    doubt = 2.5
    bytes_per_sample = 600

    def fit(self, samples: Samples) -> Fit:
        if is_sound(samples):
            spikes = find_spikes(samples, cautious=True)
            reason = "sound changes from moment to moment, so it is shrunk in windows against the noise's spectrum"
            return self._delegated(Local(), samples, spikes, "tapered windows", reason)
        samples = samples.with_values(samples.y.astype(float, copy=False))
        spikes = Spikes(np.zeros(len(samples), bool), samples.y)
        if has_outliers(samples.y):
            spikes = find_spikes(samples, cautious=True)
        inliers = with_noise_weights(samples.with_values(spikes.repaired))
        samples, regular, share = inliers.with_values(samples.y), Regular.of(inliers), spikes.found.mean()
        # A repaired sample has no noise of its own, so many of them would lower the estimate.
        noise = (
            Regular.of(Samples.even(inliers.y[~spikes.found])).noise
            if share > 0.01 and samples.plain
            else regular.noise
        )
        if len(samples) < 8 or is_noiseless(inliers.y, noise):
            reason = "there are too few samples to tell noise from signal" if len(samples) < 8 else "no noise was found"
            return self._delegated(Local(noise=0), samples, spikes, "unchanged", reason)

        choice = _choose(regular.values, regular.base, noise)
        # Gaps and spikes were filled by a rough guess; where they are many, fill them from the fit and choose again.
        passes = 2 if share > 0.01 else int(not samples.plain or share > 0.0005)
        for _ in range(passes if samples.size <= LONG else 0):
            if spikes.found.any():
                spikes = recheck_spikes(samples, regular.at_samples(choice.values), spikes.found, noise.sigma)
                regular = Regular.of(samples.with_values(spikes.repaired))
            choice = _choose(regular.refilled(choice.values), regular.base, noise)
        choice = choice._replace(values=regular.at_samples(choice.values))
        if samples.at is not None and samples.size <= 8 * LONG and not noise.correlation:
            choice = _against_true_times(choice, samples.with_values(spikes.repaired), noise)
        return Fit(
            choice.values,
            choice.curve,
            self,
            {},
            min(choice.mean("optimism") / noise.slow_variance, len(samples)),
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


def _choose(data: Array, base: Array | float, noise: Noise) -> _Choice:
    y = data - base
    flat, work = constant(y, noise), list(makers(y, noise))
    made = in_order(call, work) if len(y) > 4096 else map(call, work)
    candidates = [flat, *(candidate for some in made for candidate in some)]
    weights, risks = blend(y, candidates, noise)
    if risks[0] - risks.min() < _CHANCE * flat.optimism:
        weights = np.eye(len(candidates))[0]
    values = sum((weight * own.values for weight, own in zip(weights, candidates) if weight), np.zeros(len(y)) + base)
    return _Choice(values, interpolant(None, values, 3), candidates, weights, risks)


def _against_true_times(choice: _Choice, samples: Samples, noise: Noise) -> _Choice:
    """Tones fitted at the true times cross gaps, and may be too fast for the stand-in. Take them if they win."""
    fit, root = Harmonics().fit(samples), np.sqrt(samples.relative_weights)
    tones = Candidate("tones at the true times", fit.values, (fit.degrees_of_freedom or 0) * noise.sigma**2)
    own = energy(root * (samples.y - choice.values)) + 2 * choice.mean("optimism")
    lead = own - energy(root * (samples.y - fit.values)) - 2 * tones.optimism
    if lead <= _CHANCE * noise.sigma**2 or not fit.details["components"]:
        return choice
    weights, risks = np.append(0 * choice.weights, 1), np.append(choice.risks, choice.risks.min() - lead)
    return _Choice(fit.values, fit.curve, [*choice.candidates, tones], weights, risks)
