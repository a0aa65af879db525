"""Sums of complex exponentials exp(s t) over the sample times, for arbitrary poles s. t runs from 0 to 1.

A uniform grid is folded into a matrix of about sqrt(N) rows and columns, so that t = row time + column time.
Then exp(s t) is a product of two short tables, and the sums are matrix products.
"""

from collections.abc import Iterator
from math import comb

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples

_CHUNK = 2**14
_MIN_FOLDED_WORK = 2000  # Samples times poles. With less, the direct sum is faster.


def evaluate(poles: Array, amplitudes: Array, times: Array) -> Array:
    """Return Re sum A exp(s t) at any times."""
    chunks = np.array_split(times, len(times) // _CHUNK + 1)
    return np.concatenate([(_exponentials(chunk, poles) @ amplitudes).real for chunk in chunks])


class ExponentialSums:
    """The sums for one set of sample times and weights w."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._weights = None if samples.weights is None else samples.relative_weights
        self.times = samples.positions / samples.grid_size
        self._width = int(samples.grid_size**0.5) + 1
        self._row_times = np.arange(-(-samples.grid_size // self._width)) * self._width / samples.grid_size
        self._column_times = np.arange(self._width) / samples.grid_size

    def weighted(self, values: Array) -> Array:
        if self._weights is None:
            return values
        return values * self._weights

    def synthesise(self, poles: Array, amplitudes: Array) -> Array:
        """Return Re sum A exp(s t) at the samples."""
        if not self._samples.on_grid:
            return evaluate(poles, amplitudes, self.times)
        rows = (_exponentials(self._row_times, poles) * amplitudes).conj()
        grid = (rows.view(float) @ _exponentials(self._column_times, poles).view(float).T).reshape(-1)
        return grid[self._grid_indices]

    def analyse(self, values: Array, poles: Array, powers: int) -> Array:
        """Return sum w values t^k exp(s t), as [k, pole], for k below `powers`, which is 1 or 2."""
        values = self.weighted(values)
        if not self._samples.on_grid:
            sums = np.zeros((powers, len(poles)), complex)
            for times, chunk in _chunks(self.times, values):
                sums += chunk * times ** np.arange(powers)[:, None] @ _exponentials(times, poles)
            return sums
        grid = np.zeros(len(self._row_times) * self._width)
        grid[self._grid_indices] = values
        across = _exponentials(self._column_times, poles)
        tables = np.hstack([across, self._column_times[:, None] * across][:powers])
        row_sums = (grid.reshape(-1, self._width) @ tables.view(float)).view(complex)
        row_sums = row_sums.reshape(len(self._row_times), powers, -1)
        if powers == 2:
            row_sums[:, 1] += self._row_times[:, None] * row_sums[:, 0]
        return np.einsum("rkm,rm->km", row_sums, _exponentials(self._row_times, poles))

    def moments(self, poles: Array) -> Array:
        """Return sum w t^k exp((s_a + s_b) t) as [0, k, a, b], and the same with s_b conjugated as [1, k, a, b]."""
        samples = self._samples
        size = samples.grid_size
        is_small = len(samples) * len(poles) < _MIN_FOLDED_WORK or len(samples) < size / 2
        if is_small or not samples.on_grid or samples.weights is not None:
            return _direct_moments(self.times, poles, samples.relative_weights)
        full_rows, leftover = divmod(size, self._width)
        of_rows = _direct_moments(self._row_times[:full_rows], poles)
        of_columns = _direct_moments(self._column_times, poles)
        # The binomial theorem expands (row time + column time)^k.
        by_power = [sum(comb(k, j) * of_rows[:, j] * of_columns[:, k - j] for j in range(k + 1)) for k in range(3)]
        moments = np.stack(by_power, 1)
        moments += _direct_moments(np.arange(size - leftover, size) / size, poles)
        if not samples.is_complete:
            missing = np.flatnonzero(np.bincount(samples.positions, minlength=size) == 0)
            moments -= _direct_moments(missing / size, poles)
        return moments

    @property
    def _grid_indices(self) -> Array | slice:
        if self._samples.is_complete:
            return slice(self._samples.grid_size)
        return self._samples.positions


def _exponentials(times: Array, poles: Array) -> Array:
    return np.exp(np.multiply.outer(times, poles))


def _chunks(times: Array, values: Array) -> Iterator[tuple[Array, Array]]:
    for start in range(0, len(times), _CHUNK):
        yield times[start : start + _CHUNK], values[start : start + _CHUNK]


def _direct_moments(times: Array, poles: Array, weights: Array | None = None) -> Array:
    if weights is None:
        weights = np.ones(len(times))
    moments = np.zeros((2, 3, len(poles), len(poles)), complex)
    for t, weight in _chunks(times, weights):
        waves = _exponentials(t, poles).view(float)
        products = (np.array([weight, weight * t, weight * t**2])[:, None] * waves.T) @ waves
        cos_cos = products[:, ::2, ::2]
        cos_sin = products[:, ::2, 1::2]
        sin_cos = products[:, 1::2, ::2]
        sin_sin = products[:, 1::2, 1::2]
        plain = cos_cos - sin_sin + 1j * (sin_cos + cos_sin)
        conjugated = cos_cos + sin_sin + 1j * (sin_cos - cos_sin)
        moments += np.array([plain, conjugated])
    return moments
