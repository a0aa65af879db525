"""Read a recording. Each channel is a signal."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.audio.opening import open_recording
from fsmooth.formats.audio.pcm import INTEGER
from fsmooth.formats.extensions import TABLE_FORMATS
from fsmooth.formats.source import Source
from fsmooth.pipeline.job import GAP_OPTIONS, TABLE_OPTIONS, Job
from fsmooth.pipeline.output_format import output_format
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import Rows

_MIN_NOISE_SAMPLES = 256
_MAX_NOISE_SECONDS = 20
_SKIPPED_AT_ONCE = 2**18
_ALL_FRAMES = 2**40
_BYTES_PER_SAMPLE = 40


class AudioReader(Reader):
    """`chosen` lists the channels that are smoothed, and `passed` those that are copied."""

    is_audio = True

    def __init__(self, source: Source, job: Job) -> None:
        job.refuse("audio", *TABLE_OPTIONS, *GAP_OPTIONS, "reference_column")
        job.refuse_column_options("audio")
        self.recording = open_recording(source, live=job.streams)
        sample_format = self.recording.format
        self.chosen = _chosen_channels(job.selection.column, sample_format.channels)
        self.passed = [index for index in range(sample_format.channels) if index not in self.chosen]
        self.names = [channel_name(index) for index in self.chosen]
        self.selectors = [["-c", str(index + 1)] for index in self.chosen]
        self.wraps = [None] * len(self.chosen)
        self.column_roles = [_channel_role(index, index in self.chosen) for index in range(sample_format.channels)]
        self.rate = sample_format.rate
        self.row_count = self.recording.frames
        # Samples of 16 bits lose nothing in single precision, unless they are written out as numbers.
        is_short = sample_format.tag == INTEGER and sample_format.bits <= 16
        self._allows_single_precision = is_short and output_format(job, self.detected) not in TABLE_FORMATS

    @property
    def detected(self) -> dict[str, Any]:
        return self.recording.detected

    def warnings(self, keeps_other_lines: bool = True) -> list[str]:
        return list(self.recording.warnings)

    def read(self, size: int | None) -> Iterator[Rows]:
        if size is None:
            limits.check_memory(_BYTES_PER_SAMPLE * (self.row_count or 0) * self.recording.format.channels)
        dtype = np.float32 if size and self._allows_single_precision else np.float64
        samples = self.recording.read(size or _ALL_FRAMES, dtype)
        if not samples.size:
            raise DataError("the recording has no samples; give one that has")
        while samples.size:
            yield Rows(samples[self.chosen], passthrough=samples[self.passed]) if self.passed else Rows(samples)
            samples = self.recording.read(size or 0, dtype)

    def read_interval(self, start: float, end: float) -> Array:
        """Return the signals between these seconds, and rewind. A long recording is never in memory as a whole."""
        rate = self.recording.format.rate
        count = self.row_count or 0
        first, last = (round(min(max(seconds * rate, 0), count)) for seconds in (start, end))
        if last - first < _MIN_NOISE_SAMPLES:
            raise DataError(
                f"--noise-sample holds too little of a recording of {count / rate:.4g} s; give a longer stretch"
            )
        for position in range(0, first, _SKIPPED_AT_ONCE):
            self.recording.read(min(first - position, _SKIPPED_AT_ONCE), np.float32)
        samples = self.recording.read(min(last - first, _MAX_NOISE_SECONDS * rate), np.float64)
        self.recording.rewind()
        return samples[self.chosen]


def channel_name(index: int) -> str:
    return f"channel{index + 1}"


def _chosen_channels(given: tuple[str, ...], channels: int) -> list[int]:
    if channels > limits.CHANNELS:
        raise DataError(
            f"the header gives {channels:,} channels, past the limit of {limits.CHANNELS:,}; check the file"
        )
    indices = {name: index for index in range(channels) for name in (str(index + 1), channel_name(index))}
    for name in given:
        if name not in indices:
            raise ParameterError(f"no channel {name!r} for -c; give a number from 1 to {channels}")
    return sorted({indices[name] for name in given}) or list(range(channels))


def _channel_role(index: int, is_chosen: bool) -> dict[str, Any]:
    entry = {"name": channel_name(index), "number": index + 1}
    if is_chosen:
        return entry | {"role": "signal", "reason": "a channel of sound"}
    return entry | {"role": "unchosen", "reason": "-c does not name it"}
