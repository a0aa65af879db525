"""Find the lines among the rows that are not data: blanks, comments, a repeated header, and text between blocks."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.text.cells import Cells
from fsmooth.formats.text.header import names_in
from fsmooth.formats.text.lines import COMMENT_MARK, SPREADSHEET_ERROR, WHITESPACE, RowPattern
from fsmooth.formats.text.tokens import CURRENCY, MONTHS, is_missing

_IS_DIGIT = np.array([byte in b"0123456789" for byte in range(256)])
_STARTS_VALUE = (
    rf"(?i)^(?:[-+−.,]*{CURRENCY}? ?[-−]?[\d.]|[-+]?inf|(?:{'|'.join(MONTHS)}|mon|tue|wed|thu|fri|sat|sun)\D*\d)"
)
_MIN_RUN = 3  # So many consecutive rows show that the table has resumed.

LineReader = Callable[[int], str]


class ClassifiedLines(NamedTuple):
    rows: Array | None
    """The lines that are rows. None means all."""
    breaks: Array
    """The rows at which a new block begins."""
    other_tables: tuple[int, ...] = ()
    """The lines at which a table of the same width, but with other names, begins."""
    texts: tuple[range, ...] = ()
    """The other runs of text."""
    commented_row: int | None = None
    """The first comment that looks like a row."""


class LineClassifier:
    """`head` is the lines above the first row, and `first_name` the name of the first column of values."""

    def __init__(self, pattern: RowPattern, head: list[str], first_name: str | None, blank_is_row: bool) -> None:
        self._pattern = pattern
        self._head = head
        self._first_name = first_name
        self._blank_is_row = blank_is_row
        self._head_words = {_first_word(line) for line in head}

    def classify(self, cells: Cells, line_starts: Array) -> ClassifiedLines:
        """Only the lines that do not start with a digit are looked at."""
        first_bytes = np.frombuffer(cells.text, np.uint8).take(line_starts, mode="clip")
        suspects = np.flatnonzero(~_IS_DIGIT.take(first_bytes))
        if not len(suspects):
            return ClassifiedLines(None, suspects)
        suspect_cells = cells.rows(suspects)
        suspect_lines = cells.between(line_starts[suspects], suspect_cells.stops)
        ignorable = np.zeros(len(cells), bool)
        ignorable[suspects] = self._are_ignorable(suspect_lines)

        def line(index: int) -> str:
            return cells.text[line_starts[index] : cells.stops[index]].decode()

        commented_row = None
        for index in suspects[ignorable[suspects] & arrow.matches(suspect_lines, r"^#\w")].tolist():
            if not self._pattern.is_comment(line(index)) and self._pattern.has_comments:
                ignorable[index] = False
            elif commented_row is None and self._pattern.fits_as_row(line(index)):
                commented_row = index
        block_starts = _ends_of_headings(arrow.choose(~ignorable[suspects], "", suspect_lines), suspects)

        is_row = ~ignorable
        other_tables: list[int] = []
        texts = []
        end = 0
        for start in suspects[self._start_text(suspect_cells) & ~ignorable[suspects]].tolist():
            if start < end or self._is_faulty_row(line(start)):
                continue
            end, tables = self._end_of_text(start, line, ignorable)
            is_row[start:end] = False
            block_starts.append(end)
            other_tables += tables
            if not tables:
                texts.append(range(start, end))
        breaks = np.array(sorted({*np.cumsum(is_row)[np.array(block_starts, int) - 1].tolist()}), int)
        rows = None if is_row.all() else np.flatnonzero(is_row)
        return ClassifiedLines(rows, breaks, tuple(other_tables), tuple(texts), commented_row)

    def _are_ignorable(self, lines: arrow.Strings) -> Array:
        """Mark blank lines, comments, and repeats of a line above the data."""
        ignorable = arrow.among(lines, [line.rstrip("\r\n") for line in self._head if line.strip(' \r\n"')])
        if not self._blank_is_row:
            ignorable |= arrow.matches(lines, f'^[\\s"{re.escape(self._pattern.delimiter.strip())}]*$')
        if self._pattern.has_comments:
            ignorable |= arrow.matches(lines, COMMENT_MARK) & ~arrow.matches(lines, SPREADSHEET_ERROR)
        return ignorable

    def _start_text(self, cells: Cells) -> Array:
        """Mark the lines that have a word in place of the first value, or are too short to have one."""
        pattern = self._pattern
        first_cells = cells.between(*cells.span(pattern.first_value))
        has_word = ~arrow.matches(first_cells, _STARTS_VALUE) & ~is_missing(first_cells, pattern.missing)
        return has_word | ((cells.counts <= pattern.first_value) & (pattern.width > 1))

    def _is_faulty_row(self, line: str) -> bool:
        """Test for a row whose first value is a stray word. That is an error, and must not be skipped."""
        pattern = self._pattern
        cells = pattern.cells(line)
        if _first_word(line) in self._head_words or (cells and cells[0].endswith((":", "="))):
            return False
        if pattern.width == 1:
            return len(line.split()) == 1
        if len(cells) != pattern.width or "text" in pattern.value_kinds(line)[1:]:
            return False
        return len(pattern.values) == 1 or pattern.has_values(line)

    def _end_of_text(self, start: int, line: LineReader, ignorable: Array) -> tuple[int, list[int]]:
        """Return the line at which this table's rows resume, and the lines before it at which other tables begin."""
        in_this_table = True
        other_tables: list[int] = []
        for index in range(start, len(ignorable)):
            if self._is_header(line(index)) and index + 1 < len(ignorable):
                names = names_in(line(index), self._pattern) or []
                if self._first_name in (None, names[self._pattern.first_value]):
                    in_this_table = True
                elif self._starts_other_table(index, line, ignorable):
                    in_this_table = False
                    other_tables.append(index)
            elif in_this_table and index > start and self._rows_start_at(index, line, ignorable):
                return index, other_tables
        return len(ignorable), other_tables

    def _starts_other_table(self, index: int, line: LineReader, ignorable: Array) -> bool:
        """A line of words below another is a line of units, and starts nothing."""
        if not self._rows_start_at(index + 1, line, ignorable):
            return False
        return not (ignorable[index] or self._is_header(line(index - 1)))

    def _is_header(self, line: str) -> bool:
        pattern = self._pattern
        if pattern.width == 1 or len(names_in(line, pattern) or ()) < pattern.width:
            return False
        return set(pattern.value_kinds(line)) == {"text"}

    def _rows_start_at(self, index: int, line: LineReader, ignorable: Array) -> bool:
        """Test for a run of rows. After a single line of text, one complete row is enough."""
        if ignorable[index] or not self._is_complete_row(line(index)):
            return False
        later = range(index + 1, min(index + _MIN_RUN, len(ignorable)))
        following = [line(other) for other in later if not ignorable[other]]
        follows_one_line = index < 2 or self._is_complete_row(line(index - 2))
        return bool(following) and (follows_one_line or all(map(self._pattern.is_data, following)))

    def _is_complete_row(self, line: str) -> bool:
        pattern = self._pattern
        count = len(pattern.cells(line))
        may_end_blank = count < pattern.width and pattern.delimiter != WHITESPACE
        if not (count == pattern.width or may_end_blank or pattern.text_columns):
            return False
        return pattern.matches(line, strictly=True) and pattern.has_values(line)


def _ends_of_headings(lines: arrow.Strings, indices: Array) -> list[int]:
    """Two consecutive comments with words head a new block. One comment does not, nor do commented rows."""
    comments = indices[arrow.matches(lines, COMMENT_MARK + r"+\s*[^-+.\d\s#%/!]")]
    return (comments[1:][np.diff(comments) == 1] + 1).tolist()


def _first_word(line: str) -> str:
    """Return the first word without its digits, so that `Run1` and `Run2` agree."""
    return re.sub(r"\d", "", re.split(r"[\s,;|]", line.strip(), maxsplit=1)[0]) or "\n"
