"""Images as one matrix for each colour channel."""

import io
import struct
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import IO, Any

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.errors import DataError, import_extra
from fsmooth.formats.target import refuse_terminal
from fsmooth.formats.typed.table import reading

_KEPT = ("dpi", "icc_profile", "exif")
_PNG_ONLY = {
    "transparency": "the colour key",
    "gamma": "the gamma",
    "chromaticity": "the primaries",
    "srgb": "the sRGB mark",
}
_FAX = ("group3", "group4", "tiff_ccitt")  # These take only black and white.


@dataclass(frozen=True)
class Picture:
    """`pixels` is [row, column, band]. Transparency is a band, but not one of the `channels`."""

    pixels: Array
    mode: str
    channels: list[str]
    format: str
    info: dict[str, Any]

    @cached_property
    def keyed(self) -> Array:
        """The pixels that have the colour which stands for transparent."""
        return (self.pixels == self.info.get("transparency", np.nan)).all(axis=2)

    def write(self, stream: IO[bytes], pixels: Array, format_: str) -> list[str]:
        """Returns any warnings."""
        library = import_extra("PIL.Image", "image")
        refuse_terminal(stream, "an image")
        if self.pixels.dtype.kind != "f":
            bounds = np.iinfo(self.pixels.dtype)
            pixels = np.rint(np.nan_to_num(pixels)).clip(bounds.min, bounds.max)
        pixels = pixels.astype(self.pixels.dtype)
        if (key := self.info.get("transparency")) is not None:
            pixels[(pixels == key).all(axis=2), 0] ^= 1  # No other pixel may turn transparent.
            pixels[self.keyed] = key
        image = library.frombytes(self.mode, pixels.shape[1::-1], pixels.tobytes())
        encoded = io.BytesIO()
        try:
            image.save(encoded, format_, **self._settings(format_))
        except OSError as error:
            raise DataError(f"{error}; write a .tiff instead") from error
        stream.write(encoded.getvalue())
        lost = [what for name, what in _PNG_ONLY.items() if name in self.info and format_ != "PNG"]
        return [f"the output cannot keep {', '.join(lost)}"] if lost else []

    def _settings(self, format_: str) -> dict[str, Any]:
        info = self.info
        settings = {name: info[name] for name in _KEPT if info.get(name)}
        if format_ == "JPEG":
            return settings | {"quality": 95}
        if format_ == "TIFF":
            compression = info.get("compression", "raw")
            return settings | {"compression": "tiff_lzw" if compression in _FAX else compression}
        chunks = import_extra("PIL.PngImagePlugin", "image").PngInfo()
        for name, chunk in (("gamma", b"gAMA"), ("chromaticity", b"cHRM")):
            if name in info:
                chunks.add(
                    chunk, b"".join(struct.pack(">I", round(1e5 * value)) for value in np.atleast_1d(info[name]))
                )
        if "srgb" in info:
            chunks.add(b"sRGB", bytes([info["srgb"]]))
        for name, text in info.get("text", {}).items():
            chunks.add_text(name, text)
        return settings | {"pnginfo": chunks, "transparency": info.get("transparency")}


def read_picture(file: IO[bytes]) -> Picture:
    library = import_extra("PIL.Image", "image")
    with reading("image"), warnings.catch_warnings(action="ignore"):
        image = library.open(file)
        if image.width * image.height > limits.PIXELS:
            raise DataError(f"the image has more than {limits.PIXELS:,} pixels; cut it into tiles")
        limits.check_memory(130 * image.width * image.height, "cut the image into tiles")
        if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":
            raise DataError(f"the image has {image.n_frames} pages; split it into one file for each")
        if image.mode in ("RGB", "RGBA") and any(";16" in str(tile[3]) for tile in image.tile):
            raise DataError("colour of 16 bits would lose its lower 8; split the image into grey channels")
        format_ = image.format
        info = {"text": getattr(image, "text", {})} | image.info
        if image.mode in ("1", "P", "PA"):
            image = image.convert("L" if image.mode == "1" else "RGBA" if image.has_transparency_data else "RGB")
            info.pop("transparency", None)
        channels = [band for band in image.getbands() if band != "A"]
        return Picture(
            np.atleast_3d(np.asarray(image)), image.mode, channels, "JPEG" if format_ == "MPO" else format_, info
        )
