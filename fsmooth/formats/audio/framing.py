"""The frames, pages and blocks of compressed audio. They show what a file holds, apart from what a decoder gives."""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

Bytes = Any
"""Bytes, or a file that is mapped into memory."""

_MPEG_RATES = (44100, 48000, 32000)
KILOBITS = {
    (1, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (1, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (2, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (2, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
"""By the version of MPEG, and the layer (ISO 11172-3 and 13818-3)."""
MPEG_SYNC = re.compile(rb"\xff[\xe2-\xe5\xf2-\xf5\xfa-\xfd]")
_MIRROR = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class MpegFrames(NamedTuple):
    samples: int
    size: int


def id3_length(data: Bytes, at: int = 0) -> int:
    """The bytes of the ID3v2 tag that starts here, or 0."""
    if data[at : at + 3] != b"ID3" or len(header := data[at : at + 10]) < 10:
        return 0
    return 10 + 10 * bool(header[5] & 16) + seven_bit_size(header[6:])


def seven_bit_size(four: bytes) -> int:
    return sum((byte & 127) << 7 * place for place, byte in enumerate(reversed(four)))


def mpeg_frames(data: Bytes) -> MpegFrames:
    """The totals over all frames. After other bytes, a frame counts only if another follows it."""
    at = samples = size = 0
    in_step = False
    while at < len(data):
        frame = _mpeg_frame(data, at)
        if frame and (in_step or _mpeg_frame(data, at + frame.size)):
            at += frame.size
            samples += frame.samples
            size += frame.size
            in_step = True
        elif tag := id3_length(data, at):
            at += tag
            in_step = False
        else:
            found = MPEG_SYNC.search(data, at + 1)
            at = found.start() if found else len(data)
            in_step = False
    return MpegFrames(samples, size)


def _mpeg_frame(data: Bytes, at: int) -> MpegFrames | None:
    header = data[at : at + 4]
    if len(header) < 4 or not MPEG_SYNC.match(header) or header[2] >> 4 in (0, 15) or header[2] & 12 == 12:
        return None
    halvings = {3: 0, 2: 1, 0: 2}[header[1] >> 3 & 3]
    layer = 4 - (header[1] >> 1 & 3)
    samples = 576 if halvings and layer == 3 else 1152
    rate = _MPEG_RATES[header[2] >> 2 & 3] >> halvings
    kilobits = KILOBITS[2 if halvings else 1, layer][(header[2] >> 4) - 1]
    return MpegFrames(samples, samples * kilobits * 125 // rate + (header[2] >> 1 & 1))


class OggPage(NamedTuple):
    start: int
    body: int
    end: int
    first: bool
    last: bool


def ogg_pages(data: Bytes) -> Iterator[OggPage]:
    """The whole pages (RFC 3533, section 6)."""
    at = 0
    while (at := data.find(b"OggS", at)) >= 0 and at + 27 <= len(data):
        body = at + 27 + data[at + 26]
        if (end := body + sum(data[at + 27 : body])) > len(data):
            return
        yield OggPage(at, body, end, bool(data[at + 5] & 2), bool(data[at + 5] & 4))
        at = end


def with_fixed_serial(page: bytes) -> bytearray:
    """libsndfile draws a stream's serial number from the clock."""
    fixed = bytearray(page)
    fixed[14:18] = b"\1\0\0\0"
    fixed[22:26] = bytes(4)
    # Ogg's checksum is zlib's with the bits in the other order, and no inversion.
    checksum = zlib.crc32(fixed.translate(_MIRROR), 0xFFFFFFFF) ^ 0xFFFFFFFF
    fixed[22:26] = checksum.to_bytes(4, "big").translate(_MIRROR)
    return fixed


def flac_blocks(data: Bytes) -> tuple[list[tuple[int, bytes]], int]:
    """Each block of metadata with its type, and where the audio starts (RFC 9639, section 8)."""
    at = id3_length(data) + 4
    blocks = []
    last = False
    while not last and at + 4 <= len(data):
        (header,) = struct.unpack(">I", data[at : at + 4])
        last = bool(header >> 31)
        end = at + 4 + (header & 0xFFFFFF)
        blocks.append((header >> 24 & 127, data[at + 4 : end]))
        at = end
    return blocks, at


def flac_head(blocks: list[tuple[int, bytes]]) -> bytes:
    return b"fLaC" + b"".join(
        struct.pack(">I", (place == len(blocks)) << 31 | kind << 24 | len(body)) + body
        for place, (kind, body) in enumerate(blocks, 1)
    )


class SoundChunk(NamedTuple):
    """The bytes that the header gives the sound, and those that the file has from its start on."""

    declared: int
    held: int


class _ChunkLayout(NamedTuple):
    first: int
    header: struct.Struct
    """A name and a size."""
    alignment: int
    size_counts_header: bool = False


_CHUNK_LAYOUTS = {
    b"FORM": _ChunkLayout(12, struct.Struct(">4sI"), 2),
    b"RIFF": _ChunkLayout(12, struct.Struct("<4sI"), 2),
    b"RIFX": _ChunkLayout(12, struct.Struct(">4sI"), 2),
    b"caff": _ChunkLayout(8, struct.Struct(">4sQ"), 1),
    b"riff": _ChunkLayout(40, struct.Struct("<4s12xQ"), 8, size_counts_header=True),
}


def sound_chunk(data: Bytes) -> SoundChunk | None:
    """Find the sound in an AIFF, IFF, WAV, CAF, Wave64 or AU file."""
    if data[:4] in (b".snd", b"dns.") and len(data) >= 12:
        start, size = struct.unpack_from(">II" if data[:4] == b".snd" else "<II", data, 4)
        return SoundChunk(size, len(data) - start)
    layout = _CHUNK_LAYOUTS.get(data[:4])
    if layout is None:
        return None
    at = layout.first
    while at + layout.header.size <= len(data):
        name, size = layout.header.unpack_from(data, at)
        at += layout.header.size
        size = max(size - layout.header.size * layout.size_counts_header, 0)
        if name in (b"SSND", b"BODY", b"data"):
            preamble = 8 if name == b"SSND" else 4 * (data[:4] == b"caff")
            return SoundChunk(size - preamble, len(data) - at - preamble)
        at += size + -size % layout.alignment
    return None
