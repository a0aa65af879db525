"""The spectrum of a steady noise behind music: from a sample of it, from pauses, or from the bands that show it.

Music may fill a band without rest, and then its quietest moments are no noise. So a level counts only where the band
keeps coming down to it and no further, as it does to a noise.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array, median, quantile, whole_steps
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.spectrogram import Framing, blurred, power_of

_MOST_FRAMES = 128
_QUIET_SHARE = 0.35
_MARGIN = 1.3  # A real noise is at times louder than in its sample.
_PAUSE = 0.3  # Seconds.


@dataclass(frozen=True)
class Hiss:
    frequencies: Array
    levels: Array
    busy: Array
    """The share of each band's cells in which sound stands above the noise."""
    doubtful: bool = False
    """Whether the quietest moments hold far more than this, which may be noise too."""

    def spectrum(self, frequency: Array) -> Array:
        return np.exp(np.interp(frequency, self.frequencies, np.log(self.levels)))

    def threshold(self, frequency: Array) -> Array:
        """Where sound is common, a coefficient needs less to be taken for it. In noise variances."""
        return np.interp(frequency, self.frequencies, np.clip(1.3 - 0.85 * np.log(self.busy), 3, 7.5))

    @property
    def sigma(self) -> float:
        return float(self.spectrum(np.linspace(0, 0.5, 1024)).mean() ** 0.5)


