"""What a method returns for one series."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.error_estimate import ErrorEstimate, linear_error
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.piece import Shape
from fsmooth.engine.samples import Curve, Samples

if TYPE_CHECKING:
    from fsmooth.methods.base import Method

UNBOUNDED = (-math.inf, math.inf)
NOT_CONVERGED = "the weighted solve stopped before it converged; values in and near long gaps are less exact"


class ErrorModel(NamedTuple):
    """What the error estimate and the confidence bands need to know about a fit.

    A linear fit gives the first two fields, and an adaptive fit the next two.
    One that goes on past its end adds the last two.
    """

    linear_response: Callable[[Array], Array] | None = None
    """Maps noise that is added to the data onto the change of the fitted values."""
    variance_ratio: float = 1.0
    """The fit's variance in white noise, divided by that of a projection with as many degrees of freedom."""
    estimate: ErrorEstimate | None = None
    """The error, if the method estimates it itself."""
    profile: Callable[[], Array] | None = None
    """Returns each sample's share of the squared error, up to a factor."""
    forecast: Callable[[Array, Array], Array] | None = None
    """Maps added noise, and positions past the end, onto the change of the curve there."""
    unforeseen: Callable[[Noise, Array], Array] | None = None
    """Returns the variance of what the signal itself may do, at so many steps past the end."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """The fitted values at the samples, the curve through them, and the choices that were made."""

    values: Array
    curve: Curve
    resolved: "Method"
    """The method with its automatic choices filled in. It gives these values again."""
    parameters: dict[str, Any]
    adjustable: "Method | None" = None
    """A simpler method that gives the same curve, with a strength that the user can adjust."""
    degrees_of_freedom: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    error: ErrorModel = field(default_factory=ErrorModel)
    noise: Noise | None = None
    """The noise model, if the fit has revised it."""
    despiked: Array | None = None
    """The data with its spikes replaced, if the method sets spikes aside."""
    damage: Array | None = None
    """After a repair, each sample's kind of damage, or 0."""
    bounds: tuple[float, float] = UNBOUNDED
    """The limits to which the values are clipped."""
    hull: tuple[float, float] = UNBOUNDED
    """The range of the data, if the method promises to stay in it. Unlike `bounds`, it does not limit the bands."""
    max_derivative: float = math.inf
    """The highest derivative that the curve has."""
    shape: Shape = field(default_factory=Shape)
    phase: Callable[[Array], Array] | None = None
    """Returns where positions lie within the fit's period, from 0 to 1."""
    periodogram: dict[str, Array] | None = None
    refit: Callable[[Noise], "Fit"] | None = None
    """Fits again for other noise, if the method can reuse a part of its work."""

    @property
    def keeps_everything(self) -> bool:
        """Whether it has a degree of freedom for every sample, and so removes no noise."""
        return self.degrees_of_freedom is not None and self.degrees_of_freedom >= len(self.values)

    def fitted_data(self, samples: Samples) -> Samples:
        """Return the samples that the values were fitted to: with their spikes replaced, if any were."""
        if self.despiked is None:
            return samples
        return samples.with_values(self.despiked)

    def linear_error(self, samples: Samples, noise: Noise) -> ErrorEstimate:
        """Estimate the error of a linear fit in this stationary noise."""
        residual = (self.fitted_data(samples).y - self.values).astype(float, copy=False)
        if samples.weights is not None:
            residual = residual * np.sqrt(samples.relative_weights)
        return linear_error(residual, noise, self.degrees_of_freedom or 1, self.error.variance_ratio)

    def blended(self, other: "Fit", weight: float) -> "Fit":
        """Return (1 - weight) times this fit plus weight times the other. The heavier one describes the result.

        Both must estimate their own error. The errors are taken to be fully correlated, which is the worst case.
        """
        if weight > 0.5:
            return other.blended(self, 1 - weight)
        if not weight:
            return self

        def mix(own: Any, others: Any) -> Any:
            return own + weight * (others - own)

        error = self.error.estimate
        other_error = other.error.estimate
        assert error and other_error
        error = error._replace(
            variance=mix(error.variance**0.5, other_error.variance**0.5) ** 2,
            squared_bias=mix(error.squared_bias**0.5, other_error.squared_bias**0.5) ** 2,
        )
        return replace(
            self,
            values=mix(self.values, other.values),
            curve=lambda positions, k: mix(self.curve(positions, k), other.curve(positions, k)),
            degrees_of_freedom=mix(self.degrees_of_freedom, other.degrees_of_freedom),
            error=self.error._replace(estimate=error),
            bounds=(min(self.bounds[0], other.bounds[0]), max(self.bounds[1], other.bounds[1])),
        )

    def clipped(self, low: float, high: float) -> "Fit":
        """Clip the fit to these limits. Its derivatives are zero where it rests on one."""

        def curve(positions: Array, k: int) -> Array:
            values = self.curve(positions, 0)
            if k == 0:
                return values.clip(low, high)
            return np.where((low <= values) & (values <= high), self.curve(positions, k), 0)

        bounds, hull = (tuple(np.clip(limits, low, high).tolist()) for limits in (self.bounds, self.hull))
        return replace(self, values=self.values.clip(low, high), curve=curve, bounds=bounds, hull=hull)


def clipped_curve(curve: Curve, bounds: tuple[float, float]) -> Curve:
    """Clip the curve's values, and leave its derivatives alone."""

    def clipped(positions: Array, k: int) -> Array:
        if k:
            return curve(positions, k)
        return curve(positions, 0).clip(*bounds)

    return clipped
