"""An even, complete stand-in for a series with gaps, weights or uneven times.

Each sample slides along a pilot spline, fitted at the true times, to its nearest step; it keeps its own noise.
Steps without a sample take the pilot's value. Strengths are chosen on this stand-in.
"""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear.banded_spline import BandedSpline
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.linear.strength_search import Spectrum
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.bases import Basis

_PILOT_SAMPLES = 8192
_NEXT_TO_NOTHING = 0.1


class StandIn:
    """`values` at every step, of which `observed` hold data. For a plain series they are its own values."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.values, self.observed = samples.y, None
        if samples.plain:
            return
        self.steps = np.rint(samples.positions).astype(np.intp)
        lambda_ = likeliest_lambda(samples)
        spline = BandedSpline(samples, 2, lambda_)
        nodes = spline.nodes(samples.y)
        self.pilot = nodes[self.steps] if samples.on_lattice else nodes
        grid = nodes if samples.on_lattice else interpolant(samples.positions, nodes, 3)(np.arange(samples.size), 0)
        self.pilot_grid = grid = _tamed(grid, samples.positions, self.pilot)
        weights = samples.relative_weights
        totals = np.bincount(self.steps, weights, samples.size)
        self.observed = totals > 0
        offsets = np.bincount(self.steps, weights * (samples.y - self.pilot), samples.size)
        self._means = grid + offsets / np.where(self.observed, totals, 1)
        self._spreads = np.sqrt(totals)
        self.values = self.refilled(grid)
        self._evened = grid + self._spreads * (self._means - grid)  # As noisy as a sample of mean weight.
        self._scatter = float(np.sqrt(weights @ (samples.y - self.pilot) ** 2 / len(samples)))

    def spectrum(self, basis: Basis, degree: int, noise: Noise) -> Spectrum:
        """Gaps are given noise of their own, so that the spectrum has the floor that the search expects."""
        noise, values = noise.overall(self.samples.y), self.values
        if noise.negligible:
            noise = noise.times(_NEXT_TO_NOTHING)
        if self.observed is not None:
            level = noise.sigma if noise.white else self._scatter
            values = self._evened + ~self.observed * Noise(level).draw(len(values), np.random.default_rng(0))
        return Spectrum(values.astype(float, copy=False), basis, degree, noise)

    @property
    def base(self) -> Array | float:
        """What an adaptive fit should only add to. Where most steps are empty, that is the pilot."""
        return self.pilot_grid if self.observed is not None and self.observed.mean() < 0.3 else 0.0

    def refilled(self, estimate: Array) -> Array:
        """The data, with `estimate` in the gaps. Samples of low weight are drawn towards it, to even out the noise."""
        if self.observed is None:
            return self.values
        return estimate + np.minimum(self._spreads, 1) * (self._means - estimate)

    def at_samples(self, estimate: Array) -> Array:
        """An estimate made on `values`, back at the true times."""
        if self.observed is None:
            return estimate
        if self.samples.on_lattice:
            return estimate[self.steps]
        return self.pilot + (estimate - self.pilot_grid)[self.steps]


def _tamed(grid: Array, positions: Array, values: Array) -> Array:
    """A straight line in place of the spline across each gap where that swings far out of the data's range."""
    steps, middle, reach = np.arange(len(grid)), (values.max() + values.min()) / 2, 0.75 * np.ptp(values)
    gaps = np.searchsorted(positions, steps)
    wild = np.bincount(gaps, np.abs(grid - middle) > reach, len(positions) + 1) > 0
    wild[[0, -1]] = False
    return np.where(wild[gaps], np.interp(steps, positions, values), grid)


def likeliest_lambda(samples: Samples) -> float:
    """The cubic spline's lambda by restricted maximum likelihood, on a stretch from the middle of a long series."""
    if len(samples) > _PILOT_SAMPLES:
        samples = samples.part(slice((len(samples) - _PILOT_SAMPLES) // 2, (len(samples) + _PILOT_SAMPLES) // 2))
    rest = samples.y - samples.trend(1)[0]
    if len(samples) < 4 or not rest.any():
        return samples.mean_weight

    def deviance(exponent: float) -> float:
        spline = BandedSpline(samples, 2, samples.mean_weight * 10**exponent)
        misfit = max(float(samples.relative_weights * rest @ (rest - spline.smooth(rest))), 1e-300)
        return (len(samples) - 2) * (np.log(misfit) - exponent * np.log(10)) + spline.log_determinant

    best = min(np.arange(-3, 4 * np.log10(samples.size) + 1, 2.0), key=deviance)
    for stride in (1.0, 0.5, 0.25):
        best = min((best - stride, best, best + stride), key=deviance)
    return float(samples.mean_weight * 10**best)
