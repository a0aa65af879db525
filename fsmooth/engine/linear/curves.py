"""Interpolate fitted values, for derivatives, filling and resampling."""

from functools import cache
from math import factorial
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.samples import Curve


def interpolant(knots: Array | None, values: Array, degree: int, period: int | None = None) -> Curve:
    """Return the interpolating spline of an odd `degree`. Nothing is computed until the curve is evaluated.

    With a `period` it is periodic. Otherwise it is the natural spline, which goes on as a polynomial past its ends.
    `knots` of None stands for every grid point from 0 on.
    """
    order = min((degree + 1) // 2, len(values))

    def knot_positions() -> Array:
        if knots is None:
            return np.arange(len(values))
        return knots

    @cache
    def spline() -> Any:
        from scipy.interpolate import make_interp_spline

        positions = knot_positions()
        if period:
            closed = np.append(positions, positions[0] + period)
            return make_interp_spline(closed, np.append(values, values[0]), 2 * order - 1, bc_type="periodic")
        natural_end = [(k, 0.0) for k in range(order, 2 * order - 1)]
        conditions = (natural_end, natural_end) if natural_end else None
        return make_interp_spline(positions, values, 2 * order - 1, bc_type=conditions)

    def curve(positions: Array, k: int) -> Array:
        if len(values) == 1:
            return np.full(len(positions), 0.0 if k else values[0])
        if k == 0 and knots is None and positions.dtype.kind == "i":
            return values[positions]
        if period:
            return spline()(positions, k)
        clamped = np.clip(positions, *knot_positions()[[0, -1]])
        result = spline()(clamped, k)
        outside = positions != clamped
        if outside.any():  # Add the Taylor series about the nearer end.
            distances = (positions - clamped)[outside]
            for j in range(k + 1, order):
                result[outside] += spline()(clamped[outside], j) * distances ** (j - k) / factorial(j - k)
        return result

    return curve
