"""A fit that needs no neighbours, for a signal that keeps returning to a few levels, as rain does to zero."""

import numpy as np

from fsmooth.arrays import Array

_FINENESS = 4  # Levels for each deviation of the noise.
_MOST_LEVELS = 1024


def by_levels(y: Array) -> Array:
    """Each value's posterior mean under the likeliest distribution of values (Kiefer and Wolfowitz, 1956).

    `y` is in units of its noise.
    """
    places = (y - y.min()) * _FINENESS
    levels, below = np.arange(int(places.max()) + 2), places.astype(int)
    counts = np.bincount(below, below + 1 - places, len(levels)) + np.bincount(below + 1, places - below, len(levels))
    kernel = np.exp(-np.minimum(((levels[:, None] - levels) / _FINENESS) ** 2 / 2, 200))
    prior = np.ones(len(levels))
    for _ in range(40):
        prior *= counts / (kernel @ prior + 1e-200) @ kernel
    means = kernel @ (prior * levels) / (kernel @ prior + 1e-200)
    return y.min() + np.interp(places, levels, means) / _FINENESS


def has_few_levels(y: Array) -> bool:
    return bool(np.ptp(y) * _FINENESS < _MOST_LEVELS)
