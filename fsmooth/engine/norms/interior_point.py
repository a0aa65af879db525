"""Exact fits in the l1 and the maximum norm, by the primal-dual predictor-corrector method of Mehrotra (1992).

Each sample has two inequality constraints. They are kept as the two rows of an array.
"""

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.norms.solution import Certifier, Solution
from fsmooth.engine.norms.spaces import Space

_STEP_FRACTION = 0.9995  # Of the way to the boundary of the feasible set.
_WORTH_CERTIFYING = 0.1  # These two are fractions of the tolerance.
_ONLY_ROUNDING = 1e-4
_REPAIRS = 6
_SIGNS = np.array([[-1.0], [1.0]])


def _step_length(values: Array, steps: Array) -> float:
    """Return how far the values can move along `steps` and stay positive, up to 1."""
    return _STEP_FRACTION / max(-float((steps / values).min()), _STEP_FRACTION)


def least_absolute(space: Space, y: Array, iterations: int, tolerance: float) -> Solution:
    """Minimise sum |y - z|. The dual problem maximises y'd subject to A'd = 0 and |d| <= 1.

    Row 0 belongs to the residual's positive part and the dual's upper bound, and row 1 to their opposites.
    """
    residual = y - space.project(y)
    parts = np.stack([np.maximum(residual, 0), np.maximum(-residual, 0)]) + np.abs(residual).mean()
    slacks = np.ones(parts.shape)
    dual = np.zeros(len(y))
    certifier = Certifier(space, 1, tolerance)
    for _ in range(iterations):
        ratios = parts / slacks
        newton_weights = 1 / (ratios[0] + ratios[1])
        solve = space.solver(newton_weights)
        target = -parts
        for is_predictor in (True, False):
            net_target = target[0] - target[1]
            fit_step = space.synthesise(solve(space.analyse(dual - newton_weights * net_target)))
            slack_step = _SIGNS * (-newton_weights * (fit_step + net_target))
            part_step = target - ratios * slack_step
            primal_length = _step_length(parts, part_step)
            dual_length = _step_length(slacks, slack_step)
            if is_predictor:
                gap = np.vdot(parts, slacks)
                predicted_gap = np.vdot(parts + primal_length * part_step, slacks + dual_length * slack_step)
                centring = gap * (predicted_gap / gap) ** 3 / parts.size
                target = (centring - part_step * slack_step) / slacks - parts
        parts += primal_length * part_step
        slacks += dual_length * slack_step
        residual = residual - primal_length * fit_step
        dual = (slacks[1] - slacks[0]) / 2
        if _has_finished(certifier, residual, dual, np.vdot(parts, slacks)):
            break
    else:
        certifier.add_dual(dual)
    return certifier.solution(y)


def least_maximum(space: Space, y: Array, iterations: int, tolerance: float) -> Solution:
    """Minimise the bound t subject to |y - z| <= t. Row 0 is the constraint from above, and row 1 from below.

    The bound is one more unknown, which is eliminated from each Newton system by its Schur complement.
    """
    residual = y - space.project(y)
    slacks = 1.5 * np.abs(residual).max() + _SIGNS * residual
    duals = np.full(slacks.shape, 0.5 / len(y))
    certifier = Certifier(space, np.inf, tolerance)
    for _ in range(iterations):
        ratios = duals / slacks
        solve = space.solver(ratios[0] + ratios[1])
        border = space.analyse(ratios[0] - ratios[1])
        solved_border = solve(border)
        schur_complement = float(ratios.sum() - border @ solved_border)
        target = np.zeros_like(duals)
        for is_predictor in (True, False):
            at_fixed_bound = solve(space.analyse(target[0] - target[1]))
            bound_step = (target.sum() - 1 - border @ at_fixed_bound) / max(schur_complement, TINY)
            fit_step = space.synthesise(at_fixed_bound - bound_step * solved_border)
            slack_step = bound_step - _SIGNS * fit_step
            dual_step = target - duals - ratios * slack_step
            primal_length = _step_length(slacks, slack_step)
            dual_length = _step_length(duals, dual_step)
            if is_predictor:
                gap = np.vdot(duals, slacks)
                predicted_gap = np.vdot(slacks + primal_length * slack_step, duals + dual_length * dual_step)
                centring = gap * (predicted_gap / gap) ** 3 / duals.size
                target = (centring - slack_step * dual_step) / slacks
        slacks += primal_length * slack_step
        duals += dual_length * dual_step
        residual = residual - primal_length * fit_step
        if _has_finished(certifier, residual, duals[0] - duals[1], np.vdot(duals, slacks)):
            break
    else:
        certifier.add_dual(duals[0] - duals[1])
    return certifier.solution(y)


def _has_finished(certifier: Certifier, residual: Array, dual: Array, complementarity: float) -> bool:
    """The complementarity would be the duality gap if there were no rounding. It says when to measure the real one."""
    certifier.add_residual(residual)
    remaining = complementarity / max(certifier.tolerance * certifier.costs[-1], TINY)
    if remaining < _WORTH_CERTIFYING:
        certifier.add_dual(dual)
        if not certifier.is_satisfied:
            certifier.add_dual(dual, _REPAIRS)
    return certifier.is_satisfied or remaining < _ONLY_ROUNDING
