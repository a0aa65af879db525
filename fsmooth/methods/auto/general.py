"""`auto`'s candidates that assume little about the signal: linear filters, and shrinkage in windows."""

import numpy as np

from fsmooth.engine.adaptive.risk import Estimate, search_penalty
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
