"""The last value of the smoothing spline through the rows so far, which is the one-sided Hodrick–Prescott filter.

The spline is the posterior mean of a signal whose difference of some order is white noise of variance 1 / lambda,
observed in white noise of variance 1. So a Kalman filter (Kalman, 1960) gives it row by row, and a fixed-lag smoother
gives it some rows back. The state is the signal and its backward differences.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.causal.base import CausalFilter, Intervals

_DIFFUSE_VARIANCE = 1e8  # It stands for no prior knowledge, and leaves half of a float's digits.
_MIN_LAMBDA = 1e-12
_MAX_STEPS = 10_000  # A longer gap counts as this long.
_CONVERGED = 1e-14


@lru_cache(maxsize=256)
def _transition(order: int, steps: float) -> tuple[Array, Array]:
    """Return how the state moves over so many steps, and the covariance that unit white noise adds meanwhile."""
    rising = np.cumprod([1.0, *((steps + k) / (k + 1) for k in range(order - 1))])
    lags = np.arange(order) - np.arange(order)[:, None]
    move = np.where(lags >= 0, rising[lags.clip(0)], 0.0)
    ages = np.arange(1, np.ceil(steps) + 1)
    responses = np.cumprod([np.ones(len(ages)), *((ages + k) / (k + 1) for k in range(order - 1))], axis=0)[::-1]
    return move, (responses * np.minimum(steps + 1 - ages, 1)) @ responses.T


class CausalSpline(CausalFilter):
    """`lambda_for` returns the penalty for a step of the axis. It is given the first interval between two rows."""

    def __init__(self, order: int, lambda_for: Callable[[float], float], lag: int) -> None:
        self._order = order
        self._lambda_for = lambda_for
        self._lag = lag
        self._step = 0.0
        self._drive = 0.0
        self._last_time: float | None = None
        self._rows_seen = 0
        self._level = np.nan
        # The state is followed by the signal at each earlier row, the latest first.
        self._mean = np.zeros(order + lag)
        self._covariance = np.zeros((order + lag, order))
        """That of every entry of `_mean` with the state."""
        self._covariance[:order] = _DIFFUSE_VARIANCE * np.eye(order)
        self._gain = np.zeros(order + lag)
        self._is_steady = False

    def push(self, x: Array, y: Array) -> Array:
        intervals, self._last_time = Intervals.of(x, self._last_time)
        final = []
        for interval, value in zip(intervals.tolist(), y.tolist()):
            self._advance(self._steps_in(interval), value)
            self._rows_seen += 1
            if self._rows_seen > self._lag:
                final.append(self._level + self._mean[-1 if self._lag else 0])
        return np.array(final)

    def pending(self) -> Array:
        latest_first = np.append(self._mean[0], self._mean[self._order :])
        return self._level + latest_first[: min(self._lag, self._rows_seen)][::-1]

    def _steps_in(self, interval: float) -> float:
        if interval and not self._step:
            self._step = interval
            self._drive = 1 / max(self._lambda_for(interval), _MIN_LAMBDA)
        steps = round(interval / self._step, 3) if interval else 0
        return min(steps, _MAX_STEPS) or 1.0

    def _advance(self, steps: float, value: float) -> None:
        order = self._order
        is_known = not math.isnan(value)
        if math.isnan(self._level):
            self._level = value
        move, noise = _transition(order, steps)
        mean = self._mean
        mean[order + 1 :] = mean[order:-1]
        mean[order : order + 1] = mean[0]
        mean[:order] = (move * mean[:order]).sum(axis=1)
        if not (self._is_steady and is_known and steps == 1):
            self._update_covariance(move, noise, is_known, is_usual=steps == 1)
        if is_known:
            mean += self._gain * (value - self._level - mean[0])

    def _update_covariance(self, move: Array, noise: Array, is_known: bool, is_usual: bool) -> None:
        order = self._order
        before = self._covariance
        moved = before @ move.T
        covariance = np.vstack([move @ moved[:order] + self._drive * noise, moved[:1], moved[order:]])[: len(before)]
        if is_known:
            self._gain = covariance[:, 0] / (covariance[0, 0] + 1)
            covariance = covariance - np.outer(self._gain, covariance[0])
            covariance[:, 0] = self._gain  # The same in exact arithmetic, but without the cancellation.
            covariance[0] = self._gain[:order]
            covariance[:order] = (covariance[:order] + covariance[:order].T) / 2
        has_converged = bool((np.abs(covariance - before) <= _CONVERGED * np.abs(before).max(axis=0)).all())
        self._is_steady = is_known and is_usual and has_converged
        self._covariance = covariance
