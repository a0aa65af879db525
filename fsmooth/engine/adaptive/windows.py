"""Shrinkage in sliding windows of many lengths.

A threshold gives a pilot, and the pilot gives Wiener gains. Windows are averaged with weights that grow as they
keep less noise. `plain` windows are cosine transforms, which suit trends and peaks; `tapered` ones are Fourier
transforms under a sine window, which suit whatever oscillates. `short` ones are plain, down to two samples.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.blend import Candidate, probed
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.threads import in_order

Family = Literal["short", "plain", "tapered"]
NoiseSpectrum = Callable[[Array], Array]

_THRESHOLDS = {
    "short": 3.4,
    "plain": 3.4,
    "tapered": 2.6,
}  # In noise deviations: about one coefficient in a thousand passes by chance.
_BATCH = 2**15


def window_lengths(count: int, family: Family) -> list[int]:
    """Every power of two for a short series, and fewer as it grows."""
    if family == "short":
        return [length for length in (2, 4, 8, 16, 32, 64) if length <= count]
    shortest, longest = (3, int(np.log2(count))) if family == "plain" else (5, int(np.log2(count)) + 1)
    stride = 1 if count <= 2**14 else 2 if count <= 2**18 else 3
    return [2**power for power in range(shortest + (stride > 2), min(longest, 14) + 1, stride)] or [count // 2 * 2]


@dataclass(frozen=True)
class Windows:
    """`spectrum` is the noise's variance at each frequency, and each sample lies in `overlap` windows of a length."""

    family: Family
    lengths: Sequence[int]
    overlap: int
    spectrum: NoiseSpectrum
    threshold: NoiseSpectrum | None = None
    """The power, in noise variances, that a coefficient needs to enter the pilot; by default one level for all."""
    favour: int = 2
    """The power of sparseness by which windows are weighed."""

    def denoise(self, y: Array) -> Array:
        """`y` should be near unit size with no offset; single precision stays single."""
        return self._average(y, self._average(y, None))

    def _average(self, y: Array, pilot: Array | None) -> Array:
        def shrink(length: int) -> tuple[Array, Array]:
            return (self._tapered if self.family == "tapered" else self._plain)(y, pilot, length)

        total, weight = np.zeros_like(y), np.zeros_like(y)
        for part, share in in_order(shrink, self.lengths) if len(y) > 2**14 else map(shrink, self.lengths):
            total += part
            weight += share
        return total / weight

    def _levels(self, frequency: Array, thresholding: bool) -> tuple[Array, Array]:
        """The noise's variance, and the power at which the gain is one half."""
        noise = self.spectrum(frequency)
        if not thresholding:
            return noise, noise
        return noise, noise * (self.threshold(frequency) if self.threshold else _THRESHOLDS[self.family] ** 2)

    def _gains(self, power: Array, half: Array, thresholding: bool) -> Array:
        """Wiener's gain, or a threshold rounded enough to have a derivative."""
        if thresholding:
            power *= 1 / half
            np.minimum(power, 100, out=power)
            np.maximum(power, 1e-3, out=power)  # Smaller ones would turn into slow subnormal numbers.
            power *= power
            power *= power
            return power / (power + 1)
        return power / (power + half)

    def _trust(self, gains: Array, noise: Array, length: int) -> Array:
        """Falls with the noise that a window keeps in each sample."""
        kept = (gains * gains) @ (noise / noise.mean()) * (length / gains.shape[1])
        return (length / self.lengths[-1] ** 0.5 / (kept + 0.5)) ** self.favour

    def _plain(self, y: Array, pilot: Array | None, length: int) -> tuple[Array, Array]:
        from scipy.fft import dct, idct

        hop = max(length // self.overlap, 1) if length % self.overlap == 0 else 1
        noise, half = np.array(self._levels(np.arange(length) / (2 * length), pilot is None), y.dtype)
        taper = _sine(length, y.dtype)
        total, weight, cover = np.zeros((3, len(y)), y.dtype)
        count, batch = (len(y) - length) // hop + 1, max(_BATCH // length, self.overlap)
        runs = [(first * hop, min(batch, count - first)) for first in range(0, count, batch)]
        for start, frames in runs + [(len(y) - length, 1)] * bool((len(y) - length) % hop):
            span = slice(start, start + (frames - 1) * hop + length)
            coefficients = dct(sliding_window_view(y[span], length)[::hop], norm="ortho")
            guide = (
                coefficients if pilot is None else dct(sliding_window_view(pilot[span], length)[::hop], norm="ortho")
            )
            gains = self._gains(guide * guide, half, pilot is None)
            gains[:, 0] = 1
            trust = self._trust(gains, noise, length)
            gains *= trust[:, None]
            _overlap_add(total[span], idct(coefficients * gains, norm="ortho") * taper, hop)
            _spread(weight[span], trust, taper, hop)
            _spread(cover[span], np.ones_like(trust), taper, hop)
        return total / cover, weight / cover

    def _tapered(self, y: Array, pilot: Array | None, length: int) -> tuple[Array, Array]:
        hop = length // self.overlap if length % self.overlap == 0 else 1
        taper, margin = _sine(length, y.dtype), length - hop
        noise, half = np.array(self._levels(np.fft.rfftfreq(length), pilot is None), y.dtype) / 2
        count = (len(y) + margin - 1) // hop + 1
        padding = (margin, (count - 1) * hop + length - margin - len(y))
        data, guides = (
            None if v is None else sliding_window_view(np.pad(v, padding), length)[::hop] for v in (y, pilot)
        )
        assert data is not None
        # A window that hangs over an end holds less noise, and says less about each sample.
        inside = np.concatenate([[0], np.cumsum(taper.astype(float) ** 2)]) / (length / 2)
        first = margin - hop * np.arange(count)
        filled = (
            (inside[np.clip(first + len(y), 0, length)] - inside[np.clip(first, 0, length)])
            .clip(1e-4, 1)
            .astype(y.dtype)
        )
        total, weight = np.zeros((2, len(y) + sum(padding)), y.dtype)
        trusts, batch = np.empty(count, y.dtype), max(_BATCH // length, self.overlap)
        for start in range(0, count, batch):
            rows = slice(start, start + batch)
            coefficients = np.fft.rfft(data[rows] * taper, norm="ortho")
            power = np.abs(coefficients if guides is None else np.fft.rfft(guides[rows] * taper, norm="ortho"))
            power *= power
            if filled[rows].min() < 0.999:
                power /= filled[rows, None]
            gains = self._gains(power, half, pilot is None)
            trusts[rows] = self._trust(gains, noise, length) * filled[rows] ** 2
            gains *= trusts[rows, None]
            coefficients *= gains
            frames = np.fft.irfft(coefficients, length, norm="ortho")
            frames *= taper
            _overlap_add(total[start * hop :], frames, hop)
        _spread(weight, trusts, taper * taper, hop)
        kept, scale = slice(margin, margin + len(y)), 2 * hop / length
        return total[kept] * scale, weight[kept] * scale


def in_windows(y: Array, noise: Noise, family: Family) -> Candidate:
    """Sliding windows, on what a straight line leaves."""
    overlap = 16 if len(y) <= 2**11 else 8 if len(y) <= 2**15 else 4
    windows = Windows(family, window_lengths(len(y), family), overlap, noise.steady(1.0).spectrum)
    trend = Samples.even(y).trend(1)[0]
    precision = np.float32 if np.abs(y - trend).max() < 1e3 * noise.sigma else float
    own = probed(
        f"{family} windows", lambda rest: windows.denoise(rest.astype(precision)).astype(float), y - trend, noise
    )
    return own._replace(values=trend + own.values)


def _sine(length: int, dtype: np.dtype) -> Array:
    return np.sin(np.pi * (np.arange(length) + 0.5) / length).astype(dtype)


def _overlap_add(total: Array, frames: Array, hop: int) -> None:
    count, length = frames.shape
    for offset in range(0, length, hop):
        total[offset : offset + count * hop].reshape(count, hop)[...] += frames[:, offset : offset + hop]


def _spread(total: Array, amounts: Array, shape: Array, hop: int) -> None:
    """Add `shape` times each amount, one every `hop` samples."""
    overlap = len(shape) // hop
    edge = np.zeros(overlap - 1, amounts.dtype)
    recent = np.ascontiguousarray(sliding_window_view(np.concatenate([edge, amounts, edge]), overlap)[:, ::-1])
    total += (recent @ shape.reshape(overlap, hop)).reshape(-1)
