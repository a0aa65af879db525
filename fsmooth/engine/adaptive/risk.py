"""Stein's unbiased risk estimate (SURE; Stein, 1981), by which estimates of one signal are compared."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.noise.model import Noise

# Tuned: the selection penalty of a fit that searches for features, in white and in slow degrees of freedom.
_SEARCH_WHITE_DOF = 1.5
_SEARCH_SLOW_DOF = 3

_PERTURBATION = 0.05  # Tuned: the size of a Monte Carlo probe, in standard deviations of the noise.
_PROBED_SAMPLES = 2**13  # Tuned: probes are drawn until they have about so many samples in all.


class Estimate(NamedTuple):
    """An estimate of a signal. The penalties are in the squared units of the signal."""

    values: Array
    covariance_penalty: float
    """sum cov(values[i], y[i]) (Efron, 2004). In white noise it is the degrees of freedom times the variance."""
    selection_penalty: float = 0.0
    """What is held against the estimate in a blend, for having chosen its own form."""


def sure(estimate: Estimate, y: Array) -> float:
    """Return |y - estimate|² + 2 covariance penalty. Its mean is the summed squared error plus n sigma²."""
    return energy(y - estimate.values) + 2 * estimate.covariance_penalty


def search_penalty(noise: Noise) -> float:
    """Return the selection penalty of a fit that searches for features."""
    return _SEARCH_WHITE_DOF * noise.sigma**2 + _SEARCH_SLOW_DOF * noise.psd_at_zero


def monte_carlo_sure(denoise: Callable[[Array], Array], y: Array, noise: Noise, max_probes: int) -> Estimate:
    """Denoise `y`, and measure the covariance penalty by Monte Carlo SURE (Ramani, Blu and Unser, 2008).

    With b a draw of the noise, the penalty is about b' (f(y + e b) - f(y)) / e for a small e.
    `denoise` is f. It takes one series in each row, in standard deviations of the noise.
    """
    generator = np.random.default_rng(1)
    standardised = (y - y.mean()) / noise.sigma
    count = min(max(_PROBED_SAMPLES // len(y), 1), max_probes)
    probes = np.array([noise.simulate(len(y), generator) for _ in range(count)])
    if noise.is_white:  # Probes of one size give the same mean with less scatter (Hutchinson, 1990).
        probes = np.sign(probes) * noise.psd_at_zero**0.5
    fits = denoise(np.vstack([standardised, standardised + _PERTURBATION / noise.sigma * probes]))
    penalty = float(np.vdot(probes, fits[1:] - fits[0])) * noise.sigma / _PERTURBATION / count
    return Estimate(y.mean() + noise.sigma * fits[0], max(penalty, noise.sigma**2), search_penalty(noise))
