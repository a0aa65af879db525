"""The fit stage: apply the method to one segment, and check an automatic choice against what it removed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsmooth.engine.noise.model import Noise
from fsmooth.engine.noise.stationary import MAX_NOISE_FRACTION
from fsmooth.engine.samples import Samples
from fsmooth.methods.fit import UNBOUNDED, Fit
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.prepare import Segment


class CheckedFit(NamedTuple):
    fit: Fit
    chose_strength: bool
    """Whether the strength was chosen from the noise model of a series."""
    warnings: list[str]


def fit_segment(plan: Plan, segment: Segment, noise: Noise | None) -> CheckedFit:
    method = segment.method
    samples = segment.samples
    excess = None
    if plan.sound:
        fit = _within_bounds(plan, segment, plan.sound.fit(samples, noise, segment.noise_sample))
    else:
        fit, excess = method.fit_and_check(samples, noise)
        fit = completed(plan, segment, noise, fit)
    if noise is None or plan.sound or not method.is_automatic:
        return CheckedFit(fit, False, [])
    if excess:
        fit = replace(fit, details=fit.details | {"smoothed_less_near": _place_of(plan, segment, excess.worst_index)})
    return CheckedFit(fit, True, _warnings(samples, noise, fit))


def completed(plan: Plan, segment: Segment, noise: Noise | None, fit: Fit) -> Fit:
    """Apply the method's last steps and the user's limits to the fit of a series."""
    fit = segment.method.postprocess(segment.samples, noise, fit)
    fit = replace(fit, details=fit.details | segment.method.observations(segment.samples, fit))
    return _within_bounds(plan, segment, fit)


def _within_bounds(plan: Plan, segment: Segment, fit: Fit) -> Fit:
    bounds = plan.bounds[segment.key.signal]
    if bounds == UNBOUNDED:
        return fit
    return fit.clipped(*bounds)


def _place_of(plan: Plan, segment: Segment, sample: int) -> str | None:
    """Return where a sample lies on the axis. In a block without an axis, that is not known here."""
    if segment.timeline.times is None and plan.in_blocks:
        return None
    x = segment.timeline.axis_values
    if segment.observed is not None:
        x = x[segment.observed]
    if segment.timeline.times is None:
        return f"{x[sample]:.6g} s" if plan.rate else f"row {x[sample] + 1:.0f}"
    return plan.format_place(float(x[sample]))


def _warnings(samples: Samples, noise: Noise, fit: Fit) -> list[str]:
    """Warn if most of the series was taken for noise. A signal that looks like white noise would then be lost."""
    if noise.given or noise.inseparable:
        return []
    variance = samples.y.var() or 1
    removed = np.var(samples.y - fit.values) / variance
    if noise.pooled().sigma ** 2 / variance <= MAX_NOISE_FRACTION or removed <= MAX_NOISE_FRACTION / 2:
        return []
    return [f"{min(removed, 1):.0%} of the variance was removed as noise; if it is signal, use auto --strength 0.5"]
