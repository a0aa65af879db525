"""Fourier sums at any positions: an FFT on a lattice, and a gridded FFT off it."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fsmooth.arrays import Array

_BY_MATRIX = 256
_SPREAD = 14  # Grid points that each sample touches; the sums are then good to about 1e-12.


@lru_cache(maxsize=1)
def _fast_lengths() -> Array:
    lengths = np.multiply.outer(np.multiply.outer(2.0 ** np.arange(36), 3.0 ** np.arange(7)), 5.0 ** np.arange(7))
    return np.sort(lengths, axis=None)


def fast_length(at_least: int) -> int:
    """The next length whose FFT is quick."""
    return int(_fast_lengths()[np.searchsorted(_fast_lengths(), at_least)])


def fast_length_below(at_most: int) -> int:
    return int(_fast_lengths()[np.searchsorted(_fast_lengths(), at_most, side="right") - 1])


def phasors(turn: float, count: int) -> Array:
    """exp(2 pi i turn k) for k < count, from two short tables: far cheaper than `exp` of each."""
    width = int(count**0.5) + 1
    fine = np.exp(2j * np.pi * turn * np.arange(width))
    coarse = np.exp(2j * np.pi * turn * width * np.arange(-(-count // width)))
    return np.multiply.outer(coarse, fine).reshape(-1)[:count]


def dct(values: Array) -> Array:
    """The orthonormal DCT-II along the last axis. Single precision stays single. `scipy.fft` is slow to import.

    A short one is a product with a matrix, and a long one is Makhoul's one FFT.
    """
    count, kind = values.shape[-1], "f" if values.dtype == np.float32 else "d"
    if count <= _BY_MATRIX:
        return (values.reshape(-1, count) @ _cosines(count, kind).T).reshape(values.shape)
    folded = np.concatenate([values[..., ::2], values[..., 1::2][..., ::-1]], axis=-1)
    half = np.fft.rfft(folded, norm="ortho")
    half *= _quarter_turns(count, kind)
    result = np.empty(values.shape, kind)
    result[..., : count // 2 + 1] = half.real
    np.negative(half.imag[..., 1 : (count + 1) // 2], out=result[..., : count // 2 : -1])
    result[..., 0] /= 2**0.5
    return result


def idct(coefficients: Array) -> Array:
    """The inverse of `dct`."""
    count, kind = coefficients.shape[-1], "f" if coefficients.dtype == np.float32 else "d"
    if count <= _BY_MATRIX:
        return (coefficients.reshape(-1, count) @ _cosines(count, kind)).reshape(coefficients.shape)
    half = coefficients[..., : count // 2 + 1].astype(kind.upper())
    half.imag[..., 1:] = -coefficients[..., ::-1][..., : count // 2]
    half[..., 0] *= 2**0.5
    half *= _quarter_turns(count, kind).conj() / 2
    folded = np.fft.irfft(half, count, norm="ortho")
    result = np.empty_like(folded)
    result[..., ::2] = folded[..., : (count + 1) // 2]
    result[..., 1::2] = folded[..., (count + 1) // 2 :][..., ::-1]
    return result


@lru_cache(maxsize=32)
def _cosines(count: int, kind: str) -> Array:
    waves = np.cos(np.pi / count * np.outer(np.arange(count), np.arange(count) + 0.5)) * (2 / count) ** 0.5
    waves[0] /= 2**0.5
    return waves.astype(kind)


def _quarter_turns(count: int, kind: str) -> Array:
    """Long tables are not kept."""
    return (_kept_turns if count <= 2**15 else _kept_turns.__wrapped__)(count, kind)


@lru_cache(maxsize=32)
def _kept_turns(count: int, kind: str) -> Array:
    return (2**0.5 * phasors(-0.25 / count, count // 2 + 1)).astype(kind.upper())


def lowpass(values: Array, terms: int) -> Array:
    """Keep the wave numbers below `terms`, in the precision of `values`.

    A narrow band is read from interleaved subsequences, whose short transforms run side by side in vector registers.
    """
    phases = next((r for r in (16, 8, 4) if len(values) % r == 0 and len(values) > max(2 * r * terms, 2**12)), 1)
    spectrum = np.fft.rfft(values.reshape(-1, phases), axis=0, norm="ortho")
    spectrum[terms:] = 0
    if phases > 1:
        delays = _delays(len(values), terms, phases, spectrum.dtype.char)
        spectrum[:terms] = np.einsum("kr,kr->k", spectrum[:terms], delays[0])[:, None] * delays[1]
    return np.fft.irfft(spectrum, len(values) // phases, axis=0, norm="ortho").reshape(-1)


@lru_cache(maxsize=2)
def _delays(length: int, terms: int, phases: int, kind: str) -> Array:
    turns = np.exp(2j * np.pi / length * np.outer(np.arange(terms), np.arange(phases)))
    return np.array([turns.conj() / phases, turns], kind)


class FourierSums:
    """Sums of exp(2 pi i k (position + shift) / period) for k < count, over positions or over k."""

    def __init__(self, positions: Array, period: int, count: int, shift: float = 0.0) -> None:
        self.positions, self.period, self.count, self.shift = positions, period, count, shift
        self._lattice = positions.dtype.kind == "i"
        self._in_order = self._lattice and len(positions) <= period and _is_range(positions)
        self._length = period if self._lattice else fast_length(max(4 * count, 4 * _SPREAD))

    def analyse(self, values: Array) -> Array:
        """For each k, the sum of `values` times the conjugate wave."""
        if not self._lattice:
            return np.fft.rfft(self._spreader.T @ values)[: self.count] * self._correction
        if not self._in_order:
            values = np.bincount(self.positions % self.period, values, self.period)
        half = np.fft.rfft(values, self.period)
        if self.count > len(half):
            half = np.resize(np.concatenate([half, half[1 : (self.period + 1) // 2][::-1].conj()]), self.count)
        return half[: self.count] * self._twiddle.conj() if self.shift else half[: self.count]

    def synthesise(self, amplitudes: Array) -> Array:
        """At each position, the real part of the sum of amplitudes times waves. k stays within Nyquist."""
        half = np.zeros(self._length // 2 + 1, np.result_type(amplitudes, np.complex64))
        half[: self.count] = amplitudes
        if not self._lattice:
            half[: self.count] *= self._correction
        elif self.shift:
            half[: self.count] *= self._twiddle
        half[: self.count] *= self._length / 2
        half[0] *= 2
        if self._length % 2 == 0:
            half[-1] *= 2
        grid = np.fft.irfft(half, self._length)
        if not self._lattice:
            return self._spreader @ grid
        return grid[: len(self.positions)] if self._in_order else grid[self.positions % self.period]

    @cached_property
    def _twiddle(self) -> Array:
        return phasors(self.shift / self.period, self.count)

    @cached_property
    def _spreader(self) -> Any:
        from scipy.sparse import csr_array

        centre = (self.positions + self.shift) * (self._length / self.period)
        nodes = np.ceil(centre - _SPREAD / 2).astype(np.intp)[:, None] + np.arange(_SPREAD)
        bump = _bump((nodes - centre[:, None]) * (2 / _SPREAD))
        starts = np.arange(0, bump.size + 1, _SPREAD)
        return csr_array((bump.ravel(), (nodes % self._length).ravel(), starts), shape=(len(centre), self._length))

    @cached_property
    def _correction(self) -> Array:
        """One over the bump's transform, which the trapezoid rule gives to rounding."""
        total = np.zeros(self.count)
        for node in np.arange(0.25, _SPREAD / 2, 0.5):
            total += _bump(np.asarray(2 * node / _SPREAD)) * phasors(node / self._length, self.count).real
        return 1 / total


def _is_range(positions: Array) -> bool:
    return len(positions) > 0 and positions[0] == 0 and bool((np.diff(positions) == 1).all())


def _bump(offset: Array) -> Array:
    """The exponential of a semicircle (Barnett, Magland and af Klinteberg, 2019), on [-1, 1]."""
    return np.exp(2.3 * _SPREAD * (np.sqrt(np.maximum(1 - offset**2, 0)) - 1))
