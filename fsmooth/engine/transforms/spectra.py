"""Spectra and kernels, for display."""

import numpy as np

from fsmooth.arrays import Array, whole_steps
from fsmooth.engine.linear.smoother import Gain
from fsmooth.engine.transforms.fourier import fast_length


def power_spectrum(x: Array, y: Array) -> tuple[Array, Array]:
    """Frequencies and tapered power, averaged into at most 1,000 bins that widen with frequency.

    Gaps and uneven times are bridged by straight lines: left open, they would spread slow power over all frequencies.
    """
    if len(x) < 4 or x[-1] == x[0]:
        return np.zeros(0), np.zeros(0)
    even, step = np.linspace(x[0], x[-1], len(x), retstep=True)
    taper, period = np.hanning(len(x) + 2)[1:-1], fast_length(len(x))
    power = np.abs(np.fft.rfft(taper * (np.interp(even, x, y) - y.mean()), period)) ** 2 / (taper @ taper)
    starts = whole_steps(1, len(power) - 1, 1000)
    widths = np.diff(starts, append=len(power))
    return (starts + (widths - 1) / 2) / period / step, np.add.reduceat(power, starts) / widths


def filter_period(wave: Array, gain: Gain) -> Array:
    """One period of a periodic wave, after a gain."""
    return np.fft.irfft(np.fft.rfft(wave) * gain(np.fft.rfftfreq(len(wave))), len(wave))
