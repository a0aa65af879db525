"""Linear prediction with one AR model for each frame of a signal.

The models are fitted by the autocorrelation method (Makhoul, 1975). Unknown samples are filled by least-squares AR
interpolation (Janssen, Veldhuis and Vries, 1986).
"""

from math import gcd
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import MAD_TO_SIGMA, TINY, Array
from fsmooth.engine.transforms.stft import inner_hann_window, split_frames

# Tuned: relative additions to a diagonal, which keep a system solvable.
_FIT_RIDGE = 1e-11
_INTERPOLATION_RIDGE = 1e-12

# Tuned for speed.
_MAX_DENSE_UNKNOWNS = 200  # So few are solved in less time than SciPy takes to import.
_BLOCK = 32
_FRAMES_PER_BATCH = 16

_PROBES = 8  # Tuned: unknown samples that are so many apart count as independent when their variance is probed.
_LEAD_IN = 4  # Tuned: `error_energy_after` starts so many samples early.


class Interpolation(NamedTuple):
    values: Array
    """The whole signal, with the unknown samples filled."""
    relative_error: Array
    """For each unknown sample, its standard error divided by that of an isolated one."""


class Predictor:
    """AR models of `y`, one for each `frame` samples. The methods take arrays with `order` more samples at each end."""

    def __init__(self, y: Array, order: int, frame: int) -> None:
        self.order = order
        self._frame = frame
        length = min(2 * frame, len(y))
        starts = np.clip(np.arange(0, len(y) + 2 * order, frame) - frame // 2, 0, len(y) - length)
        frames = sliding_window_view(y, length)[starts]
        self._means = frames.mean(axis=1)
        self._coefficients = _yule_walker(frames - self._means[:, None], order)
        self._error_filters = np.hstack([np.ones((len(frames), 1)), -self._coefficients])
        # These sum to one, so that they can be applied without subtracting the local mean.
        self._unbiased = self._coefficients + (1 - self._coefficients.sum(axis=1, keepdims=True)) / order

        # The autocorrelation of the prediction error filter predicts a sample from both sides.
        error_filters = np.hstack([np.ones((len(frames), 1)), -self._unbiased])
        kernels = np.fft.irfft(np.abs(np.fft.rfft(error_filters, 4 * order)) ** 2)[:, : order + 1]
        self._kernels = kernels / kernels[:, :1]
        self.one_sided_error_ratio = float(np.sqrt(kernels[[0, -1], 0].max()))
        """The error of a prediction from one side divided by that from both, at the ends of the record."""

    def extend(self, y: Array, unknown: Array) -> Array:
        """Extrapolate `y` past both ends. Unknown samples near an end are predicted first, so they do not steer it."""
        before = self._extrapolate(y[::-1], unknown[::-1], self._unbiased[0])[::-1]
        after = self._extrapolate(y, unknown, self._unbiased[-1])
        return np.concatenate([before, y, after])

    def _extrapolate(self, y: Array, unknown: Array, coefficients: Array) -> Array:
        order = self.order
        tail = np.append(y[-2 * order :], np.zeros(order))
        for index in order + np.flatnonzero(np.append(unknown[-order:], np.ones(order))):
            tail[index] = coefficients @ tail[index - order : index][::-1]
        return tail[-order:]

    def errors(self, y: Array) -> Array:
        """Return the two-sided prediction error: each sample less what its neighbours on both sides predict."""
        return self._filtered(y, np.hstack([self._kernels[:, :0:-1], self._kernels]))

    def _filtered(self, y: Array, taps: Array) -> Array:
        """Each frame has its own taps, for the samples from `order` before to `order` after."""
        order = self.order
        frames = -(-len(y) // self._frame)
        block = gcd(self._frame, _BLOCK)
        padded = np.pad(y, (order, order + frames * self._frame - len(y)), mode="edge")
        blocks = split_frames(padded, block + 2 * order, block).reshape(frames, -1, block + 2 * order)
        # Each frame's filter is a banded matrix, which is applied to short blocks.
        taps = np.pad(taps[:frames], ((0, 0), (block - 1, block - 1)))
        matrices = sliding_window_view(taps, block + 2 * order, axis=1)[:, ::-1]
        parts = []
        for first in range(0, frames, _FRAMES_PER_BATCH):
            batch = slice(first, first + _FRAMES_PER_BATCH)
            parts.append(blocks[batch].copy() @ matrices[batch].copy().swapaxes(1, 2))
        return np.concatenate(parts).reshape(-1)[: len(y)]

    def _errors_at(self, y: Array, indices: Array) -> Array:
        if len(indices) > len(y) / _BLOCK:
            return self.errors(y)[indices]
        lags = np.arange(-self.order, self.order + 1)
        neighbours = y.take(indices[:, None] + lags, mode="clip")
        return (neighbours * self._kernels[indices // self._frame][:, np.abs(lags)]).sum(1)

    def forward_errors(self, y: Array) -> Array:
        return self._filtered(y, np.pad(self._error_filters[:, ::-1], ((0, 0), (0, self.order)))) - self._biases(len(y))

    def one_sided_errors(self, y: Array) -> Array:
        """Return the forward prediction error in row 0, and the backward prediction error in row 1."""
        backward = self._filtered(y, np.pad(self._error_filters, ((0, 0), (self.order, 0)))) - self._biases(len(y))
        return np.array([self.forward_errors(y), backward])

    def _biases(self, count: int) -> Array:
        """Return what each frame's mean adds to a one-sided error."""
        return np.repeat(self._means * self._error_filters.sum(axis=1), self._frame)[:count]

    def error_energy_after(self, y: Array, indices: Array) -> Array:
        """Return the summed squared forward error, from just before each index to `order` samples after it."""
        segments = y.take(indices[:, None] + np.arange(-self.order - _LEAD_IN, self.order), mode="clip")
        segments -= self._means[indices // self._frame, None]
        pasts = sliding_window_view(segments[:, :-1], self.order, axis=1)
        predictions = np.einsum("pnk,pk->pn", pasts, self._coefficients[indices // self._frame, ::-1])
        return ((segments[:, self.order :] - predictions) ** 2).sum(axis=1)

    def interpolate(self, y: Array, unknown: Array) -> Interpolation:
        """Fill the samples of the mask `unknown`, so that their two-sided errors vanish."""
        indices = np.flatnonzero(unknown)
        values = np.where(unknown, 0, y)
        if not len(indices):
            return Interpolation(values, np.zeros(0))
        # The variances are the diagonal of the inverse matrix. It is probed for every eighth unknown at once.
        probes = np.arange(len(indices))[:, None] % _PROBES == np.arange(_PROBES)
        solved = self._solve(indices, np.column_stack([-self._errors_at(values, indices), probes]))
        values[indices] = solved[:, 0]
        return Interpolation(values, np.sqrt(np.maximum(solved[:, 1:][probes], 1)))

    def _solve(self, indices: Array, errors: Array) -> Array:
        """Return the values at these indices that would have these errors, if all other samples were zero."""
        count = len(indices)
        frames = indices // self._frame
        kernels = np.pad(self._kernels, ((0, 0), (0, 1)))  # The last entry stands for all longer lags.
        kernels[:, 0] = 1 + _INTERPOLATION_RIDGE
        if count <= _MAX_DENSE_UNKNOWNS:
            lags = np.minimum(np.abs(indices[:, None] - indices), self.order + 1)
            return np.linalg.solve(kernels[frames[:, None], lags], errors)
        from scipy.linalg import solve_banded

        coupled = np.searchsorted(indices, indices + self.order, side="right") - np.arange(count)
        width = max(int(coupled.max()) - 1, 1)  # SciPy 1.13 cannot solve a band of width 0.
        band = np.zeros((2 * width + 1, count))
        for offset in range(width + 1):
            lags = np.minimum(indices[offset:] - indices[: count - offset], self.order + 1)
            band[width - offset, offset:] = kernels[frames[: count - offset], lags]
            band[width + offset, : count - offset] = kernels[frames[offset:], lags]
        return solve_banded((width, width), band, errors)


def _yule_walker(frames: Array, order: int) -> Array:
    """Return the AR coefficients of each zero-mean frame, for the lags from 1 to `order`."""
    length = frames.shape[1]
    autocorrelation = _lag_products(frames * inner_hann_window(length), order)
    autocorrelation[:, 0] = autocorrelation[:, 0] * (1 + _FIT_RIDGE) + TINY
    autocorrelation /= autocorrelation[:, :1]
    lags = np.abs(np.arange(order)[:, None] - np.arange(order))
    return np.linalg.solve(autocorrelation[:, lags], autocorrelation[:, 1:, None])[..., 0]


def _lag_products(frames: Array, order: int) -> Array:
    """Return each frame's sum of y[t] y[t + lag]. For so few lags, products of matrices are faster than an FFT."""
    rows = np.pad(frames, ((0, 0), (0, -frames.shape[1] % order + order))).reshape(len(frames), -1, order)
    earlier = rows[:, :-1].swapaxes(1, 2)
    products = np.concatenate([earlier @ rows[:, :-1], earlier @ rows[:, 1:]], axis=2)
    return np.stack([np.trace(products, lag, 1, 2) for lag in range(order + 1)], axis=1)


def local_mad_sigma(errors: Array, window: int) -> Array:
    """Return a MAD estimate of sigma near each sample. Of the two windows that cover a sample, the larger counts."""
    window = min(window, len(errors))
    hop = max(window // 2, 1)
    sigmas = MAD_TO_SIGMA * np.sort(split_frames(np.abs(errors), window, hop))[:, window // 2]
    sigmas = np.pad(sigmas, (1, 3), mode="edge")
    return np.repeat(np.maximum(sigmas[:-1], sigmas[1:]), hop)[: len(errors)]
