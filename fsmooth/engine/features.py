"""A few steps or peaks on a smooth background.

The background is a smoothing spline, so in the cosine basis it is one more source of variance at each frequency.
Features are fitted by least squares weighted by that variance, added while they lower the description length
(a deviance plus a price for each), and pruned when they no longer pay.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.fourier import dct, fast_length, idct
from fsmooth.engine.noise import Noise

_MOST_PEAKS = 24
_PATIENCE = 3


class Featured(NamedTuple):
    """`optimism` is the summed covariance of each fitted value with its own sample."""

    values: Array
    optimism: float


@dataclass(frozen=True)
class _State:
    """`columns` are the transforms of the linear terms; `weights` is one over noise plus background."""

    columns: Array
    weights: Array
    amounts: Array
    residual: Array
    deviance: float


class _Model:
    """The first `count` cosines of y, which are the same record on a grid of `count` samples."""

    def __init__(self, y: Array, noise: Noise, count: int) -> None:
        self.count, self.target, self._length = count, dct(y)[:count], len(y)
        self.noise = noise.spectrum(np.arange(count) / (2 * len(y)))
        numbers = np.maximum(np.arange(self.count), 1e-3)
        cutoffs = np.geomspace(0.25, self.count / 4, 28)
        ratios = np.concatenate([(cutoffs[:, None] / numbers) ** (2 * order) for order in (2, 4)])
        self._choices = 1 / (self.noise * (1 + ratios))
        self._choices[:, 0] = 0
        self._prices = np.log1p(ratios[:, 1:]).sum(axis=1)
        u = np.linspace(-1, 1, self.count)
        self.trends = dct(np.array([u, u * u]))

    def solve(self, columns: Array, weights: Array) -> _State:
        weighted = columns * weights
        amounts = _solve(weighted @ columns.T, weighted @ self.target)
        residual = self.target - amounts @ columns
        return _State(columns, weights, amounts, residual, float(residual**2 @ weights))

    def settle(self, columns: Array, weights: Array) -> tuple[_State, float, int]:
        """Refit under the background that suits what the features leave. Also the full deviance, and which one."""
        state = self.solve(columns, weights)
        for _ in range(3):
            best = int(np.argmin(self._choices @ state.residual**2 + self._prices))
            state = self.solve(columns, self._choices[best])
        return state, state.deviance + self._prices[best], best

    def background(self, choice: int, stiffer: int = 0) -> Array:
        return self._choices[max(choice - stiffer, choice // 28 * 28)]

    def worth(self, state: _State) -> Array:
        """How much the deviance would rise without each column."""
        gram = state.columns * state.weights @ state.columns.T
        return state.amounts**2 / _solve(gram, np.eye(len(gram))).diagonal()

    def with_trends(self, state: _State) -> _State:
        """Add the line and the parabola that cosines lack, where they pay."""
        for kept in ([0, 1], [0], [1]):
            trial, _, _ = self.settle(np.vstack([state.columns, self.trends[kept]]), state.weights)
            if self.worth(trial)[-len(kept) :].min() > 4:
                return trial
        return state

    def result(self, state: _State, tangents: Array) -> Featured:
        """`tangents` are the transforms of the fit's derivatives in its other parameters."""
        passed, every = state.weights * self.noise, np.vstack([state.columns, tangents])
        taken = np.trace(_solve(every * state.weights @ every.T, every * passed**2 @ every.T))
        values = idct(np.pad(self.target - passed * state.residual, (0, self._length - self.count)))
        return Featured(values, float((1 - passed) @ self.noise + taken))


def _solve(gram: Array, right: Array) -> Array:
    return np.linalg.solve(gram + np.diag(1e-10 * gram.diagonal() + 1e-300), right)


