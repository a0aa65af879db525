"""The short-time Fourier transform (STFT) and its parts: windows, frames, periodograms and overlap-add.

Frames lie along the second last axis, and their samples or frequency bins along the last.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fsmooth.arrays import Array
from fsmooth.engine.transforms.fourier import fast_length


def sine_window(length: int) -> Array:
    """Return sin(pi (n + 1/2) / length)."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length)


def hann_window(length: int) -> Array:
    """Return the square of the sine window. Copies of it that overlap by half sum to one."""
    return sine_window(length) ** 2


def inner_hann_window(length: int) -> Array:
    """Return the symmetric Hann window without its two zeros."""
    return np.hanning(length + 2)[1:-1]


def split_frames(y: Array, length: int, hop: int) -> Array:
    """Return a read-only view of the whole frames that start every `hop` samples along the last axis."""
    count = (y.shape[-1] - length) // hop + 1
    stride = y.strides[-1]
    return as_strided(y, (*y.shape[:-1], count, length), (*y.strides[:-1], hop * stride, stride), writeable=False)


def spread_frames(y: Array, length: int, count: int) -> tuple[Array, Array]:
    """Return the starts of `count` frames that are spread evenly from end to end, and the frames."""
    starts = np.linspace(0, len(y) - length, count).astype(int)
    return starts, split_frames(y, length, 1)[starts]


def overlap_add(total: Array, frames: Array, hop: int) -> None:
    """Add frames into `total`, one every `hop` samples. Their length must be a multiple of the hop."""
    *leading, count, length = frames.shape
    for offset in range(0, length, hop):
        target = total[..., offset : offset + count * hop].reshape(*leading, count, hop)
        target += frames[..., offset : offset + hop]


def power_of(spectra: Array) -> Array:
    """Return the squared magnitude."""
    return spectra.real**2 + spectra.imag**2


def windowed_fft(frames: Array, window: Array, fft_length: int | None = None, orthonormal: bool = False) -> Array:
    """Return the one-sided spectrum of each windowed frame, which is padded with zeros to `fft_length`."""
    return np.fft.rfft(frames * window, fft_length, norm="ortho" if orthonormal else None)


def periodograms(frames: Array, window: Array, fft_length: int | None = None) -> Array:
    """Return the modified periodogram of each frame, |FFT(w y)|² / sum w² (Welch, 1967).

    In white noise its mean is the noise's variance.
    """
    return power_of(windowed_fft(frames, window, fft_length)) / (window @ window)


class Stft(NamedTuple):
    """An invertible STFT in single precision, with a sine window for analysis and for synthesis."""

    length: int
    overlap: int
    """The number of frames that cover each sample."""
    rate: float

    @classmethod
    def with_duration(cls, seconds: float, overlap: int, rate: float) -> "Stft":
        """Return the STFT whose frames last about so many seconds, and have a length that is fast to transform."""
        half_hop = fast_length(max(round(seconds * rate / overlap / 2), 4))
        return cls(2 * overlap * half_hop, overlap, rate)

    @property
    def hop(self) -> int:
        return self.length // self.overlap

    def frames_in(self, seconds: float) -> int:
        """Return the number of frames in a duration, made odd so that a filter of that size has a centre."""
        return int(seconds * self.rate / self.hop) | 1

    def analyse(self, y: Array) -> Array:
        """Return the spectra. Frame j is centred on sample j * hop, and white noise has its variance as mean power."""
        padded = np.pad(y.astype(np.float32), (self.length // 2, self.length // 2 + self.hop), mode="reflect")
        return windowed_fft(split_frames(padded, self.length, self.hop), self._window(), orthonormal=True)

    def synthesise(self, spectra: Array, count: int) -> Array:
        """Return `count` samples, by weighted overlap-add."""
        window = self._window()
        frames = np.fft.irfft(spectra, self.length, norm="ortho") * window
        total, coverage = np.zeros((2, (len(frames) + self.overlap) * self.hop), np.float32)
        overlap_add(total, frames, self.hop)
        overlap_add(coverage, np.broadcast_to(window**2, frames.shape), self.hop)
        record = slice(self.length // 2, self.length // 2 + count)
        return total[record] / coverage[record]

    def _window(self) -> Array:
        return (2**0.5 * sine_window(self.length)).astype(np.float32)
