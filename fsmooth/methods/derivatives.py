"""The derivatives of an adaptive fit.

An adaptive fit may keep wiggles that are too small to matter in its values, but too sharp for a derivative.
So derivatives come from a smoothing spline through the fitted values.
Its cutoff is somewhat above the one that REML chooses for the data, since the values are already smoothed.
"""

from dataclasses import replace

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.methods.fit import Fit
from fsmooth.methods.spline import Spline

# Tuned: the factor on the cutoff. Higher derivatives amplify a wiggle far more than the first does.
_FIRST_DERIVATIVE_WIDENING = 2.0
_HIGHER_DERIVATIVE_WIDENING = 1.1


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
