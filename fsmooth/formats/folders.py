"""Find the tables and the recordings under a folder."""

import os
import re
from collections.abc import Collection, Iterator

from fsmooth.errors import DataError
from fsmooth.formats.extensions import SOUND_FORMATS, TABLE_FORMATS, named_format
from fsmooth.formats.source import open_source

_ALWAYS_DATA = {*TABLE_FORMATS, *SOUND_FORMATS, "xlsx", "xlsm"} - {"json"}
_SNIFFED_BYTES = 2**16
_MIN_ROWS = 3
_OWN_FILE = re.compile(rb'\s*\{\s*("kind": "fsmooth model"|"schema": \d+,\s*"version")')
_ROW = re.compile(rb"(?m)^[^A-Za-z\n]*\d[^A-Za-z\n]*$|\d[ \t]*[,;\t][ \t]*[-+.]?\d|\"\s*:\s*\[?\s*-?\d")


def data_files(folder: str, skipped: Collection[str]) -> Iterator[str]:
    """Yield the paths in order. Hidden names, backups and the `skipped` real paths are left out."""

    def fail(error: OSError) -> None:
        raise error

    def is_listed(path: str) -> bool:
        name = os.path.basename(path)
        return not (re.search(r"^[.~]|\.bak\d*$", name) or os.path.realpath(path) in skipped)

    for parent, folders, files in os.walk(folder, onerror=fail):
        folders[:] = sorted(name for name in folders if is_listed(os.path.join(parent, name)))
        paths = (os.path.join(parent, name) for name in sorted(files))
        yield from (path for path in paths if is_listed(path) and _is_data(path))


def _is_data(path: str) -> bool:
    """A name such as .csv is believed, so that a damaged table fails. Instruments use any other, so those are read."""
    named = named_format(path)
    if named in _ALWAYS_DATA:
        return True
    if named not in (None, "txt", "json") or not os.path.isfile(path) or path.lower().endswith((".md", ".py", ".sh")):
        return False
    try:
        with open_source(path) as source:
            if source.kind != "text":
                return source.is_audio
            start = source.peek(_SNIFFED_BYTES).replace(b"\0", b"")
    except DataError:
        return False
    except OSError:
        return True  # Its job reports that.
    return not _OWN_FILE.match(start) and len(_ROW.findall(start)) >= _MIN_ROWS
