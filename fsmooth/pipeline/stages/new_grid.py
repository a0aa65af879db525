"""The new axis of `--step` and `--resample`, and how a curve is carried onto it."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fsmooth import limits
from fsmooth.arrays import TINY, Array, rms, time_order, upper_median
from fsmooth.engine.resampling.lattice import Clock, Lattice
from fsmooth.errors import DataError, ParameterError
from fsmooth.pipeline.rows import Rows
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.timeline import Timeline
from fsmooth.units import DAY, parse_period

_BYTES_PER_POINT = 400
_SAME_POINT = 1e-6  # In steps.
_SIGNIFICANT_DIGITS = 14
_MONTH_SLACK = 3 * DAY  # Derived: no run of calendar months is longer than its mean length by this much.
_MIN_FILTERED_RATIO = 1.001  # A grid that is no coarser than the samples can carry them.
_MIN_FILTERED_SAMPLES = 8
_FILTER_RIPPLE = 1e-4  # Derived: from the stop band of 81 dB.
_NEGLIGIBLE_FRACTION_OF_NOISE = 0.03  # Tuned: this is below the error that is left in almost any fit.
_MAX_NEGLIGIBLE_CHANGE = 0.01  # Tuned: as a fraction of the curve's spread.
_MAX_LOG_AXIS_POINTS = 2**18

# Tuned: the test for a log that is written on change.
_LONG_GAP = 10  # In median spacings.
_MAX_TIME_IN_GAPS = 0.5
_MAX_MEAN_SHIFT = 0.1  # In standard deviations.


class NewGrid(NamedTuple):
    x: Array
    step: float
    edges: Array | None = None
    """With `--hold`, each point stands for the interval up to the next. These are the edges of those intervals."""

    def part(self, points: slice) -> "NewGrid":
        edges = None if self.edges is None else self.edges[points.start : points.stop + 1]
        return NewGrid(self.x[points], self.step, edges)


def new_grid_for(plan: Plan, rows: Rows, timeline: Timeline) -> NewGrid | None:
    """Return the grid for the rows of one group. A recording, and a table in blocks, get theirs from the driver."""
    if not plan.evaluates_on_grid:
        return None
    x = rows.times(plan.rate)
    x = x[np.isfinite(x)]
    if not len(x):
        return NewGrid(x, 1.0)
    first = float(x.min())
    last = float(x.max())
    grid = lattice_grid(plan, first, last, clock_of(rows)) if plan.lattice else NewGrid(x[:0], timeline.grid.step)
    if extension := plan.request.extend_length:
        if timeline.is_logarithmic:
            raise ParameterError("--extend needs a linear axis; give --axis-scale linear")
        lattice = plan.lattice or _calendar_months(plan, timeline)
        added = points_after(last, extension.on_axis(plan.unit_seconds), grid.step, lattice, clock_of(rows))
        return grid._replace(x=np.append(grid.x, added))
    if plan.lattice:
        return grid
    count = plan.request.resample
    assert count
    limits.check_memory(_BYTES_PER_POINT * count, "lower --resample")
    points = np.linspace(first, last, count)
    step = (last - first) / (count - 1)
    return NewGrid(points, step, np.append(points, last + step) if plan.request.hold else None)


def points_after(last: float, length: float, step: float, lattice: Lattice | None, clock: Clock | None = None) -> Array:
    """Return the points of `--extend`: those of any lattice, and else whole steps from the last time."""
    count = length / step + _SAME_POINT
    if count > limits.RESAMPLE:
        raise DataError(f"--extend gives {count:.3g} rows, past the limit of {limits.RESAMPLE:,}; give a shorter one")
    limits.check_memory(_BYTES_PER_POINT * count, "give a shorter --extend")
    if lattice:
        slack = _MONTH_SLACK if lattice.months else 0
        points = lattice.points(last, last + length + slack, clock)
        points = points[points > last + _SAME_POINT * step]
    else:
        points = last + step * np.arange(1, int(count) + 1)
        digits = _SIGNIFICANT_DIGITS - int(np.log10(max(abs(last) + length, TINY)))
        points = points.round(digits)  # So that 0.1 after 0.2 is written as 0.3.
    if not len(points):
        raise ParameterError(f"--extend is shorter than the step of {step:.6g}, and adds no row; give a longer one")
    return points


def _calendar_months(plan: Plan, timeline: Timeline) -> Lattice | None:
    """Return the starts of the months, quarters or years, if all times are such."""
    if not plan.is_dated or len(timeline.axis_values) < 2:
        return None
    seconds = np.rint(timeline.axis_values + plan.origin).astype(np.int64).view("M8[s]")
    months = seconds.astype("M8[M]")
    if (months != seconds).any():
        return None
    count = int(np.gcd.reduce(np.diff(months.view(np.int64))))
    if months.view(np.int64)[-1] % count:
        return None
    return Lattice(count * parse_period("1mo"), Fraction(plan.origin), count, is_dated=True)


def lattice_grid(plan: Plan, first: float, last: float, clock: Clock | None) -> NewGrid:
    lattice = plan.lattice
    assert lattice
    count = (last - first) / lattice.step
    if count > limits.RESAMPLE:
        raise DataError(f"--step gives {count:.3g} rows, past the limit of {limits.RESAMPLE:,}; give a longer step")
    limits.check_memory(_BYTES_PER_POINT * count, "give a longer --step")
    if plan.request.hold:
        edges = lattice.covering(first, last, clock)
        return NewGrid(edges[:-1], lattice.step, edges)
    return NewGrid(lattice.points(first, last, clock), lattice.step)


def clock_of(rows: Rows) -> Clock | None:
    """Return the local clock of rows that state one."""
    if rows.clock_offsets is None or rows.x is None:
        return None
    order = time_order(rows.x)
    return Clock(rows.x[order], rows.clock_offsets[order])


def rows_in_force(times: Array, x: Array) -> Array:
    """For each point, return the index of the last row at or before it, or of the first row if there is none."""
    order = time_order(times)
    return order[(np.searchsorted(times[order], x, side="right") - 1).clip(0)]


def without_aliases(timeline: Timeline, curve: Callable[[Array], Array], grid: NewGrid, noise: float = 0.0) -> Array:
    """Evaluate a function of grid positions at the new points, without the frequencies that they cannot carry.

    If those are negligible, the result is the curve itself. `noise` is that of the data, over the curve's spread.
    """
    from fsmooth.engine.resampling.decimation import lowpass_at

    positions = timeline.positions_of(grid.x)
    dense, places, ratio = _densely_sampled(timeline, grid)
    if ratio < _MIN_FILTERED_RATIO or len(dense) < _MIN_FILTERED_SAMPLES or not len(positions):
        return curve(positions)
    values = curve(dense)
    filtered = lowpass_at(values, places, ratio)
    negligible = np.clip(_NEGLIGIBLE_FRACTION_OF_NOISE * noise, _FILTER_RIPPLE, _MAX_NEGLIGIBLE_CHANGE)
    if rms(filtered - _cubic_at(values, places)) > negligible * values.std():
        return filtered
    return curve(positions)


def _densely_sampled(timeline: Timeline, grid: NewGrid) -> tuple[Array, Array, float]:
    """Return grid positions that are evenly spaced on the axis, the new points' places among them, and their ratio."""
    if not timeline.is_logarithmic:
        places = timeline.positions_of(grid.x)
        return np.arange(timeline.grid.size), places, grid.step / timeline.grid.step
    first, second, last = timeline.axis_values[[0, 1, -1]]
    count = int(min((last - first) / (second - first), _MAX_LOG_AXIS_POINTS)) + 1
    x, step = np.linspace(first, last, count, retstep=True)
    return timeline.positions_of(x), ((grid.x - first) / step).clip(0, count - 1), grid.step / step


