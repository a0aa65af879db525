"""`auto`'s candidates that assume little: linear filters, shrinkage in windows, and priors learnt from the series."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.empirical_bayes import fits_on_grid, posterior_means
from fsmooth.engine.adaptive.patches import gaussian_mixture_denoise, non_local_means
from fsmooth.engine.adaptive.risk import Estimate, monte_carlo_sure, search_penalty, sure
from fsmooth.engine.adaptive.windows import Family, shrink_in_windows
from fsmooth.engine.linear.whittaker import degrees_of_freedom, whittaker_gain
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import dct, dct_frequencies, idct
from fsmooth.methods.auto.contest import Candidate, Contest, Kind
from fsmooth.methods.spline import Spline

STRENGTH_PENALTY = 2
"""The selection penalty for choosing one strength, in noise variances. It is that of one parameter in Mallows' Cp."""
_MIN_SAMPLES_PER_COSINE = 3
_TREND_DEGREE = 3
_WINDOW_NAMES = {"plain": "sliding DCT shrinkage", "short": "short sliding DCT shrinkage", "tapered": "STFT shrinkage"}
# Tuned: the lengths of the patches, and the components of the Gaussian mixture for each.
_SHORT_PATCH = 32
_SHORT_PATCH_COMPONENTS = 4
_LONG_PATCH = 96
_LONG_PATCH_COMPONENTS = 3
_MIN_LONG_PATCHES = 8


def constant(contest: Contest) -> list[Candidate]:
    y = contest.y
    return [Candidate(Kind.CONSTANT, "constant", Estimate(np.full(len(y), y.mean()), contest.noise.psd_at_zero))]


def windows(contest: Contest, family: Family) -> list[Candidate]:
    kind = Kind.TAPERED_WINDOWS if family == "tapered" else Kind.OTHER_WINDOWS
    return [Candidate(kind, _WINDOW_NAMES[family], shrink_in_windows(contest.y, contest.noise, family, thorough=False))]


def spline(contest: Contest, order: int) -> list[Candidate]:
    noise = contest.noise
    fit = Spline(order=order).fit(Samples.regular(contest.y), noise)
    penalty = spline_covariance_penalty(len(contest.y), order, fit.parameters["lambda"], noise)
    kind = Kind.CUBIC_SPLINE if order == 2 else Kind.OTHER_LINEAR
    return [
        Candidate(kind, f"spline of order {order}", Estimate(fit.values, penalty, STRENGTH_PENALTY * noise.sigma**2))
    ]


def spline_covariance_penalty(count: int, order: int, lambda_: float, noise: Noise) -> float:
    """Return a spline's degrees of freedom, times the mean power density of the noise that it passes."""
    dof = degrees_of_freedom(count, order, lambda_)
    if noise.is_white:
        return dof * noise.psd_at_zero
    frequency = dct_frequencies(count)
    return dof * float(np.average(noise.psd(frequency), weights=whittaker_gain(frequency, order, lambda_)))


def band_limited(contest: Contest) -> list[Candidate]:
    """Project onto a cubic and the cosines within the signal's bandwidth. This suits a spectrum that ends sharply."""
    y = contest.y
    terms = int(np.ceil(2 * contest.bandwidth * len(y)))
    if terms > len(y) // _MIN_SAMPLES_PER_COSINE:
        return []
    stopband = dct(y)[terms:]
    monomials = np.linspace(-1, 1, len(y)) ** np.arange(1, _TREND_DEGREE + 1)[:, None]
    monomial_stopbands = dct(monomials)[:, terms:]
    residual = stopband - np.linalg.lstsq(monomial_stopbands.T, stopband)[0] @ monomial_stopbands
    values = y - idct(np.pad(residual, (terms, 0)))
    penalty = float(contest.noise.psd(np.arange(terms + _TREND_DEGREE) / (2 * len(y))).sum())
    return [
        Candidate(Kind.OTHER_LINEAR, "polynomial and cosines", Estimate(values, penalty, search_penalty(contest.noise)))
    ]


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
