"""Images and matrices: the l1 fit in two dimensions."""

from dataclasses import replace
from typing import IO, Any

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats import images
from fsmooth.formats.extensions import IMAGE_FORMATS, SOUND_FORMATS, format_to_write
from fsmooth.formats.source import Source, open_source
from fsmooth.formats.table import Edit
from fsmooth.methods.base import FitsGrids
from fsmooth.pipeline.job import TABLE_OPTIONS, Job
from fsmooth.pipeline.reading.table_feed import TableFeed, first_table
from fsmooth.pipeline.writing.sink import output_format
from fsmooth.pipeline.writing.table_sink import TableSink
from fsmooth.report import document
from fsmooth.report.charts import Chart, Panel
from fsmooth.report.metrics import Tally
from fsmooth.threads import in_order

_SERIES_OPTIONS = (
    "rate",
    "group",
    "weights",
    "reference_column",
    "derivative",
    "resample",
    "append",
    "block",
    "across",
    "wrap",
)


def smooth_grid(source: Source, job: Job, stream: IO[bytes]) -> tuple[dict[str, Any], Chart]:
    """Write the fit, and return its report and chart. Arrays here are [row, column, channel]."""
    job.refuse("an image or --grid", *_SERIES_OPTIONS)
    if source.kind != "image":
        feed, data = _read_matrix(source, job)
        written, report, chart = _fit(job, data, ["grid"], feed.found)
        _write_matrix(job, feed, stream, written[..., 0])
        return report, chart
    job.refuse("an image", *TABLE_OPTIONS, "column", "to", "precision", "fill")
    format_ = format_to_write(job.writing.output, None, IMAGE_FORMATS)
    picture = images.read_picture(source.seekable())
    found = {"type": picture.format.lower(), "mode": picture.mode}
    written, report, chart = _fit(job, _planes(picture), picture.channels, found)
    if job.writing.residual and picture.pixels.dtype.kind == "u":
        written += (np.iinfo(picture.pixels.dtype).max + 1) // 2  # Zero is shown as middle grey.
    pixels = np.concatenate([written, picture.pixels[..., len(picture.channels) :]], axis=2)
    report["warnings"] += picture.write(stream, pixels, format_.upper() if format_ else picture.format)
    return report, chart


def _fit(job: Job, data: Array, names: list[str], found: dict[str, Any]) -> tuple[Array, dict[str, Any], Chart]:
    """What is to be written, the report and the chart."""
    method, selection = job.method, job.selection
    assert isinstance(method, FitsGrids)
    if not np.isfinite(data).any(axis=(0, 1)).all():
        raise DataError("the grid has no values; give one that has")
    reference = _read_reference(job, data.shape) if selection.reference else None
    bounds = job.request.bounds or (-np.inf, np.inf)
    fits = [fit.within(*bounds) for fit in in_order(method.fit_grid, list(np.moveaxis(data, 2, 0)))]
    smooth = np.stack([fit.values.reshape(data.shape[:2]) for fit in fits], axis=2)

    selector = [word for column in selection.column for word in ("-c", column)]
    selector += ["-x", selection.axis] if selection.axis else []
    signals = []
    for channel, (name, fit) in enumerate(zip(names, fits)):
        samples = Samples.even(data[..., channel].ravel())
        tally = Tally.of(samples.y, fit.values, None if reference is None else reference[..., channel].ravel())
        account = document.Account(name, None, selector, tally, [document.Note.of(fit, samples)])
        signals.append(account.entry(method, job.arguments(), in_parts=len(fits) > 1))
    axis = {"column": None, "step": 1.0, "uniform": True, "dates": None}
    report = document.build(job.input, found, axis, signals, [warning for fit in fits for warning in fit.warnings])
    written = smooth if job.request.fill else np.where(np.isfinite(data), smooth, np.nan)
    return data - written if job.writing.residual else written, report, _chart(data, smooth) if job.chart else []


def _planes(picture: images.Picture) -> Array:
    """A pixel that the colour key makes transparent is missing."""
    return np.where(picture.keyed[..., None], np.nan, picture.pixels[..., : len(picture.channels)].astype(float))


def _read_matrix(source: Source, job: Job) -> tuple[TableFeed, Array]:
    if source.kind in ("wav", "sound"):
        raise ParameterError("--grid does not apply to audio; drop it")
    job = replace(job, selection=replace(job.selection, axis=job.selection.axis or "none", group=("none",)), grid=True)
    feed = TableFeed(*first_table(source, job, every_column=True), job)
    (frame,) = feed.frames(None)
    limits.check_memory(130 * frame.signals.size, "cut the matrix into tiles")
    return feed, frame.signals.T[..., None]


def _write_matrix(job: Job, feed: TableFeed, stream: IO[bytes], matrix: Array) -> None:
    format_ = output_format(job, feed)
    if format_ in SOUND_FORMATS:
        raise ParameterError("a matrix is written as a table; use csv, tsv, parquet or npy")
    sink = TableSink(job, feed, stream, format_)
    for task in sink.tasks_for(
        [Edit(column, values) for column, values in zip(feed.roles.signals, matrix.T)], len(matrix)
    ):
        task()()
    sink.close()


def _read_reference(job: Job, shape: tuple[int, ...]) -> Array:
    with open_source(job.selection.reference or "") as source:
        reference = (
            _planes(images.read_picture(source.seekable())) if source.kind == "image" else _read_matrix(source, job)[1]
        )
    if reference.shape != shape:
        raise DataError(f"the reference has shape {reference.shape} and the input {shape}; give one of the same shape")
    return reference


def _chart(data: Array, smooth: Array) -> Chart:
    low, span = np.nanmin(data), float(np.nanmax(data) - np.nanmin(data)) or 1.0
    shown = {
        "input": (data - low) / span,
        "result": (smooth - low) / span,
        "residual": 0.5 + (data - smooth) / span / 2,
    }
    return [[Panel(title, "", image=values[..., :3].clip(0, 1)) for title, values in shown.items()]]
