"""Find clicks of up to about a millisecond, by forward and backward linear prediction. The tests are our own.

Forward prediction fails from a click's first sample on, and backward prediction up to its last. That gives its extent.
A real attack fails the prediction too, but replacing its first samples does not make the rest predictable.
"""

import numpy as np

from fsmooth.arrays import TINY, Array, mask_of_runs
from fsmooth.engine.autoregression.predictor import Predictor, local_mad_sigma
from fsmooth.engine.noise.model import Spikes

# Tuned: the AR model of sound, and the window in which its error is measured, in samples.
AR_ORDER = 32
AR_FRAME = 1024
SCALE_WINDOW = 256

_EDGE_Z = 5.0  # Tuned: the prediction error that marks the edge of a click, in standard deviations.
_FLOAT_ERROR = 1e-9  # Tuned: a relative error that is only rounding.
_CONTEXT = 4 * AR_ORDER  # Tuned: the samples before and after a click that show the usual error.

# Tuned: after a repair, the most that the error's power may be, relative to its usual power and to the click's.
_MAX_ERROR_OF_USUAL = 3.0
_MAX_ERROR_OF_CLICK = 0.1

# Tuned: this fraction of a run must be so many standard errors from its repair.
_MIN_DAMAGED_FRACTION = 0.4
_DAMAGE_Z = 1.5

# Tuned: on one side, within so many click widths, the excess error must be below this fraction of the click's.
_ISOLATION_WIDTHS = 6
_MAX_NEARBY_ERROR = 0.3

# Checked on `repair.py`: a click's error is so many times any that stays within so many click widths.
_MIN_LEAD = 2
_RIVAL_WIDTHS = 10
FAILURE_Z = 4
"""A smaller prediction error is chance."""

# Checked on `repair.py`: at these distances from an edge, a plateau varies by less than this fraction of it.
_PLATEAU = np.arange(3, 24)
_MAX_PLATEAU_SWING = 0.025
_MIN_EDGE_STEP = 0.25  # And the edge takes this fraction in one step.

# Tuned: sound rings on if its squared steps grow by this factor, and reach this fraction of the run's largest.
_RINGING_RISE = 3
_MIN_RINGING_FRACTION = 0.05


