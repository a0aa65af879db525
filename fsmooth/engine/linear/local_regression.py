"""Local polynomial regression on any axis, in O(N log W) operations for windows of W samples.

Each window is a union of O(log W) aligned blocks, whose lengths are powers of two, as in a segment tree.
A long block is replaced by a few Chebyshev nodes that give the same sum for every polynomial of low degree.
So the moments of a polynomial fit are exact, and those under a Gaussian are right to rounding.
"""

from collections.abc import Iterator
from math import factorial
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear.moving_windows import Windows

_RIDGE = 1e-13  # Keeps the normal equations solvable where a window has fewer samples than coefficients.
_GAUSSIAN_NODES = 32  # So many interpolate a Gaussian over six standard deviations to 1e-13.
_WINDOWS_AT_ONCE = 2**12


class LocalFit(NamedTuple):
    derivatives: Array
    """Row k holds the k-th derivative at each output."""
    leverages: Array
    """The weight that each output gives to a sample of unit weight at its own place."""


class _Blocks(NamedTuple):
    """Points that stand for blocks of samples, as [block, point]. All are relative to each block's first sample."""

    origins: Array
    levels: Array
    offsets: Array
    weights: Array
    weighted_departures: Array


def local_polynomials(
    places: Array,
    y: Array,
    weights: Array,
    windows: Windows,
    centres: Array,
    degree: int,
    sigma: float | None = None,
    first_index: int = 0,
) -> LocalFit:
    """Fit a polynomial in each window by weighted least squares, at the samples' true places.

    `centres` is the index of each output's own sample. With a `sigma`, the weights also fall as a Gaussian.
    `first_index` is the number of the first sample in its stream. Blocks are aligned to that stream, so an output
    does not depend on which others are computed with it.
    """
    here = places[centres]
    reach = np.maximum(here - places[windows.starts], places[windows.stops - 1] - here).astype(float)
    reach[reach == 0] = 1
    moments = np.zeros((2 * degree + 1, len(centres)))
    projections = np.zeros((degree + 1, len(centres)))
    node_count = _GAUSSIAN_NODES if sigma else 2 * degree + 1
    for length, outputs, starts in _tiles(windows, first_index):
        blocks, numbers = _blocks(places, y, weights, starts, length, node_count)
        for first in range(0, len(outputs), _WINDOWS_AT_ONCE):
            own = outputs[first : first + _WINDOWS_AT_ONCE]
            block = _Blocks(*(part[numbers[first : first + _WINDOWS_AT_ONCE]] for part in blocks))
            distances = block.offsets + (block.origins - here[own])[:, None]
            departures = block.weighted_departures + block.weights * (block.levels - y[centres[own]])[:, None]
            term = np.exp(-0.5 * (distances / sigma) ** 2) if sigma else np.ones(distances.shape)
            for power in range(2 * degree + 1):
                moments[power, own] += (term * block.weights).sum(axis=1)
                if power <= degree:
                    projections[power, own] += (term * departures).sum(axis=1)
                if power < 2 * degree:
                    term = term * (distances / reach[own, None])

    coefficients, inverse = _solve(moments, projections)
    derivatives = np.array([factorial(k) * coefficients[k] / reach**k for k in range(degree + 1)])
    derivatives[0] += y[centres]
    return LocalFit(derivatives, inverse[0])


def _tiles(windows: Windows, first_index: int) -> Iterator[tuple[int, Array, Array]]:
    """Cut the windows into aligned blocks. Yield a length, the windows that get such a block, and where it starts."""
    low = windows.starts + first_index
    high = windows.stops + first_index
    length = 1
    while (low < high).any():
        at_start = np.flatnonzero((low < high) & (low & length > 0))
        yield length, at_start, low[at_start] - first_index
        low[at_start] += length
        at_end = np.flatnonzero((low < high) & (high & length > 0))
        high[at_end] -= length
        yield length, at_end, high[at_end] - first_index
        length *= 2


def _blocks(
    places: Array, y: Array, weights: Array, starts: Array, length: int, node_count: int
) -> tuple[_Blocks, Array]:
    """Return the distinct blocks of this length, and the number of the one at each start."""
    is_new = np.diff(starts, prepend=-1) != 0
    indices = starts[is_new, None] + np.arange(length)
    origins = places[indices[:, 0]]
    levels = y[indices[:, 0]]
    offsets = (places[indices] - origins[:, None]).astype(float)
    masses = np.array([weights[indices], weights[indices] * (y[indices] - levels[:, None])])
    if length > node_count:
        offsets, masses = _on_chebyshev_nodes(offsets, masses, node_count)
    return _Blocks(origins, levels, offsets, *masses), np.cumsum(is_new) - 1


def _on_chebyshev_nodes(offsets: Array, masses: Array, count: int) -> tuple[Array, Array]:
    """Move each row's masses onto so many nodes, and keep their sums against the Chebyshev polynomials T_k."""
    low = offsets.min(axis=1, keepdims=True)
    half_width = (offsets.max(axis=1, keepdims=True) - low) / 2
    scaled = (offsets - low) / np.where(half_width > 0, half_width, 1) - 1
    angles = np.pi * (np.arange(count) + 0.5) / count
    at_nodes = np.zeros((*masses.shape[:-1], count))
    current = np.ones(scaled.shape)
    previous = scaled
    for k in range(count):
        at_nodes += (masses * current).sum(axis=-1, keepdims=True) * (np.cos(k * angles) * (2 if k else 1) / count)
        current, previous = 2 * scaled * current - previous, current
    return low + half_width * (1 + np.cos(angles)), at_nodes


def _solve(moments: Array, projections: Array) -> Array:
    """Solve each output's normal equations. Return the coefficients, and the first column of the inverse."""
    powers = np.arange(len(projections))
    parts = []
    for first in range(0, moments.shape[1], _WINDOWS_AT_ONCE):
        own = moments.T[first : first + _WINDOWS_AT_ONCE]
        right = projections.T[first : first + _WINDOWS_AT_ONCE]
        normal = own[:, powers[:, None] + powers] + _RIDGE * own[:, :1, None] * np.diag(powers**4)
        parts.append(np.linalg.solve(normal, np.stack([right, np.broadcast_to(powers == 0, right.shape)], axis=-1)))
    return np.concatenate(parts).transpose(2, 1, 0)
