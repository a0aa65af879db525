"""Put sample times on a grid: the axis is uniform, uniform with gaps, or irregular."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, is_increasing, upper_median

_MAX_GRID_POINTS_PER_SAMPLE = 16
_MIN_SINGLE_STEPS = 0.3  # Without this, any times that have few digits would count as a grid with gaps.
_MIN_SAMPLES = 8
_FAR_GAP = 1000  # Median steps.


class Grid(NamedTuple):
    """A uniform grid of `size` points. A time is `origin + position * step`."""

    origin: float
    step: float
    size: int
    explicit_positions: Array | None
    """Where the times lie on the grid, as in `Samples`."""

    @property
    def positions(self) -> Array:
        if self.explicit_positions is None:
            return np.arange(self.size)
        return self.explicit_positions

    @property
    def is_uniform(self) -> bool:
        """Whether every time lies on a grid point."""
        return self.explicit_positions is None or self.explicit_positions.dtype.kind == "i"


def fit_grid(times: Array) -> Grid:
    """Find the grid of increasing times. Only rounding is forgiven: jitter makes an axis irregular."""
    count = len(times)
    origin = float(times[0])
    span = float(times[-1] - times[0])
    if count < 2:
        return Grid(origin, 1.0, count, None)
    if _equal_up_to_rounding(times, np.arange(count, dtype=float), span / (count - 1)):
        return Grid(origin, span / (count - 1), count, None)

    spacings = np.diff(times)
    median_spacing = upper_median(spacings)
    max_steps = _MAX_GRID_POINTS_PER_SAMPLE * count + 1000
    for guess in (median_spacing, float(spacings.min())):
        if span / max_steps <= guess and (grid := _grid_with_gaps(times, spacings, guess)):
            return grid

    steps = round(min(max(span / median_spacing, count - 1), max_steps))
    positions = (times - origin) / span * steps
    if not is_increasing(positions):  # Times that differ in their last digit were rounded to one position.
        positions = (positions + 1e-9 * np.arange(count)) * (steps / (steps + 1e-9 * (count - 1)))
    return Grid(origin, span / steps, steps + 1, positions)


def _grid_with_gaps(times: Array, spacings: Array, guess: float) -> Grid | None:
    """Return the grid whose step is near `guess`, if all the times lie on it."""
    step = spacings[np.abs(spacings - guess) <= 0.3 * guess].mean()
    jumps = np.rint(spacings / step)
    if jumps.min() < 1 or np.mean(jumps == 1) <= _MIN_SINGLE_STEPS:
        return None
    indices = np.concatenate([[0], np.cumsum(jumps)])
    step = float(times[-1] - times[0]) / indices[-1]
    if not _equal_up_to_rounding(times, indices, step):
        return None
    return Grid(float(times[0]), step, int(indices[-1]) + 1, indices.astype(np.intp))


def _equal_up_to_rounding(times: Array, indices: Array, step: float) -> bool:
    """Test whether the times are `indices * step`, up to rounding to floats or to their last decimal digit."""
    errors = indices * step
    errors -= times
    errors += times[0]
    error_range = float(errors.max() - errors.min())
    float_error = 4 * float(np.spacing(max(abs(times[0]), abs(times[-1]))))
    if error_range <= 1e-6 * step + min(float_error, step / 4):
        return True
    if error_range > step / 4:
        return False

    coarsest = _largest_times(times)
    is_single_precision = np.array_equal(coarsest.astype(np.float32), coarsest)
    if is_single_precision and error_range <= 2 * np.spacing(np.float32(abs(coarsest).max())):
        return True
    last_digit = 10.0 ** np.ceil(np.log10(error_range / 1.5))
    beyond_last_digit = np.abs(coarsest - np.rint(coarsest / last_digit) * last_digit).max()
    return bool(last_digit <= step / 6 and beyond_last_digit <= min(float_error + 1e-6 * last_digit, last_digit / 10))


def _largest_times(times: Array) -> Array:
    """Return a few times from a long axis's largest decade, where the digits are coarsest."""
    if len(times) <= 640:
        return times
    end = times[-64:] if abs(times[-1]) >= abs(times[0]) else times[:64]
    decade = 10 ** np.floor(np.log10(np.abs(end).max()))
    return end[np.abs(end) >= decade]


def far_gaps(times: Array) -> list[int]:
    """Return the indices that follow a gap far longer than all the data, as a mistyped timestamp makes."""
    if len(times) < _MIN_SAMPLES:
        return []
    spacings = np.diff(times)
    if spacings.max() < _FAR_GAP * spacings[: 2**12].min():
        return []
    threshold = max(10 * len(times), _FAR_GAP) * upper_median(spacings)
    return [int(index) + 1 for index in np.flatnonzero(spacings > threshold)]


def is_geometric(times: Array) -> bool:
    """Test whether increasing times span a decade, and their ratios vary far less than their differences."""
    if len(times) < _MIN_SAMPLES or not 0 < 10 * times[0] <= times[-1]:
        return False
    thinned = times[:: len(times) // 2**12 + 1]
    log_steps = np.diff(np.log(thinned))
    if log_steps.min() <= 0:
        return False
    return _trimmed_spread(np.log(log_steps)) < 0.6 * _trimmed_spread(np.log(np.diff(thinned)))


def _trimmed_spread(values: Array) -> float:
    """Return the standard deviation without the tenth at each end, so that a few odd steps decide nothing."""
    trimmed = len(values) // 10 + 1
    return float(np.sort(values)[trimmed:-trimmed].std())


def count_reversals(steps: Array) -> int:
    """Count how often the steps change sign. Steps that are zero or missing are skipped."""
    signs = np.sign(steps[np.abs(steps) > 0])
    return int(np.count_nonzero(np.diff(signs)))


def derivative_on_log_axis(in_decades: Callable[[int], Array], x: Array, order: int) -> Array:
    """Return a derivative with respect to x, from a function that gives those with respect to log10 x.

    x^k (d/dx)^k = D (D - 1) ... (D - k + 1), where D is the derivative with respect to ln x.
    """
    if not order:
        return in_decades(0)
    coefficients = np.poly(np.arange(order))[-2::-1]
    return sum(factor * in_decades(k) / np.log(10) ** k for k, factor in enumerate(coefficients, 1)) / x**order
