"""Solve symmetric positive definite systems: directly while they are small, and iteratively past that."""

from collections.abc import Callable

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear.lapack import lapack

MAX_DENSE_UNKNOWNS = 1200
"""Up to this size a Gram matrix is factorised. Past it, solvers iterate on transforms."""

_RELATIVE_RIDGES = (0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6)


def cholesky_solver(matrix: Array) -> Callable[[Array], Array]:
    """Factorise a matrix, and return its solver. A small ridge is added if rounding has made it indefinite."""
    for ridge in _RELATIVE_RIDGES:
        shifted = matrix
        if ridge:
            shifted = matrix + np.diag(np.full(len(matrix), ridge * matrix.diagonal().max()))
        lower, failed = lapack().dpotrf(shifted.T, lower=True, clean=False)
        if not failed:
            return lambda right: lapack().dpotrs(lower, right, lower=True)[0]
    raise np.linalg.LinAlgError("the Gram matrix is not positive definite")


def conjugate_gradients(
    apply: Callable[[Array], Array], right: Array, max_iterations: int, tolerance: float
) -> tuple[Array, bool]:
    """Solve `apply(x) = right` by conjugate gradients. Return x, and whether it converged.

    `tolerance` is on the norm of the residual, relative to that of `right`. SciPy's version is slow to import.
    """
    solution = np.zeros_like(right)
    residual = right.copy()
    direction = right.copy()
    initial_error = float(residual @ direction)
    error = initial_error
    for _ in range(max_iterations):
        if error <= tolerance**2 * initial_error:
            return solution, True
        image = apply(direction)
        step = error / float(direction @ image)
        solution += step * direction
        residual -= step * image
        previous_error = error
        error = float(residual @ residual)
        direction = residual + error / previous_error * direction
    return solution, error <= 1e-10 * initial_error
