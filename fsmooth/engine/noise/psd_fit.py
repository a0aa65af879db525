"""Fit families of PSDs to band powers, where any band may also hold signal. The model is our own.

Let q be a band's power divided by the PSD there. The likelihood of log q is a mixture of two parts.
With noise alone, the cube root of q is Gaussian (Wilson and Hilferty, 1931). With signal, log q is uniform above 0.
Families are compared by their marginal likelihood, which is the mean over their members.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.bands import BandPowers
from fsmooth.engine.noise.model import PSD_FREQUENCIES

_SIGNAL_DENSITY = 0.06  # Tuned: a chance of about one half that a band has signal, spread over a factor of e^8.
_NOTCH_DENSITY = 1e-5  # Tuned: a band hardly ever lies below the PSD of the noise.
# Tuned: but it may if it is lower than the corner frequency by this factor, where AC coupling can block it.
AC_COUPLING_RATIO = 5

# Tuned: the exponents that are tried for a power law. A random walk has 2. Steep laws are the tails of smooth signals.
ROUGH_EXPONENTS = np.array([1, 1.5, 2, 2.5, 3])
TAIL_EXPONENTS = np.array([2, 3, 4, 6, 8, 12, 18, 28])
# Tuned: the white floors that are tried under a power law, as fractions of the power at the top of the spectrum.
FLOOR_FRACTIONS = np.array([0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 0.96])

# Tuned: bounds that keep the fit of a height stable.
_MIN_POWER_ABOVE_FLOOR = 1e-3
_MAX_RELATIVE_RESIDUAL = 10
_MAX_LOG_STEP = 0.5
_MAX_SQUARED_SCORE = 400
_MAX_JACOBIAN = 10


class PsdFamily(NamedTuple):
    """Fitted PSDs at `PSD_FREQUENCIES`, each with its white floor and its log likelihood."""

    psds: Array
    floors: Array
    log_likelihoods: Array

    @property
    def log_evidence(self) -> float:
        """The logarithm of the marginal likelihood, under a uniform prior."""
        highest = self.log_likelihoods.max()
        return float(highest + np.log(np.exp(self.log_likelihoods - highest).mean()))

    @property
    def posterior(self) -> Array:
        return np.exp(self.log_likelihoods - self.log_evidence) / len(self.log_likelihoods)

    @property
    def mean_psd(self) -> Array:
        """The posterior geometric mean."""
        return np.exp(self.posterior @ np.log(self.psds))


def top_power(bands: BandPowers) -> float:
    """Return the power at the top of the spectrum. The last band is left out, as an anti-aliasing filter lowers it."""
    return float(np.min(bands.power[-3:-1] * (1 + bands.error[-3:-1])))


def fit_white(bands: BandPowers) -> PsdFamily:
    return fit_shapes(bands, np.ones((1, len(PSD_FREQUENCIES))), [0.0])


def fit_power_laws(bands: BandPowers, exponents: Array, top: float) -> PsdFamily:
    """Fit floor + height sin(pi f)^-exponent, for each exponent and for floors up to `top`."""
    return fit_shapes(bands, np.sin(np.pi * PSD_FREQUENCIES) ** -exponents[:, None], top * FLOOR_FRACTIONS)


def fit_shapes(
    bands: BandPowers, shapes: Array, floors: Array | Sequence[float], corners: Array | None = None
) -> PsdFamily:
    """Fit floor + height * shape, for each floor and shape. `corners` are the shapes' corner frequencies.

    Each band in turn gives a starting height, and the likeliest result is kept.
    Arrays are indexed [floor, shape, starting band, band].
    """
    unit = float(bands.power[-1])
    power = bands.power / unit
    floor = np.array(floors)[:, None, None, None] / unit
    shape = np.array([psd_at_bands(bands, psd) for psd in shapes])[:, None, :]
    may_be_low = bands.frequency == bands.frequency[-1]
    if corners is not None:
        may_be_low = may_be_low | (bands.frequency < corners[:, None, None] / AC_COUPLING_RATIO)

    heights = np.swapaxes(np.maximum(power - floor, _MIN_POWER_ABOVE_FLOOR * power) / shape, -1, -2)
    expected = floor + heights * shape
    noise_density, total_density = mixture_densities(power / expected, bands.error, may_be_low)

    # One step of Fisher scoring in the log height suits it to all the bands that hold noise alone.
    sensitivity = heights * shape / expected
    weights = noise_density / total_density * sensitivity / bands.error**2
    residuals = (power / expected - 1).clip(None, _MAX_RELATIVE_RESIDUAL)
    step = (weights * residuals).sum(-1) / ((weights * sensitivity).sum(-1) + 1)
    heights = heights * np.exp(step.clip(-_MAX_LOG_STEP, _MAX_LOG_STEP))[..., None]

    _, total_density = mixture_densities(power / (floor + heights * shape), bands.error, may_be_low)
    log_likelihoods = np.log(total_density).sum(-1)
    best_heights = np.take_along_axis(heights[..., 0], log_likelihoods.argmax(-1)[..., None], -1)
    psds = unit * (floor[..., 0] + best_heights * shapes).reshape(-1, len(PSD_FREQUENCIES))
    return PsdFamily(psds, np.repeat(floors, len(shapes)), log_likelihoods.max(-1).ravel())


def mixture_densities(ratio: Array, error: Array, may_be_low: Array) -> tuple[Array, Array]:
    """Return the density of log `ratio` under the noise part of the mixture, and under the whole mixture."""
    root = np.cbrt(ratio)
    score = (root - 1 + error**2 / 9) * (3 / error)
    gaussian = np.exp(-np.minimum(score * score, _MAX_SQUARED_SCORE) / 2)
    noise_density = gaussian * np.minimum(root, _MAX_JACOBIAN) * (0.5 / (2 * np.pi) ** 0.5 / error)
    return noise_density, noise_density + np.where((score > 0) | may_be_low, _SIGNAL_DENSITY, _NOTCH_DENSITY)


def psd_at_bands(bands: BandPowers, psd: Array) -> Array:
    """Interpolate a PSD to the bands' frequencies, on logarithmic axes."""
    return np.exp(np.interp(np.log(bands.frequency), np.log(PSD_FREQUENCIES), np.log(psd)))
