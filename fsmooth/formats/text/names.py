"""Choose the columns' names from all the lines above the data. A line of units or of types is not the one."""

import re
from collections import Counter
from typing import NamedTuple

from fsmooth.formats.text.header import is_commented, is_units_line, names_in
from fsmooth.formats.text.lines import VALUE_KINDS, WHITESPACE, RowPattern, raw_cells, unquote
from fsmooth.formats.text.tokens import UNIT, kind_of

_MAX_HEADER_LINES = 6
_TYPE = re.compile(
    r"(?i)\d+[a-z]|u?int\d*|float\d*|double|real|str(ing)?|text|char|bool(ean)?|date(time)?|min|max|std|wvc|tm[xn]"
)
_LISTED_NAME = re.compile(
    r"(?i)\W*(?:col(?:umn)?|field|name|series|s)[ _.#]*(\d+)(?:\s*[:=]|\s+(?:legend|name|label|title)\b[:=]?)"
    r'\s*"?(.*?)"?\s*'
)
_AXIS_LABEL = re.compile(r'(?i)\W*x[ _-]?(?:axis)?\s*(?:label|title)\W+(.*?)"?\s*')
_END_OF_PREAMBLE = re.compile(r"(?i)\W*(end|begin|start|data)\b[a-z ]{0,20}\W*")
_PUNCTUATION = (r"\s*;\s*", r"\s*,\s*", r"\s*\|\s*")

# How much a cell looks like a name, where a distinct word scores 1.
_WEAK_NAME = 0.4  # A number or a type.
_UNIT_NAME = 0.3
_REPEATED_NAME = 0.5
_CLEAR_LEAD = 0.15  # By so much must a line further up beat the one nearest to the data.
_MIN_SCORE_ABOVE = 0.01  # The least score of a line that completes the names, if it is above them,
_MIN_SCORE_BELOW = 0.16  # and if it is below them.


class Naming(NamedTuple):
    header: list[int]
    """The line of names, and the header's lines below it."""
    names: list[str]
    cells: list[list[str]]
    """The cells of every line of the header."""


def name_columns(lines: list[str], above: list[int], pattern: RowPattern, nearest: Naming) -> Naming:
    """`nearest` comes from the lines next to the data. It stands unless a line further up is clearly better."""
    if listed := _listed_names([lines[index] for index in above], pattern):
        return Naming([], listed, nearest.cells)
    header = _header_lines(lines, above, pattern)
    if (
        above
        and not header
        and not nearest.header
        and (names := _names_with_other_delimiter(lines[above[-1]], pattern))
    ):
        return Naming([], names, nearest.cells)
    if not header or pattern.width == 1:
        return nearest

    scores = {index: _name_score(cells, pattern) for index, cells in header.items()}
    best = max(header, key=lambda index: (round(scores[index], 1), index in nearest.header[:1], -index))
    if nearest.header and scores[best] < _name_score(nearest.names, pattern) + _CLEAR_LEAD:
        best = nearest.header[0]
    if best not in header or round(scores[best], 2) <= _WEAK_NAME:
        return nearest._replace(cells=[*nearest.cells, *header.values()])
    first, names = _completed_names(header, best, pattern)
    return Naming(
        sorted({index for index in (*header, *nearest.header) if index >= first}), names, list(header.values())
    )


def _listed_names(preamble: list[str], pattern: RowPattern) -> list[str] | None:
    """Read names that are listed one to a line, as in `Column 2: speed`. The axis may have a label instead."""
    numbered = {int(match[1]): match[2] for line in preamble if (match := _LISTED_NAME.fullmatch(line))}
    names = [numbered[number] for number in sorted(numbered)]
    if not names or pattern.width - len(names) not in (0, 1):
        return None
    last = preamble[-1]
    if not _LISTED_NAME.fullmatch(last) and not last.startswith("@") and names_in(last, pattern):
        return None  # There is an ordinary header too.
    if len(names) == pattern.width:
        return names
    axis_label = next((match[1] for line in preamble if (match := _AXIS_LABEL.fullmatch(line))), "")
    return [axis_label, *names]


def _names_with_other_delimiter(line: str, pattern: RowPattern) -> list[str] | None:
    """Read names that are not delimited as the rows are. A wide table may have a few more columns than names."""
    text = re.sub(r"^\W+[A-Z] |^[#%!/;\s]+", "", unquote(line.strip())).strip(" \t\r\n;")
    delimiters = [r"\s*\t\s*|\s{2,}", *_PUNCTUATION]
    if pattern.width > 4:  # For a narrow table, single spaces would find names in any title.
        delimiters.append(r"\s+(?![\[(])")
    for delimiter in delimiters:
        names = re.split(delimiter, text)
        names_all = len(names) == pattern.width > 1
        names_most = delimiter in _PUNCTUATION and 0.9 * pattern.width < len(names) < pattern.width
        if (names_all or names_most) and all(kind_of(name) == "text" and name[-1] not in ":=" for name in names):
            return names
    return None


