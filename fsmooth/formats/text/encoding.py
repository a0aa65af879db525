"""Find a table's encoding, and carry its text to UTF-8 and back without loss."""

import codecs

from fsmooth.errors import DataError, ParameterError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CP1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
"""Windows' own reading: its five unassigned bytes stand for control characters, so any bytes round-trip."""


class Encoding:
    """`name` stays None while all the text so far is ASCII."""

    def __init__(self, name: str | None, mark: bytes = b"") -> None:
        self.name = name
        self.mark = mark
        self._pending = b""
        self._offset = len(self.mark)

    @classmethod
    def detect(cls, head: bytes, given: str | None) -> "Encoding":
        mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
        if given:
            try:
                "".encode(given)
            except (LookupError, ValueError):
                raise ParameterError(f"unknown --encoding {given!r}; try utf-8, utf-16 or cp1252") from None
            name = codecs.lookup(given).name.removesuffix("-sig")
            if mark and _MARKS[mark].startswith(name):
                return cls(_MARKS[mark], mark)
            return cls(name + "-le" if name in ("utf-16", "utf-32") else name)
        if mark:
            return cls(_MARKS[mark], mark)
        even = head[:4096:2]
        odd = head[1:4096:2]
        for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
            if zeros.count(0) > 0.7 * len(zeros) and others.count(0) < 0.1 * len(others):
                return cls(name)
        if sum(byte < 9 or 14 <= byte < 26 for byte in head[:1024]) > 0.02 * len(head[:1024]) + 1:
            raise DataError("this is not text, audio or any format that fsmooth reads; if it is text, give --encoding")
        return cls(None)

    def to_utf8(self, data: bytes) -> bytes:
        """The next stretch of the input. Empty `data` is its end."""
        final = not data
        if self.name in (None, "utf-8", "cp1252") and not self._pending and data.isascii():
            self._offset += len(data)
            return data
        if self.name is None:
            data = self._pending + data
            self._pending = b""
            try:
                if codecs.utf_8_decode(data, "strict", final)[0].isascii():  # A character is cut in two.
                    self._pending = data.lstrip(bytes(range(128)))
                    return data[: len(data) - len(self._pending)]
                self.name = "utf-8"
            except UnicodeDecodeError:
                self.name = "cp1252"
        if self.name == "cp1252":
            return codecs.charmap_decode(data, "strict", _CP1252)[0].encode()
        decoder = codecs.getincrementaldecoder(self.name)()
        try:
            text = decoder.decode(self._pending + data, final).encode()
        except UnicodeError as error:
            place = self._offset + getattr(error, "start", 0)
            raise DataError(f"the text near byte {place} is not {self.name}; give the right --encoding") from None
        self._pending = decoder.getstate()[0]
        self._offset += len(data)
        return text

    def from_utf8(self, data: bytes | memoryview) -> bytes | memoryview:
        if self.name in (None, "utf-8"):
            return data
        text = bytes(data).decode()
        if self.name == "cp1252":
            return codecs.charmap_encode(text, "replace", codecs.charmap_build(_CP1252))[0]
        return text.encode(self.name, "replace")
