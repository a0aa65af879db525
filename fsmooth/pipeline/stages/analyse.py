"""The analyse stage. It sees all series before any is fitted, and estimates the noise of each."""

from functools import partial

from fsmooth.engine.noise.measure import measure_noise
from fsmooth.engine.noise.model import Noise
from fsmooth.pipeline.executors import TaskRunner
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.prepare import Segment


def analyse(plan: Plan, segments: list[Segment], run: TaskRunner) -> list[Noise | None]:
    """Return the noise model of each segment, or None where the method needs none."""
    is_needed = [
        plan.sound.needs_noise(segment.samples) if plan.sound else plan.method.needs_noise for segment in segments
    ]
    tasks = [
        partial(measure_noise, segment.samples, plan.method.noise_options, segment.noise_sample)
        for segment, needed in zip(segments, is_needed)
        if needed
    ]
    models = iter(list(run(tasks)))
    return [next(models) if needed else None for needed in is_needed]
