"""A fit that needs no neighbours, for a signal that keeps returning to a few levels, as rain does to zero."""

import numpy as np

from fsmooth.arrays import Array

_FINENESS = 4  # Levels for each deviation of the noise.
_REACH = 7 * _FINENESS
_MOST_LEVELS = 1024


def by_levels(y: Array) -> tuple[Array, float]:
    """Each value's posterior mean under the likeliest distribution of values (Kiefer and Wolfowitz, 1956).

    `y` is in units of its noise. Also the degrees of freedom, which are the summed slopes of that mean.
    """
    places = (y - y.min()) * _FINENESS
    levels, below = np.arange(int(places.max()) + 2), places.astype(int)
    counts = np.bincount(below, below + 1 - places, len(levels)) + np.bincount(below + 1, places - below, len(levels))
    kernel = np.exp(-((np.arange(-_REACH, _REACH + 1) / _FINENESS) ** 2) / 2)

    def blurred(values: Array) -> Array:
        return np.convolve(values, kernel)[_REACH:-_REACH]

    prior = np.ones(len(levels))
    for _ in range(40):
        prior *= blurred(counts / (blurred(prior) + 1e-200))
    density = blurred(prior) + 1e-200
    means = blurred(prior * levels) / density
    # A value also draws the levels towards itself, the more the fewer others share them.
    slopes, alone = np.diff(means)[below], 1 / np.maximum(blurred(counts)[below], 1)
    freedom = float(np.sum(slopes + (1 - slopes).clip(0) * alone))
    return y.min() + np.interp(places, levels, means) / _FINENESS, freedom


def has_few_levels(y: Array) -> bool:
    return bool(np.ptp(y) * _FINENESS < _MOST_LEVELS)
