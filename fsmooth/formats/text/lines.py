"""One line of a text table: its cells, and whether it looks like the data."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from fsmooth.formats.text.tokens import Kind, kind_of, unit_of

WHITESPACE = " "
VALUES = ("number", "date", "clock")
COMMENT_MARK = r"^\s*(#|%|//|!)"
SPREADSHEET_ERROR = r"^\s*#(N/A|NA\b|NV\b|[A-Z/0]+!)"
"""A comment starts with the first and not with the second. Arrow's RE2, which cannot look ahead, takes them apart."""
COMMENT = re.compile(f"(?!{SPREADSHEET_ERROR}){COMMENT_MARK}")
_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|count|std\w*)\W*")


@lru_cache(maxsize=8)
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    if delimiter == WHITESPACE:
        return re.compile(r'"(?:[^"]|"")*"(?!\S)|[^ \t\r\n]+')
    mark = re.escape(delimiter)
    return re.compile(rf'(?:^|{mark})( *"(?:[^"]|"")*" *(?={mark}|$)|[^{mark}]*)')


def raw_cells(line: str, delimiter: str) -> list[str]:
    """The cells of a line as written, with their quotes and padding."""
    line = line.rstrip("\r\n")
    if '"' not in line:
        return re.findall(r"[^ \t]+", line) if delimiter == WHITESPACE else line.split(delimiter)
    if delimiter == WHITESPACE:
        return _cell_pattern(delimiter).findall(line)
    return _cell_pattern(delimiter).findall(delimiter + line if line.startswith(delimiter) else line)[
        line.startswith(delimiter) :
    ]


def unquote(cell: str) -> str:
    cell = cell.strip(" \t\u00a0")
    return cell[1:-1].replace('""', '"').strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


@lru_cache(maxsize=256)
def _cells(line: str, delimiter: str) -> tuple[str, ...]:
    cells = [unquote(cell) for cell in raw_cells(line, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


@lru_cache(maxsize=256)
def _kinds(line: str, delimiter: str, missing: tuple[str, ...]) -> tuple[Kind, ...]:
    return tuple(kind_of(cell, missing) for cell in _cells(line, delimiter))


@dataclass
class Body:
    """The pattern of a data line: `values` maps a column to its kind, and `width` leaves out empty last cells."""

    delimiter: str
    missing: tuple[str, ...]
    values: dict[int, Kind] = field(default_factory=dict)
    worded: frozenset[int] = frozenset()
    width: int = 0
    comments: bool = True
    measured: bool = False
    """Whether rows start with a number and its unit, so that a line which starts with a word is none."""

    def cells(self, line: str) -> list[str]:
        return list(_cells(line, self.delimiter))

    def kinds(self, line: str) -> list[Kind]:
        return list(_kinds(line, self.delimiter, self.missing))

    def is_comment(self, line: str) -> bool:
        return self.comments and bool(COMMENT.match(line))

    def held(self, line: str) -> list[Kind]:
        """What the line has in the columns of values."""
        kinds = self.kinds(line)
        return [kinds[index] if index < len(kinds) else "empty" for index in self.values]

    def continues(self, line: str) -> bool:
        """Whether a line at the end is still data, if perhaps faulty, and not a footer."""
        cells, held = self.cells(line), self.held(line)
        if not cells or self.is_comment(line) or (0 not in self.values and _SUMMARY.fullmatch(cells[0])):
            return False
        if self.measured and self.kinds(line)[0] == "text" and not unit_of(cells[0]):
            return False
        if len(raw_cells(line, self.delimiter)) <= min(self.values) + (len(self.values) > 1):
            return False
        return held[0] in VALUES or (held[0] == "empty" and "text" not in held)

    def fits(self, line: str, strictly: bool) -> bool:
        kinds = self.kinds(line)
        if not self.continues(line) or any(
            kind not in ("empty", usual) for kind, usual in zip(self.held(line), self.values.values())
        ):
            return False
        if len(raw_cells(line, self.delimiter)) <= max(self.values):
            return False
        return not strictly or all(kind != "text" or index in self.worded for index, kind in enumerate(kinds))
