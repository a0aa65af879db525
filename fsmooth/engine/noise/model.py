"""The noise's level and colour, from the data alone.

A signal only ever adds power, and it does so in some places of the time-frequency plane. So take the median power
of each band over short windows, and fit the lower envelope of those medians: flat, or the spectrum of AR(1) noise.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array, median, rms, robust_scale
from fsmooth.engine.transforms.fourier import dct, fast_length_below

_MOST_WINDOWS = 1024
_FINE_BANDS = ((3, 4), (4, 5), (5, 7), (7, 9), (9, 11), (11, 13), (13, 16))
_COARSE_BANDS = ((3, 5), (5, 8), (8, 12))
_CORRELATIONS = np.concatenate([np.arange(-0.8, -0.19, 0.05), 1 - np.geomspace(0.8, 0.04, 48)])


@dataclass(frozen=True)
class Noise:
    """Stationary Gaussian noise: its standard deviation, and the correlation of neighbouring samples."""

    sigma: float
    correlation: float = 0.0

    def spectrum(self, frequency: Array) -> Array:
        """The variance of an orthonormal coefficient at each frequency, in cycles per step."""
        rho = self.correlation
        if not rho:
            return np.full(np.shape(frequency), self.sigma**2)
        return self.sigma**2 * (1 - rho**2) / (1 - 2 * rho * np.cos(2 * np.pi * frequency) + rho**2)

    def draw(self, count: int, generator: "np.random.Generator") -> Array:
        white = generator.standard_normal(count)
        if not self.correlation:
            return self.sigma * white
        return np.fft.irfft(np.fft.rfft(white) * np.sqrt(self.spectrum(np.fft.rfftfreq(count))), count)

    @property
    def slow_variance(self) -> float:
        """The spectrum at zero: what one slow degree of freedom lets through."""
        return float(self.spectrum(np.zeros(1))[0])

    @property
    def innovation(self) -> float:
        """The standard deviation of what is new in each sample."""
        return self.sigma * (1 - self.correlation**2) ** 0.5


def estimate_noise(y: Array) -> Noise:
    """The noise in an even, complete series. A converter's rounding counts as noise."""
    noise, rounding = _fit_noise(y), 0.4 * quantum(y)
    return noise if noise.sigma >= rounding else replace(noise, sigma=rounding)


def quantum(y: Array) -> float:
    """The step of the converter, if the values dwell on its levels and flicker between neighbouring ones; else 0."""
    steps = np.diff(y[: 2**16])
    moves = steps[steps != 0]
    if len(moves) < 8 or len(moves) > 0.8 * len(steps):
        return 0.0
    least = float(np.abs(moves).min())
    single = np.abs(steps) < 1.25 * least
    flickers = np.count_nonzero(single[1:] & single[:-1] & (steps[1:] * steps[:-1] < 0))
    wanders = np.ptp(y) > 5 * least and np.mean(np.abs(moves[1:] + moves[:-1]) < least / 4) > 0.15 and len(moves) > 30
    return least if wanders or flickers >= max(0.05 * len(moves), 3) else 0.0


def _fit_noise(y: Array) -> Noise:
    if len(y) < 48:
        return Noise(_difference_level(y))
    frequencies, powers, cells = _band_powers(y)
    if not powers.max() > 0:
        return Noise(_difference_level(y))
    levels = np.log(np.maximum(powers, 1e-24 * powers.max()))
    spreads = np.sqrt(1.5 / cells + 0.06**2)
    white_misfit, white_level = _fit_envelope(levels[None], spreads)
    white = float(np.exp(white_level[0] / 2))

    shapes = np.log([Noise(1.0, rho).spectrum(frequencies) for rho in _CORRELATIONS])
    misfits, fitted = _fit_envelope(levels - shapes, spreads)
    # Where the signal hides the low bands, many correlations fit; the weakest of them claims the least.
    best = int(np.argmin(misfits + 0.4 / (1.03 - np.abs(_CORRELATIONS))))
    rho = float(_CORRELATIONS[best])
    # A short record crowded with peaks or jumps also looks coloured, and mild colour is cheap to ignore.
    crowded = len(y) < 1024 and rms(_triples(y, 2)) > 1.2 * _clipped_level(_triples(y, 2))
    if white_misfit[0] - misfits[best] > (36 if crowded else 16 if abs(rho) < 0.6 else 8) and _neighbours_agree(y, rho):
        return Noise(float(np.exp(fitted[best] / 2)), rho)
    # Jumps and spikes reach into every window, but into few differences.
    narrow = _difference_level(y)
    return Noise(narrow if 0 < narrow < white * (1 - 2 / len(y) ** 0.5) and not _is_quantised(y) else white)


