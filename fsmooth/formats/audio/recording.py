"""Recordings, a stretch at a time. WAV goes through the project's own reader, and other formats through libsndfile."""

import os
import shutil
import tempfile
import zlib
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import IO, Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError
from fsmooth.formats.audio.pcm import FLOAT, INTEGER, SampleFormat, quantise
from fsmooth.formats.audio.riff import Riff, can_rewind, read_head, read_tail
from fsmooth.formats.source import Source
from fsmooth.formats.target import refuse_terminal

_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_STRETCH = 2**16


class Recording(ABC):
    """`frames` is None in a stream that does not know its length. `format` is the nearest WAV sample format."""

    container: str
    subtype: str
    format: SampleFormat
    frames: int | None

    def __init__(self) -> None:
        self.warnings: list[str] = []

    @abstractmethod
    def read(self, frames: int, dtype: type) -> Array:
        """Up to `frames` more, one row for each channel."""

    @property
    def found(self) -> dict[str, Any]:
        return {
            "type": self.container,
            "rate": self.format.rate,
            "channels": self.format.channels,
            "sample_format": self.subtype,
        }


class WavRecording(Recording):
    def __init__(self, source: Source, riff: Riff) -> None:
        super().__init__()
        self._source, self.riff, self._taken = source, riff, 0
        self.container, self.subtype, self.format = "wav", riff.format.name, riff.format
        self.frames = None if riff.length is None else riff.length // riff.frame
        self._warn_if_short(riff.promised, riff.length or 0)

    def read(self, frames: int, dtype: type) -> Array:
        riff = self.riff
        wanted = frames * riff.frame if riff.length is None else min(frames * riff.frame, riff.length - self._taken)
        data = self._source.read(wanted)
        self._taken += len(data)
        if self._source.size is None and riff.length is not None and wanted:
            if len(data) < wanted:
                self._warn_if_short(riff.length, self._taken)
                riff.length = self._taken
            elif self._taken == riff.length:
                riff.after = read_tail(self._source.read(2**28), riff)
        return self.format.decode(data[: len(data) // riff.frame * riff.frame], dtype)

    def _warn_if_short(self, promised: int, held: int) -> None:
        if promised > held:
            frame = self.riff.frame
            self.warnings.append(
                f"the file is cut off: it holds {held // frame:,} of the {promised // frame:,} frames that its "
                "header gives"
            )


class LibraryRecording(Recording):
    def __init__(self, file: IO[bytes]) -> None:
        import soundfile

        super().__init__()
        try:
            # Given a Python file, it would print the traceback of any failed seek, and of an interrupt.
            os.lseek(file.fileno(), 0, os.SEEK_SET)
            self.file = soundfile.SoundFile(os.dup(file.fileno()))
        except soundfile.LibsndfileError as error:
            raise DataError(
                f"this audio cannot be read ({error.error_string}); convert it to WAV with ffmpeg"
            ) from error
        self.container, self.subtype = self.file.format.lower(), self.file.subtype
        bits = _BITS.get(self.subtype)
        self.format = SampleFormat(
            INTEGER if bits else FLOAT, self.file.channels, self.file.samplerate, (bits or 32) // 8, bits or 32
        )
        self.frames = self.file.frames if self.file.frames < 2**40 else None

    def read(self, frames: int, dtype: type) -> Array:
        import soundfile

        parts: list[Array] = [np.zeros((0, self.format.channels), dtype)]
        try:
            while frames > 0 and len(
                part := self.file.read(min(frames, _STRETCH), np.dtype(dtype).name, always_2d=True)
            ):
                parts.append(part)
                frames -= len(part)
        except soundfile.LibsndfileError as error:
            raise DataError(
                f"this audio is damaged or cut off ({error.error_string}); convert it to WAV with ffmpeg"
            ) from error
        return np.ascontiguousarray(np.concatenate(parts).T)


def open_recording(source: Source, live: bool = False) -> Recording:
    """Unless `live`, a pipe is first copied to a temporary file, so that it gives just what the file would."""
    if source.kind == "wav":
        if not live:
            source.seekable()
        riff = read_head(source)
        if riff.format.is_known:
            return WavRecording(source, riff)
        if source.size is None:
            raise DataError("a compressed WAV cannot be streamed; drop --block, or convert it to PCM with ffmpeg")
    return LibraryRecording(source.seekable())


class AudioWriter(ABC):
    """`prepare` turns samples into what `write` takes, and may run on any thread."""

    clipped = 0

    @abstractmethod
    def prepare(self, samples: Array) -> tuple[Array, int]: ...

    @abstractmethod
    def write(self, prepared: tuple[Array, int]) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class WavWriter(AudioWriter):
    """Writes the chunks of `like`, including those that a stream brings only after its samples."""

    def __init__(self, stream: IO[bytes], like: Riff, rate: int, frames: int | None) -> None:
        refuse_terminal(stream, "audio")
        self._stream, self._like, self._written = stream, like, 0
        self._riff = replace(
            like if rate == like.format.rate else like.with_rate(rate), length=frames and frames * like.frame
        )
        stream.write(self._riff.head())

    def prepare(self, samples: Array) -> tuple[Array, int]:
        return self._riff.format.encode(samples)

    def write(self, prepared: tuple[Array, int]) -> None:
        self._written += self._stream.write(prepared[0].reshape(-1).data)
        self.clipped += prepared[1]

    def close(self) -> None:
        final = replace(self._riff, length=self._written, after=self._like.after)
        if can_rewind(self._stream):
            self._stream.write(final.tail())
            self._stream.seek(0)
            self._stream.write(final.head())
        elif self._riff.length == self._written:
            self._stream.write(final.tail())


class LibraryWriter(AudioWriter):
    def __init__(
        self, stream: IO[bytes], container: str, subtype: str, rate: int, channels: int, tags: dict[str, str]
    ) -> None:
        import soundfile

        refuse_terminal(stream, "audio")
        self._stream, self._bits, self._is_ogg = stream, _BITS.get(subtype), container == "ogg"
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self._file = soundfile.SoundFile(
                self._spool.fileno(), "w", rate, channels, subtype, format=container, closefd=False
            )
        except (soundfile.LibsndfileError, ValueError) as error:
            raise DataError(f"this audio cannot be written as {container} ({error}); give --to wav") from error
        for name, text in tags.items():
            if name != "software":  # libsndfile would add its own name to it on every pass.
                setattr(self._file, name, text)

    def prepare(self, samples: Array) -> tuple[Array, int]:
        if not self._bits:
            return np.ascontiguousarray(np.nan_to_num(samples).T), 0
        levels, clipped = quantise(samples, self._bits)
        return np.ascontiguousarray(levels.T, np.int32) << 32 - self._bits, clipped

    def write(self, prepared: tuple[Array, int]) -> None:
        import soundfile

        try:
            for start in range(0, len(prepared[0]), _STRETCH):  # The Vorbis encoder keeps each write on the stack.
                self._file.write(prepared[0][start : start + _STRETCH])
        except (soundfile.LibsndfileError, AssertionError) as error:
            raise DataError("the audio could not be encoded; check that the temporary folder has room") from error
        self.clipped += prepared[1]

    def close(self) -> None:
        self._file.close()
        with self._spool as spool:
            spool.seek(0)
            if self._is_ogg:
                _copy_ogg(spool, self._stream)
            else:
                shutil.copyfileobj(spool, self._stream)


def open_writer(
    stream: IO[bytes], container: str, source: Recording | SampleFormat, rate: int, frames: int | None
) -> AudioWriter:
    """A writer that keeps as much of the source's sample format and metadata as the container can hold."""
    form = source.format if isinstance(source, Recording) else source
    same = isinstance(source, LibraryRecording) and source.container == container
    if container == "wav" and not same:
        return WavWriter(
            stream, source.riff if isinstance(source, WavRecording) else Riff.new(form, frames), rate, frames
        )
    tags = source.file.copy_metadata() if isinstance(source, LibraryRecording) else {}
    if isinstance(source, LibraryRecording) and same:
        subtype = source.subtype
    else:
        subtype = "VORBIS" if container == "ogg" else "PCM_16" if form.bits <= 16 else "PCM_24"
    return LibraryWriter(stream, container, subtype, rate, form.channels, tags)


def _copy_ogg(source: IO[bytes], target: IO[bytes]) -> None:
    """Give every page a fixed serial number: libsndfile draws one from the clock (RFC 3533, section 6)."""
    mirror = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
    while header := source.read(27):
        lacing = source.read(header[26])
        page = bytearray(header + lacing + source.read(sum(lacing)))
        page[14:18], page[22:26] = b"\1\0\0\0", bytes(4)
        # Ogg's checksum is zlib's with the bits in the other order, and no inversion.
        checksum = zlib.crc32(page.translate(mirror), 0xFFFFFFFF) ^ 0xFFFFFFFF
        page[22:26] = checksum.to_bytes(4, "big").translate(mirror)
        target.write(page)
