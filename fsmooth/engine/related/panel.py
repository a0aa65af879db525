"""Series that were sampled at the same times, and so can be compared."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples

NOT_IN_PANEL = -1


class Panel(NamedTuple):
    """The series, and for each the place of its samples among the panel's times."""

    series: list[Samples]
    places: list[Array]
    """A sample at a time that the panel lacks has the place `NOT_IN_PANEL`."""
    length: int

    def matrix(self, values: list[Array], fill: float = np.nan) -> Array:
        """Return one row for each series, with `fill` at the times where it has no sample."""
        matrix = np.full((len(values), self.length + 1), fill)
        for row, places, own_values in zip(matrix, self.places, values):
            row[places] = own_values  # The spare last column takes those that are not in the panel.
        return matrix[:, :-1]


def connected_sets(links: Array) -> list[Array]:
    """Return the connected components of a symmetric boolean matrix, as arrays of indices."""
    is_unplaced = np.ones(len(links), bool)
    sets = []
    for first in range(len(links)):
        if not is_unplaced[first]:
            continue
        is_member = np.arange(len(links)) == first
        is_new = is_member
        while is_new.any():
            is_new = links[is_new].any(axis=0) & ~is_member
            is_member = is_member | is_new
        is_unplaced &= ~is_member
        sets.append(np.flatnonzero(is_member))
    return sets
