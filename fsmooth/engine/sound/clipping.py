"""Rebuild clipped samples as those that their neighbours predict (Janssen, Veldhuis and Vries, 1986)."""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Spikes
from fsmooth.engine.sound.spectrogram import power_of
from fsmooth.engine.transforms.fourier import fast_length

_ROUNDS, _STRIDE = 4, 0.7
_MOST_UNKNOWN = 500  # In one frame, whose cost is the cube of that.


def clipped_samples(y: Array) -> Array:
    """1 on the upper rail and -1 on the lower: an extreme that far more samples share than any level near it."""
    sides = np.zeros(len(y), np.int8)
    for sign in (1, -1):
        on = sign * y == (top := (sign * y).max())
        near = sign * y[~on & (sign * y > top - 0.02 * np.ptp(y))]
        usual = np.unique(near, return_counts=True)[1].max(initial=1)
        if 3 * usual < on.sum() < len(y) / 2 and (on[1:] & on[:-1]).any():
            sides[on] = sign
    return sides


def declip(y: Array, frame: int) -> Spikes:
    """No other sample changes. Each `frame` has a model of its own, and neighbouring ones are cross-faded."""
    sides, values = clipped_samples(y), y.astype(float)
    frame = min(frame, len(y)) // 2 * 2
    if not sides.any() or frame < 32:
        return Spikes(np.zeros(len(y), bool), values)
    before = np.cumsum(sides != 0)
    while frame > _MOST_UNKNOWN and (before[frame - 1 :] - before[: len(y) - frame + 1]).max() > _MOST_UNKNOWN:
        frame = int(0.4 * frame) * 2
    order, mean, unit = frame // 10, values.mean(), np.ptp(values)
    margin, fade = frame // 2 + order, np.sin(np.pi * (np.arange(frame) + 0.5) / frame) ** 2
    data, rails = np.pad((values - mean) / unit, (margin, 2 * margin)), np.pad(sides, (margin, 2 * margin))
    guess, excess = data.copy(), np.zeros(len(data))
    for start in range(order, len(y) + margin, frame // 2):
        if len(where := np.flatnonzero(rails[start : start + frame])):
            span = slice(start - order, start + frame + order)
            found = _beyond_rails(guess[span].copy(), data[span], where + order, rails[start + where], order)
            excess[start + where] += fade[where] * found
            guess[start + where] = data[start + where] + found
    return Spikes(sides != 0, values + unit * excess[margin : margin + len(y)])


def _beyond_rails(guess: Array, data: Array, where: Array, sides: Array, order: int) -> Array:
    """How far the samples at `where` lie past their rails, in the mean. The model is fitted anew to each guess."""
    from scipy.linalg import solve_toeplitz
    from scipy.special import erfcx

    taper, length = np.hanning(len(data)) ** 0.5, fast_length(len(data) + 2 * order)
    lags, excess = np.minimum(np.abs(where[:, None] - where), order + 1), np.zeros(len(where))
    # That a sample is past its rail enters as a Gaussian of this precision and pull (expectation propagation).
    precision, pull = np.zeros((2, len(where)))
    for _ in range(_ROUNDS):
        products = np.fft.irfft(power_of(np.fft.rfft(guess * taper, length)), length)[: order + 1] / (taper @ taper)
        products[0] *= 1 + 1e-7
        weights = np.append(1, -solve_toeplitz(products[:-1], products[1:]))
        kernel = np.fft.irfft(power_of(np.fft.rfft(weights, length)), length) / (weights @ products)
        guess[where] = data[where]
        force = -np.fft.irfft(np.fft.rfft(guess, length) * np.fft.rfft(kernel), length)[where]
        covariance = np.linalg.inv(np.append(kernel[: order + 1], 0)[lags] + np.diag(precision))
        variances, means = covariance.diagonal(), covariance @ (force + pull)
        own = 1 / np.maximum(1 / variances - precision, 1e-3 / variances)
        centres = own * (means / variances - pull)
        scores = sides * centres / np.sqrt(own)
        hazard = (2 / np.pi) ** 0.5 / erfcx(-scores / 2**0.5)
        excess, narrowed = centres + sides * np.sqrt(own) * hazard, own * (1 - hazard * (hazard + scores)).clip(1e-4, 1)
        precision += _STRIDE * (1 / narrowed - 1 / own - precision)
        pull += _STRIDE * (excess / narrowed - centres / own - pull)
        guess[where] += excess
    return excess
