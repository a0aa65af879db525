"""What a recording holds besides its samples: tags, pictures and cues."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from fsmooth.formats.audio.framing import Bytes, flac_blocks, id3_length, ogg_pages, seven_bit_size
from fsmooth.formats.audio.riff import Chunk, Riff, packed, unpacked

_INFO = {"title": b"INAM", "artist": b"IART", "album": b"IPRD", "date": b"ICRD", "comment": b"ICMT"}
_INFO |= {"copyright": b"ICOP", "genre": b"IGNR", "tracknumber": b"IPRT"}
"""The tags that any container may take, by libsndfile's names, with their chunks in a WAV."""
_ID3_TAGS = ("TIT2", "TPE1", "TALB", "TYER", "TDRC", "COMM", "TCOP", "TCON", "TRCK", "TSSE", "TLEN")
_STRUCTURE = (b"fmt ", b"fact", b"ds64", b"JUNK", b"PAD ", b"FLLR", b"ISFT", b"COMM", b"SSND", b"FVER", b"PEAK")
_AIFF_TAGS = (b"NAME", b"AUTH", b"(c) ", b"ANNO", b"APPL", b"CHAN")
_FLAC_EXTRAS = {2: "an application's block", 5: "a cue sheet", 6: "a picture"}
FLAC_COMMENTS = 4
FLAC_CUES = 5


@dataclass(frozen=True)
class Extras:
    """`tags` can go into any container, and `others` names what cannot. `blocks` (FLAC) and `id3` are raw copies."""

    tags: dict[str, str] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)
    blocks: list[tuple[int, bytes]] = field(default_factory=list)
    id3: tuple[bytes, bytes] = (b"", b"")


def of_riff(riff: Riff) -> Extras:
    chunks: list[Chunk] = []
    for name, body in riff.before + riff.after:
        chunks += unpacked(body[4:], riff.format.order) if body[:4] == b"INFO" else [(name, body)]
    named = dict(chunks)
    tags = {tag: _text(named[name]) for tag, name in _INFO.items() if name in named}
    return Extras(tags, [_chunk_name(name) for name in named if name not in (*_INFO.values(), *_STRUCTURE)])


def info_chunk(tags: dict[str, str]) -> list[Chunk]:
    chunks = [(_INFO[tag], text.encode() + b"\0") for tag, text in tags.items() if tag in _INFO]
    return [(b"LIST", b"INFO" + packed(chunks, "<"))] if chunks else []


def of_container(container: str, data: Bytes, read: dict[str, str]) -> Extras:
    """`read` are the tags that libsndfile has found."""
    tags = {tag: text for tag, text in read.items() if tag in _INFO}
    others = [f"the tag {tag!r}" for tag in read if tag not in _INFO and tag != "software"]
    if container == "flac":
        blocks = [block for block in flac_blocks(data)[0] if block[0] in (FLAC_COMMENTS, *_FLAC_EXTRAS)]
        others = [name for kind, body in blocks for name in _flac_extras(kind, body, tags)]
        return Extras(tags, others, blocks)
    if container == "mp3":
        id3 = data[: id3_length(data)], data[-128:] if data[-128:-125] == b"TAG" else b""
        return Extras(tags, [_id3_name(name) for name in _id3_frames(id3[0]) if name not in _ID3_TAGS], id3=id3)
    if container == "ogg":
        packet = b"".join(data[page.body : page.end] for page in islice(ogg_pages(data), 1, 300))
        others = list(_other_comments(packet[8 if packet.startswith(b"OpusTags") else 7 :], tags))
    if container == "aiff":
        others += [_chunk_name(name) for name in _aiff_chunks(data) if name not in _STRUCTURE + _AIFF_TAGS]
    return Extras(tags, others)


def _text(body: bytes) -> str:
    try:
        return body.rstrip(b"\0").decode()
    except UnicodeDecodeError:
        return body.rstrip(b"\0").decode("latin-1")


def _chunk_name(name: bytes) -> str:
    return f"the chunk {name.decode('latin-1').strip()!r}"


def _id3_name(name: str) -> str:
    return "a picture" if name == "APIC" else f"the tag {name!r}"


def _flac_extras(kind: int, body: bytes, tags: dict[str, str]) -> Iterator[str]:
    yield from _other_comments(body, tags) if kind == FLAC_COMMENTS else [_FLAC_EXTRAS[kind]]


def _other_comments(packet: bytes, tags: dict[str, str]) -> Iterator[str]:
    """Name the Vorbis comments that are not `tags`. The packet is a vendor, a count, and entries of `KEY=text`."""
    at = 4 + int.from_bytes(packet[:4], "little")
    count = int.from_bytes(packet[at : at + 4], "little")
    at += 4
    while count and at + 4 < len(packet):
        size = int.from_bytes(packet[at : at + 4], "little")
        key = packet[at + 4 : at + 4 + min(size, 40)].partition(b"=")[0].decode("latin-1").lower()
        if key not in (*tags, "encoder", "software"):
            yield "a picture" if key == "metadata_block_picture" else f"the tag {key!r}"
        count -= 1
        at += 4 + size


def _id3_frames(tag: bytes) -> Iterator[str]:
    at = 10
    while len(header := tag[at : at + 10]) == 10 and header[:4].isalnum():
        yield header[:4].decode()
        at += 10 + (seven_bit_size(header[4:8]) if tag[3] == 4 else int.from_bytes(header[4:8]))


def _aiff_chunks(data: Bytes) -> Iterator[bytes]:
    at = 12
    while at + 8 <= len(data):
        name, size = struct.unpack(">4sI", data[at : at + 8])
        if not size or not name[:2].isascii():
            return
        yield name
        at += 8 + size + size % 2
