"""The smooth background under a few steps or peaks.

The background is a smoothing spline, so in the cosine basis it is one more source of variance at each frequency.
Features are fitted by least squares weighted by that variance, added while they lower the description length
(a deviance plus a price for each), and pruned when they no longer pay.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.transforms.fourier import dct, idct


class Featured(NamedTuple):
    """`optimism` is the summed covariance of each fitted value with its own sample."""

    values: Array
    optimism: float


@dataclass(frozen=True)
class Terms:
    """`columns` are the transforms of the linear terms; `weights` is one over noise plus background."""

    columns: Array
    weights: Array
    amounts: Array
    residual: Array
    deviance: float


class Background:
    """The first `count` cosines of y, which are the same record on a grid of `count` samples."""

    def __init__(self, y: Array, noise: Noise, count: int) -> None:
        self.count, self.target, self._length = count, dct(y)[:count], len(y)
        self.noise = noise.spectrum(np.arange(count) / (2 * len(y)))
        passed, self._prices = _backgrounds(count)
        self._choices = passed / self.noise
        self._choices[:, 0] = 0
        u = np.linspace(-1, 1, self.count)
        self.trends = dct(np.array([u, u * u]))

    def solve(self, columns: Array, weights: Array, target: Array | None = None) -> Terms:
        weighted, target = columns * weights, self.target if target is None else target
        amounts = solve_gram(weighted @ columns.T, weighted @ target)
        residual = target - amounts @ columns
        return Terms(columns, weights, amounts, residual, float(residual**2 @ weights))

    def settle(self, columns: Array, weights: Array) -> tuple[Terms, float, int]:
        """Refit under the background that suits what the features leave. Also the full deviance, and which one."""
        state, best = self.solve(columns, weights), -1
        for _ in range(3):
            best, previous = int(np.argmin(self._choices @ state.residual**2 + self._prices)), best
            if best == previous or np.array_equal(self._choices[best], state.weights):
                break
            state = self.solve(columns, self._choices[best])
        return state, state.deviance + self._prices[best], best

    def background(self, choice: int, stiffer: int = 0) -> Array:
        return self._choices[max(choice - stiffer, choice // 28 * 28)]

    def worth(self, state: Terms) -> Array:
        """How much the deviance would rise without each column."""
        gram = state.columns * state.weights @ state.columns.T
        return state.amounts**2 / solve_gram(gram, np.eye(len(gram))).diagonal()

    def with_trends(self, state: Terms) -> Terms:
        """Add the line and the parabola that cosines lack, where they pay."""
        for kept in ([0, 1], [0], [1]):
            trial, _, _ = self.settle(np.vstack([state.columns, self.trends[kept]]), state.weights)
            if self.worth(trial)[-len(kept) :].min() > 4:
                return trial
        return state

    def result(self, state: Terms, tangents: Array) -> Featured:
        """`tangents` are the transforms of the fit's derivatives in its other parameters."""
        passed, every = state.weights * self.noise, np.vstack([state.columns, tangents])
        taken = np.trace(solve_gram(every * state.weights @ every.T, every * passed**2 @ every.T))
        values = idct(np.pad(self.target - passed * state.residual, (0, self._length - self.count)))
        return Featured(values, float((1 - passed) @ self.noise + taken))


@lru_cache(maxsize=2)
def _backgrounds(count: int) -> tuple[Array, Array]:
    """For each spline: the share of each cosine that it leaves, and the length of its description."""
    squares = (np.geomspace(0.25, count / 4, 28)[:, None] / np.maximum(np.arange(count), 1e-3)) ** 2
    ratios = np.concatenate([squares * squares, (squares * squares) ** 2])
    return 1 / (1 + ratios), np.log1p(ratios[:, 1:]).sum(axis=1)


def solve_gram(gram: Array, right: Array) -> Array:
    ridged = gram.copy()
    ridged.flat[:: len(gram) + 1] += 1e-10 * gram.diagonal() + 1e-300
    return np.linalg.solve(ridged, right)


def sums_from(values: Array) -> Array:
    """The inner product with a step at each place."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
