"""A recording's noise, for `local` and `auto`: followed under speech, and else taken out as far as it is shown."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.windows import Windows
from fsmooth.engine.noise.model import Noise, is_noiseless
from fsmooth.engine.sound.hiss import Hiss, Profile, steady_noise_of
from fsmooth.engine.sound.speech import Speech
from fsmooth.engine.sound.voice import is_speech

_WINDOWS = (0.012, 0.046, 0.186)  # Seconds: for attacks, for speech, and for held notes.
_FOR_TONES = (0.74,)  # A profile also has the tones of a machine, which this parts from the notes.


class Quieter(NamedTuple):
    """`kind` is what the sound was taken for, and `basis` how its noise was known."""

    values: Array
    noise: Noise
    kind: str
    basis: str


def take_noise_out(y: Array, rate: float, kind: str, strength: float, known: Noise | None) -> Quieter:
    """The noise is `known` as a sample of it, or as white."""
    mean, given = float(y.mean()), bool(known and known.given)
    profile = Profile(known.sample) if known and known.sample is not None else None
    y, white = y - mean, known is not None and not profile
    if kind == "auto":
        kind = "speech" if not white and is_speech(y, rate) else "music"
    if kind == "speech" and not white and strength:
        speech = Speech(y, rate, profile.spectrum if profile else None)
        if (level := speech.white_level()) is None:
            values = speech.suppressed(strength)
        else:  # Against white noise, windows of several lengths do better than one.
            values = level * _shrunk(y / level, _steady(y / level, rate, pauses=False), strength, rate)
        return Quieter(mean + values, Noise(speech.sigma, given=given), kind, "sample" if profile else "followed")
    found = profile or known or _steady(y, rate, pauses=True)
    doubt = "dense" if isinstance(found, Hiss) and found.doubtful else None
    basis = "sample" if profile else "white" if known else "pauses" if isinstance(found, Profile) else "hiss"
    return Quieter(mean + _shrunk(y, found, strength, rate), Noise(found.sigma, given=given, doubt=doubt), kind, basis)


def _lengths(seconds: tuple[float, ...], rate: float, count: int) -> list[int]:
    return sorted({min(2 ** max(round(np.log2(span * rate)), 5), 2 ** int(np.log2(count / 2))) for span in seconds})


def _steady(y: Array, rate: float, pauses: bool) -> Hiss | Profile | Noise:
    length = min(max(_lengths(_WINDOWS, rate, len(y))[-1] // 2, 256), len(y) // 2)
    return steady_noise_of(y, rate if pauses else None, length) or Noise(0.0)


def _shrunk(y: Array, noise: Hiss | Profile | Noise, strength: float, rate: float) -> Array:
    sigma, lengths = noise.sigma, _lengths(_WINDOWS + _FOR_TONES * isinstance(noise, Profile), rate, len(y))
    if is_noiseless(y, Noise(unit := sigma * strength)):
        return y
    threshold = (lambda frequency: np.full(len(frequency), 5.0)) if isinstance(noise, Noise) else noise.threshold
    windows = Windows("tapered", lengths, 4, lambda frequency: noise.spectrum(frequency) / sigma**2, threshold, 1)
    return unit * windows.denoise(y / unit)
