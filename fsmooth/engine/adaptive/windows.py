"""Shrinkage in sliding windows of many lengths.

A threshold gives a pilot, and the pilot gives Wiener gains. Windows are averaged with weights that grow as they
keep less noise. `plain` windows are cosine transforms, which suit trends and peaks; `tapered` ones are Fourier
transforms under a sine window, which suit whatever oscillates. `short` ones are plain, down to two samples.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import as_strided

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.blend import Candidate, probed
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import dct, idct
from fsmooth.threads import in_order

Family = Literal["short", "plain", "tapered"]
NoiseSpectrum = Callable[[Array], Array]

# In noise deviations: about one coefficient in a thousand passes by chance.
_THRESHOLDS = {"short": 3.4, "plain": 3.4, "tapered": 2.6}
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
        """Along the last axis. `y` should be near unit size with no offset; single precision stays single."""
        return self._average(y, self._average(y, None))

    def _average(self, y: Array, pilot: Array | None) -> Array:
        def shrink(length: int) -> tuple[Array, Array]:
            return (self._tapered if self.family == "tapered" else self._plain)(y, pilot, length)

        total, weight = np.zeros_like(y), np.zeros_like(y)
        for part, share in in_order(shrink, self.lengths) if y.shape[-1] > 2**14 else map(shrink, self.lengths):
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
        kept = (gains * gains) @ (noise / noise.mean()) * (length / gains.shape[-1])
        return (length / self.lengths[-1] ** 0.5 / (kept + 0.5)) ** self.favour

    def _plain(self, y: Array, pilot: Array | None, length: int) -> tuple[Array, Array]:
        size, hop = y.shape[-1], max(length // self.overlap, 1) if length % self.overlap == 0 else 1
        noise, half = np.array(self._levels(np.arange(length) / (2 * length), pilot is None), y.dtype)
        taper, (forward, back) = _sine(length, y.dtype), _transforms(size)
        total, weight, cover = np.zeros_like(y), np.zeros_like(y), np.zeros(size, y.dtype)
        count, batch = (size - length) // hop + 1, max(_BATCH // length, self.overlap)
        runs = [(first * hop, min(batch, count - first)) for first in range(0, count, batch)]
        for start, frames in runs + [(size - length, 1)] * bool((size - length) % hop):
            span = slice(start, start + (frames - 1) * hop + length)
            coefficients = forward(_frames(y[..., span], length, hop))
            guide = coefficients if pilot is None else forward(_frames(pilot[..., span], length, hop))
            gains = self._gains(guide * guide, half, pilot is None)
            gains[..., 0] = 1
            trust = self._trust(gains, noise, length)
            gains *= trust[..., None]
            gains *= coefficients
            _overlap_add(total[..., span], back(gains) * taper, hop)
            _spread(weight[..., span], trust, taper, hop)
            _spread(cover[span], np.ones(frames, y.dtype), taper, hop)
        return total / cover, weight / cover

    def _tapered(self, y: Array, pilot: Array | None, length: int) -> tuple[Array, Array]:
        size, hop = y.shape[-1], length // self.overlap if length % self.overlap == 0 else 1
        taper, margin = _sine(length, y.dtype), length - hop
        noise, half = np.array(self._levels(np.fft.rfftfreq(length), pilot is None), y.dtype) / 2
        count = (size + margin - 1) // hop + 1
        padded, kept = (*y.shape[:-1], (count - 1) * hop + length), slice(margin, margin + size)

        def framed(values: Array) -> Array:
            wide = np.zeros(padded, y.dtype)
            wide[..., kept] = values
            return _frames(wide, length, hop)

        data, guides = framed(y), None if pilot is None else framed(pilot)
        filled = _filled(size, length, hop).astype(y.dtype)
        total, weight = np.zeros((2, *padded), y.dtype)
        trusts, batch = np.empty(data.shape[:-1], y.dtype), max(_BATCH // length, self.overlap)
        for start in range(0, count, batch):
            rows = slice(start, start + batch)
            coefficients = np.fft.rfft(data[..., rows, :] * taper, norm="ortho")
            power = np.abs(coefficients if guides is None else np.fft.rfft(guides[..., rows, :] * taper, norm="ortho"))
            power *= power
            if filled[rows].min() < 0.999:
                power /= filled[rows, None]
            gains = self._gains(power, half, pilot is None)
            trusts[..., rows] = self._trust(gains, noise, length) * filled[rows] ** 2
            gains *= trusts[..., rows, None]
            coefficients *= gains
            frames = np.fft.irfft(coefficients, length, norm="ortho")
            frames *= taper
            _overlap_add(total[..., start * hop :], frames, hop)
        _spread(weight, trusts, taper * taper, hop)
        return total[..., kept] * (2 * hop / length), weight[..., kept] * (2 * hop / length)


def in_windows(y: Array, noise: Noise, family: Family, thorough: bool = True) -> Candidate:
    """Sliding windows, on what a straight line leaves. As one fit of many, it need not be `thorough`."""
    overlap = 16 if len(y) <= 2**11 else 8 if len(y) <= 2**15 else 4
    overlap, draws = (
        (overlap, 4)
        if thorough
        else (8 if len(y) <= 2**13 else 4, 4 if len(y) <= 2**9 else 2 if len(y) <= 2**11 else 1)
    )
    windows = Windows(family, window_lengths(len(y), family), overlap, noise.steady(1.0).spectrum)
    trend = Samples.even(y).trend(1)[0]
    precision = np.float32 if np.abs(y - trend).max() < 1e3 * noise.sigma else float

    def denoise(rows: Array) -> Array:
        if rows.size > _BATCH:
            return np.array([windows.denoise(row) for row in rows.astype(precision)], float)
        return windows.denoise(rows.astype(precision)).astype(float)

    own = probed(f"{family} windows", denoise, y - trend, noise, draws)
    return own._replace(values=trend + own.values)


def _transforms(size: int) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    """SciPy's cosine transforms are faster, once a series is long enough to pay for their import."""
    if size <= 2**17:
        return dct, idct
    from scipy import fft

    return partial(fft.dct, norm="ortho"), partial(fft.idct, norm="ortho")


