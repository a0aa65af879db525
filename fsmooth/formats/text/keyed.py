"""Lines that name each of their values: JSON Lines, and `name:value` pairs. All but the changed values is kept."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import pyarrow as pa

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.errors import DataError
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings
from fsmooth.formats.options import TableOptions
from fsmooth.formats.table import Column, Edit, Rewritable
from fsmooth.formats.text import numbers
from fsmooth.formats.text.column_kinds import prevailing_kind
from fsmooth.formats.text.encoding import Encoding
from fsmooth.formats.text.tokens import kind_of

_PAIR = re.compile(r"([^\W\d][\w.]*(?: [^\W\d]\w*)?)\s*[:=]\s*([-+]?\.?\d[\d.:/T+-]*(?:[eE][-+]?\d+)?|[^\s,;|]+)")
_STAMP = re.compile(r"\W*(\d[\d/.-]*[ T]?\d\d?:\d\d[\d:.]*Z?|\d\d?:\d\d[\d:.]*)")
_MEMBER = re.compile(r'\s*[{,]\s*("(?:[^"\\]|\\.)*")\s*:\s*')
_CLOSE = re.compile(r"\s*(?:\{\s*)?\}")
_DECODER = json.JSONDecoder()
_DEEPEST = 20

Fields = dict[str, tuple[int, int]]
"""Where in its line each named value stands."""


class Record(NamedTuple):
    """A line's number, text and fields, and the lines without fields that follow it."""

    number: int
    text: str
    fields: Fields
    after: str = ""


def json_fields(line: str) -> Fields:
    """Locate the values of a JSON object. Nested ones are named `outer.inner`. Any other line has none."""
    fields: Fields = {}

    def members(at: int, prefix: str) -> int:
        while match := _MEMBER.match(line, at):
            name = prefix + json.loads(match[1])
            at = match.end()
            if line.startswith("{", at) and name.count(".") < _DEEPEST:
                at = members(at, name + ".")
            else:
                _, end = _DECODER.raw_decode(line, at)
                fields[name] = (at, end)
                at = end
        if not (close := _CLOSE.match(line, at)):
            raise ValueError("the object is not closed")
        return close.end()

    if line.lstrip().startswith("{"):
        members(0, "")
    return fields


def pair_fields(line: str) -> Fields:
    """A time before the first pair is the field `time`. A line with no number in it has none."""
    stamp = _STAMP.match(line)
    fields = {match[1]: match.span(2) for match in _PAIR.finditer(line, stamp.end() if stamp else 0)}
    if not any(kind_of(line[start:end]) == "number" for start, end in fields.values()):
        return {}
    return ({"time": stamp.span(1)} if stamp else {}) | fields


def is_json_lines(lines: list[str]) -> bool:
    return 2 * sum(bool(re.match(r'\s*\{\s*".*\}\s*$', line)) for line in lines[:50]) > len(lines[:50])


def is_pairs(lines: list[str]) -> bool:
    """Whether most lines have a pair, under names that recur."""
    some = [pair_fields(line) for line in lines[-50:] if line.strip()]
    names = [name for fields in some for name in fields]
    return 2 * sum(map(bool, some)) > len(some) and 2 * len(set(names)) <= len(names)


