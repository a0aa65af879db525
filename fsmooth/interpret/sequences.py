"""Tests of whether a column's values behave like a counter or a clock. All are our own."""

import numpy as np

from fsmooth.arrays import Array, upper_median

_STEP_TOLERANCE = 0.02
_MIN_REGULAR_STEPS = 0.8
_MIN_STEPS_FOR_LOCAL_SIZE = 33
_LOOSE_TOLERANCE = 0.01
_TIGHT_TOLERANCE = 1e-4
_MIN_RISING_STEPS = 0.9

# Derived: repeating, swapping or deleting one row spoils at most so many steps. In a short column that is too many.
_STEPS_OF_ONE_ROW = 3
_MIN_STEPS_FOR_ODD_ROW = 11


def holds_mostly(mask: Array, fraction: float = 1.0) -> bool:
    """Test whether more than this fraction of a column's steps pass a test, or all but those of one odd row."""
    failures = len(mask) - int(np.count_nonzero(mask))
    allowed = _STEPS_OF_ONE_ROW if len(mask) >= _MIN_STEPS_FOR_ODD_ROW else 0
    return failures <= allowed or failures < (1 - fraction) * len(mask)


def counts_rows(values: Array) -> bool:
    return len(values) > 1 and values.min() in (0, 1) and holds_mostly(np.diff(values) == 1)


def mostly_rises(values: Array) -> bool:
    """Test whether a column rises, apart from rows in which it rests and the few at which it starts again."""
    steps = np.diff(values)
    moves = steps[steps != 0]
    return len(moves) >= _MIN_STEPS_FOR_ODD_ROW and holds_mostly(moves > 0, _MIN_RISING_STEPS)


def is_counter(values: Array) -> bool:
    """Test whether integers move by one fixed step, except where they start again."""
    steps = np.diff(values)
    moves = steps[steps != 0]
    if len(moves) < 2:
        return False
    usual = upper_median(moves[moves > 0] if np.mean(moves > 0) >= 0.5 else moves)
    if holds_mostly(steps == usual, 0.95):
        return True
    after_jumps = values[1:][(steps != 0) & (steps != usual)]
    start = values.min() if usual > 0 else values.max()
    odd_steps = _STEPS_OF_ONE_ROW if len(moves) >= 2 * _MIN_STEPS_FOR_ODD_ROW else 0
    only_restarts = len(after_jumps) <= len(moves) / 2 and np.count_nonzero(after_jumps != start) <= odd_steps
    return bool(only_restarts and np.mean(steps != 0) > 0.9)


def are_regular(steps: Array) -> bool:
    """Test whether most steps have the usual size, or in a long column the size of the step before."""
    sizes: list[Array | float] = [upper_median(steps)]
    if len(steps) >= _MIN_STEPS_FOR_LOCAL_SIZE:
        sizes.append(np.roll(steps, 1))
    return any(np.mean(np.abs(steps - size) <= _STEP_TOLERANCE * size) > _MIN_REGULAR_STEPS for size in sizes)


def is_linear_in(values: Array, x: Array, loosely: bool) -> bool:
    """Test whether the values lie on a line in `x`: to a small part of a step, or `loosely` to 1% of their range."""
    if len(values) != len(x) or len(x) < (3 if loosely else 8):
        return False
    first_slopes = np.diff(values[:32]) * np.diff(x[:32])  # These rule out most columns at no cost.
    if (first_slopes > 0).any() and (first_slopes < 0).any():
        return False
    known = np.isfinite(values) & np.isfinite(x)
    values = values[known]
    x = x[known]
    if len(x) < 3 or not np.ptp(x) or not np.ptp(values):
        return False
    regressor = (x - x.mean()) / np.ptp(x)
    centred = values - values.mean()
    residual = centred - regressor * (regressor @ centred) / (regressor @ regressor)
    tolerance = _LOOSE_TOLERANCE if loosely else min(_STEP_TOLERANCE / len(x), _TIGHT_TOLERANCE)
    return bool(np.abs(residual).max() < np.ptp(values) * tolerance)
