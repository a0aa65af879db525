"""`--hold`: read a series as a step function, in which each value lasts until the next one."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, quantile, upper_median
from fsmooth.engine.axis import Grid
from fsmooth.engine.resampling.hold import held_means
from fsmooth.engine.samples import Samples
from fsmooth.pipeline.stages.timeline import Timeline

# Tuned: the method sees the step function's mean in at most so many cells, or so many for each row.
_MAX_CELLS = 2**17
_MAX_CELLS_PER_ROW = 4
_SHORT_SPACING_QUANTILE = 0.1
_WHOLE_TOLERANCE = 1e-6


class Cells(NamedTuple):
    """Short, equal intervals that cover the rows of one group."""

    rows: Timeline
    row_edges: Array
    timeline: Timeline
    edges: Array

    @classmethod
    def of(cls, rows: Timeline) -> "Cells":
        times = rows.axis_values
        row_edges = row_edges_of(rows)
        width = _cell_width(np.diff(row_edges), row_edges[-1] - times[0])
        count = int(np.ceil((row_edges[-1] - times[0]) / width - _WHOLE_TOLERANCE))
        edges = times[0] + width * np.arange(count + 1)
        # Where a cell starts with a row, rounding must not give it a sliver of the row before.
        places = (row_edges - times[0]) / width
        is_aligned = np.abs(places - np.rint(places)) < _WHOLE_TOLERANCE
        edges[np.rint(places[is_aligned]).astype(int)] = row_edges[is_aligned]
        return cls(rows, row_edges, Timeline(Grid(float(times[0]), width, count, None), edges[:-1]), edges)


def row_edges_of(rows: Timeline) -> Array:
    """Return the time of each row, and then the end of the last one, which lasts for the usual spacing."""
    times = rows.axis_values
    return np.append(times, times[-1] + (upper_median(np.diff(times)) or 1))


def held_spans(row_edges: Array, observed: Array | None, max_gap: float | None) -> tuple[Array, Array]:
    """Return when each value starts and ends. Before a gap of over `max_gap`, it lasts for the usual spacing."""
    starts = row_edges[:-1] if observed is None else row_edges[:-1][observed]
    ends = np.append(starts[1:], row_edges[-1])
    if max_gap is None:
        return starts, ends
    usual = min(row_edges[-1] - row_edges[-2], max_gap)
    return starts, np.where(ends - starts > max_gap, starts + usual, ends)


def _cell_width(spacings: Array, duration: float) -> float:
    """Return the shortest spacing if all others are its multiples, and else half of a short spacing."""
    width = float(spacings.min())
    multiples = spacings / width
    if np.abs(multiples - np.rint(multiples)).max() > _WHOLE_TOLERANCE:
        width = quantile(spacings, _SHORT_SPACING_QUANTILE) / 2
    return max(width, duration / max(_MAX_CELLS, _MAX_CELLS_PER_ROW * len(spacings)))


class HeldSeries(NamedTuple):
    """One signal as a step function. An empty cell does not end a value."""

    cells: Cells
    starts: Array
    ends: Array
    values: Array
    observed: Array
    """A mask of the cells in which some value holds."""
    samples: Samples
    """The mean in each of those cells."""

    @classmethod
    def of(cls, cells: Cells, samples: Samples, observed: Array | None, max_gap: float | None) -> "HeldSeries":
        """`samples` and `observed` are those of the rows."""
        starts, ends = held_spans(cells.row_edges, observed, max_gap)
        weights = None if samples.weights is None else held_means(starts, ends, samples.weights, cells.edges)
        means, in_cells = cells.timeline.to_samples(held_means(starts, ends, samples.y, cells.edges), weights)
        if in_cells is None:
            in_cells = np.ones(len(means), bool)
        return cls(cells, starts, ends, samples.y, in_cells, means)

    def means_between(self, in_cells: Array, edges: Array) -> Array:
        """Return the mean between neighbouring edges of something that has a value in each observed cell."""
        if np.array_equal(in_cells, self.samples.y):  # The method changed nothing, and the rows are more exact.
            return held_means(self.starts, self.ends, self.values, edges)
        cell_edges = self.cells.edges
        return held_means(cell_edges[:-1][self.observed], cell_edges[1:][self.observed], in_cells, edges)

    def at_rows(self, in_cells: Array) -> Array:
        """Give each row the mean over the time that it lasts, so that means over time stay right."""
        return self.cells.rows.to_rows(self.means_between(in_cells, self.cells.row_edges))
