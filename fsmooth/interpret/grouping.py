"""Find the column, or the few columns, that split the rows into series on a shared axis."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, upper_median
from fsmooth.engine.pseudo_residuals import log_advantage, sorted_pseudo_residuals
from fsmooth.errors import DataError
from fsmooth.formats.table import Column

CLEAR_ADVANTAGE = 0.1
"""The log ratio of prediction errors, beyond chance, from which one arrangement of the rows is clearly better."""
_MAX_LABELS = 8
_MAX_GROUP_COLUMNS = 3
_MAX_REPEATED_FRACTION = 0.01
_MIN_OVERLAP = 1.2  # The summed spans of the series, divided by the span of the axis.
_MAX_DISTINCT_TIMES = 0.9
_MAX_DISPLACED_FRACTION = 0.05
_MIN_ROWS_FOR_ODD_ROW = 12


class Label(NamedTuple):
    """A column that might tell series apart, with a number for each of its distinct values."""

    column: Column
    codes: Array


class _Grouping(NamedTuple):
    columns: tuple[Column, ...]
    codes: Array
    residuals: Array


def combine_codes(*codes: Array) -> Array:
    """Number the distinct combinations of these codes, from 0."""
    return np.unique(np.array(codes), axis=1, return_inverse=True)[1].ravel()


def is_unique_key(x: Array, series: Array, codes: Array) -> bool:
    """Test whether hardly any time repeats among rows with the same series and code."""
    order = np.lexsort((x, codes, series))
    repeats = (np.diff(x[order]) == 0) & (np.diff(codes[order]) == 0) & (np.diff(series[order]) == 0)
    return bool(repeats.mean() <= _MAX_REPEATED_FRACTION or (repeats.sum() == 1 and len(x) >= _MIN_ROWS_FOR_ODD_ROW))


def find_grouping(
    x: Array, y: Array, series: Array, labels: list[Label], sorted_residuals: Array, file_residuals: Array
) -> tuple[Column, ...]:
    """Return the columns, or none. The residuals are those of the two arrangements that a grouping must not lose to."""
    groupings: list[_Grouping] = []
    labels = labels[:_MAX_LABELS]
    for count in range(1, min(len(labels), _MAX_GROUP_COLUMNS) + 1):
        if count == 2 and not is_unique_key(x, series, combine_codes(*(label.codes for label in labels))):
            break  # If all labels together leave repeated times, so do any few of them.
        for chosen in combinations(labels, count):
            codes = combine_codes(series, *(label.codes for label in chosen))
            if not _gives_overlapping_series(x, series, codes):
                continue
            grouping = _Grouping(tuple(label.column for label in chosen), codes, sorted_pseudo_residuals(y, x, codes))
            advantage = min(log_advantage(grouping.residuals, rival) for rival in (sorted_residuals, file_residuals))
            if _is_supported(grouping, advantage, x):
                groupings.append(grouping)
        if groupings:
            return _best(groupings, sorted_residuals).columns
    return ()


def _gives_overlapping_series(x: Array, series: Array, codes: Array) -> bool:
    """Series that follow one another along the axis are just one series with a label."""
    count = codes.max() + 1
    if count <= len(np.unique(series)) or len(x) < 2 * count or not is_unique_key(x, series, codes):
        return False
    by_series = np.split(x[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    spans = np.array([np.ptp(times) for times in by_series])
    return bool((_shares_times(x) or not _is_one_sweep(x)) and spans.sum() > _MIN_OVERLAP * np.ptp(x))


def _is_one_sweep(x: Array) -> bool:
    """Test whether nearly all rows stand where sorting would put them. A few may be repeated, swapped or late."""
    slack = max(_MAX_REPEATED_FRACTION * len(x), 1)
    for direction in (1, -1):
        displacements = np.abs(np.argsort(direction * x, kind="stable") - np.arange(len(x)))
        if np.count_nonzero(displacements > slack) <= max(_MAX_DISPLACED_FRACTION * len(x), 2):
            return True
    return False


def _shares_times(x: Array) -> bool:
    return len(np.unique(x)) < min(_MAX_DISTINCT_TIMES * len(x), len(x) - 1)


def _is_supported(grouping: _Grouping, advantage: float, x: Array) -> bool:
    """Words that split the rows are meant to. Numbers must prove it, or at least stack one series after another."""
    if advantage <= -CLEAR_ADVANTAGE:
        return False
    if advantage > CLEAR_ADVANTAGE or all(column.kind == "text" or column.is_label for column in grouping.columns):
        return True
    steps = np.diff(x)
    is_stacked = np.count_nonzero(np.diff(grouping.codes)) == grouping.codes.max()
    has_direction = np.mean(steps * np.sign(upper_median(steps)) > 0) > 0.5
    return bool(is_stacked and has_direction and _shares_times(x))


def _best(groupings: list[_Grouping], sorted_residuals: Array) -> _Grouping:
    """Prefer a column of words. If a different split is just as good, the user must choose."""
    groupings = [grouping for grouping in groupings if grouping.columns[0].kind == "text"] or groupings
    best = max(groupings, key=lambda grouping: round(log_advantage(grouping.residuals, sorted_residuals), 1))
    for rival in groupings:
        is_same_split = combine_codes(rival.codes, best.codes).max() == rival.codes.max() == best.codes.max()
        if is_same_split or log_advantage(best.residuals, rival.residuals):
            continue
        if log_advantage(rival.residuals, sorted_residuals) > CLEAR_ADVANTAGE:
            first, second = (" -g ".join(repr(column.name) for column in each.columns) for each in (best, rival))
            raise DataError(f"the rows could be series in two ways; give -g {first}, or -g {second}")
    return best
