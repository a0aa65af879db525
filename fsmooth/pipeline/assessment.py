"""The noise of one fitted series, the error that is left, and bands."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fsmooth.arrays import Array, moving_mean
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.error_estimate import Risk, half_widths, linear_risk, simulated_variance, untouched_risk
from fsmooth.engine.noise.measure import measure_noise
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Curve, Samples
from fsmooth.methods.base import Fit

_LEAST_PASSED = 0.25


class Assessment:
    """Each part is worked out when first asked for. `noise` is None where the fit needed none."""

    def __init__(self, samples: Samples, fit: Fit, noise: Noise | None) -> None:
        self._fit, self._known = fit, fit.noise or noise
        self._samples = samples if fit.inliers is None else samples.with_values(fit.inliers)

    @cached_property
    def _measured(self) -> tuple[Noise, Samples]:
        """The noise, and the samples that it was measured on."""
        if self._known:
            return self._known, self._samples
        some = self._samples.excerpt()
        return measure_noise(some, self._fit.settled.beliefs), some

    @property
    def noise(self) -> Noise:
        return self._measured[0]

    @cached_property
    def _overall(self) -> Noise:
        return self.noise.overall(self._measured[1].y)

    @cached_property
    def risk(self) -> Risk | None:
        """None for a recording, whose noise has no one level, and for a baseline."""
        samples, fit = self._samples, self._fit
        if samples.audio or not fit.denoises:
            return None
        if fit.risk:
            return fit.risk
        if fit.degrees_of_freedom is None:
            return untouched_risk(self._overall, len(samples))
        return self._linear_risk

    @cached_property
    def _linear_risk(self) -> Risk:
        samples, fit = self._samples, self._fit
        residual = (samples.y - fit.values).astype(float, copy=False)
        if samples.weights is not None:
            residual = residual * np.sqrt(samples.relative_weights)
        return linear_risk(residual, self._overall, fit.degrees_of_freedom or 1, fit.variance_share)

    @property
    def rough_error(self) -> float | None:
        """The estimated error even of a recording, to rank fits by."""
        risk = self.risk or (self._linear_risk if self._fit.degrees_of_freedom else None)
        return risk and risk.rmse

    def half_widths(self, level: float) -> Array:
        """The spread of the fit under simulated noise, widened by its bias."""
        samples, fit = self._samples, self._fit
        if fit.profile and fit.risk:
            profile = fit.profile()
            return half_widths(fit.risk.rmse**2 * profile / max(float(profile.mean()), 1e-300), level)
        respond = fit.respond
        assert respond
        variance = simulated_variance(lambda: respond(self._draw()), len(samples), fit.degrees_of_freedom or 1)
        return half_widths(variance + self._linear_risk.bias, level)

    def slope_half_widths(self, level: float, order: int, differentiate: Callable[[Curve], Array]) -> Array:
        """The same for a derivative. A second smoothing shows about half of its squared bias (twicing)."""
        samples, fit, respond = self._samples, self._fit, self._fit.respond
        assert respond
        freedom = fit.degrees_of_freedom or 1

        def slope(values: Array) -> Array:
            return differentiate(interpolant(samples.at, values, 2 * min(order + 2, 6) - 1))

        variance = simulated_variance(lambda: slope(respond(self._draw())), len(samples), freedom, work=1e6)
        if fit.risk:  # An adaptive fit has taken out some of the noise that this spline would pass.
            passed = np.mean([np.mean(respond(self._draw()) ** 2) for _ in range(8)])
            variance *= np.clip(fit.risk.rmse**2 / max(passed, 1e-300), _LEAST_PASSED, 1)
        smooth = respond(fit.values) if fit.risk else fit.values
        bias = 2 * moving_mean(slope(respond(smooth) - smooth) ** 2, int(len(samples) / freedom / 2))
        return half_widths(variance + bias, level)

    def _draw(self) -> Array:
        """Simulated noise, at each sample."""
        samples, noise = self._samples, self._overall
        changing = self.noise.spread is not None and len(self._measured[1]) == len(samples)
        spread = np.sqrt(self.noise.variances(samples) if changing else 1 / samples.relative_weights)
        if noise.white:
            return spread * noise.draw(len(samples), self._generator)
        return spread * noise.draw(2 * samples.size, self._generator)[np.rint(samples.positions).astype(int)]

    @cached_property
    def _generator(self) -> "np.random.Generator":
        return np.random.default_rng(0)
