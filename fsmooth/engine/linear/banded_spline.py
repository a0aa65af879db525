"""The smoothing spline with weights, gaps or irregular times, by one banded solve in state-space form.

The normal equations (W + lambda D'D) z = W y lose all their digits at a large lambda or across a long gap.
So the unknowns here are the spline's state at each node, and one Lagrange multiplier for each component of it.
For a penalty of order v, the state is the value and v - 1 differences or derivatives.
Only neighbouring states are coupled, and no difference higher than the first is formed.
"""

from math import factorial

import numpy as np

from fsmooth import limits
from fsmooth.arrays import TINY, Array
from fsmooth.engine.linear.lapack import lapack
from fsmooth.engine.samples import Samples

_MIN_RELATIVE_LAMBDA = 1e-12  # With less, the pivots inside a gap cancel.
_LOG_LAMBDA_STEP = 0.01


class BandedSpline:
    """The Whittaker-Henderson smoother on a grid (Eilers, 2003), and the natural smoothing spline off it.

    The nodes are all the grid points in the first case, and the samples in the second.
    """

    def __init__(self, samples: Samples, order: int, lambda_: float) -> None:
        order = min(order, len(samples))
        self._samples = samples
        self._order = order
        node_count = samples.grid_size if samples.on_grid else len(samples)
        limits.check_memory(16 * node_count * order * (3 * order + 4))
        self._relative_lambda = max(lambda_ / samples.mean_weight, _MIN_RELATIVE_LAMBDA)
        # Positions are counted in the smoothing length, so that all the matrix's entries have a similar size.
        self._smoothing_length = float(np.clip(self._relative_lambda ** (0.5 / order), 1, samples.grid_size))
        self._observed_nodes = samples.positions if samples.on_grid else np.arange(node_count)
        self._weights = samples.relative_weights / self._smoothing_length
        band = self._banded_matrix(node_count).reshape(-1, 3 * order + 1).T
        self._factors, self._pivots, _ = lapack().dgbtrf(band, order, order, overwrite_ab=True)

    def _banded_matrix(self, node_count: int) -> Array:
        """Build the system in LAPACK's band storage, as [node, unknown of that node, diagonal]."""
        order = self._order
        unknowns = 2 * order  # For each node: the state, then the multipliers of its link to the next node.
        main_diagonal = 2 * order
        process_variance = self._smoothing_length ** (2 * order) / self._relative_lambda
        spacing: Array | float = 1 / self._smoothing_length
        if not self._samples.on_grid:
            spacing = np.diff(self._samples.positions) / self._smoothing_length
        band = np.zeros((node_count, unknowns, 3 * order + 1))

        def set_symmetric(row: int, column: int, entries: Array | float) -> None:
            """Set an entry and its transpose at every link. An index past `unknowns` belongs to the next node."""
            for i, j in ((row, column), (column, row)):
                nodes = slice(1, None) if j >= unknowns else slice(None, -1)
                band[nodes, j % unknowns, main_diagonal + i - j] = entries

        band[self._observed_nodes, 0, main_diagonal] = self._weights
        band[-1, order:, main_diagonal] = 1  # The last node has no link, so its multipliers are 0.
        for i in range(order):
            set_symmetric(order + i, unknowns + i, 1.0)
            for j in range(i, order):
                transition, covariance = self._state_model(i, j, spacing)
                set_symmetric(order + i, j, -transition)
                set_symmetric(order + i, order + j, -process_variance * covariance)
        return band

    def _state_model(self, i: int, j: int, spacing: Array | float) -> tuple[Array | float, Array | float]:
        """Return entry (i, j), for j >= i, of the transition matrix and of the process noise's covariance.

        On a grid, white noise drives the highest difference. Off it, the model is an integrated Wiener process.
        """
        order = self._order
        if self._samples.on_grid:
            transition = spacing ** (j - i) if j - i < 2 else 0.0
            covariance = spacing if i == j == order - 1 else 0.0
            return transition, covariance
        power = 2 * order - 1 - i - j
        transition = spacing ** (j - i) / factorial(j - i)
        covariance = spacing**power / (power * factorial(order - 1 - i) * factorial(order - 1 - j))
        return transition, covariance

    def nodes(self, y: Array) -> Array:
        """Return the fit to `y` at every node."""
        return self._derivatives(y, 1)[0]

    def cubic_on_grid(self, y: Array) -> tuple[Array, Array]:
        """Return a spline of order 2 at the samples, and at every grid point.

        Off the grid, its values and slopes give it by Hermite interpolation. SciPy's splines are slow to import.
        """
        samples = self._samples
        if samples.on_grid:
            nodes = self.nodes(y)
            return nodes[samples.positions], nodes
        if len(samples) == 1:
            return y, np.full(samples.grid_size, y[0])
        values, slopes = self._derivatives(y, 2)
        points = np.arange(samples.grid_size)
        inside = points.clip(samples.positions[0], samples.positions[-1])
        right = np.searchsorted(samples.positions, inside).clip(1, len(samples) - 1)
        left = right - 1
        width = samples.positions[right] - samples.positions[left]
        u = (inside - samples.positions[left]) / width
        rise = values[right] - values[left]
        bulge = (1 - u) * (width * slopes[left] - rise) - u * (width * slopes[right] - rise)
        past_end = (points - inside) * np.where(points < inside, slopes[0], slopes[-1])
        return values, values[left] + u * (rise + (1 - u) * bulge) + past_end

    def _derivatives(self, y: Array, count: int) -> list[Array]:
        """Return the first components of the state at every node, per grid step."""
        order = self._order
        samples = self._samples
        trend, trend_curve = samples.with_values(y).trend(min(order - 1, 1))
        right = np.zeros(self._factors.shape[1])
        right[self._observed_nodes * 2 * order] = self._weights * (y - trend)
        solution = lapack().dgbtrs(self._factors, order, order, right, self._pivots, overwrite_b=True)[0]
        nodes = np.arange(samples.grid_size) if samples.on_grid else samples.positions
        return [solution[k :: 2 * order] / self._smoothing_length**k + trend_curve(nodes, k) for k in range(count)]

    def smooth(self, y: Array) -> Array:
        """Return the fit to `y` at the samples."""
        return self.nodes(y)[self._observed_nodes]

    @property
    def log_determinant(self) -> float:
        """log det(W + lambda D'D), up to a constant that does not depend on lambda."""
        order = self._order
        of_factors = float(np.log(np.abs(self._factors[2 * order]) + TINY).sum())
        of_length_scale = order**2 * np.log(self._smoothing_length)
        return of_factors + of_length_scale + (len(self._samples) - order) * np.log(self._relative_lambda)


def spline_with_trace(samples: Samples, order: int, lambda_: float) -> tuple[BandedSpline, float]:
    """Return the spline and the trace of its smoother matrix, which is N - d log det / d log lambda."""
    # The stiffer spline is freed before the other is built, which halves the memory.
    of_stiffer = BandedSpline(samples, order, lambda_ * np.exp(_LOG_LAMBDA_STEP)).log_determinant
    spline = BandedSpline(samples, order, lambda_)
    slope = (of_stiffer - spline.log_determinant) / _LOG_LAMBDA_STEP
    count = len(samples)
    return spline, float(np.clip(count - slope, min(order, count), count))
