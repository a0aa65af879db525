"""The monotone smoothing spline: minimise |y - z|² + lambda |D^v z|² subject to z[i+1] >= z[i]."""

from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.transforms.gains import difference_stencil

_MAX_CONDITION = 1e10  # Past this condition number, the normal equations need fewer unknowns than samples.
_MIN_INTERVALS = 16
_MAX_ITERATIONS = 100
_STEP_FRACTION = 0.995  # Of the way to the boundary of the feasible set.


def increasing_spline(samples: Samples, order: int, lambda_: float) -> tuple[Curve, bool]:
    """Return the curve, and whether the solver converged.

    On a grid the unknowns are the values at every grid point. Off it, or where the spline is too stiff for that,
    they are the coefficients of cubic B-splines (a P-spline), which increase if their coefficients do.
    """
    from scipy import interpolate, sparse

    last = samples.grid_size - 1
    relative_lambda = max(lambda_ / samples.mean_weight, 1e-9)
    relative_lambda = min(relative_lambda, (10.0 * samples.grid_size) ** (2 * order))
    min_spacing = max((relative_lambda * 4.0**order / _MAX_CONDITION) ** (0.5 / order), 1.0)
    intervals = max(int(np.ceil(last / min_spacing)), min(_MIN_INTERVALS, last), 1)
    spacing = max(last, 1) / intervals
    knots = np.arange(-3, intervals + 4) * spacing
    on_grid_points = samples.on_grid and intervals == last
    if on_grid_points:
        design = sparse.eye_array(samples.grid_size, format="csr")[samples.positions]
    else:
        design = interpolate.BSpline.design_matrix(samples.positions.clip(0, knots[-4]).astype(float), knots, 3)

    count = design.shape[1]
    order = min(order, count - 1)
    mean = samples.y.mean()
    scale = samples.y.std() or 1.0
    weighted = design.T @ sparse.diags_array(samples.relative_weights / spacing)
    difference = sparse.diags_array(difference_stencil(order), offsets=range(order + 1), shape=(count - order, count))
    hessian = weighted @ design + relative_lambda / spacing ** (2 * order) * (difference.T @ difference)
    solution, converged = _minimise_increasing(hessian, max(order, 3), weighted @ ((samples.y - mean) / scale))
    coefficients = mean + scale * np.maximum.accumulate(solution)  # The running maximum only mends the last digits.
    if not on_grid_points:
        spline = interpolate.BSpline(knots, coefficients, 3)
        return lambda positions, k: spline(positions, k), converged
    pchip = interpolate.PchipInterpolator(np.arange(count), coefficients)

    def curve(positions: Array, k: int) -> Array:
        if k == 0 and positions.dtype.kind == "i":
            return coefficients[positions]
        return pchip(positions, k)

    return curve, converged


def _minimise_increasing(hessian: Any, bandwidth: int, linear: Array) -> tuple[Array, bool]:
    """Minimise z' hessian z / 2 - linear' z over increasing z. Return z, and whether it converged.

    This is the predictor-corrector interior-point method of Mehrotra (1992). The slacks are the differences of z.
    """
    from scipy.linalg import cho_solve_banded, cholesky_banded

    count = len(linear)
    band = np.array([np.pad(hessian.diagonal(-k), (0, k)) for k in range(min(bandwidth, count - 1) + 1)])
    z = np.linspace(-1, 1, count)
    slacks = np.full(count - 1, 2 / (count - 1))
    multipliers = np.ones(count - 1)
    for _ in range(_MAX_ITERATIONS):
        duality_gap = float(slacks @ multipliers) / len(slacks)
        barrier = multipliers / slacks
        system = band.copy()
        system[0] += np.pad(barrier, (1, 0)) + np.pad(barrier, (0, 1))
        system[0] *= 1 + 1e-14  # A long gap leaves eigenvalues so small that rounding would make them negative.
        system[1, :-1] -= barrier
        factor = cholesky_banded(system, lower=True)
        descent = linear - hessian @ z
        centring = np.zeros(count - 1)
        for is_predictor in (True, False):
            z_step = cho_solve_banded((factor, True), descent - np.diff(centring / slacks, prepend=0, append=0))
            slack_step = np.diff(z_step)
            multiplier_step = centring / slacks - multipliers - barrier * slack_step
            length = 1 / max(1.0, float((-slack_step / slacks).max()), float((-multiplier_step / multipliers).max()))
            if is_predictor:
                predicted_gap = (slacks + length * slack_step) @ (multipliers + length * multiplier_step) / len(slacks)
                centring = duality_gap * (predicted_gap / duality_gap) ** 3 - slack_step * multiplier_step
        length *= _STEP_FRACTION
        z = z + length * z_step
        slacks = slacks + length * slack_step
        multipliers = multipliers + length * multiplier_step
        if duality_gap < 1e-11 and length * np.abs(z_step).max() < 1e-6:
            return z, True
    return z, False
