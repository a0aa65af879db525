"""Write smoothed frames as sound."""

from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.audio.pcm import FLOAT, SampleFormat
from fsmooth.formats.audio.recording import Recording
from fsmooth.formats.audio.writers import AudioWriter, open_writer
from fsmooth.pipeline.frame import Smoothed
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.reading.audio_feed import AudioFeed
from fsmooth.pipeline.reading.feed import Feed
from fsmooth.pipeline.reading.timeline import Timeline
from fsmooth.pipeline.writing.sink import Sink, Task, resampled


class AudioSink(Sink):
    """The signals of a table become channels of 32-bit floats."""

    def __init__(self, job: Job, feed: Feed, stream: IO[bytes], container: str) -> None:
        super().__init__(job)
        job.refuse("audio output (--to csv gives a table)", "append", "confidence", "precision", "derivative", "group")
        self._feed, self._stream, self._container = feed, stream, container
        self._writer: AudioWriter | None = None
        if isinstance(feed, AudioFeed) and feed.passed and job.request.resample:
            raise ParameterError("--resample changes the rate of every channel; drop -c")

    def tasks(self, smoothed: Smoothed) -> Iterator[Task]:
        self._writer = self._writer or self._open(smoothed)
        yield partial(self._render, self._writer, smoothed)

    def _open(self, smoothed: Smoothed) -> AudioWriter:
        feed, count, frame = self._feed, self.job.request.resample, smoothed.frame
        frames = count or feed.rows or (None if self.job.block else len(frame))
        source: Recording | SampleFormat
        if isinstance(feed, AudioFeed):
            source, rate = feed.recording, feed.recording.format.rate * (count / len(frame) if count else 1)
        else:
            timeline = Timeline.of(frame.x, len(frame), feed.rate)
            if not (feed.axis_name or feed.rate):
                raise ParameterError("audio needs a sampling rate; give --rate HZ")
            if not count and (timeline.layout.at is not None or timeline.slots is not None):
                raise DataError("audio needs an even, rising axis; give --resample N")
            rate = ((count - 1) / max(timeline.layout.size - 1, 1) if count else 1) / timeline.layout.step
            source = SampleFormat(FLOAT, len(frame.signals), round(min(rate, 2**31)), 4, 32)
        if not 1 <= round(rate) < 2**31:
            raise DataError(
                f"a rate of {rate:.6g} Hz cannot be stored as audio; give -x none with --rate, or write a table"
            )
        # In blocks, it is not known yet whether a later peak will pass full scale.
        floats = self.job.method.needs_headroom and (
            len(frame) != frames or any(np.abs(layers[0]).max() > 1 for layers in smoothed.layers)
        )
        writer = open_writer(self._stream, self._container, source, round(rate), frames, floats)
        writer.warnings += rounded_rate(rate)
        return writer

    def _render(self, writer: AudioWriter, smoothed: Smoothed) -> Any:
        frame, count = smoothed.frame, self.job.request.resample
        rows: list[Array] = (
            next(resampled(smoothed, count))[2]
            if count
            else [self.written(smoothed, i) for i in range(len(frame.signals))]
        )
        if isinstance(self._feed, AudioFeed) and frame.others is not None:
            rows = [
                row
                for _, row in sorted(
                    zip(self._feed.chosen + self._feed.passed, [*rows, *frame.others]), key=lambda pair: pair[0]
                )
            ]
        elif not self._feed.audio and np.isnan(rows).any():
            raise DataError("audio cannot have missing samples; give --fill")
        return partial(writer.write, writer.prepare(np.array(rows)))

    def close(self) -> list[str]:
        assert self._writer
        self._writer.close()
        clipped = self._writer.clipped
        remedy = "write a .wav, which can hold them" if self.job.method.needs_headroom else "lower the level first"
        overflow = f"{clipped:,} samples passed full scale and were clipped; {remedy}"
        return self._writer.warnings + [overflow] * bool(clipped)


def rounded_rate(rate: float) -> list[str]:
    """A warning, unless the rate is whole but for the last digits of an axis."""
    if abs(rate - round(rate)) <= 1e-4 * rate:
        return []
    return [f"audio has a whole rate, so {rate:.6g} Hz is stored as {round(rate)} Hz, and its times are off by that"]
