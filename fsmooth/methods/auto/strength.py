"""Make a higher strength always remove more. The scheme is our own.

`auto` chooses its models afresh at each strength, so a slightly higher one can remove slightly less.
So it is fitted at fixed strengths, the rungs of a ladder, going outwards from 1. A rung that does not remove more than
the one below it is replaced. A strength between two rungs gets a blend of their fits.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.methods.fit import Fit
from fsmooth.options.methods import MAX_STRENGTH

_RUNGS_UP = (1.5, 2, 3, 5, 10, 20, 50, 100, 1e3, 1e4, 1e5, math.nextafter(MAX_STRENGTH, 0))
_RUNGS_DOWN = (0.75, 0.5, 0.25, 0)
_MIN_GROWTH = 1.005  # Tuned: the least factor by which the removed energy grows from one rung to the next.


def fit_monotonically(fit_at: Callable[[float], Fit], y: Array, strength: float) -> Fit:
    """Return a fit of `y` whose residual's energy rises with `strength`, until only the mean is left."""
    inner_strength = 1.0
    inner = fit_at(inner_strength)
    for rung in _RUNGS_UP if strength > 1 else _RUNGS_DOWN:
        if rung > 1:
            outer = _removing_more(fit_at(rung), inner, y)
        else:
            outer = _removing_less(fit_at(rung), inner, y)
        fraction = (strength - inner_strength) / (rung - inner_strength)
        if fraction <= 1:
            break
        inner_strength = rung
        inner = outer

    fit = outer
    if fraction < 1:
        removed_rms = (1 - fraction) * _removed(inner, y) ** 0.5 + fraction * _removed(outer, y) ** 0.5
        gentler, stronger = (inner, outer) if strength > 1 else (outer, inner)
        fit = _blend_to_remove(gentler, stronger, y, removed_rms**2)
    return fit


def _removing_more(fit: Fit, gentler: Fit, y: Array) -> Fit:
    """Return `fit` if it removes enough more than `gentler`, and else shrink `gentler` towards its mean."""
    target = _MIN_GROWTH * _removed(gentler, y)
    if _removed(fit, y) >= target:
        return fit
    mean = float(gentler.values.mean())
    flat = replace(
        gentler,
        values=np.full(len(y), mean),
        curve=lambda positions, k: np.full(len(positions), 0.0 if k else mean),
        degrees_of_freedom=1.0,
    )
    if _removed(flat, y) < _removed(gentler, y):
        return gentler
    return _blend_to_remove(gentler, flat, y, target)


def _removing_less(fit: Fit, stronger: Fit, y: Array) -> Fit:
    """Return `fit`, unless it removes more than `stronger` does."""
    if _removed(fit, y) > _removed(stronger, y):
        return stronger
    return fit


def _blend_to_remove(gentler: Fit, stronger: Fit, y: Array, target: float) -> Fit:
    """Return the blend whose residual has the energy `target`, or `stronger` if none has so much.

    With r the gentler fit's residual and d the difference of the fits, the weight w solves |r + w d|² = target.
    """
    residual = y - gentler.values
    difference = gentler.values - stronger.values
    if not energy(difference):
        return gentler
    projection = float(residual @ difference) / energy(difference)
    shortfall = max(target - energy(residual), 0) / energy(difference)
    weight = (projection**2 + shortfall) ** 0.5 - projection
    return gentler.blended(stronger, min(weight, 1.0))


def _removed(fit: Fit, y: Array) -> float:
    return energy(y - fit.values)
