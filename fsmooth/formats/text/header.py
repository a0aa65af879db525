"""Find where the rows of a text table start, and which lines above them hold names and units."""

import re

from fsmooth.formats.text.lines import COMMENT, WHITESPACE, RowPattern, raw_cells, unquote
from fsmooth.formats.text.tokens import UNIT

_MAX_HEADER_LINES = 4
_LOOK_AHEAD = 6  # The lines below a row in which a header would show that the row is still preamble.
_TITLE_WORD = re.compile(r"(?i)of|the|from|for|and|with|in|on|at|to|by|my|vs|is|data|log|file|test|results?|measured")
_RULER = re.compile(r"\s*[-=_#*|+:\s]{3,}")


def find_first_row(lines: list[str], pattern: RowPattern) -> int:
    """Return the index of the first row of data among these lines, none of which is blank."""
    search = _FirstRowSearch(lines, pattern)
    first = next((index for index in range(len(lines)) if search.starts_data(index)), len(lines))
    # The lines above may be rows with notes beside them, or with a stray word that must not pass for a header.
    top = first
    while top and search.may_be_row(top - 1):
        top -= 1
    if top < first and search.has_names(top - 1) and not is_units_line(lines[top], pattern):
        return top
    while first > top and pattern.matches(lines[first - 1], strictly=False) and not search.is_preamble(first - 1):
        first -= 1
    return first


class _FirstRowSearch:
    """Tests of one line in its context."""

    def __init__(self, lines: list[str], pattern: RowPattern) -> None:
        self._lines = lines
        self._pattern = pattern

    def starts_data(self, index: int) -> bool:
        pattern = self._pattern
        line = self._lines[index]
        if not pattern.matches(line, strictly=True) or self.is_preamble(index):
            return False
        if pattern.width == 1 or self.has_names(index - 1):
            return True
        if any(map(self._is_header_of_rows, range(index + 1, min(index + 1 + _LOOK_AHEAD, len(self._lines))))):
            return False
        return pattern.has_values(line) or index == 0 or pattern.matches(self._lines[index - 1], strictly=True)

    def may_be_row(self, index: int) -> bool:
        pattern = self._pattern
        line = self._lines[index]
        if self.has_names(index) or pattern.is_comment(line):
            return False
        return pattern.is_data(line) or (len(pattern.values) > 1 and "number" in pattern.value_kinds(line))

    def has_names(self, index: int) -> bool:
        if index < 0:
            return False
        line = self._lines[index]
        pattern = self._pattern
        return not pattern.is_comment(line) and _has_words_over_values(line, pattern) and bool(names_in(line, pattern))

    def is_preamble(self, index: int) -> bool:
        """Under a title, a line of numbers is preamble if it is too wide, or stands alone above commented names."""
        lines = self._lines
        pattern = self._pattern
        if index == 0 or pattern.is_data(lines[0]):
            return False
        if "number" in pattern.kinds(lines[index])[pattern.width :]:
            return True
        if pattern.width <= 2 or index + 1 == len(lines) or pattern.is_data(lines[index - 1]):
            return False
        below = lines[index + 1]
        has_all_names = pattern.is_comment(below) and len(names_in(below, pattern) or ()) == pattern.width
        return has_all_names and "number" not in pattern.kinds(below)

    def _is_header_of_rows(self, index: int) -> bool:
        if not self.has_names(index):
            return False
        below = self._lines[index + 1 : index + _MAX_HEADER_LINES]
        return self._pattern.is_data(next((line for line in below if not is_units_line(line, self._pattern)), ""))


def _has_words_over_values(line: str, pattern: RowPattern) -> bool:
    """`MM` may be a name as well as a marker of a missing value. Among many words, a number may be a name too."""
    cells = pattern.cells(line)
    kinds = pattern.value_kinds(line)
    is_word = [
        kind == "text" or (index < len(cells) and cells[index].isalpha()) for index, kind in zip(pattern.values, kinds)
    ]
    is_mostly_text = 2 * kinds.count("text") >= len(kinds)
    return is_mostly_text and (all(is_word) or (is_word[0] and len(is_word) > 4))


def is_commented(line: str, pattern: RowPattern) -> bool:
    """Test for a comment. A line whose first cell is just `#` or `%` is not one."""
    return pattern.is_comment(line) and not re.match(r"\s*[#%]\s*[,;|\t]", line)


