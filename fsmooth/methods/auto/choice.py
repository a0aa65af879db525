"""Blend the candidates, and say what went into the blend."""

from operator import call
from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.adaptive.blend import Candidate, blend
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Curve, Samples
from fsmooth.methods.auto.candidates import LONG, constant, makers
from fsmooth.methods.harmonics import Harmonics
from fsmooth.threads import in_order

_CHANCE = 9.0  # Noise variances that the best of many candidates can gain over a constant by luck.


class Choice(NamedTuple):
    """A blend: its values, and what went into it."""

    values: Array
    candidates: list[Candidate]
    weights: Array
    risks: Array
    flat: bool = False
    """Whether the result is a constant."""
    curve: Curve | None = None

    @property
    def optimism(self) -> float:
        return float(self.weights @ [candidate.optimism for candidate in self.candidates])

    def account(self) -> dict[str, Any]:
        """What was chosen and why. A score is a mean squared error, above that of the best candidate."""
        names, scores = [c.name for c in self.candidates], (self.risks - self.risks.min()) / len(self.values)
        used = [i for i in np.argsort(-self.weights, kind="stable") if self.weights[i]]
        reason = "least estimated error from " + ", ".join(f"{names[i]} ({self.weights[i]:.0%})" for i in used)
        if used == [0]:
            result = "the mean" if self.flat else "a spline through the true times"
            reason = f"nothing {'' if self.flat else 'more '}stands out from the noise, so the result is {result}"
        ranked = [
            {"name": names[i], "weight": self.weights[i], "score": scores[i]} for i in np.argsort(scores, kind="stable")
        ]
        return {"chosen": names[used[0]], "reason": reason, "candidates": ranked}


def choose(data: Array, base: Array | float, noise: Noise) -> Choice:
    y, noise = data - base, noise.overall()
    flat, work = constant(y, noise), list(makers(y, noise))
    made = in_order(call, work) if len(y) > 4096 else map(call, work)
    candidates = [flat, *(candidate for some in made for candidate in some)]
    weights, risks = blend(y, candidates, noise)
    if risks[0] - risks.min() < _CHANCE * flat.optimism:
        weights = np.eye(len(candidates))[0]
    values = sum((weight * own.values for weight, own in zip(weights, candidates) if weight), np.zeros(len(y)) + base)
    return Choice(values, candidates, weights, risks, not np.ptp(values))


def against_true_times(choice: Choice, samples: Samples, noise: Noise) -> Choice:
    """Tones fitted at the true times cross gaps, and may be too fast for the stand-in. Take them if they win."""
    if samples.at is None or samples.size > 8 * LONG or not noise.white:
        return choice
    fit, root = Harmonics().fit(samples, noise.overall()), np.sqrt(samples.relative_weights)
    tones = Candidate("tones at the true times", fit.values, (fit.degrees_of_freedom or 0) * noise.sigma**2)
    own = energy(root * (samples.y - choice.values)) + 2 * choice.optimism
    lead = own - energy(root * (samples.y - fit.values)) - 2 * tones.optimism
    if lead <= _CHANCE * noise.sigma**2 or not fit.details["components"]:
        return choice
    weights, risks = np.append(0 * choice.weights, 1), np.append(choice.risks, choice.risks.min() - lead)
    return Choice(fit.values, [*choice.candidates, tones], weights, risks, curve=fit.curve)