def fit_steps(y: Array, noise: Noise, guesses: Array) -> Featured | None:
    """Steps, from guesses at the first sample after each. Each is blurred over the places where it may lie.

    None where there are no steps, or too many.
    """
    model, price = _Model(y, noise, len(y)), 2 * np.log(len(y)) + 2
    most = int(np.clip(2**19 / len(y), 16, 64))
    places, choice = sorted(set(guesses[:most].tolist())), 0
    for _ in range(3):
        state, _, choice = model.settle(_steps(places, len(y)), model.background(choice))
        while places and (worth := model.worth(state)).min() < price:
            del places[int(np.argmin(worth))]
            state = model.solve(np.delete(state.columns, np.argmin(worth), 0), state.weights)
        before = list(places)
        while len(places) <= most and (scores := _step_scores(state)).max() > price + 4:
            places.append(int(np.argmax(scores)))
            state = model.solve(np.vstack([state.columns, _steps(places[-1:], len(y))]), state.weights)
        if len(places) > most:
            return None
        if places == before:
            break
    if not places:
        return None
    state = model.with_trends(model.settle(_steps(places, len(y)), state.weights)[0])
    doubt, sizes = 0.0, _step_sizes(state.weights)
    for index in [*range(len(places))] * 2:
        # The others are held, and the step's own height is free.
        alone = state.residual + state.amounts[index] * state.columns[index]
        scores = _sums_from(idct(alone * state.weights)) ** 2 / sizes
        chance = np.exp((scores - scores.max()) / 2)
        soft = np.cumsum(chance) / chance.sum()
        columns = state.columns.copy()
        columns[index] = dct(soft)
        state = replace(state, columns=columns, residual=alone - state.amounts[index] * columns[index])
        doubt += state.amounts[index] ** 2 * float(soft @ (1 - soft)) / 2
    fit = model.result(model.solve(state.columns, state.weights), np.zeros((0, len(y))))
    return fit._replace(optimism=fit.optimism + doubt)


def _steps(places: list[int], count: int) -> Array:
    return dct((np.arange(count) >= np.array(places, int)[:, None]).astype(float))


