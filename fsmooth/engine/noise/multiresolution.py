"""Test whether a fit's residual looks like the estimated noise, in windows of every length.

This follows the multiresolution criterion of Davies and Kovac (2001), and adds a test of the power.
Let r be the residual in standard deviations of the noise, and m the number of independent samples in a window.
The window fails if either of these holds:

    mean(r)² > slack z² / m
    mean(r²) > slack (1 - 2/(9m) + z sqrt(2/(9m)))³

The second limit is the chi-square quantile of Wilson and Hilferty (1931). z has a Bonferroni correction for the
length of the series. Where a window fails, signal was removed with the noise.
"""

from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples

FALSE_ALARM_RATE = 0.002  # Tuned: the nominal rate for a whole series.
_POWER_SLACK = 1.4  # Tuned: the level is an estimate, and real noise is not quite stationary.

# Tuned: a residual below these fractions is the rounding error of a fit.
_ROUNDING_OF_RANGE = 1e-7
_ROUNDING_OF_MAGNITUDE = 1e-13
_MAX_SCORE = 1e6  # Derived: sums of squares must stay within single precision.


class ResidualExcess(NamedTuple):
    """Where a residual holds more than noise, and how much."""

    signal_fraction: Array
    """For each sample, the fraction of its residual that is not noise."""
    worst_index: int
    """The centre of the window that fails by the most."""
    rms_ratio: float
    """The residual's rms in that window, divided by the noise's."""


def find_residual_excess(
    samples: Samples, fitted: Array, noise: Noise, tolerance: float = 1.0
) -> ResidualExcess | None:
    """Return None if the residual passes. `tolerance` is a further factor by which its power may exceed the limits."""
    scores = _standardised_residual(samples, fitted, noise)
    count = len(scores)
    slack = _POWER_SLACK * tolerance
    z = NormalDist().inv_cdf(1 - FALSE_ALARM_RATE / count)
    correlation_length = max(noise.peak_psd / noise.sigma**2, 1) if noise.sigma**2 else 1

    signal_fraction = np.zeros(count)
    failures = []
    for hop, length, sums, squares in _dyadic_windows(scores):
        independent = np.maximum(length / correlation_length, 1)
        power_limit = (1 - 2 / (9 * independent) + z * np.sqrt(2 / (9 * independent))) ** 3
        power_excess = squares / (slack * power_limit * length)
        mean_excess = sums**2 * (independent / (slack * (z * length) ** 2))
        excess = np.maximum(power_excess, mean_excess)
        worst = int(np.argmax(excess))
        if excess[worst] > 1:
            centres = hop * np.arange(1, len(excess) + 1) - 0.5
            fractions = np.interp(np.arange(count), centres, 1 - 1 / np.maximum(excess, 1))
            signal_fraction = np.maximum(signal_fraction, fractions)
            centre = min(hop * (worst + 1), count - 1)
            failures.append((float(excess[worst]), centre, float(squares[worst] / length) ** 0.5))
    if not failures:
        return None
    _, worst_index, rms_ratio = max(failures)
    return ResidualExcess(signal_fraction, worst_index, rms_ratio)


def _standardised_residual(samples: Samples, fitted: Array, noise: Noise) -> Array:
    """Return the residual in standard deviations of its noise. A spike was meant to be removed, so it scores 0."""
    sigma = noise.sigma * (1.0 if noise.relative_sigma is None else noise.relative_sigma)
    if samples.weights is not None:
        sigma = sigma / np.sqrt(samples.relative_weights)
    low = float(samples.y.min())
    high = float(samples.y.max())
    rounding = _ROUNDING_OF_RANGE * (high - low) + _ROUNDING_OF_MAGNITUDE * max(high, -low) + TINY
    scores = (samples.y - fitted) / np.maximum(sigma, rounding)
    if noise.spikes is not None:
        scores[noise.spikes.found] = 0
    return scores.clip(-_MAX_SCORE, _MAX_SCORE, out=scores).astype(np.float32)


def _dyadic_windows(scores: Array) -> Iterator[tuple[int, int, Array, Array]]:
    """For the lengths 4, 8, 16, ..., yield the hop, the length, and the sums and sums of squares of the windows."""
    hop = 1
    blocks = np.array([scores, scores * scores])
    while blocks.shape[1] > 2:
        if blocks.shape[1] % 2:
            blocks = np.hstack([blocks, np.zeros((2, 1), blocks.dtype)])
        blocks = blocks[:, ::2] + blocks[:, 1::2]
        hop *= 2
        sums, squares = blocks[:, :-1] + blocks[:, 1:]
        yield hop, min(2 * hop, len(scores)), sums, squares
