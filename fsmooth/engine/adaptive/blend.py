"""Blend several estimates of one signal, with weights w that are not negative and sum to one. The rule is our own.

It minimises a mixture of two risks, in units of the noise's variance. With R the residuals of the estimates:

    (1 - p) |w' R|² / 2 + p sum w |R|² / 2 + sum w (c covariance penalty + selection penalty).

At p = 0 that is half the SURE of the blend, which overfits. At p = 1 the best single estimate wins.
"""

from collections.abc import Sequence

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.adaptive.risk import Estimate
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.transforms.fourier import fast_length_below

_SELECTIVITY = 0.45  # Tuned: p in the formula.
_PENALTY_INFLATION = 1.15  # Tuned: c in the formula. Each estimate's penalty leaves out that it was tuned on the data.
_DRAWS = 48  # Tuned: the number of perturbed problems whose solutions are averaged.
_MIN_WEIGHT = 0.03  # Tuned: smaller weights are dropped.

# Tuned: the solver on the simplex.
_MAX_ITERATIONS = 100
_WEIGHT_TOLERANCE = 1e-3
_MIN_RELATIVE_CURVATURE = 1e-12


def blend(y: Array, estimates: Sequence[Estimate], noise: Noise) -> tuple[Array, Array]:
    """Return the weights, and each estimate's SURE.

    The risks are themselves noisy. So the weights are averaged over the risks that other noise might have given.
    """
    residuals = np.array([y - estimate.values for estimate in estimates]) / noise.sigma
    covariance_penalties = np.array([estimate.covariance_penalty for estimate in estimates]) / noise.sigma**2
    selection_penalties = np.array([estimate.selection_penalty for estimate in estimates]) / noise.sigma**2
    gram = residuals @ residuals.T
    linear_terms = _SELECTIVITY * gram.diagonal() / 2 + _PENALTY_INFLATION * covariance_penalties + selection_penalties

    is_plain_white = noise.is_white and noise.hold_length <= 1
    variances, directions = np.linalg.eigh(gram if is_plain_white else _risk_covariance(residuals, noise))
    draws = np.random.default_rng(2).standard_normal((_DRAWS // 2, len(estimates)))
    perturbations = draws * np.sqrt(variances.clip(0)) @ directions.T
    antithetic = np.concatenate([perturbations, -perturbations])

    weights = _minimise_on_simplex((1 - _SELECTIVITY) * gram, linear_terms + antithetic).mean(axis=0)
    weights[weights < _MIN_WEIGHT] = 0
    return weights / weights.sum(), (gram.diagonal() + 2 * covariance_penalties) * noise.sigma**2


def _risk_covariance(residuals: Array, noise: Noise) -> Array:
    """Return the covariance of the residuals' inner products with unit noise of this spectral shape."""
    spectra = np.fft.rfft(residuals[:, : fast_length_below(residuals.shape[1])], norm="ortho")
    psd = noise.stationary(1.0).psd(np.linspace(0, 0.5, spectra.shape[1]))
    weighted = (spectra * np.sqrt(2 * psd)).view(float)
    return weighted @ weighted.T


def _minimise_on_simplex(hessian: Array, linear_terms: Array) -> Array:
    """For each row b, minimise w' H w / 2 + b' w. Each step moves weight from the worst estimate to the best."""
    problems = np.arange(len(linear_terms))
    diagonal = hessian.diagonal()
    weights = np.eye(len(hessian))[np.argmin(linear_terms + diagonal / 2, axis=1)]
    for _ in range(_MAX_ITERATIONS):
        gradients = weights @ hessian + linear_terms
        best = gradients.argmin(axis=1)
        worst = np.where(weights > 0, gradients, -np.inf).argmax(axis=1)
        curvature = diagonal[best] + diagonal[worst] - 2 * hessian[best, worst]
        curvature = np.maximum(curvature, _MIN_RELATIVE_CURVATURE * diagonal[worst] + TINY)
        moves = np.minimum(
            (gradients[problems, worst] - gradients[problems, best]) / curvature, weights[problems, worst]
        )
        weights[problems, best] += moves
        weights[problems, worst] -= moves
        if moves.max() < _WEIGHT_TOLERANCE:
            break
    return weights
