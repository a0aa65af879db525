"""The rules for an axis that repeats or turns back.

Each way to arrange the rows is a hypothesis, and is scored by how well the signals are predicted by their neighbours.
The default is to sort the rows and average those at one time. Another arrangement must be clearly better.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, is_increasing, upper_median
from fsmooth.engine.axis import count_reversals
from fsmooth.engine.pseudo_residuals import log_advantage, pseudo_residuals, sorted_pseudo_residuals
from fsmooth.formats.table import Column
from fsmooth.interpret import names
from fsmooth.interpret.grouping import CLEAR_ADVANTAGE, Label, find_grouping, is_unique_key
from fsmooth.interpret.rules import Rule, first_match, otherwise
from fsmooth.interpret.sequences import are_regular, is_counter
from fsmooth.units import DAY, HOUR

# The arrangements, as the report names them.
SORTED = "sorted"
GROUPED = "grouped"
IN_PARTS = "in parts"
IN_FILE_ORDER = "in file order"
CLOCK_CHANGE = "clock change"
NO_AXIS = "no axis"

JUMP_STEPS = 3
"""A change of more than so many usual steps is a jump."""
_MIN_ROWS = 8
_MIN_LOGGED_REPEATS = 0.2
_LATEST_CLOCK_CHANGE = 4 * HOUR
_MIN_DAYS_BETWEEN_CHANGES = 300


class RowOrder(NamedTuple):
    kind: str = SORTED
    reason: str = ""
    groups: tuple[Column, ...] = ()


@dataclass(frozen=True, eq=False)
class OrderFacts:
    """The rows that have a time, with those of each known series together, in the file's order."""

    x: Array
    y: Array
    """A few signals, one in each row."""
    series: Array
    """A code for each row's series, from the user's groups and the table's blocks."""
    labels: list[Label]
    """The columns that might tell series apart."""
    is_dated: bool
    has_subseconds: bool
    """Whether another column times the rows more finely than the axis does."""

    @cached_property
    def steps(self) -> Array:
        """The steps of the axis, with NaN between two series."""
        return np.where(np.diff(self.series) == 0, np.diff(self.x), np.nan)

    @cached_property
    def moves(self) -> Array:
        """The sizes of the steps that are not zero."""
        return np.abs(self.steps[np.abs(self.steps) > 0])

    @cached_property
    def goes_both_ways(self) -> bool:
        return bool((self.steps < 0).any() and (self.steps > 0).any())

    @cached_property
    def sorted_residuals(self) -> Array:
        return sorted_pseudo_residuals(self.y, self.x, self.series)

    @cached_property
    def file_residuals(self) -> Array:
        return pseudo_residuals(self.y, np.arange(len(self.x)), self.series)

    @cached_property
    def file_advantage(self) -> float:
        """How much better the file's order predicts the rows whose neighbours sorting would change."""
        rank = np.empty(len(self.x), int)
        rank[np.lexsort((self.x, self.series))] = np.arange(len(self.x))
        is_broken_link = np.pad((np.abs(np.diff(rank)) != 1) | (self.steps == 0), 1)
        affected = is_broken_link[1:] | is_broken_link[:-1]
        if affected.sum() < _MIN_ROWS:
            return 0.0
        return log_advantage(self.file_residuals, self.sorted_residuals, affected)

    @cached_property
    def turns_in_file_order(self) -> bool:
        return self.goes_both_ways and self.file_advantage > CLEAR_ADVANTAGE


def _is_monotonic(facts: OrderFacts) -> bool:
    return len(facts.x) < 4 or not (facts.steps <= 0).any() or not (facts.steps >= 0).any()


def _has_clock_change(facts: OrderFacts) -> bool:
    """Test for rare steps, in the small hours, that are an hour short. All other steps must rise."""
    steps = facts.steps
    if not facts.is_dated or not 0 < (usual := upper_median(steps[steps > 0])) <= HOUR:
        return False
    is_change = (np.abs(steps + HOUR - usual) <= usual / 2) & (facts.x[1:] % DAY <= _LATEST_CLOCK_CHANGE)
    max_changes = 1 + np.ptp(facts.x) / (_MIN_DAYS_BETWEEN_CHANGES * DAY) + np.count_nonzero(np.isnan(steps))
    return 0 < is_change.sum() <= max_changes and not (steps[~is_change] <= 0).any()


