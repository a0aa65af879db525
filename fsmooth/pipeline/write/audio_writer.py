"""Write smoothed rows as sound. The signals of a table become channels of 32-bit floats."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import IO

import numpy as np

from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.audio.encoder import AudioEncoder
from fsmooth.formats.audio.opening import open_encoder
from fsmooth.formats.audio.pcm import SampleFormat
from fsmooth.formats.audio.recording import Recording
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.audio_reader import AudioReader
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import Rows, SmoothedRows
from fsmooth.pipeline.stages.timeline import Timeline
from fsmooth.pipeline.write.writer import Step, Task, Writer

MAX_RATE = 2**31
_RATE_TOLERANCE = 1e-4  # A rate that is this close to a whole number differs only by the rounding of the axis.


class AudioWriter(Writer):
    def __init__(self, job: Job, reader: Reader, stream: IO[bytes], container: str) -> None:
        super().__init__(job)
        job.refuse(
            "audio output (--to csv gives a table)", "append", "confidence", "precision", "derivative", "group", "fold"
        )
        self._reader = reader
        self._stream = stream
        self._container = container
        self._needs_headroom = job.method.needs_headroom
        self._encoder: AudioEncoder | None = None

    def tasks(self, smoothed: SmoothedRows) -> Iterator[Task]:
        self._encoder = self._encoder or self._open(smoothed)
        smoothed = self.rows_to_write(smoothed, self._reader.rate)
        if len(smoothed.rows):
            yield partial(self._encode, self._encoder, smoothed)

    def close(self) -> list[str]:
        encoder = self._encoder
        assert encoder
        encoder.close()
        if not encoder.clipped:
            return encoder.warnings
        remedy = "lower the level first"
        if self.job.method.only_repairs:
            remedy = "write a .wav, with --declip, which can hold them"
        return [*encoder.warnings, f"{encoder.clipped:,} samples passed full scale and were clipped; {remedy}"]

    def _open(self, smoothed: SmoothedRows) -> AudioEncoder:
        """The first rows settle the rate and the sample format."""
        reader = self._reader
        rows = smoothed.rows
        new_count = self.job.request.resample
        frames = reader.row_count or (None if self.job.streams else len(rows))
        is_whole = len(rows) == frames
        source: Recording | SampleFormat
        if isinstance(reader, AudioReader):
            source = reader.recording
            rate = self._rate_of_step() or source.format.rate * (new_count / len(rows) if new_count else 1)
            frames = frames and round(frames * Fraction(rate).limit_denominator() / source.format.rate)
        else:
            if smoothed.grids and not self.job.running.block:
                frames = len(smoothed.grids[0].x)
            if self.job.method.is_causal and reader.axis_name:
                raise ParameterError("the rate of an axis is known only from later rows; give -x none with --rate")
            rate = self._rate_of_table(rows)
            source = SampleFormat.floats(len(rows.signals), round(min(rate, MAX_RATE)))
        if not 1 <= round(rate) < MAX_RATE:
            raise DataError(
                f"a rate of {rate:.6g} Hz cannot be stored as audio; give one such as --step 16kHz, or write a table"
            )

        frames = new_count or frames
        if self.job.request.extend is not None:
            frames = len(self.rows_to_write(smoothed, reader.rate).rows)
        # In blocks, it is not yet known whether a later peak will pass full scale.
        as_floats = self._needs_headroom and not is_whole
        if self.job.method.only_repairs:
            as_floats |= any(np.abs(outputs.value).max() > 1 for outputs in smoothed.outputs)
        encoder = open_encoder(self._stream, self._container, source, round(rate), frames, as_floats)
        encoder.warnings += rounded_rate_warnings(rate)
        return encoder

    def _rate_of_step(self) -> float | None:
        """A rate that was given in hertz comes back whole."""
        step = self.job.request.step_length
        if step is None:
            return None
        unit = self._reader.unit
        seconds = step.value if step.is_in_seconds or unit is None else step.value * unit.seconds
        return float(f"{1 / seconds:.14g}")

    def _rate_of_table(self, rows: Rows) -> float:
        if not (self._reader.axis_name or self._reader.rate):
            raise ParameterError("audio needs a sampling rate; give --rate HZ")
        if rate := self._rate_of_step():
            return rate
        timeline = Timeline.of(rows.x, len(rows), self._reader.rate)
        grid = timeline.grid
        if new_count := self.job.request.resample:
            return (new_count - 1) / max(grid.size - 1, 1) / grid.step
        if grid.explicit_positions is not None or timeline.time_of_row is not None:
            raise DataError("audio needs an even, rising axis; give --step RATE, such as --step 8kHz")
        return 1 / grid.step

    def _encode(self, encoder: AudioEncoder, smoothed: SmoothedRows) -> Step:
        signals = [self.output_columns(smoothed, signal)[0].values for signal in range(len(smoothed.outputs))]
        channels = list(self._reader.with_copied_signals(signals, smoothed.rows).values())
        if not self._reader.sound_rate and np.isnan(channels).any():
            raise DataError("audio cannot have missing samples; give --fill")
        return partial(encoder.write, encoder.prepare(np.array(channels)))


def rounded_rate_warnings(rate: float) -> list[str]:
    if abs(rate - round(rate)) <= _RATE_TOLERANCE * rate:
        return []
    return [f"audio has a whole rate, so {rate:.6g} Hz is stored as {round(rate)} Hz, and its times are off by that"]
