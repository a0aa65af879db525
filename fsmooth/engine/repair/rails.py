"""Find clipped samples, also after a gain, dither, a DC blocker or resampling. The tests are our own.

An exact rail is an extreme value that many samples share. An inexact one shows as plateaus: straight stretches that
are far commoner near the extreme than lower down. Resampling makes those ripple, but leaves a crowd at one level.
"""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, mad_sigma, quantile

# Checked on `repair.py`. An exact rail has so many times the samples of any level within this fraction of the range.
_RAIL_COUNT_RATIO = 3
_NEAR_RAIL = 0.02
_MIN_SLOPE_SHARE = 0.02  # A pulse wave has fewer samples on the way to its top than this fraction of those on it.
_HIGH = 0.75  # As a fraction of the top.
_MIDDLE = 0.35
_MIN_COUNT = 20
_PLATEAU_ODDS = 8
_CROWD_ODDS = 1.3
_MIN_SHARE_IN_BAND = 0.6
_MAX_RIPPLE = 0.08
_BENDS = np.geomspace(1e-6, 1e-2, 13)
_CROWD_WIDTHS = (0.002, 0.005, 0.01, 0.02, 0.04, 0.07)


class Clipping(NamedTuple):
    """`sides` is 1 or -1 where the truth lies above or below the `bounds`, which elsewhere are the samples."""

    sides: Array
    bounds: Array


def find_clipping(y: Array) -> Clipping:
    sides = np.zeros(len(y), np.int8)
    bounds = y.astype(float)
    for sign in (1, -1):
        on_rail = _exact_rail(sign * y)
        signed = sign * (y - np.median(y[:: len(y) // 2**14 + 1]))
        ripple: Array | float = 0.0
        if not on_rail.any() and len(y) > 10 * _MIN_COUNT and (top := quantile(signed, 0.999)) > 0:
            on_rail, level = _inexact_rail(signed / top)
            ripple = (signed[on_rail] - level * top).clip(0)
        if on_rail.any() and _has_slopes(signed, on_rail):
            sides[on_rail] = sign
            bounds[on_rail] -= sign * ripple
    return Clipping(sides, bounds)


def has_exact_rail(y: Array) -> bool:
    rails = ((sign * y, _exact_rail(sign * y)) for sign in (1, -1))
    return any(on_rail.sum() > _MIN_COUNT and _has_slopes(signed, on_rail) for signed, on_rail in rails)


def _has_slopes(y: Array, on_rail: Array) -> bool:
    """The edges of a square wave pass no values between its two levels."""
    share = (y - y.min()) / (np.median(y[on_rail]) - y.min())
    return bool(np.count_nonzero((share > 0.6) & (share < 0.9)) > _MIN_SLOPE_SHARE * on_rail.sum())


def _exact_rail(y: Array) -> Array:
    on_rail = y == y.max()
    nearby = y[~on_rail & (y > y.max() - _NEAR_RAIL * np.ptp(y))]
    usual_count = np.unique(nearby, return_counts=True)[1].max(initial=1)
    has_run = (on_rail[1:] & on_rail[:-1]).any()
    return on_rail & (has_run and _RAIL_COUNT_RATIO * usual_count < on_rail.sum() < len(y) / 2)


def _inexact_rail(y: Array) -> tuple[Array, float]:
    """Return the samples on the rail, and the level above which they only ripple. The top is about 1."""
    level, width = _crowd(y)
    crowd = y >= level
    if width > _CROWD_WIDTHS[0] and 2 * (plateaus := _plateaus(y)).sum() >= crowd.sum():
        return plateaus, np.inf
    return crowd, level


def _plateaus(y: Array) -> Array:
    """Take the limit on the second difference under which the high samples most outnumber what the lower ones imply."""
    bends = np.abs(np.diff(y, 2, prepend=-np.inf, append=-np.inf))
    is_high = y > _HIGH
    high = np.searchsorted(np.sort(bends[is_high]), _BENDS)
    middle = bends[(y > _MIDDLE) & ~is_high]
    expected = (np.searchsorted(np.sort(middle), _BENDS) + 1) * is_high.sum() / (len(middle) + 1)
    excess = high - _PLATEAU_ODDS * expected
    if excess.max() < _MIN_COUNT:
        return np.zeros(len(y), bool)
    return np.convolve(is_high & (bends < _BENDS[excess.argmax()]), np.ones(3), "same") > 0


def _crowd(y: Array) -> tuple[float, float]:
    """Find a narrow band that outnumbers a band below it by more than a sine's top does. Return its foot and width."""
    high = np.sort(y[y > _MIDDLE])
    levels = high[high > _HIGH]
    levels = levels[:: len(levels) // 200 + 1]

    def count(low: Array, up: Array) -> Array:
        return np.searchsorted(high, up) - np.searchsorted(high, low)

    for width in _CROWD_WIDTHS:
        lower_band = -2 * width - np.array([0.13, 0.03])
        odds_of_sine = np.arccos(1 - 2 * width) / np.ptp(np.arccos(1 - width + lower_band))
        inside = count(levels - width, levels + width)
        excess = inside - _CROWD_ODDS * odds_of_sine * (count(levels + lower_band[0], levels + lower_band[1]) + 1)
        crowd = high[high > levels[excess.argmax()] - 2 * width]
        if excess.max() > _MIN_COUNT and inside[excess.argmax()] > _MIN_SHARE_IN_BAND * len(crowd):
            centre = float(np.median(crowd))
            spread = 3 * mad_sigma(crowd - centre)
            if width == _CROWD_WIDTHS[0]:
                spread = max(spread, 1.01 * (crowd[-1] - centre))
            return centre - min(spread, _MAX_RIPPLE), width
    return np.inf, np.inf
