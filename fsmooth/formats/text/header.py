"""Where a text table's data starts, and which lines above it give names and units."""

import re

import numpy as np

from fsmooth.arrays import Array, is_rising
from fsmooth.formats.text.lines import COMMENT, VALUES, WHITESPACE, Body, raw_cells, unquote
from fsmooth.formats.text.tokens import UNIT

_FEWEST_ACROSS = 4


def first_data(lines: list[str], filled: list[int], body: Body) -> int:
    """The place in `filled` of the first line of data."""

    def line(at: int) -> str:
        return lines[filled[at]]

    def is_names(at: int) -> bool:
        return (
            at >= 0 and not body.is_comment(line(at)) and _are_words(line(at), body) and bool(names_in(line(at), body))
        )

    def heads_rows(at: int) -> bool:
        below = (line(later) for later in range(at + 1, min(at + 4, len(filled))))
        return is_names(at) and body.continues(next((own for own in below if not is_units(own, body)), ""))

    def is_preamble(at: int) -> bool:
        """Under a title: a line with more numbers than a row has, or a lone one above a comment that has the names."""
        if not at or body.continues(line(0)):
            return False
        below = line(at + 1) if at + 1 < len(filled) and not body.continues(line(at - 1)) else ""
        named = body.width > 2 and body.is_comment(below) and len(names_in(below, body) or ()) == body.width
        return "number" in body.kinds(line(at))[body.width :] or (named and "number" not in body.kinds(below))

    def starts_run(at: int) -> bool:
        if not body.fits(line(at), strictly=True) or is_preamble(at):
            return False
        following = range(at + 1, min(at + 7, len(filled)))
        if body.width > 1 and not is_names(at - 1) and any(map(heads_rows, following)):
            return False
        numeric = any(kind in VALUES for kind in body.held(line(at)))
        return numeric or is_names(at - 1) or at == 0 or body.width == 1 or body.fits(line(at - 1), True)

    at = next((at for at in range(len(filled)) if starts_run(at)), len(filled))
    # Rows above may be data with notes beside them, or with a stray word that must not pass for a header.
    top = at
    while (
        top
        and not is_names(top - 1)
        and not body.is_comment(line(top - 1))
        and (body.continues(line(top - 1)) or (len(body.values) > 1 and "number" in body.held(line(top - 1))))
    ):
        top -= 1
    if top < at and is_names(top - 1) and not is_units(line(top), body):
        return top
    while at > top and body.fits(line(at - 1), strictly=False) and not is_preamble(at - 1):
        at -= 1
    return at


def _are_words(line: str, body: Body) -> bool:
    """Whether the columns of values have words. `MM` may be a name too, and so may a number among many words."""
    cells, held = body.cells(line), body.held(line)
    words = [
        kind == "text" or (index < len(cells) and cells[index].isalpha()) for index, kind in zip(body.values, held)
    ]
    return (all(words) or (words[0] and len(words) > 4)) and 2 * held.count("text") > len(held) - (len(held) > 1)


def is_remark(line: str, body: Body) -> bool:
    """A comment, and not a line whose first cell is `#` or `%`."""
    return body.is_comment(line) and not re.match(r"\s*[#%]\s*[,;|\t]", line)


def names_in(line: str, body: Body) -> list[str] | None:
    """The line as one name for each column, if it can be read so."""
    needed = max(body.values) + 1
    comment = COMMENT.match(line) if is_remark(line, body) else None
    text = line[comment.end() :].lstrip("#% ") if comment else line
    cells = body.cells(text)
    if comment and ("=" in text or any(cell.endswith(":") for cell in cells)):
        return None
    if body.width == 1:
        return None if comment and len(text.split()) != 1 else [unquote(text.strip().strip(body.delimiter))]
    if body.delimiter == WHITESPACE:
        if len(cells) == 1 and text.lstrip().startswith('"'):
            return None
        tries = [cells, re.split(r"\s*\t\s*|\s{2,}", text.strip()), re.split(r"\s+(?![\[(])", text.strip())]
        if exact := next((names for names in tries if len(names) == body.width), None):
            return exact
        if len(cells) != body.width - 1 or comment:
            return None
        # One name may cover a date and a time; or the first column holds row names, as R writes them.
        clock = next((index for index, kind in body.values.items() if kind == "clock"), 0)
        return [*cells[:clock], "", *cells[clock:]] if clock or '"' in text else None
    if body.delimiter == "\t" and len(cells) > body.width == len(named := [cell for cell in cells if cell]):
        return named
    named_values = sum(index < len(cells) and bool(cells[index]) for index in body.values)
    if len(raw_cells(text, body.delimiter)) < needed or 2 * named_values < len(body.values) + (len(cells) == 1):
        return None
    return cells


