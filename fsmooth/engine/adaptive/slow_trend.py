"""A slow trend as a Gaussian process, averaged over smoothness, length and size by their evidence.

With a dozen degrees of freedom, any single choice of strength is a gamble; averaging is not. The process is fitted
to the means of at most 96 stretches, so its cost does not grow with the record.
"""

from collections.abc import Iterator

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Noise

_BINS = 96
_NODES = 768


def fit_slow(y: Array, noise: Noise) -> tuple[Array, float]:
    """The posterior mean, and the summed covariance of each value with its own sample."""
    edges = np.linspace(0, len(y), min(_BINS, len(y)) + 1).astype(int)
    sizes = np.diff(edges)
    centres, nodes = (edges[:-1] + edges[1:] - 1) / (2 * len(y)), np.linspace(0, 1 - 1 / len(y), min(_NODES, len(y)))
    means = np.add.reduceat(y - y.mean(), edges[:-1]) / sizes
    covariance = _noise_covariance(edges, noise)
    spread = means.var() + covariance[0, 0]
    amplitudes = np.geomspace(1e-4, 1e3, 15)[:, None]

    def line(at: Array) -> Array:
        return spread * (4 + 12 * np.multiply.outer(at - 0.5, centres - 0.5))

    # The line's prior joins the noise, so that one eigendecomposition serves every amplitude.
    whitener = np.linalg.inv(np.linalg.cholesky(covariance + line(centres)))
    evidence, fits, at_centres, optimism = [], [], [], []
    for near, far in zip(_kernels(centres, centres), _kernels(nodes, centres)):
        strengths, directions = np.linalg.eigh(whitener @ near @ whitener.T * spread)
        back = whitener.T @ directions
        totals, parts = 1 + amplitudes * strengths.clip(0), means @ back
        duals = parts / totals @ back.T
        evidence.append(-0.5 * (parts**2 / totals + np.log(totals)).sum(axis=1))
        fits.append(amplitudes * spread * (duals @ far.T) + duals @ line(nodes).T)
        at_centres.append(means - duals @ covariance)
        optimism.append(sizes @ covariance.diagonal() - 1 / totals @ (sizes @ (covariance @ back) ** 2))
    weights = np.exp(np.concatenate(evidence) - np.max(evidence))
    weights /= weights.sum()
    each = np.concatenate(at_centres)
    disagreement = weights @ (each - weights @ each) ** 2 @ sizes
    values = y.mean() + np.interp(np.arange(len(y)) / len(y), nodes, weights @ np.concatenate(fits))
    return values, float(weights @ np.concatenate(optimism) + disagreement)


def _kernels(first: Array, second: Array) -> Iterator[Array]:
    """Matérn 3/2 and 5/2, and the Gaussian, at lengths from a twentieth of the record up."""
    distance = np.abs(np.subtract.outer(first, second))
    for length in np.geomspace(0.04, 1.28, 6):
        r = distance / length
        decay = np.exp(-r)
        yield (1 + r) * decay
        yield (1 + r + r * r / 3) * decay
        yield np.exp(-np.minimum(r * r / 2, 200))


def _noise_covariance(edges: Array, noise: Noise) -> Array:
    """Of the stretches' means, from the variance of a sum of n values of the noise."""
    lags = np.abs(np.subtract.outer(edges, edges))
    if noise.white:
        return np.diag(noise.slow_variance / np.diff(edges))
    covariance = noise.covariance(np.arange(edges[-1]))
    sums = np.append(0, np.cumsum(2 * np.cumsum(covariance) - covariance[0]))[lags] + 1e-3 * noise.sigma**2 * lags
    return -np.diff(np.diff(sums, axis=0), axis=1) / 2 / np.multiply.outer(np.diff(edges), np.diff(edges))
