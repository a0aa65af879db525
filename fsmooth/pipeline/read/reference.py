"""Attach the clean signal of `--reference` to the rows: by the axis if both files have the same one, or else by row."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, upper_median
from fsmooth.errors import DataError
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.inputs import match_signals, read_other_file
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import Rows

_SAME_TIME = 0.01  # Times that differ by less than this fraction of a step are one time, rounded in two ways.
_MAX_BRIDGED_STEPS = 1.5  # The reference is interpolated between neighbouring samples, but not across a gap.


class _Reference(NamedTuple):
    signals: Array
    x: Array | None
    """The axis, counted from the input's origin. It is None if it cannot say which row is meant."""
    axis_name: str | None

    @property
    def length(self) -> int:
        return self.signals.shape[1]


def read_with_reference(reader: Reader, job: Job, size: int | None) -> Iterator[Rows]:
    """Read as `reader.read` does, and attach the clean signal."""
    chunks = reader.read(size)
    if job.selection.reference is None:
        yield from chunks
        return
    reference = _read_reference(reader, job, job.selection.reference)
    first = next(chunks)
    chunks = chain([first], chunks)
    if _shares_axis(reader, first, reference, is_whole=size is None):
        yield from _by_axis(chunks, reference, reader)
        return
    if first.x is not None and reference.x is not None and not np.array_equal(first.x, reference.x[: len(first)]):
        reader.reference_warnings = ["the reference has another axis than the input, so it was matched by row"]
    else:
        reader.reference_warnings = list(reader.alignment_warnings(first.signals[0], reference.signals[0]))
    yield from _by_row(chunks, reference, is_whole=size is None)


def _read_reference(reader: Reader, job: Job, path: str) -> _Reference:
    other, rows = read_other_file(job, path, "the reference", job.selection.reference_column)
    if "clean" in other.names:
        signals = rows.signals[[other.names.index("clean")]]
    else:
        remedy = "name one with --reference-column"
        signals = match_signals(reader, other.names, rows.signals, f"the reference {path}", remedy)
    if rows.x is None or bool(other.date_format) != bool(reader.date_format):
        return _Reference(signals, None, None)
    is_distinct = len(rows) > 1 and (np.diff(np.sort(rows.x)) > 0).all()
    return _Reference(signals, rows.x + (other.origin - reader.origin) if is_distinct else None, other.axis_name)


def _shares_axis(reader: Reader, first: Rows, reference: _Reference, is_whole: bool) -> bool:
    """Two axes are the same if they hold dates, or have one name or one step. They must also overlap."""
    if first.x is None or reference.x is None:
        return False
    x = first.x[np.isfinite(first.x)]
    if is_whole and not ((reference.x.min() <= x) & (x <= reference.x.max())).any():
        return False
    if reader.date_format or reader.axis_name == reference.axis_name:
        return True
    return len(x) > 1 and abs(_step(x) / _step(reference.x) - 1) < _SAME_TIME


def _step(x: Array) -> float:
    return upper_median(np.diff(np.sort(x)))


def _by_axis(chunks: Iterator[Rows], reference: _Reference, reader: Reader) -> Iterator[Rows]:
    """A row whose time the reference does not cover gets no clean value, and is not scored."""
    assert reference.x is not None
    order = np.argsort(reference.x)
    knots = reference.x[order]
    signals = reference.signals[:, order]
    step = _step(knots)
    reader.reference_warnings = ["the reference covers none of the input's axis, so there is no true error"]
    for rows in chunks:
        assert rows.x is not None
        right = np.searchsorted(knots, rows.x).clip(1, len(knots) - 1)
        left = right - 1
        spacing = knots[right] - knots[left]
        fraction = (rows.x - knots[left]) / spacing
        is_between = (fraction > 0) & (fraction < 1) & (spacing < _MAX_BRIDGED_STEPS * step)
        values = np.where(is_between, (1 - fraction) * signals[:, left] + fraction * signals[:, right], np.nan)
        nearest = np.where(fraction < 0.5, left, right)
        values = np.where(np.abs(rows.x - knots[nearest]) < _SAME_TIME * step, signals[:, nearest], values)
        if np.isfinite(values).any():
            reader.reference_warnings = []
        yield replace(rows, reference=np.broadcast_to(values, rows.signals.shape))


def _by_row(chunks: Iterator[Rows], reference: _Reference, is_whole: bool) -> Iterator[Rows]:
    mismatch = DataError(
        f"the reference has {reference.length:,} samples and the input does not; "
        "give one of the same length, or on the same axis"
    )
    end = 0
    for rows in chunks:
        start = end
        end += len(rows)
        if end > reference.length or (is_whole and end < reference.length):
            raise mismatch
        yield replace(rows, reference=np.broadcast_to(reference.signals[:, start:end], rows.signals.shape))
    if end < reference.length:
        raise mismatch
