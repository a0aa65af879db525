"""Test whether a column of confidences or uncertainties predicts a signal's errors. The tests are our own.

Errors show in the second differences of the signal. A jump is one that is far larger than those of the trusted
samples. A column is believed only if its poor values go with jumps, or with larger second differences.
"""

import numpy as np

from fsmooth.arrays import TINY, Array, mask_of_runs, quantile, true_runs, upper_median
from fsmooth.engine.noise.differences import differences
from fsmooth.engine.samples import Samples

_MIN_TRUSTED = 24
_JUMP_FACTOR = 3  # Tuned: times the 95th percentile of the trusted second differences. That is six sigmas.
_MIN_JUMPS = 2
_MIN_RATE_RATIO = 10  # Tuned: jumps must be so many times as frequent among poor samples as among trusted ones.
_CONFIDENCE_LEVELS = (0.9, 0.6, 0.3)  # Tuned: as fractions of the upper quartile of the confidences.
_JUMP_MARGIN = 3  # Tuned: so many poor samples before a run's first jump, and after its last, are replaced too.
_POOR_UNCERTAINTY = 2  # Tuned: as a multiple of the lower quartile of the uncertainties.
_MIN_SPREAD_RATIO = 1.5  # Tuned: poor samples must scatter so many times as much as trusted ones.
_MAX_VALUE_CORRELATION = 0.8  # Tuned: above this, the uncertainty is just a function of the value.


def unreliable_samples(samples: Samples, confidence: Array) -> Array:
    """Return a mask of the samples to replace. It is empty if low confidence does not go with jumps."""
    unreliable = np.zeros(len(samples), bool)
    if len(samples) < _MIN_TRUSTED:
        return unreliable
    bends = np.abs(differences(samples, 2))
    lowest = np.minimum.reduce([confidence[:-2], confidence[1:-1], confidence[2:]])
    levels = quantile(confidence, 0.75) * np.array(_CONFIDENCE_LEVELS)
    trusted = lowest >= levels[0]
    if trusted.sum() < _MIN_TRUSTED:
        return unreliable
    is_jump = _jumps(bends, trusted)
    for level, next_level in zip(levels, [*levels[1:], -np.inf]):
        if _has_more_jumps(is_jump, (next_level <= lowest) & (lowest < level), trusted):
            return _between_jumps(confidence < level, np.pad(is_jump, 1))
    return unreliable


def uncertainty_predicts_error(samples: Samples, sigma: Array) -> bool:
    """An uncertainty that only follows the value is not needed, since the noise model finds that by itself."""
    if len(samples) < _MIN_TRUSTED or not np.ptp(samples.y):
        return False
    bends = np.abs(differences(samples, 2))
    limit = _POOR_UNCERTAINTY * quantile(sigma, 0.25)
    poor = np.maximum.reduce([sigma[:-2], sigma[1:-1], sigma[2:]]) > limit
    if (~poor).sum() < _MIN_TRUSTED or not poor.any():
        return False
    ranks = np.argsort(np.argsort([sigma, np.abs(samples.y)]))
    if np.asarray(np.corrcoef(ranks))[0, 1] > _MAX_VALUE_CORRELATION:
        return False
    is_wider = upper_median(bends[poor]) > _MIN_SPREAD_RATIO * upper_median(bends[~poor])
    return bool(is_wider and poor.sum() >= _MIN_TRUSTED) or _has_more_jumps(_jumps(bends, ~poor), poor, ~poor)


def _jumps(bends: Array, trusted: Array) -> Array:
    return bends > _JUMP_FACTOR * quantile(bends[trusted], 0.95) + TINY


def _has_more_jumps(is_jump: Array, poor: Array, trusted: Array) -> bool:
    count = is_jump[poor].sum()
    trusted_rate = (is_jump[trusted].sum() + 1) / trusted.sum()
    return bool(count >= _MIN_JUMPS and count > _MIN_RATE_RATIO * trusted_rate * poor.sum())


def _between_jumps(is_poor: Array, is_jump: Array) -> Array:
    """In each run of poor samples, mask those from its first jump to its last.

    The others join the trusted samples smoothly, and so are kept. An end of the record counts as a jump.
    """
    starts, stops = true_runs(is_poor)
    jumps = np.flatnonzero(is_jump)
    first = np.searchsorted(jumps, starts - 1)
    last = np.searchsorted(jumps, stops, side="right") - 1
    has_jump = first <= last
    starts, stops, first, last = (values[has_jump] for values in (starts, stops, first, last))
    masked_starts = np.where(starts == 0, 0, np.maximum(jumps[first] - _JUMP_MARGIN, starts))
    masked_stops = np.where(stops == len(is_poor), stops, np.minimum(jumps[last] + _JUMP_MARGIN + 1, stops))
    return mask_of_runs(masked_starts, masked_stops, len(is_poor))
