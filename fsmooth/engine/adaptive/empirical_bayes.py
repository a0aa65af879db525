"""Nonparametric empirical Bayes, for a signal that keeps returning to a few levels, as rain does to zero.

The prior of the clean values is the one of highest likelihood (Kiefer and Wolfowitz, 1956), found on a grid by
expectation-maximisation (EM). Each sample is replaced by its posterior mean. Its neighbours play no part.
"""

import numpy as np

from fsmooth.arrays import Array

# Tuned: the grid of levels, the reach of the Gaussian kernel on it, and the iterations of EM.
_LEVELS_PER_SIGMA = 4
_MAX_LEVELS = 1024
_KERNEL_RADIUS = 7 * _LEVELS_PER_SIGMA
_ITERATIONS = 40
_MIN_DENSITY = 1e-200  # Tuned: keeps an empty level from dividing by 0.


def fits_on_grid(y: Array) -> bool:
    """Test whether `y`, in standard deviations of its noise, spans few enough levels."""
    return bool(np.ptp(y) * _LEVELS_PER_SIGMA < _MAX_LEVELS)


def posterior_means(y: Array) -> tuple[Array, float]:
    """Return the estimate of `y`, which is in standard deviations of its noise, and its degrees of freedom."""
    positions = (y - y.min()) * _LEVELS_PER_SIGMA
    levels = np.arange(int(positions.max()) + 2)
    below = positions.astype(int)
    counts = np.bincount(below, below + 1 - positions, len(levels))
    counts = counts + np.bincount(below + 1, positions - below, len(levels))
    kernel = np.exp(-((np.arange(-_KERNEL_RADIUS, _KERNEL_RADIUS + 1) / _LEVELS_PER_SIGMA) ** 2) / 2)

    def convolve_with_noise(values: Array) -> Array:
        return np.convolve(values, kernel)[_KERNEL_RADIUS:-_KERNEL_RADIUS]

    prior = np.ones(len(levels))
    for _ in range(_ITERATIONS):
        prior *= convolve_with_noise(counts / (convolve_with_noise(prior) + _MIN_DENSITY))
    means = convolve_with_noise(prior * levels) / (convolve_with_noise(prior) + _MIN_DENSITY)

    # The degrees of freedom are the summed slopes. A sample also pulls the prior to itself, the more so if it is alone.
    slopes = np.diff(means)[below]
    leverage = 1 / np.maximum(convolve_with_noise(counts)[below], 1)
    dof = float(np.sum(slopes + (1 - slopes).clip(0) * leverage))
    return y.min() + np.interp(positions, levels, means) / _LEVELS_PER_SIGMA, dof
