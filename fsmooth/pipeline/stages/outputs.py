"""The named outputs of a fit, and the options that ask for them.

A new output column is a field of `Outputs`, with its option in `OutputRequest`. `evaluate.py` computes it.
Groups, blocks, angles and the writers treat all fields alike.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.angles import AngleOptions, Wrap
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Method
from fsmooth.options import check_causal, check_count, check_number
from fsmooth.units import Length, parse_angle_period, parse_length

_MAX_DERIVATIVE = 10
_COLUMN_OPTIONS = ("wrap", "min", "max")


@dataclass(frozen=True, eq=False)
class Outputs:
    """Arrays with one entry for each row. A field is None if it was not requested."""

    value: Array
    derivative: Array | None = None
    lower: Array | None = None
    upper: Array | None = None
    """The confidence band: of the derivative if there is one, and else of the value."""

    @property
    def main(self) -> Array:
        """What takes the input's place: the derivative if there is one, and else the value."""
        return self.value if self.derivative is None else self.derivative

    def named(self) -> dict[str, Array]:
        return {name: values for name, values in vars(self).items() if values is not None}

    def extra_columns(self) -> dict[str, Array]:
        """Return the outputs that are written as further columns, by the suffix of their names."""
        return {name: values for name, values in self.named().items() if name not in ("value", "derivative")}

    @classmethod
    def concatenate(cls, parts: Sequence["Outputs"]) -> "Outputs":
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0].named()})

    def map(self, function: Callable[[Array], Array]) -> "Outputs":
        return Outputs(**{name: function(values) for name, values in self.named().items()})

    def __getitem__(self, rows: slice | Array) -> "Outputs":
        return self.map(lambda values: values[rows])

    def copy_into(self, target: "Outputs", rows: slice | Array) -> None:
        for name, values in self.named().items():
            getattr(target, name)[rows] = values

    def shifted(self, offset: Array) -> "Outputs":
        """Add an offset to the value, and to its confidence band."""
        shifted = replace(self, value=self.value + offset)
        if self.derivative is None and self.lower is not None and self.upper is not None:
            return replace(shifted, lower=self.lower + offset, upper=self.upper + offset)
        return shifted

    def wrapped(self, wrap: Wrap) -> "Outputs":
        """Bring an angle into its range. Its band moves with it, and so may leave the range."""
        value = wrap.wrap(self.value)
        return replace(self.shifted(value - self.value), value=value)


def stack(outputs: Sequence[Outputs]) -> Array:
    """Return all outputs of several signals as the rows of one matrix."""
    return np.array([values for each in outputs for values in each.named().values()])


def unstack(matrix: Array, like: Sequence[Outputs]) -> list[Outputs]:
    """Undo `stack`. Any further rows are ignored."""
    rows = iter(matrix)
    return [Outputs(**{name: next(rows) for name in each.named()}) for each in like]