@lru_cache(maxsize=64)
def _sine(length: int, dtype: np.dtype) -> Array:
    return np.sin(np.pi * (np.arange(length) + 0.5) / length).astype(dtype)


@lru_cache(maxsize=16)
def _filled(size: int, length: int, hop: int) -> Array:
    """Each tapered window's share of the record. One that hangs over an end holds less noise, and says less."""
    inside = np.append(0, np.cumsum(_sine(length, np.dtype(float)) ** 2)) / (length / 2)
    first = length - hop * np.arange(1, (size + length - hop - 1) // hop + 2)
    return (inside[np.clip(first + size, 0, length)] - inside[np.clip(first, 0, length)]).clip(1e-4, 1)


def _frames(y: Array, length: int, hop: int) -> Array:
    count, step = (y.shape[-1] - length) // hop + 1, y.strides[-1]
    return as_strided(y, (*y.shape[:-1], count, length), (*y.strides[:-1], hop * step, step), writeable=False)


def _overlap_add(total: Array, frames: Array, hop: int) -> None:
    *rows, count, length = frames.shape
    for offset in range(0, length, hop):
        part = total[..., offset : offset + count * hop].reshape(*rows, count, hop)
        part += frames[..., offset : offset + hop]


def _spread(total: Array, amounts: Array, shape: Array, hop: int) -> None:
    """Add `shape` times each amount, one every `hop` samples."""
    overlap = len(shape) // hop
    edge = np.zeros((*amounts.shape[:-1], overlap - 1), amounts.dtype)
    recent = np.ascontiguousarray(_frames(np.concatenate([edge, amounts, edge], axis=-1), overlap, 1)[..., ::-1])
    total += (recent @ shape.reshape(overlap, hop)).reshape(total.shape)
