"""Correlate series octave by octave.

Any two trends or random walks correlate by chance. So series are compared by their details: the second differences of
the means of blocks of 1, 2, 4, ... samples. The details are clipped, so that a few large values decide nothing.
A correlation r is judged by Fisher's z = atanh(r) sqrt(n - 3), where n counts only the independent details.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import MAD_TO_SIGMA, TINY, Array

_MIN_DETAILS = 12  # Tuned: an octave with fewer details says nothing.
_MAX_DETAILS = 4096  # Tuned: a limit on the work for one octave.
_MAX_BLOCK = 1024  # Tuned: no noise model reaches further.
_CLIP = 3.0  # Tuned: details are clipped at so many standard deviations.
_MIN_SCALE_OF_MEAN = 0.1  # Tuned: where most details are zero, their scale is this fraction of their mean size.

# Tuned: two series are related if one octave has this correlation, with this z value.
_MIN_CORRELATION = 0.35
_MIN_Z = 5.0
_MAX_CORRELATION = 1 - 1e-12

# Tuned: they are also related if their means in so many bins, less a straight line, have this correlation.
_SHAPE_BINS = 32
_MIN_SHAPE_CORRELATION = 0.9
_MIN_SHAPE_OF_RANGE = 1e-6  # Derived: less is what rounding leaves of a straight line.


class Octave(NamedTuple):
    """The details of one block length. The matrices have a row and a column for each series."""

    block: int
    sigmas: Array
    """The robust standard deviation of each series's details."""
    correlations: Array
    independent_counts: Array


def octaves_of(matrix: Array) -> list[Octave]:
    """`matrix` has a series in each row, with NaN where it has no sample."""
    return [_correlate(block, np.diff(means, 2)) for block, means in _block_means(matrix)]


def are_correlated(octaves: list[Octave], count: int) -> Array:
    """Return the matrix of the pairs among `count` series that vary together in some octave."""
    links = np.zeros((count, count), bool)
    for octave in octaves:
        strength = np.minimum(np.abs(octave.correlations), _MAX_CORRELATION)
        z = np.arctanh(strength) * np.sqrt(np.maximum(octave.independent_counts - 3, 0))
        links |= (strength > _MIN_CORRELATION) & (z > _MIN_Z)
    return links


def have_same_shape(matrix: Array) -> Array:
    """Return the matrix of the pairs that follow one slow curve. Such a curve has too few details to be tested."""
    length = matrix.shape[1]
    bins = min(length, _SHAPE_BINS)
    if bins < _MIN_DETAILS:
        return np.zeros((len(matrix), len(matrix)), bool)
    starts = np.arange(bins) * length // bins
    is_known = np.isfinite(matrix)
    counts = np.add.reduceat(is_known, starts, axis=1, dtype=float)
    means = np.add.reduceat(np.where(is_known, matrix, 0), starts, axis=1) / np.maximum(counts, 1)

    centres = (starts + np.append(starts[1:], length)) / 2
    shapes = np.zeros_like(means)
    for shape, own_means, has_mean in zip(shapes, means, counts > 0):
        if has_mean.sum() >= max(bins / 2, _MIN_DETAILS):
            shape[has_mean] = _unit_shape(centres[has_mean], own_means[has_mean])
    return np.abs(shapes @ shapes.T) > _MIN_SHAPE_CORRELATION


def _unit_shape(x: Array, values: Array) -> Array:
    """Return the values less their least-squares line, scaled to unit length."""
    x = x - x.mean()
    values = (values - values.mean()) / (np.ptp(values) + TINY)
    shape = values - x * (x @ values) / (x @ x)
    length = np.linalg.norm(shape)
    if length < _MIN_SHAPE_OF_RANGE:
        return np.zeros(len(x))
    return shape / length


def _block_means(matrix: Array) -> Iterator[tuple[int, Array]]:
    """Yield each block length, and the means of such blocks. A block without samples has the mean NaN."""
    counts = np.isfinite(matrix).astype(np.float32)
    sums = np.where(counts > 0, matrix, 0)
    block = 1
    while sums.shape[1] >= _MIN_DETAILS + 2 and block <= _MAX_BLOCK:
        yield block, sums / np.where(counts > 0, counts, np.nan)
        even = sums.shape[1] // 2 * 2
        sums = sums[:, 0:even:2] + sums[:, 1:even:2]
        counts = counts[:, 0:even:2] + counts[:, 1:even:2]
        block *= 2


def _correlate(block: int, details: Array) -> Octave:
    """Correlate each pair over the details that both have.

    Two things lower the count of independent details. With lag-1 autocorrelations a and b, the variance of r grows by
    (1 + ab) / (1 - ab) (Bartlett, 1935). It also grows if both series are loud at the same times.
    """
    stride = -(-details.shape[1] // _MAX_DETAILS)
    following = details[:, 1::stride]
    details = details[:, :-1:stride]
    is_known = np.isfinite(details).astype(float)
    centres, sigmas = _centres_and_sigmas(details)

    def standardised(values: Array) -> Array:
        limits = _CLIP * sigmas[:, None]
        return np.nan_to_num(values - centres[:, None]).clip(-limits, limits) / sigmas[:, None]

    scores = standardised(details)
    squares = scores**2
    counts = is_known @ is_known.T
    energies = squares @ is_known.T
    energy_products = energies * energies.T + TINY
    correlations = scores @ scores.T / np.sqrt(energy_products)

    lag1 = (scores * standardised(following)).sum(axis=1) / (squares.sum(axis=1) + TINY)
    persistence = np.outer(lag1, lag1).clip(0, _MAX_CORRELATION)
    shared_loudness = counts * (squares @ squares.T) / energy_products / (1 + 2 * correlations**2)
    independent_counts = counts * (1 - persistence) / (1 + persistence) / np.maximum(shared_loudness, 1)
    return Octave(block, sigmas, correlations, np.where(counts >= _MIN_DETAILS, independent_counts, 0))


def _centres_and_sigmas(details: Array) -> tuple[Array, Array]:
    """Return each row's median and its MAD scale, ignoring NaN."""
    counts = np.isfinite(details).sum(axis=1)

    def medians(values: Array) -> Array:
        return np.nan_to_num(np.sort(values, axis=1)[np.arange(len(values)), counts // 2])  # NaN sorts last.

    centres = medians(details)
    sizes = np.abs(details - centres[:, None])
    sigmas = MAD_TO_SIGMA * medians(sizes)
    mean_sizes = np.nansum(sizes, axis=1) / np.maximum(counts, 1)
    return centres, np.where(sigmas > 0, sigmas, _MIN_SCALE_OF_MEAN * mean_sizes) + TINY
