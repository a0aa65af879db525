"""Find isolated outliers: short runs that their neighbours do not predict, and that are no part of a step or a peak.

An autoregressive model proposes the suspects. The tests of their shape are our own.
Whether the outliers are faults or real events is decided in `spikes.py`.
"""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, mad_sigma, mask_of_runs, moving_median, quantile, true_runs, upper_median
from fsmooth.engine.autoregression.suspects import SearchSettings, Suspects, find_suspects
from fsmooth.engine.noise.model import Spikes
from fsmooth.engine.samples import Samples

COMMON_FRACTION = 0.005  # Tuned: outliers are common if they are at least this fraction of the samples.
MIN_HEIGHT_IN_STEPS = 5  # Tuned: an outlier below so many typical steps may be just the tail of those steps.
MIN_CLEARANCE = 0.3  # Tuned: the fraction of its height by which an outlier must stand beyond both neighbours.
MAX_SHOULDER = 0.2  # Tuned: a peak that is over a sample wide leaves more than this fraction on the next sample.

_MIN_SAMPLES = 12  # Tuned: in a shorter series, nothing is an outlier.
_LONG_SERIES = 2**15  # Tuned: above this length, the search costs noticeable time.
_MAX_MAD_SAMPLES = 2**16  # Tuned: a limit on the work of the quick test.
_MAX_WIDTH = 6  # Tuned: a wider run is a feature.
_MIN_EDGE_FRACTION = 0.25  # Tuned: a run whose end is below this fraction of its top tapers off, as a peak does.

# Tuned: limits in standard deviations of the prediction error.
_RARE_Z_MARGIN = 0.6  # Added to the universal threshold while outliers are rare.
_COMMON_Z = 3.6  # The threshold once they are common.
_SLOPE_Z = 3  # A slope towards a suspect counts only beyond this.
_SHOULDER_Z = 3.5  # And so does a shoulder.
_MIN_EDGE_Z = 8  # Beside a lower edge, a shoulder could hide in the noise.

_MAX_EXCURSION = 1e6  # Derived: in ranges of the bulk. A value further out would cost the others their digits.
_FLOAT_ERROR = 1e-9  # Tuned: a relative change that is only rounding.
_MIN_NOISELESS_HEIGHT = 0.02  # Tuned: without noise, an outlier must be this fraction of the range.


class IsolatedOutliers(NamedTuple):
    """The outlying samples, and for each run of them its start, its width and its signed height."""

    y: Array
    """The series as it was measured."""
    spikes: Spikes
    starts: Array
    widths: Array
    heights: Array
    feature_count: int
    """The number of suspects that turned out to be parts of steps or peaks."""

    @property
    def stops(self) -> Array:
        return self.starts + self.widths

    def select(self, runs: Array) -> "IsolatedOutliers":
        """Return only the runs where the mask is True. The others go back to their measured values."""
        found = mask_of_runs(self.starts[runs], self.stops[runs], len(self.y))
        spikes = Spikes(found, np.where(found, self.spikes.repaired, self.y))
        return self._replace(
            spikes=spikes, starts=self.starts[runs], widths=self.widths[runs], heights=self.heights[runs]
        )


