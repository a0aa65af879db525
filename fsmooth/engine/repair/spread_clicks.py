"""Find clicks that a resampler has spread, and estimate each from the sound around it. The method is our own.

Such a click is the impulse response h of the resampler's low-pass filter, of some height A, at any time.
In the passband, where H is 1, the generalised least-squares estimate under the sound's local spectrum S is

    A(t) = sum Y exp(i w t) / S  over  sum 1 / S.

The filter's edge is not known, so it is learnt from the clicks themselves.
"""

import numpy as np

from fsmooth.arrays import MEDIAN_CHI_SQUARE, TINY, Array, mask_of_runs, moving_mean
from fsmooth.engine.autoregression.predictor import local_mad_sigma
from fsmooth.engine.autoregression.suspects import local_maxima_above
from fsmooth.engine.noise.model import Spikes
from fsmooth.engine.repair.wide_clicks import are_beside_an_edge
from fsmooth.engine.transforms.fourier import fast_length
from fsmooth.engine.transforms.stft import Stft, periodograms, power_of, split_frames

# Checked on `repair.py`. Lengths are in lobes of the filter's response, which are the samples before resampling.
_MIN_CLIFF_DB = 25
_LOWEST_CUTOFF = 0.07  # In cycles per sample: a little under that of upsampling by 6.
_PASSBAND = 0.87
_FRAME_LOBES = 256
_REACH_LOBES = 40
_CORE_LOBES = 6
_CONTEXT_LOBES = 48
_SMOOTHING_BINS = 5
_MIN_POWER = 1e-5
_CLICK_Z = 7.0
_MAX_REMAINING = 0.015
_MAX_RINGING = 0.01
_FAINT_RATIO = 0.1  # A click's peak over the sound's rms.
_LOUD_RATIO = 1.7
_LOUD_LEEWAY = 6  # A click that is so much louder than the sound may leave so much more.
_MAX_RISE = 3
_ROUNDS = 3
_SPECTRUM_FRAME = 512


def filter_cutoff(y: Array) -> float | None:
    """Return the frequency, in cycles per sample, at which the spectrum falls off a cliff."""
    if len(y) < 8 * _SPECTRUM_FRAME:
        return None
    frames = split_frames(y.astype(np.float32), _SPECTRUM_FRAME, _SPECTRUM_FRAME)
    power = periodograms(frames, np.blackman(_SPECTRUM_FRAME).astype(np.float32)).mean(axis=0)
    levels = 10 * np.log10(power + 1e-14 * power.max() + TINY)
    bins = np.arange(round(_LOWEST_CUTOFF * _SPECTRUM_FRAME), len(levels) - 12)
    below, above = (
        np.median(levels.take((bins[:, None] * np.linspace(*band, 9)).astype(int), mode="clip"), axis=1)
        for band in ((0.7, 0.85), (1.2, 1.4))
    )
    falls = below - above
    if falls.max() < _MIN_CLIFF_DB:
        return None
    best = int(falls.argmax())
    start = int(0.7 * bins[best])
    return (
        float(start + np.flatnonzero(levels[start : int(1.4 * bins[best])] > below[best] - 6).max()) / _SPECTRUM_FRAME
    )


def find_spread_clicks(y: Array, threshold: float | None = None) -> Spikes:
    """Each round measures the sound's spectrum without the clicks of the round before."""
    nothing = Spikes(np.zeros(len(y), bool), y)
    cutoff = filter_cutoff(y)
    if cutoff is None:
        return nothing
    lobe = 0.5 / cutoff
    stft = Stft(2 * fast_length(round(_FRAME_LOBES * lobe / 2)), 2, 1.0)
    in_passband = np.fft.rfftfreq(stft.length) < _PASSBAND * cutoff
    spectra = stft.analyse(y)
    reach = round(_REACH_LOBES * lobe)
    clicks = nothing
    accepted = np.zeros(0, np.intp)
    for _ in range(_ROUNDS):
        left = stft.analyse(clicks.repaired) if len(accepted) else spectra
        weights = _weights(left, in_passband)
        unexplained = heights = stft.synthesise(left * weights, len(y))
        scores = np.abs(unexplained) / (local_mad_sigma(unexplained, stft.length) + 1e-7 * np.abs(y).max())
        near_accepted = mask_of_runs(accepted - round(2 * lobe), accepted + round(2 * lobe) + 1, len(y))
        new = local_maxima_above(scores * ~near_accepted, threshold or _CLICK_Z, round(_CORE_LOBES * lobe))
        new = new[(new > stft.hop) & (new < len(y) - 2 * stft.hop)]  # A frame that hangs over an end has a kink.
        new = new[~are_beside_an_edge(y, new) & ~_are_where_sound_ends(y, new, reach)]
        if len(new):
            trial = _Clicks(clicks.repaired, unexplained, new, reach, cutoff)
            without = clicks.repaired - trial.waveform()
            remainder = stft.synthesise(stft.analyse(without) * weights, len(y))
            # A click that is still narrow is left to the search for those. Until then it disturbs its frames.
            narrow = new[trial.are_narrow]
            is_disturbed = mask_of_runs((narrow - stft.length).clip(0), (narrow + stft.length).clip(0, len(y)), len(y))
            new = new[_are_clicks(unexplained, remainder, without, new, lobe) & ~is_disturbed[new]]
        if len(accepted):
            heights = stft.synthesise(spectra * weights, len(y))
        accepted = np.union1d(accepted, new)
        if not len(accepted):
            return nothing
        waveform = _Clicks(y, heights, accepted, reach, cutoff).waveform()
        clicks = Spikes(mask_of_runs(accepted - reach, accepted + reach + 1, len(y)), y - waveform)
    return clicks


