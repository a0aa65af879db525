"""Tables with other columns among the lines that are passed over. They are not smoothed, and the report says so."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from fsmooth.formats.table import SkippedText
from fsmooth.formats.text.lines import VALUE_KINDS
from fsmooth.formats.text.tokens import kind_of

_MIN_ROWS = 5


def other_tables(lines: Iterable[str], first_number: int) -> Iterator[SkippedText]:
    """Describe each run of rows among these lines. `first_number` is the line number of the first."""
    for is_row, run in groupby(enumerate(lines, first_number), lambda numbered: _is_row(numbered[1])):
        numbers = [number for number, _ in run]
        if is_row and len(numbers) >= _MIN_ROWS:
            description = f"lines {numbers[0]} to {numbers[-1]} hold a table with other columns"
            yield SkippedText(description, "to smooth it, give it a file of its own")


def _is_row(line: str) -> bool:
    """Test whether a line starts with two values, and has more values than words."""
    values = [kind_of(cell) in VALUE_KINDS for cell in re.findall(r'[^\s,;|"]+', line[:400])]
    return values[:2] == [True, True] and 2 * sum(values) > len(values)