@dataclass(frozen=True)
class Profile:
    """Noise that was heard alone."""

    alone: Array

    def spectrum(self, frequency: Array) -> Array:
        """As fine as these frequencies are, so that a tone has the height that it has in their window."""
        length = min(2 * len(frequency) - 2, len(self.alone)) // 2 * 2
        spectra = Framing(length, 2, 1.0).analyse(self.alone / self.sigma - self.alone.mean() / self.sigma)
        power = power_of(spectra).mean(axis=0, dtype=float)
        smooth = blurred(power[None], bins=max(48 // len(spectra), 1) | 1)[0]
        return (
            _MARGIN * self.sigma**2 * np.interp(frequency, np.fft.rfftfreq(length), np.maximum(power, smooth) + 1e-12)
        )

    def threshold(self, frequency: Array) -> Array:
        return np.full(len(frequency), 5.0)

    @property
    def sigma(self) -> float:
        return float(self.alone.std()) or 1e-150


def steady_noise_of(y: Array, rate: float | None, length: int) -> Hiss | Profile | None:
    """None where there is only silence. Without a `rate`, no pauses are sought."""
    y = y[_without_fades(y, length)]
    alone = _pauses(y, rate) if rate else y[:0]
    return Profile(alone) if len(alone) else _hiss(y, length)


def _cells(y: Array, length: int, hop: int) -> Array:
    frames = sliding_window_view(y, length)[::hop]
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return power_of(np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * taper)) / (taper @ taper)


def _without_fades(y: Array, length: int) -> slice:
    """The record less a start and an end in which most bins are clearly lower than they get in its middle half."""
    hop = max(length // 2, len(y) // _MOST_FRAMES)
    levels = np.median(_cells(y, length, hop), axis=1)
    heard = levels[levels >= 1e-3 * median(levels)]
    full = np.flatnonzero(levels >= 0.8 * quantile(heard[len(heard) // 4 : -(len(heard) // 4) or None], 0.15))
    return slice(full[0] * hop, len(y) if full[-1] == len(levels) - 1 else full[-1] * hop + length)


def _pauses(y: Array, rate: float) -> Array:
    """The stretches in which every band is at its floor, end to end, if there are two with far louder sound between."""
    framing = Framing.lasting(0.046, 2, rate)
    if len(y) < max(4 * _PAUSE * rate, 16 * framing.length):
        return y[:0]
    power = _cells(y, framing.length, framing.hop)
    edges = np.unique(np.geomspace(4, power.shape[1], 14).astype(int)) - 4
    bands = blurred(np.add.reduceat(power, edges[:-1], axis=1), framing.frames_in(_PAUSE / 2)) + 1e-300
    slack = np.exp(0.25 + 5 / np.sqrt(np.diff(edges) * framing.frames_in(_PAUSE / 2) / 2))
    quiet = (bands < slack * np.quantile(bands, 0.05, axis=0)).all(axis=1)
    runs = np.flatnonzero(np.diff(quiet, prepend=False, append=False)).reshape(-1, 2)
    runs, totals = runs[runs[:, 1] - runs[:, 0] >= framing.frames_in(_PAUSE)], bands.sum(axis=1)
    if len(runs) < 2 or not 0 < 10 * totals[quiet].mean() < totals[runs[0, 1] : runs[-1, 0]].max():
        return y[:0]
    return np.concatenate([y[(start + 1) * framing.hop : stop * framing.hop] for start, stop in runs])


def _hiss(y: Array, length: int) -> Hiss | None:
    power = _cells(y, length, max(length // 2, len(y) // _MOST_FRAMES))
    if not len(power := power[power.sum(axis=1) > 0]):
        return None
    edges = _band_edges(length // 2)
    centres, bands = (edges[:-1] + edges[1:] - 1) / 2 / length, [power[:, low:high] for low, high in pairwise(edges)]
    quietest = _without_humps(np.array([_quiet_level(band) for band in bands]), np.diff(edges))
    shown = np.array([_is_noise(band, level) for band, level in zip(bands, quietest)])
    # A sound that is all floor, as a drone is, could hide only a noise that is as low as its lowest band.
    steady = np.quantile(power, 1 / 3, axis=0).sum() / np.log(1.5) > 0.5 * power.mean(axis=0).sum()
    if steady or not shown.any():
        floor = np.minimum(quietest, quietest[centres < 0.42].min(initial=np.inf) * 1.1)
    else:  # Below a band that shows it, the noise is taken to rise no faster than pink noise does.
        above = np.flatnonzero(shown).take(np.searchsorted(centres[shown], centres), mode="clip")
        floor = np.minimum(quietest, quietest[above] * np.maximum(centres[above] / centres, 1))
    floor = np.maximum(floor, 1e-14 * power.mean() + 1e-300)
    loud = np.array([np.mean(band > 6 * level) for band, level in zip(bands, floor)])
    doubtful = bool((quietest - 2 * floor) @ np.diff(edges) > 1e-3 * power.mean(axis=0).sum())
    return Hiss(centres, floor, np.maximum(loud - np.exp(-6), 1e-4), doubtful)


def _band_edges(bins: int) -> Array:
    """Four narrow bands of one width, and then ever wider ones."""
    edges = np.concatenate([np.arange(1, 49, 12), whole_steps(49, max(bins, 49), 16)])
    return np.append(edges[edges < bins - 8], bins)


def _quiet_level(band: Array) -> float:
    """The level of a band's quietest frames.

    Frames are ranked by one half of its bins and measured on the other, so that choosing quiet ones does not bias the
    level; and a low quantile of the bins is used, so that held notes do not count.
    """
    halves, quiet = np.array_split(band, 2, axis=1), max(int(_QUIET_SHARE * len(band)), min(len(band), 8))
    cells = np.concatenate(
        [own[np.argsort(other.sum(axis=1))[:quiet]].ravel() for own, other in (halves, halves[::-1])]
    )
    level = np.partition(cells, len(cells) // 3)[len(cells) // 3] / np.log(1.5)
    for _ in range(2):  # The mean of the exponential values below twice their mean is 0.687 of it.
        level = cells[cells <= 2 * level].mean() / 0.687
    return float(level)


def _without_humps(floor: Array, widths: Array) -> Array:
    if len(floor) > 2:  # A band that stands above both its neighbours is sound.
        floor[1:-1] = np.minimum(floor[1:-1], np.maximum(floor[:-2], floor[2:]))
    # Where the floor is flat over nearly the whole range, the hiss is white, and what stands above it is sound.
    usual = np.repeat(floor, widths)
    flat = np.mean(np.abs(usual - median(usual)) <= 0.25 * median(usual)) > 0.93
    return np.minimum(floor, 1.1 * median(usual)) if flat else floor


def _is_noise(band: Array, level: float) -> bool:
    """Whether the band's quiet frames are as alike as those of a noise, and its bins as even."""
    logs = np.log(band + 1e-300).mean(axis=1)
    low, high = np.quantile(logs, [0.04, _QUIET_SHARE])
    # The log of one cell deviates by 1.28, the taper ties 1.6 bins together, and the quantiles are 1.37 apart.
    chance = 1.37 * 1.28 * (1.6 / band.shape[1]) ** 0.5
    return bool(band.shape[1] >= 24 and high - low < 1.2 * chance + 0.1)


def is_sound(samples: Samples) -> bool:
    """Whether a series is a recording long enough to have a noise spectrum."""
    return samples.audio and len(samples) >= 4096
