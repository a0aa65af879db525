"""Test whether a filter leaves more error than its input has, and hold it back if so. The test is our own."""

from collections.abc import Callable

import numpy as np

from fsmooth.engine.noise.differences import quiet_sigma
from fsmooth.engine.noise.heteroscedasticity import is_noise_where_loud
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.methods.fit import Fit

_SMALL_GAIN = 0.75  # Checked on `six.py`: a fit that leaves more of the noise than this must bear a stricter test.


def harmless_fit(samples: Samples, noise: Noise, fit: Fit, refit: Callable[[Noise], Fit]) -> Fit:
    """Return the fit, or a gentler one. In the end that is the fit for no noise at all, which removes nothing."""
    error = relative_error(samples, noise, fit)
    if _SMALL_GAIN < error <= 1 and not is_noise_where_loud(samples.excerpt(), noise.sigma):
        # Bursts of signal may have passed for noise, and a small gain is then a loss.
        noise = noise.scaled(min(_quiet_level(samples, noise, fit), 1))
        if (error := relative_error(samples, noise, fit)) > 1:
            fit = refit(noise)
            error = relative_error(samples, noise, fit)
    return refit(Noise(0.0)) if error > 1 else fit


def relative_error(samples: Samples, noise: Noise, fit: Fit) -> float:
    """Return the estimated error over the input's. It is 0 for a fit that cannot have done harm."""
    if not fit.degrees_of_freedom or fit.keeps_everything:
        return 0.0
    error = fit.linear_error(samples, noise.pooled(fit.fitted_data(samples).y)).rmse
    of_input = noise.pooled(None if noise.spikes_may_be_signal else samples.y).sigma
    return error / of_input if of_input else 0.0


def _quiet_level(samples: Samples, noise: Noise, fit: Fit) -> float:
    """Return the level of white noise that the quiet parts of the residual show, over the level that was measured.

    A smoother S leaves the fraction 1 - (2 tr S - tr S'S) / N of white noise's variance in its residual.
    """
    is_plain = noise.is_white and noise.noise_free is None and not (noise.spikes or noise.quantisation_step)
    if noise.given or not is_plain or fit.error.linear_response is None:
        return 1.0
    assert fit.degrees_of_freedom
    fraction = 1 - (2 - fit.error.variance_ratio) * fit.degrees_of_freedom / len(samples)
    residual = (samples.y - fit.values) * np.sqrt(samples.relative_weights)
    return quiet_sigma(residual, 2).value / max(fraction, 1e-6) ** 0.5 / noise.sigma
