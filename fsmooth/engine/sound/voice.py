"""Tell speech from music. The classifier is our own.

A voice pauses in every band, so under speech the noise can be tracked. A floor that music never leaves looks just like
noise. What stands above the floor tells the two apart: the harmonics of a voice glide and soon end, notes hold their
pitch, and drums have no pitch.
"""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.sound.filters import box_filter, decimate, morphological_opening
from fsmooth.engine.transforms.stft import Stft, power_of, split_frames, windowed_fft

# Tuned: what is analysed.
_MAX_SECONDS = 20
_FRAME_SECONDS = 0.048
_OVERLAP = 3
_MIN_FRAME_LENGTHS = 12
_LOWEST_HZ = 80
_HIGHEST_HZ = 2500
_PITCHES_HZ = np.arange(64, 400, 2.0)
_ENVELOPE_HZ = 400  # The spectral envelope is the mean over this bandwidth.

# Tuned: the floor is a multiple of the smoothed power's minimum over this time.
_FLOOR_SECONDS = 1.5
_MINIMUM_BIAS = 3
_MIN_RELATIVE_POWER = 1e-5
_TINY = 1e-30  # Derived: this can be represented in single precision.

# Tuned on eight voices and 21 pieces of music, in real and in white noise.
_MIN_CONTRAST = 1.4  # The power divided by the floor's. A drone or a drum roll is all floor.
_GLIDE_RANGE = (0.012, 0.15)  # The change of log pitch in 48 ms that counts as a glide.
_MIN_GLIDING = 0.4  # The fraction of voiced frames that glide.
_MAX_SIMILARITY = 0.5  # The correlation of spectra that are 48 ms apart.
_MIN_GLIDING_MARGIN = 0.08  # By which the first must exceed the second.


def is_speech(y: Array, rate: float) -> bool:
    margin = max(len(y) - round(_MAX_SECONDS * rate), 0) // 2
    y, rate = decimate(y[margin : len(y) - margin], rate, _HIGHEST_HZ)
    stft = Stft.with_duration(_FRAME_SECONDS, _OVERLAP, rate)
    if rate < 2 * _HIGHEST_HZ or len(y) < _MIN_FRAME_LENGTHS * stft.length:
        return False
    bin_hz = rate / stft.length / 2
    frames = split_frames(y.astype(np.float32), stft.length, stft.hop)
    spectra = windowed_fft(frames, np.hanning(stft.length).astype(np.float32), 2 * stft.length)
    power = power_of(spectra[:, : int(_HIGHEST_HZ / bin_hz)])
    power += _MIN_RELATIVE_POWER * power.mean() + _TINY
    minimum = morphological_opening(box_filter(power, 7, 3), stft.frames_in(_FLOOR_SECONDS))
    floor = _MINIMUM_BIAS * box_filter(minimum, stft.frames_in(_FLOOR_SECONDS / 2)) + _TINY
    if power.sum() < _MIN_CONTRAST * floor.sum():
        return False

    fine_structure = _fine_structure(np.log1p(power / floor / 2), bin_hz)
    voicing, log_pitch = _comb_pitch(fine_structure, bin_hz)
    # Frames that share no sample are compared. The loud ones decide, and not voices in the background.
    later = slice(_OVERLAP, None)
    earlier = slice(None, -_OVERLAP)
    loudness = np.sqrt((power - 3 * floor).clip(0).sum(axis=1))
    weights = loudness[later].astype(float) * loudness[earlier] + _TINY
    similarity = np.average((fine_structure[later] * fine_structure[earlier]).sum(axis=1), weights=weights)
    change = np.abs(log_pitch[later] - log_pitch[earlier])
    voiced_weights = weights * np.minimum(voicing[later], voicing[earlier]) ** 2 + _TINY
    gliding = np.average((change > _GLIDE_RANGE[0]) & (change < _GLIDE_RANGE[1]), weights=voiced_weights)
    return bool(gliding > max(_MIN_GLIDING, similarity + _MIN_GLIDING_MARGIN) and similarity < _MAX_SIMILARITY)


def _fine_structure(log_power: Array, bin_hz: float) -> Array:
    """Subtract each frame's spectral envelope, and scale the rest to unit length."""
    envelope = box_filter(log_power, bins=int(_ENVELOPE_HZ / bin_hz))
    ripple = (log_power - envelope)[:, int(_LOWEST_HZ / bin_hz) :]
    ripple /= np.linalg.norm(ripple, axis=1, keepdims=True) + _TINY
    return ripple


def _comb_pitch(fine_structure: Array, bin_hz: float) -> tuple[Array, Array]:
    """Correlate each frame with a cosine comb for each pitch. Return the best correlation, and the log of its pitch."""
    bins = int(_LOWEST_HZ / bin_hz) + np.arange(fine_structure.shape[1])
    combs = np.cos(2 * np.pi * bin_hz * bins[:, None] / _PITCHES_HZ)
    correlations = fine_structure @ (combs / np.linalg.norm(combs, axis=0))
    return correlations.max(axis=1), np.log(_PITCHES_HZ[correlations.argmax(axis=1)])