def _sums_from(values: Array) -> Array:
    """The inner product with a step at each place."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def _step_sizes(weights: Array) -> Array:
    """The weighted square of a step at each place; its k-th coefficient is sin(pi k t / N) / sin(pi k / 2N)."""
    count = len(weights)
    terms = weights / (4 * count * np.sin(np.pi * np.maximum(np.arange(count), 1) / (2 * count)) ** 2)
    sizes = terms.sum() - np.fft.fft(terms).real
    sizes[0] = np.inf
    return sizes


def _step_scores(state: _State) -> Array:
    """How much one more step at each place would lower the deviance."""
    sizes, weighted = _step_sizes(state.weights), state.columns * state.weights
    overlaps = _sums_from(idct(weighted))
    free = sizes - (overlaps * _solve(weighted @ state.columns.T, overlaps)).sum(axis=0)
    return _sums_from(idct(state.residual * state.weights)) ** 2 / np.maximum(free, 1e-4 * sizes)


class _Peaks(NamedTuple):
    """Pearson's type VII, (1 + tail x^2)^(-1/tail): a Gaussian at tail 0 and a Lorentzian at 1. All share it.

    With `ramps`, each is summed along the record into a rounded step.
    """

    centres: Array
    log_widths: Array
    tail: float
    ramps: bool

    def columns(self, count: int) -> Array:
        return self._transformed(self.shapes(count)[1])

    def _transformed(self, rows: Array) -> Array:
        return dct(np.cumsum(rows, axis=1) if self.ramps else rows)

    def shapes(self, count: int) -> tuple[Array, Array]:
        x = (np.arange(count) - self.centres[:, None]) * np.exp(-self.log_widths)[:, None]
        return x, np.exp(-np.minimum(np.log1p(self.tail * x * x) / self.tail, 60))

    def tangents(self, count: int, heights: Array) -> Array:
        x, shapes = self.shapes(count)
        scaled, spread = shapes * heights[:, None], 1 + self.tail * x * x
        along = 2 * x * scaled / spread
        by_tail = (scaled * (np.log(spread) / self.tail - x * x / spread)).sum(axis=0) / self.tail
        return self._transformed(np.vstack([along * np.exp(-self.log_widths)[:, None], along * x, by_tail]))

    def moved(self, step: Array, count: int) -> "_Peaks":
        along, wider = np.split(step[:-1], 2)
        reach = np.exp(self.log_widths)
        widths = (self.log_widths + wider.clip(-0.7, 0.7)).clip(np.log(0.8), np.log(count / 6))
        centres = (self.centres + along.clip(-reach, reach)).clip(0, count)
        return _Peaks(centres, widths, float(np.clip(self.tail + step[-1], 0.01, 2)), self.ramps)


def fit_peaks(y: Array, noise: Noise, count: int, ramps: bool) -> Featured | None:
    """Peaks (or ramps) of one shape, each with its own place, width and height, sought on a grid of `count` samples."""
    model, price = _Model(y, noise, count), 2 * np.log(count) + 8
    peaks = _Peaks(np.zeros(0), np.zeros(0), 0.3, ramps)
    state, lowest, choice = model.settle(np.zeros((0, count)), model.background(0))
    best, misses = None, 0
    while len(peaks.centres) < min(np.clip(2**16 / count, 8, _MOST_PEAKS), count // 16) and misses <= _PATIENCE + 4 * (
        choice % 28 > 10 and best is not None
    ):
        # A supple background hides peaks, so look for the next one under a stiffer one.
        weights = model.background(choice, stiffer=3)
        score, centre, width = _strongest_peak(state.residual, weights, peaks.tail, ramps)
        if score < 0.6 * price:
            break
        peaks = _Peaks(np.append(peaks.centres, centre), np.append(peaks.log_widths, np.log(width)), peaks.tail, ramps)
        peaks, state = _refine(model, peaks, weights, 3)
        state, deviance, choice = model.settle(state.columns, weights)
        misses += 1
        if (cost := deviance + price * len(peaks.centres)) < lowest:
            best, lowest, misses = (peaks, state), cost, 0
    if best is None:
        return None
    peaks, state = best
    while True:
        peaks, state = _refine(model, peaks, state.weights, 8)
        state, _, _ = model.settle(state.columns, state.weights)
        worth = model.worth(state)
        if worth.min() > 0.6 * price or len(worth) == 1:
            break
        peaks = _Peaks(
            np.delete(peaks.centres, np.argmin(worth)), np.delete(peaks.log_widths, np.argmin(worth)), peaks.tail, ramps
        )
    state = model.with_trends(state)
    return model.result(state, peaks.tangents(count, state.amounts[: len(worth)]))


def _strongest_peak(residual: Array, weights: Array, tail: float, ramps: bool) -> tuple[float, float, float]:
    """The score, place and width of the peak that best matches the residual."""
    count = len(residual)
    length = fast_length(2 * count)
    widths = np.geomspace(1, count / 12, max(int(2.5 * np.log(count / 12)), 2))
    distance = np.minimum(np.arange(length), length - np.arange(length))
    kernels = np.fft.rfft((1 + tail * (distance / widths[:, None]) ** 2) ** (-1 / tail)).real
    pull = idct(residual * weights)
    if ramps:
        pull, weights = (
            _sums_from(pull),
            weights / (2 * np.sin(np.pi * np.maximum(np.arange(count), 1) / (2 * count))) ** 2,
        )
    matches = np.fft.irfft(kernels * np.fft.rfft(pull, length), length)[:, :count]
    sizes = kernels**2 @ np.interp(np.fft.rfftfreq(length), np.arange(count) / (2 * count), weights) * (2 / length)
    scores = matches**2 / sizes[:, None]
    row, centre = np.unravel_index(np.argmax(scores), scores.shape)
    return float(scores[row, centre]), float(centre), float(widths[row])


def _refine(model: _Model, peaks: _Peaks, weights: Array, steps: int) -> tuple[_Peaks, _State]:
    """Marquardt's method on the places, the widths and the tail."""
    state, damping = model.solve(peaks.columns(model.count), weights), 1e-4
    for _ in range(steps):
        every = np.vstack([state.columns, peaks.tangents(model.count, state.amounts)])
        gram, slope = every * weights @ every.T, every @ (weights * state.residual)
        if (peaks.tail <= 0.01 and slope[-1] < 0) or (peaks.tail >= 2 and slope[-1] > 0):
            gram[-1, -1] *= 1e9
        for _ in range(4):
            moved = peaks.moved(
                _solve(gram + damping * np.diag(gram.diagonal()), slope)[len(state.amounts) :], model.count
            )
            trial = model.solve(moved.columns(model.count), weights)
            if trial.deviance < state.deviance:
                break
            damping *= 20
        else:
            break
        peaks, gained, state, damping = moved, state.deviance - trial.deviance, trial, damping / 10
        if gained < 0.3:
            break
    return peaks, state
