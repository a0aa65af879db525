"""An input as a stream of frames, whether it is a table or a recording."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap
from fsmooth.pipeline.frame import Frame


class Feed(ABC):
    """`selectors` are the options that pick each signal again. `rate` is set where there is no axis."""

    names: list[str]
    selectors: list[list[str]]
    found: dict[str, Any]
    warnings: list[str]
    rate: float | None
    columns: list[dict[str, Any]]
    """Each column's role, for the report."""
    wraps: list[Wrap | None]
    """For each signal that is an angle, how it wraps."""
    asides: Sequence[tuple[str, str]] = ()
    """As `Table.asides`."""
    axis_name: str | None = None
    rows: int | None = None
    audio = False

    @abstractmethod
    def frames(self, size: int | None) -> Iterator[Frame]:
        """At least one frame. With no `size`, exactly one."""

    @property
    def dates(self) -> str | None:
        """The form of a dated axis."""
        return None

    @property
    def origin(self) -> int:
        """A whole number that was taken off the axis, to keep its last digits."""
        return 0

    @property
    def zone(self) -> str | None:
        """That of a dated axis."""
        return None

    def stretch(self, start: float, end: float) -> Array:
        """Of a recording, the signals between these seconds. They are read ahead, since a long one goes in blocks."""
        raise NotImplementedError

    def group_name(self, code: int) -> str | None:
        return None

    def cautions(self, keeps_form: bool = True) -> list[str]:
        """The warnings, with what becomes of the parts that are not smoothed."""
        fate = "was left as it is" if keeps_form else "was dropped, since the output has only this table's rows"
        return [*self.warnings, *(f"{what}, which {fate}{'; ' * bool(remedy)}{remedy}" for what, remedy in self.asides)]
