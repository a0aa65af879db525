"""Apply a table's row order to each chunk in turn: assign the rows to series, and straighten the axis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, is_increasing, upper_median
from fsmooth.formats import arrow
from fsmooth.formats.table import Column, Table
from fsmooth.formats.tidy import quoted
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.result import Interpretation
from fsmooth.interpret.row_order import CLOCK_CHANGE, GROUPED, IN_PARTS, JUMP_STEPS, SORTED, sweep_starts
from fsmooth.units import HOUR

_CARRIED_ROWS = 4


class _Labels(NamedTuple):
    """Each row's code, and the name for each code."""

    codes: Array
    names: list[str]

    def subdivided(self, numbers: Array, word: str) -> "_Labels":
        """Split the series further by these numbers, and name the pieces as in `block 2`."""
        pairs, codes = np.unique(np.array([self.codes, numbers]), axis=1, return_inverse=True)
        names = [", ".join(filter(None, [self.names[code], f"{word} {number + 1}"])) for code, number in pairs.T]
        return _Labels(codes.ravel(), names)

    def stable_codes(self, known: dict[str, int]) -> Array:
        """Return codes that hold from chunk to chunk. New names are added to `known`."""
        return np.array([known.setdefault(name, len(known)) for name in self.names], int)[self.codes]


class _SeriesEnd(NamedTuple):
    """How a series ended in the chunks so far."""

    last_times: Array
    straightened_time: float
    part: int


class SeriesSplitter:
    """A row's series is given by its groups, its block of the file, and its sweep of the axis."""

    def __init__(self, interpretation: Interpretation, splits_at_blocks: bool, is_whole: bool) -> None:
        self.block_count = 1
        self._groups = interpretation.groups
        self._order = interpretation.row_order.kind
        self._splits_at_blocks = splits_at_blocks
        self._is_whole = is_whole
        self._codes: dict[str, int] = {}
        self._names: list[str] = []
        self._codes_before_sweeps: dict[str, int] = {}
        self._ends: dict[int, _SeriesEnd] = {}

    def name(self, code: int) -> str | None:
        return self._names[code] if any(self._names) else None

    @property
    def uses_only_groups(self) -> bool:
        """Whether the columns of the groups alone tell the series apart, so far."""
        return self.block_count == 1 and self._order != IN_PARTS

    def split(self, parsed: ParsedTable, x: Array | None) -> tuple[Array | None, Array | None]:
        """Return the axis to smooth along, and each row's series. The latter is None if there is just one."""
        table = parsed.table
        blocks = parsed.block_numbers(x) if self._splits_at_blocks else np.zeros(len(table), np.int8)
        if self._is_whole and self._order == SORTED and not self._groups and not blocks.any():
            return x, None
        labels = _Labels(np.zeros(len(table), int), [""])
        if self._groups:
            labels = _Labels(*arrow.factorise(group_names(table, self._groups)))

        blocks = blocks.astype(int) + self.block_count - 1
        if self._splits_at_blocks and x is None and 0 in table.breaks:  # The chunk itself starts a block.
            blocks += 1
        self.block_count = int(blocks.max(initial=self.block_count - 1)) + 1
        if self.block_count > 1:
            labels = labels.subdivided(blocks, "block")

        if x is not None and self._order not in (SORTED, GROUPED):
            x, parts = self._follow_axis(x, labels.stable_codes(self._codes_before_sweeps))
            if self._order == IN_PARTS:
                labels = labels.subdivided(parts, "part")
        codes = labels.stable_codes(self._codes)
        self._names = list(self._codes)
        if self._is_whole and not any(self._names):
            return x, None
        return x, codes

    def _follow_axis(self, x: Array, series: Array) -> tuple[Array, Array]:
        """Return the straightened axis, and the number of each row's sweep within its series."""
        straightened = x.copy()
        parts = np.zeros(len(x), int)
        for code in np.unique(series).tolist():
            rows = np.flatnonzero((series == code) & np.isfinite(x))
            end = self._ends.get(code, _SeriesEnd(np.zeros(0), np.nan, 0))
            carried = len(end.last_times)
            times = np.append(end.last_times, x[rows])
            if len(times) < 2 or not len(rows):
                continue
            if self._order == IN_PARTS:
                parts[rows] = end.part + np.cumsum(sweep_starts(np.diff(times))[carried:])
            else:
                new = _undo_clock_changes(times) if self._order == CLOCK_CHANGE else _in_file_order(times)
                offset = end.straightened_time - new[carried - 1] if carried else 0
                straightened[rows] = new[carried:] + offset
            self._ends[code] = _SeriesEnd(times[-_CARRIED_ROWS:], straightened[rows[-1]], parts[rows[-1]])
        return straightened, parts


def group_names(table: Table, groups: Sequence[Column]) -> arrow.Strings:
    """Join the cells of each row with commas. Of several, one that holds a comma is quoted, to keep the names apart."""
    columns = [table.strings(column) for column in groups]
    if len(columns) == 1:
        return columns[0]
    return arrow.join([quoted(cells, ",") for cells in columns], ", ")


def _undo_clock_changes(x: Array) -> Array:
    steps = np.diff(x)
    if not steps.any():
        return x
    return x + HOUR * np.append(0, np.cumsum((steps <= 0) & (steps >= -HOUR)))


def _in_file_order(x: Array) -> Array:
    """Return an axis that always moves on. A step back becomes a step forward, of at most the usual size."""
    steps = np.diff(x)
    if not steps.any():
        return x
    direction = 1 if np.mean(steps > 0) >= np.mean(steps < 0) else -1
    usual = upper_median(np.abs(steps[steps != 0]))
    forward = direction * steps
    forward = np.where(forward < 0, np.minimum(-forward, usual), forward)
    return x[0] + direction * _spread_repeats(np.append(0, np.cumsum(forward)), usual)


def _spread_repeats(stamps: Array, tick: float) -> Array:
    """Space the rows evenly where several share a time stamp. Each stretch between real gaps has its own rate."""
    if is_increasing(stamps):
        return stamps
    times = stamps.copy()
    after_gaps = np.flatnonzero(np.diff(stamps) > 2 * JUMP_STEPS * tick) + 1
    for rows in np.split(np.arange(len(stamps)), after_gaps):
        ticks = rows[1:][np.diff(stamps[rows]) > 0]  # Here the stamp changes, so the time is known best.
        interval = np.ptp(stamps[ticks]) / np.ptp(ticks) if len(ticks) > 1 else tick / len(rows)
        anchor = ticks[0] if len(ticks) else rows[0]
        times[rows] = stamps[anchor] + (rows - anchor) * interval
    return times
