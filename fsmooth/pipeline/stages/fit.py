"""The fit stage: apply the method to one segment, and check an automatic choice against what it removed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsmooth.engine.noise.model import Noise, is_noiseless
from fsmooth.engine.noise.stationary import MAX_NOISE_FRACTION
from fsmooth.engine.samples import Samples
from fsmooth.methods.fit import UNBOUNDED, Fit
from fsmooth.methods.sound.selection import for_recording
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.prepare import Segment

_ROUNDING = 1e-9  # As a fraction of the range.
# The clean signal may lie this far beyond the samples: in standard deviations of the noise, or as a fraction of the
# range, which no plot would show.
_RANGE_SIGMAS = 2
_RANGE_FRACTION = 1e-3


class CheckedFit(NamedTuple):
    fit: Fit
    chose_strength: bool
    """Whether the strength was chosen from the noise model of a series."""
    warnings: list[str]


def fit_segment(plan: Plan, segment: Segment, noise: Noise | None) -> CheckedFit:
    method = segment.method
    samples = segment.samples
    fit, excess = method.fit_and_check(samples, noise)
    fit = completed(plan, segment, noise, fit)
    if noise is None or not method.is_automatic:
        return CheckedFit(fit, False, [])
    warnings = []
    if method.is_filter and not method.derivative:
        warnings = [*_why_unchanged(plan, samples, noise, fit), *_impossible_values(samples, noise, fit)]
    if excess:
        fit = replace(fit, details=fit.details | {"smoothed_less_near": _place_of(plan, segment, excess.worst_index)})
    return CheckedFit(fit, True, warnings + _warnings(samples, noise, fit))


def fit_recording(plan: Plan, segment: Segment, noise: Noise | None) -> CheckedFit:
    method = segment.method
    sound = for_recording(method)
    fit = _within_bounds(plan, segment, sound.fit(segment.samples, noise, segment.noise_sample))
    if noise is None or not (method.is_automatic and method.is_filter) or method.derivative:
        return CheckedFit(fit, False, [])
    return CheckedFit(fit, False, list(_why_unchanged(plan, segment.samples, noise, fit)))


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


def _why_unchanged(plan: Plan, samples: Samples, noise: Noise, fit: Fit) -> Iterator[str]:
    """Say if a filter that chose its own strength had to leave the noise in."""
    if not np.array_equal(fit.values, samples.y):
        return
    name = fit.resolved.name
    outcome = "a block was left unchanged" if plan.in_blocks else "nothing was changed"
    if noise.spikes:
        yield f"{name} cannot remove the outliers without the signal, so {outcome}; use l1 --repair"
    elif noise.is_removable(samples.y) and not is_noiseless(samples.y, noise):
        yield f"{name} would remove more signal than noise, so {outcome}; use auto"


def _impossible_values(samples: Samples, noise: Noise, fit: Fit) -> Iterator[str]:
    """Say if the result leaves the input's sign or its range."""
    low = float(samples.y.min())
    high = float(samples.y.max())
    lowest = float(fit.values.min())
    highest = float(fit.values.max())
    rounding = _ROUNDING * (high - low)
    margin = max(_RANGE_SIGMAS * noise.sigma, _RANGE_FRACTION * (high - low))
    if low >= 0 and lowest < -rounding:
        yield f"the result falls to {lowest:.3g}, though the input is never negative; add --min 0, or use auto"
    elif high <= 0 and highest > rounding:
        yield f"the result rises to {highest:.3g}, though the input is never positive; add --max 0, or use auto"
    elif max(low - lowest, highest - high) > margin:
        farthest = lowest if low - lowest > highest - high else highest
        yield f"the result reaches {farthest:.4g}, outside the input's {low:.4g} to {high:.4g}; use auto or fejer"
