"""Difference-based estimates of the noise's standard deviation (as in Gasser, Sroka and Jennen-Steinmetz, 1986).

A difference of a few samples cancels a smooth signal, and sees between features that would fill a spectral window.
Noise is everywhere, so no segment can be quieter than the noise alone. That gives an upper bound on any estimate.
"""

from math import comb
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import MEDIAN_CHI_SQUARE, Array, mad_sigma, quantile, rms
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.stft import spread_frames

CRITICAL_Z = 2.6  # Derived: a unit Gaussian exceeds this about once in 200 times.
MIN_SEGMENT = 48  # Tuned: the fewest differences that give a useful estimate.
_MAX_SEGMENTS = 256  # Tuned: a limit on the work.
LEVEL_SLACK = 1.12  # Tuned: the level of real noise is constant to about this factor.
_CAP_SLACK = 1.03  # Tuned: the factor by which a spectral estimate may exceed a difference-based one.

QUIET_FRACTION = 0.15  # Tuned: the quantile of the segments that counts as quiet.
_QUIET_Z = 1.04  # Derived: 15% of a unit Gaussian lies below minus this.
_QUANTILE_ERROR_FACTOR = 1.8  # Tuned: that quantile's standard error, divided by a mean's.

_CLIP = 2.2  # Tuned: sigma clipping drops the values beyond so many standard deviations.
_CLIPPED_RMS = 0.9163  # Derived: the rms of the unit Gaussian values within 2.2.
_CLIPPED_VARIANCE = 0.9  # Tuned: n times the relative variance of the clipped estimate. Without clipping it is 0.5.

# Tuned: the treatment of series that are shorter than a segment.
_MIN_SAMPLES_TO_CLIP = 12
_SHORT_SERIES_ERROR = 0.5
_SHORT_SERIES_CLIP = 3
_FOURTH_ORDER_MARGIN = 1.15

# Tuned: in a series of up to so many samples, cycles of up to so many are tried, if the series holds so many of them.
_MAX_SEASONAL_SAMPLES = 160
_MAX_SEASONAL_LAG = 12
_MIN_CYCLES = 3


class SigmaEstimate(NamedTuple):
    """A standard deviation, and its relative standard error."""

    value: float
    error: float

    @property
    def upper_bound(self) -> float:
        return self.value * LEVEL_SLACK * float(np.exp(CRITICAL_Z * self.error))

    def cap(self, sigma: float) -> float:
        """Return the more precise estimate `sigma`, unless it is significantly above this one."""
        if sigma <= self.value * (_CAP_SLACK + CRITICAL_Z * self.error):
            return sigma
        return self.value * (1 + self.error)  # This one was chosen for being low.


def differences(samples: Samples, order: int, lag: int = 1) -> Array:
    """Return divided differences at the true times. In white noise, each is as noisy as a sample of mean weight."""
    y = samples.y.astype(float, copy=False)
    if samples.is_regular:
        for _ in range(order):
            y = y[lag:] - y[:-lag]
        return y / comb(2 * order, order) ** 0.5

    def taps(values: Array) -> Array:
        return sliding_window_view(values, order * lag + 1).T[::lag]

    positions = taps(samples.positions)
    positions = (positions - positions[0]) / (positions[-1] - positions[0])
    variances = taps(1 / samples.relative_weights)
    values = taps(y)
    stencils = np.array(
        [1 / np.prod(np.delete(positions[tap] - positions, tap, axis=0), axis=0) for tap in range(order + 1)]
    )
    return (stencils * (values - values[0])).sum(axis=0) / np.sqrt((stencils**2 * variances).sum(axis=0))


def clipped_sigma(values: Array) -> Array:
    """Return the sigma-clipped standard deviation of zero-mean values along the last axis. It starts from the MAD."""
    squares = values * values
    middle = values.shape[-1] // 2
    variance = np.partition(squares, middle, axis=-1)[..., middle] / MEDIAN_CHI_SQUARE
    for _ in range(2):
        inside = squares <= _CLIP**2 * variance[..., None]
        variance = (squares * inside).sum(axis=-1) / inside.sum(axis=-1) / _CLIPPED_RMS**2
    return np.sqrt(variance)


