"""Detect mains hum, and find its fundamental. The test is our own.

The statistic is a harmonic sum over the lasting spectrum, which is a low quantile over time of the power in each bin:

    sum over harmonics of max(0, log(power at the harmonic / power near it / what noise reaches by chance)).
"""

import numpy as np

from fsmooth.arrays import TINY, Array, quantiles
from fsmooth.engine.sound.filters import decimate
from fsmooth.engine.transforms.fourier import fast_length
from fsmooth.engine.transforms.stft import power_of, spread_frames, windowed_fft

MAINS_HZ = (50.0, 60.0)  # Cited: the nominal frequencies of the world's grids.
MIN_PERIODS = 20  # Tuned: a shorter record cannot resolve the harmonics.
MAX_DEVIATION = 0.007  # Tuned: the mains are within this fraction of their frequency. The note G1 is 2% off 50 Hz.
STEADY_SECONDS = 2.0  # Tuned: for so long, the frequency counts as constant.
TESTED_HARMONICS = 16  # Tuned: higher harmonics are mostly buried in the sound.

# Tuned: the lasting spectrum.
_MAX_FRAMES = 12
_ZERO_PADDING = 3
_LASTING_QUANTILE = 0.3
_MIN_RELATIVE_POWER = 1e-12
_MAX_FREQUENCY = 0.48  # In cycles per sample.
_TRIAL_FREQUENCIES = 101

# Tuned: the floor beside a harmonic. It is read from just outside the main lobe, in bins, to this fraction of the
# fundamental. A note or a beat has lines of its own nearby, so a high quantile is taken.
_MAIN_LOBE = 2.2
_NEIGHBOURHOOD = 0.3
_NEIGHBOURS = 48
_FLOOR_QUANTILE = 0.85

# Tuned: the least harmonic sum. One or two high harmonics could be any tone, so the first three must score 1
# together, or four must score 0.5 each.
_MIN_HARMONIC_SUM = 3.0
_MIN_LOW_HARMONIC_SUM = 1
_MIN_LINE_SCORE = 0.5
_MIN_LINES = 4


def find_fundamental(
    y: Array, rate: float, nominal: tuple[float, ...] = MAINS_HZ, least: float = _MIN_HARMONIC_SUM
) -> float | None:
    """Return the frequency in Hz, near a nominal one, whose multiples stand out for most of the record."""
    highest_hz = (TESTED_HARMONICS + 1) * max(nominal)
    y, rate = decimate(y, rate, highest_hz)
    spectrum = _LastingSpectrum(y, rate, highest_hz)
    found = {}
    for hertz in nominal:
        if hertz * len(y) / rate < MIN_PERIODS or hertz >= _MAX_FREQUENCY * rate:
            continue
        trials = hertz * (1 + MAX_DEVIATION * np.linspace(-1, 1, _TRIAL_FREQUENCIES))
        lines = trials[:, None] * np.arange(1, min(TESTED_HARMONICS, int(_MAX_FREQUENCY * rate / hertz)) + 1)
        heights = spectrum.at(lines)
        scores = np.log(heights / spectrum.floor_near(lines, hertz) / spectrum.chance_ratio).clip(0)
        has_low_line = scores[:, :3].sum(axis=1) > _MIN_LOW_HARMONIC_SUM
        has_many_lines = (scores > _MIN_LINE_SCORE).sum(axis=1) >= _MIN_LINES
        harmonic_sums = np.where(has_low_line | has_many_lines, scores.sum(axis=1), 0)

        present = scores[np.argmax(harmonic_sums)] > 0
        peak = int(np.argmax(np.log(heights) @ present))
        if harmonic_sums.max() > least and 0 < peak < len(trials) - 1:
            found[harmonic_sums.max()] = float(trials[peak])
    if not found:
        return None
    return found[max(found)]


class _LastingSpectrum:
    """The power that each frequency has in most frames."""

    def __init__(self, y: Array, rate: float, highest_hz: float) -> None:
        length = min(round(STEADY_SECONDS * rate), len(y))
        frames = spread_frames(y, length, min(2 * len(y) // length - 1, _MAX_FRAMES))[1].astype(np.float32)
        fft_length = fast_length(_ZERO_PADDING * length)
        self._bin_hz = rate / fft_length
        self._lobe_hz = _MAIN_LOBE * rate / length
        window = np.hanning(length).astype(np.float32)
        spectra = windowed_fft(frames - frames.mean(axis=1, keepdims=True), window, fft_length)
        power = power_of(spectra[:, : int(highest_hz / self._bin_hz)])
        self._power = quantiles(power.T, _LASTING_QUANTILE) + _MIN_RELATIVE_POWER * power.mean() + TINY
        self.chance_ratio = 2 + 3 / len(frames) ** 0.5
        """How far above the floor noise alone reaches now and then. The formula is tuned."""

    def at(self, hertz: Array) -> Array:
        return self._power.take(np.rint(hertz / self._bin_hz).astype(int), mode="clip")

    def floor_near(self, lines: Array, fundamental: float) -> Array:
        distances = np.linspace(self._lobe_hz, max(_NEIGHBOURHOOD * fundamental, 2 * self._lobe_hz), _NEIGHBOURS)
        return quantiles(self.at(lines[..., None] + np.append(-distances, distances)), _FLOOR_QUANTILE)
