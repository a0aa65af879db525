"""One input from start to finish: read, smooth, write and report."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from operator import call
from typing import IO, Any, NamedTuple, cast

from fsmooth.errors import DataError
from fsmooth.formats.extensions import IMAGE_FORMATS, SOUND_FORMATS, TABLE_FORMATS, format_to_write, named_format
from fsmooth.formats.source import Source, open_source
from fsmooth.formats.target import is_same_file, open_target
from fsmooth.methods.base import FitsGrids
from fsmooth.pipeline.blocks import Blocks, Mapper
from fsmooth.pipeline.frame import Frame, Smoothed, Smoothing
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.reading.feed import Feed
from fsmooth.pipeline.reading.inputs import frames_with_reference, noise_sample, open_feed
from fsmooth.pipeline.writing.ledger import Ledger
from fsmooth.pipeline.writing.sink import Sink, output_format
from fsmooth.report.charts import Chart
from fsmooth.threads import in_order

Progress = Callable[[float], None]

_LONG_AUDIO = 2**21  # Samples, over all channels, past which a recording goes in blocks by itself.
_AUDIO_BLOCK = 2**19


class Finished(NamedTuple):
    report: dict[str, Any]
    chart: Chart


@contextmanager
def reading(path: str) -> Iterator[Source]:
    """Open an input, and put its name on what goes wrong with its data."""
    try:
        with open_source(path) as source:
            yield source
    except DataError as error:
        raise DataError(f"{'standard input' if path == '-' else path}: {error}") from error


def run(
    job: Job, progress: Progress | None = None, finish: Callable[[Finished], None] | None = None, processes: int = 1
) -> Finished:
    """`finish` runs before the output takes its name, so that a failure in it leaves an older file alone.

    A table's series may be shared among `processes`.
    """
    output = job.writing.output
    if job.writing.to or named_format(output) != named_format(job.input):
        images = IMAGE_FORMATS if isinstance(job.method, FitsGrids) else ()
        format_to_write(output, job.writing.to, TABLE_FORMATS + SOUND_FORMATS + images)
    # The input is closed before the output takes its name, which may be the input's own.
    with ExitStack() as target, reading(job.input) as source:
        stream = target.enter_context(open_target(output, durable=is_same_file(output, job.input)))
        if job.grid or (source.kind == "image" and isinstance(job.method, FitsGrids)):
            from fsmooth.pipeline.grids import smooth_grid

            finished = Finished(*smooth_grid(source, job, stream))
        else:
            finished = _smooth(source, job, stream, progress or (lambda share: None), processes)
        stream.flush()
        if finish:
            finish(finished)
    return finished


def _smooth(source: Source, job: Job, stream: IO[bytes], progress: Progress, processes: int) -> Finished:
    feed = open_feed(source, job)
    sink, ledger = open_sink(job, feed, stream), Ledger(job, feed)
    smoothing, size = _plan(job, feed)

    def deliver(results: Iterable[Smoothed], mapper: Mapper) -> None:
        tasks = (task for done in results for task in chain([partial(ledger.measure, done)], sink.tasks(done)))
        for step in mapper(call, tasks):
            step()
            stream.flush()
            if size and source.size:
                progress(source.position / source.size)

    if size is None:
        whole = smoothing(
            next(frames_with_reference(feed, job, None)), job.assess, lambda share: progress(0.9 * share), processes
        )
        chart = ledger.chart(whole) if job.chart else []
        deliver([whole], in_order if len(whole.frame) > 2**14 else map)
        return Finished(ledger.report(sink.close(), sink.keeps_form, in_blocks=False), chart)

    def smooth(number: int, frame: Frame) -> Smoothed:
        """The noise is measured in a sample of the blocks."""
        return smoothing(
            frame, job.assess and (number % 32 == 0 or (number < 32 and not feed.audio) or job.method.least_block > 0)
        )

    # A live pipe gets no reading ahead: each block goes out before the next is waited for.
    live = source.size is None
    blocks, mapper = Blocks(size), cast(Mapper, map if live else in_order)
    frames = frames_with_reference(feed, job, min(size // 2 if live else size, _AUDIO_BLOCK))
    deliver(blocks.run(frames, smooth, mapper), mapper)
    return Finished(ledger.report([*sink.close(), *blocks.warnings], sink.keeps_form, in_blocks=True), [])


def _plan(job: Job, feed: Feed) -> tuple[Smoothing, int | None]:
    """How to smooth, and the block size if any."""
    smoothing = Smoothing(job.method, job.request, feed.rate, feed.audio, noise_sample(feed, job), feed.wraps)
    if job.block or not feed.audio or job.whole or job.chart or job.request.resample:
        return smoothing, job.block
    channels = feed.found["channels"]
    size = max(_AUDIO_BLOCK >> max(channels - 1, 1).bit_length(), 2**15)
    size = max(size, min(round(job.method.least_block * (feed.rate or 0)), _LONG_AUDIO // max(channels, 2)))
    if not feed.rows or feed.rows * channels <= _LONG_AUDIO or not (method := job.method.for_block(size / feed.rows)):
        return smoothing, None
    return replace(smoothing, method=method), size


def open_sink(job: Job, feed: Feed, stream: IO[bytes]) -> Sink:
    format_ = output_format(job, feed)
    if format_ and format_ not in TABLE_FORMATS:
        from fsmooth.pipeline.writing.audio_sink import AudioSink

        return AudioSink(job, feed, stream, format_)
    from fsmooth.pipeline.reading.table_feed import TableFeed
    from fsmooth.pipeline.writing.table_sink import NewTableSink, TableSink

    if format_ in ("parquet", "npy"):
        job.refuse(f"a {format_} file", "precision")
    if isinstance(feed, TableFeed) and not job.request.resample:
        return TableSink(job, feed, stream, format_)
    return NewTableSink(job, feed, stream, format_)
