"""The exact Whittaker-Henderson smoother (Eilers, 2003) of a regular series, at the cost of one FFT filter.

Away from the ends the smoother is a convolution. So we filter any extension of the data, and then add the 2v
decaying exponentials that solve the homogeneous equation. Their amounts make the differences of orders v to 2v - 1
vanish just outside both ends. Differences are scaled by lambda^(1/2v), which keeps that small system well conditioned.
"""

from functools import lru_cache

import numpy as np

from fsmooth.arrays import TINY, Array, log_spaced_integers
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import fast_length, phasors
from fsmooth.engine.transforms.gains import difference_power
from fsmooth.engine.transforms.overlap_save import filter_interior

_MIN_OVERLAP_SAVE_SAMPLES = 2**14
_MAX_MATRIX_RADIUS = 100  # Up to this radius of the kernel, a dense matrix is small enough to solve the ends with.
_STIFF = 20  # The penalty on the slowest mode, from which the fit is nearly a polynomial.


def whittaker(y: Array, order: int, lambda_: float) -> Array:
    """Minimise |y - z|² + lambda |D^order z|². Single precision stays single.

    >>> whittaker(np.array([0.0, 0.0, 3.0, 0.0, 0.0]), order=1, lambda_=1e9).round(6)
    array([0.6, 0.6, 0.6, 0.6, 0.6])
    """
    count = len(y)
    if count <= order or lambda_ * 4.0**order < 1e-17:
        return y.copy()
    if count <= 4 * order:
        return _by_svd(y.astype(float), order, lambda_)
    radius = _kernel_radius(order, lambda_, 1e-9 if y.dtype == np.float32 else 1e-17)
    if 40 * radius < count and count > _MIN_OVERLAP_SAVE_SAMPLES:
        return _by_overlap_save(y, order, lambda_, radius)
    trend, _ = Samples.regular(y.astype(float)).trend(min(order - 1, 1))
    if lambda_ * ((order + 1) * np.pi / 2 / count) ** (2 * order) > _STIFF:
        return trend + _by_fixed_point(y - trend, order, lambda_)
    return trend + _by_fft(y - trend, order, lambda_)


@lru_cache(maxsize=4)
def degrees_of_freedom(count: float, order: int, lambda_: float) -> float:
    """Approximate the trace of the smoother matrix.

    The penalty's eigenvalues are close to those of cosines whose wave numbers are shifted by (order - 1) / 2.
    """
    if count <= order:
        return count
    edges = log_spaced_integers(1, count - order + 1, 400)
    wave_numbers = (edges[:-1] + edges[1:] - 1) / 2
    frequency = (wave_numbers + (order - 1) / 2) / (2 * count - order + 1)
    return order + float(np.diff(edges) @ whittaker_gain(frequency, order, lambda_))


def whittaker_gain(frequency: Array, order: int, lambda_: float) -> Array:
    """Return the frequency response away from the ends, 1 / (1 + lambda (2 sin(pi f))^(2 order))."""
    return 1 / (1 + lambda_ * difference_power(frequency, order))


def _poles_less_one(order: int, lambda_: float) -> Array:
    """Return r - 1 for each root r of 1 + lambda (2 - r - 1/r)^order inside the unit circle."""
    q = lambda_ ** (-1 / order) * np.exp(1j * np.pi * (2 * np.arange(order) + 1) / order)
    root = np.sqrt(q * (q - 4))
    larger = np.where(np.abs(root - q) > np.abs(root + q), root - q, -root - q) / 2
    return np.where(np.abs(1 + larger) < 1, larger, q / larger)


def _kernel_radius(order: int, lambda_: float, tolerance: float) -> int:
    """Return the distance at which the impulse response has decayed to `tolerance`."""
    slowest_decay = np.log(np.maximum(np.abs(1 + _poles_less_one(order, lambda_)), TINY)).max()
    return int(np.log(tolerance) / min(slowest_decay, -1e-15)) + 2 * order


