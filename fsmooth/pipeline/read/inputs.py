"""Open the reader that suits an input, and read the files that go with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, cast

from fsmooth.arrays import Array
from fsmooth.errors import DataError, FsmoothError, ParameterError
from fsmooth.formats.options import TableOptions
from fsmooth.formats.source import Source, open_source
from fsmooth.interpret.selection import Selection
from fsmooth.methods.base import Method
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.noise_sample import NoiseInterval, RecordedNoise
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import Rows
from fsmooth.pipeline.stages.plan import NoiseSample, Plan, make_plan
from fsmooth.units import parse_interval

if TYPE_CHECKING:
    from fsmooth.pipeline.read.audio_reader import AudioReader


@contextmanager
def open_input(path: str) -> Iterator[Source]:
    """Open an input, and put its name on any error about its data."""
    try:
        with open_source(path) as source:
            yield source
    except DataError as error:
        name = "standard input" if path == "-" else path
        raise DataError(f"{name}: {error}") from error


def open_reader(source: Source, job: Job) -> Reader:
    """Each reader is imported only when it is needed, since audio does without Arrow."""
    if source.is_audio:
        from fsmooth.pipeline.read.audio_reader import AudioReader

        return AudioReader(source, job)
    if source.kind == "image":
        raise ParameterError("this is an image, which only `fsmooth l1` smooths")
    from fsmooth.pipeline.read.table_reader import ColumnReader, RowSeriesReader
    from fsmooth.pipeline.read.tables import open_table

    opened = open_table(source, job)
    reader = RowSeriesReader(opened, job) if opened.interpretation.header_axis else ColumnReader(opened, job)
    timed_options = job.method.options_in_seconds + job.request.options_in_seconds
    if timed_options and not (reader.axis_name or reader.rate or reader.unit):
        flag = "--" + timed_options[0].replace("_", "-")
        raise ParameterError(f"{flag} has a unit, but there is no time axis; give --rate HZ or -x, or a bare number")
    return reader


def plan_for(reader: Reader, job: Job, method: Method, noise_sample: NoiseSample | None = None) -> Plan:
    """Return the plan that applies `method` to the reader's rows."""
    return make_plan(
        method,
        job.request,
        rate=reader.rate,
        wraps=reader.wraps,
        is_audio=reader.is_audio,
        noise_sample=noise_sample,
        is_dated=bool(reader.date_format),
        unit=reader.unit,
        keys=reader.keys,
        origin=reader.origin,
        margin=job.selection.margin,
        qualities=reader.qualities,
    )._replace(is_utc=reader.has_time_zone)


def read_noise_sample(reader: Reader, job: Job) -> NoiseSample | None:
    given = job.selection.noise_sample
    if not given:
        return None
    if bounds := parse_interval(given, reader.unit.seconds if reader.unit else 1.0):
        origin = 0 if reader.date_format else reader.origin
        interval = NoiseInterval(bounds[0] - origin, bounds[1] - origin, is_relative=bool(reader.date_format))
        if reader.is_audio:
            return RecordedNoise(cast("AudioReader", reader).read_interval(interval.start, interval.end))
        return interval
    other, rows = read_other_file(job, given, "the noise sample", rate=reader.rate if reader.is_audio else None)
    what = f"the noise sample {given}"
    return RecordedNoise(match_signals(reader, other.names, rows.signals, what, "name them as the input's"))


def read_other_file(
    job: Job, path: str, what: str, column: str | None = None, rate: float | None = None
) -> tuple[Reader, Rows]:
    """Return its reader and all its rows. A recording must have this `rate`, if one is given."""
    try:
        with open_source(path) as source:
            markers = tuple(marker for marker in job.table.missing if "=" not in marker)
            options = TableOptions(missing=markers) if source.kind == "text" else TableOptions()
            selection = Selection(column=(column,) if column else (), across=None if source.is_audio else False)
            reader = open_reader(source, Job(type(job.method)(), path, options, selection))
            if rate and reader.is_audio and reader.rate != rate:
                raise DataError(f"its rate is {reader.rate} Hz, and the input's {rate} Hz; resample it")
            (rows,) = reader.read(None)
    except FsmoothError as error:
        raise type(error)(f"in {what} {path}: {error}") from error
    return reader, rows


def match_signals(reader: Reader, names: list[str], signals: Array, what: str, remedy: str) -> Array:
    """Return one row for all of the input's signals, or one for each: matched by name, or else by position."""
    if all(name in names for name in reader.names):
        return signals[[names.index(name) for name in reader.names]]
    if len(names) not in (1, len(reader.names)):
        raise ParameterError(f"{what} has {len(names)} signals; {remedy}")
    return signals
