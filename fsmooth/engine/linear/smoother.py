"""A zero-phase filter with any edges and on any axis: z = P b + S (y - P b).

P b is a polynomial, and S multiplies each basis function by its gain H. With weights, gaps or an irregular axis,
S is the equivalent penalised fit: minimise the weighted squared error plus sum (1/H - 1) c² over the coefficients c.
"""

from functools import cached_property

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.linear.normal_equations import filter_solver
from fsmooth.engine.linear.solvers import Solver
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.transforms.bases import Basis, TrigonometricBasis
from fsmooth.engine.transforms.fourier import phasors
from fsmooth.engine.transforms.gains import Gain
from fsmooth.options.methods import Edges

_FREE_EDGE_DEGREE = 2  # A parabola takes up the mismatch of value and of slope between the two ends.
_POSITION_TOLERANCE = 1e-9


def basis_for(edges: Edges) -> Basis:
    return "reflect" if edges == "reflect" else "periodic"


def polynomial_degree_for(edges: Edges) -> int:
    return _FREE_EDGE_DEGREE if edges == "free" else 0


class Smoother:
    """The wave numbers below `terms`, beside a free polynomial of `degree`. Without a `gain` it is a projection."""

    def __init__(self, samples: Samples, basis: Basis, terms: int, gain: Gain | None = None, degree: int = 0) -> None:
        self.samples = samples
        self.degree = min(degree, len(samples) - 1)
        self.basis = TrigonometricBasis(basis, samples, terms)
        if gain is None:
            self.gains = np.ones(len(self.basis))
        else:
            self.gains = gain(self.basis.wave_numbers / self.basis.period)
        self.weights = samples.relative_weights
        self._is_projection = gain is None
        self._lowest_power = 0 if basis == "sine" else 1  # Every other basis has the constant already.

    @cached_property
    def keeps_everything(self) -> bool:
        """Whether it has a term for every grid point, and weakens none. It then returns the data as it is."""
        unknowns = len(self.basis) + self.degree + 1 - self._lowest_power
        return unknowns >= self.samples.grid_size and bool((self.gains == 1).all())

    @cached_property
    def solver(self) -> Solver | None:
        """The solver of the normal equations, unless their matrix is the identity."""
        if not len(self.basis) or self.basis.is_orthonormal:
            return None
        return filter_solver(self.basis, self.weights, self.gains)

    @property
    def converged(self) -> bool:
        return self.keeps_everything or self.solver is None or self.solver.converged

    @property
    def degrees_of_freedom(self) -> float:
        """The trace of the smoother matrix. With gaps it is scaled by the fraction of the grid that is near data."""
        samples = self.samples
        if self.keeps_everything:
            return float(len(samples))
        coverage = 1.0
        if not samples.is_complete:
            kernel_width = max(samples.grid_size / max(self.gains.sum(), 1), 1)
            covered = np.minimum(np.diff(samples.positions), kernel_width).sum() + 1
            coverage = min(covered / samples.grid_size, 1)
        return float(min(self.gains.sum() * coverage + len(self.polynomials), len(samples)))

    def smooth(self, y: Array) -> tuple[Array, Curve]:
        """Return the smoothed values, and their curve."""
        if not self.keeps_everything:
            return self._fit(y)
        kept = y.copy()  # The curve is worked out later, when the caller may have changed `y`.
        if self.samples.is_regular and not self.degree:
            return y.copy(), lambda positions, k: self._fit(kept)[1](positions, k)
        return y.copy(), interpolant(self.samples.explicit_positions, kept, 3)

    def _fit(self, y: Array) -> tuple[Array, Curve]:
        keeps_mean = self.degree > 0 or not len(self.gains) or self.gains[0] == 1
        trend, trend_curve = self.samples.with_values(y if keeps_mean else 0 * y).trend(min(self.degree, 1))
        detrended = y - trend
        return self.smooth_with_polynomial(detrended, self.fit_polynomial(detrended), trend, trend_curve)

    def expansion(self, y: Array) -> tuple[Array, Array]:
        """Return the fit's Legendre coefficients, and the complex amplitude at position 0 of each wave number."""
        offset = float(y.mean()) if self.degree or not self._lowest_power else 0.0
        coefficients = self.fit_polynomial(y - offset)
        polynomial = (self.polynomial(coefficients) + offset).trim().coef
        amplitudes = self.basis.amplitudes(self._filtered_coefficients(y - offset - coefficients @ self.polynomials))
        return polynomial, amplitudes * phasors(self.basis.shift / self.basis.period, len(amplitudes))

    def fit_polynomial(self, y: Array) -> Array:
        """Return the polynomial's coefficients b, which minimise (y - P b)' W (I - S) (y - P b)."""
        if not len(self.polynomials):
            return np.zeros(0)
        if self._is_projection:
            orthonormal = self.orthonormaliser.T @ self.polynomial_residuals
            return self.orthonormaliser @ ((orthonormal * self.weights) @ (y - self._filter(y)))
        weighted = self.polynomial_residuals * self.weights
        return np.linalg.lstsq(weighted @ self.polynomials.T, weighted @ y, rcond=1e-13)[0]

    def smooth_with_polynomial(
        self, y: Array, polynomial_coefficients: Array, trend: Array, trend_curve: Curve
    ) -> tuple[Array, Curve]:
        """Filter what a given polynomial leaves of the detrended `y`, and add the polynomial and the trend back."""
        polynomial_values = polynomial_coefficients @ self.polynomials
        coefficients = self._filtered_coefficients(y - polynomial_values)
        values = trend + polynomial_values + self.basis.synthesise(coefficients)
        if self.keeps_everything and self.degree:
            # A series that passes through every sample rings between them.
            return values, interpolant(self.samples.explicit_positions, values, 3)
        polynomial = self.polynomial(polynomial_coefficients)

        def series(positions: Array, k: int) -> Array:
            smooth_part = trend_curve(positions, k) + polynomial.deriv(k)(positions)
            return smooth_part + self.basis.evaluate(coefficients, positions, k)

        if self.samples.is_complete or not self._is_projection:
            return values, series
        return values, bridge_gaps(series, self.samples.positions, values, self.basis.period / self.basis.terms / 2)

    def polynomial(self, coefficients: Array) -> "np.polynomial.Legendre":
        padded = np.concatenate([np.zeros(self._lowest_power), coefficients, [0]])
        return np.polynomial.Legendre(padded, domain=[0, max(self.samples.grid_size - 1, 1)])

    @cached_property
    def polynomials(self) -> Array:
        """The rows of P': each Legendre polynomial that the basis lacks, at the samples."""
        count = self.degree + 1 - self._lowest_power
        rows = [self.polynomial(unit)(self.samples.positions) for unit in np.eye(count)]
        return np.reshape(rows, (count, len(self.samples)))

    @cached_property
    def polynomial_residuals(self) -> Array:
        """The rows of P' (I - S)': what the filter removes from each polynomial."""
        filtered = [self._filter(row) for row in self.polynomials]
        return self.polynomials - np.reshape(filtered, self.polynomials.shape)

    @cached_property
    def orthonormaliser(self) -> Array:
        """The combinations of `polynomial_residuals` that are orthonormal. Nearly dependent ones are dropped."""
        if not len(self.polynomials):
            return np.zeros((0, 0))
        triangle = np.linalg.qr((self.polynomial_residuals * np.sqrt(self.weights)).T, mode="r")
        _, singular_values, directions = np.linalg.svd(triangle)
        tolerance = 1e-11 if self.basis.is_orthonormal else 1e-7
        keep = singular_values > tolerance * len(self.samples) ** 0.5
        return directions[keep].T / singular_values[keep]

    def _filter(self, y: Array) -> Array:
        return self.basis.synthesise(self._filtered_coefficients(y))

    def _filtered_coefficients(self, y: Array) -> Array:
        if self.solver is None:
            return self.gains * self.basis.analyse(y)
        root_gains = np.sqrt(self.gains)
        return root_gains * self.solver(root_gains * self.basis.analyse(self.weights * y))


