"""Hypotheses of coloured noise: a PSD that is flat up to a knee, and then falls. The tests are our own.

A rough signal's power keeps rising towards low frequencies, while filtered noise levels off. Only that plateau tells
the two apart. So each hypothesis has the log odds of a plateau against a rising spectrum, under the likelihood of
`psd_fit.py`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.bands import BandPowers
from fsmooth.engine.noise.model import PSD_FREQUENCIES, Noise, ar1_psd
from fsmooth.engine.noise.psd_fit import (
    AC_COUPLING_RATIO,
    ROUGH_EXPONENTS,
    TAIL_EXPONENTS,
    fit_power_laws,
    fit_shapes,
    fit_white,
    mixture_densities,
    top_power,
)
from fsmooth.engine.noise.white_floor import MAX_WHITE_TILT, MIN_VISIBLE_FLOOR

_PLATEAU_RIPPLE = 0.15  # Tuned: how far a real plateau strays from flat, in log power.
_PLATEAU_Z = 1.5  # Tuned: the standard errors by which a plateau must stand above the top of the spectrum.
_MAX_RIVAL_FLOOR = 0.9  # Tuned: the highest floor under a rising spectrum, as a fraction of the power at the knee.
_EXPONENTS = np.array([0, 1.5, 2.5, 4])  # Tuned: the plateau, and the power laws that it competes with.
_HEIGHT_OFFSETS = np.linspace(-2, 2, 9)  # Tuned: the heights that are tried at the knee, in standard errors.
_ROLL_OFF = 30  # Tuned: a filter's fall in power over two octaves. A random walk's is 16.
# Tuned: the lag-1 correlations that are tried for AR(1) noise.
_CORRELATIONS = np.concatenate([[-0.9, -0.7, -0.5, -0.35, -0.25], 1 - np.geomspace(0.85, 0.04, 30)])
# Tuned on `six.py`: the standard errors by which noise may exceed a band, and how much of the floor it must explain.
_CEILING_Z = 2.5
_MIN_EXPLAINED = 0.7


class Hypothesis(NamedTuple):
    """Coloured noise that would explain the bands."""

    noise: Noise
    log_odds: float
    """The log odds that the bands are this noise, and not signal."""
    knee: float
    """The frequency at which the plateau ends."""
    fall: float
    """The plateau's power divided by the power at the top of the spectrum."""

    @property
    def has_roll_off(self) -> bool:
        """Detect a low-pass roll-off: S(f) > 30 S(4f) at the knee f, where a random walk gives 16.

        In the next octave the PSD must fall as far again, or reach its floor.
        """
        frequencies = np.minimum(np.array([1, 4, 8, np.inf]) * self.knee, 0.5)
        at_knee, after_two_octaves, after_three_octaves, floor = self.noise.stationary(1.0).psd(frequencies)
        keeps_falling = after_two_octaves > _ROLL_OFF * after_three_octaves or after_three_octaves < 2 * floor
        return bool(at_knee > _ROLL_OFF * after_two_octaves and keeps_falling)


def ar1_hypothesis(bands: BandPowers) -> Hypothesis:
    """Fit AR(1) noise, whose knee is too gradual to lie in one band. Its rivals are white noise and power laws."""
    corners = np.where(_CORRELATIONS > 0, (1 - _CORRELATIONS) / (2 * np.pi), 0)
    family = fit_shapes(bands, ar1_psd(PSD_FREQUENCIES, _CORRELATIONS[:, None]), [0.0], corners)
    power_laws = fit_power_laws(bands, np.append(ROUGH_EXPONENTS, TAIL_EXPONENTS[2:]), top_power(bands))
    log_odds = family.log_evidence - max(fit_white(bands).log_evidence, power_laws.log_evidence)
    psd = family.mean_psd
    return Hypothesis(Noise.from_psd(psd), log_odds, float(family.posterior @ corners), float(psd[0] / psd[-1]))


