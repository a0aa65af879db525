"""The stages for a causal method: each series goes through its own filter, and rows come out in their order."""

from dataclasses import replace
from functools import partial

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap
from fsmooth.engine.causal.base import CausalFilter
from fsmooth.engine.noise.model import Noise
from fsmooth.pipeline.rows import Rows, SeriesKey, SeriesResult, SmoothedRows
from fsmooth.pipeline.stages.mask import mask
from fsmooth.pipeline.stages.outputs import Outputs
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.report.fit_summary import FitSummary
from fsmooth.report.noise import describe_noise

PATIENCE = 2**16
"""A row waits for its lag through at least so many rows of other groups, and at most twice as many."""
_UNEVEN = 1e-3  # Intervals that differ by more than this fraction make the axis uneven.
_OUT_OF_ORDER = (
    "times repeat or go back, and the rows were filtered in the order in which they came; "
    "for several series give -g, and if this is no axis, -x none"
)


class _Series:
    """One signal of one group."""

    def __init__(self, causal_filter: CausalFilter, wrap: Wrap | None) -> None:
        self.filter = causal_filter
        self.sample_count = 0
        self._wrap = wrap
        self._last_angle = np.nan
        self._last_turns = 0.0

    def push(self, x: Array, y: Array) -> Array:
        y = np.where(np.isfinite(y), y, np.nan).astype(float)
        self.sample_count += int(np.isfinite(y).sum())
        return self.filter.push(x, self._unwrapped(y, self._wrap) if self._wrap else y)

    def _unwrapped(self, y: Array, wrap: Wrap) -> Array:
        known = np.flatnonzero(np.isfinite(y))
        if len(known):
            jumps = np.nan_to_num(np.rint(np.diff(y[known], prepend=self._last_angle) / wrap.period))
            turns = self._last_turns - np.cumsum(jumps)
            self._last_angle = y[known[-1]]
            self._last_turns = turns[-1]
            y[known] += wrap.period * turns
        return y


class _Group:
    """The series that share their rows."""

    def __init__(self, plan: Plan) -> None:
        self.series = [_Series(plan.method.causal_filter(plan.unit_seconds), wrap) for wrap in plan.wraps]
        self.waiting = np.zeros(0, np.intp)
        """The numbers of the rows whose results are not yet final."""
        self.is_out_of_order = False
        self._row_step = 1 / (plan.rate or 1)
        self._row_count = 0
        self._first_time = np.nan
        self._last_time = np.nan
        self._shortest = np.inf
        self._longest = 0.0

    def push(self, rows: Rows, numbers: Array) -> tuple[Array, Array]:
        """Return the numbers of the rows that are now final, and their values."""
        x = self._times(rows)
        values = np.array([series.push(x, y) for series, y in zip(self.series, rows.signals)])
        final, self.waiting = np.split(np.append(self.waiting, numbers), [values.shape[1]])
        return final, values

    def pending(self) -> tuple[Array, Array]:
        return self.waiting, np.array([series.filter.pending() for series in self.series])

    def _times(self, rows: Rows) -> Array:
        """A time that goes back counts as a repeat of the latest."""
        first = self._row_count
        self._row_count += len(rows)
        written = np.arange(first, self._row_count) * self._row_step if rows.x is None else rows.x
        x = np.fmax.accumulate(np.append(self._last_time, written))
        intervals = np.diff(x)
        self.is_out_of_order |= bool((intervals == 0).any())
        self._shortest = np.fmin.reduce(intervals, initial=self._shortest)
        self._longest = np.fmax.reduce(intervals, initial=self._longest)
        self._first_time = np.fmin(self._first_time, x[1])
        self._last_time = x[-1]
        return x[1:]

    @property
    def mean_step(self) -> float:
        return float(self._last_time - self._first_time) / max(self._row_count - 1, 1) or 1.0

    @property
    def is_uniform(self) -> bool:
        return bool(self._longest <= (1 + _UNEVEN) * self._shortest)


