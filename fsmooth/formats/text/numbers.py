"""Columns of text to floats and back."""

import re
import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsmooth.arrays import MAX_EXACT_INTEGER, Array
from fsmooth.errors import DataError
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings
from fsmooth.formats.table import Column
from fsmooth.formats.text.tokens import is_missing, number_pattern

_MAX_MARKERS = 4
_MAX_EXACT_POWER = 22  # A float holds the powers of ten exactly up to here.
_MAX_EXACT_DIGITS = 15


def parse(cells: Strings, column: Column, missing: Sequence[str], locate: Callable[[int], str]) -> Array:
    """Return floats, with NaN for what is missing. Any other word is an error."""
    missing = (*missing, *column.missing)
    if column.decimal != "," and not column.prefix and not column.suffix:
        with suppress(pa.ArrowInvalid):
            pc.cast(cells.slice(0, 64), pa.float64())  # A column that fails throughout is slow to fail.
            return without_sentinels(arrow.to_floats(pc.cast(cells, pa.float64())), missing, column.decimal)
    lacking = is_missing(cells, missing)
    numeric, plain = normalise(cells, column)
    bad_rows = np.flatnonzero(~(numeric | lacking))
    if len(bad_rows):
        other_mark = "." if column.decimal == "," else ","
        numeric_with_other_mark, _ = normalise(cells, replace(column, decimal=other_mark))
        if (numeric_with_other_mark | lacking).all():
            remedy = f"give --decimal {other_mark}"
        else:
            remedy = _remedy(cells, bad_rows, locate, column.index == 0)
        row = int(bad_rows[0])
        cell = arrow.text_at(cells, row)[:60]
        raise DataError(f"{locate(row)}: {cell!r} in column {column.name!r} is not a number; correct it, or {remedy}")
    values = arrow.to_floats(pc.cast(arrow.choose(lacking, "nan", plain), pa.float64()))
    return without_sentinels(values, missing, column.decimal)


def typed(cells: Strings, column: Column, missing: Sequence[str], locate: Callable[[int], str]) -> Any:
    """The column as Arrow integers or floats, if it holds nothing else. Integers past 64 bits stay text."""
    numeric, plain = normalise(cells, column)
    if column.kind not in ("number", "empty") or not (numeric | is_missing(cells, (*missing, *column.missing))).all():
        return plain
    values = parse(cells, column, missing, locate)
    whole = arrow.matches(plain, r"^-?\d+$")
    known = ~np.isnan(values)
    # With gaps, whole numbers are floats, as in pandas, unless those would lose a digit.
    if whole.any() and (
        whole.all() or (whole[known].all() and np.abs(values[known]).max(initial=0) >= MAX_EXACT_INTEGER)
    ):
        digits = pc.if_else(arrow.from_numpy(whole), plain, pa.nulls(len(plain), pa.string()))
        for type_ in (pa.int64(), pa.uint64()):
            with suppress(pa.ArrowInvalid):
                return pc.cast(digits, type_)
        return digits
    return arrow.from_numpy(values, known)


def without_sentinels(values: Array, missing: Sequence[str], decimal: str | None = None) -> Array:
    """A marker that is a number matches by value: -999 is -999.0 too."""
    for marker in missing:
        with suppress(ValueError):
            values = np.where(values == float(marker.replace(decimal or ".", ".")), np.nan, values)
    return values


def normalise(cells: Strings, column: Column) -> tuple[Array, Strings]:
    """Return a mask of the cells that are numbers, and the cells with those numbers in the form that Arrow reads."""
    decimal = column.decimal
    written = cells
    if column.suffix:
        cells = arrow.substitute(cells, rf"(\d)\Q{column.suffix}\E$", r"\1")
    if decimal is None:  # The first rows held only whole numbers.
        points, commas = (arrow.matches(cells, f"^(?:{number_pattern(mark)})$").sum() for mark in ".,")
        decimal = "," if commas > points else "."
    numeric = arrow.matches(cells, f"^(?:{number_pattern(decimal)})$")
    plain = cells
    if arrow.matches(cells, rf"[^-+0-9eE{decimal}]|-$")[numeric].any():
        plain = arrow.substitute(plain, r"^(.*)[-)]$", r"-\1")
        plain = arrow.substitute(arrow.substitute(plain, "−", "-", regex=False), "[dD]", "e")
        plain = arrow.substitute(plain, rf"[^-+0-9a-zA-Z{decimal}]", "")
    if decimal == ",":
        plain = arrow.substitute(plain, ",", ".", regex=False)
    numeric = numeric & ~arrow.matches(plain, "^[-+]-")
    return numeric, arrow.choose(~numeric, written, plain)


