"""Find the samples that their neighbours do not predict, and work out what they hide.

Each stretch of the signal gets an autoregressive model. Suspects are replaced together by the values that the model
finds likeliest, so no bandwidth is lost, and the model is fitted again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array, moving_mean, running_median
from fsmooth.engine.noise.model import Spikes
from fsmooth.engine.noise.readings import Runs, rounding_step
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.prediction import Predictor

_ROUNDS = 6


class Search(NamedTuple):
    """The model's `order` and `frame`, the `stretch` that sets a scale, and how far `apart` new suspects must be."""

    order: int
    frame: int
    stretch: int
    apart: int
    limit: Callable[[float], float]
    """The score that makes a suspect, from the share of samples that already are."""
    least_scale: Callable[[Array], float] = lambda scale: 0.0


class Suspects(NamedTuple):
    """Arrays reach `model.order` samples past both ends. `scale` is the local error of prediction."""

    found: Array
    data: Array
    scale: Array
    model: Predictor

    @property
    def inner(self) -> slice:
        return slice(self.model.order, len(self.data) - self.model.order)


_IN_SOUND = Search(32, 1024, 128, 8, lambda share: 6.0)


def find_clicks(samples: Samples, baseline: Array | None = None, loud: bool = False) -> Spikes:
    """The clicks of a recording; with `loud`, only those that are also large beside the sound's level."""
    y = samples.y.astype(float)
    trend = samples.trend(1)[0]
    rest = y - trend
    suspects = unpredicted(rest, running_median(rest, 3) if baseline is None else baseline - trend, _IN_SOUND)
    values = suspects.model.interpolate(suspects.data, suspects.found)[0][suspects.inner]
    least = max(1e-9 * np.abs(y).max(), 2.2 * rounding_step(Runs.of(y[: 2**16])))
    found = suspects.found[suspects.inner] & (np.abs(rest - values) > least)
    if loud:
        found &= np.abs(rest - values) > 2.5 * np.sqrt(moving_mean(values**2, 64).clip(0))
    return Spikes(found, np.where(found, values + trend, y))


def unpredicted(y: Array, baseline: Array, search: Search) -> Suspects:
    """The first suspects stand out from `baseline`; later ones from the model's prediction."""
    order = min(search.order, len(y) // 6)
    inner = slice(order, order + len(y))
    found = np.pad(np.abs(y - baseline) > 4 * local_scale(np.diff(y, prepend=y[0]) / 2**0.5, search.stretch), order)
    values = np.pad(np.where(found[inner], baseline, y), order)
    for turn in range(_ROUNDS):
        model = Predictor(values[inner], order, search.frame)
        data = model.extend(values[inner], found[inner])
        data[inner] = y
        values, looseness = model.interpolate(data, found)
        errors = model.errors(values)
        scale = np.pad(local_scale(errors[inner], search.stretch), order, mode="edge")
        scale = np.maximum(scale, max(1e-10 * np.abs(y).max(), search.least_scale(scale)) + 1e-300)
        limit = search.limit(found.mean())
        doubt = np.pad(np.ones(len(y) - 4), order + 2, constant_values=model.end_penalty)
        previous, found = found, found.copy()
        found[previous] = np.abs(data - values)[previous] > limit * (scale * doubt)[previous] * looseness
        if turn < _ROUNDS - 1:
            found[order + _peaks_above(np.abs(errors[inner]) / scale[inner], limit, search.apart)] = True
        if np.array_equal(found, previous):
            break
    # Prediction from one side can run away, so near an end a suspect must also stand out from its neighbours.
    ends = np.flatnonzero(found[inner] & (np.minimum(np.arange(len(y)), np.arange(len(y))[::-1]) < order))
    jumps = np.abs(y[ends] - [y.take(ends + side, mode="clip") for side in (-2, -1, 1, 2)]).max(axis=0, initial=0)
    found[ends + order] = jumps > 0.5 * np.abs(data - values)[ends + order]
    return Suspects(found, data, scale, model)


def local_scale(errors: Array, stretch: int) -> Array:
    """A robust standard deviation near each sample, erring high next to a louder stretch."""
    stretch = min(stretch, len(errors))
    hop = max(stretch // 2, 1)
    levels = 1.4826 * np.sort(sliding_window_view(np.abs(errors), stretch)[::hop])[:, stretch // 2]
    levels = np.pad(levels, (1, 2), mode="edge")
    return np.repeat(np.maximum(levels[:-1], levels[1:]), hop).take(np.arange(len(errors)), mode="clip")


def _peaks_above(scores: Array, limit: float, apart: int) -> Array:
    """One fault spoils the prediction of its neighbours too, so only the highest score of each place counts."""
    high = np.flatnonzero(scores > limit)
    return high[scores[high] >= sliding_window_view(np.pad(scores, apart), 2 * apart + 1)[high].max(axis=1, initial=0)]
