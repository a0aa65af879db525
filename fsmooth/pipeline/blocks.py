"""Smooth a stream in overlapping windows of one length, cross-faded in the middle of each overlap."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsmooth.pipeline.frame import Frame, Smoothed

Mapper = Callable[..., Iterator[Any]]
"""`map`, or a version of it that works ahead on threads."""
Window = tuple[int, int, Frame]
"""Its number, its first row and its rows."""


@dataclass
class Blocks:
    """`mismatch` and `removed` sum the squared disagreement of neighbours in the fades, and the residual there."""

    size: int
    mismatch: float = 0.0
    removed: float = 0.0

    @property
    def overlap(self) -> int:
        return min(self.size // 2, max(8192, self.size // 32))

    def windows(self, frames: Iterable[Frame]) -> Iterator[Window]:
        """The last window slides back to keep its length."""
        held: list[Frame] = []
        first = start = rows = number = 0  # The first row held, that of the next window, and the rows seen.
        last: Frame | None = None
        for frame in frames:
            held.append(frame)
            rows += len(frame)
            if rows < start + self.size:
                continue
            joined = Frame.joined(held)
            while rows >= start + self.size:
                last = joined[start - first : start - first + self.size]
                yield number, start, last
                start, number = start + self.size - self.overlap, number + 1
            held, first = [joined[start - first :]], start
        if last is None:
            yield 0, 0, Frame.joined(held)
        elif rows > start + self.overlap:
            yield number, rows - self.size, Frame.joined([last, Frame.joined(held)[self.overlap :]])[-self.size :]

    def stitched(self, results: Iterable[tuple[int, Smoothed]]) -> Iterator[Smoothed]:
        """The finished rows after each window. The last ones wait for the next window, or for the end."""
        fade, waiting, done = self.overlap // 2, None, 0
        rise = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade) ** 2
        for start, result in results:
            fresh = result[done - start :]
            if waiting is not None:
                self._measure(waiting[:fade], fresh[:fade])
                for old_layers, new_layers in zip(waiting.layers, fresh.layers):
                    for old, new in zip(old_layers, new_layers):
                        new[:fade] = np.where(
                            np.isnan(old[:fade]), new[:fade], old[:fade] + rise * (new[:fade] - old[:fade])
                        )
            ready = max(len(fresh.frame) - 3 * self.overlap // 4, 0)
            finished, waiting, done = fresh[:ready], fresh[ready:], done + ready
            finished.outcomes = result.outcomes
            yield finished
        if waiting is not None:
            yield waiting

    def _measure(self, old: Smoothed, new: Smoothed) -> None:
        for y, before, after in zip(old.frame.signals, old.layers, new.layers):
            self.mismatch += float(np.nansum((after[0] - before[0]) ** 2))
            self.removed += float(np.nansum((y - before[0]) ** 2 + (1e-4 * y) ** 2))

    def run(
        self,
        frames: Iterable[Frame],
        smooth: Callable[[int, Frame], Smoothed],
        mapper: Mapper,
    ) -> Iterator[Smoothed]:
        def work(window: Window) -> tuple[int, Smoothed]:
            result = smooth(window[0], window[2])
            # Fades are made in place, so no layer may be a view of the input.
            result.layers = [[np.require(layer, requirements=["O", "W"]) for layer in own] for own in result.layers]
            return window[1], result

        return self.stitched(mapper(work, self.windows(frames)))

    @property
    def warnings(self) -> list[str]:
        if self.mismatch > 0.25 * self.removed > 0:
            return [
                "neighbouring blocks disagree by over half of what was removed; a larger --block would smooth better"
            ]
        return []