def find_wide_clicks(y: Array, max_width: int, threshold: float | None) -> Spikes:
    """Find and repair the clicks of zero-mean `y`. In the second pass, the clicks no longer mislead the model."""
    clicks = Spikes(np.zeros(len(y), bool), y)
    if len(y) <= 2 * _CONTEXT:
        return clicks
    data = np.pad(y, AR_ORDER)
    record = slice(AR_ORDER, -AR_ORDER)
    for _ in range(2):
        model = Predictor(clicks.repaired, AR_ORDER, AR_FRAME)
        errors = model.one_sided_errors(data)
        scale = local_mad_sigma(errors[0], SCALE_WINDOW) + _FLOAT_ERROR * np.abs(y).max() + TINY
        starts, stops = _candidate_runs(np.abs(errors) > (threshold or _EDGE_Z) * scale, max_width)
        if not len(starts):
            break
        unknown = mask_of_runs(starts, stops, len(data))
        filled, relative_error = model.interpolate(data, unknown)
        standard_error = np.zeros(len(data))
        standard_error[unknown] = relative_error * local_mad_sigma(model.errors(filled), SCALE_WINDOW)[unknown]
        power_before = errors[0] ** 2
        power_after = model.forward_errors(filled) ** 2
        usual_power = scale[starts] ** 2

        is_click = _repair_explains_error(power_before, power_after, usual_power, starts, stops)
        is_click &= _means(np.abs(data - filled) > _DAMAGE_Z * standard_error, starts, stops) > _MIN_DAMAGED_FRACTION
        is_click &= _is_isolated(power_before, usual_power, starts, stops + AR_ORDER, _ISOLATION_WIDTHS * max_width)
        is_click &= ~rings_on(data, filled, starts, stops)
        is_click &= ~are_beside_an_edge(data, (starts + stops) // 2)
        starts, stops = starts[is_click], stops[is_click]
        is_own = mask_of_runs(starts - AR_ORDER, stops + AR_ORDER, len(data))
        left = errors[0] * (~is_own & (np.abs(errors[0]) > FAILURE_Z * scale))
        own = np.array([np.abs(errors[0, start:stop]).max() for start, stop in zip(starts, stops)])
        radius = _RIVAL_WIDTHS * max_width
        near, *further = (has_no_rival(own, left, starts + shift * radius, radius, _MIN_LEAD) for shift in (0, -2, 2))
        is_click = near | np.all(further, axis=0)  # A lone rival is the start of a note, and no train of pulses.
        found = mask_of_runs(starts[is_click], stops[is_click], len(data))[record]
        clicks = Spikes(found, np.where(found, filled[record], y))
        if not found.any():
            break
    return clicks


def _repair_explains_error(before: Array, after: Array, usual: Array, starts: Array, stops: Array) -> Array:
    """Test whether each repair brings the squared prediction error from `before` back down to its usual level."""
    in_run = _means(after, starts, stops + AR_ORDER)
    following = _means(after, stops, stops + _CONTEXT)
    preceding = np.maximum(_means(after, starts - _CONTEXT, starts), usual)
    is_calm = np.maximum(in_run, following) < _MAX_ERROR_OF_USUAL * preceding
    return is_calm & (in_run < _MAX_ERROR_OF_CLICK * _means(before, starts, stops + AR_ORDER))


def has_no_rival(own: Array, errors_left: Array, places: Array, radius: int, lead: float) -> Array:
    """A voice or a distorted drum fails the prediction again and again. A click must outdo the failures that stay."""
    nearby = errors_left.take(places[:, None] + np.arange(-radius, radius + 1), mode="clip")
    return own > lead * np.abs(nearby).max(axis=1)


def are_beside_an_edge(y: Array, places: Array) -> Array:
    """The edge of a square wave fails the prediction too, but there the signal goes from one flat level to another."""
    sides = y.take(places[:, None, None] + np.outer([-1, 1], _PLATEAU), mode="clip")
    levels = np.median(sides, axis=2)
    swings = np.median(np.abs(sides - levels[..., None]), axis=2)
    heights = np.abs(levels[:, 1] - levels[:, 0])
    without_spikes = np.median(
        y.take(places[:, None, None] + np.arange(-12, 13)[:, None] + np.arange(-2, 3), mode="clip"), axis=2
    )
    is_abrupt = np.abs(np.diff(without_spikes)).max(axis=1) > _MIN_EDGE_STEP * heights
    return is_abrupt & (swings.max(axis=1) < _MAX_PLATEAU_SWING * heights)


def rings_on(data: Array, filled: Array, starts: Array, stops: Array) -> Array:
    """Test whether the sound is far livelier after each run than before it, and not far below the run itself."""

    def squared_steps(values: Array, first: Array) -> Array:
        return np.diff(values.take(first[:, None] + np.arange(AR_ORDER), mode="clip")) ** 2

    before = squared_steps(filled, starts - AR_ORDER)
    after = squared_steps(filled, stops)
    during = squared_steps(data, starts - 1)
    rises = after.mean(axis=1) > _RINGING_RISE * before.mean(axis=1)
    return rises & (after.max(axis=1) > _MIN_RINGING_FRACTION * during.max(axis=1))


def _is_isolated(power: Array, usual: Array, starts: Array, stops: Array, radius: int) -> Array:
    """Test whether one side of each run has little more than the usual error. The pulses of a voice come in trains."""
    run_energy = _means(power, starts, stops) * (stops - starts)
    quieter_side = np.minimum(_means(power, starts - radius, starts), _means(power, stops, stops + radius))
    return (quieter_side - usual) * radius < _MAX_NEARBY_ERROR * run_energy


def _means(values: Array, starts: Array, stops: Array) -> Array:
    """Return the mean of each slice."""
    sums = np.append(0, np.cumsum(values))
    starts = starts.clip(0, len(values) - 1)
    stops = stops.clip(1, len(values))
    return (sums[stops] - sums[starts]) / np.maximum(stops - starts, 1)


def _candidate_runs(has_failed: Array, max_width: int) -> tuple[Array, Array]:
    """Return the runs from a first forward failure to the last backward failure near it, with a sample to spare."""
    forward = np.flatnonzero(has_failed[0])
    backward = np.flatnonzero(has_failed[1])
    if not len(backward):
        return backward, backward
    firsts = forward[np.diff(forward, prepend=-2 * AR_ORDER) > AR_ORDER]
    lasts = backward.take(np.searchsorted(backward, firsts + max_width) - 1, mode="clip")
    is_narrow = (lasts > firsts) & (lasts < firsts + max_width)
    is_inside = (firsts > 2 * AR_ORDER) & (lasts < has_failed.shape[1] - 2 * AR_ORDER)
    keep = is_narrow & is_inside
    return firsts[keep] - 1, lasts[keep] + 2
