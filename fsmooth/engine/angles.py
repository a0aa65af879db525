"""Angles and other values that wrap around: detect the period, and unwrap the phase."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, finite_range, moving_mean
from fsmooth.units import Range

_DEGREES = 360.0
_TENS_OF_DEGREES = 36.0  # Weather services give the wind's direction so.
_ROUNDING_MARGIN = 0.002  # The fraction of the period by which a rounded value may pass the end of its range.
_MIN_COVERAGE = 0.9  # The fraction of the period that the values must span.
_MIN_COVERAGE_IF_NAMED = 0.8
_FULL_JUMP = 0.75  # A jump of this fraction of the period is a wrap-around.
_MIN_DISTINCT_VALUES = 12
_FAST_ROTATION = 0.8  # Radians per row.


class Wrap(NamedTuple):
    """The range of an angle, from `low` up to `low + period`."""

    period: float
    low: float

    @classmethod
    def for_minimum(cls, minimum: float, period: float) -> "Wrap":
        """Return the range that is centred on 0 if the values go negative, and else the one that starts at 0."""
        if minimum < -_ROUNDING_MARGIN * period:
            return cls(period, -period / 2)
        return cls(period, 0.0)

    def wrap(self, values: Array) -> Array:
        return (values - self.low) % self.period + self.low

    def nearest(self, values: Array, guide: Array) -> Array:
        """Shift each angle by whole periods, so that it is as near to `guide` as it can be."""
        return values - np.nan_to_num(np.rint((values - guide) / self.period)) * self.period

    def unwrap(self, y: Array, order: Array) -> Array:
        """Remove the jumps between rows, taken in this `order`.

        The guide is the circular mean of five rows, so that one outlier cannot slip a whole turn.
        """
        order = order[np.isfinite(y[order])]
        radians = 2 * np.pi / self.period * y[order]
        guide = np.unwrap(radians)
        steps = np.abs(np.diff(guide))
        # A fast rotation would cancel in the circular mean, and does not need it.
        rotates_fast = len(steps) > 0 and np.quantile(steps, 0.1) > _FAST_ROTATION
        if not rotates_fast:
            guide = np.unwrap(np.arctan2(moving_mean(np.sin(radians), 2), moving_mean(np.cos(radians), 2)))
        unwrapped = y.astype(float)
        unwrapped[order] = self.nearest(y[order], guide * self.period / (2 * np.pi))
        return unwrapped


class AngleOptions(NamedTuple):
    """What the user says about angles: a period, or whether to look for one."""

    period: float | None = None
    detect: bool = True
    valid: Range = Range()
    """Values outside this range say nothing about the angle's own."""

    def given_wrap(self, y: Array) -> Wrap | None:
        if self.period is None:
            return None
        return Wrap.for_minimum(np.nanmin(y, initial=0), self.period)

    def wrap_of(self, y: Array, named_like_angle: bool = False) -> Wrap | None:
        """Return the range of a series if it is an angle, and else None."""
        if self.valid != Range():
            y = np.where(self.valid.excludes(y), np.nan, y)
        if self.detect:
            return detect_wrap(y, named_like_angle)
        return self.given_wrap(y)


def detect_wrap(y: Array, named_like_angle: bool) -> Wrap | None:
    """Detect an angle in radians or degrees. The test is our own.

    The values must fill one period, and jumps of nearly a whole period must far outnumber those of half a period.
    A column that is named like an angle needs only one such jump, and values near both ends of the period.
    """
    low, high = finite_range(y)
    periods: tuple[float, ...] = (2 * np.pi, _DEGREES)
    if named_like_angle and high == _TENS_OF_DEGREES and low in (0, 1) and not np.nansum(y % 1):
        periods = (_TENS_OF_DEGREES,)
    min_coverage = _MIN_COVERAGE_IF_NAMED if named_like_angle else _MIN_COVERAGE
    for period in periods:
        if not min_coverage * period < high - low <= (1 + 2 * _ROUNDING_MARGIN) * period:
            continue
        wrap = Wrap.for_minimum(low, period)
        if low < wrap.low - _ROUNDING_MARGIN * period or high > wrap.low + (1 + _ROUNDING_MARGIN) * period:
            continue
        if _wraps_around(y[np.isfinite(y)], wrap, named_like_angle):
            return wrap
    return None


def _wraps_around(y: Array, wrap: Wrap, named_like_angle: bool) -> bool:
    jumps = np.abs(np.diff(y)) / wrap.period
    full_jumps = np.count_nonzero(jumps > _FULL_JUMP)
    half_jumps = np.count_nonzero(np.abs(jumps - 0.5) < 0.2)
    if named_like_angle and _passes_through_wrap(y, wrap):
        return True
    if full_jumps <= 2 * half_jumps or len(set(y[:4096].tolist())) < _MIN_DISTINCT_VALUES:
        return False
    return _is_continuous_across_jumps(y, wrap)


def _passes_through_wrap(y: Array, wrap: Wrap) -> bool:
    """Test whether the values come near both ends of the range, and jump between them.

    Exact zeros are no evidence, because any reading may drop out to zero.
    """
    if wrap.low == 0:
        y = y[y != 0]
    if len(y) < 2 or np.ptp(y) < _MIN_COVERAGE_IF_NAMED * wrap.period:
        return False
    min_jump = 0.5 if wrap.period == _DEGREES else _FULL_JUMP
    return bool((np.abs(np.diff(y)) > min_jump * wrap.period).any())


def _is_continuous_across_jumps(y: Array, wrap: Wrap) -> bool:
    """Test whether the unwrapped jumps are about as small as the steps around them. A square wave's are not."""
    steps = np.diff(y)
    jumps = np.flatnonzero(np.abs(steps) > _FULL_JUMP * wrap.period)
    sizes = np.abs(wrap.nearest(steps, np.zeros(1)))
    neighbours = np.take(sizes, jumps[:, None] + np.array([-3, -2, -1, 1, 2, 3]), mode="clip")
    return bool(sizes[jumps].mean() <= 2.5 * neighbours.mean())
