"""Frames from a table."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from fsmooth.arrays import Array, is_rising
from fsmooth.engine.angles import Wrap
from fsmooth.errors import DataError
from fsmooth.formats import arrow
from fsmooth.formats.source import Source
from fsmooth.formats.table import Column, Table
from fsmooth.formats.text.preamble import SENTINEL
from fsmooth.formats.text.reader import TextReader
from fsmooth.pipeline.frame import Frame
from fsmooth.pipeline.job import TEXT_OPTIONS, Job
from fsmooth.pipeline.reading.across import is_packed
from fsmooth.pipeline.reading.columns import Numbers, selector
from fsmooth.pipeline.reading.feed import Feed
from fsmooth.pipeline.reading.order import Unroller
from fsmooth.pipeline.reading.roles import Roles, assign

_ANGLE = re.compile(
    r"(?i)dir(ection)?\b|(\b|_)(wd|mwd|cog|hdg)(\b|_)|"
    r"heading|azimuth|bearing|course|phase|angle|yaw|longitude|deg.?t\b"
)

Tables = Iterator[Table]
"""The stretches of a table after its first."""


def read_tables(source: Source, job: Job) -> Iterator[Table]:
    """The whole table, or with `--block` its stretches."""
    if source.kind != "excel":
        job.refuse("an input that is no workbook", "sheet")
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
            sheet = workbook.excel_to_csv(source.seekable(), text, job.table.sheet)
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


def first_table(source: Source, job: Job, every_column: bool = False) -> tuple[Tables, Numbers, Roles]:
    tables = read_tables(source, job)
    table = next((table for table in tables if len(table)), None)
    if table is None:
        raise DataError("there are no rows of numbers; give a table with one sample in each row")
    numbers = Numbers(table)
    selection = replace(job.selection, across=False) if job.block and job.selection.across is None else job.selection
    return tables, numbers, assign(numbers, selection, every_column)


class TableFeed(Feed):
    """`unwritten` holds the rows that have been fed, until a sink takes them. `group_title` names their groups."""

    def __init__(self, tables: Tables, numbers: Numbers, roles: Roles, job: Job) -> None:
        self._tables, self._numbers, self.roles = tables, numbers, roles
        self.table = table = numbers.table
        self.names = [column.name for column in roles.signals]
        self.axis_name = roles.axis.name if roles.axis else None
        parts = (roles.axis.columns if roles.axis.parts else roles.axis.columns[:1]) if roles.axis else ()
        axis = "+".join(selector(table.columns, column) for column in parts) or "none"
        self.selectors = [["-c", selector(table.columns, column), "-x", axis] for column in roles.signals]
        self.found, self.warnings, self.rate = table.found, table.warnings, job.selection.rate
        self.asides = table.asides
        self.columns = roles.describe(table.columns, job.selection)
        self.wraps = [] if roles.across else [self._wrap(column, job) for column in roles.signals]
        self.group_title = ", ".join(column.name for column in roles.groups) or "series"
        self.unwritten: deque[Table] = deque()
        self._unroller, self._blocks, self._parted = Unroller(roles.reading), 0, job.selection.group != ("none",)
        self._group_codes: dict[str, int] = {}
        self._streams: dict[str, int] = {}
        self._group_names: list[str] = []
        self._whole = not job.block
        if self._whole and not job.grid and not roles.across and len(self.names) > max(3 * len(table), 3):
            self.warnings.append(
                "the table is far wider than long, yet each column is one series; if its rows are the series, "
                "give --across"
            )
        if not (roles.axis or roles.across or job.grid) and is_packed(numbers, roles.signals):
            self.warnings.append(
                "the values seem to be one series, packed several to a line, yet each column was smoothed by itself; "
                "if so, put one value on each line"
            )

    @property
    def dates(self) -> str | None:
        axis = self.roles.axis
        if not (axis and axis.dated):
            return None
        return ", ".join(axis.parts) or self.table.dates.format or "timestamp"

    @property
    def origin(self) -> int:
        axis = self.roles.axis
        if not axis or (axis.parts and "date" not in axis.parts):
            return 0
        return (self.table.dates.origin if axis.dated else axis.columns[0].origin) or 0

    @cached_property
    def zone(self) -> str | None:
        axis = self.roles.axis
        return self.table.zone(axis.columns[-1]) if axis and not axis.parts else None

    def group_name(self, code: int) -> str | None:
        return self._group_names[code] if any(self._group_names) else None

    def columns_of(self, signal: int) -> list[tuple[Column, slice]]:
        """The columns that a signal is written to, and which of its rows go to each."""
        return [(self.roles.signals[signal], slice(None))]

    def frames(self, size: int | None) -> Iterator[Frame]:
        first, self._numbers = self._numbers, Numbers(self.table)
        for numbers in chain([first], map(Numbers, self._tables)):
            self.unwritten.extend(numbers.table.parts())
            yield self._frame(numbers)

    def _wrap(self, column: Column, job: Job) -> Wrap | None:
        named = any(map(_ANGLE.search, (column.name, *column.aliases)))
        wrap = None if job.grid else job.request.wrap_of(self._numbers[column], named)
        if wrap:
            span = f"from {wrap.low:.4g} to {wrap.low + wrap.period:.4g}"
            self.columns[column.index] |= {"role": "angle", "reason": f"it wraps around, {span}"}
        return wrap

    def _frame(self, numbers: Numbers) -> Frame:
        roles, table = self.roles, numbers.table
        x = roles.axis.values(numbers) if roles.axis else None
        rows = [self._checked(numbers, column) for column in roles.signals]
        signals = rows[0][None] if len(rows) == 1 else np.array(rows)
        weights = reference = None
        if roles.weights:
            weights = np.nan_to_num(numbers[roles.weights], nan=0, posinf=-1)
            if (weights < 0).any():
                place = table.place(int(np.argmax(weights < 0)))
                raise DataError(
                    f"{place}: the weight is negative or infinite; weights are inverse variances, so correct it"
                )
        if roles.reference:
            reference = np.broadcast_to(numbers[roles.reference], signals.shape)
        x, groups = self._series(numbers, x)
        if x is not None and len(x):
            self._check_axis(table, x, grouped=groups is not None and bool(groups.any()))
        return Frame(signals, x, weights, groups, reference)

    def _series(self, numbers: Numbers, x: Array | None) -> tuple[Array | None, Array | None]:
        """The axis to smooth along, and each row's series: by its groups, its block and its stretch of the axis."""
        table, kind = numbers.table, self.roles.reading.kind
        blocks = numbers.blocks(x if self._parted else None) * self._parted
        if self._whole and kind == "sorted" and not self.roles.groups and not blocks.any():
            return x, None
        codes, labels = np.zeros(len(table), int), [""]
        if self.roles.groups:
            codes, labels = arrow.factorise(arrow.join([table.strings(column) for column in self.roles.groups], ", "))
        blocks = blocks.astype(int) + self._blocks + int(self._parted and 0 in table.breaks and x is None)
        self._blocks = int(blocks.max(initial=self._blocks))
        if self._blocks:
            self.found["blocks"] = self._blocks + 1
            codes, labels = _crossed(codes, labels, blocks, "block")
        if x is not None:
            x, parts = self._unroller(x, self._coded(codes, labels, self._streams))
            codes, labels = _crossed(codes, labels, parts, "part") if kind == "in parts" else (codes, labels)
        groups = self._coded(codes, labels, self._group_codes)
        self._group_names = list(self._group_codes)
        return x, groups if not self._whole or any(self._group_names) else None

    def _coded(self, codes: Array, labels: list[str], known: dict[str, int]) -> Array:
        """Codes that hold from one stretch of a stream to the next."""
        return np.array([known.setdefault(label, len(known)) for label in labels], int)[codes]

    def _checked(self, numbers: Numbers, column: Column) -> Array:
        values = numbers[column]
        low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
        if low > high and self._whole and len(self.names) == 1:
            raise DataError(f"column {column.name!r} has no values; choose another with -c")
        if low <= high and np.isinf([low, high]).any():
            self.warnings.append(f"column {column.name!r} has infinite values; they count as missing")
        for extreme in (low, high):
            if np.isfinite(extreme) and re.fullmatch(SENTINEL, spelt := f"{extreme:.10g}"):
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
                f"the axis {self.axis_name!r} starts over at {place}; its rows were sorted and those at one place "
                "averaged. For several series give -g, and for the file's order -x none"
            )
        elif 2 * int((steps == 0).sum()) >= len(steps) > 8:
            self.warnings.append(
                f"most values of the axis {self.axis_name!r} repeat, and each gets one result; "
                "for several series give -g, and for the file's order -x none"
            )


def _crossed(codes: Array, labels: list[str], numbers: Array, word: str) -> tuple[Array, list[str]]:
    """Series that are parted further, each part with its number."""
    pairs, codes = np.unique(np.array([codes, numbers]), axis=1, return_inverse=True)
    return codes.ravel(), [", ".join(filter(None, [labels[code], f"{word} {number + 1}"])) for code, number in pairs.T]