def _header_lines(lines: list[str], above: list[int], pattern: RowPattern) -> dict[int, list[str]]:
    """Return the consecutive lines above the data that have cells for the columns, from the top down."""
    header: dict[int, list[str]] = {}
    for index in reversed(above[-_MAX_HEADER_LINES:]):
        line = lines[index]
        cells = None if line.startswith("@") else names_in(line, pattern) or _sparse_names(line, pattern)
        if not cells and header and _has_only_units(line, pattern):
            cells = pattern.cells(line)
        if cells and (not header or is_commented(line, pattern) == is_commented(lines[min(header)], pattern)):
            header[index] = cells
        elif header or not _may_follow_header(line, pattern):
            break
    return dict(sorted(header.items()))


def _has_only_units(line: str, pattern: RowPattern) -> bool:
    """Test for a line of units in which most columns have none. It must still have a cell for each."""
    filled = [cell for cell in pattern.cells(line) if cell]
    return len(raw_cells(line, pattern.delimiter)) >= pattern.width and all(map(UNIT.fullmatch, filled))


def _may_follow_header(line: str, pattern: RowPattern) -> bool:
    """Test for units, a ruler, or a word or two such as `Data:` or `End of header`."""
    if is_units_line(line, pattern) or not any(map(str.isalnum, line)):
        return True
    return pattern.width > 3 and bool(_END_OF_PREAMBLE.fullmatch(line))


def _sparse_names(line: str, pattern: RowPattern) -> list[str] | None:
    """Read names that each cover several columns. Between spaces, read names that follow a mark such as `~A`."""
    cells = pattern.cells(line)
    if pattern.delimiter == WHITESPACE:
        return cells[1:] if len(cells) == pattern.width + 1 and not cells[0][0].isalnum() else None
    named = [index for index, cell in enumerate(cells) if cell]
    if len(named) > 1 and named[-1] >= (pattern.width - 1) / 2 and not pattern.is_comment(line):
        return cells
    return None


def _name_score(cells: list[str], pattern: RowPattern) -> float:
    """Return about the fraction of the value columns to which the line gives a distinct name."""
    names = [cells[index] if index < len(cells) else "" for index in pattern.values]
    counts = Counter(names)
    are_types = all(not name or _TYPE.fullmatch(name) or UNIT.fullmatch(name) for name in names)

    def score(name: str) -> float:
        if not name:
            return 0.0
        if kind_of(name) in VALUE_KINDS:
            return _WEAK_NAME
        if UNIT.fullmatch(name) and not re.search(r"\w{3}.*[/\[(%°]", name):
            return _UNIT_NAME / counts[name]
        word_score = _WEAK_NAME if are_types else 1
        return word_score if counts[name] == 1 else word_score * _REPEATED_NAME

    return sum(map(score, names)) / len(names)


def _completed_names(header: dict[int, list[str]], best: int, pattern: RowPattern) -> tuple[int, list[str]]:
    """Join the best line with a neighbour, if that mends most blank or repeated names. Also return the upper line."""
    width = max(pattern.width, len(header[best]))

    def padded(index: int) -> list[str]:
        return (header[index] + [""] * width)[:width]

    def count_flaws(names: list[str]) -> int:
        return len(pattern.values) - len({names[index] for index in pattern.values} - {""})

    flaws = count_flaws(padded(best))
    indices = list(header)
    position = indices.index(best)
    for other in indices[max(position - 1, 0) : position] + indices[position + 1 : position + 2]:
        upper = padded(min(best, other))
        lower = padded(max(best, other))
        min_score = _MIN_SCORE_BELOW if other > best else _MIN_SCORE_ABOVE
        if not flaws or _name_score(header[other], pattern) < min_score or _is_mostly_numbers(upper, pattern):
            continue
        for index in range(1, width):  # A name that covers several columns stands over the first of them.
            if not upper[index] and lower[index] and lower[index - 1]:
                upper[index] = upper[index - 1]
        joined = [" ".join(filter(None, pair)) for pair in zip(upper, lower)]
        if count_flaws(joined) < flaws / 2:
            return min(best, other), joined
    return best, header[best]


def _is_mostly_numbers(cells: list[str], pattern: RowPattern) -> bool:
    filled = [cells[index] for index in pattern.values if cells[index]]
    return 2 * sum(kind_of(cell) in VALUE_KINDS for cell in filled) > len(filled)
