"""What an axis that repeats or turns back means. Each reading is a hypothesis, tested on the signals themselves.

The reading under which the signals are best predicted by their neighbours wins. Sorting the rows, and averaging
those at one time, stands where no other is clearly better.
"""

import re
from dataclasses import dataclass, field
from itertools import combinations
from typing import Literal

import numpy as np

from fsmooth.arrays import Array, is_rising, median
from fsmooth.engine.axis import count_turns
from fsmooth.engine.neighbours import advantage, misses, misses_along
from fsmooth.errors import DataError
from fsmooth.formats import arrow
from fsmooth.formats.table import Column, Table
from fsmooth.pipeline.reading.axes import is_steady
from fsmooth.pipeline.reading.leaving import is_counter

Kind = Literal["sorted", "grouped", "in parts", "in file order", "clock change", "no axis"]

_REPLICATE = re.compile(r"(?i)rep|trial|run|dup|shot")
_HOUR = 3600
_CLEAR = 0.1  # The advantage, beyond chance, that overturns sorting.
_FEWEST_ROWS = 8
_JUMP = 3  # Usual steps.


@dataclass(frozen=True)
class Reading:
    kind: Kind = "sorted"
    groups: tuple[Column, ...] = ()
    reason: str = ""


def settle(
    x: Array, signals: Array, series: Array, candidates: list[tuple[Column, Array]], dated: bool, finer: bool
) -> Reading:
    """`series` tells the rows' known series apart, and `candidates` are the columns that could, with their codes.

    `finer` says that another column times the rows more finely than `x`, so that they are no repeats.
    """
    rows = np.flatnonzero(np.isfinite(x))
    rows = rows[np.argsort(series[rows], kind="stable")]
    x, y, series = x[rows], signals[:, rows], series[rows]
    steps = np.where(np.diff(series) == 0, np.diff(x), np.nan)
    if len(x) < 4 or not (steps <= 0).any() or not (steps >= 0).any():
        return Reading()
    if dated and _clock_changes(x, steps).any():
        return Reading("clock change", reason="the clocks go back an hour, and the rows are kept in file order")
    usual = misses_along(y, x, series)
    in_file = misses(y, np.arange(len(x)), series)
    touched = _touched(x, series, steps)
    lead = advantage(in_file, usual, touched) if touched.sum() >= _FEWEST_ROWS else 0.0
    if grouping := _grouping(x, y, series, [(c, codes[rows]) for c, codes in candidates], usual, in_file):
        return grouping
    only_ties = not ((steps < 0).any() and (steps > 0).any())
    counted = any(
        is_counter(codes[rows]) and not is_rising(codes[rows]) and _is_key(x, series, codes[rows])
        for column, codes in candidates
        if column.kind == "number" and not _REPLICATE.match(column.name)
    )
    # A logger takes no replicates, so there file order needs only to be no worse.
    logged = dated and np.mean(steps == 0) > 0.2 and len(x) > 2 * _FEWEST_ROWS
    if only_ties and (finer or lead > _CLEAR or (lead >= 0 and (counted or logged))):
        if not np.ptp(x):
            return Reading("no axis")
        return Reading("in file order", reason="it is coarser than the rows, which are spread evenly over it")
    return _turning(x, y, steps) if lead > _CLEAR and not only_ties else Reading()


def _touched(x: Array, series: Array, steps: Array) -> Array:
    """The rows whose neighbours in the file are not those that sorting gives them."""
    rank = np.empty(len(x), int)
    rank[np.lexsort((x, series))] = np.arange(len(x))
    moved = np.pad((np.abs(np.diff(rank)) != 1) | (steps == 0), 1)
    return moved[1:] | moved[:-1]


def _is_key(x: Array, series: Array, codes: Array) -> bool:
    """Whether, with these codes, next to no time repeats."""
    order = np.lexsort((x, codes, series))
    repeats = (np.diff(x[order]) == 0) & (np.diff(codes[order]) == 0) & (np.diff(series[order]) == 0)
    return bool(repeats.mean() <= 0.01)


