"""Open a table of any format, and interpret its first chunk."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from fsmooth.engine.angles import AngleOptions
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.source import Source
from fsmooth.formats.table import Column, Table
from fsmooth.formats.text.dates import DateState, any_matches_format
from fsmooth.formats.text.reader import TextReader
from fsmooth.formats.text.tokens import kind_of
from fsmooth.interpret.explanation import AnglesOf
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.quality import is_named_like_quality
from fsmooth.interpret.result import Interpretation
from fsmooth.interpret.selection import find_column, find_columns
from fsmooth.interpret.table import interpret, interpret_first_row
from fsmooth.methods.catalogue import method_named
from fsmooth.options.declare import flag
from fsmooth.pipeline.job import Job
from fsmooth.units import Range


class OpenTable(NamedTuple):
    first_chunk: ParsedTable
    """Without --block, this is the whole table."""
    later_chunks: Iterator[Table]
    interpretation: Interpretation
    keys: dict[Column, list[str]]
    """For each column that `--min`, `--max` or `--wrap` names, the texts by which they do."""
    angles: AnglesOf

    def keys_of_signals(self, job: Job) -> list[list[str]]:
        """Return the texts by which options name each signal. A column that is no signal must not be named."""
        interpretation = self.interpretation
        keys = {column: list(texts) for column, texts in self.keys.items()}
        columns = self.first_chunk.table.columns
        named = [weighting.signal for weighting in interpretation.weightings if weighting.signal]
        for text in (*job.selection.weights, *job.selection.uncertainty) if named else ():
            name = text.rpartition("=")[0]
            if name and all(text != column.name for column in interpretation.weight_columns):
                keys.setdefault(find_column(columns, name, "--weights"), []).append(name)
        for name in filter(None, job.selection.valid_ranges):
            column, *others = find_columns(columns, name, "--valid")
            if column in interpretation.signals and not others and not is_named_like_quality(column.name):
                keys.setdefault(column, []).append(name)
        for column in keys:
            if column not in interpretation.signals:
                raise ParameterError(
                    f"an option names column {column.name!r}, which is not smoothed; drop it, or choose it with -c"
                )
        return [keys.get(column, []) for column in interpretation.signals]


def open_table(source: Source, job: Job) -> OpenTable:
    return open_chunks(_read_chunks(source, job), job, as_matrix=job.running.grid)


def read_table(source: Source) -> Table:
    """Read a whole table, and guess nothing about its columns."""
    if source.is_audio or source.kind == "image":
        raise DataError("this is no table; give one that has the values of the axis")
    return next(_read_chunks(source, Job(method_named("spline")())))


def open_chunks(chunks: Iterator[Table], job: Job, as_matrix: bool) -> OpenTable:
    """With `as_matrix`, every column of numbers is a signal, and the rows stay as they are."""
    arrived = next((chunk for chunk in chunks if len(chunk)), None)
    if arrived is None:
        raise DataError("there are no rows of numbers; give a table with one sample in each row")
    first = arrived
    if job.method.is_causal:
        chunks = _with_first_row_apart(chain([arrived], chunks))
        first = next(chunk for chunk in chunks if len(chunk))
    columns = _with_own_markers(first.columns, job.table.missing)
    if first.date_format:
        columns = _with_date_column(replace(first, columns=columns), first.date_format)
    if columns != first.columns:
        first = replace(first, columns=columns)
        chunks = (replace(chunk, columns=columns) for chunk in chunks)

    keys: dict[Column, list[str]] = {}
    for option, key in job.request.column_keys:
        keys.setdefault(find_column(columns, key, flag(option)), []).append(key)

    ranges = job.selection.valid_ranges
    valid = {column: ranges[name] for name in ranges if name for column in find_columns(columns, name, "--valid")}

    def angles(column: Column | None) -> AngleOptions:
        request = job.request.for_keys(keys.get(column, ()) if column else ())
        may_detect = request.wrap is None and not (job.running.grid or job.method.is_causal)
        return AngleOptions(request.angle_period, may_detect, (column and valid.get(column)) or ranges.get("", Range()))

    parsed = ParsedTable(first)
    if job.method.is_causal and not as_matrix:
        interpretation = _with_order_of_dates(interpret_first_row(parsed, job.selection, angles), arrived)
        return OpenTable(parsed, chunks, interpretation, keys, angles)
    return OpenTable(parsed, chunks, interpret(parsed, job.selection, angles, as_matrix), keys, angles)


def _with_order_of_dates(interpretation: Interpretation, arrived: Table) -> Interpretation:
    """One date seldom shows whether its day or its month comes first. So all the rows that have arrived decide that."""
    axis = interpretation.axis
    if axis is None or not axis.is_dated or axis.parts or arrived.date_format:
        return interpretation
    try:
        dates = arrived.read_dates(axis.columns, DateState())
    except DataError:  # It is reported when its row's turn comes.
        return interpretation
    axis = replace(axis, date_state=DateState(detected_format=dates.state.detected_format))
    return replace(interpretation, axis=axis, warnings=(*interpretation.warnings, *dates.warnings))


def _with_first_row_apart(chunks: Iterator[Table]) -> Iterator[Table]:
    parts = (part for chunk in chunks for part in chunk.parts())
    for part in parts:
        yield from part.split(1) if len(part) > 1 else [part]
        if len(part):
            break
    yield from parts


def _read_chunks(source: Source, job: Job) -> Iterator[Table]:
    if source.kind == "excel":
        yield _read_workbook(source, job)
        return
    job.refuse("an input that is no workbook", "sheet")
    if source.kind == "text":
        reader = TextReader(source, job.table, job.running.block if source.size is None else None, job.method.is_causal)
        if reader.keyed_type:
            job.refuse("JSON or name:value pairs", "delimiter", "header")
        if reader.keyed_type == "json":
            job.refuse("a JSON document, which is read whole (JSON Lines are not)", "skip", "block")
            if job.method.is_causal:
                raise ParameterError("--causal does not apply to a JSON document, which is read whole; give JSON Lines")
        yield from reader.stream() if job.streams else [reader.whole()]
        return
    from fsmooth.formats.typed import npy, parquet

    job.refuse_for("binary", f"a {source.kind} file")
    file = source.seekable()
    if source.kind == "parquet":
        yield from parquet.read_parquet(file, job.table, whole=not job.streams)
    else:
        yield npy.read_npy(file, source.size or 0, job.table)


def _read_workbook(source: Source, job: Job) -> Table:
    """A sheet is converted to CSV, so that its titles and units are found as they are in text."""
    import tempfile

    from fsmooth.formats.typed.workbook import excel_to_csv

    job.refuse("a workbook", "delimiter", "encoding")
    with ExitStack() as cleanup:
        text = cleanup.enter_context(tempfile.TemporaryFile())
        sheet = excel_to_csv(source.seekable(), text, job.table.sheet)
        text.seek(0)
        table = TextReader(Source(source.name, text, cleanup), job.table).whole()
    return replace(table, detected=table.detected | {"type": "excel", "sheet": sheet})


def _with_date_column(table: Table, date_format: str) -> list[Column]:
    """If no column was taken for dates, mark the first one that matches --date-format."""
    if any(column.kind in ("date", "clock") for column in table.columns):
        return table.columns
    start = next(table.parts())
    for match in table.columns:
        if len(start) and any_matches_format(start.strings(match).slice(0, 8), date_format):
            return [replace(column, kind="date") if column == match else column for column in table.columns]
    raise ParameterError(f"no column holds dates like --date-format {date_format!r}; correct it, or drop it")


def _with_own_markers(columns: list[Column], markers: tuple[str, ...]) -> list[Column]:
    """Give each column the markers of missing values that `--missing COLUMN=TEXT` names for it.

    A marker may itself hold an equals sign. But one that ends in a number must name a column.
    """
    columns = list(columns)
    for text in markers:
        name, _, marker = text.rpartition("=")
        if not name:
            continue
        try:
            column = find_column(columns, name, "--missing")
        except ParameterError:
            if kind_of(marker) == "number":
                raise
            continue
        columns[column.index] = replace(column, missing=(*column.missing, marker))
    return columns
