"""Noise with no signal in it, which the user points to: a stretch of the input, or values from elsewhere."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError

_FEWEST = 8


class NoiseSample(ABC):
    def of(self, signal: int, x: Array, y: Array) -> Array:
        """The sample for one series, which has the values `y` at `x`."""
        values = self._values(signal, x, y).astype(float)
        values = values[np.isfinite(values)]
        if len(values) < _FEWEST:
            raise DataError(
                f"--noise-sample holds {len(values)} values of a series that runs from {np.nanmin(x):.15g} to "
                f"{np.nanmax(x):.15g}; give at least {_FEWEST}"
            )
        return values

    @abstractmethod
    def _values(self, signal: int, x: Array, y: Array) -> Array: ...


@dataclass(frozen=True)
class Stretch(NoiseSample):
    """In the axis's units. With `from_first`, as for dates, it is counted from the first sample."""

    start: float
    end: float
    from_first: bool = False

    def __post_init__(self) -> None:
        if not self.start < self.end:
            raise ParameterError("--noise-sample must be START:END with the lower first, such as 0:2.5")

    def of(self, signal: int, x: Array, y: Array) -> Array:
        return super().of(signal, x - np.nanmin(x) if self.from_first else x, y)

    def _values(self, signal: int, x: Array, y: Array) -> Array:
        inside = (x >= self.start) & (x <= self.end)
        return y[inside][np.argsort(x[inside], kind="stable")]


@dataclass(frozen=True)
class Recorded(NoiseSample):
    """One row for all signals, or one for each."""

    rows: Array

    def _values(self, signal: int, x: Array, y: Array) -> Array:
        return self.rows[signal % len(self.rows)]
