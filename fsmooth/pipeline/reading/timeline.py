"""Rows as users have them, to samples as methods want them: sorting, repeats, gaps and weights."""

from dataclasses import dataclass, replace

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array, is_rising
from fsmooth.engine.axis import Layout, lay_out
from fsmooth.engine.samples import Samples
from fsmooth.errors import DataError


@dataclass(frozen=True)
class Timeline:
    """Where rows lie. `slots` gives each row's place among the distinct, sorted `times`; None if it is its own."""

    layout: Layout
    times: Array | None = None
    slots: Array | None = None

    @classmethod
    def of(cls, x: Array | None, rows: int, rate: float | None) -> "Timeline":
        if x is None or not rows:
            return cls(Layout(0.0, 1 / (rate or 1), rows, None))
        if is_rising(x):
            return cls(lay_out(x), x)
        known = np.isfinite(x)
        if not known.any():
            raise DataError("the axis has no values; choose another with -x, or give -x none")
        times, inverse = np.unique(x[known], return_inverse=True)
        slots = np.full(rows, -1)
        slots[known] = inverse
        return cls(lay_out(times), times, slots)

    def samples(self, y: Array, weights: Array | None, audio: bool) -> tuple[Samples, Array | None]:
        """The series, and which of the distinct times it has; None for all."""
        layout = self.layout
        samples = Samples(y, layout.size, layout.at, None, layout.step, audio)
        if (
            self.slots is None
            and weights is None
            and len(y)
            and -limits.LARGEST_VALUE < float(y.min()) <= float(y.max()) < limits.LARGEST_VALUE
        ):
            return samples, None
        slots = np.arange(len(y)) if self.slots is None else self.slots
        usable = np.isfinite(y) & (slots >= 0) & (True if weights is None else weights > 0)
        if np.abs(y[usable], dtype=float).max(initial=0) >= limits.LARGEST_VALUE:
            raise DataError(
                f"a value is past the limit of {limits.LARGEST_VALUE:g}; if it marks a gap, give it to --missing"
            )
        count = layout.size if layout.at is None else len(layout.at)
        shares = np.ones(usable.sum()) if weights is None else weights[usable]
        totals = np.bincount(slots[usable], shares, count).astype(float)
        held = totals > 0
        merged = np.bincount(slots[usable], shares / totals[slots[usable]] * y[usable], count).astype(float)
        return replace(samples, y=merged, weights=None if (totals[held] == 1).all() else totals).where(held), held

    @property
    def positions(self) -> Array:
        return np.arange(self.layout.size) if self.layout.at is None else self.layout.at

    def to_rows(self, values: Array) -> Array:
        return values if self.slots is None else np.append(values, np.nan)[self.slots]
