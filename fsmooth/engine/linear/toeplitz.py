"""Invert a Hermitian positive definite Toeplitz matrix of order n, in O(n log² n) operations.

The first column of the inverse is the linear predictor a of the matrix's first column, divided by its error e.
The generalised Schur algorithm (Ammar and Gragg, 1988) finds it by divide and conquer.
The Gohberg-Semencul formula then gives the whole inverse:

    T^-1 = (L(a) L(a)* - L(b) L(b)*) / e,        b = (0, conj a[n-1], ..., conj a[1]).

L(v) is the lower triangular Toeplitz matrix whose first column is v, so each product is a convolution.
"""

from collections.abc import Callable

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.transforms.fourier import fast_length

_DIRECT_STEPS = 96  # Measured: up to this many steps, the plain recursion is faster than two halves and their FFTs.


def toeplitz_solver(column: Array) -> Callable[[Array], Array]:
    """Return a solver for the matrix with this first column. Raise `LinAlgError` if it is not positive definite.

    >>> toeplitz_solver(np.array([2.0, 1.0]))(np.array([3.0, 3.0])).real.round(9)
    array([1., 1.])
    """
    size = len(column)
    column = column.astype(complex)
    transfer = _schur(np.array([column[1:], column[:-1]]))
    predictor = transfer[0, 0].copy()
    predictor[1:] += transfer[0, 1, :-1]
    error = float((column.conj() @ predictor).real)
    length = fast_length(2 * size - 1)
    spectra = np.fft.fft([predictor, np.append(0, predictor[:0:-1].conj())], length)
    conjugates = spectra.conj()
    spectra *= np.array([[1 / error], [-1 / error]])

    def solve(right: Array) -> Array:
        correlations = np.fft.ifft(conjugates * np.fft.fft(right, length))[:, :size]
        return np.fft.ifft((spectra * np.fft.fft(correlations, length)).sum(axis=0))[:size]

    return solve


def _schur(generator: Array) -> Array:
    """Take one Schur step for each column of `generator`. Its rows are the forward and the backward residuals.

    With g the reflection coefficient, a step multiplies the two rows by the matrix [[1, g], [z conj(g), z]].
    Return the product of those matrices, as [row, column, power of z].
    """
    steps = generator.shape[1]
    if steps <= _DIRECT_STEPS:
        return _schur_directly(generator)
    half = steps // 2
    length = fast_length(steps + 1)
    first = np.fft.fft(_schur(generator[:, :half]), length)
    advanced = np.fft.ifft((first * np.fft.fft(generator, length)).sum(axis=1))
    second = np.fft.fft(_schur(advanced[:, half:steps]), length)
    return np.fft.ifft(second[:, :1] * first[0] + second[:, 1:] * first[1])[..., : steps + 1]


def _schur_directly(generator: Array) -> Array:
    """Each row holds three polynomials, interleaved: its two entries of the product, and its residual."""
    steps = generator.shape[1]
    width = 3 * (steps + 1)
    upper = np.zeros(width, complex)
    upper[0] = 1
    upper[2:-3:3] = generator[0]
    # The lower row is a window that slides back along this buffer, which multiplies it by z.
    buffer = np.zeros(3 * steps + width, complex)
    buffer[3 * steps + 1] = 1
    buffer[3 * steps + 2 : -3 : 3] = generator[1]
    for step in range(steps):
        start = 3 * (steps - step)
        lower = buffer[start : start + width]
        reflection = -upper.item(3 * step + 2) / lower.item(3 * step + 2)
        if not abs(reflection) < 1:
            raise np.linalg.LinAlgError("the Toeplitz matrix is not positive definite")
        change = reflection * lower
        lower += reflection.conjugate() * upper
        upper += change
    return np.array([upper, buffer[:width]]).reshape(2, -1, 3)[..., :2].transpose(0, 2, 1)
