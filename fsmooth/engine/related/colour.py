"""Decide together whether slow variation is coloured noise. What related series share of it is signal."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, ramp
from fsmooth.engine.noise.model import ColourEvidence, Noise
from fsmooth.engine.noise.stationary import MIN_SCORE
from fsmooth.engine.related.correlation import Octave

# Tuned: up to the first score the noise is white, and from the second on it is coloured. Between, both are fitted.
_WHITE_SCORE = -0.5
_COLOURED_SCORE = 0.8

# Tuned: the same for the correlation between two series's supposed noise, less so many standard errors.
_OWN_CORRELATION = 0.05
_SHARED_CORRELATION = 0.2
_CORRELATION_Z = 3.0

_VARIANCE_SLACK = 5.0  # Tuned: two standard errors of a robust variance of n details, times the root of n.
_MAX_REGRESSORS = 16  # Tuned: more add little.
_DETAILS_PER_REGRESSOR = 10
_RIDGE = 0.01  # Tuned: keeps a regression on nearly equal series stable.
_SECOND_DIFFERENCE_GAIN = 6  # Derived: 1 + 4 + 1, the variance of second differences of unit white noise.
_OCTAVE_FREQUENCY = 0.35  # Derived: the middle of the top octave, in cycles per block.


class ColourDecision(NamedTuple):
    weight: float
    """The weight of the fits that assume coloured noise."""
    is_shared: bool = False


def decide_colour(noises: list[Noise], shared_correlation: float = 0.0) -> ColourDecision:
    """Pool the scores of related series by Stouffer's method: their sum, over the root of their number."""
    scores = [noise.colour_evidence.score if noise.colour_evidence else MIN_SCORE for noise in noises]
    pooled = np.clip(scores, MIN_SCORE, -MIN_SCORE).sum() / len(scores) ** 0.5
    sharing = float(ramp(shared_correlation, _OWN_CORRELATION, _SHARED_CORRELATION))
    return ColourDecision(min(float(ramp(pooled, _WHITE_SCORE, _COLOURED_SCORE)), 1 - sharing), sharing > 0.5)


def shared_correlation(
    evidence: ColourEvidence, octaves: list[Octave], index: int, related: Array, coverage: float
) -> float:
    """Return a lower confidence bound on how well one series's supposed noise correlates with any related series.

    Each octave counts by the coloured noise that it holds. Where the series also has a signal, the correlation that
    this could cause is taken off. `coverage` is the fraction of the panel's times at which the series has a sample.
    """
    others = related[related != index]
    total_weight = TINY
    correlations = np.zeros(len(others))
    variances = np.zeros(len(others))
    from_signal = 0.0
    for octave in octaves:
        count = octave.independent_counts[index, index]
        if not count:
            continue
        block = max(round(octave.block * coverage), 1)
        noise_share = min(_detail_sigma(evidence.noise, block) / octave.sigmas[index], 1.0) ** 2
        weight = _coloured_power(evidence, block) * noise_share**2
        total_weight += weight
        correlations += weight * octave.correlations[index, others]
        variances += weight**2 / np.maximum(octave.independent_counts[index, others], 1)
        from_signal += weight * max(1 - noise_share * (1 + _VARIANCE_SLACK / count**0.5), 0) ** 0.5
    bounds = np.abs(correlations) - from_signal - _CORRELATION_Z * np.sqrt(variances)
    return float(bounds.max(initial=0) / total_weight)


def unshared_sigma(octaves: list[Octave], index: int, related: Array, hold_length: float) -> float:
    """Return the most white noise that a series can have of its own, or infinity if that cannot be told.

    That is what remains of its finest details after a regression on those of the closest related series.
    If each reading is held for some samples, the finest details are those of blocks that hold two readings.
    """
    top_octave = next((octave for octave in octaves if hold_length == 1 or octave.block >= 2 * hold_length), None)
    if top_octave is None:
        return np.inf
    counts = top_octave.independent_counts[index]
    others = related[(related != index) & (counts[related] > 0)]
    closest = others[np.argsort(-np.abs(top_octave.correlations[index, others]), kind="stable")]
    closest = closest[: min(_MAX_REGRESSORS, int(counts[index]) // _DETAILS_PER_REGRESSOR)]
    if not len(closest):
        return np.inf
    among = top_octave.correlations[np.ix_(closest, closest)] + _RIDGE * np.eye(len(closest))
    with_own = top_octave.correlations[index, closest]
    unexplained = max(1 - float(with_own @ np.linalg.lstsq(among, with_own)[0]), _RIDGE)
    unexplained /= 1 - len(closest) / counts[index]
    readings_per_block = top_octave.block / hold_length
    return float(top_octave.sigmas[index] * (unexplained * readings_per_block / _SECOND_DIFFERENCE_GAIN) ** 0.5)


def _coloured_power(evidence: ColourEvidence, block: int) -> float:
    """Return the variance that the noise has in an octave beyond a white floor's, up to a factor."""
    psd = float(evidence.noise.stationary(1.0).psd(np.array(_OCTAVE_FREQUENCY / block)))
    return max(psd - (evidence.white_sigma / evidence.noise.sigma) ** 2, 0) / block


def _detail_sigma(noise: Noise, block: int) -> float:
    """Return the standard deviation of the second differences of this noise's block means."""
    stencil = np.repeat([1.0, -2.0, 1.0], block) / block
    lags = np.arange(1 - len(stencil), len(stencil))
    variance = float(np.correlate(stencil, stencil, "full") @ noise.stationary(1.0).autocovariance(lags))
    return noise.sigma * max(variance, 0) ** 0.5
