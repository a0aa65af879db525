"""Test signals and seeded noise. The signals are those of the five papers, and of Donoho and Johnstone (1994)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, rms
from fsmooth.engine.noise.model import ar1_psd
from fsmooth.engine.transforms.fourier import circular_filter, dct, idct


class Signal(NamedTuple):
    """A test signal, with the length and the sampling that its source uses."""

    function: Callable[[Array], Array]
    """Gives the values at times that count from 0."""
    samples: int = 2048
    rate: float | None = None
    duration: float = 1.0
    """The length of the record, where the signal has no sampling rate of its own."""
    includes_end: bool = False
    """Whether the last sample lies at the end of the duration, and not one step before it."""


_FEATURE_TIMES = np.array([0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81])


def _blocks(t: Array) -> Array:
    heights = np.array([0, 4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2])
    return np.cumsum(heights)[np.searchsorted(_FEATURE_TIMES, t, side="right")]


def _bumps(t: Array) -> Array:
    heights = [4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2]
    widths = [0.005, 0.005, 0.006, 0.01, 0.01, 0.03, 0.01, 0.01, 0.005, 0.008, 0.005]
    total = np.zeros(len(t))
    for centre, height, width in zip(_FEATURE_TIMES, heights, widths):
        total += height / (1 + np.abs(t - centre) / width) ** 4
    return total


def _barabash(t: Array) -> Array:
    from scipy.special import digamma, gamma

    first = gamma(np.exp(np.sin(t) + np.cos(2 * t) / 2)) * (np.sin(2 * t) - np.cos(3 * t) / 3)
    second = digamma(np.exp(np.sin(3 * t) - np.cos(4 * t) / 4)) * (np.sin(4 * t) + np.cos(5 * t) / 5)
    return first + second


def _pluck(t: Array) -> Array:
    """Play four notes on a string that is plucked a fifth of the way along. Higher partials decay sooner."""
    sound = np.zeros(len(t))
    for start, pitch in zip((0, 0.25, 0.5, 0.75), (110.0, 146.83, 196.0, 164.81)):
        age = np.maximum(t - start, 0)
        for partial in range(1, 13):
            envelope = np.sin(partial * np.pi / 5) / partial**2 * np.exp(-age * (2 + partial))
            sound += envelope * np.sin(2 * np.pi * partial * pitch * age)
    return 0.3 * sound


def _sinusoids(*components: tuple[float, float]) -> Callable[[Array], Array]:
    """Return a sum of sines, each given by its amplitude and its frequency."""

    def function(t: Array) -> Array:
        total = np.zeros(len(t))
        for amplitude, frequency in components:
            total += amplitude * np.sin(2 * np.pi * frequency * t)
        return total

    return function


WAVES: dict[str, Callable[[Array], Array]] = {
    "sine": lambda phase: -np.cos(2 * np.pi * phase),
    "triangle": lambda phase: 1 - 4 * np.abs(phase % 1 - 0.5),
    "square": lambda phase: np.sign(np.round(1 - 4 * np.abs(phase % 1 - 0.5), 12)),
    "sawtooth": lambda phase: 2 * (phase % 1) - 1,
}
"""The waves of Hřebíček et al., section 7, as functions of the phase in periods. Each starts at -1."""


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
    "chirp": Signal(lambda t: t**2.5 + np.sin(100 * t**2), 1025, includes_end=True),
    "fast-chirp": Signal(lambda t: t**2.5 + np.sin(200 * t**2), 1025, includes_end=True),
    "two-tones": Signal(_sinusoids((440, 400), (680, 710)), rate=44_100),
    "close-tones": Signal(_sinusoids((500, 550), (500, 575)), rate=44_100),
    **{wave: _eight_periods(wave) for wave in WAVES},
}

_AMPLITUDE_EXPONENTS = {"pink": 0.5, "brown": 1.0}  # The amplitude falls as 1 / f to this power.


def sample(name: str, count: int | None = None, rate: float | None = None) -> tuple[Array, Array]:
    """Return the times and the values of a signal. A rate only relabels the times of a signal that has none."""
    signal = SIGNALS[name]
    count = count or signal.samples
    steps = np.arange(count)
    if signal.rate:
        times = steps / (rate or signal.rate)
    else:
        intervals = count - 1 if signal.includes_end else count
        times = signal.duration * steps / max(intervals, 1)
    values = signal.function(times)
    if rate:
        times = steps / rate
    return times, values


def make_noise(kind: str, count: int, seed: int, correlation: float = 0.9, share: float = 0.05) -> Array:
    """Return noise whose mean square is exactly 1.

    The kinds are white, pink, brown, ar1 with this `correlation`, and impulse in this `share` of the samples.
    """
    generator = np.random.default_rng(seed)
    if kind == "impulse":
        noise = np.zeros(count)
        struck = generator.choice(count, max(round(share * count), 1), replace=False)
        noise[struck] = generator.uniform(-1, 1, len(struck))
    elif kind in _AMPLITUDE_EXPONENTS:
        attenuation = np.maximum(np.arange(count), 1) ** _AMPLITUDE_EXPONENTS[kind]
        noise = idct(dct(generator.standard_normal(count)) / attenuation)
    elif kind == "ar1":
        # The filter is circular. Twice the length keeps the two ends from being neighbours.
        noise = generator.standard_normal(2 * count)
        if correlation:
            noise = circular_filter(noise, lambda frequency: np.sqrt(ar1_psd(frequency, correlation)))
        noise = noise[:count]
    else:
        noise = generator.standard_normal(count)
    return noise / rms(noise)
