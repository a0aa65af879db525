"""Fit, and check a choice that was made for the user against what it removed."""

from dataclasses import replace
from typing import NamedTuple

from fsmooth.engine.noise.audit import Finding
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.methods.base import Fit, Method


class Checked(NamedTuple):
    """With a `finding`, the first fit failed its audit, and `fit` is the gentler one."""

    fit: Fit
    finding: Finding | None = None


def fit_checked(method: Method, samples: Samples, noise: Noise | None) -> Checked:
    fit, finding = method.fit(samples, noise), None
    if noise and not (method.has_strength or samples.audio or noise.given or len(samples) < 16) and fit.denoises:
        noise = fit.noise or noise
        if finding := method.audit(samples, noise, fit):
            fit = replace(method.gentler(samples, noise, fit, finding), noise=noise)
    return Checked(method.finish(samples, noise, fit), finding)
