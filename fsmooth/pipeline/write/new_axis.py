"""Write the points of a new grid as the input writes its own axis."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsmooth.arrays import MAX_EXACT_INTEGER, Array
from fsmooth.formats import arrow
from fsmooth.formats.table import Column, TimeZone
from fsmooth.formats.text import timestamps
from fsmooth.formats.text.date_forms import DateForm, Times, month_names_like
from fsmooth.formats.text.dates import TICKS_PER_SECOND, DateState
from fsmooth.formats.tidy import Columns
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.read.table_reader import TableReader

_EXAMPLES = 60
_PARTS_BY_SIZE = ["year", "month", "day", "hour", "minute", "second", "fraction"]
_PART_SIZES = {"date": "day", "day of year": "day", "hhmm": "minute", "second": "fraction"}
_DATE_ORDERS = {"ISO 8601": ("year", "month", "day"), "time of day": ()}


class NewAxis:
    """The columns are Arrow arrays, which `--precision` does not round. `step` is the grid's, if it is fixed."""

    def __init__(self, reader: Reader, is_typed_output: bool, step: float | None) -> None:
        self._reader = reader
        self._is_typed_output = is_typed_output
        self._step = step
        self._axis = reader.interpretation.axis if isinstance(reader, TableReader) else None
        self._zone = reader.time_zone() if isinstance(reader, TableReader) and reader.date_format else TimeZone()
        self._settling_times: Times | None = None
        """The first times that were written. They settle how fine the form must be."""
        self.warnings: list[str] = []

    def columns(self, x: Array, clock_offsets: Array) -> Columns:
        reader = self._reader
        name = reader.axis_name or "t"
        if not reader.date_format:
            return [(name, self._numbers(x))] if reader.axis_name or reader.rate or self._step else []
        times = Times.of(x, reader.origin, clock_offsets)
        if self._settling_times is None and len(x):
            sample = np.append(x, x[0] + (self._step or 0))
            self._settling_times = Times.of(sample, reader.origin, np.append(clock_offsets, clock_offsets[0]))
        own_form = self._in_own_form(x, times) if self._axis and len(x) else None
        return own_form or [(name, self._standard_form(x, times))]

    def _numbers(self, x: Array) -> Any:
        origin = self._reader.origin
        if MAX_EXACT_INTEGER < origin < 2**63 - x.max(initial=0):
            return arrow.from_numpy(np.rint(x).astype(np.int64) + origin)
        return arrow.from_numpy(x + origin)

    def _stamps(self, x: Array, times: Times) -> Any:
        """Times without a zone are those of the local clock."""
        zone = self._zone.name
        return timestamps.from_seconds(x if zone else x + times.utc_offsets, self._reader.origin, zone)

    def _standard_form(self, x: Array, times: Times) -> Any:
        if self._zone.warning:
            self.warnings = [self._zone.warning]
        stamps = self._stamps(x, times)
        return stamps if self._is_typed_output else timestamps.to_text(stamps)

    def _in_own_form(self, x: Array, times: Times) -> Columns | None:
        """Return None if the input's form cannot hold these times."""
        axis = self._axis
        assert axis and isinstance(self._reader, TableReader)
        if axis.parts:
            return self._parts(dict(zip(axis.parts, axis.columns)), times)
        stored = next(self._reader.table.parts()).tidy_column(axis.columns[0], typed=False)
        if pa.types.is_temporal(stored.type):
            return [(axis.name, self._with_type(stored.type, x, times))]
        if self._is_typed_output and axis.columns[0].kind == "date":
            return None
        if given_format := self._reader.table.date_format:
            return self._with_format(given_format, times)
        if len(axis.columns) == 1:
            cells = [self._cells_like(axis.columns[0], times, may_refine=True)]
        else:
            day, clock = axis.columns
            cells = [self._cells_like(day, times, may_refine=False), self._cells_like(clock, times, may_refine=True)]
        if any(column is None for column in cells):
            return None
        return [(column.name, values) for column, values in zip(axis.columns, cells)]

    def _parts(self, parts: dict[str, Column], times: Times) -> Columns | None:
        assert self._settling_times
        last = list(parts)[-1]
        if _PARTS_BY_SIZE.index(_PART_SIZES.get(last, last)) < _PARTS_BY_SIZE.index(self._settling_times.finest_part()):
            return None
        columns = []
        for part, column in parts.items():
            if part == "date":
                values = self._cells_like(column, times, may_refine=False)
            elif column.kind == "text":
                assert isinstance(self._reader, TableReader)
                names = arrow.factorise(self._reader.table.strings(column))[1]
                values = month_names_like(max(names, key=len), times)
            elif part == "second":
                values = arrow.from_numpy(times.part(part) + times.nanoseconds / TICKS_PER_SECOND["ns"])
            else:
                values = arrow.from_numpy(times.part(part))
            if values is None:
                return None
            columns.append((column.name, values))
        return columns

    def _with_type(self, type_: Any, x: Array, times: Times) -> Any:
        """Return the stored type if it can hold the times, and else one with finer ticks."""
        values = self._stamps(x, times)
        if pa.types.is_duration(type_):
            values = values.view(pa.duration(values.type.unit))
        assert self._settling_times
        has_time_of_day = self._settling_times.finest_part() not in _PARTS_BY_SIZE[:3]
        if not (pa.types.is_date(type_) and has_time_of_day):
            with suppress(pa.ArrowInvalid):
                values = pc.cast(values, type_)
        if pa.types.is_timestamp(values.type) and not self._is_typed_output:
            return timestamps.to_text(values)
        return values

    def _with_format(self, date_format: str, times: Times) -> Columns | None:
        import pandas as pd

        assert self._axis
        if len(self._axis.columns) > 1 or "%z" in date_format:
            return None
        stamps = pd.to_datetime(times.seconds, unit="s") + pd.to_timedelta(times.nanoseconds)
        texts = stamps.strftime(date_format)
        steps = np.diff(pd.to_datetime(texts, format=date_format, errors="coerce"))
        if not np.array_equal(steps, np.diff(stamps)):
            return None
        return [(self._axis.name, arrow.texts(list(texts)))]

    def _cells_like(self, column: Column, times: Times, may_refine: bool) -> Any:
        """Return None unless the form that is found writes the column's first time just as the input does."""
        reader = self._reader
        assert isinstance(reader, TableReader) and self._axis and self._settling_times
        state = reader.date_state or DateState()
        name = state.detected_format or ""
        order = () if column.kind == "clock" else _DATE_ORDERS.get(name, tuple(name.split("-")))
        row, first_time = self._first_time()
        start = next(reader.table.parts())
        strings = (start if row < len(start) else reader.table).strings(column)
        rows = [row, *np.linspace(row, len(strings) - 1, _EXAMPLES).astype(int).tolist()]
        examples = [text for text in (arrow.text_at(strings, index) for index in rows) if text[:1].isalnum()]
        if not order:  # The last duration may be the first to pass 24 hours.
            *_, end = reader.table.parts()
            examples += [arrow.text_at(end.strings(column), len(end) - 1)] if len(end) else []
        if not examples:
            return None
        form = DateForm.like(examples, order, int(first_time.utc_offsets[0]))
        lacks_day = order and "day" not in form.fields and self._settling_times.finest_part() not in ("year", "month")
        if lacks_day or arrow.text_at(form.format(first_time), 0) != examples[0]:
            return None
        return (form.refined_for(self._settling_times) if may_refine else form).format(times)

    def _first_time(self) -> tuple[int, Times]:
        """Return the first row that has a time, and that time."""
        reader = self._reader
        assert isinstance(reader, TableReader)
        x, offsets = reader.first_times
        row = int(np.argmax(np.isfinite(x)))
        return row, Times.of(
            x[row : row + 1], reader.origin, np.zeros(1) if offsets is None else offsets[row : row + 1]
        )
