"""Complete an interpretation: find the angles, and record each column's role, its reason and any doubts."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from fsmooth.arrays import upper_median
from fsmooth.engine.angles import AngleOptions, Wrap
from fsmooth.formats.table import Column
from fsmooth.interpret import names
from fsmooth.interpret.column_roles import MEASUREMENT, ColumnRule
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.result import ColumnRole, Interpretation
from fsmooth.interpret.time_unit import find_time_unit
from fsmooth.options.reading import Selection
from fsmooth.units import TimeUnit

AnglesOf = Callable[[Column | None], AngleOptions]
"""Returns what the user says about one column's angles, or about those of all."""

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
    angles: AnglesOf,
) -> Interpretation:
    result = replace(result, wraps=_find_wraps(parsed, result, angles), unit=_find_unit(parsed, result, selection))
    roles = {column: ColumnRole(column, *_UNUSED_ROLES[column.kind]) for column in parsed.table.columns}
    roles |= {column: ColumnRole(column, rule.role, rule.reason) for column, rule in skipped.items()}
    roles |= {role.column: role for role in _roles_of_used_columns(result, selection)}
    return replace(result, roles=tuple(roles.values()), warnings=tuple(_warnings(parsed, result, skipped)))


def _find_wraps(parsed: ParsedTable, result: Interpretation, angles: AnglesOf) -> tuple[Wrap | None, ...]:
    if result.header_axis:
        return (angles(None).given_wrap(np.concatenate([parsed[column] for column in result.signals])),)
    return tuple(wrap_of_column(parsed, column, angles(column)) for column in result.signals)


def wrap_of_column(parsed: ParsedTable, column: Column, options: AngleOptions) -> Wrap | None:
    return options.wrap_of(parsed[column], names.suggest_angle(column.name, *column.aliases))


def _find_unit(parsed: ParsedTable, result: Interpretation, selection: Selection) -> TimeUnit | None:
    """A rate in the preamble gives the unit where the axis only counts the rows, or where there is none."""
    axis = result.axis
    if result.header_axis or selection.rate or (axis and axis.is_dated):
        return None
    rate = parsed.table.detected.get("declared_rate")
    if axis:
        column = axis.columns[0]
        x, origin, *_ = axis.read(parsed)
        if unit := column.time_unit or find_time_unit(column.name, column.aliases, x, origin):
            return unit
        if rate and upper_median(np.diff(x[np.isfinite(x)])) != 1:
            return None
    if rate:
        return TimeUnit("sample", 1 / rate, f"the preamble gives a rate of {rate:g} Hz")
    return None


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
    for weighting in result.weightings:
        yield ColumnRole(
            weighting.column, "weights", f"named by {'--uncertainty' if weighting.is_sigma else '--weights'}"
        )
    if result.offsets:
        yield ColumnRole(result.offsets, "offsets", "named by --offsets")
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