def bridge_gaps(series: Curve, knots: Array, values: Array, max_gap: float) -> Curve:
    """Use straight lines across gaps longer than `max_gap` and past the ends, where a truncated series would swing."""

    def curve(positions: Array, k: int) -> Array:
        result = series(positions, k)
        if len(knots) < 2:
            return result
        right = np.searchsorted(knots, positions).clip(1, len(knots) - 1)
        left = right - 1
        before_start = positions < knots[0] - _POSITION_TOLERANCE
        after_end = positions > knots[-1] + _POSITION_TOLERANCE
        between = (positions > knots[left] + _POSITION_TOLERANCE) & (positions < knots[right] - _POSITION_TOLERANCE)
        in_long_gap = between & (knots[right] - knots[left] > max(max_gap, 1))
        # Past an end, the slope is measured over `max_gap`.
        right[before_start] = min(np.searchsorted(knots, knots[0] + max_gap), len(knots) - 1)
        left[after_end] = max(int(np.searchsorted(knots, knots[-1] - max_gap)) - 1, 0)
        slope = (values[right] - values[left]) / (knots[right] - knots[left])
        if k == 0:
            line = values[left] + slope * (positions - knots[left])
        elif k == 1:
            line = slope
        else:
            line = 0 * slope
        return np.where(before_start | after_end | in_long_gap, line, result)

    return curve
