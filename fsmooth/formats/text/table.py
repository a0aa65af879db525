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
from fsmooth.formats.table import Column, Edit, Rewritable
from fsmooth.formats.text import numbers
from fsmooth.formats.text.cells import Cells, cut
from fsmooth.formats.text.encoding import Encoding
from fsmooth.formats.text.lines import WHITESPACE, raw_cells
from fsmooth.formats.text.sniff import Form
from fsmooth.formats.tidy import quote
from fsmooth.threads import in_order


@dataclass(frozen=True)
class Dialect:
    """How the input was written. `head` is every line above the data."""

    form: Form
    head: list[str]
    encoding: Encoding
    line_end: str
    missing: tuple[str, ...]

    @property
    def delimiter(self) -> str:
        return self.form.body.delimiter

    @property
    def newline(self) -> bytes:
        return self.line_end[-1].encode()


@dataclass(frozen=True)
class Piece:
    """Whole lines of data, from line number `line` on."""

    cells: Cells
    line: int
    footer: bytes
    breaks: Array = field(default_factory=lambda: np.zeros(0, int))
    """The rows that follow a stretch of other text."""

    def place(self, row: int, newline: bytes) -> str:
        start = self.cells.rows(slice(row, row + 1)).raw_span(0)[0][0]
        return f"line {self.line + self.cells.text.count(newline, 0, start)}"

    def strings(self, column: Column) -> Strings:
        return self.cells.between(*self.cells.span(column.index))


@dataclass
class TextTable(Rewritable):
    dialect: Dialect = field(kw_only=True)
    pieces: list[Piece] = field(kw_only=True)

    def __len__(self) -> int:
        return sum(len(piece.cells) for piece in self.pieces)

    def numbers(self, column: Column) -> Array:
        def read(piece: Piece) -> Array:
            place = partial(piece.place, newline=self.dialect.newline)
            return numbers.parse(piece.strings(column), column, self.dialect.missing, place)

        if column.doubt:
            self.warnings.append(column.doubt)
        return np.concatenate(list(in_order(read, self.pieces)))

    def strings(self, column: Column) -> Strings:
        cells = pa.concat_arrays([piece.strings(column) for piece in self.pieces])
        return (
            arrow.substitute(cells, '""', '"', regex=False)
            if any(b'""' in p.cells.text for p in self.pieces)
            else cells
        )

    def place(self, row: int) -> str:
        for piece in self.pieces:
            if row < len(piece.cells):
                break
            row -= len(piece.cells)
        return piece.place(row, self.dialect.newline)

    def plain(self, column: Column, typed: bool) -> Any:
        cells = self.strings(column)
        if column.kind not in ("number", "empty") or column.label:
            return cells
        if typed:
            return numbers.typed(cells, column, self.dialect.missing, self.place)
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
        cells, (start, stop) = piece.cells, piece.cells.extent
        middle = cells.text.find(self.dialect.newline, cells.stops[rows - 1]) + 1
        first = Piece(replace(cells.rows(slice(rows)), extent=(start, middle)), piece.line, b"")
        second = replace(piece, cells=replace(cells.rows(slice(rows, None)), extent=(middle, stop)))
        return replace(self, pieces=[first]), replace(self, pieces=[second])

    def head(self, edits: Sequence[Edit]) -> bytes:
        lines, encoding = self._widened_head(edits), self.dialect.encoding
        return encoding.mark + bytes(encoding.from_utf8("".join(lines).encode()))

    def _widened_head(self, edits: Sequence[Edit]) -> list[str]:
        """Added columns get a name, and the units of the column they come from."""
        dialect, lines = self.dialect, list(self.dialect.head)
        added, width = [edit for edit in edits if edit.name], len(self.columns)
        for index in dialect.form.header if added else ():
            line = lines[index].rstrip("\r\n")
            cells = raw_cells(line, dialect.delimiter)
            new = [quote(edit.name or "", dialect.delimiter, always=cells[-1].endswith('"')) for edit in added]
            if index != dialect.form.header[0]:
                new = [(cells + [""] * width)[edit.column.index] for edit in added]
            if dialect.delimiter == WHITESPACE or (len(cells) > width and any(map(str.strip, cells[width:]))):
                cells, kept = [line], 1
            else:
                cells, kept = cells + [""] * (width - len(cells)), width
            lines[index] = dialect.delimiter.join([*cells[:kept], *new, *cells[kept:]]) + lines[index][len(line) :]
        return lines

    def rewritten(self, edits: Sequence[Edit], precision: int | None) -> bytes | memoryview:
        (piece,) = self.pieces
        delimiter, cells = self.dialect.delimiter, self._padded(piece.cells, edits)
        changes = []
        for edit in sorted((edit for edit in edits if not edit.name), key=lambda edit: edit.column.index):
            starts, ends = cells.span(edit.column.index)
            keep = ~edit.changes(precision is not None)
            bare = (
                np.frombuffer(cells.text, np.uint8)[starts - 1] != ord('"')
                if delimiter == "," == edit.column.decimal
                else None
            )
            changes.append((starts, ends, self._cells(edit, precision, bare), keep if keep.any() else None))
        if added := [
            self._cells(edit, precision, np.full(len(cells), delimiter == "," == edit.column.decimal))
            for edit in edits
            if edit.name
        ]:
            ends = (
                cells.stops
                if self.columns[-1].kind == "text" and delimiter == WHITESPACE
                else cells.raw_span(len(self.columns) - 1)[1]
            )
            changes.append((ends, ends, arrow.join(["", *added], delimiter), None))
        text: bytes | memoryview = cells.splice(changes)
        for old, new in zip(self.dialect.head, self._widened_head(edits)) if added else ():
            if old != new and old.encode() in cells.text:  # A header that stands again among the rows.
                newline = self.dialect.newline
                text = (newline + text).replace(newline + old.encode(), newline + new.encode())[1:]
        return self.dialect.encoding.from_utf8(bytes(text) + piece.footer if piece.footer else text)

    def _cells(self, edit: Edit, precision: int | None, needs_quotes: Array | None) -> Strings:
        column, absent = edit.column, "NaN" if self.dialect.delimiter == WHITESPACE else ""
        decimal = column.decimal or ("." if self.dialect.delimiter == "," else self.found["decimal"])
        cells = numbers.to_text(edit.values, precision, decimal, absent)
        if column.prefix or column.suffix:
            cells = arrow.choose(np.isnan(edit.values), cells, arrow.join([column.prefix, cells, column.suffix]))
        if needs_quotes is not None and needs_quotes.any():
            cells = arrow.choose(needs_quotes, arrow.join(['"', cells, '"']), cells)
        return cells

    def _padded(self, cells: Cells, edits: Sequence[Edit]) -> Cells:
        """The rows, with empty cells added to those that are too short for what is to be written."""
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
        text = bytes(cells.splice([(cells.stops, cells.stops, fillers, None)]))
        padded, _ = cut(text, self.dialect.delimiter, self.dialect.newline)
        return padded.rows(
            np.searchsorted(padded.stops, cells.stops - cells.extent[0] + np.cumsum(lacking * len(filler)))
        )
