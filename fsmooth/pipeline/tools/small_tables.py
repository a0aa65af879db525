"""Write the tables that the tools make. They are CSV unless `format_` names another format."""

from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np

from fsmooth.formats import arrow
from fsmooth.formats.tidy import TidyWriter
from fsmooth.threads import thread_map
from fsmooth.units import printable

_ROWS_PER_TASK = 2**16


def write_columns(stream: IO[bytes], columns: Mapping[str, Any], format_: str | None) -> None:
    writer = TidyWriter(stream, format_ or "csv", guard_formulas=True)

    def prepare(start: int) -> Any:
        return writer.prepare([(name, values[start : start + _ROWS_PER_TASK]) for name, values in columns.items()])

    row_count = len(next(iter(columns.values())))
    for prepared in thread_map(prepare, range(0, max(row_count, 1), _ROWS_PER_TASK)):
        writer.write(prepared)
    writer.close()


def write_rows(stream: IO[bytes], rows: Sequence[Mapping[str, Any]], names: Sequence[str], format_: str | None) -> None:
    """The rows may hold numbers, text and None."""

    def to_column(values: list[Any]) -> Any:
        if any(isinstance(value, str) for value in values):
            return arrow.texts([printable(value or "") for value in values])
        return np.array(values, float)

    write_columns(stream, {name: to_column([row[name] for row in rows]) for name in names}, format_)
