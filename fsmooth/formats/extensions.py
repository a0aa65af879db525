"""What a file's name says of its content. Every command that writes a file goes by this one table."""

import os

from fsmooth.errors import ParameterError

COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
TEXT_FORMATS = ("csv", "tsv", "json", "jsonl")
TABLE_FORMATS = (*TEXT_FORMATS, "parquet", "npy")
SOUND_FORMATS = ("wav", "flac", "ogg", "opus", "mp3", "aiff", "au", "caf", "w64")
IMAGE_FORMATS = ("png", "tiff", "jpeg")
_NOT_WRITTEN = (
    "xlsx xlsm xls ods docx xml html yaml npz pkl mat h5 hdf5 nc fits feather arrow orc avro sqlite tdms "
    "m4a mp4 aac wma mp2 mka mkv webm ape wv amr voc sph gif bmp webp pdf svg zip zst lz4 7z tar"
)
_FORMATS = {name: name for name in (*TABLE_FORMATS, *SOUND_FORMATS, *IMAGE_FORMATS, "txt", *_NOT_WRITTEN.split())}
_FORMATS |= {"ndjson": "jsonl", "pq": "parquet", "wave": "wav", "bwf": "wav", "oga": "ogg", "snd": "au"}
_FORMATS |= {"aif": "aiff", "aifc": "aiff", "tif": "tiff", "jpg": "jpeg"}


def compression_suffix(path: str) -> str:
    """The extension of a compressed file, with its dot, or nothing."""
    return next((suffix for suffix in COMPRESSIONS if path.lower().endswith(suffix)), "")


def stem(path: str) -> str:
    return os.path.splitext(path[: len(path) - len(compression_suffix(path))])[0]


def named_format(path: str) -> str | None:
    """The format that the extension stands for, looking past that of a compressed file.

    >>> named_format("a.CSV.xz"), named_format("b.aif"), named_format("c.dat")
    ('csv', 'aiff', None)
    """
    return _FORMATS.get(path[len(stem(path)) + 1 : len(path) - len(compression_suffix(path))].lower())


def format_to_write(path: str, to: str | None, among: tuple[str, ...]) -> str | None:
    """`to`, or else the format that the name gives. A name is refused if it would lie; any text may be `.txt`."""
    named = named_format(path)
    is_text = to in TEXT_FORMATS if to else "csv" in among or "json" in among
    if named is None or (named == "txt" and is_text):
        return to or (named and among[0])
    if to and (named == to or {named, to} == {"csv", "tsv"} or (named, to) == ("json", "jsonl")):
        return to
    if to:
        raise ParameterError(f"--to {to} does not go with the name {path}; end it in .{to}")
    if named not in among:
        raise ParameterError(f"{path} cannot be written as its name says; end it in .{', .'.join(among)}")
    return named
