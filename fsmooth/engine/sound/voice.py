"""Whether a recording is speech. A voice pauses in every band, so only under one may the noise be followed.

A floor that music never leaves looks just like noise. What stands above the floor tells the two apart: the harmonics
of a voice glide and are soon gone, notes hold their pitch, and drums have none.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array
from fsmooth.engine.sound.spectrogram import Framing, blurred, lasting_floor, power_of, thinned_to

_LONGEST = 20  # Seconds that are looked at.
_PITCHES = np.arange(64, 400, 2.0)
_HIGHEST = 2500  # Hz.
_CONTRAST = 1.4  # The least power, over the floor's. A drone or a drum roll is all floor.
_GLIDING, _HOLDING, _MARGIN = 0.4, 0.5, 0.08
"""The least share of voiced moments whose pitch glides, the most likeness of spectra 50 ms apart, and the least by
which the first passes the second. They were set on eight voices and 21 pieces of music, in real and white noises."""


def is_speech(y: Array, rate: float) -> bool:
    middle = max(len(y) - round(_LONGEST * rate), 0) // 2
    y, rate = thinned_to(y[middle : len(y) - middle], rate, _HIGHEST)
    framing = Framing.lasting(0.048, 3, rate)
    if rate < 2 * _HIGHEST or len(y) < 12 * framing.length:
        return False
    frames = sliding_window_view(y.astype(np.float32), framing.length)[:: framing.hop]
    spacing = rate / framing.length / 2
    spectra = np.fft.rfft(frames * np.hanning(framing.length).astype(np.float32), 2 * framing.length)
    power = power_of(spectra[:, : int(_HIGHEST / spacing)])
    power += 1e-5 * power.mean() + 1e-30
    floor = 3 * blurred(lasting_floor(blurred(power, 7, 3), framing.frames_in(1.5)), framing.frames_in(0.75)) + 1e-30
    if power.sum() < _CONTRAST * floor.sum():
        return False
    above = np.log1p(power / floor / 2)
    ripple = (above - blurred(above, bins=int(400 / spacing)))[:, int(80 / spacing) :]
    ripple /= np.linalg.norm(ripple, axis=1, keepdims=True) + 1e-30
    combs = np.cos(2 * np.pi * spacing * np.arange(int(80 / spacing), power.shape[1])[:, None] / _PITCHES)
    matches = ripple @ (combs / np.linalg.norm(combs, axis=0))
    voiced, pitch = matches.max(axis=1), np.log(_PITCHES[matches.argmax(axis=1)])
    # Frames that are three apart share no sample. The loud ones decide, not voices in the background.
    loud = np.sqrt((power - 3 * floor).clip(0).sum(axis=1))
    weights, change = loud[3:].astype(float) * loud[:-3] + 1e-30, np.abs(pitch[3:] - pitch[:-3])
    holding = np.average((ripple[3:] * ripple[:-3]).sum(axis=1), weights=weights)
    sure = weights * np.minimum(voiced[3:], voiced[:-3]) ** 2 + 1e-30
    gliding = np.average((change > 0.012) & (change < 0.15), weights=sure)
    return bool(gliding > max(_GLIDING, holding + _MARGIN) and holding < _HOLDING)
