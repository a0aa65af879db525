"""The signals and noises of the quality benchmark."""

import zlib

import numpy as np
import pywt
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from skimage import data

from fsmooth.signals import SIGNALS


def gauss(u, centre, width):
    return np.exp(-0.5 * ((u - centre) / width) ** 2)


def own(name, duration=None):
    return lambda u: SIGNALS[name].function(u * (duration or SIGNALS[name].duration))


def demo(name):
    return lambda u: pywt.data.demo_signal(name, len(u))


def stretched(values):
    return lambda u: np.interp(u, np.linspace(0, 1, len(values)), values.astype(float))


def heartbeat(u):
    beats = np.cumsum([0.05, 0.125, 0.118, 0.131, 0.122, 0.127, 0.115, 0.129])
    waves = [(-0.025, 0.004, 0.15), (-0.005, 0.0015, -0.15), (0, 0.002, 1), (0.005, 0.0015, -0.25), (0.035, 0.007, 0.3)]
    return sum(height * gauss(u, beat + at, width) for beat in beats for at, width, height in waves)


def raman(u):
    lines = [
        (0.12, 0.004, 1),
        (0.3, 0.012, 0.5),
        (0.33, 0.006, 0.8),
        (0.55, 0.003, 1.4),
        (0.7, 0.02, 0.4),
        (0.86, 0.007, 0.6),
    ]
    return sum(height / (1 + ((u - at) / width) ** 2) for at, width, height in lines) + 0.3 * np.exp(-2 * u)


def chromatogram(u):
    peaks = [(0.15, 0.005, 1), (0.27, 0.008, 0.35), (0.45, 0.01, 0.8), (0.49, 0.011, 0.5), (0.8, 0.02, 0.3)]
    return sum(height * gauss(u, at, width) for at, width, height in peaks) + 0.1 * u


def tailing_peaks(u):
    decay = np.exp(-1 / (0.015 * len(u)))
    peaks = gauss(u, 0.2, 0.004) + 0.6 * gauss(u, 0.42, 0.007) + 0.9 * gauss(u, 0.66, 0.006)
    return lfilter([1 - decay], [1, -decay], peaks) + 0.05 * np.sin(5 * u)


def charging(u):
    switches = [(0.1, 1), (0.35, -1.4), (0.55, 0.9), (0.8, -0.6)]
    return sum(height * (1 - np.exp(-np.maximum(u - at, 0) / 0.03)) for at, height in switches)


def struck(u):
    age = np.maximum(u - 0.17, 0)
    return 1 - np.exp(-7 * age) * np.cos(2 * np.pi * 13 * age)


def smooth_random(u):
    return gaussian_filter1d(np.random.default_rng(5).standard_normal(len(u)), len(u) / 60)


MAIN = {
    "blocks": own("blocks"),
    "bumps": own("bumps"),
    "heavisine": own("heavisine"),
    "doppler": own("doppler"),
    "piece-regular": demo("Piece-Regular"),
    "barabash": own("barabash"),
    "chirp": own("chirp"),
    "two-tones": own("two-tones", 2048 / 44100),
    "close-tones": own("close-tones", 2048 / 44100),
    "step": own("step"),
    "raman": raman,
    "chromatogram": chromatogram,
    "ring-down": lambda u: np.exp(-4 * u) * np.sin(2 * np.pi * 23.3 * u),
    "steps-on-drift": lambda u: np.floor(5.3 * u) % 3 + np.sin(4 * u),
    "growth": lambda u: np.exp(2.5 * u) + 2 / (1 + np.exp(-25 * (u - 0.4))),
    "seasons": lambda u: 3 * u**2 + 0.5 * np.sin(2 * np.pi * 11.4 * u) + 0.2 * np.cos(2 * np.pi * 22.8 * u),
    "pulse-train": lambda u: ((9.37 * u + 0.4) % 1 < 0.25).astype(float),
    "heartbeat": heartbeat,
    "piece-polynomial": demo("Piece-Polynomial"),
    "ramp": demo("Ramp"),
    "riemann": stretched(pywt.data.demo_signal("Riemann", 1024)),
    "cusp": lambda u: np.sqrt(np.abs(u - 0.37)),
    "recorded-ecg": stretched(pywt.data.ecg()),
    "photo-row": stretched(data.camera()[300]),
    "tailing-peaks": tailing_peaks,
    "charging": charging,
    "struck": struck,
    "smooth-random": smooth_random,
    "wave-packets": lambda u: gauss(u, 0.3, 0.04) * np.sin(260 * u) + gauss(u, 0.7, 0.08) * np.sin(110 * u),
    "sawtooth": lambda u: (6.6 * u) % 1,
    "wobble": lambda u: np.sin(2 * np.pi * 20 * u + 4 * np.sin(9 * u)),
    "logistic": lambda u: 1 / (1 + np.exp(-14 * (u - 0.6))),
}
"""`auto` was developed against these."""

