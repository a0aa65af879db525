"""An input, from a file or a pipe, unpacked and recognised by its content."""

import importlib
import io
import os
import re
import select
import stat
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import IO, Any, Literal, cast

from fsmooth import limits
from fsmooth.errors import DataError
from fsmooth.formats.audio.framing import MPEG_SYNC

Kind = Literal["text", "wav", "sound", "image", "parquet", "npy", "excel"]

# Tuned: after a read of so many bytes, the writer gets so long to fill the pipe again. A live source is not waited for.
_BULK_BYTES = 4000
_REFILL_SECONDS = 0.02

_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY|\x17rE)": "bz2", rb"\xfd7zXZ\x00": "lzma"}
"""The fourth byte of bzip2 is its level. A block follows, or the end of an empty stream."""
_SIGNATURES: dict[Kind, tuple[bytes, ...]] = {
    "sound": (
        b"fLaC",
        b"OggS",
        b"ID3\2",
        b"ID3\3",
        b"ID3\4",
        b".snd\0",
        b"dns.\x18",
        b"caff\0",
        b"riff.",
        b"NIST_1A\n",
        b"Creative Voi",
        *(bytes([0x64, 0xA3, machine, 0]) for machine in (1, 2, 3, 4)),
        b"PVF1\n",
        b" paf\0",
        b"fap \0",
    ),
    "image": (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*"),
    "parquet": (b"PAR1\x15",),
    "npy": (b"\x93NUMPY",),
    "excel": (b"PK\3\4",),
}
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old binary Office file",
    b"%PDF-": "a PDF",
    b"\x89HDF": "HDF5",
    b"CDF\1": "NetCDF",
    b"CDF\2": "NetCDF",
    b"MATLAB 5.0": "a MAT-file",
    b"MATLAB 7.3": "a MAT-file",
    b"SQLite forma": "an SQLite database",
    b"TDSm": "TDMS",
    b"SIMPLE  = ": "FITS",
    b"ARROW1": "an Arrow file",
}


class Source:
    """A byte stream that can be looked into before it is read."""

    def __init__(self, name: str, stream: IO[bytes], cleanup: ExitStack) -> None:
        self.name = name
        self.cleanup = cleanup
        self.position = 0
        self.compression: str | None = None
        self._stream = stream
        self._ahead = b""
        self._is_bulk = False
        """Whether the last read from a pipe came in bulk, as from a file, and not row by row."""
        status = os.fstat(stream.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) and status.st_size and not stream.tell() else None
        head = self.peek_start(7)
        for signature, module in _COMPRESSIONS.items():
            if re.match(signature, head):
                self._stream = cleanup.enter_context(importlib.import_module(module).open(_Rest(head, stream)))
                self._ahead = b""
                self.size = None
                self.compression = module

    @cached_property
    def kind(self) -> Kind:
        head = self.peek_start(12)
        if head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and not head[4:8].isalpha():
            return "wav"
        if (head[:4] == b"FORM" and head[8:11] in (b"AIF", b"8SV", b"16S")) or MPEG_SYNC.match(head):
            return "sound"
        if name := next((name for start, name in _NOT_READ.items() if head.startswith(start)), None):
            raise DataError(f"this is {name}, which is not read; save it as .csv or .xlsx")
        return next((kind for kind, starts in _SIGNATURES.items() if head.startswith(starts)), "text")

    @property
    def is_audio(self) -> bool:
        return self.kind in ("wav", "sound")

    def peek(self, count: int) -> bytes:
        """At least `count` bytes, unless the input ends first. They stay unread."""
        while len(self._ahead) < count and (more := self._read(count - len(self._ahead))):
            self._ahead += more
        return self._ahead

    def peek_start(self, count: int) -> bytes:
        """Do the same, but stop at a whole line of plain text. A live source may be slow to send the next."""
        while len(self._ahead) < count and not re.fullmatch(rb"[\t -~]+\r?\n[\t\r\n -~]*", self._ahead):
            if not (more := self._read(count - len(self._ahead))):
                break
            self._ahead += more
        return self._ahead

    def read_some(self, most: int) -> bytes:
        """What has arrived, up to `most` bytes. It waits only for the first; empty means the end."""
        data = self._ahead[:most]
        self._ahead = self._ahead[most:]
        parts = [data]
        total = len(data)
        while total < most and (not total or self._ready()) and (more := self._read(most - total)):
            self._is_bulk = len(more) >= _BULK_BYTES
            parts.append(more)
            total += len(more)
        self.position += total
        return b"".join(filter(None, parts))

    def read(self, count: int) -> bytes:
        """`count` bytes, unless the input ends first. Memory follows the data, not the count."""
        parts = []
        while count > 0 and (part := self.read_some(min(count, 2**24))):
            parts.append(part)
            count -= len(part)
        return b"".join(parts)

    def seekable(self) -> IO[bytes]:
        """All of the unread input as a file. A pipe is copied to a temporary one."""
        if self.size is None:
            import tempfile

            copy = self.cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            while part := self.read_some(2**20):
                copy.write(part)
            self._stream = copy
            self.size = copy.tell()
        self._stream.seek(0)
        self._ahead = b""
        self.position = 0
        return self._stream

    def check_size(self, factor: float, remedy: str | None = None) -> None:
        """Refuse an input that, times `factor`, would not fit in memory."""
        limits.check_memory(factor * (self.size or self.position), remedy)

    def has_more(self) -> bool:
        """Test whether a read would return at once, or as soon as a writer in bulk has filled the pipe again."""
        return bool(self._ahead) or self._ready()

    def _ready(self) -> bool:
        if self.size is not None or self.compression:
            return True
        seconds = _REFILL_SECONDS if self._is_bulk else 0
        if sys.platform == "win32":
            return _windows_pipe_is_ready(self._stream, seconds)
        return bool(select.select([self._stream], [], [], seconds)[0])

    def _read(self, most: int) -> bytes:
        try:
            return cast(io.BufferedReader, self._stream).read1(most)
        except Exception as error:
            if self.compression and (
                isinstance(error, EOFError | OSError | zlib.error) or "LZMA" in type(error).__name__
            ):
                raise DataError(f"the compressed input is damaged or cut off ({error}); get a whole copy") from error
            raise


def _windows_pipe_is_ready(stream: IO[bytes], seconds: float) -> bool:
    """There `select` takes only sockets. `PeekNamedPipe` fails once the pipe has ended, and a read then returns."""
    ctypes: Any = importlib.import_module("ctypes")
    handle = ctypes.c_void_p(importlib.import_module("msvcrt").get_osfhandle(stream.fileno()))
    available = ctypes.c_ulong()
    deadline = time.monotonic() + seconds
    while ctypes.windll.kernel32.PeekNamedPipe(handle, None, 0, None, ctypes.pointer(available), None):
        if available.value or time.monotonic() >= deadline:
            return bool(available.value)
        time.sleep(seconds / 10)
    return True


class _Rest(io.RawIOBase):
    """A stream with the bytes that were taken from its start put back."""

    def __init__(self, head: bytes, stream: IO[bytes]) -> None:
        self._head = head
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head[: len(buffer)] or self._stream.read(len(buffer))
        self._head = self._head[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_source(path: str) -> Iterator[Source]:
    """Open a path, or `-` for standard input."""
    with ExitStack() as cleanup:
        stream = open(0, "rb", closefd=False) if path == "-" else cleanup.enter_context(open(path, "rb"))  # noqa: SIM115
        source = Source(path, stream, cleanup)
        if not source.peek(1):
            raise DataError("the input is empty; give a table or a recording")
        yield source
