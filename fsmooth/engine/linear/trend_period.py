"""Choose the period of a trend: a spline that is visibly smooth, yet keeps the cycles that stand out.

The method is our own. It splits the power of the series's DCT into what the trend should keep and what it should drop.

- Up to 16 cycles in the record, or sqrt(n) / 2 if that is less, it keeps whatever rises above the level of the
  spectrum just beyond them.
- Beyond that, it keeps only lines that stand far above the spectrum around them.

With S the power to keep, N the power to drop and g the spline's gain, the period minimises the mean squared error

    sum max(0.98 - g, 0)² S + g² N.

A loss of 2% is free, because it cannot be seen.
"""

import numpy as np

from fsmooth.arrays import MEDIAN_CHI_SQUARE, TINY, Array, log_spaced_integers, upper_median
from fsmooth.engine.samples import linear_trend
from fsmooth.engine.transforms.fourier import dct
from fsmooth.engine.transforms.gains import difference_power

MIN_PERIOD = 4.0
"""The shortest period of a trend, in steps."""

_SLOW_CYCLES = 16  # Tuned: a curve with up to so many swings in the width of a plot looks smooth.
_INVISIBLE_LOSS = 0.02
_MIN_STEPS_PER_CYCLE = 10  # Tuned: a cycle of fewer samples looks jagged.

# Tuned: a line is this many times the spectrum around it. The lines must hold this fraction of the fast variance.
_LINE_POWER = 25
_MIN_LINE_SHARE = 0.2
_MIN_LINE_OF_STRONGEST = 0.02  # Tuned: a weaker line is leakage from the strongest, or too faint to be seen beside it.
_LINE_WEIGHT = 8  # Tuned: a line that is kept should keep its height, so its loss counts so many times.
_CHANCE_POWER = 2.5  # Tuned: slow coefficients often reach this multiple of the level by chance.

# Tuned: up to the first number of cycles fit in a plot. Up to the second are kept if they hold this fraction of all
# the variance. More would fill the plot.
_MAX_CYCLES = 100
_MAX_DOMINANT_CYCLES = 200
_DOMINANT_SHARE = 0.6

_BACKGROUND_POINTS = 24  # Tuned: the spectrum around the lines is measured at so many frequencies.
_BANDS = 400  # Tuned: the powers are summed in up to so many logarithmic bands.


def log_risks(y: Array, periods: Array) -> Array:
    """Return the logarithm of the trend's mean squared error, up to a constant, for each period in steps."""
    detrended = y - linear_trend(y)
    power = dct(detrended / (np.abs(detrended).max() + TINY)) ** 2
    wanted, unwanted = _split_power(power)

    edges = log_spaced_integers(1, len(y), _BANDS)
    frequency = (edges[:-1] + edges[1:] - 1) / (4 * len(y))
    cutoffs = 1 / np.maximum(periods, 2)
    gains = 1 / (1 + difference_power(frequency, 2) / difference_power(cutoffs, 2)[:, None])
    losses = np.maximum(1 - gains - _INVISIBLE_LOSS, 0)
    risks = losses**2 @ np.add.reduceat(wanted, edges[:-1]) + gains**2 @ np.add.reduceat(unwanted, edges[:-1])
    return np.log(risks + TINY)


def _split_power(power: Array) -> tuple[Array, Array]:
    """Return the power to keep and the power to drop. Coefficient k makes k / 2 cycles in the record."""
    fastest = 2 * min(len(power) // _MIN_STEPS_PER_CYCLE, _MAX_DOMINANT_CYCLES)
    slow = max(min(2 * _SLOW_CYCLES, round(len(power) ** 0.5)), 2)
    level = _level(power[slow : 2 * slow])
    is_line = _lines(power, slow, fastest)

    wanted = np.where(is_line, _LINE_WEIGHT * power, 0)
    unwanted = np.where(is_line, 0, power)
    wanted[:slow] = np.maximum(power[:slow] - _CHANCE_POWER * level, 0)
    unwanted[:slow] = level
    return wanted, unwanted


def _lines(power: Array, slow: int, fastest: int) -> Array:
    """Return a mask of the coefficients from `slow` to `fastest` that belong to cycles which stand out."""
    is_line = np.zeros(len(power), bool)
    if fastest <= slow:
        return is_line
    centres = log_spaced_integers(slow, fastest, _BACKGROUND_POINTS)
    log_levels = [np.log(_level(power[k // 2 : k]) * _level(power[k : 2 * k]) + TINY) / 2 for k in centres]
    background = np.exp(np.interp(np.log(np.arange(slow, fastest)), np.log(centres), log_levels))
    is_line[slow:fastest] = power[slow:fastest] > _LINE_POWER * background

    crowded = slice(2 * _MAX_CYCLES + 1, None)
    if power[crowded][is_line[crowded]].sum() < _DOMINANT_SHARE * power.sum():
        is_line[crowded] = False
    if power[is_line].sum() < _MIN_LINE_SHARE * power[slow:].sum():
        is_line[:] = False
    return is_line & (power > _MIN_LINE_OF_STRONGEST * power[is_line].max(initial=0))


def _level(power: Array) -> float:
    """Return the mean of squared coefficients from their median, which lines do not raise."""
    return upper_median(power) / MEDIAN_CHI_SQUARE
