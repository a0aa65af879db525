"""Fit a space to data in any norm from 1 to infinity."""

import numpy as np

from fsmooth.arrays import Array, median
from fsmooth.engine.norms.interior_point import Solution, least_absolute, least_maximum
from fsmooth.engine.norms.series_spaces import Space
from fsmooth.engine.transforms.gains import bisect


def minimise(
    space: Space, y: Array, scale: Array, norm: float, solver: str, iterations: int | None, tolerance: float | None
) -> tuple[Solution, str]:
    """Minimise the norm of `scale * (y - z)`; also name the solver used. Costs are norms, not their powers."""
    start = space.project(y)
    size = float(np.abs(y - start).max())
    if size <= 1e-13 * np.abs(y).max():
        return Solution(start, [_norm(scale * (y - start), norm)], True), "least-squares"
    y = y / y.dtype.type(size)
    if solver == "mm":
        name, found = "mm", _majorise(space, y, scale, norm, iterations or 50, tolerance or (0 if iterations else 1e-6))
    elif 1 < norm < np.inf:
        name, found = "newton", _newton(space, y, scale, norm, iterations or 200, tolerance or 1e-8)
    elif space.dense:
        exact = least_absolute if norm == 1 else least_maximum
        name, found = "interior-point", exact(space, y.astype(float), scale, iterations or 80, tolerance or 1e-7)
    else:
        modest = len(y) <= 2**14
        name, found = (
            "admm",
            _split(
                space, y, scale, norm, iterations or (5000 if modest else 500), tolerance or (1e-5 if modest else 5e-4)
            ),
        )
    return Solution(found.values * size, [cost * size for cost in found.costs], found.converged), name


def _norm(values: Array, power: float) -> float:
    sizes = np.abs(values)
    if power == 1:
        return float(sizes.sum())
    largest = float(sizes.max())
    return (
        largest
        if power == np.inf or not largest
        else largest * float(((sizes / largest) ** power).sum()) ** (1 / power)
    )


def _majorise(space: Space, y: Array, scale: Array, power: float, iterations: int, tolerance: float) -> Solution:
    """Roonizi's reweighting, for powers up to 2. The first iteration is least squares."""
    z, weights = np.zeros(len(y)), scale**2
    costs: list[float] = []
    for _ in range(iterations):
        z = z + space.synthesise(space.solver(weights)(space.analyse(weights * (y - z))))
        errors = np.abs(scale * (y - z))
        costs.append(_norm(errors, power))
        if len(costs) > 1 and abs(costs[-2] - costs[-1]) < tolerance * costs[-1]:
            break
        floor = (1e-8 if space.dense else 1e-3) * errors.mean() + 1e-30
        weights = scale**2 * np.maximum(errors, floor) ** (power - 2)
    settled = len(costs) > 1 and abs(costs[-2] - costs[-1]) < (tolerance or 1e-6) * costs[-1]
    return Solution(z, costs, settled or power == 2)


def _newton(space: Space, y: Array, scale: Array, power: float, iterations: int, tolerance: float) -> Solution:
    """Damped Newton steps. The power rises, or a rounding of the corner at zero shrinks, as they go."""
    residual = (y - space.project(y)).astype(float)
    costs: list[float] = []
    current, corner = min(power, 4.0), 0.1 * (power < 2)
    for _ in range(iterations):
        unit = float(np.abs(scale * residual).max())
        errors = scale * residual / unit
        squares = errors**2 + corner**2 + 1e-60
        slope = errors * squares ** (current / 2 - 1)
        bend = squares ** (current / 2 - 1) * (1 + (current - 2) * errors**2 / squares)
        bend += 1e-13 * bend.max()
        step = scale * space.synthesise(space.solver(scale**2 * bend)(space.analyse(scale * slope)))
        length = _line_search(errors, step, current, corner)
        residual -= length * unit * step / np.maximum(scale, 1e-300)
        costs.append(_norm(scale * residual, power))
        dual = slope - bend * step  # It is orthogonal to the space, so it bounds the optimum from below.
        bound = unit * float(dual @ errors) / max(_norm(dual, power / (power - 1)), 1e-300)
        if costs[-1] - bound <= tolerance * costs[-1]:
            return Solution(y - residual, costs, True)
        if slope @ step <= max(corner, 1e-2 * (power > 2)) * (slope @ errors):
            current, corner = min(2 * current, power), max(corner / 4, 1e-12 * (power < 2))
    return Solution(y - residual, costs, False)


def _line_search(errors: Array, step: Array, power: float, corner: float) -> float:
    def cost(length: float) -> float:
        return _norm(np.hypot(errors - length * step, corner), power)

    length, best = 1.0, cost(1.0)
    for factor in (0.5, 2.0):
        while 1e-12 < length < 1e3 and (trial := cost(length * factor)) < best:
            length, best = length * factor, trial
    return length


def _split(space: Space, y: Array, scale: Array, norm: float, iterations: int, tolerance: float) -> Solution:
    """Over-relaxed ADMM in its one-vector (Douglas-Rachford) form: one projection a step.

    Its duality gap closes long after its objective has, so it stops when the last third of its steps
    gained less than `tolerance`.
    """
    bound = scale.astype(y.dtype) if scale.min() < scale.max() else y.dtype.type(scale[0])
    state = y - space.project(y)
    # The fewer samples are spare, the larger the few residuals that the optimum leaves, beside those of least squares.
    spare = max(1 - space.unknowns / len(y), 0.01)
    threshold = _threshold(state, bound, norm) / (spare**0.5 if norm == 1 else 1)
    costs: list[float] = []
    best, lowest = state, np.inf
    for step in range(iterations):
        dual = _dual_ball(state, threshold * bound, norm)
        state -= dual
        mirrored = y - state
        mirrored += dual
        residual = np.subtract(y, space.project(mirrored), out=mirrored)
        if (cost := _norm(residual * bound, norm) if np.ndim(bound) else float(bound) * _norm(residual, norm)) < lowest:
            best, lowest = residual, cost
        costs.append(lowest)
        if (
            step * spare >= 8
            and costs[min(step - 5, 2 * step // 3)] - lowest <= tolerance * lowest
            and cost <= lowest * (1 + 10 * tolerance)
        ):
            return Solution(y - best, costs, True)
        if norm == 1 and step < 24 * spare:  # A wide threshold finds the outliers, and a narrow one settles the rest.
            threshold *= 0.88
            dual *= 0.88
        state *= -0.7
        state += dual
        state += 1.7 * residual
    return Solution(y - best, costs, False)


def _threshold(residual: Array, bound: Array, norm: float) -> float:
    sizes = np.abs(residual / np.max(bound))[:: len(residual) // 2**14 + 1]
    if norm == 1:
        return max(2 * median(sizes), 1.5 * float(sizes.mean()), 1e-12)
    return 0.1 * float(sizes.mean()) * len(residual) * float(np.max(bound))


def _dual_ball(state: Array, bound: Array, norm: float) -> Array:
    """The nearest point of the dual norm's ball: a box for l1, and a diamond for the maximum norm."""
    if norm == 1:
        return np.clip(state, -bound, bound)
    sizes, inverse = np.abs(state), 1 / bound
    top = float((sizes * bound).max())
    level = bisect(lambda level: float((np.maximum(sizes - level * inverse, 0) * inverse).sum()), 1, top * 1e-9, top)
    return np.sign(state) * np.maximum(sizes - level * inverse, 0)
