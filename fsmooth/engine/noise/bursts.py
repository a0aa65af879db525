"""Series that are mostly bursts, such as rain or muscle activity. They are signal, though they look like noise."""

import numpy as np

from fsmooth.arrays import Array, median, quantile, rms
from fsmooth.engine.noise.contrasts import STRETCH, SURE, differences, is_gaussian, quiet_level
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import dct

_BROAD = 0.5  # Steps of this share of the series' deviation make its fast part a main one.
_LOUD = 1.6  # Bursts raise most of the spectrum this far above the floor, as the tones of a ring-down do not.
_SPELLS = 1.15  # What the events of a wet spell add to the slower differences.
_LOWER_QUARTILE = 0.3186  # Of the size of a Gaussian value.


def is_bursty(samples: Samples) -> bool:
    """Whether steps that are far from Gaussian make up a main part of the series."""
    steps = differences(samples, 1)
    return len(steps) >= STRETCH and rms(steps) > _BROAD * samples.y.std() and not is_gaussian(steps, 1)


def between_bursts(samples: Samples, sigma: float) -> Noise | None:
    """The noise of a bursty series, where `sigma` as read from it cannot be trusted; else None."""
    # No more Gaussian noise is there than would let the smallest quarter of the steps be so small.
    densest = quantile(np.abs(differences(samples, 1)), 0.25) / _LOWER_QUARTILE
    if densest < sigma / 2:
        return Noise(densest, doubt="bursts", negligible=True)
    fast, slower = (quiet_level(differences(samples, 2, lag), 2) for lag in (1, 3))
    # One-sided events rest on a baseline, so there the pauses get the benefit of the doubt.
    one_sided = abs(np.mean(((samples.y - samples.y.mean()) / samples.y.std()) ** 3)) > 1
    white = fast.ceiling * _SPELLS if one_sided else fast.value * np.exp(SURE * fast.error)
    if slower.value > white and _usual_power(samples.y) > (_LOUD * sigma) ** 2:
        # The pauses are not white: the same activity goes on in them, and may be any part of their floor.
        return Noise(sigma / 2, doubt="bursts", at_most=sigma, negligible=True)
    return None


def _usual_power(y: Array) -> float:
    """The median over frequency of the whole record's spectrum."""
    return median(np.array([pool.mean() for pool in np.array_split(dct(y - y.mean()) ** 2, min(len(y) // 16, 64))]))
