"""Gather the segments that were sampled at the same times, within a group or across groups."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.related.panel import NOT_IN_PANEL, Panel
from fsmooth.pipeline.stages.prepare import Segment
from fsmooth.pipeline.stages.timeline import Timeline

# Tuned: these limits keep the time linear in the number of series.
_MAX_PANEL_SERIES = 512
_MAX_TRIED_AXES = 16

_MIN_SHARED_TIMES = 0.5  # Tuned: a segment joins a panel that has this fraction of its times.


class PlacedPanel(NamedTuple):
    indices: list[int]
    """Those of its segments."""
    panel: Panel
    timeline: Timeline
    """That of its longest segment, which has all the panel's times."""


class _Axis:
    """The times that the segments of one panel share.

    `members` has an entry for each segment: the index in `times` of each of that segment's own times.
    """

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.times = _times(timeline)
        self.is_logarithmic = timeline.is_logarithmic
        self.members: dict[int, Array] = {}

    def places_of(self, timeline: Timeline) -> Array | None:
        """Return where the timeline's times lie on this axis, or None if too few of them do."""
        if timeline.is_logarithmic != self.is_logarithmic:
            return None
        times = _times(timeline)
        places = np.searchsorted(self.times, times)
        is_shared = self.times.take(places, mode="clip") == times
        if is_shared.mean() < _MIN_SHARED_TIMES:
            return None
        return np.where(is_shared, places, NOT_IN_PANEL)


def panels_of(segments: list[Segment], max_series: int = _MAX_PANEL_SERIES) -> Iterator[PlacedPanel]:
    """Yield each panel. Every segment is in exactly one."""
    by_timeline: dict[int, list[int]] = {}
    for index, segment in enumerate(segments):
        by_timeline.setdefault(id(segment.timeline), []).append(index)

    axes: list[_Axis] = []
    for indices in sorted(by_timeline.values(), key=lambda indices: -len(_times(segments[indices[0]].timeline))):
        axis, places = _place(segments[indices[0]].timeline, axes)
        axis.members |= dict.fromkeys(indices, places)

    for axis in axes:
        members = list(axis.members)
        for first in range(0, len(members), max_series):
            indices = members[first : first + max_series]
            series = [segments[index].samples for index in indices]
            of_samples = [_of_samples(segments[index], axis.members[index]) for index in indices]
            yield PlacedPanel(indices, Panel(series, of_samples, len(axis.times)), axis.timeline)


def _place(timeline: Timeline, axes: list[_Axis]) -> tuple[_Axis, Array]:
    """Find an axis for the timeline, or add its own."""
    for axis in axes[-_MAX_TRIED_AXES:]:
        places = axis.places_of(timeline)
        if places is not None:
            return axis, places
    axes.append(_Axis(timeline))
    return axes[-1], np.arange(len(axes[-1].times))


def _times(timeline: Timeline) -> Array:
    if timeline.times is None:
        return np.arange(timeline.grid.size)
    return timeline.times


def _of_samples(segment: Segment, of_times: Array) -> Array:
    if segment.observed is None:
        return of_times
    return of_times[segment.observed]
