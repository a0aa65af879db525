"""Evaluate a series at sparser points, without what those points cannot carry.

The anti-aliasing filter is a Kaiser-windowed sinc (Kaiser, 1974) whose gain is one half at the new Nyquist frequency.
A large ratio is first brought down by halving stages. Each stage extends the series by linear prediction, so that
the ends are filtered as well as the middle.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array
from fsmooth.engine.autoregression.burg import extended

HALF_WIDTH = 20
"""The filter reaches so many new steps to each side. Its transition band is then 13% of the Nyquist frequency."""
_KAISER_BETA = 8.0  # Derived: the stop band is 81 dB down.
_HALVING_RADIUS = 14  # Derived: with that beta, this is enough to protect the final band from a ratio of 4 on.
_MIN_RATIO_TO_HALVE = 4
_PHASES = 4096  # Points are placed to this fraction of a sample.
_POINTS_AT_ONCE = 2**11


def lowpass_at(y: Array, positions: Array, ratio: float) -> Array:
    """Return the filtered series at these positions, which are about `ratio` samples apart."""
    mean = y.mean()
    y = y - mean
    while ratio >= _MIN_RATIO_TO_HALVE and len(y) > 2 * _HALVING_RADIUS:
        y = _halved(y)
        positions = positions / 2
        ratio /= 2
    radius = min(int(np.ceil(HALF_WIDTH * ratio)), HALF_WIDTH * _MIN_RATIO_TO_HALVE)
    whole, phases = np.divmod(np.rint(positions * _PHASES).astype(np.int64), _PHASES)
    used_phases = np.flatnonzero(np.bincount(phases))
    kernels = _windowed_sinc(np.arange(-radius, radius + 1) - used_phases[:, None] / _PHASES, ratio, radius + 1)
    kernel_of_point = np.asarray(np.searchsorted(used_phases, phases))
    windows = sliding_window_view(extended(y, radius), 2 * radius + 1)
    result = np.empty(len(positions))
    for start in range(0, len(positions), _POINTS_AT_ONCE):
        points = slice(start, start + _POINTS_AT_ONCE)
        result[points] = np.einsum("pk,pk->p", windows[whole[points]], kernels[kernel_of_point[points]])
    return mean + result


def _halved(y: Array) -> Array:
    """Return every second sample after a half-band filter. The result reaches at least as far as `y`."""
    padded = extended(y, _HALVING_RADIUS + 1)[1:]
    kernel = _halving_kernel()
    even = np.convolve(padded[::2], kernel[::2], "valid")
    odd = np.convolve(padded[1::2], kernel[1::2], "valid")
    count = len(y) // 2 + 1
    return even[:count] + odd[:count]


@cache
def _halving_kernel() -> Array:
    return _windowed_sinc(np.arange(-_HALVING_RADIUS, _HALVING_RADIUS + 1), 2, _HALVING_RADIUS + 1)


def _windowed_sinc(offsets: Array, ratio: float, reach: float) -> Array:
    """Return low-pass kernels along the last axis. Each sums to one."""
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (offsets / reach) ** 2, 0)))
    kernels = np.sinc(offsets / ratio) * window
    return kernels / kernels.sum(axis=-1, keepdims=True)
