"""Run one job: open its input and output, and hand them to the driver that suits it."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import IO

from fsmooth.errors import DataError, TooLargeError
from fsmooth.formats.extensions import IMAGE_FORMATS, SOUND_FORMATS, TABLE_FORMATS, format_to_write, named_format
from fsmooth.formats.source import Source
from fsmooth.formats.target import is_same_file, open_target
from fsmooth.methods.base import FitsMatrices
from fsmooth.options.running import MIN_BLOCK
from fsmooth.pipeline.drivers.whole import smooth_whole
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.inputs import open_input, open_reader, option_warnings, plan_for, read_noise_sample
from fsmooth.pipeline.stages.smooth import Progress
from fsmooth.pipeline.write.delivery import Delivery, Finished
from fsmooth.report.table import failed_checks

_BLOCK_REDUCTION = 10


class _CheckFailed(Exception):
    """Leaves the output unwritten."""


def run(
    job: Job,
    progress: Progress = lambda fraction: None,
    before_commit: Callable[[Finished], None] | None = None,
    processes: int = 1,
) -> Finished:
    """`before_commit` is called before the output gets its name. If it fails, an older output is left as it was.

    So it is if the report has `failed_checks`.
    """
    output = job.writing.output
    takes_images = isinstance(job.method, FitsMatrices)
    if job.writing.to or named_format(output) != named_format(job.input):  # Refuse a wrong name before any work.
        format_to_write(output, job.writing.to, TABLE_FORMATS + SOUND_FORMATS + (IMAGE_FORMATS if takes_images else ()))
    # The input is closed before the output gets its name, which may be the input's own.
    with suppress(_CheckFailed), ExitStack() as target, open_input(job.input) as source:
        stream = target.enter_context(open_target(output, durable=is_same_file(output, job.input)))
        if job.running.grid or (source.kind == "image" and takes_images):
            from fsmooth.pipeline.drivers.matrix import smooth_matrix_file

            finished = smooth_matrix_file(source, job, stream)
        else:
            finished = _smooth_series(source, job, stream, progress, processes)
        stream.flush()
        failures = failed_checks(finished.report, job.running.fail_if, job.running.strict)
        finished.report["failed_checks"] = failures
        if before_commit:
            before_commit(finished)
        if failures:
            raise _CheckFailed
    return finished


def _smooth_series(source: Source, job: Job, stream: IO[bytes], progress: Progress, processes: int) -> Finished:
    reader = open_reader(source, job)
    delivery = Delivery(job, reader, stream)
    noise_sample = read_noise_sample(reader, job)
    method, block_size, warnings = reader.blocks(job)
    delivery.add_warnings(warnings)
    plan = plan_for(reader, job, method, noise_sample)._replace(in_blocks=block_size is not None)
    delivery.add_warnings(list(option_warnings(plan, reader)))
    if job.like and (warning := job.like.unit_warning(reader.unit_seconds)):
        delivery.add_warnings([warning])
    if method.is_causal:
        from fsmooth.pipeline.drivers.live import smooth_live

        return smooth_live(job, plan, reader, delivery, source, progress)
    if block_size is None:
        return smooth_whole(job, plan, reader, delivery, progress, processes)
    from fsmooth.pipeline.drivers.blocks import smooth_in_blocks

    remedy = f"give a smaller block, such as --block {max(block_size // _BLOCK_REDUCTION, MIN_BLOCK)}"
    try:
        return smooth_in_blocks(job, plan, reader, delivery, block_size, source, progress)
    except MemoryError:
        raise DataError(f"out of memory; {remedy}") from None
    except TooLargeError as error:
        raise DataError(f"{error.args[0]}; {remedy}") from None
