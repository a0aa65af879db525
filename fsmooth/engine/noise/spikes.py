"""Decide whether isolated outliers are spikes, which are faults, or real events. The rules are our own.

One outlier may be a shower, a heartbeat or a spectral line. So only the pattern of all of them counts as evidence.
"""

from statistics import NormalDist

import numpy as np

from fsmooth.arrays import TINY, Array, mad_sigma, moving_median, upper_median
from fsmooth.engine.autoregression.predictor import local_mad_sigma
from fsmooth.engine.noise.differences import CRITICAL_Z
from fsmooth.engine.noise.model import Spikes
from fsmooth.engine.noise.outliers import (
    COMMON_FRACTION,
    MAX_SHOULDER,
    MIN_CLEARANCE,
    MIN_HEIGHT_IN_STEPS,
    IsolatedOutliers,
)
from fsmooth.engine.samples import Samples

_STEP_WINDOW = 32  # Tuned: the samples over which the typical step is measured.
_MIN_STEP_OF_HEIGHT = 1e-9  # Tuned: keeps a step of 0 from dividing by 0.

# Tuned: the imbalance |sum heights| / sum |heights| that is allowed beyond chance, and the most in all.
_IMBALANCE_SLACK = 0.2
_MAX_IMBALANCE = 0.65

# Tuned: outliers are periodic if so many intervals vary by less than this fraction. At random times it is about 1.
_MIN_PERIODIC_INTERVALS = 4
_MAX_PERIODIC_VARIATION = 0.15

# Tuned: the tests for clustering.
_MAX_BINS = 32
_DISPERSION_CONFIDENCE = 0.9995
_RANGE_FALSE_ALARM_RATE = 0.002

# Tuned: the least height, in sigmas, that spikes are assumed to have, and the least odds that are held against one.
_MIN_SPIKE_HEIGHT = 4
_MIN_ODDS_AGAINST_SPIKE = 90

_MAX_SPIKE_FRACTION = 0.15  # Tuned: outliers in more of the samples than this are the way that the signal behaves.
_MIN_SPIKES_FOR_ENDS = 10  # Tuned: so many spikes inside the record show that an outlier at its end is one too.

# Tuned: an outlier is a brief visit to a state if it ends within so many typical steps of a value that the series
# holds, and if the series makes lasting jumps of its height, to within this factor. This fraction of them must be.
_STATE_TOLERANCE = 3
_JUMP_FACTOR = 1.25
_MIN_VISIT_FRACTION = 0.8
_STATE_RADIUS = 2  # Tuned: a jump lasts if it survives a moving median of this radius.
_MIN_RESTING_FRACTION = 0.95  # Tuned: a record of events has one exact value for this fraction of its moving median.


def may_be_spikes(outliers: IsolatedOutliers) -> Array:
    """Return a mask of the runs that can be faults. A run at an end has neighbours on one side only, and is kept.

    The exception is a record that is riddled with spikes of both signs.
    """
    is_inside = (outliers.starts > 0) & (outliers.stops < len(outliers.spikes.found))
    if is_inside.sum() >= _MIN_SPIKES_FOR_ENDS and _signs_are_balanced(outliers.heights[is_inside]):
        return np.ones_like(is_inside)
    return is_inside


def are_patterned(outliers: IsolatedOutliers) -> bool:
    """Test whether the outliers show a pattern that faults do not: frequent, periodic, clustered, or states.

    Outliers are also the signal if the record rests on one value between them.
    """
    found = outliers.spikes.found
    if found.mean() > _MAX_SPIKE_FRACTION or _visit_states(outliers) or _is_record_of_events(outliers):
        return True
    return _are_periodic(outliers.starts) or _are_clustered(outliers.starts, len(found))


def are_spikes(outliers: IsolatedOutliers) -> bool:
    """Spikes strike at random times. They either go both ways, or are rare and unlike all else in the record."""
    count = len(outliers.starts)
    y = outliers.spikes.repaired
    if not count or are_patterned(outliers):
        return False
    steps = local_mad_sigma(np.diff(y, prepend=y[0]), _STEP_WINDOW)
    sizes = np.abs(outliers.heights)
    height_in_steps = upper_median(sizes / (steps[outliers.starts] + _MIN_STEP_OF_HEIGHT * sizes))
    if _signs_are_balanced(outliers.heights):
        return count > outliers.feature_count and height_in_steps > MIN_HEIGHT_IN_STEPS

    are_rare = count <= max(COMMON_FRACTION * len(y), 2) and not outliers.feature_count and outliers.widths.max() == 1
    # If the record holds nothing else, the outliers are the signal. But glitches are common on its first and last rows.
    has_other_signal = upper_median(steps) < y.std()
    are_at_ends = np.isin(outliers.starts, [0, len(y) - 1]).all()
    return bool(are_rare and height_in_steps > 2 * MIN_HEIGHT_IN_STEPS and (has_other_signal or are_at_ends))