def names_in(line: str, pattern: RowPattern) -> list[str] | None:
    """Read a line as one name for each column, if that is possible."""
    comment = COMMENT.match(line) if is_commented(line, pattern) else None
    text = line[comment.end() :].lstrip("#% ") if comment else line
    cells = pattern.cells(text)
    if comment and ("=" in text or any(cell.endswith(":") for cell in cells)):
        return None
    if pattern.width == 1:
        if comment and len(text.split()) != 1:
            return None
        return [unquote(text.strip().strip(pattern.delimiter))]
    if pattern.delimiter == WHITESPACE:
        return _names_between_spaces(text, pattern, bool(comment))
    return _delimited_names(text, pattern)


def _delimited_names(text: str, pattern: RowPattern) -> list[str] | None:
    cells = pattern.cells(text)
    filled = [cell for cell in cells if cell]
    if pattern.delimiter == "\t" and len(cells) > len(filled) == pattern.width:  # Extra tabs align the names.
        return filled
    if len(raw_cells(text, pattern.delimiter)) <= max(pattern.values):
        return None
    named_values = sum(index < len(cells) and bool(cells[index]) for index in pattern.values)
    if len(cells) == 1:  # It may well be a title.
        return cells if 2 * named_values > len(pattern.values) else None
    return cells if 2 * named_values >= len(pattern.values) else None


def _names_between_spaces(text: str, pattern: RowPattern, is_comment: bool) -> list[str] | None:
    cells = pattern.cells(text)
    if len(cells) == 1 and text.lstrip().startswith('"'):
        return None
    if text.startswith("~"):  # The first word is the mark of a section, as in a LAS file.
        return None
    at_wide_gaps = re.split(r"\s*\t\s*|\s{2,}", text.strip())
    with_units = re.split(r"\s+(?![\[(])", text.strip())
    for names in (cells, at_wide_gaps, with_units):
        if len(names) == pattern.width:
            return names
    if not is_comment and _are_surplus_names(cells, pattern.width):
        return cells[: pattern.width]
    if len(cells) != pattern.width - 1 or is_comment:
        return None
    # One name may cover a date and a time. Or the first column holds row names, as R writes them.
    unnamed = next((index for index, kind in pattern.values.items() if kind == "clock"), 0)
    if unnamed or '"' in text:
        return [*cells[:unnamed], "", *cells[unnamed:]]
    return None


def _are_surplus_names(cells: list[str], width: int) -> bool:
    """Test for more names than the rows have cells. A title has such words too, but also small ones that link them."""
    if not width < len(cells) <= 2 * width or len(set(cells)) < len(cells):
        return False
    return all(re.fullmatch(r"[^\W\d][\w/%()\[\]]*", cell) and not _TITLE_WORD.fullmatch(cell) for cell in cells)


def is_units_line(line: str, pattern: RowPattern) -> bool:
    cells = names_in(line, pattern) or pattern.cells(line)
    filled = [cells[index] for index in pattern.values if index < len(cells) and cells[index]]
    units = sum(bool(UNIT.fullmatch(cell)) and (cell != "1" or len(filled) > 2) for cell in filled)
    if filled and 2 * units == len(filled):
        return filled[0].lower() in ("sequence", "index", "sample")
    return 2 * units > len(filled)


def find_header(lines: list[str], above: list[int], pattern: RowPattern) -> list[int]:
    """Among the lines `above` the data, return the line of names and the lines of units below it."""
    above = [index for index in above if not _RULER.fullmatch(lines[index].replace(pattern.delimiter, "-"))]
    uncommented = [index for index in above if not pattern.is_comment(lines[index])]
    if uncommented and not names_in(lines[above[-1]], pattern) and names_in(lines[uncommented[-1]], pattern):
        above = uncommented  # Comments stand between the header and its data.
    if not above or not (names_in(lines[above[-1]], pattern) or is_units_line(lines[above[-1]], pattern)):
        return []
    header = [above[-1]]
    for index in reversed(above[-_MAX_HEADER_LINES:-1]):
        if not _names_the_units(lines[index], lines[header[0]], pattern):
            break
        header.insert(0, index)
    return header if names_in(lines[header[0]], pattern) else []


def _names_the_units(line: str, below: str, pattern: RowPattern) -> bool:
    """Test whether `below` is a line of units, and `line` belongs to the same header."""
    if not is_units_line(below, pattern) or not names_in(line, pattern):
        return False
    return pattern.is_comment(line) == pattern.is_comment(below) and pattern.value_kinds(line)[0] != "number"
