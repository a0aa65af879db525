"""Work out a text table's form from its first lines: separator, preamble, header and what each column holds.

The body is the commonest pattern of numeric cells. What stands above its first line is preamble, except the
lines just above that have a name or a unit for each column.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from fsmooth import limits
from fsmooth.errors import DataError
from fsmooth.formats.options import TableOptions
from fsmooth.formats.tokens import UNIT, Kind, decimal_marks, kind_of

WHITESPACE = " "
_VALUES = ("number", "date", "clock")
_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
_COMMENT = re.compile(r"\s*(#(?!N/A|NA\b|NV\b|[A-Z/0]+!)|%|//|!)")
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


@dataclass
class Body:
    """The pattern of a data line: `values` maps a column to its kind, and `width` leaves out empty last cells."""

    delimiter: str
    missing: tuple[str, ...]
    values: dict[int, Kind] = field(default_factory=dict)
    worded: frozenset[int] = frozenset()
    width: int = 0
    comments: bool = True

    def cells(self, line: str) -> list[str]:
        cells = [unquote(cell) for cell in raw_cells(line, self.delimiter)]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def kinds(self, line: str) -> list[Kind]:
        return [kind_of(cell, self.missing) for cell in self.cells(line)]

    def is_comment(self, line: str) -> bool:
        return self.comments and bool(_COMMENT.match(line))

    def held(self, line: str) -> list[Kind]:
        """What the line has in the columns of values."""
        kinds = self.kinds(line)
        return [kinds[index] if index < len(kinds) else "empty" for index in self.values]

    def continues(self, line: str) -> bool:
        """Whether a line at the end is still data, if perhaps faulty, and not a footer."""
        cells, held = self.cells(line), self.held(line)
        if not cells or self.is_comment(line) or (0 not in self.values and _SUMMARY.fullmatch(cells[0])):
            return False
        if len(raw_cells(line, self.delimiter)) <= min(self.values) + (len(self.values) > 1):
            return False
        return held[0] in _VALUES or (held[0] == "empty" and "text" not in held)

    def fits(self, line: str, strictly: bool) -> bool:
        kinds = self.kinds(line)
        if not self.continues(line) or any(
            kind not in ("empty", usual) for kind, usual in zip(self.held(line), self.values.values())
        ):
            return False
        if len(raw_cells(line, self.delimiter)) <= max(self.values):
            return False
        return not strictly or all(kind != "text" or index in self.worded for index, kind in enumerate(kinds))


@dataclass
class Form:
    """Lines before `start` are not data; `header` lists those of them that name the columns, then give units."""

    body: Body
    start: int
    header: list[int]
    names: list[str]
    warnings: list[str]


def sniff(lines: list[str], options: TableOptions) -> Form | None:
    """The form of a table, or None if these lines show no numbers."""
    skip = options.skip or 0
    filled = [line for line in lines[skip:] if line.strip()]
    sample = filled[:: max(len(filled) // 60, 1) | 1] if len("".join(filled[:8])) < 2**16 else filled[:8]
    if any(line.count(mark) > limits.COLUMNS for line in sample[-1:] for mark in "\t;|,"):
        raise DataError(
            f"a line has more than {limits.COLUMNS:,} columns; put each series in a column, one sample a row"
        )
    delimiters = (
        [options.delimiter] if options.delimiter else [d for d in _DELIMITERS if d == "," or d in "".join(sample)]
    )
    scored = [_find_body(sample, delimiter, options.missing) for delimiter in delimiters]
    body = max(scored, key=lambda pair: pair[0])[1]
    if not body.values:
        return None
    if body.width == 1 and not options.delimiter:
        body.delimiter = ","
    form = _arrange(lines, body, options)
    if not options.delimiter and body.delimiter == ",":
        return _settle_commas(lines, form, options)
    return form


def _find_body(sample: list[str], delimiter: str, missing: tuple[str, ...]) -> tuple[tuple[float, ...], Body]:
    """The commonest pattern under this delimiter, scored by how much of the text it explains as values."""
    body = Body(delimiter, missing)
    bare = [line for line in sample if not body.is_comment(line)]
    body.comments = any(kind in _VALUES for line in bare for kind in body.kinds(line)) or len(bare) != 1
    patterns: Counter[tuple[tuple[int, Kind], ...]] = Counter()
    examples: dict[tuple[tuple[int, Kind], ...], list[list[Kind]]] = {}
    explained = total = 0.0
    for line in bare if body.comments else sample:
        cells, kinds = body.cells(line), body.kinds(line)
        pattern = tuple((index, kind) for index, kind in enumerate(kinds) if kind in _VALUES)
        patterns[pattern] += len(pattern) * (1 if "text" in kinds[:1] else 4) * (1 if "text" in kinds else 2)
        examples.setdefault(pattern, []).append(kinds)
        size = sum(
            map(
                len,
                (
                    c
                    for c, kind in zip(cells, kinds)
                    if kind != "text" and not (delimiter == "," and " " in c and kind == "number" and '"' not in line)
                ),
            )
        )
        explained += (
            size + len(cells) * (delimiter != WHITESPACE) + 0.9 * len(cells) * (delimiter == WHITESPACE)
        ) * bool(pattern)
        total += len(line.strip()) + 1
    if not patterns or not (pattern := patterns.most_common(1)[0][0]):
        return (-1,), body
    typical = examples[pattern]
    body.values = dict(pattern)
    body.width = Counter(map(len, typical)).most_common(1)[0][0]
    words = Counter(index for kinds in typical for index, kind in enumerate(kinds) if kind == "text")
    body.worded = frozenset(index for index, count in words.items() if count > len(typical) / 2)
    words_seen = sum(kinds.count("text") for kinds in typical) / len(typical)
    # Nearly any text has spaces, so they part cells only if nothing else does as well.
    handicap = 0.03 * _DELIMITERS.index(delimiter) if delimiter in _DELIMITERS else 0
    if delimiter == WHITESPACE:
        handicap += 0.3 * bool(words_seen)
    return (
        explained / total - handicap * bool(words_seen) - handicap / 10 - 0.2 * (body.width == 1),
        len(pattern),
    ), body


def _arrange(lines: list[str], body: Body, options: TableOptions) -> Form:
    first = options.skip or 0
    filled = [index for index in range(first, len(lines)) if lines[index].strip(' \t\r\n"' + body.delimiter)]
    if options.skip is not None and options.header is not None and filled:
        header = filled[:1] if options.header else []
        return Form(
            body, header[0] + 1 if header else first, header, body.cells(lines[header[0]]) if header else [], []
        )
    at = _first_data(lines, filled, body)
    header = [] if options.header is False else _header_above(lines, filled[:at], body)
    if not header and options.header is not False and at < len(filled) - 1:
        top = filled[at]
        if options.header or _is_numeric_header(lines[top], [lines[i] for i in filled[at + 1 : at + 30]], body):
            return Form(body, top + 1, [top], body.cells(lines[top]), [])
    start = filled[at] if at < len(filled) else len(lines)
    if (
        options.header is False
        and at
        and _names(lines[filled[at - 1]], body)
        and not body.is_comment(lines[filled[at - 1]])
    ):
        start = filled[at - 1]
    if header and body.width == 1:
        start = header[-1] + 1 if start == header[-1] + 1 or '"' in lines[start - 1] else start
    return Form(body, start, header, (_names(lines[header[0]], body) or []) if header else [], [])


def _first_data(lines: list[str], filled: list[int], body: Body) -> int:
    """The place in `filled` of the first line of data."""

    def line(at: int) -> str:
        return lines[filled[at]]

    def is_names(at: int) -> bool:
        return (
            at >= 0
            and not body.is_comment(line(at))
            and set(body.held(line(at))) == {"text"}
            and bool(_names(line(at), body))
        )

    def starts_run(at: int) -> bool:
        if not body.fits(line(at), strictly=True):
            return False
        following = range(at + 1, min(at + 7, len(filled)))
        if (
            body.width > 1
            and not is_names(at - 1)
            and any(
                is_names(later) and later + 1 < len(filled) and body.continues(line(later + 1)) for later in following
            )
        ):
            return False
        numeric = any(kind in _VALUES for kind in body.held(line(at)))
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
    if top < at and is_names(top - 1) and not _is_units(line(top), body):
        return top
    while at > top and body.fits(line(at - 1), strictly=False):
        at -= 1
    return at


def _names(line: str, body: Body) -> list[str] | None:
    """The line as one name for each column, if it can be read so."""
    needed = max(body.values) + 1
    comment = _COMMENT.match(line) if body.comments and not re.match(r"\s*[#%]\s*[,;|\t]", line) else None
    text = line[comment.end() :].lstrip("#% ") if comment else line
    cells = body.cells(text)
    if comment and ("=" in text or any(cell.endswith(":") for cell in cells)):
        return None
    if body.width == 1:
        return None if comment and len(text.split()) != 1 else [unquote(text.strip().strip(body.delimiter))]
    if body.delimiter == WHITESPACE:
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


def _is_units(line: str, body: Body) -> bool:
    cells = _names(line, body) or body.cells(line)
    given = [cells[index] for index in body.values if index < len(cells) and cells[index]]
    units = sum(bool(UNIT.fullmatch(cell)) and (cell != "1" or len(given) > 2) for cell in given)
    return 2 * units > len(given) or (
        2 * units == len(given) > 0 and given[0].lower() in ("sequence", "index", "sample")
    )


def _header_above(lines: list[str], above: list[int], body: Body) -> list[int]:
    """The line of names and the lines of units below it, as indices."""
    above = [
        index for index in above if not re.fullmatch(r"\s*[-=_#*|+:\s]{3,}", lines[index].replace(body.delimiter, "-"))
    ]
    # Comments may stand between a header and its data.
    bare = [index for index in above if not body.is_comment(lines[index])]
    if bare and not _names(lines[above[-1]], body) and _names(lines[bare[-1]], body):
        above = bare
    header: list[int] = []
    for index in reversed(above[-4:]):
        if header and not _is_units(lines[header[0]], body):
            break
        names = _names(lines[index], body)
        if not names and (header or not _is_units(lines[index], body)):
            break
        if header and (
            body.is_comment(lines[index]) != body.is_comment(lines[header[0]])
            or "number" in body.held(lines[index])[:1]
        ):
            break
        header.insert(0, index)
    return header if header and _names(lines[header[0]], body) else []


def _is_numeric_header(line: str, following: list[str], body: Body) -> bool:
    """Whether a first line of numbers names the columns: it alone has nothing above an ordered first column."""
    if len(body.values) < 2 or 0 not in body.values or body.cells(line)[0]:
        return False
    try:
        axis = [float(body.cells(other)[0].replace(",", ".")) for other in following]
    except (ValueError, IndexError):
        return body.values[0] != "number"
    return len(axis) > 2 and axis in (sorted(axis), sorted(axis, reverse=True))


def _settle_commas(lines: list[str], form: Form, options: TableOptions) -> Form:
    """`1,5` is two columns, or one number with a decimal comma."""
    data = [
        line.strip()
        for line in lines[form.start : form.start + 300]
        if form.body.continues(line) or kind_of(line.strip()) == "number"
    ]
    if not any("," in line for line in data) or not all(
        decimal_marks(line) or kind_of(line) == "empty" for line in data
    ):
        return form
    if form.body.width > 1 and len(form.names) > 1 and options.decimal != ",":
        return form
    pairs = [line.split(",") for line in data if "," in line]
    titled = (
        form.start > (options.skip or 0)
        and "," not in lines[form.start - 1]
        and not form.body.is_comment(lines[form.start - 1])
    )
    leading = [pair[0] for pair in pairs]
    whole = all(re.fullmatch(r"[-+]?\d+", part) for part in leading)
    counts_up = whole and len(pairs) == len(data) and all(int(a) < int(b) for a, b in pairwise(leading))
    padded = any(re.match(r"0\d", pair[1]) for pair in pairs) or "-0" in leading or form.body.width == 1
    if options.decimal == "," or padded or (titled and not counts_up):
        return _arrange(lines, Body(";", options.missing, {0: "number"}, width=1), options)
    if not counts_up and options.decimal is None and all("," in decimal_marks(line) for line in data):
        form.warnings.append(f"{data[0]!r} was read as two columns; if it is one number, give --decimal ,")
    return form
