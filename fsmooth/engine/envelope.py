"""The upper envelope of a series with frequent, brief dips, as clouds make in a vegetation index.

A spline is fitted again and again, with less weight each time on the samples far below it. The noise is measured on
the samples above it, as in asymmetrically reweighted penalised least squares (arPLS; Baek, Park, Ahn and Choo, 2015).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, mad_sigma, moving_median, quantile, true_runs
from fsmooth.engine.gridding import reml_lambda
from fsmooth.engine.linear.banded_spline import BandedSpline
from fsmooth.engine.samples import Samples

_MIN_SAMPLES = 40
_TAIL = 0.08  # Tuned: the quantile of the departures from a moving median that is compared on each side.
_MIN_ASYMMETRY = 1.8  # Tuned: the lower tail must reach so many times as far as the upper.
_MIN_SIGN_Z = 2.5  # Tuned: the sign test of the large departures.
_MIN_DEPTH = 0.1  # Tuned: as a fraction of the signal's range.
_MAX_MEAN_WIDTH = 3  # Tuned: in samples. Wider dips are peaks of a spectrum, or part of the signal.
_MIN_INTERVAL_SPREAD = 0.35  # Tuned: dips at steadier intervals than this, such as weekends, are a cycle.
_MIN_PERIOD = 6  # In steps.
_HALF_WEIGHT_DEPTH = 2.5  # Tuned: in standard deviations of the noise.
_MIN_WEIGHT = 1e-6
_ROUNDS = 20


class Envelope(NamedTuple):
    values: Array
    is_dip: Array


def upper_envelope(samples: Samples, period: float, order: int = 2) -> Envelope:
    """The spline's gain is one half at `period`, in steps."""
    lambda_ = (period / 2 / np.pi) ** (2 * order)
    weights = np.ones(len(samples))
    for _ in range(_ROUNDS):
        weighted = replace(samples, weights=weights * samples.relative_weights)
        values = BandedSpline(weighted, order, lambda_ * weights.mean()).smooth(samples.y)
        residual = samples.y - values
        depth = -residual.clip(max=0) / (_HALF_WEIGHT_DEPTH * mad_sigma(residual[residual >= 0]) + TINY)
        weights = np.maximum(1 / (1 + np.minimum(depth, 1 / _MIN_WEIGHT) ** 6), _MIN_WEIGHT)
    return Envelope(values, weights < 0.5)


def envelope_period(samples: Samples) -> float | None:
    """If the series has frequent, brief dips at random times, return a period for its envelope, in steps."""
    samples = samples.excerpt()
    if len(samples) < _MIN_SAMPLES:
        return None
    medians = moving_median(samples.y, 1)
    departures = samples.y - medians
    depth = -quantile(departures, _TAIL)
    if not depth > max(_MIN_ASYMMETRY * quantile(departures, 1 - _TAIL), _MIN_DEPTH * float(np.ptp(medians))) > 0:
        return None
    falls = np.count_nonzero(departures < -depth / 2)
    rises = np.count_nonzero(departures > depth / 2)
    if falls - rises < _MIN_SIGN_Z * (falls + rises) ** 0.5:
        return None
    is_dip = upper_envelope(samples, 2 * _MIN_PERIOD).is_dip
    starts, stops = true_runs(is_dip)
    intervals = np.diff(starts)
    if len(intervals) < 2 or np.mean(stops - starts) > _MAX_MEAN_WIDTH:
        return None
    if intervals.std() < _MIN_INTERVAL_SPREAD * intervals.mean():
        return None
    return max(2 * np.pi * reml_lambda(samples.select(~is_dip)) ** 0.25, _MIN_PERIOD)
