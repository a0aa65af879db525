"""Runs of equal values, which show readings that were quantised, repeated or saturated. The tests are our own."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, upper_median

MIN_OUTLIER_STEPS = 2.2  # Tuned: an outlier must be higher than so many quantisation steps.

_MIN_RUNS = 12  # Tuned: fewer steps than this are features, whatever they look like.
_MIN_LEVELS = 12  # Tuned: a staircase through fewer levels may be the signal itself.
_MAX_RELATIVE_STEP = 0.02  # Tuned: a step below this fraction of the reading is taken for its resolution.
_DECIMAL_TOLERANCE = 1e-3  # Derived: well above what single precision does to the logarithm of a step.
_MIN_MEAN_RUN = 1.25  # Tuned: with shorter runs, the noise is well above the quantisation step.
_SINGLE_STEP = 1.25  # Tuned: a change below this multiple of the smallest goes to a neighbouring level.
# Tuned: a reading flickers if this fraction of its changes, and at least so many, are undone on the next sample.
_MIN_FLICKER_FRACTION = 0.1
_MIN_FLICKERS = 3
_MIN_PASSING_FRACTION = 0.6  # Tuned: without dither, more than this fraction of levels are passed through.
_MIN_REGULAR_FRACTION = 0.8  # Tuned: the fraction of runs that must agree on a hold length.
_MAX_COUNTED_RUNS = 4096  # Tuned: a limit on the work of counting levels.


class Runs(NamedTuple):
    """The run-length encoding of a series."""

    starts: Array
    lengths: Array
    values: Array

    @classmethod
    def of(cls, y: Array) -> "Runs":
        starts = np.flatnonzero(np.append(True, y[1:] != y[:-1]))
        return cls(starts, np.diff(starts, append=len(y)), y[starts])


def quantisation_step(runs: Runs) -> float:
    """Return the resolution of the readings, in their units, or 0 if quantisation does not show.

    The readings must dwell on levels. They must also flicker between neighbouring levels, or climb through many.
    A signal that switches between states does neither. Nor do events that rise from a resting level.
    """
    if len(runs.starts) <= _MIN_RUNS or runs.lengths.mean() < _MIN_MEAN_RUN:
        return 0.0
    changes = np.diff(runs.values)
    smallest = float(np.abs(changes).min())
    is_single = np.abs(changes) < _SINGLE_STEP * smallest
    is_flicker = is_single[1:] & is_single[:-1] & (changes[1:] * changes[:-1] < 0) & (runs.lengths[1:-1] == 1)
    min_flickers = max(_MIN_FLICKER_FRACTION * len(changes), _MIN_FLICKERS)
    flickers = is_flicker.sum() >= min_flickers and not _is_at_rest(runs).any()
    climbs = is_single.mean() > 0.5 and np.ptp(runs.values) >= (_MIN_LEVELS - 1) * smallest
    if flickers or climbs or (is_single.all() and _is_rounded_wave(runs, smallest)):
        return float(np.abs(changes[is_single]).mean())
    return 0.0


def _is_at_rest(runs: Runs) -> Array:
    """Return a mask of the runs on a resting level: the least or greatest value, if most samples have it.

    Noise would leave such a level in both directions. What leaves it in one is an event, such as a shower or a payment.
    """
    for extreme in (runs.values.min(), runs.values.max()):
        is_extreme = runs.values == extreme
        if runs.lengths[is_extreme].sum() > runs.lengths[~is_extreme].sum():
            return is_extreme
    return np.zeros(len(runs.values), bool)


def _is_rounded_wave(runs: Runs, step: float) -> bool:
    """Test whether a staircase through few levels is a smooth signal that was rounded.

    Its step must look like a resolution: the last decimal place, or a small fraction of the reading.
    It must also pass through most levels, and stay on them for different times, as a programmed staircase does not.
    """
    decimals = -np.log10(step)
    is_last_decimal = round(decimals) > 0 and abs(decimals - round(decimals)) < _DECIMAL_TOLERANCE
    is_fine = is_last_decimal or step < _MAX_RELATIVE_STEP * float(np.abs(runs.values).min())
    return is_fine and dwell_time(runs) > 1 and not _is_regular(runs.lengths[1:-1]).all()


def dwell_time(runs: Runs) -> float:
    """Return the median number of samples on a level that the reading passes through, or 1 if noise dithers it."""
    changes = np.diff(runs.values)
    is_passed_through = changes[1:] * changes[:-1] > 0
    if is_passed_through.mean() > _MIN_PASSING_FRACTION:
        return upper_median(runs.lengths[1:-1][is_passed_through])
    return 1.0


def hold_length(runs: Runs) -> float:
    """Detect a zero-order hold, where nearly all runs have one length to within a sample. Return that length, or 1."""
    lengths = runs.lengths[1:-1]
    if len(lengths) < 2 * _MIN_RUNS or np.mean(lengths > 1) < _MIN_REGULAR_FRACTION:
        return 1.0
    if len(set(runs.values[:_MAX_COUNTED_RUNS].tolist())) < _MIN_LEVELS:
        return 1.0
    is_regular = _is_regular(lengths)
    if is_regular.mean() > _MIN_REGULAR_FRACTION:
        return float(lengths[is_regular].mean())
    return 1.0


def _is_regular(lengths: Array) -> Array:
    """Return a mask of the runs that have the typical length, to within a sample."""
    return np.abs(lengths - upper_median(lengths)) <= 1


def noise_free_samples(runs: Runs) -> Array | None:
    """Return a mask of the runs at zero or at an extreme that are over twice as long as any run elsewhere.

    A series that only switches between a resting level and one other value has no noise at all.
    """
    if runs.lengths.max() <= 2:
        return None
    is_at_rest = _is_at_rest(runs)
    if is_at_rest.any() and not is_at_rest.all() and not np.ptp(runs.values[~is_at_rest]):
        return np.ones(runs.lengths.sum(), bool)
    on_rail = np.isin(runs.values, [0, runs.values.min(), runs.values.max()])
    longest_elsewhere = int(runs.lengths[~on_rail].max(initial=1))
    is_noise_free = on_rail & (runs.lengths > 2 * longest_elsewhere)
    if not is_noise_free.any():
        return None
    return np.repeat(is_noise_free, runs.lengths)
