"""The array type, and small reductions that every layer needs."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[Any]


def median(values: Array) -> float:
    """The upper median. `numpy.median` costs a second pass and the import of `numpy.ma`."""
    middle = values.size // 2
    return float(np.partition(values, middle, axis=None)[middle]) if values.size else 0.0


def quantile(values: Array, share: float) -> float:
    return float(quantiles(values.ravel(), share))


def quantiles(values: Array, share: float) -> Array:
    """Along the last axis: as `numpy.quantile`, without its import of `numpy.ma`."""
    place = share * (values.shape[-1] - 1)
    below, above = int(place), min(int(place) + 1, values.shape[-1] - 1)
    parted = np.partition(values, [below, above])
    return parted[..., below] + (place - below) * (parted[..., above] - parted[..., below])


def whole_steps(low: float, high: float, count: int) -> Array:
    """Up to `count` distinct whole numbers, evenly spread in the logarithm. `numpy.unique` is slow to import."""
    return np.array(sorted(set(np.rint(np.geomspace(low, high, count)).astype(int).tolist())), int)


def is_rising(values: Array) -> bool:
    """Whether the values are all finite, and each is above the one before."""
    return bool((values[1:] > values[:-1]).all() and np.isfinite(values[:1]).all() and np.isfinite(values[-1:]).all())


def robust_scale(values: Array) -> float:
    """The standard deviation of zero-mean Gaussian values, unmoved by outliers."""
    return 1.4826 * median(np.abs(values))


def energy(values: Array) -> float:
    """The sum of squares."""
    flat = values.reshape(-1)
    return float(flat @ flat)


def rms(values: Array) -> float:
    """The root mean square."""
    return float(np.sqrt(energy(values) / max(values.size, 1)))


def moving_mean(values: Array, reach: int) -> Array:
    """The mean within `reach` samples each way, along the last axis; windows shorten at the ends."""
    count = values.shape[-1]
    sums = np.zeros((*values.shape[:-1], count + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    low, high = np.maximum(np.arange(count) - reach, 0), np.minimum(np.arange(count) + reach + 1, count)
    return (sums[..., high] - sums[..., low]) / (high - low)


def running_median(y: Array, reach: int) -> Array:
    """The median within `reach` samples each way. At the ends the window stops sliding."""
    windows = sliding_window_view(y, 2 * reach + 1)
    parts = [_middle(list(part.T)) for part in np.array_split(windows, len(y) // 2**14 + 1)]
    return np.pad(np.concatenate(parts), reach, mode="edge")


def _middle(rows: list[Array]) -> Array:
    """The median of a few rows, by carrying off the largest in turn: far quicker than a sort of each short column."""
    for _ in range(len(rows) // 2 + 1):
        largest = rows.pop()
        for place, row in enumerate(rows):
            rows[place], largest = np.minimum(row, largest), np.maximum(row, largest)
    return largest