def clipped_sigma_error(count: float, order: int) -> float:
    """Return the relative standard error of `clipped_sigma` on so many overlapping differences of white noise."""
    summed_squared_correlations = comb(4 * order, 2 * order) / comb(2 * order, order) ** 2
    return float(np.sqrt(_CLIPPED_VARIANCE * summed_squared_correlations / count))


def segment_sigmas(values: Array, count: int) -> Array:
    """Return the sigma-clipped standard deviation in each of `count` equal segments."""
    _, segments = spread_frames(values, len(values) // count, count)
    return clipped_sigma(segments)


def quiet_sigma(values: Array, order: int, lag: int = 1) -> SigmaEstimate:
    """Estimate sigma from the quiet segments of these differences, and correct the bias of choosing quiet ones."""
    segments = int(np.clip(len(values) // (MIN_SEGMENT * lag), 1, _MAX_SEGMENTS))
    error = clipped_sigma_error(len(values) // segments / lag, order)
    if segments < 1 / QUIET_FRACTION:
        return SigmaEstimate(float(clipped_sigma(values)), error / segments**0.5)
    quiet = quantile(segment_sigmas(values, segments), QUIET_FRACTION) * np.exp(_QUIET_Z * error)
    return SigmaEstimate(float(min(quiet, clipped_sigma(values))), _QUANTILE_ERROR_FACTOR * error / segments**0.5)


def max_white_sigma(samples: Samples) -> SigmaEstimate:
    """Return the most white noise that differences of several orders allow.

    Low orders are least disturbed by jumps, and high orders by curvature.
    A short series has too coarse a spectrum to show the noise between the harmonics of a cycle, such as the quarters
    of a year. So there, the differences across a whole cycle count too.
    """
    estimate = _sigma_of_neighbours(samples)
    if len(samples) <= _MAX_SEASONAL_SAMPLES:
        seasonal = _seasonal_sigma(samples.y.astype(float))
        if seasonal.upper_bound < estimate.value:
            return seasonal
    return estimate


def _seasonal_sigma(y: Array) -> SigmaEstimate:
    """Return the least standard deviation of y[t] - y[t - L] over the lags L, divided by the root of 2."""
    lags = range(2, min(len(y) // _MIN_CYCLES, _MAX_SEASONAL_LAG) + 1)
    estimates = [SigmaEstimate(float(np.std(y[lag:] - y[:-lag])) / 2**0.5, (len(y) - lag) ** -0.5) for lag in lags]
    return min(estimates, key=lambda estimate: estimate.upper_bound, default=SigmaEstimate(np.inf, 0.0))


def _sigma_of_neighbours(samples: Samples) -> SigmaEstimate:
    if len(samples) < MIN_SEGMENT:
        return _short_series_sigma(samples)
    if samples.is_regular:
        # The spectral estimate sees past curvature here, so low orders are enough.
        # An anti-aliasing filter lowers the differences at lag 1, so those get some slack.
        at_lag1 = [quiet_sigma(differences(samples, order, 1), order) for order in (1, 2)]
        at_lag2 = [quiet_sigma(differences(samples, order, 2), order) for order in (1, 2)]
        estimates = at_lag2 + [SigmaEstimate(LEVEL_SLACK * value, error) for value, error in at_lag1]
    else:
        estimates = [quiet_sigma(differences(samples, order), order) for order in (1, 2, 4)]
    return min(estimates, key=lambda estimate: estimate.upper_bound)


def _short_series_sigma(samples: Samples) -> SigmaEstimate:
    if len(samples) <= 3:
        return SigmaEstimate(0.0, _SHORT_SERIES_ERROR)
    if len(samples) < _MIN_SAMPLES_TO_CLIP:
        return SigmaEstimate(rms(differences(samples, 2)), _SHORT_SERIES_ERROR)

    def rms_without_outliers(order: int) -> float:
        values = differences(samples, order)
        return rms(values[np.abs(values) <= _SHORT_SERIES_CLIP * mad_sigma(values)])

    sigma = min(rms_without_outliers(2), _FOURTH_ORDER_MARGIN * rms_without_outliers(4))
    return SigmaEstimate(sigma, clipped_sigma_error(len(samples), 2))
