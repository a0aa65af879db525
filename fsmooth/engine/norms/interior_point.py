"""Exact fits in the l1 and the maximum norm, by the primal-dual predictor-corrector method of Mehrotra (1992).

Each sample has two inequality constraints. They are kept as the two rows of an array.
"""

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.norms.solution import Solution
from fsmooth.engine.norms.spaces import Space

_STEP_FRACTION = 0.9995  # Of the way to the boundary of the feasible set.
_SIGNS = np.array([[-1.0], [1.0]])


def _step_length(values: Array, steps: Array) -> float:
    """Return how far the values can move along `steps` and stay positive, up to 1."""
    return _STEP_FRACTION / max(-float((steps / values).min()), _STEP_FRACTION)


def least_absolute(space: Space, y: Array, weights: Array, iterations: int, tolerance: float) -> Solution:
    """Minimise sum weights |y - z|. The dual problem maximises y'd subject to A'd = 0 and |d| <= weights.

    Row 0 belongs to the residual's positive part and the dual's upper bound, and row 1 to their opposites.
    """
    residual = y - space.project(y)
    margin = float(np.abs(residual).mean())
    parts = np.stack([np.maximum(residual, 0), np.maximum(-residual, 0)]) + margin
    slacks = np.stack([weights, weights])
    costs: list[float] = []
    for _ in range(iterations):
        ratios = parts / slacks
        dual = (slacks[1] - slacks[0]) / 2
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
        residual -= primal_length * fit_step
        costs.append(float(weights @ np.abs(residual)))
        if np.vdot(parts, slacks) <= tolerance * max(costs[-1], 1e-7 * margin * len(y)):
            return Solution(y - residual, costs, True)
    return Solution(y - residual, costs, False)


def least_maximum(space: Space, y: Array, weights: Array, iterations: int, tolerance: float) -> Solution:
    """Minimise the bound t subject to weights |y - z| <= t. Row 0 is the constraint from above, and row 1 from below.

    The bound is one more unknown, which is eliminated from each Newton system by its Schur complement.
    """
    residual = y - space.project(y)
    inverse_weights = 1 / weights
    initial_bound = 1.5 * float(np.abs(weights * residual).max())
    slacks = initial_bound * inverse_weights + _SIGNS * residual
    duals = np.full(slacks.shape, 0.5 / inverse_weights.sum())
    costs: list[float] = []
    for _ in range(iterations):
        ratios = duals / slacks
        solve = space.solver(ratios[0] + ratios[1])
        border = space.analyse(inverse_weights * (ratios[0] - ratios[1]))
        solved_border = solve(border)
        schur_complement = float(inverse_weights**2 @ (ratios[0] + ratios[1]) - border @ solved_border)
        target = np.zeros_like(duals)
        for is_predictor in (True, False):
            at_fixed_bound = solve(space.analyse(target[0] - target[1]))
            bound_step = inverse_weights @ (target[0] + target[1]) - 1 - border @ at_fixed_bound
            bound_step = bound_step / max(schur_complement, TINY)
            fit_step = space.synthesise(at_fixed_bound - bound_step * solved_border)
            slack_step = bound_step * inverse_weights - _SIGNS * fit_step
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
        residual -= primal_length * fit_step
        costs.append(float(np.abs(weights * residual).max()))
        if np.vdot(duals, slacks) <= tolerance * max(costs[-1], 1e-7 * initial_bound):
            return Solution(y - residual, costs, True)
    return Solution(y - residual, costs, False)
