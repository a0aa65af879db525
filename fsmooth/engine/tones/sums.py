"""Sums of complex exponentials exp(s t) over the sample times, for arbitrary poles s. t runs from 0 to 1.

A uniform grid is folded into a matrix of about sqrt(N) rows and columns, so that t = row time + column time.
Then exp(s t) is a product of two short tables, and the sums are matrix products.
"""

from collections.abc import Iterable
from functools import cached_property
from math import comb

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples

_CHUNK = 2**12
_MAX_KEPT_WAVES = 2**23  # Samples times poles, which take 16 bytes each.
_MIN_FOLDED_WORK = 2000  # Samples times poles. With less, the direct sum is faster.

_Chunk = tuple[slice, Array]
"""Some consecutive times, and exp(s t) at them, as [time, pole]."""


def evaluate(poles: Array, amplitudes: Array, times: Array) -> Array:
    """Return Re sum A exp(s t) at any times."""
    return np.concatenate([(_exponentials(times[span], poles) @ amplitudes).real for span in _spans(len(times))])


class ExponentialSums:
    """The sums for one set of sample times and weights w."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._weights = None if samples.weights is None else samples.relative_weights
        self.times = samples.positions / samples.grid_size
        self._width = int(samples.grid_size**0.5) + 1
        self._row_times = np.arange(-(-samples.grid_size // self._width)) * self._width / samples.grid_size
        self._column_times = np.arange(self._width) / samples.grid_size
        self._kept_poles = np.zeros(0)
        self._kept_waves: list[_Chunk] = []

    def weighted(self, values: Array) -> Array:
        if self._weights is None:
            return values
        return values * self._weights

    def synthesise(self, poles: Array, amplitudes: Array) -> Array:
        """Return Re sum A exp(s t) at the samples."""
        if not self._samples.on_grid:
            return np.concatenate([(waves @ amplitudes).real for _, waves in self._at_samples(poles)])
        rows = (_exponentials(self._row_times, poles) * amplitudes).conj()
        grid = (rows.view(float) @ _exponentials(self._column_times, poles).view(float).T).reshape(-1)
        return grid[self._grid_indices]

    def analyse(self, values: Array, poles: Array, powers: int) -> Array:
        """Return sum w values t^k exp(s t), as [k, pole], for k below `powers`, which is 1 or 2."""
        values = self.weighted(values)
        if not self._samples.on_grid:
            sums = np.zeros((powers, len(poles)), complex)
            for span, waves in self._at_samples(poles):
                factors = np.array([values[span], values[span] * self.times[span]][:powers])
                sums += (factors @ waves.view(float)).view(complex)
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
            return _moments(self.times, self._at_samples(poles), self._weights)
        full_rows, leftover = divmod(size, self._width)
        of_rows, of_columns = (
            _moments(times, [(slice(None), _exponentials(times, poles))])
            for times in (self._row_times[:full_rows], self._column_times)
        )
        # The binomial theorem expands (row time + column time)^k.
        by_power = [sum(comb(k, j) * of_rows[:, j] * of_columns[:, k - j] for j in range(k + 1)) for k in range(3)]
        # The last row is not whole, so its points are added one by one. Those without a sample are taken away.
        positions = np.append(np.arange(size - leftover, size), self._missing)
        signs = np.where(np.arange(len(positions)) < leftover, 1.0, -1.0)
        return np.stack(by_power, 1) + _moments(positions / size, self._at_grid_points(positions, poles), signs)

    def _at_samples(self, poles: Array) -> Iterable[_Chunk]:
        """Off the grid the exponentials are most of the work, and a fit needs those of the same poles four times."""
        if self._samples.on_grid:
            return self._at_grid_points(self._samples.positions, poles)
        if np.array_equal(poles, self._kept_poles):
            return self._kept_waves
        chunks = ((span, _exponentials(self.times[span], poles)) for span in _spans(len(self.times)))
        if len(self.times) * len(poles) > _MAX_KEPT_WAVES:
            return chunks
        self._kept_waves = []  # The old ones are freed first.
        self._kept_waves = list(chunks)
        self._kept_poles = poles
        return self._kept_waves

    def _at_grid_points(self, positions: Array, poles: Array) -> Iterable[_Chunk]:
        down = _exponentials(self._row_times, poles)
        across = _exponentials(self._column_times, poles)
        for span in _spans(len(positions)):
            rows, columns = np.divmod(positions[span], self._width)
            yield span, down[rows] * across[columns]

    @cached_property
    def _missing(self) -> Array:
        return np.flatnonzero(np.bincount(self._samples.positions, minlength=self._samples.grid_size) == 0)

    @property
    def _grid_indices(self) -> Array | slice:
        if self._samples.is_complete:
            return slice(self._samples.grid_size)
        return self._samples.positions


def _exponentials(times: Array, poles: Array) -> Array:
    return np.exp(np.multiply.outer(times, poles))


def _spans(count: int) -> list[slice]:
    """Divide so many times into chunks that stay in the cache. There is at least one."""
    return [slice(start, start + _CHUNK) for start in range(0, max(count, 1), _CHUNK)]


def _moments(times: Array, chunks: Iterable[_Chunk], weights: Array | None = None) -> Array:
    """Evaluate the sums of `ExponentialSums.moments` directly, from products of cosines and sines."""
    products = np.zeros(())
    for span, complex_waves in chunks:
        t = times[span]
        weight = np.ones(len(t)) if weights is None else weights[span]
        waves = complex_waves.view(float)
        factors = (weight, weight * t, weight * t**2)
        products = products + np.array([(waves * factor[:, None]).T @ waves for factor in factors])
    cos_cos = products[:, ::2, ::2]
    cos_sin = products[:, ::2, 1::2]
    sin_cos = products[:, 1::2, ::2]
    sin_sin = products[:, 1::2, 1::2]
    plain = cos_cos - sin_sin + 1j * (sin_cos + cos_sin)
    conjugated = cos_cos + sin_sin + 1j * (sin_cos - cos_sin)
    return np.array([plain, conjugated])
