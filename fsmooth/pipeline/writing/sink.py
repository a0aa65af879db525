"""Where smoothed frames go, and in which format."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fsmooth.arrays import Array
from fsmooth.formats.extensions import SOUND_FORMATS, TABLE_FORMATS, format_to_write, named_format
from fsmooth.pipeline.frame import Smoothed
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.reading.feed import Feed

Task = Callable[[], Callable[[], object]]
"""Work for any thread. It returns the step that must then be done in order."""


@dataclass
class Sink(ABC):
    job: Job
    keeps_form = False
    """Whether the lines of a text table that are no rows are written too."""

    @abstractmethod
    def tasks(self, smoothed: Smoothed) -> Iterator[Task]: ...

    @abstractmethod
    def close(self) -> list[str]:
        """Finish the output, and return any warnings."""

    def written(self, smoothed: Smoothed, signal: int) -> Array:
        """The smooth values, the residual or the derivative."""
        layers = smoothed.layers[signal]
        if self.job.writing.residual:
            return smoothed.frame.signals[signal] - layers[0]
        return layers[1] if self.job.request.derivative else smoothed.shown(signal, 0)

    def columns(self, smoothed: Smoothed, signal: int, name: str) -> list[tuple[str | None, Array]]:
        """A signal's output columns. The name is None for the one that takes the input's place."""
        request, writing = self.job.request, self.job.writing
        suffix = "residual" if writing.residual else f"d{request.derivative}" if request.derivative else "smooth"
        columns = [(f"{name}_{suffix}" if writing.append else None, self.written(smoothed, signal))]
        bands = (
            zip(("lower", "upper"), (smoothed.shown(signal, -2), smoothed.shown(signal, -1)))
            if request.confidence
            else ()
        )
        return columns + [
            (f"{name}_{suffix}_{side}" if request.derivative and writing.append else f"{name}_{side}", values)
            for side, values in bands
        ]


def resampled(smoothed: Smoothed, count: int) -> Iterator[tuple[int, Array, list[Array]]]:
    """For each group with values: its code, the new axis and each signal on it."""
    for code, _ in smoothed.frame.by_group():
        curves = [smoothed.outcomes[signal, code].resampled for signal in range(len(smoothed.layers))]
        if first := next(filter(None, curves), None):
            yield code, first[0], [curve[1] if curve else np.full(count, np.nan) for curve in curves]


def output_format(job: Job, feed: Feed) -> str | None:
    """From `--to`, the output's name, or else the input. None keeps the form of a text table."""
    kind, named, own = feed.found["type"], named_format(job.writing.output), named_format(job.input)
    lines = kind in ("text", "jsonl", "pairs")
    if not job.writing.to and lines:
        # Instruments save text under any name, even .xls; the output may have the name that the input had.
        if named in (None, "txt") or (named == own and named not in ("wav", "flac", "ogg", "parquet", "npy")):
            return None
        if (kind, named) == ("jsonl", "jsonl"):
            return None
        if kind == "text" and named in ("csv", "tsv"):
            return named if (feed.found["delimiter"] != "\t" if named == "tsv" else own == "tsv") else None
    if not job.writing.to and feed.audio and named == own and named not in TABLE_FORMATS + SOUND_FORMATS:
        return kind
    return format_to_write(job.writing.output, job.writing.to, TABLE_FORMATS + SOUND_FORMATS) or {"excel": "csv"}.get(
        kind, kind
    )
