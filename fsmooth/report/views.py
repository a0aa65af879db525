"""One series as a plot shows it, and the choice of the few series that a static plot has room for."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, time_order

_MAIN_NAME = re.compile(r"(?i)(\b|_)(close|price|value|signal|intensity|absorbance|temp(erature)?|mean|avg)(\b|_)")
_MIN_KNOWN_FRACTION = 0.5
_MIN_MOVING_FRACTION = 0.1  # Tuned: a series that changes in fewer of its steps is a state or a setting.


class AxisView(NamedTuple):
    label: str
    is_dated: bool = False
    """Whether its values are seconds since 1970."""
    is_logarithmic: bool = False
    unit: str | None = None
    """The symbol of its unit, if that is a known one of time."""


class Alternative(NamedTuple):
    """Another fit of the same series. Without `values`, only its command is offered."""

    label: str
    command: str
    values: Array | None = None
    effect: str = ""
    """What the command writes, and where."""


class SeriesView(NamedTuple):
    """Every array but those of the grid has one entry for each row."""

    title: str
    axis: AxisView
    x: Array
    input: Array
    result: Array
    residual: Array
    reference: Array | None = None
    lower: Array | None = None
    upper: Array | None = None
    """The confidence band: of the derivative if there is one, and else of the result."""
    derivative: Array | None = None
    masked: Array | None = None
    """The values that were masked, and NaN elsewhere."""
    repaired: Array | None = None
    """The values that were replaced as faults, and NaN elsewhere."""
    grid: tuple[Array, Array] | None = None
    """The axis and the values that were written on a new grid."""
    alternatives: Sequence[Alternative] = ()
    command: str = ""
    family: int = 0
    """Series that are alike have the same number: related columns, or the groups of one column."""
    tones: Sequence[tuple[float, str]] = ()
    """The frequency of each, in cycles per unit of `x`, and its name if it has one."""
    phase: Array | None = None

    def folded(self) -> "SeriesView":
        """Put the phase in the place of the axis, if there is one."""
        if self.phase is None or not np.isfinite(self.phase).any():
            return self
        return self._replace(x=self.phase, axis=AxisView("phase"), grid=None).in_axis_order()

    def arrays(self) -> dict[str, Array]:
        return {name: values for name, values in self._asdict().items() if isinstance(values, np.ndarray)}

    def at_rows(self, rows: Array) -> "SeriesView":
        alternatives = [
            each if each.values is None else each._replace(values=each.values[rows]) for each in self.alternatives
        ]
        selected = {name: values[rows].astype(float, copy=False) for name, values in self.arrays().items()}
        return self._replace(alternatives=alternatives, **selected)  # type: ignore[arg-type]

    def in_axis_order(self) -> "SeriesView":
        """Rows that have no place on the axis are dropped."""
        return self.at_rows(time_order(self.x))


def main_series(views: Sequence[SeriesView], count: int) -> list[SeriesView]:
    """Choose the series that a user would look at first, and return them in their own order.

    Measurements come before states and sparse columns. Then comes a name such as `close` or `value`, then one series
    of each family, and then the order of the file. The last place goes to the series that changed most.
    """
    if len(views) <= count:
        return list(views)
    first_of_family: dict[int, int] = {}
    for index, view in enumerate(views):
        first_of_family.setdefault(view.family, index)

    def rank(index: int) -> tuple[bool, bool, bool]:
        view = views[index]
        return not _is_measurement(view.input), not _MAIN_NAME.search(view.title), first_of_family[view.family] != index

    ranked = sorted(range(len(views)), key=rank)
    most_changed = max(ranked[count - 1 :], key=lambda index: _removed_share(views[index]))
    chosen = ranked[:1] if count == 1 else [*ranked[: count - 1], most_changed]
    return [views[index] for index in sorted(chosen)]


def _is_measurement(y: Array) -> bool:
    known = y[np.isfinite(y)]
    is_moving = np.count_nonzero(np.diff(known)) > _MIN_MOVING_FRACTION * len(known)
    return bool(is_moving) and len(known) >= _MIN_KNOWN_FRACTION * len(y)


def _removed_share(view: SeriesView) -> float:
    known = np.isfinite(view.residual)
    if not known.any():
        return 0.0
    return float(np.mean(view.residual[known] ** 2) / (view.input[known].var() or 1))
