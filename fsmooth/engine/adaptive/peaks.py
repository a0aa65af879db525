"""A few peaks, or rounded steps, on a smooth background."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.background import Background, Featured, Terms, solve_gram, sums_from
from fsmooth.engine.adaptive.blend import risk_of
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.transforms.fourier import dct, fast_length, idct

MOST_PEAKS = 24
_PATIENCE = 3
_ALL_MOVE = (1, 2, 3, 4, 6, 10, 16)  # At other counts, only the newest peak and its neighbours are refined.


class _Peaks(NamedTuple):
    """Pearson's type VII, (1 + tail x^2)^(-1/tail): a Gaussian at tail 0 and a Lorentzian at 1. All share it.

    With `ramps`, each is summed along the record into a rounded step.
    """

    centres: Array
    log_widths: Array
    tail: float
    ramps: bool

    def only(self, some: Array) -> "_Peaks":
        return self._replace(centres=self.centres[some], log_widths=self.log_widths[some])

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
        along, wider = step[:-1].reshape(2, -1)
        reach = np.exp(self.log_widths)
        widths = (self.log_widths + wider.clip(-0.7, 0.7)).clip(np.log(0.8), np.log(count / 6))
        centres = (self.centres + along.clip(-reach, reach)).clip(0, count)
        return _Peaks(centres, widths, min(max(self.tail + float(step[-1]), 0.01), 2), self.ramps)


def fit_peaks(y: Array, noise: Noise, count: int, ramps: bool, bar: float) -> Featured | None:
    """Peaks (or ramps) of one shape, each with its own place, width and height, sought on a grid of `count` samples.

    None where there are none, or where the risk of their first fit is above `bar`.
    """
    model, price = Background(y, noise, count), 2 * np.log(count) + 8
    peaks = _Peaks(np.zeros(0), np.zeros(0), 0.3, ramps)
    state, lowest, choice = model.settle(np.zeros((0, count)), model.background(0))
    best, misses, most = None, 0, min(max(2**16 // count, 8), MOST_PEAKS, count // 16)
    while len(peaks.centres) < most and misses <= _PATIENCE + 4 * (choice % 28 > 10):
        # A supple background hides peaks, so look for the next one under a stiffer one.
        weights = model.background(choice, stiffer=3)
        score, centre, width = _strongest_peak(state.residual, weights, peaks.tail, ramps)
        if score < 0.6 * price:
            break
        peaks = _Peaks(np.append(peaks.centres, centre), np.append(peaks.log_widths, np.log(width)), peaks.tail, ramps)
        if len(peaks.centres) in _ALL_MOVE:
            peaks, state = _refine(model, peaks, weights, 3)
            columns = state.columns
        else:
            peaks, columns = _refine_newest(model, peaks, state.columns, weights)
        state, deviance, choice = model.settle(columns, weights)
        misses += 1
        if (cost := deviance + price * len(peaks.centres)) < lowest:
            best, lowest, misses = (peaks, state), cost, 0
    if best is None:
        return None
    peaks, state = best
    if risk_of(model.result(state, peaks.tangents(count, state.amounts)), y) > bar:
        return None
    while True:
        peaks, state = _refine(model, peaks, state.weights, 6)
        state, _, _ = model.settle(state.columns, state.weights)
        worth = model.worth(state)
        if worth.min() > 0.6 * price or len(worth) == 1:
            break
        peaks = peaks.only(np.arange(len(worth)) != np.argmin(worth))
    state = model.with_trends(state)
    return model.result(state, peaks.tangents(count, state.amounts[: len(worth)]))


def _strongest_peak(residual: Array, weights: Array, tail: float, ramps: bool) -> tuple[float, float, float]:
    """The score, place and width of the peak that best matches the residual."""
    count = len(residual)
    length, (widths, kernels) = (
        fast_length(2 * count),
        _kernels(count, 0.05 if tail < 0.15 else 0.3 if tail < 0.6 else 1),
    )
    pull = idct(residual * weights)
    if ramps:
        pull, weights = (
            sums_from(pull),
            weights / (2 * np.sin(np.pi * np.maximum(np.arange(count), 1) / (2 * count))) ** 2,
        )
    matches = np.fft.irfft(kernels * np.fft.rfft(pull, length), length)[:, :count]
    sizes = kernels**2 @ np.interp(np.fft.rfftfreq(length), np.arange(count) / (2 * count), weights) * (2 / length)
    scores = matches**2 / sizes[:, None]
    row, centre = np.unravel_index(np.argmax(scores), scores.shape)
    return float(scores[row, centre]), float(centre), float(widths[row])


@lru_cache(maxsize=8)
def _kernels(count: int, tail: float) -> tuple[Array, Array]:
    """Widths to try, and the transform of a peak of each."""
    length, widths = fast_length(2 * count), np.geomspace(1, count / 12, max(int(2.5 * np.log(count / 12)), 2))
    distance = np.minimum(np.arange(length), length - np.arange(length))
    return widths, np.fft.rfft((1 + tail * (distance / widths[:, None]) ** 2) ** (-1 / tail)).real.copy()


def _refine_newest(model: Background, peaks: _Peaks, older: Array, weights: Array) -> tuple[_Peaks, Array]:
    """The last peak and the two nearest move. Also the columns of all, given the `older` ones."""
    centres, log_widths = peaks.centres.copy(), peaks.log_widths.copy()
    columns = np.vstack([older, peaks.only(np.array([-1])).columns(model.count)])
    near = np.argsort(np.abs(centres - centres[-1]) / (np.exp(log_widths) + np.exp(log_widths[-1])))[:3]
    state = model.solve(columns, weights)
    moved, state = _refine(model, peaks.only(near), weights, 2, state.residual + state.amounts[near] @ columns[near])
    centres[near], log_widths[near], columns[near] = moved.centres, moved.log_widths, state.columns
    return peaks._replace(centres=centres, log_widths=log_widths), columns


def _refine(
    model: Background, peaks: _Peaks, weights: Array, steps: int, part: Array | None = None
) -> tuple[_Peaks, Terms]:
    """Marquardt's method on the places, the widths and the tail. Fitted to a `part` of the data, the tail is held."""
    state, damping = model.solve(peaks.columns(model.count), weights, part), 1e-4
    for _ in range(steps):
        every = np.vstack([state.columns, peaks.tangents(model.count, state.amounts)])
        gram, slope = every * weights @ every.T, every @ (weights * state.residual)
        if part is not None or (peaks.tail <= 0.01 and slope[-1] < 0) or (peaks.tail >= 2 and slope[-1] > 0):
            gram[-1, -1] *= 1e9
        for _ in range(4):
            moved = peaks.moved(
                solve_gram(gram + damping * np.diag(gram.diagonal()), slope)[len(state.amounts) :], model.count
            )
            trial = model.solve(moved.columns(model.count), weights, part)
            if trial.deviance < state.deviance:
                break
            damping *= 20
        else:
            break
        peaks, gained, state, damping = moved, state.deviance - trial.deviance, trial, damping / 10
        if gained < 0.3:
            break
    return peaks, state
