"""The WAV container (RIFF, RIFX and RF64), read and written as a stream with every chunk kept in place."""

import struct
from dataclasses import dataclass, field, replace
from typing import IO

from fsmooth.errors import DataError
from fsmooth.formats.audio.pcm import FLOAT, SampleFormat
from fsmooth.formats.source import Source

Chunk = tuple[bytes, bytes]

_UNKNOWN = 0xFFFFFFFF
_PLACEHOLDER = 0x7FFF0000  # sox, writing to a pipe, claims a little under 2 GB.
_STALE = (b"PEAK", b"levl", b"MD5 ")  # These describe the old samples.
_CUES = (b"cue ", b"smpl", b"plst")
_MOST_CHUNKS = 10_000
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

    @classmethod
    def new(cls, sample_format: SampleFormat, frames: int | None) -> "Riff":
        chunks = [(b"fmt ", sample_format.chunk())] + [(b"fact", bytes(4))] * (sample_format.tag != 1)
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
        """Cues and loops are dropped."""
        stamp = struct.pack(self.format.order + "II", rate, rate * self.frame % 2**32)
        chunks = [(name, body[:4] + stamp + body[12:] if name == b"fmt " else body) for name, body in self.before]
        before, after = ([chunk for chunk in own if not _is_cue(chunk)] for own in (chunks, self.after))
        return replace(self, format=replace(self.format, rate=rate), before=before, after=after)

    def in_floats(self) -> "Riff":
        floats = SampleFormat(FLOAT, self.format.channels, self.format.rate, 4, 32)
        others = [chunk for chunk in self.before if chunk[0] not in (b"ds64", b"fmt ", b"fact")]
        new = Riff.new(floats, None)
        return replace(new, before=new.before + others, after=self.after)

    def head(self) -> bytes:
        """Everything up to the first sample."""
        order, length = self.format.order, self.length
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
    chunks: list[Chunk] = []
    while len(header := source.read(8)) == 8 and header[:4] != b"data" and len(chunks) < _MOST_CHUNKS:
        (size,) = struct.unpack(order + "I", header[4:])
        chunks.append((header[:4], source.read(size)))
        if size % 2 and not source.peek(1)[:1].isalpha():  # Some writers forget the pad byte.
            source.read(1)
    named = dict(reversed(chunks))
    if header[:4] != b"data" or len(header) < 8 or b"fmt " not in named:
        raise DataError("this WAV has no samples after a format chunk; it is cut off or damaged, so get a whole copy")
    (length,) = struct.unpack(order + "I", header[4:])
    magic = opening[:4]
    if magic in (b"RF64", b"BW64"):
        if len(named.get(b"ds64", b"")) < 24:
            raise DataError("this RF64 file lacks its ds64 chunk; repair it with ffmpeg")
        length = struct.unpack("<Q", named[b"ds64"][8:16])[0] if length == _UNKNOWN else length
    kept = [chunk for chunk in chunks if chunk[0] not in _STALE]
    riff = Riff(magic, SampleFormat.parse(named[b"fmt "], order), kept, length)
    left = None if source.size is None else source.size - source.position
    declared_whole = source.size is not None and struct.unpack(order + "I", opening[4:8])[0] + 8 == source.size
    if (length == 0 and not declared_whole) or (
        length >= _PLACEHOLDER and (left is None or length > left or length == _UNKNOWN)
    ):
        riff.length = left
    elif left is not None and length > left:
        riff.length, riff.promised = left, length
    if source.size is not None and riff.length is not None:
        start, file = source.position, source.seekable()
        file.seek(start + riff.length)
        riff.after = read_tail(file.read(), riff)
        if length == 0 and not riff.after:
            riff.length = left
        file.seek(start)
        source.position = start
    return riff


def read_tail(data: bytes, riff: Riff) -> list[Chunk]:
    """The whole chunks in the bytes that follow the samples."""
    return unpacked(data, riff.format.order, riff.length or 0)


def unpacked(data: bytes, order: str, size: int = 0) -> list[Chunk]:
    """`size` is that of the chunk before these, which may have left a pad byte."""
    chunks: list[Chunk] = []
    at = 0
    while len(chunks) < _MOST_CHUNKS:
        at += size % 2 and not data[at : at + 1].isalpha()
        name = data[at : at + 4]
        if at + 8 > len(data) or not all(32 <= byte < 127 for byte in name):
            break
        (size,) = struct.unpack_from(order + "I", data, at + 4)
        if at + 8 + size > len(data):
            break
        chunks += [(name, data[at + 8 : at + 8 + size])] * (name not in _STALE)
        at += 8 + size
    return chunks


def can_rewind(stream: IO[bytes]) -> bool:
    """Whether a header written here can be corrected later. Not in a pipe, nor in a file opened to append."""
    return "+" in str(getattr(stream, "mode", ""))
