"""Write a WAV. It keeps the chunks of a WAV source, including those that a stream brings only after its samples."""

from dataclasses import replace
from typing import IO

from fsmooth.arrays import Array
from fsmooth.formats.audio.encoder import AudioEncoder, Encoded
from fsmooth.formats.audio.extras import info_chunk
from fsmooth.formats.audio.pcm import FLOAT, SampleFormat
from fsmooth.formats.audio.recording import Recording, WavRecording
from fsmooth.formats.audio.riff import Riff, can_rewind

_BYTES_MOVED_AT_ONCE = 2**22


class WavEncoder(AudioEncoder):
    """With `as_floats`, integer samples become 32-bit floats, which may pass full scale."""

    def __init__(
        self, stream: IO[bytes], source: Recording | SampleFormat, rate: int, frames: int | None, as_floats: bool
    ) -> None:
        super().__init__("wav", source)
        self._stream = stream
        self._bytes_written = 0
        self._template = self._template_for(source, rate, frames)
        riff = self._template
        if as_floats and riff.format.tag != FLOAT:
            self.warnings.append(
                "the samples are 32-bit floats, since rebuilt peaks may pass full scale; lower the level"
            )
            riff = riff.in_floats()
        self._riff = replace(riff, length=frames and frames * riff.frame)
        stream.write(self._riff.head())

    def _template_for(self, source: Recording | SampleFormat, rate: int, frames: int | None) -> Riff:
        if isinstance(source, WavRecording):
            riff = source.riff
        elif isinstance(source, Recording):
            riff = Riff.new(source.format, frames)
            riff.before += info_chunk(source.extras.tags)
            self.warn_of_loss(source.extras.others)
        else:
            riff = Riff.new(source, frames)
        if rate == riff.format.rate:
            return riff
        if riff.has_cues:
            self.warn_of_loss(["the cues and loops, which count in samples of the old rate"])
        return riff.with_rate(rate)

    def _encode(self, samples: Array) -> Encoded:
        return Encoded(*self._riff.format.encode(samples))

    def write(self, encoded: Encoded) -> None:
        self._bytes_written += self._stream.write(encoded.data.reshape(-1).data)
        self.clipped += encoded.clipped

    def close(self) -> None:
        final = replace(self._riff, length=self._bytes_written, after=self._template.after)
        if can_rewind(self._stream):
            self._move_samples(len(self._riff.head()), len(final.head()))
            self._stream.write(final.tail())
            self._stream.truncate()
            self._stream.seek(0)
            self._stream.write(final.head())
        elif self._riff.length == self._bytes_written:
            self._stream.write(final.tail())

    def _move_samples(self, old_start: int, new_start: int) -> None:
        """A stream that has passed 4 GB needs room for the longer header of RF64."""
        offsets = range(0, self._bytes_written if new_start != old_start else 0, _BYTES_MOVED_AT_ONCE)
        for offset in reversed(offsets) if new_start > old_start else offsets:
            self._stream.seek(old_start + offset)
            data = self._stream.read(min(_BYTES_MOVED_AT_ONCE, self._bytes_written - offset))
            self._stream.seek(new_start + offset)
            self._stream.write(data)
        self._stream.seek(new_start + self._bytes_written)
