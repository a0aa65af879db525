"""Frames from a table whose rows are the series."""

from collections.abc import Iterator

import numpy as np

from fsmooth.formats import arrow
from fsmooth.formats.table import Column
from fsmooth.pipeline.frame import Frame
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.reading.columns import Numbers
from fsmooth.pipeline.reading.roles import Roles
from fsmooth.pipeline.reading.table_feed import TableFeed, Tables


class AcrossFeed(TableFeed):
    """The rows are laid end to end as one signal, and each is a group of it."""

    def __init__(self, tables: Tables, numbers: Numbers, roles: Roles, job: Job) -> None:
        job.refuse("a table whose rows are the series (--no-across reads it by columns)", *_BY_COLUMNS)
        super().__init__(tables, numbers, roles, job)
        assert roles.across
        self._across, signals = roles.across, roles.signals
        self.names, self.axis_name, self.group_title = [f"{signals[0].name} to {signals[-1].name}"], "header", "row"
        self.selectors = [
            [word for text in job.selection.column for word in ("-c", text)] + ["--across"] * (not job.selection.across)
        ]
        self._group_names = self._row_names()
        self.found["series"] = "rows"
        self.wraps = [job.request.given_wrap(np.concatenate([numbers[column] for column in signals]))]

    @property
    def dates(self) -> str | None:
        return "in the header" if self._across.dated else None

    def frames(self, size: int | None) -> Iterator[Frame]:
        self.unwritten.extend(self.table.parts())
        grid = np.column_stack([self._checked(self._numbers, column) for column in self.roles.signals])
        groups = np.repeat(np.arange(len(grid)), grid.shape[1])
        yield Frame(grid.reshape(1, -1), np.tile(self._across.x, len(grid)), groups=groups)

    def columns_of(self, signal: int) -> list[tuple[Column, slice]]:
        return [
            (column, slice(place, None, len(self.roles.signals))) for place, column in enumerate(self.roles.signals)
        ]

    def _row_names(self) -> list[str]:
        """By the first column of words, if those all differ; else by number."""
        for column in self.table.columns:
            if column.kind == "text" and len(names := arrow.factorise(self.table.strings(column))[1]) == len(
                self.table
            ):
                return names
        return [f"row {number}" for number in range(1, len(self.table) + 1)]


_BY_COLUMNS = ("axis", "rate", "group", "weights", "reference", "reference_column", "block")
