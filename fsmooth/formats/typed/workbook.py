"""Read Excel workbooks."""

import csv
import io
from typing import IO, Any

from fsmooth.errors import DataError, ParameterError, import_extra
from fsmooth.formats.text.tokens import kind_of
from fsmooth.formats.typed.table import reading


def excel_to_csv(file: IO[bytes], out: IO[bytes], wanted: str | None) -> str:
    """Write a sheet as CSV, so that titles and units are found as in text, and name it.

    It is the one `wanted`, by name or number, or else the first that holds numbers.
    """
    openpyxl = import_extra("openpyxl", "excel")
    import warnings

    with reading("zip file or Excel workbook"), warnings.catch_warnings(action="ignore"):
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        for sheet in sheets if wanted is None else [_sheet_named(sheets, wanted)]:
            sheet.reset_dimensions()
            rows = list(sheet.iter_rows(values_only=True))
            if sum(any(map(_is_number, row)) for row in rows) > 1:
                width, text = max(map(len, rows)), io.StringIO()
                csv.writer(text, lineterminator="\n").writerows([*row, *[None] * (width - len(row))] for row in rows)
                out.write(text.getvalue().encode())
                return str(sheet.title)
    which = "no sheet of this workbook has" if wanted is None else f"sheet {wanted!r} has no"
    raise DataError(f"{which} rows of numbers; if they are formulas, open and save it once")


def _sheet_named(sheets: list[Any], wanted: str) -> Any:
    numbered = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    known = numbered | {sheet.title.casefold(): sheet for sheet in sheets}
    if wanted.casefold() not in known:
        names = ", ".join(repr(sheet.title) for sheet in sheets)
        raise ParameterError(f"no sheet {wanted!r} for --sheet; the sheets are {names}")
    return known[wanted.casefold()]


def _is_number(cell: object) -> bool:
    """Stored as one, or as text."""
    return isinstance(cell, int | float) or (isinstance(cell, str) and kind_of(cell.strip()) == "number")
