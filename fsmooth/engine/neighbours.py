"""How well values are predicted by their neighbours, which tells one reading of a table from another."""

import numpy as np

from fsmooth.arrays import Array


def misses(y: Array, x: Array, series: Array) -> Array:
    """For rows in their order: each one's distance from the line through its neighbours, per unit of noise.

    `y` has a signal in each row. It is NaN where a neighbour is missing, or belongs to another series.
    """
    before, after = np.abs(x[1:-1] - x[:-2]), np.abs(x[2:] - x[1:-1])
    share = np.divide(after, before + after, out=np.full(len(before), 0.5), where=before + after > 0)
    sizes = np.abs(y[:, 1:-1] - share * y[:, :-2] - (1 - share) * y[:, 2:]) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    result = np.full(y.shape, np.nan)
    result[:, 1:-1] = np.where(series[:-2] == series[2:], sizes, np.nan)
    return result


def misses_along(y: Array, x: Array, series: Array) -> Array:
    """`misses` with each series sorted by `x`, back in the order of the rows. Ties are shuffled: theirs is no order."""
    order = np.lexsort((np.random.default_rng(0).random(len(x)), x, series))
    result = np.empty(y.shape)
    result[:, order] = misses(y[:, order], x[order], series[order])
    return result


def advantage(own: Array, rival: Array, rows: Array | None = None) -> float:
    """The log of how much smaller one set of misses is than another, in the mean over the signals; less its chance.

    It is 0 where that could be chance, as on a few rows.
    """
    usable = np.isfinite(own) & np.isfinite(rival) & (True if rows is None else rows)
    counts = usable.sum(axis=1)
    sums = np.array([np.where(usable, values, 0).sum(axis=1) for values in (own, rival)])
    told = (counts >= 4) & (sums.max(axis=0) > 0)
    if not told.any():
        return 0.0
    lead = float(np.diff(np.log(sums[:, told] + 0.02 * sums[:, told].max(axis=0)), axis=0).mean())
    return float(np.sign(lead) * max(abs(lead) - 2.5 / counts[told].max() ** 0.5, 0))
