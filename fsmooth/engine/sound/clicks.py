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
from fsmooth.engine.sound.prediction import Predictor, local_scale
from fsmooth.engine.sound.wide_clicks import rings_on, wide_clicks

_LEFT, _TRACE = 0.3, 0.03  # The most of its surprise that a click leaves; and where the sound rises after it.
_WIDEST = 0.0012  # Seconds.


class Search(NamedTuple):
    """The model's `order` and `frame`, the `stretch` that sets a scale, and how far `apart` new suspects must be."""

    order: int
    frame: int
    stretch: int
    apart: int
    limit: Callable[[float], float]
    """The score that makes a suspect, from the share of samples that already are."""
    least_scale: Callable[[Array], float] = lambda scale: 0.0
    rounds: int = 6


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
    """The narrow clicks of a recording; with `loud`, only those that are also large beside the sound's level."""
    y = samples.y.astype(float)
    trend = samples.trend(1)[0]
    rest, search = y - trend, _IN_SOUND._replace(rounds=2) if loud else _IN_SOUND
    suspects = unpredicted(rest, running_median(rest, 3) if baseline is None else baseline - trend, search)
    model, data, inner = suspects.model, suspects.data, suspects.inner
    filled = model.interpolate(data, suspects.found)[0]
    least = max(1e-9 * np.abs(y).max(), 2.2 * rounding_step(Runs.of(y[: 2**16])))
    where = inner.start + np.flatnonzero(suspects.found[inner] & (np.abs(data - filled)[inner] > least))
    if loud:
        around = filled.take(where[:, None] + np.arange(-64, 65), mode="clip")
        where = where[(data - filled)[where] ** 2 > 2.5**2 * (around**2).mean(axis=1)]
    # An attack or the pulse of a voice rings on, so replacing a sample leaves much of its surprise. Replacing several
    # may only spread that thin.
    before, after = (model.surprise_after(own, where) for own in (data, filled))
    found = np.zeros(len(y), bool)
    several = suspects.found[where[:, None] + np.array([-2, -1, 1, 2])].any(axis=1)
    attack = (after > _LEFT * before) | (
        (several | (after > _TRACE * before)) & rings_on(data, filled, where, where + 1)
    )
    where, before = where[~attack], before[~attack]
    # What is left of a run may do no good alone.
    kept = data.copy()
    kept[where] = filled[where]
    found[where[model.surprise_after(kept, where) <= _LEFT * before] - inner.start] = True
    return Spikes(found, np.where(found, filled[inner] + trend, y))


def all_clicks(samples: Samples, baseline: Array | None = None) -> Spikes:
    """Also those of up to a millisecond. Narrow ones that leave no trace go first, lest they mislead that search."""
    narrow, y = find_clicks(samples, baseline), samples.y.astype(float)
    if len(y) < 512:
        return narrow
    mean, widest = y.mean(), max(round(_WIDEST / samples.step), 16)
    rest = narrow.repaired - mean
    errors = Predictor(rest, _IN_SOUND.order, _IN_SOUND.frame).one_sided_errors(rest)[0]
    settled = moving_mean(errors**2, 16) < 4 * local_scale(errors, 256) ** 2
    wide = wide_clicks(np.where(settled, narrow.repaired, y) - mean, widest)
    if not wide.found.any():
        return narrow
    last = find_clicks(samples.with_values(np.where(wide.found, wide.repaired + mean, y)), baseline)
    return Spikes(wide.found | last.found, last.repaired)


def unpredicted(y: Array, baseline: Array, search: Search) -> Suspects:
    """The first suspects stand out from `baseline`; later ones from the model's prediction."""
    order = min(search.order, len(y) // 6)
    inner = slice(order, order + len(y))
    found = np.pad(np.abs(y - baseline) > 4 * local_scale(np.diff(y, prepend=y[0]) / 2**0.5, search.stretch), order)
    values = np.pad(np.where(found[inner], baseline, y), order)
    for turn in range(search.rounds):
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
        if turn < search.rounds - 1:
            found[order + _peaks_above(np.abs(errors[inner]) / scale[inner], limit, search.apart)] = True
        if np.array_equal(found, previous):
            break
    # Prediction from one side can run away, so near an end a suspect must also stand out from its neighbours.
    ends = np.flatnonzero(found[inner] & (np.minimum(np.arange(len(y)), np.arange(len(y))[::-1]) < order))
    jumps = np.abs(y[ends] - [y.take(ends + side, mode="clip") for side in (-2, -1, 1, 2)]).max(axis=0, initial=0)
    found[ends + order] = jumps > 0.5 * np.abs(data - values)[ends + order]
    return Suspects(found, data, scale, model)


def _peaks_above(scores: Array, limit: float, apart: int) -> Array:
    """One fault spoils the prediction of its neighbours too, so only the highest score of each place counts."""
    high = np.flatnonzero(scores > limit)
    return high[scores[high] >= sliding_window_view(np.pad(scores, apart), 2 * apart + 1)[high].max(axis=1, initial=0)]
