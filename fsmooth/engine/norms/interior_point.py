"""Exact fits in the l1 and the maximum norm, by Mehrotra's primal-dual interior-point method."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.norms.series_spaces import Space


class Solution(NamedTuple):
    """`costs` holds the objective after each iteration."""

    values: Array
    costs: list[float]
    converged: bool


def _longest_step(values: Array, changes: Array) -> float:
    """How far along `changes` the values stay positive, at most 1."""
    return 0.9995 / max(-float((changes / values).min()), 0.9995)


def least_absolute(space: Space, y: Array, scale: Array, iterations: int, tolerance: float) -> Solution:
    """Minimise sum scale |y - z|. The dual maximises y'd over A'd = 0 and |d| <= scale."""
    residual = y - space.project(y)
    margin = float(np.abs(residual).mean())
    # Row 0 belongs to the residual's positive part and the dual's upper bound; row 1 to their opposites.
    parts = np.stack([np.maximum(residual, 0), np.maximum(-residual, 0)]) + margin
    slacks = np.stack([scale, scale])
    sign = np.array([[-1.0], [1.0]])
    costs: list[float] = []
    for _ in range(iterations):
        ratios, dual = parts / slacks, (slacks[1] - slacks[0]) / 2
        weights = 1 / (ratios[0] + ratios[1])
        solve = space.solver(weights)
        target = -parts
        for correcting in (False, True):
            pull = target[0] - target[1]
            shift = space.synthesise(solve(space.analyse(dual - weights * pull)))
            slack_step = sign * (-weights * (shift + pull))
            part_step = target - ratios * slack_step
            primal, dual_length = _longest_step(parts, part_step), _longest_step(slacks, slack_step)
            if not correcting:
                gap = np.vdot(parts, slacks)
                hoped = np.vdot(parts + primal * part_step, slacks + dual_length * slack_step)
                target = (gap * (hoped / gap) ** 3 / parts.size - part_step * slack_step) / slacks - parts
        parts += primal * part_step
        slacks += dual_length * slack_step
        residual -= primal * shift
        costs.append(float(scale @ np.abs(residual)))
        if np.vdot(parts, slacks) <= tolerance * max(costs[-1], 1e-7 * margin * len(y)):
            return Solution(y - residual, costs, True)
    return Solution(y - residual, costs, False)


def least_maximum(space: Space, y: Array, scale: Array, iterations: int, tolerance: float) -> Solution:
    """Minimise the bound t on scale |y - z|. Row 0 is the constraint from above, row 1 from below."""
    residual, reach = y - space.project(y), 1 / scale
    sign = np.array([[-1.0], [1.0]])
    start = 1.5 * float(np.abs(scale * residual).max())
    slacks = start * reach + sign * residual
    duals = np.full(slacks.shape, 0.5 / reach.sum())
    costs: list[float] = []
    for _ in range(iterations):
        ratios = duals / slacks
        solve = space.solver(ratios[0] + ratios[1])
        border = space.analyse(reach * (ratios[0] - ratios[1]))
        through = solve(border)
        pivot = float(reach**2 @ (ratios[0] + ratios[1]) - border @ through)
        target = np.zeros_like(duals)
        for correcting in (False, True):
            free = solve(space.analyse(target[0] - target[1]))
            rise = (reach @ (target[0] + target[1]) - 1 - border @ free) / max(pivot, 1e-300)
            shift = space.synthesise(free - rise * through)
            slack_step = rise * reach - sign * shift
            dual_step = target - duals - ratios * slack_step
            primal, dual_length = _longest_step(slacks, slack_step), _longest_step(duals, dual_step)
            if not correcting:
                gap = np.vdot(duals, slacks)
                hoped = np.vdot(slacks + primal * slack_step, duals + dual_length * dual_step)
                target = (gap * (hoped / gap) ** 3 / duals.size - slack_step * dual_step) / slacks
        slacks += primal * slack_step
        duals += dual_length * dual_step
        residual -= primal * shift
        costs.append(float(np.abs(scale * residual).max()))
        if np.vdot(duals, slacks) <= tolerance * max(costs[-1], 1e-7 * start):
            return Solution(y - residual, costs, True)
    return Solution(y - residual, costs, False)
