"""Read a text table from a file or a pipe, a stretch of whole lines at a time."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fsmooth import limits
from fsmooth.errors import DataError
from fsmooth.formats import arrow
from fsmooth.formats.options import TableOptions
from fsmooth.formats.source import Source
from fsmooth.formats.table import Table
from fsmooth.formats.text.cells import Cells, cut, last_line_end
from fsmooth.formats.text.column_kinds import profile_columns
from fsmooth.formats.text.dates import DateReader
from fsmooth.formats.text.encoding import Encoding
from fsmooth.formats.text.interludes import Interludes
from fsmooth.formats.text.lines import WHITESPACE
from fsmooth.formats.text.other_tables import other_tables
from fsmooth.formats.text.preamble import declared_missing, refuse_other_formats
from fsmooth.formats.text.sniff import Form, sniff
from fsmooth.formats.text.table import Dialect, Piece, TextTable
from fsmooth.threads import in_order

if TYPE_CHECKING:
    from fsmooth.formats.text.keyed import KeyedTable

_CHUNK = 2**20
_ROW_BYTES = 150  # The least that a row costs, from reading to writing.
_HEAD = 2**12
_SAMPLE = 2**16
_LONGEST_FOOTER = 2**16
_LINE_ENDS = {"\r\n": "CRLF", "\n": "LF", "\r": "CR"}


class TextReader:
    """Detects the form on opening. A `live` pipe is judged as soon as it has brought that many lines."""

    def __init__(self, source: Source, options: TableOptions, live: int | None = None) -> None:
        self._source, self._options = source, options
        self._encoding = Encoding.detect(source.peek(4 if live else _HEAD), options.encoding)
        source.read(len(self._encoding.mark))
        self._text, self._ended = b"", False
        self._keyed: str | None = None
        lines, form, line_end = self._detect(live)
        if form:
            self._adopt(lines, form, line_end)

    def _adopt(self, lines: list[str], form: Form, line_end: str) -> None:
        source, declared = self._source, declared_missing(lines[: form.start])
        options = replace(self._options, missing=(*self._options.missing, *declared))
        if len(form.names) > limits.COLUMNS or form.body.width > limits.COLUMNS:
            raise DataError(f"the table has more than {limits.COLUMNS:,} columns; put each series in a column")
        self._form, self._head = form, lines[: form.start]
        self._text = self._text[len("".join(self._head).encode()) :]
        self._newline = line_end[-1].encode()
        self._dialect = Dialect(form, self._head, self._encoding, line_end, options.missing)
        self._columns = profile_columns(form, lines, options)
        self._dates = DateReader(options.date_format)
        skipped = options.skip or 0
        self._warnings, self._asides = list(form.warnings), list(other_tables(self._head[skipped:], skipped + 1))
        decimals = [column.decimal for column in self._columns if column.decimal]
        self._found: dict[str, Any] = {
            "type": "text",
            "compression": source.packing,
            "encoding": self._encoding.name or "ascii",
            "byte_order_mark": bool(self._encoding.mark),
            "line_ending": _LINE_ENDS[line_end],
            "delimiter": "whitespace" if form.body.delimiter == WHITESPACE else form.body.delimiter,
            "decimal": "," if "," in decimals else ".",
            "columns": len(self._columns),
            "header": bool(form.header),
            "units_rows": max(len(form.header) - 1, 0),
            "preamble_lines": form.header[0] if form.header else form.start,
            "footer_lines": 0,
            "declared_missing": list(declared),
        }
        # In a single column a blank line is a missing value, unless the whole file is double-spaced.
        blanks = [not line.strip() for line in lines[form.start : form.start + 40]]
        self._blank_is_row = len(self._columns) == 1 and not (len(blanks) > 3 and all(blanks[1::2]))
        first_name = self._columns[min(form.body.values)].written if form.header else None
        self._interludes = Interludes(form.body, self._head, first_name, self._blank_is_row)

    def whole(self) -> Table:
        if self._keyed:
            while not self._ended:
                self._source.check_size(30)
                self._more(_CHUNK + len(self._text))
            return self._keyed_table(self._text.decode())
        chunks = []
        for chunk in self._chunks():
            self._source.check_size(4)
            limits.check_memory(_ROW_BYTES * chunk[2])
            chunks.append(chunk)
        asides = len(self._asides)
        with suppress(DataError):
            pieces = list(in_order(self._piece, chunks))
            if len(pieces) == 1 or not any(len(piece.breaks) for piece in pieces):
                return self._table(pieces)
        # Text between two blocks may reach over the cut between two chunks, so it is judged in one piece.
        del self._asides[asides:]
        limits.check_memory(12 * sum(len(chunk[0]) for chunk in chunks))
        return self._table([self._piece((b"".join(chunk[0] for chunk in chunks), chunks[-1][1], chunks[0][2]))])

    def stretches(self) -> Iterator[Table]:
        if not self._keyed:
            yield from (self._table([self._piece(chunk)]) for chunk in self._chunks())
            return
        table, line = None, 1
        while True:
            end = len(self._text) if self._ended else self._text.rfind(b"\n") + 1
            text, self._text = self._text[:end].decode(), self._text[end:]
            yield (table := table.followed_by(text, line) if table is not None else self._keyed_table(text))
            if self._ended:
                return
            line += text.count("\n")
            self._more(_CHUNK)

    def _keyed_table(self, text: str) -> "KeyedTable":
        from fsmooth.formats.text.keyed import KeyedTable

        found = {"type": self._keyed, "compression": self._source.packing, "encoding": self._encoding.name or "ascii"}
        return KeyedTable.of(text, 1, self._encoding, self._options, found)

    def _table(self, pieces: list[Piece]) -> TextTable:
        self._found["encoding"] = self._encoding.name or "ascii"
        return TextTable(
            self._columns, self._dates, self._found, self._warnings, self._asides, dialect=self._dialect, pieces=pieces
        )

    def _more(self, most: int) -> None:
        data = self._source.read_some(most)
        self._ended = not data
        self._text += self._encoding.to_utf8(data)

    def _detect(self, live: int | None) -> tuple[list[str], Form | None, str]:
        wanted = _SAMPLE
        while True:
            arrived = 0
            while not self._ended and len(self._text) < wanted and not (live and arrived >= min(live, 100)):
                self._more(wanted - len(self._text))
                arrived = self._text.count(b"\n")
            text = self._text.decode()
            newline = "\r" if text.count("\r") > 2 * text.count("\n") + text.count("\r\r\n") else "\n"
            lines = _lines(text if self._ended else text[: text.rfind(newline) + 1], newline)
            refuse_other_formats(text)
            braced = any(line.lstrip().startswith("{") for line in lines[:50])
            form = sniff(lines, self._options)
            if (braced or not (form and "number" in form.body.values.values())) and (kind := _keyed_kind(lines)):
                self._keyed = kind
                return lines, None, newline
            if form and (self._ended or len(lines) - form.start >= min(live or 8, 8) or wanted > limits.LINE_BYTES):
                last = lines[min(form.start, len(lines) - 1)]
                return (
                    lines,
                    form,
                    "\r\n" if last.endswith("\r\n") or (newline not in last and "\r\n" in text) else newline,
                )
            if self._ended or wanted > limits.LINE_BYTES:
                raise DataError(self._why_nothing(lines))
            wanted = max(wanted, 8 * len(self._text))
            self._more(_SAMPLE)

    def _why_nothing(self, lines: list[str]) -> str:
        if not lines and not self._ended:
            return f"the first line is longer than {limits.LINE_BYTES // 2**20} MB; put one sample in each row"
        if len([line for line in lines[self._options.skip or 0 :] if line.strip()]) <= 1:
            return "there are no rows of numbers; give a table with one sample in each row"
        return "found no column of numbers; if a mark other than , ; | or spaces parts them, give it to --delimiter"

    def _chunks(self) -> Iterator[tuple[bytes, bytes, int]]:
        """Whole lines of data, the footer after them, and the number of the first line."""
        line = "".join(self._head).count(self._newline.decode()) + 1
        delimiter = self._form.body.delimiter
        while True:
            text = self._text
            end = last_line_end(text + self._newline if self._ended else text, delimiter, self._newline)
            if len(text) - end > (0 if self._ended else limits.LINE_BYTES):
                place = line + text.count(self._newline, 0, end)
                if b'"' in text[end:]:
                    raise DataError(f"line {place}: a quote opens and never closes; close it or remove it")
                raise DataError(
                    f"line {place} is longer than {limits.LINE_BYTES // 2**20} MB; put one sample in each row"
                )
            end = self._end_of_data(text, min(end, len(text)))
            if self._ended:
                self._note_footer(text[end:].decode(), line + text.count(self._newline, 0, end))
                yield text[:end], text[end:], line
                return
            if end:
                yield text[:end], b"", line
                line += int(np.count_nonzero(np.frombuffer(text, np.uint8, end) == self._newline[0]))
                self._text = text[end:]
            self._more(_CHUNK)

    def _end_of_data(self, text: bytes, end: int) -> int:
        """Where the lines start that would be a footer, were the input to end here."""
        limit = end
        while end and limit - end < _LONGEST_FOOTER:
            start = text.rfind(self._newline, 0, end - 1) + 1
            if b'"' in text[start:end] and text.count(b'"', start, end) % 2:
                start = last_line_end(text[: end - 1], self._form.body.delimiter, self._newline)
            line = text[start:end].decode()
            if self._form.body.continues(line) or (self._blank_is_row and line.strip() == '""'):
                return end
            end = start
        return limit if end else 0

    def _note_footer(self, footer: str, first: int) -> None:
        body = self._form.body
        lines = [line for line in footer.splitlines() if line.strip(' \t"\x1a\0' + body.delimiter)]
        self._found["footer_lines"] = len(lines)
        self._asides += other_tables(footer.splitlines(), first)
        if lines and not body.is_comment(lines[0]) and footer.startswith(lines[0]):
            self._asides.append((f"from {lines[0][:40].strip()!r} on, the input ends in a footer", ""))

    def _piece(self, chunk: tuple[bytes, bytes, int]) -> Piece:
        text, footer, line = chunk
        cells, line_starts = cut(text, self._form.body.delimiter, self._newline)
        if not text:
            return Piece(cells.rows(slice(0)), line, footer)
        rows, breaks, foreign, texts = self._interludes.sort(cells, line_starts)
        for lines in texts:
            self._asides += other_tables(
                (text[line_starts[index] : cells.stops[index]].decode() for index in lines), line + lines.start
            )
        for start in foreign:
            number = line + text.count(self._newline, 0, line_starts[start])
            self._asides.append(
                (f"from line {number} on there is a table with other columns", f"--skip {number - 1} reads it")
            )
        piece = Piece(cells if rows is None else cells.rows(rows), line, footer, breaks)
        self._check_widths(piece.cells, piece)
        return piece

    def _check_widths(self, cells: Cells, piece: Piece) -> None:
        """A row with a cell too many, or in spaced columns too few, would put values in the wrong column."""
        width, body = len(self._columns), self._form.body
        if not len(cells):
            return
        if cells.counts.max() > width and self._columns[-1].kind != "text":
            starts, ends = cells.raw_span(width)
            beyond = cells.between(starts, np.maximum(ends, cells.stops))
            if (extra := arrow.matches(beyond, f'^[\\s"{re.escape(body.delimiter.strip())}]*[-+.]?[0-9]')).any():
                place = piece.place(int(np.argmax(extra)), self._newline)
                raise DataError(
                    f"{place} has more than the table's {width} cell(s); "
                    "remove the extra one, or name its column in the header"
                )
        if body.delimiter == WHITESPACE and (short := (cells.counts <= max(body.values)) & (cells.counts > 1)).any():
            place = piece.place(int(np.argmax(short)), self._newline)
            raise DataError(f"{place} lacks a cell, and spaces do not show which; write NaN there")


def _keyed_kind(lines: list[str]) -> str | None:
    from fsmooth.formats.text import keyed

    return "jsonl" if keyed.is_json_lines(lines) else "pairs" if keyed.is_pairs(lines) else None


def _lines(text: str, newline: str) -> list[str]:
    """Lines with their ends. A quoted cell may hold line breaks."""
    if '"' not in text:
        return re.findall(f"[^{newline}]*{newline}|[^{newline}]+", text)
    quoted = r'(?<![^,;|\t\r\n])"(?:[^"]++|"")*+"(?![^,;|\t\r\n])'
    return re.findall(f"(?:{quoted}|[^{newline}])*+{newline}|[^{newline}]+", text)
