"""The ways to find PHLST's polynomial before its series. Each returns the coefficients of `Smoother.polynomials`."""

import numpy as np
from numpy.polynomial import Polynomial

from fsmooth.arrays import Array
from fsmooth.engine.linear.smoother import Smoother
from fsmooth.engine.transforms.bases import Basis


def least_squares_polynomial(smoother: Smoother, y: Array, basis: Basis) -> Array:
    regressors = smoother.polynomials
    if basis != "sine":  # The series has the constant, which must be fitted here too.
        regressors = np.vstack([regressors, np.ones(len(y))])
    root_weights = np.sqrt(smoother.weights)
    coefficients = np.linalg.lstsq((regressors * root_weights).T, y * root_weights, rcond=None)[0]
    return coefficients[: len(smoother.polynomials)]


def polynomial_through_ends(smoother: Smoother, y: Array, basis: Basis, hermite: bool) -> Array:
    """Return the lowest polynomial that matches the data at both ends. `hermite` matches derivatives too."""
    orders = _matched_derivatives(smoother.degree, basis) if hermite else np.zeros(1, int)
    system, targets = _end_conditions(smoother, y, orders)
    if basis != "sine" and orders[0] == 0:
        # The series has the constant, so only the rise from end to end is matched.
        right_end = len(orders)
        system[0] = system[right_end] - system[0]
        targets[0] = targets[right_end] - targets[0]
        system = np.delete(system, right_end, 0)
        targets = np.delete(targets, right_end)
    count = len(smoother.polynomials)
    used = min(len(targets), count)
    return np.pad(np.linalg.lstsq(system[:, :used], targets, rcond=None)[0], (0, count - used))


def _matched_derivatives(degree: int, basis: Basis) -> Array:
    """Return the orders of the derivatives that would jump where the basis extends the record.

    They follow theorem 2.11 and corollaries 2.12 and 2.13 of Saito and Wang.
    """
    if basis == "cosine":
        return 2 * np.arange(max(degree // 2, 1)) + 1
    orders = np.arange(max((degree + 1) // 2, 1))
    return orders if basis == "fourier" else 2 * orders


def _end_conditions(smoother: Smoother, y: Array, orders: Array) -> tuple[Array, Array]:
    """Return one linear equation for each order at the left end, and then at the right end."""
    positions = smoother.samples.positions
    polynomials = [smoother.polynomial(unit) for unit in np.eye(len(smoother.polynomials))]
    highest = int(orders[-1])
    # The data's derivatives come from a local fit over about one period of the fastest term.
    width = min(max(int(smoother.basis.period / smoother.basis.terms), 3 * highest + 3), len(y))
    rows = []
    targets = []
    for end, near_end in ((0, slice(width)), (-1, slice(-width, None))):
        local_fit = Polynomial.fit(positions[near_end], y[near_end], min(max(highest, 3), width - 1))
        for order in orders:
            scale = (smoother.samples.grid_size / 2) ** float(order)
            rows.append([polynomial.deriv(order)(positions[end]) * scale for polynomial in polynomials])
            targets.append(local_fit.deriv(order)(positions[end]) * scale if order else y[end])
    return np.array(rows), np.array(targets)
