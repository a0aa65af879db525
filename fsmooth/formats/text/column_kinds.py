"""Detect what each column of a text table holds, from a sample of its first rows."""

import re
from collections import Counter
from dataclasses import replace

from fsmooth.formats.table import Column, distinct_names
from fsmooth.formats.text.clocks import are_times_without_colons
from fsmooth.formats.text.month_days import are_month_days
from fsmooth.formats.text.sniff import Layout
from fsmooth.formats.text.tokens import CURRENCY, Kind, decimal_marks, kind_of, unit_of
from fsmooth.options.reading import TableOptions

_COMPACT_DATE = re.compile(
    r"(?:1[789]|2[01])\d\d(?:0[1-9]|1[0-2])(?:(?:0[1-9]|[12]\d|3[01])(?:[012]\d[0-5]\d(?:[0-5]\d)?)?)?"
)
_TIME_NAME = re.compile(r"(?i)\W*(time|hhmm(ss)?|hr.?mn|utc|zeit|uhrzeit|heure|hora|ora)\b.*")
_AFFIXES = re.compile(rf"[-+−]?({CURRENCY} ?)?.*?(\s?(?:%|{CURRENCY}))?")

# The sample is the first lines, and others that are spread over the rest. A wide table gets fewer.
_SAMPLED_CELLS = 20_000
_MIN_SAMPLED_LINES = 8
_FIRST_LINES = 40
_SPREAD_LINES = 120


def profile_columns(layout: Layout, lines: list[str], options: TableOptions) -> list[Column]:
    rows = _sample_rows(layout, lines)
    width = _count_columns(layout, rows)
    cells = [[row[index] if index < len(row) else "" for row in rows] for index in range(width)]
    units = [_shared_unit(column_cells) for column_cells in cells]
    cells = [[cell.removesuffix(unit) for cell in column_cells] for column_cells, unit in zip(cells, units)]
    kinds = [[kind_of(cell, options.missing) for cell in column_cells] for column_cells in cells]

    written = _padded(layout.names, width)
    nearest = distinct_names(_padded(layout.nearest_names, width))
    columns: list[Column] = []
    for index, name in enumerate(distinct_names(written)):
        aliases = tuple(row[index] for row in layout.header_cells if index < len(row) and row[index])
        column = Column(index, name, prevailing_kind(kinds[index]), written[index], nearest[index], aliases)
        if column.kind == "number":
            numbers = [cell for cell, kind in zip(cells[index], kinds[index]) if kind == "number"]
            column = _describe_numbers(column, numbers, units[index], is_alone=len(layout.pattern.values) < 2)
            if index > 0 and _holds_notes(kinds[index - 1], kinds[index]):
                column = replace(column, is_label=True)
        if column.kind == "text" and _are_dates_without_year(column, cells[index]):
            column = replace(column, kind="date")
        beside_dates = index > 0 and columns[-1].kind == "date" and ":" not in cells[index - 1][0]
        if _is_unusual_clock(column, cells[index], beside_dates):
            column = replace(column, kind="clock", is_label=False)
        columns.append(column)
    return _with_decimal_marks(columns, cells, layout.pattern.delimiter, options.decimal)


def prevailing_kind(kinds: list[Kind]) -> Kind:
    counts = Counter(kind for kind in kinds if kind != "empty")
    if len(counts) > 1:
        counts["text"] -= 1  # A tie goes to the values, so that a stray word is reported.
    return counts.most_common(1)[0][0] if counts else "empty"