def refine_noise(y: Array, rough: Noise, lowest: float) -> Noise:
    """AR(1) by Whittle's likelihood above the frequency `lowest`, leaving out tones. Bursts keep it `rough`."""
    frequency = np.arange(len(y)) / (2 * len(y))
    power = dct(y) ** 2
    usable = (frequency >= max(lowest, 2 / len(y))) & (power < 9 * rough.spectrum(frequency))
    power, cosine = power[usable], np.cos(2 * np.pi * frequency[usable])
    if len(power) < 32:
        return rough
    rhos = _CORRELATIONS[_CORRELATIONS > 0]
    innovations = (1 + rhos**2) * power.mean() - 2 * rhos * (power @ cosine) / len(power)
    costs = np.log(innovations) - [np.log(1 + rho**2 - 2 * rho * cosine).mean() for rho in rhos]
    innovations /= 0.973  # The share of the variance that the cut at nine times it leaves.
    # Too high a correlation wipes out signal, and too low a one only leaves some noise: take the lowest that fits.
    best = int(np.argmax(len(power) * (costs - costs.min()) < 1))
    closer = Noise(float(np.sqrt(innovations[best] / (1 - rhos[best] ** 2))), float(rhos[best]))
    return closer if closer.innovation < 1.1 * rough.innovation else rough


