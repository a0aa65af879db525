"""Suppress the noise of one channel.

Under speech, the noise is tracked over time. Under music, only stationary noise that is plainly there is removed.
"""

from typing import Literal, NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.windows import WindowShrinkage
from fsmooth.engine.noise.model import Noise, is_noiseless
from fsmooth.engine.sound.hiss import NoiseProfile, estimate_hiss
from fsmooth.engine.sound.noise_floor import NoiseFloor
from fsmooth.engine.sound.speech import SpeechEnhancer
from fsmooth.engine.sound.voice import is_speech

_WINDOW_SECONDS = (0.012, 0.046, 0.186)  # Tuned: for attacks, for speech, and for held notes.
_TONE_WINDOW_SECONDS = 0.74  # Tuned: a noise profile may hold a machine's tones, which this separates from the notes.
_MIN_WINDOW_OCTAVES = 5
_MIN_NOISE_FRAME = 256
_OVERLAP = 4
_WHITE_THRESHOLD = 5.0  # Tuned: the shrinkage threshold in white noise of a known level.

NoiseSource = Literal["sample", "white", "followed", "pauses", "hiss"]
StationaryNoise = NoiseFloor | NoiseProfile | Noise


class Suppression(NamedTuple):
    values: Array
    noise: Noise
    kind: str
    """`speech` or `music`."""
    noise_source: NoiseSource
    """How the noise was estimated."""


def suppress_noise(
    y: Array, rate: float, kind: str, strength: float, known: Noise | NoiseProfile | None
) -> Suppression:
    """`kind` is `speech`, `music` or `auto`. `known` is white noise or a profile, if the user has given either."""
    mean = float(y.mean())
    y = y - mean
    if isinstance(known, Noise):
        values = _shrink(y, known, strength, rate)
        return Suppression(mean + values, known, "music" if kind == "auto" else kind, "white")
    if kind == "auto":
        kind = "speech" if is_speech(y, rate) else "music"
    if kind == "speech" and strength:
        values, sigma = _enhance_speech(y, rate, strength, known)
        return Suppression(mean + values, Noise(sigma, given=bool(known)), kind, "sample" if known else "followed")
    if known:
        return Suppression(mean + _shrink(y, known, strength, rate), Noise(known.sigma, given=True), kind, "sample")

    found = _estimate_stationary_noise(y, rate, use_pauses=True)
    is_dense = isinstance(found, NoiseFloor) and found.is_dense
    noise = Noise(found.sigma, ambiguity="dense" if is_dense else None)
    source: NoiseSource = "pauses" if isinstance(found, NoiseProfile) else "hiss"
    return Suppression(mean + _shrink(y, found, strength, rate), noise, kind, source)


def _enhance_speech(y: Array, rate: float, strength: float, profile: NoiseProfile | None) -> tuple[Array, float]:
    """Return the speech, and the standard deviation of its noise."""
    enhancer = SpeechEnhancer(y, rate, profile.psd if profile else None)
    envelope = enhancer.white_noise_envelope()
    if envelope is None:
        return enhancer.enhance(strength), enhancer.sigma
    # Against white noise, windows of several lengths do better than one.
    levelled = y / envelope
    noise = _estimate_stationary_noise(levelled, rate, use_pauses=False)
    return envelope * _shrink(levelled, noise, strength, rate), enhancer.sigma


def _window_lengths(seconds: tuple[float, ...], rate: float, count: int) -> list[int]:
    """Round each duration to a power of two samples, of at most half the recording."""
    longest = 2 ** int(np.log2(count / 2))
    octaves = [max(round(np.log2(duration * rate)), _MIN_WINDOW_OCTAVES) for duration in seconds]
    return sorted({min(2**octave, longest) for octave in octaves})


def _estimate_stationary_noise(y: Array, rate: float, use_pauses: bool) -> StationaryNoise:
    longest = _window_lengths(_WINDOW_SECONDS, rate, len(y))[-1]
    frame = min(max(longest // 2, _MIN_NOISE_FRAME), len(y) // 2)
    return estimate_hiss(y, rate if use_pauses else None, frame) or Noise(0.0)


def _shrink(y: Array, noise: StationaryNoise, strength: float, rate: float) -> Array:
    sigma = noise.sigma
    assumed_sigma = sigma * strength
    if is_noiseless(y, Noise(assumed_sigma)):
        return y
    seconds: tuple[float, ...] = _WINDOW_SECONDS
    if isinstance(noise, NoiseProfile):
        seconds += (_TONE_WINDOW_SECONDS,)
    shrinkage = WindowShrinkage(
        family="tapered",
        lengths=_window_lengths(seconds, rate, len(y)),
        overlap=_OVERLAP,
        noise_psd=lambda frequency: noise.psd(frequency) / sigma**2,
        threshold=_white_threshold if isinstance(noise, Noise) else noise.threshold,
        sparsity_exponent=1,
    )
    return assumed_sigma * shrinkage.denoise(y / assumed_sigma)


def _white_threshold(frequency: Array) -> Array:
    return np.full(len(frequency), _WHITE_THRESHOLD)
