"""The WAV container (RIFF, RIFX and RF64), read and written as a stream with every chunk kept in place."""

import struct
from dataclasses import dataclass, field, replace
from typing import IO

from fsmooth.errors import DataError
from fsmooth.formats.audio.pcm import INTEGER, SampleFormat
from fsmooth.formats.source import Source

Chunk = tuple[bytes, bytes]

_UNKNOWN = 0xFFFFFFFF
_PLACEHOLDER = 0x7FFF0000  # sox, writing to a pipe, claims a little under 2 GB.
_STALE = (b"PEAK", b"levl", b"MD5 ")  # These describe the old samples.
_CUES = (b"cue ", b"smpl", b"plst")
_TAGS = (b"ID3", b"id3 ", b"TAG", b"APET", b"LIST")
_MAX_PADDING = 4096  # Some recorders fill a file up to a whole sector.
_MAX_CHUNKS = 10_000
_LARGEST = _UNKNOWN - 1  # The bytes that a RIFF header can count.


@dataclass
class Riff:
    """`length` is the bytes of samples, or None where the header does not know."""

    magic: bytes
    format: SampleFormat
    before: list[Chunk]
    length: int | None
    after: list[Chunk] = field(default_factory=list)
    promised: int = 0
    """What the header claimed, where the file holds less."""
    unexplained: int = 0
    """The bytes after the samples that belong to no chunk."""

    @classmethod
    def new(cls, sample_format: SampleFormat, frames: int | None) -> "Riff":
        chunks = [(b"fmt ", sample_format.chunk())]
        if sample_format.tag != INTEGER:
            chunks.append((b"fact", bytes(4)))
        return cls(b"RIFF", sample_format, chunks, frames and frames * sample_format.channels * sample_format.width)

    @property
    def frame(self) -> int:
        return self.format.channels * self.format.width

    @property
    def channel_mask(self) -> int:
        body = dict(self.before)[b"fmt "]
        return struct.unpack_from(self.format.order + "I", body, 20)[0] if len(body) >= 40 else 0

    @property
    def has_cues(self) -> bool:
        return any(map(_is_cue, self.before + self.after))

    def with_rate(self, rate: int) -> "Riff":
        """Change the sampling rate. Cues and loops count in samples, and so are dropped."""
        stamp = struct.pack(self.format.order + "II", rate, rate * self.frame % 2**32)
        chunks = [(name, body[:4] + stamp + body[12:] if name == b"fmt " else body) for name, body in self.before]
        before = [chunk for chunk in chunks if not _is_cue(chunk)]
        after = [chunk for chunk in self.after if not _is_cue(chunk)]
        return replace(self, format=replace(self.format, rate=rate), before=before, after=after)

    def in_floats(self) -> "Riff":
        floats = SampleFormat.floats(self.format.channels, self.format.rate)
        others = [chunk for chunk in self.before if chunk[0] not in (b"ds64", b"fmt ", b"fact")]
        new = Riff.new(floats, None)
        return replace(new, before=new.before + others, after=self.after)

    def head(self) -> bytes:
        """Return the bytes before the first sample."""
        order = self.format.order
        length = self.length
        frames = _UNKNOWN if length is None else length // self.frame
        chunks = [
            (name, struct.pack(order + "I", min(frames, _UNKNOWN)) + body[4:] if name == b"fact" else body)
            for name, body in self.before
        ]
        size = 12 + len(packed(chunks, order)) + (length or 0) + len(self.tail())
        if size > _LARGEST and self.magic == b"RIFF":
            return replace(self, magic=b"RF64", before=[(b"ds64", bytes(28)), *self.before]).head()
        wide = self.magic in (b"RF64", b"BW64")
        if wide:
            sizes = struct.pack("<QQQ", size, length, frames) if length is not None else b"\xff" * 24
            chunks = [(name, sizes + body[24:] if name == b"ds64" else body) for name, body in chunks]
        outer, inner = (_UNKNOWN, _UNKNOWN) if wide or length is None or size > _UNKNOWN else (size, length)
        opening = self.magic + struct.pack(order + "I", outer) + b"WAVE"
        return opening + packed(chunks, order) + b"data" + struct.pack(order + "I", inner)

    def tail(self) -> bytes:
        return b"" if self.length is None else bytes(self.length % 2) + packed(self.after, self.format.order)


def _is_cue(chunk: Chunk) -> bool:
    return chunk[0] in _CUES or (chunk[0], chunk[1][:4]) == (b"LIST", b"adtl")


