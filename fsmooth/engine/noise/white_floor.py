"""Estimate the white noise floor under a signal, from band powers. The estimator is our own.

The upper bands are fitted as a floor alone, and as a floor plus the signal's power-law tail.
"""

from typing import NamedTuple

import numpy as np

from fsmooth.engine.noise.bands import BandPowers
from fsmooth.engine.noise.psd_fit import (
    FLOOR_FRACTIONS,
    ROUGH_EXPONENTS,
    TAIL_EXPONENTS,
    fit_power_laws,
    fit_white,
    psd_at_bands,
    top_power,
)

_UPPER_BANDS = 9  # Derived: the bands of the top four octaves.
_TAIL_LOG_ODDS = 2.5  # Tuned: a tail is believed only if it is this much likelier than a floor alone.
MAX_WHITE_TILT = 1.25  # Tuned: a spectrum whose power changes by less than this factor counts as flat.
_TILT_Z = 2  # Tuned: the standard errors that are allowed for when a tilt is judged.

# Tuned: as a fraction of the power at the top of the spectrum, the most that a buried floor has, and the least that
# a visible one has.
_MAX_BURIED_FLOOR = 0.3
MIN_VISIBLE_FLOOR = 0.8
_CLOSE_FLOOR_FRACTION = 0.15  # Tuned: about the standard error of that fraction.

# Tuned: a rough signal has this fraction of its bands within a factor of 2 of a gentle power law,
_MIN_BANDS_ON_POWER_LAW = 0.75
# Tuned: and half of that law is this factor above its lowest value.
_MIN_ROUGH_RISE = 3


class WhiteFloor(NamedTuple):
    sigma: float
    visibility: float
    """The margin by which the floor is seen alone, at a flat top of the spectrum. From 1 on, or -1, it is clear."""
    is_buried: bool
    """Whether the signal outweighs the floor even there."""
    signal_is_rough: bool
    """Whether the signal's power falls with frequency about as slowly as a random walk's."""

    @property
    def is_visible(self) -> bool:
        return self.visibility > 0


def estimate_white_floor(bands: BandPowers) -> WhiteFloor:
    white = fit_white(bands)
    floor = float(white.mean_psd[0])
    top = top_power(bands)
    upper_bands = bands.select(slice(-_UPPER_BANDS, None))
    tails = fit_power_laws(upper_bands, TAIL_EXPONENTS, min(top, floor))
    if len(bands.power) > _UPPER_BANDS:
        white = fit_white(upper_bands)
    if tails.log_evidence > white.log_evidence + _TAIL_LOG_ODDS:
        floor = float(tails.posterior @ tails.floors)
    tail_is_gentle = tails.posterior @ np.tile(TAIL_EXPONENTS, len(FLOOR_FRACTIONS)) <= ROUGH_EXPONENTS[-1]

    # A random walk's spectrum is nearly flat at the top too, but has no floor.
    visibility = _flatness_of_top(bands)
    if tail_is_gentle:
        visibility = min(visibility, (floor / top - 0.5) / _CLOSE_FLOOR_FRACTION)
    is_visible = visibility > 0
    is_buried = floor < _MAX_BURIED_FLOOR * top and not is_visible
    signal_is_rough = bool(is_buried and tail_is_gentle) or _follows_gentle_power_law(bands, top)
    if is_visible:
        floor = max(floor, MIN_VISIBLE_FLOOR * top)
    return WhiteFloor(floor**0.5, visibility, is_buried, signal_is_rough)


def _flatness_of_top(bands: BandPowers) -> float:
    """Test whether either of the last two bands is nearly as high as the band two below it.

    Return the margin in standard errors. It is positive if the top is flat.
    """
    log_falls = np.log(bands.power[-4:-2] / bands.power[-2:])
    errors = np.hypot(bands.error[-4:-2], bands.error[-2:])
    return float(((np.log(MAX_WHITE_TILT) - log_falls) / errors).max() + _TILT_Z)


def _follows_gentle_power_law(bands: BandPowers, top: float) -> bool:
    expected = psd_at_bands(bands, fit_power_laws(bands, ROUGH_EXPONENTS, top).mean_psd)
    on_power_law = np.abs(np.log(bands.power / expected)) < np.log(2) + bands.error
    above_floor = expected > _MIN_ROUGH_RISE * expected[-1]
    return bool(on_power_law.mean() > _MIN_BANDS_ON_POWER_LAW and above_floor.mean() > 0.5)
