"""Write a recording through libsndfile. It is asked for nothing that it cannot do, and its output is read back."""

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np
import soundfile

from fsmooth.arrays import Array
from fsmooth.errors import DataError
from fsmooth.formats.audio.encoder import AudioEncoder, Encoded
from fsmooth.formats.audio.extras import FLAC_CUES, Extras
from fsmooth.formats.audio.framing import KILOBITS, Bytes, flac_blocks, flac_head, ogg_pages, with_fixed_serial
from fsmooth.formats.audio.library import (
    FRAMES_AT_ONCE,
    LibraryRecording,
    Sequential,
    count_frames,
    decoder,
    mapped,
    whole_bits,
)
from fsmooth.formats.audio.pcm import FLOAT, SampleFormat, quantise
from fsmooth.formats.audio.recording import Recording

_LOSSY = {"ogg": "VORBIS", "opus": "OPUS", "mp3": "MPEG_LAYER_III"}
_MAX_VORBIS = {"Hz": 200_000, "channels": 255}  # Past these, the encoder crashes.
_VORBIS_BITS = np.array([64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 500]) / 88.2
"""The nominal bits for each sample, at qualities from 0 to 1."""
_WRAPPING = ("G721_32", "G723_24", "G723_40")  # These coders overflow on a loud signal, however it is clipped.
_NO_ROOM = "the audio was not written whole; check that the temporary folder has room, and any limit on a file's size"


