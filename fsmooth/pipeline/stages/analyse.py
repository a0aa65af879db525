"""The analyse stage. It sees all series before any is fitted, and estimates the noise of each."""

from functools import partial
from typing import NamedTuple

from fsmooth.engine.noise.measure import Inspection, NoiseOptions, inspect_series, noise_after
from fsmooth.engine.noise.model import Noise
from fsmooth.methods.base import Method
from fsmooth.pipeline.executors import TaskRunner
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.prepare import Segment


class Analysis(NamedTuple):
    """What the fit of one segment is given."""

    method: Method
    noise: Noise | None
    """None where the method needs no noise model."""
    related: tuple[int, ...] = ()
    """The indices of the segments that were decided together, including this one. Empty if it stood alone."""


def analyse(plan: Plan, segments: list[Segment], run: TaskRunner) -> list[Analysis]:
    is_needed = [plan.needs_noise(segment.samples) for segment in segments]
    options = plan.noise_options
    tasks = [partial(_measure, segment, options) for segment, needed in zip(segments, is_needed) if needed]
    measured = list(run(tasks))
    if plan.treats_whole_table:
        return _decide_together(plan, segments, measured, run)
    noises = (noise for _, noise in measured)
    return [Analysis(segment.method, next(noises) if needed else None) for segment, needed in zip(segments, is_needed)]


def _measure(segment: Segment, options: NoiseOptions) -> tuple[Inspection, Noise]:
    inspection = inspect_series(segment.samples, options, segment.noise_sample)
    return inspection, noise_after(inspection, segment.samples, options, segment.noise_sample)


def _decide_together(
    plan: Plan, segments: list[Segment], measured: list[tuple[Inspection, Noise]], run: TaskRunner
) -> list[Analysis]:
    from fsmooth.pipeline.stages.together import TableAnalysis

    table = TableAnalysis(segments, measured, plan.method.noise_options, run)
    analyses = {}
    for indices in table.decide():
        series = [segments[index].samples for index in indices]
        noises = [table.noises[index] for index in indices]
        methods = segments[indices[0]].method.for_related(series, noises, plan.is_dated)
        related = tuple(indices) if len(indices) > 1 else ()
        for index, method, noise in zip(indices, methods, noises):
            analyses[index] = Analysis(method, noise, related)
    return [analyses[index] for index in range(len(segments))]