def with_hidden_spikes(outliers: IsolatedOutliers) -> Spikes:
    """Where spikes are common, add the samples of similar height that were hidden beside a step or on a peak."""
    found, y = outliers.spikes
    if found.mean() < COMMON_FRACTION:
        return outliers.spikes
    medians = moving_median(y, 1)
    heights = y - medians
    rises = np.diff(np.pad(y, 2, mode="edge"))
    shoulders = np.sign(heights) * np.array([rises[:-3], -rises[3:]])
    is_high = np.abs(heights) > MIN_CLEARANCE * upper_median(np.abs(outliers.heights))
    hidden = is_high & (shoulders.min(axis=0) < MAX_SHOULDER * np.abs(heights))
    return Spikes(found | hidden, np.where(hidden, medians, y))


def recheck_spikes(samples: Samples, fitted: Array, found: Array, sigma: float) -> Spikes:
    """Find the spikes again, as the samples that are far from a good fit.

    With p the fraction of spikes and h their height in sigmas, a spike is likelier than Gaussian noise beyond about
    sqrt(2 log(h (1 - p) / p)) sigmas.
    """
    scores = np.abs((samples.y - fitted) * np.sqrt(samples.relative_weights) / sigma)
    fraction = found.mean()
    height = max(upper_median(scores[found]), _MIN_SPIKE_HEIGHT)
    threshold = np.sqrt(2 * np.log((1 - fraction) / fraction * height + _MIN_ODDS_AGAINST_SPIKE))
    if fraction > COMMON_FRACTION:
        found = found | (scores > MIN_CLEARANCE / 2 * height)
    spikes = found & (scores > threshold)
    return Spikes(spikes, np.where(spikes, fitted, samples.y))


def _is_record_of_events(outliers: IsolatedOutliers) -> bool:
    """Test whether the record leaves one exact value only briefly, as a column of payments does.

    Outliers on the first and last rows alone do not count, since glitches are common there.
    """
    y = outliers.y
    if np.isin(outliers.starts, [0, len(y) - 1]).all():
        return False
    is_at_rest = moving_median(y, _STATE_RADIUS) == upper_median(y)
    return bool(is_at_rest.mean() > _MIN_RESTING_FRACTION)


def _visit_states(outliers: IsolatedOutliers) -> bool:
    """Test whether the outliers are brief visits to levels at which the series also stays, as a switch makes."""
    held = outliers.y[~outliers.spikes.found]
    if len(held) <= 2 * _STATE_RADIUS:
        return False
    jumps = np.sort(np.abs(np.diff(moving_median(held, _STATE_RADIUS))))
    reached = outliers.y[outliers.starts]
    sizes = np.abs(reached - outliers.y[np.maximum(outliers.starts - 1, 0)])
    has_like_jump = np.searchsorted(jumps, sizes * _JUMP_FACTOR, "right") > np.searchsorted(jumps, sizes / _JUMP_FACTOR)

    tolerance = _STATE_TOLERANCE * mad_sigma(np.diff(held))
    held = np.sort(held)
    is_held = np.searchsorted(held, reached + tolerance, "right") > np.searchsorted(held, reached - tolerance)
    return bool(np.mean(has_like_jump & is_held) >= _MIN_VISIT_FRACTION)


def _signs_are_balanced(heights: Array) -> bool:
    """Apply a sign test that is weighted by height. There must be at least two outliers of each sign."""
    total = np.abs(heights).sum() + TINY
    limit = min(_IMBALANCE_SLACK + CRITICAL_Z * np.linalg.norm(heights) / total, _MAX_IMBALANCE)
    has_both_signs = min((heights > 0).sum(), (heights < 0).sum()) >= 2
    return has_both_signs and abs(heights.sum()) / total < limit


def _are_periodic(starts: Array) -> bool:
    intervals = np.diff(starts)
    if len(intervals) < _MIN_PERIODIC_INTERVALS:
        return False
    period = upper_median(intervals)
    max_variation = _MAX_PERIODIC_VARIATION * period
    if max_variation <= 1:  # Intervals are whole samples, so short ones are often equal by chance.
        return False
    return mad_sigma(intervals - period) < max_variation


def _are_clustered(starts: Array, length: int) -> bool:
    """Test the times against a Poisson process: by their index of dispersion, and if they are few, by their range."""
    count = len(starts)
    range_probability = count * (np.ptp(starts) / length) ** (count - 1)
    if count > 2 and range_probability < _RANGE_FALSE_ALARM_RATE:
        return True
    bins = int(np.clip(count // 2, 2, _MAX_BINS))
    histogram = np.bincount(starts * bins // length, minlength=bins)
    dispersion = histogram.var(ddof=1) / histogram.mean()
    standard_error = (2 / (9 * (bins - 1))) ** 0.5  # Of the cube root (Wilson and Hilferty, 1931).
    return dispersion ** (1 / 3) > 1 + NormalDist().inv_cdf(_DISPERSION_CONFIDENCE) * standard_error
