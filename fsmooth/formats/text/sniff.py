"""Detect the layout of a text table from its first lines: the pattern of a row, the preamble and the header."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

from fsmooth.formats.text.header import find_first_row, find_header, names_in
from fsmooth.formats.text.lines import WHITESPACE, RowPattern, raw_cells, unquote
from fsmooth.formats.text.names import Naming, name_columns
from fsmooth.formats.text.numeric_header import has_blank_corner, is_axis_header, stands_apart
from fsmooth.formats.text.preamble import is_start_and_rate
from fsmooth.formats.text.row_pattern import detect_row_pattern
from fsmooth.formats.text.tokens import decimal_marks, kind_of
from fsmooth.options.reading import TableOptions

_ROWS_BELOW_HEADER = 29
_ROWS_FOR_COMMAS = 300


@dataclass(frozen=True, eq=False)
class Layout:
    """Lines are given by their index, from 0."""

    pattern: RowPattern
    start: int
    """The first line of data."""
    header: list[int] = field(default_factory=list)
    """The line of names, and the lines of units below it."""
    names: list[str] = field(default_factory=list)
    nearest_names: list[str] = field(default_factory=list)
    """The names according to the lines next to the data alone."""
    header_cells: list[list[str]] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    has_row_names: bool = False
    """Whether the header has no cell for the first column."""


def sniff(lines: list[str], options: TableOptions) -> Layout | None:
    """Return None if these lines hold no values."""
    pattern = detect_row_pattern(lines, options)
    if pattern is None:
        return None
    layout = _locate_rows(lines, pattern, options)
    if pattern.delimiter == "," and not options.delimiter:
        layout = _resolve_commas(lines, layout, options)
    return _with_row_names(lines, _with_best_names(lines, layout, options))


def _locate_rows(lines: list[str], pattern: RowPattern, options: TableOptions) -> Layout:
    """Find the first row, and the header just above it."""
    skip = options.skip or 0
    filled = [index for index in range(skip, len(lines)) if not pattern.is_blank(lines[index])]
    if options.skip is not None and options.header is not None and filled:
        return _with_header_at(lines, filled[0], pattern) if options.header else Layout(pattern, skip)
    first = find_first_row([lines[index] for index in filled], pattern)
    start = filled[first] if first < len(filled) else len(lines)
    header = find_header(lines, filled[:first], pattern)

    if options.header is False:  # What looks like names is then a row, and its words are errors.
        if header and not pattern.is_comment(lines[header[-1]]):
            start = header[-1]
        return Layout(pattern, start)
    if header and set(pattern.kinds(lines[header[0]])) != {"number"}:
        if pattern.width == 1 and lines[start - 1].strip() == '""':  # The first values are missing.
            start = header[-1] + 1
        return Layout(pattern, start, header, names_in(lines[header[0]], pattern) or [])

    below = [lines[index] for index in filled[first + 1 : first + 1 + _ROWS_BELOW_HEADER]]
    return _without_worded_header(lines, start, below, pattern, options)


def _with_header_at(lines: list[str], index: int, pattern: RowPattern) -> Layout:
    return Layout(pattern, index + 1, [index], names_in(lines[index], pattern) or pattern.cells(lines[index]))


def _without_worded_header(
    lines: list[str], start: int, below: list[str], pattern: RowPattern, options: TableOptions
) -> Layout:
    """The first line of numbers may itself be the header."""
    if not below:
        return Layout(pattern, start)
    if start == 0 and options.header is None and len(below) > 1 and is_start_and_rate(lines, pattern.delimiter):
        return Layout(pattern, 2)
    if options.header or has_blank_corner(lines[start], below, pattern) or is_axis_header(lines[start], below, pattern):
        return _with_header_at(lines, start, pattern)
    if stands_apart(lines[start], below, pattern):
        warning = f"line {start + 1} was read as a row, but is far from the next ones; if it is a header, give --header"
        return Layout(pattern, start, warnings=(warning,))
    return Layout(pattern, start)


def _resolve_commas(lines: list[str], layout: Layout, options: TableOptions) -> Layout:
    """Decide whether `1,5` is two columns, or one number with a decimal comma."""
    pattern = layout.pattern
    if pattern.width > 1 and len(layout.names) > 1 and options.decimal != ",":
        return layout
    rows = _rows_as_single_numbers(lines[layout.start : layout.start + _ROWS_FOR_COMMAS], pattern)
    halves = [row.split(",") for row in rows if "," in row]
    if not halves:
        return layout

    counts_up = len(halves) == len(rows) and _are_increasing_integers([pair[0] for pair in halves])
    is_fraction = pattern.width == 1 or any(pair[0] == "-0" or re.match(r"0\d", pair[1]) for pair in halves)
    if options.decimal == "," or is_fraction or (_has_one_name(lines, layout, options) and not counts_up):
        return _locate_rows(lines, RowPattern(";", options.missing, {0: "number"}, width=1), options)
    if not counts_up and options.decimal is None and all("," in decimal_marks(row) for row in rows):
        warning = f"{rows[0]!r} was read as two columns; if it is one number, give --decimal ,"
        return replace(layout, warnings=(*layout.warnings, warning))
    return layout


def _rows_as_single_numbers(lines: list[str], pattern: RowPattern) -> list[str]:
    """Return the rows if each of them can be read as one number or a missing value, and else none."""
    rows = [line.strip() for line in lines if pattern.is_data(line) or decimal_marks(line.strip())]
    return rows if all(decimal_marks(row) or kind_of(row) == "empty" for row in rows) else []


def _are_increasing_integers(cells: list[str]) -> bool:
    if not all(re.fullmatch(r"[-+]?\d+", cell) for cell in cells):
        return False
    return all(int(first) < int(second) for first, second in pairwise(cells))


def _has_one_name(lines: list[str], layout: Layout, options: TableOptions) -> bool:
    if layout.start <= (options.skip or 0):
        return False
    above = lines[layout.start - 1]
    return "," not in above and not layout.pattern.is_comment(above)


def _with_row_names(lines: list[str], layout: Layout) -> Layout:
    """R writes each row's name in quotes, and one cell fewer in the header. The names then start at column 2."""
    pattern = layout.pattern
    if pattern.delimiter == WHITESPACE or not 0 < layout.start < len(lines):
        return layout
    header = raw_cells(lines[layout.start - 1], pattern.delimiter)
    row = raw_cells(lines[layout.start], pattern.delimiter)
    is_quoted = all(cell.startswith('"') for cell in (*header, row[0])) and not row[-1].startswith('"')
    if len(header) != len(row) - 1 or not is_quoted or len(layout.header) > 1:
        return layout
    names = ["", *map(unquote, header)]
    return replace(
        layout, header=[layout.start - 1], names=names, nearest_names=names, header_cells=[names], has_row_names=True
    )


def _with_best_names(lines: list[str], layout: Layout, options: TableOptions) -> Layout:
    """Look further up for better names, unless the options say where the names are."""
    naming = Naming(layout.header, layout.names, [layout.names])
    is_given = options.header is False or (options.header and options.skip is not None)
    if not is_given:
        above = [index for index in range(options.skip or 0, layout.start) if not layout.pattern.is_blank(lines[index])]
        naming = name_columns(lines, above, layout.pattern, naming)
    return replace(
        layout, header=naming.header, names=naming.names, nearest_names=layout.names, header_cells=naming.cells
    )
