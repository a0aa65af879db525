"""The derivative of an adaptive fit.

Its values are chosen for their own error, and may keep wiggles that are far too small to matter there, and too sharp
not to matter in a derivative. So the derivative is that of a spline through them, which passes somewhat more than the
likeliest spline through the data would.
"""

from dataclasses import replace

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.methods.base import Fit
from fsmooth.methods.spline import Spline

_WIDER = (2.0, 1.1)  # For the first derivative; and for higher ones, which make far more of a wiggle.


def with_slopes(fit: Fit, samples: Samples, noise: Noise, derivative: int) -> Fit:
    inliers = samples if fit.inliers is None else samples.with_values(fit.inliers)
    spline = Spline(derivative=derivative).resolved(inliers, replace(noise, spikes=None))
    assert spline.lambda_ is not None and spline.order
    slopes = replace(spline, lambda_=spline.lambda_ / _WIDER[derivative > 1] ** (2 * spline.order)).fit(
        samples.with_values(fit.values), None
    )

    def curve(at: Array, k: int) -> Array:
        return slopes.curve(at, k) if k else fit.curve(at, 0)

    return replace(fit, curve=curve, smoothness=slopes.smoothness, respond=slopes.respond)
