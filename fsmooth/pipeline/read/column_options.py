"""Attach the options of the form COLUMN=VALUE to the columns of a table."""

from dataclasses import replace

from fsmooth.errors import ParameterError
from fsmooth.formats.table import Column
from fsmooth.formats.text.tokens import kind_of
from fsmooth.interpret.selection import find_column


def with_own_markers(columns: list[Column], markers: tuple[str, ...]) -> list[Column]:
    """Give each column the markers of missing values that `--missing COLUMN=TEXT` names for it.

    A marker may itself hold an equals sign. But one that ends in a number must name a column.
    """
    columns = list(columns)
    for text in markers:
        name, _, marker = text.rpartition("=")
        if not name:
            continue
        try:
            column = find_column(columns, name, "--missing")
        except ParameterError:
            if kind_of(marker) == "number":
                raise
            continue
        columns[column.index] = replace(column, missing=(*column.missing, marker))
    return columns
