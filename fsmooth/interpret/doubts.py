"""Warn of values that may be no measurements, and of an axis that may hold several series."""

import re
import shlex
from collections.abc import Iterator

import numpy as np

from fsmooth.arrays import Array, finite_range, is_increasing
from fsmooth.formats.table import Column, Table
from fsmooth.formats.text.preamble import SENTINEL

_MIN_STEPS_FOR_REPEATS = 9
_MIN_DROPOUT_DEPTH = 10  # Tuned: zero is suspect if the other values lie so many times their own range away.


def value_warnings(column: Column, values: Array) -> Iterator[str]:
    """Point out what may be no measurement in one signal."""
    yield from marker_warnings(column, values)
    if _has_dropouts_to_zero(values):
        option = shlex.quote(f"{column.name}=0")
        yield f"0 in column {column.name!r} is far from its other values; if it marks a gap, give --missing {option}"


def _has_dropouts_to_zero(values: Array) -> bool:
    is_zero = values == 0
    if not 0 < 2 * np.count_nonzero(is_zero) < len(values):
        return False
    low, high = finite_range(values[~is_zero])
    return low < high and max(low, -high) > _MIN_DROPOUT_DEPTH * (high - low)


def marker_warnings(column: Column, values: Array) -> Iterator[str]:
    """Point out infinite values, and an extreme such as -999 that stands far from all the others."""
    low, high = finite_range(values)
    if low <= high and np.isinf([low, high]).any():
        yield f"column {column.name!r} has infinite values; they count as missing"
    for extreme in (low, high):
        text = f"{extreme:.10g}"
        if not re.fullmatch(SENTINEL, text):
            continue
        others = values[np.isfinite(values) & (values != extreme)]
        if len(others) and np.abs(others - extreme).min() > 0.5 * np.ptp(others):
            yield f"{text} in column {column.name!r} looks like a marker of missing data; if so, give --missing={text}"


def timeless_row_warnings(table: Table, name: str | None, x: Array) -> Iterator[str]:
    known = np.isfinite(x)
    if not known.all():
        first = table.locate(int(np.argmin(known)))
        yield f"rows without a usable value in {name!r}, first at {first}, were left as they are"


def axis_warnings(table: Table, name: str | None, x: Array, groups: Array | None) -> Iterator[str]:
    """Point out an axis that suggests several series."""
    if is_increasing(x):
        return
    steps = np.diff(np.where(np.isfinite(x), x, np.nan))
    is_grouped = groups is not None and bool(groups.any())
    if groups is not None:
        steps[np.diff(groups) != 0] = np.nan
    rises = int((steps > 0).sum())
    falls = int((steps < 0).sum())
    steps_back = -steps if rises > falls else steps
    has_direction = 0 < 2 * min(rises, falls) <= max(rises, falls)
    if not is_grouped and has_direction and np.nanmax(steps_back) > 0.5 * (np.nanmax(x) - np.nanmin(x)):
        yield (
            f"the axis {name!r} starts over at {table.locate(int(np.nanargmax(steps_back)) + 1)}; its rows were sorted "
            "and those at one time averaged. For several series give -g, and for the file's order -x none"
        )
    elif 2 * int((steps == 0).sum()) >= len(steps) >= _MIN_STEPS_FOR_REPEATS:
        yield (
            f"most values of the axis {name!r} repeat, and each gets one result; "
            "for several series give -g, and for the file's order -x none"
        )