def reddest_noise(bands: BandPowers, floor: float) -> Noise:
    """Return the strongest AR(1) noise that stays under all the bands, and at their top explains the `floor`.

    The data cannot tell such noise from a signal, so it bounds the noise that a fit may have kept.
    """
    correlations = np.append(0, _CORRELATIONS[_CORRELATIONS > 0])
    shapes = ar1_psd(bands.frequency, correlations[:, None])
    ceilings = (bands.power * np.exp(_CEILING_Z * bands.error) / shapes).min(axis=1)
    top = slice(-3, -1)
    at_top = np.exp(np.log(bands.power[top] / shapes[:, top]).mean(axis=1))
    variances = np.minimum(ceilings, at_top)
    variances[1:] *= variances[1:] * shapes[1:, -2] > _MIN_EXPLAINED * floor
    reddest = int(np.argmax(variances * ar1_psd(np.zeros(1), correlations)))
    return Noise.ar1(float(variances[reddest]) ** 0.5, float(correlations[reddest]))


def plateau_hypotheses(bands: BandPowers) -> Iterator[Hypothesis]:
    """Try each band as the knee. Yield the plateaus that stand clearly above the top of the spectrum."""
    top = top_power(bands)
    for knee in range(1, len(bands.power) - 2):
        height, height_error, log_odds = _fit_plateau(bands.select(slice(knee + 1)), top)
        last_bands = bands.select(slice(max(knee + 1, len(bands.power) - 3), None))
        log_fall = np.log(height) - np.log(last_bands.power).mean()
        standard_error = np.hypot(height_error, np.sum(last_bands.error**-2.0) ** -0.5)
        if log_fall > np.log(MAX_WHITE_TILT) + _PLATEAU_Z * standard_error:
            yield Hypothesis(_plateau_noise(bands, height, knee), log_odds, float(bands.frequency[knee]), height / top)


def _fit_plateau(bands: BandPowers, top: float) -> tuple[float, float, float]:
    """Fit a plateau that ends at the last band. Return its height, the relative error of that, and its log odds.

    Arrays are indexed [exponent, height, band]. Every candidate passes close to the last band.
    """
    frequency, power, error = bands
    error = np.hypot(error, _PLATEAU_RIPPLE)
    may_be_low = frequency < frequency[-1] / AC_COUPLING_RATIO
    floor = min(MIN_VISIBLE_FLOOR * top / power[-1], _MAX_RIVAL_FLOOR)
    shapes = floor + (1 - floor) * (frequency[-1] / frequency) ** _EXPONENTS[:, None, None]
    heights = power[-1] * np.exp(error[-1] * _HEIGHT_OFFSETS)
    noise_density, total_density = mixture_densities(power / (heights[:, None] * shapes), error, may_be_low)

    # The plateau may start at any band. Below that, the signal has a shape of its own.
    log_likelihoods = np.cumsum(np.log(total_density)[..., ::-1], axis=-1)
    log_odds = log_likelihoods[0].max(axis=0) - log_likelihoods[1:].max(axis=(0, 1))
    width = 1 + int(np.argmax(log_odds[1:]))
    best_height = int(np.argmax(log_likelihoods[0, :, width]))
    weights = (noise_density / total_density)[0, best_height] / error**2
    return float(weights @ power / weights.sum()), weights.sum() ** -0.5, float(log_odds[width])


def _plateau_noise(bands: BandPowers, height: float, knee: int) -> Noise:
    """Build a PSD that is flat up to the knee, except where the bands are clearly lower, and then falls with them."""
    log_power = np.log(bands.power / height)
    plateau = _smooth_across_bands(bands, np.minimum(log_power, 0)) + bands.error
    above = slice(knee + 1, None)
    falling = np.minimum.accumulate(log_power[above] + bands.error[above]) - bands.error[above]
    log_psd = np.append(plateau[: knee + 1], falling).clip(None, 0)
    return Noise.from_psd(height * np.exp(np.interp(np.log(PSD_FREQUENCIES), np.log(bands.frequency), log_psd)))


def _smooth_across_bands(bands: BandPowers, values: Array) -> Array:
    """Apply a Gaussian kernel in octaves, with inverse-variance weights. It is wider where a band's error is larger."""
    octaves = np.log2(bands.frequency[:, None] / bands.frequency)
    weights = np.exp(-((octaves / (2 * bands.error[:, None])) ** 2) / 2) * (1 / bands.error**2)
    return weights @ values / weights.sum(axis=1)
