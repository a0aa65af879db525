"""Speech enhancement: track the noise's PSD through the pauses, and apply the log-spectral amplitude estimator."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array
from fsmooth.engine.sound.filters import box_filter, morphological_opening
from fsmooth.engine.transforms.stft import Stft, power_of

_FRAME_SECONDS = 0.032  # Tuned: speech is about stationary for so long.
_SAMPLED_LINES = 64  # Tuned: medians are taken over about so many bins or frames.

# Tuned: the noise is as good as white if the mean of its PSD is within this factor of this quantile.
_MAX_WHITE_RATIO = 1.3
_WHITE_QUANTILE = 0.2
_LEVEL_RADIUS = 4  # Tuned: a level is the highest within so many frames, so that it errs high at a step.
_MIN_RELATIVE_SIGMA = 1e-4  # Tuned: keeps silence from dividing by 0.

# Tuned: the first estimate of the noise is a multiple of the smoothed power's lasting minimum.
_SMOOTHING_SECONDS = 0.12
_MAX_SECONDS_WITHOUT_PAUSE = 2.5
_MINIMUM_BIAS = 2
_MIN_FLOOR = 1e-16

# Tuned: its refinement. Speech is half likely at this mean SNR, in 3 by 3 bins or in a band of about a kilohertz.
_SPEECH_SNR = 3
_WIDE_BAND_BINS = 31
_MAX_LOCAL_SNR = 1e3
_MAX_WIDE_BAND_SNR = 30
_AVERAGING_SECONDS = 1.2
_FLOOR_WEIGHT = 0.003  # The first estimate counts where speech is never absent.
_SELECTION_BIAS = 1.1

# Tuned: the suppression rule.
_DECISION_DIRECTED_WEIGHT = 0.975
_MIN_PRIOR_SNR = 0.003
_POSTERIOR_SNR_LIMITS = (1e-6, 1e6)
_MIN_NOISE = 1e-20
_MIN_GAIN = 0.1  # An even residue of the noise sounds natural, and masks musical noise.
_EXPONENTIAL_INTEGRAL_FIT = 0.56  # Derived: exp(-Euler's constant), which makes the fit exact at a low SNR.


class SpeechEnhancer:
    """The STFT of a recording, with the noise's PSD in each bin. That is tracked, unless `noise_psd` gives it."""

    def __init__(self, y: Array, rate: float, noise_psd: Callable[[Array], Array] | None = None) -> None:
        self._stft = Stft.with_duration(_FRAME_SECONDS, 4, rate)
        self._count = len(y)
        self._unit = float(np.abs(y).max()) or 1.0
        self._spectra = self._stft.analyse(y / self._unit)
        self._power = power_of(self._spectra)
        # The noise has one row if it is stationary, and else one for every second frame.
        if noise_psd:
            self._noise = (noise_psd(np.fft.rfftfreq(self._stft.length)) / self._unit**2).astype(np.float32)[None]
        else:
            self._noise = _track_noise(self._power[::2], Stft(self._stft.length, 2, rate))

    @property
    def sigma(self) -> float:
        return self._unit * float(self._noise.mean()) ** 0.5

    def white_noise_envelope(self) -> Array | None:
        """If the tracked noise is white, return its standard deviation at each sample, relative to the highest."""
        levels = np.median(self._noise[:, :: self._noise.shape[1] // _SAMPLED_LINES + 1], axis=1)
        psd = np.median((self._noise / levels[:, None])[:: len(levels) // _SAMPLED_LINES + 1], axis=0)
        if len(self._noise) == 1 or psd.mean() > _MAX_WHITE_RATIO * np.quantile(psd, _WHITE_QUANTILE):
            return None
        neighbourhoods = sliding_window_view(np.pad(levels, _LEVEL_RADIUS, mode="edge"), 2 * _LEVEL_RADIUS + 1)
        relative_sigma = np.sqrt(neighbourhoods.max(axis=1) / levels.max()) + _MIN_RELATIVE_SIGMA
        frame_centres = 2 * self._stft.hop * np.arange(len(levels))
        return np.interp(np.arange(self._count), frame_centres, relative_sigma).astype(np.float32)

    def enhance(self, strength: float) -> Array:
        """Return the recording with its noise suppressed. `strength` multiplies the noise's standard deviation."""
        noise = self._noise
        if len(noise) > 1:
            noise = noise.repeat(2, axis=0)[: len(self._power)]
        gains = _log_spectral_gains(self._power / (strength**2 * noise + _MIN_NOISE))
        return self._unit * self._stft.synthesise(self._spectra * gains, self._count)


def _track_noise(power: Array, stft: Stft) -> Array:
    """Return the noise's PSD in each bin: the local mean power, weighted by the probability that speech is absent.

    The first estimate is by minimum statistics (Martin, 2001), and the refinement is our own. Changes of level in all
    bins at once are divided out before any averaging, so that a step or a fade stays sharp.
    """
    smooth = box_filter(power, stft.frames_in(_SMOOTHING_SECONDS), 3)
    floor = _MINIMUM_BIAS * morphological_opening(smooth, stft.frames_in(_MAX_SECONDS_WITHOUT_PAUSE)) + _MIN_FLOOR
    sampled_bins = floor[:, :: max(floor.shape[1] // _SAMPLED_LINES, 1)]
    level = np.median(sampled_bins / np.median(sampled_bins, axis=0), axis=1, keepdims=True)
    power = power / level
    floor = floor / level
    frames = stft.frames_in(_AVERAGING_SECONDS)

    def time_average(values: Array) -> Array:
        return box_filter(box_filter(values, frames), frames)

    noise = floor
    for _ in range(3):
        absence = _speech_absence_probability(np.minimum(power / noise, _MAX_LOCAL_SNR))
        total = time_average(absence * power) + _FLOOR_WEIGHT * floor
        noise = _SELECTION_BIAS * total / (time_average(absence) + _FLOOR_WEIGHT)
    return noise * level


def _speech_absence_probability(snr: Array) -> Array:
    """Speech shows in a bin and its nearest neighbours, or more faintly across a wide band."""
    local = box_filter(snr, 3, 3) / _SPEECH_SNR
    wide = box_filter(np.minimum(snr, _MAX_WIDE_BAND_SNR), bins=_WIDE_BAND_BINS) / _SPEECH_SNR
    return 1 / ((1 + np.square(np.square(local))) * (1 + np.square(np.square(wide))))


def _log_spectral_gains(posterior_snr: Array) -> Array:
    """Return the log-spectral amplitude gain with a decision-directed prior SNR (Ephraim and Malah, 1985).

    With W = prior / (1 + prior) and v = W posterior, the gain is W exp(E1(v) / 2). We take the last factor as
    sqrt(1 + 0.56 / v), which is within half a decibel. The recursion runs both ways in time, and the two are averaged.
    """
    lowest, highest = _POSTERIOR_SNR_LIMITS
    posterior_snr = np.minimum(posterior_snr, highest)
    both_ways = np.stack([posterior_snr, posterior_snr[::-1]], axis=1) + lowest
    gains = (1 - _DECISION_DIRECTED_WEIGHT) * (both_ways - 1).clip(0) + _MIN_PRIOR_SNR
    from_previous_frame = np.zeros(both_ways.shape[1:], np.float32)
    for snr, gain in zip(both_ways, gains):
        gain += from_previous_frame  # The prior SNR.
        gain /= gain + 1  # The Wiener gain.
        gain *= gain + _EXPONENTIAL_INTEGRAL_FIT / snr  # The squared log-spectral gain.
        np.minimum(gain, 1, out=gain)
        np.multiply(gain, _DECISION_DIRECTED_WEIGHT * snr, out=from_previous_frame)
    np.sqrt(gains, out=gains)
    return np.maximum((gains[:, 0] + gains[::-1, 1]) / 2, _MIN_GAIN)