def _cubic_at(values: Array, places: Array) -> Array:
    """Interpolate by Lagrange's cubic through the four nearest values."""
    second = places.astype(np.intp).clip(1, len(values) - 3)
    u = places - second
    outer = (u + 1) * values[second + 2] - (u - 2) * values[second - 1]
    inner = (u - 1) * values[second] - u * values[second + 1]
    return u * (u - 1) * outer / 6 + (u + 1) * (u - 2) * inner / 2


def sparse_log_warning(plan: Plan, x: Array, y: Array) -> str | None:
    """Warn if the result depends much on whether the values glide from one sample to the next, or are held."""
    if plan.request.hold or plan.max_gap is not None or len(x) < _MIN_FILTERED_SAMPLES:
        return None
    spacings = np.diff(x)
    long_gap = _LONG_GAP * upper_median(spacings)
    is_mostly_gaps = spacings[spacings > long_gap].sum() > _MAX_TIME_IN_GAPS * spacings.sum()
    held_mean_shift = (spacings - spacings.mean()) @ np.diff(y) / 2 / spacings.sum()
    if not is_mostly_gaps and abs(held_mean_shift) <= _MAX_MEAN_SHIFT * y.std():
        return None
    return (
        "much of the new grid lies in long gaps, which were bridged; if each value lasts until the next row, "
        f"give --hold, and to leave the gaps empty, give --max-gap {plan.format_length(long_gap)}"
    )
