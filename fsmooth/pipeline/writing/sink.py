"""Where smoothed frames go, and in which format."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import ParameterError
from fsmooth.formats.target import extension
from fsmooth.pipeline.frame import Smoothed
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.reading.feed import Feed

Task = Callable[[], Callable[[], object]]
"""Work for any thread. It returns the step that must then be done in order."""

SOUND_FORMATS = ("wav", "flac", "ogg")
TABLE_FORMATS = ("csv", "tsv", "jsonl", "parquet", "npy")
_UNWRITTEN = (
    "xlsx",
    "xls",
    "png",
    "jpg",
    "jpeg",
    "tif",
    "tiff",
    "mp3",
    "aif",
    "aiff",
    "m4a",
    "opus",
    "json",
    "pdf",
    "svg",
)


@dataclass
class Sink(ABC):
    job: Job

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
        return columns + [(f"{name}_{side}", values) for side, values in bands]


def resampled(smoothed: Smoothed, count: int) -> Iterator[tuple[int, Array, list[Array]]]:
    """For each group with values: its code, the new axis and each signal on it."""
    for code, _ in smoothed.frame.by_group():
        curves = [smoothed.outcomes[signal, code].resampled for signal in range(len(smoothed.layers))]
        if first := next(filter(None, curves), None):
            yield code, first[0], [curve[1] if curve else np.full(count, np.nan) for curve in curves]


def output_format(job: Job, feed: Feed) -> str | None:
    """From `--to`, the output's extension, or else the input. None keeps the form of a text table."""
    kind, suffix, own = feed.found["type"], extension(job.writing.output), extension(job.input)
    if job.writing.to:
        return job.writing.to
    if kind == "text" and suffix in ("csv", "tsv"):
        converts = feed.found["delimiter"] != "\t" if suffix == "tsv" else own == "tsv"
        return suffix if converts and suffix != own else None
    if suffix in ("jsonl", "ndjson") or (suffix == "json" == own and kind == "jsonl"):
        return None if kind == "jsonl" else "jsonl"
    if suffix in SOUND_FORMATS + TABLE_FORMATS and not (kind == "pairs" and suffix == own):
        return suffix
    if suffix in _UNWRITTEN and not (feed.audio and suffix == own):
        raise ParameterError(
            f"this input is not written as .{suffix}; use one of {', '.join(TABLE_FORMATS + SOUND_FORMATS)}"
        )
    return {"text": None, "jsonl": None, "pairs": None, "excel": "csv"}.get(kind, kind)
