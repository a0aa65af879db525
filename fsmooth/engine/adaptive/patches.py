"""Patch-based denoisers, which learn from the record itself. They suit shapes that recur: beats, pulses, bits.

Both take a series in standard deviations of its noise, cut it into overlapping patches, denoise each, and average them.
"""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, moving_mean
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.transforms.stft import overlap_add, sine_window, split_frames

# Tuned: the Gaussian mixture.
_EM_ITERATIONS = 4
_MIXTURE_OVERLAP = 24  # Each sample lies in about so many patches.
_TEMPERATURE = 2  # Patches overlap, so their log likelihoods are divided by this.
_OVERLAP_ASPECT = 1.5  # And for the same reason, a covariance counts as having this many times the dimensions.
_WEAK_VARIANCE_FRACTION = 0.3  # The fraction of an insignificant excess of variance that is kept.
_MIN_NOISE_EIGENVALUE = 1e-2  # As a fraction of the largest.
_MIN_MEMBERS = 1e-9

# Tuned: non-local means.
_SEARCH_WINDOW = 4096  # Similar patches are sought within about so many samples.
_TREND_RADIUS = 4  # In patch lengths.
_MAX_EXCESS_DISTANCE = 8


class _Component(NamedTuple):
    log_likelihoods: Array
    """The log likelihood of each patch, including the component's prior weight."""
    wiener_filter: Array


def gaussian_mixture_denoise(y: Array, noise: Noise, length: int, components: int) -> Array:
    """Apply the Wiener filter of a Gaussian-mixture patch prior (as in Yu, Sapiro and Mallat, 2012).

    The mixture is fitted to the noisy patches by expectation-maximisation.
    """
    hop = max(length // _MIXTURE_OVERLAP, 1)
    patches, means = _centred_patches(y, length)
    colouring, whitening = _covariance_roots(noise, length)
    patches = patches[::hop] @ whitening
    # The components start as the quietest patches, the next quietest, and so on.
    energies = moving_mean((patches * patches).sum(axis=1), length // hop // 3)
    responsibilities = np.eye(components)[np.argsort(np.argsort(energies)) * components // len(energies)]
    for _ in range(_EM_ITERATIONS):
        mixture = [_fit_component(patches, weights, hop) for weights in responsibilities.T]
        log_likelihoods = np.column_stack([component.log_likelihoods for component in mixture]) / _TEMPERATURE
        responsibilities = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True))
        responsibilities /= responsibilities.sum(axis=1, keepdims=True)
    denoised = sum(
        weights[:, None] * (patches @ component.wiener_filter)
        for weights, component in zip(responsibilities.T, mixture)
    )
    return _average_patches(denoised @ colouring + means[::hop], hop, len(y))


def non_local_means(y: Array, length: int) -> Array:
    """Replace each patch by a weighted mean of similar ones (Buades, Coll and Morel, 2005).

    With d the mean squared difference of two patches divided by 2, which is 1 for noise alone, the weight is
    exp(-sqrt(length) max(d - 1, 0)).
    """
    trend = moving_mean(moving_mean(y, _TREND_RADIUS * length), _TREND_RADIUS * length)
    patches, means = _centred_patches(y - trend, length)
    hop = length // 4
    searches = max(round(len(patches) / _SEARCH_WINDOW), 1)
    search_size = hop * -(-len(patches) // searches // hop)
    denoised = []
    for first in range(0, len(patches), search_size):
        pool = patches[first : first + search_size].astype(np.float32)
        energies = (pool * pool).sum(axis=1)
        targets = np.arange(0, len(pool), hop)
        distances = (energies[targets, None] + energies - 2 * pool[targets] @ pool.T) / (2 * length)
        weights = np.exp(-(length**0.5) * (distances - 1).clip(0, _MAX_EXCESS_DISTANCE))
        weights[np.arange(len(targets)), targets] = 1
        denoised.append(weights @ pool / weights.sum(axis=1, keepdims=True))
    return trend + _average_patches(np.concatenate(denoised) + means[::hop], hop, len(y))


def _centred_patches(y: Array, length: int) -> tuple[Array, Array]:
    """Return every patch that touches the record, less its mean, and the means."""
    patches = split_frames(np.pad(y, length - 1, mode="reflect"), length, 1)
    means = patches.mean(axis=1, keepdims=True)
    return patches - means, means


def _average_patches(patches: Array, hop: int, count: int) -> Array:
    """Rebuild the record by weighted overlap-add."""
    length = patches.shape[1]
    window = sine_window(length)
    total, coverage = np.zeros((2, (len(patches) - 1) * hop + length))
    # Reversed views make each sample add up its patches from the earliest on. The blend magnifies the last digit.
    overlap_add(total[::-1], (patches * window)[::-1, ::-1], hop)
    overlap_add(coverage[::-1], np.broadcast_to(window[::-1], patches.shape), hop)
    record = slice(length - 1, length - 1 + count)
    return total[record] / coverage[record]


def _covariance_roots(noise: Noise, length: int) -> tuple[Array, Array]:
    """Return the square root of the noise's covariance matrix in a patch, and its inverse."""
    if noise.is_white:
        return np.eye(length) * noise.hold_length**0.5, np.eye(length) / noise.hold_length**0.5
    indices = np.arange(length)
    variances, directions = np.linalg.eigh(noise.autocovariance(indices[:, None] - indices))
    roots = np.sqrt(variances.clip(_MIN_NOISE_EIGENVALUE * variances.max()))
    return directions * roots @ directions.T, directions / roots @ directions.T


def _fit_component(patches: Array, responsibilities: Array, hop: int) -> _Component:
    members = responsibilities.sum() + _MIN_MEMBERS
    variances, directions = np.linalg.eigh((patches * responsibilities[:, None]).T @ patches / members)
    # Noise alone gives eigenvalues up to the edge of the Marchenko-Pastur distribution.
    edge = (1 + (_OVERLAP_ASPECT * patches.shape[1] / (members * hop)) ** 0.5) ** 2
    variances = np.where(variances > edge, variances, 1 + _WEAK_VARIANCE_FRACTION * (variances - 1).clip(0))
    log_likelihoods = np.log(members) - ((patches @ directions) ** 2 @ (1 / variances) + np.log(variances).sum()) / 2
    return _Component(log_likelihoods, directions * (1 - 1 / variances) @ directions.T)
