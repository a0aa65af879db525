"""The noise in a sample that holds nothing else, and so needs no evidence."""

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.noise.model import GRID, Noise
from fsmooth.engine.samples import Samples

_MOST_LAGS = 32


def noise_of_sample(alone: Array, white: bool) -> Noise:
    """All that varies about a straight line. Its colour is an autoregression's, of the order that BIC picks."""
    rest = alone - Samples.even(alone).trend(1)[0]
    sigma = (energy(rest) / max(len(rest) - 2, 1)) ** 0.5
    if white or not sigma:
        return Noise(sigma, given=True)
    rest, most = rest / sigma, min(_MOST_LAGS, len(rest) // 8)
    # Burg's recursion, which needs no taper and suits a steep spectrum.
    forward, backward, weights, cost = rest[1:], rest[:-1], np.ones(1), 0.0
    best = cost, weights
    for _ in range(most):
        reflection = 2 * (forward @ backward) / (energy(forward) + energy(backward) + 1e-9 * len(rest))
        weights = np.append(weights, 0) - reflection * np.append(0, weights[::-1])
        forward, backward = (forward - reflection * backward)[1:], (backward - reflection * forward)[:-1]
        cost += len(rest) * np.log1p(-(reflection**2)) + np.log(len(rest))
        best = min(best, (cost, weights), key=lambda pair: pair[0])
    if len(best[1]) == 1:
        return Noise(sigma, given=True)
    spectrum = np.abs(np.polyval(best[1], np.exp(2j * np.pi * GRID))) ** -2.0
    return Noise(sigma, Noise.of_spectrum(spectrum).colour, given=True)
