"""What a recording is, and the decoder for uncompressed WAV."""

from abc import ABC, abstractmethod
from typing import Any

from fsmooth.arrays import Array
from fsmooth.formats.audio.extras import Extras, of_riff
from fsmooth.formats.audio.pcm import SampleFormat
from fsmooth.formats.audio.riff import Riff, read_tail
from fsmooth.formats.source import Source


class Recording(ABC):
    """`frames` is None in a stream that does not know its length. `format` is the nearest WAV sample format."""

    container: str
    subtype: str
    format: SampleFormat
    frames: int | None
    extras: Extras

    def __init__(self) -> None:
        self.warnings: list[str] = []

    @abstractmethod
    def read(self, frames: int, dtype: type) -> Array:
        """Up to `frames` more, one row for each channel."""

    @abstractmethod
    def rewind(self) -> None:
        """Go back to the first frame, unless this is a live stream."""

    def _warn_if_short(self, promised: int, held: int) -> None:
        if promised > held and not any("cut off" in warning for warning in self.warnings):
            self.warnings.append(
                f"the file is cut off: it holds {held:,} of the {promised:,} frames that its header gives"
            )

    @property
    def detected(self) -> dict[str, Any]:
        return {
            "type": self.container,
            "rate": self.format.rate,
            "channels": self.format.channels,
            "sample_format": self.subtype,
        }


class WavRecording(Recording):
    def __init__(self, source: Source, riff: Riff) -> None:
        super().__init__()
        self._source = source
        self.riff = riff
        self._taken = 0
        self.container = "wav"
        self.subtype = riff.format.name
        self.format = riff.format
        self.frames = None if riff.length is None else riff.length // riff.frame
        self.extras = of_riff(riff)
        self._warn_if_short(riff.promised // riff.frame, self.frames or 0)
        self._warn_if_long()

    def _warn_if_long(self) -> None:
        frames = self.riff.unexplained // self.riff.frame
        if frames and not any("are left out" in warning for warning in self.warnings):
            self.warnings.append(
                f"the file goes on for {frames:,} frames past the length in its header, and those are left out; "
                "if they are sound, repair it with ffmpeg -ignore_length 1 -i IN.wav OUT.wav"
            )

    def read(self, frames: int, dtype: type) -> Array:
        riff = self.riff
        wanted = frames * riff.frame if riff.length is None else min(frames * riff.frame, riff.length - self._taken)
        data = self._source.read(wanted)
        self._taken += len(data)
        if self._source.size is None and riff.length is not None and wanted:
            if len(data) < wanted:
                self._warn_if_short(riff.length // riff.frame, self._taken // riff.frame)
                riff.length = self._taken
            elif self._taken == riff.length:
                read_tail(self._source.read(2**28), riff)
                self._warn_if_long()
        return self.format.decode(data[: len(data) // riff.frame * riff.frame], dtype)

    def rewind(self) -> None:
        start = self._source.position - self._taken
        self._source.seekable().seek(start)
        self._source.position = start
        self._taken = 0
