"""The error that remains in one fit, and its confidence bands."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, moving_mean, rms
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.error_estimate import (
    ErrorEstimate,
    confidence_half_widths,
    monte_carlo_variance,
    unfiltered_error,
)
from fsmooth.engine.noise.measure import measure_noise
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import EXCERPT_SAMPLES, Samples
from fsmooth.methods.fit import Fit
from fsmooth.pipeline.stages.prepare import Segment

if TYPE_CHECKING:
    from fsmooth.pipeline.stages.filling import Filling

_DERIVATIVE_BUDGET = 1e6  # The samples that are simulated for the band of a derivative.
_PASSED_NOISE_DRAWS = 8
_FORECAST_DRAWS = 100  # Derived: they give a standard deviation to 7%.
_MIN_PASSED_FRACTION = 0.25  # Tuned: an adaptive fit is credited with removing at most the rest of the variance.
_BIAS_FACTOR = 2  # Tuned: smoothing the fit again shows about half of its squared bias.


class MeasuredNoise(NamedTuple):
    model: Noise
    pooled: Noise
    """The same, as stationary noise with any spikes counted in."""
    covers_all_samples: bool


def noise_of_fit(samples: Samples, fit: Fit, noise: Noise | None, excerpt_size: int = EXCERPT_SAMPLES) -> MeasuredNoise:
    """Return the noise that the fit used. If it needed none, measure it now, on an excerpt."""
    data = fit.fitted_data(samples)
    fitted = samples.with_values(fit.values)
    options = fit.resolved.noise_options
    model = fit.noise or noise
    if model is None:
        data = data.excerpt(size=excerpt_size)
        fitted = fitted.excerpt(size=excerpt_size)
        model = measure_noise(data, options)
    pooled = model.pooled(data.y)
    if model.spikes and options.spikes == "remove":
        pooled = _without_followed_outliers(model, data.y, fitted.y)
    return MeasuredNoise(model, pooled, len(data) == len(samples))


def _without_followed_outliers(noise: Noise, y: Array, fitted: Array) -> Noise:
    """A robust method suspects every outlier. One that its fit follows counts as signal, and only widens the range."""
    despiked = noise.despiked(y)
    is_followed = np.abs(fitted - y) < np.abs(fitted - despiked)
    pooled = noise.pooled(np.where(is_followed, despiked, y))
    return replace(pooled, alternatives=(*pooled.alternatives, noise.pooled(y)))


def estimate_error(samples: Samples, fit: Fit, noise: MeasuredNoise) -> ErrorEstimate:
    if fit.error.estimate:
        return fit.error.estimate
    if fit.degrees_of_freedom is None or fit.keeps_everything:
        return unfiltered_error(noise.pooled, len(samples))
    return fit.linear_error(samples, noise.pooled)


def value_half_widths(samples: Samples, fit: Fit, noise: Noise | None, level: float) -> Array:
    """Return the half-width of the band at each sample, from the fit's variance and its squared bias."""
    if fit.error.profile and fit.error.estimate:
        profile = fit.error.profile()
        return confidence_half_widths(fit.error.estimate.rmse**2 * profile / max(float(profile.mean()), TINY), level)
    respond = fit.error.linear_response
    assert respond
    measured = noise_of_fit(samples, fit, noise)
    draw = _noise_simulator(samples, measured)
    variance = monte_carlo_variance(lambda: respond(draw()), len(samples), fit.degrees_of_freedom or 1)
    squared_bias = fit.linear_error(samples, measured.pooled).squared_bias
    # The band is that of the slow curve. A cycle that is removed whole, and so leaves no trace in the fit, is no bias.
    traceable = _BIAS_FACTOR * max(rms(respond(fit.values) - fit.values) ** 2, float(variance.mean()))
    squared_bias = min(squared_bias, traceable)
    return confidence_half_widths(variance + squared_bias, level)


