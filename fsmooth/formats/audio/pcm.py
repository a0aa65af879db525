"""WAV sample formats to floats, with full scale at 1, and back."""

import struct
from dataclasses import dataclass
from functools import cache

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError

INTEGER = 1
FLOAT = 3
A_LAW = 6
MU_LAW = 7
_EXTENSIBLE = 0xFFFE


@dataclass(frozen=True)
class SampleFormat:
    """Each sample takes `width` bytes, of which the top `bits` count."""

    tag: int
    channels: int
    rate: int
    width: int
    bits: int
    order: str = "<"

    @classmethod
    def floats(cls, channels: int, rate: int) -> "SampleFormat":
        """Return the format of 32-bit floats."""
        return cls(FLOAT, channels, rate, width=4, bits=32)

    @classmethod
    def parse(cls, chunk: bytes, order: str) -> "SampleFormat":
        if len(chunk) < 16:
            raise DataError("the WAV format chunk is cut off; get a whole copy of the file")
        tag, channels, rate, _, frame, bits = struct.unpack(order + "HHIIHH", chunk[:16])
        if not (channels and rate and frame):
            raise DataError("the WAV header gives no channels, rate or frame size; get an undamaged copy")
        width = frame // channels
        if tag in (INTEGER, FLOAT, _EXTENSIBLE) and (frame % channels or not 0 < bits <= 8 * width):
            raise DataError("the WAV header's frame size and sample size disagree; repair it with sox or ffmpeg")
        if tag == _EXTENSIBLE and len(chunk) >= 28:
            valid, _, tag = struct.unpack(order + "HII", chunk[18:28])
            tag = tag & 0xFFFF or tag >> 16
            if 0 < valid <= bits:
                bits = valid
        return cls(tag, channels, rate, width, bits, order)

    def chunk(self) -> bytes:
        frame = self.channels * self.width
        fields = struct.pack("<HHIIHH", self.tag, self.channels, self.rate, self.rate * frame % 2**32, frame, self.bits)
        return fields if self.tag == INTEGER else fields + b"\0\0"  # Other formats state the size of an extension.

    @property
    def is_known(self) -> bool:
        return self.width in {INTEGER: (1, 2, 3, 4), FLOAT: (4, 8), A_LAW: (1,), MU_LAW: (1,)}.get(self.tag, ())

    @property
    def name(self) -> str:
        return {INTEGER: f"{self.bits}-bit PCM", FLOAT: f"{8 * self.width}-bit float", A_LAW: "A-law"}.get(
            self.tag, "µ-law"
        )

    def decode(self, data: bytes, dtype: type) -> Array:
        """Return floats, with one row for each channel."""
        raw: Array
        if self.tag in (A_LAW, MU_LAW):
            raw = _companded(self.tag)[np.frombuffer(data, np.uint8)]
        elif self.width == 1:
            raw = (np.frombuffer(data, np.uint8) ^ 0x80).view(np.int8)
        elif self.width == 3:
            padded = np.zeros((len(data) // 3, 4), np.uint8)
            padded[:, self._top_three] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            raw = padded.view(self.order + "i4")
        else:
            raw = np.frombuffer(data, self._code)
        bits = 16 if self.tag in (A_LAW, MU_LAW) else 8 * raw.itemsize
        scale = 1.0 if self.tag == FLOAT else 2.0 ** (1 - bits)
        with np.errstate(invalid="ignore"):  # A float file may hold signalling NaNs.
            samples: Array = raw.reshape(-1, self.channels).T.astype(dtype, order="C")
            samples *= scale
        return samples

    def encode(self, samples: Array) -> tuple[Array, int]:
        """Return the bytes, and how many samples were clipped."""
        if self.tag == FLOAT:
            largest = np.finfo(self._code).max
            return np.ascontiguousarray(samples.T.clip(-largest, largest), self._code).view(np.uint8), 0
        if self.tag in (A_LAW, MU_LAW):
            levels, clipped = quantise(samples, 16)
            table = _companded(self.tag)
            codes = np.argsort(table, kind="stable")
            middles = (table[codes][1:].astype(float) + table[codes][:-1]) / 2
            return np.ascontiguousarray(codes[np.searchsorted(middles, levels.T, side="right")], np.uint8), clipped
        levels, clipped = quantise(samples, self.bits)
        size = 4 if self.width == 3 else self.width
        if 8 * size > self.bits:
            levels *= 2.0 ** (8 * size - self.bits)
        frames = np.empty(levels.shape[::-1], f"{self.order}i{size}")
        for channel, row in enumerate(levels):
            frames[:, channel] = row
        data = frames.view(np.uint8)
        if self.width == 3:
            return np.ascontiguousarray(data.reshape(-1, 4)[:, self._top_three]), clipped
        return data ^ 0x80 if self.width == 1 else data, clipped

    @property
    def _code(self) -> str:
        return f"{self.order}{'f' if self.tag == FLOAT else 'i'}{self.width}"

    @property
    def _top_three(self) -> slice:
        return slice(1, 4) if self.order == "<" else slice(0, 3)


def quantise(samples: Array, bits: int) -> tuple[Array, int]:
    """Return the integer levels as floats, and how many had to be clipped."""
    top = 2.0 ** (bits - 1)
    levels = samples * top
    np.rint(levels, out=levels)
    if not levels.size or (levels.min() >= -top and levels.max() < top):
        return levels, 0
    return np.nan_to_num(levels).clip(-top, top - 1), int(((levels < -top) | (levels >= top)).sum())


@cache
def _companded(tag: int) -> Array:
    """Return the 16-bit value of each G.711 code."""
    code = np.arange(256) ^ (0xFF if tag == MU_LAW else 0x55)
    exponent = code >> 4 & 7
    mantissa = code & 15
    if tag == MU_LAW:
        return (((mantissa << 3) + 132 << exponent) - 132) * np.where(code & 0x80, -1, 1)
    size = np.where(exponent, (mantissa << 4) + 264 << np.maximum(exponent - 1, 0), (mantissa << 4) + 8)
    return size * np.where(code & 0x80, 1, -1)
