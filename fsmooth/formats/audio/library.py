"""Recordings that libsndfile decodes. What it gives is checked against what the file holds."""

import mmap
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

import numpy as np
import soundfile

from fsmooth.arrays import Array
from fsmooth.errors import DataError
from fsmooth.formats.audio import extras
from fsmooth.formats.audio.framing import Bytes, id3_length, mpeg_frames, ogg_pages, sound_chunk
from fsmooth.formats.audio.pcm import FLOAT, INTEGER, SampleFormat
from fsmooth.formats.audio.recording import Recording
from fsmooth.formats.audio.riff import Riff

FRAMES_AT_ONCE = 2**16
UNKNOWN_LENGTH = 2**40  # libsndfile gives at least this many frames for a stream that states no length.
_MPEG_PADDING = 4 * 1152  # The most that a header frame, the coder's delay and its padding add.
_PLACEHOLDER = 0x7F000000
_REMEDY = "convert it to WAV with ffmpeg"


class Sequential(soundfile.SoundFile):
    """soundfile seeks after each read and write, which restarts an MP3 decoder and fails in a FLAC of no length."""

    def seekable(self) -> bool:
        return False


def decoder(file: IO[bytes]) -> Sequential:
    # Given a Python file, it would print the traceback of any failed seek, and of an interrupt.
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    return Sequential(os.dup(file.fileno()))


def mapped(file: IO[bytes]) -> mmap.mmap:
    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def count_frames(file: Sequential) -> int:
    """Count the frames that are left, by decoding them."""
    return sum(iter(lambda: len(file.read(FRAMES_AT_ONCE, "int16")), 0))


def whole_bits(subtype: str) -> int | None:
    """Return the bits that a sample is rounded to. Floats and perceptual coders have none, and may pass full scale."""
    if subtype in ("FLOAT", "DOUBLE", "VORBIS", "OPUS") or subtype.startswith("MPEG"):
        return None
    exact = re.fullmatch(r"(?:PCM|ALAC|DWVW)_[SU]?(\d+)", subtype)
    return int(exact[1]) if exact else 16


class LibraryRecording(Recording):
    """`bit_rate` is the mean of a perceptual coder. `riff` is given for a compressed WAV."""

    def __init__(self, stream: IO[bytes], cleanup: ExitStack, riff: Riff | None = None) -> None:
        super().__init__()
        self.bit_rate: float | None = None
        self._stream = stream
        self._cleanup = cleanup
        try:
            with decoder(stream) as file, mapped(stream) as data:
                self._describe(file)
                self.frames = self._checked_length(file, data)
                tags = file.copy_metadata()
                self.extras = extras.of_riff(riff) if riff else extras.of_container(self.container, data, tags)
            self.rewind()
        except soundfile.LibsndfileError as error:
            raise DataError(f"this audio cannot be read ({error.error_string}); {_REMEDY}") from error

    def rewind(self) -> None:
        self._file = self._cleanup.enter_context(decoder(self._stream))
        self._taken = 0

    def _describe(self, file: Sequential) -> None:
        self.container = file.format.lower()
        self.subtype = file.subtype
        bits = whole_bits(file.subtype)
        width = 8 if self.subtype == "DOUBLE" else -(-(bits or 32) // 8)
        self.format = SampleFormat(INTEGER if bits else FLOAT, file.channels, file.samplerate, width, 8 * width)

    def _checked_length(self, file: Sequential, data: Bytes) -> int:
        """Return the header's length if the file bears it out, and else the length that decoding gives."""
        if self.container == "mp3":
            return self._checked_mp3_length(file, data)
        frames = file.frames if file.frames < UNKNOWN_LENGTH else count_frames(file)
        if self.container == "ogg":
            self.bit_rate = 8 * len(data) * file.samplerate / max(frames, 1)
            self.warnings += _ogg_faults(data)
        elif (chunk := sound_chunk(data)) and chunk.held + 1 < chunk.declared < _PLACEHOLDER:
            self._warn_if_short(frames * chunk.declared // max(chunk.held, 1), frames)
        return frames

    def _checked_mp3_length(self, file: Sequential, data: Bytes) -> int:
        present = mpeg_frames(data)
        if present.samples:
            self.bit_rate = 8 * present.size * file.samplerate / present.samples
        start = id3_length(data)
        is_declared = bool(re.search(b"Xing|Info|VBRI", data[start : start + 60]))
        is_known = file.frames < UNKNOWN_LENGTH
        frames = file.frames if is_known else count_frames(file)
        if is_declared and frames > present.samples > 0:
            self._warn_if_short(frames, present.samples)
        if is_known and (not is_declared or frames > present.samples):
            frames = count_frames(file)
        if frames < present.samples - _MPEG_PADDING:
            self.warnings.append(
                f"only the first {frames:,} of about {present.samples:,} frames were read, since this MP3 is several "
                f"joined, or does not give its length; for all of them, {_REMEDY}"
            )
        return frames

    def read(self, frames: int, dtype: type) -> Array:
        parts: list[Array] = [np.zeros((0, self.format.channels), dtype)]
        try:
            while frames > 0 and len(part := self._file.read(min(frames, FRAMES_AT_ONCE), np.dtype(dtype).name, True)):
                parts.append(part)
                frames -= len(part)
                self._taken += len(part)
        except soundfile.LibsndfileError as error:
            raise DataError(f"this audio is damaged or cut off ({error.error_string}); {_REMEDY}") from error
        if frames > 0:
            self._warn_if_short(self.frames or 0, self._taken)
        return np.ascontiguousarray(np.concatenate(parts).T)


def _ogg_faults(data: Bytes) -> Iterator[str]:
    streams = 0
    ended = False
    for page in ogg_pages(data):
        if page.first and (ended or not streams):
            streams += 1
        ended = page.last
    if streams > 1:
        yield f"this Ogg is {streams} recordings joined, and only the first was read; for all of them, {_REMEDY}"
    elif not ended:
        yield "the file is cut off: its last page is missing"