def derivative_half_widths(segment: Segment, fit: Fit, noise: Noise | None, level: float, order: int) -> Array:
    """Do the same for a derivative. Its bias is estimated by smoothing the residual, as in twicing."""
    samples = segment.samples
    respond = fit.error.linear_response
    assert respond
    draw = _noise_simulator(samples, noise_of_fit(samples, fit, noise))
    dof = fit.degrees_of_freedom or 1
    degree = 2 * min(order + 2, 6) - 1

    def differentiate(values: Array) -> Array:
        curve = interpolant(samples.explicit_positions, values, degree)
        return segment.timeline.derivative(curve, samples.positions, order)

    variance = monte_carlo_variance(lambda: differentiate(respond(draw())), len(samples), dof, _DERIVATIVE_BUDGET)
    residual = (samples.y if fit.despiked is None else fit.despiked) - fit.values
    if fit.error.estimate:  # An adaptive fit has already removed some of the noise that its spline would pass.
        passed = np.mean([np.mean(respond(draw()) ** 2) for _ in range(_PASSED_NOISE_DRAWS)])
        variance *= np.clip(fit.error.estimate.rmse**2 / max(passed, TINY), _MIN_PASSED_FRACTION, 1)
        residual = fit.values - respond(fit.values)
    squared_change = differentiate(respond(residual)) ** 2
    squared_bias = _BIAS_FACTOR * moving_mean(squared_change, int(len(samples) / dof / 2))
    return confidence_half_widths(variance + squared_bias, level)


def half_widths_between(
    samples: Samples,
    at_samples: Array,
    positions: Array,
    filling: "Filling | None",
    level: float,
    derivative: Array | None,
) -> Array:
    """Return the half-widths at any positions. In a gap they widen by the error of predicting hidden samples.

    The error of a `derivative` grows to that derivative's own spread, over the shortest scale that the fit resolves.
    """
    widths = np.interp(positions, samples.positions, at_samples)
    if filling is None:
        return widths
    if derivative is None:
        error = filling.prediction_error(positions)
    else:
        after = np.searchsorted(samples.positions, positions)
        neighbours = samples.positions.take([after - 1, after], mode="clip")
        error = rms(derivative) * np.minimum(np.abs(neighbours - positions).min(axis=0) / filling.resolution, 1)
    return np.hypot(widths, confidence_half_widths(error**2, level))


def half_width_growth(samples: Samples, fit: Fit, noise: Noise | None, level: float, positions: Array) -> Array:
    """Return what is added in quadrature to the band at the last sample, at these positions past the end."""
    forecast = fit.error.forecast
    assert forecast and fit.error.unforeseen
    measured = noise_of_fit(samples, fit, noise)
    draw = _noise_simulator(samples, measured)
    last = samples.positions[-1]
    variances = np.mean([forecast(draw(), np.append(last, positions)) ** 2 for _ in range(_FORECAST_DRAWS)], axis=0)
    growth = np.maximum.accumulate((variances[1:] - variances[0]).clip(0))
    return confidence_half_widths(growth + fit.error.unforeseen(measured.pooled, positions - last), level)


def _noise_simulator(samples: Samples, noise: MeasuredNoise) -> Callable[[], Array]:
    """Return a function that draws the noise at each sample. Its seed is fixed."""
    generator = np.random.default_rng(0)
    if noise.model.relative_sigma is not None and noise.covers_all_samples:
        relative_sigma = np.sqrt(noise.model.relative_variances(samples))
    else:
        relative_sigma = np.sqrt(1 / samples.relative_weights)

    def draw() -> Array:
        if noise.pooled.is_white:
            return relative_sigma * noise.pooled.simulate(len(samples), generator)
        on_grid = noise.pooled.simulate(2 * samples.grid_size, generator)  # Twice as long, so the ends are independent.
        return relative_sigma * on_grid[np.rint(samples.positions).astype(int)]

    return draw
