"""Read a text table from a file or a pipe, in chunks of whole lines."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fsmooth import limits
from fsmooth.errors import BLOCK_REMEDY, DataError
from fsmooth.formats import arrow
from fsmooth.formats.source import Source
from fsmooth.formats.table import SkippedText, Table
from fsmooth.formats.text.cells import cut, last_line_end
from fsmooth.formats.text.column_kinds import profile_columns
from fsmooth.formats.text.encoding import Encoding
from fsmooth.formats.text.lines import WHITESPACE
from fsmooth.formats.text.non_data_lines import LineClassifier
from fsmooth.formats.text.other_tables import other_tables
from fsmooth.formats.text.preamble import declared_missing, declared_rate, refuse_other_formats
from fsmooth.formats.text.sniff import Layout, sniff
from fsmooth.formats.text.table import Dialect, Piece, TextTable
from fsmooth.options.reading import TableOptions
from fsmooth.threads import thread_map

if TYPE_CHECKING:
    from fsmooth.formats.text.keyed import KeyedTable

_CHUNK = 2**20
_CHUNK_PER_COLUMN = 2**12
_LARGEST_CHUNK = 2**26
_ROW_BYTES = 150  # The least that a row costs, from reading to writing.
_HEAD = 2**12
_SAMPLE = 2**16
_LONGEST_FOOTER = 2**16
_LINE_ENDS = {"\r\n": "CRLF", "\n": "LF", "\r": "CR"}

_JUDGED_LINES = 50
_MIN_SNIFFED_ROWS = 8
_MAX_LIVE_SNIFFED_LINES = 100


class _Chunk(NamedTuple):
    text: bytes
    """Whole lines of data."""
    footer: bytes
    line: int
    """The number of the first line."""


class TextReader:
    """Detects the layout when it is opened. From a live pipe, it waits for no more than `live_lines` lines.

    If it `is_causal`, a pipe's layout is that of the fewest lines that show one, however many have arrived.
    """

    def __init__(
        self, source: Source, options: TableOptions, live_lines: int | None = None, is_causal: bool = False
    ) -> None:
        self._is_causal = is_causal
        self._source = source
        self._options = options
        self._encoding = Encoding.detect(
            source.peek_start(4) if live_lines or is_causal else source.peek(_HEAD), options.encoding
        )
        source.read(len(self._encoding.mark))
        self._buffer = b""
        self._ended = False
        self.keyed_type: str | None = None
        """`json`, `jsonl` or `pairs`, if the values are named in each record."""
        self._keyed_head = 0
        """The bytes from which a causal stream learns its keys."""
        if not (is_causal and self._detect_from_first_lines()):
            self._detect(live_lines)

    def whole(self) -> Table:
        if self.keyed_type:
            remedy = None
            if self.keyed_type == "json":
                remedy = f"a document is read whole, so convert it to JSON Lines, and {BLOCK_REMEDY}"
            while not self._ended:
                self._source.check_size(30, remedy)
                self._read_more(_CHUNK + len(self._buffer))
            return self._keyed_table(self._buffer.decode())
        chunks = []
        for chunk in self._chunks():
            self._source.check_size(4)
            limits.check_memory(_ROW_BYTES * chunk.line)
            chunks.append(chunk)
        skipped_before = len(self._skipped)
        with suppress(DataError):
            pieces = list(thread_map(self._piece, chunks))
            if len(pieces) == 1 or not any(len(piece.breaks) for piece in pieces):
                return self._table(pieces)
        # Text between two blocks may reach from one chunk into the next, so all are judged again as one.
        del self._skipped[skipped_before:]
        limits.check_memory(12 * sum(len(chunk.text) for chunk in chunks))
        joined = _Chunk(b"".join(chunk.text for chunk in chunks), chunks[-1].footer, chunks[0].line)
        return self._table([self._piece(joined)])

    def stream(self) -> Iterator[Table]:
        """Yield the table in chunks, as they arrive. The first is a megabyte, if so much can be had without waiting."""
        while not (self._ended or self._is_causal) and len(self._buffer) < _CHUNK and self._source.has_more():
            self._read_more(_CHUNK - len(self._buffer))
        if not self.keyed_type:
            yield from (self._table([self._piece(chunk)]) for chunk in self._chunks())
            return
        table = None
        line = 1
        while True:
            end = len(self._buffer) if self._ended else self._buffer.rfind(b"\n") + 1
            if table is None and self._keyed_head:
                end = self._keyed_head
            text = self._buffer[:end].decode()
            self._buffer = self._buffer[end:]
            table = self._keyed_table(text) if table is None else table.followed_by(text, line)
            yield table
            if self._ended and not self._buffer:
                return
            line += text.count("\n")
            if not self._ended and b"\n" not in self._buffer:
                self._read_more(_CHUNK)

    def _detect_from_first_lines(self) -> bool:
        """Try one line more at a time. Return False if the first lines show no layout."""
        end = 0
        for _ in range(_MAX_LIVE_SNIFFED_LINES):
            while not self._ended and b"\n" not in self._buffer[end:] and len(self._buffer) < _CHUNK:
                self._read_more(_CHUNK)
            end = self._buffer.find(b"\n", end) + 1
            text = self._buffer[:end].decode()
            opens_document = text.lstrip().startswith("[") or text.strip() == "{"
            if not end or (opens_document and _is_json_document(text)):
                return False
            refuse_other_formats(text)
            lines = _lines(text, "\n")
            layout = sniff(lines, self._options)
            has_numbers = layout is not None and "number" in layout.pattern.values.values()
            self.keyed_type = _keyed_kind(lines[self._options.skip or 0 :], has_numbers)
            if self.keyed_type:
                self._keyed_head = end
                return True
            if layout and has_numbers and layout.start < len(lines):
                if self._source.size is not None:  # In a file, more lines can be had, and they show a preamble.
                    return False
                self._adopt(lines, layout, "\r\n" if lines[-1].endswith("\r\n") else "\n")
                return True
        return False

    def _detect(self, live_lines: int | None) -> None:
        """Read ever more of the input, until it shows a layout with enough rows."""
        wanted = _SAMPLE
        min_rows = min(live_lines or _MIN_SNIFFED_ROWS, _MIN_SNIFFED_ROWS)
        while True:
            self._fill_buffer(wanted, live_lines)
            text = self._buffer.decode()
            newline = "\r" if text.count("\r") > 2 * text.count("\n") + text.count("\r\r\n") else "\n"
            lines = _lines(text if self._ended else text[: text.rfind(newline) + 1], newline)
            is_last_try = self._ended or wanted > limits.LINE_BYTES
            # Only a second line tells JSON Lines from a document.
            if (is_last_try or "\n" in text.strip()) and _is_json_document(text):
                self.keyed_type = "json"
                return
            if len(text) > limits.LINE_BYTES and max(map(len, lines), default=0) > limits.LINE_BYTES:
                raise DataError(f"a line is longer than {limits.LINE_BYTES // 2**20} MB; put one sample in each row")
            refuse_other_formats(text)
            layout = sniff(lines, self._options)
            has_numbers = layout is not None and "number" in layout.pattern.values.values()
            self.keyed_type = _keyed_kind(lines[self._options.skip or 0 :], has_numbers)
            if self.keyed_type and (is_last_try or len(lines) > 1):
                return
            self.keyed_type = None
            if layout and (is_last_try or len(lines) - layout.start >= min_rows):
                first_row = lines[min(layout.start, len(lines) - 1)]
                is_crlf = first_row.endswith("\r\n") or (newline not in first_row and "\r\n" in text)
                self._adopt(lines, layout, "\r\n" if is_crlf else newline)
                return
            if is_last_try:
                raise DataError(self._why_no_table(lines))
            wanted = max(wanted, 8 * len(self._buffer))
            self._read_more(_SAMPLE)

    def _fill_buffer(self, size: int, live_lines: int | None) -> None:
        while not self._ended and len(self._buffer) < size:
            self._read_more(size - len(self._buffer))
            if live_lines and self._buffer.count(b"\n") >= min(live_lines, _MAX_LIVE_SNIFFED_LINES):
                return

    def _read_more(self, max_bytes: int) -> None:
        data = self._source.read_some(max_bytes)
        self._ended = not data
        self._buffer += self._encoding.to_utf8(data)

    def _why_no_table(self, lines: list[str]) -> str:
        if not lines and not self._ended:
            return f"the first line is longer than {limits.LINE_BYTES // 2**20} MB; put one sample in each row"
        if len([line for line in lines[self._options.skip or 0 :] if line.strip()]) <= 1:
            return "there are no rows of numbers; give a table with one sample in each row"
        return "found no column of numbers; if a mark other than , ; | or spaces separates them, give it to --delimiter"

    def _adopt(self, lines: list[str], layout: Layout, line_end: str) -> None:
        """Take the lines above the data out of the buffer, and get ready to read rows."""
        if max(len(layout.names), layout.pattern.width) > limits.COLUMNS:
            raise DataError(f"the table has more than {limits.COLUMNS:,} columns; put each series in a column")
        head = lines[: layout.start]
        markers = declared_missing(head)
        options = replace(self._options, missing=(*self._options.missing, *markers))
        self._buffer = self._buffer[len("".join(head).encode()) :]
        self._pattern = layout.pattern
        self._dialect = Dialect(layout, head, self._encoding, line_end, options.missing)
        self._newline = self._dialect.newline
        self._columns = profile_columns(layout, lines, options)
        skip = options.skip or 0
        self._skipped = list(other_tables(head[skip:], skip + 1))
        self._detected = self._describe(markers)
        if rate := declared_rate(head, layout.pattern.delimiter):
            self._detected["declared_rate"] = rate

        # In a single column a blank line is a missing value, unless the whole file is double-spaced.
        is_blank = [not line.strip() for line in lines[layout.start : layout.start + 40]]
        is_double_spaced = len(is_blank) > 3 and all(is_blank[1::2])
        self._blank_is_row = len(self._columns) == 1 and not is_double_spaced
        first_name = self._columns[layout.pattern.first_value].written if layout.header else None
        self._classifier = LineClassifier(layout.pattern, head, first_name, self._blank_is_row)

    def _describe(self, markers: tuple[str, ...]) -> dict[str, Any]:
        """Describe the format for the report. The encoding and the footer are updated as the input is read."""
        dialect = self._dialect
        header = dialect.layout.header
        return {
            "type": "text",
            "compression": self._source.compression,
            "encoding": self._encoding.name or "ascii",
            "byte_order_mark": bool(self._encoding.mark),
            "line_ending": _LINE_ENDS[dialect.line_end],
            "delimiter": "whitespace" if dialect.delimiter == WHITESPACE else dialect.delimiter,
            "decimal": "," if any(column.decimal == "," for column in self._columns) else ".",
            "columns": len(self._columns),
            "header": bool(header),
            "units_rows": max(len(header) - 1, 0),
            "preamble_lines": header[0] if header else dialect.layout.start,
            "footer_lines": 0,
            "declared_missing": list(markers),
        }

    def _keyed_table(self, text: str) -> "KeyedTable":
        from fsmooth.formats.text.keyed import KeyedTable

        encoding = self._encoding.name or "ascii"
        detected = {"type": self.keyed_type, "compression": self._source.compression, "encoding": encoding}
        if self.keyed_type == "json":
            from fsmooth.formats.text.json_document import read_document

            return read_document(text, self._encoding, self._options, detected)
        return KeyedTable.of_lines(text, self._encoding, self._options, detected)

    def _table(self, pieces: list[Piece]) -> TextTable:
        self._detected["encoding"] = self._encoding.name or "ascii"
        return TextTable(
            columns=self._columns,
            date_format=self._options.date_format,
            detected=self._detected,
            warnings=list(self._dialect.layout.warnings),
            skipped=self._skipped,
            dialect=self._dialect,
            pieces=pieces,
        )

    def _chunks(self) -> Iterator[_Chunk]:
        """Lines that may be a footer are held back until the input goes on, or ends."""
        line = "".join(self._dialect.head).count(self._newline.decode()) + 1
        while True:
            text = self._buffer
            end = self._end_of_data(text, self._end_of_whole_lines(text, line))
            if self._ended:
                self._note_footer(text[end:].decode(), line + text.count(self._newline, 0, end))
                yield _Chunk(text[:end], text[end:], line)
                return
            if end:
                yield _Chunk(text[:end], b"", line)
                line += int(np.count_nonzero(np.frombuffer(text, np.uint8, end) == self._newline[0]))
                self._buffer = text[end:]
            # Each chunk costs some time for each column. So a wide table gets larger ones, to keep the time linear.
            self._read_more(min(max(_CHUNK, _CHUNK_PER_COLUMN * len(self._columns)), _LARGEST_CHUNK))

    def _end_of_whole_lines(self, text: bytes, first_line: int) -> int:
        end = last_line_end(text + self._newline if self._ended else text, self._pattern.delimiter, self._newline)
        if len(text) - end <= (0 if self._ended else limits.LINE_BYTES):
            return min(end, len(text))
        line = first_line + text.count(self._newline, 0, end)
        if b'"' in text[end:]:
            raise DataError(f"line {line}: a quote opens and never closes; close it or remove it")
        raise DataError(f"line {line} is longer than {limits.LINE_BYTES // 2**20} MB; put one sample in each row")

    def _end_of_data(self, text: bytes, end: int) -> int:
        """Return where the footer would start, if the input ended at `end`."""
        limit = end
        while end and limit - end < _LONGEST_FOOTER:
            start = text.rfind(self._newline, 0, end - 1) + 1
            if text.count(b'"', start, end) % 2:  # The line break is inside quotes.
                start = last_line_end(text[: end - 1], self._pattern.delimiter, self._newline)
            line = text[start:end].decode()
            if self._pattern.is_data(line) or (self._blank_is_row and line.strip() == '""'):
                return end
            end = start
        return limit if end else 0

    def _note_footer(self, footer: str, first_line: int) -> None:
        lines = [line for line in footer.splitlines() if line.strip(' \t"\x1a\0' + self._pattern.delimiter)]
        self._detected["footer_lines"] = len(lines)
        self._skipped += other_tables(footer.splitlines(), first_line)
        if lines and not self._pattern.is_comment(lines[0]) and footer.startswith(lines[0]):
            self._skipped.append(SkippedText(f"from {lines[0][:40].strip()!r} on, the input ends in a footer"))

    def _piece(self, chunk: _Chunk) -> Piece:
        """Cut a chunk into cells, and set aside the lines that are not data."""
        text = chunk.text
        cells, line_starts = cut(text, self._pattern.delimiter, self._newline)
        if not text:
            return Piece(cells.rows(slice(0)), chunk.line, chunk.footer)
        if len(text) > limits.LINE_BYTES and (lengths := cells.stops - line_starts).max() > limits.LINE_BYTES:
            line = chunk.line + int(np.argmax(lengths))
            raise DataError(f"line {line} is longer than {limits.LINE_BYTES // 2**20} MB; put one sample in each row")
        classified = self._classifier.classify(cells, line_starts)
        if classified.commented_row is not None and not any(not text.matters_if_kept for text in self._skipped):
            description = f"line {chunk.line + classified.commented_row} is a comment that looks like a row"
            self._skipped.append(SkippedText(description, "if it is one, remove its mark", matters_if_kept=False))
        for indices in classified.texts:
            lines = (text[line_starts[index] : cells.stops[index]].decode() for index in indices)
            self._skipped += other_tables(lines, chunk.line + indices.start)
        for index in classified.other_tables:
            line = chunk.line + text.count(self._newline, 0, line_starts[index])
            description = f"from line {line} on there is a table with other columns"
            self._skipped.append(SkippedText(description, f"--skip {line - 1} reads it"))
        if classified.rows is not None:
            cells = cells.rows(classified.rows)
        piece = Piece(cells, chunk.line, chunk.footer, classified.breaks)
        if len(cells):
            self._check_widths(piece)
        return piece

    def _check_widths(self, piece: Piece) -> None:
        """A row with an extra cell, or one that lacks a cell between spaces, would put values in the wrong column."""
        cells = piece.cells
        width = len(self._columns)
        delimiter = self._pattern.delimiter
        if cells.counts.max() > width and self._columns[-1].kind != "text":
            starts, ends = cells.raw_span(width)
            beyond = cells.between(starts, np.maximum(ends, cells.stops))
            has_extra = arrow.matches(beyond, f'^[\\s"{re.escape(delimiter.strip())}]*[-+.]?[0-9]')
            if has_extra.any():
                raise DataError(
                    f"{piece.locate(int(np.argmax(has_extra)), self._newline)} has more than the table's {width} "
                    "cell(s); remove the extra one, or name its column in the header"
                )
        if delimiter == WHITESPACE:
            is_short = (cells.counts <= max(self._pattern.values)) & (cells.counts > 1)
            if is_short.any():
                line = piece.locate(int(np.argmax(is_short)), self._newline)
                raise DataError(f"{line} lacks a cell, and spaces do not show which; write NaN there")


def _is_json_document(text: str) -> bool:
    if not text.lstrip().startswith(("[", "{")):
        return False
    from fsmooth.formats.text.json_document import is_json_document

    return is_json_document(text)


def _keyed_kind(lines: list[str], looks_like_table: bool) -> str | None:
    """An ordinary table is ruled out before the modules for these formats are loaded."""
    has_braces = any(line.lstrip().startswith("{") for line in lines[:_JUDGED_LINES])
    if looks_like_table and not has_braces and not any(re.search(r"[^\W\d] ?[:=]", line) for line in lines[-2:]):
        return None
    from fsmooth.formats.text import keyed, pairs

    if keyed.is_json_lines(lines):
        return "jsonl"
    if pairs.is_pairs(lines) and (has_braces or not looks_like_table or pairs.has_only_pairs(lines)):
        return "pairs"
    return None


def _lines(text: str, newline: str) -> list[str]:
    """Split text into lines, which keep their ends. A quoted cell may hold line breaks."""
    if '"' not in text:
        return re.findall(f"[^{newline}]*{newline}|[^{newline}]+", text)
    quoted = r'(?<![^,;|\t\r\n])"(?:[^"]++|"")*+"(?![^,;|\t\r\n])'
    return re.findall(f"(?:{quoted}|[^{newline}])*+{newline}|[^{newline}]+", text)
