"""Follow the level of the noise in a stream. The estimators are our own.

Each measures a power in short windows. Signal only adds to that, so the quieter of the recent windows count.
A level holds from the last sample of its window until the next window ends.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array

_WINDOW = 8
_DEGREE = 2
_DOF = _WINDOW - _DEGREE - 1

# Tuned on tests/benchmarks/causal.py.
_LONG_MEMORY = 128  # In windows.
_SHORT_MEMORY = 16
_ERROR_MEMORY = 32
_KEPT_FRACTION = 0.25  # The quietest windows that are averaged.
_KEPT_MEAN = 0.35  # Derived: the mean of the lowest quarter of chi-square values with 5 degrees of freedom, over 5.
_KEPT_ERROR_MEAN = 0.45  # Derived: the same with 8 degrees of freedom.
_CHANGE_FACTOR = 3.5  # The short memory takes over if it differs from the long one by this factor in variance.
_MIN_WHITENESS = 0.5  # A rise counts only if the highest frequencies hold this much of their share.
_MAX_UNSTEADINESS = 2.5  # And only if its mean is within this factor of what its quiet windows show.
_COUNT_RANGE = (0.6, 1.7)  # The variance of counts is within these multiples of their mean.
_COUNT_MEMORY = 4  # The samples whose mean is the local rate.
_MIN_RATE = 0.4

# Tuned likewise: the test for noise that went through a low-pass filter.
_FRAME = 64
_HOP = 16
_PLATEAU_MEMORY = 96  # In frames.
_BANDS = ((2, 3), (4, 5), (22, 26))  # The bins of two neighbouring bands of the plateau, and of the stop band.
_MAX_STOP_BAND = 0.015  # As a fraction of the second band. A random walk has 0.05.
_PLATEAU_FLATNESS = (0.35, 2.5)  # The second band over the first.
_KEPT_BAND_MEAN = 0.33
_MAX_PLATEAU = 0.3  # Its density, as a fraction of the variance of the series so far.


def quiet_mean(powers: Array) -> Array:
    """Return the mean of the lowest values along the last axis. Infinite entries are not yet known."""
    ordered = np.sort(powers, axis=-1)
    kept = np.ceil(_KEPT_FRACTION * np.isfinite(ordered).sum(axis=-1, keepdims=True)).astype(np.intp)
    sums = np.cumsum(ordered[..., : int(_KEPT_FRACTION * powers.shape[-1]) + 1], axis=-1)
    return (np.take_along_axis(sums, kept - 1, axis=-1) / kept)[..., 0]


def _project(basis: Array, windows: Array) -> Array:
    """Return `basis @ windows.T` of the departures from each window's first sample, summed in a fixed order."""
    products = np.zeros((len(basis), len(windows)))
    for column, values in zip(basis.T[1:], windows.T[1:]):
        products += column[:, None] * (values - windows[:, 0])
    return products


def _total(values: Array) -> Array:
    """Sum along the last axis, in a fixed order."""
    return np.cumsum(values, axis=-1)[..., -1]


