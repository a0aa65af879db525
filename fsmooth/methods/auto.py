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
from fsmooth.engine.samples import Samples
from fsmooth.engine.spikes import find_spikes, has_outliers, recheck_spikes
from fsmooth.methods.base import Fit, Method
from fsmooth.methods.candidates import LONG, constant, is_noiseless, makers
from fsmooth.methods.harmonics import Harmonics
from fsmooth.methods.local import Local, is_sound
from fsmooth.threads import in_order

_CHANCE = 9.0  # Noise variances that the best of many candidates can gain over a constant by luck.


class _Choice(NamedTuple):
    values: Array
    candidates: list[Candidate]
    weights: Array
    risks: Array


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    name = "auto"
    doubt = 2.5
    bytes_per_sample = 600

    def fit(self, samples: Samples) -> Fit:
        if is_sound(samples):
            return self._fit_sound(samples)
        samples = samples.with_values(samples.y.astype(float, copy=False))
        spikes, inliers = np.zeros(len(samples), bool), samples.y
        if has_outliers(samples.y):
            spikes, inliers = find_spikes(samples, cautious=True)
        samples = with_noise_weights(samples.with_values(inliers)).with_values(samples.y)
        regular = Regular.of(samples.with_values(inliers))
        noise = regular.noise
        if spikes.any() and samples.plain:
            noise = Regular.of(Samples.even(inliers[~spikes])).noise if spikes.mean() > 0.01 else noise
        if len(samples) < 8 or is_noiseless(inliers, noise):
            reason = "too few samples to tell noise from signal" if len(samples) < 8 else "no noise was found"
            return self._result(samples, inliers.copy(), noise, spikes, inliers, reason)

        choice = _choose(regular.values, noise)
        # Gaps and spikes were filled by a rough guess; where they are many, fill them from the fit and choose again.
        passes = 2 if spikes.mean() > 0.01 else int(not samples.plain or spikes.mean() > 0.0005)
        for _ in range(passes if samples.size <= LONG else 0):
            if spikes.any():
                spikes, inliers = recheck_spikes(samples, regular.at_samples(choice.values), spikes, noise.sigma)
                regular = Regular.of(samples.with_values(inliers))
            choice = _choose(regular.refilled(choice.values), noise)
        choice = choice._replace(values=regular.at_samples(choice.values))
        if not samples.on_lattice and samples.size <= LONG:
            choice = _against_fast_tones(choice, samples.with_values(inliers), noise)
        return self._blended(samples, choice, noise, spikes, inliers)

    def _blended(self, samples: Samples, choice: _Choice, noise: Noise, spikes: Array, inliers: Array) -> Fit:
        candidates, weights, count = choice.candidates, choice.weights, len(choice.values)
        used = [(candidates[i].name, weights[i]) for i in np.argsort(-weights, kind="stable") if weights[i]]
        reason = "least estimated error from " + ", ".join(f"{name} ({weight:.0%})" for name, weight in used)
        if used[0] == ("constant", 1):
            reason = "nothing stands out from the noise, so the result is the mean"
        ranked = [
            {"name": candidates[i].name, "weight": weights[i], "score": (choice.risks[i] - choice.risks.min()) / count}
            for i in np.argsort(choice.risks, kind="stable")
        ]
        fit = self._result(samples, choice.values, noise, spikes, inliers, reason, used[0][0], ranked)
        freedom = weights @ [candidate.optimism for candidate in candidates] / noise.spectrum(np.zeros(1))[0]
        share = float(weights @ [candidate.variance_share for candidate in candidates])
        return replace(fit, degrees_of_freedom=float(min(freedom, len(samples))), variance_share=share)

    def _result(
        self,
        samples: Samples,
        values: Array,
        noise: Noise,
        spikes: Array,
        inliers: Array,
        reason: str,
        chosen: str = "unchanged",
        candidates: list[dict[str, Any]] | None = None,
    ) -> Fit:
        details = {"chosen": chosen, "reason": reason, "spikes": int(spikes.sum()), "candidates": candidates or []}
        return Fit(
            values,
            interpolant(samples.at, values, 3),
            self,
            {},
            None,
            details,
            noise=noise,
            inliers=inliers,
            smoothness=3,
        )

    def _fit_sound(self, samples: Samples) -> Fit:
        """Clicks are repaired where they are plain and many; a single attack is no click."""
        spikes, inliers = find_spikes(samples, cautious=True)
        fit = Local().fit(samples.with_values(inliers))
        reason = "sound changes from moment to moment, so it is shrunk in tapered windows against the noise's spectrum"
        assert fit.noise
        return self._result(samples, fit.values, fit.noise, spikes, inliers, reason, "tapered windows")


def _choose(y: Array, noise: Noise) -> _Choice:
    work = list(makers(y, noise))
    flat = constant(y, noise)
    candidates = [flat, *(candidate for made in (in_order if len(y) > 4096 else map)(call, work) for candidate in made)]
    weights, risks = blend(y, candidates, noise)
    if risks[0] - risks.min() < _CHANCE * flat.optimism:
        weights = np.eye(len(candidates))[0]
    values = sum(
        (weight * candidate.values for weight, candidate in zip(weights, candidates) if weight), np.zeros(len(y))
    )
    return _Choice(values, candidates, weights, risks)


def _against_fast_tones(choice: _Choice, samples: Samples, noise: Noise) -> _Choice:
    """Uneven times can hold periods shorter than a step, which no even stand-in shows. Take those if they win."""
    fit = Harmonics().fit(samples)
    if not any(tone["frequency"] * samples.step > 0.1 for tone in fit.details["components"]):
        return choice
    root = np.sqrt(samples.relative_weights)
    tones = Candidate("tones at the true times", fit.values, (fit.degrees_of_freedom or 0) * noise.sigma**2)
    own = energy(root * (samples.y - choice.values)) + 2 * choice.weights @ [c.optimism for c in choice.candidates]
    lead = own - energy(root * (samples.y - fit.values)) - 2 * tones.optimism
    if lead <= 0:
        return choice
    weights, risks = np.append(0 * choice.weights, 1), np.append(choice.risks, choice.risks.min() - lead)
    return _Choice(fit.values, [*choice.candidates, tones], weights, risks)
