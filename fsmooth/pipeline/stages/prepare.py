"""The prepare stage: turn rows into series of samples. It unwraps angles, and splits a series at very long gaps."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.axis import far_gaps
from fsmooth.engine.samples import Samples
from fsmooth.errors import DataError
from fsmooth.methods.base import Method
from fsmooth.pipeline.rows import Rows, SeriesKey
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.timeline import Timeline

_MIN_SEGMENT_TIMES = 4
_MAX_GAPS = 1000


class Segment(NamedTuple):
    """What one fit covers. That is a whole series, unless the series has very long gaps."""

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
    split_warning: str | None


class _Span(NamedTuple):
    """Rows between two very long gaps. Without a timeline, they are too few to fit."""

    rows: slice | Array
    timeline: Timeline | None


class _Group(NamedTuple):
    """What all signals of one group share."""

    rows: slice | Array
    data: Rows
    is_logarithmic: bool
    spans: list[_Span]
    split_warning: str | None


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
    timeline = Timeline.of(data.x, len(data), plan.rate, plan.method.effective_axis_scale)
    gaps = _far_gaps(plan, timeline)
    if not gaps:
        return _Group(indices, data, timeline.is_logarithmic, [_Span(slice(None), timeline)], None)
    spans = list(_split(plan, timeline, gaps, np.arange(len(data))))
    warning = f"{_describe_gap(timeline, gaps[0])}; the {len(gaps) + 1} stretches were smoothed apart"
    return _Group(indices, data, timeline.is_logarithmic, spans, warning)


def _prepare_series(plan: Plan, key: SeriesKey, group: _Group) -> Series:
    data = group.data
    y = data.signals[key.signal]
    if wrap := plan.wraps[key.signal]:
        y = wrap.unwrap(y, np.argsort(data.times(None), kind="stable"))
    noise_sample = plan.noise_sample.for_series(key.signal, data.times(plan.rate), y) if plan.noise_sample else None
    method = replace(plan.method, axis_scale="log") if group.is_logarithmic else plan.method

    segments = []
    unfitted = []
    for rows, timeline in group.spans:
        if timeline is None:
            unfitted.append(np.asarray(rows))
            continue
        limits.check_memory(method.bytes_per_sample * timeline.grid.size)
        weights = None if data.weights is None else np.broadcast_to(data.weights, data.signals.shape)[key.signal][rows]
        samples, observed = timeline.to_samples(y[rows], weights)
        samples = replace(samples, unit_seconds=plan.unit_seconds)
        if len(samples):
            is_weighted = weights is not None
            segments.append(Segment(key, rows, y[rows], is_weighted, timeline, samples, observed, method, noise_sample))
    return Series(key, group.rows, y, group.is_logarithmic, segments, unfitted, group.split_warning)


def _far_gaps(plan: Plan, timeline: Timeline) -> list[int]:
    """Return the indices of the times that follow a gap too long for one grid to span."""
    if timeline.times is None or timeline.grid.explicit_positions is None:
        return []
    gaps = far_gaps(timeline.times)
    if gaps and (plan.request.resample or len(gaps) > _MAX_GAPS):
        raise DataError(f"{_describe_gap(timeline, gaps[0])}; correct that, part the series with -g, or give -x none")
    return gaps


def _describe_gap(timeline: Timeline, index: int) -> str:
    assert timeline.times is not None
    before, after = timeline.times[index - 1 : index + 1]
    return f"the axis jumps from {before:.15g} to {after:.15g}, far past its other steps"


def _split(plan: Plan, timeline: Timeline, gaps: list[int], rows: Array) -> Iterator[_Span]:
    """Yield the spans between the gaps, the longest first. A span may have far gaps of its own."""
    times = timeline.times
    assert times is not None
    x = timeline.to_rows(times)
    for start, stop in sorted(pairwise([0, *gaps, len(times)]), key=lambda span: span[0] - span[1]):
        inside = (x >= times[start]) & (x <= times[stop - 1])
        if stop - start < _MIN_SEGMENT_TIMES:
            yield _Span(rows[inside], None)
            continue
        part = Timeline.of(x[inside], int(inside.sum()), None)._replace(is_logarithmic=timeline.is_logarithmic)
        if inner_gaps := _far_gaps(plan, part):
            yield from _split(plan, part, inner_gaps, rows[inside])
        else:
            yield _Span(rows[inside], part)
