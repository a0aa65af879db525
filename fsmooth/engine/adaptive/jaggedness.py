"""Test whether a result still looks jagged in a plot. The test is our own."""

import numpy as np

from fsmooth.arrays import Array, quantile

_VISIBLE_SWING = 0.004  # Tuned: a rise or fall of this fraction of the range is a pixel or two in a plot.
_PLOT_POINTS = 4000  # Tuned: a plot shows no more. In a longer series, each swing would be too small to count.
_FLOAT_ERROR = 1e-12  # Derived: a smaller relative change is rounding.

# Tuned: a jagged curve has at least so many visible swings. In a short one, they are this fraction of the samples.
_MANY_SWINGS = 40
_MIN_SWINGS = 6
_SWINGS_PER_SAMPLE = 0.15

# Tuned: the swings are a smooth oscillation if they last so many samples, and their lengths vary by less than this
# ratio between the quartiles.
_MIN_SMOOTH_LENGTH = 5
_MAX_SMOOTH_VARIATION = 1.5


def is_jagged(values: Array) -> bool:
    """Test whether the values make many visible swings, other than those of a smooth oscillation."""
    values = values[:: len(values) // _PLOT_POINTS + 1]
    steps = np.diff(values)
    moving = np.flatnonzero(steps)
    turns = moving[1:][np.diff(steps[moving] > 0)]
    height = quantile(values, 0.995) - quantile(values, 0.005)
    visible = max(_VISIBLE_SWING * height, _FLOAT_ERROR * float(np.abs(values).max()))
    is_large = np.abs(np.diff(values[turns])) > visible
    lengths = np.diff(turns)[1:][is_large[1:] & is_large[:-1]]  # A swing shows only if it reverses another.
    if len(lengths) < np.clip(_SWINGS_PER_SAMPLE * len(values), _MIN_SWINGS, _MANY_SWINGS):
        return False
    short = quantile(lengths, 0.25)
    return short < _MIN_SMOOTH_LENGTH or quantile(lengths, 0.75) > _MAX_SMOOTH_VARIATION * short
