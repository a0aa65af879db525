"""The smoothing spline with weights, gaps or uneven times, by one banded solve.

The normal equations (W + lambda D'D) z = W y lose all their digits at a large lambda or across a long gap. So the
unknowns here are the spline's state at each sample (its value and v - 1 differences or derivatives) and one
multiplier per state. Only neighbouring states are coupled, and no difference higher than the first is formed.
"""

from math import factorial

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples


class BandedSpline:
    """Whittaker-Henderson on a lattice, and the natural smoothing spline off it."""

    def __init__(self, samples: Samples, order: int, lambda_: float) -> None:
        from scipy.linalg.lapack import dgbtrf

        self.samples, self.order, self.lambda_ = samples, min(order, len(samples)), lambda_
        order = self.order
        nodes = samples.size if samples.on_lattice else len(samples)
        limits.check_memory(16 * nodes * order * (3 * order + 4))
        relative = max(lambda_ / samples.mean_weight, 1e-12)  # Any less, and the pivots in a gap cancel.
        # Positions are counted in the smoothing length, so that all entries are of a size.
        length = float(np.clip(relative ** (0.5 / order), 1, samples.size))
        self._observed = samples.positions if samples.on_lattice else np.arange(nodes)
        self._weights = samples.relative_weights / length
        spacing = 1 / length if samples.on_lattice else np.diff(samples.positions) / length
        looseness = length ** (2 * order) / relative

        band = np.zeros((nodes, 2 * order, 3 * order + 1))

        def couple(row: int, column: int, entries: Array | float) -> None:
            """Set an entry and its mirror at every link; an index past 2 * order belongs to the next node."""
            for i, j in ((row, column), (column, row)):
                link = slice(1, None) if j >= 2 * order else slice(None, -1)
                band[link, j % (2 * order), 2 * order + i - j] = entries

        band[self._observed, 0, 2 * order] = self._weights
        band[-1, order:, 2 * order] = 1
        for i in range(order):
            couple(order + i, 2 * order + i, 1.0)
            for j in range(i, order):
                if samples.on_lattice:
                    carry, spread = spacing ** (j - i) * (j - i < 2), spacing * (i == j == order - 1)
                else:
                    power = 2 * order - 1 - i - j
                    carry = spacing ** (j - i) / factorial(j - i)
                    spread = spacing**power / (power * factorial(order - 1 - i) * factorial(order - 1 - j))
                couple(order + i, j, -carry)
                couple(order + i, order + j, -looseness * spread)
        self._factors, self._pivots, _ = dgbtrf(band.reshape(-1, 3 * order + 1).T, order, order, overwrite_ab=True)
        self._length, self._relative = length, relative

    def nodes(self, y: Array) -> Array:
        """The fit at every step of a lattice, or else at every sample."""
        from scipy.linalg.lapack import dgbtrs

        trend, line = self.samples.with_values(y).trend(min(self.order - 1, 1))
        right = np.zeros(self._factors.shape[1])
        right[self._observed * 2 * self.order] = self._weights * (y - trend)
        states = dgbtrs(self._factors, self.order, self.order, right, self._pivots, overwrite_b=True)[0]
        return states[:: 2 * self.order] + (line(np.arange(self.samples.size), 0) if self.samples.on_lattice else trend)

    def smooth(self, y: Array) -> Array:
        return self.nodes(y)[self._observed]

    @property
    def log_determinant(self) -> float:
        """log det(W + lambda D'D), less a constant that does not depend on lambda."""
        raw = float(np.log(np.abs(self._factors[2 * self.order]) + 1e-300).sum())
        return raw + self.order**2 * np.log(self._length) + (len(self.samples) - self.order) * np.log(self._relative)

    def degrees_of_freedom(self) -> float:
        """The trace of the smoother, from the slope of the log determinant."""
        nudged = BandedSpline(self.samples, self.order, self.lambda_ * np.exp(0.01))
        count = len(self.samples)
        return float(np.clip(count - (nudged.log_determinant - self.log_determinant) / 0.01, self.order, count))
