"""Short-time spectra and their inverse, and the filters along time and frequency that work on them."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array, whole_steps
from fsmooth.engine.transforms.fourier import fast_length


@dataclass(frozen=True)
class Framing:
    """Frames of `length` samples under a sine window, of which `overlap` cover each sample. Arrays are [frame, bin]."""

    length: int
    overlap: int
    rate: float

    @classmethod
    def lasting(cls, seconds: float, overlap: int, rate: float) -> "Framing":
        return cls(2 * overlap * fast_length(max(round(seconds * rate / overlap / 2), 4)), overlap, rate)

    @property
    def hop(self) -> int:
        return self.length // self.overlap

    def frames_in(self, seconds: float) -> int:
        """An odd number."""
        return int(seconds * self.rate / self.hop) | 1

    def analyse(self, y: Array) -> Array:
        """Frame j is centred on sample j times the hop. White noise has its variance as its mean power."""
        padded = np.pad(y.astype(np.float32), (self.length // 2, self.length // 2 + self.hop), mode="reflect")
        return np.fft.rfft(sliding_window_view(padded, self.length)[:: self.hop] * self._window, norm="ortho")

    def synthesise(self, spectra: Array, count: int) -> Array:
        frames, hop = np.fft.irfft(spectra, self.length, norm="ortho") * self._window, self.hop
        total, cover = np.zeros((2, len(frames) + self.overlap, hop), np.float32)
        for part in range(self.overlap):
            total[part : part + len(frames)] += frames[:, part * hop : (part + 1) * hop]
            cover[part : part + len(frames)] += self._window[part * hop : (part + 1) * hop] ** 2
        kept = slice(self.length // 2, self.length // 2 + count)
        return total.reshape(-1)[kept] / cover.reshape(-1)[kept]

    @property
    def _window(self) -> Array:
        return (2**0.5 * np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length)).astype(np.float32)


def thinned_to(y: Array, rate: float, highest: float) -> tuple[Array, float]:
    """Fewer samples that hold the same up to the `highest` frequency, and their rate."""
    if (stride := int(rate / (3.2 * highest))) < 2 or len(y) < 64 * stride:
        return y, rate
    taps = np.arange(-5 * stride, 5 * stride) / stride
    kernel, rows = np.sinc(taps) * np.cos(np.pi * taps / 10) ** 2 / stride, y[: len(y) // stride * stride]
    parts = kernel.reshape(10, stride) @ np.pad(rows, 5 * stride, mode="edge").reshape(-1, stride).T
    return np.sum(
        [part[shift : shift + len(rows) // stride] for shift, part in enumerate(parts)], axis=0
    ), rate / stride


def power_of(spectra: Array) -> Array:
    return spectra.real**2 + spectra.imag**2


def blurred(values: Array, frames: int = 1, bins: int = 1) -> Array:
    """The mean over so many frames and bins, of values that are not negative."""
    from scipy.ndimage import uniform_filter1d

    for axis, size in enumerate((frames, bins)):
        values = uniform_filter1d(values, size, axis).clip(0) if size > 1 else values
    return values


def lasting_floor(values: Array, frames: int) -> Array:
    """The highest level that holds for so many frames on end. It follows a step, a fade or a silence exactly."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    return maximum_filter1d(minimum_filter1d(values, frames, 0), frames, 0)


def fall_of_the_quiet(before: Array, after: Array, rate: float, sigma: float, sure: bool) -> float | None:
    """By how many dB a noise of this level fell in the quietest fifth of a recording, silence aside.

    Those moments may hold notes too. So the bins count only up to a ceiling, under which they sum to that noise.
    If it is `sure` that nothing but noise was removed, all that was removed counts too, as hum does; and lest the
    fall be overstated, so does up to as much of what is left in its bins.
    """
    length = fast_length(max(round(rate / 20), 16))
    frames = [values[: len(values) // length * length].reshape(-1, length) for values in (before, after)]
    levels = frames[0].var(axis=1)
    if not len(heard := np.flatnonzero(levels > 1e-8)):  # Two steps of 16 bits.
        return None
    quiet = heard[np.argsort(levels[heard])[: -(-len(heard) // 5)]]
    given, kept = (own[quiet[:: len(quiet) // 64 + 1]] for own in frames)
    old, new = _mean_power(given) + 1e-30, _mean_power(kept) + 1e-30
    ceilings = np.sort(old)
    means_under = (np.cumsum(ceilings) + ceilings * np.arange(len(old))[::-1]) / len(old)
    noise = np.minimum(old, np.interp(sigma**2, means_under, ceilings))
    removed = sure * _mean_power(given - kept)
    left = np.maximum(noise * new / old, np.minimum(new, removed))
    return float(-10 * np.log10(max(left.sum() / np.maximum(noise, removed).sum(), 1e-10)))


def _mean_power(frames: Array) -> Array:
    window = np.hanning(frames.shape[1])
    centred = frames - frames.mean(axis=1, keepdims=True, dtype=float)
    return power_of(np.fft.rfft(centred * window)).mean(axis=0) / (window @ window)


def spectrogram(y: Array, rate: float) -> tuple[Array, Array, Array]:
    """For a plot: up to 800 times, frequencies that are evenly spread in their logarithm, and the power in decibels."""
    length = min(Framing.lasting(0.046, 2, rate).length, len(y))
    starts = np.linspace(0, len(y) - length, min(8 * len(y) // length, 800)).astype(int)
    window = np.hanning(length + 2)[1:-1]
    power = power_of(np.fft.rfft(np.nan_to_num(sliding_window_view(y, length)[starts]) * window)) / (window @ window)
    bins = whole_steps(1, power.shape[1] - 1, 300)
    widths = np.diff(bins, append=power.shape[1])
    decibels = 10 * np.log10(np.add.reduceat(power, bins, axis=1) / widths + 1e-30)
    return (starts + length / 2) / rate, (bins + (widths - 1) / 2) * rate / length, decibels