def _grouping(
    x: Array, y: Array, series: Array, candidates: list[tuple[Column, Array]], usual: Array, in_file: Array
) -> Reading | None:
    """The column, or pair of columns, that parts the rows into series that overlap and each have a time only once."""
    found: list[tuple[tuple[Column, ...], Array, Array]] = []
    for chosen in (combination for count in (1, 2) for combination in combinations(candidates[:8], count)):
        codes = np.unique(np.array([series, *(own for _, own in chosen)]), axis=1, return_inverse=True)[1].ravel()
        if (len(chosen) == 2 and found and len(found[0][0]) == 1) or not _parts_well(x, series, codes):
            continue
        own, columns = misses_along(y, x, codes), tuple(column for column, _ in chosen)
        worded = all(column.kind == "text" or column.label for column in columns)
        leads = advantage(own, usual), advantage(own, in_file)
        # Words that part the rows are meant to. A number must show it, or at least lie in stretches.
        stacked = (
            np.count_nonzero(np.diff(codes)) == codes.max()
            and np.mean(np.diff(x) * np.sign(median(np.diff(x))) > 0) > 0.5
        )
        if min(leads) > -_CLEAR and (worded or min(leads) > _CLEAR or (stacked and _shares_times(x))):
            found.append((columns, codes, own))
    if not found:
        return None
    found = [one for one in found if one[0][0].kind == "text"] or found
    best = max(found, key=lambda one: round(advantage(one[2], usual), 1))
    for columns, codes, own in found:
        same = len(np.unique(np.array([codes, best[1]]), axis=1).T) == codes.max() + 1 == best[1].max() + 1
        if not same and not advantage(best[2], own) and advantage(own, usual) > _CLEAR:
            names = [" -g ".join(repr(column.name) for column in each) for each in (best[0], columns)]
            raise DataError(f"the rows could be series in two ways; give -g {names[0]}, or -g {names[1]}")
    return Reading("grouped", best[0], "it parts the rows into series that share the axis")


def _shares_times(x: Array) -> bool:
    return len(np.unique(x)) < 0.9 * len(x)


def _parts_well(x: Array, series: Array, codes: Array) -> bool:
    count = codes.max() + 1
    if count <= len(np.unique(series)) or len(x) < 2 * count or not _is_key(x, series, codes):
        return False
    # Series that follow one another on the axis are one series with a label.
    spans = np.array(
        [np.ptp(part) for part in np.split(x[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])]
    )
    crowded = _shares_times(x) or not _is_key(x, series, np.zeros(len(x))) or not is_rising(np.abs(x - x[0]))
    return bool(crowded and spans.sum() > 1.2 * np.ptp(x))


def _clock_changes(x: Array, steps: Array) -> Array:
    """Steps that are an hour short of the usual one, in the small hours, on an axis that else only rises."""
    usual = median(steps[steps > 0])
    short = (np.abs(steps + _HOUR - usual) <= usual / 2) & (x[1:] % 86400 <= 4 * _HOUR) & (0 < usual <= _HOUR)
    rare = short.sum() <= 1 + np.ptp(x) / (300 * 86400) + np.count_nonzero(np.isnan(steps))
    return short & (rare and not (steps[~short] <= 0).any())


def _turning(x: Array, y: Array, steps: Array) -> Reading:
    """File order won on an axis that goes both ways: it wraps, starts again, sweeps, or is no axis."""
    starts = _starts(x, np.nan_to_num(steps))
    moves = np.abs(steps[np.abs(steps) > 0])
    cycles = is_steady(moves) and 2 * len(moves) > len(x)
    if _FEWEST_ROWS * count_turns(steps) > 2 * len(moves) and not cycles:
        return Reading("no axis")
    jumps = np.abs(np.nan_to_num(steps)) > _JUMP * median(moves)
    restarts = np.flatnonzero(starts[1:] & jumps)
    if len(restarts) or _FEWEST_ROWS * starts.sum() > len(x):
        seams = np.abs(y[:, restarts + 1] - y[:, restarts])
        usual = np.nanmean(np.abs(np.diff(y)), axis=1, keepdims=True)
        if not len(restarts) or not (np.mean(seams > _JUMP * usual, axis=1) >= 0.5).any():
            return Reading(
                "in file order", reason="it wraps around while the signals go on, so the rows keep their order"
            )
    return Reading("in parts", reason="it starts again or turns back, so each stretch is a series")


