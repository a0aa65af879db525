"""The array type, and small reductions that every layer needs.

Several of these repeat a NumPy function. NumPy's versions import `numpy.ma`, which is slow at start-up.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

Array = np.ndarray[Any, np.dtype[Any]]

MAX_EXACT_INTEGER = 2**53
"""A float holds every integer up to this one exactly."""
TINY = 1e-300
"""Added to a divisor, or to the argument of a logarithm, that may be zero."""

MAD_TO_SIGMA = 1.4826
"""The standard deviation of a Gaussian divided by its median absolute deviation (MAD)."""

MEDIAN_CHI_SQUARE = 0.455
"""The median of the square of a unit Gaussian."""

_MEDIAN_CHUNK = 2**14  # Windows that are worked on at once, so that they stay in the cache.


def upper_median(values: Array) -> float:
    """Return the middle value, or the higher of the two middle values. An empty array gives 0.

    >>> upper_median(np.array([1, 2]))
    2.0
    """
    if not values.size:
        return 0.0
    middle = values.size // 2
    return float(np.partition(values, middle, axis=None)[middle])


def quantile(values: Array, probability: float) -> float:
    """Return a quantile of all the values, with linear interpolation."""
    return float(quantiles(values.ravel(), probability))


def quantiles(values: Array, probability: float) -> Array:
    """Return a quantile along the last axis, with linear interpolation."""
    last = values.shape[-1] - 1
    rank = probability * last
    below = int(rank)
    above = min(below + 1, last)
    partitioned = np.partition(values, [below, above])
    return partitioned[..., below] + (rank - below) * (partitioned[..., above] - partitioned[..., below])


def log_spaced_integers(low: float, high: float, count: int) -> Array:
    """Return up to `count` distinct integers from `low` to `high`, evenly spaced in the logarithm."""
    rounded = np.rint(np.geomspace(low, high, count)).astype(int)
    return np.array(sorted(set(rounded.tolist())), int)


def time_order(times: Array) -> Array:
    """Return the indices that sort the times, without those that are NaN. Equal times keep their order."""
    return np.argsort(times, kind="stable")[: np.isfinite(times).sum()]


def is_increasing(values: Array) -> bool:
    """Test whether the values are all finite and strictly increasing."""
    if not (values[1:] > values[:-1]).all():
        return False
    return bool(np.isfinite(values[:1]).all() and np.isfinite(values[-1:]).all())


def is_monotonic(values: Array) -> bool:
    """Test whether the values are all finite, and strictly increasing or strictly decreasing."""
    return is_increasing(values) or is_increasing(-values)


def finite_values(values: Array) -> Array:
    """Return the values that are not missing. If none is missing, that is the array itself, and not a copy."""
    is_known = np.isfinite(values)
    return values if is_known.all() else values[is_known]


def finite_range(values: Array) -> tuple[float, float]:
    """Return the minimum and the maximum, ignoring NaN. With no values they are inf and -inf."""
    low = np.fmin.reduce(values, initial=np.inf)
    high = np.fmax.reduce(values, initial=-np.inf)
    return float(low), float(high)


def mad_sigma(values: Array) -> float:
    """Estimate the standard deviation of zero-mean values from their MAD: 1.4826 median |values|."""
    return MAD_TO_SIGMA * upper_median(np.abs(values))


def energy(values: Array) -> float:
    """Return the sum of squares."""
    flat = values.reshape(-1)
    return float(flat @ flat)


def rms(values: Array) -> float:
    """Return the root mean square."""
    return float(np.sqrt(energy(values) / max(values.size, 1)))


def ramp(values: Array | float, low: float, high: float) -> Array:
    """Return 0 up to `low`, 1 from `high` on, and a straight line between. It stands in for a sharp threshold."""
    return np.asarray(np.clip((values - low) / (high - low), 0.0, 1.0))


def mask_of_runs(starts: Array, stops: Array, count: int) -> Array:
    """Return a mask of `count` entries that is True from each start up to its stop."""
    return np.cumsum(np.bincount(starts, minlength=count + 1) - np.bincount(stops, minlength=count + 1))[:count] > 0


def true_runs(mask: Array) -> tuple[Array, Array]:
    """Return the start of each run of True, and the index just past its end."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def moving_mean(values: Array, radius: int) -> Array:
    """Return the mean of the 2 radius + 1 samples around each, along the last axis. Windows shorten at the ends."""
    count = values.shape[-1]
    sums = np.zeros((*values.shape[:-1], count + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    starts = np.maximum(np.arange(count) - radius, 0)
    stops = np.minimum(np.arange(count) + radius + 1, count)
    return (sums[..., stops] - sums[..., starts]) / (stops - starts)


def moving_median(y: Array, radius: int) -> Array:
    """Return the median of the 2 radius + 1 samples around each. At the ends the window stops sliding."""
    windows = sliding_window_view(y, 2 * radius + 1)
    chunks = np.array_split(windows, len(y) // _MEDIAN_CHUNK + 1)
    medians = [_elementwise_median(list(chunk.T)) for chunk in chunks]
    return np.pad(np.concatenate(medians), radius, mode="edge")


def _elementwise_median(rows: list[Array]) -> Array:
    """Take the median of a few rows by a partial bubble sort, which is far faster than sorting each short column."""
    for _ in range(len(rows) // 2 + 1):
        largest = rows.pop()
        for index, row in enumerate(rows):
            rows[index] = np.minimum(row, largest)
            largest = np.maximum(row, largest)
    return largest
