"""Variance-stabilising transforms, which give the noise of a series one constant level.

If sigma depends on the value v, the transform is the integral of dv / sigma(v). For counts, that is Anscombe's (1948).
If sigma changes along the record, each step is divided by the local sigma, which keeps what is flat flat. That
transform is our own.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Noise, Spikes, VarianceFunction
from fsmooth.engine.samples import Samples

_MAX_EXPONENT = 700  # Derived: exp overflows a little above this.
_BIAS_FADE_RATE = 3  # Tuned: how fast the bias correction fades in, away from the origin.


class Stabilised(NamedTuple):
    """The transformed series, and its stationary noise."""

    samples: Samples
    noise: Noise
    invert: Callable[[Array, Array], Array] | None = None
    """`invert(positions, fit)` takes a fit back to the original scale. It is None if nothing was transformed."""


def stabilise_variance(samples: Samples, noise: Noise) -> Stabilised:
    if noise.relative_sigma is None:
        return Stabilised(samples, replace(noise.stationary(noise.sigma), spikes=noise.spikes))
    relative_sigma = noise.relative_sigma
    function = noise.variance_function
    despiked = noise.despiked(samples.y)
    if function:
        transformed = _transform(function, despiked)
        stationary = noise.stationary(1.0)
    else:
        transformed = np.cumsum(np.diff(despiked, prepend=despiked[0]) / relative_sigma)
        stationary = noise.stationary(noise.sigma)

    def invert(positions: Array, fit: Array) -> Array:
        if function:
            return _unbiased_inverse(function, fit)
        offset = np.interp(positions, samples.positions, despiked - relative_sigma * transformed)
        return offset + np.interp(positions, samples.positions, relative_sigma) * fit

    with_spikes = transformed + (samples.y - despiked) / relative_sigma * (stationary.sigma / noise.sigma)
    spikes = noise.spikes and Spikes(noise.spikes.found, transformed)
    return Stabilised(samples.with_values(with_spikes), replace(stationary, spikes=spikes), invert)


def _transform(function: VarianceFunction, y: Array) -> Array:
    """Return the integral of dv / sigma(v) from the origin: a logarithm for power 2, and a square root for power 1."""
    distance = np.abs(y - function.origin) / function.floor
    if function.power == 2:
        integral = np.log1p(distance)
    else:
        integral = 2 * function.floor**0.5 * (np.sqrt(distance + 1) - 1)
    return np.sign(y - function.origin) * integral / function.scale


def _unbiased_inverse(function: VarianceFunction, fit: Array) -> Array:
    """Invert the transform, and add the bias of averaging under it, which is a quarter of d(variance) / dv."""
    integral = np.abs(fit) * function.scale
    if function.power == 2:
        distance = function.floor * np.expm1(np.minimum(integral, _MAX_EXPONENT))
        bias = function.scale**2 * distance / 2
    else:
        distance = integral * (integral / 4 + function.floor**0.5)
        fade = -np.expm1(-_BIAS_FADE_RATE * distance / max(function.floor, function.scale**2))
        bias = function.scale**2 / 4 * fade
    return function.origin + np.sign(fit) * (distance + bias)
