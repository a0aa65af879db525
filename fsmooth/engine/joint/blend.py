"""Decide how much of the joint fit each series takes, overall and at each time.

All values are in standard deviations of each series' noise. A cell without a sample has a precision of 0.
"""

import numpy as np

from fsmooth.arrays import Array, moving_mean, ramp

# Tuned on tests/benchmarks/joint.py: the weight of the typical series' blend in each one's own, in noise variances.
_POOLING = 40.0

# Tuned: within one of these radii, the joint fit must leave so many more variances unexplained than the separate fit,
# before it starts to give way, and before it gives way entirely.
_FALLBACK_RADII = (0, 2, 6)
_FALLBACK_EXCESS = (8.0, 16.0)
_MAX_LEAK = (0.3, 0.8)  # Tuned: the same for what a component may carry over from a series in which it failed.


def blend_weights(
    residuals: Array, changes: Array, precisions: Array, separate_penalties: Array, joint_penalties: Array
) -> Array:
    """Return the weight of the joint fit in each series. It minimises Stein's unbiased risk estimate (SURE).

    With r the residual of the separate fit, c the change from it to the joint fit, and D the change of the covariance
    penalty, SURE is |r - w c|² + 2 w D. So w = (r'c - D) / c'c.
    That ratio is noisy where c is small, so it is shrunk towards the median of all series.
    A series whose joint fit passes more noise than its separate fit is shrunk towards less.
    """
    numerators = (precisions * residuals * changes).sum(axis=1) - (joint_penalties - separate_penalties)
    denominators = (precisions * changes**2).sum(axis=1)
    typical = np.median(numerators / np.maximum(denominators, 1)).clip(0, 1)
    priors = typical * np.minimum(separate_penalties / joint_penalties, 1) ** 2
    return ((numerators + _POOLING * priors) / (denominators + _POOLING)).clip(0, 1)


def local_failures(residuals: Array, changes: Array, precisions: Array) -> Array:
    """Return, from 0 to 1, how clearly the separate fit explains the nearby samples better: a likelihood ratio test."""
    excess = precisions * ((residuals - changes) ** 2 - residuals**2)
    failures = np.zeros(excess.shape)
    for radius in _FALLBACK_RADII:
        sums = (2 * radius + 1) * moving_mean(excess, radius)
        failures = np.maximum(failures, ramp(sums, *_FALLBACK_EXCESS))
    return failures


def leak_risks(axes: Array, disturbances: Array) -> Array:
    """Return, from 0 to 1, how far each cell is reached through the components by disturbances in single series."""
    squared_axes = axes**2
    leaks = np.sqrt(squared_axes @ (squared_axes.T @ disturbances**2))
    return ramp(leaks, *_MAX_LEAK)
