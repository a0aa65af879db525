"""What one cell of text is: a number, a date, a time of day, a missing value or a word."""

import re
from collections.abc import Collection
from typing import Literal

import pyarrow.compute as pc

from fsmooth.arrays import Array
from fsmooth.formats import arrow

Kind = Literal["number", "date", "clock", "empty", "text"]

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "+nan", "nat", "null", "none", "nil", "missing", "<na>", "(null)", "\\n"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "-1.#ind", "1.#qnan", "-nan(ind)"}
    | {"unavailable", "unknown", "undefined", "invalid", "no data", "nodata", "not available", "n.d.", "n/d", "#name?"}
    | {"-", "--", "---", "----", "–", "—", ".", "..", "?", *("*" * count for count in range(1, 13))}
)

_MISSING_IN_CAPITALS = ("MM", "ND")  # In small letters, these are a unit or a name.

CURRENCY = "[$€£¥₹]"
SPACES = " \u00a0\u202f\u2009"
_EXPONENT = r"(?:[eEdD][-+−]?\d+)?"
MONTH_NAMES = [
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
]
MONTHS = tuple(name[:3].lower() for name in MONTH_NAMES)
_MONTH = f"(?:{'|'.join(MONTHS)})[a-z]*"
CLOCK = (
    rf"(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,:]\d+)?))?[{SPACES}]*(?P<half>[ap]\.?m\.?)?"
    r" *(?P<zone>[a-z]{1,5})? *(?P<offset>[-+]\d\d?(?::?\d\d)?)?"
)
DATE = (
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?(?P<first>\d{{1,4}}|{_MONTH})(?P<mark>[-/.]|\.? +)"
    rf"(?P<middle>\d{{1,4}}|{_MONTH})(?:(?:[-/.]|\.?,? +)(?P<last>\d{{4}}|\d\d?))?\.?(?:(?:t|_|,? +){CLOCK})?"
    r"(?:/\d{4}-\d\d-\d\dt[\d:.z+-]+)?"  # An interval counts as its start.
)
ODDLY_PUNCTUATED = r"^(\d{4})[-:](\d\d)[-:](\d\d)[-_t ](\d\d)[-_:](\d\d)[-_:](\d\d)$"
"""These patterns are read by both `re` and Arrow's RE2, on lower-case text."""

UNIT = re.compile(
    r"[\[(].*[\])]|.*[/°%^²³].{0,8}|[pnuµμmckMG]?(s|V|A|Hz|m|g|Pa|bar|W|N|K|Ohm|Ω|AU|S|l|L|T|J|Vpp|Vrms)|[CF1-]"
    r"|(?i:(milli|micro|nano|kilo)?(sec(ond)?|volt|amp(ere)?|met(er|re)|watt|gram|ohm)s?|min(utes?)?|h|hours?|days?"
    r"|deg(rees?)? ?[cf]?|rad|rpm|db\w*|pp[mb]|psi|hpa|counts?|cps|a\.?u\.?|units?|percent|celsius|ts|rn|smp|avg|tot)"
)


def number_pattern(decimal: str) -> str:
    """Return a pattern for numbers with this decimal mark. They may have thousands marks, a currency or a percent.

    A negative amount may be written as in accounts: `(12.5)` or `12.5-`.
    """
    point, group = ("\\.", f"[,'’{SPACES}]") if decimal == "." else (",", f"[.'’{SPACES}]")
    digits = rf"(?:[1-9]\d{{0,2}}(?:{group}\d\d)*(?:{group}\d{{3}})+|\d+)(?:{point}\d*)?|{point}\d+"
    suffix = rf"(?:[{SPACES}]?(?:%|{CURRENCY}))?"
    amount = rf"(?:{CURRENCY} ?)?(?:{digits}){suffix}"
    signed = rf"[-+−]?(?:{CURRENCY} ?[-−]?)?(?:{digits}){_EXPONENT}{suffix}"
    return rf"{signed}|(?:{CURRENCY} ?)?\({amount}\)|{amount}-|[-+]?(?i:inf|infinity)"


_NOTE_NUMBER = re.compile(r"\(\d\d?\)|\d{4}-")  # It numbers a column or a footnote, or is an open range of years.
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)


def decimal_marks(cell: str) -> str:
    """Return the decimal marks under which the cell is a number."""
    return "".join(mark for mark in ".," if re.fullmatch(number_pattern(mark), cell, re.ASCII))


def unit_of(cell: str) -> str:
    """Return the unit of a cell such as `3.2 mV`, with any space before it."""
    found = re.fullmatch(r"[-+]?[\d.,]*\d( ?[^\d\s].{0,11})", cell)
    return found[1] if found and kind_of(cell) == "text" and UNIT.fullmatch(found[1].strip()) else ""


def is_missing(cells: arrow.Strings, missing: Collection[str] = ()) -> Array:
    """Return a mask of the cells that mark a missing value."""
    marked = arrow.among(pc.ascii_lower(cells), sorted(MISSING))
    return marked | arrow.among(cells, [*missing, *_MISSING_IN_CAPITALS])


def kind_of(cell: str, missing: Collection[str] = ()) -> Kind:
    if _PLAIN.fullmatch(cell):
        return "number"
    lower = cell.lower()
    if lower in MISSING or cell in missing or cell in _MISSING_IN_CAPITALS:
        return "empty"
    if len(cell) > 64 or not (any(map(str.isdigit, cell)) or "inf" in lower):
        return "text"
    if decimal_marks(cell) and not _NOTE_NUMBER.fullmatch(cell):
        return "number"
    if re.fullmatch(CLOCK, lower, re.ASCII):
        return "clock"
    if re.match(ODDLY_PUNCTUATED, lower, re.ASCII):
        return "date"
    date = re.fullmatch(DATE, lower, re.ASCII)
    if not date or (date["mark"].isspace() and date["first"].isdigit() and date["middle"].isdigit()):
        return "text"
    has_year = any(len(date[part]) == 4 and date[part].isdigit() for part in ("first", "middle"))
    return "date" if date["last"] or (has_year and date["mark"] != ".") else "text"
