"""Moving means, medians and fixed kernels, on windows that are given by their first and last samples."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array, upper_median
from fsmooth.engine.transforms.fourier import fast_length

GAUSSIAN_WIDTHS = 6
"""A Gaussian window is so many standard deviations long."""
_MAX_DIRECT_TAPS = 128  # Tuned for speed: a longer kernel is applied by FFT.


class Windows(NamedTuple):
    """For each output, the index of its first sample, and the index after its last."""

    starts: Array
    stops: Array

    @classmethod
    def centred(cls, places: Array, width: float) -> "Windows":
        """Cover the samples after place - width / 2, up to place + width / 2, as a time window of pandas does."""
        slack = 1e-9 * width
        starts = np.searchsorted(places, places - width / 2 + slack, side="right")
        return cls(starts, np.searchsorted(places, places + width / 2 + slack, side="right"))

    @classmethod
    def of_rows(cls, ranks: Array, count: int) -> "Windows":
        """Cover `count` rows. An even window has one more row before its centre than after, as in pandas."""
        before = count // 2
        if ranks[-1] - ranks[0] == len(ranks) - 1:
            indices = np.arange(len(ranks))
            return cls((indices - before).clip(0), (indices + count - before).clip(max=len(ranks)))
        return cls(np.searchsorted(ranks, ranks - before), np.searchsorted(ranks, ranks + count - before))

    @property
    def sizes(self) -> Array:
        return self.stops - self.starts

    def sums(self, values: Array) -> Array:
        running = np.append(0, np.cumsum(values))
        return running[self.stops] - running[self.starts]


def window_means(y: Array, weights: Array | None, windows: Windows) -> Array:
    level = upper_median(y[:: len(y) // 999 + 1])  # Subtracting it keeps the running sums small.
    if weights is None:
        return level + windows.sums(y - level) / windows.sizes
    return level + windows.sums(weights * (y - level)) / windows.sums(weights)


def window_medians(y: Array, windows: Windows) -> Array:
    import pandas as pd

    return np.array(pd.Series(y).rolling(_window_indexer()(windows=windows), min_periods=1).median())


@cache
def _window_indexer() -> type:
    """Define the class only once. Each new one would hold on to its windows until the next garbage collection."""
    import pandas as pd

    class GivenWindows(pd.api.indexers.BaseIndexer):
        windows: Windows

        def get_window_bounds(
            self,
            num_values: int = 0,
            min_periods: Any = None,
            center: Any = None,
            closed: Any = None,
            step: Any = None,
        ) -> tuple[Array, Array]:
            return self.windows.starts.astype(np.int64), self.windows.stops.astype(np.int64)

    return GivenWindows


def savgol_projection(count: int, degree: int, order: int = 0) -> tuple[Array, Array]:
    """Return B and C, such that B @ C @ y is a derivative of the polynomial fitted to `count` samples, at each."""
    half = max((count - 1) / 2, 1)
    scaled = (np.arange(count) - (count - 1) / 2) / half
    legendre = np.polynomial.legendre
    basis = legendre.legval(scaled, legendre.legder(np.eye(degree + 1), order)).T / half**order
    return basis, np.linalg.pinv(legendre.legvander(scaled, degree))


def savitzky_golay(y: Array, count: int, degree: int, order: int = 0) -> Array:
    """Filter a regular series (Savitzky and Golay, 1964). The first and last windows also serve the ends."""
    basis, fit = savgol_projection(count, degree, order)
    half = count // 2
    level = y[0]
    y = y - level
    inner = correlate(y, basis[half] @ fit)
    values = np.concatenate([basis[:half] @ (fit @ y[:count]), inner, basis[half + 1 :] @ (fit @ y[-count:])])
    return values if order else level + values


def gaussian_kernel(count: int) -> Array:
    """Return the weights at the offsets of `Windows.of_rows`. They sum to one."""
    kernel = np.exp(-0.5 * ((np.arange(count) - count // 2) * GAUSSIAN_WIDTHS / count) ** 2)
    return kernel / kernel.sum()


def correlate(y: Array, kernel: Array) -> Array:
    """Return the weighted sum in each window that lies within `y`."""
    if len(kernel) <= _MAX_DIRECT_TAPS:
        return np.correlate(y, kernel)
    length = fast_length(len(y))
    products = np.fft.rfft(y, length) * np.fft.rfft(kernel, length).conj()
    return np.fft.irfft(products, length)[: len(y) - len(kernel) + 1]


def kernel_gain(kernel: Array, frequency: Array) -> Array:
    """Return the gain of a symmetric kernel, about its own middle."""
    length = fast_length(max(16 * len(kernel), 4096))
    grid = np.fft.rfftfreq(length)
    if len(frequency) * len(kernel) < 2**24:
        return np.cos(2 * np.pi * np.outer(frequency, np.arange(len(kernel)) - (len(kernel) - 1) / 2)) @ kernel
    gains = (np.fft.rfft(kernel, length) * np.exp(1j * np.pi * grid * (len(kernel) - 1))).real
    return np.interp(frequency, grid, gains)