def _by_fft(y: Array, order: int, lambda_: float) -> Array:
    """Filter the zero-padded series, and then correct both ends."""
    count = len(y)
    length = fast_length(count + 2 * order)
    scale = max(lambda_ ** (0.5 / order), 1.0)
    half_step = phasors(0.5 / length, length // 2 + 1)
    spectrum = np.fft.rfft(y, length) / (1 + lambda_ * (2 * half_step.imag) ** (2 * order))
    z = np.fft.irfft(spectrum, length)[:count]

    # Measure the differences that should vanish outside each end.
    spectrum[1 : (length + 1) // 2] *= 2
    difference = 2j * scale * half_step.imag * half_step
    at_left = spectrum * difference**order * phasors(-order / length, len(spectrum))
    at_right = spectrum * difference.conj() ** order * phasors((count - 1 + order) / length, len(spectrum))
    left_errors, right_errors = np.empty((2, order))
    for j in range(order):
        left_errors[j] = at_left.real.sum() / length
        right_errors[j] = at_right.real.sum() / length
        at_left *= difference
        at_right *= difference.conj()

    # Cancel them with exponentials. The two ends mirror each other, so their sum and their difference decouple.
    poles_less_one = _poles_less_one(order, lambda_)
    poles = 1 + poles_less_one
    powers = np.arange(order, 2 * order)[:, None]
    at_own_end = (scale * poles_less_one) ** powers
    at_other_end = (-scale * poles_less_one) ** powers * poles ** (count - 1 + 2 * order - powers)
    even = np.linalg.lstsq(at_own_end + at_other_end, -(left_errors + right_errors) / 2, rcond=1e-15)[0]
    odd = np.linalg.lstsq(at_own_end - at_other_end, -(left_errors - right_errors) / 2, rcond=1e-15)[0]
    radius = min(_kernel_radius(order, lambda_, 1e-18), count)
    for pole, from_left, from_right in zip(poles, even + odd, even - odd):
        decay = pole ** (order - 1) * np.cumprod(np.full(radius, pole))
        z[:radius] += (from_left * decay).real
        z[::-1][:radius] += (from_right * decay).real
    return z


def _by_fixed_point(y: Array, order: int, lambda_: float) -> Array:
    """Iterate z = polynomial + (lambda D'D)^+ (y - z). The pseudo-inverse is repeated summation."""
    polynomials = np.linalg.qr(np.vander(np.linspace(-1, 1, len(y)), order, increasing=True))[0]
    residual = y - polynomials @ (polynomials.T @ y)
    correction = np.zeros(len(y))
    for _ in range(14):
        sums = residual - correction
        for _ in range(order):
            sums = -np.cumsum(sums)[:-1]
        sums /= lambda_
        for _ in range(order):
            sums = np.concatenate([[0], np.cumsum(sums)])
        previous = correction
        correction = sums - polynomials @ (polynomials.T @ sums)
        if np.abs(correction - previous).max() <= 1e-15 * np.abs(residual).max():
            break
    return y - residual + correction


def _by_svd(y: Array, order: int, lambda_: float) -> Array:
    """Solve for a few samples, in the singular vectors of the difference matrix."""
    _, singular_values, modes = np.linalg.svd(np.diff(np.eye(len(y)), order, axis=0), full_matrices=False)
    penalty = lambda_ * singular_values**2
    return y - modes.T @ (penalty / (1 + penalty) * (modes @ y))


def _by_overlap_save(y: Array, order: int, lambda_: float, radius: int) -> Array:
    """Convolve the interior, and solve exactly near each end."""
    z = filter_interior(y, _frame_gains(order, lambda_, radius), radius)
    z[:radius] = _smooth_start(y, order, lambda_, radius)
    z[-radius:] = _smooth_start(y[::-1], order, lambda_, radius)[::-1]
    return z


@lru_cache(maxsize=4)
def _frame_gains(order: int, lambda_: float, radius: int) -> Array:
    frame_length = max(1 << (8 * radius).bit_length(), 1024)
    return whittaker_gain(np.fft.rfftfreq(frame_length), order, lambda_)


def _smooth_start(y: Array, order: int, lambda_: float, radius: int) -> Array:
    """Return the first `radius` values of the fit. They depend only on twice as many samples."""
    start = y[: 2 * radius].astype(float) - y[0]
    if radius <= _MAX_MATRIX_RADIUS:
        return y[0] + _smoother_matrix(2 * radius, order, lambda_)[:radius] @ start
    return y[0] + _by_fft(start, order, lambda_)[:radius]


@lru_cache(maxsize=4)
def _smoother_matrix(count: int, order: int, lambda_: float) -> Array:
    differences = np.diff(np.eye(count), order, axis=0)
    return np.linalg.inv(np.eye(count) + lambda_ * differences.T @ differences)
