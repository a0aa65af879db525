"""Tables with other columns among the lines that are passed over. They are not smoothed, and the report says so."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from fsmooth.formats.text.lines import VALUES
from fsmooth.formats.text.tokens import kind_of

_FEWEST_ROWS = 5


def other_tables(lines: Iterable[str], first: int) -> Iterator[tuple[str, str]]:
    """An aside for each run of rows among these lines, of which the first has the number `first`."""
    for is_row, run in groupby(enumerate(lines, first), lambda numbered: _is_row(numbered[1])):
        numbers = [number for number, _ in run]
        if is_row and len(numbers) >= _FEWEST_ROWS:
            where = f"lines {numbers[0]} to {numbers[-1]} hold a table with other columns"
            yield where, "to smooth it, give it a file of its own"


def _is_row(line: str) -> bool:
    """Whether it starts with two values, and has more of those than words."""
    values = [kind_of(cell) in VALUES for cell in re.findall(r'[^\s,;|"]+', line[:400])]
    return values[:2] == [True, True] and 2 * sum(values) > len(values)
