"""Test signals and seeded noise: the five papers' signals, and those of Donoho and Johnstone (1994)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, rms
from fsmooth.engine.noise.model import first_order_spectrum
from fsmooth.engine.transforms.fourier import dct, idct
from fsmooth.engine.transforms.spectra import filter_period


class Signal(NamedTuple):
    """`shape` takes times from 0. Without a `rate` the record lasts `duration`; a `closed` one samples both ends."""

    shape: Callable[[Array], Array]
    samples: int = 2048
    rate: float | None = None
    duration: float = 1.0
    closed: bool = False


_PLACES = np.array([0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81])


def _blocks(t: Array) -> Array:
    heights = np.array([0, 4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2])
    return np.cumsum(heights)[np.searchsorted(_PLACES, t, side="right")]


def _bumps(t: Array) -> Array:
    heights = [4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2]
    widths = [0.005, 0.005, 0.006, 0.01, 0.01, 0.03, 0.01, 0.01, 0.005, 0.008, 0.005]
    return sum((h / (1 + np.abs(t - p) / w) ** 4 for p, h, w in zip(_PLACES, heights, widths)), np.zeros(len(t)))


def _barabash(t: Array) -> Array:
    from scipy.special import digamma, gamma

    first = gamma(np.exp(np.sin(t) + np.cos(2 * t) / 2)) * (np.sin(2 * t) - np.cos(3 * t) / 3)
    return first + digamma(np.exp(np.sin(3 * t) - np.cos(4 * t) / 4)) * (np.sin(4 * t) + np.cos(5 * t) / 5)


def _pluck(t: Array) -> Array:
    """Four notes on a string plucked a fifth of the way along; higher partials die sooner."""
    sound = np.zeros(len(t))
    for start, pitch in zip((0, 0.25, 0.5, 0.75), (110.0, 146.83, 196.0, 164.81)):
        age = np.maximum(t - start, 0)
        for k in range(1, 13):
            sound += np.sin(k * np.pi / 5) / k**2 * np.exp(-age * (2 + k)) * np.sin(2 * np.pi * k * pitch * age)
    return 0.3 * sound


def _tones(*pairs: tuple[float, float]) -> Callable[[Array], Array]:
    return lambda t: sum((a * np.sin(2 * np.pi * f * t) for a, f in pairs), np.zeros(len(t)))


WAVES: dict[str, Callable[[Array], Array]] = {
    "sine": lambda phase: -np.cos(2 * np.pi * phase),
    "triangle": lambda phase: 1 - 4 * np.abs(phase % 1 - 0.5),
    "square": lambda phase: np.sign(np.round(1 - 4 * np.abs(phase % 1 - 0.5), 12)),
    "sawtooth": lambda phase: 2 * (phase % 1) - 1,
}
"""The waves of Hřebíček et al., section 7, against the phase in periods. Each starts at -1."""


def _eight_periods(wave: str) -> Signal:
    return Signal(lambda t: WAVES[wave](8 * t))


SIGNALS = {
    "blocks": Signal(_blocks),
    "bumps": Signal(_bumps),
    "heavisine": Signal(lambda t: 4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t)),
    "doppler": Signal(lambda t: np.sqrt(np.abs(t * (1 - t))) * np.sin(2.1 * np.pi / (t + 0.05))),
    "barabash": Signal(_barabash, 100_000, duration=2 * np.pi),
    "step": Signal(lambda t: (t >= 5).astype(float), 1024, duration=10),
    "pluck": Signal(_pluck, 44_100, rate=44_100),
    "chirp": Signal(lambda t: t**2.5 + np.sin(100 * t**2), 1025, closed=True),
    "fast-chirp": Signal(lambda t: t**2.5 + np.sin(200 * t**2), 1025, closed=True),
    "two-tones": Signal(_tones((440, 400), (680, 710)), rate=44_100),
    "close-tones": Signal(_tones((500, 550), (500, 575)), rate=44_100),
    **{wave: _eight_periods(wave) for wave in WAVES},
}

_SLOPES = {"pink": 0.5, "brown": 1.0}


def sample(name: str, count: int | None = None, rate: float | None = None) -> tuple[Array, Array]:
    """The times and values of a signal. A rate stretches a signal that has none of its own."""
    signal = SIGNALS[name]
    count = count or signal.samples
    steps = np.arange(count)
    intervals = max(count - signal.closed, 1)
    own = steps / (rate or signal.rate) if signal.rate else signal.duration * steps / intervals
    return steps / rate if rate else own, signal.shape(own)


def make_noise(kind: str, count: int, seed: int, correlation: float = 0.9, share: float = 0.05) -> Array:
    """Noise whose mean square is exactly 1: white, pink, brown, ar1, or impulse in `share` of the samples."""
    generator = np.random.default_rng(seed)
    if kind == "impulse":
        noise = np.zeros(count)
        hit = generator.choice(count, max(round(share * count), 1), replace=False)
        noise[hit] = generator.uniform(-1, 1, len(hit))
    elif kind in _SLOPES:
        noise = idct(dct(generator.standard_normal(count)) / np.maximum(np.arange(count), 1) ** _SLOPES[kind])
    else:
        # Twice the length, so that the two ends are not neighbours.
        noise = generator.standard_normal(2 * count if kind == "ar1" else count)
        if kind == "ar1" and correlation:
            noise = filter_period(noise, lambda frequency: np.sqrt(first_order_spectrum(frequency, correlation)))
        noise = noise[:count]
    return noise / rms(noise)
