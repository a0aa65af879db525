"""How an input is read, with nothing smoothed."""

from typing import Any

import numpy as np

from fsmooth.pipeline.job import Job
from fsmooth.pipeline.reading.inputs import open_feed
from fsmooth.pipeline.reading.timeline import Timeline
from fsmooth.pipeline.run import reading
from fsmooth.report import document


def inspect(job: Job) -> dict[str, Any]:
    """A report without signals, but with the `series` that a run would smooth."""
    axis: dict[str, Any]
    with reading(job.input) as source:
        feed = open_feed(source, job)
        if feed.audio:
            counts, axis = {0: feed.rows}, {"step": 1 / (feed.rate or 1), "uniform": True}
        else:
            (frame,) = feed.frames(None)
            parts = {code: frame[rows] for code, rows in frame.by_group()}
            counts, longest = {code: len(part) for code, part in parts.items()}, max(parts.values(), key=len)
            line = Timeline.of(longest.x, len(longest), feed.rate, "auto")
            at = line.layout.at
            axis = {"step": line.layout.step, "uniform": at is None or np.issubdtype(at.dtype, np.integer)}
            axis |= {"scale": "log"} if line.logarithmic else {}
    axis = {"column": feed.axis_name, **axis, "dates": feed.dates}
    series = [{"group": feed.group_name(code), "samples": count} for code, count in counts.items()]
    return document.build(job.input, feed.found, axis, [], feed.cautions(), feed.columns) | {"series": series}
