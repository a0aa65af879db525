"""One-step predictors of a series. Each is a whitening filter p, whose output is its prediction error.

No weight of the mixture feeds back into them, so they run as plain linear filters with carried state.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import TINY, Array
from fsmooth.engine.causal.iir import Iir

# Tuned on tests/benchmarks/causal.py. Each family is the roots of a signal model, and its bandwidths in radians.
_FAMILIES: Sequence[tuple[tuple[float, ...], Iterable[float]]] = (
    ((1.0,), [*np.geomspace(0.006, 6, 9), 16, 50, 250]),
    ((1.0, 1.0), np.geomspace(0.003, 1.6, 11)),
    ((1.0, 1.0, 1.0), np.geomspace(0.008, 0.8, 8)),
    ((1.0, 0.8), np.geomspace(0.1, 0.8, 3)),
)
_REFIT_ROWS = 16
_AR_MODELS = ((32, 1500), (8, 200))  # Each has an order, and a memory in rows.
_RIDGE = 10.0  # In units of the noise's variance, for each coefficient.
_MIN_RIDGE = 1e-9  # As a fraction of the mean square.


class _KalmanModel(NamedTuple):
    """The whitening filter is signal / innovation."""

    signal: Array
    innovation: Array
    variance: float
    """That of the prediction error, in units of the noise's."""


@cache
def _kalman_models() -> list[_KalmanModel]:
    """Return the steady-state Kalman filter of each signal model A(B) s = white noise, by spectral factorisation.

    With unit noise and a drive of variance q, the innovation polynomial T has v |T|² = |A|² + q.
    """
    models = []
    for roots, bandwidths in _FAMILIES:
        signal = np.poly(roots)
        for bandwidth in bandwidths:
            spectrum = np.convolve(signal, signal[::-1])
            spectrum[len(roots)] += np.prod([(1 - root) ** 2 + bandwidth**2 for root in roots])
            zeros = np.roots(spectrum)
            innovation = np.poly(zeros[np.argsort(np.abs(zeros))][: len(roots)]).real
            models.append(_KalmanModel(signal, innovation, float(signal[-1] / innovation[-1])))
    return models


@cache
def _impulse_responses(taps: int) -> Array:
    return np.vstack([Iir(model.signal, model.innovation)(np.eye(1, taps)) for model in _kalman_models()])


class KalmanBank:
    """Models of a level, a trend, a curvature and a damped trend, each at many bandwidths."""

    def __init__(self, taps: int) -> None:
        models = _kalman_models()
        self._filters = [Iir(model.signal, model.innovation) for model in models]
        self.whitening = _impulse_responses(taps)
        """The first taps of each whitening filter."""
        self.variances = np.array([model.variance for model in models])

    def errors(self, y: Array) -> Array:
        return np.vstack([whiten(y[None]) for whiten in self._filters])


class Autoregression:
    """A ridge regression on the last rows, with exponential forgetting. It is fitted anew after every few rows.

    It predicts the departure from the mean of those rows, so the level of the series does not matter.
    """

    def __init__(self, order: int, memory: int) -> None:
        self._order = order
        self._decay = 1 - _REFIT_ROWS / memory
        self._history = np.zeros(order)
        """The last `order` samples before the unfinished block, and that block's own."""
        self._products = np.zeros((order + 1, order + 1))
        self._filter = np.append(np.full(order, -1 / order), 1)
        """The whitening filter in force, with the oldest sample's tap first."""

    def errors(self, y: Array, variances: Array) -> tuple[Array, Array]:
        """Return the errors, and in each row the whitening filter that made it. `variances` are the noise's."""
        order = self._order
        done = len(self._history) - order
        series = np.append(self._history, y)
        blocks = (done + len(y)) // _REFIT_ROWS
        windows = sliding_window_view(series, order + 1)
        filters = self._filter[None]
        if blocks:
            ends = np.arange(1, blocks + 1) * _REFIT_ROWS - 1 - done
            rows = windows[: blocks * _REFIT_ROWS].reshape(blocks, _REFIT_ROWS, order + 1)
            filters = np.vstack([filters, self._refitted(rows, variances[ends])])
        self._filter = filters[-1]
        self._history = series[blocks * _REFIT_ROWS :]
        taps = filters.T[:, (done + np.arange(len(y))) // _REFIT_ROWS]
        errors = np.zeros(len(y))
        for lag in range(order + 1):
            errors += taps[lag] * series[done + lag : done + lag + len(y)]
        return errors, taps[::-1]

    def _refitted(self, rows: Array, variances: Array) -> Array:
        order = self._order
        level = np.cumsum(rows[..., :order], axis=-1)[..., -1:] / order
        centred = rows - level
        products = centred.swapaxes(1, 2) @ centred
        for block in products:
            block += self._decay * self._products
            self._products = block
        self._products = self._products.copy()
        ridge = _RIDGE * variances + _MIN_RIDGE * products[:, 0, 0] + TINY
        normal = products[:, :order, :order] + ridge[:, None, None] * np.eye(order)
        coefficients = np.linalg.solve(normal, products[:, :order, order:])[..., 0]
        coefficients += (1 - np.cumsum(coefficients, axis=1)[:, -1:]) / order
        return np.hstack([-coefficients, np.ones((len(rows), 1))])


def autoregressions() -> list[Autoregression]:
    return [Autoregression(order, memory) for order, memory in _AR_MODELS]
