"""Declipping by AR interpolation (Janssen, Veldhuis and Vries, 1986).

A clipped sample is known to lie beyond its rail. That constraint enters by expectation propagation (Minka, 2001),
so each sample is rebuilt as its posterior mean.
"""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Spikes
from fsmooth.engine.transforms.fourier import fast_length
from fsmooth.engine.transforms.stft import hann_window, power_of, windowed_fft

# Tuned: a rail has so many times the samples of any level that is within this fraction of the range.
_RAIL_COUNT_RATIO = 3
_NEAR_RAIL = 0.02

# Tuned: the frames and their AR models.
_MIN_FRAME = 32
_SAMPLES_PER_COEFFICIENT = 10
_MAX_UNKNOWNS = 500  # The cost of a frame is the cube of its clipped samples.
_FRAME_SHRINK = 0.8  # A frame with more is shortened by this factor.
_RIDGE = 1e-7

# Tuned: the iteration of expectation propagation.
_ROUNDS = 4
_DAMPING = 0.7
_MIN_CAVITY_PRECISION = 1e-3
_MIN_VARIANCE_RATIO = 1e-4


def clipped_samples(y: Array) -> Array:
    """Return 1 on the upper rail, -1 on the lower, and else 0.

    A rail is an extreme value that far more samples share than any level near it.
    """
    sides = np.zeros(len(y), np.int8)
    for sign in (1, -1):
        signed = sign * y
        on_rail = signed == signed.max()
        nearby = signed[~on_rail & (signed > signed.max() - _NEAR_RAIL * np.ptp(y))]
        usual_count = np.unique(nearby, return_counts=True)[1].max(initial=1)
        has_run = (on_rail[1:] & on_rail[:-1]).any()
        if _RAIL_COUNT_RATIO * usual_count < on_rail.sum() < len(y) / 2 and has_run:
            sides[on_rail] = sign
    return sides


def declip(y: Array, frame: int) -> Spikes:
    """Rebuild the clipped samples, and change no other. Each frame has its own model, and frames are cross-faded."""
    sides = clipped_samples(y)
    values = y.astype(float)
    frame = min(frame, len(y)) // 2 * 2
    if not sides.any() or frame < _MIN_FRAME:
        return Spikes(np.zeros(len(y), bool), values)
    frame = _affordable_frame(sides != 0, frame)
    order = frame // _SAMPLES_PER_COEFFICIENT
    margin = frame // 2 + order
    unit = np.ptp(values)
    data = np.pad((values - values.mean()) / unit, (margin, 2 * margin))
    padded_sides = np.pad(sides, (margin, 2 * margin))
    fade = hann_window(frame)

    guess = data.copy()
    overshoot = np.zeros(len(data))
    for start in range(order, len(y) + margin, frame // 2):
        in_frame = np.flatnonzero(padded_sides[start : start + frame])
        if not len(in_frame):
            continue
        span = slice(start - order, start + frame + order)
        indices = start + in_frame
        estimate = _posterior_overshoot(guess[span].copy(), data[span], in_frame + order, padded_sides[indices], order)
        overshoot[indices] += fade[in_frame] * estimate
        guess[indices] = data[indices] + estimate
    return Spikes(sides != 0, values + unit * overshoot[margin : margin + len(y)])


def _affordable_frame(is_clipped: Array, frame: int) -> int:
    """Shorten the frame until none holds too many clipped samples."""
    totals = np.cumsum(is_clipped)
    while frame > _MAX_UNKNOWNS and (totals[frame - 1 :] - totals[: len(totals) - frame + 1]).max() > _MAX_UNKNOWNS:
        frame = int(_FRAME_SHRINK / 2 * frame) * 2
    return frame


def _posterior_overshoot(guess: Array, data: Array, indices: Array, sides: Array, order: int) -> Array:
    """Return how far the samples at `indices` lie beyond their rails. The model is refitted to each new `guess`."""
    fft_length = fast_length(len(data) + 2 * order)
    lags = np.minimum(np.abs(indices[:, None] - indices), order + 1)
    overshoot = np.zeros(len(indices))
    # Each constraint is approximated by a Gaussian site with this precision, and this precision times mean.
    site_precision, site_shift = np.zeros((2, len(indices)))
    for _ in range(_ROUNDS):
        kernel = _inverse_covariance_kernel(guess, order, fft_length)
        guess[indices] = data[indices]
        prior_shift = -np.fft.irfft(np.fft.rfft(guess, fft_length) * np.fft.rfft(kernel), fft_length)[indices]
        covariance = np.linalg.inv(np.append(kernel[: order + 1], 0)[lags] + np.diag(site_precision))
        variances = covariance.diagonal()
        means = covariance @ (prior_shift + site_shift)

        cavity_variances = 1 / np.maximum(1 / variances - site_precision, _MIN_CAVITY_PRECISION / variances)
        cavity_means = cavity_variances * (means / variances - site_shift)
        overshoot, truncated_variances = _truncated_gaussian_moments(cavity_means, cavity_variances, sides)
        site_precision += _DAMPING * (1 / truncated_variances - 1 / cavity_variances - site_precision)
        site_shift += _DAMPING * (overshoot / truncated_variances - cavity_means / cavity_variances - site_shift)
        guess[indices] += overshoot
    return overshoot


def _inverse_covariance_kernel(y: Array, order: int, fft_length: int) -> Array:
    """Fit an AR model, and return one row of its inverse covariance matrix, laid out around a circle."""
    from scipy.linalg import solve_toeplitz

    window = np.hanning(len(y)) ** 0.5
    power = power_of(windowed_fft(y, window, fft_length))
    autocovariance = np.fft.irfft(power, fft_length)[: order + 1] / (window @ window)
    autocovariance[0] *= 1 + _RIDGE
    error_filter = np.append(1, -solve_toeplitz(autocovariance[:-1], autocovariance[1:]))
    innovation_variance = error_filter @ autocovariance
    return np.fft.irfft(power_of(np.fft.rfft(error_filter, fft_length)), fft_length) / innovation_variance


def _truncated_gaussian_moments(means: Array, variances: Array, signs: Array) -> tuple[Array, Array]:
    """Return the means and variances of Gaussians that are conditioned on having these signs."""
    from scipy.special import erfcx

    scores = signs * means / np.sqrt(variances)
    inverse_mills_ratio = (2 / np.pi) ** 0.5 / erfcx(-scores / 2**0.5)
    variance_ratio = (1 - inverse_mills_ratio * (inverse_mills_ratio + scores)).clip(_MIN_VARIANCE_RATIO, 1)
    return means + signs * np.sqrt(variances) * inverse_mills_ratio, variances * variance_ratio