def _sample_rows(layout: Layout, lines: list[str]) -> list[list[str]]:
    pattern = layout.pattern
    data = lines[layout.start :]
    count = max(_SAMPLED_CELLS // max(pattern.width, 1), _MIN_SAMPLED_LINES)
    stride = max(len(data) // min(count, _SPREAD_LINES), 1) | 1  # An odd stride sees both of two alternating forms.
    sample = data[:_FIRST_LINES] + data[_FIRST_LINES::stride]
    return [pattern.cells(line) for line in sample[:count] if pattern.is_data(line)]


def _count_columns(layout: Layout, rows: list[list[str]]) -> int:
    """Return the width of the header, or of a fifth of the rows, whichever is more."""
    widths = Counter(map(len, rows))
    common_widths = [width for width, count in widths.items() if count > max(len(rows) / 5, 1)]
    return max(len(layout.names), len(layout.nearest_names), layout.pattern.width, *common_widths)


def _padded(names: list[str], width: int) -> list[str]:
    return (names + [""] * width)[:width]


def _shared_unit(cells: list[str]) -> str:
    """Return the unit that follows the number in every cell, if there is one."""
    filled = [cell for cell in cells if kind_of(cell) != "empty"]
    unit = unit_of(filled[0]) if filled else ""
    if unit and all(kind_of(cell.removesuffix(unit)) == "number" for cell in filled):
        return unit
    return ""


def _describe_numbers(column: Column, numbers: list[str], unit: str, is_alone: bool) -> Column:
    if not is_alone and _are_compact_dates(column, numbers):
        column = replace(column, kind="date")
    has_leading_zeros = any(len(cell) > 1 and cell[0] == "0" for cell in numbers)
    affixes = _AFFIXES.fullmatch(numbers[0])
    prefix, suffix = affixes.groups("") if affixes else ("", "")
    is_label = has_leading_zeros and all(cell.isdigit() for cell in numbers)
    return replace(column, is_label=is_label, prefix=prefix, suffix=unit or suffix)


def _are_compact_dates(column: Column, numbers: list[str]) -> bool:
    """Test for dates such as `20240131`. Months such as `202401` need over a year of rows."""
    if column.index > 0 and not re.search("(?i)date|time|day|month", column.name):
        return False
    if len(set(numbers)) <= 2 or not all(map(_COMPACT_DATE.fullmatch, numbers)):
        return False
    return len(numbers[0]) > 6 or len(numbers) > 12


def _are_dates_without_year(column: Column, cells: list[str]) -> bool:
    """Ranges such as `1-5` look the same. So the column must be named like dates, or have two digits in each part."""
    filled = [cell for cell in cells if kind_of(cell) != "empty"]
    is_padded = column.index == 0 and all(len(cell) == len("04-07") for cell in filled)
    return (is_padded or bool(re.search("(?i)date|day", column.name))) and are_month_days(filled)


def _holds_notes(left: list[Kind], kinds: list[Kind]) -> bool:
    """Test whether a column holds the values of `name, value` notes that stand beside the first rows of data."""
    if left[-1] == "text" or "number" in left:
        return False
    return all(name == "text" or value == "empty" for name, value in zip(left, kinds))


def _is_unusual_clock(column: Column, cells: list[str], beside_dates: bool) -> bool:
    """A time of day without colons looks like a date, a number or a word."""
    if column.kind == "clock" or (column.kind == "number" and not (beside_dates and _TIME_NAME.fullmatch(column.name))):
        return False
    filled = [cell for cell in cells if kind_of(cell) != "empty"]
    if column.kind == "number" and all(len(cell) <= 2 for cell in filled):
        return False  # It is the hour alone.
    return bool(filled) and are_times_without_colons(filled, beside_dates)


def _with_decimal_marks(
    columns: list[Column], cells: list[list[str]], delimiter: str, given: str | None
) -> list[Column]:
    """A column's own cells decide. Where `1,234` could be either, the other columns decide, or else the delimiter."""
    if given:
        return [replace(column, decimal=given) for column in columns]
    marked = {
        column.index: [cell for cell in cells[column.index] if "," in cell or "." in cell]
        for column in columns
        if column.kind == "number"
    }
    if not any("," in cell or cell.count(".") > 1 for column_cells in marked.values() for cell in column_cells):
        return [replace(column, decimal=".") if marked.get(column.index) else column for column in columns]

    votes = {index: Counter(map(decimal_marks, column_cells)) for index, column_cells in marked.items()}
    all_votes = sum(votes.values(), Counter())

    def with_mark(column: Column) -> Column:
        for count in (votes[column.index], all_votes):
            if count["."] != count[","]:
                return replace(column, decimal="," if count[","] > count["."] else ".")
        column = replace(column, decimal="." if delimiter == "," else ",")
        if votes[column.index][".,"] and delimiter != ";":
            return replace(column, decimal_warning=_decimal_warning(column, marked[column.index][0]))
        return column

    return [with_mark(column) if column.index in votes else column for column in columns]


def _decimal_warning(column: Column, example: str) -> str:
    subject = f"the comma in {example!r} (column {column.name!r})"
    if column.decimal == ",":
        return f"{subject} was read as a decimal mark; if not, give --decimal ."
    return f"{subject} was read as a thousands separator; if not, give --decimal ,"
