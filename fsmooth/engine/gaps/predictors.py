"""Simple predictors of a gap from the samples beside it. `bridge.py` chooses among them.

Positions are in grid steps. Each predictor works on many gaps at once.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.autoregression.burg import burg_coefficients, extrapolate

# Tuned on the series of tests/benchmarks/gaps.py. All are multiples of the gap's length.
_TIME_CONSTANTS = (0.1, 0.4)
_LEVEL_WINDOWS = (3, 30)
_EDGE_WINDOW = 0.125
_WIDE_EDGE_WINDOW = 0.5
_SLOPE_WINDOWS = (0, 0.125, 0.5, 2)

# Tuned: limits on the work of the AR model.
_MAX_AR_ORDER = 64
_MAX_AR_GAP = 1024
_MAX_AR_SAMPLES = 2**13
_SAMPLES_PER_AR_ORDER = 8


class Targets(NamedTuple):
    """The positions to predict."""

    positions: Array
    left: Array
    """For each position, the index of the last sample before its gap."""
    is_open: bool
    """Whether the gaps have no sample to their right, as at the end of a record."""


class Known:
    """The samples that a prediction may use."""

    def __init__(self, positions: Array, y: Array) -> None:
        self.positions = positions
        self.y = y

    @cached_property
    def _sums(self) -> Array:
        sums = np.zeros((2, len(self.y) + 1))
        np.cumsum([self.positions, self.y], axis=1, out=sums[:, 1:])
        return sums

    def mean_point(self, start: Array, count: int) -> Array:
        """Return the mean position and the mean value of `count` samples from each start, or of those that exist."""
        first = start.clip(0, len(self.y) - 1)
        stop = (start + count).clip(first + 1, len(self.y))
        return (self._sums[:, stop] - self._sums[:, first]) / (stop - first)

    def edge(self, index: Array, outward: int, count: int) -> tuple[Array, Array]:
        """Return the value and the slope at each index, from a line through the means of two windows beside it.

        The windows hold `count` samples each, and lie before the index if `outward` is -1, or after it if it is 1.
        """
        near_start = index if outward > 0 else index - count + 1
        near_position, near_value = self.mean_point(near_start, count)
        far_position, far_value = self.mean_point(near_start + outward * count, count)
        run = near_position - far_position
        slope = np.divide(near_value - far_value, run, out=np.zeros(len(run)), where=run != 0)
        return near_value + slope * (self.positions[index] - near_position), slope


Predictor = Callable[[Known, Targets], Array]


def straight_line(known: Known, targets: Targets, window: int = 1) -> Array:
    """Join the means of `window` samples on each side. Across an open gap, hold the last mean."""
    left_position, left_value = known.mean_point(targets.left - window + 1, window)
    if targets.is_open:
        return left_value
    right_position, right_value = known.mean_point(targets.left + 1, window)
    fraction = (targets.positions - left_position) / (right_position - left_position)
    return left_value + fraction * (right_value - left_value)


def mean_reversion(known: Known, targets: Targets, edge_window: int, level_window: int, time_constant: float) -> Array:
    """Return the mean of an Ornstein–Uhlenbeck bridge about the wider level.

    With T the time constant and L the gap's length, an edge's departure from the level decays over the distance d as
    sinh((L - d) / T) / sinh(L / T). Across an open gap it decays as exp(-d / T).
    """
    left = targets.left
    start = known.positions[left]
    prediction = straight_line(known, targets, level_window)
    sides = [(start, left - edge_window + 1)]
    length = np.full(len(left), np.inf)
    if not targets.is_open:
        sides.append((known.positions[left + 1], left + 1))
        length = known.positions[left + 1] - start
    for edge_position, window_start in sides:
        level = straight_line(known, targets._replace(positions=edge_position), level_window)
        departure = known.mean_point(window_start, edge_window)[1] - level
        distance = np.abs(targets.positions - edge_position)
        pinning = np.expm1(-2 * (length - distance) / time_constant) / np.expm1(-2 * length / time_constant)
        prediction = prediction + departure * np.exp(-distance / time_constant) * pinning
    return prediction


def cubic_hermite(known: Known, targets: Targets, window: int) -> Array:
    """Return the cubic that has the value and the slope of each side. Across an open gap, continue the last line."""
    left = targets.left
    offset = targets.positions - known.positions[left]
    left_value, left_slope = known.edge(left, -1, window)
    if targets.is_open:
        return left_value + left_slope * offset
    right_value, right_slope = known.edge(left + 1, 1, window)
    length = known.positions[left + 1] - known.positions[left]
    u = offset / length
    rise = right_value - left_value
    bend = (1 - u) * (left_slope * length - rise) - u * (right_slope * length - rise)
    return left_value + u * rise + u * (1 - u) * bend


def autoregressive(known: Known, targets: Targets, coefficients: Array) -> Array:
    """Cross-fade an AR extrapolation from each side (as in Etter, 1996). The samples must lie on the grid."""
    gaps, gap_of_target = np.unique(targets.left, return_inverse=True)
    order = len(coefficients)

    def from_side(edges: Array, direction: int) -> Array:
        histories = np.interp(edges[:, None] + direction * np.arange(1 - order, 1), known.positions, known.y)
        levels = histories.mean(axis=1, keepdims=True)
        steps = np.rint(np.abs(targets.positions - edges[gap_of_target])).astype(int).clip(0, 4 * _MAX_AR_GAP)
        predicted = levels + extrapolate(histories - levels, coefficients, int(steps.max()))
        return np.hstack([histories[:, -1:], predicted])[gap_of_target, steps]

    starts = known.positions[gaps]
    forward = from_side(starts, 1)
    if targets.is_open:
        return forward
    ends = known.positions[gaps + 1]
    fraction = (targets.positions - starts[gap_of_target]) / (ends - starts)[gap_of_target]
    return forward + np.sin(np.pi / 2 * fraction) ** 2 * (from_side(ends, -1) - forward)


def predictors_for(known: Known, length: float) -> list[Predictor]:
    """Return the candidates for gaps of about this length. The first is the straight line."""
    density = len(known.y) / (np.ptp(known.positions) + 1)

    def window(multiple: float, least: int = 1) -> int:
        return max(round(multiple * length * density), least)

    edge_windows = [1, window(_EDGE_WINDOW, least=3)]
    predictors: list[Predictor] = [
        partial(straight_line, window=count) for count in (*edge_windows, window(_WIDE_EDGE_WINDOW, least=8))
    ]
    predictors += [
        partial(mean_reversion, edge_window=count, level_window=window(level, least=8), time_constant=time * length)
        for count in edge_windows
        for level in _LEVEL_WINDOWS
        for time in _TIME_CONSTANTS
    ]
    predictors += [partial(cubic_hermite, window=count) for count in sorted(set(map(window, _SLOPE_WINDOWS)))]
    if length <= _MAX_AR_GAP and len(coefficients := _ar_coefficients(known)):
        predictors.append(partial(autoregressive, coefficients=coefficients))
    return predictors


def _ar_coefficients(known: Known) -> Array:
    """Return none if the samples do not lie on the grid."""
    if known.positions.dtype.kind != "i":
        return np.zeros(0)
    offsets = known.positions[-_MAX_AR_SAMPLES:] - known.positions[-_MAX_AR_SAMPLES:][0]
    y = known.y[-_MAX_AR_SAMPLES:]
    on_grid = np.full(offsets[-1] + 1, np.nan)
    on_grid[offsets] = y - y.mean()
    return burg_coefficients(on_grid, min(len(y) // _SAMPLES_PER_AR_ORDER, _MAX_AR_ORDER))
