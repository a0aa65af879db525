"""The normal equations of a trigonometric series with weights, gaps or uneven times. All Fourier methods use them.

In complex waves, the Gram matrix G = A' W A is Toeplitz: entry (j, k) is the Fourier sum of the weights at j - k.
So one transform of the weights defines it, and its solvers see neither the samples nor the grid again.

| Unknowns | Solver |
|---|---|
| Few | Cholesky's factorisation |
| Many, in a truncated series | The superfast Toeplitz inverse, which does not slow down where G is nearly singular |
| Many, with gains | Conjugate gradients, with the filter as the preconditioner |

Gaps leave combinations of waves that no sample sees. A ridge keeps those small.
"""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear import solvers
from fsmooth.engine.linear.solvers import ConjugateGradients, Solver, cholesky_solver
from fsmooth.engine.linear.toeplitz import toeplitz_solver
from fsmooth.engine.transforms.bases import TrigonometricBasis
from fsmooth.engine.transforms.fourier import fast_length

MAX_QUICK_UNKNOWNS = 600
"""Measured: up to this size, Cholesky's factorisation is faster than the Toeplitz inverse."""

_DENSE_RIDGE = 1e-12
_ITERATIVE_RIDGE = 1e-7
_TOLERANCE = 1e-8
_MAX_ITERATIONS = 5000
_POLISHING_STEPS = 20
_POLISHING_TOLERANCE = 1e-6


class Gram:
    """The Gram matrix of a basis under these weights of its samples."""

    def __init__(self, basis: TrigonometricBasis, weights: Array) -> None:
        self._basis = basis
        self._moments = basis.moments(weights)
        # Weights on a uniform grid that have the same moments. On it, a product with G takes two FFTs.
        length = fast_length(4 * basis.terms)
        self._density = np.fft.irfft(self._moments, length) * length
        self.largest_eigenvalue = float(self._density.max()) / basis.length
        """An upper bound."""

    def __matmul__(self, coefficients: Array) -> Array:
        amplitudes = self._basis.amplitudes(coefficients)
        amplitudes[1:] /= 2
        series = np.fft.irfft(amplitudes, len(self._density))
        return self._basis.inner_products(np.fft.rfft(series * self._density))

    def dense(self) -> Array:
        return self._basis.gram(self._moments)

    def solver(self) -> Solver:
        """Return a solver without a ridge, for weights that may differ by many orders of magnitude."""
        if len(self._basis) <= MAX_QUICK_UNKNOWNS:
            return cholesky_solver(self.dense())
        return ConjugateGradients(self.__matmul__, _POLISHING_STEPS, _POLISHING_TOLERANCE, self.inverse(_DENSE_RIDGE))

    def inverse(self, relative_ridge: float) -> Solver:
        """Return the solver of G plus a ridge, which is raised if rounding makes the matrix indefinite."""
        basis = self._basis
        # Cosines alone, or sines alone, do not see the part of the weights that is odd about the origin.
        column = self._moments.copy() if basis.has_both_phases else self._moments.real.copy()
        column[0] = column[0].real + relative_ridge * self.largest_eigenvalue * basis.length
        try:
            solve = toeplitz_solver(column)
        except np.linalg.LinAlgError:
            return self.inverse(100 * relative_ridge)

        def solve_for_coefficients(right: Array) -> Array:
            sums = basis.amplitudes(right) * basis.length**2
            sums[1:] /= 2
            return basis.inner_products(solve(np.concatenate([sums[:0:-1].conj(), sums]))[basis.terms - 1 :])

        return Solver(solve_for_coefficients)


def filter_solver(basis: TrigonometricBasis, weights: Array, gains: Array) -> Solver:
    """Return a solver of (I - H + H^1/2 G H^1/2) a = right, where H is the gains and the weights have a mean of 1.

    The coefficients are H^1/2 a. Without gaps or weights G is the identity, and so is this matrix.
    """
    gram = Gram(basis, weights)
    root_gains = np.sqrt(gains)
    if basis.is_regular:  # The two end samples alone keep G from being the identity, so a few steps are exact.
        ridge = 0.0
        tolerance = 1e-14
    elif len(basis) <= solvers.MAX_DENSE_UNKNOWNS:
        penalty = np.maximum(1 - gains, _DENSE_RIDGE)
        return cholesky_solver(root_gains[:, None] * gram.dense() * root_gains + np.diag(penalty))
    elif (gains == 1).all() and not basis.reaches_nyquist:
        return gram.inverse(_TOLERANCE)
    else:
        ridge = _ITERATIVE_RIDGE
        tolerance = _TOLERANCE
    penalty = np.maximum(1 - gains, ridge)
    return ConjugateGradients(
        lambda a: penalty * a + root_gains * (gram @ (root_gains * a)), _MAX_ITERATIONS, tolerance
    )
