"""The lines among the rows that are no rows: blanks, comments, a repeated header, and text between two blocks."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.text.cells import Cells
from fsmooth.formats.text.header import names_in
from fsmooth.formats.text.lines import COMMENT_MARK, SPREADSHEET_ERROR, VALUES, WHITESPACE, Body
from fsmooth.formats.text.tokens import CURRENCY, MONTHS, absent

_STARTS_DATA = np.array([byte in b"0123456789" for byte in range(256)])
_STARTS_VALUE = (
    rf"(?i)^(?:[-+−.,]*{CURRENCY}? ?[-−]?[\d.]|[-+]?inf|(?:{'|'.join(MONTHS)}|mon|tue|wed|thu|fri|sat|sun)\D*\d)"
)
_RUN = 3  # Rows in a run that show a table to have begun again.


class Sorted(NamedTuple):
    """Which lines are rows, and at which of those rows a block begins.

    `foreign` are the lines at which a table as wide as this one begins, and `texts` the other stretches of text.
    """

    rows: Array | None
    breaks: Array
    foreign: tuple[int, ...] = ()
    texts: tuple[range, ...] = ()


@dataclass
class Interludes:
    """`head` is the lines above the first row, and `first_name` that of the first column of values."""

    body: Body
    head: list[str]
    first_name: str | None
    blank_is_row: bool
    _openings: set[str] = field(init=False)

    def __post_init__(self) -> None:
        self._openings = {_opening(line) for line in self.head}

    def sort(self, cells: Cells, line_starts: Array) -> Sorted:
        """`rows` is None where every line is one."""
        odd = np.flatnonzero(~_STARTS_DATA.take(np.frombuffer(cells.text, np.uint8).take(line_starts, mode="clip")))
        if not len(odd):
            return Sorted(None, odd)
        quiet, some = np.zeros(len(cells), bool), cells.rows(odd)
        whole_lines = cells.between(line_starts[odd], some.stops)
        quiet[odd] = self._are_quiet(whole_lines)
        first = some.between(*some.span(min(self.body.values)))
        wordy = ~arrow.matches(first, _STARTS_VALUE) & ~absent(first, self.body.missing)
        titles = (some.counts <= min(self.body.values)) & (self.body.width > 1)
        rows, foreign, texts, done = ~quiet, [], [], 0
        ends = self._ends_of_headings(arrow.choose(~quiet[odd], "", whole_lines), odd)

        def line(index: int) -> str:
            return cells.text[line_starts[index] : cells.stops[index]].decode()

        for start in odd[(wordy | titles) & ~quiet[odd]].tolist():
            if start < done or self._is_faulty_row(line(start)):
                continue
            done, other = self._end_of_text(start, line, quiet)
            rows[start:done] = False
            ends.append(done)
            foreign += other
            texts += [] if other else [range(start, done)]
        breaks = np.array(sorted({*np.cumsum(rows)[np.array(ends, int) - 1].tolist()}), int)
        return Sorted(None if rows.all() else np.flatnonzero(rows), breaks, tuple(foreign), tuple(texts))

    def _ends_of_headings(self, lines: arrow.Strings, places: Array) -> list[int]:
        """Two lines of comment in a row head a new block. One is a remark, and so are rows that were commented out."""
        worded = places[arrow.matches(lines, COMMENT_MARK + r"+\s*[^-+.\d\s#%/!]")]
        return (worded[1:][np.diff(worded) == 1] + 1).tolist()

    def _are_quiet(self, lines: arrow.Strings) -> Array:
        """Lines that say nothing new."""
        quiet = arrow.among(lines, [line.rstrip("\r\n") for line in self.head if line.strip(' \r\n"')])
        if not self.blank_is_row:
            quiet |= arrow.matches(lines, f'^[\\s"{re.escape(self.body.delimiter.strip())}]*$')
        if self.body.comments:
            quiet |= arrow.matches(lines, COMMENT_MARK) & ~arrow.matches(lines, SPREADSHEET_ERROR)
        return quiet

    def _is_faulty_row(self, line: str) -> bool:
        """A row with a stray word where its first value should be. That is an error, and no text to pass over."""
        cells, held = self.body.cells(line), self.body.held(line)
        if _opening(line) in self._openings or (cells and cells[0].endswith((":", "="))):
            return False
        if self.body.width == 1:
            return len(line.split()) == 1
        return (
            len(cells) == self.body.width
            and "text" not in held[1:]
            and (len(held) == 1 or any(k in VALUES for k in held))
        )

    def _end_of_text(self, start: int, line: Callable[[int], str], quiet: Array) -> tuple[int, list[int]]:
        """Where this table's rows go on, and the lines before that at which a table with other names begins."""
        ours = True
        foreign: list[int] = []
        for index in range(start, len(quiet)):
            text = line(index)
            if self._is_header(text) and index + 1 < len(quiet):
                names = names_in(text, self.body) or []
                if self.first_name in (None, names[min(self.body.values)]):
                    ours = True
                elif self._rows_follow(index + 1, line, quiet) and not (
                    quiet[index] or self._is_header(line(index - 1))
                ):
                    ours, foreign = False, [*foreign, index]
            elif ours and index > start and self._rows_follow(index, line, quiet):
                return index, foreign
        return len(quiet), foreign

    def _is_header(self, line: str) -> bool:
        body = self.body
        return body.width > 1 and len(names_in(line, body) or ()) >= body.width and set(body.held(line)) == {"text"}

    def _rows_follow(self, index: int, line: Callable[[int], str], quiet: Array) -> bool:
        """Whether a run of whole rows starts here. After a single line of text, one row is enough."""
        if quiet[index] or not self._is_whole(line(index)):
            return False
        following = [line(later) for later in range(index + 1, min(index + _RUN, len(quiet))) if not quiet[later]]
        alone = index < 2 or self._is_whole(line(index - 2))
        return (alone and bool(following)) or (bool(following) and all(map(self.body.continues, following)))

    def _is_whole(self, line: str) -> bool:
        body, count = self.body, len(self.body.cells(line))
        fits = count == body.width or (count < body.width and body.delimiter != WHITESPACE) or bool(body.worded)
        return fits and body.fits(line, strictly=True) and any(kind in VALUES for kind in body.held(line))


def _opening(line: str) -> str:
    """A line's first word, less its digits."""
    return re.sub(r"\d", "", re.split(r"[\s,;|]", line.strip(), maxsplit=1)[0]) or "\n"
