"""Estimate the noise floor of music that has no pauses, from the quietest frames of each band.

The estimator is our own, and related to minimum statistics (Martin, 2001). Music may fill a band without rest, and
then its quietest moments are not noise. So a level counts only where the band keeps coming down to it and no further.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, log_spaced_integers, upper_median

# Tuned: the threshold is offset - slope log(occupancy), within these limits, in noise variances.
_THRESHOLD_OFFSET = 1.3
_THRESHOLD_SLOPE = 0.85
_THRESHOLD_LIMITS = (3, 7.5)
_OCCUPIED_POWER = 6  # Tuned: a bin above so many noise variances holds sound. Noise gets there with the chance e^-6.
_MIN_OCCUPANCY = 1e-4  # Tuned: keeps the logarithm finite.

# Tuned: the bands, in bins. The first four have one width, and the rest grow.
_NARROW_BAND = 12
_WIDE_BANDS = 16
_MIN_LAST_BAND = 8

# Tuned: the fraction of the frames that count as quiet, and the fewest.
_QUIET_FRACTION = 0.35
_MIN_QUIET_FRAMES = 8
_LOWER_TERCILE = float(np.log(1.5))  # Derived: a third of unit exponential values lie below this.
_TRIMMED_MEAN = 0.687  # Derived: the mean of unit exponential values below 2.

# Tuned: a floor is white if this fraction of the bins are within this fraction of its median.
_WHITE_COVERAGE = 0.93
_WHITE_TOLERANCE = 0.25
_WHITE_MARGIN = 1.1  # Tuned: how far a band may then exceed the common level.
_MAX_PASSBAND = 0.42  # Tuned: above this frequency, an anti-aliasing filter lowers the floor.
_MIN_RELATIVE_FLOOR = 1e-14  # Tuned: keeps the logarithm finite.
_MIN_DENSE_FRACTION = 1e-3  # Tuned: so much of the power must lie between the floor and the quietest level.

_LOW_QUANTILE = 0.04  # Tuned: the quiet frames reach from this quantile up to `_QUIET_FRACTION`.
_QUANTILE_DISTANCE = 1.37  # Derived: the distance of those two quantiles in a unit Gaussian.
_LOG_EXPONENTIAL_SIGMA = 1.28  # Derived: the standard deviation of the logarithm of one bin, pi / sqrt(6).
# Tuned: the bins that the window ties together, the fewest bins that can be judged, and the slack of the test.
_CORRELATED_BINS = 1.6
_MIN_JUDGED_BINS = 24
_SPREAD_FACTOR = 1.2
_SPREAD_SLACK = 0.1


class NoiseFloor(NamedTuple):
    """The noise's PSD in bands. Frequencies are in cycles per sample."""

    frequencies: Array
    levels: Array
    occupancy: Array
    """The fraction of each band's bins in which sound stands above the noise."""
    is_dense: bool = False
    """Whether even the quietest frames hold far more than this floor, which may be noise too."""

    def psd(self, frequency: Array) -> Array:
        return np.exp(np.interp(frequency, self.frequencies, np.log(self.levels)))

    def threshold(self, frequency: Array) -> Array:
        """Return the power that counts as sound, in noise variances. It is lower where sound is common."""
        thresholds = np.clip(_THRESHOLD_OFFSET - _THRESHOLD_SLOPE * np.log(self.occupancy), *_THRESHOLD_LIMITS)
        return np.interp(frequency, self.frequencies, thresholds)

    @property
    def sigma(self) -> float:
        return float(self.psd(np.linspace(0, 0.5, 1024)).mean() ** 0.5)


