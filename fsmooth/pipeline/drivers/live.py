"""Filter an input with a causal method, and write each row as soon as it is final."""

from collections.abc import Iterator

from fsmooth.formats.source import Source
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.read.reference import read_with_reference
from fsmooth.pipeline.rows import SmoothedRows
from fsmooth.pipeline.stages.causal import CausalStages
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.smooth import Progress
from fsmooth.pipeline.write.delivery import Delivery, Finished

_FRAMES_FROM_FILE = 2**16
_SECONDS_FROM_PIPE = 0.01


def smooth_live(
    job: Job, plan: Plan, reader: Reader, delivery: Delivery, source: Source, progress: Progress
) -> Finished:
    is_live = source.size is None
    frames = max(round(_SECONDS_FROM_PIPE * (reader.rate or 0)), 1) if is_live else _FRAMES_FROM_FILE

    def results() -> Iterator[SmoothedRows]:
        stages = CausalStages(plan)
        for rows in read_with_reference(reader, job, frames):
            yield stages.push(rows)
            if source.size:
                progress(source.position / source.size)
        yield stages.flush()

    delivery.write(results(), threaded=not is_live)
    return delivery.close(in_blocks=True)
