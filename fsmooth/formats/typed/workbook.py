"""Read Excel workbooks."""

import csv
import datetime
import io
import warnings
import zipfile
from itertools import islice
from typing import IO, Any

from fsmooth import limits
from fsmooth.errors import DataError, ParameterError, import_extra
from fsmooth.formats.text.tokens import kind_of
from fsmooth.formats.typed.table import reading

_MAX_ROWS = 2**20  # Excel's own limit.
_MAX_BLANKS = 10**7
_RECALCULATE = "open the workbook, and save it once"
Row = list[Any]


def excel_to_csv(file: IO[bytes], out: IO[bytes], wanted: str | None) -> str:
    """Write a sheet as CSV, so that titles and units are found as in text, and name it.

    It is the one `wanted`, by name or number, or else the first that is visible and holds numbers.
    """
    openpyxl = import_extra("openpyxl", "excel")
    with reading("zip file or Excel workbook"), warnings.catch_warnings(action="ignore"):
        with zipfile.ZipFile(file) as archive:
            limits.check_memory(4 * sum(part.file_size for part in archive.infolist()), "save the sheet as CSV")
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        for sheet in visible if wanted is None else [_sheet_named(sheets, wanted)]:
            rows = _rows(sheet)
            if _has_formulas(file, sheet):
                _check_calculated(rows, _rows(openpyxl.load_workbook(file, read_only=True)[sheet.title]))
            if _has_placeholder_zeros(file, sheet):
                raise DataError(f"the formulas of sheet {sheet.title!r} have no values; {_RECALCULATE}")
            if sum(any(map(_is_number, row)) for row in rows) > 1:
                out.write(_as_csv(rows).encode())
                return str(sheet.title)
    if wanted is None and len(visible) < len(sheets):
        hidden = next(sheet.title for sheet in sheets if sheet not in visible)
        raise DataError(f"no visible sheet has rows of numbers; for a hidden one, give --sheet {hidden!r}")
    which = "no sheet of this workbook has" if wanted is None else f"sheet {wanted!r} has no"
    raise DataError(f"{which} rows of numbers; give a table with one sample in each row")


def _sheet_named(sheets: list[Any], wanted: str) -> Any:
    numbered = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    known = numbered | {sheet.title.casefold(): sheet for sheet in sheets}
    if wanted.casefold() not in known:
        names = ", ".join(repr(sheet.title) for sheet in sheets)
        raise ParameterError(f"no sheet {wanted!r} for --sheet; the sheets are {names}")
    return known[wanted.casefold()]


def _rows(sheet: Any) -> list[Row]:
    """Return the rows without their trailing empty cells, and without the sheet's trailing empty rows."""
    sheet.reset_dimensions()
    rows = []
    width = last = filled = 0
    for number, cells in enumerate(islice(sheet.iter_rows(values_only=True), _MAX_ROWS), 1):
        row = list(cells)
        while row and row[-1] is None:
            row.pop()
        rows.append(row)
        width = max(width, len(row))
        filled += len(row) - row.count(None)
        if row:
            last = number
        if width * last > _MAX_BLANKS + 10 * filled:
            raise DataError(
                f"sheet {sheet.title!r} reaches over {width:,} columns and {last:,} rows, nearly all empty; "
                "delete its stray cells"
            )
    return rows[:last]


def _xml_of(file: IO[bytes], sheet: Any) -> bytes:
    """openpyxl keeps the sheet's path under a private name. Without that, all the sheets are searched."""
    with zipfile.ZipFile(file) as archive:
        if path := getattr(sheet, "_worksheet_path", None):
            return archive.read(path)
        return b"".join(archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))


def _has_formulas(file: IO[bytes], sheet: Any) -> bool:
    """Search the sheet's XML for formulas without values. That is far quicker than reading its cells again."""
    text = _xml_of(file, sheet)
    return any(blank in text for blank in (b"</f><v/>", b"</f><v />", b"</f><v></v>", b"</f></c>"))


def _has_placeholder_zeros(file: IO[bytes], sheet: Any) -> bool:
    """Test whether all formulas have the value 0, and the workbook asks to be calculated when it is opened.

    That is how XlsxWriter saves formulas.
    """
    text = _xml_of(file, sheet)
    with zipfile.ZipFile(file) as archive:
        is_all_zero = text.count(b"</f><v>0</v>") == text.count(b"</f>") > 1
        return is_all_zero and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")


def _check_calculated(values: list[Row], formulas: list[Row]) -> None:
    """A formula may give empty text; but where none has a value, the program that saved them calculates nothing."""
    results = [
        (number, place < len(row) and row[place] is not None)
        for number, (row, formula_row) in enumerate(zip(values + [[]] * len(formulas), formulas), 1)
        for place, cell in enumerate(formula_row)
        if isinstance(cell, str) and cell.startswith("=") and cell not in row
    ]
    if len(results) > 1 and not any(known for _, known in results):
        raise DataError(f"the formulas from row {results[0][0]} on have no values; {_RECALCULATE}")


def _is_number(cell: object) -> bool:
    """Test for a number, stored as one or as text."""
    return isinstance(cell, int | float) or (isinstance(cell, str) and kind_of(cell.strip()) == "number")


def _as_csv(rows: list[Row]) -> str:
    """Excel gives every date a time. A column in which all are midnight holds days."""
    timed = {
        place
        for row in rows
        for place, cell in enumerate(row)
        if isinstance(cell, datetime.datetime) and cell.time() != datetime.time()
    }
    clocked = {place for row in rows for place, cell in enumerate(row) if isinstance(cell, datetime.time)}

    def spelt(place: int, cell: Any) -> Any:
        if place in clocked and isinstance(cell, datetime.datetime) and cell.year == 1900:
            # A time past 24 hours may be read as a date. Excel counts a 29 February in that year.
            cell -= datetime.datetime(1899, 12, 31 if cell.month < 3 else 30)
        if isinstance(cell, datetime.timedelta):
            hours, rest = divmod(abs(cell), datetime.timedelta(hours=1))
            sign = "-" if cell.days < 0 else ""
            return f"{sign}{hours:02}{str(rest)[1:]}"
        beside_clock = place + 1 in clocked or place - 1 in clocked
        return cell.date() if isinstance(cell, datetime.datetime) and place not in timed and beside_clock else cell

    width = max(map(len, rows))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [*map(spelt, range(width), row), *[None] * (width - len(row))] for row in rows
    )
    return text.getvalue()