def is_units(line: str, body: Body) -> bool:
    cells = names_in(line, body) or body.cells(line)
    given = [cells[index] for index in body.values if index < len(cells) and cells[index]]
    units = sum(bool(UNIT.fullmatch(cell)) and (cell != "1" or len(given) > 2) for cell in given)
    return 2 * units > len(given) or (
        2 * units == len(given) > 0 and given[0].lower() in ("sequence", "index", "sample")
    )


def header_above(lines: list[str], above: list[int], body: Body) -> list[int]:
    """The line of names and the lines of units below it, as indices."""
    above = [
        index for index in above if not re.fullmatch(r"\s*[-=_#*|+:\s]{3,}", lines[index].replace(body.delimiter, "-"))
    ]
    # Comments may stand between a header and its data.
    bare = [index for index in above if not body.is_comment(lines[index])]
    if bare and not names_in(lines[above[-1]], body) and names_in(lines[bare[-1]], body):
        above = bare
    header: list[int] = []
    for index in reversed(above[-4:]):
        if header and not is_units(lines[header[0]], body):
            break
        names = names_in(lines[index], body)
        if not names and (header or not is_units(lines[index], body)):
            break
        if header and (
            body.is_comment(lines[index]) != body.is_comment(lines[header[0]])
            or "number" in body.held(lines[index])[:1]
        ):
            break
        header.insert(0, index)
    return header if header and names_in(lines[header[0]], body) else []


def _first_rows(lines: list[str], body: Body) -> list[Array]:
    """As numbers; none, if they are not all numbers."""
    try:
        return [np.array([float(body.cells(own)[index].replace(",", ".")) for index in body.values]) for own in lines]
    except (ValueError, IndexError):
        return []


def stands_apart(line: str, following: list[str], body: Body) -> bool:
    """Whether, in most columns, a first line of numbers is far outside the range of those below it."""
    rows = np.array(_first_rows([line, *following], body))
    if len(rows) < 12 or rows.shape[1] < _FEWEST_ACROSS:
        return False
    return bool(np.mean(np.abs(rows[0] - rows[1]) > 10 * np.ptp(rows[1:], axis=0)) > 0.75)


def is_axis_header(line: str, following: list[str], body: Body) -> bool:
    """Whether a first line of numbers is the axis of the rows below: in order, as they are not, or far from them."""
    header, *rows = _first_rows([line, *following[:12]], body) or [np.zeros(0)]
    if len(header) < _FEWEST_ACROSS or not (is_rising(header) or is_rising(-header)):
        return False
    steps, spread = np.abs(np.diff(header)), np.ptp(rows, axis=0).mean()
    regular = steps.max() < 1.5 * steps.min() and not any(is_rising(row) or is_rising(-row) for row in rows)
    far = np.abs(header - np.median(rows, axis=0)).mean() > 5 * spread + np.ptp(rows) * (len(rows) < 3)
    return bool(far or (regular and len(header) >= 2 * _FEWEST_ACROSS))


def is_numeric_header(line: str, following: list[str], body: Body) -> bool:
    """Whether a first line of numbers names the columns: it alone has nothing above an ordered first column."""
    if len(body.values) < 2 or 0 not in body.values or body.cells(line)[0]:
        return False
    try:
        axis = [float(body.cells(other)[0].replace(",", ".")) for other in following]
    except (ValueError, IndexError):
        return body.values[0] != "number"
    return len(axis) > 2 and axis in (sorted(axis), sorted(axis, reverse=True))
