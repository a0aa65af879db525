"""One line of a text table: its cells, and whether it looks like a row of data."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from fsmooth.formats.text.tokens import Kind, kind_of, unit_of

WHITESPACE = " "
"""The delimiter that stands for any run of spaces and tabs."""
VALUE_KINDS = ("number", "date", "clock")
# A comment matches the first pattern and not the second. They are separate since Arrow's RE2 cannot look ahead.
COMMENT_MARK = r"^\s*(#|%|//|!)"
SPREADSHEET_ERROR = r"^\s*#(N/A|NA\b|NV\b|[A-Z/0]+!)"
COMMENT = re.compile(f"(?!{SPREADSHEET_ERROR}){COMMENT_MARK}")
_NUMBERED = re.compile(r"#\w")
_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|count|std\w*)\W*")


@lru_cache(maxsize=8)
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    if delimiter == WHITESPACE:
        return re.compile(r'"(?:[^"]|"")*"(?!\S)|[^ \t\r\n]+')
    mark = re.escape(delimiter)
    return re.compile(rf'(?:^|{mark})( *"(?:[^"]|"")*" *(?={mark}|$)|[^{mark}]*)')


def raw_cells(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line as they are written, with their quotes and padding."""
    line = line.rstrip("\r\n")
    if '"' not in line:
        return re.findall(r"[^ \t]+", line) if delimiter == WHITESPACE else line.split(delimiter)
    if delimiter != WHITESPACE and line.startswith(delimiter):
        return _cell_pattern(delimiter).findall(delimiter + line)[1:]
    return _cell_pattern(delimiter).findall(line)


def unquote(cell: str) -> str:
    cell = cell.strip(" \t\u00a0")
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1].replace('""', '"').strip()
    return cell


@lru_cache(maxsize=256)
def _cells(line: str, delimiter: str) -> tuple[str, ...]:
    cells = [unquote(cell) for cell in raw_cells(line, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


@lru_cache(maxsize=256)
def _kinds(line: str, delimiter: str, missing: tuple[str, ...]) -> tuple[Kind, ...]:
    return tuple(kind_of(cell, missing) for cell in _cells(line, delimiter))


@dataclass(frozen=True)
class RowPattern:
    """What a typical row of data looks like."""

    delimiter: str
    missing: tuple[str, ...]
    """The markers of a missing value, besides the usual ones."""
    values: dict[int, Kind] = field(default_factory=dict)
    """The columns that hold numbers, dates or times, each with its kind."""
    text_columns: frozenset[int] = frozenset()
    width: int = 0
    """The number of cells, without empty ones at the end."""
    has_comments: bool = True
    starts_with_quantity: bool = False
    """Whether a row starts with a number and its unit. A line that starts with a word is then no row."""

    @property
    def first_value(self) -> int:
        return min(self.values)

    def cells(self, line: str) -> list[str]:
        return list(_cells(line, self.delimiter))

    def kinds(self, line: str) -> list[Kind]:
        return list(_kinds(line, self.delimiter, self.missing))

    def value_kinds(self, line: str) -> list[Kind]:
        """Return what the line has in the columns that should hold values."""
        kinds = self.kinds(line)
        return [kinds[index] if index < len(kinds) else "empty" for index in self.values]

    def has_values(self, line: str) -> bool:
        return any(kind in VALUE_KINDS for kind in self.value_kinds(line))

    def is_blank(self, line: str) -> bool:
        return not line.strip(' \t\r\n"' + self.delimiter)

    def is_comment(self, line: str) -> bool:
        return self.has_comments and bool(COMMENT.match(line)) and not self._is_numbered_row(line)

    def fits_as_row(self, line: str) -> bool:
        """Test whether a line, whatever its first cell is, has a row's width and values in all its other columns."""
        kinds = self.kinds(line)
        others = [index for index in self.values if index]
        return len(kinds) == self.width and bool(others) and all(kinds[index] == self.values[index] for index in others)

    def _is_numbered_row(self, line: str) -> bool:
        """In a first column of labels, `#2` is a label too."""
        return bool(self.values) and 0 not in self.values and bool(_NUMBERED.match(line)) and self.fits_as_row(line)

    def is_data(self, line: str) -> bool:
        """Test whether a line is meant as a row, even if a faulty one, and is not a footer."""
        cells = self.cells(line)
        if not cells or self.is_comment(line) or (0 not in self.values and _SUMMARY.fullmatch(cells[0])):
            return False
        if self.starts_with_quantity and self.kinds(line)[0] == "text" and not unit_of(cells[0]):
            return False
        if len(raw_cells(line, self.delimiter)) < self.first_value + min(len(self.values), 2):
            return False
        kinds = self.value_kinds(line)
        return kinds[0] in VALUE_KINDS or (kinds[0] == "empty" and "text" not in kinds)

    def matches(self, line: str, strictly: bool) -> bool:
        """Test whether each column of values has its usual kind. `strictly` also forbids words in unusual columns."""
        if not self.is_data(line) or len(raw_cells(line, self.delimiter)) <= max(self.values):
            return False
        if any(kind not in ("empty", usual) for kind, usual in zip(self.value_kinds(line), self.values.values())):
            return False
        if not strictly:
            return True
        return all(kind != "text" or index in self.text_columns for index, kind in enumerate(self.kinds(line)))
