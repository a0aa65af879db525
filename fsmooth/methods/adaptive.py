"""What `local` and `auto` share: stabilise the variance, estimate the signal, and limit how far samples move."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from fsmooth.arrays import Array, moving_mean, rms
from fsmooth.engine.adaptive.postprocess import (
    curve_through,
    error_profile,
    natural_bounds,
    relative_variance_at_features,
)
from fsmooth.engine.noise.differences import differences
from fsmooth.engine.noise.error_estimate import adaptive_error, unfiltered_error
from fsmooth.engine.noise.measure import NoiseOptions
from fsmooth.engine.noise.model import Noise, Spikes, is_noiseless
from fsmooth.engine.noise.multiresolution import ResidualExcess
from fsmooth.engine.noise.stabilise import Stabilised, stabilise_variance
from fsmooth.engine.samples import Curve, Samples
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Method
from fsmooth.methods.events import Events
from fsmooth.methods.fit import ErrorModel, Fit, clipped_curve
from fsmooth.methods.spline import Spline
from fsmooth.options.methods import AdaptiveOptions

_MIN_SAMPLES = 8
_MAX_MOVE = 5.5  # Derived: the most that a sample may move, in standard deviations. One in 26 million is further out.
_FASTEST_VARIATION_FRACTION = 0.5  # Tuned: a random walk's spectrum starts to be cut at a strength of about 2.
_PROFILE_RADIUS = 8  # Tuned: the error at a weighted sample depends on the weights of so many neighbours on each side.
# Tuned: the factor on the cutoff. Higher derivatives amplify a wiggle far more than the first does.
_FIRST_DERIVATIVE_WIDENING = 2.0
_HIGHER_DERIVATIVE_WIDENING = 1.1


class SignalEstimate(NamedTuple):
    """An estimate of a series whose noise is stationary."""

    values: Array
    on_grid: Array
    """The estimate at every grid point."""
    covariance_penalty: float
    details: dict[str, Any]
    spikes: Array | None = None
    """A mask of the spikes, if the estimate has revised them."""
    curve: Curve | None = None
    """The model itself, if it also holds between the grid points."""


@dataclass(frozen=True, kw_only=True)
class Adaptive(AdaptiveOptions, Method):
    """A method whose strength varies along the series. Recordings go through `methods.sound` instead."""

    reports_every_block = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sound == "speech" and (self.noise is not None or self.noise_model == "white"):
            raise ParameterError("--sound speech tracks the noise; drop it, or --noise and --noise-model white")

    @property
    def gives_bands(self) -> bool:
        return True

    @property
    def noise_options(self) -> NoiseOptions:
        return NoiseOptions(self.noise_model, "keep", self.noise)

    @property
    def is_filter(self) -> bool:
        return False

    @property
    def is_automatic(self) -> bool:
        return self.strength == 1

    @property
    def checks_residual(self) -> bool:
        """A strength above 1 asks for more than the noise to be removed."""
        return self.strength <= 1

    @property
    def residual_tolerance(self) -> float:
        return 1.0

    def scaled_by(self, factor: float) -> Self | None:
        return replace(self, strength=factor * self.strength) if self.strength else None

    @abstractmethod
    def estimate(self, samples: Samples, noise: Noise) -> SignalEstimate:
        """Estimate the signal in stationary noise. The samples still have their spikes."""

    def report_parameters(self, noise: Noise) -> dict[str, Any]:
        return {}

    def report_details(self, noise: Noise, why_unchanged: str | None = None) -> dict[str, Any]:
        return {}

    def fit_and_check(self, samples: Samples, noise: Noise | None) -> tuple[Fit, ResidualExcess | None]:
        """Fit the series without its events, and then put them back. Where two noise models are close, blend both."""
        assert noise
        assumed = self._noise_to_remove(samples, noise)
        events = Events.of(samples, assumed, self.strength)
        fit, excess = super().fit_and_check(*events.set_aside(samples, assumed))
        fit = events.put_back(fit, samples)
        if assumed is not noise:
            fit = replace(fit, noise=noise)
        if noise.rival:
            fit = fit.blended(Adaptive.fit_and_check(self, samples, noise.rival)[0], noise.rival_weight)
        return fit, excess

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        if self.sound != "auto":
            raise ParameterError("--sound applies only to a recording; drop it")
        assert noise
        samples = samples.with_values(samples.y.astype(float, copy=False))
        stabilised = stabilise_variance(samples, noise)
        assumed_noise = stabilised.noise.scaled(self.strength)
        if reason := self._why_unchanged(stabilised.samples, assumed_noise, noise):
            return self._unchanged(samples, noise, reason)
        estimate = self.estimate(stabilised.samples, assumed_noise)
        return self._to_fit(estimate, samples, noise, stabilised, assumed_noise)

    def refit_gently(self, samples: Samples, noise: Noise, fit: Fit, excess: ResidualExcess) -> Fit:
        """Add back the part of the residual that is not noise, just where it was removed."""
        error = fit.error.estimate
        assert fit.despiked is not None and error
        values = fit.values + excess.signal_fraction * (fit.despiked - fit.values)
        curve = curve_through(samples, values, fit.curve(np.arange(samples.grid_size), 0))
        restored = float(np.mean(excess.signal_fraction**2))
        variance = error.variance + restored * (noise.sigma**2 - error.variance)
        return replace(
            fit,
            values=values,
            curve=clipped_curve(curve, fit.bounds),
            error=fit.error._replace(estimate=error._replace(variance=variance, squared_bias=0.0)),
        )

    def postprocess(self, samples: Samples, noise: Noise | None, fit: Fit) -> Fit:
        if not (self.derivative and noise):
            return fit
        return with_smooth_derivatives(fit, samples, fit.noise or noise, self.derivative)

    def _noise_to_remove(self, samples: Samples, noise: Noise) -> Noise:
        """Where next to no noise was found, a strength above 1 multiplies a part of the fastest variation instead."""
        y = noise.despiked(samples.y)
        if self.strength <= 1 or noise.given or len(samples) < _MIN_SAMPLES:
            return noise
        if not (noise.inseparable or is_noiseless(y, noise)):
            return noise
        fastest = rms(differences(samples.with_values(y), 2))
        sigma = _FASTEST_VARIATION_FRACTION * (1 - 1 / self.strength) * fastest
        if sigma <= noise.sigma:
            return noise
        return Noise(sigma, spikes=noise.spikes, events=noise.events)

    def _to_fit(
        self, estimate: SignalEstimate, samples: Samples, noise: Noise, stabilised: Stabilised, assumed_noise: Noise
    ) -> Fit:
        """Undo the variance-stabilising transform, clip the values, and estimate their error."""
        values = estimate.values
        on_grid = estimate.on_grid
        if stabilised.invert:
            values = stabilised.invert(samples.positions, values)
            on_grid = stabilised.invert(np.arange(samples.grid_size), on_grid)
        if estimate.spikes is not None:
            noise = replace(noise, spikes=Spikes(estimate.spikes, np.where(estimate.spikes, values, samples.y)))

        despiked = noise.despiked(samples.y)
        max_move = _MAX_MOVE * max(self.strength, 1) * noise.sigma * np.sqrt(noise.relative_variances(samples))
        bounds = natural_bounds(despiked, noise)
        values = values.clip(despiked - max_move, despiked + max_move).clip(*bounds)
        curve = estimate.curve
        if curve is None or stabilised.invert:
            curve = curve_through(samples, values, on_grid)

        penalty = estimate.covariance_penalty * (noise.sigma / assumed_noise.sigma) ** 2
        penalty *= relative_variance_at_features(estimate.values, noise)
        dof = min(estimate.covariance_penalty / assumed_noise.peak_psd, len(samples))
        residual = (despiked - values) * np.sqrt(samples.relative_weights)
        return Fit(
            values=values,
            curve=clipped_curve(curve, bounds),
            resolved=self,
            parameters=self.report_parameters(noise),
            degrees_of_freedom=dof,
            details=estimate.details | self.report_details(noise),
            error=ErrorModel(
                estimate=adaptive_error(penalty, residual, noise.pooled()),
                profile=partial(error_profile_of, estimate.values, stabilised.noise, noise, samples, dof),
            ),
            noise=noise,
            despiked=despiked,
            bounds=bounds,
            max_derivative=3,
        )

    def _why_unchanged(self, samples: Samples, assumed_noise: Noise, noise: Noise) -> str | None:
        """Give the reason to leave the series as it is, if there is one."""
        if len(samples) < _MIN_SAMPLES:
            return "there are too few samples to estimate the noise"
        if is_noiseless(assumed_noise.despiked(samples.y), assumed_noise):
            if noise.given or not self.strength:
                return "no noise was to be removed"
            return "no noise was found"
        if noise.inseparable and self.strength <= 1:
            return "the noise could not be separated from the signal"
        return None

    def _unchanged(self, samples: Samples, noise: Noise, reason: str) -> Fit:
        """Return the data as the fit, with only the spikes replaced."""
        values = noise.despiked(samples.y).copy()
        bounds = natural_bounds(values, noise)
        return Fit(
            values=values,
            curve=clipped_curve(curve_through(samples, values, None), bounds),
            resolved=self,
            parameters=self.report_parameters(noise),
            degrees_of_freedom=len(samples),
            details=self.report_details(noise, reason),
            error=ErrorModel(
                estimate=unfiltered_error(noise.pooled(), len(samples)),
                profile=lambda: np.broadcast_to(noise.relative_variances(samples), len(samples)),
            ),
            noise=noise,
            despiked=values,
            bounds=bounds,
            max_derivative=3,
        )


def error_profile_of(fitted: Array, stationary_noise: Noise, noise: Noise, samples: Samples, dof: float) -> Array:
    """Return each sample's share of the squared error."""
    variances = noise.relative_variances(samples) * np.ones(len(samples))
    if samples.weights is not None:
        variances = moving_mean(variances, _PROFILE_RADIUS)
    return error_profile(fitted, stationary_noise, dof) * variances


def with_smooth_derivatives(fit: Fit, samples: Samples, noise: Noise, derivative: int) -> Fit:
    spline = Spline(derivative=derivative).with_chosen_strength(fit.fitted_data(samples), replace(noise, spikes=None))
    assert spline.lambda_ is not None and spline.order
    widening = _FIRST_DERIVATIVE_WIDENING if derivative == 1 else _HIGHER_DERIVATIVE_WIDENING
    spline = replace(spline, lambda_=spline.lambda_ / widening ** (2 * spline.order))
    smooth = spline.fit(samples.with_values(fit.values), None)

    def curve(positions: Array, k: int) -> Array:
        if k:
            return smooth.curve(positions, k)
        return fit.curve(positions, 0)

    error = fit.error._replace(linear_response=smooth.error.linear_response)
    return replace(fit, curve=curve, max_derivative=smooth.max_derivative, error=error)