@dataclass
class KeyedTable(Rewritable):
    """`before` is the lines above the first record."""

    records: list[Record] = field(kw_only=True)
    before: str = field(kw_only=True)
    encoding: Encoding = field(kw_only=True)
    missing: tuple[str, ...] = field(kw_only=True)

    @classmethod
    def of(
        cls, text: str, first_line: int, encoding: Encoding, options: TableOptions, detected: dict[str, Any]
    ) -> Self:
        before, records = _records(text, first_line, detected["type"] == "jsonl")
        names = list(dict.fromkeys(name for record in records for name in record.fields))
        if len(names) > limits.COLUMNS:
            raise DataError(f"the lines have more than {limits.COLUMNS:,} names; give each series one name")
        limits.check_memory(100 * len(names) * len(records))
        table = cls(
            [],
            options.date_format,
            detected,
            records=records,
            before=before,
            encoding=encoding,
            missing=options.missing,
        )
        for index, name in enumerate(names):
            cells = [table._cell(record, name) for record in records if name in record.fields][:200]
            table.columns.append(
                Column(index, name, prevailing_kind([kind_of(c, options.missing) for c in cells]), name, decimal=".")
            )
        return table

    def followed_by(self, text: str, first_line: int) -> Self:
        """Return the next chunk of a stream, which has the same columns."""
        before, records = _records(text, first_line, self._is_json)
        return replace(self, records=records, before=before)

    def __len__(self) -> int:
        return len(self.records)

    @property
    def _is_json(self) -> bool:
        return self.detected["type"] == "jsonl"

    def _cell(self, record: Record, name: str) -> str:
        start, end = record.fields.get(name, (0, 0))
        cell = record.text[start:end]
        if self._is_json and cell.startswith('"'):
            return json.loads(cell)
        return "" if cell == "null" else cell

    def strings(self, column: Column) -> Strings:
        return arrow.texts([self._cell(record, column.name) for record in self.records])

    def numbers(self, column: Column) -> Array:
        return numbers.parse(self.strings(column), column, self.missing, self.locate)

    def locate(self, row: int) -> str:
        return f"line {self.records[row].number}"

    def tidy_column(self, column: Column, typed: bool) -> Any:
        cells = self.strings(column)
        if typed and len(cells) and arrow.among(cells, ["true", "false"]).all():
            return arrow.cast(cells, pa.bool_())
        return numbers.typed(cells, column, self.missing, self.locate) if typed else cells

    def parts(self) -> Iterator[Self]:
        yield self

    def split(self, rows: int) -> tuple[Self, Self]:
        return replace(self, records=self.records[:rows]), replace(self, records=self.records[rows:], before="")

    def head(self, edits: Sequence[Edit]) -> bytes:
        return self.encoding.mark

    def rewritten(self, edits: Sequence[Edit], precision: int | None) -> bytes | memoryview:
        absent = "null" if self._is_json else "nan"
        cells = [numbers.to_text(edit.values, precision, absent=absent).to_pylist() for edit in edits]
        changed = [edit.changed_rows(precision is not None) for edit in edits]
        lines = [self.before]
        for row, record in enumerate(self.records):
            changes = [(edit, new[row]) for edit, new, mask in zip(edits, cells, changed) if edit.name or mask[row]]
            lines += [self._edited(record, changes), record.after]
        return self.encoding.from_utf8("".join(lines).encode())

    def _edited(self, record: Record, changes: list[tuple[Edit, str]]) -> str:
        """Replace the values that the line has, and append the others."""
        text = record.text
        replacements = []
        appended = ""
        for edit, new in changes:
            if not edit.name and edit.column.name in record.fields:
                replacements.append((*record.fields[edit.column.name], new))
            else:
                appended += self._pair(text, edit.name or edit.column.name, new)
        end = len(text.rstrip())
        if self._is_json:
            end -= len("}")
        for start, stop, new in sorted([*replacements, (end, end, appended)], reverse=True):
            text = text[:start] + (f'"{new}"' if text[start:stop].startswith('"') else new) + text[stop:]
        return text

    def _pair(self, line: str, name: str, value: str) -> str:
        """Format one more pair in the style of this line."""
        if self._is_json:
            space = " " if '": ' in line else ""
            return f",{space}{json.dumps(name, ensure_ascii=False)}:{space}{value}"
        between = re.search(r"[,;|\t] ?", line)
        mark = re.search(r"[^\W\d]\w*( ?[:=] ?)", line)
        return f"{between[0] if between else ' '}{name}{mark[1] if mark else ':'}{value}"


def _records(text: str, first_line: int, is_json: bool) -> tuple[str, list[Record]]:
    others: list[list[str]] = [[]]
    records: list[Record] = []
    for number, line in enumerate(re.findall(r"[^\r\n]*(?:\r\n|[\r\n])|[^\r\n]+", text), first_line):
        try:
            fields = json_fields(line) if is_json else pair_fields(line)
        except (ValueError, RecursionError):
            raise DataError(f"line {number} is not a whole JSON object; correct it, or remove it") from None
        if fields:
            records.append(Record(number, line, fields))
            others.append([])
        else:
            others[-1].append(line)
    return "".join(others[0]), [record._replace(after="".join(after)) for record, after in zip(records, others[1:])]
