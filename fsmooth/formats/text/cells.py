"""Cut a stretch of text into cells without copying it, and splice new cells in.

A cell is a span of bytes. Whatever is not replaced is written back as it came, so a table keeps its form.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings
from fsmooth.formats.text.lines import WHITESPACE

_QUOTE, _SPACE, _TAB, _RETURN = b'" \t\r'


class Change(NamedTuple):
    """New text for one span of bytes in each row."""

    starts: Array
    ends: Array
    text: Strings
    unchanged: Array | None = None
    """A mask of the rows that keep their old text."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Cell k spans `starts[k]:ends[k]`. Row r has `counts[r]` cells from `firsts[r]` on, and ends at `stops[r]`."""

    text: bytes
    starts: Array
    ends: Array
    firsts: Array
    counts: Array
    stops: Array
    extent: tuple[int, int]
    """The range of bytes that these rows cover, including any lines between them that are not rows."""

    def __len__(self) -> int:
        return len(self.firsts)

    def rows(self, which: Array | slice) -> "Cells":
        return replace(self, firsts=self.firsts[which], counts=self.counts[which], stops=self.stops[which])

    @cached_property
    def has_padding(self) -> bool:
        return b" " in self.text or b"\t" in self.text

    @cached_property
    def has_quotes(self) -> bool:
        return b'"' in self.text

    @cached_property
    def has_escaped_quotes(self) -> bool:
        return b'""' in self.text

    @cached_property
    def width(self) -> int:
        """The cells in each row, if all rows are alike and follow one another; otherwise 0."""
        if not len(self) or self.counts.min() != (count := int(self.counts.max())):
            return 0
        return count if self.firsts[-1] - self.firsts[0] == count * (len(self) - 1) else 0

    def raw_span(self, column: int) -> tuple[Array, Array]:
        """Return where a column's cells start and end. A row that is too short has an empty span at its end."""
        if column < self.width:
            every = slice(self.firsts[0] + column, self.firsts[-1] + column + 1, self.width)
            return self.starts[every].copy(), self.ends[every].copy()
        if not len(self) or column < self.counts.min():
            index = self.firsts + column
            return self.starts.take(index), self.ends.take(index)
        if not len(self.starts):
            return self.stops.copy(), self.stops.copy()
        index = np.minimum(self.firsts + column, len(self.starts) - 1)
        present = self.counts > column
        return np.where(present, self.starts[index], self.stops), np.where(present, self.ends[index], self.stops)

    def span(self, column: int) -> tuple[Array, Array]:
        """Return where a column's cells start and end, without their padding and their quotes."""
        starts, ends = self.raw_span(column)
        data = np.frombuffer(self.text, np.uint8)
        padded = self.has_padding
        if padded:
            _trim(data, starts, ends)
        if self.has_quotes:
            quoted = (ends - starts > 1) & (data.take(starts, mode="clip") == _QUOTE) & (data[ends - 1] == _QUOTE)
            starts += quoted
            ends -= quoted
            if padded:
                _trim(data, starts, ends)
        return starts, ends

    def between(self, starts: Array, ends: Array) -> Strings:
        bounds = np.zeros(2 * len(starts) + 1, np.int32)
        bounds[1::2] = starts
        bounds[2::2] = ends
        return arrow.take(arrow.spans(self.text, bounds), np.arange(1, len(bounds), 2, dtype=np.int32))

    def splice(self, changes: Sequence[Change]) -> memoryview:
        """Return the text with the changes made. They must be ordered from left to right."""
        stride = 2 * len(changes)
        bounds = np.empty(stride * len(self) + 2, np.int32)
        bounds[0], bounds[-1] = self.extent
        order = np.arange(len(bounds) - 1, dtype=np.int32)
        for position, (starts, ends, _, keep) in enumerate(changes):
            slot = slice(2 * position + 1, -1, stride)
            bounds[slot] = starts
            bounds[2 * position + 2 : -1 : stride] = ends
            new = np.arange(len(self), dtype=np.int32) + (len(order) + position * len(self))
            order[slot] = new if keep is None else np.where(keep, order[slot], new)
        pool = pa.concat_arrays([arrow.spans(self.text, bounds), *(change.text for change in changes)])
        return arrow.content(arrow.take(pool, order))


def _trim(data: Array, starts: Array, ends: Array) -> None:
    for bounds, peek, move in ((starts, 0, 1), (ends, -1, -1)):
        active = np.flatnonzero(starts < ends)
        while len(active):
            byte = data[bounds[active] + peek]
            active = active[(byte == _SPACE) | (byte == _TAB)]
            bounds[active] += move
            active = active[starts[active] < ends[active]]


def quote_marks(text: bytes, delimiter: str) -> Array:
    """Where quoted stretches open and close, in turn. A quote inside a bare cell, as in `5" disk`, is just text."""
    data = np.frombuffer(text, np.uint8)
    quotes = np.flatnonzero(data == _QUOTE)
    openers = quotes[::2][quotes[::2] > 0]
    if np.isin(data[openers - 1], list(f'{delimiter}\n\r"'.encode())).all():
        return quotes
    mark = re.escape(b" \t" if delimiter == WHITESPACE else delimiter.encode())
    cells = re.finditer(rb'(?<![^%b\n\r]) *+(")(?:[^"]++|"")*+("|\Z)' % mark, text)
    return np.array([at for cell in cells for at in (cell.start(1), cell.start(2)) if at < len(text)], np.intp)


def last_line_end(text: bytes, delimiter: str, newline: bytes) -> int:
    """The offset past the last line break that is not inside quotes."""
    end = text.rfind(newline)
    if b'"' in text:
        quotes = quote_marks(text, delimiter)
        while end >= 0 and (inside := int(np.searchsorted(quotes, end))) % 2:
            end = text.rfind(newline, 0, quotes[inside - 1])
    return end + 1


def cut(text: bytes, delimiter: str, newline: bytes) -> tuple[Cells, Array]:
    """Cut every line of `text` into cells. Also return where each line starts."""
    data = np.frombuffer(text if text.endswith(newline) else text + newline, np.uint8)
    breaks = data == newline[0]
    marks = breaks | (data == ord(delimiter))
    if delimiter == WHITESPACE:
        marks |= (data == _TAB) | (data == _RETURN)
    if b'"' in text:
        toggles = np.zeros(len(data), bool)
        toggles[quote_marks(text, delimiter)] = True
        marks &= ~np.logical_xor.accumulate(toggles)
        marks[-1] = True
    found = np.flatnonzero(marks)
    ends = found.astype(np.int32)
    starts = np.empty_like(ends)
    starts[0] = 0
    starts[1:] = ends[:-1] + 1
    lasts = np.flatnonzero(breaks.take(found)).astype(np.int32)
    firsts = np.concatenate([np.zeros(1, np.int32), lasts[:-1] + 1])
    line_starts = starts.take(firsts)
    stops = ends.take(lasts)
    if newline != b"\r" and b"\r" in text:
        stops -= (stops > line_starts) & (data[stops - 1] == _RETURN)
        ends[lasts] = np.maximum(stops, starts[lasts])
    counts = lasts - firsts + 1
    if delimiter == WHITESPACE:
        filled = starts < ends
        counts = np.add.reduceat(filled, firsts, dtype=np.int32)
        starts = starts[filled]
        ends = ends[filled]
        firsts = np.cumsum(counts, dtype=np.int32) - counts
    return Cells(text, starts, ends, firsts, counts, stops, (0, len(text))), line_starts
