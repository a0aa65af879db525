"""Interpret a table. The user's choices come first, then the axis, the orientation, the row order and the signals."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fsmooth.arrays import Array, is_increasing, is_monotonic
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.table import Column
from fsmooth.interpret.axis import given_axis
from fsmooth.interpret.axis_rules import AxisFacts, default_axis
from fsmooth.interpret.column_roles import SUBSECOND, ColumnRule, classify_columns, is_row_number
from fsmooth.interpret.explanation import AnglesOf, explained
from fsmooth.interpret.grouping import Label, combine_codes
from fsmooth.interpret.orientation import HeaderAxis, OrientationFacts, find_header_axis, rows_are_series
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.result import Interpretation, Weighting
from fsmooth.interpret.row_order import NO_AXIS, OrderFacts, decide_row_order
from fsmooth.interpret.rules import Rule, otherwise
from fsmooth.interpret.selection import find_column, find_columns
from fsmooth.interpret.sequences import counts_rows
from fsmooth.options.reading import Selection

_COMPLEX_NUMBER = re.compile(r"\(?[-+]?([\d.]+(e[-+]?\d+)?\s*[-+]\s*)?[\d.]+(e[-+]?\d+)?[ij]\)?", re.IGNORECASE)
_OUTSIDE_HEADER_AXIS: ColumnRule = Rule(
    "outside the header's axis", otherwise, "label", "it is no point of the header's axis"
)
# The row order is tested on so many signals, among so many columns.
_TESTED_SIGNALS = 6
_TESTED_COLUMNS = 48
_MIN_ROWS_PER_LABEL = 4
_MAX_LABEL_IMBALANCE = 4  # Tuned: the series of one table may differ in length by this factor.

Skipped = dict[Column, ColumnRule]


def interpret(parsed: ParsedTable, selection: Selection, angles: AnglesOf, as_matrix: bool = False) -> Interpretation:
    """With `as_matrix`, every column of numbers is a signal, and the rows stay as they are."""
    result = _from_options(parsed, selection)
    free, numeric = _free_columns(parsed, result)
    if selection.axis is None and not selection.across:
        facts = AxisFacts(parsed, free, numeric, has_signals=bool(result.signals), is_grouped=bool(result.groups))
        result = replace(result, axis=default_axis(facts))

    skipped: Skipped = {}
    if header_axis := _header_axis(parsed, result, numeric, selection, as_matrix):
        if not result.signals:
            skipped = dict.fromkeys(numeric, _OUTSIDE_HEADER_AXIS)
        result = replace(result, axis=None, signals=tuple(header_axis.columns), header_axis=header_axis)
        return explained(parsed, result, skipped, selection, angles)

    if selection.rate:
        result = _without_axis(parsed, result, selection)
    if not as_matrix and not (selection.is_ungrouped or selection.offsets):
        result = _with_row_order(parsed, result, may_drop_axis=selection.axis is None)
    if not result.signals:
        signals, skipped = _find_signals(parsed, result, as_matrix)
        result = replace(result, signals=tuple(signals))
    return explained(parsed, result, skipped, selection, angles)


def interpret_first_row(parsed: ParsedTable, selection: Selection, angles: AnglesOf) -> Interpretation:
    """Interpret a stream for a causal method. Its rows keep their order, and only `-g` parts them."""
    from fsmooth.interpret.first_row import with_roles_by_name

    result = _from_options(parsed, selection)
    free, _ = _free_columns(parsed, result)
    result, skipped = with_roles_by_name(parsed, result, free, seeks_axis=selection.axis is None)
    if selection.rate and result.axis:
        raise ParameterError(
            f"--rate does not apply: column {result.axis.name!r} is the axis; drop it, or give -x none"
        )
    return explained(parsed, result, skipped, selection, angles)


def _from_options(parsed: ParsedTable, selection: Selection) -> Interpretation:
    columns = parsed.table.columns

    def find(text: str | None, option: str) -> Column | None:
        return None if text is None else find_column(columns, text, option)

    signals = tuple(dict.fromkeys(find_column(columns, text, "-c") for text in selection.column))
    groups: tuple[Column, ...] = ()
    if not selection.is_ungrouped or any(column.name == "none" for column in columns):
        groups = tuple(find_column(columns, text, "-g") for text in selection.group)
    weightings = tuple(_find_weightings(columns, selection))
    reference = None if selection.reference else find(selection.reference_column, "--reference-column")
    offsets = find(selection.offsets, "--offsets")

    taken = [*signals, *groups, *dict.fromkeys(weighting.column for weighting in weightings), *filter(None, [offsets])]
    axis = None
    if selection.axis is not None and selection.axis != "none":
        axis = given_axis(parsed, selection.axis, taken)
        taken += axis.columns
    for column in taken:
        if taken.count(column) > 1:
            raise ParameterError(
                f"column {column.name!r} is given two roles; name it for only one of -c, -x, -g, --weights and "
                "--uncertainty"
            )
    return Interpretation(axis, signals, groups, weightings, reference, offsets)


def _find_weightings(columns: list[Column], selection: Selection) -> Iterator[Weighting]:
    """A name that several columns share, such as each body part's `likelihood`, stands for all of them."""
    for option, texts in (("--weights", selection.weights), ("--uncertainty", selection.sigma_columns)):
        is_sigma = option == "--uncertainty"
        for text in texts:
            name, _, source = text.rpartition("=")
            if name and all(text not in (column.name, column.written) for column in columns):
                yield Weighting(find_column(columns, source, option), is_sigma, find_column(columns, name, option))
                continue
            found = find_columns(columns, text, option)
            yield from (Weighting(column, is_sigma, is_for_all=len(found) == 1 and not is_sigma) for column in found)


