"""What `local` and `auto` share: even the noise out, fit, and hold the result to what the data show."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array, moving_mean
from fsmooth.engine.adaptive.finish import bounds_of, curve_through, error_profile, level_at_features
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.audit import Finding
from fsmooth.engine.noise.error_estimate import adaptive_risk, untouched_risk
from fsmooth.engine.noise.evening import evened
from fsmooth.engine.noise.measure import Beliefs, measure_noise
from fsmooth.engine.noise.model import Noise, Spikes, is_noiseless
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.sound.hiss import is_sound
from fsmooth.engine.stand_in import StandIn
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Fit, Method, check_choice, check_number
from fsmooth.methods.slopes import with_slopes
from fsmooth.methods.sound import take_noise_out

_FEWEST = 8
_FARTHEST = 5.5  # Deviations of its own noise that a sample may move. One in thirty million is further out.


class Estimate(NamedTuple):
    """A fit to a series in steady noise. `optimism` is the summed covariance of each value with its own sample."""

    values: Array
    grid: Array
    """The fit at every step."""
    optimism: float
    details: dict[str, Any]
    spikes: Array | None = None
    """The faults, where the fit showed them better than the first search did."""
    curve: Curve | None = None
    """The model itself, where it holds between the steps too."""


@dataclass(frozen=True, kw_only=True)
class Adaptive(Method):
    noise: float | None = None
    strength: float = 1.0
    sound: str = "auto"
    bands_sound = False
    least_block = 12.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("--noise", self.noise, below=1e150)
        check_number("--strength", self.strength, below=1e6)
        check_choice("--sound", self.sound, ("auto", "speech", "music"))
        if self.sound == "speech" and (self.noise is not None or self.noise_model == "white"):
            raise ParameterError("--sound speech follows the noise; drop it, or --noise and --noise-model white")

    @property
    def gives_bands(self) -> bool:
        return True

    @property
    def beliefs(self) -> Beliefs:
        return Beliefs(self.noise_model, "keep", self.noise)

    @property
    def audit_tolerance(self) -> float:
        return max(self.strength, 1) ** 2

    def needs_noise(self, samples: Samples) -> bool:
        return not is_sound(samples)

    @abstractmethod
    def estimate(self, samples: Samples, noise: Noise) -> Estimate:
        """Fit a series whose noise is steady. Its spikes are still in it."""

    def fit_sound(self, samples: Samples, noise: Noise | None) -> Fit:
        """Fit a recording, whose noise has a spectrum of its own. It is given only as a sample."""
        if self.noise is not None:
            noise = Noise(self.noise, given=True)
        elif self.noise_model == "white":
            noise = (
                Noise(noise.sigma, given=True)
                if noise
                else Noise(measure_noise(samples.excerpt(), Beliefs("white", "keep")).sigma)
            )
        stand_in = StandIn(samples)
        grid, noise, kind, basis = take_noise_out(stand_in.values, 1 / samples.step, self.sound, self.strength, noise)
        parameters, details = self.account(noise)[0], {"sound": kind, "noise_from": basis}
        curve = interpolant(None, grid, 3)
        return Fit(stand_in.at_samples(grid), curve, self, parameters, None, details, noise=noise, smoothness=3)

    @abstractmethod
    def account(self, noise: Noise, why_unchanged: str | None = None) -> tuple[dict[str, Any], dict[str, Any]]:
        """The parameters and the details for the report."""

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        if is_sound(samples):
            return self.fit_sound(samples, noise)
        if self.sound != "auto" and not samples.audio:
            raise ParameterError("--sound applies only to a recording; drop it")
        assert noise
        samples = samples.with_values(samples.y.astype(float, copy=False))
        even = evened(samples, noise)
        assumed = even.noise.times(self.strength)
        if reason := self._nothing_to_do(even.samples, assumed, noise):
            return self._unchanged(samples, noise, reason)
        estimate = self.estimate(even.samples, assumed)
        values, grid = estimate.values, estimate.grid
        if even.restore:
            values, grid = even.restore(samples.positions, values), even.restore(np.arange(samples.size), grid)
        if estimate.spikes is not None:
            noise = replace(noise, spikes=Spikes(estimate.spikes, np.where(estimate.spikes, values, samples.y)))
        inliers = noise.inliers(samples.y)
        reach = _FARTHEST * max(self.strength, 1) * noise.sigma * np.sqrt(noise.variances(samples))
        values = values.clip(inliers - reach, inliers + reach)
        values = values.clip(*(bounds := bounds_of(inliers, noise)))
        curve = estimate.curve if estimate.curve and not even.restore else curve_through(samples, values, grid)
        optimism = estimate.optimism * (noise.sigma / assumed.sigma) ** 2 * level_at_features(estimate.values, noise)
        freedom = min(estimate.optimism / assumed.peak_variance, len(samples))
        residual = (inliers - values) * np.sqrt(samples.relative_weights)
        parameters, details = self.account(noise)
        return Fit(
            values,
            _bounded(curve, bounds),
            self,
            parameters,
            freedom,
            estimate.details | details,
            noise=noise,
            inliers=inliers,
            risk=adaptive_risk(optimism, residual, noise.overall()),
            bounds=bounds,
            profile=partial(_profile, estimate.values, even.noise, noise, samples, freedom),
            smoothness=3,
        )

    def gentler(self, samples: Samples, noise: Noise, fit: Fit, finding: Finding) -> Fit:
        """Give back what was not noise, just where it was taken."""
        assert fit.inliers is not None and fit.risk
        values = fit.values + finding.excess * (fit.inliers - fit.values)
        curve = _bounded(curve_through(samples, values, fit.curve(np.arange(samples.size), 0)), fit.bounds)
        share = float(np.mean(finding.excess**2))
        risk = fit.risk._replace(variance=fit.risk.variance + share * (noise.sigma**2 - fit.risk.variance), bias=0.0)
        return replace(fit, values=values, curve=curve, risk=risk)

    def finish(self, samples: Samples, noise: Noise | None, fit: Fit) -> Fit:
        return (
            with_slopes(fit, samples, fit.noise or noise, self.derivative)
            if self.derivative and noise and not is_sound(samples)
            else fit
        )

    def _nothing_to_do(self, samples: Samples, assumed: Noise, noise: Noise) -> str | None:
        if len(samples) < _FEWEST:
            return "there are too few samples to tell noise from signal"
        if is_noiseless(samples.y, assumed):
            return "no noise was found" if not noise.given and self.strength else "no noise was to be removed"
        return "no noise could be told from the signal" if noise.negligible and self.strength <= 1 else None

    def _unchanged(self, samples: Samples, noise: Noise, reason: str) -> Fit:
        values = noise.inliers(samples.y).copy()
        bounds = bounds_of(values, noise)
        parameters, details = self.account(noise, reason)
        return Fit(
            values,
            _bounded(curve_through(samples, values, None), bounds),
            self,
            parameters,
            len(samples),
            details,
            noise=noise,
            inliers=values,
            risk=untouched_risk(noise.overall(), len(samples)),
            bounds=bounds,
            profile=lambda: np.broadcast_to(noise.variances(samples), len(samples)),
            smoothness=3,
        )


def _bounded(curve: Curve, bounds: tuple[float, float]) -> Curve:
    return lambda at, k: curve(at, k) if k else curve(at, 0).clip(*bounds)


def _profile(fitted: Array, steady: Noise, noise: Noise, samples: Samples, freedom: float) -> Array:
    """Each sample's share of the squared error."""
    levels = noise.variances(samples) * np.ones(len(samples))
    return error_profile(fitted, steady, freedom) * (levels if samples.weights is None else moving_mean(levels, 8))
