"""Work out a text table's form from its first lines: separator, preamble, header and what each column holds.

The body is the commonest pattern of numeric cells. What stands above its first line is preamble, except the
lines just above that have a name or a unit for each column.
"""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise

from fsmooth import limits
from fsmooth.errors import DataError
from fsmooth.formats.options import TableOptions
from fsmooth.formats.text.header import (
    first_data,
    header_above,
    is_axis_header,
    is_numeric_header,
    names_in,
    stands_apart,
)
from fsmooth.formats.text.lines import COMMENT, VALUES, WHITESPACE, Body
from fsmooth.formats.text.names import Naming, name_columns
from fsmooth.formats.text.tokens import Kind, decimal_marks, kind_of, unit_of

_DELIMITERS = {"\t": 0, ";": 0.03, "|": 0.06, ",": 0.09, WHITESPACE: 0.42}
"""Each with how common it is inside text."""
_Pattern = tuple[tuple[int, Kind], ...]


@dataclass
class Form:
    """Lines before `start` are not data; `header` lists those of them that name the columns, then give units."""

    body: Body
    start: int
    header: list[int] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    nearest_names: list[str] = field(default_factory=list)
    """The names by the lines next to the data alone."""
    rows: list[list[str]] = field(default_factory=list)
    """The cells of each line of the header."""


