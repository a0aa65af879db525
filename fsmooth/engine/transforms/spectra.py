"""Power spectra and spectrograms for plots."""

import numpy as np

from fsmooth.arrays import Array, log_spaced_integers
from fsmooth.engine.transforms.fourier import fast_length
from fsmooth.engine.transforms.stft import Stft, inner_hann_window, periodograms, spread_frames

_SPECTRUM_BANDS = 1000
_SPECTROGRAM_BANDS = 300
_SPECTROGRAM_FRAMES = 800
_SPECTROGRAM_SECONDS = 0.046


def power_spectrum(x: Array, y: Array) -> tuple[Array, Array]:
    """Return frequencies, in cycles per unit of x, and the Hann periodogram averaged in logarithmic bands.

    Gaps and irregular times are bridged by straight lines. Left open, they would leak slow power to all frequencies.
    """
    if len(x) < 4 or x[-1] == x[0]:
        return np.zeros(0), np.zeros(0)
    uniform_x, step = np.linspace(x[0], x[-1], len(x), retstep=True)
    fft_length = fast_length(len(x))
    power = periodograms(np.interp(uniform_x, x, y) - y.mean(), inner_hann_window(len(x)), fft_length)
    centres, band_power = _average_in_log_bands(power, _SPECTRUM_BANDS)
    return centres / fft_length / step, band_power


def spectrogram(y: Array, rate: float) -> tuple[Array, Array, Array]:
    """Return times in seconds, logarithmically spaced frequencies in Hz, and the power in dB as [time, frequency]."""
    length = min(Stft.with_duration(_SPECTROGRAM_SECONDS, 2, rate).length, len(y))
    starts, frames = spread_frames(y, length, min(8 * len(y) // length, _SPECTROGRAM_FRAMES))
    power = periodograms(np.nan_to_num(frames), inner_hann_window(length))
    centres, band_power = _average_in_log_bands(power, _SPECTROGRAM_BANDS)
    return (starts + length / 2) / rate, centres * rate / length, 10 * np.log10(band_power + 1e-30)


def _average_in_log_bands(power: Array, bands: int) -> tuple[Array, Array]:
    """Return the centre of each band, in bins, and its mean power. The bin at frequency 0 is left out."""
    bins = power.shape[-1]
    starts = log_spaced_integers(1, bins - 1, bands)
    widths = np.diff(starts, append=bins)
    return starts + (widths - 1) / 2, np.add.reduceat(power, starts, axis=-1) / widths