def _free_columns(parsed: ParsedTable, result: Interpretation) -> tuple[list[Column], list[Column]]:
    """Return the columns that have no role yet, and those of them that hold numbers."""
    taken = set(result.used_columns)
    free = [column for column in parsed.table.columns if column not in taken]

    def starts_late(column: Column) -> bool:
        return column.kind == "empty" and not result.signals and len(parsed.finite_if_numeric(column)) > 0

    return free, [column for column in free if column.kind == "number" or starts_late(column)]


def _header_axis(
    parsed: ParsedTable, result: Interpretation, numeric: list[Column], selection: Selection, as_matrix: bool
) -> HeaderAxis | None:
    """Return the axis along the rows, if the rows are the series."""
    if selection.across:
        columns = list(result.signals) or [column for column in numeric if not column.is_label]
        if len(columns) < 2:
            raise DataError("--across needs at least two columns of numbers; drop it")
        return find_header_axis(columns) or HeaderAxis(columns, np.arange(len(columns), dtype=float))
    if selection.across is False or as_matrix or selection.implies_columns:
        return None
    header = find_header_axis(numeric)
    if header is None:
        return None
    has_axis_column = has_time_column = False
    if result.axis:
        column = result.axis.columns[0]
        is_header_point = re.fullmatch(r"X?[-\d.,]+", column.written)  # Then it only happens to be in order.
        has_axis_column = not (is_row_number(parsed, column) or is_header_point)
        has_time_column = result.axis.is_evident
    return header if rows_are_series(OrientationFacts(parsed, header, has_axis_column, has_time_column)) else None


def _without_axis(parsed: ParsedTable, result: Interpretation, selection: Selection) -> Interpretation:
    """--rate replaces a column that merely counts the rows, and is refused beside any other axis."""
    axis = result.axis
    if axis is None:
        return result
    if selection.axis is None and not axis.is_dated and counts_rows(parsed.finite_if_numeric(axis.columns[0])):
        return replace(result, axis=None)
    raise ParameterError(f"--rate does not apply: column {axis.name!r} is the axis; drop --rate, or give -x none")


