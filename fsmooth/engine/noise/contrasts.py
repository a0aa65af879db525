"""The noise's level from differences of a few samples, which see between the features that fill a window.

Noise is everywhere, so no stretch can be quieter than the noise alone would make it. That puts a ceiling on any claim.
"""

from math import comb
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array, quantile, rms, robust_scale
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples

STRETCH = 48
"""The fewest differences that give a useful level."""
SURE = 2.6
"""Standard errors that chance passes once in two hundred times."""
_QUIET_SHARE, _QUIET_SCORE = 0.15, 1.04  # A quantile of the stretches, and the same of a Gaussian.
_QUANTILE_LOSS = 1.8  # Its standard error, over that of a mean.
_USUAL_SCORE = 1.44  # The size that this share of Gaussian values pass.
_CUT, _RMS_BELOW_CUT = 2.2, 0.9163  # The rms of the Gaussian values within 2.2 deviations.
_SLACK = 1.12  # Real noise is steady to about this factor.


class Level(NamedTuple):
    """A standard deviation, and its relative standard error."""

    value: float
    error: float

    @property
    def ceiling(self) -> float:
        return self.value * _SLACK * float(np.exp(SURE * self.error))

    def cap(self, sigma: float) -> float:
        """A better estimate stands unless it is clearly above this one, which was picked for being low."""
        return sigma if sigma <= self.value * (1.03 + SURE * self.error) else self.value * (1 + self.error)


def differences(samples: Samples, order: int, lag: int = 1) -> Array:
    """Divided differences at the true times, each with the variance of a sample of mean weight in white noise."""
    y = samples.y.astype(float, copy=False)

    def taps(values: Array) -> Array:
        return sliding_window_view(values, order * lag + 1).T[::lag]

    if samples.plain:
        for _ in range(order):
            y = y[lag:] - y[:-lag]
        return y / comb(2 * order, order) ** 0.5
    at, variances, values = taps(samples.positions), taps(1 / samples.relative_weights), taps(y)
    at = (at - at[0]) / (at[-1] - at[0])
    stencils = np.array([1 / np.prod(np.delete(at[i] - at, i, axis=0), axis=0) for i in range(order + 1)])
    return (stencils * (values - values[0])).sum(axis=0) / np.sqrt((stencils**2 * variances).sum(axis=0))


def core_levels(rows: Array) -> Array:
    """For each row, the deviation of the Gaussian core of its values, whatever lies in the tails."""
    squares = rows * rows
    middle = rows.shape[-1] // 2
    variance = np.partition(squares, middle, axis=-1)[..., middle] / 0.455
    for _ in range(2):
        inside = squares <= _CUT**2 * variance[..., None]
        variance = (squares * inside).sum(axis=-1) / inside.sum(axis=-1) / _RMS_BELOW_CUT**2
    return np.sqrt(variance)


def level_error(count: float, order: int) -> float:
    """The relative standard error of `core_levels` on this many overlapping differences."""
    overlap = comb(4 * order, 2 * order) / comb(2 * order, order) ** 2
    return float(np.sqrt(0.9 * overlap / count))


def stretch_levels(values: Array, count: int) -> Array:
    """The levels of `count` stretches of one length, spread evenly."""
    length = len(values) // count
    starts = np.linspace(0, len(values) - length, count).astype(int)
    return core_levels(sliding_window_view(values, length)[starts])


def quiet_level(values: Array, order: int, lag: int = 1) -> Level:
    """The level of the quiet stretches of these differences, corrected for their having been picked as quiet."""
    count = int(np.clip(len(values) // (STRETCH * lag), 1, 256))
    error = level_error(len(values) // count / lag, order)
    if count < 1 / _QUIET_SHARE:
        return Level(float(core_levels(values)), error / count**0.5)
    quiet = quantile(stretch_levels(values, count), _QUIET_SHARE) * np.exp(_QUIET_SCORE * error)
    return Level(float(min(quiet, core_levels(values))), _QUANTILE_LOSS * error / count**0.5)


def white_ceiling(samples: Samples) -> Level:
    """The most white noise that the differences allow. Low orders are least hurt by jumps, and high ones by curves."""
    if len(samples) < 12:
        return Level(rms(differences(samples, 2)) if len(samples) > 3 else 0.0, 0.5)
    if len(samples) < STRETCH:  # So few values have no core to speak of.
        low, high = (
            rms(own[np.abs(own) <= 3 * robust_scale(own)]) for own in (differences(samples, k) for k in (2, 4))
        )
        return Level(min(low, 1.15 * high), level_error(len(samples), 2))
    if not samples.plain:
        levels = [quiet_level(differences(samples, order), order) for order in (1, 2, 4)]
    else:  # The bands see past curves. A filter against aliasing lowers neighbours' differences, but not the others.
        near, far = ([quiet_level(differences(samples, order, lag), order) for order in (1, 2)] for lag in (1, 2))
        levels = far + [Level(_SLACK * value, error) for value, error in near]
    return min(levels, key=lambda level: level.ceiling)


def bears_out(y: Array, noise: Noise) -> bool:
    """Whether, at the lags where this coloured noise shows, no differences are quieter than it, and some hold it alone
    in most of the record."""
    seen_alone = False
    for order in (2, 3):
        stencil = np.poly(np.ones(order))
        pairs, steps = np.convolve(stencil, stencil[::-1]), np.arange(-order, order + 1)
        lags = [lag for lag in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32) if 16 * lag < len(y)]
        claims = [max(float(pairs @ noise.covariance(lag * steps)) / pairs[order], 0) ** 0.5 for lag in lags]
        for lag, claim in zip(lags, claims):
            if claim > 0.3 * max(claims):
                values = differences(Samples.even(y), order, lag)
                level = quiet_level(values, order, lag)
                if level.ceiling < claim:
                    return False
                usual = quantile(np.abs(values), 1 - _QUIET_SHARE) / _USUAL_SCORE
                seen_alone |= claim > 0.5 * max(claims) and usual < _SLACK**2 * np.exp(level.error) * claim
            if claim > 0.9 * max(claims):
                break
    return bool(seen_alone)


def is_gaussian(values: Array, order: int = 0) -> bool:
    """Whether the skewness and the kurtosis are those of a Gaussian, within chance and a little slack."""
    scores = values - values.mean()
    scores /= max(rms(scores), 1e-300)
    error = (1 + order) ** 0.5 / len(values) ** 0.5
    skewness, kurtosis = np.mean(scores**3), np.mean(scores**4) - 3
    return bool(abs(skewness) < 0.2 + SURE * 6**0.5 * error and kurtosis < 0.2 + SURE * 24**0.5 * error)


def is_plain(y: Array, order: int, lag: int) -> bool:
    """Whether these differences are Gaussian and steady all along. Prices and winds have calm spells and jumps."""
    if len(y) < STRETCH * lag:
        return False
    values = differences(Samples.even(y), order, lag)
    levels = np.log(stretch_levels(values, 8) / (core_levels(values) + 1e-300) + 1e-300)
    steady = np.abs(levels).max() < 0.1 + (SURE + 0.5) * level_error(len(y) / 8 / lag, order - 1)
    return bool(steady) and is_gaussian(values, 2 * lag - 1)
