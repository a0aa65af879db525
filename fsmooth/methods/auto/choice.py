"""Blend the candidates, and say what went into the blend."""

from collections.abc import Iterator
from operator import call
from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.adaptive.blend import Candidate, blend
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Curve
from fsmooth.engine.stand_in import StandIn
from fsmooth.methods.auto.candidates import LONG, Maker, constant, edged, general, particular, sought
from fsmooth.methods.auto.standing import Standing
from fsmooth.methods.auto.tonal import FEW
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


def choose(data: Array, base: Array | float, noise: Noise, rough: bool = False) -> Choice:
    """A `rough` choice is among the general candidates and those with edges."""
    y, noise = data - base, noise.overall()

    def made(makers: Iterator[Maker]) -> list[Candidate]:
        return [own for some in (in_order if len(y) > 4096 else map)(call, list(makers)) for own in some]

    candidates = [flat := constant(y, noise), *made(general(y, noise))]
    for makers in (edged,) if rough else (particular, edged, sought):
        candidates = candidates + made(makers(Standing(y, noise, candidates)))
    weights, risks = blend(y, candidates, noise)
    if risks[0] - risks.min() < _CHANCE * flat.optimism:
        weights = np.eye(len(candidates))[0]
    values = sum((weight * own.values for weight, own in zip(weights, candidates) if weight), np.zeros(len(y)) + base)
    return Choice(values, candidates, weights, risks, not np.ptp(values))


def against_true_times(choice: Choice, stand_in: StandIn, noise: Noise) -> Choice:
    """Tones fitted at the true times cross gaps, and may be too fast for the stand-in. Take them if they win.

    They are slow to fit. A nearly complete stand-in would have shown them, and many are sought only if a few win.
    """
    samples = stand_in.samples
    if samples.at is None or stand_in.observed is None or samples.size > 8 * LONG or not noise.white:
        return choice
    tonal = sum(weight for weight, own in zip(choice.weights, choice.candidates) if "tones" in own.name) > 0.5
    if not tonal and stand_in.observed.mean() > 0.9:
        return choice
    root = np.sqrt(samples.relative_weights)
    own = energy(root * (samples.y - choice.values)) + 2 * choice.optimism
    for most in [None] if tonal else [FEW, None]:
        fit = Harmonics().roughly(samples, noise.overall(), most)
        tones = Candidate("tones at the true times", fit.values, (fit.degrees_of_freedom or 0) * noise.sigma**2)
        lead = own - energy(root * (samples.y - fit.values)) - 2 * tones.optimism
        if len(fit.details["components"]) < FEW or lead <= _CHANCE * noise.sigma**2:
            break
    if lead <= _CHANCE * noise.sigma**2 or not fit.details["components"]:
        return choice
    weights, risks = np.append(0 * choice.weights, 1), np.append(choice.risks, choice.risks.min() - lead)
    return Choice(fit.values, [*choice.candidates, tones], weights, risks, curve=fit.curve)
