"""Local regression by blocks, beside a fit of each window by itself."""

import numpy as np
import pytest

from fsmooth.engine.linear.local_regression import local_polynomials
from fsmooth.engine.linear.moving_windows import Windows


@pytest.mark.parametrize(("degree", "is_gaussian"), [(0, True), (0, False), (2, False), (5, False)])
@pytest.mark.parametrize("width", [40, 900])
def test_each_window_has_its_own_least_squares_fit(degree, is_gaussian, width, rng):
    places = 1e6 + np.cumsum(rng.exponential(1, 2000))
    y = 1e3 + rng.normal(size=2000).cumsum()
    weights = rng.uniform(0.2, 3, 2000)
    windows = Windows.centred(places, width)
    sigma = width / 6 if is_gaussian else None
    fit = local_polynomials(places, y, weights, windows, np.arange(2000), degree, sigma, first_index=37)
    for centre in rng.integers(2000, size=40):
        inside = slice(windows.starts[centre], windows.stops[centre])
        distances = places[inside] - places[centre]
        own = weights[inside] * (np.exp(-0.5 * (distances / sigma) ** 2) if sigma else 1)
        expected = np.polynomial.Polynomial.fit(distances, y[inside], degree, w=np.sqrt(own))
        assert fit.derivatives[0, centre] == pytest.approx(
            expected(0), abs=1e-4 if degree > 2 else 1e-8
        )  # The ridge shows.
        assert fit.derivatives[-1, centre] == pytest.approx(expected.deriv(degree)(0), rel=1e-4, abs=1e-12)
