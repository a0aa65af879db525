"""In blocks, the columns' roles are settled on the start of a table. Notice when later rows contradict them."""

from collections.abc import Iterator

from fsmooth.interpret.column_roles import classify_columns
from fsmooth.interpret.explanation import AnglesOf, wrap_of_column
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.result import Interpretation

_WATCHED_ROLES = ("constant", "flag", "code", "empty")
_MIN_ROWS = 64  # Tuned: a shorter chunk shows too little to overturn a role.


class RoleWatch:
    """Each contradiction is reported once."""

    def __init__(self, interpretation: Interpretation, has_chosen_columns: bool, angles: AnglesOf) -> None:
        watched = [] if has_chosen_columns else interpretation.roles
        self._left = {entry.column: entry.role for entry in watched if entry.role in _WATCHED_ROLES}
        signals = zip(interpretation.signals, interpretation.wraps)
        self._plain_signals = {column: angles(column) for column, wrap in signals if not wrap}

    def contradictions(self, chunk: ParsedTable) -> Iterator[str]:
        if len(chunk.table) < _MIN_ROWS:
            return
        filled = [column for column in self._left if len(chunk.finite_if_numeric(column))]
        for column in classify_columns(chunk, filled, None)[0]:
            yield (
                f"column {column.name!r} was skipped as {self._left.pop(column)}, but holds measurements after "
                f"{chunk.table.locate(0)}; choose it with -c, or drop --block"
            )
        for column, options in list(self._plain_signals.items()):
            if wrap := wrap_of_column(chunk, column, options):
                del self._plain_signals[column]
                yield (
                    f"column {column.name!r} was smoothed as plain numbers, but wraps around after "
                    f"{chunk.table.locate(0)}; give --wrap '{column.name}={wrap.period:.6g}', or drop --block"
                )
