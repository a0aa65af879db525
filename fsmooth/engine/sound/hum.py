"""Fit mains hum: harmonics with one common phase that wanders, and with amplitudes that change slowly.

The model is  hum(t) = sum over k of Re(a_k(t) exp(i k (2 pi f t + phase(t)))),  and its estimator is our own.
Each harmonic is demodulated in frames of four periods. The phase comes from all harmonics together. A frame's weight
is the inverse of the other sound near that harmonic, so quiet moments count most. Unlike a notch filter, subtracting
this fit removes nothing else. Arrays are indexed [frame, harmonic].
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import TINY, Array, moving_mean
from fsmooth.engine.linear.banded_spline import BandedSpline
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.hum_detection import MAX_DEVIATION, STEADY_SECONDS, TESTED_HARMONICS
from fsmooth.engine.sound.hum_joins import find_joins
from fsmooth.engine.transforms.stft import hann_window, power_of

_MAX_HARMONICS = 100  # Tuned: a limit on the work.
_MAX_FREQUENCY = 0.49  # Tuned: in cycles per sample.
_FREQUENCY_WANDER = 0.004  # Tuned: the standard deviation in Hz that the frequency's random walk gains in a second.
_AVERAGING_SECONDS = (0.4, 1.2, 4.0, 12.0)  # Tuned: the times over which an amplitude may be averaged.

# Tuned: for each round of the phase tracker, the index of its averaging time. From the round after these, the time
# is chosen by cross-validation.
_FIRST_AVERAGING_TIMES = (1, 1, 2, 2, 2)
_ROUNDS = 8
_HELD_OUT_FRAMES = 6  # Tuned: cross-validation holds out runs of so many frames, about a quarter of a second.

# Tuned: a harmonic's gain is sqrt(1 - 2.5 / SNR), and above the second number it is reported as present.
_MIN_SNR = 2.5
_PRESENT_GAIN = 0.7

# Tuned: the weights' floors. A strong harmonic leaks this fraction of its power into its neighbours, and with no
# noise to hide that, the leak would steer the phase.
_LEAKAGE = 1e-5
_QUIET_QUANTILE = 0.1
_QUIET_POWER_FRACTION = 0.3
_MIN_POWER = 1e-12
_MIN_PRECISION = 1e-9

# Tuned: the frequency offsets that the first search tries, their range as a fraction of the greatest deviation, and
# the usual change from one segment to the next in Hz.
_TRIAL_OFFSETS = 161
_OFFSET_RANGE = 0.6
_SEGMENT_WANDER = 3 * _FREQUENCY_WANDER


class Hum(NamedTuple):
    values: Array
    fundamental: float
    """The mean frequency in Hz."""
    harmonics: int


def fit_hum(y: Array, rate: float, fundamental: float) -> Hum:
    """Fit each stretch between two joins on its own."""
    pieces = np.split(y, find_joins(y, rate, fundamental))
    hums = [_fit_steady_hum(piece, rate, fundamental) for piece in pieces]
    weights = [len(hum.values) * (hum.harmonics + TINY) for hum in hums]
    mean = float(np.average([hum.fundamental for hum in hums], weights=weights))
    return Hum(np.concatenate([hum.values for hum in hums]), mean, max(hum.harmonics for hum in hums))


def _fit_steady_hum(y: Array, rate: float, fundamental: float) -> Hum:
    hop = round(2 * rate / fundamental)
    harmonics = np.arange(1, min(_MAX_HARMONICS, int(_MAX_FREQUENCY * rate / fundamental)) + 1)
    radians_per_sample = 2 * np.pi * fundamental / rate
    window = hann_window(2 * hop)
    waves = window[:, None] * np.exp(1j * radians_per_sample * np.outer(np.arange(2 * hop), harmonics))
    kernels = (waves - np.outer(window, waves.sum(axis=0) / hop)).conj() * (2 / hop)  # These ignore a constant.

    # Frame j consists of blocks j and j + 1, and starts at sample (j - 1) hop.
    unit = float(y.std()) or 1.0
    blocks = np.pad((y - y.mean()) / unit, (hop, 2 * hop - len(y) % hop)).reshape(-1, hop)
    starts = hop * (np.arange(len(blocks) - 1) - 1)
    carriers = np.exp(1j * radians_per_sample * np.outer(starts, harmonics))
    projections = blocks[:-1] @ kernels[:hop].view(float) + blocks[1:] @ kernels[hop:].view(float)
    baseband = projections.view(complex) / carriers
    is_inside = ((starts >= 0) & (starts + 2 * hop <= len(y)))[:, None]

    hop_seconds = hop / rate
    phase, amplitudes, present = _track(baseband, is_inside, harmonics, hop_seconds, MAX_DEVIATION * fundamental)
    coefficients = (amplitudes * np.exp(1j * np.outer(phase, harmonics)) * carriers).conj().view(float)
    values = coefficients[1:] @ waves[:hop].view(float).T + coefficients[:-1] @ waves[hop:].view(float).T
    mean_offset = (phase[-1] - phase[0]) / (2 * np.pi * hop_seconds * (len(phase) - 1))
    return Hum(unit * values.reshape(-1)[: len(y)], fundamental + float(mean_offset), present)


def _track(
    baseband: Array, is_inside: Array, harmonics: Array, hop_seconds: float, max_offset: float
) -> tuple[Array, Array, int]:
    """Alternate between amplitudes and phase. Return the phase, the amplitudes, and the number of harmonics present."""
    min_power = _LEAKAGE * float(np.quantile(power_of(baseband), _QUIET_QUANTILE, axis=0).max()) + _MIN_POWER
    weights = _inverse_power(baseband, is_inside, min_power)
    offsets = _viterbi_frequency_offsets(baseband, weights, harmonics, hop_seconds, max_offset)
    phase = 2 * np.pi * hop_seconds * np.cumsum(offsets)
    radii = [min(max(round(seconds / hop_seconds / 2), 1), len(baseband)) for seconds in _AVERAGING_SECONDS]
    for round_index in range(_ROUNDS):
        derotated = baseband * np.exp(-1j * np.outer(phase, harmonics))
        if round_index < len(_FIRST_AVERAGING_TIMES):
            radius = radii[_FIRST_AVERAGING_TIMES[round_index]]
        elif round_index == len(_FIRST_AVERAGING_TIMES):
            radius = _cross_validated_radius(derotated, weights, radii)
        amplitudes, snr = _weighted_moving_mean(derotated, weights, radius)
        weights = _inverse_power(derotated - amplitudes, is_inside, min_power)
        gains = (1 - _MIN_SNR / (snr.mean(axis=0) + TINY)).clip(0) ** 0.5
        amplitudes *= gains
        if round_index < _ROUNDS - 1:
            errors, precisions = _phase_errors(derotated, amplitudes, weights, harmonics, radius)
            phase = _smooth_phase(phase + errors, precisions, hop_seconds)
    return phase, amplitudes, int(np.count_nonzero(gains > _PRESENT_GAIN))


def _phase_errors(
    derotated: Array, amplitudes: Array, weights: Array, harmonics: Array, radius: int
) -> tuple[Array, Array]:
    """Return one Gauss-Newton step for the phase in each frame, in radians, and its precision."""
    precisions = 2 * (weights * power_of(amplitudes)) @ harmonics**2 + _MIN_PRECISION
    errors = 2 * (weights * (derotated * amplitudes.conj()).imag) @ harmonics / precisions
    # A rotation that all the amplitudes share also belongs to the phase.
    rotations = 2 * (weights[1:] * (amplitudes[1:] * amplitudes[:-1].conj()).imag) @ harmonics
    rotation_precisions = _triangular_mean(precisions[1:], radius).clip(0) + _MIN_PRECISION
    errors[1:] += np.cumsum(_triangular_mean(rotations, radius) / rotation_precisions)
    return errors, precisions


def _smooth_phase(phase: Array, precisions: Array, hop_seconds: float) -> Array:
    """Return the posterior mean of a phase whose frequency is a random walk. That is a cubic smoothing spline."""
    penalty = 1 / ((2 * np.pi * hop_seconds * _FREQUENCY_WANDER) ** 2 * hop_seconds)
    return BandedSpline(Samples(phase, len(phase), None, precisions), 2, penalty).smooth(phase)


def _inverse_power(residual: Array, is_inside: Array, min_power: float) -> Array:
    """Return the inverse of the other sound's power near each frame. Frames that hang over an end get 0."""
    power = _triangular_mean(power_of(residual), 1).clip(0)
    return is_inside / (power + _QUIET_POWER_FRACTION * np.quantile(power, _QUIET_QUANTILE, axis=0) + min_power)


