"""Frozen dataclasses that are quick to define.

`dataclass` compiles the source of each method that it adds, and for a small job that took a tenth of the whole run.
A record has the same fields, so `fields` and `replace` work on it. But its methods are the general ones below.
"""

from collections.abc import Callable
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from typing import Any, NoReturn, TypeVar, dataclass_transform, overload

Record = TypeVar("Record")


@overload
def record(kind: type[Record], /) -> type[Record]: ...


@overload
def record(*, eq: bool = False, kw_only: bool = False) -> Callable[[type[Record]], type[Record]]: ...


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def record(kind: Any = None, /, *, eq: bool = False, kw_only: bool = False) -> Any:
    """With `eq`, records are compared and hashed by their fields, and otherwise by identity."""

    def define(kind: Any) -> Any:
        kind.__doc__ = kind.__doc__ or kind.__name__  # Or else `dataclass` works one out, which is slow.
        dataclass(kind, init=False, repr=False, eq=False, kw_only=kw_only)  # type: ignore[call-overload]
        kind.__init__ = _initialiser(kind)
        kind.__repr__ = _represent
        kind.__setattr__ = kind.__delattr__ = _refuse_change
        if eq:
            kind.__eq__ = _is_equal
            kind.__hash__ = _hash
        return kind

    return define(kind) if kind else define


def _initialiser(kind: Any) -> Callable[..., None]:
    names = dict.fromkeys(each.name for each in fields(kind))
    positional = [each.name for each in fields(kind) if not each.kw_only]
    defaults = {each.name: each.default for each in fields(kind) if each.default is not MISSING}
    factories = {each.name: each.default_factory for each in fields(kind) if each.default_factory is not MISSING}
    has_post_init = hasattr(kind, "__post_init__")

    def initialise(self: Any, /, *arguments: Any, **keywords: Any) -> None:
        given = dict(zip(positional, arguments), **keywords)
        if len(given) != len(arguments) + len(keywords):
            raise TypeError(f"{kind.__name__} got too many arguments, or one twice")
        values = defaults | {name: make() for name, make in factories.items() if name not in given} | given
        if odd := names.keys() ^ values.keys():
            raise TypeError(f"{kind.__name__} has missing or unexpected arguments: {sorted(odd)}")
        vars(self).update(names | values)  # In the order of the fields.
        if has_post_init:
            self.__post_init__()

    return initialise


def _values(instance: Any) -> tuple[Any, ...]:
    return tuple(getattr(instance, each.name) for each in fields(instance))


def _is_equal(instance: Any, other: object) -> bool:
    return instance is other or (type(other) is type(instance) and _values(other) == _values(instance))


def _hash(instance: Any) -> int:
    return hash(_values(instance))


def _represent(instance: Any) -> str:
    values = ", ".join(f"{each.name}={getattr(instance, each.name)!r}" for each in fields(instance))
    return f"{type(instance).__name__}({values})"


def _refuse_change(instance: Any, name: str, *value: Any) -> NoReturn:
    raise FrozenInstanceError(f"cannot change the field {name!r} of {type(instance).__name__}")
