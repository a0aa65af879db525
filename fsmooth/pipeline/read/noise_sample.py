"""Noise without signal, which the user points to: an interval of the input, or values from elsewhere."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError

_MIN_VALUES = 8


class NoiseInterval:
    """The interval is in the axis's units. If it `is_relative`, as for dates, it counts from the first sample."""

    def __init__(self, start: float, end: float, is_relative: bool = False) -> None:
        if not start < end:
            raise ParameterError("--noise-sample must be START:END with the lower first, such as 0:2.5")
        self.start = start
        self.end = end
        self._is_relative = is_relative

    def for_series(self, signal: int, x: Array, y: Array) -> Array:
        if self._is_relative:
            x = x - np.nanmin(x)
        inside = (x >= self.start) & (x <= self.end)
        return _usable(y[inside][np.argsort(x[inside], kind="stable")], x)


class RecordedNoise(NamedTuple):
    rows: Array
    """One row for all signals, or one for each."""

    def for_series(self, signal: int, x: Array, y: Array) -> Array:
        return _usable(self.rows[signal % len(self.rows)], x)


def _usable(values: Array, x: Array) -> Array:
    values = values[np.isfinite(values)].astype(float)
    if len(values) < _MIN_VALUES:
        raise DataError(
            f"--noise-sample holds {len(values)} values of a series that runs from {np.nanmin(x):.15g} to "
            f"{np.nanmax(x):.15g}; give at least {_MIN_VALUES}"
        )
    return values
