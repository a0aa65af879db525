"""The first step of the prepare stage: set aside the samples that are invalid or unreliable."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from fsmooth.arrays import Array, moving_mean, quantile, time_order
from fsmooth.pipeline.rows import Quality, Rows
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.timeline import Timeline

_POOR_SIGMA = 3  # A row counts as unreliable if its uncertainty is so many times the lower quartile.


def mask(plan: Plan, rows: Rows) -> Rows:
    """Masked cells become missing. Unreliable ones get little or no weight, so that the fit replaces them."""
    if rows.invalid is not None or plan.margin:
        rows = _without_invalid(rows, plan.margin)
    if rows.quality is not None and len(rows):
        rows = _weighted_by_quality(plan, rows)
    return rows


def _without_invalid(rows: Rows, margin: int) -> Rows:
    is_missing = ~np.isfinite(rows.signals)
    if rows.invalid is not None:
        is_missing |= rows.invalid
    if margin:
        for indices in _rows_in_time_order(rows):
            is_missing[:, indices] = moving_mean(is_missing[:, indices], margin) > 0
    return replace(rows, signals=np.where(is_missing, np.nan, rows.signals), unmasked=rows.signals)


def _rows_in_time_order(rows: Rows) -> list[Array]:
    """Return the indices of each group's rows that have a time."""
    times = rows.times(None)
    numbers = np.arange(len(rows))
    return [numbers[indices][time_order(times[indices])] for indices in rows.by_group().values()]


def _weighted_by_quality(plan: Plan, rows: Rows) -> Rows:
    """The signals that one column describes get the same weights."""
    assert rows.quality is not None
    described: dict[Quality, list[int]] = defaultdict(list)
    for signal, quality in enumerate(plan.qualities):
        if quality:
            described[quality].append(signal)
    factors = np.ones(rows.signals.shape)
    for indices in _rows_in_time_order(rows):
        for quality, signals in described.items():
            values = rows.quality[signals[0], indices]
            series = [_unwrapped(plan, signal, rows.signals[signal, indices]) for signal in signals]
            factors[np.array(signals)[:, None], indices] = _weights_of(
                quality, values, rows.times(None)[indices], series
            )
    unreliable = (factors < _POOR_SIGMA**-2) & np.isfinite(rows.signals)
    if (factors == 1).all():
        return replace(rows, unreliable=unreliable)
    return replace(rows, weights=factors if rows.weights is None else factors * rows.weights, unreliable=unreliable)


def _unwrapped(plan: Plan, signal: int, y: Array) -> Array:
    wrap = plan.wraps[signal]
    return wrap.unwrap(y, np.arange(len(y))) if wrap else y


def _weights_of(quality: Quality, values: Array, x: Array, series: list[Array]) -> Array:
    """Return a weight for each row. They are all 1 unless the column predicts the errors of some series."""
    from fsmooth.engine.noise.quality import uncertainty_predicts_error, unreliable_samples

    weights = np.ones(len(values))
    is_stated = values >= 0 if quality.is_confidence else values > 0
    for y in series:
        usable = np.flatnonzero(is_stated & np.isfinite(y) & np.isfinite(values) & (np.diff(x, prepend=-np.inf) > 0))
        if not len(usable):
            continue
        samples, _ = Timeline.of(x[usable], len(usable), None).to_samples(y[usable], None)
        if quality.is_confidence:
            weights[usable[unreliable_samples(samples, values[usable])]] = 0
        elif uncertainty_predicts_error(samples, values[usable]):
            typical = quantile(values[usable], 0.25)
            weights[is_stated] = np.minimum(typical / values[is_stated], 1) ** 2
    return weights
