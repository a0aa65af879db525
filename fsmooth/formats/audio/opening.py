"""Choose the decoder or the encoder. WAV has the project's own, and other formats go through libsndfile."""

from typing import IO

from fsmooth.errors import DataError
from fsmooth.formats.audio.encoder import AudioEncoder
from fsmooth.formats.audio.pcm import SampleFormat
from fsmooth.formats.audio.recording import Recording, WavRecording
from fsmooth.formats.audio.riff import read_head
from fsmooth.formats.audio.wav_encoder import WavEncoder
from fsmooth.formats.source import Source
from fsmooth.formats.target import refuse_terminal


def open_recording(source: Source, live: bool = False) -> Recording:
    """Unless it is `live`, a pipe is first copied to a temporary file, so that it reads just as the file would."""
    riff = None
    if source.kind == "wav":
        if not live:
            source.seekable()
        riff = read_head(source)
        if riff.format.is_known:
            return WavRecording(source, riff)
        if source.size is None:
            raise DataError("a compressed WAV cannot be streamed; drop --block, or convert it to PCM with ffmpeg")
    from fsmooth.formats.audio.library import LibraryRecording

    return LibraryRecording(source.seekable(), source.cleanup, riff)


def open_encoder(
    stream: IO[bytes],
    format_: str,
    source: Recording | SampleFormat,
    rate: int,
    frames: int | None,
    as_floats: bool = False,
) -> AudioEncoder:
    """The output keeps as much of the source's sample format and metadata as its container can hold."""
    refuse_terminal(stream, "audio")
    is_compressed_wav = (
        isinstance(source, Recording) and source.container == "wav" and not isinstance(source, WavRecording)
    )
    if format_ == "wav" and (as_floats or not is_compressed_wav):
        return WavEncoder(stream, source, rate, frames, as_floats)
    from fsmooth.formats.audio.library_encoder import LibraryEncoder

    return LibraryEncoder(stream, format_, source, rate)
