"""Fit a few sharp steps on a smooth background, by stepwise regression."""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.background import BackgroundModel, GlsFit, solve_gram, step_products
from fsmooth.engine.adaptive.risk import Estimate
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.transforms.fourier import dct, idct

# Tuned: a step stays if it saves 2 log(n) plus the first number in deviance, and enters if it saves the second more.
_STEP_PENALTY = 2
_ENTRY_MARGIN = 4
_ROUNDS = 3  # Tuned: the rounds in which the steps and the background are refitted in turn.

# Tuned: the number of steps is the budget divided by the samples, within these limits.
_WORK_BUDGET = 2**19
_STEP_COUNT_LIMITS = (16, 64)

# Tuned: floors for the norm that a step keeps once the others are projected out, as fractions of its own.
_MIN_SCORING_NORM = 1e-4
_MIN_NORM = 1e-10


def fit_steps(y: Array, noise: Noise, guesses: Array) -> Estimate | None:
    """Fit steps, from guesses at the first sample after each. Return None if there are none, or too many."""
    count = len(y)
    model = BackgroundModel(y, noise, count)
    penalty = 2 * np.log(count) + _STEP_PENALTY
    max_steps = int(np.clip(_WORK_BUDGET / count, *_STEP_COUNT_LIMITS))
    starts = sorted(set(guesses[:max_steps].tolist()))
    background = 0
    for _ in range(_ROUNDS):
        fit, _, background = model.solve_with_best_background(_regressors(starts, count), model.weights(background))
        gram = _StepGram(fit.weights)
        products = step_products(idct(model.target * fit.weights))
        kept = _eliminate_backward(starts, gram, products, penalty)
        starts = _select_forward(kept, gram, products, penalty + _ENTRY_MARGIN, max_steps + 1)
        if len(starts) > max_steps:
            return None
        if starts == kept:
            break
    if not starts:
        return None
    fit = model.with_trends(model.solve_with_best_background(_regressors(starts, count), fit.weights).fit)
    regressors, position_penalty = _average_over_positions(fit, len(starts))
    estimate = model.estimate(model.solve(regressors, fit.weights), np.zeros((0, count)))
    return estimate._replace(covariance_penalty=estimate.covariance_penalty + position_penalty)


def _regressors(starts: list[int], count: int) -> Array:
    return dct((np.arange(count) >= np.array(starts, int)[:, None]).astype(float))


def _average_over_positions(fit: GlsFit, steps: int) -> tuple[Array, float]:
    """Replace each step by its posterior mean over its position, with the other steps fixed, in two sweeps.

    Return the regressors, and the mean posterior variance of a sweep, which adds to the covariance penalty.
    """
    squared_norms = _StepGram(fit.weights).squared_norms
    regressors = fit.regressors.copy()
    residual = fit.residual
    variance = 0.0
    for _ in range(2):
        for index, height in enumerate(fit.coefficients[:steps]):
            partial_residual = residual + height * regressors[index]
            savings = step_products(idct(partial_residual * fit.weights)) ** 2 / squared_norms
            likelihoods = np.exp((savings - savings.max()) / 2)
            soft_step = np.cumsum(likelihoods) / likelihoods.sum()
            regressors[index] = dct(soft_step)
            residual = partial_residual - height * regressors[index]
            variance += height**2 * float(soft_step @ (1 - soft_step)) / 2
    return regressors, variance


class _StepGram:
    """The weighted inner products of unit steps, all from one FFT.

    Coefficient k of a step that starts at t is proportional to sin(pi k t / N) / sin(pi k / 2N).
    """

    def __init__(self, weights: Array) -> None:
        count = len(weights)
        terms = weights / (4 * count * np.sin(np.pi * np.maximum(np.arange(count), 1) / (2 * count)) ** 2)
        self._cosine_sums = np.fft.fft(terms, 2 * count).real
        self._all_starts = np.arange(count)
        self.squared_norms = self._cosine_sums[0] - self._cosine_sums[::2]
        self.squared_norms[0] = np.inf

    def rows(self, starts: list[int]) -> Array:
        """Return the product of each of these steps with a step at every sample."""
        column = np.array(starts, int)[:, None]
        return self._cosine_sums[np.abs(self._all_starts - column)] - self._cosine_sums[self._all_starts + column]


def _eliminate_backward(starts: list[int], gram: _StepGram, products: Array, penalty: float) -> list[int]:
    """Drop the steps that save less deviance than the penalty, the weakest first."""
    starts = list(starts)
    inverse = solve_gram(gram.rows(starts)[:, starts], np.eye(len(starts)))
    while starts:
        savings = (inverse @ products[starts]) ** 2 / inverse.diagonal()
        if not savings.min() < penalty:
            break
        weakest = int(np.argmin(savings))
        others = np.arange(len(starts)) != weakest
        inverse = inverse - np.outer(inverse[weakest], inverse[weakest] / inverse[weakest, weakest])
        inverse = inverse[others][:, others]
        del starts[weakest]
    return starts


def _select_forward(given: list[int], gram: _StepGram, products: Array, penalty: float, limit: int) -> list[int]:
    """Add the steps that save more than the penalty, the strongest first. Each is made orthogonal to the others."""
    starts: list[int] = []
    cholesky_rows = np.empty((limit, len(products)))
    remaining_norms = gram.squared_norms.copy()
    min_norms = _MIN_SCORING_NORM * gram.squared_norms
    for index in range(limit):
        if index < len(given):
            start = given[index]
        else:
            savings = products**2 / np.maximum(remaining_norms, min_norms)
            start = int(np.argmax(savings))
            if savings[start] <= penalty:
                break
        norm = max(remaining_norms[start], _MIN_NORM * gram.squared_norms[start]) ** 0.5
        cholesky_rows[index] = (gram.rows([start])[0] - cholesky_rows[:index, start] @ cholesky_rows[:index]) / norm
        products = products - cholesky_rows[index] * (products[start] / norm)
        remaining_norms = remaining_norms - cholesky_rows[index] ** 2
        starts.append(start)
    return starts
