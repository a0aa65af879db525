"""Trailing windows, and the exponentially weighted mean."""

from bisect import bisect_left, insort

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.causal.base import CausalFilter, Intervals, carried_forward
from fsmooth.engine.linear.local_regression import local_polynomials
from fsmooth.engine.linear.moving_windows import GAUSSIAN_WIDTHS, Windows
from fsmooth.engine.recurrence import linear_recurrence


class TrailingWindow(CausalFilter):
    """The window ends with each row. It is `width` rows long, or if it `is_time`, so long on the axis."""

    def __init__(self, kind: str, width: float, is_time: bool, degree: int) -> None:
        self._kind = kind
        self._width = width
        self._is_time = is_time
        self._degree = degree
        self._rows_seen = 0
        self._samples_dropped = 0
        # The samples that a later window may still cover.
        self._places = np.zeros(0)
        self._x = np.zeros(0)
        self._y = np.zeros(0)
        self._sums = np.zeros(1)
        """The running sum before each of those samples, and after the last. It is of departures from `_level`."""
        self._level = np.nan
        self._last_value = np.nan

    def push(self, x: Array, y: Array) -> Array:
        places = x if self._is_time else np.arange(self._rows_seen, self._rows_seen + len(y), dtype=float)
        self._rows_seen += len(y)
        is_known = np.isfinite(y)
        stops = len(self._y) + np.cumsum(is_known)
        self._append(places[is_known], x[is_known], y[is_known])
        starts = np.searchsorted(self._places, places - self._width * (1 - 1e-9), side="right")
        values = self._values(Windows(np.minimum(starts, stops), stops), is_known)
        kept = slice(min(starts[-1], stops[-1]), None)
        self._samples_dropped += int(kept.start)
        self._places = self._places[kept]
        self._x = self._x[kept]
        self._y = self._y[kept]
        self._sums = self._sums[kept]
        return values

    def _append(self, places: Array, x: Array, y: Array) -> None:
        if len(y) and np.isnan(self._level):
            self._level = y[0]
        self._places = np.append(self._places, places)
        self._x = np.append(self._x, x)
        self._y = np.append(self._y, y)
        self._sums = np.append(self._sums[:-1], np.cumsum(np.append(self._sums[-1], y - self._level)))

    def _values(self, windows: Windows, is_known: Array) -> Array:
        if self._kind == "mean":
            totals = self._sums[windows.stops] - self._sums[windows.starts]
            return self._level + totals / np.where(windows.sizes, windows.sizes, np.nan)
        if self._kind == "median":
            return self._medians(windows)
        own = Windows(windows.starts[is_known], windows.stops[is_known])
        values = self._polynomials(own) if is_known.any() else np.zeros(0)
        at_rows = carried_forward(values, is_known, self._last_value)
        self._last_value = at_rows[-1]
        return at_rows

    def _polynomials(self, windows: Windows) -> Array:
        """A trailing Gaussian is the half that lies in the past."""
        weights = np.ones(len(self._y))
        centres = windows.stops - 1
        is_gaussian = self._kind == "gaussian"
        places = self._places if is_gaussian else self._x
        sigma = 2 * self._width / GAUSSIAN_WIDTHS if is_gaussian else None
        fit = local_polynomials(places, self._y, weights, windows, centres, self._degree, sigma, self._samples_dropped)
        return fit.derivatives[0]

    def _medians(self, windows: Windows) -> Array:
        y = self._y.tolist()
        first = int(windows.starts[0])
        last = int(windows.stops[0])
        ordered = sorted(y[first:last])
        medians = []
        for start, stop in zip(windows.starts.tolist(), windows.stops.tolist()):
            for value in y[last:stop]:
                insort(ordered, value)
            for value in y[first:start]:
                del ordered[bisect_left(ordered, value)]
            first = start
            last = stop
            size = len(ordered)
            medians.append((ordered[(size - 1) // 2] + ordered[size // 2]) / 2 if size else np.nan)
        return np.array(medians)


def ewma_decays(intervals: Array, span: float, is_time: bool) -> Array:
    """Return how much of its weight the past keeps across each interval.

    For one row it is (span - 1) / (span + 1), as in pandas. A span in time takes the interval in place of the 1.
    """
    if is_time:
        return np.maximum((span - intervals) / (span + intervals), 0)
    return ((span - 1) / (span + 1)) ** intervals


class ExponentialMean(CausalFilter):
    """The weights are normalised from the first row on, as with `adjust=True` in pandas."""

    def __init__(self, span: float, is_time: bool) -> None:
        self._span = span
        self._is_time = is_time
        self._last_time: float | None = None
        self._weight = 0.0
        self._mean = np.nan

    def push(self, x: Array, y: Array) -> Array:
        intervals, self._last_time = Intervals.of(x, self._last_time)
        if not self._is_time:
            intervals = np.ones(len(y))
        is_known = np.isfinite(y)
        weights = linear_recurrence(ewma_decays(intervals, self._span, self._is_time), 1.0 * is_known, self._weight)
        gains = 1 / weights[is_known]
        means = linear_recurrence(1 - gains, gains * y[is_known], np.nan_to_num(self._mean))
        at_rows = carried_forward(means, is_known, self._mean)
        self._weight = weights[-1]
        self._mean = at_rows[-1]
        return at_rows
