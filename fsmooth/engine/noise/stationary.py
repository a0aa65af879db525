"""Estimate stationary noise. It is white, unless there is evidence that it went through a filter."""

from dataclasses import replace

from fsmooth.arrays import Array
from fsmooth.engine.noise.ar1 import detect_ar1_noise
from fsmooth.engine.noise.bands import stationary_band_powers
from fsmooth.engine.noise.coloured import Hypothesis, ar1_hypothesis, plateau_hypotheses
from fsmooth.engine.noise.differences import MIN_SEGMENT, max_white_sigma
from fsmooth.engine.noise.goodness_of_fit import is_stationary_gaussian, matches_variogram
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.noise.white_floor import WhiteFloor, estimate_white_floor
from fsmooth.engine.samples import Samples

MAX_NOISE_FRACTION = 0.5  # Tuned: whatever holds more of the variance than this is taken for signal.
_SMALL_FRACTION = 0.1  # Tuned: coloured noise with more of the variance must also be stationary and Gaussian.

# Tuned: the fall in power from a plateau that is a mild tilt, and the fall into a filter's stop band.
_MILD_FALL = 4
_DEEP_FALL = 1000

# Tuned: grades of the log odds for a plateau. At some knee, a random walk has fair odds about one time in ten, and
# strong odds hardly ever.
_WEAK_ODDS = 0.0
_FAIR_ODDS = 3.0
_STRONG_ODDS = 6.5


def stationary_noise(samples: Samples, model: str) -> Noise:
    """Estimate the level and the PSD. `model` is `white` or `correlated` to assume that kind, or else `auto`."""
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

    ar1 = ar1_hypothesis(bands)
    hypotheses = sorted([*plateau_hypotheses(bands), ar1], key=lambda hypothesis: -hypothesis.log_odds)
    likeliest = hypotheses[0]
    if model == "correlated":
        if likeliest.log_odds < _FAIR_ODDS:
            return detect_ar1_noise(y) or likeliest.noise
        return likeliest.noise

    supported = [hypothesis.noise for hypothesis in hypotheses if _has_enough_evidence(hypothesis, floor, y)]
    for noise in supported + _hidden_ar1_candidates(ar1, y):
        if noise.sigma**2 < MAX_NOISE_FRACTION and matches_variogram(y, noise):
            return noise

    if not floor.is_visible and likeliest.log_odds > _WEAK_ODDS and matches_variogram(y, likeliest.noise):
        white = replace(white, sigma_if_noise=likeliest.noise.sigma)
        if likeliest.log_odds > _FAIR_ODDS:
            white = replace(white, ambiguity="correlated")
    return replace(white, inseparable=floor.is_buried)


def _hidden_ar1_candidates(from_bands: Hypothesis, y: Array) -> list[Noise]:
    """Test for AR(1) noise under the signal. If the bands see some of its plateau, their estimate comes first."""
    noise = detect_ar1_noise(y)
    if noise is None:
        return []
    if from_bands.log_odds > _WEAK_ODDS:
        return [from_bands.noise, noise]
    return [noise]


def _has_enough_evidence(hypothesis: Hypothesis, floor: WhiteFloor, y: Array) -> bool:
    """A steep roll-off marks a filter, and needs little more. A gentle fall may be a rough signal, and needs much."""
    is_small = hypothesis.noise.sigma**2 < _SMALL_FRACTION
    has_roll_off = hypothesis.has_roll_off
    if floor.is_visible and hypothesis.fall > 1:
        # A hump over a visible floor is signal, unless it is mild or the floor is a filter's stop band.
        floor_is_stop_band = has_roll_off and floor.sigma**2 < _SMALL_FRACTION * hypothesis.noise.sigma**2
        if not is_small or not (floor_is_stop_band or hypothesis.fall < _MILD_FALL):
            return False
    if not has_roll_off:
        return hypothesis.log_odds > _STRONG_ODDS and (is_small or is_stationary_gaussian(y, 2, 1))

    needed_odds = _FAIR_ODDS if floor.is_visible and hypothesis.fall < _DEEP_FALL else _WEAK_ODDS
    if hypothesis.log_odds < needed_odds:
        return False
    if is_small and hypothesis.log_odds > _FAIR_ODDS / 2:
        return True
    quarter_period = max(int(0.25 / hypothesis.knee), 1)
    return is_stationary_gaussian(y, 4, quarter_period)
