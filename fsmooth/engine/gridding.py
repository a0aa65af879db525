"""Move a series with gaps, weights or irregular times onto its uniform grid. The scheme is our own.

A pilot spline is fitted at the true times. Each sample slides along it to the nearest grid point, and keeps its own
noise. Grid points without a sample take the pilot's value. Strengths are chosen on the gridded series, and the
adaptive methods are fitted on it.
"""

from weakref import WeakKeyDictionary

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.linear.banded_spline import BandedSpline
from fsmooth.engine.linear.strength_search import StrengthSearch
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.bases import Basis

_REML_SAMPLES = 8192
_SPARSE_COVERAGE = 0.3  # The fraction of grid points with data, below which a series is sparse.
_MAX_SWING = 0.75  # How far the pilot may leave the middle of the data's range, as a fraction of that range.

_pilots: WeakKeyDictionary[Samples, tuple[Array, Array]] = WeakKeyDictionary()
"""A series may be fitted several times, and its pilot is the slowest part of choosing a strength."""


class GriddedSeries:
    """A series on its uniform grid.

    `values` has one value for each grid point, and `observed` says which of them hold data.
    For regular samples, `values` are the samples themselves and `observed` is None.
    """

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.values = samples.y
        self.observed: Array | None = None
        if samples.is_regular:
            return
        self._nearest = np.rint(samples.positions).astype(np.intp)
        if samples not in _pilots:
            _pilots[samples] = _fit_pilot(samples)
        self._pilot, self._pilot_on_grid = _pilots[samples]
        weights = samples.relative_weights
        residual = samples.y - self._pilot
        total_weights = np.bincount(self._nearest, weights, samples.grid_size)
        self.observed = total_weights > 0
        weighted_residuals = np.bincount(self._nearest, weights * residual, samples.grid_size)
        self._means = self._pilot_on_grid + weighted_residuals / np.where(self.observed, total_weights, 1)
        self._root_weights = np.sqrt(total_weights)
        self._residual_rms = float(np.sqrt(weights @ residual**2 / len(samples)))
        self.values = self.imputed(self._pilot_on_grid)

    def strength_search(self, basis: Basis, degree: int, noise: Noise) -> StrengthSearch:
        """Prepare the choice of a strength. Gaps get simulated noise, so that the spectrum has the expected floor."""
        noise = noise.pooled(self.samples.y)
        values = self.values
        if self.observed is not None:
            # Scaled by the root of its weight, each residual is as noisy as a sample of mean weight.
            values = self._pilot_on_grid + self._root_weights * (self._means - self._pilot_on_grid)
            sigma = noise.sigma if noise.is_white else self._residual_rms
            values = values + ~self.observed * Noise(sigma).simulate(len(values), np.random.default_rng(0))
        return StrengthSearch(values.astype(float, copy=False), basis, degree, noise)

    @property
    def offset(self) -> Array | float:
        """What an adaptive fit should subtract first and add back: the pilot if most of the grid is empty, else 0."""
        if self.observed is not None and self.observed.mean() < _SPARSE_COVERAGE:
            return self._pilot_on_grid
        return 0.0

    def imputed(self, estimate: Array) -> Array:
        """Return the data with `estimate` in the gaps. Samples of low weight move towards it, to equalise the noise."""
        if self.observed is None:
            return self.values
        return estimate + np.minimum(self._root_weights, 1) * (self._means - estimate)

    def to_samples(self, estimate: Array) -> Array:
        """Carry an estimate on the grid back to the true times."""
        if self.observed is None:
            return estimate
        if self.samples.on_grid:
            return estimate[self._nearest]
        return self._pilot + (estimate - self._pilot_on_grid)[self._nearest]


def _fit_pilot(samples: Samples) -> tuple[Array, Array]:
    """Return a cubic smoothing spline at the samples, and at every grid point."""
    at_samples, on_grid = BandedSpline(samples, 2, reml_lambda(samples)).cubic_on_grid(samples.y)
    return at_samples, _limit_overshoot(on_grid, samples.positions, at_samples)


def _limit_overshoot(on_grid: Array, positions: Array, at_samples: Array) -> Array:
    """Replace the spline by a straight line across each gap in which it swings far out of the data's range."""
    grid_points = np.arange(len(on_grid))
    middle = (at_samples.max() + at_samples.min()) / 2
    too_far = np.abs(on_grid - middle) > _MAX_SWING * np.ptp(at_samples)
    gap_numbers = np.searchsorted(positions, grid_points)
    overshoots = np.bincount(gap_numbers, too_far, len(positions) + 1) > 0
    overshoots[[0, -1]] = False
    return np.where(overshoots[gap_numbers], np.interp(grid_points, positions, at_samples), on_grid)


def reml_lambda(samples: Samples) -> float:
    """Choose the cubic spline's lambda by restricted maximum likelihood (REML; Patterson and Thompson, 1971).

    With z the fit and the noise variance profiled out, it minimises

        (N - 2) log(y' W (y - z) / lambda) + log det(W + lambda D'D).

    A long series is represented by a segment from its middle.
    """
    if len(samples) > _REML_SAMPLES:
        samples = samples.segment(slice((len(samples) - _REML_SAMPLES) // 2, (len(samples) + _REML_SAMPLES) // 2))
    detrended = samples.y - samples.trend(1)[0]
    if len(samples) < 4 or not detrended.any():
        return samples.mean_weight

    def deviance(exponent: float) -> float:
        spline = BandedSpline(samples, 2, samples.mean_weight * 10**exponent)
        residual = detrended - spline.smooth(detrended)
        penalised_error = max(float(samples.relative_weights * detrended @ residual), TINY)
        return (len(samples) - 2) * (np.log(penalised_error) - exponent * np.log(10)) + spline.log_determinant

    best = min(np.arange(-3, 4 * np.log10(samples.grid_size) + 1, 2.0), key=deviance)
    for stride in (1.0, 0.5, 0.25):
        best = min((best - stride, best, best + stride), key=deviance)
    return float(samples.mean_weight * 10**best)
