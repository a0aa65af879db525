"""The standard normal distribution. The `statistics` module has it too, but is slow to import."""

import math

_NEWTON_STEPS = 12


def normal_quantile(probability: float) -> float:
    """Return z such that P(Z < z) is `probability`, by Newton's method on the logarithm of the smaller tail.

    >>> round(normal_quantile(0.975), 9), round(normal_quantile(1e-12), 6)
    (1.959963985, -7.034484)
    """
    tail = max(min(probability, 1 - probability), 1e-300)
    z = math.sqrt(-2 * math.log(2 * tail))  # The Chernoff bound, which is never too low.
    for _ in range(_NEWTON_STEPS):
        upper_tail = math.erfc(z / math.sqrt(2)) / 2
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        z += math.log(upper_tail / tail) * upper_tail / density
    return math.copysign(z, probability - 0.5)
