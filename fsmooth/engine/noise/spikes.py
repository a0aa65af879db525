"""Find spikes and clicks, and work out what they hide.

Each stretch of the signal gets an autoregressive model. A sample is a spike if it is far from what its neighbours
on both sides predict, measured against the local prediction error; spikes are replaced together by the values that
the model finds likeliest, so no bandwidth is lost.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array, median, moving_mean, robust_scale
from fsmooth.engine.noise.model import quantum
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.prediction import Predictor
from fsmooth.engine.stand_in import StandIn

_ROUNDS = 6


class Spikes(NamedTuple):
    """`repaired` differs from the data only where `found`."""

    found: Array
    repaired: Array


def find_spikes(samples: Samples, baseline: Array | None = None, cautious: bool = False) -> Spikes:
    """The spikes of a series. The first suspects stand out from `baseline`, by default a running median.

    `cautious` keeps only those that are also large beside a sound's level, or a table's usual step.
    """
    y = samples.y.astype(float)
    if len(y) < 12:
        return Spikes(np.zeros(len(y), bool), y)
    # Off a plain axis, neighbours are compared after a smooth curve through the true times is taken out.
    trend = samples.trend(1)[0] if samples.at is None else _robust_curve(samples)
    rest = y - trend
    found, values = _search(rest, running_median(rest, 3) if baseline is None else baseline - trend, samples.audio)
    found &= np.abs(rest - values) > max(1e-9 * np.abs(y).max(), 2.2 * quantum(y))
    if cautious:
        loudness = (
            np.sqrt(moving_mean(values**2, 64).clip(0))
            if samples.audio
            else _local_scale(np.diff(values + trend, prepend=0), 64) / 2
        )
        found &= np.abs(rest - values) > 2.5 * loudness
    return Spikes(found, np.where(found, values + trend, y))


def recheck_spikes(samples: Samples, fitted: Array, found: Array, sigma: float) -> Spikes:
    """The spikes again, now as samples far from a good fit. The commoner they are, the less far is far enough."""
    errors = (samples.y - fitted) * np.sqrt(samples.relative_weights)
    share, size = found.mean(), max(median(np.abs(errors[found])), 4 * sigma)
    limit = sigma * np.sqrt(2 * np.log((1 - share) / share * size / sigma + 90))
    spikes = np.abs(errors) > limit
    if share <= 0.01:
        return Spikes(spikes & found, np.where(spikes & found, fitted, samples.y))
    # A fit may have followed a spike that was missed; a median does not.
    cleaned = np.where(spikes, fitted, samples.y)
    middle = running_median(cleaned, 1)
    missed = _isolated(
        cleaned, middle, np.abs(cleaned - middle) > max(limit, 0.15 * size), np.full(len(cleaned), sigma)
    )
    return Spikes(spikes | missed, np.where(missed, middle, cleaned))


def running_median(y: Array, reach: int) -> Array:
    """The median within `reach` samples each way. At the ends the window stops sliding."""
    windows = sliding_window_view(y, 2 * reach + 1)
    parts = [np.sort(part)[:, reach] for part in np.array_split(windows, len(y) // 2**15 + 1)]
    return np.pad(np.concatenate(parts), reach, mode="edge")


def has_outliers(y: Array) -> bool:
    """A quick test: whether any second difference is far beyond what Gaussian noise gives."""
    bends = np.abs(y[:-2] - 2 * y[1:-1] + y[2:])
    return len(y) > 11 and bool(
        bends.max() > np.sqrt(2 * np.log(len(y)) + 2) * robust_scale(bends[:: len(y) // 2**16 + 1])
    )


def _robust_curve(samples: Samples) -> Array:
    median_line = running_median(samples.y, 2)
    gross = np.abs(samples.y - median_line) > 6 * robust_scale(np.diff(samples.y))
    return StandIn.of(samples.with_values(np.where(gross, median_line, samples.y))).pilot


def _search(y: Array, baseline: Array, audio: bool) -> tuple[Array, Array]:
    order = min(32 if audio else 12, len(y) // 6)
    frame, stretch, apart = (1024, 128, 8) if audio else (4096, 64, 2)
    threshold = 6.0 if audio else np.sqrt(2 * np.log(len(y))) + 0.8
    inner = slice(order, order + len(y))
    found = np.pad(np.abs(y - baseline) > 4 * _local_scale(np.diff(y, prepend=y[0]) / 2**0.5, stretch), order)
    values = np.pad(np.where(found[inner], baseline, y), order)
    for turn in range(_ROUNDS):
        model = Predictor(values[inner], order, frame)
        data = model.extend(values[inner], found[inner])
        data[inner] = y
        values, looseness = model.interpolate(data, found)
        errors = model.errors(values)
        scale = np.pad(_local_scale(errors[inner], stretch), order, mode="edge")
        scale = np.maximum(scale, max(1e-10 * np.abs(y).max(), 0 if audio else median(scale)) + 1e-300)
        limit = threshold if audio or found.mean() < 0.005 else 3.6
        doubt = np.pad(np.ones(len(y) - 4), order + 2, constant_values=model.end_penalty)
        previous, found = found, found.copy()
        found[previous] = np.abs(data - values)[previous] > limit * (scale * doubt)[previous] * looseness
        if turn < _ROUNDS - 1:
            scores = np.abs(errors) / scale
            new = np.flatnonzero(scores[inner] > limit) + order
            around = sliding_window_view(np.pad(scores[inner], order + apart), 2 * apart + 1)
            found[new[scores[new] >= around[new].max(axis=1, initial=0)]] = True
        if np.array_equal(found, previous):
            break
    # Prediction from one side can run away, so near an end a spike must also stand out from its neighbours.
    ends = np.flatnonzero(found[inner] & (np.minimum(np.arange(len(y)), np.arange(len(y))[::-1]) < order))
    jumps = np.abs(y[ends] - [y.take(ends + side, mode="clip") for side in (-2, -1, 1, 2)]).max(axis=0, initial=0)
    found[ends + order] = jumps > 0.5 * np.abs(data - values)[ends + order]
    if not audio:
        # A signal that is rough but predictable has shoulders everywhere.
        rough = _local_scale(_shoulders(values, np.arange(len(values))), 4 * stretch)
        # There, the edge of a step shows in that one side still predicts it.
        where = np.flatnonzero(found & (rough > 3 * scale))
        heights = data[where] - values[where]
        found[where] = ((data[where] - model.from_each_side(values, where)) * heights).min(axis=0) > 0.5 * heights**2
        scale = np.where(rough > 5 * scale, rough, scale)
        found &= ~_among_peaks(data, values, found, scale)
        for _ in range(2):
            found &= _isolated(data, model.interpolate(data, found)[0], found, scale)
        for end in (slice(order, None), slice(-order - 1, None, -1)):  # A run that grows to an end is a transient.
            run = np.flatnonzero(np.logical_and.accumulate(found[end]))
            heights = (data - values)[end][run]
            if len(run) > 1 and (heights[1:] * (heights[:-1] - heights[1:]) > 0).all():
                found[end][run] = False
    return found[inner], model.interpolate(data, found)[0][inner]


def _local_scale(errors: Array, stretch: int) -> Array:
    """A robust standard deviation near each sample, erring high next to a louder stretch."""
    stretch = min(stretch, len(errors))
    hop = max(stretch // 2, 1)
    levels = 1.4826 * np.sort(sliding_window_view(np.abs(errors), stretch)[::hop])[:, stretch // 2]
    levels = np.pad(levels, (1, 2), mode="edge")
    return np.repeat(np.maximum(levels[:-1], levels[1:]), hop)[: len(errors) + hop].take(
        np.arange(len(errors)), mode="clip"
    )


def _isolated(data: Array, values: Array, found: Array, scale: Array) -> Array:
    """False where a suspect is the edge of a step, or the tip of a peak whose neighbours rise towards it."""
    where, sound = np.flatnonzero(found), np.flatnonzero(~found)
    following = np.searchsorted(sound, where)
    left, far_left, right, far_right = (sound.take(following + k, mode="clip") for k in (-1, -2, 0, 1))
    height = data[where] - values[where]
    sign, size = np.sign(height), np.abs(height)

    def clears(near: Array, far: Array) -> Array:
        slope = (data[near] - data[far]) / np.where(near == far, 1, near - far)
        above = sign * (data[where] - data[near])
        return np.maximum(above, above - sign * slope * (where - near) - 3 * scale[where]) > 0.4 * size

    rises = sign * np.array([data[left] - data[far_left], data[right] - data[far_right]])
    shoulder = np.minimum(rises.mean(axis=0), 2 * rises.min(axis=0))
    # Three suspects in a row on one side are signal if they trail off, or if such humps are too many for chance.
    heights = np.pad(np.where(found, data - values, 0), 1)
    sides = np.array([heights[where], heights[where + 2]]) / np.where(height, height, 1)
    wide = sides.min(axis=0, initial=1) > 0.1
    humps, chance = wide & (sides.max(axis=0, initial=0) <= 1), len(data) * found.mean() ** 3 / 12
    if humps.sum() < chance + 3 * chance**0.5 + 2:
        fading = wide & (sides.max(axis=0, initial=0) > 1.1) & (sides.min(axis=0, initial=1) < 0.9)
        trails = (fading & np.isin(where + 1, where[fading])) | (rises.max(axis=0, initial=0) > 3.5 * scale[where])
        wide &= trails | (humps & (shoulder > 1.2 * scale[where]))
    peak = (shoulder > np.maximum(0.22 * size, 3.5 * scale[where])) | np.isin(following, following[wide])
    result = np.zeros(len(data), bool)
    result[where] = clears(left, far_left) & clears(right, far_right) & ~peak
    return result


def _shoulders(data: Array, where: Array) -> Array:
    """How far the two neighbours stand above the samples three away."""
    near, far = (data.take(where - reach, mode="clip") + data.take(where + reach, mode="clip") for reach in (1, 3))
    return (near - far) / 2


def _among_peaks(data: Array, values: Array, found: Array, scale: Array) -> Array:
    """Where most suspects have raised neighbours, the signal has narrow peaks: then only the barest are spikes."""
    heights = np.where(found, data - values, 0)
    sizes = np.pad(np.abs(heights), 2)
    tops = np.flatnonzero(found & (sizes[2:-2] >= sliding_window_view(sizes, 5).max(axis=1)))
    shoulders = np.sign(heights[tops]) * _shoulders(data, tops)
    raised = shoulders > np.maximum(0.1 * np.abs(heights[tops]), scale[tops])
    if 2 * raised.sum() < max(len(tops), 1):
        return np.zeros_like(found)
    spared = found.copy()
    spared[tops[(np.abs(shoulders) < 0.1 * np.abs(heights[tops])) & (np.abs(heights[tops]) > 10 * scale[tops])]] = False
    return spared
