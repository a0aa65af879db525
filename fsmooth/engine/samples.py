"""One series as the methods see it: sorted, with distinct positions and no missing value."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fsmooth.arrays import Array

Curve = Callable[[Array, int], Array]
"""A fitted model: (positions, k) gives its k-th derivative there, per step."""

_EXCERPT = 2**15


@dataclass(frozen=True)
class Samples:
    """Values at positions that are counted in steps, from 0 to `size - 1`.

    `at` is None when every step has a sample, integers when some are absent, and floats on an uneven axis.
    `step` is one step in the user's units, and `weights` are inverse variances.
    """

    y: Array
    size: int
    at: Array | None = None
    weights: Array | None = None
    step: float = 1.0
    audio: bool = False

    @classmethod
    def even(cls, y: Array) -> "Samples":
        return cls(y, len(y))

    def __len__(self) -> int:
        return len(self.y)

    @property
    def plain(self) -> bool:
        """Even, complete and unweighted: a filter is then one transform each way."""
        return self.at is None and self.weights is None

    @property
    def on_lattice(self) -> bool:
        return self.at is None or self.at.dtype.kind == "i"

    @property
    def positions(self) -> Array:
        return np.arange(self.size) if self.at is None else self.at

    @property
    def mean_weight(self) -> float:
        return 1.0 if self.weights is None else float(self.weights.mean())

    @property
    def relative_weights(self) -> Array:
        return np.ones(len(self)) if self.weights is None else self.weights / self.mean_weight

    def with_values(self, y: Array) -> "Samples":
        return replace(self, y=y)

    def where(self, keep: Array) -> "Samples":
        """The same axis with only the kept samples."""
        if keep.all():
            return self
        weights = None if self.weights is None else self.weights[keep]
        return replace(self, y=self.y[keep], at=self.positions[keep], weights=weights)

    def part(self, span: slice) -> "Samples":
        """A stretch of samples as a series of its own, with positions from 0."""
        y, weights = self.y[span], None if self.weights is None else self.weights[span]
        at = None if self.at is None else self.at[span] - self.at[span][0]
        return replace(self, y=y, at=at, weights=weights, size=len(y) if at is None else int(np.ceil(at[-1])) + 1)

    def excerpt(self, parts: int = 8) -> "Samples":
        """Of a long series, some stretches from all along it, end to end. They serve for statistics."""
        if len(self) <= _EXCERPT:
            return self
        length = _EXCERPT // parts
        rows = np.linspace(0, len(self) - length, parts).astype(np.intp)[:, None] + np.arange(length)
        at = None if self.at is None else np.append(0, np.cumsum(np.diff(self.at, append=self.size)[rows.ravel()[:-1]]))
        weights = None if self.weights is None else self.weights[rows.ravel()]
        size = rows.size if at is None else int(np.ceil(at[-1])) + 1
        return replace(self, y=self.y[rows.ravel()], at=at, weights=weights, size=size)

    def trend(self, degree: int) -> tuple[Array, Curve]:
        """The weighted mean (degree 0) or straight line (degree 1): its values, and its curve.

        Solvers take it out first, which keeps it exact and keeps a large offset from costing digits.
        """
        mean = float(np.average(self.y, weights=self.weights))
        if degree == 0 or len(self) < 2:
            return np.full(len(self), mean), lambda at, k: np.full(len(at), 0.0 if k else mean)
        centre = float(np.average(self.positions, weights=self.weights))
        offsets = self.positions - centre
        lever = offsets if self.weights is None else offsets * self.weights
        slope = float(lever @ (self.y - mean) / (lever @ offsets))

        def line(at: Array, k: int) -> Array:
            return mean + slope * (at - centre) if k == 0 else np.full(len(at), slope if k == 1 else 0.0)

        return mean + slope * offsets, line
