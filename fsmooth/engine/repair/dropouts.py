"""Find runs of one value in the midst of a lively signal. The test is our own.

Digital silence has no sound on one side, a square wave has other flat runs beside it, and a plateau that is only
rounding has no jump at either end. Nor may rounding make so many values equal by chance.
A flat peak at a level that others share is clipping.
"""

import numpy as np

from fsmooth.arrays import Array, true_runs

# Checked on `repair.py`.
_MIN_WIDTH = 4
_CONTEXT = 24
_MAX_FLAT_SHARE = 0.5
_MIN_JUMP_IN_STEPS = 4
_MIN_LEVEL_RATIO = 0.1
_FALSE_ALARM = 1e-3


def find_dropouts(y: Array) -> tuple[Array, Array]:
    """Return their starts and stops. A held value begins with its last good sample, which is no part of the run."""
    steps = np.abs(np.diff(y))
    starts, stops = true_runs(steps == 0)
    stops = stops + 1
    values, counts = np.unique(y[starts], return_counts=True)
    is_possible = (stops - starts >= _MIN_WIDTH) & (starts > _CONTEXT) & (stops < len(y) - _CONTEXT)
    starts, stops = starts[is_possible], stops[is_possible]
    if not len(starts):
        return starts, stops
    reach = np.arange(_CONTEXT)
    sides = np.array([steps[starts[:, None] - 2 - reach], steps[stops[:, None] + reach]])
    levels = sides.mean(axis=2)
    is_dropout = ((sides == 0).mean(axis=2) < _MAX_FLAT_SHARE).all(axis=0)
    is_dropout &= levels.min(axis=0) > _MIN_LEVEL_RATIO * levels.max(axis=0)
    resolution = steps[steps > 0].min()
    is_dropout &= np.maximum(steps[starts - 1], steps[stops - 1]) > _MIN_JUMP_IN_STEPS * resolution
    chance_of_a_repeat = resolution / np.maximum(2 * np.median(sides, axis=2).min(axis=0), resolution)
    is_dropout &= chance_of_a_repeat ** (stops - starts - 1) * len(y) < _FALSE_ALARM
    is_zero = y[starts] == 0
    is_peak = (y[starts - 1] - y[starts]) * (y[stops] - y[starts]) > 0
    is_rail = is_peak & (np.isin(y[starts], values[counts > 2]) | (y[starts] == y.max()) | (y[starts] == y.min()))
    is_dropout &= is_zero | ~is_rail
    return (starts + ~is_zero)[is_dropout], stops[is_dropout]
