"""Fit the candidates round by round, blend them, and say what went into the blend."""

from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.adaptive.blend import blend
from fsmooth.engine.adaptive.risk import Estimate
from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Curve
from fsmooth.methods.auto.candidates import CANDIDATES, Round
from fsmooth.methods.auto.contest import LONG_SERIES, Candidate, Contest, Kind
from fsmooth.methods.auto.tones import FEW_TONES
from fsmooth.methods.harmonics.method import Harmonics
from fsmooth.threads import map_maybe_threaded

_CHANCE_GAIN = 9.0  # Tuned: the noise variances by which the best of many candidates can beat a constant by chance.
_MIN_THREADED_SAMPLES = 4097
_ROUGH_ROUNDS = (Round.GENERAL, Round.EDGES)
_MAX_IRREGULAR_TONES_GRID = 8 * LONG_SERIES
_NEARLY_COMPLETE = 0.9  # Tuned: with this fraction of the grid observed, the gridded series shows any tones.


class Choice(NamedTuple):
    """A blend of candidates, with each one's weight and risk."""

    values: Array
    candidates: list[Candidate]
    weights: Array
    risks: Array
    is_flat: bool = False
    curve: Curve | None = None

    @property
    def covariance_penalty(self) -> float:
        return float(self.weights @ [candidate.estimate.covariance_penalty for candidate in self.candidates])

    def weight_of(self, kind: Kind) -> float:
        return sum(weight for weight, candidate in zip(self.weights, self.candidates) if candidate.kind is kind)

    def report_details(self) -> dict[str, Any]:
        """Say what was chosen and why. A score is a mean squared error, minus that of the best candidate."""
        names = [candidate.name for candidate in self.candidates]
        scores = (self.risks - self.risks.min()) / len(self.values)
        used = [i for i in np.argsort(-self.weights, kind="stable") if self.weights[i]]
        if any(self.candidates[i].kind is not Kind.CONSTANT for i in used):
            reason = "a blend of " + ", ".join(f"{names[i]} ({self.weights[i]:.0%})" for i in used)
        elif self.is_flat:
            reason = "nothing stands out from the noise, so the result is the mean"
        else:
            reason = "nothing more stands out from the noise, so the result is a spline through the true times"
        ranking = [
            {"name": names[i], "weight": self.weights[i], "score": scores[i]} for i in np.argsort(scores, kind="stable")
        ]
        return {"chosen": names[used[0]], "reason": reason, "candidates": ranking}


def choose(data: Array, offset: Array | float, noise: Noise, rough: bool = False) -> Choice:
    """Blend the candidates for `data - offset`, and add the offset back. A `rough` choice skips the slow rounds."""
    y = data - offset
    noise = noise.pooled()
    candidates: list[Candidate] = []
    for round_ in _ROUGH_ROUNDS if rough else Round:
        candidates = candidates + _fit_round(round_, Contest(y, noise, candidates))
    weights, risks = blend(y, [candidate.estimate for candidate in candidates], noise)

    constant = [candidate.kind for candidate in candidates].index(Kind.CONSTANT)
    if risks[constant] - risks.min() < _CHANCE_GAIN * noise.psd_at_zero:
        weights = np.eye(len(candidates))[constant]
    values = np.zeros(len(y)) + offset
    for weight, candidate in zip(weights, candidates):
        if weight:
            values = values + weight * candidate.estimate.values
    return Choice(values, candidates, weights, risks, is_flat=not np.ptp(values))


def _fit_round(round_: Round, contest: Contest) -> list[Candidate]:
    models = [
        model for model in CANDIDATES if model.round is round_ and all(holds(contest) for holds in model.conditions)
    ]
    results = map_maybe_threaded(lambda model: model.fit(contest), models, len(contest.y) >= _MIN_THREADED_SAMPLES)
    return [candidate for result in results for candidate in result]


def try_tones_at_true_times(choice: Choice, gridded: GriddedSeries, noise: Noise) -> Choice:
    """Replace the blend with tones that are fitted to the irregular samples themselves, if those clearly win.

    Such tones bridge gaps, and may be too fast for the grid. They are slow to fit, so a few are tried before many.
    """
    samples = gridded.samples
    if samples.is_complete or samples.grid_size > _MAX_IRREGULAR_TONES_GRID or not noise.is_white:
        return choice
    assert gridded.observed is not None
    is_tonal = choice.weight_of(Kind.TONES) > 0.5
    if not is_tonal and gridded.observed.mean() > _NEARLY_COMPLETE:
        return choice

    root_weights = np.sqrt(samples.relative_weights)
    blend_risk = energy(root_weights * (samples.y - choice.values)) + 2 * choice.covariance_penalty
    min_lead = _CHANCE_GAIN * noise.sigma**2
    for max_tones in [None] if is_tonal else [FEW_TONES, None]:
        fit = Harmonics().fit_roughly(samples, noise.pooled(), max_tones)
        penalty = (fit.degrees_of_freedom or 0) * noise.sigma**2
        lead = blend_risk - energy(root_weights * (samples.y - fit.values)) - 2 * penalty
        if len(fit.details["components"]) < FEW_TONES or lead <= min_lead:
            break
    if lead <= min_lead or not fit.details["components"]:
        return choice
    return Choice(
        values=fit.values,
        candidates=[
            *choice.candidates,
            Candidate(Kind.TONES, "sinusoids at the true times", Estimate(fit.values, penalty)),
        ],
        weights=np.append(0 * choice.weights, 1),
        risks=np.append(choice.risks, choice.risks.min() - lead),
        curve=fit.curve,
    )