def may_have_outliers(y: Array, ignore_edges: bool) -> bool:
    """Test quickly whether any second difference exceeds the universal threshold.

    With `ignore_edges`, the edge of a step does not count in a long series.
    """
    if len(y) < _MIN_SAMPLES:
        return False
    steps = np.diff(y)
    bends = np.abs(np.diff(steps))
    sigma = mad_sigma(bends[:: len(y) // _MAX_MAD_SAMPLES + 1])
    large = np.flatnonzero(bends > _universal_threshold(len(y)) * sigma)
    if ignore_edges and len(y) > _LONG_SERIES:
        smaller_step = np.minimum(np.abs(steps[large]), np.abs(steps[large + 1]))
        large = large[smaller_step > MIN_CLEARANCE * bends[large]]
    return len(large) > 0


def find_isolated_outliers(
    samples: Samples, baseline: Array | None = None, min_height: float = 0.0, threshold: float | None = None
) -> IsolatedOutliers:
    """Find the outliers. The first suspects stand out from `baseline`, which by default is a moving median."""
    y = samples.y.astype(float)
    if len(y) < _MIN_SAMPLES:
        no_runs = np.zeros(0, int)
        return IsolatedOutliers(y, Spikes(np.zeros(len(y), bool), y), no_runs, no_runs, np.zeros(0), 0)
    original = y
    y = _limit_excursions(y)
    samples = samples.with_values(y)
    trend = samples.trend(1)[0] if samples.is_complete else _uneven_step_effect(samples)
    detrended = y - trend
    baseline = _robust_baseline(detrended) if baseline is None else baseline - trend
    suspects = find_suspects(detrended, baseline, _search_settings(len(y), threshold))

    min_height = max(min_height, _FLOAT_ERROR * np.abs(y).max())
    if mad_sigma(np.diff(detrended, 2)) < _FLOAT_ERROR * np.ptp(detrended):
        # With no noise to measure them by, the model's own small errors would all be suspects.
        min_height = max(min_height, _MIN_NOISELESS_HEIGHT * np.ptp(detrended))
    found, feature_count = _without_features(suspects, min_height)

    repaired = suspects.model.interpolate(suspects.data, found).values[suspects.record]
    found = found[suspects.record]
    starts, stops = true_runs(found)
    heights = np.array(
        [max(detrended[start:stop] - repaired[start:stop], key=abs) for start, stop in zip(starts, stops)]
    )
    spikes = Spikes(found, np.where(found, repaired + trend, original))
    return IsolatedOutliers(original, spikes, starts, stops - starts, heights, feature_count)


def _limit_excursions(y: Array) -> Array:
    """Clip values such as 1e30, which some loggers write for a failed reading."""
    low = quantile(y, 0.1)
    high = quantile(y, 0.9)
    reach = _MAX_EXCURSION * (high - low)
    if not reach:
        return y
    return y.clip(low - reach, high + reach)


def _search_settings(count: int, given: float | None) -> SearchSettings:
    def threshold(suspect_fraction: float) -> float:
        if given:
            return given
        if suspect_fraction < COMMON_FRACTION:
            return _universal_threshold(count) + _RARE_Z_MARGIN
        return _COMMON_Z

    return SearchSettings(
        order=12, frame=4096, scale_window=64, min_separation=2, threshold=threshold, min_scale=upper_median
    )


def _universal_threshold(count: int) -> float:
    """Return sqrt(2 log n + 2), which is a little above the threshold of Donoho and Johnstone (1994)."""
    return float(np.sqrt(2 * np.log(count) + 2))


def _robust_baseline(y: Array) -> Array:
    """Return the moving median of 7 samples, or that of 11 where a run of outliers has carried the first one off."""
    narrow = moving_median(y, 3)
    wide = moving_median(y, 5)
    return np.where(np.abs(narrow - wide) > MIN_HEIGHT_IN_STEPS * mad_sigma(np.diff(y)), wide, narrow)


def _uneven_step_effect(samples: Samples) -> Array:
    """Return what uneven sampling adds to a series that is read as uniform: each step's excess times the slope."""
    positions = samples.positions
    spacings = np.diff(positions)
    smooth = moving_median(samples.y.astype(float), 2)
    before = np.maximum(np.arange(len(spacings)) - 2, 0)
    after = np.minimum(np.arange(len(spacings)) + 3, len(spacings))
    slopes = (smooth[after] - smooth[before]) / (positions[after] - positions[before])
    return np.append(0, np.cumsum(slopes * (spacings - spacings.mean())))


def _without_features(suspects: Suspects, min_height: float) -> tuple[Array, int]:
    """Return the mask of the isolated suspects, and the number of runs that belong to steps or peaks.

    It takes two passes, because each suspect that is dropped changes the heights of its neighbours.
    """
    found = suspects.found.copy()
    is_feature = np.zeros_like(found)
    for _ in range(2):
        heights = np.where(found, suspects.data - suspects.model.interpolate(suspects.data, found).values, 0)
        found &= np.abs(heights) > min_height
        indices = np.flatnonzero(found)
        if not len(indices):
            break
        heights = heights[indices]
        scale = suspects.scale[indices]
        on_feature = _is_on_step_or_peak(suspects.data, found, heights, scale)
        is_feature[indices] = on_feature | _is_in_peak_shaped_run(indices, heights, scale, suspects.record)
        found &= ~is_feature
    return found, len(true_runs(is_feature)[0])


def _is_on_step_or_peak(data: Array, found: Array, heights: Array, scale: Array) -> Array:
    """Judge each suspect by the two nearest good samples on each side. Row 0 is before it, and row 1 after."""
    indices = np.flatnonzero(found)
    good = np.flatnonzero(~found)
    next_good = np.searchsorted(good, indices)
    nearest = good.take(next_good + np.array([[-1], [0]]), mode="clip")
    second_nearest = good.take(next_good + np.array([[-2], [1]]), mode="clip")
    sign = np.sign(heights)
    size = np.abs(heights)
    clearance = sign * (data[indices] - data[nearest])
    rise = sign * (data[nearest] - data[second_nearest])

    # Where the series runs away from the suspect's direction, the clearance is measured from its extrapolation.
    extrapolated_fall = np.minimum(rise * np.abs(indices - nearest) + _SLOPE_Z * scale, 0)
    is_on_step = (clearance - extrapolated_fall).min(axis=0) < MIN_CLEARANCE * size
    shoulder = np.minimum(rise.mean(axis=0), 2 * rise.min(axis=0))
    is_on_peak = shoulder > np.maximum(MAX_SHOULDER * size, _SHOULDER_Z * scale)
    return is_on_step | is_on_peak


def _is_in_peak_shaped_run(indices: Array, heights: Array, scale: Array, record: slice) -> Array:
    """Test whether each suspect's run of one sign is too wide, tapers off, or grows towards an end of the record."""
    starts_new_run = (np.diff(indices) > 1) | (heights[1:] * heights[:-1] < 0)
    starts = np.flatnonzero(np.append(True, starts_new_run))
    widths = np.diff(starts, append=len(indices))
    sizes = np.abs(heights)
    first = sizes[starts]
    last = sizes[starts + widths - 1]
    tops = np.maximum.reduceat(sizes, starts)

    min_edge = np.maximum(_MIN_EDGE_FRACTION * tops, _MIN_EDGE_Z * scale[starts])
    tapers = (widths > 2) & (np.minimum(first, last) < min_edge)
    highest_at_start = (indices[starts] == record.start) & (first == tops)
    highest_at_end = (indices[starts] + widths == record.stop) & (last == tops)
    is_cut_off = (widths > 1) & (highest_at_start | highest_at_end)
    return np.repeat((widths > _MAX_WIDTH) | tapers | is_cut_off, widths)
