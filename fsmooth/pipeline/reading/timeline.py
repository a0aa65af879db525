"""Rows as users have them, to samples as methods want them: sorting, repeats, gaps and weights."""

from dataclasses import dataclass, replace

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array, is_rising
from fsmooth.engine.axis import Layout, is_geometric, lay_out
from fsmooth.engine.samples import Curve, Samples
from fsmooth.errors import DataError, ParameterError


@dataclass(frozen=True)
class Timeline:
    """Where rows lie. `slots` gives each row's place among the distinct, sorted `times`; None if it is its own.

    On a `logarithmic` one, `times` and `layout` are in decades.
    """

    layout: Layout
    times: Array | None = None
    slots: Array | None = None
    logarithmic: bool = False

    @classmethod
    def of(cls, x: Array | None, rows: int, rate: float | None, scale: str = "linear") -> "Timeline":
        """With a `scale` of `auto`, a geometric axis is taken along its logarithm."""
        if x is None or not rows:
            if scale == "log" and rows:
                raise ParameterError("--axis-scale log needs an axis; name one with -x, or drop it")
            return cls(Layout(0.0, 1 / (rate or 1), rows, None))
        if is_rising(x):
            return cls._along(x, None, scale)
        known = np.isfinite(x)
        if not known.any():
            return cls(Layout(0.0, 1.0, 0, None), x[known], np.full(rows, -1))
        times, inverse = np.unique(x[known], return_inverse=True)
        slots = np.full(rows, -1)
        slots[known] = inverse
        return cls._along(times, slots, scale)

    @classmethod
    def _along(cls, times: Array, slots: Array | None, scale: str) -> "Timeline":
        if scale == "linear" or (scale == "auto" and not is_geometric(times)):
            return cls(lay_out(times), times, slots)
        if times[0] <= 0 or not is_rising(decades := np.log10(times)):
            raise DataError(
                f"--axis-scale log needs distinct values above 0, and the axis starts at {times[0]:g}; drop it"
            )
        return cls(lay_out(decades), decades, slots, logarithmic=True)

    def axis_at(self, positions: Array) -> Array:
        """The user's own axis at these steps."""
        along = self.layout.origin + positions * self.layout.step
        return 10**along if self.logarithmic else along

    def evenly(self, count: int, closed: bool) -> tuple[Array, Array]:
        """`count` points that are evenly spaced on the user's axis: as steps, and on that axis."""
        at = np.linspace(0, self.layout.size - closed, count, endpoint=closed)
        if self.times is None:
            return at, at * self.layout.step
        if not self.logarithmic:
            return at, np.linspace(self.times[0], self.times[-1], count)
        first, last = (float(f"{10**end:.14g}") for end in self.times[[0, -1]])
        axis = np.linspace(first, last, count)
        return ((np.log10(axis) - self.layout.origin) / self.layout.step).clip(0, at[-1]), axis

    def derivative(self, curve: Curve, at: Array, order: int) -> Array:
        """In the units of the user's axis."""
        if not self.logarithmic or not order:
            return curve(at, order) / self.layout.step**order
        # x^k (d/dx)^k is D (D - 1) ... (D - k + 1), with D the derivative along ln x.
        terms = enumerate(np.poly(np.arange(order))[-2::-1], 1)
        along = sum(weight * curve(at, k) / (self.layout.step * np.log(10)) ** k for k, weight in terms)
        return along / self.axis_at(at) ** order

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
