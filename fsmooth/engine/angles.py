"""Values that wrap around: find the period, and take the jumps out."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, moving_mean

_PERIODS = (2 * np.pi, 360.0)
_MARGIN = 0.002  # Of the period, for a value that was rounded past its end.
_FEWEST_VALUES = 12


class Wrap(NamedTuple):
    """Values run from `low` up to `low + period`."""

    period: float
    low: float

    @classmethod
    def of(cls, y: Array, period: float) -> "Wrap":
        return cls(period, -period / 2 if np.nanmin(y, initial=0) < -_MARGIN * period else 0.0)

    def inside(self, values: Array) -> Array:
        return (values - self.low) % self.period + self.low

    def nearest(self, values: Array, guide: Array) -> Array:
        """The same angles, each in the turn that is nearest to `guide`."""
        return values - np.nan_to_num(np.rint((values - guide) / self.period)) * self.period

    def unwrapped(self, y: Array, order: Array) -> Array:
        """Without the jumps between rows in this `order`. It follows a mean direction: a wild row slips no turn."""
        order = order[np.isfinite(y[order])]
        turns = 2 * np.pi / self.period * y[order]
        mean = np.arctan2(moving_mean(np.sin(turns), 2), moving_mean(np.cos(turns), 2))
        steps = np.abs(np.diff(np.unwrap(turns)))
        # A rotation of over a radian a row would cancel in that mean, and needs none.
        guide = np.unwrap(turns if len(steps) and np.quantile(steps, 0.1) > 0.8 else mean)
        result = y.astype(float)
        result[order] = self.nearest(y[order], guide * self.period / (2 * np.pi))
        return result


def find_wrap(y: Array, named: bool) -> Wrap | None:
    """The values fill a period, and jumps of nearly all of it far outnumber those of half.

    Where the column is `named` like an angle, one such jump is enough; in degrees, one of over half a turn.
    """
    low, high = float(np.fmin.reduce(y, initial=np.inf)), float(np.fmax.reduce(y, initial=-np.inf))
    in_tens = named and high == 36 and low in (0, 1) and not np.nansum(y % 1)  # As weather services give the wind.
    for period in (36.0,) if in_tens else _PERIODS:
        if not (0.55 if named else 0.9) * period < high - low <= (1 + 2 * _MARGIN) * period:
            continue
        wrap = Wrap(period, -period / 2 if low < -_MARGIN * period else 0.0)
        if low < wrap.low - _MARGIN * period or high > wrap.low + (1 + _MARGIN) * period:
            continue
        known = y[np.isfinite(y)]
        jumps = np.abs(np.diff(known)) / period
        whole, half = np.count_nonzero(jumps > 0.75), np.count_nonzero(np.abs(jumps - 0.5) < 0.2)
        if named and (whole or (period == 360 and (jumps > 0.5).any())):
            return wrap
        if whole > 2 * half and len(set(known[:4096].tolist())) >= _FEWEST_VALUES and _is_seamless(known, wrap):
            return wrap
    return None


def _is_seamless(y: Array, wrap: Wrap) -> bool:
    """Whether, once wrapped, the jumps are steps like those around them, as the edges of a square wave are not."""
    steps = np.diff(y)
    at = np.flatnonzero(np.abs(steps) > 0.75 * wrap.period)
    sizes = np.abs(wrap.nearest(steps, np.zeros(1)))
    around = np.take(sizes, at[:, None] + np.array([-3, -2, -1, 1, 2, 3]), mode="clip")
    return bool(sizes[at].mean() <= 2.5 * around.mean())
