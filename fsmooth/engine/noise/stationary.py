"""Estimate stationary noise. It is white, unless there is evidence that it went through a filter."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.noise.ar1 import detect_ar1_noise, score_ar1_noise
from fsmooth.engine.noise.bands import stationary_band_powers
from fsmooth.engine.noise.coloured import Hypothesis, ar1_hypothesis, plateau_hypotheses, reddest_noise
from fsmooth.engine.noise.differences import MIN_SEGMENT, max_white_sigma
from fsmooth.engine.noise.goodness_of_fit import is_stationary_gaussian, matches_variogram
from fsmooth.engine.noise.model import ColourEvidence, Noise
from fsmooth.engine.noise.white_floor import WhiteFloor, estimate_white_floor
from fsmooth.engine.samples import Samples

MAX_NOISE_FRACTION = 0.5  # Tuned: whatever holds more of the variance than this is taken for signal.
_ROUGH_CORRELATION = 0.5  # Checked on `six.py`: white noise passes for AR(1) noise of less than this.
_SMALL_FRACTION = 0.1  # Tuned: coloured noise with more of the variance must also be stationary and Gaussian.

# Tuned: gaps of up to so many samples are interpolated for a second look, if this fraction of the result is observed.
# That is done for coloured noise of so many times the white floor, which would be costly to remove by mistake.
_LOUD_COLOUR = 3
_MAX_SHORT_GAP = 12
_MIN_OBSERVED_FRACTION = 0.7

# Tuned: the fall in power from a plateau that is a mild tilt, and the fall into a filter's stop band.
_MILD_FALL = 4
_DEEP_FALL = 1000

# Tuned: grades of the log odds for a plateau. At some knee, a random walk has fair odds about one time in ten, and
# strong odds hardly ever.
_WEAK_ODDS = 0.0
_FAIR_ODDS = 3.0
_STRONG_ODDS = 6.5

# Tuned: within this distance of their limit, log odds count as close. So do powers within this factor.
_CLOSE_ODDS = 1.0
_CLOSE_FACTOR = 1.3
MIN_SCORE = -1.5
"""A hypothesis of coloured noise with a lower score is dropped. Up to this one, related series may confirm it."""


def stationary_noise(samples: Samples, model: str) -> Noise:
    """Estimate the level and the PSD. `NoiseOptions.model` lists the values of `model`."""
    unit = float(samples.y.std()) or 1.0
    excerpt = samples.excerpt()
    return _noise_at_unit_variance(excerpt.with_values(excerpt.y / unit), model).scaled(unit)


def _noise_at_unit_variance(samples: Samples, model: str) -> Noise:
    y = samples.y
    upper_bound = max_white_sigma(samples)
    if len(y) < MIN_SEGMENT:
        return Noise(upper_bound.value)
    bands = stationary_band_powers(y)
    if not bands.power.max() > 0:
        return Noise(upper_bound.value)
    floor = estimate_white_floor(bands)
    white = Noise(upper_bound.cap(floor.sigma), ambiguity="rough" if floor.signal_is_rough else None)
    if model == "white":
        return white
    reddest = reddest_noise(bands, white.sigma**2)
    alternatives: tuple[Noise, ...] = (reddest,)
    if reddest.lag1_correlation > _ROUGH_CORRELATION:  # A rough process that could be all noise could be all signal.
        alternatives += (Noise(0.0),)
    if model == "uncoloured":
        return replace(white, inseparable=floor.is_buried, alternatives=alternatives)

    ar1 = ar1_hypothesis(bands)
    hypotheses = sorted([*plateau_hypotheses(bands), ar1], key=lambda hypothesis: -hypothesis.log_odds)
    likeliest = hypotheses[0]
    if model == "correlated":
        if likeliest.log_odds < _FAIR_ODDS:
            return detect_ar1_noise(y) or likeliest.noise
        return likeliest.noise

    evidence = _best_evidence(_scored_noises(hypotheses, ar1, floor, y), y, white.sigma)
    is_far_louder = evidence and evidence.noise.sigma > _LOUD_COLOUR * white.sigma
    if evidence and is_far_louder and model == "auto" and (in_phase := _with_short_gaps_interpolated(samples)):
        confirmed = _noise_at_unit_variance(in_phase, model).colour_evidence
        evidence = confirmed and evidence._replace(score=min(evidence.score, confirmed.score))
    if evidence and (model == "coloured" or evidence.score > 0):
        return replace(evidence.noise, colour_evidence=evidence, alternatives=(white, *alternatives))
    white = replace(white, colour_evidence=evidence, alternatives=alternatives)

    if not floor.is_visible and likeliest.log_odds > _WEAK_ODDS and matches_variogram(y, likeliest.noise):
        white = replace(white, alternatives=(*alternatives, likeliest.noise))
        if likeliest.log_odds > _FAIR_ODDS:
            white = replace(white, ambiguity="correlated")
    return replace(white, inseparable=floor.is_buried)


def _with_short_gaps_interpolated(samples: Samples) -> Samples | None:
    """Return the series with its short gaps filled by lines, or None if it has none, or too many.

    The spectrum is otherwise taken with all gaps closed up. That shifts the phase of a cycle at each gap, and smears
    its lines into a plateau, which passes for coloured noise.
    """
    if samples.is_complete or not samples.on_grid:
        return None
    spacings = np.diff(samples.positions)
    positions = np.append(0, np.cumsum(np.where(spacings > _MAX_SHORT_GAP + 1, 1, spacings)))
    count = positions[-1] + 1
    if not len(samples) < count <= len(samples) / _MIN_OBSERVED_FRACTION:
        return None
    return Samples.regular(np.interp(np.arange(count), positions, samples.y))


def _best_evidence(scored: Iterator[tuple[float, Noise]], y: Array, white_sigma: float) -> ColourEvidence | None:
    """Return the first hypothesis that passes all tests, or else the one that comes closest.

    Hypotheses that pass support each other, so the first takes the highest score among them.
    """
    best = None
    for score, noise in scored:
        score = min(score, _margin(MAX_NOISE_FRACTION, noise.sigma**2))
        if score <= (best.score if best else MIN_SCORE) or not matches_variogram(y, noise):
            continue
        if best and best.score > 0:
            noise = best.noise
        best = ColourEvidence(score, noise, white_sigma)
        if score >= -MIN_SCORE:
            break
    return best


def _scored_noises(
    hypotheses: list[Hypothesis], ar1: Hypothesis, floor: WhiteFloor, y: Array
) -> Iterator[tuple[float, Noise]]:
    """Yield the hypotheses from the bands, and then AR(1) noise whose plateau is hidden under the signal."""
    for hypothesis in hypotheses:
        yield _score(hypothesis, floor, y), hypothesis.noise
    if hidden := score_ar1_noise(y, MIN_SCORE):
        if ar1.log_odds > _WEAK_ODDS:  # The bands see some of its plateau, so their estimate comes first.
            yield hidden[0], ar1.noise
        yield hidden


def _score(hypothesis: Hypothesis, floor: WhiteFloor, y: Array) -> float:
    """A steep roll-off marks a filter, and needs little more. A gentle fall may be a rough signal, and needs much."""
    is_small = hypothesis.noise.sigma**2 < _SMALL_FRACTION
    if not hypothesis.has_roll_off:
        needed_odds = _STRONG_ODDS
    elif floor.is_visible and hypothesis.fall < _DEEP_FALL:
        needed_odds = _FAIR_ODDS
    else:
        needed_odds = _WEAK_ODDS
    score = min((hypothesis.log_odds - needed_odds) / _CLOSE_ODDS, _hump_score(hypothesis, floor))
    if score <= MIN_SCORE or (is_small and hypothesis.log_odds > _FAIR_ODDS / 2):
        return score
    if hypothesis.has_roll_off:
        quarter_period = max(int(0.25 / hypothesis.knee), 1)
        fits = is_stationary_gaussian(y, 4, quarter_period)
    else:
        fits = is_stationary_gaussian(y, 2, 1)
    return score if fits else MIN_SCORE


def _hump_score(hypothesis: Hypothesis, floor: WhiteFloor) -> float:
    """A hump over a visible floor is signal, unless it is small, and either mild or beside a filter's stop band."""
    if hypothesis.fall <= 1:
        return math.inf
    variance = hypothesis.noise.sigma**2
    harmless = _margin(_MILD_FALL, hypothesis.fall)
    if hypothesis.has_roll_off:
        harmless = max(harmless, _margin(_SMALL_FRACTION * variance, floor.sigma**2))
    return max(-floor.visibility, min(_margin(_SMALL_FRACTION, variance), harmless))


def _margin(limit: float, power: float) -> float:
    """Return how far a power is below its limit, as a score."""
    return math.log((limit + TINY) / (power + TINY)) / math.log(_CLOSE_FACTOR)
