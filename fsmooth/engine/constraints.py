"""Constraints that hold in every row of a table: signs, an order between columns, and columns that never turn back.

Smoothing can break them. They are restored by alternating projections. Two columns that cross are moved to meet, and a
column that turns back gets its isotonic regression (Ayer et al., 1955). A last pass of running maxima makes all exact.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, finite_range

Kind = Literal["not negative", "not positive", "never decreasing", "never increasing", "at most", "at least"]

_MAX_COLUMN_DISTANCE = 256  # Tuned: only columns this close are compared, which keeps the time linear.
_PROBE_ROWS = 16  # Tuned: so many rows rule out most pairs at once.
_MIN_ROWS = 8  # Tuned: fewer rows show no constraint.
_PROJECTIONS = 8
_FLOOR_FRACTION = 0.5  # Tuned: a positive column stays above this fraction of its lowest value.
_FLOAT_ERROR = 1e-12  # Derived: a smaller relative change is rounding, and is not reported.


class Constraint(NamedTuple):
    column: int
    kind: Kind
    other: int | None = None
    """The column that it is at most, or at least."""


class Constraints(NamedTuple):
    """What holds in all rows of a matrix that has one row for each of the table's columns."""

    floors: Array
    ceilings: Array
    directions: Array
    """1 for a column that never decreases, -1 for one that never increases, and else 0."""
    above: list[Array]
    """For each column, the columns that are never below it."""

    @classmethod
    def of(cls, columns: Array) -> "Constraints":
        """The entries of each column must be in the order of time. Missing ones are NaN."""
        lows, highs = np.array([finite_range(column) for column in columns]).T
        fractions = np.where(np.isfinite(columns).sum(axis=1) >= _MIN_ROWS, _FLOOR_FRACTION, 0.0)
        floors = np.where(lows >= 0, fractions * np.nan_to_num(lows), -np.inf)
        ceilings = np.where(highs <= 0, fractions * np.nan_to_num(highs), np.inf)
        directions = np.array([direction_of(column) for column in columns])
        return cls(floors, ceilings, directions, list(_columns_above(columns)))

    def within(self, lows: Array, highs: Array) -> "Constraints":
        """Return the constraints with these limits on each column.

        The limits take precedence. So an order is dropped where the limits themselves could break it.
        """
        above = [
            others[(lows[others] >= low) & (highs[others] >= high)]
            for others, low, high in zip(self.above, lows, highs)
        ]
        return self._replace(
            floors=self.floors.clip(lows, highs), ceilings=self.ceilings.clip(lows, highs), above=above
        )

    def enforce(self, smooth: Array, freedom: Array) -> tuple[Array, dict[Constraint, Array]]:
        """Return columns that obey the constraints, and for each one that was broken, a mask of where.

        Of two columns that cross, each moves in proportion to its `freedom`.
        """
        repair = _Repair(self, smooth)
        for _ in range(_PROJECTIONS):
            if not repair.project(freedom):
                return repair.columns, repair.broken
        repair.make_exact()
        return repair.columns, repair.broken


def direction_of(column: Array) -> int:
    """Return 1 if the known values never decrease, -1 if they never increase, and else 0."""
    steps = np.diff(column[np.isfinite(column)])
    if len(steps) < _MIN_ROWS - 1 or not steps.any():
        return 0
    if steps.min() >= 0:
        return 1
    return -1 if steps.max() <= 0 else 0