def packed(chunks: list[Chunk], order: str) -> bytes:
    return b"".join(name + struct.pack(order + "I", len(body)) + body + bytes(len(body) % 2) for name, body in chunks)


def read_head(source: Source) -> Riff:
    """Read up to the first sample. Of a file, also read the chunks that follow the samples."""
    opening = source.read(12)
    if opening[8:] != b"WAVE":
        raise DataError("this RIFF file is not a WAV, or is cut off; convert it with ffmpeg")
    order = ">" if opening[:4] == b"RIFX" else "<"
    magic = opening[:4]
    chunks, length = _read_up_to_samples(source, order)
    named = dict(reversed(chunks))
    if length is None or b"fmt " not in named:
        raise DataError("this WAV has no samples after a format chunk; it is cut off or damaged, so get a whole copy")
    if magic in (b"RF64", b"BW64"):
        if len(named.get(b"ds64", b"")) < 24:
            raise DataError("this RF64 file lacks its ds64 chunk; repair it with ffmpeg")
        if length == _UNKNOWN:
            length = int.from_bytes(named[b"ds64"][8:16], "little")
    kept = [chunk for chunk in chunks if chunk[0] not in _STALE]
    riff = Riff(magic, SampleFormat.parse(named[b"fmt "], order), kept, length)
    if source.size is not None:
        (declared_size,) = struct.unpack(order + "I", opening[4:8])
        _check_against_file(riff, length, source, size_is_right=declared_size + 8 == source.size)
    elif length == 0 or length >= _PLACEHOLDER:
        riff.length = None
    return riff


def _read_up_to_samples(source: Source, order: str) -> tuple[list[Chunk], int | None]:
    """Return the chunks before the samples, and the samples' declared bytes. That is None if there is no such chunk."""
    chunks: list[Chunk] = []
    while len(header := source.read(8)) == 8:
        (size,) = struct.unpack(order + "I", header[4:])
        if header[:4] == b"data":
            return chunks, size
        if len(chunks) == _MAX_CHUNKS:
            break
        chunks.append((header[:4], source.read(size)))
        if size % 2 and not source.peek(1)[:1].isalpha():  # Some writers forget the pad byte.
            source.read(1)
    return chunks, None


def _check_against_file(riff: Riff, declared: int, source: Source, size_is_right: bool) -> None:
    """Correct a length that the file does not bear out, and read the chunks that follow the samples."""
    start = source.position
    available = (source.size or 0) - start
    is_placeholder = declared == _UNKNOWN or (declared >= _PLACEHOLDER and declared > available)
    if is_placeholder or (declared == 0 and not size_is_right):
        riff.length = available
    elif declared > available:
        riff.length = available
        riff.promised = declared
    file = source.seekable()
    file.seek(start + (riff.length or 0))
    read_tail(file.read(), riff)
    if declared == 0 and not riff.after:
        riff.length = available
        riff.unexplained = 0
    file.seek(start)
    source.position = start


def read_tail(data: bytes, riff: Riff) -> None:
    """Keep the complete chunks in the bytes that follow the samples. Count the bytes if they are no chunk or tag."""
    riff.after = unpacked(data, riff.format.order, riff.length or 0)
    is_padding = len(data) <= _MAX_PADDING and not data.strip(b"\0")
    if not (riff.after or is_padding or data.lstrip(b"\0")[:4].startswith((*_STALE, *_TAGS))):
        riff.unexplained = len(data)


def unpacked(data: bytes, order: str, size: int = 0) -> list[Chunk]:
    """Split bytes into chunks. `size` is the size of the chunk before them, which may have left a pad byte."""
    chunks: list[Chunk] = []
    at = 0
    while len(chunks) < _MAX_CHUNKS:
        if size % 2 and not data[at : at + 1].isalpha():
            at += 1
        name = data[at : at + 4]
        if at + 8 > len(data) or not all(32 <= byte < 127 for byte in name):
            break
        (size,) = struct.unpack_from(order + "I", data, at + 4)
        if at + 8 + size > len(data):
            break
        if name not in _STALE:
            chunks.append((name, data[at + 8 : at + 8 + size]))
        at += 8 + size
    return chunks


def can_rewind(stream: IO[bytes]) -> bool:
    """Test whether the header can be corrected later. It cannot in a pipe, or in a file that is opened to append."""
    return "+" in str(getattr(stream, "mode", ""))
