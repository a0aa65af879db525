"""Put a table that goes in blocks on a new grid. A point is written once all the rows in its reach are known."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.resampling.decimation import HALF_WIDTH
from fsmooth.engine.resampling.hold import held_means
from fsmooth.engine.resampling.lattice import Clock
from fsmooth.errors import DataError
from fsmooth.pipeline.rows import GridRows, SmoothedRows
from fsmooth.pipeline.stages.held import held_spans, row_edges_of
from fsmooth.pipeline.stages.new_grid import NewGrid, lattice_grid, sparse_log_warning, without_aliases
from fsmooth.pipeline.stages.outputs import Outputs, stack, unstack
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.timeline import Timeline

_REACH = 2 * HALF_WIDTH  # In new steps. It includes the halving stages.


class _Pending(NamedTuple):
    """The rows of one group that later points still need. They run along the last axis."""

    x: Array
    numbers: Array
    """Each row's number within the whole input."""
    clock_offsets: Array
    inputs: Array
    outputs: Array

    def select(self, rows: slice | Array) -> "_Pending":
        return _Pending(*(values[..., rows] for values in self))


class _GroupOnGrid:
    """Between rows that are far apart, the curve is a straight line."""

    def __init__(self, plan: Plan, code: int, like: list[Outputs]) -> None:
        assert plan.lattice
        self._plan = plan
        self._code = code
        self._like = like
        self._step = plan.lattice.step
        self._last_written = -np.inf
        self.pending: _Pending | None = None
        self.warnings: set[str] = set()

    def add(self, rows: _Pending) -> None:
        if self.pending is not None:
            rows = _Pending(*(np.concatenate(pair, axis=-1) for pair in zip(self.pending, rows)))
        if (np.diff(rows.x) < 0).any():
            raise DataError("--step with --block needs the rows of each series in rising order; drop --block")
        self.pending = rows

    def take_points(self, is_last: bool) -> GridRows:
        """Return the points that no later row can change."""
        rows = self.pending
        assert rows is not None
        grid = lattice_grid(self._plan, rows.x[0], rows.x[-1], Clock(rows.x, rows.clock_offsets))
        horizon = np.inf if is_last else self._last_known_time(rows) - self._reach
        first, stop = np.searchsorted(grid.x, [self._last_written + self._step / 2, horizon]).tolist()
        grid = grid.part(slice(first, max(first, stop)))
        sources = (np.searchsorted(rows.x, grid.x, side="right") - 1).clip(0)
        outputs = self._outputs_on(grid, rows)
        if len(grid.x):
            self._last_written = grid.x[-1]
            self.pending = rows.select(slice(self._first_needed_row(rows), None))
        return GridRows(self._code, grid.x, outputs, rows.numbers[sources], rows.clock_offsets[sources])

    @property
    def _reach(self) -> float:
        return self._step * (2 if self._plan.request.hold else _REACH)

    def _last_known_time(self, rows: _Pending) -> float:
        """A gap is known only once it has ended, or has grown past `--max-gap`."""
        times = [rows.x[is_known][-1] for is_known in np.isfinite(rows.inputs) if is_known.any()]
        max_gap = self._plan.max_gap
        if max_gap is None:
            return rows.x[-1]
        return min((time for time in times if rows.x[-1] - time <= max_gap + self._step), default=rows.x[-1])

    def _first_needed_row(self, rows: _Pending) -> int:
        start = self._last_written - self._reach - (self._plan.max_gap or 0)
        return max(int(np.searchsorted(rows.x, start)) - 1, 0)

    def _outputs_on(self, grid: NewGrid, rows: _Pending) -> list[Outputs]:
        if not len(grid.x):
            return unstack(rows.outputs[:, :0], self._like)
        timeline = Timeline.of(rows.x, len(rows.x), None)
        results = []
        for y, outputs, wrap in zip(rows.inputs, unstack(rows.outputs, self._like), self._plan.wraps):
            if wrap:
                outputs = outputs.shifted(wrap.unwrap(outputs.value, np.arange(len(y))) - outputs.value)
            result = outputs.map(lambda values: self._carry(timeline, values, grid))
            samples, observed = timeline.to_samples(y, None)
            if not self._plan.request.hold:
                is_too_far = timeline.is_in_gap_over(self._plan.max_gap, observed, grid.x)
                result = Outputs(**{name: np.where(is_too_far, np.nan, of) for name, of in result.named().items()})
            times = timeline.axis_values if observed is None else timeline.axis_values[observed]
            self.warnings.update(filter(None, [sparse_log_warning(self._plan, times, samples.y)]))
            results.append(result.wrapped(wrap) if wrap else result)
        return self._plan.within_bounds(results)

    def _carry(self, timeline: Timeline, values: Array, grid: NewGrid) -> Array:
        samples, observed = timeline.to_samples(values, None)
        if not len(samples):
            return np.full(len(grid.x), np.nan)
        if grid.edges is None:
            return without_aliases(timeline, lambda at: np.interp(at, samples.positions, samples.y), grid)
        starts, ends = held_spans(row_edges_of(timeline), observed, self._plan.max_gap)
        return held_means(starts, ends, samples.y, grid.edges)


def table_on_grid(plan: Plan, results: Iterable[SmoothedRows]) -> Iterator[SmoothedRows]:
    groups: dict[int, _GroupOnGrid] = {}
    rows_seen = 0
    for smoothed in results:
        rows = smoothed.rows
        numbers = rows_seen + np.arange(len(rows))
        rows_seen += len(rows)
        x = numbers / (plan.rate or 1) if rows.x is None else rows.x
        offsets = np.zeros(len(rows)) if rows.clock_offsets is None else rows.clock_offsets
        new = _Pending(x, numbers, offsets, rows.signals, stack(smoothed.outputs))
        grids = []
        for code, indices in rows.by_group().items():
            timed = new.select(indices).select(np.isfinite(x[indices]))
            if len(timed.x):
                group = groups.setdefault(code, _GroupOnGrid(plan, code, [each[:0] for each in smoothed.outputs]))
                group.add(timed)
                grids.append(group.take_points(is_last=False))
        pending = [group.pending.numbers for group in groups.values() if group.pending is not None]
        yield replace(smoothed, grids=grids, pending_rows=np.concatenate([numbers[:0], *pending]))
    grids = [group.take_points(is_last=True) for group in groups.values()]
    warnings = sorted({warning for group in groups.values() for warning in group.warnings})
    yield replace(smoothed[:0], grids=grids, warnings=warnings)
