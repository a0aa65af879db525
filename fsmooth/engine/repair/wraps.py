"""Undo integer overflow, by which a peak beyond full scale comes back with the other sign. The test is our own."""

import numpy as np

from fsmooth.arrays import Array

_PERIOD = 2.0  # Full scale is from -1 to 1.
_TURNS = np.array([0, 1, -1])
# Checked on `repair.py`.
_MAX_REMAINING_BEND = 0.35
_MIN_QUIET_SHARE = 0.05  # A square wave at full scale spends less of its time within half of it.
_COST_OF_A_TURN = 0.05


def turns_of_overflow(y: Array) -> Array:
    """Return what must be added to each sample.

    Jumps of over half the range cut the signal into stretches. One of a single sign may have overflowed.
    The Viterbi algorithm finds the turns under which the signal bends least at the jumps.
    """
    steps = np.diff(y)
    jumps = np.flatnonzero(np.abs(steps) > _PERIOD / 2)
    if len(jumps) < 2 or np.abs(y).max() > 1 or np.mean(np.abs(y) < 0.5) < _MIN_QUIET_SHARE:
        return np.zeros(len(y))
    starts = np.append(0, jumps + 1)
    is_possible = [np.ones(len(starts), bool), np.maximum.reduceat(y, starts) < 0, np.minimum.reduceat(y, starts) > 0]
    own_costs = np.where(is_possible, _COST_OF_A_TURN * np.abs(_TURNS)[:, None], np.inf).T
    unwrapped_steps = (steps + _PERIOD / 2) % _PERIOD - _PERIOD / 2
    expected = (unwrapped_steps.take(jumps - 1, mode="clip") + unwrapped_steps.take(jumps + 1, mode="clip")) / 4
    bends = ((steps[jumps] - expected)[:, None, None] + _PERIOD * (_TURNS - _TURNS[:, None])) ** 2

    totals = own_costs[0]
    best_before = []
    for bend, own in zip(bends, own_costs[1:]):
        paths = totals[:, None] + bend
        best_before.append(paths.argmin(axis=0))
        totals = paths.min(axis=0) + own
    if totals.min() > _MAX_REMAINING_BEND * bends[:, 0, 0].sum():
        return np.zeros(len(y))
    path = [totals.argmin()]
    for before in best_before[::-1]:
        path.append(before[path[-1]])
    return _PERIOD * np.repeat(_TURNS[path[::-1]], np.diff(starts, append=len(y)))