def _viterbi_frequency_offsets(
    baseband: Array, weights: Array, harmonics: Array, hop_seconds: float, max_offset: float
) -> Array:
    """Return the fundamental's offset in Hz in each frame: the likeliest path through segments (Viterbi, 1967)."""
    length = min(round(STEADY_SECONDS / hop_seconds), len(baseband))
    harmonics = harmonics[: 2 * TESTED_HARMONICS]
    offsets = np.linspace(-1, 1, _TRIAL_OFFSETS) * max_offset * _OFFSET_RANGE
    starts = np.arange(0, len(baseband) - length + 1, max(length // 2, 1))

    def segments(values: Array) -> Array:
        return sliding_window_view(values[:, : len(harmonics)], length, 0)[starts]

    rotations = np.exp(-2j * np.pi * hop_seconds * harmonics[:, None, None] * np.arange(length)[:, None] * offsets)
    matched_power = power_of(segments(baseband * weights).swapaxes(0, 1) @ rotations)
    scores = (matched_power / (segments(weights).sum(axis=2).T[..., None] + TINY)).sum(axis=0)

    transition_costs = ((offsets[:, None] - offsets) / _SEGMENT_WANDER) ** 2 / 2
    for previous, current in pairwise(scores):
        current += (previous - transition_costs).max(axis=1)
    path = [int(np.argmax(scores[-1]))]
    for earlier in scores[-2::-1]:
        path.append(int(np.argmax(earlier - transition_costs[path[-1]])))
    return np.interp(np.arange(len(baseband)), starts + length / 2, offsets[path[::-1]])


def _triangular_mean(values: Array, radius: int) -> Array:
    """Apply a moving mean twice, along the frames."""
    return moving_mean(moving_mean(values.T, radius), radius).T


def _weighted_moving_mean(values: Array, weights: Array, radius: int) -> tuple[Array, Array]:
    """Return the weighted mean near each frame, and its power divided by its variance."""
    mean_weights = _triangular_mean(weights, radius).clip(0) + _MIN_PRECISION * weights.mean(axis=0)
    weighted = weights * values
    means = (_triangular_mean(weighted.real, radius) + 1j * _triangular_mean(weighted.imag, radius)) / mean_weights
    independent_frames = min(2 * radius + 1, len(values) / 1.5)  # A Hann window's noise bandwidth is 1.5.
    return means, power_of(means) * mean_weights * independent_frames


def _cross_validated_radius(values: Array, weights: Array, radii: list[int]) -> int:
    """Return the radius that best predicts held-out frames, under a Cauchy loss. A tie goes to the widest."""
    held_out = (np.arange(len(values)) // _HELD_OUT_FRAMES % 2 == 1)[:, None]

    def loss(radius: int) -> float:
        predicted, _ = _weighted_moving_mean(values, weights * ~held_out, radius)
        return float(np.log1p(weights * held_out * power_of(values - predicted)).sum())

    return min(radii[::-1], key=loss)
