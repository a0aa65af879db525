"""Read Excel workbooks."""

import csv
import io
from typing import IO

from fsmooth.errors import DataError, import_extra
from fsmooth.formats.typed.table import reading


def excel_to_csv(file: IO[bytes], out: IO[bytes]) -> str:
    """Write the first sheet that holds numbers as CSV, so that titles and units are found as in text. Name it."""
    openpyxl = import_extra("openpyxl", "excel")
    import warnings

    with reading("zip file or Excel workbook"), warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            rows = list(sheet.iter_rows(values_only=True))
            if sum(any(isinstance(cell, int | float) for cell in row) for row in rows) > 1:
                width, text = max(map(len, rows)), io.StringIO()
                csv.writer(text, lineterminator="\n").writerows([*row, *[None] * (width - len(row))] for row in rows)
                out.write(text.getvalue().encode())
                return str(sheet.title)
    raise DataError("no sheet of this workbook has rows of numbers; if they are formulas, open and save it once")
