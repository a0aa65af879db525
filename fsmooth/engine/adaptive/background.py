"""A few features, such as steps or peaks, on a smooth background. The model is our own.

The background is a smoothing spline, so in the DCT domain it is one more source of variance at each frequency.
The features are fitted by generalised least squares (GLS) under that variance. The spline's stiffness is chosen by
marginal likelihood, and the features by minimum description length: the deviance plus a penalty for each.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.adaptive.risk import Estimate, search_penalty
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.transforms.fourier import dct, idct

CUTOFFS = 28  # Tuned: the cutoffs that are tried for each of the orders 2 and 4, from the lowest up.
_ALTERNATIONS = 3  # Tuned: the rounds in which the features and the stiffness are refitted in turn.
_TREND_PENALTY = 4  # Tuned: the deviance that a line or a parabola must save.
_RIDGE = 1e-10  # Tuned: a relative addition to a diagonal, which keeps a system solvable.


class GlsFit(NamedTuple):
    """A fit in the DCT domain."""

    regressors: Array
    """The DCT of each feature, one in each row."""
    weights: Array
    """The inverse variance of noise plus background, at each frequency."""
    coefficients: Array
    residual: Array
    deviance: float


class BackgroundFit(NamedTuple):
    """A fit under the likeliest background."""

    fit: GlsFit
    cost: float
    """The deviance plus the background's log determinant."""
    background: int
    """The index of the background that gave this fit."""


class BackgroundModel:
    """The first `count` DCT coefficients of y, which are the same record on a grid of `count` samples."""

    def __init__(self, y: Array, noise: Noise, count: int) -> None:
        self.count = count
        self.target = dct(y)[:count]
        self._length = len(y)
        self._noise = noise
        self._psd = noise.psd(np.arange(count) / (2 * len(y)))
        residual_gains, self._log_determinants = _spline_backgrounds(count)
        self._weights = residual_gains / self._psd
        self._weights[:, 0] = 0
        line = np.linspace(-1, 1, count)
        self._trends = dct(np.array([line, line * line]))

    def weights(self, background: int, stiffer_by: int = 0) -> Array:
        """Return the GLS weights of a background, or of one of the same order whose cutoff is some steps lower."""
        return self._weights[background - min(stiffer_by, background % CUTOFFS)]

    def solve(self, regressors: Array, weights: Array, target: Array | None = None) -> GlsFit:
        if target is None:
            target = self.target
        weighted = regressors * weights
        coefficients = solve_gram(weighted @ regressors.T, weighted @ target)
        residual = target - coefficients @ regressors
        return GlsFit(regressors, weights, coefficients, residual, float(residual**2 @ weights))

    def solve_with_best_background(self, regressors: Array, first_weights: Array) -> BackgroundFit:
        fit = self.solve(regressors, first_weights)
        previous = -1
        for _ in range(_ALTERNATIONS):
            best = int(np.argmin(self._weights @ fit.residual**2 + self._log_determinants))
            if best == previous or np.array_equal(self._weights[best], fit.weights):
                break
            fit = self.solve(regressors, self._weights[best])
            previous = best
        return BackgroundFit(fit, fit.deviance + self._log_determinants[best], best)

    def with_trends(self, fit: GlsFit) -> GlsFit:
        """Add a line and a parabola, which cosines represent badly, if they are significant."""
        for trends in ([0, 1], [0], [1]):
            trial = self.solve_with_best_background(np.vstack([fit.regressors, self._trends[trends]]), fit.weights).fit
            if wald_statistics(trial)[-len(trends) :].min() > _TREND_PENALTY:
                return trial
        return fit

    def estimate(self, fit: GlsFit, jacobian: Array) -> Estimate:
        """Return features plus background. `jacobian` holds the DCT of the fit's derivative in each other parameter."""
        residual_gain = fit.weights * self._psd
        parameters = np.vstack([fit.regressors, jacobian])
        information = parameters * fit.weights @ parameters.T
        feature_penalty = np.trace(solve_gram(information, parameters * residual_gain**2 @ parameters.T))
        values = idct(np.pad(self.target - residual_gain * fit.residual, (0, self._length - self.count)))
        return Estimate(values, float((1 - residual_gain) @ self._psd + feature_penalty), search_penalty(self._noise))


def wald_statistics(fit: GlsFit) -> Array:
    """Return how much the deviance would rise without each regressor."""
    gram = fit.regressors * fit.weights @ fit.regressors.T
    return fit.coefficients**2 / solve_gram(gram, np.eye(len(gram))).diagonal()


@lru_cache(maxsize=2)
def _spline_backgrounds(count: int) -> tuple[Array, Array]:
    """For each spline, return one minus its gain at each wave number, and its log determinant."""
    cutoffs = np.geomspace(0.25, count / 4, CUTOFFS)[:, None]
    squares = (cutoffs / np.maximum(np.arange(count), 1e-3)) ** 2
    signal_to_noise = np.concatenate([squares * squares, (squares * squares) ** 2])
    return 1 / (1 + signal_to_noise), np.log1p(signal_to_noise[:, 1:]).sum(axis=1)


def solve_gram(gram: Array, right: Array) -> Array:
    ridged = gram.copy()
    ridged.flat[:: len(gram) + 1] += _RIDGE * gram.diagonal() + TINY
    return np.linalg.solve(ridged, right)


def step_products(values: Array) -> Array:
    """Return the inner product with a unit step that starts at each sample."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
