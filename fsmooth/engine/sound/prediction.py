"""An autoregressive model for each stretch of a signal: what its neighbours say of a sample."""

from math import gcd

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array
from fsmooth.engine.transforms.fourier import fast_length

_DENSE = 200  # So few unknowns are solved in less time than SciPy takes to import.


class Predictor:
    """Fitted to `y`, one model for each `frame` samples. Its arrays have `order` more samples at each end."""

    def __init__(self, y: Array, order: int, frame: int) -> None:
        self.order, self._frame = order, frame
        length = min(2 * frame, len(y))
        starts = np.clip(np.arange(0, len(y) + 2 * order, frame) - frame // 2, 0, len(y) - length)
        stretches = sliding_window_view(y, length)[starts]
        self._means = stretches.mean(axis=1)
        stretches = (stretches - self._means[:, None]) * np.hanning(length + 2)[1:-1]
        padded = fast_length(length + order)
        lags = np.fft.irfft(np.abs(np.fft.rfft(stretches, padded)) ** 2, padded)[:, : order + 1]
        lags[:, 0] = lags[:, 0] * (1 + 1e-11) + 1e-300
        lags /= lags[:, :1]
        steps = np.arange(order)
        self._about_mean = np.linalg.solve(lags[:, np.abs(steps[:, None] - steps)], lags[:, 1:, None])[..., 0]
        # The weights must sum to one, or the local mean would count as an error.
        self._weights = self._about_mean + (1 - self._about_mean.sum(axis=1, keepdims=True)) / order
        filters = np.hstack([np.ones((len(lags), 1)), -self._weights])
        kernels = np.fft.irfft(np.abs(np.fft.rfft(filters, 4 * order)) ** 2)[:, : order + 1]
        self._kernels = kernels / kernels[:, :1]
        self.end_penalty = float(np.sqrt(kernels[[0, -1], 0].max()))
        """How much less sure a prediction from one side is than one from both."""

    def extend(self, y: Array, unknown: Array) -> Array:
        """`y` carried on past both ends. Unknown samples near an end are predicted first, and do not steer it."""
        order, tails = self.order, []
        for direction, weights in ((-1, self._weights[0]), (1, self._weights[-1])):
            tail = np.append(y[::direction][-2 * order :], np.zeros(order))
            for index in order + np.flatnonzero(np.append(unknown[::direction][-order:], np.ones(order))):
                tail[index] = weights @ tail[index - order : index][::-1]
            tails.append(tail[-order:][::direction])
        return np.concatenate([tails[0], y, tails[1]])

    def errors(self, y: Array) -> Array:
        """Each sample less what its neighbours on both sides predict."""
        order, frames, width = self.order, -(-len(y) // self._frame), gcd(self._frame, 32)
        padded = np.pad(y, (order, order + frames * self._frame - len(y)), mode="edge")
        pieces = sliding_window_view(padded, width + 2 * order)[::width].reshape(frames, -1, width + 2 * order)
        # Each frame's filter is a banded matrix, applied to short pieces.
        kernels = np.pad(np.hstack([self._kernels[:, :0:-1], self._kernels])[:frames], ((0, 0), (width - 1, width - 1)))
        bands = sliding_window_view(kernels, width + 2 * order, axis=1)[:, ::-1]
        batches = (slice(first, first + 16) for first in range(0, frames, 16))
        parts = [pieces[rows].copy() @ bands[rows].copy().swapaxes(1, 2) for rows in batches]
        return np.concatenate(parts).reshape(-1)[: len(y)]

    def _errors_at(self, y: Array, where: Array) -> Array:
        if len(where) > len(y) / 32:
            return self.errors(y)[where]
        steps = np.arange(-self.order, self.order + 1)
        return (
            y.take(where[:, None] + steps, mode="clip") * self._kernels[where // self._frame][:, np.abs(steps)]
        ).sum(1)

    def one_sided_errors(self, y: Array) -> Array:
        """Each sample less its prediction: in row 0 from the samples before, and in row 1 from those after."""
        padded, order, errors = np.pad(y, self.order, mode="edge"), self.order, np.tile(y, (2, 1))
        for start, weights, mean in zip(range(0, len(y), self._frame), self._about_mean, self._means):
            own, rows = padded[start : start + self._frame + 2 * order] - mean, slice(start, start + self._frame)
            errors[:, rows] -= mean
            errors[0, rows] -= np.convolve(own[: -order - 1], weights, "valid")
            errors[1, rows] -= np.correlate(own[order + 1 :], weights)
        return errors

    def surprise_after(self, y: Array, where: Array) -> Array:
        """The summed squared error of predicting from the past, from just before each place to an order after it."""
        stretches = y.take(where[:, None] + np.arange(-self.order - 4, self.order), mode="clip")
        stretches -= self._means[where // self._frame, None]
        pasts = sliding_window_view(stretches[:, :-1], self.order, axis=1)
        guesses = np.einsum("pnk,pk->pn", pasts, self._about_mean[where // self._frame, ::-1])
        return ((stretches[:, self.order :] - guesses) ** 2).sum(axis=1)

    def interpolate(self, y: Array, unknown: Array) -> tuple[Array, Array]:
        """Fill the unknown samples so that their errors vanish. Also how much less sure each is than a lone one."""
        where, values = np.flatnonzero(unknown), np.where(unknown, 0, y)
        if not len(where):
            return values, np.zeros(0)
        # Every eighth unknown is nudged at once; each one's own response is its variance.
        nudges = np.arange(len(where))[:, None] % 8 == np.arange(8)
        solved = self._solve(where, np.column_stack([-self._errors_at(values, where), nudges]))
        values[where] = solved[:, 0]
        return values, np.sqrt(np.maximum(solved[:, 1:][nudges], 1))

    def _solve(self, where: Array, right: Array) -> Array:
        """The values at these places that would have the errors `right`, were all others zero."""
        count, frames, table = len(where), where // self._frame, np.pad(self._kernels, ((0, 0), (0, 1)))
        table[:, 0] = 1 + 1e-12
        if count <= _DENSE:
            lags = np.minimum(np.abs(where[:, None] - where), self.order + 1)
            return np.linalg.solve(table[frames[:, None], lags], right)
        from scipy.linalg import solve_banded

        coupled = np.searchsorted(where, where + self.order, side="right") - np.arange(count)
        width = max(int(coupled.max()) - 1, 1)  # SciPy 1.13 cannot solve a band of width 0.
        band = np.zeros((2 * width + 1, count))
        for offset in range(width + 1):
            lags = np.minimum(where[offset:] - where[: count - offset], self.order + 1)
            band[width - offset, offset:] = table[frames[: count - offset], lags]
            band[width + offset, : count - offset] = table[frames[offset:], lags]
        return solve_banded((width, width), band, right)


def local_scale(errors: Array, stretch: int) -> Array:
    """A robust standard deviation near each sample, erring high next to a louder stretch."""
    stretch = min(stretch, len(errors))
    hop = max(stretch // 2, 1)
    levels = 1.4826 * np.sort(sliding_window_view(np.abs(errors), stretch)[::hop])[:, stretch // 2]
    levels = np.pad(levels, (1, 2), mode="edge")
    return np.repeat(np.maximum(levels[:-1], levels[1:]), hop).take(np.arange(len(errors)), mode="clip")
