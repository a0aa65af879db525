"""Which columns of a table are the axis, the signals, the groups and the weights, and why the others are left."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fsmooth.arrays import Array, is_rising
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.table import Column
from fsmooth.pipeline.job import Selection
from fsmooth.pipeline.reading.across import Across, find_across, given_across
from fsmooth.pipeline.reading.axes import Axis, default_axis, given_axis, mark_dates
from fsmooth.pipeline.reading.columns import Numbers, find_column
from fsmooth.pipeline.reading.leaving import PART_OF_A_SECOND, Left, counts_rows, is_row_counter, why_left
from fsmooth.pipeline.reading.order import Reading, codes_of, settle

_COMPLEX = re.compile(r"\(?[-+]?([\d.]+(e[-+]?\d+)?\s*[-+]\s*)?[\d.]+(e[-+]?\d+)?[ij]\)?", re.IGNORECASE)
_WITNESSES = 6  # The signals on which a reading is tested.
_OTHERS = {
    "text": Left("text", "it holds words"),
    "empty": Left("empty", "it has no values"),
    "date": Left("clock", "it holds dates, and is not the axis"),
    "clock": Left("clock", "it holds times, and is not the axis"),
    "number": Left("unchosen", "-c does not name it"),
}


@dataclass(frozen=True)
class Roles:
    """With `across`, each row is a series over the `signals`. `left` says why a column of numbers is no signal."""

    axis: Axis | None
    signals: list[Column]
    groups: list[Column]
    weights: Column | None
    reference: Column | None
    reading: Reading = field(default_factory=Reading)
    across: Across | None = None
    left: dict[int, Left] = field(default_factory=dict)

    def describe(self, columns: list[Column], selection: Selection) -> list[dict[str, Any]]:
        """Each column's role and its reason."""
        roles = {column.index: self.left.get(column.index, _OTHERS[column.kind]) for column in columns}
        chosen = "named by -c" if selection.column else "it holds measurements"
        parts: list[tuple[Any, str, str]] = [
            (self.signals, "signal", "a point of each row's series" if self.across else chosen),
            (self.groups, "group", self.reading.reason if self.reading.groups else "named by -g"),
            (filter(None, [self.weights]), "weights", "named by --weights"),
            (filter(None, [self.reference]), "reference", "named by --reference-column"),
        ]
        if self.axis:
            parts.append(
                (
                    self.axis.columns,
                    "axis",
                    self.axis.reason if self.reading.groups else self.reading.reason or self.axis.reason,
                )
            )
        roles |= {column.index: Left(role, reason) for some, role, reason in parts for column in some}
        decisive = self.reading.groups or (self.axis.columns if self.axis and self.reading.reason else ())
        return [
            {"name": c.name, "number": c.index + 1, **roles[c.index]._asdict()}
            | ({"reading": self.reading.kind} if c in decisive else {})
            for c in columns
        ]


def assign(numbers: Numbers, selection: Selection, every_column: bool = False) -> Roles:
    """With `every_column`, the table is a matrix: no column is left, and no reading is tried."""
    if date_format := numbers.table.dates.given:
        mark_dates(numbers.table, date_format)
    roles = _given(numbers, selection)
    free, numeric = _free(numbers, roles)
    if selection.across:
        return _as_rows(
            roles, given_across(roles.signals or [column for column in numeric if not column.label]), numeric
        )
    if selection.axis is None:
        roles = replace(roles, axis=default_axis(numbers, free, numeric, bool(roles.signals), bool(roles.groups)))
    if selection.across is None and not every_column and not selection.names_parts:
        placed = bool(roles.axis) and not (roles.axis and is_row_counter(numbers, roles.axis.columns[0]))
        timed = bool(roles.axis and roles.axis.named)
        if across := find_across(numbers, numeric, placed and not _is_in_header(roles.axis), timed):
            return _as_rows(roles, across, numeric)
    roles = _under_rate(numbers, roles, selection)
    if not every_column and selection.group != ("none",):
        roles = _with_reading(numbers, roles, selection.axis is None)
    return roles if roles.signals else _with_signals(numbers, roles, every_column)


def _free(numbers: Numbers, roles: Roles) -> tuple[list[Column], list[Column]]:
    """The columns that have no part yet, and those of them that hold numbers."""
    taken = [*roles.signals, *roles.groups, roles.weights, roles.reference, *(roles.axis.columns if roles.axis else ())]
    free = [column for column in numbers.table.columns if column not in taken]
    late = [c for c in free if c.kind == "empty" and not roles.signals and len(numbers.tentative(c))]
    return free, [column for column in free if column.kind == "number" or column in late]


def _given(numbers: Numbers, selection: Selection) -> Roles:
    columns = numbers.table.columns

    def named(text: str | None, option: str) -> Column | None:
        return None if text is None else find_column(columns, text, option)

    signals = list({c.index: c for c in (find_column(columns, text, "-c") for text in selection.column)}.values())
    ungrouped = selection.group == ("none",) and not any(column.name == "none" for column in columns)
    groups = [] if ungrouped else [find_column(columns, text, "-g") for text in selection.group]
    weights = named(selection.weights, "--weights")
    reference = None if selection.reference else named(selection.reference_column, "--reference-column")
    taken = [*signals, *groups, *filter(None, [weights])]
    axis = None if selection.axis in (None, "none") else given_axis(numbers, selection.axis or "", taken)
    taken += axis.columns if axis else ()
    if twice := next((column for column in taken if taken.count(column) > 1), None):
        raise ParameterError(
            f"column {twice.name!r} is given two parts; name it for only one of -c, -x, -g and --weights"
        )
    return Roles(axis, signals, groups, weights, reference)


