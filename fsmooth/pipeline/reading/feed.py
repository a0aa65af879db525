"""An input as a stream of frames, whether it is a table or a recording."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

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

    def group_name(self, code: int) -> str | None:
        return None