def _with_row_order(parsed: ParsedTable, result: Interpretation, may_drop_axis: bool) -> Interpretation:
    if result.axis is None:
        return result
    x = result.axis.read(parsed).x
    if is_monotonic(x):
        return result
    order = decide_row_order(_order_facts(parsed, result, x, result.axis.is_dated))
    if order.kind == NO_AXIS:
        return replace(result, axis=None) if may_drop_axis else result
    return replace(result, row_order=order, groups=result.groups or order.groups)


def _order_facts(parsed: ParsedTable, result: Interpretation, x: Array, is_dated: bool) -> OrderFacts:
    """The same signals are tested whatever -c names, so that the report's command for one column repeats the result."""
    free, numeric = _free_columns(parsed, result)
    candidates = sorted([*result.signals, *numeric], key=lambda column: column.index)[:_TESTED_COLUMNS]
    signals, skipped = classify_columns(parsed, candidates, x)
    label_columns = [
        column for column in free if column.kind == "text" or column in skipped or _has_few_values(parsed, column)
    ]
    tested = [column for column in signals if column not in label_columns] or signals or numeric
    tested_values = [parsed.if_numeric(column) for column in tested[:_TESTED_SIGNALS]]
    y = np.array([values for values in tested_values if values is not None]).reshape(-1, len(x))

    series = parsed.block_numbers(x)
    labels = []
    if result.groups:
        series = combine_codes(*map(parsed.codes, result.groups), series)
    else:
        labels = [Label(column, _label_codes(parsed, column)) for column in label_columns]
    rows = np.flatnonzero(np.isfinite(x))
    rows = rows[np.argsort(series[rows], kind="stable")]
    return OrderFacts(
        x=x[rows],
        y=np.where(np.isfinite(y), y, np.nan)[:, rows],
        series=series[rows],
        labels=[Label(label.column, label.codes[rows]) for label in labels if np.ptp(label.codes)],
        is_dated=is_dated,
        has_subseconds=SUBSECOND in skipped.values(),
    )


def _has_few_values(parsed: ParsedTable, column: Column) -> bool:
    """Test whether numbers could be settings or names: each occurs several times, and none is rare."""
    if column.kind != "number":
        return False
    counts = np.unique(parsed.finite_if_numeric(column), return_counts=True)[1]
    return len(counts) > 1 and counts.min() >= max(_MIN_ROWS_PER_LABEL, counts.max() / _MAX_LABEL_IMBALANCE)


def _label_codes(parsed: ParsedTable, column: Column) -> Array:
    values = parsed.if_numeric(column) if column.kind == "number" else None
    if values is not None and np.isfinite(values).all():
        return values
    return parsed.codes(column)


def _find_signals(parsed: ParsedTable, result: Interpretation, as_matrix: bool) -> tuple[list[Column], Skipped]:
    free, numeric = _free_columns(parsed, result)
    axis = result.axis
    signals = numeric
    skipped: Skipped = {}
    if not as_matrix:
        signals, skipped = classify_columns(parsed, numeric, axis.read(parsed).x if axis else None)
    if not signals or (len(signals) == 1 and not axis and is_increasing(parsed.finite_if_numeric(signals[0]))):
        _refuse_complex_numbers(parsed, [column for column in free if column.kind == "text"])
    if not signals:  # With nothing else there, what looks like a counter or a code must be what the user means.
        signals = [
            column
            for column in numeric
            if not (column.is_label or column.is_stored_index or is_row_number(parsed, column))
        ]
    if not numeric:
        remedy = "give -x none" if axis and not axis.is_dated else "give a table that has one"
        raise DataError(f"no column of numbers is left to smooth; {remedy}")
    return signals or numeric, skipped


def _refuse_complex_numbers(parsed: ParsedTable, text_columns: list[Column]) -> None:
    """If there is only an axis to smooth, a column of complex numbers is surely what the user meant."""
    for column in text_columns:
        cells = parsed.first_cells(column)
        if cells and all(map(_COMPLEX_NUMBER.fullmatch, cells)):
            raise DataError(
                f"column {column.name!r} holds complex numbers, such as {cells[0]!r}; "
                "put their real and imaginary parts in two columns"
            )
