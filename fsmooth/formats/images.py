"""Images as one matrix for each colour channel."""

import io
import warnings
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.errors import DataError, import_extra
from fsmooth.formats.target import refuse_terminal
from fsmooth.formats.typed.table import reading

FORMATS = {"png": "PNG", "tif": "TIFF", "tiff": "TIFF", "jpg": "JPEG", "jpeg": "JPEG"}


@dataclass(frozen=True)
class Picture:
    """`pixels` is [row, column, band]. Transparency is a band, but not one of the `channels`."""

    pixels: Array
    mode: str
    channels: list[str]
    format: str
    info: dict[str, Any]

    def write(self, stream: IO[bytes], pixels: Array, format_: str) -> None:
        library = import_extra("PIL.Image", "image")
        refuse_terminal(stream, "an image")
        if self.pixels.dtype.kind != "f":
            bounds = np.iinfo(self.pixels.dtype)
            pixels = np.rint(pixels).clip(bounds.min, bounds.max)
        image = library.frombytes(self.mode, pixels.shape[1::-1], pixels.astype(self.pixels.dtype).tobytes())
        encoded = io.BytesIO()
        try:
            image.save(encoded, format_, **self.info, **({"quality": 95} if format_ == "JPEG" else {}))
        except OSError as error:
            raise DataError(f"{error}; write a .tiff instead") from error
        stream.write(encoded.getvalue())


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
        format_, info = (
            image.format,
            {key: image.info[key] for key in ("dpi", "icc_profile", "exif") if image.info.get(key)},
        )
        if image.mode in ("1", "P", "PA"):
            image = image.convert("L" if image.mode == "1" else "RGBA" if image.has_transparency_data else "RGB")
        channels = [band for band in image.getbands() if band != "A"]
        return Picture(
            np.atleast_3d(np.asarray(image)), image.mode, channels, "JPEG" if format_ == "MPO" else format_, info
        )
