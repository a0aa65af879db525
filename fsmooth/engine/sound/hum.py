"""Mains hum: a comb of harmonics whose common phase wanders, and whose amplitudes change slowly.

Each harmonic is read in frames of four periods. The phase comes from all of them together, and each frame counts as far
as the sound leaves its harmonic alone, so quiet moments count most. Nothing else is taken out, as a notch would.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array, moving_mean, quantiles
from fsmooth.engine.linear.banded_spline import BandedSpline
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.spectrogram import power_of, thinned_to
from fsmooth.engine.transforms.fourier import fast_length

MAINS = (50.0, 60.0)
FEWEST_PERIODS = 20
_STRAY = 0.007  # The most that the mains are off their frequency, as a share. The note G1 is 2% off 50 Hz.
_WANDER = 0.004  # Hz, in one second, as a random walk.
_MOST_HARMONICS, _SOUGHT = 100, 16
_SECONDS = 2.0  # The stretch in which the frequency counts as steady.
_MEMORIES = (0.4, 1.2, 4.0, 12.0)  # Seconds over which an amplitude may be averaged.
_EVIDENCE = 3.0  # The summed logs of how far the lines stand above all that is near them.


class Hum(NamedTuple):
    values: Array
    fundamental: float
    harmonics: int


def find_fundamental(y: Array, rate: float, nominal: tuple[float, ...] = MAINS) -> float | None:
    """The frequency, near a nominal one, whose multiples stand out from their neighbours for most of the record."""
    y, rate = thinned_to(y, rate, (_SOUGHT + 1) * max(nominal))
    length = min(round(_SECONDS * rate), len(y))
    starts = np.linspace(0, len(y) - length, min(2 * len(y) // length - 1, 12)).astype(int)
    frames = sliding_window_view(y, length)[starts].astype(np.float32)
    frames = (frames - frames.mean(axis=1, keepdims=True)) * np.hanning(length).astype(np.float32)
    spacing = rate / (padded := fast_length(3 * length))
    power = power_of(np.fft.rfft(frames, padded)[:, : int((_SOUGHT + 1) * max(nominal) / spacing)])
    lasting = quantiles(power.T, 0.3) + 1e-12 * power.mean() + 1e-300
    lobe, found = 2.2 * rate / length, {}
    for hertz in nominal:
        if hertz * len(y) / rate < FEWEST_PERIODS or hertz >= 0.48 * rate:
            continue
        tried = hertz * (1 + _STRAY * np.linspace(-1, 1, 101))
        lines = tried[:, None] * np.arange(1, min(_SOUGHT, int(0.48 * rate / hertz)) + 1)
        beside = np.linspace(lobe, max(0.3 * hertz, 2 * lobe), 48) * np.array([[-1], [1]])
        nearby = np.rint((lines[..., None] + beside.ravel()) / spacing).astype(int)
        # A note or a beat has lines of its own nearby, so the higher of the neighbours set the floor.
        floor = quantiles(lasting.take(nearby, mode="clip"), 0.85)
        heights = lasting[np.rint(lines / spacing).astype(int)]
        scores = np.log(heights / floor / _chance(len(frames))).clip(0)
        # A high line or two could be any tone. Hum has a low one, or many.
        totals = scores.sum(axis=1) * ((scores[:, :3].sum(axis=1) > 1) | ((scores > 0.5).sum(axis=1) >= 4))
        at = int(np.argmax(np.log(heights) @ (scores[np.argmax(totals)] > 0)))
        if totals.max() > _EVIDENCE and 0 < at < len(tried) - 1:
            found[totals.max()] = float(tried[at])
    return found[max(found)] if found else None


def _chance(frames: int) -> float:
    """How far above that floor noise alone reaches now and then."""
    return 2 + 3 / frames**0.5


def fit_hum(y: Array, rate: float, fundamental: float) -> Hum:
    hop = round(2 * rate / fundamental)
    numbers = np.arange(1, min(_MOST_HARMONICS, int(0.49 * rate / fundamental)) + 1)
    window, turn = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)) ** 2, 2 * np.pi * fundamental / rate
    waves = window[:, None] * np.exp(1j * turn * np.outer(np.arange(2 * hop), numbers))
    kernels = (waves - np.outer(window, waves.sum(axis=0) / hop)).conj() * (2 / hop)  # Blind to a constant.
    # Frame j starts at sample (j - 1) hop. Those that hang over an end have no weight.
    unit = float(y.std()) or 1.0
    blocks = np.pad((y - y.mean()) / unit, (hop, 2 * hop - len(y) % hop)).reshape(-1, hop)
    starts, step = hop * (np.arange(len(blocks) - 1) - 1), hop / rate
    carriers = np.exp(1j * turn * np.outer(starts, numbers))
    seen = (blocks[:-1] @ kernels[:hop].view(float) + blocks[1:] @ kernels[hop:].view(float)).view(complex) / carriers
    inside = ((starts >= 0) & (starts + 2 * hop <= len(y)))[:, None]
    turning, amplitudes, heard = _follow(seen, inside, numbers, step, _STRAY * fundamental)
    weights = (amplitudes * np.exp(1j * np.outer(turning, numbers)) * carriers).conj().view(float)
    values = (weights[1:] @ waves[:hop].view(float).T + weights[:-1] @ waves[hop:].view(float).T).reshape(-1)
    drift = (turning[-1] - turning[0]) / (2 * np.pi * step * (len(turning) - 1))
    return Hum(unit * values[: len(y)], fundamental + float(drift), heard)


def _follow(seen: Array, inside: Array, numbers: Array, step: float, stray: float) -> tuple[Array, Array, int]:
    """The fundamental's phase in each frame, the amplitudes [frame, harmonic], and how many harmonics there are."""
    # A strong harmonic leaks into its neighbours. With no noise to hide that, the leak would steer the phase.
    least = 1e-5 * float(np.quantile(power_of(seen), 0.1, axis=0).max()) + 1e-12
    weights = _weights(seen, inside, least)
    turning = 2 * np.pi * step * np.cumsum(_frequencies(seen, weights, numbers, step, stray))
    memories = [min(max(round(seconds / step / 2), 1), len(seen)) for seconds in _MEMORIES]
    memory = memories[1]
    for turn in range(8):
        still = seen * np.exp(-1j * np.outer(turning, numbers))
        memory = (
            memories[1 + (turn > 1)] if turn < 5 else _best_memory(still, weights, memories) if turn == 5 else memory
        )
        amplitudes, clearness = _averaged(still, weights, memory)
        weights = _weights(still - amplitudes, inside, least)
        # A harmonic counts as far as it stands above the error of its own average, over the whole record.
        amplitudes *= (shares := (1 - 2.5 / (clearness.mean(axis=0) + 1e-300)).clip(0) ** 0.5)
        sureness = 2 * (weights * power_of(amplitudes)) @ numbers**2 + 1e-9
        errors = 2 * (weights * (still * amplitudes.conj()).imag) @ numbers / sureness
        # What the amplitudes turn together is the fundamental's too.
        spins = 2 * (weights[1:] * (amplitudes[1:] * amplitudes[:-1].conj()).imag) @ numbers
        errors[1:] += np.cumsum(_sums(spins, memory) / (_sums(sureness[1:], memory).clip(0) + 1e-9))
        if turn < 7:
            stiffness = 1 / ((2 * np.pi * step * _WANDER) ** 2 * step)
            track = Samples(turning + errors, len(seen), None, sureness)
            turning = BandedSpline(track, 2, stiffness).smooth(track.y)
    return turning, amplitudes, int(np.count_nonzero(shares > 0.7))