@dataclass(frozen=True, eq=False)
class OutputRequest:
    """What the user wants of a fit. Fields are named as the options.

    `wrap`, `min` and `max` may be a dict with a value for single columns, and under the key None one for all others.
    `for_keys` resolves those.
    """

    fill: bool = False
    derivative: int | None = None
    confidence: float | None = None
    resample: int | None = None
    wrap: Any = None
    """The period of angles, or `none`. By default it is detected."""
    min: Any = None
    max: Any = None
    step: float | str | None = None
    max_gap: float | str | None = None
    hold: bool = False

    @property
    def has_new_grid(self) -> bool:
        return bool(self.resample) or self.step is not None

    @property
    def step_length(self) -> Length | None:
        return None if self.step is None else parse_length("--step", self.step, may_be_rate=True)

    @property
    def max_gap_length(self) -> Length | None:
        return None if self.max_gap is None else parse_length("--max-gap", self.max_gap)

    @property
    def options_in_seconds(self) -> list[str]:
        """The names of the options that were given in a unit of time."""
        lengths = {"step": self.step_length, "max_gap": self.max_gap_length}
        return [name for name, length in lengths.items() if length and length.is_in_seconds]

    @property
    def column_keys(self) -> list[tuple[str, Any]]:
        """Each option that names a column, with that column as the user gave it."""
        by_column = [(name, getattr(self, name)) for name in _COLUMN_OPTIONS]
        return [
            (name, key) for name, value in by_column if isinstance(value, Mapping) for key in value if key is not None
        ]

    def for_keys(self, keys: Collection[Any] = ()) -> "OutputRequest":
        """Return the request for the column that these keys name. All its values are plain.

        A column that has a limit of its own is no angle. One that is given as an angle drops the limits of the others.
        """
        own: dict[str, Any] = {}
        shared: dict[str, Any] = {}
        for name in _COLUMN_OPTIONS:
            value = getattr(self, name)
            shared[name] = value.get(None) if isinstance(value, Mapping) else value
            if isinstance(value, Mapping):
                own.update((name, value[key]) for key in value if key in keys)
        if own.get("wrap", "none") != "none":
            shared |= {"min": None, "max": None}
        if shared["wrap"] is None and ("min" in own or "max" in own):
            shared["wrap"] = "none"
        return replace(self, **(shared | own))

    def blank_outputs(self, count: int) -> Outputs:
        """Return the requested outputs for so many rows, all missing."""
        names = ["value"]
        if self.derivative:
            names.append("derivative")
        if self.confidence:
            names += ["lower", "upper"]
        return Outputs(**{name: np.full(count, np.nan) for name in names})

    @property
    def is_bounded(self) -> bool:
        return self.min is not None or self.max is not None

    @property
    def bounds(self) -> tuple[float, float]:
        low = -np.inf if self.min is None else self.min
        high = np.inf if self.max is None else self.max
        return low, high

    @property
    def angles(self) -> AngleOptions:
        if self.wrap is None:
            return AngleOptions()
        if self.wrap == "none":
            return AngleOptions(detect=False)
        return AngleOptions(parse_angle_period(self.wrap), detect=False)

    def check_limits(self) -> None:
        """Check the plain values of `wrap`, `min` and `max`."""
        low, high = self.bounds
        if not (low <= high and np.isfinite(np.clip(0, low, high))):
            raise ParameterError("--min and --max must be numbers, and --min the lower")
        if self.angles.period is not None and self.is_bounded:
            raise ParameterError(
                "an angle has no least or greatest value; drop --wrap, or give each its column, as in --wrap dir=360"
            )

    def check(self, method: Method) -> None:
        """Refuse values that are out of range, or that do not go with each other or with the method."""
        check_count("--derivative", self.derivative, 1, _MAX_DERIVATIVE)
        check_count("--resample", self.resample, 2, limits.RESAMPLE)
        check_number("--confidence", self.confidence, above=0, below=1)
        check_causal(
            method.is_causal,
            None,
            derivative=self.derivative,
            confidence=self.confidence,
            resample=self.resample,
            step=self.step is not None,
            max_gap=self.max_gap is not None,
            hold=self.hold,
            noise_model=method.noise_model != "auto",
            axis_scale=method.axis_scale == "log",
        )
        self.for_keys().check_limits()
        for _, key in self.column_keys:
            self.for_keys([key]).check_limits()
        if self.confidence and not method.gives_bands:
            raise ParameterError(
                f"{method.name} has no calibrated confidence bands here; for --confidence use auto, spline or phlst"
            )
        if self.confidence and self.resample:
            raise ParameterError("--confidence gives bands at the rows, or on the grid of --step; drop --resample")
        if self.step_length and self.resample:
            raise ParameterError("--step and --resample each set the new grid; give only one")
        if self.max_gap_length and not (self.fill or self.has_new_grid or self.hold):
            raise ParameterError("--max-gap limits --fill, --step, --resample and --hold; give one of them, or drop it")
        if self.hold and method.axis_scale == "log":
            raise ParameterError("--hold needs a linear axis; drop it, or --axis-scale log")
