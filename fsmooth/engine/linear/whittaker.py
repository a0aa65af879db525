"""The exact Whittaker-Henderson smoother of a complete, even series, at the cost of an FFT of any handy length.

Away from the ends the smoother is a convolution. So filter any extension of the data, then add the 2v decaying
exponentials that solve the homogeneous equation, in the amounts that make differences v to 2v - 1 vanish just
outside both ends. Differences are scaled by lambda^(1/2v), which keeps that small system well conditioned.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array, whole_steps
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import fast_length, phasors
from fsmooth.engine.transforms.gains import difference_power


def whittaker(y: Array, order: int, lambda_: float) -> Array:
    """Minimise |y - z|^2 + lambda |D^order z|^2. Single precision stays single."""
    count = len(y)
    if count <= order or lambda_ * 4.0**order < 1e-17:
        return y.copy()
    if count <= 4 * order:
        return _tiny(y.astype(float), order, lambda_)
    reach = _reach(order, lambda_, 1e-9 if y.dtype == np.float32 else 1e-17)
    if 40 * reach < count and count > 2**14:
        return _long(y, order, lambda_, reach)
    trend, _ = Samples.even(y.astype(float)).trend(min(order - 1, 1))
    stiff = lambda_ * ((order + 1) * np.pi / 2 / count) ** (2 * order) > 20
    return trend + (_nearly_polynomial if stiff else _filter_and_mend)(y - trend, order, lambda_)


def trace(count: float, order: int, lambda_: float) -> float:
    """The degrees of freedom, closely: the penalty's eigenvalues are those of waves shifted by (order - 1) / 2."""
    if count <= order:
        return count
    edges = whole_steps(1, count - order + 1, 400)
    numbers = (edges[:-1] + edges[1:] - 1) / 2
    frequency = (numbers + (order - 1) / 2) / (2 * count - order + 1)
    return order + float(np.diff(edges) @ (1 / (1 + lambda_ * difference_power(frequency, order))))


def _roots(order: int, lambda_: float) -> Array:
    """r - 1 for each root r of 1 + lambda (2 - r - 1/r)^order inside the unit circle."""
    q = lambda_ ** (-1 / order) * np.exp(1j * np.pi * (2 * np.arange(order) + 1) / order)
    root = np.sqrt(q * (q - 4))
    larger = np.where(np.abs(root - q) > np.abs(root + q), root - q, -root - q) / 2
    return np.where(np.abs(1 + larger) < 1, larger, q / larger)


def _reach(order: int, lambda_: float, negligible: float) -> int:
    """The distance at which the kernel has died away."""
    slowest = np.log(np.maximum(np.abs(1 + _roots(order, lambda_)), 1e-300)).max()
    return int(np.log(negligible) / min(slowest, -1e-15)) + 2 * order


def _filter_and_mend(y: Array, order: int, lambda_: float) -> Array:
    count, length = len(y), fast_length(len(y) + 2 * order)
    scale = max(lambda_ ** (0.5 / order), 1.0)
    half_turn = phasors(0.5 / length, length // 2 + 1)
    spectrum = np.fft.rfft(y, length) / (1 + lambda_ * (2 * half_turn.imag) ** (2 * order))
    z = np.fft.irfft(spectrum, length)[:count]

    spectrum[1 : (length + 1) // 2] *= 2
    difference = 2j * scale * half_turn.imag * half_turn
    left = spectrum * difference**order * phasors(-order / length, len(spectrum))
    right = spectrum * difference.conj() ** order * phasors((count - 1 + order) / length, len(spectrum))
    errors = np.empty((2, order))
    for j in range(order):
        errors[:, j] = left.real.sum() / length, right.real.sum() / length
        left *= difference
        right *= difference.conj()

    shifts = _roots(order, lambda_)
    roots = 1 + shifts
    powers = np.arange(order, 2 * order)[:, None]
    near = (scale * shifts) ** powers
    far = (-scale * shifts) ** powers * roots ** (count - 1 + 2 * order - powers)
    # The two ends mirror each other, so their sum and difference decouple.
    even = np.linalg.lstsq(near + far, -(errors[0] + errors[1]) / 2, rcond=1e-15)[0]
    odd = np.linalg.lstsq(near - far, -(errors[0] - errors[1]) / 2, rcond=1e-15)[0]
    reach = min(_reach(order, lambda_, 1e-18), count)
    for root, from_left, from_right in zip(roots, even + odd, even - odd):
        decay = root ** (order - 1) * np.cumprod(np.full(reach, root))
        z[:reach] += (from_left * decay).real
        z[::-1][:reach] += (from_right * decay).real
    return z


def _nearly_polynomial(y: Array, order: int, lambda_: float) -> Array:
    """Iterate z = polynomial + (lambda D'D)^+ (y - z); the pseudo-inverse is repeated summation."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, len(y)), order, increasing=True))[0]
    rest = y - basis @ (basis.T @ y)
    bend = np.zeros(len(y))
    for _ in range(14):
        sums = rest - bend
        for _ in range(order):
            sums = -np.cumsum(sums)[:-1]
        sums /= lambda_
        for _ in range(order):
            sums = np.concatenate([[0], np.cumsum(sums)])
        previous, bend = bend, sums - basis @ (basis.T @ sums)
        if np.abs(bend - previous).max() <= 1e-15 * np.abs(rest).max():
            break
    return y - rest + bend


def _tiny(y: Array, order: int, lambda_: float) -> Array:
    _, strengths, modes = np.linalg.svd(np.diff(np.eye(len(y)), order, axis=0), full_matrices=False)
    penalty = lambda_ * strengths**2
    return y - modes.T @ (penalty / (1 + penalty) * (modes @ y))


def _long(y: Array, order: int, lambda_: float, reach: int) -> Array:
    """Overlap-save through short transforms, which stay in cache, and an exact solve near each end."""
    length = max(1 << (8 * reach).bit_length(), 1024)
    hop = length - 2 * reach
    count = (len(y) - 2 * reach) // hop
    frames = sliding_window_view(y, length)[::hop][:count]
    z = np.empty_like(y)
    middle = z[reach : reach + count * hop].reshape(count, hop)
    gain, batch = _gain(length, order, lambda_, y.dtype.char), max(2**16 // length, 1)
    for start in range(0, count, batch):
        spectrum = np.fft.rfft(frames[start : start + batch], norm="ortho")
        spectrum.view(y.dtype)[...] *= gain
        middle[start : start + batch] = np.fft.irfft(spectrum, norm="ortho")[:, reach : reach + hop]
    z[:reach] = _end(y[: 2 * reach], order, lambda_)[:reach]
    z[reach + count * hop :] = _end(y[count * hop :], order, lambda_)[reach:]
    return z


def _end(y: Array, order: int, lambda_: float) -> Array:
    return y[0] + _filter_and_mend(y.astype(float) - y[0], order, lambda_)


@lru_cache(maxsize=4)
def _gain(length: int, order: int, lambda_: float, kind: str) -> Array:
    """The gain, once for the real and once for the imaginary part."""
    return np.repeat(1 / (1 + lambda_ * difference_power(np.fft.rfftfreq(length), order)), 2).astype(kind)
