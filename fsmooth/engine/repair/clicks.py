"""Find and repair the clicks in a recording.

An AR model proposes the suspects and interpolates them, so no bandwidth is lost. An attack or the pulse of a voice is
also unpredictable, but it rings on: replacing its first sample leaves much of the prediction error.
That test is our own.
"""

import numpy as np

from fsmooth.arrays import Array, energy, mask_of_runs, moving_mean, moving_median, true_runs
from fsmooth.engine.autoregression.predictor import Predictor, local_mad_sigma
from fsmooth.engine.autoregression.suspects import SearchSettings, Suspects, find_suspects
from fsmooth.engine.noise.model import Spikes
from fsmooth.engine.noise.runs import MIN_OUTLIER_STEPS, Runs, quantisation_step
from fsmooth.engine.repair.damage import NO_LIMITS, Limits
from fsmooth.engine.repair.wide_clicks import (
    AR_FRAME,
    AR_ORDER,
    FAILURE_Z,
    SCALE_WINDOW,
    are_beside_an_edge,
    find_wide_clicks,
    has_no_rival,
    rings_on,
)
from fsmooth.engine.samples import Samples

_CLICK_Z = 6.0  # Tuned: a suspect's prediction error, in standard deviations.
_SEARCH = SearchSettings(AR_ORDER, AR_FRAME, scale_window=128, min_separation=8, threshold=lambda fraction: _CLICK_Z)

# Tuned: keep a repair only if it cuts the AR prediction error to 30%, or to 3% before an attack.
# Where several samples before an attack are replaced, next to nothing may remain.
_MAX_REMAINING_ERROR = 0.3
_MAX_REMAINING_ERROR_BEFORE_ATTACK = 0.03
_MAX_REMAINING_ERROR_IN_RUN = 1e-5

# Tuned: a loud click is so many times the rms of the sound within so many samples.
_LOUD_RATIO = 2.5
_LOUD_RADIUS = 64

_MIN_LEAD = 3  # Checked on `repair.py`: a click's height over any prediction error that stays within that radius.

_FLOAT_ERROR = 1e-9  # Tuned: a relative change that is only rounding.
_QUANTISATION_SAMPLES = 2**16  # Tuned: the samples from which the quantisation step is read.

# Tuned: the widest click that is sought, and the least that this may be in samples.
_MAX_CLICK_SECONDS = 0.0012
_MIN_WIDTH_LIMIT = 16
_MIN_SAMPLES_FOR_WIDE_CLICKS = 512  # Tuned: a shorter record cannot train the model.

# Tuned: a repair leaves no trace if the error's power within this radius is below this multiple of the usual.
_TRACE_RADIUS = 16
_MAX_TRACE_POWER = 4
_MIN_GAIN_OF_WIDE_REPAIR = 3  # Tuned: rewriting more samples always lowers the error somewhat.


def find_narrow_clicks(
    samples: Samples, baseline: Array | None = None, loud_only: bool = False, threshold: float | None = None
) -> Spikes:
    """Find clicks of a few samples. With `loud_only`, they must also be large beside the level of the sound."""
    y = samples.y.astype(float)
    trend = samples.trend(1)[0]
    detrended = y - trend
    baseline = moving_median(detrended, 3) if baseline is None else baseline - trend
    search = _SEARCH._replace(threshold=lambda fraction: threshold) if threshold else _SEARCH
    suspects = find_suspects(detrended, baseline, search._replace(rounds=2) if loud_only else search)
    record = suspects.record
    filled = suspects.model.interpolate(suspects.data, suspects.found).values
    heights = suspects.data - filled

    step = quantisation_step(Runs.of(y[:_QUANTISATION_SAMPLES]))
    min_height = max(_FLOAT_ERROR * np.abs(y).max(), MIN_OUTLIER_STEPS * step)
    indices = record.start + np.flatnonzero(suspects.found[record] & (np.abs(heights)[record] > min_height))
    if loud_only:
        surroundings = filled.take(indices[:, None] + np.arange(-_LOUD_RADIUS, _LOUD_RADIUS + 1), mode="clip")
        indices = indices[heights[indices] ** 2 > _LOUD_RATIO**2 * (surroundings**2).mean(axis=1)]

    found = np.zeros(len(y), bool)
    found[_without_attacks(suspects, filled, indices) - record.start] = True
    return Spikes(found, np.where(found, filled[record] + trend, y))


