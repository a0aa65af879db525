"""Pick the solver for an lp fit. The two for smooth norms are here: reweighted least squares and Newton's method."""

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.norms.admm import admm
from fsmooth.engine.norms.interior_point import least_absolute, least_maximum
from fsmooth.engine.norms.solution import Solution, lp_norm
from fsmooth.engine.norms.spaces import Space

_IRLS_TOLERANCE = 1e-6
_LONG_SERIES = 2**14


def minimise(
    space: Space, y: Array, weights: Array, p: float, solver: str, iterations: int | None, tolerance: float | None
) -> tuple[Solution, str]:
    """Minimise the lp norm of weights (y - z) over z in the space. Return the solution, and the algorithm's name."""
    least_squares = space.project(y)
    scale = float(np.abs(y - least_squares).max())
    if scale <= 1e-13 * np.abs(y).max():
        return Solution(least_squares, [lp_norm(weights * (y - least_squares), p)], True), "least-squares"
    y = y / y.dtype.type(scale)
    if solver == "mm":
        algorithm = "mm"
        default_tolerance = 0 if iterations else _IRLS_TOLERANCE
        solution = _irls(space, y, weights, p, iterations or 50, tolerance or default_tolerance)
    elif 1 < p < np.inf:
        algorithm = "newton"
        solution = _newton(space, y, weights, p, iterations or 200, tolerance or 1e-8)
    elif space.is_dense:
        algorithm = "interior-point"
        solve = least_absolute if p == 1 else least_maximum
        solution = solve(space, y.astype(float), weights, iterations or 80, tolerance or 1e-7)
    elif len(y) <= _LONG_SERIES:
        algorithm = "admm"
        solution = admm(space, y, weights, p, iterations or 5000, tolerance or 1e-5)
    else:
        algorithm = "admm"
        solution = admm(space, y, weights, p, iterations or 500, tolerance or 5e-4)
    costs = [cost * scale for cost in solution.costs]
    return Solution(solution.values * scale, costs, solution.converged), algorithm


def _irls(space: Space, y: Array, weights: Array, p: float, iterations: int, tolerance: float) -> Solution:
    """Run iteratively reweighted least squares (IRLS), with weights |residual|^(p - 2), for p up to 2.

    This is the majorisation-minimisation (MM) of Roonizi. The first iteration is least squares.
    """
    z = np.zeros(len(y))
    irls_weights = weights**2
    relative_floor = 1e-8 if space.is_dense else 1e-3
    costs: list[float] = []

    def has_settled(tolerance: float) -> bool:
        return len(costs) > 1 and abs(costs[-2] - costs[-1]) < tolerance * costs[-1]

    for _ in range(iterations):
        z = z + space.synthesise(space.solver(irls_weights)(space.analyse(irls_weights * (y - z))))
        errors = np.abs(weights * (y - z))
        costs.append(lp_norm(errors, p))
        if has_settled(tolerance):
            break
        floor = relative_floor * errors.mean() + 1e-30
        irls_weights = weights**2 * np.maximum(errors, floor) ** (p - 2)
    return Solution(z, costs, has_settled(tolerance or _IRLS_TOLERANCE) or p == 2)


def _newton(space: Space, y: Array, weights: Array, p: float, iterations: int, tolerance: float) -> Solution:
    """Run Newton's method with a line search, on sum (error² + epsilon²)^(q/2).

    It uses continuation: for a high p, the power q rises to p; for p under 2, epsilon shrinks towards 0.
    """
    residual = (y - space.project(y)).astype(float)
    costs: list[float] = []
    q = min(p, 4.0)
    epsilon = 0.1 if p < 2 else 0.0
    min_epsilon = 1e-12 if p < 2 else 0.0
    min_decrement = 1e-2 if p > 2 else 0.0
    for _ in range(iterations):
        scale = float(np.abs(weights * residual).max())
        errors = weights * residual / scale
        squares = errors**2 + epsilon**2 + 1e-60
        gradient = errors * squares ** (q / 2 - 1)
        curvature = squares ** (q / 2 - 1) * (1 + (q - 2) * errors**2 / squares)
        curvature += 1e-13 * curvature.max()
        step = weights * space.synthesise(space.solver(weights**2 * curvature)(space.analyse(weights * gradient)))
        length = _line_search(errors, step, q, epsilon)
        residual -= length * scale * step / np.maximum(weights, TINY)
        costs.append(lp_norm(weights * residual, p))
        # This vector is orthogonal to the space, so Hölder's inequality gives a lower bound on the optimum.
        dual = gradient - curvature * step
        lower_bound = scale * float(dual @ errors) / max(lp_norm(dual, p / (p - 1)), TINY)
        if costs[-1] - lower_bound <= tolerance * costs[-1]:
            return Solution(y - residual, costs, True)
        if gradient @ step <= max(epsilon, min_decrement) * (gradient @ errors):
            q = min(2 * q, p)
            epsilon = max(epsilon / 4, min_epsilon)
    return Solution(y - residual, costs, False)


def _line_search(errors: Array, step: Array, p: float, epsilon: float) -> float:
    """Halve, and then double, the step's length for as long as the cost falls."""

    def cost(length: float) -> float:
        return lp_norm(np.hypot(errors - length * step, epsilon), p)

    length = 1.0
    best_cost = cost(length)
    for factor in (0.5, 2.0):
        while 1e-12 < length < 1e3 and (trial_cost := cost(length * factor)) < best_cost:
            length *= factor
            best_cost = trial_cost
    return length
