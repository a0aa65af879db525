"""Estimate the stationary power in each frequency band, which is an upper bound on the noise there.

The estimator is our own robust form of Welch's method (1967). A signal only adds power, and mostly in a few
time-frequency bins. So each band is measured in short windows, and the bins that stand out are left out of the mean.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, upper_median
from fsmooth.engine.transforms.stft import hann_window, split_frames, windowed_fft

BinRanges = tuple[tuple[int, int], ...]

# Tuned: the window lengths, and the bins that form bands in the shortest window and in each longer one.
_SHORTEST_WINDOW = 32
_LONGER_WINDOWS = (128, 512, 2048, 8192)
_FINE_BANDS = ((3, 4), (4, 5), (5, 7), (7, 9), (9, 11), (11, 13), (13, 16))
_COARSE_BANDS = ((3, 5), (5, 8), (8, 12))

# Tuned: limits on the work for one window length.
_MAX_FRAMES = 1024
_MAX_FRAMED_SAMPLES = 2**17

_LONG_WINDOW_Z = 2.0  # Tuned: the long window's estimate is preferred if it is lower by so many standard errors.
_TRIM = 3  # Tuned: bins above this multiple of the mean power are left out.
_MIN_BINS_TO_ITERATE = 24  # Tuned: fewer bins are trimmed only once.
_TRIMMED_MEAN = 0.843  # Derived: the mean of unit exponential values below 3.
_TRIMMING_VARIANCE_FACTOR = 1.5  # Tuned: what trimming adds to the variance of a level.
_MIN_RELATIVE_POWER = 1e-24  # Tuned: keeps the logarithm of an empty band finite.

# Tuned: further errors in the logarithm of a band's power.
_LEAKAGE_PER_SLOPE = 0.12
_MAX_LEAKAGE = 0.7
_MODEL_ERROR = 0.06  # No real noise follows a formula more closely than this.


class BandPowers(NamedTuple):
    """For each band: its frequency in cycles per step, its PSD, and the relative standard error of that."""

    frequency: Array
    power: Array
    error: Array

    def select(self, span: slice) -> "BandPowers":
        return BandPowers(self.frequency[span], self.power[span], self.error[span])


def stationary_band_powers(y: Array) -> BandPowers:
    """Return the bands of a uniform series of at least 32 samples, from the lowest frequency up."""
    longest = min(len(y), _LONGER_WINDOWS[-1])
    long_power, long_frames = _detrended_periodograms(y, longest)
    rows = []
    for length, bin_ranges in _window_plan(len(y)):
        power, frames = _detrended_periodograms(y, length)
        for low, high in bin_ranges:
            level, variance = _trimmed_mean_power(power[:, low:high], frames)
            # Only a long window sees the noise between the lines of a periodic signal.
            zoom = longest / length
            same_band = slice(round((low - 0.5) * zoom), round((high - 0.5) * zoom))
            long_level, long_variance = _trimmed_mean_power(long_power[:, same_band], long_frames)
            if long_level * np.exp(_LONG_WINDOW_Z * long_variance**0.5) < level:
                level = long_level
                variance = long_variance
            rows.append(((low + high - 1) / 2 / length, level, variance))
    frequency, power, variance = np.array(sorted(rows)).T
    power = np.maximum(power, _MIN_RELATIVE_POWER * power.max())
    return BandPowers(frequency, power, np.sqrt(variance + _MODEL_ERROR**2 + _leakage_error(power) ** 2))


def _leakage_error(power: Array) -> Array:
    """Return the error in log power on a steep slope, where the window lets the stronger side leak into a band."""
    rises = np.pad(np.diff(np.log(power + TINY)), 1)
    on_slope = rises[1:] * rises[:-1] > 0
    slope = np.where(on_slope, np.minimum(np.abs(rises[1:]), np.abs(rises[:-1])), 0)
    return np.minimum(_LEAKAGE_PER_SLOPE * slope, _MAX_LEAKAGE)


def _window_plan(count: int) -> Iterator[tuple[int, BinRanges]]:
    """Yield each window length, with the ranges of bins that are read from it."""
    yield _SHORTEST_WINDOW, _FINE_BANDS
    for length in _LONGER_WINDOWS:
        top_bin = _COARSE_BANDS[-1][1] * count // length
        if length <= count:
            yield length, _COARSE_BANDS
        elif top_bin >= _COARSE_BANDS[0][1]:  # The whole record still reaches below the previous window's bands.
            yield count, tuple((low, min(high, top_bin)) for low, high in _COARSE_BANDS if low + 1 < top_bin)


def _detrended_periodograms(y: Array, length: int) -> tuple[Array, float]:
    """Return the periodogram of each frame less its parabola, and the effective number of independent frames."""
    hop = max(length // 4, len(y) // min(_MAX_FRAMES, _MAX_FRAMED_SAMPLES // length))
    frames = split_frames(y, length, hop).astype(float)
    parabolas = np.linalg.qr(np.vander(np.linspace(-1, 1, length), 3))[0]
    frames -= frames[:, :1]
    frames -= frames @ parabolas @ parabolas.T
    independent_frames = 1 + (len(frames) - 1) * min(2 * hop / length, 1)
    window = hann_window(length)
    return np.abs(windowed_fft(frames, window)) ** 2 / (window @ window), independent_frames


def _trimmed_mean_power(power: Array, independent_frames: float) -> tuple[float, float]:
    """Return the mean power of the bins that hold noise alone, and the variance of its logarithm.

    The power of noise in one bin is exponential, so its median is ln 2 times its mean.
    """
    level = upper_median(power) / np.log(2)
    for _ in range(1 if power.size < _MIN_BINS_TO_ITERATE else 3):
        level = power[power <= _TRIM * level].mean() / _TRIMMED_MEAN
    # The window correlates neighbouring bins, so b bins count as (b + 1) / 2.
    return float(level), 2 * _TRIMMING_VARIANCE_FACTOR / (independent_frames * (power.shape[1] + 1))