def _weights(rest: Array, inside: Array, least: float) -> Array:
    """One over the power of what else is there, near each frame and harmonic."""
    power = moving_mean(moving_mean(power_of(rest).T, 1), 1).T.clip(0)
    return inside / (power + 0.3 * np.quantile(power, 0.1, axis=0) + least)


def _frequencies(seen: Array, weights: Array, numbers: Array, step: float, stray: float) -> Array:
    """In each frame, how far the fundamental is off: the path of most evidence through stretches of two seconds."""
    length, some = min(round(_SECONDS / step), len(seen)), numbers[: 2 * _SOUGHT]
    offsets = np.linspace(-1, 1, 161) * stray * 0.6
    starts = np.arange(0, len(seen) - length + 1, max(length // 2, 1))
    turns = np.exp(-2j * np.pi * step * some[:, None, None] * np.arange(length)[:, None] * offsets)
    pulls, totals = (sliding_window_view(own[:, : len(some)], length, 0)[starts] for own in (seen * weights, weights))
    scores = (power_of(pulls.swapaxes(0, 1) @ turns) / (totals.sum(axis=2).T[..., None] + 1e-300)).sum(axis=0)
    moves = ((offsets[:, None] - offsets) / (3 * _WANDER)) ** 2 / 2
    for previous, own in pairwise(scores):
        own += (previous - moves).max(axis=1)
    path = [int(np.argmax(scores[-1]))]
    for own in scores[-2::-1]:
        path.append(int(np.argmax(own - moves[path[-1]])))
    return np.interp(np.arange(len(seen)), starts + length / 2, offsets[path[::-1]])


def _sums(values: Array, reach: int) -> Array:
    return moving_mean(moving_mean(values.T, reach), reach).T


def _averaged(still: Array, weights: Array, reach: int) -> tuple[Array, Array]:
    """The weighted mean near each frame, and its power over its own variance."""
    total, pull = _sums(weights, reach).clip(0) + 1e-9 * weights.mean(axis=0), weights * still
    means = (_sums(pull.real, reach) + 1j * _sums(pull.imag, reach)) / total
    return means, power_of(means) * total * min(2 * reach + 1, len(still) / 1.5)


def _best_memory(still: Array, weights: Array, reaches: list[int]) -> int:
    """That under which every other quarter of a second is best predicted by the rest."""
    held = (np.arange(len(still)) // 6 % 2 == 1)[:, None]

    def misfit(reach: int) -> float:
        return float(np.log1p(weights * held * power_of(still - _averaged(still, weights * ~held, reach)[0])).sum())

    return min(reaches[::-1], key=misfit)
