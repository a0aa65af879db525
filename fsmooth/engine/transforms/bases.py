"""Truncated trigonometric bases, and their weighted Gram matrices. No N x n design matrix is formed."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import ideal_lowpass
from fsmooth.engine.transforms.nufft import FourierSums

Basis = Literal["periodic", "reflect", "sine", "cosine", "fourier"]
"""`periodic` is the DFT and `reflect` is the DCT-II. The interval of the others ends on the first and last sample."""


def fundamental_period(basis: Basis, grid_size: int) -> int:
    """Return the period of wave number 1, in grid steps."""
    periods = {
        "periodic": grid_size,
        "reflect": 2 * grid_size,
        "fourier": grid_size - 1,
        "sine": 2 * grid_size - 2,
        "cosine": 2 * grid_size - 2,
    }
    return max(periods[basis], 1)


def max_terms(basis: Basis, grid_size: int) -> int:
    """Return how many wave numbers, from 0 on, are at or below the Nyquist frequency."""
    if basis == "reflect":
        return grid_size
    if basis == "sine":
        return grid_size - 1
    return fundamental_period(basis, grid_size) // 2 + 1


class TrigonometricBasis:
    """The cosines, then the sines, of wave numbers k < terms. Each has unit norm on a complete grid."""

    def __init__(self, basis: Basis, samples: Samples, terms: int) -> None:
        self.period = fundamental_period(basis, samples.grid_size)
        self.terms = max(min(terms, max_terms(basis, samples.grid_size)), 1)
        self.is_regular = samples.is_regular
        self.is_orthonormal = samples.is_regular and basis in ("periodic", "reflect", "sine")
        self.shift = 0.5 if basis == "reflect" else 0.0
        self._sums = FourierSums(samples.positions, self.period, 2 * self.terms - 1, self.shift)
        self._cosine_count = 0 if basis == "sine" else self.terms
        self._sine_count = 0 if basis in ("reflect", "cosine") else min(self.terms - 1, (self.period - 1) // 2)
        self.wave_numbers = np.concatenate([np.arange(self._cosine_count), np.arange(1, self._sine_count + 1)])
        self.has_both_phases = bool(self._cosine_count and self._sine_count)
        self.reaches_nyquist = 2 * (self.terms - 1) == self.period
        self.length = max(samples.grid_size - 1 if basis == "sine" else samples.grid_size, 1)
        """The sum of the squares of the constant 1, by which the waves are normalised."""
        is_dc_or_nyquist = (self.wave_numbers == 0) | (2 * self.wave_numbers == self.period)
        self._scale = np.sqrt(np.where(is_dc_or_nyquist, 1, 2) / self.length)

    def __len__(self) -> int:
        return len(self.wave_numbers)

    def analyse(self, values: Array) -> Array:
        """Return the inner product of `values` with each basis function."""
        return self.inner_products(self._sums.analyse(values, self.terms))

    def inner_products(self, sums: Array) -> Array:
        """Do the same, given the Fourier sums of the values."""
        return np.concatenate([sums.real[: self._cosine_count], -sums.imag[1 : self._sine_count + 1]]) * self._scale

    def synthesise(self, coefficients: Array) -> Array:
        """Return the series with these coefficients, at the samples."""
        return self._sums.synthesise(self.amplitudes(coefficients))

    def project(self, values: Array) -> Array:
        """Project regular samples onto the basis. Single precision stays single."""
        if self.period != len(values):
            return self.synthesise(self.analyse(values)).astype(values.dtype, copy=False)
        return ideal_lowpass(values, self.terms)

    def evaluate(self, coefficients: Array, positions: Array, derivative: int) -> Array:
        """Return the series, or a derivative of it, at any positions."""
        differentiator = (2j * np.pi * np.arange(self.terms) / self.period) ** derivative
        amplitudes = self.amplitudes(coefficients) * differentiator
        return FourierSums(positions, self.period, self.terms, self.shift).synthesise(amplitudes)

    def amplitudes(self, coefficients: Array) -> Array:
        """Return the complex amplitude of each wave number. The series is the real part of their waves' sum."""
        scaled = coefficients * self._scale
        amplitudes = np.zeros(self.terms, complex)
        amplitudes.real[: self._cosine_count] = scaled[: self._cosine_count]
        amplitudes.imag[1 : self._sine_count + 1] = -scaled[self._cosine_count :]
        return amplitudes

    def moments(self, weights: Array) -> Array:
        """Return the Fourier sums of the weights, at every wave number that a product of two waves has."""
        return self._sums.analyse(weights)

    def gram(self, moments: Array) -> Array:
        """Return the weighted Gram matrix.

        A product of waves j and k is a sum of waves j - k and j + k. So the matrix is Toeplitz plus Hankel.
        """
        terms = self.terms
        largest_scale = self._scale.max(initial=0)
        sums = moments * (largest_scale**2 / 2)
        out = np.empty((len(self), len(self)))
        cosine_sums = sums.real.copy()
        sine_sums = -sums.imag

        def toeplitz(row: Array, symmetry: int) -> Array:
            return sliding_window_view(np.concatenate([symmetry * row[terms - 1 : 0 : -1], row[:terms]]), terms)[::-1]

        def hankel(row: Array) -> Array:
            return sliding_window_view(row, terms)

        # Cosines have the same indices as wave numbers and in the matrix. Sines do not.
        cosines = slice(0, self._cosine_count)
        sine_numbers = slice(1, self._sine_count + 1)
        sines = slice(self._cosine_count, len(self))
        of_difference = toeplitz(cosine_sums, 1)
        of_sum = hankel(cosine_sums)
        np.add(of_difference[cosines, cosines], of_sum[cosines, cosines], out=out[cosines, cosines])
        np.subtract(
            of_difference[sine_numbers, sine_numbers], of_sum[sine_numbers, sine_numbers], out=out[sines, sines]
        )
        np.add(
            toeplitz(sine_sums, -1)[cosines, sine_numbers],
            hankel(sine_sums)[cosines, sine_numbers],
            out=out[cosines, sines],
        )
        out[sines, cosines] = out[cosines, sines].T
        for dc_or_nyquist in np.flatnonzero(self._scale < largest_scale):
            out[dc_or_nyquist] *= 0.5**0.5
            out[:, dc_or_nyquist] *= 0.5**0.5
        return out
