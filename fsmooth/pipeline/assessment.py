"""The noise of one fitted series, the error that is left, and bands."""

from functools import cached_property

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.error_estimate import Risk, half_widths, linear_risk, simulated_variance, untouched_risk
from fsmooth.engine.noise.measure import measure_noise
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.methods.base import Fit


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
        """None for a recording, whose noise has no one level."""
        samples, fit = self._samples, self._fit
        if fit.risk or samples.audio:
            return None if samples.audio else fit.risk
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
        respond, generator, noise = fit.respond, np.random.default_rng(0), self._overall
        assert respond
        variances = self.noise.variances(samples) if len(self._measured[1]) == len(samples) else None
        spread = np.sqrt(1 / samples.relative_weights if variances is None or self.noise.spread is None else variances)

        def error() -> Array:
            if noise.white:
                return respond(spread * noise.draw(len(samples), generator))
            return respond(spread * noise.draw(2 * samples.size, generator)[np.rint(samples.positions).astype(int)])

        variance = simulated_variance(error, len(samples), fit.degrees_of_freedom or 1)
        return half_widths(variance + self._linear_risk.bias, level)
