"""Smooth an image or a matrix as one surface. Arrays here are indexed by row, column and channel."""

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
from fsmooth.methods.base import FitsMatrices
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.output_format import output_format
from fsmooth.pipeline.read.table_reader import ColumnReader
from fsmooth.pipeline.read.tables import open_table
from fsmooth.pipeline.write.delivery import Finished
from fsmooth.pipeline.write.table_writer import TableWriter
from fsmooth.report import document
from fsmooth.report.charts import image_panels
from fsmooth.report.fit_summary import FitSummary
from fsmooth.report.metrics import Statistics
from fsmooth.report.signal_report import SignalReport
from fsmooth.threads import thread_map

_BYTES_PER_CELL = 130


def smooth_matrix_file(source: Source, job: Job, stream: IO[bytes]) -> Finished:
    job.refuse_for("grid", "an image or --grid")
    if job.running.has_page:
        raise ParameterError("the interactive page shows series, not an image or --grid; give --plot plot.png")
    if job.writing.rounds_like_input:
        raise ParameterError("--precision auto does not apply to an image or --grid; give --precision 6")
    if source.kind == "image":
        return _smooth_image(source, job, stream)
    reader, data = _read_matrix(source, job)
    result, finished = _fit(job, data, ["grid"], reader.detected)
    format_ = output_format(job, reader.detected)
    if format_ in SOUND_FORMATS:
        raise ParameterError("a matrix is written as a table; use csv, tsv, parquet or npy")
    writer = TableWriter(job, reader, stream, format_)
    edits = [Edit(column, values) for column, values in zip(reader.interpretation.signals, result[..., 0].T)]
    writer.write_edits(edits, len(result))
    writer.close()
    return finished


def _smooth_image(source: Source, job: Job, stream: IO[bytes]) -> Finished:
    job.refuse_for("image", "an image")
    format_ = format_to_write(job.writing.output, None, IMAGE_FORMATS)
    picture = images.read_picture(source.seekable())
    detected = {"type": picture.format.lower(), "mode": picture.mode}
    result, finished = _fit(job, _colour_planes(picture), picture.channels, detected)
    if job.writing.residual and picture.pixels.dtype.kind == "u":
        result += (np.iinfo(picture.pixels.dtype).max + 1) // 2  # Zero is shown as middle grey.
    alpha = picture.pixels[..., len(picture.channels) :]
    pixels = np.concatenate([result, alpha], axis=2)
    finished.report["warnings"] += picture.write(stream, pixels, format_.upper() if format_ else picture.format)
    return finished


def _fit(job: Job, data: Array, names: list[str], detected: dict[str, Any]) -> tuple[Array, Finished]:
    """Fit each channel. Return the values to write, with the report and the chart."""
    method = job.method
    assert isinstance(method, FitsMatrices)
    if not np.isfinite(data).any(axis=(0, 1)).all():
        raise DataError("the grid has no values; give one that has")
    reference = _read_reference(job, data.shape) if job.selection.reference else None
    fits = [fit.clipped(*job.request.bounds) for fit in thread_map(method.fit_matrix, list(np.moveaxis(data, 2, 0)))]
    smooth = np.stack([fit.values.reshape(data.shape[:2]) for fit in fits], axis=2)

    selector = [word for column in job.selection.column for word in ("-c", column)]
    if job.selection.axis:
        selector += ["-x", job.selection.axis]
    signals = []
    for channel, (name, fit) in enumerate(zip(names, fits)):
        samples = Samples.regular(data[..., channel].ravel())
        clean = None if reference is None else reference[..., channel].ravel()
        signal = SignalReport(
            name, None, selector, Statistics.of(samples.y, fit.values, clean), [FitSummary.of(fit, samples)]
        )
        signals.append(signal.to_dict(method, job.arguments(), is_one_of_several=len(fits) > 1))
    axis = {"column": None, "step": 1.0, "uniform": True, "dates": None}
    report = document.build(job.input, detected, axis, signals, [warning for fit in fits for warning in fit.warnings])

    result = smooth if job.request.fill else np.where(np.isfinite(data), smooth, np.nan)
    if job.writing.residual:
        result = data - result
    return result, Finished(report, [image_panels(data, smooth)] if job.running.plot else [])


def _colour_planes(picture: images.Picture) -> Array:
    """A pixel that the colour key makes transparent is missing."""
    colours = picture.pixels[..., : len(picture.channels)].astype(float)
    return np.where(picture.keyed[..., None], np.nan, colours)


def _read_matrix(source: Source, job: Job) -> tuple[ColumnReader, Array]:
    if source.is_audio:
        raise ParameterError("--grid does not apply to audio; drop it")
    selection = replace(job.selection, axis=job.selection.axis or "none", group=("none",))
    job = replace(job, selection=selection, running=replace(job.running, grid=True))
    reader = ColumnReader(open_table(source, job), job)
    (rows,) = reader.read(None)
    limits.check_memory(_BYTES_PER_CELL * rows.signals.size, "cut the matrix into tiles")
    return reader, rows.signals.T[..., None]


def _read_reference(job: Job, shape: tuple[int, ...]) -> Array:
    with open_source(job.selection.reference or "") as source:
        if source.kind == "image":
            reference = _colour_planes(images.read_picture(source.seekable()))
        else:
            _, reference = _read_matrix(source, job)
    if reference.shape != shape:
        raise DataError(f"the reference has shape {reference.shape} and the input {shape}; give one of the same shape")
    return reference
