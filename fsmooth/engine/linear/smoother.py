"""A gain per frequency, at any edges and on any axis: z = P b + S (y - P b).

S multiplies each wave by its gain H. With weights, gaps or an uneven axis it is the same thing as a fit:
minimise the weighted squared error plus sum (1/H - 1) c^2 over the coefficients c.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Literal

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.transforms.bases import DENSE_UNKNOWNS, Basis, Waves, conjugate_gradients, factor

Edges = Literal["free", "reflect", "periodic"]
Gain = Callable[[Array], Array]
"""The gain at each frequency, in cycles per step."""

FREE_DEGREE = 2
"""Free edges take up the mismatch of value and of slope between the two ends."""


def basis_of(edges: Edges) -> Basis:
    return "reflect" if edges == "reflect" else "periodic"


def free_degree(edges: Edges) -> int:
    return FREE_DEGREE if edges == "free" else 0


class Smoother:
    """Waves below `terms` under `gain` (None keeps them whole), beside a free polynomial of `degree`."""

    def __init__(self, samples: Samples, basis: Basis, terms: int, gain: Gain | None = None, degree: int = 0) -> None:
        self.samples, self.degree = samples, min(degree, len(samples) - 1)
        self.waves = Waves(basis, samples, terms)
        self.gains = np.ones(len(self.waves)) if gain is None else gain(self.waves.numbers / self.waves.period)
        self.weights = samples.relative_weights
        self.converged = True
        self._projects = gain is None
        self._lowest_power = 0 if basis == "sine" else 1

    @property
    def degrees_of_freedom(self) -> float:
        """The trace of the smoother. Off a plain axis it is scaled by the share of steps that have data."""
        covered = 1.0
        if self.samples.at is not None:
            reach = max(self.samples.size / max(self.gains.sum(), 1), 1)
            covered = min((np.minimum(np.diff(self.samples.at), reach).sum() + 1) / self.samples.size, 1)
        return float(min(self.gains.sum() * covered + len(self.polynomials), len(self.samples)))

    def smooth(self, y: Array) -> tuple[Array, Curve]:
        """The smoothed values, and their curve."""
        keeps_mean = self.degree or not len(self.gains) or self.gains[0] == 1
        trend, trend_curve = self.samples.with_values(y if keeps_mean else 0 * y).trend(min(self.degree, 1))
        rest = y - trend
        mix = self.best_mix(rest)
        return self.complete(rest, mix, trend, trend_curve)

    def best_mix(self, y: Array) -> Array:
        """The polynomial's coefficients b, which minimise (y - P b)' W (I - S) (y - P b)."""
        if not len(self.polynomials):
            return np.zeros(0)
        if self._projects:
            return self.tail_mixer @ ((self.tail_mixer.T @ self.tails * self.weights) @ (y - self.filter(y)))
        weighted = self.tails * self.weights
        return np.linalg.lstsq(weighted @ self.polynomials.T, weighted @ y, rcond=1e-13)[0]

    def complete(self, y: Array, mix: Array, trend: Array, trend_curve: Curve) -> tuple[Array, Curve]:
        """Filter what the polynomial `mix` leaves of `y`, and add the polynomial and the trend back."""
        polynomial = mix @ self.polynomials
        coefficients = self.coefficients(y - polynomial)
        values = trend + polynomial + self.waves.synthesise(coefficients)
        return values, self.curve(values, coefficients, mix, trend_curve)

    def curve(self, values: Array, coefficients: Array, mix: Array, trend_curve: Curve) -> Curve:
        if self._projects and self.degree and len(self.waves) + len(self.polynomials) >= len(self.samples):
            return interpolant(self.samples.at, values, 3)  # Between its samples, a series through all of them rings.
        polynomial = self.polynomial(mix)

        def series(at: Array, k: int) -> Array:
            return trend_curve(at, k) + polynomial.deriv(k)(at) + self.waves.evaluate(coefficients, at, k)

        if self.samples.at is None or not self._projects:
            return series
        return _bridged(series, self.samples.at, values, self.waves.period / self.waves.terms / 2)

    def polynomial(self, mix: Array) -> "np.polynomial.Legendre":
        powers = np.concatenate([np.zeros(self._lowest_power), mix, [0]])
        return np.polynomial.Legendre(powers, domain=[0, max(self.samples.size - 1, 1)])

    @cached_property
    def polynomials(self) -> Array:
        """One row for each Legendre polynomial that the waves lack."""
        count = self.degree + 1 - self._lowest_power
        rows = [self.polynomial(unit)(self.samples.positions) for unit in np.eye(count)]
        return np.reshape(rows, (count, len(self.samples)))

    @cached_property
    def polynomial_coefficients(self) -> Array:
        return np.reshape(
            [self.coefficients(row) for row in self.polynomials], (len(self.polynomials), len(self.waves))
        )

    @cached_property
    def tails(self) -> Array:
        """What the filter removes from each polynomial."""
        kept = [self.waves.synthesise(row) for row in self.polynomial_coefficients]
        return self.polynomials - np.reshape(kept, self.polynomials.shape)

    @cached_property
    def tail_mixer(self) -> Array:
        """Mixes of the tails that are orthonormal. Those that the waves all but span are dropped."""
        if not len(self.polynomials):
            return np.zeros((0, 0))
        _, lengths, directions = np.linalg.svd(np.linalg.qr((self.tails * np.sqrt(self.weights)).T, mode="r"))
        keep = lengths > (1e-11 if self.waves.orthonormal else 1e-7) * len(self.samples) ** 0.5
        return directions[keep].T / lengths[keep]

    def filter(self, y: Array) -> Array:
        return self.waves.synthesise(self.coefficients(y))

    def coefficients(self, y: Array) -> Array:
        if self.waves.orthonormal or not len(self.waves):
            return self.gains * self.waves.analyse(y)
        root = np.sqrt(self.gains)
        return root * self._solve(root * self.waves.analyse(self.weights * y))

    @cached_property
    def _solve(self) -> Callable[[Array], Array]:
        """Solves (I - H + H^1/2 G H^1/2) a = right. In a = c / H^1/2 the filter is the preconditioner."""
        root, dense = np.sqrt(self.gains), len(self.waves) <= DENSE_UNKNOWNS
        # Gaps leave mixes of waves that no sample sees; the ridge keeps them small.
        ridge = 0.0 if self.samples.plain else 1e-12 if dense else 1e-7
        penalty = np.maximum(1 - self.gains, ridge)
        if dense and not self.samples.plain:
            gram = np.empty((len(root), len(root)))
            self.waves.gram(self.weights, gram)
            return factor(root[:, None] * gram * root + np.diag(penalty))

        def apply(a: Array) -> Array:
            return penalty * a + root * self.waves.analyse(self.weights * self.waves.synthesise(root * a))

        def solve(right: Array) -> Array:
            most_steps = int(np.clip(2e8 / self.samples.size, 300, 5000))
            solution, converged = conjugate_gradients(apply, right, 1.0, most_steps, 1e-14 if not ridge else 1e-9)
            self.converged &= converged
            return solution

        return solve


def _bridged(series: Curve, positions: Array, values: Array, reach: float) -> Curve:
    """Straight lines across gaps longer than `reach`, where no sample holds a truncated series down."""

    def curve(at: Array, k: int) -> Array:
        result = series(at, k)
        if len(positions) < 2:
            return result
        right = np.searchsorted(positions, at).clip(1, len(positions) - 1)
        left = right - 1
        before, after = at < positions[0] - 1e-9, at > positions[-1] + 1e-9
        inside = (at > positions[left] + 1e-9) & (at < positions[right] - 1e-9)
        loose = before | after | (inside & (positions[right] - positions[left] > max(reach, 1)))
        right[before] = min(np.searchsorted(positions, positions[0] + reach), len(positions) - 1)
        left[after] = max(int(np.searchsorted(positions, positions[-1] - reach)) - 1, 0)
        slope = (values[right] - values[left]) / (positions[right] - positions[left])
        line = values[left] + slope * (at - positions[left]) if k == 0 else slope * (k == 1)
        return np.where(loose, line, result)

    return curve
