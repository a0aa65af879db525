"""The kinds of damage, and what a repair has done so far."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, mask_of_runs, true_runs


class Kind(IntEnum):
    SPIKE = 1
    BURST = 2
    CLICK = 3
    DROPOUT = 4
    CLIPPING = 5
    WRAP = 6


class Limits(NamedTuple):
    """What the user has said of the faults. Each finder has its own defaults."""

    max_width: int | None = None
    """In samples."""
    threshold: float | None = None
    """In standard deviations of the prediction error."""


NO_LIMITS = Limits()


class Repaired(NamedTuple):
    values: Array
    kinds: Array
    """For each sample, its `Kind`, or 0 if it is intact."""
    left: tuple[str, ...] = ()
    """Warnings about damage that was seen but not repaired."""

    @classmethod
    def intact(cls, y: Array) -> "Repaired":
        return cls(y, np.zeros(y.shape, np.int8))

    def replacing(self, found: Array, estimates: Array, kind: Kind) -> "Repaired":
        """Only the samples that were found can change. Each keeps the kind under which it was first found."""
        kinds = np.where(found & (self.kinds == 0), np.int8(kind), self.kinds)
        return self._replace(values=np.where(found, estimates, self.values), kinds=kinds)

    def leaving(self, is_seen: object, warning: str) -> "Repaired":
        return self._replace(left=(*self.left, warning)) if is_seen else self


def longest_run(mask: Array) -> int:
    starts, stops = true_runs(mask)
    return int((stops - starts).max(initial=0))


def runs_within(found: Array, max_width: int | None) -> tuple[Array, Array]:
    """Return the mask without its wider runs, and the widths of those."""
    starts, stops = true_runs(found)
    is_narrow = stops - starts <= (max_width or len(found))
    return mask_of_runs(starts[is_narrow], stops[is_narrow], len(found)), (stops - starts)[~is_narrow]
