"""Complete the signature and the docstring of a Python function from the declarations of its options."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast, get_args

from fsmooth.options.declare import Option, Options
from fsmooth.options.shared import SHARED

Function = TypeVar("Function", bound=Callable[..., Any])

_INPUTS = {
    "y": "The values: an array, a Series or a DataFrame. A 2-D one has a series in each column. NaN is missing.",
    "x": "The axis: numbers, or dates, which count in seconds. Default: a pandas index of dates, durations or floats.",
}
_RETURNS = """Returns
-------
Result
    `values` has the form of `y`. `residual` is what was removed, `parameters` has the choices that were made,
    and `estimated_rmse` is the error that is left."""
_WIDTH = 100


def with_declared_options(own: type[Options]) -> Callable[[Function], Function]:
    """Spell out `**options` in the signature, refuse any other keyword, and describe each parameter."""
    options = SHARED | {name.rstrip("_"): option for name, option in own.declared().items()}

    def complete(function: Function) -> Function:
        signature = inspect.signature(function)
        *own_parameters, rest = signature.parameters.values()
        (types,) = get_args(rest.annotation)
        shared_parameters = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_default(options[name]), annotation=type_)
            for name, type_ in types.__annotations__.items()
        ]
        signature = signature.replace(parameters=[*own_parameters, *shared_parameters])

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name in keywords.keys() - signature.parameters.keys():
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
            return function(*arguments, **keywords)

        description, _, example = (inspect.getdoc(function) or "").partition("\n\n>>>")
        parameters = "\n".join(["Parameters\n----------", *_described(signature, options)])
        checked.__doc__ = "\n\n".join([description, parameters, _RETURNS, f"Examples\n--------\n>>>{example}"])
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Function, checked)

    return complete


def _default(option: Option) -> Any:
    return None if option.value.repeats else option.default


def _described(signature: inspect.Signature, options: dict[str, Option]) -> Iterator[str]:
    for name in signature.parameters:
        yield name
        text = _INPUTS.get(name)
        if text is None:
            option = options[name.rstrip("_")]
            text = option.python or _with_keywords(option.help, option.value.metavar, name)
        yield textwrap.fill(text, _WIDTH, initial_indent="    ", subsequent_indent="    ")


def _with_keywords(help_: str, metavar: str, name: str) -> str:
    """Rewrite the help of a flag for Python."""
    if len(metavar) == 1:
        help_ = re.sub(rf"\b{metavar}\b", f"`{name}`", help_)
    help_ = re.sub(r"--no-([a-z]+)", r"`\1=False`", help_.replace(" -n ", " --terms "))
    return re.sub(r"--([a-z-]+)", lambda match: "`" + match[1].replace("-", "_") + "`", help_)
