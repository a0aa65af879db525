"""Evaluate one fit: its named outputs at the rows, or its curve on a new axis."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Noise
from fsmooth.errors import ParameterError
from fsmooth.methods.fit import Fit
from fsmooth.pipeline.stages.outputs import OutputRequest, Outputs, Resampled
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.prepare import Segment
from fsmooth.pipeline.stages.uncertainty import derivative_half_widths, value_half_widths

_BYTES_PER_RESAMPLED_POINT = 400


def evaluate(request: OutputRequest, segment: Segment, fit: Fit, noise: Noise | None) -> Outputs:
    if request.derivative and request.derivative > fit.max_derivative:
        raise ParameterError(
            f"this fit has derivatives only up to {fit.max_derivative}; lower --derivative, "
            "or use spline with a higher --order"
        )
    samples = segment.samples
    at_rows = partial(_at_rows, segment, request.fill)
    outputs = Outputs(value=at_rows(fit.values, lambda positions: fit.curve(positions, 0)))

    if segment.method.only_repairs:  # A row that was merged with others comes back as it was, unless it was repaired.
        is_intact = (at_rows((fit.values == samples.y).astype(float)) == 1) & np.isfinite(segment.y)
        outputs = Outputs(value=np.where(is_intact, segment.y, outputs.value).clip(*fit.bounds))

    if request.derivative:
        derivative = partial(segment.timeline.derivative, fit.curve, order=request.derivative)
        outputs = replace(outputs, derivative=at_rows(derivative(samples.positions), derivative))

    if request.confidence and request.derivative:
        widths = at_rows(derivative_half_widths(segment, fit, noise, request.confidence, request.derivative))
        outputs = replace(outputs, lower=outputs.main - widths, upper=outputs.main + widths)
    elif request.confidence:
        widths = at_rows(value_half_widths(samples, fit, noise, request.confidence))
        lower = (outputs.value - widths).clip(*fit.bounds)
        upper = (outputs.value + widths).clip(*fit.bounds)
        outputs = replace(outputs, lower=lower, upper=upper)
    return outputs


def resample(plan: Plan, segment: Segment, fit: Fit) -> Resampled | None:
    count = plan.request.resample
    if not count:
        return None
    limits.check_memory(_BYTES_PER_RESAMPLED_POINT * count, "lower --resample")
    positions, x = segment.timeline.evenly_spaced(count, include_end=plan.sound is None)
    return Resampled(x, segment.timeline.derivative(fit.curve, positions, plan.request.derivative or 0))


def _at_rows(segment: Segment, fill: bool, at_samples: Array, between: Callable[[Array], Array] | None = None) -> Array:
    """Carry values from the samples to the rows. `between` evaluates them at the times that have no sample."""
    observed = segment.observed
    if observed is None:
        return at_samples
    at_times = np.full(len(observed), np.nan)
    at_times[observed] = at_samples
    if between and not observed.all() and (fill or segment.is_weighted):  # A row of zero weight still gets a value.
        at_times[~observed] = between(segment.timeline.grid.positions[~observed])
    values = segment.timeline.to_rows(at_times)
    return values if fill else np.where(np.isfinite(segment.y), values, np.nan)
