"""The prepare stage: turn rows into series of samples.

It unwraps angles, and splits a series at very long gaps and where a counter is reset.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.axis import far_gaps
from fsmooth.engine.resets import find_resets
from fsmooth.engine.samples import Samples
from fsmooth.errors import DataError
from fsmooth.methods.base import Method
from fsmooth.pipeline.rows import Rows, SeriesKey
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.timeline import Timeline

if TYPE_CHECKING:  # These are imported only when an option needs them.
    from fsmooth.pipeline.stages.held import Cells, HeldSeries
    from fsmooth.pipeline.stages.new_grid import NewGrid

_MIN_SEGMENT_TIMES = 4
_MAX_GAPS = 1000


class Segment(NamedTuple):
    """What one fit covers. That is a whole series, unless the series was split."""

    key: SeriesKey
    rows: slice | Array
    """Its rows within the series."""
    y: Array
    """The value in each of those rows."""
    is_weighted: bool
    timeline: Timeline
    samples: Samples
    observed: Array | None
    """A mask of the timeline's times that have a sample. None if each row is a sample."""
    method: Method
    noise_sample: Array | None
    held: "HeldSeries | None" = None
    """With `--hold`, the step function. `timeline` and `samples` are then those of its cells."""
    grid: "NewGrid | None" = None
    points: slice = slice(0)
    """Where `grid` lies within the series' new grid."""


class Series(NamedTuple):
    key: SeriesKey
    rows: slice | Array
    """Its rows within the table."""
    y: Array
    """The value in each row. An angle is unwrapped."""
    is_logarithmic: bool
    segments: list[Segment]
    """The longest comes first. A series without values has none."""
    unfitted: list[Array]
    """The rows of each stretch that is too short to fit."""
    is_split: bool
    warnings: list[str]
    grid: "NewGrid | None"
    resets: int
    """How often it starts again, if it is a counter."""


class _Span(NamedTuple):
    """Rows that are fitted together. Without a timeline, they are too few to fit."""

    rows: slice | Array
    timeline: Timeline | None
    until: float | None = None
    """Where the next span starts, if no gap lies between them."""


class _Group(NamedTuple):
    """What all signals of one group share."""

    rows: slice | Array
    data: Rows
    timeline: Timeline
    spans: list[_Span]
    warnings: list[str]
    cells: "Cells | None"
    grid: "NewGrid | None"


def prepare(plan: Plan, rows: Rows) -> list[Series]:
    """Return the series, signal by signal, and within a signal group by group."""
    if rows.x is not None and len(rows) and not np.isfinite(rows.x).any():
        raise DataError("the axis has no values; choose another with -x, or give -x none")
    groups = {code: _prepare_group(plan, indices, rows[indices]) for code, indices in rows.by_group().items()}
    return [
        _prepare_series(plan, SeriesKey(signal, code), group)
        for signal in range(len(rows.signals))
        for code, group in groups.items()
    ]


def _prepare_group(plan: Plan, indices: slice | Array, data: Rows) -> _Group:
    scale = "linear" if plan.request.hold else plan.method.effective_axis_scale
    timeline = Timeline.of(data.x, len(data), plan.rate, scale)
    group = _Group(indices, data, timeline, [_Span(slice(None), timeline)], [], None, None)
    if gaps := _far_gaps(plan, timeline):
        warning = f"{_describe_gap(plan, timeline, gaps[0])}; the {len(gaps) + 1} parts were smoothed separately"
        group = group._replace(spans=list(_split(plan, timeline, gaps, np.arange(len(data)))), warnings=[warning])
    if plan.request.hold and timeline.grid.size:
        from fsmooth.pipeline.stages.held import Cells

        group = group._replace(cells=Cells.of(timeline))
    if plan.evaluates_on_grid:
        from fsmooth.pipeline.stages.new_grid import new_grid_for

        group = group._replace(grid=new_grid_for(plan, data, timeline))
    return group


def _prepare_series(plan: Plan, key: SeriesKey, group: _Group) -> Series:
    data = group.data
    y = data.signals[key.signal]
    if wrap := plan.wraps[key.signal]:
        y = wrap.unwrap(y, np.argsort(data.times(None), kind="stable"))
    weights = None if data.weights is None else np.broadcast_to(data.weights, data.signals.shape)[key.signal]
    is_logarithmic = group.timeline.is_logarithmic
    method = replace(plan.method, axis_scale="log") if is_logarithmic else plan.method
    noise_sample = plan.noise_sample.for_series(key.signal, data.times(plan.rate), y) if plan.noise_sample else None

    def segments_of(spans: list[_Span]) -> list[Segment]:
        found = []
        for span in spans:
            if span.timeline is None:
                continue
            limits.check_memory(method.bytes_per_sample * span.timeline.grid.size)
            own_y = y[span.rows]
            samples, observed = span.timeline.to_samples(own_y, None if weights is None else weights[span.rows])
            is_weighted = weights is not None
            if data.levels is not None:
                samples = replace(samples, levels=span.timeline.levels_of(data.levels[span.rows], own_y, observed))
            own = plan.method_for(key, samples) if plan.method_for else method
            segment = Segment(key, span.rows, own_y, is_weighted, span.timeline, samples, observed, own, noise_sample)
            if len(samples):
                found.append(_completed(plan, segment, group, span))
        return found

    spans = group.spans
    warnings = list(group.warnings)
    segments = segments_of(spans)
    resets = 0
    if len(spans) == len(segments) == 1 and not wrap and (parts := _between_resets(plan, segments[0], weights)):
        spans = parts
        segments = [_with_same_strength(segment, group.timeline) for segment in segments_of(spans)]
        resets = len(spans) - 1
    if plan.request.has_new_grid and group.grid and segments and not segments[0].samples.is_complete:
        warnings += _grid_warnings(plan, segments[0])
    unfitted = [np.asarray(span.rows) for span in spans if span.timeline is None]
    return Series(key, group.rows, y, is_logarithmic, segments, unfitted, len(spans) > 1, warnings, group.grid, resets)


