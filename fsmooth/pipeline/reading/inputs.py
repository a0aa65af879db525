"""Open the feed that suits an input, and read the files that go with it."""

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
from fsmooth.pipeline.reading.noise_sample import NoiseSample, Recorded, Stretch


def open_feed(source: Source, job: Job) -> Feed:
    """Each kind is imported only when it is needed: audio does without Arrow."""
    if source.kind in ("wav", "sound"):
        from fsmooth.pipeline.reading.audio_feed import AudioFeed

        return AudioFeed(source, job)
    if source.kind == "image":
        raise ParameterError("this is an image, which only `fsmooth l1` smooths")
    from fsmooth.pipeline.reading.across_feed import AcrossFeed
    from fsmooth.pipeline.reading.table_feed import TableFeed, first_table

    tables, numbers, roles = first_table(source, job)
    feed = (AcrossFeed if roles.across else TableFeed)(tables, numbers, roles, job)
    if job.method.needs_seconds and not feed.axis_name and not feed.rate:
        raise ParameterError(
            "--period has a unit, but there is no time axis; give --rate HZ or -x, or a bare number of samples"
        )
    return feed


def frames_with_reference(feed: Feed, job: Job, size: int | None) -> Iterator[Frame]:
    if job.selection.reference is None:
        yield from feed.frames(size)
        return
    reference = _read_beside(feed, job, job.selection.reference, "the reference", job.selection.reference_column)
    row = 0
    mismatch = f"the reference has {reference.shape[1]:,} samples and the input does not; give one of the same length"
    for frame in feed.frames(size):
        part, row = reference[:, row : row + len(frame)], row + len(frame)
        if part.shape[1] < len(frame) or (size is None and row < reference.shape[1]):
            raise DataError(mismatch)
        yield replace(frame, reference=np.broadcast_to(part, frame.signals.shape))
    if row < reference.shape[1]:
        raise DataError(mismatch)


def noise_sample(feed: Feed, job: Job) -> NoiseSample | None:
    if stretch := job.selection.quiet_stretch:
        origin = 0 if feed.dates else feed.origin
        quiet = Stretch(stretch[0] - origin, stretch[1] - origin, from_first=bool(feed.dates))
        return Recorded(feed.stretch(quiet.start, quiet.end)) if feed.audio else quiet
    path = job.selection.noise_sample
    return Recorded(_read_beside(feed, job, path, "the noise sample")) if path else None


def _read_beside(feed: Feed, job: Job, path: str, what: str, column: str | None = None) -> Array:
    """One row for all signals, or one for each: by name, failing that by position. A column `clean` comes first."""
    try:
        with open_source(path) as source:
            options = TableOptions(missing=job.table.missing) if source.kind == "text" else TableOptions()
            selection = Selection(
                (column,) if column else (), across=None if source.kind in ("wav", "sound") else False
            )
            own = open_feed(source, Job(type(job.method)(), path, options, selection))
            if own.audio and feed.audio and own.rate != feed.rate and path == job.selection.noise_sample:
                raise DataError(f"its rate is {own.rate} Hz, and the input's {feed.rate} Hz; resample it")
            (frame,) = own.frames(None)
    except FsmoothError as error:
        raise type(error)(f"in {what} {path}: {error}") from error
    for names in (["clean"], feed.names) if path == job.selection.reference else (feed.names,):
        if all(name in own.names for name in names):
            return frame.signals[[own.names.index(name) for name in names]]
    if len(own.names) not in (1, len(feed.names)):
        remedy = "name one with --reference-column" if path == job.selection.reference else "name them as the input's"
        raise ParameterError(f"{what} {path} has {len(own.names)} signals; {remedy}")
    return frame.signals