def _starts(x: Array, steps: Array) -> Array:
    """The rows at which the axis starts again, or turns."""
    moving = np.flatnonzero(steps)
    signs, starts = np.sign(steps[moving]), np.zeros(len(x), bool)
    jumps = np.abs(steps[moving]) > _JUMP * median(np.abs(steps[moving]))
    turned = np.flatnonzero(signs[1:] != signs[:-1]) + 1
    # After a jump back, the next step only takes up the old direction.
    resumed = np.isin(turned - 1, turned) & (jumps[turned - 1] | (np.mean(signs > 0) != 0.5))
    starts[moving[turned[~resumed]] + 1] = True
    return starts


@dataclass
class Unroller:
    """Applies a reading to each stretch of a table in turn. It keeps the last rows, to join the next to them."""

    reading: Reading
    _last: dict[int, tuple[Array, float, int]] = field(default_factory=dict)

    def __call__(self, x: Array, series: Array) -> tuple[Array, Array]:
        """The axis to smooth along, and the number of each row's part within its series."""
        along, parts = x.copy(), np.zeros(len(x), int)
        if self.reading.kind in ("sorted", "grouped"):
            return x, parts
        for code in np.unique(series).tolist():
            rows = np.flatnonzero((series == code) & np.isfinite(x))
            tail, end, count = self._last.get(code, (np.zeros(0), np.nan, 0))
            if len(own := np.append(tail, x[rows])) < 2:
                continue
            if self.reading.kind == "in parts":
                parts[rows] = count + np.cumsum(_starts(own, np.diff(own))[len(tail) :])
            else:
                new = self._straightened(own)
                along[rows] = new[len(tail) :] + (end - new[len(tail) - 1] if len(tail) else 0)
            if len(rows):
                self._last[code] = own[-4:], along[rows[-1]], parts[rows[-1]]
        return along, parts

    def _straightened(self, x: Array) -> Array:
        steps = np.diff(x)
        if not steps.any():
            return x
        sign = 1 if np.mean(steps > 0) >= np.mean(steps < 0) else -1
        usual = median(np.abs(steps[steps != 0]))
        if self.reading.kind == "clock change":
            return x + _HOUR * np.append(0, np.cumsum((steps <= 0) & (steps >= -_HOUR)))
        steps = np.where(sign * steps < 0, np.minimum(-sign * steps, usual), sign * steps)
        return x[0] + sign * _spread(np.append(0, np.cumsum(steps)), usual)


def _spread(stamps: Array, tick: float) -> Array:
    """Rows that share a stamp, spread evenly; a real gap parts the stretches that are."""
    if is_rising(stamps):
        return stamps
    result = stamps.copy()
    for rows in np.split(np.arange(len(stamps)), np.flatnonzero(np.diff(stamps) > 2 * _JUMP * tick) + 1):
        fresh = rows[1:][np.diff(stamps[rows]) > 0]
        rate = np.ptp(stamps[fresh]) / np.ptp(fresh) if len(fresh) > 1 else tick / len(rows)
        first = fresh[0] if len(fresh) else rows[0]
        result[rows] = stamps[first] + (rows - first) * rate
    return result


def codes_of(table: Table, column: Column) -> Array:
    """A column of lists or records parts nothing."""
    try:
        return arrow.factorise(table.strings(column))[0]
    except DataError:
        return np.zeros(len(table), int)
