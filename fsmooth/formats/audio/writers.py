"""Write recordings, with as much of the source's sample format and metadata as the container can hold."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import IO

import numpy as np

from fsmooth.arrays import Array
from fsmooth.formats.audio.extras import info_chunk
from fsmooth.formats.audio.pcm import FLOAT, SampleFormat
from fsmooth.formats.audio.recording import Recording, WavRecording
from fsmooth.formats.audio.riff import Riff, can_rewind
from fsmooth.formats.target import refuse_terminal

_VORBIS_ORDER = {3: (0, 2, 1), 5: (0, 2, 1, 3, 4), 6: (0, 2, 1, 4, 5, 3), 7: (0, 2, 1, 5, 6, 4, 3)}
_VORBIS_ORDER |= {8: (0, 2, 1, 6, 7, 4, 5, 3)}
"""For each of Ogg's channels, its place in a WAV or a FLAC (Vorbis I specification, section 4.3.9)."""
_USUAL_MASKS = {1: (4,), 2: (3,), 3: (7,), 4: (0x33,), 5: (0x37, 0x607), 6: (0x3F, 0x60F), 7: (0x70F,), 8: (0x63F,)}
_MOVE = 2**22


class AudioWriter(ABC):
    """`prepare` turns samples into what `write` takes, and may run on any thread."""

    def __init__(self, format_: str, source: Recording | SampleFormat) -> None:
        self.clipped, self._order = 0, None
        self.warnings: list[str] = []
        if isinstance(source, Recording) and (order := _VORBIS_ORDER.get(source.format.channels)):
            to_ogg, from_ogg = format_ in ("ogg", "opus"), source.container == "ogg"
            self._order = None if to_ogg == from_ogg else np.array(order) if to_ogg else np.argsort(order)
        if isinstance(source, WavRecording) and format_ != "wav":
            usual = source.riff.channel_mask in (0, *_USUAL_MASKS.get(source.format.channels, ()))
            self.lose([] if usual else ["the places of the loudspeakers"])

    def prepare(self, samples: Array) -> tuple[Array, int]:
        """The encoded samples, and how many were clipped."""
        return self._encode(samples if self._order is None else samples[self._order])

    def lose(self, things: list[str]) -> None:
        if things:
            self.warnings.append(f"the output cannot keep {', '.join(dict.fromkeys(things))}")

    @abstractmethod
    def _encode(self, samples: Array) -> tuple[Array, int]: ...

    @abstractmethod
    def write(self, prepared: tuple[Array, int]) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class WavWriter(AudioWriter):
    """Writes the chunks of a WAV source, including those that a stream brings only after its samples.

    With `floats`, whole samples become 32-bit floats, which may pass full scale.
    """

    def __init__(
        self, stream: IO[bytes], source: Recording | SampleFormat, rate: int, frames: int | None, floats: bool
    ) -> None:
        super().__init__("wav", source)
        if isinstance(source, WavRecording):
            like = source.riff
        elif isinstance(source, Recording):
            like = Riff.new(source.format, frames)
            like.before += info_chunk(source.extras.tags)
            self.lose(source.extras.others)
        else:
            like = Riff.new(source, frames)
        if rate != like.format.rate:
            self.lose(["the cues and loops, which count in samples of the old rate"] * like.has_cues)
            like = like.with_rate(rate)
        self._stream, self._like, self._written = stream, like, 0
        if floats and like.format.tag != FLOAT:
            self.warnings.append(
                "the samples are 32-bit floats, since rebuilt peaks may pass full scale; lower the level"
            )
            like = like.in_floats()
        self._riff = replace(like, length=frames and frames * like.frame)
        stream.write(self._riff.head())

    def _encode(self, samples: Array) -> tuple[Array, int]:
        return self._riff.format.encode(samples)

    def write(self, prepared: tuple[Array, int]) -> None:
        self._written += self._stream.write(prepared[0].reshape(-1).data)
        self.clipped += prepared[1]

    def close(self) -> None:
        final = replace(self._riff, length=self._written, after=self._like.after)
        if can_rewind(self._stream):
            self._move_samples(len(self._riff.head()), len(final.head()))
            self._stream.write(final.tail())
            self._stream.truncate()
            self._stream.seek(0)
            self._stream.write(final.head())
        elif self._riff.length == self._written:
            self._stream.write(final.tail())

    def _move_samples(self, old: int, new: int) -> None:
        """A stream that has passed 4 GB needs room for the longer header of RF64."""
        starts = range(0, self._written if new != old else 0, _MOVE)
        for at in reversed(starts) if new > old else starts:
            self._stream.seek(old + at)
            part = self._stream.read(min(_MOVE, self._written - at))
            self._stream.seek(new + at)
            self._stream.write(part)
        self._stream.seek(new + self._written)


def open_writer(
    stream: IO[bytes],
    format_: str,
    source: Recording | SampleFormat,
    rate: int,
    frames: int | None,
    floats: bool = False,
) -> AudioWriter:
    refuse_terminal(stream, "audio")
    compressed = isinstance(source, Recording) and source.container == "wav" and not isinstance(source, WavRecording)
    if format_ == "wav" and (floats or not compressed):
        return WavWriter(stream, source, rate, frames, floats)
    from fsmooth.formats.audio.encoder import LibraryWriter

    return LibraryWriter(stream, format_, source, rate)
