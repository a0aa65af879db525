"""Make weighted samples about equally noisy, for the tests that know nothing of weights."""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples

_LOW_WEIGHT = 0.4  # Tuned: as a fraction of the mean weight. A sample above it is at most 1.6 times as noisy.


def with_equal_noise(samples: Samples) -> Array:
    """Return the values, with those of low weight moved towards the line between their well-measured neighbours.

    Their noise would otherwise pass for outliers, or for signal that series share.
    """
    if samples.weights is None:
        return samples.y
    factors = np.sqrt(samples.relative_weights / _LOW_WEIGHT)
    is_good = factors >= 1
    line = np.interp(samples.positions, samples.positions[is_good], samples.y[is_good])
    return np.where(is_good, samples.y, line + factors * (samples.y - line))
