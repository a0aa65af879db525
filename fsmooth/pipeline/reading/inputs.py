"""Open the feed that suits an input, and lay a reference file beside it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError, FsmoothError, ParameterError
from fsmooth.formats.options import TableOptions
from fsmooth.formats.source import Source, open_source
from fsmooth.pipeline.frame import Frame
from fsmooth.pipeline.job import Job, Selection
from fsmooth.pipeline.reading.feed import Feed


def open_feed(source: Source, job: Job) -> Feed:
    """Each kind is imported only when it is needed: audio does without Arrow."""
    if source.kind in ("wav", "sound"):
        from fsmooth.pipeline.reading.audio_feed import AudioFeed

        return AudioFeed(source, job)
    if source.kind == "image":
        raise ParameterError("this is an image, which only `fsmooth l1` smooths")
    from fsmooth.pipeline.reading.table_feed import TableFeed

    feed = TableFeed(source, job)
    if job.method.needs_seconds and not feed.axis_name and not feed.rate:
        raise ParameterError(
            "--period has a unit, but there is no time axis; give --rate HZ or -x, or a bare number of samples"
        )
    return feed


def frames_with_reference(feed: Feed, job: Job, size: int | None) -> Iterator[Frame]:
    if job.selection.reference is None:
        yield from feed.frames(size)
        return
    reference, row = _read_reference(feed, job), 0
    mismatch = f"the reference has {reference.shape[1]:,} samples and the input does not; give one of the same length"
    for frame in feed.frames(size):
        part, row = reference[:, row : row + len(frame)], row + len(frame)
        if part.shape[1] < len(frame) or (size is None and row < reference.shape[1]):
            raise DataError(mismatch)
        yield replace(frame, reference=np.broadcast_to(part, frame.signals.shape))
    if row < reference.shape[1]:
        raise DataError(mismatch)


def _read_reference(feed: Feed, job: Job) -> Array:
    """One row for all signals, or one for each: by name, failing that by position. A column `clean` comes first."""
    path, column = job.selection.reference or "", job.selection.reference_column
    try:
        with open_source(path) as source:
            options = TableOptions(missing=job.table.missing) if source.kind == "text" else TableOptions()
            own = open_feed(source, Job(type(job.method)(), path, options, Selection((column,) if column else ())))
            (frame,) = own.frames(None)
    except FsmoothError as error:
        raise type(error)(f"in the reference {path}: {error}") from error
    for names in (["clean"], feed.names):
        if all(name in own.names for name in names):
            return frame.signals[[own.names.index(name) for name in names]]
    if len(own.names) not in (1, len(feed.names)):
        raise ParameterError(f"the reference {path} has {len(own.names)} signals; name one with --reference-column")
    return frame.signals
