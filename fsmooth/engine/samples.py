"""One series as the methods see it: sorted, with distinct positions and no missing value."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fsmooth.arrays import Array

Curve = Callable[[Array, int], Array]
"""A fitted model. `curve(positions, k)` is its k-th derivative at those positions, per grid step."""

EXCERPT_SAMPLES = 2**15


@dataclass(frozen=True, eq=False)
class Samples:
    """Values at positions that are counted in grid steps, from 0 to `grid_size - 1`."""

    y: Array
    grid_size: int
    explicit_positions: Array | None = None
    """None if every grid point has a sample, integers if some have none, and floats on an irregular axis."""
    weights: Array | None = None
    """Inverse variances, up to a factor."""
    step: float = 1.0
    """One grid step, in the units of the user's axis."""
    unit_seconds: float = 1.0
    """The length of that unit. If it is not known, the axis is taken to count seconds."""
    ranks: Array | None = None
    """Each sample's number among the rows, where some rows have no sample."""
    levels: Array | None = None
    """A code for each sample's value of `--offsets`."""
    origin: float = 0.0
    """The value of the user's axis at position 0. Dates count seconds since 1970."""
    is_dated: bool = False

    @classmethod
    def regular(cls, y: Array) -> "Samples":
        """Return unweighted samples, one at every grid point."""
        return cls(y, len(y))

    def __len__(self) -> int:
        return len(self.y)

    @property
    def is_complete(self) -> bool:
        """Whether there is exactly one sample at every grid point."""
        return self.explicit_positions is None

    @property
    def is_regular(self) -> bool:
        """Whether the samples are complete and unweighted. A filter then costs one transform each way."""
        return self.is_complete and self.weights is None

    @property
    def on_grid(self) -> bool:
        """Whether every sample lies on a grid point. There may be gaps."""
        return self.explicit_positions is None or self.explicit_positions.dtype.kind == "i"

    @property
    def positions(self) -> Array:
        if self.explicit_positions is None:
            return np.arange(self.grid_size)
        return self.explicit_positions

    @property
    def row_ranks(self) -> Array:
        return np.arange(len(self)) if self.ranks is None else self.ranks

    @property
    def duration(self) -> float:
        """The length of the record, in the units of the user's axis."""
        return self.grid_size * self.step

    @property
    def step_seconds(self) -> float:
        return self.step * self.unit_seconds

    @property
    def mean_weight(self) -> float:
        if self.weights is None:
            return 1.0
        return float(self.weights.mean())

    @property
    def relative_weights(self) -> Array:
        """The weights, scaled to a mean of 1."""
        if self.weights is None:
            return np.ones(len(self))
        return self.weights / self.mean_weight

    def with_values(self, y: Array) -> "Samples":
        return replace(self, y=y)

    def select(self, keep: Array) -> "Samples":
        """Return the samples where the mask is True, on the same grid."""
        if keep.all():
            return self
        return replace(
            self,
            y=self.y[keep],
            explicit_positions=self.positions[keep],
            weights=self._weights_at(keep),
            ranks=self.row_ranks[keep],
            levels=None if self.levels is None else self.levels[keep],
        )

    def segment(self, span: slice) -> "Samples":
        """Return consecutive samples as a series of their own, with positions that start at 0."""
        positions = None
        if self.explicit_positions is not None:
            positions = self.explicit_positions[span] - self.explicit_positions[span][0]
        return self._on_new_grid(span, positions)

    def excerpt(self, segments: int = 8, size: int = EXCERPT_SAMPLES) -> "Samples":
        """Shorten a long series for statistics, by joining evenly spread segments of it end to end."""
        if len(self) <= size:
            return self
        length = size // segments
        starts = np.linspace(0, len(self) - length, segments).astype(np.intp)
        indices = (starts[:, None] + np.arange(length)).ravel()
        positions = None
        if self.explicit_positions is not None:
            spacings = np.diff(self.explicit_positions, append=self.grid_size)
            positions = np.append(0, np.cumsum(spacings[indices[:-1]]))
        return self._on_new_grid(indices, positions)

    def trend(self, degree: int) -> tuple[Array, Curve]:
        """Fit the weighted mean (degree 0) or a straight line (degree 1). Return its values and its curve.

        Solvers subtract it first. That keeps it exact, and keeps a large offset from costing digits.
        """
        mean = float(np.average(self.y, weights=self.weights))
        if degree == 0 or len(self) < 2:
            return np.full(len(self), mean), lambda positions, k: np.full(len(positions), 0.0 if k else mean)
        centre = float(np.average(self.positions, weights=self.weights))
        offsets = self.positions - centre
        weighted_offsets = offsets if self.weights is None else offsets * self.weights
        slope = float(weighted_offsets @ (self.y - mean) / (weighted_offsets @ offsets))

        def line(positions: Array, k: int) -> Array:
            if k == 0:
                return mean + slope * (positions - centre)
            return np.full(len(positions), slope if k == 1 else 0.0)

        return mean + slope * offsets, line

    def _weights_at(self, indices: Array | slice) -> Array | None:
        if self.weights is None:
            return None
        return self.weights[indices]

    def _on_new_grid(self, indices: Array | slice, positions: Array | None) -> "Samples":
        y = self.y[indices]
        grid_size = len(y) if positions is None else int(np.ceil(positions[-1])) + 1
        return replace(
            self,
            y=y,
            grid_size=grid_size,
            explicit_positions=positions,
            weights=self._weights_at(indices),
            ranks=None,
            levels=None,
        )


def linear_trend(y: Array) -> Array:
    """Return the least-squares line through uniformly spaced values."""
    return Samples.regular(y).trend(1)[0]
