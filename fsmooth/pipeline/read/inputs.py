"""Open the reader that suits an input, and read the files that go with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from fsmooth.arrays import Array
from fsmooth.engine.resampling.lattice import Lattice
from fsmooth.engine.samples import Samples
from fsmooth.errors import DataError, FsmoothError, ParameterError
from fsmooth.formats.source import Source, open_source
from fsmooth.methods.base import Method
from fsmooth.methods.fit import UNBOUNDED
from fsmooth.methods.sound.selection import for_recording
from fsmooth.options.declare import flag
from fsmooth.options.reading import Selection, TableOptions
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.models.like import Like
from fsmooth.pipeline.read.noise_sample import NoiseInterval, RecordedNoise
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import Rows, SeriesKey
from fsmooth.pipeline.stages.plan import NoiseSample, Plan
from fsmooth.units import Length, parse_interval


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
        option = flag(timed_options[0])
        raise ParameterError(f"{option} has a unit, but there is no time axis; give --rate HZ or -x, or a bare number")
    return reader


def plan_for(reader: Reader, job: Job, method: Method, noise_sample: NoiseSample | None = None) -> Plan:
    """Return the plan that applies `method` to the reader's rows."""
    request = replace(job.request, lists_repairs=bool(job.running.repairs))
    if request.lists_repairs and not method.only_repairs:
        raise ParameterError("--repairs lists what --repair or --declip changed; give one of them")
    wishes: dict[str, Any] = {
        "derivative": request.derivative,
        "wants_parts": job.writing.residual or request.fold or request.extend is not None,
        "keeps_periodogram": bool(job.running.periodogram),
    }
    method = replace(method, **wishes)
    if noise_sample and not method.takes_noise_sample:
        raise ParameterError("--trend does not depend on the noise; drop it, or --noise-sample")
    sound = for_recording(method) if reader.sound_rate and not method.is_causal else None
    if sound and request.confidence and not sound.gives_bands:
        raise ParameterError(f"{method.name} gives no bands for a recording; drop --confidence, or use spline")
    if sound and request.extend is not None and request.has_new_grid:
        raise ParameterError("a recording cannot be extended and change its rate at once; drop --extend or --step")
    # The limits that were given for all columns do not apply to one that was found to be an angle.
    requests = [request.for_keys(keys) for keys in reader.keys or [()] * len(reader.wraps)]
    bounds = [UNBOUNDED if wrap else own.bounds for own, wrap in zip(requests, reader.wraps)]
    is_dated = bool(reader.date_format)
    unit_seconds = reader.unit_seconds or 1.0
    max_gap = request.max_gap_length
    return Plan(
        method,
        sound,
        request,
        reader.rate,
        reader.wraps,
        noise_sample,
        is_dated,
        unit_seconds,
        bounds,
        has_time_unit=reader.unit_seconds is not None,
        lattice=_lattice_of(request.step_length, unit_seconds, reader.origin, is_dated),
        max_gap=max_gap.on_axis(unit_seconds) if max_gap else None,
        margin=job.selection.margin or 0,
        qualities=reader.qualities,
        origin=float(reader.origin),
        is_utc=bool(reader.zone_name),
        keeps_model=bool(job.running.save_model),
        method_for=job.like and partial(_method_like, job.like, reader, wishes),
    )


def _method_like(like: Like, reader: Reader, wishes: dict[str, Any], key: SeriesKey, samples: Samples) -> Method:
    method = like.method_for(reader.names[key.signal], reader.group_name(key.group), samples, reader.unit_seconds)
    return replace(method, **wishes)


def _lattice_of(step: Length | None, unit_seconds: float, origin: int, is_dated: bool) -> Lattice | None:
    if step is None:
        return None
    return Lattice(step.on_axis(unit_seconds), Fraction(origin), step.months if is_dated else 0, is_dated)


def option_warnings(plan: Plan, reader: Reader) -> Iterator[str]:
    """Say what had to be assumed to apply the options."""
    is_unit_assumed = reader.axis_name and not (reader.date_format or reader.unit)
    if is_unit_assumed and (plan.method.needs_seconds or plan.request.options_in_seconds):
        name = reader.axis_name
        yield f"the unit of the axis {name!r} is not known, so seconds were assumed; if wrong, give a bare number"
    low, high = plan.request.for_keys().bounds
    for name, wrap in zip(reader.names, plan.wraps):
        if wrap and (low > wrap.low or high < wrap.low + wrap.period):
            yield f"{name} is an angle, so --min and --max were not applied to it; if it is none, give --wrap none"


def read_noise_sample(reader: Reader, job: Job) -> NoiseSample | None:
    given = job.selection.noise_sample
    if not given:
        return None
    if bounds := parse_interval(given, reader.unit.seconds if reader.unit else 1.0):
        origin = 0 if reader.date_format else reader.origin
        return reader.noise_in(NoiseInterval(bounds[0] - origin, bounds[1] - origin, bool(reader.date_format)))
    other, rows = read_other_file(job, given, "the noise sample", rate=reader.sound_rate)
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
            if rate and reader.sound_rate not in (None, rate):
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
