"""Write new times in the form of a column's own cells."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings
from fsmooth.formats.text.tokens import CLOCK, MONTH_NAMES, MONTHS
from fsmooth.units import DAY

NANOSECONDS = 10**9
_DAY_NAMES = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
_MAX_LOOKED_UP = 10_000  # Tuned for speed: smaller numbers are formatted once each.
_THURSDAY = 3  # The weekday of 1 January 1970.
_CLOCK_FIELDS = ("hour", "minute", "second", "fraction")
_PART_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


class Times(NamedTuple):
    """Local times, as whole seconds since 1970 and the nanoseconds after them."""

    seconds: Array
    nanoseconds: Array
    utc_offsets: Array

    @classmethod
    def of(cls, x: Array, origin: int, clock_offsets: Array) -> "Times":
        """Times are rounded to microseconds, unless they count from an origin that keeps finer digits."""
        is_fine = origin and np.spacing(np.abs(x).max(initial=0)) < 1 / NANOSECONDS
        ticks_per_second = NANOSECONDS if is_fine else 10**6
        ticks = np.rint(x * ticks_per_second).astype(np.int64)
        whole = ticks // ticks_per_second
        ticks -= whole * ticks_per_second
        offsets = np.rint(clock_offsets).astype(np.int64)
        return cls(whole + origin + offsets, ticks * (NANOSECONDS // ticks_per_second), offsets)

    def part(self, name: str) -> Array:
        """Return one part of each date, by its name in `interpret.date_parts`."""
        if name in _PART_SECONDS:
            return self.seconds // _PART_SECONDS[name] % (24 if name == "hour" else 60)
        if name == "hhmm":
            return 100 * self.part("hour") + self.part("minute")
        days = self.seconds // int(DAY)
        if not 0 < np.ptp(days) + 1 < len(days):
            return _part_of_days(days, name)
        first = days.min()  # Many times share each day, and the calendar is slow.
        return _part_of_days(np.arange(first, days.max() + 1), name)[days - first]

    def finest_part(self) -> str:
        """Return the smallest part that some time needs."""
        if self.nanoseconds.any():
            return "fraction"
        for name in ("second", "minute", "hour"):
            if self.part(name).any():
                return name
        if (self.part("day") > 1).any():
            return "day"
        return "month" if (self.part("month") > 1).any() else "year"

    def fraction_digits(self) -> int:
        return next(digits for digits in range(10) if not (self.nanoseconds % 10 ** (9 - digits)).any())


def _part_of_days(numbers: Array, name: str) -> Array:
    days = numbers.view("M8[D]")
    if name == "year":
        return days.astype("M8[Y]").view(np.int64) + 1970
    if name == "month":
        return days.astype("M8[M]").view(np.int64) % 12 + 1
    return (days - days.astype("M8[M]" if name == "day" else "M8[Y]")).view(np.int64) + 1


class _Piece(NamedTuple):
    """One field of a form, or plain text if `field` is empty. `text` is how an example writes it."""

    field: str
    text: str
    is_padded: bool = True


class DateForm(NamedTuple):
    pieces: list[_Piece]
    utc_offset: int = 0
    """That of the example. A time with another one gets its zone in digits."""
    counts_hours: bool = False
    """Whether the times are durations, whose hours go on past 24."""

    @classmethod
    def like(cls, cells: Sequence[str], order: Sequence[str], utc_offset: int) -> "DateForm":
        """Return the form of the first cell. `order` names the parts of its date. The others show what is padded."""
        first, *others = (list(_pieces_of(cell, order)) for cell in cells)
        unpadded = {piece.field for pieces in (first, *others) for piece in pieces if len(piece.text) == 1}
        padded = {piece.field for pieces in (first, *others) for piece in pieces if piece.text.startswith("0")}
        if unpadded & {"day", "month"}:
            unpadded |= {"day", "month"} - padded
        hours = [int(piece.text) for pieces in (first, *others) for piece in pieces if piece.field == "hour"]
        counts_hours = not order and max(hours, default=0) >= 24
        return cls([piece._replace(is_padded=piece.field not in unpadded) for piece in first], utc_offset, counts_hours)

    @property
    def fields(self) -> set[str]:
        return {piece.field.removesuffix(" name") for piece in self.pieces}

    def refined_for(self, times: Times) -> "DateForm":
        """Add the parts of a time of day that these times need, and that the form lacks."""
        pieces = list(self.pieces)
        finest = times.finest_part()
        if finest not in _CLOCK_FIELDS:
            return self
        wanted = _CLOCK_FIELDS[: _CLOCK_FIELDS.index(finest) + 1]
        if "hour" not in self.fields:
            wanted = max(wanted, _CLOCK_FIELDS[:3], key=len)
        for field, mark in zip(wanted, " ::."):
            if field not in self.fields:
                clock = [index for index, piece in enumerate(pieces) if piece.field in _CLOCK_FIELDS]
                end = clock[-1] + 1 if clock else len(pieces)
                pieces[end:end] = [_Piece("", mark), _Piece(field, "0")]
        digits = "0" * times.fraction_digits()
        return self._replace(
            pieces=[
                piece._replace(text=max(piece.text, digits, key=len)) if piece.field == "fraction" else piece
                for piece in pieces
            ]
        )

    def format(self, times: Times) -> Strings:
        return arrow.join([self._format_piece(piece, times) for piece in self.pieces])

    def _format_piece(self, piece: _Piece, times: Times) -> Strings | str:
        field = piece.field
        if not field:
            return piece.text
        if field == "month name":
            return month_names_like(piece.text, times)
        if field == "weekday":
            return _names(_DAY_NAMES, piece.text, (times.seconds // int(DAY) + _THURSDAY) % 7)
        if field == "half":
            morning, afternoon = ("A", "P") if piece.text[0].isupper() else ("a", "p")
            return arrow.take(
                arrow.texts([morning + piece.text[1:], afternoon + piece.text[1:]]), times.part("hour") // 12
            )
        if field == "zone":
            offsets, codes = np.unique(times.utc_offsets, return_inverse=True)
            return arrow.take(arrow.texts([self._zone_text(piece.text, offset) for offset in offsets.tolist()]), codes)
        if field == "fraction":
            digits = min(len(piece.text), 9)
            return _digits(times.nanoseconds // 10 ** (9 - digits), digits)
        return _digits(self._numbers(piece, times), max(len(piece.text), 2) if field == "year" else 1 + piece.is_padded)

    def _numbers(self, piece: _Piece, times: Times) -> Array:
        if piece.field == "hour" and self.counts_hours:
            return times.seconds // 3600
        values = times.part(piece.field)
        if piece.field == "hour" and "half" in self.fields:
            return (values + 11) % 12 + 1
        return values % 100 if piece.field == "year" and len(piece.text) <= 2 else values

    def _zone_text(self, example: str, offset: int) -> str:
        if offset == self.utc_offset:
            return example
        hours, minutes = divmod(abs(offset) // 60, 60)
        colon = "" if re.search(r"\d{4}", example) else ":"
        space = " " if example.startswith(" ") else ""
        return f"{space}{'-' if offset < 0 else '+'}{hours:02}{colon}{minutes:02}"


def _pieces_of(cell: str, order: Sequence[str]) -> Iterator[_Piece]:
    """Give the runs of digits and letters to the parts of a date in their order, and then to those of a time."""
    zone = ""
    clock = re.search(f"{CLOCK}$", cell.lower())
    if clock and (starts := [clock.start(name) for name in ("zone", "offset") if clock[name]]):
        bare = cell[: min(starts)].rstrip()
        zone = cell[len(bare) :]
        cell = bare
    waiting = [*order, *_CLOCK_FIELDS]
    for match in re.finditer(r"\d+|(?i:[ap]\.?m\.?$)|[^\W\d_]+|.", cell):
        token = match[0]
        if token.isdigit():
            yield from _digit_pieces(token, waiting, is_whole=cell[match.end() :].startswith(":"))
        elif token[:3].lower() in MONTHS and "month" in waiting:
            waiting.remove("month")
            yield _Piece("month name", token)
        elif token[:3].title() in [name[:3] for name in _DAY_NAMES]:
            yield _Piece("weekday", token)
        else:
            yield _Piece("half" if re.fullmatch(r"(?i)[ap]\.?m\.?", token) else "", token)
    if zone:
        yield _Piece("zone", zone)


def _digit_pieces(digits: str, waiting: list[str], is_whole: bool) -> Iterator[_Piece]:
    """Take fields from `waiting`. A run such as `20240131` holds several."""
    if len(digits) == 4 and waiting[:2] == ["day", "year"]:  # As in `Jan 2024`.
        del waiting[0]
    while digits and waiting:
        field = waiting.pop(0)
        width = len(digits) if is_whole or field == "fraction" else 4 if field == "year" else 2
        yield _Piece(field, digits[:width])
        digits = digits[width:]


def month_names_like(example: str, times: Times) -> arrow.Strings:
    return _names(MONTH_NAMES, example, times.part("month") - 1)


def _names(names: list[str], example: str, indices: Array) -> Strings:
    """Write names as short, and in the same case, as the example."""
    if len(example) <= 3 or example.title() not in names:
        names = [name[:3] for name in names]
    if not example.istitle():
        names = [name.upper() if example.isupper() else name.lower() for name in names]
    return arrow.take(arrow.texts(names), indices)


def _digits(values: Array, width: int) -> Strings:
    if len(values) > _MAX_LOOKED_UP and 0 <= values.min() <= values.max() < _MAX_LOOKED_UP:
        return arrow.take(_digits(np.arange(values.max() + 1), width), values)
    text = pc.cast(arrow.from_numpy(values), pa.string())
    return pc.ascii_lpad(text, width, "0")
