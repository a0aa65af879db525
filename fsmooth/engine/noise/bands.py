"""The steady power in each band of frequencies: the most that noise can have there.

A signal only adds power, and mostly in some places of the time-frequency plane. So each band is read in short
windows, and the cells that stand out are left out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array, median

SHORTEST = 32
_FINE = ((3, 4), (4, 5), (5, 7), (7, 9), (9, 11), (11, 13), (13, 16))
_COARSE = ((3, 5), (5, 8), (8, 12))
"""Ranges of bins: in the shortest window, and in each one that is four times as long as the last."""
_LONGEST = 8192
_MOST_CELLS = 2**17
_CLEARLY = 2.0  # Standard errors.
_CUT, _MEAN_BELOW_CUT = 3, 0.843  # The mean of the exponential values below three times their mean.
_LOSS = 1.5  # That cut costs this factor in the variance of a level.
_LEAK = 0.12
_RIPPLE = 0.06  # No real noise follows a formula more closely than this.


class Bands(NamedTuple):
    """For each band: its frequency in cycles per step, its power, and the relative standard error of that."""

    frequency: Array
    power: Array
    error: Array

    def part(self, span: slice) -> "Bands":
        return Bands(*(values[span] for values in self))


def steady_bands(y: Array) -> Bands:
    """The bands of an even series of at least `SHORTEST` samples, from the lowest up."""
    rows, lines = [], _cells(y, min(len(y), _LONGEST), None)
    for length, ranges in _windows(len(y)):
        power, independent = _cells(y, length, 16)
        for low, high in ranges:
            level, variance = _steady(power[:, low:high], independent)
            # Between the lines of a periodic signal, only a long window sees the noise.
            stretch = min(len(y), _LONGEST) / length
            between = _steady(lines[0][:, round((low - 0.5) * stretch) : round((high - 0.5) * stretch)], lines[1])
            if between[0] * np.exp(_CLEARLY * between[1] ** 0.5) < level:
                level, variance = between
            rows.append(((low + high - 1) / 2 / length, level, variance))
    frequency, power, variance = np.array(sorted(rows)).T
    power = np.maximum(power, 1e-24 * power.max())
    # On a steep slope the power changes within a band, and the taper lets the stronger side leak in.
    rises = np.pad(np.diff(np.log(power + 1e-300)), 1)
    slope = np.where(rises[1:] * rises[:-1] > 0, np.minimum(np.abs(rises[1:]), np.abs(rises[:-1])), 0)
    return Bands(frequency, power, np.sqrt(variance + _RIPPLE**2 + np.minimum(_LEAK * slope, 0.7) ** 2))


def _windows(count: int) -> Iterator[tuple[int, tuple[tuple[int, int], ...]]]:
    yield SHORTEST, _FINE
    for length in (128, 512, 2048, 8192):
        if length <= count:
            yield length, _COARSE
        elif (reach := 12 * count // length) >= 5:  # The whole record still reaches below the last window's bands.
            yield count, tuple((low, min(high, reach)) for low, high in _COARSE if low + 1 < reach)


def _cells(y: Array, length: int, bins: int | None) -> tuple[Array, float]:
    """The power in each window and bin, and how many independent windows those amount to."""
    hop = max(length // 4, len(y) // min(1024, _MOST_CELLS // length))
    frames = sliding_window_view(y, length)[::hop].astype(float)
    parabolas = np.linalg.qr(np.vander(np.linspace(-1, 1, length), 3))[0]
    frames -= frames[:, :1]
    frames -= frames @ parabolas @ parabolas.T
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    power = np.abs(np.fft.rfft(frames * taper)[:, :bins]) ** 2 / (taper @ taper)
    return power, 1 + (len(frames) - 1) * min(2 * hop / length, 1)


def _steady(cells: Array, windows: float) -> tuple[float, float]:
    """The mean power of the cells that hold noise alone, and the variance of its logarithm."""
    level = median(cells) / np.log(2)
    for _ in range(1 if cells.size < 24 else 3):
        level = cells[cells <= _CUT * level].mean() / _MEAN_BELOW_CUT
    return float(level), 2 * _LOSS / (windows * (cells.shape[1] + 1))  # The taper ties neighbouring bins together.
