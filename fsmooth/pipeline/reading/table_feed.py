"""Frames from a table."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain

import numpy as np

from fsmooth.arrays import Array, is_rising
from fsmooth.errors import DataError
from fsmooth.formats import arrow
from fsmooth.formats.source import Source
from fsmooth.formats.table import Column, Table
from fsmooth.formats.text.reader import TextReader
from fsmooth.pipeline.frame import Frame
from fsmooth.pipeline.job import TEXT_OPTIONS, Job
from fsmooth.pipeline.reading.feed import Feed
from fsmooth.pipeline.reading.roles import Numbers, assign

_SENTINEL = re.compile(r"-9{2,}(\.9+)?|9{3,}(\.9+)?|99\.99|-?(32767|32768|65535)|-?(9\.9\d*|1)e\+[23]\d|-8{3,}|-7{3,}")


def read_tables(source: Source, job: Job) -> Iterator[Table]:
    """The whole table, or with `--block` its stretches."""
    if source.kind == "text":
        reader = TextReader(source, job.table, job.block if source.size is None else None)
        yield from reader.stretches() if job.block else [reader.whole()]
        return
    from fsmooth.formats.typed import npy, parquet, workbook

    if source.kind == "excel":
        import tempfile

        job.refuse("a workbook", "delimiter", "encoding")
        with ExitStack() as cleanup:
            text = cleanup.enter_context(tempfile.TemporaryFile())
            sheet = workbook.excel_to_csv(source.seekable(), text)
            text.seek(0)
            table = TextReader(Source(source.name, text, cleanup), job.table).whole()
        table.found.update(type="excel", sheet=sheet)
        yield table
        return
    job.refuse(f"a {source.kind} file", *TEXT_OPTIONS)
    file = source.seekable()
    if source.kind == "parquet":
        yield from parquet.read_parquet(file, job.table, whole=not job.block)
    else:
        yield npy.read_npy(file, source.size or 0, job.table)


class TableFeed(Feed):
    """`unwritten` holds the rows that have been fed, until a sink takes them."""

    def __init__(self, source: Source, job: Job, every_column: bool = False) -> None:
        self._tables = read_tables(source, job)
        table = next((table for table in self._tables if len(table)), None)
        if table is None:
            raise DataError("there are no rows of numbers; give a table with one sample in each row")
        self.table, self._numbers = table, Numbers(table)
        self.roles = roles = assign(self._numbers, job.selection, every_column)
        self.names = [column.name for column in roles.signals]
        self.selectors = [
            ["-c", column.name, "-x", roles.axis[0].name if roles.axis else "none"] for column in roles.signals
        ]
        self.found, self.warnings, self.rate = table.found, table.warnings, job.selection.rate
        self.axis_name = roles.axis[0].name if roles.axis else None
        self.unwritten: deque[Table] = deque()
        self._group_codes: dict[str, int] = {}
        self._group_names: list[str] = []
        self._whole = not job.block
        if self._whole and not every_column and len(self.names) > max(3 * len(table), 3):
            self.warnings.append(
                "the table is far wider than long, yet each column is one series; if its rows are the series, "
                "transpose it"
            )

    @property
    def dates(self) -> str | None:
        return (self.table.dates.format or "timestamp") if self.roles.dated else None

    def group_name(self, code: int) -> str | None:
        return self._group_names[code] if self._group_names else None

    def frames(self, size: int | None) -> Iterator[Frame]:
        first, self._numbers = self._numbers, Numbers(self.table)
        for numbers in chain([first], map(Numbers, self._tables)):
            self.unwritten.extend(numbers.table.parts())
            yield self._frame(numbers)

    def _frame(self, numbers: Numbers) -> Frame:
        roles, table = self.roles, numbers.table
        x = None if not roles.axis else table.seconds(roles.axis) if roles.dated else numbers[roles.axis[0]]
        rows = [self._checked(numbers, column) for column in roles.signals]
        signals = rows[0][None] if len(rows) == 1 else np.array(rows)
        weights = groups = reference = None
        if roles.weights:
            weights = np.nan_to_num(numbers[roles.weights], nan=0, posinf=-1)
            if (weights < 0).any():
                place = table.place(int(np.argmax(weights < 0)))
                raise DataError(
                    f"{place}: the weight is negative or infinite; weights are inverse variances, so correct it"
                )
        if roles.groups:
            codes, labels = arrow.factorise(arrow.join([table.strings(column) for column in roles.groups], ", "))
            groups = np.array([self._group_codes.setdefault(label, len(self._group_codes)) for label in labels], int)[
                codes
            ]
            self._group_names = list(self._group_codes)
        if roles.reference:
            reference = np.broadcast_to(numbers[roles.reference], signals.shape)
        if x is not None and len(x):
            self._check_axis(table, x, grouped=groups is not None)
        return Frame(signals, x, weights, groups, reference)

    def _checked(self, numbers: Numbers, column: Column) -> Array:
        values = numbers[column]
        low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
        if low > high and self._whole and len(self.names) == 1:
            raise DataError(f"column {column.name!r} has no values; choose another with -c")
        if low <= high and np.isinf([low, high]).any():
            self.warnings.append(f"column {column.name!r} has infinite values; they count as missing")
        for extreme in (low, high):
            if np.isfinite(extreme) and _SENTINEL.fullmatch(spelt := f"{extreme:.10g}"):
                others = values[np.isfinite(values) & (values != extreme)]
                if len(others) and np.abs(others - extreme).min() > 0.5 * np.ptp(others):
                    self.warnings.append(
                        f"{spelt} in column {column.name!r} looks like a marker of missing data; if so, "
                        f"give --missing={spelt}"
                    )
        return values

    def _check_axis(self, table: Table, x: Array, grouped: bool) -> None:
        if is_rising(x):
            return
        steps = np.diff(np.where(np.isfinite(x), x, np.nan))
        if not np.isfinite(x).all():
            self.warnings.append(
                f"rows without a value in {self.axis_name!r}, first at "
                f"{table.place(int(np.argmin(np.isfinite(x))))}, were left as they are"
            )
        rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
        back = -steps if rises > falls else steps
        if grouped:
            return
        if 0 < 2 * min(rises, falls) <= max(rises, falls) and np.nanmax(back) > 0.5 * (np.nanmax(x) - np.nanmin(x)):
            place = table.place(int(np.nanargmax(back)) + 1)
            self.warnings.append(
                f"the axis {self.axis_name!r} starts over at {place}; if these are several series, "
                "name their column with -g"
            )
        elif 2 * int((steps == 0).sum()) >= len(steps) > 8:
            self.warnings.append(
                f"most values of the axis {self.axis_name!r} repeat, and each gets one result; "
                "for several series give -g, and for coarse timestamps -x none with --rate"
            )