class LibraryEncoder(AudioEncoder):
    def __init__(self, stream: IO[bytes], format_: str, source: Recording | SampleFormat, rate: int) -> None:
        super().__init__(format_, source)
        form = source.format if isinstance(source, Recording) else source
        self._stream = stream
        self._container = "ogg" if format_ == "opus" else format_
        self._written = 0
        like = source if isinstance(source, LibraryRecording) and source.container == self._container else None
        subtype = self._subtype(format_, form, like)
        for unit, count in (("Hz", rate), ("channels", form.channels)):
            if subtype == "VORBIS" and count > _MAX_VORBIS[unit]:
                raise DataError(f"Ogg Vorbis takes at most {_MAX_VORBIS[unit]:,} {unit}, not {count:,}; write a .wav")
        self._bits = whole_bits(subtype)
        self._resampled = rate != form.rate
        self._extras = source.extras if isinstance(source, Recording) else Extras()
        self._whole_extras = bool(like and (self._extras.blocks or any(self._extras.id3)))
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        settings = _quality(subtype, like.bit_rate if like else None, rate, form) | {
            "format": self._container,
            "closefd": False,
        }
        try:
            self._file = Sequential(self._spool.fileno(), "w", rate, form.channels, subtype, **settings)
        except (soundfile.LibsndfileError, ValueError) as error:
            self._spool.close()
            raise DataError(
                f"{form.channels} channel(s) at {rate:,} Hz cannot be written as {format_} "
                f"({getattr(error, 'error_string', error)}); write a .wav"
            ) from error
        for name, text in () if self._whole_extras else self._extras.tags.items():
            with suppress(soundfile.LibsndfileError):
                setattr(self._file, name, text)

    def _subtype(self, format_: str, form: SampleFormat, like: LibraryRecording | None) -> str:
        if like and format_ not in ("opus", "mp3"):
            if like.subtype not in _WRAPPING and not like.subtype.startswith("MPEG"):
                return like.subtype
            self.warnings.append(f"{like.subtype} is not written, so the samples are 16-bit PCM")
            return "PCM_16"
        if form.tag == FLOAT and soundfile.check_format(self._container, "FLOAT"):
            return "DOUBLE" if form.width == 8 else "FLOAT"
        if format_ in _LOSSY:
            return _LOSSY[format_]
        if form.bits <= 16:
            return "PCM_16"
        return "PCM_32" if form.bits > 24 and soundfile.check_format(self._container, "PCM_32") else "PCM_24"

    def _encode(self, samples: Array) -> Encoded:
        if not self._bits:
            return Encoded(np.ascontiguousarray(np.nan_to_num(samples).T), clipped=0)
        levels, clipped = quantise(samples, self._bits)
        size = 16 if self._bits <= 16 else 32  # In 32 bits, the lowest value would change its sign in µ-law.
        return Encoded(np.ascontiguousarray(levels.T, f"int{size}") << (size - self._bits), clipped)

    def write(self, encoded: Encoded) -> None:
        try:
            for start in range(0, len(encoded.data), FRAMES_AT_ONCE):  # Vorbis keeps each write on the stack.
                self._file.write(encoded.data[start : start + FRAMES_AT_ONCE])
        except (soundfile.LibsndfileError, AssertionError) as error:
            raise DataError(_NO_ROOM) from error
        self._written += len(encoded.data)
        self.clipped += encoded.clipped

    def close(self) -> None:
        with self._spool as spool:
            try:
                self._file.close()  # It reports no failure of the last write.
                with decoder(spool) as written:
                    tags = written.copy_metadata()
                    is_whole = self._has_its_end(written)
            except soundfile.LibsndfileError as error:
                raise DataError(_NO_ROOM) from error
            if not is_whole:
                raise DataError(_NO_ROOM)
            with mapped(spool) as data:
                self._stream.writelines(self._parts(data))
        if not self._whole_extras:
            self.warn_of_loss(
                [f"the tag {name!r}" for name in self._extras.tags if name not in tags] + self._extras.others
            )

    def _has_its_end(self, written: Sequential) -> bool:
        start = written.seek(max(self._written - FRAMES_AT_ONCE, 0)) if self._container == "flac" else 0
        counted = self._container in ("flac", "mp3")  # Their headers would not show a cut.
        return self._written <= (start + count_frames(written) if counted else written.frames) < 2**40

    def _parts(self, data: Bytes) -> Iterator[bytes | bytearray]:
        if self._container == "ogg":
            yield from (with_fixed_serial(data[page.start : page.end]) for page in ogg_pages(data))
            return
        start = 0
        (head, tail) = self._extras.id3 if self._whole_extras else (b"", b"")
        if self._whole_extras and self._container == "flac":
            (stream_info, *_), start = flac_blocks(data)
            kept = [block for block in self._extras.blocks if block[0] != FLAC_CUES or not self._resampled]
            if len(kept) < len(self._extras.blocks):
                self.warn_of_loss(["a cue sheet"])
            head = flac_head([stream_info, *kept])
        yield head
        yield from (data[at : at + 2**20] for at in range(start, len(data), 2**20))
        yield tail


def _quality(subtype: str, bit_rate: float | None, rate: int, form: SampleFormat) -> dict[str, Any]:
    """Return libsndfile's settings for at least the input's bit rate. Its defaults favour a small file."""
    if subtype == "MPEG_LAYER_III":
        rates = KILOBITS[1 if rate >= 32000 else 2, 3][: 8 if rate < 16000 else None]
        # In a frame of under 200 bytes there is no room for the tag that trims the coder's delay.
        least = max(bit_rate or 96_000 * form.channels, 1600 * rate / (1152 if rate >= 32000 else 576))
        wanted = next((kilobits for kilobits in rates if 1010 * kilobits >= least), rates[-1])
        level = max(rates[-1] - wanted - 0.5, 0) / (rates[-1] - rates[0])
        return {"bitrate_mode": "CONSTANT", "compression_level": level}
    if subtype == "VORBIS" and bit_rate:
        quality = np.interp(bit_rate / form.rate / form.channels, _VORBIS_BITS, np.linspace(0, 1, 11))
        return {"compression_level": 1 - max(float(quality), 0.4)}
    if subtype == "OPUS" and bit_rate:
        return {"compression_level": float(np.clip(1 - (bit_rate / form.channels - 6000) / 250_000, 0, 0.8))}
    return {}
