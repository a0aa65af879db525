"""Frames from a recording."""

from collections.abc import Iterator

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.audio.pcm import INTEGER
from fsmooth.formats.audio.recording import open_recording
from fsmooth.formats.extensions import TABLE_FORMATS
from fsmooth.formats.source import Source
from fsmooth.pipeline.frame import Frame
from fsmooth.pipeline.job import TABLE_OPTIONS, Job
from fsmooth.pipeline.reading.feed import Feed
from fsmooth.pipeline.writing.sink import output_format

_FEWEST_QUIET, _MOST_QUIET = 256, 20  # Samples; seconds.


class AudioFeed(Feed):
    """`chosen` and `passed` are the channels that are smoothed, and those that are not."""

    audio = True

    def __init__(self, source: Source, job: Job) -> None:
        job.refuse("audio", *TABLE_OPTIONS, "reference_column")
        self.recording = recording = open_recording(source, live=bool(job.block))
        channels = recording.format.channels
        if channels > limits.CHANNELS:
            raise DataError(
                f"the header gives {channels:,} channels, past the limit of {limits.CHANNELS:,}; check the file"
            )
        numbers = {name: index for index in range(channels) for name in (str(index + 1), f"channel{index + 1}")}
        if unknown := [text for text in job.selection.column if text not in numbers]:
            raise ParameterError(f"no channel {unknown[0]!r} for -c; give a number from 1 to {channels}")
        self.chosen = sorted({numbers[text] for text in job.selection.column}) or list(range(channels))
        self.passed = [index for index in range(channels) if index not in self.chosen]
        self.names = [f"channel{index + 1}" for index in self.chosen]
        self.selectors = [["-c", str(index + 1)] for index in self.chosen]
        self.wraps = [None] * len(self.chosen)
        parts = {True: ("signal", "a channel of sound"), False: ("unchosen", "-c does not name it")}
        self.columns = [
            dict(zip(("name", "number", "role", "reason"), (f"channel{i + 1}", i + 1, *parts[i in self.chosen])))
            for i in range(channels)
        ]
        self.found, self.warnings = recording.found, recording.warnings
        self.rate, self.rows = recording.format.rate, recording.frames
        # Samples of 16 bits cannot tell single precision from double, unless they are written out as numbers.
        short = recording.format.tag == INTEGER and recording.format.bits <= 16
        self._single = short and output_format(job, self) not in TABLE_FORMATS

    def stretch(self, start: float, end: float) -> Array:
        rate, rows = self.recording.format.rate, self.rows or 0
        first, last = (round(min(max(seconds * rate, 0), rows)) for seconds in (start, end))
        if last - first < _FEWEST_QUIET:
            raise DataError(
                f"--noise-sample holds too little of a recording of {rows / rate:.4g} s; give a longer stretch"
            )
        for done in range(0, first, 2**18):
            self.recording.read(min(first - done, 2**18), np.float32)
        samples = self.recording.read(min(last - first, _MOST_QUIET * rate), np.float64)
        self.recording.rewind()
        return samples[self.chosen]

    def frames(self, size: int | None) -> Iterator[Frame]:
        if size is None:
            limits.check_memory(40 * (self.rows or 0) * self.recording.format.channels)
        dtype = np.float32 if size and self._single else np.float64
        samples = self.recording.read(size or 2**40, dtype)
        if not samples.size:
            raise DataError("the recording has no samples; give one that has")
        while samples.size:
            yield Frame(samples[self.chosen], others=samples[self.passed]) if self.passed else Frame(samples)
            samples = self.recording.read(size or 0, dtype)
