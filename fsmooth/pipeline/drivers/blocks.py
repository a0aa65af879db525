"""Smooth a long input in overlapping blocks of one length, and cross-fade them in the middle of each overlap."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.errors import ParameterError
from fsmooth.formats.source import Source
from fsmooth.pipeline.drivers.regrid import on_new_grid
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.block_size import AUDIO_BLOCK
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.read.reference import read_with_reference
from fsmooth.pipeline.rows import Rows, SmoothedRows
from fsmooth.pipeline.stages.constrain import keep_direction_across_blocks
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.smooth import Progress, smooth_rows
from fsmooth.pipeline.write.delivery import Delivery, Finished
from fsmooth.threads import map_maybe_threaded

_MAX_CONTEXT = 12  # Tuned: in blocks. With more, a live stream could fall behind.
_MIN_OVERLAP = 8192
_BLOCK_TO_OVERLAP = 32
_ASSESSMENT_INTERVAL = 32  # The report's noise is measured in every so many blocks.
_MAX_MISMATCH = 0.25  # The power of the disagreement between blocks, as a fraction of the power that was removed.
_NEGLIGIBLE_MISMATCH = 1e-4  # As a fraction of the values.


class _Block(NamedTuple):
    number: int
    start: int
    rows: Rows
    context: Rows | None = None
    """The rows before it, which the method sees as well."""


def smooth_in_blocks(
    job: Job, plan: Plan, reader: Reader, delivery: Delivery, size: int, source: Source, progress: Progress
) -> Finished:
    overlap = min(size // 2, max(_MIN_OVERLAP, size // _BLOCK_TO_OVERLAP))
    if plan.margin > overlap // 4:
        raise ParameterError(
            f"--margin reaches past the {overlap // 4:,} rows that blocks share; lower it, or drop --block"
        )
    is_live = source.size is None  # A pipe is not read ahead: each block is written before the next is waited for.

    def smooth(block: _Block) -> tuple[int, SmoothedRows]:
        is_early_table_block = block.number < _ASSESSMENT_INTERVAL and not reader.sound_rate
        is_sampled = block.number % _ASSESSMENT_INTERVAL == 0 or is_early_table_block or job.method.reports_every_block
        rows = block.rows if block.context is None else Rows.concatenate([block.context, block.rows])
        smoothed = smooth_rows(plan, rows, assess=job.assess and is_sampled)
        if block.context is not None:
            smoothed = replace(smoothed[len(block.context) :], series=smoothed.series)
        # The cross-fade works in place, so no output may be a view of the input.
        owned = [
            outputs.map(lambda values: np.require(values, requirements=["O", "W"])) for outputs in smoothed.outputs
        ]
        return block.start, replace(smoothed, outputs=owned)

    def report_progress() -> None:
        if source.size:
            progress(source.position / source.size)

    chunks = read_with_reference(reader, job, min(size // 2 if is_live else size, AUDIO_BLOCK))
    blocks = _overlapping_blocks(chunks, size, overlap)
    if (context := min(plan.context_rows - size, _MAX_CONTEXT * size)) > 0:
        blocks = _with_context(blocks, context)
    results = map_maybe_threaded(smooth, blocks, threaded=not is_live)
    stitcher = _Stitcher(
        overlap, keeps_direction=plan.treats_whole_table, fills=plan.fills_rows and not plan.request.hold
    )
    delivery.write(on_new_grid(plan, stitcher.stitch(results)), threaded=not is_live, after_step=report_progress)
    return delivery.close(in_blocks=True, warnings=stitcher.warnings())


def _overlapping_blocks(chunks: Iterable[Rows], size: int, overlap: int) -> Iterator[_Block]:
    """The last block reaches further back, to keep its length."""
    buffered: list[Rows] = []  # The rows from `start` on.
    start = 0
    rows_read = 0
    block = None
    for chunk in chunks:
        buffered.append(chunk)
        rows_read += len(chunk)
        while rows_read >= start + size:
            rows = Rows.concatenate(buffered)
            block = _Block(block.number + 1 if block else 0, start, rows[:size])
            yield block
            start += size - overlap
            buffered = [rows[size - overlap :]]
    rest = Rows.concatenate(buffered)
    if block is None:
        yield _Block(0, 0, rest)
    elif len(rest) > overlap:
        yield _Block(block.number + 1, rows_read - size, Rows.concatenate([block.rows, rest[overlap:]])[-size:])


def _with_context(blocks: Iterable[_Block], count: int) -> Iterator[_Block]:
    """Give each block up to so many of the rows before it."""
    earlier = None  # The rows from `start` on.
    start = 0
    for block in blocks:
        if earlier is not None:
            first = max(block.start - count, start)
            block = block._replace(context=earlier[first - start : block.start - start])
            start = first
        earlier = block.rows if block.context is None else Rows.concatenate([block.context, block.rows])
        yield block


def _share_no_value(shared: SmoothedRows) -> bool:
    """Test whether some signal is missing from the middle of a cross-fade to the end of the earlier block."""
    return bool(np.isnan(shared.rows.signals[:, len(shared.rows) // 3 :]).all(axis=1).any())


def _known_energy(values: Array) -> float:
    """Return the sum of squares, without any missing values."""
    total = energy(values)
    return total if math.isfinite(total) else float(np.nansum(values.astype(float) ** 2))


class _Stitcher:
    """Joins the blocks, and measures how far they disagree where they meet."""

    def __init__(self, overlap: int, keeps_direction: bool, fills: bool) -> None:
        self._fills = fills
        self._has_cut_gap = False
        self._keeps_direction = keeps_direction
        self._overlap = overlap
        self._fade_length = overlap // 2
        self._fade_in = np.sin(np.pi / 2 * (np.arange(self._fade_length) + 0.5) / self._fade_length) ** 2
        self._mismatch = 0.0
        self._removed = 0.0

    def stitch(self, blocks: Iterable[tuple[int, SmoothedRows]]) -> Iterator[SmoothedRows]:
        """Yield the rows that are final after each block. The others wait for the next block, or for the end."""
        waiting = None
        rows_done = 0
        for start, block in blocks:
            fresh = block[rows_done - start :]
            if waiting is not None:
                self._cross_fade(waiting[: self._fade_length], fresh[: self._fade_length])
                self._has_cut_gap |= self._fills and _share_no_value(waiting)
                if self._keeps_direction:
                    keep_direction_across_blocks(waiting, fresh)
            final_count = max(len(fresh.rows) - 3 * self._overlap // 4, 0)
            waiting = fresh[final_count:]
            rows_done += final_count
            yield replace(fresh[:final_count], series=block.series)
        if waiting is not None:
            yield waiting

    def warnings(self) -> list[str]:
        warnings = []
        if self._mismatch > _MAX_MISMATCH * self._removed > 0:
            warnings.append(
                "neighbouring blocks disagree where they overlap, so the result depends on their length; "
                "give a larger --block"
            )
        if self._has_cut_gap:
            warnings.append(
                "a gap reaches past the end of a block, so it was filled from one side or left empty; "
                "give a larger --block, or drop it"
            )
        return warnings

    def _cross_fade(self, earlier: SmoothedRows, later: SmoothedRows) -> None:
        """Overwrite the outputs of `later` with the blend."""
        for y, before, after in zip(earlier.rows.signals, earlier.outputs, later.outputs):
            self._mismatch += _known_energy(after.value - before.value)
            self._removed += _known_energy(y - before.value)
            self._removed += _NEGLIGIBLE_MISMATCH**2 * _known_energy(y)
            for (name, old), new in zip(before.named().items(), after.named().values()):
                blend = np.fmax(old, new) if name == "damage" else old + self._fade_in * (new - old)
                new[:] = np.where(np.isnan(old), new, blend)
