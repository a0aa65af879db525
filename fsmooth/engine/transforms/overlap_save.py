"""Convolve a long series with a short symmetric kernel by the overlap-save method. Short FFTs stay in the cache."""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.transforms.stft import split_frames

_BATCH_SAMPLES = 2**16


def filter_interior(y: Array, gains: Array, radius: int) -> Array:
    """Return the filtered series. Its first and last `radius` values are left for the caller to set.

    `gains` is the frequency response at the bins of one frame's real FFT. Single precision stays single.
    """
    length = 2 * (len(gains) - 1)
    hop = length - 2 * radius
    interleaved_gains = np.repeat(gains.astype(y.dtype), 2)  # For the real and for the imaginary part of each bin.

    def filtered(frames: Array) -> Array:
        spectrum = np.fft.rfft(frames, norm="ortho")
        spectrum.view(y.dtype)[...] *= interleaved_gains
        return np.fft.irfft(spectrum, norm="ortho")[..., radius:-radius]

    frame_count = (len(y) - 2 * radius) // hop
    frames = split_frames(y, length, hop)[:frame_count]
    z = np.empty_like(y)
    middle = z[radius : radius + frame_count * hop].reshape(frame_count, hop)
    batch = max(_BATCH_SAMPLES // length, 1)
    for start in range(0, frame_count, batch):
        middle[start : start + batch] = filtered(frames[start : start + batch])
    z[-radius - hop : -radius] = filtered(y[-length:])
    return z
