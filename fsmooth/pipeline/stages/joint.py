"""The fit stage of `auto --joint`. It fits every segment by itself, and then the segments of each panel together."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.joint.regression import CrossPrediction
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.errors import ParameterError
from fsmooth.methods.joint.panel_fit import JointFit
from fsmooth.methods.joint.separate_fit import JointChange, SeparateFit
from fsmooth.pipeline.executors import TaskRunner
from fsmooth.pipeline.stages.fit import CheckedFit, completed, fit_segment
from fsmooth.pipeline.stages.panels import PlacedPanel, panels_of
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.prepare import Segment


class JointResult(NamedTuple):
    """All that is needed to build the fit of one segment, in any process."""

    separate: SeparateFit
    warnings: list[str]
    positions: Array
    """Those of the panel's times, on the segment's own grid."""
    change: JointChange
    predictions: list[CrossPrediction]
    partners: tuple[int, ...]
    """The indices of the segments of its panel."""

    def checked_fit(self, plan: Plan, segment: Segment, noise: Noise | None) -> CheckedFit:
        fit = self.separate.changed(segment.method, segment.samples, self.positions, self.change)
        return CheckedFit(completed(plan, segment, noise, fit), segment.method.is_automatic, self.warnings)


def fit_jointly(
    plan: Plan, segments: list[Segment], noises: Sequence[Noise | None], run: TaskRunner
) -> dict[int, JointResult]:
    """Return the result for each segment that shares its times with another, by its index."""
    panels = [panel for panel in panels_of(segments, max_series=len(segments)) if len(panel.indices) > 1]
    if not panels and not plan.in_blocks:
        raise ParameterError("--joint needs two or more series with the same times; choose more with -c, or drop it")
    indices = [index for panel in panels for index in panel.indices]
    tasks = [partial(_fit_separately, plan, segments[index], noises[index]) for index in indices]
    separate = dict(zip(indices, list(run(tasks))))
    return dict(item for panel in panels for item in _fit_panel(plan, segments, panel, separate, run))


def _fit_separately(plan: Plan, segment: Segment, noise: Noise | None) -> tuple[SeparateFit, list[str]]:
    checked = fit_segment(plan, segment, noise)
    return SeparateFit.of(checked.fit, segment.samples), checked.warnings


def _fit_panel(
    plan: Plan,
    segments: list[Segment],
    placed: PlacedPanel,
    separate: dict[int, tuple[SeparateFit, list[str]]],
    run: TaskRunner,
) -> Iterator[tuple[int, JointResult]]:
    indices, panel, timeline = placed
    fits = [separate[index][0] for index in indices]
    positions = [segments[index].timeline.positions_of_times(timeline) for index in indices]
    curves = np.array([np.interp(own, np.arange(len(fit.on_grid)), fit.on_grid) for own, fit in zip(positions, fits)])
    at_samples = panel.matrix([fit.values for fit in fits])
    curves = np.where(np.isnan(at_samples), curves, at_samples)
    grid = timeline.grid
    template = Samples(np.zeros(panel.length), grid.size, grid.explicit_positions, step=grid.step)

    joint = JointFit(plan.method, panel, template, fits, curves)
    partners = tuple(indices)
    for row, (index, change) in enumerate(zip(indices, joint.changes(run))):
        yield index, JointResult(*separate[index], positions[row], change, joint.predictions[row], partners)