def to_text(values: Array, precision: int | None = None, decimal: str | None = None, absent: str = "") -> Strings:
    """The shortest text that reads back exactly, after rounding to `precision` significant digits."""
    values = values.astype(float, copy=False) + 0.0
    if precision is not None and precision < 17:
        values = _rounded(values, precision)
    cells = pc.cast(arrow.from_numpy(values), pa.string())
    # Arrow turns to an exponent at 1e10, which hides the digits of a timestamp or a large count.
    large = np.flatnonzero((np.abs(values) >= 1e10) & (np.abs(values) < 1e16))
    if len(large):
        spelt = arrow.texts([repr(value).removesuffix(".0") for value in values[large].tolist()])
        index = np.arange(len(values))
        index[large] = len(values) + np.arange(len(large))
        cells = arrow.take(pa.concat_arrays([cells, spelt]), index)
    if decimal == ",":
        cells = arrow.substitute(cells, ".", ",", regex=False)
    return arrow.choose(np.isnan(values), absent, cells)


def to_json(values: Array, precision: int | None) -> Strings:
    return to_text(np.where(np.isfinite(values), values, np.nan), precision, absent="null")


def decimal_places(values: Array) -> Array:
    """Return the digits after the decimal point in the shortest text of each finite value.

    >>> decimal_places(np.array([77.4, 1200.0, 0.0, 1.25e-9]))
    array([ 1,  0,  0, 11])
    """
    text = pc.cast(arrow.from_numpy(values), pa.string())
    _, parts = arrow.extract(text, r"^[^.e]*\.?(?P<fraction>\d*)(?:e\+?(?P<exponent>-?\d+))?")
    exponents = arrow.map_distinct(parts["exponent"], lambda exponent: float(exponent or 0)).astype(int)
    return np.maximum(np.diff(arrow.offsets_of(parts["fraction"])) - exponents, 0)


def round_to_places(values: Array, places: Array) -> Array:
    """Round each value to its own number of decimal places, which may be negative."""
    values = values.astype(float, copy=False)
    usable = np.isfinite(values) & (values != 0)
    digits = places + 1 + np.floor(np.log10(np.abs(np.where(usable, values, 1))))
    power = 10.0 ** np.minimum(np.abs(places), _MAX_EXACT_POWER)
    result = np.where(places >= 0, np.rint(values * power) / power, np.rint(values / power) * power)
    awkward = usable & ((np.abs(places) > _MAX_EXACT_POWER) | (digits > _MAX_EXACT_DIGITS))
    own_places = np.broadcast_to(places, values.shape)[awkward].tolist()
    result[awkward] = [round(value, int(own)) for value, own in zip(values[awkward].tolist(), own_places)]
    return result


def _rounded(values: Array, digits: int) -> Array:
    usable = np.isfinite(values) & (values != 0)
    return round_to_places(values, digits - 1 - np.floor(np.log10(np.abs(np.where(usable, values, 1)))))


def _remedy(cells: Strings, odd: Array, locate: Callable[[int], str], first: bool) -> str:
    """Suggest an option that deals with all the `odd` rows. In the `first` column, a word may be a further column."""
    words = list(dict.fromkeys(arrow.text_at(cells, row)[:60] for row in odd[:1000].tolist()))
    notes = odd[odd < np.minimum(5 * np.arange(1, len(odd) + 1), len(cells) / 2)]
    if len(words) > 1 and len(notes) > 1 and (last := locate(int(notes[-1]))).startswith("line "):
        return f"give --skip {last.removeprefix('line ')}"
    if first and all(re.fullmatch(r"[-+]?[\d.]+ +[^\d\s]+", word) for word in words):
        return "give --delimiter space"
    if len(words) > _MAX_MARKERS:
        return "name other columns with -c and -x"
    return "give " + " ".join(f"--missing={shlex.quote(word)}" for word in words)
