"""Pick the solver for an lp fit. The two for smooth norms are here: reweighted least squares and Newton's method."""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear import solvers
from fsmooth.engine.linear.normal_equations import MAX_QUICK_UNKNOWNS
from fsmooth.engine.norms.admm import admm
from fsmooth.engine.norms.interior_point import least_absolute, least_maximum
from fsmooth.engine.norms.solution import Certifier, Solution, lp_norm
from fsmooth.engine.norms.spaces import Space, WeightedSpace

SHORT_SERIES = 2**14
"""Up to this many samples, a fit is exact unless another tolerance is given."""
ROUGH_TOLERANCE = 0.01
"""ADMM certifies this much in about 40 steps. Its cost is then about twenty times nearer the optimum than that."""
_FINE_TOLERANCE = 1e-6
_MIN_FIRST_ORDER_TOLERANCE = 1e-3  # ADMM and IRLS certify this much in a few hundred steps, and little more later.
_IRLS_SETTLED = 1e-6
_IRLS_REPAIRS = 10

# Measured: with lighter samples than these, rounding keeps the duality gap from closing.
_LEAST_DENSE_WEIGHT = 2e-5
_LEAST_TOEPLITZ_WEIGHT = 1e-3
_LEAST_FIRST_ORDER_WEIGHT = 1e-2


def minimise(
    space: Space,
    y: Array,
    weights: Array | None,
    p: float,
    solver: str,
    iterations: int | None,
    tolerance: float | None,
) -> tuple[Solution, str]:
    """Minimise the lp norm of weights (y - z) over z in the space. Return the solution, and the algorithm's name.

    The weights must be positive. In a space with no direct solver, the least of them count as 0, and the others as 1.
    """
    algorithm = _algorithm(space.unknowns, space.has_direct_solver, len(y), p, solver, tolerance)
    known = None
    if weights is not None and algorithm == "admm" and not space.has_direct_solver:
        known = weights > weights.min()
        weights = None
    if weights is not None:
        space = WeightedSpace(space, weights)
        y = weights * y

    values = space.project(y)
    scale = float(np.abs(y - values).max())
    if scale <= 1e-13 * np.abs(y).max():
        algorithm = "least-squares"
        solution = Solution(values, [lp_norm(y - values, p)], 0.0, tolerance or _FINE_TOLERANCE)
    else:
        solution = _run(algorithm, space, y / y.dtype.type(scale), p, iterations, tolerance, known)
        solution = solution._replace(values=solution.values * scale, costs=[cost * scale for cost in solution.costs])
    if weights is not None:
        solution = solution._replace(values=solution.values / weights)
    return solution, algorithm


def least_weight(unknowns: int, count: int, p: float, solver: str, tolerance: float | None) -> float:
    """Return the least relative weight of a sample that the solver of this fit of a series copes with."""
    if _algorithm(unknowns, True, count, p, solver, tolerance) == "admm":
        return _LEAST_FIRST_ORDER_WEIGHT
    return _LEAST_DENSE_WEIGHT if unknowns <= MAX_QUICK_UNKNOWNS else _LEAST_TOEPLITZ_WEIGHT


def _algorithm(unknowns: int, is_direct: bool, count: int, p: float, solver: str, tolerance: float | None) -> str:
    if solver == "mm":
        return "mm"
    if 1 < p < np.inf:
        return "newton"
    if tolerance is None:
        is_exact = count <= SHORT_SERIES or unknowns <= solvers.MAX_DENSE_UNKNOWNS
    else:
        is_exact = tolerance < _MIN_FIRST_ORDER_TOLERANCE
    return "interior-point" if is_direct and (is_exact or p == np.inf) else "admm"


def _run(
    algorithm: str,
    space: Space,
    y: Array,
    p: float,
    iterations: int | None,
    tolerance: float | None,
    known: Array | None,
) -> Solution:
    if algorithm == "admm":
        default = _MIN_FIRST_ORDER_TOLERANCE if len(y) <= SHORT_SERIES else ROUGH_TOLERANCE
        return admm(space, y, p, iterations or (5000 if len(y) <= SHORT_SERIES else 500), tolerance or default, known)
    y = y.astype(float, copy=False)
    if algorithm == "mm":
        settled = tolerance or (0 if iterations else _IRLS_SETTLED)
        return _irls(space, y, p, iterations or 50, settled)
    if algorithm == "newton":
        return _newton(space, y, p, iterations or 200, tolerance or 1e-8)
    solve = least_absolute if p == 1 else least_maximum
    return solve(space, y, iterations or 80, tolerance or _FINE_TOLERANCE)


def _irls(space: Space, y: Array, p: float, iterations: int, settled: float) -> Solution:
    """Run iteratively reweighted least squares (IRLS), with weights |residual|^(p - 2), for p up to 2.

    This is the majorisation-minimisation (MM) of Roonizi. The first iteration is least squares.
    It stops when a step changes the cost by less than the fraction `settled`.
    """
    residual = y
    weights = np.ones(len(y))
    relative_floor = 1e-8 if space.has_direct_solver else 1e-3
    certifier = Certifier(space, p, max(settled, ROUGH_TOLERANCE))
    for _ in range(iterations):
        residual = residual - space.synthesise(space.solver(weights)(space.analyse(weights * residual)))
        dual = weights * residual
        certifier.add_residual(residual)
        costs = certifier.costs
        if len(costs) > 1 and costs[-2] - costs[-1] < settled * costs[-1]:
            break
        errors = np.abs(residual)
        weights = np.maximum(errors, relative_floor * errors.mean() + 1e-30) ** (p - 2)
    certifier.add_dual(dual, _IRLS_REPAIRS)
    return certifier.solution(y)


def _newton(space: Space, y: Array, p: float, iterations: int, tolerance: float) -> Solution:
    """Run Newton's method with a line search, on sum (error² + epsilon²)^(q/2).

    It uses continuation: for a high p, the power q rises to p; for p under 2, epsilon shrinks towards 0.
    """
    residual = y - space.project(y)
    certifier = Certifier(space, p, tolerance)
    q = min(p, 4.0)
    epsilon = 0.1 if p < 2 else 0.0
    min_epsilon = 1e-12 if p < 2 else 0.0
    min_decrement = 1e-2 if p > 2 else 0.0
    for _ in range(iterations):
        scale = float(np.abs(residual).max())
        errors = residual / scale
        squares = errors**2 + epsilon**2 + 1e-60
        gradient = errors * squares ** (q / 2 - 1)
        curvature = squares ** (q / 2 - 1) * (1 + (q - 2) * errors**2 / squares)
        curvature += 1e-13 * curvature.max()
        step = space.synthesise(space.solver(curvature)(space.analyse(gradient)))
        residual = residual - _line_search(errors, step, q, epsilon) * scale * step
        certifier.add_residual(residual)
        certifier.add_dual(gradient - curvature * step)
        if certifier.is_satisfied:
            break
        if gradient @ step <= max(epsilon, min_decrement) * (gradient @ errors):
            q = min(2 * q, p)
            epsilon = max(epsilon / 4, min_epsilon)
    return certifier.solution(y)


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
