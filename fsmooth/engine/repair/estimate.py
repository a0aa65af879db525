"""Estimate runs of unknown samples by AR interpolation of high order (Janssen, Veldhuis and Vries, 1986).

A clipped sample is known to lie beyond its rail. That constraint enters by expectation propagation (Minka, 2001),
so each sample is rebuilt as its posterior mean.
"""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.repair.damage import longest_run
from fsmooth.engine.transforms.fourier import fast_length
from fsmooth.engine.transforms.stft import hann_window, power_of, windowed_fft

# Checked on `repair.py`: the frames and their AR models.
MIN_FRAME = 32
_SAMPLES_PER_COEFFICIENT = 10
_MAX_UNKNOWNS = 500  # The cost of a frame is the cube of its unknown samples.
_FRAME_PER_RUN = 4
_FRAME_SHRINK = 0.8  # A frame with more is shortened by this factor.
_RIDGE = 1e-7

# Checked on `repair.py`: the iteration of expectation propagation.
_ROUNDS = 4
_DAMPING = 0.7
_MIN_CAVITY_PRECISION = 1e-3
_MIN_VARIANCE_RATIO = 1e-4


def estimate(y: Array, unknown: Array, frame: int, sides: Array | None = None) -> Array:
    """Each frame has its own model, and frames are cross-faded. `y` holds the first guess of the unknown samples.

    Where `sides` is 1 or -1, the truth is known to lie above or below that guess.
    """
    values = y.astype(float)
    frame = min(frame, len(y)) // 2 * 2
    if not unknown.any() or frame < MIN_FRAME:
        return values
    frame = _affordable_frame(unknown, frame)
    order = frame // _SAMPLES_PER_COEFFICIENT
    margin = frame // 2 + order
    unit = np.ptp(values)
    data = np.pad((values - values.mean()) / unit, (margin, 2 * margin))
    is_unknown = np.pad(unknown, (margin, 2 * margin))
    padded_sides = np.zeros(len(data)) if sides is None else np.pad(sides, (margin, 2 * margin))
    fade = hann_window(frame)

    guess = data.copy()
    changes = np.zeros(len(data))
    for start in range(order, len(y) + margin, frame // 2):
        in_frame = np.flatnonzero(is_unknown[start : start + frame])
        if not len(in_frame):
            continue
        span = slice(start - order, start + frame + order)
        indices = start + in_frame
        change = _posterior_change(guess[span].copy(), data[span], in_frame + order, padded_sides[indices], order)
        changes[indices] += fade[in_frame] * change
        guess[indices] = data[indices] + change
    return values + unit * changes[margin : margin + len(y)]


def _affordable_frame(unknown: Array, frame: int) -> int:
    """Shorten the frame until none holds too many unknown samples. It must still reach well past the longest run."""
    totals = np.cumsum(unknown)
    least = max(_MAX_UNKNOWNS, _FRAME_PER_RUN * longest_run(unknown))
    while frame > least and (totals[frame - 1 :] - totals[: len(totals) - frame + 1]).max() > _MAX_UNKNOWNS:
        frame = int(_FRAME_SHRINK / 2 * frame) * 2
    return frame


def _posterior_change(guess: Array, data: Array, indices: Array, sides: Array, order: int) -> Array:
    """Return how far the samples at `indices` lie from the `data`. The model is refitted to each new `guess`."""
    fft_length = fast_length(len(data) + 2 * order)
    lags = np.minimum(np.abs(indices[:, None] - indices), order + 1)
    change = np.zeros(len(indices))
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
        change, truncated_variances = _truncated_gaussian_moments(cavity_means, cavity_variances, sides)
        site_precision += _DAMPING * (1 / truncated_variances - 1 / cavity_variances - site_precision)
        site_shift += _DAMPING * (change / truncated_variances - cavity_means / cavity_variances - site_shift)
        guess[indices] += change
    return change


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
    """Return the means and variances of Gaussians that are conditioned on having these signs, where not 0."""
    from scipy.special import erfcx

    scores = signs * means / np.sqrt(variances)
    inverse_mills_ratio = (2 / np.pi) ** 0.5 / erfcx(-scores / 2**0.5) * np.abs(signs)
    variance_ratio = (1 - inverse_mills_ratio * (inverse_mills_ratio + scores)).clip(_MIN_VARIANCE_RATIO, 1)
    return means + signs * np.sqrt(variances) * inverse_mills_ratio, variances * variance_ratio
