"""Spectra and kernels, for display."""

import numpy as np

from fsmooth.arrays import Array, whole_steps
from fsmooth.engine.fourier import FourierSums, fast_length
from fsmooth.engine.smoother import Gain


def power_spectrum(x: Array, y: Array) -> tuple[Array, Array]:
    """Frequencies and tapered power at the true times, averaged into at most 1,000 bins that widen with frequency."""
    if len(x) < 4 or x[-1] == x[0]:
        return np.zeros(0), np.zeros(0)
    step = (x[-1] - x[0]) / (len(x) - 1)
    positions, period = (x - x[0]) / step, fast_length(len(x))
    if np.abs(positions - np.rint(positions)).max() < 0.01:
        positions = np.rint(positions).astype(np.intp)
    taper = np.sin(np.pi * (positions + 0.5) / len(x)) ** 2
    power = np.abs(FourierSums(positions, period, period // 2).analyse(taper * (y - y.mean()))) ** 2 / (taper @ taper)
    starts = whole_steps(1, len(power) - 1, 1000)
    widths = np.diff(starts, append=len(power))
    return (starts + (widths - 1) / 2) / period / step, np.add.reduceat(power, starts) / widths


def filter_period(wave: Array, gain: Gain) -> Array:
    """One period of a periodic wave, after a gain."""
    return np.fft.irfft(np.fft.rfft(wave) * gain(np.fft.rfftfreq(len(wave))), len(wave))
