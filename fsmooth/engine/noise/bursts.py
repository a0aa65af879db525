"""Series that consist mostly of bursts, such as rain or muscle activity. These are signal, but look like noise.

The tests are our own.
"""

import numpy as np

from fsmooth.arrays import Array, quantile, rms, upper_median
from fsmooth.engine.noise.differences import CRITICAL_Z, MIN_SEGMENT, differences, quiet_sigma
from fsmooth.engine.noise.goodness_of_fit import is_gaussian
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import dct

# Tuned: the fast part is a main part of a series if its rms exceeds this fraction of the standard deviation.
_MIN_FAST_FRACTION = 0.5
# Tuned: bursts raise most of the spectrum this far above the floor, in amplitude. The tones of a ring-down do not.
_MIN_BROADBAND_RISE = 1.6
_STILL_FRACTION = 0.25  # Tuned: in Gaussian noise, the small steps imply the same level as all steps do.
_ONE_SIDED_SKEWNESS = 1  # Tuned: above this, the events all point one way.
_CLUSTERING_ALLOWANCE = 1.15  # Tuned: what clustered events, as in a wet spell, add to differences at lag 3.
_GAUSSIAN_LOWER_QUARTILE = 0.3186  # Derived: the lower quartile of the absolute value of a unit Gaussian.

# Tuned: the spectrum is averaged in up to so many bands, each with at least so many coefficients.
_MAX_BANDS = 64
_MIN_BAND_WIDTH = 16


def is_bursty(samples: Samples) -> bool:
    """Test whether the first differences are a main part of the series, and far from Gaussian."""
    steps = differences(samples, 1)
    if len(steps) < MIN_SEGMENT:
        return False
    if rms(steps) <= _MIN_FAST_FRACTION * samples.y.std():
        return False
    is_often_still = _max_sigma_of_steps(steps) < _STILL_FRACTION * rms(steps)  # As a switch is, between its jumps.
    return is_often_still or not is_gaussian(steps, 1)


def _max_sigma_of_steps(steps: Array) -> float:
    """More Gaussian noise than this would not let the smallest quarter of the steps be so small."""
    return quantile(np.abs(steps), 0.25) / _GAUSSIAN_LOWER_QUARTILE


def noise_between_bursts(samples: Samples, sigma: float) -> Noise | None:
    """Return a lower estimate of a bursty series's noise, or None if the usual estimate `sigma` can be trusted."""
    upper_bound = _max_sigma_of_steps(differences(samples, 1))
    if upper_bound < sigma / 2:
        return Noise(upper_bound, ambiguity="bursts", inseparable=True)
    if _pauses_are_correlated(samples) and _median_band_power(samples.y) > (_MIN_BROADBAND_RISE * sigma) ** 2:
        # The same activity goes on in the pauses, and may be any part of their floor.
        return Noise(sigma / 2, ambiguity="bursts", inseparable=True)
    return None


def _pauses_are_correlated(samples: Samples) -> bool:
    """Test whether the quiet segments vary more at lag 3 than at lag 1. In white noise the two are equal."""
    at_lag1 = quiet_sigma(differences(samples, 2, 1), 2)
    at_lag3 = quiet_sigma(differences(samples, 2, 3), 2)
    skewness = np.mean(((samples.y - samples.y.mean()) / samples.y.std()) ** 3)
    if abs(skewness) > _ONE_SIDED_SKEWNESS:
        # One-sided events rest on a baseline, so their pauses get the benefit of the doubt.
        return at_lag3.value > at_lag1.upper_bound * _CLUSTERING_ALLOWANCE
    return at_lag3.value > at_lag1.value * np.exp(CRITICAL_Z * at_lag1.error)


def _median_band_power(y: Array) -> float:
    """Return the median over frequency of the whole record's PSD."""
    bands = np.array_split(dct(y - y.mean()) ** 2, min(len(y) // _MIN_BAND_WIDTH, _MAX_BANDS))
    return upper_median(np.array([band.mean() for band in bands]))
