"""Test a hypothesis about the noise against the differences of the series."""

import numpy as np

from fsmooth.arrays import TINY, Array, quantile, rms
from fsmooth.engine.noise.differences import (
    CRITICAL_Z,
    LEVEL_SLACK,
    MIN_SEGMENT,
    QUIET_FRACTION,
    clipped_sigma,
    clipped_sigma_error,
    differences,
    quiet_sigma,
    segment_sigmas,
)
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.gains import difference_stencil

# Tuned: the lags of the variogram test. A lag is used if the series is so many times as long.
_LAGS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_MIN_SAMPLES_PER_LAG = 16
# Tuned: as fractions of the largest sigma that the noise predicts at any lag: the least that is tested, the least
# that can confirm the hypothesis, and the level at which longer lags add nothing.
_TESTED_FRACTION = 0.3
_CONFIRMING_FRACTION = 0.5
_SATURATED_FRACTION = 0.9
_SWAMPED_FACTOR = 5  # Tuned: differences that are everywhere this much larger than predicted are mostly signal.
_MAX_SWAMPED_LAG = 2
_LOUD_Z = 1.44  # Derived: 15% of unit Gaussian values are larger than this in size.

_MOMENT_SLACK = 0.2  # Tuned: the skewness and excess kurtosis that real noise may have.

# Tuned: the segments whose levels are compared, the slack in log sigma, and a z value that allows for their number.
_SEGMENTS = 8
_LOG_LEVEL_SLACK = 0.1
_SEGMENT_Z = CRITICAL_Z + 0.5


def matches_variogram(y: Array, noise: Noise) -> bool:
    """Test coloured noise against the second and third differences at several lags. The test is our own.

    The hypothesis predicts the standard deviation of each difference. It is rejected if at any lag the quiet segments
    are quieter than that. It is accepted if at some lag most of the record is no louder than that.
    It is also rejected if a fast signal swamps the shortest lags. Then only a lag that happens to match the signal's
    period could confirm it, and that is too little to go by.
    """
    lags = [lag for lag in _LAGS if _MIN_SAMPLES_PER_LAG * lag < len(y)]
    confirmed = False
    for order in (2, 3):
        predictions = [_predicted_sigma(noise, order, lag) for lag in lags]
        for lag, predicted in zip(lags, predictions):
            if predicted > _TESTED_FRACTION * max(predictions):
                values = differences(Samples.regular(y), order, lag)
                quiet = quiet_sigma(values, order, lag)
                if quiet.upper_bound < predicted:
                    return False
                loud_sigma = quantile(np.abs(values), 1 - QUIET_FRACTION) / _LOUD_Z
                is_noise_alone = loud_sigma < LEVEL_SLACK**2 * np.exp(quiet.error) * predicted
                if lag <= _MAX_SWAMPED_LAG and quiet.value > _SWAMPED_FACTOR * predicted:
                    return False
                if is_noise_alone and predicted > _CONFIRMING_FRACTION * max(predictions):
                    confirmed = True
            if predicted > _SATURATED_FRACTION * max(predictions):
                break
    return confirmed


def _predicted_sigma(noise: Noise, order: int, lag: int) -> float:
    """Return the standard deviation that `differences` has in this noise."""
    stencil = difference_stencil(order)
    autocorrelation = np.convolve(stencil, stencil[::-1])
    variance = float(autocorrelation @ noise.autocovariance(lag * np.arange(-order, order + 1)))
    return max(variance / autocorrelation[order], 0) ** 0.5


def is_gaussian(values: Array, correlated_lags: int = 0) -> bool:
    """Test the skewness and the excess kurtosis against their standard errors, sqrt(6/n) and sqrt(24/n).

    Values that are correlated over some lags count as n / (1 + correlated_lags). Light tails always pass.
    """
    scores = values - values.mean()
    scores /= max(rms(scores), TINY)
    error = (1 + correlated_lags) ** 0.5 / len(values) ** 0.5
    skewness = np.mean(scores**3)
    excess_kurtosis = np.mean(scores**4) - 3
    is_symmetric = abs(skewness) < _MOMENT_SLACK + CRITICAL_Z * 6**0.5 * error
    return bool(is_symmetric and excess_kurtosis < _MOMENT_SLACK + CRITICAL_Z * 24**0.5 * error)


def is_stationary_gaussian(y: Array, order: int, lag: int) -> bool:
    """Test whether these differences are Gaussian, and have one level in all eighths of the record.

    Prices and winds fail, because they have calm spells and jumps.
    """
    if len(y) < MIN_SEGMENT * lag:
        return False
    values = differences(Samples.regular(y), order, lag)
    log_levels = np.log(segment_sigmas(values, _SEGMENTS) / (clipped_sigma(values) + TINY) + TINY)
    limit = _LOG_LEVEL_SLACK + _SEGMENT_Z * clipped_sigma_error(len(y) / _SEGMENTS / lag, order - 1)
    return bool(np.abs(log_levels).max() < limit) and is_gaussian(values, 2 * lag - 1)
