"""Fits that learn from the record itself, for signals whose shapes recur: beats, pulses, bits, a steady rhythm.

Both take a series in units of its noise, cut it into overlapping patches, clean each, and average them.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array, moving_mean
from fsmooth.engine.noise.model import Noise

_ROUNDS = 4
_NEIGHBOURHOOD = 4096  # Like patches are sought within stretches of this length.


def by_mixture(y: Array, noise: Noise, length: int, kinds: int) -> Array:
    """Wiener's filter under a mixture of Gaussians, fitted to the patches (as in Yu, Sapiro and Mallat, 2012)."""
    hop = max(length // 24, 1)
    patches, means = _cut(y, length)
    colouring, whitening = _roots(noise, length)
    patches, means = patches[::hop] @ whitening, means[::hop]
    # The kinds start as the quiet patches, the busier ones, and so on.
    busy = moving_mean((patches * patches).sum(axis=1), length // hop // 3)
    shares = np.eye(kinds)[np.argsort(np.argsort(busy)) * kinds // len(busy)]
    for _ in range(_ROUNDS):
        models = [_gaussian(patches, share, hop) for share in shares.T]
        # Patches overlap, so their evidence is tempered.
        evidence = np.column_stack([own for own, _ in models]) / 2
        shares = np.exp(evidence - evidence.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
    cleaned = sum(share[:, None] * (patches @ wiener) for share, (_, wiener) in zip(shares.T, models))
    return _joined(cleaned @ colouring + means, hop, len(y))


def by_likeness(y: Array, length: int) -> Array:
    """Each patch becomes the mean of those that differ from it by no more than white noise would (non-local means)."""
    slow = moving_mean(moving_mean(y, 4 * length), 4 * length)
    patches, means = _cut(y - slow, length)
    hop, cleaned = length // 4, []
    parts = max(round(len(patches) / _NEIGHBOURHOOD), 1)
    for first in range(0, len(patches), size := hop * -(-len(patches) // parts // hop)):
        near = patches[first : first + size].astype(np.float32)
        sizes, own = (near * near).sum(axis=1), np.arange(0, len(near), hop)
        distances = (sizes[own, None] + sizes - 2 * near[own] @ near.T) / (2 * length)
        weights = np.exp(-(length**0.5) * (distances - 1).clip(0, 8))
        weights[np.arange(len(own)), own] = 1
        cleaned.append(weights @ near / weights.sum(axis=1, keepdims=True))
    return slow + _joined(np.concatenate(cleaned) + means[::hop], hop, len(y))


def _cut(y: Array, length: int) -> tuple[Array, Array]:
    """Every patch that touches the record, less its mean; and the means."""
    patches = sliding_window_view(np.pad(y, length - 1, mode="reflect"), length)
    means = patches.mean(axis=1, keepdims=True)
    return patches - means, means


def _joined(patches: Array, hop: int, count: int) -> Array:
    length = patches.shape[1]
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    places = (hop * np.arange(len(patches))[:, None] + np.arange(length)).ravel()
    inside = slice(length - 1, length - 1 + count)
    total, weight = (np.bincount(places, (part * taper).ravel())[inside] for part in (patches, np.ones_like(patches)))
    return total / weight


def _roots(noise: Noise, length: int) -> tuple[Array, Array]:
    """The square root of the noise's covariance in a patch, and its inverse."""
    if noise.white:
        return np.eye(length) * noise.hold**0.5, np.eye(length) / noise.hold**0.5
    steps = np.arange(length)
    variances, directions = np.linalg.eigh(noise.covariance(steps[:, None] - steps))
    roots = np.sqrt(variances.clip(1e-2 * variances.max()))
    return directions * roots @ directions.T, directions / roots @ directions.T


def _gaussian(patches: Array, shares: Array, hop: int) -> tuple[Array, Array]:
    """The log likelihood of each patch under the Gaussian of those with these shares, and its Wiener filter."""
    count = shares.sum() + 1e-9
    variances, directions = np.linalg.eigh((patches * shares[:, None]).T @ patches / count)
    # Up to Marchenko and Pastur's edge, noise alone could have given the variance.
    edge = (1 + (1.5 * patches.shape[1] / (count * hop)) ** 0.5) ** 2
    variances = np.where(variances > edge, variances, 1 + 0.3 * (variances - 1).clip(0))
    evidence = np.log(count) - ((patches @ directions) ** 2 @ (1 / variances) + np.log(variances).sum()) / 2
    return evidence, directions * (1 - 1 / variances) @ directions.T
