"""Solve symmetric positive definite systems: directly while they are small, and iteratively past that."""

from collections.abc import Callable

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear.lapack import lapack

MAX_DENSE_UNKNOWNS = 1200
"""Up to this size a Gram matrix is formed and factorised."""

LinearMap = Callable[[Array], Array]

_RELATIVE_RIDGES = (0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6)


class Solver:
    """Maps the right side of a linear system onto its solution."""

    def __init__(self, solve: LinearMap, inner: "Solver | None" = None) -> None:
        """`inner` is a solver that `solve` calls."""
        self._solve = solve
        self._inner = inner

    @property
    def converged(self) -> bool:
        """Whether every solve so far has converged."""
        return self._inner is None or self._inner.converged

    def __call__(self, right: Array) -> Array:
        return self._solve(right)


def cholesky_solver(matrix: Array) -> Solver:
    """Factorise a matrix, and return its solver. A small ridge is added if rounding has made it indefinite."""
    for ridge in _RELATIVE_RIDGES:
        shifted = matrix
        if ridge:
            shifted = matrix + np.diag(np.full(len(matrix), ridge * matrix.diagonal().max()))
        lower, failed = lapack().dpotrf(shifted.T, lower=True, clean=False)
        if not failed:
            break
    else:
        raise np.linalg.LinAlgError("the Gram matrix is not positive definite")
    return Solver(lambda right: lapack().dpotrs(lower, right, lower=True)[0])


class ConjugateGradients(Solver):
    """Solves `apply(x) = right` by the method of conjugate gradients. SciPy's version is slow to import.

    `tolerance` is on the norm of the preconditioned residual, relative to that of `right`.
    """

    def __init__(
        self, apply: LinearMap, max_iterations: int, tolerance: float, precondition: LinearMap = np.copy
    ) -> None:
        self._apply = apply
        self._max_iterations = max_iterations
        self._tolerance = tolerance
        self._precondition = precondition
        self._has_failed = False

    @property
    def converged(self) -> bool:
        return not self._has_failed

    def __call__(self, right: Array) -> Array:
        solution = np.zeros_like(right)
        residual = right.copy()
        direction = self._precondition(residual)
        error = float(residual @ direction)
        target = self._tolerance**2 * error
        for _ in range(self._max_iterations):
            if error <= target:
                break
            image = self._apply(direction)
            step = error / float(direction @ image)
            solution += step * direction
            residual -= step * image
            preconditioned = self._precondition(residual)
            previous_error = error
            error = float(residual @ preconditioned)
            direction = preconditioned + error / previous_error * direction
        self._has_failed |= not error <= target
        return solution
