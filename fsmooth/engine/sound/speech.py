"""The noise under speech: follow it in each bin through the pauses, and suppress what does not stand above it."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array
from fsmooth.engine.sound.spectrogram import Framing, blurred, lasting_floor, power_of

_FRAME, _PAUSE_WITHIN, _MEMORY = 0.032, 2.5, 1.2  # Seconds.
_LEAST_GAIN = 0.1  # An even rest of the noise sounds natural, and hides the little that would twitter.
_CARRY = 0.975  # The weight of the last frame's result in the next one's guess.
_LEAST_RATIO = 0.003
_WHITE = 1.3  # The mean of a spectrum that is as good as white, over its low end.


class Speech:
    """A recording with its noise in each cell: followed, or from a `profile` of its variance at each frequency."""

    def __init__(self, y: Array, rate: float, profile: Callable[[Array], Array] | None = None) -> None:
        self._framing, self._count, self._unit = Framing.lasting(_FRAME, 4, rate), len(y), float(np.abs(y).max()) or 1.0
        self._spectra = self._framing.analyse(y / self._unit)
        self._power = power_of(self._spectra)
        if profile:
            self._noise = (profile(np.fft.rfftfreq(self._framing.length)) / self._unit**2).astype(np.float32)[None]
        else:
            self._noise = _followed(self._power[::2], Framing(self._framing.length, 2, rate))

    @property
    def sigma(self) -> float:
        return self._unit * float(self._noise.mean()) ** 0.5

    def white_level(self) -> Array | None:
        """The noise's deviation at each sample, over its highest; if it is white, with next to nothing above that."""
        level = np.median(self._noise[:, :: self._noise.shape[1] // 64 + 1], axis=1)
        spectrum = np.median((self._noise / level[:, None])[:: len(level) // 64 + 1], axis=0)
        if len(self._noise) == 1 or spectrum.mean() > _WHITE * np.quantile(spectrum, 0.2):
            return None
        # It errs high at a step.
        level = sliding_window_view(np.pad(level, 4, mode="edge"), 9).max(axis=1) / level.max()
        places = 2 * self._framing.hop * np.arange(len(level))
        return np.interp(np.arange(self._count), places, np.sqrt(level) + 1e-4).astype(np.float32)

    def suppressed(self, strength: float) -> Array:
        noise = self._noise.repeat(2, axis=0)[: len(self._power)] if len(self._noise) > 1 else self._noise
        gains = _gains(np.minimum(self._power / (strength**2 * noise + 1e-20), 1e6))
        return self._unit * self._framing.synthesise(self._spectra * gains, self._count)


def _followed(power: Array, framing: Framing) -> Array:
    """The noise's power in each cell: the mean of the cells around it, as far as they seem to hold no speech.

    The first guess is the floor that lasts. Its changes in all bins at once are taken out before any averaging, so
    that a step or a fade stays sharp.
    """
    floor = 2 * lasting_floor(blurred(power, framing.frames_in(0.12), 3), framing.frames_in(_PAUSE_WITHIN)) + 1e-16
    some = floor[:, :: max(floor.shape[1] // 64, 1)]
    level = np.median(some / np.median(some, axis=0), axis=1, keepdims=True)
    power, floor, memory = power / level, floor / level, framing.frames_in(_MEMORY)
    noise = floor
    for _ in range(3):
        ratio = np.minimum(power / noise, 1e3)
        # Speech shows in a cell and its next neighbours, or more faintly across a kilohertz.
        near, wide = blurred(ratio, 3, 3) / 3, blurred(np.minimum(ratio, 30), bins=31) / 3
        absent = 1 / ((1 + np.square(np.square(near))) * (1 + np.square(np.square(wide))))
        total, weight = (blurred(blurred(values, memory), memory) for values in (absent * power, absent))
        noise = 1.1 * (total + 0.003 * floor) / (weight + 0.003)
    return noise * level


def _gains(ratios: Array) -> Array:
    """The log-spectral gain with a decision-directed prior (Ephraim and Malah, 1985), run both ways and averaged.

    Its exponential integral is taken as sqrt(1 + 0.56 / v), which is within half a decibel.
    """
    both = np.stack([ratios, ratios[::-1]], axis=1) + 1e-6
    gains, kept = (1 - _CARRY) * (both - 1).clip(0) + _LEAST_RATIO, np.zeros(both.shape[1:], np.float32)
    for ratio, gain in zip(both, gains):
        gain += kept
        gain /= gain + 1
        gain *= gain + 0.56 / ratio
        np.minimum(gain, 1, out=gain)
        np.multiply(gain, _CARRY * ratio, out=kept)
    np.sqrt(gains, out=gains)
    return np.maximum((gains[:, 0] + gains[::-1, 1]) / 2, _LEAST_GAIN)
