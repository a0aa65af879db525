"""The frequency response of each linear method. k is the wave number, and n the number of terms."""

from collections.abc import Callable, Sequence

import numpy as np

from fsmooth.arrays import Array

Gain = Callable[[Array], Array]
"""A zero-phase frequency response, as a function of the frequency in cycles per step."""

_BISECTIONS = 64


def fejer(k: Array, n: float) -> Array:
    """Return the gain of the Fejér (Cesàro) mean, 1 - k/n."""
    return np.maximum(1 - k / n, 0)


def dirichlet(k: Array, n: float) -> Array:
    """Return the gain of the truncated series, which is 1 for k < n."""
    return (k < n - 1e-6).astype(float)


def abel_poisson(k: Array, n: float) -> Array:
    """Return the gain of the truncated Abel-Poisson sum, exp(-k/n)."""
    return np.exp(-k / n) * dirichlet(k, n)


def mu(k: Array, n: float) -> Array:
    """Return the gain of the mean of the first n Fejér means (Barabash et al., equation 3).

    With h the harmonic numbers, it is 1 - k/n - (k/n)(h_n - h_k).
    """
    return np.maximum(fejer(k, n) - _harmonic_term(k, n), 0)


def mu_bandpass(k: Array, n: float) -> Array:
    """Return the gain that Barabash et al. print for mu, (k/n)(h_n - h_k), but with the mean kept."""
    return np.where(k == 0, 1.0, _harmonic_term(k, n))


def _harmonic_term(k: Array, n: float) -> Array:
    return np.maximum(k / n * (_harmonic_number(np.asarray(n, float)) - _harmonic_number(k)), 0)


def _harmonic_number(x: Array) -> Array:
    """Return the harmonic number of a real x, less Euler's constant.

    The asymptotic series is evaluated at x + 16, where it is accurate, and the recurrence leads back to x.
    """
    shifted = x + 16.0
    inverse_square = 1 / shifted**2
    tail = 1 / 12 - inverse_square * (1 / 120 - inverse_square * (1 / 252 - inverse_square / 240))
    series = np.log(shifted) + 0.5 / shifted - inverse_square * tail
    return series - sum(1 / (x + j) for j in range(1, 17))


def difference_stencil(order: int) -> Array:
    """Return the coefficients of the finite difference of this order, such as 1, -2, 1."""
    return np.poly(np.ones(order))


def difference_power(frequency: Array, order: int) -> Array:
    """Return the squared gain of the finite difference of this order, (2 sin(pi f))^(2 order)."""
    return (4 * np.sin(np.pi * frequency) ** 2) ** order


def stencil_power(frequency: Array, stencil: Sequence[float]) -> Array:
    """Return the squared gain of an FIR filter."""
    return np.abs(np.polyval(np.asarray(stencil, float), np.exp(2j * np.pi * frequency))) ** 2


def bisect(decreasing: Callable[[float], float], target: float, low: float, high: float) -> float:
    """Find where a decreasing function crosses `target`, by bisection in the logarithm between positive bounds."""
    for _ in range(_BISECTIONS):
        middle = low**0.5 * high**0.5
        if decreasing(middle) > target:
            low = middle
        else:
            high = middle
    return low**0.5 * high**0.5
