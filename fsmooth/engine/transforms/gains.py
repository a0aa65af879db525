"""The gain of each linear method."""

from collections.abc import Callable, Sequence

import numpy as np

from fsmooth.arrays import Array


def fejer(k: Array, n: float) -> Array:
    return np.maximum(1 - k / n, 0)


def dirichlet(k: Array, n: float) -> Array:
    return (k < n - 1e-6).astype(float)


def abel_poisson(k: Array, n: float) -> Array:
    return np.exp(-k / n) * dirichlet(k, n)


def mu(k: Array, n: float) -> Array:
    """The mean of the first n Fejér means: 1 - k/n - (k/n)(h_n - h_k), with h the harmonic numbers."""
    return np.maximum(fejer(k, n) - _harmonic_hump(k, n), 0)


def mu_bandpass(k: Array, n: float) -> Array:
    """The multiplier that Barabash et al. print for mu, with the mean kept."""
    return np.where(k == 0, 1.0, _harmonic_hump(k, n))


def _harmonic_hump(k: Array, n: float) -> Array:
    return np.maximum(k / n * (_harmonic(np.asarray(n, float)) - _harmonic(k)), 0)


def _harmonic(x: Array) -> Array:
    """The harmonic number of a real x, less Euler's constant: 16 terms of recurrence, then its asymptotic series."""
    far = x + 16.0
    square = 1 / far**2
    series = np.log(far) + 0.5 / far - square * (1 / 12 - square * (1 / 120 - square * (1 / 252 - square / 240)))
    return series - sum(1 / (x + j) for j in range(1, 17))


def difference_power(frequency: Array, order: int) -> Array:
    """The squared gain of the difference of `order`."""
    return (4 * np.sin(np.pi * frequency) ** 2) ** order


def stencil_power(frequency: Array, stencil: Sequence[float]) -> Array:
    """The squared gain of a circulant stencil."""
    return np.abs(np.polyval(np.asarray(stencil, float), np.exp(2j * np.pi * frequency))) ** 2


def bisect(falling: Callable[[float], float], target: float, low: float, high: float) -> float:
    """Where a falling function crosses `target`, between positive bounds, halving in the logarithm."""
    for _ in range(64):
        middle = low**0.5 * high**0.5
        low, high = (middle, high) if falling(middle) > target else (low, middle)
    return low**0.5 * high**0.5
