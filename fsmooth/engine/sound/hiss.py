"""The spectrum of the steady noise behind a sound."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array, median
from fsmooth.engine.samples import Samples

_MOST_FRAMES = 128
_QUIET_SHARE = 0.35


@dataclass(frozen=True)
class Hiss:
    frequencies: Array
    levels: Array
    busy: Array
    """The share of each band's cells in which sound stands above the noise."""

    def spectrum(self, frequency: Array) -> Array:
        return np.exp(np.interp(frequency, self.frequencies, np.log(self.levels)))

    def threshold(self, frequency: Array) -> Array:
        """Where sound is common, a coefficient needs less to be taken for it. In noise variances."""
        return np.interp(frequency, self.frequencies, np.clip(1.3 - 0.85 * np.log(self.busy), 3, 7.5))

    @property
    def sigma(self) -> float:
        return float(self.spectrum(np.linspace(0, 0.5, 1024)).mean() ** 0.5)


def estimate_hiss(y: Array, length: int) -> Hiss | None:
    """In each band, the level of the quietest frames. None where there is only silence.

    Frames are ranked by one half of the band's bins and measured on the other, so that choosing quiet ones does not
    bias the level; and a low quantile of the bins is used, so that lasting tones do not count as noise.
    """
    frames = sliding_window_view(y, length)[:: max(length // 2, len(y) // _MOST_FRAMES)]
    frames = frames[np.ptp(frames, axis=1) > 0]
    if not len(frames):
        return None
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    power = np.abs(np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * taper)) ** 2 / (taper @ taper)
    edges = np.unique(
        np.rint(np.concatenate([np.arange(1, 49, 12), np.geomspace(49, max(length // 2, 49), 16)])).astype(int)
    )
    edges = np.append(edges[edges < length // 2 - 8], length // 2)
    quiet = max(int(_QUIET_SHARE * len(frames)), min(len(frames), 8))
    levels = []
    for low, high in pairwise(edges):
        halves = np.array_split(power[:, low:high], 2, axis=1)
        cells = np.concatenate(
            [own[np.argsort(other.sum(axis=1))[:quiet]].ravel() for own, other in (halves, halves[::-1])]
        )
        level = np.partition(cells, len(cells) // 3)[len(cells) // 3] / np.log(1.5)
        for _ in range(2):  # The mean of the exponential values below twice their mean is 0.687 of it.
            level = cells[cells <= 2 * level].mean() / 0.687
        levels.append(level)
    floor = np.array(levels)
    if len(floor) > 2:  # A band that stands above both its neighbours is sound.
        floor[1:-1] = np.minimum(floor[1:-1], np.maximum(floor[:-2], floor[2:]))
    # Where the floor is flat over nearly the whole range, the hiss is white, and what stands above it is sound.
    usual = np.repeat(floor, np.diff(edges))
    if np.mean(np.abs(usual - median(usual)) <= 0.25 * median(usual)) > 0.93:
        floor = np.minimum(floor, 1.1 * median(usual))
    floor = np.maximum(floor, 1e-14 * power.mean() + 1e-300)
    loud = np.array([np.mean(power[:, low:high] > 6 * level) for (low, high), level in zip(pairwise(edges), floor)])
    return Hiss((edges[:-1] + edges[1:] - 1) / 2 / length, floor, np.maximum(loud - np.exp(-6), 1e-4))


def is_sound(samples: Samples) -> bool:
    """Whether a series is a recording long enough to have a noise spectrum."""
    return samples.audio and len(samples) >= 4096