def _weights(spectra: Array, in_passband: Array) -> Array:
    """Return 1 / S in each frame, scaled so that an impulse keeps its height."""
    power = power_of(spectra[:, in_passband]).astype(float)
    power = moving_mean(power, _SMOOTHING_BINS).clip(0) + _MIN_POWER * power.mean(axis=1, keepdims=True) + 1e-20
    weights = np.zeros(spectra.shape)
    count = in_passband.sum()
    weights[:, in_passband] = _taper(np.arange(count) / count, 0.25) / power  # A sharp edge would make it ring.
    return ((len(in_passband) - 1) * weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _taper(places: Array, share: float) -> Array:
    """One half of a Tukey window. Over the last `share` of the way from 0 to 1, it falls to zero."""
    return np.sin(np.pi / 2 * np.minimum((1 - places) / share, 1)) ** 2


def _are_where_sound_ends(y: Array, peaks: Array, reach: int) -> Array:
    """Digital silence on one side only."""
    sides = y[peaks[:, None, None] + np.outer([-1, 1], np.arange(reach))]
    is_silent = (np.diff(sides) == 0).mean(axis=2) > 0.7
    return is_silent[:, 0] != is_silent[:, 1]


def _are_clicks(before: Array, after: Array, sound: Array, peaks: Array, lobe: float) -> Array:
    """Taking a click away leaves little at its place, and no more after it than before. An attack rings on."""
    core = round(_CORE_LOBES * lobe)
    context = np.arange(1, round(_CONTEXT_LOBES * lobe))

    def powers(values: Array, offsets: Array) -> Array:
        return values.take(peaks[:, None] + offsets, mode="clip").astype(float) ** 2

    near = np.arange(-core, core + 1)
    own = powers(before, near).mean(axis=1)
    loudness = np.abs(before[peaks]) / lobe / np.sqrt(powers(sound, context).mean(axis=1) + TINY)
    own *= np.where(loudness > _LOUD_RATIO, _LOUD_LEEWAY, 1)
    earlier, later = (np.median(powers(after, side), axis=1) / MEDIAN_CHI_SQUARE for side in (-core - context, context))
    is_explained = powers(after, near).mean(axis=1) < _MAX_RISE * earlier + _MAX_REMAINING * own
    return is_explained & (loudness > _FAINT_RATIO) & (later < _MAX_RISE * earlier + _MAX_RINGING * own)


class _Clicks:
    """Each click's height and time, by Fourier interpolation between the samples, and the filter that they share."""

    def __init__(self, y: Array, heights: Array, peaks: Array, reach: int, cutoff: float) -> None:
        self._count = len(y)
        self._places = peaks[:, None] + np.arange(-reach, reach + 1)
        self._window = _taper(np.abs(np.arange(-reach, reach + 1)) / (reach + 1), 0.5)
        frequencies = np.fft.rfftfreq(2 * reach + 1)

        def spectra_of(values: Array) -> Array:
            return np.fft.rfft(np.fft.ifftshift(values[self._places] * self._window, axes=1))

        offsets = np.linspace(-0.6, 0.6, 121)
        shifts = np.exp(2j * np.pi * np.outer(frequencies, offsets))
        between = ((spectra_of(heights) * np.where(frequencies, 2, 1)) @ shifts).real / (2 * reach + 1)
        best = np.abs(between).argmax(axis=1)
        sizes = between[np.arange(len(peaks)), best]
        self._impulses = sizes[:, None] * shifts[:, best].T.conj()

        matches = (spectra_of(y) * self._impulses.conj()).real
        in_stopband = frequencies >= min(1.25 * cutoff, frequencies[-2])
        self.are_narrow = matches[:, in_stopband].mean(axis=1) > 0.3 * sizes**2
        """Whether a click reaches past the filter, and so came after it."""
        edge = matches[~self.are_narrow].sum(axis=0) / (np.sum(sizes[~self.are_narrow] ** 2) + TINY)
        self._response = np.where(frequencies < _PASSBAND * cutoff, 1, edge.clip(0, 1))

    def waveform(self) -> Array:
        shapes = np.fft.fftshift(np.fft.irfft(self._impulses * self._response, len(self._window)), axes=1)
        return np.bincount(self._places.ravel(), (shapes * self._window).ravel(), self._count)
