"""The outcome of the interpret stage."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fsmooth.engine.angles import Wrap
from fsmooth.formats.table import Column
from fsmooth.interpret.axis import Axis
from fsmooth.interpret.orientation import HeaderAxis
from fsmooth.interpret.row_order import RowOrder
from fsmooth.units import TimeUnit


class ColumnRole(NamedTuple):
    column: Column
    role: str
    reason: str
    row_order: str | None = None
    """The arrangement of the rows, on the columns that decided it."""

    def for_report(self) -> dict[str, Any]:
        entry = {"name": self.column.name, "number": self.column.index + 1, "role": self.role, "reason": self.reason}
        if self.row_order:
            entry["reading"] = self.row_order
        return entry


class Weighting(NamedTuple):
    """A column that `--weights` or `--uncertainty` names."""

    column: Column
    is_sigma: bool
    """Whether it holds standard deviations, and not inverse variances."""
    signal: Column | None = None
    """The one signal that it was given to, if any."""
    is_for_all: bool = False
    """Whether it weighs all other signals, and not only those that it describes."""


@dataclass(frozen=True)
class Interpretation:
    axis: Axis | None = None
    signals: tuple[Column, ...] = ()
    groups: tuple[Column, ...] = ()
    weightings: tuple[Weighting, ...] = ()
    reference: Column | None = None
    offsets: Column | None = None
    unit: TimeUnit | None = None
    """The unit of an axis of numbers, or of the row number if there is no axis."""
    row_order: RowOrder = field(default_factory=RowOrder)
    header_axis: HeaderAxis | None = None
    """If this is set, each row is a series, and `signals` are its points."""
    wraps: tuple[Wrap | None, ...] = ()
    """For each signal, its range if it is an angle. Rows that are series share one."""
    roles: tuple[ColumnRole, ...] = ()
    """One for every column of the table."""
    warnings: tuple[str, ...] = ()

    @property
    def used_columns(self) -> list[Column]:
        axis = self.axis.columns if self.axis else ()
        return [*axis, *self.signals, *self.groups, *self.weight_columns, *filter(None, [self.reference, self.offsets])]

    @property
    def weight_columns(self) -> list[Column]:
        return list(dict.fromkeys(weighting.column for weighting in self.weightings))
