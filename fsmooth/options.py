"""Checks of option values. The command line and the Python functions share them."""

import math
import numbers
from collections.abc import Sequence

from fsmooth.errors import ParameterError

_MAX_LAG = 1000


def flag(name: str) -> str:
    """Return the command-line option for a field: `--noise-model` for `noise_model`."""
    if name == "terms":
        return "-n"
    return "--" + name.rstrip("_").replace("_", "-")


def check_one_strength(**options: object) -> None:
    """Refuse more than one of these options, since each sets the strength."""
    given = [flag(name) for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise ParameterError(f"{' and '.join(given)} each set the strength; give only one")


def check_causal(is_causal: bool, lag: int | None, **needing_later_rows: object) -> None:
    """Check `--lag`, and with `--causal` refuse those of these options that were given."""
    check_count("--lag", lag, 0, _MAX_LAG)
    if lag is not None and not is_causal:
        raise ParameterError("--lag is how long --causal waits; give that too, or drop it")
    for name, is_given in needing_later_rows.items():
        if is_causal and is_given:
            raise ParameterError(f"{flag(name)} does not go with --causal; drop one")


def check_choice(option: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ParameterError(f"{option} must be one of {', '.join(choices)}, not {value!r}")


def check_count(option: str, value: int | None, lowest: int, highest: int) -> None:
    """Accept None, or a whole number within the limits."""
    if value is None:
        return
    if not (isinstance(value, numbers.Integral) and lowest <= int(value) <= highest):
        raise ParameterError(f"{option} must be a whole number from {lowest} to {highest:,}, not {value}")


def check_number(option: str, value: float | None, *, above: float | None = None, below: float = math.inf) -> None:
    """Accept None, or a finite number within the limits. Without `above`, it must be at least 0."""
    if value is None:
        return
    if isinstance(value, numbers.Real):
        high_enough = value >= 0 if above is None else value > above
        if high_enough and value < below:
            return
    limits = "of at least 0" if above is None else f"above {above:g}"
    if below < math.inf:
        limits += f" and below {below:g}"
    raise ParameterError(f"{option} must be a finite number {limits}, not {value}")
