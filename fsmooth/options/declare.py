"""How an option is declared: as a field of a dataclass, whose default is a call of `option`.

That one declaration gives the flag, the keyword, the help, the check of the value, and its words in a replayed command.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from itertools import pairwise
from typing import Any, Literal, NamedTuple, Self

from fsmooth.errors import ParameterError
from fsmooth.options.values import Flag, Value

InputKind = Literal["audio", "grid", "image", "rows", "binary"]
"""`grid` is an image or a matrix, `rows` a table whose rows are the series, and `binary` a table that is not text."""


class Option(NamedTuple):
    value: Value
    help: str
    default: Any = None
    section: str = "Method"
    short: str | None = None
    python: str | None = None
    """The help of the Python keyword, where it differs."""
    excludes: tuple[str, ...] = ()
    """The options that it does not go with."""
    not_for: tuple[InputKind, ...] = ()
    only_for: tuple[str, ...] = ()
    """The methods that offer a shared option, if not all do."""
    sets_strength: bool = False
    """Whether it says how much a method smooths."""
    is_replayed: bool = True
    """Whether it shapes the output, apart from the choice of columns."""


def option(value: Value, help_: str, default: Any = None, **settings: Any) -> Any:
    """Return a dataclass field. `settings` are the other fields of `Option`."""
    return field(default=default, metadata={"option": Option(value, help_, default, **settings)})


def flag(name: str) -> str:
    """Return the command-line option for a field: `--noise-model` for `noise_model`."""
    if name == "terms":
        return "-n"
    return "--" + name.rstrip("_").replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Some options, with their values. They are checked when it is made."""

    def __post_init__(self) -> None:
        options = self.declared()
        for name, value in self.given().items():
            options[name].value.check(flag(name), value)
        check_together(self)

    @classmethod
    @cache
    def declared(cls) -> dict[str, Option]:
        """Return its options by name: its own first, and then those of its bases."""
        options = {each.name: each.metadata["option"] for each in fields(cls) if each.metadata}
        names = (name for base in cls.__mro__ for name in getattr(base, "__annotations__", ()))
        return {name: options[name] for name in names if name in options}

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """Take the values that are named as its options. None stands for the default."""
        return cls(**{name: values[name] for name in cls.declared() if values.get(name) is not None})

    @classmethod
    def found_in(cls, words: Sequence[str]) -> dict[str, Any]:
        """Return the values of its options in a replayed command. Other words are passed over."""
        values: dict[str, Any] = {}
        for name, option in cls.declared().items():
            value = option.value
            if isinstance(value, Flag):
                for state in (True, False):
                    if value.spelt(flag(name), state)[0][0] in words:
                        values[name] = state
            elif texts := [text for word, text in pairwise(words) if word == flag(name)]:
                values[name] = value.parse(flag(name), tuple(texts) if value.repeats else value.base(texts[-1]))
        return values

    def given(self) -> dict[str, Any]:
        """Return the options that differ from their defaults."""
        values = vars(self)
        return {
            name: values[name]
            for name, option in self.declared().items()
            if values[name] is not option.default and (option.default is None or values[name] != option.default)
        }

    def spelt(self) -> list[list[str]]:
        """Return the words of each given option that shapes the output."""
        options = self.declared()
        replayed = [(name, value) for name, value in self.given().items() if options[name].is_replayed]
        return [words for name, value in replayed for words in options[name].value.spelt(flag(name), value)]


def check_together(*groups: Options) -> None:
    """Refuse two options of which one excludes the other. One that is given as false or 0 asks for nothing."""
    asked = {
        name: group.declared()[name]
        for group in groups
        for name, value in group.given().items()
        if not isinstance(value, int) or value
    }
    for name, option in asked.items():
        for other in option.excludes:
            if other in asked:
                first, second = option.short or flag(name), asked[other].short or flag(other)
                raise ParameterError(f"{first} and {second} do not go together; drop {first} or {second}")


def check_one_strength(options: Options) -> None:
    given = [flag(name) for name in options.given() if options.declared()[name].sets_strength]
    if len(given) > 1:
        raise ParameterError(f"{' and '.join(given)} each set the strength; give only one")
