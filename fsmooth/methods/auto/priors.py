"""`auto`'s candidates that learn a prior from the series itself: its usual values, or its recurring shapes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.empirical_bayes import fits_on_grid, posterior_means
from fsmooth.engine.adaptive.patches import gaussian_mixture_denoise, non_local_means
from fsmooth.engine.adaptive.risk import Estimate, monte_carlo_sure, search_penalty, sure
from fsmooth.methods.auto.contest import Candidate, Contest, Kind

# Tuned: the lengths of the patches, and the components of the Gaussian mixture for each.
_SHORT_PATCH = 32
_SHORT_PATCH_COMPONENTS = 4
_LONG_PATCH = 96
_LONG_PATCH_COMPONENTS = 3
_MIN_LONG_PATCHES = 8


def empirical_bayes(contest: Contest) -> list[Candidate]:
    """Shrink each sample by itself towards the values that are common in the series."""
    noise = contest.noise
    standardised = contest.y / noise.sigma
    if noise.hold_length > 1 or not fits_on_grid(standardised):
        return []
    values, dof = posterior_means(standardised)
    estimate = Estimate(noise.sigma * values, dof * noise.sigma**2, search_penalty(noise))
    return [Candidate(Kind.LEARNT_PRIOR, "empirical Bayes levels", estimate)]


def patch_models(contest: Contest) -> list[Candidate]:
    """Fit Gaussian-mixture patch priors and non-local means.

    Long patches are tried only if short ones take the lead, or the noise is coloured.
    """
    noise = contest.noise
    short = _gaussian_mixture(contest, _SHORT_PATCH, _SHORT_PATCH_COMPONENTS)
    candidates = [short]
    is_promising = not noise.is_white or sure(short.estimate, contest.y) < contest.best_risk
    if is_promising and len(contest.y) >= _MIN_LONG_PATCHES * _LONG_PATCH:
        candidates.append(_gaussian_mixture(contest, _LONG_PATCH, _LONG_PATCH_COMPONENTS))
    if noise.is_white and noise.hold_length == 1:
        candidates.append(_candidate(contest, "means of like stretches", partial(non_local_means, length=_SHORT_PATCH)))
    return candidates


def _gaussian_mixture(contest: Contest, length: int, components: int) -> Candidate:
    unit_noise = contest.noise.stationary(1.0)
    denoise = partial(gaussian_mixture_denoise, noise=unit_noise, length=length, components=components)
    return _candidate(contest, f"patch model of {length} samples", denoise)


def _candidate(contest: Contest, name: str, denoise: Callable[[Array], Array]) -> Candidate:
    denoise_rows = partial(np.apply_along_axis, denoise, 1)
    return Candidate(Kind.LEARNT_PRIOR, name, monte_carlo_sure(denoise_rows, contest.y, contest.noise, max_probes=1))