def estimate_noise_floor(power: Array, frame: int) -> NoiseFloor | None:
    """Estimate the floor of a spectrogram, [frame, bin], whose frames have so many samples. Silence gives None."""
    power = power[power.sum(axis=1) > 0]
    if not len(power):
        return None
    edges = _band_edges(frame // 2)
    centres = (edges[:-1] + edges[1:] - 1) / 2 / frame
    bands = [power[:, low:high] for low, high in pairwise(edges)]
    total_power = power.mean(axis=0).sum()
    quietest = _without_humps(np.array([_quiet_level(band) for band in bands]), np.diff(edges))
    shows_noise = np.array([_quiet_frames_are_noise(band) for band in bands])

    is_drone = np.quantile(power, 1 / 3, axis=0).sum() / _LOWER_TERCILE > 0.5 * total_power
    if is_drone or not shows_noise.any():
        # A sound that is all floor could hide only a noise that is as low as its lowest band.
        floor = np.minimum(quietest, quietest[centres < _MAX_PASSBAND].min(initial=np.inf) * _WHITE_MARGIN)
    else:
        # Below a band that shows the noise, the noise is assumed to rise no faster than pink noise.
        next_shown = np.flatnonzero(shows_noise).take(np.searchsorted(centres[shows_noise], centres), mode="clip")
        floor = np.minimum(quietest, quietest[next_shown] * np.maximum(centres[next_shown] / centres, 1))
    floor = np.maximum(floor, _MIN_RELATIVE_FLOOR * power.mean() + TINY)

    loud_fraction = np.array([np.mean(band > _OCCUPIED_POWER * level) for band, level in zip(bands, floor)])
    occupancy = np.maximum(loud_fraction - np.exp(-_OCCUPIED_POWER), _MIN_OCCUPANCY)
    is_dense = bool((quietest - 2 * floor) @ np.diff(edges) > _MIN_DENSE_FRACTION * total_power)
    return NoiseFloor(centres, floor, occupancy, is_dense)


def _band_edges(bins: int) -> Array:
    first_wide = 1 + 4 * _NARROW_BAND
    narrow = np.arange(1, first_wide, _NARROW_BAND)
    edges = np.concatenate([narrow, log_spaced_integers(first_wide, max(bins, first_wide), _WIDE_BANDS)])
    return np.append(edges[edges < bins - _MIN_LAST_BAND], bins)


def _quiet_level(band: Array) -> float:
    """Return the level of a band's quietest frames.

    Frames are ranked by one half of the bins and measured on the other, so that the choice does not bias the level.
    The mean is trimmed, so that held notes do not count.
    """
    lower, upper = np.array_split(band, 2, axis=1)
    count = max(int(_QUIET_FRACTION * len(band)), min(len(band), _MIN_QUIET_FRAMES))

    def quiet_bins(measured: Array, ranked: Array) -> Array:
        return measured[np.argsort(ranked.sum(axis=1))[:count]].ravel()

    power = np.concatenate([quiet_bins(lower, upper), quiet_bins(upper, lower)])
    level = np.partition(power, len(power) // 3)[len(power) // 3] / _LOWER_TERCILE
    for _ in range(2):
        level = power[power <= 2 * level].mean() / _TRIMMED_MEAN
    return float(level)


def _without_humps(floor: Array, widths: Array) -> Array:
    """Lower the bands that stand above both neighbours, or above a floor that is otherwise white. They hold sound."""
    if len(floor) > 2:
        floor[1:-1] = np.minimum(floor[1:-1], np.maximum(floor[:-2], floor[2:]))
    at_bins = np.repeat(floor, widths)
    median = upper_median(at_bins)
    if np.mean(np.abs(at_bins - median) <= _WHITE_TOLERANCE * median) > _WHITE_COVERAGE:
        return np.minimum(floor, _WHITE_MARGIN * median)
    return floor


def _quiet_frames_are_noise(band: Array) -> bool:
    """Test whether the mean log power varies as little among the quiet frames as it does in stationary noise."""
    bins = band.shape[1]
    low, high = np.quantile(np.log(band + TINY).mean(axis=1), [_LOW_QUANTILE, _QUIET_FRACTION])
    expected = _QUANTILE_DISTANCE * _LOG_EXPONENTIAL_SIGMA * (_CORRELATED_BINS / bins) ** 0.5
    return bool(bins >= _MIN_JUDGED_BINS and high - low < _SPREAD_FACTOR * expected + _SPREAD_SLACK)
