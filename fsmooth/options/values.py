"""The kinds of value that an option takes. Each is parsed from a command line, checked, and spelt again."""

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

from fsmooth.errors import ParameterError
from fsmooth.units import format_exactly

Check = Callable[[Any, str], object]
"""Takes a value and its flag, and raises `ParameterError` if the value is wrong."""


class Value:
    """One word of the type `base`. `metavar` stands for it in the help."""

    repeats = False
    """Whether the option may be given several times."""

    def __init__(self, metavar: str = "", base: type = str, check: Check | None = None) -> None:
        self.metavar = metavar
        self.base = base
        self._check = check

    def parse(self, flag: str, given: Any) -> Any:
        """Turn what the command line gave, as the type `base`, into the value that Python would give."""
        return given

    def check(self, flag: str, value: Any) -> None:
        if self._check:
            self._check(value, flag)

    def spelt(self, flag: str, value: Any) -> list[list[str]]:
        """Return the words that give this value, for each time that the option is written."""
        return [[flag, format_exactly(value)]]


class Flag(Value):
    """True or false. A flag that is true by default is spelt `--no-NAME`, and one that has no default both ways."""

    def spelt(self, flag: str, value: Any) -> list[list[str]]:
        return [[flag if value else "--no-" + flag[2:]]]


class File(Value):
    """A path, which a shell can complete."""


class Folder(Value):
    """The path of a folder."""


class Choice(Value):
    def __init__(self, choices: str, metavar: str = "") -> None:
        super().__init__(metavar)
        self.choices = choices.split()

    def check(self, flag: str, value: Any) -> None:
        if value not in self.choices:
            raise ParameterError(f"{flag} must be one of {', '.join(self.choices)}, not {value!r}")


class Count(Value):
    """A whole number within limits, including both."""

    def __init__(self, metavar: str, lowest: int, highest: int) -> None:
        super().__init__(metavar, int)
        self._lowest = lowest
        self._highest = highest

    def check(self, flag: str, value: Any) -> None:
        if not (isinstance(value, numbers.Integral) and self._lowest <= int(value) <= self._highest):
            raise ParameterError(f"{flag} must be a whole number from {self._lowest} to {self._highest:,}, not {value}")


class Number(Value):
    """A finite number within limits. Without `above`, it must be at least 0."""

    def __init__(self, metavar: str, above: float | None = None, below: float = math.inf) -> None:
        super().__init__(metavar, float)
        self._above = above
        self._below = below

    def check(self, flag: str, value: Any) -> None:
        if isinstance(value, numbers.Real):
            high_enough = float(value) >= 0 if self._above is None else float(value) > self._above
            if high_enough and value < self._below:
                return
        limits = "of at least 0" if self._above is None else f"above {self._above:g}"
        if self._below < math.inf:
            limits += f" and below {self._below:g}"
        raise ParameterError(f"{flag} must be a finite number {limits}, not {value}")


class NumberOrText(Value):
    """A bare number becomes a `number`. Anything else, such as a number with a unit, stays text."""

    def __init__(self, metavar: str, number: type = float, check: Check | None = None) -> None:
        super().__init__(metavar, str, check)
        self._number = number

    def parse(self, flag: str, given: Any) -> Any:
        try:
            return self._number(given)
        except ValueError:
            return given


class Joined(Value):
    """Several items in one word, as in the `example`."""

    def __init__(self, metavar: str, separator: str, item: type, example: str) -> None:
        super().__init__(metavar)
        self._separator = separator
        self._item = item
        self._example = example

    def parse(self, flag: str, given: Any) -> Any:
        try:
            return tuple(map(self._item, given.split(self._separator)))
        except ValueError:
            raise ParameterError(f"{flag} must look like {self._example}, not {given!r}") from None

    def spelt(self, flag: str, value: Any) -> list[list[str]]:
        return [[flag, self._separator.join(map(format_exactly, value))]]


class Repeated(Value):
    """A tuple, with one item for each time that the option was given."""

    repeats = True

    def spelt(self, flag: str, value: Any) -> list[list[str]]:
        return [[flag, format_exactly(item)] for item in value]


class ByColumn(Value):
    """VALUE for all columns, or COLUMN=VALUE for one.

    It is a plain value, or a dict in which the key None stands for all other columns.
    """

    repeats = True

    def __init__(self, metavar: str, item: type) -> None:
        super().__init__(metavar)
        self._item = item

    def parse(self, flag: str, given: Any) -> Any:
        values = {}
        for text in given:
            column, _, value = text.rpartition("=")
            try:
                values[column or None] = self._item(value)
            except ValueError:
                raise ParameterError(f"{flag} must be a number, or COLUMN=NUMBER, not {text!r}") from None
        return values if any(values.keys()) else values.get(None)

    def spelt(self, flag: str, value: Any) -> list[list[str]]:
        items = value.items() if isinstance(value, Mapping) else [(None, value)]
        return [[flag, ("" if column is None else f"{column}=") + format_exactly(item)] for column, item in items]
