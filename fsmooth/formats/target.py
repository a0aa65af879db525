"""An output that is written whole or not at all."""

import importlib
import io
import os
import re
import stat
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from typing import IO, Any

from fsmooth.errors import ParameterError
from fsmooth.formats.extensions import COMPRESSIONS, compression_suffix

_STREAMS = {"-": 1, "/dev/stdout": 1, "/dev/fd/1": 1, "/dev/stderr": 2, "/dev/fd/2": 2}


def is_stream(path: str) -> bool:
    """Whether the path is a pipe or a device, which is written in place."""
    return path in _STREAMS or (os.path.exists(path) and not stat.S_ISREG(os.stat(path).st_mode))


def refuse_terminal(stream: IO[bytes], what: str) -> None:
    if stream.isatty():
        raise ParameterError(f"{what} is not written to a terminal; give -o FILE, or pipe it on")


@contextmanager
def open_target(path: str, durable: bool = False) -> Iterator[IO[bytes]]:
    """Write beside `path`, and rename on success: if `durable`, only once it is on the disk.

    A name that ends in `.gz`, `.bz2` or `.xz` is compressed.
    """
    with _named_errors(path), _in_place(path) if is_stream(path) else _beside(path, durable) as stream:
        if compression := compression_suffix(path):
            library = importlib.import_module(COMPRESSIONS[compression])
            with (
                library.GzipFile("", "wb", 6, stream, mtime=0)
                if compression == ".gz"
                else library.open(stream, "wb") as packed
            ):
                yield packed
        else:
            yield stream
        stream.flush()


def is_same_file(one: str, other: str) -> bool:
    return "-" not in (one, other) and os.path.realpath(one) == os.path.realpath(other)


def identity(path: str, is_input: bool = False) -> Hashable:
    """Return a key that all names of one file share, including a standard stream that was redirected to it.

    For a device, or a file that does not exist yet, the key is a text.
    """
    with suppress(OSError):
        status = os.stat(0 if is_input else 1) if path == "-" else os.stat(path)
        if stat.S_ISREG(status.st_mode):
            return status.st_dev, status.st_ino
    if path == "-":
        return "standard input" if is_input else "standard output"
    return os.path.realpath(path)


def keep_backup(path: str) -> str:
    """Keep a file that is about to be replaced, as NAME.bak, or else NAME.bak2 and so on. Return the new name."""
    original = os.path.realpath(path)
    names = (f"{path}.bak{number if number > 1 else ''}" for number in count(1))
    backup = next(name for name in names if not os.path.lexists(name))
    try:
        os.link(original, backup)
    except OSError:  # Not every file system has links.
        import shutil

        with open(original, "rb") as source, open(backup, "xb") as copy:
            shutil.copyfileobj(source, copy)
    return backup


def discard_partials(paths: Sequence[str]) -> None:
    """Remove what a killed process left while writing these outputs."""
    outputs = {(os.path.dirname(path), _shortened(os.path.basename(path))) for path in paths}
    for folder in {folder for folder, _ in outputs}:
        with suppress(OSError):
            for entry in os.listdir(folder):
                if (match := re.fullmatch(r"(?s)\.(.*)\.[0-9a-f]{8}\.part", entry)) and (folder, match[1]) in outputs:
                    os.unlink(os.path.join(folder, entry))


def _shortened(name: str) -> str:
    """A name's limit is in bytes."""
    return os.fsencode(name)[:100].decode(errors="ignore")


@contextmanager
def _named_errors(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno and (error.filename is None or str(error.filename).endswith(".part")):
            error.filename = "standard output" if path == "-" else path
            error.filename2 = None
        raise


class _NamedFile(io.FileIO):
    """Several targets are open at once, so a write that fails must itself say which one it was."""

    def __init__(self, file: str | int, mode: str, shown_as: str) -> None:
        super().__init__(file, mode, closefd=isinstance(file, str))
        self._shown_as = shown_as

    def write(self, data: Any) -> int:
        with _named_errors(self._shown_as):
            return super().write(data)


@contextmanager
def _in_place(path: str) -> Iterator[IO[bytes]]:
    stream = io.BufferedWriter(_NamedFile(_STREAMS.get(path, path), "w", path))
    try:
        yield stream
    finally:
        with suppress(OSError):  # The flush above has already reported it.
            stream.close()


@contextmanager
def _beside(path: str, durable: bool) -> Iterator[IO[bytes]]:
    final = os.path.realpath(path)
    folder, name = os.path.split(final)
    partial = os.path.join(folder, f".{_shortened(name)}.{os.urandom(4).hex()}.part")
    if os.path.exists(final) and not os.access(final, os.W_OK):
        raise PermissionError(13, "Permission denied", path)
    try:
        with io.BufferedRandom(_NamedFile(partial, "x+", path)) as stream:
            if os.path.exists(final):
                _inherit(partial, os.stat(final))
            yield stream
            if durable:
                os.fsync(stream.fileno())
        os.replace(partial, final)
    except BaseException:
        with suppress(OSError):
            os.unlink(partial)
        raise


def _inherit(path: str, older: os.stat_result) -> None:
    """Give a file the group, the owner and the mode of the one that it replaces, as far as this user may."""
    for owner, group in ((-1, older.st_gid), (older.st_uid, -1)):
        with suppress(OSError, AttributeError):
            os.chown(path, owner, group)
    os.chmod(path, stat.S_IMODE(older.st_mode))