OTHERS = {
    "coupled-springs": lambda u: np.exp(-2 * u) * (np.cos(110 * u) + np.cos(123 * u)) + 0.5 * (u > 0.6),
    "two-chirps": lambda u: np.sin(90 * u**2) + 0.6 * np.cos(60 * u - 25 * u**3),
    "smooth-cusp": lambda u: gaussian_filter1d(np.abs(u - 0.6) ** 0.4, len(u) / 100, mode="nearest"),
    "coins-row": stretched(data.coins()[130]),
    "telegraph": lambda u: np.searchsorted(np.sort(np.random.default_rng(3).random(17)), u) % 2.0,
    "fano": lambda u: sum(
        (q + (u - at) / w) ** 2 / (1 + ((u - at) / w) ** 2) for at, w, q in ((0.3, 0.01, 1), (0.7, 0.02, -2))
    ),
    "sinc": lambda u: np.sinc(30 * (u - 0.45)),
    "beats": lambda u: np.sin(2 * np.pi * 31 * u) * (1 + 0.7 * np.sin(2 * np.pi * 2.2 * u)),
    "cooling": lambda u: 1 / (0.15 + u) + 0.8 * np.exp(-30 * u),
    "trapezoids": lambda u: np.clip(3 * np.sin(2 * np.pi * 4.4 * u), -1, 1),
    "transients": lambda u: sum(
        h * np.exp(-np.abs(u - at) * 60) * (u > at) for at, h in ((0.1, 1), (0.33, 0.6), (0.38, 1.2), (0.8, 0.8))
    ),
    "hump": lambda u: u**2 * (1 - u) ** 5,
}
"""A check: no fit was designed for these, though they had a say in which candidates `auto` leaves out."""

SMOOTH = {"barabash", "chirp", "two-tones", "close-tones", "ring-down", "growth", "seasons"}
SMOOTH |= {"smooth-random", "wobble", "logistic", "two-chirps", "sinc", "beats", "cooling", "hump"}

NOISES = ("white 5 dB", "white 20 dB", "spikes", "AR(1)")


def make(signal, noise, count, seed):
    """The clean and the noisy signal. Decibels compare variances."""
    clean = (MAIN | OTHERS)[signal](np.arange(count) / count)
    generator = np.random.default_rng([zlib.crc32(f"{signal} {noise}".encode()), count, seed])
    white = clean.std() * generator.standard_normal(count)
    if noise == "AR(1)":  # Correlation 0.9, at 10 dB.
        return clean, clean + 10**-0.5 * lfilter([0.19**0.5], [1, -0.9], white)
    if noise == "spikes":  # 5% of the samples, of 2 to 6 times the signal's deviation, over white noise at 20 dB.
        sizes = clean.std() * generator.uniform(2, 6, count) * generator.choice([-1, 1], count)
        return clean, clean + 0.1 * white + sizes * (generator.random(count) < 0.05)
    return clean, clean + 10 ** (-int(noise.split()[1]) / 20) * white


def gain(clean, noisy, estimate):
    return 10 * np.log10(np.sum((noisy - clean) ** 2) / np.sum((estimate - clean) ** 2))
