"""Truncated trigonometric bases, and weighted least squares in them without an N x n matrix."""

from collections.abc import Callable
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import FourierSums, lowpass

Basis = Literal["periodic", "reflect", "sine", "cosine", "fourier"]
"""`periodic` is the DFT and `reflect` the DCT-II. The others have their ends on the first and last sample."""

DENSE_UNKNOWNS = 1200
"""Up to here a Gram matrix is factored. Past it, solvers iterate on transforms."""


def period_of(basis: Basis, size: int) -> int:
    """The period, in steps, of the basis's first wave."""
    periods = {"periodic": size, "reflect": 2 * size, "fourier": size - 1}
    return max(periods.get(basis, 2 * size - 2), 1)


def most_terms(basis: Basis, size: int) -> int:
    """How many wave numbers, from 0 on, `size` samples can carry."""
    return {"reflect": size, "sine": size - 1}.get(basis, period_of(basis, size) // 2 + 1)


class Waves:
    """The cosines, then the sines, of wave number k < terms, scaled to unit length on a complete axis."""

    def __init__(self, basis: Basis, samples: Samples, terms: int) -> None:
        self.period = period_of(basis, samples.size)
        self.terms = terms = max(min(terms, most_terms(basis, samples.size)), 1)
        self.orthonormal = samples.plain and basis in ("periodic", "reflect", "sine")
        self._shift = 0.5 if basis == "reflect" else 0.0
        self._sums = FourierSums(samples.positions, self.period, terms, self._shift)
        self._cosines = 0 if basis == "sine" else terms
        self._sines = 0 if basis in ("reflect", "cosine") else min(terms - 1, (self.period - 1) // 2)
        self.numbers = np.concatenate([np.arange(self._cosines), np.arange(1, self._sines + 1)])
        length = samples.size - 1 if basis == "sine" else samples.size
        self._scale = np.sqrt(np.where((self.numbers == 0) | (2 * self.numbers == self.period), 1, 2) / max(length, 1))

    def __len__(self) -> int:
        return len(self.numbers)

    def analyse(self, values: Array) -> Array:
        """The inner product of `values` with each wave."""
        sums = self._sums.analyse(values)
        return np.concatenate([sums.real[: self._cosines], -sums.imag[1 : self._sines + 1]]) * self._scale

    def synthesise(self, coefficients: Array) -> Array:
        return self._sums.synthesise(self._amplitudes(coefficients))

    def project(self, values: Array) -> Array:
        """The part of `values` that the waves span, on a plain axis. Single precision stays single."""
        if self.period != len(values):
            return self.synthesise(self.analyse(values)).astype(values.dtype, copy=False)
        return lowpass(values, self.terms)

    def evaluate(self, coefficients: Array, at: Array, derivative: int) -> Array:
        """The series, or a derivative of it, at any positions."""
        amplitudes = self._amplitudes(coefficients) * (2j * np.pi * np.arange(self.terms) / self.period) ** derivative
        return FourierSums(at, self.period, self.terms, self._shift).synthesise(amplitudes)

    def _amplitudes(self, coefficients: Array) -> Array:
        scaled = coefficients * self._scale
        amplitudes = np.zeros(self.terms, complex)
        amplitudes.real[: self._cosines] = scaled[: self._cosines]
        amplitudes.imag[1 : self._sines + 1] = -scaled[self._cosines :]
        return amplitudes

    def gram(self, weights: Array, out: Array) -> None:
        """Write the weighted Gram matrix: Toeplitz plus Hankel, read off one transform of the weights."""
        sums, terms = self._double_sums.analyse(weights) * (self._scale.max(initial=0) ** 2 / 2), self.terms
        cos, sin = sums.real.copy(), -sums.imag
        cosines, sines = slice(0, self._cosines), slice(1, self._sines + 1)
        first, second = slice(0, self._cosines), slice(self._cosines, len(self))

        def toeplitz(row: Array, sign: int) -> Array:
            return sliding_window_view(np.concatenate([sign * row[terms - 1 : 0 : -1], row[:terms]]), terms)[::-1]

        by_difference, by_sum = toeplitz(cos, 1), sliding_window_view(cos, terms)
        np.add(by_difference[cosines, cosines], by_sum[cosines, cosines], out=out[first, first])
        np.subtract(by_difference[sines, sines], by_sum[sines, sines], out=out[second, second])
        np.add(
            toeplitz(sin, -1)[cosines, sines], sliding_window_view(sin, terms)[cosines, sines], out=out[first, second]
        )
        out[second, first] = out[first, second].T
        for short in np.flatnonzero(self._scale < self._scale.max(initial=0)):
            out[short] *= 0.5**0.5
            out[:, short] *= 0.5**0.5

    @cached_property
    def _double_sums(self) -> FourierSums:
        return FourierSums(self._sums.positions, self.period, 2 * self.terms - 1, self._shift)


def factor(matrix: Array) -> Callable[[Array], Array]:
    """A solver for a symmetric matrix that rounding may have left just short of positive definite."""
    from scipy.linalg.lapack import dpotrf, dpotrs

    for ridge in (0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6):
        shifted = matrix + np.diag(np.full(len(matrix), ridge * matrix.diagonal().max())) if ridge else matrix
        lower, failed = dpotrf(shifted.T, lower=True, clean=False)
        if not failed:
            return lambda right: dpotrs(lower, right, lower=True)[0]
    raise np.linalg.LinAlgError("the Gram matrix is not positive definite")


def conjugate_gradients(
    apply: Callable[[Array], Array], right: Array, diagonal: Array | float, most_steps: int, tolerance: float = 1e-10
) -> tuple[Array, bool]:
    """Solve `apply(x) = right`, and say whether it converged. `scipy.sparse.linalg` is slow to import."""
    solution, residual = np.zeros_like(right), right.copy()
    direction = residual / diagonal
    start = size = float(residual @ direction)
    for _ in range(most_steps):
        if size <= tolerance**2 * start:
            return solution, True
        image = apply(direction)
        length = size / float(direction @ image)
        solution += length * direction
        residual -= length * image
        scaled = residual / diagonal
        previous, size = size, float(residual @ scaled)
        direction = scaled + size / previous * direction
    return solution, size <= 1e-10 * start
