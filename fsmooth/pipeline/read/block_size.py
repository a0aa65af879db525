"""Decide whether a recording goes in blocks, and how long they are."""

import math

from fsmooth.methods.base import Method
from fsmooth.methods.sound.base import MIN_SPECTRAL_SAMPLES
from fsmooth.methods.sound.selection import for_recording
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.reader import Blocks, Reader

# These count the samples of all channels together.
_LONG_AUDIO = 2**21  # A longer recording goes in blocks unasked.
AUDIO_BLOCK = 2**19
_MIN_AUDIO_BLOCK = 2**15

# Measured: a block must last so many seconds for each channel, or its fixed cost makes the work slower than real time.
_MIN_FILTER_SECONDS = 0.01
_MIN_ANALYSIS_SECONDS = 0.18


def choose_blocks(job: Job, reader: Reader) -> Blocks:
    if job.running.block:
        return _real_time_blocks(job.method, job.running.block, reader)
    needs_whole = job.running.needs_whole_record or job.request.resample or job.request.extend or job.request.fold
    if job.streams or needs_whole or not reader.row_count:
        return Blocks(job.method, None)
    channels = reader.detected["channels"]
    samples = AUDIO_BLOCK
    if not job.request.has_new_grid:  # A change of rate needs that memory.
        samples *= job.method.audio_block_factor
    size = max(samples >> max(channels - 1, 1).bit_length(), _MIN_AUDIO_BLOCK)
    wanted = round(for_recording(job.method).min_block_seconds * (reader.rate or 0))
    size = max(size, min(wanted, _LONG_AUDIO // max(channels, 2)))
    if reader.row_count * channels > _LONG_AUDIO and (method := job.method.for_block(size / reader.row_count)):
        return Blocks(method, size)
    return Blocks(job.method, None)


def _real_time_blocks(method: Method, size: int, reader: Reader) -> Blocks:
    """Lengthen a block that is too short to keep up with a live recording."""
    samples_per_second = (reader.rate or 0) * reader.detected["channels"]
    least = math.ceil(_MIN_FILTER_SECONDS * samples_per_second)
    if method.needs_noise or method.reports_every_block:
        least = max(math.ceil(_MIN_ANALYSIS_SECONDS * samples_per_second), MIN_SPECTRAL_SAMPLES)
    least = max(min(least, _MIN_AUDIO_BLOCK), method.min_audio_block)
    if size >= least:
        return Blocks(method, size)
    if lengthened := method.for_block(least / size):
        warning = f"--block {size} would be slower than real time, so --block {least} was used"
        return Blocks(lengthened, least, (warning,))
    return Blocks(method, size, (f"--block {size} may be slower than real time; if so, give --block {least}",))
