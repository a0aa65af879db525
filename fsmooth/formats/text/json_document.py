"""One JSON document that holds a table: an array of records or of rows, or an object of arrays of one length."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.table import Edit, SkippedText
from fsmooth.formats.text.encoding import Encoding
from fsmooth.formats.text.json_scan import Fields, Span, check_nesting, elements, members, object_fields
from fsmooth.formats.text.keyed import KeyedTable, Record, as_json_value, spliced
from fsmooth.options.reading import TableOptions

_START = re.compile(r'\s*(?:\[\s*(?:[\[{]|(?:-?\d[\d.eE+-]*|null)\s*,)|\{\s*")')
_MAX_MENTIONED = 3


class _Place(NamedTuple):
    """A table within the document. The path has keys of objects, and 0 for an array of one element."""

    path: tuple[str | int, ...]
    rows: int
    columns: int
    arrays: tuple[str, ...] = ()
    """For an object of arrays, the names of those that are the columns."""

    @property
    def name(self) -> str:
        return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.path) or "."


def is_json_document(text: str) -> bool:
    """Test the start of a text. Several values on lines of their own are JSON Lines, or another kind of table."""
    if not _START.match(text):
        return False
    first_line, _, rest = text.lstrip().partition("\n")
    if not rest.strip():
        return True
    try:
        json.JSONDecoder().raw_decode(first_line)
    except RecursionError:
        return True
    except ValueError:  # The first line of a damaged JSON Lines file is followed by whole objects.
        return first_line.startswith("[") or not re.match(r'\s*\{\s*".*\}[ \t\r]*(?:\n|$)', rest)
    return False


def read_document(text: str, encoding: Encoding, options: TableOptions, detected: dict[str, Any]) -> KeyedTable:
    """Read the largest table. The others are mentioned, and left as they are."""
    check_nesting(text)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            raise DataError(
                f"line {error.lineno}: more follows the JSON document; if it is more records, pass them through jq -c"
            ) from None
        raise DataError(
            f"line {error.lineno}, column {error.colno}: this is not JSON ({error.msg}); correct it"
        ) from None
    places = sorted(_tables_in(document, ()), key=lambda place: -place.rows * place.columns)
    if not places and isinstance(document, dict) and "\n" not in text.strip():
        return KeyedTable.of_lines(text, encoding, options, detected | {"type": "jsonl"})
    if not places:
        raise DataError("this JSON holds no table; give an array of records or of pairs, or arrays of one length")

    place = places[0]
    start = _start_of(text, place.path)
    detected = detected | {"path": place.name}
    table: KeyedTable
    if place.arrays or not text[next(elements(text, start))[0]].startswith(("{", "[")):
        table = ArraysTable.of_arrays(text, start, place.arrays, encoding, options, detected)
    else:
        table = KeyedTable.of(*_records(text, start), encoding, options, detected)
    for other in places[1 : 1 + _MAX_MENTIONED]:
        table.skipped.append(SkippedText(f"there is another table at {other.name}", f"jq '{other.name}' extracts it"))
    return table


def _tables_in(value: Any, path: tuple[str | int, ...]) -> Iterator[_Place]:
    """Yield every table that has numbers in it."""
    if isinstance(value, dict):
        arrays = {name: item for name, item in value.items() if _is_column(item)}
        numeric = Counter(len(item) for item in arrays.values() if _has_number(item))
        for length in numeric:
            names = tuple(name for name, item in arrays.items() if len(item) == length)
            yield _Place(path, length, len(names), names)
        for name, item in value.items():
            if name not in arrays:
                yield from _tables_in(item, (*path, name))
    elif isinstance(value, list) and len(value) == 1 and (inner := list(_tables_in(value[0], (*path, 0)))):
        yield from inner
    elif isinstance(value, list) and _has_number(value):
        if _is_column(value):
            yield _Place(path, len(value), 1)
        elif all(isinstance(row, dict) for row in value) or all(_is_column(row) for row in value):
            yield _Place(path, len(value), max(map(len, value)))


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 1 and not any(isinstance(item, dict | list) for item in value)


def _has_number(value: Any) -> bool:
    """Numbers in quotes count too."""
    if isinstance(value, dict | list):
        return any(map(_has_number, value.values() if isinstance(value, dict) else value))
    if isinstance(value, str):
        return bool(re.fullmatch(r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?", value))
    return isinstance(value, int | float) and not isinstance(value, bool)


def _start_of(text: str, path: tuple[str | int, ...]) -> int:
    at = len(text) - len(text.lstrip())
    for step in path:
        at = next(elements(text, at))[0] if isinstance(step, int) else dict(members(text, at))[step][0]
    return at


def _column_name(index: int) -> str:
    return f"column{index + 1}"


def _records(text: str, start: int) -> tuple[str, list[Record]]:
    """Return the text before the first element of an array, and its elements as records."""
    spans = list(elements(text, start))
    next_starts = [first for first, _ in spans[1:]] + [len(text)]
    line = 1 + text.count("\n", 0, spans[0][0])
    records = []
    for (first, end), next_start in zip(spans, next_starts):
        own = text[first:end]
        fields = object_fields(own) or {_column_name(index): span for index, span in enumerate(elements(own, 0))}
        records.append(Record(line, own, fields, text[end:next_start]))
        line += text.count("\n", first, next_start)
    return text[: spans[0][0]], records


@dataclass
class ArraysTable(KeyedTable):
    """Each column is an array. The text of every record is the whole document."""

    end_of_arrays: int | None = field(default=None, kw_only=True)
    """Where a further array can be inserted. None if the document is one bare array."""

    @classmethod
    def of_arrays(
        cls,
        text: str,
        start: int,
        names: tuple[str, ...],
        encoding: Encoding,
        options: TableOptions,
        detected: dict[str, Any],
    ) -> "ArraysTable":
        spans: dict[str, Span] = dict(members(text, start))
        starts = {name: spans[name][0] for name in names} or {_column_name(0): start}
        rows: list[Fields] = [dict(zip(starts, row)) for row in zip(*(elements(text, at) for at in starts.values()))]
        table = cls.of("", [Record(row, text, fields) for row, fields in enumerate(rows)], encoding, options, detected)
        table.end_of_arrays = max((spans[name][1] for name in names), default=None)
        return table

    def locate(self, row: int) -> str:
        return f"element {row + 1}"

    def rewritten(self, edits: Sequence[Edit], precision: int | None) -> bytes | memoryview:
        replacements = []
        added: dict[str, list[str]] = {edit.name: [] for edit in edits if edit.name}
        for record, changes in zip(self.records, self._changes(edits, precision)):
            for edit, new in changes:
                if edit.name:
                    added[edit.name].append(as_json_value(new, old=""))
                else:
                    replacements.append((*record.fields[edit.column.name], new))
        if added and self.end_of_arrays is None:
            raise ParameterError("a bare JSON array has no room for more columns; give --to json or --to csv")
        if self.end_of_arrays is not None:
            arrays = [
                f", {json.dumps(name, ensure_ascii=False)}: [{', '.join(cells)}]" for name, cells in added.items()
            ]
            replacements.append((self.end_of_arrays, self.end_of_arrays, "".join(arrays)))
        return self.encoding.from_utf8(spliced(self.records[0].text, replacements).encode())
