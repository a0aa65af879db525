"""Estimate the PSD of stationary noise behind music: from a sample of it, from pauses, or from the quietest frames."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, quantile, true_runs, upper_median
from fsmooth.engine.sound.filters import box_filter
from fsmooth.engine.sound.noise_floor import NoiseFloor, estimate_noise_floor
from fsmooth.engine.transforms.stft import Stft, hann_window, periodograms, power_of, split_frames

_MAX_FRAMES = 128  # Tuned: the frames from which a floor is estimated.

# Tuned: the treatment of a noise profile.
_PROFILE_MARGIN = 1.3  # Real noise is at times louder than its sample, by this factor in power.
_PROFILE_THRESHOLD = 5.0  # The power that counts as sound, in noise variances.
_MIN_AVERAGED_BINS = 48  # With fewer frames than this, neighbouring frequencies are averaged too.
_MIN_RELATIVE_POWER = 1e-12

# Tuned: a fade lies below this fraction of a low quantile of the level. Frames far below the median are silence.
_FADE_LEVEL = 0.8
_FADE_QUANTILE = 0.15
_SILENT_LEVEL = 1e-3

# Tuned: the detection of pauses.
_MIN_PAUSE_SECONDS = 0.3
_PAUSE_FRAME_SECONDS = 0.046
_PAUSE_BANDS = 14
_FLOOR_QUANTILE = 0.05
_PAUSE_LOG_SLACK = 0.25
_PAUSE_Z = 5
_MIN_SOUND_TO_PAUSE = 10  # In power.


class NoiseProfile(NamedTuple):
    """Noise that was recorded alone. It has the same methods as `NoiseFloor`."""

    noise_sample: Array

    def psd(self, frequency: Array) -> Array:
        """Apply Welch's method at the resolution of these frequencies, so that a tone has its true height."""
        length = min(2 * len(frequency) - 2, len(self.noise_sample)) // 2 * 2
        standardised = self.noise_sample / self.sigma - self.noise_sample.mean() / self.sigma
        spectra = Stft(length, 2, 1.0).analyse(standardised)
        power = power_of(spectra).mean(axis=0, dtype=float)
        smooth = box_filter(power[None], bins=max(_MIN_AVERAGED_BINS // len(spectra), 1) | 1)[0]
        power = np.maximum(power, smooth) + _MIN_RELATIVE_POWER
        return _PROFILE_MARGIN * self.sigma**2 * np.interp(frequency, np.fft.rfftfreq(length), power)

    def threshold(self, frequency: Array) -> Array:
        return np.full(len(frequency), _PROFILE_THRESHOLD)

    @property
    def sigma(self) -> float:
        return float(self.noise_sample.std()) or TINY**0.5


def estimate_hiss(y: Array, rate: float | None, frame: int) -> NoiseFloor | NoiseProfile | None:
    """Return the noise, or None for a silent recording. Without a `rate`, no pauses are sought."""
    y = y[_without_fades(y, frame)]
    if rate and (pauses := _find_pauses(y, rate)) is not None:
        return NoiseProfile(pauses)
    return estimate_noise_floor(_spectrogram(y, frame, _sparse_hop(y, frame)), frame)


def _spectrogram(y: Array, length: int, hop: int) -> Array:
    frames = split_frames(y, length, hop)
    return periodograms(frames - frames.mean(axis=1, keepdims=True), hann_window(length))


def _sparse_hop(y: Array, length: int) -> int:
    return max(length // 2, len(y) // _MAX_FRAMES)


def _without_fades(y: Array, length: int) -> slice:
    """Leave out a start and an end in which most bins are clearly lower than they get in the middle half."""
    hop = _sparse_hop(y, length)
    levels = np.median(_spectrogram(y, length, hop), axis=1)
    audible = levels[levels >= _SILENT_LEVEL * upper_median(levels)]
    middle_half = audible[len(audible) // 4 : len(audible) - len(audible) // 4]
    at_full_level = np.flatnonzero(levels >= _FADE_LEVEL * quantile(middle_half, _FADE_QUANTILE))
    if at_full_level[-1] == len(levels) - 1:
        return slice(at_full_level[0] * hop, len(y))
    return slice(at_full_level[0] * hop, at_full_level[-1] * hop + length)


def _find_pauses(y: Array, rate: float) -> Array | None:
    """Join the parts in which every band is at its floor. There must be two, with far louder sound between them."""
    stft = Stft.with_duration(_PAUSE_FRAME_SECONDS, 2, rate)
    if len(y) < max(4 * _MIN_PAUSE_SECONDS * rate, 16 * stft.length):
        return None
    power = _spectrogram(y, stft.length, stft.hop)
    edges = np.unique(np.geomspace(4, power.shape[1], _PAUSE_BANDS).astype(int)) - 4
    averaged_frames = stft.frames_in(_MIN_PAUSE_SECONDS / 2)
    bands = box_filter(np.add.reduceat(power, edges[:-1], axis=1), averaged_frames) + TINY
    slack = np.exp(_PAUSE_LOG_SLACK + _PAUSE_Z / np.sqrt(np.diff(edges) * averaged_frames / 2))
    is_quiet = (bands < slack * np.quantile(bands, _FLOOR_QUANTILE, axis=0)).all(axis=1)

    starts, stops = true_runs(is_quiet)
    is_long = stops - starts >= stft.frames_in(_MIN_PAUSE_SECONDS)
    starts = starts[is_long]
    stops = stops[is_long]
    if len(starts) < 2:
        return None
    totals = bands.sum(axis=1)
    if not 0 < _MIN_SOUND_TO_PAUSE * totals[is_quiet].mean() < totals[stops[0] : starts[-1]].max():
        return None
    return np.concatenate([y[(start + 1) * stft.hop : stop * stft.hop] for start, stop in zip(starts, stops)])
