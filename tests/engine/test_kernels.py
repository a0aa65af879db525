"""Quick kernels, beside the plain way to compute the same."""

import numpy as np
import pytest
from scipy.ndimage import median_filter

from fsmooth.arrays import moving_median, quantiles
from fsmooth.engine.adaptive.forward_backward import segment_probabilities
from fsmooth.engine.autoregression.predictor import Predictor
from fsmooth.engine.linear.banded_spline import BandedSpline
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.samples import Samples


@pytest.mark.parametrize("radius", [1, 2, 3, 5])
def test_the_moving_median(radius, rng):
    y = rng.integers(0, 20, 40_000).astype(float)
    assert np.array_equal(moving_median(y, radius)[radius:-radius], median_filter(y, 2 * radius + 1)[radius:-radius])


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_quantiles(share, rng):
    values = rng.normal(size=(3, 4, 12))
    assert quantiles(values, share) == pytest.approx(np.quantile(values, share, axis=-1))


@pytest.mark.parametrize(("count", "width"), [(3, 3), (13, 4), (13, 13)])
def test_a_segments_probability_sums_over_all_segmentations_that_hold_it(count, width, rng):
    scores = rng.normal(0, 2, (count, width))
    scores[np.add.outer(np.arange(count), np.arange(width)) >= count] = -np.inf
    weights, total = np.zeros((count, width)), 0
    for choice in range(2 ** (count - 1)):
        cuts = np.array([0, *(place for place in range(1, count) if choice >> (place - 1) & 1), count])
        if np.diff(cuts).max() <= width:
            pieces = cuts[:-1], np.diff(cuts) - 1
            weights[pieces] += (weight := np.exp(scores[pieces].sum()))
            total += weight
    assert segment_probabilities(scores) == pytest.approx(weights / total, abs=1e-12)


@pytest.mark.parametrize("count", [30, 600])
def test_filled_samples_are_what_their_neighbours_predict(count, rng):
    y = np.sin(np.arange(4000) / 9) + rng.normal(0, 0.1, 4000)
    unknown = np.isin(np.arange(4000), rng.choice(np.arange(50, 3950), count, replace=False))
    model = Predictor(y, 12, 1024)
    filled = model.interpolate(y, unknown)[0]
    assert np.array_equal(filled[~unknown], y[~unknown])
    assert np.abs(model.errors(filled)[unknown]).max() < 1e-9


@pytest.mark.parametrize("lambda_", [1e-3, 1, 1e4])
def test_the_pilot_between_its_samples_is_the_natural_spline(lambda_, rng):
    positions = 3 + np.cumsum(rng.exponential(2, 60))
    samples = Samples(rng.normal(size=60) + positions / 9, int(positions[-1]) + 5, positions)
    values, on_grid = BandedSpline(samples, 2, lambda_).cubic_on_grid(samples.y)
    assert on_grid == pytest.approx(interpolant(positions, values, 3)(np.arange(samples.grid_size), 0), abs=1e-6)
