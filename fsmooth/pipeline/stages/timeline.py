"""The mapping between the user's rows and a method's samples: sorting, repeats, missing values and weights."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array, is_increasing
from fsmooth.engine.axis import Grid, derivative_on_log_axis, fit_grid, is_geometric
from fsmooth.engine.samples import Curve, Samples
from fsmooth.errors import DataError, ParameterError

_NO_TIME = -1
_SAME_TIME = 1e-6  # In steps.


class Timeline(NamedTuple):
    grid: Grid
    times: Array | None = None
    """The distinct times, sorted. None if there is no axis."""
    time_of_row: Array | None = None
    """Each row's index in `times`. None if the rows are already sorted and distinct."""
    is_logarithmic: bool = False
    """Whether `times` and `grid` are in decades."""

    @classmethod
    def of(cls, x: Array | None, count: int, rate: float | None, scale: str = "linear") -> "Timeline":
        """Place `count` rows. With a `scale` of `auto`, a geometric axis is replaced by its logarithm."""
        if x is None or not count:
            if scale == "log" and count:
                raise ParameterError("--axis-scale log needs an axis; name one with -x, or drop it")
            return cls(Grid(0.0, 1 / (rate or 1), count, None))
        if is_increasing(x):
            return cls._of_times(x, None, scale)
        known = np.isfinite(x)
        time_of_row = np.full(count, _NO_TIME)
        if not known.any():
            return cls(Grid(0.0, 1.0, 0, None), x[known], time_of_row)
        times, time_of_row[known] = np.unique(x[known], return_inverse=True)
        return cls._of_times(times, time_of_row, scale)

    @classmethod
    def _of_times(cls, times: Array, time_of_row: Array | None, scale: str) -> "Timeline":
        if scale == "linear" or (scale == "auto" and not is_geometric(times)):
            return cls(fit_grid(times), times, time_of_row)
        if times[0] <= 0 or not is_increasing(decades := np.log10(times)):
            raise DataError(
                f"--axis-scale log needs distinct values above 0, and the axis starts at {times[0]:g}; drop it"
            )
        return cls(fit_grid(decades), decades, time_of_row, is_logarithmic=True)

    def to_samples(self, y: Array, weights: Array | None) -> tuple[Samples, Array | None]:
        """Return the samples, and a mask of the times that have one. The mask is None if each row is a sample.

        Rows at the same time become one sample: their weighted mean, with the sum of their weights.
        """
        grid = self.grid
        samples = Samples(y, grid.size, grid.explicit_positions, step=grid.step)
        if self.time_of_row is None and weights is None and _are_all_usable(y):
            return samples, None
        time_of_row = np.arange(len(y)) if self.time_of_row is None else self.time_of_row
        usable = np.isfinite(y) & (time_of_row != _NO_TIME)
        if weights is not None:
            usable &= weights > 0
        if np.abs(y[usable], dtype=float).max(initial=0) >= limits.LARGEST_VALUE:
            raise DataError(
                f"a value is past the limit of {limits.LARGEST_VALUE:g}; if it marks a gap, give it to --missing"
            )

        indices = time_of_row[usable]
        row_weights = np.ones(len(indices)) if weights is None else weights[usable]
        totals = np.bincount(indices, row_weights, len(samples.positions)).astype(float)
        means = np.bincount(indices, row_weights / totals[indices] * y[usable], len(totals)).astype(float)
        observed = totals > 0
        is_unweighted = (totals[observed] == 1).all()
        return replace(samples, y=means, weights=None if is_unweighted else totals).select(observed), observed

    def levels_of(self, codes: Array, y: Array, observed: Array | None) -> Array:
        """Return the code of each sample, given that of each row."""
        if observed is None:
            return codes
        time_of_row = np.arange(len(y)) if self.time_of_row is None else self.time_of_row
        usable = np.isfinite(y) & (time_of_row != _NO_TIME)
        at_times = np.zeros(len(observed), codes.dtype)
        at_times[time_of_row[usable]] = codes[usable]
        if (at_times[time_of_row[usable]] != codes[usable]).any():
            raise DataError("rows at one time differ in the column of --offsets; give that column to -g instead")
        return at_times[observed]

    def rows_in_order(self) -> Array:
        """Return the indices of the rows that have a time, in its order. Rows at one time keep their own order."""
        if self.time_of_row is None:
            return np.arange(self.grid.size if self.times is None else len(self.times))
        order = np.argsort(self.time_of_row, kind="stable")
        return order[self.time_of_row[order] != _NO_TIME]

    def to_rows(self, at_times: Array) -> Array:
        """Give each row the value at its time, or NaN if it has no time."""
        if self.time_of_row is None:
            return at_times
        return np.append(at_times, np.nan)[self.time_of_row]

    @property
    def axis_values(self) -> Array:
        """The distinct times, in the units of the user's axis."""
        if self.times is None:
            return np.arange(self.grid.size) * self.grid.step
        return 10**self.times if self.is_logarithmic else self.times

    def positions_of(self, x: Array) -> Array:
        """Return the grid positions of these values of the axis. They are integers if all lie on grid points."""
        times = np.log10(x) if self.is_logarithmic else x
        positions = ((times - self.grid.origin) / self.grid.step).clip(0, self.grid.size - 1)
        whole = np.rint(positions)
        return whole.astype(np.intp) if (np.abs(positions - whole) < _SAME_TIME).all() else positions

    def positions_of_times(self, other: "Timeline") -> Array:
        """Return where another timeline's times lie on this grid. They may lie past its ends."""
        if other is self or other.times is None:
            return other.grid.positions
        positions = (other.times - self.grid.origin) / self.grid.step
        if self.times is None:
            return positions
        places = np.searchsorted(self.times, other.times).clip(0, len(self.times) - 1)
        return np.where(self.times[places] == other.times, self.grid.positions[places], positions)

    def is_in_gap_over(self, max_gap: float | None, observed: Array | None, x: Array) -> Array:
        """Return a mask of the points that lie in a gap longer than `max_gap`, or in such a stretch past an end.

        On a uniform axis, a gap is as long as its missing samples. On any other, it is the distance between samples.
        """
        if max_gap is None:
            return np.zeros(len(x), bool)
        times = self.axis_values
        known = times if observed is None else times[observed]
        if not len(known):
            return np.ones(len(x), bool)
        step = 0.0 if self.is_logarithmic else self.grid.step
        lengths = np.diff(known, prepend=times[0], append=times[-1])
        if self.grid.is_uniform:
            lengths[1:-1] -= step
        slack = _SAME_TIME * step + np.spacing(np.abs(x))
        gap = np.searchsorted(known, x - slack)
        is_sample = np.abs(known.take(gap, mode="clip") - x) <= slack
        return ~is_sample & (lengths[gap] > max_gap + slack)

    def derivative(self, curve: Curve, positions: Array, order: int) -> Array:
        """Evaluate a curve's derivative in the units of the user's axis. Order 0 gives its values."""
        if not self.is_logarithmic or not order:
            return curve(positions, order) / self.grid.step**order
        x = 10 ** (self.grid.origin + positions * self.grid.step)
        return derivative_on_log_axis(lambda k: curve(positions, k) / self.grid.step**k, x, order)


def _are_all_usable(y: Array) -> bool:
    """A missing value fails this test too, since NaN compares as false."""
    return len(y) > 0 and -limits.LARGEST_VALUE < float(y.min()) <= float(y.max()) < limits.LARGEST_VALUE
