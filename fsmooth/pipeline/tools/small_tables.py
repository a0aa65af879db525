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


def write_by_series(
    stream: IO[bytes], tables: Sequence[tuple[str, str | None, Mapping[str, Any]]], format_: str | None
) -> None:
    """Join the tables of several series, and add the columns `signal` and `group`."""
    if not tables:
        return
    names, groups, parts = zip(*tables)
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    series = np.repeat(np.arange(len(parts)), [len(next(iter(part.values()))) for part in parts])
    for heading, labels in (("signal", names), ("group", groups)):
        columns[heading] = arrow.take(arrow.texts([printable(label or "") for label in labels]), series)
    write_columns(stream, columns, format_)


def write_rows(stream: IO[bytes], rows: Sequence[Mapping[str, Any]], names: Sequence[str], format_: str | None) -> None:
    """The rows may hold numbers, text, truth values and None, and may lack a name."""

    def to_text(value: Any) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        return "" if value is None else printable(str(value))

    def to_column(values: list[Any]) -> Any:
        if any(isinstance(value, str | bool) for value in values):
            return arrow.texts(list(map(to_text, values)))
        return np.array(values, float)

    write_columns(stream, {name: to_column([row.get(name) for row in rows]) for name in names}, format_)
