"""The forward-backward algorithm over all ways to cut a record into segments.

Arrays are indexed [first cut, number of intervals - 1], where an interval lies between two neighbouring cuts.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array

_BLOCK = 10  # Tuned for speed: the cuts that are advanced at once.

# Tuned: exponents are clipped here, as subnormal numbers are slow.
_MIN_LOG_PROBABILITY = -40
_MIN_LOG_TERM = -50


def segment_probabilities(log_weights: Array) -> Array:
    """Return each segment's posterior probability. A segmentation's weight is the product of its segments' weights."""
    count, width = log_weights.shape
    first_cuts = np.arange(count)[:, None] - np.arange(width)
    by_last_interval = log_weights[first_cuts, np.arange(width)][:, ::-1]
    forward, backward = _log_path_sums(np.stack([by_last_interval, log_weights[::-1, ::-1]]))
    before = forward[width - 1 : -1]
    after = sliding_window_view(backward[-2::-1], width)
    return np.exp((before[:, None] + log_weights + after - forward[-1]).clip(_MIN_LOG_PROBABILITY, 0))


def _log_path_sums(log_weights: Array) -> Array:
    """Return the log weight of all the ways to reach each cut. `width - 1` unreachable cuts are put before the first.

    `log_weights` is [direction, last interval, first cut], with the shortest segment last. The cuts are taken in
    blocks. A path enters a block by one segment from an earlier cut, and the ways on from there are summed beforehand.
    """
    _, count, width = log_weights.shape
    size = min(_BLOCK, width)
    blocks = np.pad(log_weights, ((0, 0), (0, -count % size), (0, 0))).reshape(2, -1, size, width)
    within = np.tile(np.where(np.eye(size), 0, -np.inf), (*blocks.shape[:2], 1, 1))  # [direction, block, to, from]
    for to in range(1, size):
        within[:, :, to, :to] = np.logaddexp.reduce(within[:, :, :to, :to] + blocks[:, :, to, -to:, None], axis=2)

    totals = np.full((2, blocks.shape[1] * size + width), -np.inf)
    totals[:, width - 1] = 0
    earlier = sliding_window_view(totals, width, axis=1)
    for block, first in enumerate(range(0, count, size)):
        terms = earlier[:, first : first + size] + blocks[:, block]
        largest = terms.max(axis=2)
        terms -= largest[..., None]
        np.maximum(terms, _MIN_LOG_TERM, out=terms)
        entering = largest + np.log(np.exp(terms, out=terms).sum(axis=2))
        reached = np.logaddexp.reduce(within[:, block] + entering[:, None], axis=2)
        totals[:, first + width : first + width + size] = reached
    return totals[:, : count + width]
