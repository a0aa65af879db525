"""Curves through fitted values, for derivatives, filling and resampling."""

from functools import cache
from math import factorial
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.samples import Curve


def interpolant(positions: Array | None, values: Array, degree: int, period: int | None = None) -> Curve:
    """The interpolating spline of odd `degree`: periodic, or else natural and so polynomial past the ends.

    `positions` of None are every step from 0 on. Nothing is computed until the curve is used.
    """
    order = min((degree + 1) // 2, len(values))

    def knots() -> Array:
        return np.arange(len(values)) if positions is None else positions

    @cache
    def spline() -> Any:
        from scipy.interpolate import make_interp_spline

        if period:
            closed = np.append(knots(), knots()[0] + period)
            return make_interp_spline(closed, np.append(values, values[0]), 2 * order - 1, bc_type="periodic")
        flat = [(k, 0.0) for k in range(order, 2 * order - 1)]
        return make_interp_spline(knots(), values, 2 * order - 1, bc_type=(flat, flat) if flat else None)

    def curve(at: Array, k: int) -> Array:
        if len(values) == 1:
            return np.full(len(at), 0.0 if k else values[0])
        if k == 0 and positions is None and at.dtype.kind == "i":
            return values[at]
        if period:
            return spline()(at, k)
        inside = np.clip(at, *knots()[[0, -1]])
        result, outside = spline()(inside, k), at != inside
        for j in range(k + 1, order if outside.any() else 0):
            result[outside] += spline()(inside[outside], j) * (at - inside)[outside] ** (j - k) / factorial(j - k)
        return result

    return curve
