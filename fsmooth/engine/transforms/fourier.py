"""The discrete cosine transform (DCT), fast FFT lengths, and filters on one period of a signal."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fsmooth.arrays import Array

_MAX_MATRIX_DCT = 256  # Up to this length, a matrix product is faster than an FFT.
_MIN_SCIPY_DCT = 2**22  # Measured: from this size, a few of SciPy's transforms save the time of its import.
_MAX_CACHED_TWIDDLES = 2**15
_MIN_POLYPHASE_LENGTH = 2**12


@lru_cache(maxsize=1)
def _fast_lengths() -> Array:
    lengths = np.multiply.outer(np.multiply.outer(2.0 ** np.arange(36), 3.0 ** np.arange(7)), 5.0 ** np.arange(7))
    return np.sort(lengths, axis=None)


def fast_length(at_least: int) -> int:
    """Return the next length whose only prime factors are 2, 3 and 5, for which the FFT is fast."""
    return int(_fast_lengths()[np.searchsorted(_fast_lengths(), at_least)])


def fast_length_below(at_most: int) -> int:
    return int(_fast_lengths()[np.searchsorted(_fast_lengths(), at_most, side="right") - 1])


def phasors(frequency: float, count: int) -> Array:
    """Return exp(2 pi i frequency k) for k < count. A product of two short tables is far cheaper than `exp` of each."""
    width = int(count**0.5) + 1
    fine = np.exp(2j * np.pi * frequency * np.arange(width))
    coarse = np.exp(2j * np.pi * frequency * width * np.arange(-(-count // width)))
    return np.multiply.outer(coarse, fine).reshape(-1)[:count]


def circular_distances(length: int) -> Array:
    """Return each index's distance from index 0 around a circle, which lays out a symmetric kernel for an FFT."""
    return np.minimum(np.arange(length), length - np.arange(length))


def cross_correlation(first: Array, second: Array) -> Array:
    """Return sum first[i + lag] second[i], for the lags from 1 - N to N - 1. Both have N values.

    >>> cross_correlation(np.array([0.0, 2.0]), np.array([3.0, 0.0])).round(9) + 0
    array([0., 0., 6.])
    """
    length = fast_length(2 * len(first))
    return np.fft.irfft(np.fft.rfft(first, length) * np.fft.rfft(second[::-1], length), length)[: 2 * len(first) - 1]


def dct_frequencies(count: int) -> Array:
    """Return the frequency of each DCT coefficient, in cycles per sample."""
    return np.arange(count) / (2 * count)


def dct(values: Array) -> Array:
    """Return the orthonormal DCT-II along the last axis. Single precision stays single.

    A long one takes one FFT of the same length (Makhoul, 1980). Only a large array pays for importing SciPy's.
    """
    count = values.shape[-1]
    precision = _precision(values)
    if count <= _MAX_MATRIX_DCT:
        return (values.reshape(-1, count) @ _dct_matrix(count, precision).T).reshape(values.shape)
    if values.size >= _MIN_SCIPY_DCT:
        import scipy.fft

        return scipy.fft.dct(values, norm="ortho")
    reordered = np.concatenate([values[..., ::2], values[..., 1::2][..., ::-1]], axis=-1)
    spectrum = np.fft.rfft(reordered, norm="ortho")
    spectrum *= _twiddles(count, precision)
    coefficients = np.empty(values.shape, precision)
    coefficients[..., : count // 2 + 1] = spectrum.real
    np.negative(spectrum.imag[..., 1 : (count + 1) // 2], out=coefficients[..., : count // 2 : -1])
    coefficients[..., 0] /= 2**0.5
    return coefficients


def idct(coefficients: Array) -> Array:
    """Return the inverse of `dct`."""
    count = coefficients.shape[-1]
    precision = _precision(coefficients)
    if count <= _MAX_MATRIX_DCT:
        return (coefficients.reshape(-1, count) @ _dct_matrix(count, precision)).reshape(coefficients.shape)
    if coefficients.size >= _MIN_SCIPY_DCT:
        import scipy.fft

        return scipy.fft.idct(coefficients, norm="ortho")
    spectrum = coefficients[..., : count // 2 + 1].astype(precision.upper())
    spectrum.imag[..., 1:] = -coefficients[..., ::-1][..., : count // 2]
    spectrum[..., 0] *= 2**0.5
    spectrum *= _twiddles(count, precision).conj() / 2
    reordered = np.fft.irfft(spectrum, count, norm="ortho")
    values = np.empty_like(reordered)
    values[..., ::2] = reordered[..., : (count + 1) // 2]
    values[..., 1::2] = reordered[..., (count + 1) // 2 :][..., ::-1]
    return values


def _precision(values: Array) -> str:
    """Return NumPy's letter for the real type to work in. Its capital stands for the complex type."""
    return "f" if values.dtype == np.float32 else "d"


@lru_cache(maxsize=32)
def _dct_matrix(count: int, precision: str) -> Array:
    cosines = np.cos(np.pi / count * np.outer(np.arange(count), np.arange(count) + 0.5)) * (2 / count) ** 0.5
    cosines[0] /= 2**0.5
    return cosines.astype(precision)


def _twiddles(count: int, precision: str) -> Array:
    if count > _MAX_CACHED_TWIDDLES:
        return _cached_twiddles.__wrapped__(count, precision)
    return _cached_twiddles(count, precision)


@lru_cache(maxsize=32)
def _cached_twiddles(count: int, precision: str) -> Array:
    return (2**0.5 * phasors(-0.25 / count, count // 2 + 1)).astype(precision.upper())


def circular_filter(period: Array, gain: Callable[[Array], Array]) -> Array:
    """Apply a zero-phase gain to one period of a periodic signal."""
    return np.fft.irfft(np.fft.rfft(period) * gain(np.fft.rfftfreq(len(period))), len(period))


def ideal_lowpass(values: Array, terms: int) -> Array:
    """Keep the DFT's wave numbers below `terms`, in the precision of `values`.

    A narrow band is computed from a polyphase decomposition, whose short FFTs run side by side in vector registers.
    """
    phases = _phase_count(len(values), terms)
    spectrum = np.fft.rfft(values.reshape(-1, phases), axis=0, norm="ortho")
    spectrum[terms:] = 0
    if phases > 1:
        combine, split = _polyphase_delays(len(values), terms, phases, spectrum.dtype.char)
        spectrum[:terms] = np.einsum("kr,kr->k", spectrum[:terms], combine)[:, None] * split
    return np.fft.irfft(spectrum, len(values) // phases, axis=0, norm="ortho").reshape(-1)


def _phase_count(length: int, terms: int) -> int:
    for phases in (16, 8, 4):
        if length % phases == 0 and length > max(2 * phases * terms, _MIN_POLYPHASE_LENGTH):
            return phases
    return 1


@lru_cache(maxsize=2)
def _polyphase_delays(length: int, terms: int, phases: int, precision: str) -> Array:
    delays = np.exp(2j * np.pi / length * np.outer(np.arange(terms), np.arange(phases)))
    return np.array([delays.conj() / phases, delays], precision)
