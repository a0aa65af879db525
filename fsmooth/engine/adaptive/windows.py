"""Transform-domain shrinkage in sliding windows of many lengths.

It has the two stages of BM3D (Dabov et al., 2007), without the grouping. A hard threshold gives a pilot estimate,
and the pilot gives empirical Wiener gains. Windows are averaged with weights that grow as they keep less noise.

There are three families of windows:

- `plain` windows use the DCT, which suits trends and peaks.
- `short` windows are the same, down to two samples.
- `tapered` windows use the STFT with a sine window, which suits oscillations.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Literal, NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.risk import Estimate, monte_carlo_sure
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import linear_trend
from fsmooth.engine.transforms.fourier import dct, dct_frequencies, idct
from fsmooth.engine.transforms.stft import overlap_add, sine_window, split_frames, windowed_fft
from fsmooth.threads import map_maybe_threaded

Family = Literal["short", "plain", "tapered"]
FrequencyFunction = Callable[[Array], Array]

# Derived: about one coefficient of noise in a thousand passes these, in standard deviations. The last is complex.
_THRESHOLDS = {"short": 3.4, "plain": 3.4, "tapered": 2.6}
_RELATIVE_POWER_LIMITS = (1e-3, 100)  # Derived: the fourth power of anything beyond these is subnormal, or needless.
_KEPT_NOISE_OFFSET = 0.5  # Tuned: added to the coefficients that a window keeps, before its weight is taken.

# Tuned: the window lengths, as exponents of 2. Longer series use only every second or third.
_SHORT_LENGTHS = (2, 4, 8, 16, 32, 64)
_MIN_PLAIN_EXPONENT = 3
_MIN_TAPERED_EXPONENT = 5
_MAX_EXPONENT = 14
_EXPONENT_STRIDES = ((2**14, 1), (2**18, 2), (np.inf, 3))

# Tuned: each pair is a limit on the samples, and the overlap or the number of probes up to that limit.
_THOROUGH_OVERLAPS = ((2**11, 16), (2**15, 8), (np.inf, 4))
_THOROUGH_PROBES = 4
_QUICK_OVERLAPS = ((2**13, 8), (np.inf, 4))
_QUICK_PROBES = ((2**9, 4), (2**11, 2), (np.inf, 1))

# Tuned for speed, in samples.
_BATCH = 2**15
_MIN_THREADED = 2**14
_MIN_FOR_SCIPY = 2**17  # SciPy's DCT is faster, once a series is long enough to pay for its import.
_MAX_SINGLE_PRECISION_SNR = 1e3  # Tuned: beyond this amplitude ratio, rounding would disturb the probes.

# Tuned: the least fraction of a window that is taken to be inside the record, and the fraction that counts as all.
_MIN_COVERAGE = 1e-4
_FULL_COVERAGE = 0.999


def window_lengths(count: int, family: Family) -> list[int]:
    """Return every power of two for a short series, and fewer as it grows."""
    if family == "short":
        return [length for length in _SHORT_LENGTHS if length <= count]
    lowest = _MIN_PLAIN_EXPONENT
    highest = int(np.log2(count))
    if family == "tapered":
        lowest = _MIN_TAPERED_EXPONENT
        highest += 1
    stride = _for_length(_EXPONENT_STRIDES, count)
    if stride > 2:
        lowest += 1
    return [2**exponent for exponent in range(lowest, min(highest, _MAX_EXPONENT) + 1, stride)] or [count // 2 * 2]


def _for_length(table: Sequence[tuple[float, int]], count: int) -> int:
    return next(value for limit, value in table if count <= limit)


class WindowShrinkage(NamedTuple):
    """One family of windows. Each sample lies in `overlap` windows of each length."""

    family: Family
    lengths: Sequence[int]
    overlap: int
    noise_psd: FrequencyFunction
    threshold: FrequencyFunction | None = None
    """The power that a coefficient needs to enter the pilot, in noise variances. By default it is a constant."""
    sparsity_exponent: int = 2
    """A window's weight is its sparsity to this power."""

    def denoise(self, y: Array) -> Array:
        """Denoise along the last axis. `y` should have about unit noise and no offset. Its precision is kept."""
        pilot = self._average_over_lengths(y, None)
        return self._average_over_lengths(y, pilot)

    def _average_over_lengths(self, y: Array, pilot: Array | None) -> Array:
        shrink = partial(self._shrink_stft if self.family == "tapered" else self._shrink_dct, y, pilot)
        total = np.zeros_like(y)
        total_weight = np.zeros_like(y)
        for weighted, weight in map_maybe_threaded(shrink, self.lengths, y.shape[-1] > _MIN_THREADED):
            total += weighted
            total_weight += weight
        return total / total_weight

    def _noise_and_knee(self, frequency: Array, thresholding: bool) -> tuple[Array, Array]:
        """Return the noise's variance, and the power at which the gain is one half."""
        noise = self.noise_psd(frequency)
        if not thresholding:
            return noise, noise
        if self.threshold:
            return noise, noise * self.threshold(frequency)
        return noise, noise * _THRESHOLDS[self.family] ** 2

    def _window_weights(self, gains: Array, noise: Array, length: int) -> Array:
        """Return a weight that falls with the noise that each window keeps per sample."""
        kept = (gains * gains) @ (noise / noise.mean()) * (length / gains.shape[-1])
        return (length / self.lengths[-1] ** 0.5 / (kept + _KEPT_NOISE_OFFSET)) ** self.sparsity_exponent

    def _hop(self, length: int) -> int:
        if length % self.overlap:
            return 1
        return length // self.overlap

    def _shrink_dct(self, y: Array, pilot: Array | None, length: int) -> tuple[Array, Array]:
        """Return the weighted estimate from windows of one length, and its weight at each sample."""
        size = y.shape[-1]
        hop = self._hop(length)
        noise, knee = np.array(self._noise_and_knee(dct_frequencies(length), pilot is None), y.dtype)
        taper = _cached_sine_window(length, y.dtype)
        forward, inverse = _dct_pair(size)
        total = np.zeros_like(y)
        total_weight = np.zeros_like(y)
        coverage = np.zeros(size, y.dtype)

        count = (size - length) // hop + 1
        batch = max(_BATCH // length, self.overlap)
        batches = [(first * hop, min(batch, count - first)) for first in range(0, count, batch)]
        if (size - length) % hop:  # One more window reaches the end.
            batches.append((size - length, 1))
        for start, frames in batches:
            span = slice(start, start + (frames - 1) * hop + length)
            coefficients = forward(split_frames(y[..., span], length, hop))
            guide = coefficients if pilot is None else forward(split_frames(pilot[..., span], length, hop))
            gains = _gains(guide * guide, knee, pilot is None)
            gains[..., 0] = 1
            weights = self._window_weights(gains, noise, length)
            gains *= weights[..., None]
            gains *= coefficients
            overlap_add(total[..., span], inverse(gains) * taper, hop)
            _add_scaled_windows(total_weight[..., span], weights, taper, hop)
            _add_scaled_windows(coverage[span], np.ones(frames, y.dtype), taper, hop)
        return total / coverage, total_weight / coverage

    def _shrink_stft(self, y: Array, pilot: Array | None, length: int) -> tuple[Array, Array]:
        """Do the same with tapered windows, which may hang over the ends."""
        size = y.shape[-1]
        hop = self._hop(length)
        taper = _cached_sine_window(length, y.dtype)
        noise, knee = np.array(self._noise_and_knee(np.fft.rfftfreq(length), pilot is None), y.dtype) / 2
        margin = length - hop
        count = (size + margin - 1) // hop + 1
        padded_shape = (*y.shape[:-1], (count - 1) * hop + length)
        record = slice(margin, margin + size)

        def padded_frames(values: Array) -> Array:
            padded = np.zeros(padded_shape, y.dtype)
            padded[..., record] = values
            return split_frames(padded, length, hop)

        frames = padded_frames(y)
        pilot_frames = None if pilot is None else padded_frames(pilot)
        coverage = _coverage(size, length, hop).astype(y.dtype)
        total, total_weight = np.zeros((2, *padded_shape), y.dtype)
        weights = np.empty(frames.shape[:-1], y.dtype)
        batch = max(_BATCH // length, self.overlap)
        for first in range(0, count, batch):
            rows = slice(first, first + batch)
            spectra = windowed_fft(frames[..., rows, :], taper, orthonormal=True)
            if pilot_frames is None:
                power = np.abs(spectra)
            else:
                power = np.abs(windowed_fft(pilot_frames[..., rows, :], taper, orthonormal=True))
            power *= power
            if coverage[rows].min() < _FULL_COVERAGE:
                power /= coverage[rows, None]
            gains = _gains(power, knee, pilot is None)
            weights[..., rows] = self._window_weights(gains, noise, length) * coverage[rows] ** 2
            gains *= weights[..., rows, None]
            spectra *= gains
            filtered = np.fft.irfft(spectra, length, norm="ortho")
            filtered *= taper
            overlap_add(total[..., first * hop :], filtered, hop)
        _add_scaled_windows(total_weight, weights, taper * taper, hop)
        return total[..., record] * (2 * hop / length), total_weight[..., record] * (2 * hop / length)


def shrink_in_windows(y: Array, noise: Noise, family: Family, thorough: bool = True) -> Estimate:
    """Apply one family of windows to what a straight line leaves. As one fit of many, it need not be `thorough`."""
    if thorough:
        overlap = _for_length(_THOROUGH_OVERLAPS, len(y))
        probes = _THOROUGH_PROBES
    else:
        overlap = _for_length(_QUICK_OVERLAPS, len(y))
        probes = _for_length(_QUICK_PROBES, len(y))
    shrinkage = WindowShrinkage(family, window_lengths(len(y), family), overlap, noise.stationary(1.0).psd)
    trend = linear_trend(y)
    precision = np.float32 if np.abs(y - trend).max() < _MAX_SINGLE_PRECISION_SNR * noise.sigma else float

    def denoise(rows: Array) -> Array:
        if rows.size > _BATCH:
            return np.array([shrinkage.denoise(row) for row in rows.astype(precision)], float)
        return shrinkage.denoise(rows.astype(precision)).astype(float)

    estimate = monte_carlo_sure(denoise, y - trend, noise, probes)
    return estimate._replace(values=trend + estimate.values)


def _gains(power: Array, knee: Array, thresholding: bool) -> Array:
    """Return the Wiener gain r / (1 + r), with r = power / knee. A threshold is r⁴ / (1 + r⁴), which SURE can probe."""
    if not thresholding:
        return power / (power + knee)
    power *= 1 / knee
    np.minimum(power, _RELATIVE_POWER_LIMITS[1], out=power)
    np.maximum(power, _RELATIVE_POWER_LIMITS[0], out=power)
    power *= power
    power *= power
    return power / (power + 1)


def _dct_pair(size: int) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    if size <= _MIN_FOR_SCIPY:
        return dct, idct
    from scipy import fft

    return partial(fft.dct, norm="ortho"), partial(fft.idct, norm="ortho")


@lru_cache(maxsize=64)
def _cached_sine_window(length: int, dtype: np.dtype) -> Array:
    return sine_window(length).astype(dtype)


@lru_cache(maxsize=16)
def _coverage(size: int, length: int, hop: int) -> Array:
    """Return the fraction of each tapered window's energy that lies inside the record."""
    cumulative = np.append(0, np.cumsum(sine_window(length) ** 2)) / (length / 2)
    record_starts = length - hop * np.arange(1, (size + length - hop - 1) // hop + 2)
    inside = cumulative[np.clip(record_starts + size, 0, length)] - cumulative[np.clip(record_starts, 0, length)]
    return inside.clip(_MIN_COVERAGE, 1)


def _add_scaled_windows(total: Array, scales: Array, window: Array, hop: int) -> None:
    """Add `window` times each scale, one every `hop` samples. As the shape repeats, one matrix product does it."""
    overlap = len(window) // hop
    padding = np.zeros((*scales.shape[:-1], overlap - 1), scales.dtype)
    padded = np.concatenate([padding, scales, padding], axis=-1)
    recent = np.ascontiguousarray(split_frames(padded, overlap, 1)[..., ::-1])
    total += (recent @ window.reshape(overlap, hop)).reshape(total.shape)
