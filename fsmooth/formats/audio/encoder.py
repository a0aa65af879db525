"""What the encoders share: the order of the channels, and warnings about metadata that is lost."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.formats.audio.pcm import SampleFormat
from fsmooth.formats.audio.recording import Recording, WavRecording

_VORBIS_ORDER = {
    3: (0, 2, 1),
    5: (0, 2, 1, 3, 4),
    6: (0, 2, 1, 4, 5, 3),
    7: (0, 2, 1, 5, 6, 4, 3),
    8: (0, 2, 1, 6, 7, 4, 5, 3),
}
"""For each of Ogg's channels, its index in a WAV or a FLAC (Vorbis I specification, section 4.3.9)."""
_USUAL_MASKS = {1: (4,), 2: (3,), 3: (7,), 4: (0x33,), 5: (0x37, 0x607), 6: (0x3F, 0x60F), 7: (0x70F,), 8: (0x63F,)}


class Encoded(NamedTuple):
    data: Array
    clipped: int
    """How many samples passed full scale."""


class AudioEncoder(ABC):
    def __init__(self, format_: str, source: Recording | SampleFormat) -> None:
        self.clipped = 0
        self.warnings: list[str] = []
        self._channel_order = _channel_order(source, format_) if isinstance(source, Recording) else None
        if isinstance(source, WavRecording) and format_ != "wav":
            usual_masks = (0, *_USUAL_MASKS.get(source.format.channels, ()))
            if source.riff.channel_mask not in usual_masks:
                self.warn_of_loss(["the loudspeaker layout"])

    def prepare(self, samples: Array) -> Encoded:
        """Convert samples, one channel in each row, for `write`. Any thread may call this."""
        if self._channel_order is not None:
            samples = samples[self._channel_order]
        return self._encode(samples)

    def warn_of_loss(self, things: list[str]) -> None:
        if things:
            self.warnings.append(f"the output cannot keep {', '.join(dict.fromkeys(things))}")

    @abstractmethod
    def _encode(self, samples: Array) -> Encoded: ...

    @abstractmethod
    def write(self, encoded: Encoded) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


def _channel_order(source: Recording, format_: str) -> Array | None:
    order = _VORBIS_ORDER.get(source.format.channels)
    to_ogg = format_ in ("ogg", "opus")
    from_ogg = source.container == "ogg"
    if order is None or to_ogg == from_ogg:
        return None
    return np.array(order) if to_ogg else np.argsort(order)
