"""The fit stage: apply the method to one segment, and check an automatic choice against what it removed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsmooth.engine.noise.model import Noise
from fsmooth.engine.noise.multiresolution import ResidualExcess
from fsmooth.engine.noise.stationary import MAX_NOISE_FRACTION
from fsmooth.engine.samples import Samples
from fsmooth.methods.fit import UNBOUNDED, Fit
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.prepare import Segment
from fsmooth.report.noise import ambiguity_warning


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
    return CheckedFit(fit, True, _warnings(samples, noise, fit, excess))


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


def _warnings(samples: Samples, noise: Noise, fit: Fit, excess: ResidualExcess | None) -> list[str]:
    """Say where the automatic choice is in doubt."""
    warnings = []
    if warning := ambiguity_warning(noise):
        warnings.append(warning)
    if not noise.given and not noise.inseparable:
        variance = samples.y.var()
        noise_fraction = noise.pooled().sigma ** 2 / (variance or 1)
        if noise_fraction > MAX_NOISE_FRACTION and np.var(samples.y - fit.values) > MAX_NOISE_FRACTION / 2 * variance:
            warnings.append(
                f"most of what varies ({min(noise_fraction, 1):.0%}) is steady and has no pattern, so it was taken for "
                "noise; if it is signal, give auto --strength 0.5 or spline --period P"
            )
    if excess:
        position = samples.positions[excess.worst_index] / max(samples.grid_size - 1, 1)
        warnings.append(
            f"the first fit removed {excess.rms_ratio:.2g} times the noise, {position:.0%} of the way along, so a "
            "gentler one was used; check it with --plot, or overrule it with auto --strength 2 or spline --period P"
        )
    return warnings
