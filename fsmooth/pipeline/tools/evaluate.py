"""Evaluate a saved model at the times of a table, or on a grid."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fsmooth import limits
from fsmooth.arrays import MAX_EXACT_INTEGER, Array
from fsmooth.engine.resampling.lattice import Lattice
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats import arrow
from fsmooth.formats.table import Column, Table
from fsmooth.formats.text import timestamps
from fsmooth.formats.text.dates import DateState
from fsmooth.interpret.axis import Axis, given_axis, with_time_of_day
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.options.writing import OutputRequest
from fsmooth.pipeline.models.model import Model, ModelAxis, SignalModel, missing_values_warning, parts_of
from fsmooth.pipeline.read.inputs import open_input
from fsmooth.pipeline.read.splitting import group_names
from fsmooth.pipeline.read.tables import read_table
from fsmooth.pipeline.stages.new_grid import points_after
from fsmooth.units import Length


class _Points(NamedTuple):
    """Where one group's series are evaluated."""

    group: str | None
    x: Array
    rows: Array | None = None
    """The rows of the table that they come from."""


class Evaluated(NamedTuple):
    columns: dict[str, Any]
    warnings: list[str]


def evaluate(model: Model, at: str | None, request: OutputRequest, is_typed: bool) -> Evaluated:
    """The columns are the axis, any group, and the signals. With `is_typed`, the output has types beside text."""
    method, axis, signals = parts_of(model)
    groups = list(dict.fromkeys(signal.group for signal in signals if signal.pieces))
    if request.extend is not None and not any(signal.continues for signal in signals):
        raise ParameterError(f"this model of {method} has no values past its end; drop --extend")
    warnings: list[str] = []
    if at is None:
        points = [_on_grid(axis, [each for each in signals if each.group == group], request) for group in groups]
        columns = {axis.column or "t": axis_cells(axis, np.concatenate([each.x for each in points]), is_typed)}
        order = np.arange(sum(len(each.x) for each in points))
    else:
        with open_input(at) as source:
            table = read_table(source)
            table_axis, x = _read_axis(table, axis, warnings)
            points, order = _at_rows(table, x, axis, groups)
            rows = np.concatenate([each.rows for each in points if each.rows is not None])[order]
            names = [axis.column or "t"] if len(table_axis.columns) == 1 else [each.name for each in table_axis.columns]
            cells = [arrow.take(table.tidy_column(column, is_typed), rows) for column in table_axis.columns]
            columns = dict(zip(names, cells))

    if any(each.group is not None for each in points):
        codes = np.repeat(np.arange(len(points)), [len(each.x) for each in points])[order]
        columns[", ".join(axis.groups) or "series"] = arrow.take(
            arrow.texts([each.group or "" for each in points]), codes
        )
    by_key = {(signal.name, signal.group): signal for signal in signals}
    values = {
        name: np.concatenate([_values(by_key.get((name, each.group)), each.x, request) for each in points])[order]
        for name in dict.fromkeys(signal.name for signal in signals)
    }
    all_x = np.concatenate([each.x for each in points])[order]
    warnings += filter(None, [missing_values_warning(method, all_x, np.array(list(values.values())))])
    return Evaluated(columns | values, warnings)


def _values(signal: SignalModel | None, x: Array, request: OutputRequest) -> Array:
    return np.full(len(x), np.nan) if signal is None else signal(x, request.derivative or 0)


