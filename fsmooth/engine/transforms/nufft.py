"""Fourier sums at any positions: an FFT on a grid, and a non-uniform FFT (NUFFT) off it.

The NUFFT spreads each sample over nearby points of a finer grid, with the "exponential of semicircle" kernel of
Barnett, Magland and af Klinteberg (2019), and divides the result by that kernel's transform.
"""

from functools import cached_property
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.transforms.fourier import fast_length, phasors

_SHAPE_PER_WIDTH = 2.3  # Cited: the kernel's parameter beta, for a grid that is twice as fine as the waves need.
_CHUNK = 2**11  # The kernel is evaluated for so many samples at once, which then stay in the cache.


class FourierSums:
    """Sums of exp(2 pi i k (position + shift) / period) for k < count: over the positions, or over k.

    Off the grid, they are accurate to about so many `digits`.
    """

    def __init__(self, positions: Array, period: int, count: int, shift: float = 0.0, digits: int = 12) -> None:
        self._width = digits + 2
        self._positions = positions
        self._period = period
        self._count = count
        self._shift = shift
        self._on_grid = positions.dtype.kind == "i"
        self._consecutive = self._on_grid and len(positions) <= period and _counts_from_zero(positions)
        self._fft_length = period if self._on_grid else fast_length(max(4 * count, 4 * self._width))

    def analyse(self, values: Array, count: int | None = None) -> Array:
        """For each k, or for the first `count`, return the sum of `values` times the conjugate wave."""
        count = count or self._count
        if not self._on_grid:
            return np.fft.rfft(self._spreading_matrix.T @ values)[:count] * self._deconvolution[:count]
        if not self._consecutive:
            values = np.bincount(self._positions % self._period, values, self._period)
        spectrum = np.fft.rfft(values, self._period)
        if count > len(spectrum):  # Wave numbers past the Nyquist frequency are aliases of those below it.
            negative_half = spectrum[1 : (self._period + 1) // 2][::-1].conj()
            spectrum = np.resize(np.concatenate([spectrum, negative_half]), count)
        if self._shift:
            return spectrum[:count] * self._twiddles[:count].conj()
        return spectrum[:count]

    def synthesise(self, amplitudes: Array) -> Array:
        """At each position, return the real part of the sum of amplitudes times waves. k may not pass Nyquist."""
        count = len(amplitudes)
        spectrum = np.zeros(self._fft_length // 2 + 1, np.result_type(amplitudes, np.complex64))
        spectrum[:count] = amplitudes
        if not self._on_grid:
            spectrum[:count] *= self._deconvolution[:count]
        elif self._shift:
            spectrum[:count] *= self._twiddles[:count]
        spectrum[:count] *= self._fft_length / 2
        spectrum[0] *= 2
        if self._fft_length % 2 == 0:
            spectrum[-1] *= 2
        grid = np.fft.irfft(spectrum, self._fft_length)
        if not self._on_grid:
            return self._spreading_matrix @ grid
        if self._consecutive:
            return grid[: len(self._positions)]
        return grid[self._positions % self._period]

    @cached_property
    def _twiddles(self) -> Array:
        return phasors(self._shift / self._period, self._count)

    @cached_property
    def _spreading_matrix(self) -> Any:
        """A sparse matrix with the kernel's weights, [sample, point of the fine grid]."""
        from scipy.sparse import csr_array

        centres = (self._positions + self._shift) * (self._fft_length / self._period)
        index_type = np.int32 if max(len(centres) * self._width, self._fft_length) < 2**31 else np.intp
        weights = np.empty((len(centres), self._width))
        columns = np.empty(weights.shape, index_type)
        for start in range(0, len(centres), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            first_points = np.ceil(centres[chunk] - self._width / 2)
            offsets = np.add.outer(first_points - centres[chunk], np.arange(self._width))
            weights[chunk] = self._kernel(offsets)
            points = np.add.outer((first_points % self._fft_length).astype(index_type), np.arange(self._width))
            columns[chunk] = np.where(points < self._fft_length, points, points - self._fft_length)
        row_starts = np.arange(0, weights.size + 1, self._width, dtype=index_type)
        return csr_array((weights.ravel(), columns.ravel(), row_starts), shape=(len(centres), self._fft_length))

    @cached_property
    def _deconvolution(self) -> Array:
        """One over the kernel's transform, which the midpoint rule gives to within rounding."""
        transform = np.zeros(self._count)
        for offset in np.arange(0.25, self._width / 2, 0.5):
            weight = self._kernel(np.asarray(offset))
            transform += weight * phasors(offset / self._fft_length, self._count).real
        return 1 / transform

    def _kernel(self, offsets: Array) -> Array:
        """Evaluate exp(beta (sqrt(1 - z²) - 1)), where z is the offset in half widths."""
        z = offsets * (2 / self._width)
        return np.exp(_SHAPE_PER_WIDTH * self._width * (np.sqrt(np.maximum(1 - z**2, 0)) - 1))


def _counts_from_zero(positions: Array) -> bool:
    return len(positions) > 0 and positions[0] == 0 and bool((np.diff(positions) == 1).all())
