"""Rows of several signals with their axis, weights and groups, and the smoothing of all of them."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from operator import call

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap
from fsmooth.errors import DataError
from fsmooth.methods.base import Method
from fsmooth.pipeline.reading.noise_sample import NoiseSample
from fsmooth.pipeline.reading.timeline import Timeline
from fsmooth.pipeline.series import Outcome, Request, smooth_series
from fsmooth.threads import in_order

_SHORT = 2**15

Key = tuple[int, int]
"""A signal's index, and a group's code."""


@dataclass(frozen=True)
class Frame:
    """Rows run along the last axis of every array. `others` are channels that pass through untouched."""

    signals: Array
    x: Array | None = None
    weights: Array | None = None
    groups: Array | None = None
    reference: Array | None = None
    others: Array | None = None

    def __len__(self) -> int:
        return self.signals.shape[-1]

    def __getitem__(self, rows: slice | Array) -> "Frame":
        return Frame(**{name: values[..., rows] for name, values in vars(self).items() if values is not None})

    @classmethod
    def joined(cls, frames: Sequence["Frame"]) -> "Frame":
        if len(frames) == 1:
            return frames[0]
        names = [name for name, values in vars(frames[0]).items() if values is not None]
        return Frame(**{name: np.concatenate([getattr(frame, name) for frame in frames], axis=-1) for name in names})

    def axis(self, rate: float | None) -> Array:
        """`x`, or else the rows' times at this rate."""
        return np.arange(len(self)) / (rate or 1) if self.x is None else self.x

    def by_group(self) -> list[tuple[int, slice | Array]]:
        """Each group's code and rows."""
        if self.groups is None or not len(self):
            return [(0, slice(None))]
        order = np.argsort(self.groups, kind="stable")
        return [
            (int(self.groups[rows[0]]), rows)
            for rows in np.split(order, np.flatnonzero(np.diff(self.groups[order])) + 1)
        ]


@dataclass
class Smoothed:
    """`layers[signal][k]` is the k-th of `Request.layers`, for each row of `frame`.

    An angle's layers lie in the turn nearest to its input, so that differences and fades need no care.
    """

    frame: Frame
    layers: list[list[Array]]
    outcomes: dict[Key, Outcome] = field(default_factory=dict)
    wraps: Sequence[Wrap | None] = ()

    def shown(self, signal: int, layer: int) -> Array:
        """The smooth values (layer 0) or a band, with an angle back in its own range."""
        layers, wrap = self.layers[signal], self.wraps[signal] if self.wraps else None
        if not wrap or (layer and len(layers) == 4):  # With four layers, the bands are a derivative's.
            return layers[layer]
        inside = wrap.inside(layers[0])
        return layers[layer] + (inside - layers[0]) if layer else inside

    def __getitem__(self, rows: slice) -> "Smoothed":
        return Smoothed(
            self.frame[rows], [[layer[rows] for layer in signal] for signal in self.layers], wraps=self.wraps
        )


@dataclass(frozen=True)
class Smoothing:
    """How to smooth any frame of one input."""

    method: Method
    request: Request
    rate: float | None
    audio: bool
    noise_sample: NoiseSample | None = None
    wraps: Sequence[Wrap | None] = ()

    def __call__(
        self, frame: Frame, assess: bool, progress: Callable[[float], None] | None = None, processes: int = 1
    ) -> Smoothed:
        """Long series share threads. Short ones hold the interpreter lock, and may share `processes`."""
        if frame.x is not None and len(frame) and not np.isfinite(frame.x).any():
            raise DataError("the axis has no values; choose another with -x, or give -x none")
        groups = {code: (rows, frame[rows]) for code, rows in frame.by_group()}
        timelines = {
            code: Timeline.of(part.x, len(part), self.rate, self.method.scale) for code, (_, part) in groups.items()
        }
        keys = [(signal, code) for signal in range(len(frame.signals)) for code in groups]

        def task(signal: int, code: int) -> Callable[[], Outcome]:
            part = groups[code][1]
            own = Frame(part.signals[signal], part.x, part.weights)
            return partial(self._series, signal, own, timelines[code], assess, len(keys) > 1)

        tasks, length, outcomes = [task(*key) for key in keys], len(frame) / len(groups), {}
        if processes > 1 and length <= _SHORT and len(tasks) > 2:
            from fsmooth.pipeline.executors import shared_out

            results = shared_out(tasks, processes)
        else:
            results = in_order(call, tasks) if length > 4096 else (own() for own in tasks)
        with closing(results):
            for key, outcome in zip(keys, results, strict=True):
                outcomes[key] = outcome
                if progress:
                    progress(len(outcomes) / len(keys))
        if frame.groups is None:
            return Smoothed(frame, [outcomes[key].layers for key in keys], outcomes, self.wraps)
        layers = [[np.full(len(frame), np.nan) for _ in self.request.layers] for _ in frame.signals]
        for (signal, code), outcome in outcomes.items():
            for layer, values in zip(layers[signal], outcome.layers):
                layer[groups[code][0]] = values
        return Smoothed(frame, layers, outcomes, self.wraps)

    def _series(self, signal: int, part: Frame, line: Timeline, assess: bool, conclude: bool) -> Outcome:
        y = part.signals
        if wrap := self.wraps[signal] if self.wraps else None:
            y = wrap.unwrapped(y, np.argsort(part.axis(None), kind="stable"))
        alone = self.noise_sample.of(signal, part.axis(self.rate), y) if self.noise_sample else None
        outcome = smooth_series(self.method, line, y, part.weights, self.request, self.audio, assess, alone)
        if wrap:
            _rewrap(outcome, self.request, wrap, part.signals - y)
        if conclude:
            outcome.conclude()
        return outcome


def _rewrap(outcome: Outcome, request: Request, wrap: Wrap, turns: Array) -> None:
    """Give back the `turns` that unwrapping took from each row."""
    outcome.layers = [
        layer if request.derivative and name != "smooth" else layer + np.nan_to_num(turns)
        for name, layer in zip(request.layers, outcome.layers)
    ]
    if outcome.resampled and not request.derivative:
        outcome.resampled = outcome.resampled[0], wrap.inside(outcome.resampled[1])
