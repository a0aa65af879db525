"""Interpret a stream by its names and its first row alone, so that no later row can change an earlier result."""

import re
from dataclasses import replace

from fsmooth.errors import DataError
from fsmooth.formats.table import Column
from fsmooth.interpret import names
from fsmooth.interpret.axis import Axis, with_time_of_day
from fsmooth.interpret.column_roles import ColumnRule
from fsmooth.interpret.date_parts import is_part_name
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.result import Interpretation
from fsmooth.interpret.rules import Rule, otherwise

_NAMED_CODE: ColumnRule = Rule(
    "named code", otherwise, "code", "its name suggests that, and it starts with a whole number"
)
_NAMED_CLOCK: ColumnRule = Rule("named clock", otherwise, "clock", "it is named like a time")
_NAMED_UNCERTAINTY: ColumnRule = Rule("named uncertainty", otherwise, "uncertainty", "its name suggests that")
_NAMED_CONFIDENCE: ColumnRule = Rule(
    "named confidence", otherwise, "confidence", "its name suggests that, and so does its first value"
)


def with_roles_by_name(
    parsed: ParsedTable, result: Interpretation, free: list[Column], seeks_axis: bool
) -> tuple[Interpretation, dict[Column, ColumnRule]]:
    """Complete the user's choices. Also return the rule for each column of numbers that is left."""
    numeric = [column for column in free if column.kind in ("number", "empty")]
    if seeks_axis:
        result = replace(result, axis=_axis(free, numeric, has_signals=bool(result.signals)))
    if result.signals:
        return result, {}
    numeric = [column for column in numeric if column not in result.used_columns]
    skipped = {column: rule for column in numeric if (rule := _rule_against(parsed, column, column != numeric[0]))}
    signals = [column for column in numeric if column not in skipped] or numeric
    if not signals:
        raise DataError("no column of numbers is left to smooth; give -x none, or name one with -c")
    return replace(result, signals=tuple(signals)), skipped


def _axis(free: list[Column], numeric: list[Column], has_signals: bool) -> Axis | None:
    for column in free:
        if column.kind in ("date", "clock"):
            return Axis(with_time_of_day(column, free), reason="it holds the first dates or times")
    if len(numeric) < (1 if has_signals else 2):
        return None
    is_spatial = any(re.fullmatch(r"(?i)z(\b|_).*", column.name) for column in free)
    for column in numeric:
        is_coordinate = is_spatial and column.name[:1] in "xX"
        if names.TIME.search(column.name) or (names.suggests_axis(column.name) and not is_coordinate):
            return Axis((column,), reason="its name suggests that")
    if numeric[0].index == 0 and not numeric[0].written:
        return Axis((numeric[0],), reason="it is the first of several columns, and has no name")
    return None


def _rule_against(parsed: ParsedTable, column: Column, follows_signal: bool) -> ColumnRule | None:
    name = column.name
    if names.TIME.search(name):
        return _NAMED_CLOCK
    if names.DEVIATION.search(name) or names.OWN_UNITS.search(name):
        return _NAMED_UNCERTAINTY
    if follows_signal and names.UNCERTAINTY_WORD.search(name) and not parsed[column][0] < 0:
        return _NAMED_UNCERTAINTY
    if names.CONFIDENCE.search(name) and not names.has_unit(name) and 0 <= parsed[column][0] <= 1:
        return _NAMED_CONFIDENCE
    is_named = names.CODE.search(name) or names.BIT_FIELD.search(name) or names.ROW_NUMBER.fullmatch(name)
    is_code = (is_named or is_part_name(name)) and column.written and not names.AMOUNT.search(name)
    if column.is_label or column.is_stored_index or (is_code and parsed.starts_with_integers(column)):
        return _NAMED_CODE
    return None
