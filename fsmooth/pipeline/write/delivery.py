"""Hand smoothed rows to the writer and to the report. Every driver that reads a file ends here."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from operator import call
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from fsmooth.errors import DataError
from fsmooth.formats.extensions import TABLE_FORMATS
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.output_format import output_format
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import SmoothedRows
from fsmooth.pipeline.write.report_builder import ReportBuilder
from fsmooth.pipeline.write.writer import Task, Writer
from fsmooth.threads import map_maybe_threaded

if TYPE_CHECKING:
    from fsmooth.pipeline.models.model import Model
    from fsmooth.pipeline.write.repair_list import RepairList
    from fsmooth.report.charts import Chart
    from fsmooth.report.page.render import Page


class Finished(NamedTuple):
    report: dict[str, Any]
    chart: "Chart | None" = None
    page: "Page | None" = None
    model: "Model | None" = None
    periodograms: Sequence[tuple[str, str | None, dict[str, Any]]] = ()
    """The name and the group of each series, with its columns."""
    repairs: "RepairList | None" = None


class Delivery:
    def __init__(self, job: Job, reader: Reader, stream: IO[bytes]) -> None:
        self._job = job
        self._reader = reader
        self._stream = stream
        self._writer = _open_writer(job, reader, stream)
        if job.writing.rounds_like_input:
            from fsmooth.pipeline.write.rounding import Rounding

            self._writer.rounding = Rounding(len(reader.names), job.method.is_causal)
        self._report = ReportBuilder(job, reader)
        self._repairs = None
        if job.running.repairs:
            from fsmooth.pipeline.write.repair_list import RepairList

            self._repairs = RepairList(reader)

    def write(
        self, results: Iterable[SmoothedRows], threaded: bool, after_step: Callable[[], None] | None = None
    ) -> None:
        """Write each result as soon as it comes. With threads, later ones are formatted meanwhile."""
        for step in map_maybe_threaded(call, self._tasks(results), threaded):
            step()
            self._stream.flush()
            if after_step:
                after_step()

    def add_warnings(self, warnings: Sequence[str]) -> None:
        self._report.add_warnings(warnings)

    def close(self, in_blocks: bool, warnings: Sequence[str] = ()) -> Finished:
        last_warnings = [*self._writer.close(), *warnings]
        report = self._report.build(last_warnings, self._writer.keeps_other_lines, in_blocks)
        return Finished(report, repairs=self._repairs)

    def _tasks(self, results: Iterable[SmoothedRows]) -> Iterator[Task]:
        has_points = False
        for smoothed in results:
            has_points |= any(len(grid.x) for grid in smoothed.grids)
            yield partial(self._report.measure, smoothed)
            if self._repairs:
                self._repairs.add(smoothed)
            if self._writer.rounding:
                self._writer.rounding.learn(smoothed)
            yield from self._writer.tasks(smoothed)
        if self._job.request.step is not None and not has_points:
            raise DataError(f"no multiple of --step {self._job.request.step} lies within the data; give a shorter step")


def _open_writer(job: Job, reader: Reader, stream: IO[bytes]) -> Writer:
    """Each writer is imported only when it is needed, since audio does without Arrow."""
    format_ = output_format(job, reader.detected)
    if format_ and format_ not in TABLE_FORMATS:
        from fsmooth.pipeline.write.audio_writer import AudioWriter

        return AudioWriter(job, reader, stream, format_)
    from fsmooth.pipeline.read.table_reader import TableReader
    from fsmooth.pipeline.write.table_writer import TableWriter

    if format_ in ("parquet", "npy"):
        job.refuse(f"a {format_} file", "precision")
    if isinstance(reader, TableReader) and not job.request.has_new_grid:
        if job.request.extend is None:
            return TableWriter(job, reader, stream, format_)
        from fsmooth.pipeline.write.extended_writer import ExtendedWriter

        return ExtendedWriter(job, reader, stream, format_)
    from fsmooth.pipeline.write.new_table_writer import NewTableWriter

    return NewTableWriter(job, reader, stream, format_)
