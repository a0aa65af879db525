"""Clicks of up to about a millisecond: runs that neither the sound before nor the sound after predicts.

Prediction from the past fails from a click's first sample on, and prediction from the future up to its last. A real
attack surprises too, but it rings on: replacing its first samples does not make the rest predictable again.
"""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Spikes
from fsmooth.engine.sound.prediction import Predictor, local_scale

_ORDER, _FRAME = 32, 1024
_SURPRISE = 5.0  # Deviations of the error of prediction.
_CALM, _EXPLAINED = 3.0, 0.1
"""After a repair, the most that the errors may be: over their power before the click, and over what they were."""


def wide_clicks(y: Array, widest: int) -> Spikes:
    """`y` should have no offset."""
    order, found, values = _ORDER, np.zeros(len(y), bool), y
    for _ in range(2 if len(y) > 8 * order else 0):  # The second model is no longer misled by the clicks.
        model, data = Predictor(values, order, _FRAME), np.pad(y, order)
        errors = model.one_sided_errors(data)
        scale = local_scale(errors[0], 256) + 1e-9 * np.abs(y).max() + 1e-300
        starts, stops = _runs(np.abs(errors) > _SURPRISE * scale, widest, order)
        if not len(starts):
            break
        unknown = _covered(starts, stops, len(data))
        filled, looseness = model.interpolate(data, unknown)
        before, after = errors[0] ** 2, model.one_sided_errors(filled)[0] ** 2
        left, later = _means(after, starts, stops + order), _means(after, stops, stops + 4 * order)
        calm = np.maximum(_means(after, starts - 4 * order, starts), scale[starts] ** 2)
        surprise = _means(before, starts, stops + order)
        explained = (np.maximum(left, later) < _CALM * calm) & (left < _EXPLAINED * surprise)
        unsure = np.zeros(len(data))
        unsure[unknown] = looseness * local_scale(model.errors(filled), 256)[unknown]
        # Much of a run must be further off than its repair is unsure.
        far_off = _means(np.abs(data - filled) > 1.5 * unsure, starts, stops) > 0.4
        alone = _stand_alone(before, scale[starts] ** 2, starts, stops + order, 6 * widest)
        real = explained & far_off & alone & ~rings_on(data, filled, starts, stops)
        found = _covered(starts[real], stops[real], len(data))[order:-order]
        values = np.where(found, filled[order:-order], y)
    return Spikes(found, values)


def rings_on(data: Array, filled: Array, starts: Array, stops: Array) -> Array:
    """Whether the sound is far livelier after each run than before it, and not far below the run itself."""
    span = np.arange(_ORDER)
    before, after, own = (
        np.diff(values.take(first[:, None] + span, mode="clip")) ** 2
        for values, first in ((filled, starts - _ORDER), (filled, stops), (data, starts - 1))
    )
    return (after.mean(axis=1) > 3 * before.mean(axis=1)) & (after.max(axis=1) > 0.05 * own.max(axis=1))


def _stand_alone(surprise: Array, usual: Array, starts: Array, stops: Array, reach: int) -> Array:
    """Whether one side of each run holds little more than the `usual` surprise. A voice's pulses have their like."""
    own = _means(surprise, starts, stops) * (stops - starts)
    quieter = np.minimum(_means(surprise, starts - reach, starts), _means(surprise, stops, stops + reach))
    return (quieter - usual) * reach < 0.3 * own


def _means(values: Array, starts: Array, stops: Array) -> Array:
    sums, starts, stops = np.append(0, np.cumsum(values)), starts.clip(0, len(values) - 1), stops.clip(1, len(values))
    return (sums[stops] - sums[starts]) / np.maximum(stops - starts, 1)


def _runs(surprised: Array, widest: int, order: int) -> tuple[Array, Array]:
    """From each first surprise going forwards to the last one going backwards, if that is near; and a sample more."""
    forward, backward = (np.flatnonzero(own) for own in surprised)
    starts = forward[np.diff(forward, prepend=-2 * order) > order]
    lasts = backward.take(np.searchsorted(backward, starts + widest) - 1, mode="clip") if len(backward) else starts - 1
    keep = (
        (lasts > starts) & (lasts < starts + widest) & (starts > 2 * order) & (lasts < surprised.shape[1] - 2 * order)
    )
    return starts[keep] - 1, lasts[keep] + 2


def _covered(starts: Array, stops: Array, count: int) -> Array:
    return np.cumsum(np.bincount(starts, minlength=count + 1) - np.bincount(stops, minlength=count + 1))[:count] > 0