def _on_grid(axis: ModelAxis, signals: Sequence[SignalModel], request: OutputRequest) -> _Points:
    """Without `--step`, the grid is the fit's own."""
    fitted = [signal for signal in signals if signal.pieces]
    first = min(signal.pieces[0].start for signal in fitted)
    last = max(signal.pieces[-1].end for signal in fitted)
    step = fitted[0].step
    is_log = fitted[0].scale == "log"
    lattice = None
    if length := request.step_length:
        step = _on_axis(length, axis, "--step")
        lattice = Lattice(step, Fraction(axis.origin), length.months if axis.dates else 0, bool(axis.dates))
        if is_log:
            first, last = 10**first, 10**last
    if (last - first) / step > limits.RESAMPLE:
        raise DataError(f"the grid has over {limits.RESAMPLE:,} rows; give a longer --step")
    limits.check_memory(100 * (last - first) / step, "give a longer --step")
    x = lattice.points(first, last) if lattice else np.linspace(first, last, round((last - first) / step) + 1)
    if is_log and not lattice:
        x = 10**x
        last = float(x[-1])
    if extension := request.extend_length:
        if is_log and not lattice:
            raise ParameterError("a log axis has no step to go on with; give --step")
        x = np.append(x, points_after(last, _on_axis(extension, axis, "--extend"), step, lattice))
    if not len(x):
        raise DataError("no multiple of --step lies within the model; give a shorter step")
    return _Points(signals[0].group, x)


def _on_axis(length: Length, axis: ModelAxis, option: str) -> float:
    if length.is_in_seconds and not axis.unit_seconds:
        raise ParameterError(f"{option} has a unit, but that of the model's axis is not known; give a bare number")
    return length.on_axis(axis.unit_seconds or 1)


def axis_cells(axis: ModelAxis, x: Array, is_typed: bool) -> Any:
    if axis.dates:
        whole = int(axis.origin)
        stamps = timestamps.from_seconds(x + (axis.origin - whole), whole, axis.zone)
        return stamps if is_typed else timestamps.to_text(stamps)
    if MAX_EXACT_INTEGER < axis.origin < 2**63 - x.max(initial=0):
        return arrow.from_numpy(np.rint(x).astype(np.int64) + int(axis.origin))
    return arrow.from_numpy(np.array([float(f"{value:.15g}") for value in (x + axis.origin).tolist()]))


def _read_axis(table: Table, axis: ModelAxis, warnings: list[str]) -> tuple[Axis, Array]:
    """Take the column that has the axis's name, or else the only one of its kind."""
    parsed = ParsedTable(table)
    kinds = ("date", "clock") if axis.dates else ("number",)
    try:
        found = given_axis(parsed, axis.column or "t", [])
    except ParameterError:
        candidates: list[Column] = [column for column in table.columns if column.kind in kinds]
        found = Axis(with_time_of_day(candidates[0], candidates) if candidates else ())
        if not candidates or len(found.columns) < len(candidates):
            wanted = f"one column of {'dates' if axis.dates else 'numbers'}"
            raise DataError(f"there is no column {axis.column or 't'!r}; give that, or only {wanted}") from None
    if found.is_dated != bool(axis.dates):
        raise DataError(f"the model's axis holds {'dates' if axis.dates else 'numbers'}, and {found.name!r} does not")
    values = found.read(parsed)
    if values.warnings and axis.dates:  # The model knows whether the day or the month comes first.
        values = replace(found, date_state=DateState(detected_format=axis.dates)).read(parsed)
    warnings += values.warnings
    if axis.dates and not found.parts and bool(table.time_zone(found.columns[-1]).name) != bool(axis.zone):
        warnings.append("only one of the model and these times has a time zone, so the other was taken to be in UTC")
    return found, values.x + (values.origin - axis.origin)


def _at_rows(table: Table, x: Array, axis: ModelAxis, groups: list[str | None]) -> tuple[list[_Points], Array]:
    """A table that has the model's group columns says each row's group. Otherwise every group gets every row.

    Also return the order in which the points are written.
    """
    by_name = {column.name: column for column in table.columns}
    if not axis.groups or not by_name.keys() >= set(axis.groups):
        return [_Points(group, x, np.arange(len(x))) for group in groups], np.arange(len(x) * len(groups))
    codes, names = arrow.factorise(group_names(table, [by_name[name] for name in axis.groups]))
    for name in set(names) - set(groups):
        raise DataError(f"the model has no group {name!r}; leave its rows out")
    order = np.argsort(codes, kind="stable")
    rows = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    return [_Points(name, x[own], own) for name, own in zip(names, rows)], np.argsort(order)
