"""Large fits in the l1 or the maximum norm, by the alternating direction method of multipliers (ADMM).

This is over-relaxed ADMM (Boyd et al., 2011) in its one-vector, Douglas-Rachford form. A step costs one projection.
"""

import numpy as np

from fsmooth.arrays import Array, upper_median
from fsmooth.engine.norms.solution import Certifier, Solution
from fsmooth.engine.norms.spaces import Space
from fsmooth.engine.transforms.gains import bisect

_RELAXATION = 1.7  # Cited: Boyd et al. suggest 1.5 to 1.8.
_THRESHOLD_DECAY = 0.88
_DECAY_STEPS = 12
_MIN_STEPS = 8
_SETTLED = 0.05
_REPAIRS = 2


def admm(space: Space, y: Array, p: float, iterations: int, tolerance: float, known: Array | None) -> Solution:
    """Minimise the norm of y - z over the `known` samples, for p of 1 or infinity.

    The duality gap closes long after the cost has settled, and takes a few projections to measure.
    So it is measured only once the last third of the steps has gained a small part of the tolerance.
    """
    state = y - space.project(y)
    # The fewer samples there are for each unknown, the larger are the few residuals that the optimum leaves.
    redundancy = max(1 - space.unknowns / len(y), 0.01)
    threshold = _initial_threshold(state, p)
    if p == 1:
        threshold = threshold / redundancy**0.5
    certifier = Certifier(space, p, tolerance, known)
    next_check = _MIN_STEPS / redundancy
    for step in range(iterations):
        dual = _project_onto_dual_ball(state, threshold, p)
        if known is not None:
            dual *= known
        state -= dual
        reflected = y - state
        reflected += dual
        residual = np.subtract(y, space.project(reflected), out=reflected)
        certifier.add_residual(residual)

        costs = certifier.costs
        has_settled = costs[2 * step // 3] - costs[-1] <= _SETTLED * tolerance * costs[-1]
        if (step >= next_check and has_settled) or step == iterations - 1:
            certifier.add_dual(dual / threshold, _REPAIRS)
            if certifier.is_satisfied:
                break
            next_check = step * np.clip(certifier.gap / tolerance, 1.2, 2)  # The gap falls about as 1 / step.
        if p == 1 and step < _DECAY_STEPS * redundancy:
            # A wide threshold finds the outliers, and a narrow one settles the rest.
            threshold *= _THRESHOLD_DECAY
            dual *= _THRESHOLD_DECAY
        state *= 1 - _RELAXATION
        state += dual
        state += _RELAXATION * residual
    return certifier.solution(y)


def _initial_threshold(residual: Array, p: float) -> float:
    """Return the reciprocal of ADMM's penalty parameter, from the size of the least-squares residual."""
    magnitudes = np.abs(residual[:: len(residual) // 2**14 + 1])
    if p == 1:
        return max(2 * upper_median(magnitudes), 1.5 * float(magnitudes.mean()), 1e-12)
    return max(0.1 * float(magnitudes.mean()) * len(residual), 1e-12)


def _project_onto_dual_ball(state: Array, radius: float, p: float) -> Array:
    """Return the nearest point of the dual norm's ball: a box for p = 1, and an l1 ball for the maximum norm."""
    if p == 1:
        return np.clip(state, -radius, radius)
    magnitudes = np.abs(state)

    def soft_thresholded(level: float) -> Array:
        return np.maximum(magnitudes - level, 0)

    highest = float(magnitudes.max())
    level = bisect(lambda level: float(soft_thresholded(level).sum()), radius, highest * 1e-9, highest)
    return np.sign(state) * soft_thresholded(level)
