"""From a fit to an evened series to the result: exact samples, bounds, gaps and bands."""

import numpy as np

from fsmooth.arrays import Array, energy, median, moving_mean
from fsmooth.engine.adaptive.windows import Windows, window_lengths
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.error_estimate import simulated_variance
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Curve, Samples


def bounds_of(y: Array, noise: Noise) -> tuple[float, float]:
    """A rail, where the data rest on one; else zero, where they never cross it."""
    low, high = float(y.min()), float(y.max())
    rails = y[:0] if noise.exact is None else y[noise.exact]
    return (
        low if low in rails else 0.0 if low >= 0 else -np.inf,
        high if high in rails else 0.0 if high <= 0 else np.inf,
    )


def curve_through(samples: Samples, values: Array, rough_curve: Array | None) -> Curve:
    """The curve that has these values, and follows `rough_curve` (given at every step) between them.

    Across the gaps of a rough series it is a straight line, since a curve would carry the last wiggle on.
    """
    if samples.at is None:
        return interpolant(None, values, 3)
    positions, steps = samples.at, np.arange(samples.size)
    if rough_curve is None:
        curve = interpolant(positions, values, 3)
    else:
        missed = values - interpolant(None, rough_curve, 3)(positions, 0)
        curve = interpolant(None, rough_curve + np.interp(steps, positions, missed), 3)
    if not _lines_predict_better(positions, values):
        return curve
    return lambda at, k: curve(at, k) if k else np.interp(at, positions, values)


def _lines_predict_better(positions: Array, values: Array) -> bool:
    """Hide stretches as long as the usual gap, and predict the middle of each by a line and by a cubic."""
    spacings = np.diff(positions)
    gaps = spacings[spacings > 1.5]
    reach = int(np.clip(round(median(gaps) / 2) if len(gaps) else 1, 1, max(len(values) // 8, 1)))
    if len(values) < 2 * reach + 8:
        return False
    middle = np.arange(reach + 1, len(values) - reach - 1)[:: len(values) // 2**14 + 1]
    misses = []
    for offsets in ([-reach, reach], [-reach - 1, -reach, reach, reach + 1]):
        rows = middle + np.array(offsets)[:, None]
        at = (positions[rows] - positions[middle]).astype(float)
        weights = [np.prod(np.delete(at, i, 0) / np.delete(at - at[i], i, 0), axis=0) for i in range(len(at))]
        misses.append(energy((weights * values[rows]).sum(axis=0) - values[middle]))
    return misses[0] < misses[1]


def level_at_features(fitted: Array, noise: Noise) -> float:
    """The noise's variance where the fit spends its degrees of freedom, over its mean.

    The best width for a kernel goes as the curvature to the power -2/5.
    """
    if noise.spread is None:
        return 1.0
    density = moving_mean(np.diff(fitted, 2) ** 2, 4).clip(0) ** 0.2 + 1e-300
    return float(np.average(noise.spread[1:-1] ** 2, weights=density))


def error_profile(fitted: Array, noise: Noise, freedom: float) -> Array:
    """Where an adaptive fit errs, with a mean square of 1: noise is added to it, and taken out again in windows."""
    if len(fitted) < 16 or not noise.sigma:
        return np.ones(len(fitted))
    unit, generator = noise.steady(1.0), np.random.default_rng(0)
    clean = (fitted - Samples.even(fitted).trend(1)[0]) / noise.sigma
    windows = Windows("plain", window_lengths(len(fitted), "plain")[::2], 4, unit.spectrum)

    def error() -> Array:
        return windows.denoise(clean + unit.draw(len(clean), generator)) - clean

    squares = simulated_variance(error, len(clean), 8 * freedom, work=2**16)
    # The windows are not the fit itself, so a part of the error is spread evenly.
    return 0.25 + 0.75 * squares / max(float(squares.mean()), 1e-300)
