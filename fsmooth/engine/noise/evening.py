"""Transform a series so that its noise is steady, and a fit of that back."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Noise, Spikes, ValueLaw
from fsmooth.engine.samples import Samples


class Evened(NamedTuple):
    """`restore` takes positions and the fit there. It is None where the noise was steady already."""

    samples: Samples
    noise: Noise
    restore: Callable[[Array, Array], Array] | None = None


def evened(samples: Samples, noise: Noise) -> Evened:
    if noise.spread is None:
        return Evened(samples, replace(noise.steady(noise.sigma), spikes=noise.spikes))
    positions, spread, law = samples.positions, noise.spread, noise.law
    inliers = noise.inliers(samples.y)
    # Along the record, dividing the steps and not the values keeps what is flat flat.
    even = _stabilised(law, inliers) if law else np.cumsum(np.diff(inliers, prepend=inliers[0]) / spread)
    steady = noise.steady(1.0 if law else noise.sigma)
    struck = even + (samples.y - inliers) / spread * (steady.sigma / noise.sigma)

    def restore(at: Array, fit: Array) -> Array:
        if law:
            return _restored(law, fit)
        return np.interp(at, positions, inliers - spread * even) + np.interp(at, positions, spread) * fit

    spikes = noise.spikes and Spikes(noise.spikes.found, even)
    return Evened(samples.with_values(struck), replace(steady, spikes=spikes), restore)


def _stabilised(law: ValueLaw, y: Array) -> Array:
    """The integral of one over the spread, from the origin."""
    distance = np.abs(y - law.origin) / law.floor
    integral = np.log1p(distance) if law.power == 2 else 2 * law.floor**0.5 * (np.sqrt(distance + 1) - 1)
    return np.sign(y - law.origin) * integral / law.scale


def _restored(law: ValueLaw, fit: Array) -> Array:
    """The inverse, plus the bias of a mean taken under a bent transform: a quarter of the variance's slope."""
    integral = np.abs(fit) * law.scale
    if law.power == 2:
        distance = law.floor * np.expm1(np.minimum(integral, 700))
        bias = law.scale**2 * distance / 2
    else:
        distance = integral * (integral / 4 + law.floor**0.5)
        bias = law.scale**2 / 4 * -np.expm1(-3 * distance / max(law.floor, law.scale**2))  # It fades at the origin.
    return law.origin + np.sign(fit) * (distance + bias)
