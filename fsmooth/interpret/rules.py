"""Ordered rules."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

Facts = TypeVar("Facts")


class Rule(NamedTuple, Generic[Facts]):
    name: str
    test: Callable[[Facts], Any]
    """Returns something true if the rule holds. That may be what it found, such as a column."""
    role: str
    reason: str = ""
    """What the report and `inspect` tell the user."""


def first_match(rules: Sequence[Rule[Facts]], facts: Facts) -> tuple[Rule[Facts], Any]:
    """Return the first rule that holds, with what its test returned. Each list ends in a rule that always holds."""
    return next((rule, found) for rule in rules if (found := rule.test(facts)))


def otherwise(facts: object) -> bool:
    """The test of a list's last rule."""
    return True
