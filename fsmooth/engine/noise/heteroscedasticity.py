"""Test whether the noise's level depends on the value, or changes along the record. The tests are our own.

The level is read from sixth differences, which pass only the top of the spectrum. But a signal also makes them larger
where it is busy. Its power falls with frequency, so it shows more in the middle of the spectrum than at the top, while
louder noise shows alike in both. Only that counts as a change of level.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import TINY, Array, quantile, rms, upper_median
from fsmooth.engine.noise.differences import (
    CRITICAL_Z,
    MIN_SEGMENT,
    QUIET_FRACTION,
    clipped_sigma,
    clipped_sigma_error,
    differences,
    segment_sigmas,
)
from fsmooth.engine.noise.model import VarianceFunction
from fsmooth.engine.samples import Samples

# Tuned: the orders of the differences that pass the top of the spectrum (at lag 1) and its middle (at lag 2).
_HIGH_ORDER = 6
_MIDDLE_ORDER = 4
_LOG_LEVEL_SLACK = 0.1  # Tuned: how far two estimates of log sigma may differ, beyond chance.
_MIN_LEVEL_RATIO = 1.35  # Tuned: a level that changes by less than this factor counts as constant.
_TAIL_SLACK_EXPONENT = 0.6  # Tuned: the test for heavy tails has the slack of the other tests to this power.

_ANSCOMBE_OFFSET = 3 / 8  # Cited: Anscombe (1948).
# Tuned: counts are tested in 4 to 8 groups of similar mean, each of about so many samples.
_POISSON_GROUP_SIZE = 200
_SPARSE_MEAN_COUNT = 2  # Tuned: below this mean, most differences are 0 and sigma clipping fails.
_MIN_FILTERED_RATIO = 0.5  # Tuned: a detector's own filter leaves at least this much of the standard deviation.
_MAX_STRAIGHT_FRACTION = 0.5  # Derived: in counts, a second difference is 0 at most about one time in eight.
_MIN_GROUP_TOTAL = 8  # Tuned: a group with fewer counts cannot reject the hypothesis.
_MEAN_COUNT_OFFSET = 0.1  # Tuned: keeps a local mean of 0 from dividing by 0.

# Tuned: the fit of a variance function.
_MAX_FITTED_SAMPLES = 4096
_STUDENT_DOF = 8  # Heavy tails keep a few features from making a variance function.
_MIN_LOG_ODDS = 8.0  # Against a constant level.
_CORRELATION_LENGTH = 3  # So many consecutive differences count as one.
_MIN_SIGNAL_TO_NOISE = 4  # A value can set the level only if it is so many sigmas from the origin.
_MAX_RELATIVE_CHANGE = 0.5  # A value is settled if it changes by less than this fraction within a difference.

# Tuned: the segments in which a changing level is measured.
_MIN_SEGMENTS = 5
_MAX_SEGMENTS = 32
_MAX_BURST_FRACTION = 0.2  # A louder part that is shorter than this fraction of the record is a burst of signal.


def detect_poisson(samples: Samples) -> VarianceFunction | None:
    """Detect counts: whole numbers whose variance equals their mean, both at low values and at high ones."""
    y = samples.y
    if len(y) < MIN_SEGMENT or samples.weights is not None or y.min() < 0 or (y != np.rint(y)).any():
        return None
    if _runs_in_straight_lines(y):
        return None
    high, means = _high_differences_and_means(samples)
    both_bands = np.array([high, _middle_differences(samples)])
    groups = np.array_split(np.argsort(means, kind="stable"), np.clip(len(y) // _POISSON_GROUP_SIZE, 4, 8))
    passed = [_variance_equals_mean(both_bands[:, group], means[group]) for group in groups]
    # The extreme groups tell counts from constant noise. Between them, one group in eight may fail.
    if passed[0] and passed[-1] and passed.count(False) <= len(groups) // 8 and means.sum() > MIN_SEGMENT:
        return VarianceFunction(0.0, _ANSCOMBE_OFFSET, 1, is_poisson=True)
    return None


def _runs_in_straight_lines(y: Array) -> bool:
    """Test whether the larger values mostly lie on a line with their neighbours, as those of a timer do."""
    is_straight = np.diff(y, 2)[y[1:-1] >= _SPARSE_MEAN_COUNT] == 0
    return len(is_straight) >= _MIN_GROUP_TOTAL and is_straight.mean() > _MAX_STRAIGHT_FRACTION


def _variance_equals_mean(both_bands: Array, means: Array) -> bool:
    """Test the index of dispersion. It must be 1 in one band. In the other, signal or a filter may move it."""
    total = max(float(means.sum()), 1)
    if total < _MIN_GROUP_TOTAL:
        return True
    if total < _SPARSE_MEAN_COUNT * len(means):
        ratios = np.sqrt((both_bands**2).sum(axis=1) / total)
    else:
        ratios = clipped_sigma(both_bands / np.sqrt(means + _MEAN_COUNT_OFFSET))
    slack = np.exp(_LOG_LEVEL_SLACK + CRITICAL_Z * np.hypot(clipped_sigma_error(len(means), _HIGH_ORDER), total**-0.5))
    return bool(np.abs(np.log(ratios + TINY)).min() < np.log(slack) and ratios.min() > _MIN_FILTERED_RATIO / slack)


def detect_variance_function(samples: Samples) -> VarianceFunction | None:
    """Return the likeliest variance function, if a likelihood ratio test prefers it to a constant level."""
    if len(samples) < 2 * MIN_SEGMENT:
        return None
    high, means = _high_differences_and_means(samples)
    settled = _is_settled(means, high)
    if settled.sum() < 2 * MIN_SEGMENT:
        return None
    function = _fit_variance_function(high, means, settled)
    if function is None:
        return None
    sigma = function.sigma(means[settled])
    signal_to_noise = np.abs(means[settled] - function.origin) / sigma
    if not upper_median(signal_to_noise[_loud_indices(sigma)]) > _MIN_SIGNAL_TO_NOISE:
        return None
    both_bands = np.array([high, _middle_differences(samples)])[:, settled]
    if not _is_same_noise_but_louder(both_bands, sigma, must_be_gaussian=True):
        return None
    return function


def _is_settled(means: Array, high: Array) -> Array:
    """Mask out jumps and narrow peaks, where the differences show the signal."""
    changes = np.ptp(sliding_window_view(np.pad(means, _HIGH_ORDER, mode="edge"), 2 * _HIGH_ORDER + 1), axis=1)
    heights = np.minimum(np.abs(means), means - means.min())
    return changes < np.maximum(_MAX_RELATIVE_CHANGE * heights, 3 * clipped_sigma(high))


def _fit_variance_function(high: Array, means: Array, settled: Array) -> VarianceFunction | None:
    stride = settled.sum() // _MAX_FITTED_SAMPLES + 1
    residuals = high[settled][::stride]
    values = means[settled][::stride]
    if not np.ptp(values) or not residuals.any():
        return None
    extreme = float(means.min() if means.max() > 0 else means.max())
    candidates = [
        VarianceFunction(origin, float(floor), power)
        for origin in sorted({0.0, extreme})
        for floor in _trial_floors(np.abs(values - origin))
        for power in (1, 2)
    ]
    constant = np.ones(len(residuals))
    costs, scales = _student_t_fit(
        residuals, np.array([candidate.sigma(values) for candidate in candidates] + [constant])
    )
    best = int(np.argmin(costs[:-1]))
    log_odds = (costs[-1] - costs[best]) * min(stride / _CORRELATION_LENGTH, 1)
    if not scales[best] or log_odds < _MIN_LOG_ODDS:
        return None
    return candidates[best]._replace(scale=float(scales[best]))


def _trial_floors(distances: Array) -> Array:
    """Return floors from well below the small distances from the origin, up to the largest."""
    lowest = max(quantile(distances, 0.02) / 8, 1e-60 * distances.max())
    return np.geomspace(lowest, distances.max(), 10)


def _student_t_fit(residuals: Array, sigmas: Array) -> tuple[Array, Array]:
    """For each row of `sigmas`, return the negative log likelihood under Student's t, and a robust scale factor.

    The likelihood's own scale is found by expectation-maximisation.
    """
    scores = residuals / sigmas
    robust_scales = clipped_sigma(scores)
    units = np.maximum(robust_scales, 1e-9 * np.abs(scores).max(axis=1))[:, None]
    squares = (scores / units) ** 2
    variance = np.ones((len(sigmas), 1))
    for _ in range(3):
        variance *= ((_STUDENT_DOF + 1) * squares / (_STUDENT_DOF * variance + squares)).mean(axis=1, keepdims=True)
    costs = (_STUDENT_DOF + 1) / 2 * np.log1p(squares / variance / _STUDENT_DOF) + np.log(variance) / 2
    return (costs + np.log(sigmas * units)).sum(axis=1), robust_scales


def detect_changing_level(samples: Samples) -> Array | None:
    """Return each sample's sigma up to a factor, if it changes along the record for longer than a burst."""
    segments = min(len(samples) // MIN_SEGMENT, _MAX_SEGMENTS)
    if segments < _MIN_SEGMENTS:
        return None
    excerpt = samples.excerpt(segments)
    high = differences(excerpt, _HIGH_ORDER)
    levels = segment_sigmas(high, segments)
    if not levels.min() > 0:
        return None
    log_levels = _morphological_opening(np.log(levels), round(_MAX_BURST_FRACTION * segments))
    log_levels = np.convolve(np.pad(log_levels, 1, mode="edge"), [0.25, 0.5, 0.25], "valid")

    trimmed = np.sort(log_levels)[segments // 8 : segments - segments // 8]
    error = clipped_sigma_error(len(high) / segments, _HIGH_ORDER)
    if np.ptp(trimmed) < np.log(_MIN_LEVEL_RATIO) + CRITICAL_Z * error / 2**0.5:
        return None

    def interpolated(length: int) -> Array:
        return np.exp(np.interp(np.arange(length), (np.arange(segments) + 0.5) * length / segments, log_levels))

    both_bands = np.array([high, _middle_differences(excerpt)])
    if not _is_same_noise_but_louder(both_bands, interpolated(len(high)), must_be_gaussian=False):
        return None
    return interpolated(len(samples))


def is_noise_where_loud(samples: Samples, sigma: float) -> bool:
    """Test whether the quiet segments hold no more than white noise of `sigma`, and the loud ones the same, louder."""
    high = differences(samples, _HIGH_ORDER)
    segments = len(high) // MIN_SEGMENT
    if segments < _MIN_SEGMENTS:
        return False
    both_bands = np.array([high, _middle_differences(samples)])[:, : segments * MIN_SEGMENT]
    levels = np.sqrt(clipped_sigma(both_bands.reshape(2, segments, -1)).prod(axis=0))
    if not levels.min() > 0 or quantile(levels, QUIET_FRACTION) > sigma:
        return False
    return _is_same_noise_but_louder(both_bands, levels.repeat(MIN_SEGMENT), must_be_gaussian=False)


def _morphological_opening(values: Array, width: int) -> Array:
    """Remove the rises that are narrower than `width`. A single dip is chance, so a median of 3 fills it first."""
    medians = np.sort(sliding_window_view(np.pad(values, 1, mode="edge"), 3))[:, 1]
    eroded = sliding_window_view(np.pad(medians, width - 1, mode="edge"), width).min(axis=1)
    return sliding_window_view(eroded, width).max(axis=1)


def local_means(y: Array) -> Array:
    """Return the mean of five samples, which stands for the true value in a variance function."""
    return np.convolve(np.pad(y, 2, "edge"), [0.2] * 5, "valid")


def _high_differences_and_means(samples: Samples) -> tuple[Array, Array]:
    """Return the sixth differences, and the local mean at the centre of each."""
    return differences(samples, _HIGH_ORDER), local_means(samples.y)[_HIGH_ORDER // 2 : -_HIGH_ORDER // 2]


def _middle_differences(samples: Samples) -> Array:
    """Return the fourth differences at lag 2, aligned with the sixth differences."""
    return np.pad(differences(samples, _MIDDLE_ORDER, lag=2), _MIDDLE_ORDER - _HIGH_ORDER // 2, mode="edge")


def _loud_indices(sigma: Array) -> Array:
    """Return the loudest samples that hold half of the variance, and at least a segment's worth."""
    order = np.argsort(sigma)
    cumulative = np.cumsum((sigma[order] / sigma.max()) ** 2)
    return order[min(int(np.searchsorted(cumulative, cumulative[-1] / 2)), len(order) - MIN_SEGMENT) :]


def _is_same_noise_but_louder(both_bands: Array, sigma: Array, must_be_gaussian: bool) -> bool:
    """Test whether the ratio of middle to high differences is no larger where `sigma` is high than where it is low.

    Bursts at high values would also give heavy tails there, which `must_be_gaussian` rules out.
    """
    quiet = np.flatnonzero(sigma <= upper_median(sigma))
    loud = _loud_indices(sigma)
    if rms(sigma[loud]) < _MIN_LEVEL_RATIO * rms(sigma[quiet]):
        return False
    high, middle = both_bands / sigma

    def spectral_tilt(indices: Array) -> Array:
        return clipped_sigma(middle[indices]) / max(float(clipped_sigma(high[indices])), TINY)

    error = np.hypot(clipped_sigma_error(len(loud), _MIDDLE_ORDER), clipped_sigma_error(len(loud), _HIGH_ORDER))
    slack = np.exp(_LOG_LEVEL_SLACK + CRITICAL_Z * error)
    if not spectral_tilt(loud) < slack * spectral_tilt(quiet):
        return False
    return not must_be_gaussian or bool(rms(high[loud]) < slack**_TAIL_SLACK_EXPONENT * clipped_sigma(high[quiet]))
