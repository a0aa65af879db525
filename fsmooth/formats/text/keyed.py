"""Records that name each of their values: JSON, and `name:value` pairs. All but the changed values is kept."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.errors import DataError
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings
from fsmooth.formats.table import Column, Edit, RawJson, Rewritable, SkippedText
from fsmooth.formats.text import numbers
from fsmooth.formats.text.column_kinds import prevailing_kind
from fsmooth.formats.text.encoding import Encoding
from fsmooth.formats.text.json_scan import Fields, element_name, object_fields
from fsmooth.formats.text.pairs import one_more_pair, pair_fields
from fsmooth.formats.text.tokens import decimal_marks, kind_of
from fsmooth.options.reading import TableOptions

_SAMPLED_CELLS = 200
_BYTES_PER_CELL = 100
_RARE_FRACTION = 0.01  # A name that stands alone, in under this fraction of the records, is a note.


class Record(NamedTuple):
    """A record's line number, its text and its fields, and the text without fields that follows it."""

    number: int
    text: str
    fields: Fields
    after: str = ""

    def raw(self, name: str) -> str:
        start, end = self.fields.get(name, (0, 0))
        return self.text[start:end]


def is_json_lines(lines: list[str]) -> bool:
    return 2 * sum(bool(re.match(r'\s*\{\s*".*\}\s*$', line)) for line in lines[:50]) > len(lines[:50])


