"""What follows an adaptive fit: its bounds, its curve between the samples, and where its error lies."""

import numpy as np

from fsmooth.arrays import TINY, Array, energy, moving_mean, upper_median
from fsmooth.engine.adaptive.windows import WindowShrinkage, window_lengths
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.error_estimate import monte_carlo_variance
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Curve, Samples, linear_trend

_MIN_GAP = 1.5  # Tuned: a spacing of more grid steps than this is a gap.
_MAX_PREDICTIONS = 2**14  # Tuned: a limit on the work of comparing interpolators.
_CURVATURE_RADIUS = 4  # Tuned: the squared curvature is averaged over so many samples on each side.

# Tuned: the simulation of where a fit errs.
_MIN_SIMULATED_SAMPLES = 16
_SIMULATION_BUDGET = 2**16
_DETAIL_PER_DOF = 8
_EVEN_FRACTION = 0.25  # The simulated filter is not the fit itself, so this much of the error is spread evenly.


def natural_bounds(y: Array, noise: Noise) -> tuple[float, float]:
    """Return the bounds of a fit: a rail where the data rest on one, and else zero if they never cross it."""
    rails = y[:0] if noise.noise_free is None else y[noise.noise_free]
    lowest = float(y.min())
    highest = float(y.max())
    if lowest not in rails:
        lowest = 0.0 if lowest >= 0 else -np.inf
    if highest not in rails:
        highest = 0.0 if highest <= 0 else np.inf
    return lowest, highest


def curve_through(samples: Samples, values: Array, guide: Array | None) -> Curve:
    """Return a curve that has these values at the samples, and between them follows `guide`, which is on the grid.

    Across the gaps of a rough series the values are a straight line, since a cubic would carry the last wiggle on.
    """
    if samples.is_complete:
        return interpolant(None, values, 3)
    positions = samples.positions
    if guide is None:
        cubic = interpolant(positions, values, 3)
    else:
        offsets = values - interpolant(None, guide, 3)(positions, 0)
        cubic = interpolant(None, guide + np.interp(np.arange(samples.grid_size), positions, offsets), 3)
    if not _lines_predict_better(positions, values):
        return cubic
    return lambda at, k: cubic(at, k) if k else np.interp(at, positions, values)


def _lines_predict_better(positions: Array, values: Array) -> bool:
    """Cross-validate linear against cubic interpolation, by hiding runs as long as the median gap."""
    spacings = np.diff(positions)
    half_gap = round(upper_median(spacings[spacings > _MIN_GAP]) / 2)
    radius = int(np.clip(half_gap, 1, max(len(values) // 8, 1)))
    if len(values) < 2 * radius + 8:
        return False
    hidden = np.arange(radius + 1, len(values) - radius - 1)[:: len(values) // _MAX_PREDICTIONS + 1]

    def lagrange_error(offsets: list[int]) -> float:
        known = hidden + np.array(offsets)[:, None]
        nodes = (positions[known] - positions[hidden]).astype(float)
        weights = [
            np.prod(np.delete(nodes, node, 0) / np.delete(nodes - nodes[node], node, 0), axis=0)
            for node in range(len(nodes))
        ]
        return energy((weights * values[known]).sum(axis=0) - values[hidden])

    return lagrange_error([-radius, radius]) < lagrange_error([-radius - 1, -radius, radius, radius + 1])


def relative_variance_at_features(fitted: Array, noise: Noise) -> float:
    """Return the noise's variance where the fit spends its degrees of freedom, divided by its mean.

    A kernel's best bandwidth goes as |curvature|^(-2/5), so the density of degrees of freedom is the inverse of that.
    """
    if noise.relative_sigma is None:
        return 1.0
    density = moving_mean(np.diff(fitted, 2) ** 2, _CURVATURE_RADIUS).clip(0) ** 0.2 + TINY
    return float(np.average(noise.relative_sigma[1:-1] ** 2, weights=density))


def error_profile(fitted: Array, noise: Noise, dof: float) -> Array:
    """Return each sample's squared error relative to the mean, by a parametric bootstrap with window shrinkage."""
    if len(fitted) < _MIN_SIMULATED_SAMPLES or not noise.sigma:
        return np.ones(len(fitted))
    unit_noise = noise.stationary(1.0)
    generator = np.random.default_rng(0)
    clean = (fitted - linear_trend(fitted)) / noise.sigma
    shrinkage = WindowShrinkage("plain", window_lengths(len(fitted), "plain")[::2], 4, unit_noise.psd)

    def draw_error() -> Array:
        return shrinkage.denoise(clean + unit_noise.simulate(len(clean), generator)) - clean

    squares = monte_carlo_variance(draw_error, len(clean), _DETAIL_PER_DOF * dof, _SIMULATION_BUDGET)
    return _EVEN_FRACTION + (1 - _EVEN_FRACTION) * squares / max(float(squares.mean()), TINY)
