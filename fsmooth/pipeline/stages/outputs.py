"""The named outputs of a fit.

A new output column is a field of `Outputs`, with its option in `OutputRequest`. `evaluate.py` computes it.
Groups, blocks, angles and the writers treat all fields alike.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap
from fsmooth.options.writing import OutputRequest


@dataclass(frozen=True, eq=False)
class Outputs:
    """Arrays with one entry for each row. A field is None if it was not requested."""

    value: Array
    derivative: Array | None = None
    lower: Array | None = None
    upper: Array | None = None
    """The confidence band: of the derivative if there is one, and else of the value."""
    phase: Array | None = None
    damage: Array | None = None
    """The kind of each repair. It is listed, and makes no column."""

    @classmethod
    def blank(cls, request: OutputRequest, count: int) -> "Outputs":
        """Return the requested outputs for so many rows, all missing."""
        names = ["value"]
        if request.derivative:
            names.append("derivative")
        if request.confidence:
            names += ["lower", "upper"]
        if request.fold:
            names.append("phase")
        if request.lists_repairs:
            names.append("damage")
        return cls(**{name: np.full(count, np.nan) for name in names})

    @property
    def main(self) -> Array:
        """What takes the input's place: the derivative if there is one, and else the value."""
        return self.value if self.derivative is None else self.derivative

    def named(self) -> dict[str, Array]:
        return {name: values for name, values in vars(self).items() if values is not None}

    def extra_columns(self) -> dict[str, Array]:
        """Return the outputs that are written as further columns, by the suffix of their names."""
        return {name: values for name, values in self.named().items() if name in ("lower", "upper", "phase")}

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