def sniff(lines: list[str], options: TableOptions) -> Form | None:
    """The form of a table, or None if these lines show no numbers."""
    filled = [line for line in lines[options.skip or 0 :] if line.strip()]
    if any(line.count(mark) > limits.COLUMNS for line in filled[-1:] for mark in "\t;|,"):
        raise DataError(
            f"a line has more than {limits.COLUMNS:,} columns; put each series in a column, one sample a row"
        )
    bare = [line for line in filled if not COMMENT.match(line)]
    # Under a lone header, lines that start with # are rows, such as `#12,3.5`.
    comments = len(bare) != 1 or bare != filled[:1] or any(map(str.isdigit, bare[0]))
    filled = bare if comments else filled
    sample = filled[:: max(len(filled) // 60, 1) | 1] if len("".join(filled[:8])) < 2**16 else filled[:8]
    present = [mark for mark in _DELIMITERS if mark == "," or mark in "".join(sample)]
    bodies = [Body(mark, options.missing, comments=comments) for mark in options.delimiter or present]
    body = max(bodies, key=lambda body: _fit_body(body, sample))
    if not body.values:
        return None
    if body.width == 1 and not options.delimiter:
        body.delimiter = ","
    form = _arrange(lines, body, options)
    if body.delimiter == "," and not options.delimiter:
        form = _settle_commas(lines, form, options)
    return _named(lines, form, options)


def _named(lines: list[str], form: Form, options: TableOptions) -> Form:
    """Look further up for the names, unless the options say where they are."""
    body, nearest = form.body, Naming(form.header, form.names, [form.names])
    if options.header is not False and not (options.header and options.skip is not None):
        above = [
            index for index in range(options.skip or 0, form.start) if lines[index].strip(' \t\r\n"' + body.delimiter)
        ]
        nearest = name_columns(lines, above, body, nearest)
    return replace(form, header=nearest.header, names=nearest.names, nearest_names=form.names, rows=nearest.rows)


def _fit_body(body: Body, sample: list[str]) -> tuple[float, int]:
    """Give the body the commonest pattern under its delimiter, and score how well that explains the text."""
    patterns: dict[_Pattern, list[list[Kind]]] = {}
    for line in sample:
        kinds = body.kinds(line)
        if pattern := tuple((index, kind) for index, kind in enumerate(kinds) if kind in VALUES):
            patterns.setdefault(pattern, []).append(kinds)
    if not patterns:
        return -1, 0

    def support(pattern: _Pattern) -> int:
        """Lines with words count for less, and least if they start with one, as `name, value` metadata does."""
        return len(pattern) * sum(
            1 if kinds[0] == "text" else 4 if "text" in kinds else 8 for kinds in patterns[pattern]
        )

    pattern = max(patterns, key=support)
    typical = patterns[pattern]
    words = Counter(index for kinds in typical for index, kind in enumerate(kinds) if kind == "text")
    body.values, body.width = dict(pattern), Counter(map(len, typical)).most_common(1)[0][0]
    body.worded = frozenset(index for index, count in words.items() if count > len(typical) / 2)
    units = Counter(unit_of(cell) for line in sample for cell in body.cells(line)[:1] if 0 in body.worded)
    body.measured = any(unit and count > len(sample) / 2 for unit, count in units.items())
    # Words may hold commas, and nearly always hold spaces: beside words, the rarer marks are the likelier delimiters.
    commonness = _DELIMITERS.get(body.delimiter, 0) * (1 if words else 0.02)
    explained = sum(_explained(line, body) for line in sample) / sum(len(line.strip()) + 1 for line in sample)
    return explained - commonness - 0.2 * (body.width == 1), len(pattern)


def _explained(line: str, body: Body) -> float:
    """How many characters of a line are values and delimiters."""
    cells, kinds = body.cells(line), body.kinds(line)
    if not any(kind in VALUES for kind in kinds):
        return 0
    # Between bare commas, `5 200` is not a number with grouped thousands, but two halves of decimal ones.
    torn = body.delimiter == "," and '"' not in line
    sound = (
        cell for cell, kind in zip(cells, kinds) if kind != "text" and not (torn and kind == "number" and " " in cell)
    )
    return sum(map(len, sound)) + len(cells) * (0.9 if body.delimiter == WHITESPACE else 1)


def _arrange(lines: list[str], body: Body, options: TableOptions) -> Form:
    """Find the header and the first row."""
    skip = options.skip or 0
    filled = [index for index in range(skip, len(lines)) if lines[index].strip(' \t\r\n"' + body.delimiter)]

    def headed_by(index: int) -> Form:
        return Form(body, index + 1, [index], names_in(lines[index], body) or body.cells(lines[index]))

    if options.skip is not None and options.header is not None and filled:
        return headed_by(filled[0]) if options.header else Form(body, skip)
    at = first_data(lines, filled, body)
    start, header = filled[at] if at < len(filled) else len(lines), header_above(lines, filled[:at], body)
    if options.header is False:  # What looks like names is then a row, and its words are errors.
        return Form(body, header[-1] if header and not body.is_comment(lines[header[-1]]) else start)
    if header and set(body.kinds(lines[header[0]])) != {"number"}:
        blank_is_missing = body.width == 1 and lines[start - 1].strip() == '""'
        return Form(body, header[-1] + 1 if blank_is_missing else start, header, names_in(lines[header[0]], body) or [])
    following = [lines[index] for index in filled[at + 1 : at + 30]]
    if following and (
        options.header or any(test(lines[start], following, body) for test in (is_numeric_header, is_axis_header))
    ):
        return headed_by(start)
    if following and stands_apart(lines[start], following, body):
        doubt = f"line {start + 1} was read as a row, but is far from the next ones; if it is a header, give --header"
        return Form(body, start, warnings=[doubt])
    return Form(body, start)


def _settle_commas(lines: list[str], form: Form, options: TableOptions) -> Form:
    """`1,5` is two columns, or one number with a decimal comma."""
    body = form.body
    if body.width > 1 and len(form.names) > 1 and options.decimal != ",":
        return form
    data = [
        line.strip()
        for line in lines[form.start : form.start + 300]
        if body.continues(line) or decimal_marks(line.strip())
    ]
    pairs = [line.split(",") for line in data if "," in line]
    if not pairs or not all(decimal_marks(line) or kind_of(line) == "empty" for line in data):
        return form
    above = lines[form.start - 1] if form.start > (options.skip or 0) else ","
    has_one_name = "," not in above and not body.is_comment(above)
    leading = [pair[0] for pair in pairs]
    whole = len(pairs) == len(data) and all(re.fullmatch(r"[-+]?\d+", part) for part in leading)
    counts_up = whole and all(int(first) < int(second) for first, second in pairwise(leading))
    is_fraction = any(re.match(r"0\d", pair[1]) for pair in pairs) or "-0" in leading or body.width == 1
    if options.decimal == "," or is_fraction or (has_one_name and not counts_up):
        return _arrange(lines, Body(";", options.missing, {0: "number"}, width=1), options)
    if not counts_up and options.decimal is None and all("," in decimal_marks(line) for line in data):
        form.warnings.append(f"{data[0]!r} was read as two columns; if it is one number, give --decimal ,")
    return form
