"""Choose the samples at which a piecewise fit may have a change point. Trying them all would cost too much."""

import numpy as np

from fsmooth.arrays import Array

# Tuned: the regular grid has so many intervals, and one more for every so many samples, up to a limit.
_GRID_INTERVALS = 160
_SAMPLES_PER_EXTRA_INTERVAL = 2000
_MAX_EXTRA_INTERVALS = 400

# Tuned: the edges. They are sought at scales up to 2^11, above a threshold in standard deviations that is higher
# in a long series. One is kept for every so many samples, within limits.
_MAX_SCALE_EXPONENT = 11
_EDGE_Z = 2.5
_LONG_SERIES_EDGE_Z = 4.0
_LONG_SERIES = 2**15
_SAMPLES_PER_EDGE = 30
_EDGE_COUNT_LIMITS = (80, 800)

# Tuned: the second pass spreads so many cuts by probability, and so many evenly. It keeps the cuts above the first
# probability, and adds every sample within a radius of those above the second.
_WEIGHTED_CUTS = 300
_EVEN_CUTS = 80
_POSSIBLE = 0.03
_PROBABLE = 0.3
_PROBABLE_RADIUS = 3


def initial_cuts(y: Array) -> Array:
    """Return a regular grid, and the edges that Haar wavelets find in `y`, which has unit noise."""
    count = len(y)
    edges = _edges_by_strength(y)[: int(np.clip(count // _SAMPLES_PER_EDGE, *_EDGE_COUNT_LIMITS))]
    intervals = _GRID_INTERVALS + min(count // _SAMPLES_PER_EXTRA_INTERVAL, _MAX_EXTRA_INTERVALS)
    grid = np.linspace(0, count, min(count, intervals) + 1).astype(int)
    return _sorted_union([grid, edges, edges - 1, edges + 1], count)


def _edges_by_strength(y: Array) -> Array:
    threshold = _LONG_SERIES_EDGE_Z if len(y) > _LONG_SERIES else _EDGE_Z
    sums = np.concatenate([[0], np.cumsum(y)])
    edges = [np.zeros(0, int)]
    strengths = [np.zeros(0)]
    for scale in (2 ** np.arange(0, min(np.log2(len(y) / 4), _MAX_SCALE_EXPONENT), 2)).astype(int):
        haar = sums[2 * scale :] - 2 * sums[scale:-scale] + sums[: -2 * scale]
        # The mean of the two neighbouring coefficients is subtracted, so that a slope is no edge.
        padded = np.pad(haar, 2 * scale, mode="edge")
        scores = np.abs(haar - (padded[: -4 * scale] + padded[4 * scale :]) / 2) / (3 * scale) ** 0.5
        blocks = scores[: len(scores) // (2 * scale) * 2 * scale].reshape(-1, 2 * scale)
        maxima = blocks.argmax(axis=1) + 2 * scale * np.arange(len(blocks))
        maxima = maxima[scores[maxima] > threshold]
        edges.append(maxima + scale)
        strengths.append(scores[maxima])
    return np.concatenate(edges)[np.argsort(-np.concatenate(strengths), kind="stable")]


def refined_cuts(cuts: Array, cut_probabilities: Array) -> Array:
    """Return cuts that are dense where the first pass found change points, and sparse elsewhere."""
    count = cuts[-1]
    probabilities = np.concatenate([[0], cut_probabilities[1:], [0]])
    interval_weights = np.sqrt(probabilities[:-1] + probabilities[1:])
    weighted = np.minimum(interval_weights / max(interval_weights.sum(), 1) * _WEIGHTED_CUTS, np.diff(cuts))
    cumulative = np.concatenate([[0], np.cumsum(weighted + np.diff(cuts) / count * _EVEN_CUTS)])
    spread = np.rint(np.interp(np.arange(0, cumulative[-1]), cumulative, cuts)).astype(int)
    possible = cuts[probabilities > _POSSIBLE]
    near_probable = cuts[probabilities > _PROBABLE][:, None] + np.arange(-_PROBABLE_RADIUS, _PROBABLE_RADIUS + 1)
    return _sorted_union([cuts[[0, -1]], spread, possible, near_probable.ravel()], count)


def _sorted_union(indices: list[Array], highest: int) -> Array:
    return np.flatnonzero(np.bincount(np.concatenate(indices).clip(0, highest)))
