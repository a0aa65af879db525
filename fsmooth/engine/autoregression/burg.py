"""Extrapolate a series with one autoregressive (AR) model, fitted by Burg's method (Burg, 1975).

The method minimises the sum of the forward and backward prediction errors, one order at a time. Its model is always
stable, so an extrapolation cannot grow without bound.
"""

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.samples import Samples

_NEGLIGIBLE_ERROR = 1e-20  # Derived: a prediction error of this relative power is the rounding of floats.
_EXTENSION_ORDER = 32  # Tuned: enough for a dozen tones.
_MIN_SAMPLES_PER_ORDER = 4
_HISTORY_PER_SAMPLE = 8  # Tuned: an extension is learnt from so many times its own length.


def burg_coefficients(y: Array, order: int) -> Array:
    """Return a, where y[t] is about a[0] y[t - 1] + a[1] y[t - 2] + ... The mean of `y` must be near zero.

    Errors that involve a NaN are left out. There are fewer coefficients if too few errors remain.
    """
    forward = backward = y.astype(float)
    error_filter = np.ones(1)
    negligible = _NEGLIGIBLE_ERROR * float(np.nansum(forward**2))
    for current_order in range(1, order + 1):
        forward = forward[1:]
        backward = backward[:-1]
        known = np.isfinite(forward + backward)
        power = energy(forward[known]) + energy(backward[known])
        if known.sum() < _MIN_SAMPLES_PER_ORDER * current_order or power <= negligible:
            break
        reflection = -2 * (forward[known] @ backward[known]) / power
        forward, backward = forward + reflection * backward, backward + reflection * forward
        padded = np.append(error_filter, 0)
        error_filter = padded + reflection * padded[::-1]
    return -error_filter[1:]


def extrapolate(histories: Array, coefficients: Array, count: int) -> Array:
    """Continue each row of `histories`, which has one sample for each coefficient, by `count` samples."""
    order = len(coefficients)
    values = np.zeros((order + count, len(histories)))
    values[:order] = histories.T
    oldest_first = coefficients[::-1].copy()
    for index in range(count):
        values[order + index] = oldest_first @ values[index : index + order]
    return values[order:].T


def continuation(y: Array, count: int) -> Array:
    """Return `count` samples that continue `y`: its last straight line, plus an AR prediction of the rest."""
    history = y[-_HISTORY_PER_SAMPLE * count :].astype(float)
    at_history, line = Samples.regular(history).trend(1)
    rest = history - at_history
    coefficients = burg_coefficients(rest, _EXTENSION_ORDER)
    predicted = extrapolate(rest[None, len(rest) - len(coefficients) :], coefficients, count)[0]
    return line(np.arange(len(history), len(history) + count), 0) + predicted


def extended(y: Array, count: int) -> Array:
    """Return `y` with `count` predicted samples before it, and as many after it."""
    return np.concatenate([continuation(y[::-1], count)[::-1], y, continuation(y, count)])
