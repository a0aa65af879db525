"""Immutable dataclasses that are quick to define.

`dataclass` compiles each method that it adds, and for a small job that took a tenth of the whole run. A record gets
only `__init__` that way. It is compared by identity, and the type checker refuses any assignment to a field.
"""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

Record = TypeVar("Record")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def record(kind: type[Record]) -> type[Record]:
    kind.__repr__ = _represent  # type: ignore[method-assign,assignment]
    return dataclass(eq=False, repr=False)(kind)


def _represent(instance: Any) -> str:
    values = ", ".join(f"{each.name}={getattr(instance, each.name)!r}" for each in fields(instance))
    return f"{type(instance).__name__}({values})"
