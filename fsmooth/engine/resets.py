"""Find where a cumulative counter starts again. The test is our own."""

import numpy as np

from fsmooth.arrays import Array

_MAX_REMAINDER = 0.5  # Tuned: a reset leaves less than this fraction of the count.
_MIN_ROWS_PER_RESET = 12  # Tuned: a series that falls more often is no counter.
_MIN_RISING_FRACTION = 0.2  # Tuned: a series that rises more rarely is a set of states.
_MAX_JITTER = 0.01  # Tuned: as a fraction of the median reset. A noisy reading may step back by this much.
_MAX_FALLING_FRACTION = 0.1  # Tuned: but only in so many of its steps.
_MIN_RESET_IN_RISES = 4  # Tuned: the median reset undoes at least so many mean rises.
_QUICK_TEST_SAMPLES = 256


def find_resets(y: Array) -> Array:
    """Return the index of the first sample after each reset. There are none unless the series is a counter.

    A counter is never negative and keeps rising, except that at rare times it falls most of the way to zero.
    """
    no_resets = np.zeros(0, np.intp)
    first_steps = np.diff(y[:_QUICK_TEST_SAMPLES])
    if len(y) < _MIN_ROWS_PER_RESET or np.mean(first_steps < 0) > 2 * _MAX_FALLING_FRACTION or y.min() < 0:
        return no_resets
    steps = np.diff(y)
    is_reset = y[1:] < _MAX_REMAINDER * y[:-1]
    if not 0 < _MIN_ROWS_PER_RESET * is_reset.sum() <= len(y):
        return no_resets
    median_reset = -np.sort(steps[is_reset])[is_reset.sum() // 2]
    others = steps[~is_reset]
    keeps_rising = np.mean(others > 0) >= _MIN_RISING_FRACTION and np.mean(others < 0) <= _MAX_FALLING_FRACTION
    if not keeps_rising or others.min() < -_MAX_JITTER * median_reset:
        return no_resets
    if median_reset < _MIN_RESET_IN_RISES * others.mean():
        return no_resets
    resets = np.flatnonzero(is_reset) + 1
    is_dropout = y.take(resets + 1, mode="clip") >= y[resets - 1]  # The count goes on after one bad reading.
    return resets[~is_dropout]
