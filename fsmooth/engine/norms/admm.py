"""Large fits in the l1 or the maximum norm, by the alternating direction method of multipliers (ADMM).

This is over-relaxed ADMM (Boyd et al., 2011) in its one-vector, Douglas-Rachford form. A step costs one projection.
"""

import numpy as np

from fsmooth.arrays import Array, upper_median
from fsmooth.engine.norms.solution import Solution, lp_norm
from fsmooth.engine.norms.spaces import Space
from fsmooth.engine.transforms.gains import bisect

_RELAXATION = 1.7
_THRESHOLD_DECAY = 0.88
_DECAY_STEPS = 24
_MIN_STEPS = 8


def admm(space: Space, y: Array, weights: Array, p: float, iterations: int, tolerance: float) -> Solution:
    """Minimise the norm of weights (y - z), for p of 1 or infinity.

    The duality gap closes long after the objective has settled. So it stops when the last third of its steps has
    gained less than `tolerance`.
    """
    # Equal weights are kept as a scalar, which saves a pass over the data.
    weight = weights.astype(y.dtype) if weights.min() < weights.max() else y.dtype.type(weights[0])
    state = y - space.project(y)
    # The fewer samples there are for each unknown, the larger are the few residuals that the optimum leaves.
    redundancy = max(1 - space.unknowns / len(y), 0.01)
    threshold = _initial_threshold(state, weight, p)
    if p == 1:
        threshold = threshold / redundancy**0.5
    costs: list[float] = []
    best_residual = state
    best_cost = np.inf
    for step in range(iterations):
        dual = _project_onto_dual_ball(state, threshold * weight, p)
        state -= dual
        reflected = y - state
        reflected += dual
        residual = np.subtract(y, space.project(reflected), out=reflected)
        cost = lp_norm(residual * weight, p) if np.ndim(weight) else float(weight) * lp_norm(residual, p)
        if cost < best_cost:
            best_residual = residual
            best_cost = cost
        costs.append(best_cost)
        if step * redundancy >= _MIN_STEPS:
            recent_gain = costs[min(step - 5, 2 * step // 3)] - best_cost
            if recent_gain <= tolerance * best_cost and cost <= best_cost * (1 + 10 * tolerance):
                return Solution(y - best_residual, costs, True)
        if p == 1 and step < _DECAY_STEPS * redundancy:
            # A wide threshold finds the outliers, and a narrow one settles the rest.
            threshold *= _THRESHOLD_DECAY
            dual *= _THRESHOLD_DECAY
        state *= 1 - _RELAXATION
        state += dual
        state += _RELAXATION * residual
    return Solution(y - best_residual, costs, False)


def _initial_threshold(residual: Array, weight: Array, p: float) -> float:
    """Return the reciprocal of ADMM's penalty parameter, from the size of the least-squares residual."""
    magnitudes = np.abs(residual / np.max(weight))[:: len(residual) // 2**14 + 1]
    if p == 1:
        return max(2 * upper_median(magnitudes), 1.5 * float(magnitudes.mean()), 1e-12)
    return 0.1 * float(magnitudes.mean()) * len(residual) * float(np.max(weight))


def _project_onto_dual_ball(state: Array, radius: Array, p: float) -> Array:
    """Return the nearest point of the dual norm's ball: a box for p = 1, and an l1 ball for the maximum norm."""
    if p == 1:
        return np.clip(state, -radius, radius)
    magnitudes = np.abs(state)
    inverse_radius = 1 / radius

    def soft_thresholded(level: float) -> Array:
        return np.maximum(magnitudes - level * inverse_radius, 0)

    highest = float((magnitudes * radius).max())
    level = bisect(lambda level: float((soft_thresholded(level) * inverse_radius).sum()), 1, highest * 1e-9, highest)
    return np.sign(state) * soft_thresholded(level)