class _Frames:
    """Cuts a stream into frames, and spreads a result for each frame over the samples."""

    def __init__(self, length: int, hop: int) -> None:
        self._length = length
        self._hop = hop
        self._buffer = np.zeros(0)
        self._frame_of_sample = np.zeros(0, np.intp)
        self._last = 0.0

    def cut(self, y: Array) -> Array:
        """Return the frames that end within these samples."""
        series = np.append(self._buffer, y)
        ended = ((len(self._buffer) + 1 + np.arange(len(y)) - self._length) // self._hop + 1).clip(0)
        self._frame_of_sample = ended
        self._buffer = series[ended[-1] * self._hop :]
        if not ended[-1]:
            return np.zeros((0, self._length))
        return sliding_window_view(series, self._length)[:: self._hop]

    def spread(self, results: Array) -> Array:
        values = np.append(self._last, results)
        self._last = values[-1]
        return values[self._frame_of_sample]


class _History:
    """For each new value of some quantities, the last so many values up to it."""

    def __init__(self, quantities: int, memory: int) -> None:
        self._memory = memory
        self._values = np.full((quantities, memory - 1), np.inf)

    def extended(self, new: Array) -> Array:
        values = np.hstack([self._values, new])
        self._values = values[:, new.shape[1] :]
        return sliding_window_view(values, self._memory, axis=1)


class WhiteNoise:
    """Measures what a parabola leaves of each window. For counts, the variance is the local rate."""

    _COUNTS = -1.0  # This stands for the level where the series is taken for counts.

    def __init__(self) -> None:
        self._basis = np.linalg.qr(np.vander(np.linspace(-1, 1, _WINDOW), increasing=True))[0].T[_DEGREE + 1 :]
        self._frames = _Frames(_WINDOW, _WINDOW)
        self._history = _History(3, _LONG_MEMORY)
        self._recent = np.zeros(_COUNT_MEMORY - 1)
        self._are_counts = True

    def variances(self, y: Array) -> tuple[Array, Array]:
        """Return the variance at each sample, and a mask of the samples that are taken for counts."""
        windows = self._frames.cut(y)
        levels = self._frames.spread(self._levels(windows) if len(windows) else np.zeros(0))
        series = np.append(self._recent, y)
        self._recent = series[len(y) :]
        are_counts = levels == self._COUNTS
        if not are_counts.any():
            return levels, are_counts
        rates = _total(sliding_window_view(series, _COUNT_MEMORY)) / _COUNT_MEMORY
        return np.where(are_counts, np.maximum(rates, _MIN_RATE), levels), are_counts

    def _levels(self, windows: Array) -> Array:
        powers = _project(self._basis, windows).T ** 2
        variances = _total(powers) / _DOF
        dispersions = variances / np.maximum(_total(windows) / _WINDOW, _MIN_RATE)
        long = self._history.extended(np.array([variances, _total(powers[:, -2:]) / 2, dispersions]))
        short = long[..., -_SHORT_MEMORY:]

        steady = quiet_mean(long[0]) / _KEPT_MEAN
        recent = quiet_mean(short[0]) / _KEPT_MEAN
        mean, highest = _total(short[:2]) / _SHORT_MEMORY
        is_noise = (highest >= _MIN_WHITENESS * mean) & (mean < _MAX_UNSTEADINESS * recent)
        has_changed = ((recent > _CHANGE_FACTOR * steady) & is_noise) | (_CHANGE_FACTOR * recent < steady)
        levels = np.where(has_changed, recent, steady)

        are_counts = self._are_counts & np.logical_and.accumulate(((windows >= 0) & (windows % 1 == 0)).all(axis=1))
        self._are_counts = bool(are_counts[-1])
        if are_counts.any():
            dispersion = quiet_mean(long[2]) / _KEPT_MEAN
            are_counts &= (_COUNT_RANGE[0] < dispersion) & (dispersion < _COUNT_RANGE[1])
        return np.where(are_counts, self._COUNTS, levels)


class ErrorFloor:
    """The recent variance of a predictor's errors. No white noise can exceed it, though a parabola may leave more."""

    def __init__(self) -> None:
        self._frames = _Frames(_WINDOW, _WINDOW)
        self._history = _History(1, _ERROR_MEMORY)

    def variances(self, errors: Array) -> Array:
        windows = self._frames.cut(errors)
        if not len(windows):
            return self._frames.spread(np.zeros(0))
        history = self._history.extended(_total(windows**2)[None] / _WINDOW)[0]
        return self._frames.spread(quiet_mean(history) / _KEPT_ERROR_MEAN)


class FilteredNoise:
    """Detects noise with a flat spectrum that ends in a stop band. To a slow signal, it is as loud white noise."""

    def __init__(self) -> None:
        t = np.arange(_FRAME)
        window = np.sin(np.pi * (t + 0.5) / _FRAME) ** 2
        phases = 2 * np.pi * np.outer(np.ravel(_BANDS), t) / _FRAME
        waves = window * np.stack([np.cos(phases), np.sin(phases)], axis=1).reshape(-1, _FRAME)
        parabolas = np.linalg.qr(np.vander(t / _FRAME, _DEGREE + 1))[0]
        waves -= waves @ parabolas @ parabolas.T
        self._basis = waves / np.linalg.norm(waves, axis=1, keepdims=True)
        self._frames = _Frames(_FRAME, _HOP)
        self._history = _History(len(_BANDS), _PLATEAU_MEMORY)
        self._moments = np.zeros((3, 1))
        """The count, the sum and the sum of squares of the frames' last samples."""

    def densities(self, y: Array) -> Array:
        """Return the power density of the plateau at each sample, or 0 where there is none."""
        frames = self._frames.cut(y)
        if not len(frames):
            return self._frames.spread(np.zeros(0))
        powers = (_project(self._basis, frames) ** 2).reshape(len(_BANDS), -1, len(frames))
        bands = _total(powers.swapaxes(1, 2)) / powers.shape[1]
        first, second, stopped = quiet_mean(self._history.extended(bands)) / _KEPT_BAND_MEAN
        moments = np.cumsum(np.hstack([self._moments, frames[:, -1] ** np.arange(3)[:, None]]), axis=1)[:, 1:]
        self._moments = moments[:, -1:]
        variance = moments[2] / moments[0] - (moments[1] / moments[0]) ** 2
        is_flat = (_PLATEAU_FLATNESS[0] * first < second) & (second < _PLATEAU_FLATNESS[1] * first)
        is_noise = is_flat & (stopped < _MAX_STOP_BAND * second) & (first < _MAX_PLATEAU * variance)
        return self._frames.spread(np.where(is_noise, first, 0.0))
