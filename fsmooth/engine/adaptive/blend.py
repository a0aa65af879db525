"""Weigh several estimates of one signal by Stein's unbiased estimate of the blend's error."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.adaptive.background import Featured
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.transforms.fourier import fast_length_below

_CAUTION = 1.15  # The candidates were tuned on the same data, which their own optimism leaves out.
_PICKINESS = 0.45  # At 0 the blend's own risk is minimised, which overfits; at 1 a single candidate wins.
_DRAWS = 48
_NUDGE = 0.05


class Candidate(NamedTuple):
    """`optimism` is the summed covariance of each value with its own sample: degrees of freedom times variance.

    `handicap`, in the same units, is held against a candidate for its liberty in choosing its own form.
    `swing` is the least error that a fit of edges or peaks would have on this one's tones.
    """

    name: str
    values: Array
    optimism: float
    handicap: float = 0.0
    swing: float = 0.0


def liberty(noise: Noise) -> float:
    """The handicap of a fit that goes looking for features: a few slow degrees of freedom."""
    return 1.5 * noise.sigma**2 + 3 * noise.slow_variance


def risk_of(candidate: Candidate | Featured, y: Array) -> float:
    """Its summed squared error, plus the noise's own."""
    return energy(y - candidate.values) + 2 * candidate.optimism


def probed(name: str, denoise: Callable[[Array], Array], y: Array, noise: Noise, most_draws: int) -> Candidate:
    """A candidate from a function of rows in units of their noise. Nudges show how it follows the noise."""
    generator, scaled = np.random.default_rng(1), (y - y.mean()) / noise.sigma
    probes = np.array([noise.draw(len(y), generator) for _ in range(min(max(2**13 // len(y), 1), most_draws))])
    if noise.white:  # Probes of one size give the same mean with less scatter (Hutchinson, 1990).
        probes = np.sign(probes) * noise.slow_variance**0.5
    fits = denoise(np.vstack([scaled, scaled + _NUDGE / noise.sigma * probes]))
    optimism = float(np.vdot(probes, fits[1:] - fits[0])) * noise.sigma / _NUDGE / len(probes)
    return Candidate(name, y.mean() + noise.sigma * fits[0], max(optimism, noise.sigma**2), liberty(noise))


def blend(y: Array, candidates: Sequence[Candidate], noise: Noise) -> tuple[Array, Array]:
    """Weights that sum to one, and each candidate's risk: its summed squared error plus the noise's own.

    The risks are themselves noisy, so the weights are averaged over the risks that other noise might have given.
    """
    residuals = np.array([y - candidate.values for candidate in candidates]) / noise.sigma
    optimism, handicap = (
        np.array([(candidate.optimism, candidate.handicap) for candidate in candidates]).T / noise.sigma**2
    )
    gram = residuals @ residuals.T
    slope = _PICKINESS * gram.diagonal() / 2 + _CAUTION * optimism + handicap
    if not noise.white or noise.hold > 1:
        coloured = np.fft.rfft(residuals[:, : fast_length_below(len(y))], norm="ortho")
        coloured = (coloured * np.sqrt(2 * noise.steady(1.0).spectrum(np.linspace(0, 0.5, coloured.shape[1])))).view(
            float
        )
        doubt = coloured @ coloured.T
    else:
        doubt = gram
    spreads, directions = np.linalg.eigh(doubt)
    shifts = (
        np.random.default_rng(2).standard_normal((_DRAWS // 2, len(slope))) * np.sqrt(spreads.clip(0)) @ directions.T
    )
    weights = _on_simplex((1 - _PICKINESS) * gram, slope + np.concatenate([shifts, -shifts])).mean(axis=0)
    weights[weights < 0.03] = 0
    return weights / weights.sum(), (gram.diagonal() + 2 * optimism) * noise.sigma**2


def _on_simplex(curvature: Array, slopes: Array) -> Array:
    """For each row of slopes, minimise w' curvature w / 2 + slope' w by moving weight from worst to best."""
    rows, diagonal = np.arange(len(slopes)), curvature.diagonal()
    weights = np.eye(len(curvature))[np.argmin(slopes + diagonal / 2, axis=1)]
    for _ in range(100):
        gradients = weights @ curvature + slopes
        best, worst = gradients.argmin(axis=1), np.where(weights > 0, gradients, -np.inf).argmax(axis=1)
        distances = np.maximum(
            diagonal[best] + diagonal[worst] - 2 * curvature[best, worst], 1e-12 * diagonal[worst] + 1e-300
        )
        moves = np.minimum((gradients[rows, worst] - gradients[rows, best]) / distances, weights[rows, worst])
        weights[rows, best] += moves
        weights[rows, worst] -= moves
        if moves.max() < 1e-3:
            break
    return weights
