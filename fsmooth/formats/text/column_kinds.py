"""What each column of a text table holds, judged on its first rows."""

import re
from collections import Counter

from fsmooth.formats.options import TableOptions
from fsmooth.formats.table import Column, distinct_names
from fsmooth.formats.text.dates import is_other_clock
from fsmooth.formats.text.sniff import Form
from fsmooth.formats.text.tokens import CURRENCY, Kind, decimal_marks, kind_of, unit_of

_COMPACT_DATE = re.compile(
    r"(?:1[789]|2[01])\d\d(?:0[1-9]|1[0-2])(?:(?:0[1-9]|[12]\d|3[01])(?:[012]\d[0-5]\d(?:[0-5]\d)?)?)?"
)


def profile_columns(form: Form, lines: list[str], options: TableOptions) -> list[Column]:
    body = form.body
    data = lines[form.start :]
    most = max(20_000 // max(body.width, 1), 8)
    data = data[:40] + data[40 :: max(len(data) // min(most, 120), 1) | 1]
    rows = [body.cells(line) for line in data[:most] if body.continues(line)]
    usual = Counter(map(len, rows))
    width = max(
        len(form.names),
        len(form.nearest_names),
        body.width,
        *(size for size, count in usual.items() if count > max(len(rows) / 5, 1)),
    )
    written = (form.names + [""] * width)[:width]
    cells = [[row[index] if index < len(row) else "" for row in rows] for index in range(width)]
    units = [_shared_unit(column) for column in cells]
    cells = [[cell.removesuffix(unit) for cell in column] for column, unit in zip(cells, units)]
    kinds = [[kind_of(cell, options.missing) for cell in column] for column in cells]
    columns, nearest = [], distinct_names((form.nearest_names + [""] * width)[:width])
    for index, name in enumerate(distinct_names(written)):
        numbers = [cell for cell, kind in zip(cells[index], kinds[index]) if kind == "number"]
        column = Column(index, name, prevailing(kinds[index]), written[index])
        if column.kind == "number":
            _describe_numbers(column, numbers, len(body.values) > 1)
            column.suffix = units[index] or column.suffix
            column.label |= index > 0 and _is_note(kinds[index - 1], kinds[index])
        column.nearest_name = nearest[index]
        column.aliases = tuple(row[index] for row in form.rows if index < len(row) and row[index])
        columns.append(column)
    _find_clocks(columns, cells)
    _settle_decimals(columns, cells, body.delimiter, options.decimal)
    return columns


def _find_clocks(columns: list[Column], cells: list[list[str]]) -> None:
    """A time of day without colons looks like a date, a number or a word."""
    for column in columns:
        filled = [cell for cell in cells[column.index] if kind_of(cell) != "empty"]
        beside = column.index > 0 and columns[column.index - 1].kind == "date" and ":" not in cells[column.index - 1][0]
        # A bare number is a time only by its name, and only if it is too large to be the hour alone.
        bare = column.kind == "number"
        named = re.fullmatch(r"(?i)\W*(time|hhmm(ss)?|hr.?mn|utc|zeit|uhrzeit|heure|hora|ora)\b.*", column.name)
        if bare and not (beside and named and any(len(cell) > 2 for cell in filled)):
            continue
        if filled and column.kind != "clock" and is_other_clock(filled, beside):
            column.kind, column.label = "clock", False


def _shared_unit(cells: list[str]) -> str:
    """The unit that follows the number in every cell."""
    filled = [cell for cell in cells if kind_of(cell) != "empty"]
    unit = unit_of(filled[0]) if filled else ""
    return unit if unit and all(kind_of(cell.removesuffix(unit)) == "number" for cell in filled) else ""


def prevailing(kinds: list[Kind]) -> Kind:
    counts = Counter(kind for kind in kinds if kind != "empty")
    counts["text"] -= 1 if len(counts) > 1 else 0  # A tie goes to the values, so that a stray word is reported.
    return counts.most_common(1)[0][0] if +counts else "empty"


def _describe_numbers(column: Column, numbers: list[str], has_company: bool) -> None:
    dated = column.index == 0 or re.search("(?i)date|time|day|month", column.name)
    if (
        has_company
        and dated
        and len({*numbers}) > 2
        and all(map(_COMPACT_DATE.fullmatch, numbers))
        and (len(numbers[0]) > 6 or len(numbers) > 12)
    ):
        column.kind = "date"
    column.label = all(cell.isdigit() for cell in numbers) and any(len(cell) > 1 and cell[0] == "0" for cell in numbers)
    if affixes := re.fullmatch(rf"[-+−]?({CURRENCY} ?)?.*?(\s?(?:%|{CURRENCY}))?", numbers[0]):
        column.prefix, column.suffix = affixes[1] or "", affixes[2] or ""


def _is_note(left: list[Kind], own: list[Kind]) -> bool:
    """Whether a column holds the values of `name, value` notes that stand beside the first rows of data."""
    named = [kind == "text" for kind in left]
    return not named[-1] and all(name or kind == "empty" for name, kind in zip(named, own)) and "number" not in left


def _settle_decimals(columns: list[Column], cells: list[list[str]], delimiter: str, given: str | None) -> None:
    """A column's own cells decide; where `1,234` could be either, the other columns do, or the delimiter."""
    marked = [[cell for cell in column if "," in cell or "." in cell] for column in cells]
    numeric = [column for column in columns if column.kind == "number"]
    if not given and not any("," in cell for column in numeric for cell in marked[column.index]):
        dotted = [cell for column in numeric for cell in marked[column.index]]
        if not any(cell.count(".") > 1 for cell in dotted):
            for column in numeric:
                column.decimal = "." if marked[column.index] else None
            return
    votes = [Counter(map(decimal_marks, marked[column.index])) for column in numeric]
    overall = sum(votes, Counter())
    for column, vote in zip(numeric, votes):
        decisive = next((count for count in (vote, overall) if count["."] != count[","]), None)
        column.decimal = given or ("," if (decisive[","] > decisive["."] if decisive else delimiter != ",") else ".")
        if vote[".,"] and not given and not decisive and delimiter != ";":
            example = marked[column.index][0]
            role, other = ("a decimal mark", ".") if column.decimal == "," else ("a thousands separator", ",")
            column.doubt = (
                f"the comma in {example!r} (column {column.name!r}) was read as {role}; if not, give --decimal {other}"
            )
    for column in columns:
        column.decimal = column.decimal or given