class CausalStages:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._groups: dict[int, _Group] = {}
        self._rows: Rows | None = None
        """The rows that have not been returned yet. The first has the number `_first`."""
        self._first = 0
        self._values = np.zeros((len(plan.wraps), 0))
        self._is_final = np.zeros(0, bool)

    def push(self, rows: Rows) -> SmoothedRows:
        """Take rows, and return those that are final, up to the first that is not."""
        rows = mask(self._plan, rows)
        seen = self._first + len(self._is_final)
        self._rows = rows if self._rows is None else Rows.concatenate([self._rows, rows])
        self._values = np.hstack([self._values, np.full(rows.signals.shape, np.nan)])
        has_time = np.ones(len(rows), bool) if rows.x is None else np.isfinite(rows.x)
        self._is_final = np.append(self._is_final, ~has_time)
        numbers = seen + np.arange(len(rows))
        # The patience runs out at fixed rows, so that the chunks do not matter.
        for part in np.split(np.arange(len(rows)), np.flatnonzero(numbers % PATIENCE == 0)):
            if len(part) and numbers[part[0]] % PATIENCE == 0:
                self._finish_rows_before(numbers[part[0]] - PATIENCE)
            self._filter(rows[part[has_time[part]]], numbers[part[has_time[part]]])
        return self._take_final_rows()

    def flush(self) -> SmoothedRows:
        """Return the rest of the rows, with a summary of each series."""
        self._finish_rows_before(self._first + len(self._is_final))
        smoothed = self._take_final_rows()
        results = {}
        for signal, outputs in enumerate(smoothed.outputs):
            for code, group in sorted(self._groups.items()):
                has_values = group.series[signal].sample_count > 0
                summarise = partial(self._summary, group, group.series[signal]) if has_values else None
                results[SeriesKey(signal, code)] = SeriesResult(outputs, summarise)
        is_out_of_order = any(group.is_out_of_order for group in self._groups.values())
        return replace(smoothed, series=results, warnings=[_OUT_OF_ORDER] if is_out_of_order else [])

    def _filter(self, rows: Rows, numbers: Array) -> None:
        for code, indices in rows.by_group().items() if len(rows) else ():
            if code not in self._groups:
                self._groups[code] = _Group(self._plan)
            self._record(*self._groups[code].push(rows[indices], numbers[indices]))

    def _finish_rows_before(self, number: int) -> None:
        for group in self._groups.values():
            if len(group.waiting) and group.waiting[0] < number and group.waiting[-1] >= self._first:
                numbers, values = group.pending()
                self._record(numbers[numbers < number], values[:, numbers < number])

    def _record(self, numbers: Array, values: Array) -> None:
        """A row that ran out of patience keeps the result that it got then."""
        places = numbers - self._first
        is_open = places >= 0
        is_open[is_open] = ~self._is_final[places[is_open]]
        self._values[:, places[is_open]] = values[:, is_open]
        self._is_final[places[is_open]] = True

    def _take_final_rows(self) -> SmoothedRows:
        assert self._rows is not None
        plan = self._plan
        count = len(self._is_final) if self._is_final.all() else int(np.argmin(self._is_final))
        rows = self._rows[:count]
        outputs = []
        for y, values, wrap in zip(rows.signals, self._values[:, :count], plan.wraps):
            if wrap:
                values = wrap.nearest(values, y)
            outputs.append(Outputs(values if plan.request.fill else np.where(np.isfinite(y), values, np.nan)))
        self._rows = self._rows[count:]
        self._values = self._values[:, count:]
        self._is_final = self._is_final[count:]
        self._first += count
        return SmoothedRows(rows, plan.within_bounds(outputs), plan.wraps)

    def _summary(self, group: _Group, series: _Series) -> FitSummary:
        method = self._plan.method
        sigma = series.filter.noise_sigma
        return FitSummary(
            resolved=method,
            parameters=method.given_parameters | {"causal": True},
            details={"spikes": series.filter.spike_count} if series.filter.spike_count else {},
            warnings=(),
            degrees_of_freedom=None,
            sample_count=series.sample_count,
            is_uniform=group.is_uniform,
            step=group.mean_step,
            is_unchanged=False,
            noise=None if sigma is None else describe_noise(Noise(sigma), with_advice=False),
        )
