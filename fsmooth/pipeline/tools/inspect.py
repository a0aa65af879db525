"""Report how an input is read, and smooth nothing."""

from typing import Any

from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.inputs import open_input, open_reader
from fsmooth.pipeline.rows import Rows
from fsmooth.pipeline.stages.timeline import Timeline
from fsmooth.report import document


def inspect(job: Job) -> dict[str, Any]:
    """Return a report without signals. Its key `series` lists what a run would smooth."""
    with open_input(job.input) as source:
        reader = open_reader(source, job)
        if reader.sound_rate:
            counts = {0: reader.row_count}
            spacing: dict[str, Any] = {"step": 1 / reader.sound_rate, "uniform": True}
        else:
            (rows,) = reader.read(None)
            groups = {code: rows[indices] for code, indices in rows.by_group().items()}
            counts = {code: len(group) for code, group in groups.items()}
            spacing = _describe_spacing(max(groups.values(), key=len), reader.rate)
    axis = {"column": reader.axis_name, **spacing, "dates": reader.date_format} | reader.describe_unit()
    series = [{"group": reader.group_name(code), "samples": count} for code, count in counts.items()]
    report = document.build(job.input, reader.detected, axis, [], reader.warnings(), reader.column_roles)
    return report | {"series": series}


def _describe_spacing(rows: Rows, rate: float | None) -> dict[str, Any]:
    timeline = Timeline.of(rows.x, len(rows), rate, "auto")
    spacing: dict[str, Any] = {"step": timeline.grid.step, "uniform": timeline.grid.is_uniform}
    if timeline.is_logarithmic:
        spacing["scale"] = "log"
    return spacing
