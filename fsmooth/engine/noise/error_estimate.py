"""How far a fit is from the unknown clean signal, how sure that figure is, and bands around the fit."""

from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy, moving_mean, whole_steps
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.transforms.fourier import fast_length_below

_NINETY = 1.645  # Deviations that hold nine cases in ten.
_LEVEL_DOUBT, _COLOUR_DOUBT, _ADAPTIVE_DOUBT = 0.06, 0.25, 0.18
"""Relative errors of the estimate, from the noise's level, from its slow part, and from a fit's own bias."""
_SHORTFALL, _MANY = 0.7, 100
"""A fit falls this far short of the posterior mean where it needs many degrees of freedom, as rough signals do."""
_HIDDEN = 0.15  # Signal of this size beside the noise changes the level by 1%, which cannot be seen.


class Risk(NamedTuple):
    """Mean squares, and the standard error of the logarithm of the root of their sum."""

    variance: float
    bias: float
    doubt: float
    unseen: float = 0.0

    @property
    def rmse(self) -> float:
        return (self.variance + self.bias) ** 0.5

    @property
    def range(self) -> tuple[float, float]:
        """It is meant to hold the true error in nine cases of ten."""
        factor = float(np.exp(_NINETY * self.doubt))
        return self.rmse / factor, float(np.hypot(self.rmse * factor, self.unseen))


def untouched_risk(noise: Noise, count: int) -> Risk:
    """The noise is all still there."""
    return Risk(noise.sigma**2, 0.0, _doubt(noise, count, count / 4, 0.0), _unseen(noise))


def linear_risk(residual: Array, noise: Noise, freedom: float, variance_share: float) -> Risk:
    """Variance follows from the degrees of freedom; bias is the power in the residual beyond the noise's.

    Summed over all frequencies that excess would drown in the noise's own scatter, so it is read from the lowest
    band that holds it, and weighed against the bias that a well-chosen smoother usually has.
    """
    count = len(residual)
    kept = residual[: fast_length_below(count)] if count > 4096 else residual
    passed = float(noise.spectrum(np.linspace(0, min(freedom / count, 1) / 2, 64)).mean())
    variance = min(variance_share * freedom * passed / count, max(variance_share, 1) * noise.sigma**2)
    if noise.sigma < 1e-140 or count < 16:
        return Risk(variance, max(energy(residual) / count - noise.sigma**2, 0), _doubt(noise, count, freedom, 0.0))
    scaled = (kept / noise.sigma).astype(np.float32 if energy(kept) < 1e20 * noise.sigma**2 else float)
    power = np.abs(np.fft.rfft(scaled, norm="ortho")) ** 2
    power[0] /= 2
    ends = whole_steps(min(max(freedom, 2), len(power)), len(power), 24)
    starts = np.append(0, ends[:-1])
    floor = noise.spectrum(np.linspace(starts, ends, 16) / len(kept))
    lost = (2 - min(variance_share, 1)) * freedom * passed * len(kept) / count
    bands = noise.sigma**2 * np.add.reduceat(power, starts).astype(float) - floor.mean(axis=0) * (ends - starts)
    excess = 2 * np.cumsum(bands) + lost
    # Chance, and the error of the noise level itself.
    shapes = ((floor / noise.sigma**2) ** 2).mean(axis=0) * (ends - starts)
    scatter = 2 * noise.sigma**2 * np.sqrt(np.cumsum(shapes) * (1 + 3 * ends / len(power)))
    best = int(np.argmax(excess - 2 * scatter))
    usual = 0.25 * variance * len(kept)
    if excess[best] > 2.5 * scatter[best] + usual:
        bias, unsure = float(excess[best]), float(scatter[best])
    else:
        near = min(np.searchsorted(ends, 1.5 * freedom), len(ends) - 1)
        trust = (usual / np.hypot(usual, scatter[near] / 2**0.5)) ** 2
        bias, unsure = max(usual + trust * (excess[near] - usual), 0.3 * usual), usual
    total = variance * len(kept) + bias
    return Risk(variance, bias / len(kept), _doubt(noise, count, total / passed, unsure / total / 2), _unseen(noise))


def adaptive_risk(optimism: float, residual: Array, noise: Noise) -> Risk:
    """For a fit that is close to a posterior mean, whose error is then its optimism (Stein, 1981).

    Stein's unbiased estimate needs no such belief but is far noisier, so it counts as far as it is sure.
    """
    count, variance = len(residual), noise.sigma**2
    shortfall = 1 + _SHORTFALL * optimism / (optimism + _MANY * noise.peak_variance)
    usual = min((shortfall * optimism + noise.slow_variance) / count, variance)
    unbiased = (energy(residual) + 2 * optimism) / count - variance
    chance = np.hypot((2 * noise.peak_variance / variance / count) ** 0.5, 2 * _LEVEL_DOUBT) * variance
    trust = (2 * _ADAPTIVE_DOUBT * usual / np.hypot(2 * _ADAPTIVE_DOUBT * usual, chance)) ** 2
    total = max(usual + trust * (unbiased - usual), usual / 2, unbiased - 3 * chance)
    doubt = _doubt(noise, count, total * count / noise.peak_variance, _ADAPTIVE_DOUBT)
    return Risk(min(usual, total), max(total - usual, 0), doubt, _unseen(noise))


def _unseen(noise: Noise) -> float:
    """The error that no estimate could show: signal as fine as the noise, or noise that was kept in doubt."""
    return max(_HIDDEN * noise.sigma, noise.at_most)


def _doubt(noise: Noise, count: int, freedom: float, own: float) -> float:
    """The true error is itself a draw: a sum of `freedom` squares."""
    known = noise.white and noise.hold == 1 and not noise.doubt and not noise.negligible
    parts = (1 / (2 * max(freedom, 1)), 1 / count, _LEVEL_DOUBT**2, 0 if known else _COLOUR_DOUBT**2, own**2)
    return float(np.sqrt(sum(parts)))


def simulated_variance(error: Callable[[], Array], count: int, freedom: float, work: float = 4e6) -> Array:
    """The mean square of `error` at each sample, over as many draws as `work` samples allow."""
    draws = int(np.clip(work / count, 16, 256))
    variance = sum((error() ** 2 for _ in range(draws)), np.zeros(count)) / draws
    return moving_mean(variance, int(count / max(freedom, 1) * (0.1 if draws > 100 else 2)))


def half_widths(mean_squares: Array, level: float) -> Array:
    return NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(mean_squares.clip(0))