def _without_attacks(suspects: Suspects, filled: Array, indices: Array) -> Array:
    """Return the indices whose repair removes most of the prediction error."""
    model = suspects.model
    before = model.error_energy_after(suspects.data, indices)
    after = model.error_energy_after(filled, indices)
    # Replacing several samples of an attack may only spread its error thin.
    is_in_run = suspects.found[indices[:, None] + np.array([-2, -1, 1, 2])].any(axis=1)
    is_doubtful = after > np.where(is_in_run, _MAX_REMAINING_ERROR_IN_RUN, _MAX_REMAINING_ERROR_BEFORE_ATTACK) * before
    is_attack = after > _MAX_REMAINING_ERROR * before
    is_attack |= is_doubtful & rings_on(suspects.data, filled, indices, indices + 1)
    is_attack |= are_beside_an_edge(suspects.data, indices)
    indices = indices[~is_attack]
    before = before[~is_attack]

    # What is left of a run may do no good alone, so the test is repeated with only these repairs.
    repaired = suspects.data.copy()
    repaired[indices] = filled[indices]
    indices = indices[model.error_energy_after(repaired, indices) <= _MAX_REMAINING_ERROR * before]
    heights = np.abs(suspects.data - filled)[indices]
    left = model.errors(filled)
    left *= np.abs(left) > FAILURE_Z * suspects.scale
    return indices[has_no_rival(heights, left, indices, _LOUD_RADIUS, _MIN_LEAD)]


def find_all_clicks(samples: Samples, baseline: Array | None = None, limits: Limits = NO_LIMITS) -> Spikes:
    """Find clicks of up to a millisecond too. Narrow ones that leave no trace go first, as they would mislead that."""
    narrow = find_narrow_clicks(samples, baseline, threshold=limits.threshold)
    y = samples.y.astype(float)
    if len(y) < _MIN_SAMPLES_FOR_WIDE_CLICKS:
        return narrow
    mean = y.mean()
    centred = narrow.repaired - mean
    errors = Predictor(centred, AR_ORDER, AR_FRAME).forward_errors(centred)
    left_no_trace = (
        moving_mean(errors**2, _TRACE_RADIUS) < _MAX_TRACE_POWER * local_mad_sigma(errors, SCALE_WINDOW) ** 2
    )
    max_width = limits.max_width or max(round(_MAX_CLICK_SECONDS / samples.step), _MIN_WIDTH_LIMIT)
    wide = find_wide_clicks(np.where(left_no_trace, narrow.repaired, y) - mean, max_width, limits.threshold)
    if not wide.found.any():
        return narrow
    is_wide = _where_wide_repair_is_needed(wide, errors)
    if not is_wide.any():
        return narrow
    without_wide = samples.with_values(np.where(is_wide, wide.repaired + mean, y))
    narrow = find_narrow_clicks(without_wide, baseline, threshold=limits.threshold)
    return Spikes(is_wide | narrow.found, narrow.repaired)


def _where_wide_repair_is_needed(wide: Spikes, narrow_errors: Array) -> Array:
    """Return the wide runs whose repair leaves far less prediction error than that of their narrow clicks alone.

    Two narrow clicks close together look like the ends of a wide one, but the samples between them are good.
    """
    wide_errors = Predictor(wide.repaired, AR_ORDER, AR_FRAME).forward_errors(wide.repaired)
    starts, stops = true_runs(wide.found)
    is_needed = np.array(
        [
            energy(narrow_errors[start : stop + AR_ORDER])
            > _MIN_GAIN_OF_WIDE_REPAIR * energy(wide_errors[start : stop + AR_ORDER])
            for start, stop in zip(starts, stops)
        ]
    )
    return mask_of_runs(starts[is_needed], stops[is_needed], len(narrow_errors))
