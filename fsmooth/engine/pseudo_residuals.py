"""Compare two ways to order a table's rows, by how well each row is predicted by its neighbours."""

import numpy as np

from fsmooth.arrays import Array

_MIN_ROWS = 4
_CRITICAL_Z = 2.5  # A log ratio of mean residuals over n rows has a standard error of about 1 / sqrt(n).
_RATIO_FLOOR = 0.02  # Keeps one exactly predicted signal from outweighing all the others.


def pseudo_residuals(y: Array, x: Array, series: Array) -> Array:
    """Return each row's absolute distance from the line through its two neighbours, in the units of y.

    These are the pseudo-residuals of Gasser, Sroka and Jennen-Steinmetz (1986). With w the weight of the previous row,

        |y[i] - w y[i-1] - (1 - w) y[i+1]| / sqrt(1 + w² + (1 - w)²).

    `y` is [signal, row], and `series` gives each row's series. The result is NaN where a neighbour is missing or
    belongs to another series.
    """
    before = np.abs(x[1:-1] - x[:-2])
    after = np.abs(x[2:] - x[1:-1])
    weight = np.divide(after, before + after, out=np.full(len(before), 0.5), where=before + after > 0)
    distances = np.abs(y[:, 1:-1] - weight * y[:, :-2] - (1 - weight) * y[:, 2:])
    distances = distances / np.sqrt(1 + weight**2 + (1 - weight) ** 2)
    residuals = np.full(y.shape, np.nan)
    residuals[:, 1:-1] = np.where(series[:-2] == series[2:], distances, np.nan)
    return residuals


def sorted_pseudo_residuals(y: Array, x: Array, series: Array) -> Array:
    """Return the pseudo-residuals with each series sorted by `x`, in the original order of the rows.

    Rows with equal `x` are shuffled, so that the file's order gives them no help.
    """
    tie_breaker = np.random.default_rng(0).random(len(x))
    order = np.lexsort((tie_breaker, x, series))
    residuals = np.empty(y.shape)
    residuals[:, order] = pseudo_residuals(y[:, order], x[order], series[order])
    return residuals


def log_advantage(residuals: Array, rival: Array, rows: Array | None = None) -> float:
    """Return log(sum rival / sum residuals), averaged over the signals. The statistic is our own.

    It is soft-thresholded at 2.5 / sqrt(rows), so it is 0 where the difference could be chance.
    Only the `rows` of that mask count.
    """
    usable = np.isfinite(residuals) & np.isfinite(rival)
    if rows is not None:
        usable = usable & rows
    counts = usable.sum(axis=1)
    sums = np.array([np.where(usable, values, 0).sum(axis=1) for values in (residuals, rival)])
    informative = (counts >= _MIN_ROWS) & (sums.max(axis=0) > 0)
    if not informative.any():
        return 0.0
    sums = sums[:, informative]
    log_ratio = float(np.diff(np.log(sums + _RATIO_FLOOR * sums.max(axis=0)), axis=0).mean())
    chance = _CRITICAL_Z / counts[informative].max() ** 0.5
    return float(np.sign(log_ratio) * max(abs(log_ratio) - chance, 0))
