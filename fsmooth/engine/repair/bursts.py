"""Find bursts in a series: runs that it jumps into and back out of. The tests are our own.

A peak has shoulders, a step does not come back, and the pulses of a switched load reach a level that it also holds.
"""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, mad_sigma, moving_median
from fsmooth.engine.autoregression.predictor import local_mad_sigma
from fsmooth.engine.noise.outliers import MAX_SHOULDER

# Checked on `repair.py`.
_DEFAULT_WIDTH = 10
_DEFAULT_THRESHOLD = 4.5  # In standard deviations of a step from sample to sample.
_SCALE_WINDOW = 96
_MIN_RELATIVE_HEIGHT = 0.02  # Without noise, a jump must be this fraction of the range.
_MAX_MISMATCH = 0.4  # How far the levels before and after may differ, as a fraction of the lower edge.
_MIN_EDGE = 0.2  # The lower edge, as a fraction of the top.
_NOISE_Z = 2.5
_SAME_HEIGHT = 0.15
_EDGES_TRIED = 10  # A pulse ends at one of so many edges after its first.
_WIDEST_PULSE = 8  # In multiples of the widest burst.


class Bursts(NamedTuple):
    found: Array
    kept: Array
    """A mask of the pulses that are too wide, or that are as high as those."""


def find_bursts(y: Array, max_width: int | None, threshold: float | None) -> Bursts:
    """If `max_width` is given, every pulse that narrow is a burst."""
    width = max_width or _DEFAULT_WIDTH
    found, kept = np.zeros((2, len(y)), bool)
    if len(y) < 3 * _DEFAULT_WIDTH:
        return Bursts(found, kept)
    steps = np.diff(y)
    steps -= moving_median(steps, _DEFAULT_WIDTH)
    level = np.append(0, np.cumsum(steps))
    floor = mad_sigma(steps) / 2 or _MIN_RELATIVE_HEIGHT * np.ptp(y) / _DEFAULT_THRESHOLD
    resolution = np.diff(np.unique(y)).min(initial=np.ptp(y))
    scale = np.maximum(local_mad_sigma(steps, _SCALE_WINDOW), max(floor, resolution / 2, 1e-9 * np.ptp(y)) + TINY)
    edges = np.flatnonzero(np.abs(steps) > (threshold or _DEFAULT_THRESHOLD) * scale)
    pulses = _pulses(level, scale, edges, min(_WIDEST_PULSE * width, max(width, 4 * _SCALE_WINDOW)))

    is_kept = np.array([len(pulse.heights) > width for pulse in pulses], bool)
    if max_width is None and is_kept.sum() > 1:
        heights = np.array([np.median(pulse.heights) for pulse in pulses])
        held = np.sort(heights[is_kept])
        low, high = np.sort([heights * (1 - _SAME_HEIGHT), heights * (1 + _SAME_HEIGHT)], axis=0)
        is_kept |= np.searchsorted(held, high) - np.searchsorted(held, low) > 1
    for (start, heights), stays in zip(pulses, is_kept):
        span = slice(start, start + len(heights))
        kept[span] = stays
        found[span] = (np.abs(heights) > _NOISE_Z * scale[start]) & ~stays
    return Bursts(found, kept)


class _Pulse(NamedTuple):
    start: int
    heights: Array


def _pulses(level: Array, scale: Array, edges: Array, widest: int) -> list[_Pulse]:
    """Pair each edge with the first later one at which the series is back. Edge i lies after sample i."""
    pulses: list[_Pulse] = []
    last = -1
    for index, first in enumerate(edges.tolist()):
        if first <= last or not 2 < first < len(level) - 5:
            continue
        for end in edges[index + 1 : index + 1 + _EDGES_TRIED].tolist():
            if end - first > widest or end > len(level) - 4:
                break
            heights = _heights_of_pulse(level[first - 2 : end + 4], scale[first])
            if heights is not None:
                pulses.append(_Pulse(first + 1, heights))
                last = end
                break
    return pulses


def _heights_of_pulse(level: Array, scale: float) -> Array | None:
    """Return the heights above the straight line that bridges it, if it is one. It has three samples on each side."""
    before, after = level[2], level[-3]
    heights = level[3:-3] - np.linspace(before, after, len(level) - 4)[1:-1]
    edges = np.abs(heights[[0, -1]])
    if abs(after - before) > _MAX_MISMATCH * edges.min() or edges.min() < _MIN_EDGE * np.abs(heights).max():
        return None
    # A neighbour that lies beyond the two next to it is a shoulder, or is itself a fault.
    rises = np.array([before - level[:2], after - level[-2:]]) * np.sign(heights[[0, -1], None])
    limits = np.maximum(MAX_SHOULDER * edges, _NOISE_Z * scale)
    has_shoulders = (rises.min(axis=1) > limits / 2).all() or (rises.min(axis=1) > 2 * limits).any()
    if len(heights) > 2 and np.ptp(np.sign(heights)) == 0 and heights[0]:
        # The parabola through the logarithms of the three outermost heights gives the shoulder of a Gaussian peak.
        first, second, third = np.abs([heights[:3], heights[:-4:-1]]).T
        has_shoulders |= ((first / second) ** 3 * third < rises.mean(axis=1) + _NOISE_Z * scale).all()
    is_between_faults = (rises.max(axis=1) < -_MAX_MISMATCH * edges).any()
    return None if has_shoulders or is_between_faults else heights
