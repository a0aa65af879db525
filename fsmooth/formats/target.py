"""An output that is written whole or not at all."""

import os
import re
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO

from fsmooth.errors import ParameterError

_STREAMS = {"-": 1, "/dev/stdout": 1, "/dev/fd/1": 1, "/dev/stderr": 2, "/dev/fd/2": 2}


def is_stream(path: str) -> bool:
    """Whether the path is a pipe or a device, which is written in place."""
    return path in _STREAMS or (os.path.exists(path) and not stat.S_ISREG(os.stat(path).st_mode))


def extension(path: str) -> str:
    """The extension in lower case, without its dot, looking past `.gz`."""
    return os.path.splitext(path.lower().removesuffix(".gz"))[1][1:]


def refuse_terminal(stream: IO[bytes], what: str) -> None:
    if stream.isatty():
        raise ParameterError(f"{what} is not written to a terminal; give -o FILE, or pipe it on")


@contextmanager
def open_target(path: str) -> Iterator[IO[bytes]]:
    """Write beside `path`, and rename on success. A name that ends in `.gz` is compressed."""
    with _named_errors(path), _in_place(path) if is_stream(path) else _beside(path) as stream:
        if path.lower().endswith(".gz"):
            import gzip

            with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
                yield packed  # type: ignore[misc]
        else:
            yield stream
        stream.flush()


def discard_partials(paths: Sequence[str]) -> None:
    """Remove what a killed process left while writing these outputs, which are all in one folder."""
    folder, names = os.path.dirname(paths[0]), {os.path.basename(path)[:100] for path in paths}
    with suppress(OSError):
        for entry in os.listdir(folder):
            if (match := re.fullmatch(r"\.(.*)\.[0-9a-f]{8}\.part", entry)) and match[1] in names:
                os.unlink(os.path.join(folder, entry))


@contextmanager
def _named_errors(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno and (error.filename is None or str(error.filename).endswith(".part")):
            error.filename, error.filename2 = "standard output" if path == "-" else path, None
        raise


@contextmanager
def _in_place(path: str) -> Iterator[IO[bytes]]:
    stream = open(_STREAMS.get(path, path), "wb", closefd=path not in _STREAMS)  # noqa: SIM115
    try:
        yield stream
    finally:
        with suppress(OSError):  # The flush above has already reported it.
            stream.close()


@contextmanager
def _beside(path: str) -> Iterator[IO[bytes]]:
    final = os.path.realpath(path)
    folder, name = os.path.split(final)
    partial = os.path.join(folder, f".{name[:100]}.{os.urandom(4).hex()}.part")
    if os.path.exists(final) and not os.access(final, os.W_OK):
        raise PermissionError(13, "Permission denied", path)
    try:
        with open(partial, "x+b") as stream:
            if os.path.exists(final):
                os.chmod(partial, stat.S_IMODE(os.stat(final).st_mode))
            yield stream
        os.replace(partial, final)
    except BaseException:
        with suppress(OSError):
            os.unlink(partial)
        raise
