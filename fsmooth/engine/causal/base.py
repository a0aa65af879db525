"""What a causal filter is."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array


class CausalFilter(ABC):
    """Filters one series. Its results have the same bits, however the rows are cut into chunks."""

    @abstractmethod
    def push(self, x: Array, y: Array) -> Array:
        """Take rows, and return the results of those that are now final, in order.

        `x` never decreases. A row whose `y` is NaN gets the filter's best guess, or NaN if it has none.
        """

    def pending(self) -> Array:
        """Return the results that the other rows would get if the stream ended here. Nothing is changed."""
        return np.zeros(0)

    @property
    def noise_sigma(self) -> float | None:
        """The latest estimate of the noise, if the filter makes one."""
        return None

    @property
    def spike_count(self) -> int:
        """The samples so far that were replaced as glitches."""
        return 0


class Intervals(NamedTuple):
    """The time since the last row, for each new row. It is 0 for the very first."""

    values: Array
    last_time: float

    @classmethod
    def of(cls, x: Array, last_time: float | None) -> "Intervals":
        return cls(np.diff(x, prepend=x[0] if last_time is None else last_time), float(x[-1]))


def carried_forward(values: Array, is_known: Array, last: float) -> Array:
    """Spread the values of the known rows over all rows. Each other row gets the one before it, or else `last`."""
    return np.append(last, values)[np.cumsum(is_known)]