def _completed(plan: Plan, segment: Segment, group: _Group, span: _Span) -> Segment:
    """Add the step function of `--hold`, and the segment's part of the new grid."""
    if group.cells:
        from fsmooth.pipeline.stages.held import HeldSeries

        held = HeldSeries.of(group.cells, segment.samples, segment.observed, plan.max_gap)
        segment = segment._replace(held=held, timeline=group.cells.timeline, samples=held.samples)
        segment = segment._replace(observed=held.observed)
    if group.grid:
        points = slice(0, len(group.grid.x))
        if span.timeline is not group.timeline:
            first, last = segment.timeline.axis_values[[0, -1]]
            end = np.nextafter(last, np.inf) if span.until is None else span.until
            if last == group.timeline.axis_values[-1]:  # The points of --extend are those of the last span.
                end = np.inf
            points = slice(*np.searchsorted(group.grid.x, [first, end]).tolist())
        segment = segment._replace(grid=group.grid.part(points), points=points)
    origin = plan.origin + segment.timeline.grid.origin
    samples = replace(segment.samples, unit_seconds=plan.unit_seconds, origin=origin, is_dated=plan.is_dated)
    return segment._replace(samples=samples)


def _grid_warnings(plan: Plan, segment: Segment) -> list[str]:
    from fsmooth.pipeline.stages.new_grid import sparse_log_warning

    if segment.timeline.is_logarithmic:
        return []
    x = segment.timeline.axis_values
    warning = sparse_log_warning(plan, x if segment.observed is None else x[segment.observed], segment.samples.y)
    return [warning] if warning else []


def _between_resets(plan: Plan, segment: Segment, weights: Array | None) -> list[_Span]:
    """Return the spans between a counter's resets, the longest first. There are none if it is never reset.

    A logger may write the last count and the first new one at the same time. So the rows are judged, not their means.
    """
    timeline = segment.timeline
    if segment.held or timeline.is_logarithmic or not plan.splits_at_resets:
        return []
    order = timeline.rows_in_order()
    y = segment.y if timeline.time_of_row is None else segment.y[order]
    if segment.observed is None:
        resets = find_resets(y)
    else:
        is_usable = np.isfinite(y) if weights is None else np.isfinite(y) & (weights[order] > 0)
        resets = np.flatnonzero(is_usable)[find_resets(y[is_usable])]
    if not len(resets):
        return []
    x = timeline.to_rows(timeline.axis_values)
    ends = [*x[order[resets]].tolist(), np.inf]
    spans = [_span_of(np.sort(rows), x)._replace(until=end) for rows, end in zip(np.split(order, resets), ends)]
    return sorted(spans, key=lambda span: -len(x[span.rows]))


def _span_of(rows: Array, x: Array) -> _Span:
    """`x` has the time of each row of the group."""
    timeline = Timeline.of(x[rows], len(rows), None)
    if len(timeline.axis_values) < _MIN_SEGMENT_TIMES:
        return _Span(rows, None)
    return _Span(rows, timeline)


def _with_same_strength(segment: Segment, whole: Timeline) -> Segment:
    """A number of terms is for the whole series, so a part of it gets its share."""
    method = segment.method.for_block(segment.timeline.grid.size / whole.grid.size)
    return segment._replace(method=method or segment.method)


def _far_gaps(plan: Plan, timeline: Timeline) -> list[int]:
    """Return the indices of the times that follow a gap too long for one grid to span."""
    if timeline.times is None or timeline.grid.explicit_positions is None or plan.request.hold:
        return []
    gaps = far_gaps(timeline.times)
    if gaps and plan.request.has_new_grid and plan.max_gap is None:
        raise DataError(f"{_describe_gap(plan, timeline, gaps[0])}; correct that, or give --max-gap or --hold")
    if len(gaps) > _MAX_GAPS:
        raise DataError(
            f"{_describe_gap(plan, timeline, gaps[0])}; correct that, separate the series with -g, or give -x none"
        )
    return gaps


def _describe_gap(plan: Plan, timeline: Timeline, index: int) -> str:
    before, after = map(plan.format_place, timeline.axis_values[index - 1 : index + 1].tolist())
    return f"the axis jumps from {before} to {after}, far more than its usual step"


def _split(plan: Plan, timeline: Timeline, cuts: list[int], rows: Array) -> Iterator[_Span]:
    """Yield the spans that start at the times of these indices, the longest first. A span may have far gaps itself."""
    times = timeline.axis_values if timeline.times is None else timeline.times
    x = timeline.to_rows(times)
    for start, stop in sorted(pairwise([0, *cuts, len(times)]), key=lambda span: span[0] - span[1]):
        inside = (x >= times[start]) & (x <= times[stop - 1])
        if stop - start < _MIN_SEGMENT_TIMES:
            yield _Span(rows[inside], None)
            continue
        part = Timeline.of(x[inside], int(inside.sum()), None)._replace(is_logarithmic=timeline.is_logarithmic)
        if inner_gaps := _far_gaps(plan, part):
            yield from _split(plan, part, inner_gaps, rows[inside])
        else:
            yield _Span(rows[inside], part)
