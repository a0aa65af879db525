"""The rows that go into the stages, and the rows that come out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap
from fsmooth.engine.constraints import Constraint
from fsmooth.engine.piece import Piece
from fsmooth.pipeline.stages.outputs import Outputs
from fsmooth.report.fit_summary import FitSummary


class SeriesKey(NamedTuple):
    """A series is one signal within one group."""

    signal: int
    group: int


class Quality(NamedTuple):
    """A column that describes a signal, and that `auto` may use unasked."""

    name: str
    is_confidence: bool
    """Whether high values are good. Otherwise it holds uncertainties."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of several signals. The rows run along the last axis of every array."""

    signals: Array
    x: Array | None = None
    weights: Array | None = None
    """One for each row, or a matrix like `signals`."""
    groups: Array | None = None
    """A code for each row's group."""
    reference: Array | None = None
    passthrough: Array | None = None
    """The channels of a recording that are copied unchanged."""
    clock_offsets: Array | None = None
    """For a new grid: how far each row's written time is ahead of `x`, in seconds."""
    invalid: Array | None = None
    """A mask of the cells that `--valid` rejects."""
    quality: Array | None = None
    """For each signal, the values of the column that describes it."""
    unmasked: Array | None = None
    """The signals as they were read, if masks have made some of their cells missing."""
    unreliable: Array | None = None
    """A mask of the cells that were given little or no weight, because of their `quality`."""
    levels: Array | None = None
    """A code for each row's value of `--offsets`."""
    source_rows: Array | None = None
    """On a table's new grid, the number of the input's last row at or before each point."""

    def __len__(self) -> int:
        return self.signals.shape[-1]

    def __getitem__(self, rows: slice | Array) -> "Rows":
        return Rows(**{name: values[..., rows] for name, values in vars(self).items() if values is not None})

    @classmethod
    def concatenate(cls, parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        names = [name for name, values in vars(parts[0]).items() if values is not None]
        return Rows(**{name: np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in names})

    def of_signal(self, signal: int) -> "Rows":
        """Return the same rows, with only one of the signals."""
        matrices = {name: values for name, values in vars(self).items() if values is not None and values.ndim == 2}
        return replace(self, **{name: values[signal : signal + 1] for name, values in matrices.items()})

    def times(self, rate: float | None) -> Array:
        """Return `x`, or else the times of rows that are sampled at this rate."""
        if self.x is None:
            return np.arange(len(self)) / (rate or 1)
        return self.x

    def by_group(self) -> dict[int, slice | Array]:
        """Return the rows of each group, by its code."""
        if self.groups is None or not len(self):
            return {0: slice(None)}
        order = np.argsort(self.groups, kind="stable")
        boundaries = np.flatnonzero(np.diff(self.groups[order])) + 1
        return {int(self.groups[rows[0]]): rows for rows in np.split(order, boundaries)}


class StoredFit(NamedTuple):
    piece: Piece
    bounds: tuple[float, float]
    sample_count: int


class SeriesResult(NamedTuple):
    outputs: Outputs
    """One value for each row of the series."""
    summarise: Callable[[], FitSummary] | None = None
    """None if the series has no values. The call may take time, and can run while the rows are written."""
    on_grid: Outputs | None = None
    """The same at the points of a new grid."""
    warnings: Sequence[str] = ()
    is_logarithmic: bool = False
    related: tuple[SeriesKey, ...] = ()
    """The series that were decided together, including this one. Empty if it stood alone."""
    enforced: Mapping[Constraint, int] = {}
    """Each constraint that changed the outputs, with the number of rows that it changed by more than rounding."""
    repaired_rows: Array = np.zeros(0, np.intp)
    """The rows whose values were replaced as faults."""
    fitted: Array | None = None
    """The fit at its samples, until the fits of all series have been compared."""
    pieces: Sequence[Callable[[], StoredFit]] = ()
    """If a model is wanted, these work out its pieces."""


class GridRows(NamedTuple):
    """Consecutive points of one group's new grid."""

    code: int
    x: Array
    outputs: list[Outputs]
    """Those of each signal. An angle lies in its own range."""
    source_rows: Array | None = None
    clock_offsets: Array | None = None
    passthrough: Array | None = None

    def as_rows(self) -> Rows:
        return Rows(
            np.array([outputs.value for outputs in self.outputs]),
            self.x,
            groups=np.broadcast_to(self.code, len(self.x)),
            passthrough=self.passthrough,
            clock_offsets=self.clock_offsets,
            source_rows=self.source_rows,
        )


@dataclass(frozen=True, eq=False)
class SmoothedRows:
    """The input's rows, with the outputs for each signal.

    An angle's outputs lie in the turn nearest to its input, so that differences and cross-fades need no special care.
    """

    rows: Rows
    outputs: list[Outputs]
    wraps: Sequence[Wrap | None]
    series: dict[SeriesKey, SeriesResult] = field(default_factory=dict)
    grids: Sequence[GridRows] = ()
    """With `--step` or `--resample`, what is written in place of the rows."""
    pending_rows: Array = field(default_factory=lambda: np.zeros(0, np.intp))
    """The numbers of the input's rows that may yet be the source of a point."""
    warnings: Sequence[str] = ()

    def __getitem__(self, rows: slice) -> "SmoothedRows":
        return SmoothedRows(self.rows[rows], [outputs[rows] for outputs in self.outputs], self.wraps)

    def on_grid(self) -> "SmoothedRows":
        """Return the points of all new grids as rows, whose signals are their own outputs."""
        if not self.grids:
            return self[:0]
        outputs = [Outputs.concatenate(parts) for parts in zip(*(grid.outputs for grid in self.grids))]
        rows = Rows.concatenate([grid.as_rows() for grid in self.grids])
        return SmoothedRows(rows, outputs, [None] * len(outputs))

    def extended(self, rate: float | None) -> "SmoothedRows":
        """Return the rows of a single group, followed by the points of `--extend`."""
        points = self.on_grid()
        own = Rows(self.rows.signals, self.rows.times(rate), passthrough=self.rows.passthrough)
        outputs = [Outputs.concatenate([self.wrapped(signal), added]) for signal, added in enumerate(points.outputs)]
        return SmoothedRows(Rows.concatenate([own, points.rows]), outputs, points.wraps)

    def residual(self, signal: int) -> Array:
        return self.rows.signals[signal] - self.outputs[signal].value

    def wrapped(self, signal: int) -> Outputs:
        """Return a signal's outputs as they are written, with an angle back in its own range."""
        wrap = self.wraps[signal]
        return self.outputs[signal].wrapped(wrap) if wrap else self.outputs[signal]
