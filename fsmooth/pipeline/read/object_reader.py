"""Read an array, a Series or a DataFrame as a table in which every column of numbers is a signal.

Its options become those of a table, so masks, weights and angles follow the same rules as in a file.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import ParameterError
from fsmooth.formats import arrow
from fsmooth.formats.table import Column, distinct_names
from fsmooth.formats.typed.table import TypedTable
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.quality import is_named_like_quality
from fsmooth.interpret.selection import find_columns
from fsmooth.interpret.time_unit import find_time_unit
from fsmooth.methods.base import Method
from fsmooth.options.reading import Selection, TableOptions
from fsmooth.options.writing import COLUMN_OPTIONS, OutputRequest
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.masks import TableMasks
from fsmooth.pipeline.read.objects import ObjectAxis, ObjectSignals, aligned, check_length, implicit_axis, to_floats
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.read.tables import open_chunks
from fsmooth.pipeline.rows import Rows


class ObjectReader(Reader):
    """`options` are the arguments of the Python function. `signals` leaves out the columns that describe others."""

    def __init__(self, method: Method, y: Any, x: Any, options: Mapping[str, Any]) -> None:
        self._whole = ObjectSignals.of(y)
        self._table = _ObjectTable(self._whole)
        self._is_sound = options.get("sound", "auto") != "auto"
        self.job = self._table.job_for(method, options, self._is_sound)
        table = self._table.of(self._whole)
        opened = open_chunks(iter([table]), self.job, as_matrix=True)
        self._columns = opened.first_chunk.table.columns
        self._masks = TableMasks.of(opened.first_chunk, opened.interpretation, self.job)
        self.qualities = self._masks.named_qualities
        self.wraps = opened.interpretation.wraps
        self.keys = opened.keys_of_signals(self.job)
        self.rate = self.job.selection.rate

        places = [column.index for column in opened.interpretation.signals]
        self.signals = self._whole
        if len(places) < len(self._whole.values):
            labels = [self._whole.names[place] for place in places]
            self.signals = self._whole._replace(values=self._whole.values[places], labels=labels)
        self.names = ["y" if name is None else str(name) for name in self.signals.names]
        self.axis = self._read_axis(y, x)

    def _read_axis(self, y: Any, x: Any) -> ObjectAxis | None:
        if x is not None and self.rate is not None:
            raise ParameterError("rate applies only where there is no axis; give x or rate")
        x = self.axis_of(y, x)
        timed_options = self.job.method.options_in_seconds + self.job.request.options_in_seconds
        if x is None and timed_options and not self.rate:
            raise ParameterError(f"{timed_options[0]} has a unit, but there is no time axis; give x or rate")
        if x is None:
            return None
        axis = ObjectAxis.of(x)
        name = getattr(x, "name", None)
        self.axis_name = str(name or "x")
        if not axis.is_dated:
            self.unit = find_time_unit(str(name or "t"), (), axis.values, axis.origin)
        return axis

    def axis_of(self, y: Any, x: Any) -> Any:
        """Return the axis that goes with these values, as the user gave it."""
        if x is None:
            return None if self.rate else implicit_axis(y)
        return aligned(x, y, "x")

    @property
    def sound_rate(self) -> float | None:
        return self.rate if self._is_sound else None

    @property
    def detected(self) -> dict[str, Any]:
        return {"type": "object"}

    @property
    def date_format(self) -> str | None:
        return "timestamp" if self.axis and self.axis.is_dated else None

    @property
    def zone_name(self) -> str | None:
        return "UTC" if self.axis and self.axis.clock_offsets is not None else None

    @property
    def origin(self) -> Any:
        return self.axis.start if self.axis else Fraction(0)

    def warnings(self, keeps_other_lines: bool = True) -> list[str]:
        return []

    def read(self, size: int | None) -> Iterator[Rows]:
        axis = self.axis
        rows = self.rows_of(self._whole, axis.values if axis else None)
        yield replace(rows, clock_offsets=axis.clock_offsets if axis else None)

    def rows_of(self, values: ObjectSignals, x: Array | None) -> Rows:
        """Return the rows of these values, which have the columns of the first."""
        rows = self._masks.rows(ParsedTable(replace(self._table.of(values), columns=self._columns)))
        if x is not None:
            check_length("x", x, len(rows))
        return replace(rows, x=x)


class _ObjectTable:
    """The names of an object's columns, and the columns of weights and uncertainties that are added to them."""

    def __init__(self, signals: ObjectSignals) -> None:
        self._signals = signals
        self._names = distinct_names(["y" if label is None else str(label) for label in signals.names])
        self._added: list[Array] = []
        self._markers: tuple[str, ...] = ()

    def of(self, signals: ObjectSignals) -> TypedTable:
        arrays = [arrow.from_numpy(values) for values in (*signals.values, *self._added)]
        return TypedTable(self._columns, None, arrays=arrays, missing=self._markers, first_row=0)

    @property
    def _columns(self) -> list[Column]:
        return [Column(index, name, "number", name) for index, name in enumerate(self._names)]

    def job_for(self, method: Method, options: Mapping[str, Any], is_audio: bool) -> Job:
        """Spell the arguments that refer to columns as a command line would."""
        self._markers = tuple(
            f"{prefix}{marker!r}"
            for prefix, given in self._by_column(options.get("missing"), "missing")
            for marker in to_floats(given, "missing").ravel().tolist()
        )
        valid = [prefix + _range_text(given) for prefix, given in self._by_column(options.get("valid"), "valid")]
        selection = Selection(
            axis="none",
            group=("none",),
            across=False,
            rate=options.get("rate"),
            margin=options.get("margin"),
            noise_sample=None if options.get("noise_sample") is None else "values",
            valid=tuple(valid),
            offsets=self._levels(options.get("offsets")),
            weights=tuple(self._sources(options.get("weights"), "weights")),
            uncertainty=tuple(self._sources(options.get("uncertainty"), "uncertainty")),
        )
        selection = replace(selection, column=self._columns_to_smooth(selection))
        by_name = {
            option: {key if key is None else self._name_of(key, option): value for key, value in given.items()}
            for option in COLUMN_OPTIONS
            if isinstance(given := options.get(option), Mapping)
        }
        request = OutputRequest.among({**options, **by_name})
        if is_audio:
            if selection.valid or selection.uncertainty or selection.margin or request.hold:
                raise ParameterError(
                    "valid, margin, uncertainty and hold do not apply to a recording; drop them, or sound"
                )
            if selection.rate is None:
                raise ParameterError("a recording needs its rate; give rate, or drop sound")
            selection = replace(selection, uncertainty=("none",))
            request = replace(request, wrap="none")
        return Job(method, table=TableOptions(missing=self._markers), selection=selection, request=request)

    def _name_of(self, label: Any, option: str) -> str:
        """A text that is no label may still be a word of several, such as each body part's `likelihood`."""
        if isinstance(label, str) and label not in self._signals.names and option in ("valid", "uncertainty"):
            return label
        return self._names[self._signals.index_of(label, option)]

    def _by_column(self, given: Any, option: str) -> list[tuple[str, Any]]:
        """Return each value with the prefix `COLUMN=`, or with an empty one if it is for all columns."""
        if isinstance(given, Mapping):
            return [(self._name_of(label, option) + "=", value) for label, value in given.items()]
        return [] if given is None else [("", given)]

    def _sources(self, given: Any, option: str) -> Iterator[str]:
        """Yield the columns of weights or of uncertainties. Values that are given as such become a further column."""
        signal_prefixes = [f"{name}=" for name in self._names[: len(self._signals.values)]]
        for prefix, source in self._by_column(given, option):
            if isinstance(source, str) and option == "uncertainty":
                yield prefix + self._name_of(source, option)
                continue
            values = to_floats(aligned(source, self._signals.original, option), option)
            check_length(option, values, self._signals.values.shape[1])
            self._added.append(values)
            self._names = distinct_names([*self._names, option])
            prefixes = [prefix] if prefix or option == "weights" else signal_prefixes
            yield from (each + self._names[-1] for each in prefixes)

    def _levels(self, given: Any) -> str | None:
        """Return the name of the column of `offsets`. Labels that are no column of numbers become one."""
        original = self._signals.original
        if given is None or (isinstance(given, str) and given in self._signals.names):
            return given and self._name_of(given, "offsets")
        if isinstance(given, str):
            if given not in getattr(original, "columns", ()):
                raise ParameterError(f"offsets names {given!r}, which is no column of y; give one, or the labels")
            given = original[given]
        labels = np.asarray(aligned(given, original, "offsets")).astype(str)
        check_length("offsets", labels, self._signals.values.shape[1])
        self._added.append(np.unique(labels, return_inverse=True)[1].astype(float))
        self._names = distinct_names([*self._names, "offsets"])
        return self._names[-1]

    def _columns_to_smooth(self, selection: Selection) -> tuple[str, ...]:
        """Leave out a column of confidences or flags that `valid` names. With none, there is nothing to choose."""

        def named(texts: Any, option: str) -> set[str]:
            return {column.name for text in texts if text for column in find_columns(self._columns, text, option)}

        names = self._names[: len(self._signals.values)]
        describing = set(filter(is_named_like_quality, named(selection.valid_ranges, "valid")))
        if not describing or all(map(is_named_like_quality, names)):
            return ()
        describing |= named((text.rpartition("=")[2] for text in selection.sigma_columns), "uncertainty")
        return tuple(name for name in names if name not in describing and name != selection.offsets)


def _range_text(given: Any) -> str:
    if isinstance(given, str):
        return given
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise ParameterError(f"valid must be a pair (low, high), either of which may be None, not {given!r}")
    return ":".join("" if bound is None else str(bound) for bound in given)
