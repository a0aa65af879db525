"""A text table in memory: read its columns, and write it back with only the chosen cells changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pyarrow as pa

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings
from fsmooth.formats.table import Column, Edit, Rewritable, TimeZone
from fsmooth.formats.text import numbers, timestamps
from fsmooth.formats.text.cells import Cells, Change, cut
from fsmooth.formats.text.dates import DateReading, DateState, parse_iso, read_timestamps
from fsmooth.formats.text.encoding import Encoding
from fsmooth.formats.text.lines import WHITESPACE, raw_cells
from fsmooth.formats.text.sniff import Layout
from fsmooth.formats.tidy import quote
from fsmooth.threads import thread_map


@dataclass(frozen=True, eq=False)
class Dialect:
    """How the input was written. `head` is every line above the data."""

    layout: Layout
    head: list[str]
    encoding: Encoding
    line_end: str
    missing: tuple[str, ...]

    @property
    def delimiter(self) -> str:
        return self.layout.pattern.delimiter

    @property
    def newline(self) -> bytes:
        return self.line_end[-1].encode()


@dataclass(frozen=True, eq=False)
class Piece:
    """Whole lines of data, from line number `line` on."""

    cells: Cells
    line: int
    footer: bytes
    breaks: Array = field(default_factory=lambda: np.zeros(0, int))
    """The rows that follow a stretch of other text."""

    def locate(self, row: int, newline: bytes) -> str:
        start = self.cells.rows(slice(row, row + 1)).raw_span(0)[0][0]
        return f"line {self.line + self.cells.text.count(newline, 0, start)}"

    def strings(self, column: Column) -> Strings:
        return self.cells.between(*self.cells.span(column.index))


@dataclass(eq=False)
class TextTable(Rewritable):
    dialect: Dialect = field(kw_only=True)
    pieces: list[Piece] = field(kw_only=True)

    def __len__(self) -> int:
        return sum(len(piece.cells) for piece in self.pieces)

    def numbers(self, column: Column) -> Array:
        def read(piece: Piece) -> Array:
            place = partial(piece.locate, newline=self.dialect.newline)
            return numbers.parse(piece.strings(column), column, self.dialect.missing, place)

        return np.concatenate(list(thread_map(read, self.pieces)))

    def strings(self, column: Column) -> Strings:
        cells = pa.concat_arrays(list(thread_map(lambda piece: piece.strings(column), self.pieces)))
        if any(piece.cells.has_escaped_quotes for piece in self.pieces):
            return arrow.substitute(cells, '""', '"', regex=False)
        return cells

    def read_dates(self, columns: Sequence[Column], state: DateState) -> DateReading:
        """A long column in ISO 8601 is parsed piece by piece, on threads."""
        if len(columns) == 1 and columns[0].kind == "date" and len(self.pieces) > 1 and not state.given_format:
            parts = list(thread_map(lambda piece: parse_iso(piece.strings(columns[0])), self.pieces))
            if all(part is not None and part.type == parts[0].type for part in parts):
                return read_timestamps(pa.concat_arrays(parts), state._replace(detected_format="ISO 8601"))
        return super().read_dates(columns, state)

    def time_zone(self, column: Column) -> TimeZone:
        """Most columns state no zone. The first piece shows that, and spares a copy of all the others."""
        if len(self.pieces) > 1 and not timestamps.utc_offsets(self.pieces[0].strings(column)):
            return TimeZone()
        return super().time_zone(column)

    def locate(self, row: int) -> str:
        for piece in self.pieces:
            if row < len(piece.cells):
                break
            row -= len(piece.cells)
        return piece.locate(row, self.dialect.newline)

    def tidy_column(self, column: Column, typed: bool) -> Any:
        cells = self.strings(column)
        if column.kind not in ("number", "empty") or column.is_label:
            return cells
        if typed:
            return numbers.typed(cells, column, self.dialect.missing, self.locate)
        return numbers.normalise(cells, column)[1]

    @property
    def breaks(self) -> Array:
        starts = np.cumsum([0, *(len(piece.cells) for piece in self.pieces)])
        rows = np.concatenate([piece.breaks + start for piece, start in zip(self.pieces, starts)])
        return rows[rows < len(self)]

    def parts(self) -> Iterator[Self]:
        return (replace(self, pieces=[piece]) for piece in self.pieces)

    def split(self, rows: int) -> tuple[Self, Self]:
        (piece,) = self.pieces
        cells = piece.cells
        start, stop = cells.extent
        middle = cells.text.find(self.dialect.newline, cells.stops[rows - 1]) + 1
        first = Piece(replace(cells.rows(slice(rows)), extent=(start, middle)), piece.line, b"")
        second = replace(piece, cells=replace(cells.rows(slice(rows, None)), extent=(middle, stop)))
        return replace(self, pieces=[first]), replace(self, pieces=[second])

    def head(self, edits: Sequence[Edit]) -> bytes:
        lines = self._widened_head(edits)
        encoding = self.dialect.encoding
        return encoding.mark + bytes(encoding.from_utf8("".join(lines).encode()))

    def _widened_head(self, edits: Sequence[Edit]) -> list[str]:
        """Added columns get a name, and the units of the column they come from."""
        dialect = self.dialect
        lines = list(dialect.head)
        added = [edit for edit in edits if edit.name]
        width = len(self.columns)
        for index in dialect.layout.header if added else ():
            line = lines[index].rstrip("\r\n")
            cells = raw_cells(line, dialect.delimiter)
            new = [quote(edit.name or "", dialect.delimiter, always=cells[-1].endswith('"')) for edit in added]
            if index != dialect.layout.header[0]:
                new = [(cells + [""] * width)[edit.column.index] for edit in added]
            has_surplus = len(cells) > width and any(map(str.strip, cells[width:]))
            if dialect.delimiter == WHITESPACE or dialect.layout.has_row_names or has_surplus:
                widened = [line, *new]
            else:
                cells += [""] * (width - len(cells))
                widened = [*cells[:width], *new, *cells[width:]]
            line_end = lines[index][len(line) :]
            lines[index] = dialect.delimiter.join(widened) + line_end
        return lines

    def rewritten(self, edits: Sequence[Edit], precision: int | None) -> bytes | memoryview:
        (piece,) = self.pieces
        cells = self._padded(piece.cells, edits)
        replaced = sorted((edit for edit in edits if not edit.name), key=lambda edit: edit.column.index)
        added = [edit for edit in edits if edit.name]
        changes = [self._replacement(cells, edit, precision) for edit in replaced]
        if added:
            changes.append(self._addition(cells, added, precision))
        text: bytes | memoryview = cells.splice(changes)
        if added:
            text = self._with_widened_repeats(text, cells, edits)
        return self.dialect.encoding.from_utf8(bytes(text) + piece.footer if piece.footer else text)

    def _replacement(self, cells: Cells, edit: Edit, precision: int | None) -> Change:
        starts, ends = cells.span(edit.column.index)
        needs_quotes = None
        if self._has_delimiter_as_decimal(edit):
            needs_quotes = np.frombuffer(cells.text, np.uint8)[starts - 1] != ord('"')
        unchanged = ~edit.changed_rows(rounded=precision is not None)
        return Change(starts, ends, self._cells(edit, precision, needs_quotes), unchanged if unchanged.any() else None)

    def _addition(self, cells: Cells, edits: Sequence[Edit], precision: int | None) -> Change:
        """Append the new columns after the last one. Between spaces, a last column of words ends with the line."""
        delimiter = self.dialect.delimiter
        columns = [
            self._cells(edit, precision, np.full(len(cells), self._has_delimiter_as_decimal(edit))) for edit in edits
        ]
        if self.columns[-1].kind == "text" and delimiter == WHITESPACE:
            ends = cells.stops
        else:
            _, ends = cells.raw_span(len(self.columns) - 1)
        return Change(ends, ends, arrow.join(["", *columns], delimiter))

    def _has_delimiter_as_decimal(self, edit: Edit) -> bool:
        return self.dialect.delimiter == edit.column.decimal == ","

    def _with_widened_repeats(
        self, text: bytes | memoryview, cells: Cells, edits: Sequence[Edit]
    ) -> bytes | memoryview:
        """A header that is repeated among the rows gets the new names too."""
        newline = self.dialect.newline
        for old, new in zip(self.dialect.head, self._widened_head(edits)):
            if old != new and old.encode() in cells.text:
                text = (newline + text).replace(newline + old.encode(), newline + new.encode())[1:]
        return text

    def _cells(self, edit: Edit, precision: int | None, needs_quotes: Array | None) -> Strings:
        column = edit.column
        absent = "NaN" if self.dialect.delimiter == WHITESPACE else ""
        decimal = column.decimal or ("." if self.dialect.delimiter == "," else self.detected["decimal"])
        cells = numbers.to_text(edit.values, precision, decimal, absent)
        if column.prefix or column.suffix:
            cells = arrow.choose(np.isnan(edit.values), cells, arrow.join([column.prefix, cells, column.suffix]))
        if needs_quotes is not None and needs_quotes.any():
            cells = arrow.choose(needs_quotes, arrow.join(['"', cells, '"']), cells)
        return cells

    def _padded(self, cells: Cells, edits: Sequence[Edit]) -> Cells:
        """Add empty cells to the rows that are too short for what is to be written."""
        if cells.width >= len(self.columns):
            return cells
        needed = np.zeros(len(cells), np.int32)
        for edit in edits:
            reach = len(self.columns) if edit.name else ~np.isnan(edit.values) * (edit.column.index + 1)
            needed = np.maximum(needed, reach)
        lacking = np.maximum(needed - cells.counts, 0)
        if not lacking.any():
            return cells
        filler = " NaN" if self.dialect.delimiter == WHITESPACE else self.dialect.delimiter
        fillers = arrow.take(arrow.texts([filler * count for count in range(lacking.max() + 1)]), lacking)
        text = bytes(cells.splice([Change(cells.stops, cells.stops, fillers)]))
        padded, _ = cut(text, self.dialect.delimiter, self.dialect.newline)
        return padded.rows(
            np.searchsorted(padded.stops, cells.stops - cells.extent[0] + np.cumsum(lacking * len(filler)))
        )