def _columns_above(columns: Array) -> Iterator[Array]:
    """For each column, yield the others that are never below it, in at least half of the rows that it has."""
    probes = columns[:, :: columns.shape[1] // _PROBE_ROWS + 1]
    for index, column in enumerate(columns):
        near = np.arange(max(index - _MAX_COLUMN_DISTANCE, 0), min(index + _MAX_COLUMN_DISTANCE + 1, len(columns)))
        near = near[(near != index) & ~(probes[near] < probes[index]).any(axis=1)]
        others = columns[near]
        min_rows = max(np.isfinite(column).sum() / 2, _MIN_ROWS)
        yield near[~(others < column).any(axis=1) & ((others >= column).sum(axis=1) >= min_rows)]


class _Repair:
    """Changes a copy of the smoothed columns, and records each constraint that made it do so."""

    def __init__(self, constraints: Constraints, smooth: Array) -> None:
        self._constraints = constraints
        self._has_changed = False
        self.columns = smooth.astype(float)
        self.broken: dict[Constraint, Array] = defaultdict(lambda: np.zeros(smooth.shape[1], bool))

    def project(self, freedom: Array) -> bool:
        """Project onto each constraint in turn. Return whether any was broken."""
        self._has_changed = False
        for index in range(len(self.columns)):
            self._clip(index)
            self._make_isotonic(index)
        for lower, upper in self._crossing_pairs():
            share = (freedom[lower] + TINY) / (freedom[lower] + freedom[upper] + 2 * TINY)
            self._meet(lower, upper, share)
        return self._has_changed

    def make_exact(self) -> None:
        """Raise values until all constraints but the ceilings hold. Then lower values until all hold."""
        for upwards in (True, False):
            for index in range(len(self.columns)):
                self._clip(index)
            self._has_changed = True
            while self._has_changed:
                self._has_changed = False
                for index in range(len(self.columns)):
                    self._take_running_extreme(index, upwards)
                for lower, upper in self._crossing_pairs():
                    self._meet(lower, upper, share=0.0 if upwards else 1.0)

    def _clip(self, index: int) -> None:
        column = self.columns[index]
        floor = self._constraints.floors[index]
        ceiling = self._constraints.ceilings[index]
        self._set(Constraint(index, "not negative"), column < floor, floor)
        self._set(Constraint(index, "not positive"), column > ceiling, ceiling)

    def _make_isotonic(self, index: int) -> None:
        direction = self._constraints.directions[index]
        column = self.columns[index]
        known = np.isfinite(column)
        if direction and (direction * np.diff(column[known]) < 0).any():
            from scipy.optimize import isotonic_regression

            self._set_monotonic(index, known, isotonic_regression(column[known], increasing=direction > 0).x)

    def _take_running_extreme(self, index: int, upwards: bool) -> None:
        direction = self._constraints.directions[index]
        if not direction:
            return
        known = np.isfinite(self.columns[index])
        ascending = self.columns[index][known][::direction]
        if upwards:
            ascending = np.maximum.accumulate(ascending)
        else:
            ascending = np.minimum.accumulate(ascending[::-1])[::-1]
        self._set_monotonic(index, known, ascending[::direction])

    def _set_monotonic(self, index: int, known: Array, values: Array) -> None:
        kind: Kind = "never decreasing" if self._constraints.directions[index] > 0 else "never increasing"
        differs = known.copy()
        differs[known] = values != self.columns[index][known]
        self._set(Constraint(index, kind), differs, values[differs[known]])

    def _crossing_pairs(self) -> Iterator[tuple[int, int]]:
        for lower, above in enumerate(self._constraints.above):
            crosses = (self.columns[above] < self.columns[lower]).any(axis=1)
            yield from ((lower, upper) for upper in above[crosses].tolist())

    def _meet(self, lower: int, upper: int, share: float) -> None:
        """Where two columns cross, move the lower one by `share` of the overlap, and the upper one by the rest."""
        rows = self.columns[lower] > self.columns[upper]
        high = self.columns[lower, rows]
        low = self.columns[upper, rows]
        meeting = (share * low + (1 - share) * high).clip(low, high)
        self._set(Constraint(lower, "at most", upper), rows, meeting)
        self._set(Constraint(upper, "at least", lower), rows, meeting)

    def _set(self, constraint: Constraint, rows: Array, values: Array | float) -> None:
        if not rows.any():
            return
        column = self.columns[constraint.column]
        self.broken[constraint][rows] |= np.abs(column[rows] - values) > _FLOAT_ERROR * np.abs(column[rows])
        column[rows] = values
        self._has_changed = True
