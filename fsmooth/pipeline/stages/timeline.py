"""The mapping between the user's rows and a method's samples: sorting, repeats, missing values and weights."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array, is_increasing
from fsmooth.engine.axis import Grid, fit_grid, is_geometric
from fsmooth.engine.samples import Curve, Samples
from fsmooth.errors import DataError, ParameterError

_NO_TIME = -1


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

    def to_rows(self, at_times: Array) -> Array:
        """Give each row the value at its time, or NaN if it has no time."""
        if self.time_of_row is None:
            return at_times
        return np.append(at_times, np.nan)[self.time_of_row]

    def evenly_spaced(self, count: int, include_end: bool) -> tuple[Array, Array]:
        """Return points that are evenly spaced on the user's axis: as grid positions, and as values of that axis.

        Without `include_end`, they divide the whole duration, as the samples of a recording do.
        """
        if include_end:
            positions = np.linspace(0, self.grid.size - 1, count)
        else:
            positions = np.linspace(0, self.grid.size, count, endpoint=False)
        if self.times is None:
            return positions, positions * self.grid.step
        if not self.is_logarithmic:
            return positions, np.linspace(self.times[0], self.times[-1], count)
        first, last = (float(f"{10**end:.14g}") for end in self.times[[0, -1]])
        x = np.linspace(first, last, count)
        return ((np.log10(x) - self.grid.origin) / self.grid.step).clip(0, positions[-1]), x

    def derivative(self, curve: Curve, positions: Array, order: int) -> Array:
        """Evaluate a curve's derivative in the units of the user's axis. Order 0 gives its values."""
        if not self.is_logarithmic or not order:
            return curve(positions, order) / self.grid.step**order
        # x^k (d/dx)^k = D (D - 1) ... (D - k + 1), where D is the derivative with respect to ln x.
        coefficients = np.poly(np.arange(order))[-2::-1]
        log_step = self.grid.step * np.log(10)
        total = sum(coefficient * curve(positions, k) / log_step**k for k, coefficient in enumerate(coefficients, 1))
        return total / (10 ** (self.grid.origin + positions * self.grid.step)) ** order


def _are_all_usable(y: Array) -> bool:
    """A missing value fails this test too, since NaN compares as false."""
    return len(y) > 0 and -limits.LARGEST_VALUE < float(y.min()) <= float(y.max()) < limits.LARGEST_VALUE