def _find_groups(facts: OrderFacts) -> tuple[Column, ...]:
    return find_grouping(facts.x, facts.y, facts.series, facts.labels, facts.sorted_residuals, facts.file_residuals)


def _is_coarse(facts: OrderFacts) -> bool:
    """Test whether rows that share a time are consecutive samples, and not replicates."""
    if facts.goes_both_ways:
        return False
    if facts.has_subseconds or facts.file_advantage > CLEAR_ADVANTAGE:
        return True
    # A logger takes no replicates, and neither does a file that counts its samples. There, a tie is enough.
    is_logged = facts.is_dated and np.mean(facts.steps == 0) > _MIN_LOGGED_REPEATS and len(facts.x) > 2 * _MIN_ROWS
    return facts.file_advantage >= 0 and (is_logged or any(_counts_samples(facts, label) for label in facts.labels))


def _counts_samples(facts: OrderFacts, label: Label) -> bool:
    if label.column.kind != "number" or names.REPLICATE.match(label.column.name):
        return False
    restarts = is_counter(label.codes) and not is_increasing(label.codes)
    return restarts and is_unique_key(facts.x, facts.series, label.codes)


def _is_erratic(facts: OrderFacts) -> bool:
    if not facts.turns_in_file_order:
        return False
    is_cyclic = are_regular(facts.moves) and 2 * len(facts.moves) > len(facts.x)
    return not is_cyclic and _MIN_ROWS * count_reversals(facts.steps) > 2 * len(facts.moves)


def _wraps_around(facts: OrderFacts) -> bool:
    """The axis jumps back while the signals stay continuous, or it turns too often for each sweep to be a series."""
    if not facts.turns_in_file_order:
        return False
    steps = np.nan_to_num(facts.steps)
    starts = sweep_starts(steps)
    restarts = np.flatnonzero(starts[1:] & (np.abs(steps) > JUMP_STEPS * upper_median(facts.moves)))
    if not len(restarts):
        return bool(_MIN_ROWS * starts.sum() > len(facts.x))
    changes = np.abs(np.diff(facts.y))
    signal_jumps = changes[:, restarts] > JUMP_STEPS * np.nanmean(changes, axis=1, keepdims=True)
    return not (signal_jumps.mean(axis=1) >= 0.5).any()


ORDER_RULES: tuple[Rule[OrderFacts], ...] = (
    Rule("monotonic", _is_monotonic, SORTED),
    Rule(
        "clock change",
        _has_clock_change,
        CLOCK_CHANGE,
        "the clocks go back an hour, and the rows are kept in file order",
    ),
    Rule("groups", _find_groups, GROUPED, "it separates the rows into series that share the axis"),
    Rule("constant", lambda facts: not np.ptp(facts.x) and _is_coarse(facts), NO_AXIS),
    Rule("coarse", _is_coarse, IN_FILE_ORDER, "it is coarser than the rows, which are spread evenly over it"),
    Rule("erratic", _is_erratic, NO_AXIS),
    Rule(
        "wraps", _wraps_around, IN_FILE_ORDER, "it wraps around while the signals go on, so the rows keep their order"
    ),
    Rule(
        "sweeps",
        lambda facts: facts.turns_in_file_order,
        IN_PARTS,
        "it starts again or turns back, so each stretch is a series",
    ),
    Rule("unsorted", otherwise, SORTED),
)


def decide_row_order(facts: OrderFacts) -> RowOrder:
    rule, found = first_match(ORDER_RULES, facts)
    return RowOrder(rule.role, rule.reason, found if rule.role == GROUPED else ())


def sweep_starts(steps: Array) -> Array:
    """Given the steps of an axis, return a mask of the rows at which it starts again or turns."""
    moving = np.flatnonzero(steps)
    signs = np.sign(steps[moving])
    is_jump = np.abs(steps[moving]) > JUMP_STEPS * upper_median(np.abs(steps[moving]))
    turns = np.flatnonzero(signs[1:] != signs[:-1]) + 1
    # After a jump back, the next step only resumes the old direction.
    has_main_direction = np.mean(signs > 0) != 0.5
    resumes = np.isin(turns - 1, turns) & (is_jump[turns - 1] | has_main_direction)
    starts = np.zeros(len(steps) + 1, bool)
    starts[moving[turns[~resumes]] + 1] = True
    return starts
