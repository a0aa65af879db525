"""What the joint fit needs of each series' separate fit, and how its change is applied to that fit."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.postprocess import curve_through
from fsmooth.engine.noise.error_estimate import ErrorEstimate, adaptive_error
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.methods.adaptive import error_profile_of
from fsmooth.methods.base import Method
from fsmooth.methods.fit import ErrorModel, Fit


class JointChange(NamedTuple):
    values: Array
    """What is added to the separate fit."""
    weight: float = 0.0
    """The mean share of the joint fit in the result."""
    component_count: int = 0
    dof_change: float = 0.0


def with_gap_count(fit: Fit, count: int) -> Fit:
    """Record in a joint fit's details how many of its gaps were bridged from the other series."""
    return replace(fit, details=fit.details | {"joint": fit.details["joint"] | {"gaps": count}})


class SeparateFit(NamedTuple):
    """A `Fit` of `auto` without its functions, so that it can leave a worker process."""

    values: Array
    on_grid: Array
    despiked: Array
    noise: Noise
    degrees_of_freedom: float
    error: ErrorEstimate
    bounds: tuple[float, float]
    details: dict[str, Any]

    @classmethod
    def of(cls, fit: Fit, samples: Samples) -> "SeparateFit":
        assert fit.noise and fit.error.estimate and fit.degrees_of_freedom is not None
        on_grid = fit.values if samples.is_complete else fit.curve(np.arange(samples.grid_size), 0)
        despiked = fit.fitted_data(samples).y.astype(float, copy=False)
        details = {key: value for key, value in fit.details.items() if key != "suggestion"}  # That is judged anew.
        return cls(
            fit.values,
            on_grid,
            despiked,
            fit.noise,
            fit.degrees_of_freedom,
            fit.error.estimate,
            fit.bounds,
            details,
        )

    @property
    def event_heights(self) -> Array:
        """How far the fit stands out at each isolated outlier that it keeps. Elsewhere it is 0."""
        events = self.noise.events
        if events is None:
            return np.zeros(len(self.values))
        return events.found * np.abs(self.values - events.repaired)

    def changed(self, method: Method, samples: Samples, positions: Array, change: JointChange) -> Fit:
        """Return the fit with the change, which is given at these grid positions."""
        values = self.values + np.interp(samples.positions, positions, change.values, left=0, right=0)
        values = values.clip(*self.bounds)
        on_grid = self.on_grid + np.interp(np.arange(samples.grid_size), positions, change.values, left=0, right=0)
        dof = float(np.clip(self.degrees_of_freedom + change.dof_change, 1, len(samples)))
        error = self.error
        if change.weight:
            error = self._scaled_error(samples, values, dof)
        profile = partial(error_profile_of, values, self.noise.pooled(), self.noise, samples, dof)
        fit = Fit(
            values=values,
            curve=curve_through(samples, values, on_grid),
            resolved=method,
            parameters={},
            degrees_of_freedom=dof,
            details=self.details | {"joint": {"components": change.component_count, "share": change.weight}},
            error=ErrorModel(estimate=error, profile=profile),
            noise=self.noise,
            despiked=self.despiked,
            max_derivative=3,
        )
        return fit.clipped(*self.bounds)

    def _scaled_error(self, samples: Samples, values: Array, dof: float) -> ErrorEstimate:
        """Scale the separate fit's error by the ratio of the two fits' estimates, so that its own corrections stay."""
        noise = self.noise.pooled()
        root_weights = np.sqrt(samples.relative_weights)
        before = adaptive_error(
            self.degrees_of_freedom * noise.peak_psd, root_weights * (self.despiked - self.values), noise
        )
        after = adaptive_error(dof * noise.peak_psd, root_weights * (self.despiked - values), noise)
        factor = (self.error.rmse / before.rmse) ** 2
        return after._replace(variance=factor * after.variance, squared_bias=factor * after.squared_bias)