@dataclass
class KeyedTable(Rewritable):
    """`before` is the text above the first record."""

    records: list[Record] = field(kw_only=True)
    before: str = field(kw_only=True)
    encoding: Encoding = field(kw_only=True)
    missing: tuple[str, ...] = field(kw_only=True)
    vectors: dict[str, int] = field(default_factory=dict, kw_only=True)
    """The length of each array whose elements are columns."""

    @classmethod
    def of_lines(cls, text: str, encoding: Encoding, options: TableOptions, detected: dict[str, Any]) -> Self:
        """Read a record from each line. The first `options.skip` lines are kept, and not read."""
        before, records = _records(text, 1, detected["type"] == "jsonl", options.skip or 0)
        return cls.of(before, records, encoding, options, detected)

    @classmethod
    def of(
        cls, before: str, records: list[Record], encoding: Encoding, options: TableOptions, detected: dict[str, Any]
    ) -> Self:
        table = cls(
            [],
            options.date_format,
            detected,
            records=records,
            before=before,
            encoding=encoding,
            missing=options.missing,
        )
        names = table._choose_names()
        if len(names) > limits.COLUMNS:
            raise DataError(f"the records have more than {limits.COLUMNS:,} names; give each series one name")
        limits.check_memory(_BYTES_PER_CELL * sum(not table._is_rare(name) for name in names) * len(records))
        has_bare_numbers = any(
            kind_of(record.raw(name)) == "number" for record in records[:_SAMPLED_CELLS] for name in record.fields
        )
        for index, name in enumerate(names):
            table.columns.append(table._profile(index, name, options.decimal, has_bare_numbers))
        return table

    def followed_by(self, text: str, first_line: int) -> Self:
        """Return the next chunk of a stream, which has the same columns."""
        before, records = _records(text, first_line, self._is_json, 0)
        chunk = replace(self, records=records, before=before)
        known = {*self.vectors, *(column.name for column in self.columns)}
        for name in chunk._rows_of:
            if name not in known and name.partition("[")[0] not in known and not self.skipped:
                line = chunk.locate(chunk._rows_of[name][0])
                self.skipped.append(
                    SkippedText(f"{line} is the first to have {name!r}", "without --block it is a column")
                )
        return chunk

    def __len__(self) -> int:
        return len(self.records)

    @property
    def _is_json(self) -> bool:
        return self.detected["type"] != "pairs"

    @cached_property
    def _rows_of(self) -> dict[str, list[int]]:
        """For each name, in the order of first appearance, the rows that have it."""
        rows = defaultdict(list)
        for row, record in enumerate(self.records):
            for name in record.fields:
                rows[name].append(row)
        return dict(rows)

    def _is_rare(self, name: str) -> bool:
        return len(self._rows_of[name]) == 1 and _RARE_FRACTION * len(self) > 1

    def _choose_names(self) -> list[str]:
        """An array that always has one length gives a column for each element. Any other array is one column."""
        dropped = set()
        for name in self._rows_of:
            parts: list[str] = []
            while (part := element_name(name, len(parts))) in self._rows_of:
                parts.append(part)
            if not parts:
                continue
            arrays = sum(self.records[row].raw(name) != "null" for row in self._rows_of[name])
            if len(self._rows_of[parts[-1]]) == arrays:
                self.vectors[name] = len(parts)
                dropped.add(name)
            else:
                dropped.update(parts)
        return [name for name in self._rows_of if name not in dropped]

    def _profile(self, index: int, name: str, decimal: str | None, has_bare_numbers: bool) -> Column:
        """Digits in quotes are a label if they have a leading zero, or if the real numbers have no quotes."""
        rows = self._rows_of[name]
        raws = [self.records[row].raw(name) for row in rows[:: len(rows) // _SAMPLED_CELLS + 1]]
        cells = [self._unquoted(raw) for raw in raws]
        kind = prevailing_kind([kind_of(cell, self.missing) for cell in cells])
        digits = [cell for cell in cells if cell]
        are_digits = kind == "number" and all(map(str.isdigit, digits))
        is_quoted = all(raw.startswith('"') for raw, cell in zip(raws, cells) if cell)
        is_label = are_digits and is_quoted and (has_bare_numbers or any(re.match(r"0\d", cell) for cell in digits))
        if decimal is None or (self._is_json and not is_quoted):
            has_commas = any("," in cell and "," in decimal_marks(cell) for cell in cells)
            is_thousands = self._is_json and all("." in decimal_marks(cell) for cell in digits)
            decimal = "," if has_commas and not is_thousands else "."
        return Column(index, name, kind, name, is_label=is_label or self._is_rare(name), decimal=decimal)

    def _unquoted(self, raw: str) -> str:
        if self._is_json and raw.startswith('"'):
            return json.loads(raw)
        return "" if raw == "null" else raw

    def _raw_cells(self, name: str, absent: str = "") -> list[str]:
        cells = [absent] * len(self)
        for row in self._rows_of.get(name, ()):
            cells[row] = self.records[row].raw(name)
        return cells

    def strings(self, column: Column) -> Strings:
        return arrow.texts([raw and self._unquoted(raw) for raw in self._raw_cells(column.name)])

    def numbers(self, column: Column) -> Array:
        return numbers.parse(self.strings(column), column, self.missing, self.locate)

    def locate(self, row: int) -> str:
        return f"line {self.records[row].number}"

    def tidy_column(self, column: Column, typed: bool) -> Any:
        cells = self.strings(column)
        if not typed:
            return numbers.normalise(cells, column)[1] if column.decimal == "," else cells
        raws = self._raw_cells(column.name, absent="null")
        is_known = np.array([raw != "null" for raw in raws], bool)
        with_nulls = pc.if_else(arrow.from_numpy(is_known), cells, pa.nulls(len(cells), pa.string()))
        if is_known.any() and set(raws) <= {"true", "false", "null"}:
            return pc.cast(with_nulls, pa.bool_())
        if column.kind not in ("number", "empty") or (column.is_label and raws[int(is_known.argmax())][0] == '"'):
            return with_nulls
        return numbers.typed(cells, column, self.missing, self.locate)

    def as_json(self, columns: list[tuple[str, Any]], precision: int | None) -> list[tuple[str, Any]]:
        """Values that were not changed keep their JSON text, and the elements of an array are an array again."""
        if not self._is_json:
            return columns
        names = {column.name for column in self.columns}
        values = dict(columns)

        def texts(name: str) -> list[str]:
            if isinstance(values[name], np.ndarray):
                return numbers.to_json(values[name], precision).to_pylist()
            return [" ".join(raw.splitlines()) if "\n" in raw else raw for raw in self._raw_cells(name, absent="null")]

        converted: list[tuple[str, Any]] = []
        for name, own_values in columns:
            array = name.rpartition("[")[0]
            if name not in names:
                converted.append((name, own_values))
            elif array not in self.vectors:
                converted.append((name, RawJson(arrow.texts(texts(name)))))
            elif name == element_name(array, 0):
                rows = zip(*(texts(element_name(array, index)) for index in range(self.vectors[array])))
                arrays = ["null" if set(row) == {"null"} else f"[{','.join(row)}]" for row in rows]
                converted.append((array, RawJson(arrow.texts(arrays))))
        return converted

    def parts(self) -> Iterator[Self]:
        yield self

    def split(self, rows: int) -> tuple[Self, Self]:
        return replace(self, records=self.records[:rows]), replace(self, records=self.records[rows:], before="")

    def head(self, edits: Sequence[Edit]) -> bytes:
        return self.encoding.mark

    def rewritten(self, edits: Sequence[Edit], precision: int | None) -> bytes | memoryview:
        lines = [self.before]
        for record, changes in zip(self.records, self._changes(edits, precision)):
            lines += [self._edited(record, changes), record.after]
        return self.encoding.from_utf8("".join(lines).encode())

    def _changes(self, edits: Sequence[Edit], precision: int | None) -> list[list[tuple[Edit, str]]]:
        """For each row, return the edits that change it, each with the new text."""
        changes: list[list[tuple[Edit, str]]] = [[] for _ in self.records]
        absent = "null" if self._is_json else "nan"
        for edit in edits:
            rows = np.arange(len(self)) if edit.name else np.flatnonzero(edit.changed_rows(precision is not None))
            decimal = "." if self._is_json and edit.name else edit.column.decimal
            for row, text in zip(rows, numbers.to_text(edit.values[rows], precision, decimal, absent).to_pylist()):
                changes[row].append((edit, text))
        return changes

    def _edited(self, record: Record, changes: list[tuple[Edit, str]]) -> str:
        """Replace the values that the record has, and append the others."""
        text = record.text
        replacements = []
        appended = ""
        for edit, new in changes:
            if not edit.name and edit.column.name in record.fields:
                replacements.append((*record.fields[edit.column.name], new))
            else:
                appended += self._one_more(text, edit.name or edit.column.name, new)
        end = len(text.rstrip())
        if self._is_json:
            end = len(text[: end - 1].rstrip())
        return spliced(text, [*replacements, (end, end, appended)])

    def _one_more(self, text: str, name: str, value: str) -> str:
        """Format one more value in the style of this record."""
        if not self._is_json:
            return one_more_pair(text, name, value)
        value = as_json_value(value, old="")
        space = " " if '": ' in text or (text.startswith("[") and ", " in text) else ""
        if text.startswith("["):
            return f",{space}{value}"
        indent = re.match(r"\s*\{(\s*\n\s*)", text)
        return f",{indent[1] if indent else space}{json.dumps(name, ensure_ascii=False)}:{space}{value}"


def as_json_value(new: str, old: str) -> str:
    """A number that was in quotes stays so, and one with a decimal comma needs them."""
    if new != "null" and (old.startswith('"') or "," in new):
        return f'"{new}"'
    return new


def spliced(text: str, replacements: list[tuple[int, int, str]]) -> str:
    """Replace these spans, which do not overlap. A value that was in quotes stays so."""
    parts = []
    at = 0
    for start, stop, new in sorted(replacements):
        old = text[start:stop]
        parts += [text[at:start], as_json_value(new, old) if old.startswith('"') or old == "null" else new]
        at = stop
    return "".join([*parts, text[at:]])


def _records(text: str, first_line: int, is_json: bool, skip: int) -> tuple[str, list[Record]]:
    others: list[list[str]] = [[]]
    records: list[Record] = []
    for number, line in enumerate(re.findall(r"[^\r\n]*+(?:\r\n|[\r\n])|[^\r\n]+", text), first_line):
        if len(line) > limits.LINE_BYTES:
            raise DataError(f"line {number} is longer than {limits.LINE_BYTES // 2**20} MB; put one sample in each row")
        try:
            fields = {} if number <= skip else (object_fields if is_json else pair_fields)(line)
        except (ValueError, RecursionError):
            raise DataError(f"line {number} is not a whole JSON object; correct it, or remove it") from None
        if fields:
            records.append(Record(number, line, fields))
            others.append([])
        else:
            others[-1].append(line)
    return "".join(others[0]), [record._replace(after="".join(after)) for record, after in zip(records, others[1:])]