def _is_in_header(axis: Axis | None) -> bool:
    """Whether a column only happens to be in order, since its own name is a point of the header's axis."""
    return axis is not None and bool(re.fullmatch(r"X?[-\d.,]+", axis.columns[0].written))


def _as_rows(roles: Roles, across: Across, numeric: list[Column]) -> Roles:
    if len(across.columns) < 2:
        raise DataError("--across needs at least two columns of numbers; drop it")
    label = Left("label", "it is no point of the header's axis")
    left = {} if roles.signals else {column.index: label for column in numeric}
    return replace(roles, axis=None, signals=across.columns, across=across, left=left)


def _under_rate(numbers: Numbers, roles: Roles, selection: Selection) -> Roles:
    """With a rate there is no axis, but for a column that merely counts the rows."""
    if not (selection.rate and (axis := roles.axis)):
        return roles
    if selection.axis is None and not axis.dated and counts_rows(numbers.tentative(axis.columns[0])):
        return replace(roles, axis=None)
    raise ParameterError(f"--rate does not apply: column {axis.name!r} is the axis; drop --rate, or give -x none")


def _sift(numbers: Numbers, columns: list[Column], axis: Axis | None) -> tuple[list[Column], dict[int, Left]]:
    """The measurements among these columns, and why the others are not."""
    x = axis.values(numbers) if axis else None
    signals: list[Column] = []
    left = {}
    for column in columns:
        if why := why_left(numbers, column, x, signals[-1] if signals else None):
            left[column.index] = why
        else:
            signals.append(column)
    return signals, left


def _with_reading(numbers: Numbers, roles: Roles, may_drop: bool) -> Roles:
    """Test an axis that is not simply in order. The same columns bear witness whatever -c says, so that it repeats."""
    if not roles.axis or is_rising(x := roles.axis.values(numbers)) or is_rising(-x):
        return roles
    free, numeric = _free(numbers, roles)
    signals, left = _sift(numbers, sorted([*roles.signals, *numeric], key=lambda column: column.index)[:48], roles.axis)
    labels = [c for c in free if c.kind == "text" or c.index in left or _is_few(numbers, c)]
    witnesses = [numbers.or_none(column) for column in [c for c in signals if c not in labels] or signals or numeric]
    y = np.array([own for own in witnesses[:_WITNESSES] if own is not None]).reshape(-1, len(x))
    candidates = [] if roles.groups else [(column, _codes(numbers, column)) for column in labels]
    known = [codes_of(numbers.table, column) for column in roles.groups] + [numbers.blocks(x)]
    series = np.unique(np.array(known), axis=1, return_inverse=True)[1].ravel() if roles.groups else known[0]
    reading = settle(
        x,
        np.where(np.isfinite(y), y, np.nan),
        series,
        [pair for pair in candidates if np.ptp(pair[1])],
        roles.axis.dated,
        finer=PART_OF_A_SECOND in left.values(),
    )
    if reading.kind == "no axis":
        return replace(roles, axis=None) if may_drop else roles
    return replace(roles, reading=reading, groups=roles.groups or list(reading.groups))


def _is_few(numbers: Numbers, column: Column) -> bool:
    """Whether a column of numbers has so few values, each so often, that they could be settings or names."""
    values = numbers.tentative(column) if column.kind == "number" else np.zeros(0)
    counts = np.unique(values, return_counts=True)[1]
    return len(counts) > 1 and counts.min() >= max(4, counts.max() / 2)


def _codes(numbers: Numbers, column: Column) -> Array:
    values = numbers.or_none(column) if column.kind == "number" else None
    return codes_of(numbers.table, column) if values is None or not np.isfinite(values).all() else values


def _with_signals(numbers: Numbers, roles: Roles, every_column: bool) -> Roles:
    free, numeric = _free(numbers, roles)
    signals, left = (numeric, {}) if every_column else _sift(numbers, numeric, roles.axis)
    if not signals or (len(signals) == 1 and not roles.axis and is_rising(numbers.tentative(signals[0]))):
        _refuse_unread(numbers, [column for column in free if column.kind == "text"])
    # Where nothing else is there, what looks like a counter or a code must be what the user means.
    signals = (
        signals or [c for c in numeric if not (c.label or c.stored_index or is_row_counter(numbers, c))] or numeric
    )
    if not signals:
        remedy = "give -x none" if roles.axis and not roles.axis.dated else "give a table that has one"
        raise DataError(f"no column of numbers is left to smooth; {remedy}")
    return replace(roles, signals=signals, left=left)


def _refuse_unread(numbers: Numbers, worded: list[Column]) -> None:
    """With only an axis to smooth, a column that is nearly numbers is surely what was meant."""
    for column in worded:
        cells = numbers.first_cells(column)
        if cells and all(map(_COMPLEX.fullmatch, cells)):
            raise DataError(
                f"column {column.name!r} holds complex numbers, such as {cells[0]!r}; "
                "put their real and imaginary parts in two columns"
            )
