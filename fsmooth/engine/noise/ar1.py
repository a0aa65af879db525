"""Detect AR(1) noise under a smooth signal that hides its plateau. The test is our own.

In a short record, the bands are too coarse to tell AR(1) noise from a random walk. Whittle's likelihood (1953) of
the DCT coefficients can. The PSD that is fitted, with rho the correlation at lag 1, is

    height (1 + signal(f)) / (1 - 2 rho cos(2 pi f) + rho²).

It is accepted if it is clearly likelier than a random walk, whose PSD is height / (1 - cos(2 pi f)).
"""

import numpy as np

from fsmooth.arrays import Array, log_spaced_integers
from fsmooth.engine.noise.goodness_of_fit import is_stationary_gaussian
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import linear_trend
from fsmooth.engine.transforms.fourier import dct, fast_length_below

_MAX_ANY_LENGTH_DCT = 4096  # Tuned: a longer series is cut to a length that is fast to transform.
_BANDS = 64  # Tuned: the coefficients are averaged in up to so many logarithmic bands.
_CORRELATIONS = 1 - np.geomspace(1, 0.04, 28)  # Tuned: the values of rho that are tried.
_MIN_CORRELATION = 0.6  # Tuned: a weaker correlation has its plateau in plain view, and needs no such test.

# Tuned: the log prior of rho is -weight / (pole - rho). Too high a rho removes signal, and too low a one only
# leaves some noise.
_PRIOR_WEIGHT = 0.15
_PRIOR_POLE = 1.03

# Tuned: the signals that are tried. Each has one of these bandwidths, and falls either as f^-4, or sharply from
# one of these heights above the noise.
_BANDWIDTHS = 24
_SHARP_SIGNAL_HEIGHTS = (30, 300, 1e4)

_BATCHES = 12  # Measured: the shapes are tried in so many batches, which then stay in the cache.

_MAX_TONE_DEVIANCE = 7.0  # Tuned: the most that a band with a tone in it costs any model.
_MIN_LOG_ODDS = 1.8  # Tuned: a random walk passes this about once in fifty times.
_SIGNAL_FREE = 1.1  # Tuned: a band counts as noise alone if the signal raises it by less than this factor.
_MAX_MEAN_DEVIANCE = 2.0  # Tuned: the goodness of fit in those bands. Under the model it is 1.

# Tuned: within these distances of their limits, the correlation and the log odds count as close.
_CLOSE_CORRELATION = 0.1
_CLOSE_LOG_ODDS = 1.0


def detect_ar1_noise(y: Array) -> Noise | None:
    """Return the noise, if the evidence favours it and its innovations are stationary and Gaussian."""
    found = score_ar1_noise(y, min_score=0.0)
    return found and found[1]


def score_ar1_noise(y: Array, min_score: float) -> tuple[float, Noise] | None:
    """Return the score of `ColourEvidence` and the noise, unless the score is lower or the model does not fit."""
    if len(y) > _MAX_ANY_LENGTH_DCT:
        y = y[: fast_length_below(len(y))]
    wave_numbers, widths, power = _band_means(y)
    if not power.min() > 0:
        return None
    cosines = np.cos(np.pi * wave_numbers / len(y))
    rho = _CORRELATIONS[:, None]
    signals = _signal_shapes(wave_numbers, len(y))
    shapes = signals[:, None] / (1 - 2 * rho * cosines + rho**2)  # [signal, rho, band]

    batches = np.array_split(shapes, _BATCHES)
    log_posterior = np.concatenate([_whittle_log_likelihood(power, widths, batch) for batch in batches])
    log_posterior = log_posterior - _PRIOR_WEIGHT / (_PRIOR_POLE - _CORRELATIONS) + _PRIOR_WEIGHT
    posterior = np.exp(log_posterior - log_posterior.max())
    correlation = 1 - float(np.exp(posterior.sum(axis=0) @ np.log(1 - _CORRELATIONS) / posterior.sum()))
    random_walk = float(_whittle_log_likelihood(power, widths, 1 / (1 - cosines)))
    log_odds = log_posterior.max() + np.log(posterior.max(axis=0).mean()) - random_walk
    score = min((correlation - _MIN_CORRELATION) / _CLOSE_CORRELATION, (log_odds - _MIN_LOG_ODDS) / _CLOSE_LOG_ODDS)
    if score < min_score:
        return None

    best_signal, best_rho = np.unravel_index(np.argmax(log_posterior), log_posterior.shape)
    signal_free = signals[best_signal] < _SIGNAL_FREE
    variance = _innovation_variance((power / shapes[best_signal, best_rho])[signal_free], widths[signal_free])
    if variance is None or not is_stationary_gaussian(y, 2, 1):
        return None
    return float(score), Noise.ar1((variance / (1 - correlation**2)) ** 0.5, correlation)


def _band_means(y: Array) -> tuple[Array, Array, Array]:
    """Return each band's central wave number, its width, and its mean power. The first two cosines are left out."""
    power = dct(y - linear_trend(y))[2:] ** 2
    edges = log_spaced_integers(2, len(y), _BANDS)
    widths = np.diff(edges)
    return (edges[:-1] + edges[1:] - 1) / 2, widths, np.add.reduceat(power, edges[:-1] - 2) / widths


def _signal_shapes(wave_numbers: Array, count: int) -> Array:
    """Return 1 + signal(f) for each signal that is tried, as [signal, band]."""
    relative = wave_numbers / np.geomspace(1, count / 6, _BANDWIDTHS)[:, None]
    sharp = [1 / (relative**10 + 1 / height) for height in _SHARP_SIGNAL_HEIGHTS]
    return 1 + np.concatenate([relative**-4, *sharp])


def _innovation_variance(whitened_power: Array, widths: Array) -> float | None:
    """Return the mean of the whitened bands, or None if they are too few or not flat."""
    if len(widths) <= 3:
        return None
    variance = float(np.average(whitened_power, weights=widths))
    if not variance:
        return None
    ratios = whitened_power / variance
    if np.mean(widths * (ratios - 1 - np.log(ratios))) > _MAX_MEAN_DEVIANCE:
        return None
    return variance


def _whittle_log_likelihood(power: Array, widths: Array, shapes: Array) -> Array:
    """Return -sum (width / 2)(q - 1 - log q), where q is the power over the PSD.

    Each shape is scaled to match the upper four fifths of the spectrum.
    """
    ratios = power / shapes
    upper_widths = np.where(np.cumsum(widths) > widths.sum() / 5, widths, 0)
    ratios /= (ratios @ upper_widths / upper_widths.sum())[..., None]
    logs = np.log(ratios)
    deviances = (ratios - 1 - logs) * (widths / 2)
    np.minimum(deviances, _MAX_TONE_DEVIANCE + logs / 2, out=deviances, where=logs > 0)
    return -deviances.sum(axis=-1)
