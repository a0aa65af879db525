"""Look up a column by what the user calls it."""

from collections.abc import Callable, Sequence

from fsmooth.errors import ParameterError
from fsmooth.formats.table import Column
from fsmooth.interpret.quality import words_of

_MAX_LISTED_NAMES = 12


def find_column(columns: Sequence[Column], text: str, option: str) -> Column:
    """Look up a column by its name, then by its number from 1, and then by ever looser spellings."""
    for column in columns:
        if text in _exact_names(column):
            return column
    if text.isascii() and text.isdigit() and 1 <= int(text[:9]) <= len(columns):
        return columns[int(text) - 1]
    loose = _normalised(text)
    spellings: list[Callable[[Column], bool]] = [
        lambda column: text == column.name,
        lambda column: text == column.written,
        lambda column: loose == _normalised(column.nearest_name or column.name),
        lambda column: text in column.aliases,
        lambda column: loose in map(_normalised, (column.name, *column.aliases)),
        lambda column: loose == f"column{column.index + 1}",
    ]
    for matches in spellings:
        found = [column for column in columns if matches(column)]
        if len(found) == 1:
            return found[0]
    raise ParameterError(f"no column {text!r} for {option}; {_suggestions(columns, loose)}")


def find_columns(columns: Sequence[Column], text: str, option: str) -> list[Column]:
    """Return all columns that the file gives this name, or else the one that it selects.

    Failing both, return those that have it as a word of their name, as `nose_likelihood` has `likelihood`.
    """
    namesakes = [column for column in columns if text in (column.written, column.nearest_name, *column.aliases)]
    if len(namesakes) > 1:
        return namesakes
    try:
        return [find_column(columns, text, option)]
    except ParameterError:
        wanted = words_of(text)
        if found := [column for column in columns if wanted and wanted <= words_of(column.name)]:
            return found
        raise


def selector(columns: Sequence[Column], column: Column) -> str:
    """Return text that selects this column again: its name, unless that is taken or cannot be printed."""
    if column.name == "none" or not column.name.isprintable():
        number = str(column.index + 1)
        return number if find_column(columns, number, "-c") == column else f"column{number}"
    if column.nearest_name in (None, column.name) or find_column(columns, column.name, "-c") == column:
        return column.name
    return column.nearest_name or column.name


def _exact_names(column: Column) -> tuple[str, ...]:
    if column.nearest_name and column.nearest_name != column.name:
        return (column.nearest_name,)
    return column.name, column.written


def _normalised(name: str) -> str:
    return " ".join(name.lstrip("#% ").casefold().split())


def _suggestions(columns: Sequence[Column], wanted: str) -> str:
    from difflib import get_close_matches

    listed = ", ".join(repr(column.name) for column in columns[:_MAX_LISTED_NAMES])
    if len(columns) > _MAX_LISTED_NAMES:
        listed += ", ..."
    text = f"the columns are {listed}, or 1 to {len(columns)}"
    names = {_normalised(column.name): column.name for column in columns}
    close = get_close_matches(wanted, names, 1) or [name for name in names if wanted in name]
    return f"did you mean {names[close[0]]!r}? {text}" if close else text
