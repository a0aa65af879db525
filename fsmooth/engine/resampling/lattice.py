"""The points of a regular grid on round times: whole multiples of a step, or the starts of calendar months."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import MAX_EXACT_INTEGER, Array
from fsmooth.units import DAY, HOUR

_WEEK = 7 * DAY
_FIRST_MONDAY = 4 * DAY  # After 1 January 1970.
_TOLERANCE = 1e-6  # A point that is outside the data by this fraction of a step counts as inside.
_MAX_DENOMINATOR = 10**9


class Clock(NamedTuple):
    """How far the local clock is ahead of the axis, in seconds, from each of these times on."""

    times: Array
    offsets: Array

    def offset_at(self, x: Array) -> Array:
        return self.offsets[(np.searchsorted(self.times, x, side="right") - 1).clip(0)]


class Lattice(NamedTuple):
    """Lengths are in the units of the axis, whose true values are `origin` more than those that it is given."""

    step: float
    origin: Fraction = Fraction(0)
    months: int = 0
    """The step in calendar months, if it is given so on an axis of dates. `step` is then its mean length."""
    is_dated: bool = False

    def points(self, first: float, last: float, clock: Clock | None = None) -> Array:
        """Return the points from `first` to `last`.

        Steps of over an hour follow the local clock, so that days start at midnight in summer and in winter.
        """
        if clock is None:
            return self._local_points(first, last)
        if self.step <= HOUR:
            shift = float(clock.offsets[0] % HOUR)
            return self._local_points(first + shift, last + shift) - shift
        local = self._local_points(first + clock.offsets.min(), last + clock.offsets.max())
        x = local - clock.offset_at(local - clock.offset_at(local - clock.offsets[0]))
        return x[(first <= x) & (x <= last)]

    def covering(self, first: float, last: float, clock: Clock | None = None) -> Array:
        """Return the edges of the intervals that cover `first` to `last`."""
        points = self.points(first - 2 * self.step, last + 2 * self.step, clock)
        start, stop = np.searchsorted(points, np.array([first, last]) + _TOLERANCE * self.step)
        return points[start - 1 : stop + 1]

    def _local_points(self, first: float, last: float) -> Array:
        slack = _TOLERANCE * self.step
        if self.months:
            return self._month_starts(first - slack, last + slack)
        step = simplest_fraction(self.step)
        origin = self.origin
        if self.is_dated and self.step % _WEEK == 0:
            origin -= Fraction(_FIRST_MONDAY)
        low = math.ceil((Fraction(first - slack) + origin) / step)
        high = math.floor((Fraction(last + slack) + origin) / step)
        start = low * step - origin
        counts = np.arange(high - low + 1)
        # One division of whole numbers gives 0.3, where three steps of 0.1 would give 0.30000000000000004.
        denominator = math.lcm(step.denominator, start.denominator)
        if denominator * (abs(start) + len(counts) * step) < MAX_EXACT_INTEGER and denominator < MAX_EXACT_INTEGER:
            return (int(start * denominator) + counts * int(step * denominator)) / denominator
        return float(start) + counts * self.step

    def _month_starts(self, first: float, last: float) -> Array:
        origin = float(self.origin)
        low, high = np.array([first + origin, last + origin]).astype("M8[s]").astype("M8[M]").view(np.int64)
        months = np.arange(low - low % self.months, high + 1, self.months)
        x = months.view("M8[M]").astype("M8[s]").view(np.int64) - origin
        return x[(first <= x) & (x <= last)]


def simplest_fraction(value: float) -> Fraction:
    """Return the fraction that a float stands for: 1/20 for 0.05, and 1/3 for the float nearest to a third."""
    fraction = Fraction(value).limit_denominator(_MAX_DENOMINATOR)
    if math.isclose(fraction, value, rel_tol=1e-15):
        return fraction
    return Fraction(repr(float(value)))
