"""Read a recording. Each channel is a signal."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array, energy
from fsmooth.engine.transforms.fourier import cross_correlation
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.audio.opening import open_recording
from fsmooth.formats.audio.pcm import INTEGER
from fsmooth.formats.extensions import TABLE_FORMATS
from fsmooth.formats.source import Source
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.output_format import output_format
from fsmooth.pipeline.read.block_size import choose_blocks
from fsmooth.pipeline.read.noise_sample import NoiseInterval, RecordedNoise
from fsmooth.pipeline.read.reader import Blocks, Reader
from fsmooth.pipeline.rows import Rows

_MIN_NOISE_SAMPLES = 256
_MAX_NOISE_SECONDS = 20
_SKIPPED_AT_ONCE = 2**18
_ALL_FRAMES = 2**40
_BYTES_PER_SAMPLE = 40
_DELAY_SAMPLES = 2**18
_MIN_DELAY_GAIN = 0.1  # A delay is reported if it would lower the squared difference by this fraction.


class AudioReader(Reader):
    """`chosen` lists the channels that are smoothed, and `passed` those that are copied."""

    def __init__(self, source: Source, job: Job) -> None:
        job.refuse_for("audio", "audio")
        if job.writing.rounds_like_input:
            raise ParameterError("a recording has no decimal digits for --precision auto; give --precision 5")
        self.recording = open_recording(source, live=job.streams)
        sample_format = self.recording.format
        self.chosen = _chosen_channels(job.selection.column, sample_format.channels)
        self.passed = [index for index in range(sample_format.channels) if index not in self.chosen]
        self.names = [_channel_name(index) for index in self.chosen]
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

    @property
    def sound_rate(self) -> float:
        return self.recording.format.rate

    def blocks(self, job: Job) -> Blocks:
        return choose_blocks(job, self)

    def noise_in(self, interval: NoiseInterval) -> RecordedNoise:
        """Read the signals between these seconds, and rewind. A long recording is never in memory as a whole."""
        rate = self.recording.format.rate
        count = self.row_count or 0
        first, last = (round(min(max(seconds * rate, 0), count)) for seconds in (interval.start, interval.end))
        if last - first < _MIN_NOISE_SAMPLES:
            raise DataError(
                f"--noise-sample holds too little of a recording of {count / rate:.4g} s; give a longer stretch"
            )
        for position in range(0, first, _SKIPPED_AT_ONCE):
            self.recording.read(min(first - position, _SKIPPED_AT_ONCE), np.float32)
        samples = self.recording.read(min(last - first, _MAX_NOISE_SECONDS * rate), np.float64)
        self.recording.rewind()
        return RecordedNoise(samples[self.chosen])

    def alignment_warnings(self, y: Array, clean: Array) -> Iterator[str]:
        """Find the delay as the peak of the cross-correlation, in the first seconds."""
        count = min(len(y), len(clean), _DELAY_SAMPLES)
        y = np.nan_to_num(y[:count].astype(float))
        clean = np.nan_to_num(clean[:count].astype(float))
        correlation = cross_correlation(clean, y)
        peak = int(np.argmax(correlation))
        delay = peak - (count - 1)
        if delay and 2 * (correlation[peak] - correlation[count - 1]) > _MIN_DELAY_GAIN * energy(y - clean):
            yield (
                f"the reference is {abs(delay):,} samples ({1000 * abs(delay) / self.sound_rate:.3g} ms) "
                f"{'later' if delay > 0 else 'earlier'} than the input, so the true error is overstated; align the two"
            )

    def with_copied_signals(self, signals: list[Array], rows: Rows) -> dict[str, Array]:
        by_index = dict(
            zip(self.chosen + self.passed, [*signals, *(() if rows.passthrough is None else rows.passthrough)])
        )
        return {_channel_name(index): by_index[index] for index in sorted(by_index)}


def _channel_name(index: int) -> str:
    return f"channel{index + 1}"


def _chosen_channels(given: tuple[str, ...], channels: int) -> list[int]:
    if channels > limits.CHANNELS:
        raise DataError(
            f"the header gives {channels:,} channels, past the limit of {limits.CHANNELS:,}; check the file"
        )
    indices = {name: index for index in range(channels) for name in (str(index + 1), _channel_name(index))}
    for name in given:
        if name not in indices:
            raise ParameterError(f"no channel {name!r} for -c; give a number from 1 to {channels}")
    return sorted({indices[name] for name in given}) or list(range(channels))


def _channel_role(index: int, is_chosen: bool) -> dict[str, Any]:
    entry = {"name": _channel_name(index), "number": index + 1}
    if is_chosen:
        return entry | {"role": "signal", "reason": "a channel of sound"}
    return entry | {"role": "unchosen", "reason": "-c does not name it"}
