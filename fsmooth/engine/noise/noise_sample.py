"""Estimate the noise from a record that holds nothing else."""

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.noise.model import PSD_FREQUENCIES, Noise
from fsmooth.engine.samples import linear_trend

# Tuned: the highest autoregressive order, and the samples that each coefficient needs.
_MAX_ORDER = 32
_SAMPLES_PER_COEFFICIENT = 8
_RIDGE = 1e-9  # Tuned: keeps a reflection coefficient below 1 in size.


def noise_from_sample(noise_sample: Array, force_white: bool) -> Noise:
    """Take all variation about a straight line as noise. Its PSD is that of an autoregressive model."""
    residual = noise_sample - linear_trend(noise_sample)
    sigma = (energy(residual) / max(len(residual) - 2, 1)) ** 0.5
    if force_white or not sigma:
        return Noise(sigma, given=True)
    whitening_filter = _burg(residual / sigma, min(_MAX_ORDER, len(residual) // _SAMPLES_PER_COEFFICIENT))
    if len(whitening_filter) == 1:
        return Noise(sigma, given=True)
    psd = np.abs(np.polyval(whitening_filter, np.exp(2j * np.pi * PSD_FREQUENCIES))) ** -2.0
    return Noise(sigma, Noise.from_psd(psd).relative_psd, given=True)


def _burg(y: Array, max_order: int) -> Array:
    """Return the prediction error filter by Burg's method, which needs no window and suits a steep spectrum.

    The order minimises the Bayesian information criterion (BIC), n log(error variance) + order log(n).
    """
    forward = y[1:]
    backward = y[:-1]
    filters = [np.ones(1)]
    bic = [0.0]
    for _ in range(max_order):
        reflection = 2 * (forward @ backward) / (energy(forward) + energy(backward) + _RIDGE * len(y))
        filters.append(np.append(filters[-1], 0) - reflection * np.append(0, filters[-1][::-1]))
        bic.append(bic[-1] + (len(y) * np.log1p(-(reflection**2)) + np.log(len(y))))
        next_forward = forward - reflection * backward
        backward = (backward - reflection * forward)[:-1]
        forward = next_forward[1:]
    return filters[bic.index(min(bic))]
