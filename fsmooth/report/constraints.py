"""The constraints that were enforced, as the report gives them, and in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from fsmooth.engine.constraints import Constraint
from fsmooth.units import format_count


def describe_constraints(enforced: Mapping[Constraint, int], names: Sequence[Any]) -> list[dict[str, Any]]:
    """`names` has the name of each signal. A constraint that only corrected rounding is left out."""
    return [
        {"kind": constraint.kind, "other": None if constraint.other is None else names[constraint.other], "rows": rows}
        for constraint, rows in enforced.items()
        if rows
    ]


def constraint_in_words(title: str, constraint: dict[str, Any]) -> str:
    """Return a phrase such as "low at most mean (3 rows)"."""
    other = "" if constraint["other"] is None else f" {constraint['other']}"
    return f"{title} {constraint['kind']}{other} ({format_count(constraint['rows'], 'row')})"