def with_spikes(y: Array, noise: Noise) -> Noise:
    """White noise that includes spikes, or the rare flicker of a coarse converter, where those outweigh `noise`.

    They make a step one way follow a step the other, which jumps do not; and they raise the whole spectrum, which
    fast tones do not.
    """
    if len(y) < 12:
        return noise
    steps = np.diff(y)
    reversals = float(steps[0] ** 2 + steps[-1] ** 2 - steps[1:] @ steps[:-1]) / len(y)
    if reversals <= 1.3 * noise.innovation**2 / (1 + min(noise.correlation, 0)) ** 2:
        return noise
    upper = dct(y[: fast_length_below(len(y))].astype(float))[len(y) // 4 :]
    variance = min(reversals, 1.2 * robust_scale(upper) ** 2)
    return Noise(variance**0.5) if variance > 1.4 * noise.sigma**2 else noise


def varying_weights(y: Array) -> Array | None:
    """One over the noise's variance near each sample, if that changes markedly along the record.

    It is read from the top of the spectrum, and as a median over time, so that the signal has little say.
    """
    if len(y) < 256 or quantum(y):
        return None
    stretch = int(np.clip(len(y) // 12, 64, 2048))
    rough = np.abs(np.diff(y, 6))
    levels = np.sort(sliding_window_view(rough, stretch)[:: stretch // 2])[:, stretch // 2]
    low, high = np.sort(levels)[[len(levels) // 5, -1 - len(levels) // 5]]
    if not high > low * (1.3 + 10 / stretch**0.5) or low <= 1e-6 * y.std():
        return None
    logs = np.convolve(np.pad(np.log(levels.clip(low / 2, 4 * high) / low), 1, mode="edge"), [0.25, 0.5, 0.25], "valid")
    return np.exp(-2 * np.interp(np.arange(len(y)), 3 + stretch // 2 * (1 + np.arange(len(levels))), logs))


def _triples(y: Array, lag: int) -> Array:
    """Second differences at `lag`, from at most 65,536 places."""
    stride = len(y) // 2**16 + 1
    return (y[: -2 * lag : stride] - 2 * y[lag:-lag:stride] + y[2 * lag :: stride]).astype(float)


def _clipped_level(values: Array) -> float:
    """A standard deviation that ignores values past three times the robust one."""
    return rms(values[np.abs(values) <= 3 * robust_scale(values)]) / 0.9866


def _is_quantised(y: Array) -> bool:
    """Whether so many neighbours are equal that a median of differences says little."""
    return bool(np.mean(_triples(y, 1) == 0) > 0.1)


def _difference_level(y: Array) -> float:
    if len(y) < 4:
        return 0.0
    if len(y) < 12:
        return rms(_triples(y, 1)) / 6**0.5
    second = _clipped_level(_triples(y, 1)) / 6**0.5
    return min(second, 1.15 * _clipped_level(np.diff(y[: 2**16], 4)) / 70**0.5) if len(y) < 48 else second


def _neighbours_agree(y: Array, rho: float) -> bool:
    """Confirm a correlation on three samples at a time, where frequent jumps or peaks cannot fake it."""
    near, far = _clipped_level(_triples(y, 1)), _clipped_level(_triples(y, 2))
    if not near or not far:
        return False
    expected = np.log((6 - 8 * rho**2 + 2 * rho**4) / (6 - 8 * rho + 2 * rho**2))
    return bool(2 * np.log(far / near) / expected > 0.6)


def _band_powers(y: Array) -> tuple[Array, Array, Array]:
    """The centre, the typical power and the number of independent cells of each band."""
    bands = []
    for length in (32, 128, 512, 2048):
        if length > len(y):
            break
        hop = max(length // 4, len(y) // min(_MOST_WINDOWS, 2**17 // length))
        frames = sliding_window_view(y, length)[::hop].astype(float)
        smooth = np.linalg.qr(np.vander(np.linspace(-1, 1, length), 3))[0]
        frames -= frames[:, :1]
        frames -= frames @ smooth @ smooth.T
        taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
        power = np.abs(np.fft.rfft(frames * taper)[:, :16]) ** 2 / (taper @ taper)
        windows = 1 + (len(frames) - 1) * min(2 * hop / length, 1)
        for low, high in _FINE_BANDS if length == 32 else _COARSE_BANDS:
            cells = power[:, low:high]
            # The mean of the exponential values below three times their mean is 0.843 of it.
            typical = cells[cells <= 3 * median(cells) / np.log(2)].mean() / 0.843
            bands.append(((low + high - 1) / 2 / length, typical, windows * (high - low + 1) / 2))
    frequencies, powers, counts = np.array(bands).T
    return frequencies, powers, counts


def _fit_envelope(levels: Array, spreads: Array) -> tuple[Array, Array]:
    """For each row of log powers, the misfit and the height of the floor. A band above it costs a fixed amount."""
    heights = levels
    for _ in range(3):
        scores = (levels[:, None, :] - heights[:, :, None]) / spreads
        weights = (scores < 2.5) / spreads**2
        heights = (weights * levels[:, None, :]).sum(-1) / weights.sum(-1)
    scores = (levels[:, None, :] - heights[:, :, None]) / spreads
    misfits = np.minimum(scores**2, np.where(scores > 0, 6.25, 50)).sum(-1)
    rows, best = np.arange(len(levels)), misfits.argmin(-1)
    return misfits[rows, best], heights[rows, best]


def is_noiseless(y: Array, noise: Noise) -> bool:
    """Whether the noise is no more than rounding."""
    return noise.sigma <= max(1e-9 * float(np.ptp(y)), 1e-14 * float(np.abs(y).max()), 1e-140) or not np.ptp(y)
