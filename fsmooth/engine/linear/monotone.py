"""The smoothing spline that never falls: the same objective, minimised under that constraint."""

from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.samples import Curve, Samples

_CONDITION = 1e10  # Past this, the normal equations need fewer unknowns than samples.
_MOST_STEPS = 100


def rising_spline(samples: Samples, order: int, lambda_: float) -> tuple[Curve, bool]:
    """The curve, and whether the solver converged.

    On a lattice the unknowns are the values at every step. Off it, or where the spline is too stiff for that, they
    are the coefficients of cubic B-splines, which rise if their coefficients do.
    """
    from scipy import interpolate, sparse

    relative = max(lambda_ / samples.mean_weight, 1e-9)
    relative = min(relative, (10.0 * samples.size) ** (2 * order))
    spacing = max((relative * 4.0**order / _CONDITION) ** (0.5 / order), 1.0)
    cells = max(int(np.ceil((samples.size - 1) / spacing)), min(16, samples.size - 1), 1)
    exact, spacing = samples.on_lattice and cells == samples.size - 1, max(samples.size - 1, 1) / cells
    knots = np.arange(-3, cells + 4) * spacing
    if exact:
        design = sparse.eye_array(samples.size, format="csr")[samples.positions]
    else:
        design = interpolate.BSpline.design_matrix(samples.positions.clip(0, knots[-4]).astype(float), knots, 3)
    count, (mean, unit) = design.shape[1], (samples.y.mean(), samples.y.std() or 1.0)
    order, weighted = min(order, count - 1), design.T @ sparse.diags_array(samples.relative_weights / spacing)
    difference = sparse.diags_array(np.poly(np.ones(order)), offsets=range(order + 1), shape=(count - order, count))
    curvature = weighted @ design + relative / spacing ** (2 * order) * (difference.T @ difference)
    found, converged = _rising_minimum(curvature, max(order, 3), weighted @ ((samples.y - mean) / unit))
    nodes = mean + unit * np.maximum.accumulate(found)  # This only mends the last digits.
    if exact:
        through = interpolate.PchipInterpolator(np.arange(count), nodes)
        return lambda at, k: nodes[at] if not k and at.dtype.kind == "i" else through(at, k), converged
    spline = interpolate.BSpline(knots, nodes, 3)
    return lambda at, k: spline(at, k), converged


def _rising_minimum(curvature: Any, width: int, pull: Array) -> tuple[Array, bool]:
    """Minimise z' curvature z / 2 - pull' z over rising z, by Mehrotra's interior-point method on a band."""
    from scipy.linalg import cho_solve_banded, cholesky_banded

    count = len(pull)
    band = np.array([np.pad(curvature.diagonal(-k), (0, k)) for k in range(min(width, count - 1) + 1)])
    z, slack, force = np.linspace(-1, 1, count), np.full(count - 1, 2 / (count - 1)), np.ones(count - 1)

    def reach(*pairs: tuple[Array, Array]) -> float:
        return 1 / max(1.0, *(float((-move / now).max()) for now, move in pairs))

    for _ in range(_MOST_STEPS):
        gap, stiffness = float(slack @ force) / len(slack), force / slack
        own = band.copy()
        own[0] += np.pad(stiffness, (1, 0)) + np.pad(stiffness, (0, 1))
        own[0] *= 1 + 1e-14  # A long gap leaves mixes that rounding would make negative.
        own[1, :-1] -= stiffness
        factor, downhill, aim = cholesky_banded(own, lower=True), pull - curvature @ z, np.zeros(count - 1)
        for corrects in (False, True):
            step = cho_solve_banded((factor, True), downhill - np.diff(aim / slack, prepend=0, append=0))
            loosens = np.diff(step)
            pushes = aim / slack - force - stiffness * loosens
            length = reach((slack, loosens), (force, pushes))
            if not corrects:
                left = (slack + length * loosens) @ (force + length * pushes) / len(slack)
                aim = gap * (left / gap) ** 3 - loosens * pushes
        length *= 0.995
        z, slack, force = z + length * step, slack + length * loosens, force + length * pushes
        if gap < 1e-11 and length * np.abs(step).max() < 1e-6:
            return z, True
    return z, False
