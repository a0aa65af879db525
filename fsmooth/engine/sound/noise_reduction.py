"""Measure the noise of a recording in its quietest moments: how far it fell, and the most that is left.

The measures are our own.
"""

import numpy as np

from fsmooth.arrays import Array, quantile
from fsmooth.engine.transforms.fourier import fast_length
from fsmooth.engine.transforms.stft import power_of, windowed_fft

# Tuned: the frames that are measured.
_FRAMES_PER_SECOND = 20
_MIN_FRAME = 16
_MAX_FRAMES = 64

_SILENCE = 1e-8  # Derived: the variance of about three steps of 16-bit audio.
_MIN_POWER = 1e-30  # Tuned: keeps an empty bin from dividing by 0.
_MIN_RATIO = 1e-10  # Tuned: the result is at most 100 dB.


def noise_reduction_db(
    before: Array, after: Array, rate: float, sigma: float, only_noise_removed: bool
) -> float | None:
    """Return the fall of noise of this `sigma` in the quietest fifth of the frames, or None if all are silent.

    Those frames may hold notes too. So each bin counts only up to a ceiling, under which the bins average to sigma².
    With `only_noise_removed`, as for hum, all that was removed counts too. So that the fall is not overstated, up to
    as much of what is left in those bins then counts as noise.
    """
    frames_before = _frames(before, rate)
    frames_after = _frames(after, rate)
    variances = frames_before.var(axis=1)
    audible = np.flatnonzero(variances > _SILENCE)
    if not len(audible):
        return None
    quiet = audible[np.argsort(variances[audible])[: -(-len(audible) // 5)]]
    quiet = quiet[:: len(quiet) // _MAX_FRAMES + 1]
    psd_before = _welch(frames_before[quiet]) + _MIN_POWER
    psd_after = _welch(frames_after[quiet]) + _MIN_POWER

    ceilings = np.sort(psd_before)
    means_under = (np.cumsum(ceilings) + ceilings * np.arange(len(ceilings))[::-1]) / len(ceilings)
    noise_before = np.minimum(psd_before, np.interp(sigma**2, means_under, ceilings))
    noise_after = noise_before * psd_after / psd_before
    if only_noise_removed:
        removed = _welch(frames_before[quiet] - frames_after[quiet])
        noise_before = np.maximum(noise_before, removed)
        noise_after = np.maximum(noise_after, np.minimum(psd_after, removed))
    return float(-10 * np.log10(max(noise_after.sum() / noise_before.sum(), _MIN_RATIO)))


def quiet_rms(values: Array, rate: float) -> float:
    """Return the level that a fifth of the frames stay under. Steady noise can be no louder than that."""
    frames = _frames(values, rate)
    variances = frames[:: len(frames) // _MAX_FRAMES + 1].var(axis=1)
    audible = variances[variances > _SILENCE]
    return quantile(audible, 0.2) ** 0.5 if len(audible) else 0.0


def _frames(values: Array, rate: float) -> Array:
    length = fast_length(max(round(rate / _FRAMES_PER_SECOND), _MIN_FRAME))
    return values[: len(values) // length * length].reshape(-1, length)


def _welch(frames: Array) -> Array:
    centred = frames - frames.mean(axis=1, keepdims=True, dtype=float)
    window = np.hanning(frames.shape[1])
    return power_of(windowed_fft(centred, window)).mean(axis=0) / (window @ window)
