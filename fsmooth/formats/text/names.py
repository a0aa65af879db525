"""The columns' names, from all the lines above the data: the line that holds names, not one of units or kinds."""

import re
from collections import Counter
from typing import NamedTuple

from fsmooth.formats.text.header import is_remark, is_units, names_in
from fsmooth.formats.text.lines import VALUES, WHITESPACE, Body, unquote
from fsmooth.formats.text.tokens import UNIT, kind_of

_MOST_ROWS = 6
_KIND = re.compile(r"(?i)\d+[a-z]|u?int\d*|float\d*|double|real|str(ing)?|text|char|bool(ean)?|date(time)?|min|max|std")
_LISTED = re.compile(
    r"(?i)\W*(?:col(?:umn)?|field|name|series|s)[ _.#]*(\d+)(?:\s*[:=]|\s+(?:legend|name|label|title)\b[:=]?)"
    r'\s*"?(.*?)"?\s*'
)
_AXIS_LABEL = re.compile(r'(?i)\W*x[ _-]?(?:axis)?\s*(?:label|title)\W+(.*?)"?\s*')


class Naming(NamedTuple):
    """`header` lists the line of names and those below it, and `rows` holds the cells of every line that has some."""

    header: list[int]
    names: list[str]
    rows: list[list[str]]


def name_columns(lines: list[str], above: list[int], body: Body, nearest: Naming) -> Naming:
    """`nearest` is the reading of the lines next to the data, which stands unless one further up is better."""
    if listed := _listed_names([lines[index] for index in above], body):
        return Naming([], listed, nearest.rows)
    rows = _header_rows(lines, above, body)
    if not rows and not nearest.header and (loose := above and _parted_otherwise(lines[above[-1]], body)):
        return Naming([], loose, nearest.rows)
    if not rows or body.width == 1:
        return nearest
    scores = {index: _likeness(cells, body) for index, cells in rows.items()}
    best = max(rows, key=lambda index: (round(scores[index], 1), index in nearest.header[:1], -index))
    if nearest.header and scores[best] < _likeness(nearest.names, body) + 0.15:
        best = nearest.header[0]
    if best not in rows or round(scores[best], 2) <= 0.4:
        return nearest._replace(rows=[*nearest.rows, *rows.values()])
    first, names = _joined(rows, best, body)
    return Naming(sorted({index for index in (*rows, *nearest.header) if index >= first}), names, list(rows.values()))


def _listed_names(lines: list[str], body: Body) -> list[str] | None:
    """Names that the preamble gives one to a line, by number. The axis may have a label instead."""
    numbered = {int(match[1]): match[2] for line in lines if (match := _LISTED.fullmatch(line))}
    names = [numbered[number] for number in sorted(numbered)]
    if not names or body.width - len(names) not in (0, 1) or (lines and _is_plain_header(lines[-1], body)):
        return None
    labels = [match[1] for line in lines if (match := _AXIS_LABEL.fullmatch(line))]
    return [*(labels or [""])[: body.width - len(names)], *names]


def _parted_otherwise(line: str, body: Body) -> list[str] | None:
    """Names that another mark parts than the rows; a wide table may have a few more columns than names.

    In a narrow table, single spaces would find names in any title.
    """
    text = re.sub(r"^\W+[A-Z] |^[#%!/;\s]+", "", unquote(line.strip()))
    marks = [r"\s*\t\s*|\s{2,}", r"\s*;\s*", r"\s*,\s*", r"\s*\|\s*"] + [r"\s+(?![\[(])"] * (body.width > 4)
    for mark in marks:
        names = re.split(mark, text.strip(" \t\r\n;"))
        covers = len(names) == body.width > 1 or (mark in marks[1:4] and 0.9 * body.width < len(names) < body.width)
        if covers and all(kind_of(name) == "text" and name[-1] not in ":=" for name in names):
            return names
    return None


def _is_plain_header(line: str, body: Body) -> bool:
    return not _LISTED.fullmatch(line) and not line.startswith("@") and bool(names_in(line, body))


def _header_rows(lines: list[str], above: list[int], body: Body) -> dict[int, list[str]]:
    """The lines next above the data that have a cell for the columns, from the top down."""
    rows: dict[int, list[str]] = {}
    for index in reversed(above[-_MOST_ROWS:]):
        line = lines[index]
        cells = None if line.startswith("@") else names_in(line, body) or _sparse_names(line, body)
        if cells and (not rows or is_remark(line, body) == is_remark(lines[min(rows)], body)):
            rows[index] = cells
        elif rows or not (is_units(line, body) or not any(map(str.isalnum, line)) or _closes(line, body)):
            break
    return dict(sorted(rows.items()))


def _closes(line: str, body: Body) -> bool:
    """Whether it is a word or two that end the preamble, such as `Data:` or `End of header`."""
    return body.width > 3 and bool(re.fullmatch(r"(?i)\W*(end|begin|start|data)\b[a-z ]{0,20}\W*", line))


def _sparse_names(line: str, body: Body) -> list[str] | None:
    """Names that each cover several columns; or, among spaces, names behind a mark such as `~A`."""
    cells = body.cells(line)
    if body.delimiter == WHITESPACE:
        return cells[1:] if len(cells) == body.width + 1 and not cells[0][0].isalnum() else None
    named = [index for index, cell in enumerate(cells) if cell]
    return cells if len(named) > 1 and named[-1] >= (body.width - 1) / 2 and not body.is_comment(line) else None


def _likeness(cells: list[str], body: Body) -> float:
    """The share of the columns of values to which a line gives a word of their own that is no unit and no kind."""
    own = [cells[index] if index < len(cells) else "" for index in body.values]
    counts = Counter(own)
    kinds = all(not cell or _KIND.fullmatch(cell) or UNIT.fullmatch(cell) for cell in own)

    def worth(cell: str) -> float:
        if not cell or kind_of(cell) in VALUES:
            return 0.4 * bool(cell)
        if UNIT.fullmatch(cell) and not re.search(r"\w{3}.*[/\[(%°]", cell):
            return 0.3 / counts[cell]
        return (0.4 if kinds else 1) * (1 if counts[cell] == 1 else 0.5)

    return sum(map(worth, own)) / len(own)


def _joined(rows: dict[int, list[str]], best: int, body: Body) -> tuple[int, list[str]]:
    """The first line of the names, and the names: joined with a neighbouring line, if that completes them."""
    width, order = max(body.width, len(rows[best])), list(rows)

    def padded(index: int) -> list[str]:
        return (rows[index] + [""] * width)[:width]

    def flaws(names: list[str]) -> int:
        own = [names[index] for index in body.values]
        return len(own) - len(set(own) - {""})

    names, place = padded(best), order.index(best)
    for other in order[max(place - 1, 0) : place] + order[place + 1 : place + 2]:
        upper, lower = (padded(index) for index in sorted((best, other)))
        if not flaws(names) or _likeness(rows[other], body) < 0.15 * (other > best) + 0.01 or _has_numbers(upper, body):
            continue
        for index in range(1, width):  # A name that covers several columns stands over the first of them.
            upper[index] = upper[index] or (upper[index - 1] if lower[index] and lower[index - 1] else "")
        joined = [" ".join(filter(None, pair)) for pair in zip(upper, lower)]
        if flaws(joined) < flaws(names) / 2:
            return min(best, other), joined
    return best, rows[best]


def _has_numbers(cells: list[str], body: Body) -> bool:
    return 2 * sum(kind_of(cells[index]) in VALUES for index in body.values) > sum(bool(cells[i]) for i in body.values)
