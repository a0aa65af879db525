"""Turn one fit into a piece of a model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.piece import Piece, piece_of
from fsmooth.methods.fit import ErrorModel, Fit
from fsmooth.pipeline.rows import StoredFit
from fsmooth.pipeline.stages.prepare import Segment
from fsmooth.report.fit_summary import FitSummary

_NOISE_FRACTION = 0.004  # A hundredth of the noise is promised. The rest is room for an estimate that is too high.
_RANGE_FRACTION = 1e-7  # For data without noise.


class Deferred:
    """A value that is worked out when it is first asked for, or when it must leave the process."""

    def __init__(self, work: Callable[[], Any]) -> None:
        self._work: Callable[[], Any] | None = work
        self._value = None

    def __call__(self) -> Any:
        if self._work:
            self._value = self._work()
            self._work = None
        return self._value

    def __getstate__(self) -> dict[str, Any]:
        return {"_value": self(), "_work": None}


def deferred_piece(segment: Segment, fit: Fit, summarise: Callable[[], FitSummary]) -> Deferred:
    """The error model is dropped, since it may hold a large factorisation."""
    return Deferred(partial(_stored, segment, replace(fit, error=ErrorModel(), refit=None), summarise))


def _stored(segment: Segment, fit: Fit, summarise: Callable[[], FitSummary]) -> StoredFit:
    samples = segment.samples
    noise = summarise().noise or {"sigma": 0.0}
    size = float(np.ptp(fit.values)) or float(np.abs(fit.values).max())
    tolerance = max(_NOISE_FRACTION * noise["sigma"], _RANGE_FRACTION * size)
    bounds = (max(fit.bounds[0], fit.hull[0]), min(fit.bounds[1], fit.hull[1]))
    dof = fit.degrees_of_freedom or len(samples)
    piece = piece_of(fit.curve, samples, fit.shape, dof, fit.max_derivative, bounds, tolerance)
    grid = segment.timeline.grid
    return StoredFit(piece.on_axis(grid.origin, grid.step), bounds, len(samples))


def unfitted_pieces(x: Array, y: Array, bounds: tuple[float, float]) -> list[Deferred]:
    """Rows that are too few to fit keep their values, at their own times alone."""
    known = np.isfinite(x) & np.isfinite(y)
    pieces = [Piece(time, time, np.array([value])) for time, value in zip(x[known].tolist(), y[known].tolist())]
    return [Deferred(partial(StoredFit, piece, bounds, 1)) for piece in pieces]
