"""Complete an interpretation: find the angles, and record each column's role, its reason and any doubts."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from fsmooth.engine.angles import AngleOptions, Wrap
from fsmooth.formats.table import Column
from fsmooth.interpret import names
from fsmooth.interpret.column_roles import MEASUREMENT, ColumnRule
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.result import ColumnRole, Interpretation
from fsmooth.interpret.selection import Selection

_UNUSED_ROLES = {
    "text": ("text", "it holds words"),
    "empty": ("empty", "it has no values"),
    "date": ("clock", "it holds dates, and is not the axis"),
    "clock": ("clock", "it holds times, and is not the axis"),
    "number": ("unchosen", "-c does not name it"),
}


def explained(
    parsed: ParsedTable,
    result: Interpretation,
    skipped: Mapping[Column, ColumnRule],
    selection: Selection,
    angles: AngleOptions,
) -> Interpretation:
    result = replace(result, wraps=_find_wraps(parsed, result, angles))
    roles = {column: ColumnRole(column, *_UNUSED_ROLES[column.kind]) for column in parsed.table.columns}
    roles |= {column: ColumnRole(column, rule.role, rule.reason) for column, rule in skipped.items()}
    roles |= {role.column: role for role in _roles_of_used_columns(result, selection)}
    return replace(result, roles=tuple(roles.values()), warnings=tuple(_warnings(parsed, result, skipped)))


def _find_wraps(parsed: ParsedTable, result: Interpretation, angles: AngleOptions) -> tuple[Wrap | None, ...]:
    if result.header_axis:
        return (angles.given_wrap(np.concatenate([parsed[column] for column in result.signals])),)
    return tuple(
        angles.wrap_of(parsed[column], any(map(names.ANGLE.search, (column.name, *column.aliases))))
        for column in result.signals
    )


def _roles_of_used_columns(result: Interpretation, selection: Selection) -> Iterator[ColumnRole]:
    """If a column has two roles, the later one is reported."""
    reason = "named by -c" if selection.column else MEASUREMENT.reason
    if result.header_axis:
        reason = "a point of each row's series"
    yield from (ColumnRole(column, "signal", reason) for column in result.signals)

    order = result.row_order
    for column in result.groups:
        yield (
            ColumnRole(column, "group", order.reason, order.kind)
            if order.groups
            else ColumnRole(column, "group", "named by -g")
        )
    if result.weights:
        yield ColumnRole(result.weights, "weights", "named by --weights")
    if result.reference:
        yield ColumnRole(result.reference, "reference", "named by --reference-column")
    if result.axis and order.reason and not order.groups:
        yield from (ColumnRole(column, "axis", order.reason, order.kind) for column in result.axis.columns)
    elif result.axis:
        yield from (ColumnRole(column, "axis", result.axis.reason) for column in result.axis.columns)

    for column, wrap in zip(() if result.header_axis else result.signals, result.wraps):
        if wrap:
            yield ColumnRole(column, "angle", f"it wraps around, from {wrap.low:.4g} to {wrap.low + wrap.period:.4g}")


def _warnings(parsed: ParsedTable, result: Interpretation, skipped: Iterable[Column]) -> Iterator[str]:
    """Pass on the doubts about the order of day and month, and about the decimal mark of any column that was judged."""
    if axis := result.axis:
        if axis.date_state:  # The order was settled on the dates alone, before their times were added.
            yield from parsed.dates(axis.columns[:1]).warnings
        yield from axis.read(parsed).warnings
    judged = sorted({*result.used_columns, *skipped}, key=lambda column: column.index)
    yield from (column.decimal_warning for column in judged if column.decimal_warning)
