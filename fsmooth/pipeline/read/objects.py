"""Convert arrays and pandas objects to floats, and results back to the same form. pandas is never imported for this."""

import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import MAX_EXACT_INTEGER, Array
from fsmooth.errors import DataError, ParameterError, warn

_NOT_REAL = "cMm"  # NumPy's kinds for complex numbers, dates and durations.


class ObjectSignals(NamedTuple):
    original: Any
    values: Array
    """One row for each signal."""
    labels: list[Any] | None
    """The columns' labels. None for a single series."""

    @classmethod
    def of(cls, y: Any) -> "ObjectSignals":
        numeric = y
        if _is_pandas(y) and y.ndim == 2:
            if not y.columns.is_unique:
                raise DataError("the columns of y repeat a name; rename them")
            numeric = y.select_dtypes("number", exclude="timedelta")
        values = to_floats(numeric, "y")
        if values.ndim not in (1, 2) or not values.size:
            raise DataError(f"y has shape {values.shape}; give numbers in one dimension, or one series in each column")
        if values.ndim == 1:
            return cls(y, values[None], None)
        labels = list(numeric.columns) if _is_pandas(y) else list(range(values.shape[1]))
        return cls(y, np.ascontiguousarray(values.T), labels)

    @property
    def names(self) -> list[Any]:
        """The columns' labels, or the name of a single Series, which may be None."""
        return self.labels or [getattr(self.original, "name", None)]

    def index_of(self, name: Any, option: str) -> int:
        if name not in self.names:
            raise ParameterError(
                f"{option} names {name!r}, which is no numeric column of y; give one of {self.names[:12]}"
            )
        return self.names.index(name)

    def by_label(self, items: list[Any]) -> Any:
        """Return the one item of a single series, or else a dict of all."""
        return items[0] if self.labels is None else dict(zip(self.labels, items))

    def in_same_form(self, values: Array, index: Any = None, keep_other_columns: bool = True) -> Any:
        """Give new values the form of the original. On a new `index`, a DataFrame loses its other columns."""
        original = self.original
        if not _is_pandas(original):
            return values[0] if self.labels is None else values.T
        import pandas as pd

        if index is None:
            index = original.index
        else:
            keep_other_columns = False
        if self.labels is None:
            return pd.Series(values[0], index, name=original.name)
        if not keep_other_columns:
            return pd.DataFrame(values.T, index, self.labels)
        frame = original.copy()
        for label, column in zip(self.labels, values):
            frame[label] = column
        return frame


class ObjectAxis(NamedTuple):
    values: Array
    restore: Callable[[Array], Any] = np.asarray
    """Converts floats back to the axis's own type."""
    is_dated: bool = False
    """Whether the values are seconds, taken from dates or durations."""
    origin: int = 0
    """A whole number that was subtracted from an axis of numbers, to keep its last digits."""
    start_nanoseconds: int = 0
    """The date or the duration from which the seconds count."""
    clock_offsets: Array | None = None
    """How far each date is ahead of UTC, in seconds, if they have a zone."""

    @property
    def start(self) -> Fraction:
        """What was subtracted from the axis."""
        return self.origin + Fraction(self.start_nanoseconds, 10**9)

    def counted_from(self, start: Fraction) -> Array:
        """Dates are rounded to microseconds, so that they do not depend on which of them came together."""
        values = self.values + float(self.start - start)
        return np.round(values, 6) if self.is_dated else values

    @classmethod
    def of(cls, x: Any) -> "ObjectAxis":
        """Dates and durations become seconds from the earliest."""
        dtype = x.dtype if hasattr(getattr(x, "dtype", None), "kind") else np.asarray(x).dtype
        if dtype.kind not in "MmO":
            return cls._of_numbers(x)
        import pandas as pd

        index = pd.Index(x).infer_objects()
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        elif index.inferred_type == "date":
            index = pd.DatetimeIndex(index)
        if index.dtype.kind not in "Mm":
            return cls(to_floats(x, "x"))
        start = index.min()
        has_nanoseconds = getattr(index, "unit", "") == "ns" and (index.asi8 % 1000)[index.notna()].any()
        unit = "ns" if has_nanoseconds else "us"

        def restore(seconds: Array) -> Any:
            return (start + pd.to_timedelta(seconds, unit="s").round(unit)).rename(index.name)

        def in_seconds(durations: Any) -> Array:
            return (durations / pd.Timedelta(1, "s")).to_numpy(float)

        offsets = None
        if getattr(index, "tz", None):
            offsets = np.nan_to_num(in_seconds(index.tz_localize(None) - index.tz_convert(None)))
        ticks = int(index.asi8[index.notna()].min()) if index.notna().any() else 0
        start_nanoseconds = ticks * pd.Timedelta(1, getattr(index, "unit", "ns")).value
        return cls(in_seconds(index - start), restore, True, 0, start_nanoseconds, offsets)

    @classmethod
    def _of_numbers(cls, x: Any) -> "ObjectAxis":
        """Integers that are too large for floats count from the smallest."""
        array = np.asarray(x)
        if array.dtype.kind not in "iu" or not array.size or array.min() <= MAX_EXACT_INTEGER:
            return cls(to_floats(x, "x"))
        origin = array.min()

        def restore(offsets: Array) -> Array:
            return np.rint(offsets).astype(array.dtype) + origin

        return cls((array - origin).astype(float), restore, origin=int(origin))


def implicit_axis(y: Any) -> Any:
    """Return a pandas index of dates, durations or floats, and else None."""
    if _is_pandas(y) and (y.index.dtype.kind in "Mmf" or y.index.inferred_type in ("period", "date", "datetime")):
        return y.index
    return None


def aligned(values: Any, y: Any, name: str) -> Any:
    """Put a Series in the order of y's rows, matching their labels as pandas does."""
    if not (_is_pandas(values) and _is_pandas(y)) or values.index.equals(y.index):
        return values
    if values.index.is_unique and y.index.isin(values.index).all():
        return values.reindex(y.index)
    if len(values) == len(y):
        warn(f"the index of {name} does not match that of y, so they were matched by position")
    return values


def check_length(name: str, values: Array, count: int) -> None:
    if values.shape != (count,):
        raise DataError(f"{name} has shape {values.shape}, but y has {count} samples; give one for each")


def to_floats(values: Any, name: str) -> Array:
    """Missing and masked values become NaN."""
    try:
        if _is_pandas(values):
            is_real = values.ndim > 1 or values.dtype.kind not in _NOT_REAL
            values = values.to_numpy(float if is_real else None, na_value=np.nan)
        if np.asarray(values).dtype.kind in _NOT_REAL:
            raise TypeError("they are complex, or dates")
        if hasattr(values, "filled"):
            return values.astype(float).filled(np.nan)
        return np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold real numbers: {error}") from error


def _is_pandas(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)
