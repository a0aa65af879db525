"""Means of a step function, in which each value lasts until the next (a zero-order hold)."""

import numpy as np

from fsmooth.arrays import Array


def held_means(starts: Array, ends: Array, values: Array, edges: Array) -> Array:
    """Return the mean between each pair of neighbouring edges, or NaN where no value holds.

    Each value holds from its start to its end. The spans are in order, and do not overlap.
    A mean that lies within one span is exactly its value.
    """
    durations = ends - starts
    offset = values[0]
    span = (np.searchsorted(starts, edges, side="right") - 1).clip(0)
    elapsed = (edges - starts[span]).clip(0, durations[span])
    times = np.append(0, np.cumsum(durations))[span] + elapsed
    areas = np.append(0, np.cumsum(durations * (values - offset)))[span] + elapsed * (values[span] - offset)
    covered = np.diff(times)
    means = offset + np.divide(np.diff(areas), covered, out=np.full(len(covered), np.nan), where=covered > 0)

    # Sums leave rounding errors, which a later fit would take for noise. So runs of one value are copied.
    run = np.append(0, np.cumsum(np.diff(values) != 0))
    last_span = (np.searchsorted(starts, edges[1:]) - 1).clip(0)
    return np.where((run[span[:-1]] == run[last_span]) & (covered > 0), values[last_span], means)
