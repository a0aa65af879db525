"""Repair a series or a recording. Each step finds one kind of suspect, and estimates it from the other samples.

Gross faults go first, since they would mislead the search for finer ones.
"""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, mask_of_runs
from fsmooth.engine.autoregression.predictor import Predictor
from fsmooth.engine.noise.model import Spikes
from fsmooth.engine.noise.outliers import find_isolated_outliers
from fsmooth.engine.noise.runs import MIN_OUTLIER_STEPS, Runs, quantisation_step
from fsmooth.engine.repair.bursts import find_bursts
from fsmooth.engine.repair.clicks import find_all_clicks
from fsmooth.engine.repair.damage import Kind, Limits, Repaired, longest_run, runs_within
from fsmooth.engine.repair.dropouts import find_dropouts
from fsmooth.engine.repair.estimate import MIN_FRAME, estimate
from fsmooth.engine.repair.rails import find_clipping, has_exact_rail
from fsmooth.engine.repair.spread_clicks import find_spread_clicks
from fsmooth.engine.repair.wraps import turns_of_overflow
from fsmooth.engine.samples import Samples

# Checked on `repair.py`: what one AR model covers.
_CLIPPING_SECONDS = 0.09
_DROPOUT_SECONDS = 0.2
_TABLE_FRAME = 2048
_TABLE_ORDER = 12

_MAX_DROPOUT_SECONDS = 0.016  # The default of `--max-width`.
_SILENCE_SECONDS = 0.1  # A longer run is a pause.


class Request(NamedTuple):
    repair: bool
    declip: bool
    limits: Limits
    baseline: Array | None = None
    """A fit from which the first suspects stand out."""


def repair_series(samples: Samples, request: Request) -> Repaired:
    repaired = Repaired.intact(samples.y.astype(float))
    if request.declip:
        repaired = _without_clipping(repaired, _TABLE_FRAME)
    if not request.repair:
        return repaired
    max_width, threshold = request.limits
    bursts = find_bursts(repaired.values, max_width, threshold)
    estimates = _bridged(samples.with_values(repaired.values), bursts.found)
    is_wide = bursts.found & np.convolve(bursts.found, [1, 0, 1], "same").astype(bool)
    repaired = repaired.replacing(is_wide & (repaired.values == 0), estimates, Kind.DROPOUT)
    repaired = repaired.replacing(is_wide, estimates, Kind.BURST)
    spikes = _find_spikes(samples.with_values(repaired.values), request)
    found, _ = runs_within(spikes.found & ~bursts.kept, max_width)
    repaired = repaired.replacing(found, spikes.repaired, Kind.SPIKE)
    repaired = repaired.replacing(bursts.found & ~is_wide & ~found, estimates, Kind.SPIKE)
    widest = longest_run(bursts.kept)
    warning = f"pulses of up to {widest} samples were kept; if they are faults, give --max-width {widest}"
    return repaired.leaving(widest, warning)


def _find_spikes(samples: Samples, request: Request) -> Spikes:
    """A rounded reading that flickers is no fault. Beside a peak the model errs, so a repair must make it smoother."""
    min_height = MIN_OUTLIER_STEPS * quantisation_step(Runs.of(samples.y))
    found, values = find_isolated_outliers(samples, request.baseline, min_height, request.limits.threshold).spikes
    between = np.convolve(np.pad(values, 1, "reflect"), [0.5, 0, 0.5], "valid")
    return Spikes(found & (np.abs(values - between) < np.abs(samples.y - between)), values)


def repair_sound(samples: Samples, request: Request) -> Repaired:
    y = samples.y.astype(float)
    rate = 1 / samples.step
    turns = turns_of_overflow(y)
    repaired = Repaired.intact(y).replacing(turns != 0, y + turns, Kind.WRAP)
    if request.repair:
        repaired = _without_dropouts(repaired, rate, request.limits.max_width)
    if request.declip:
        repaired = _without_clipping(repaired, round(_CLIPPING_SECONDS * rate))
    if not request.repair:
        return repaired
    if not request.declip:
        repaired = repaired.leaving(has_exact_rail(y), "it is clipped; to rebuild the peaks, add --declip")
    bounds = repaired.values.min(), repaired.values.max()  # So a repair never passes full scale.
    repaired = _without_clicks(repaired, samples, request)
    return repaired._replace(values=repaired.values.clip(*bounds))


def _without_clipping(repaired: Repaired, frame: int) -> Repaired:
    sides, bounds = find_clipping(repaired.values)
    if len(bounds) < MIN_FRAME:
        return repaired.leaving(sides.any(), f"it is clipped, but under {MIN_FRAME} samples cannot show how high")
    return repaired.replacing(sides != 0, estimate(bounds, sides != 0, frame, sides), Kind.CLIPPING)


def _without_dropouts(repaired: Repaired, rate: float, max_width: int | None) -> Repaired:
    y = repaired.values
    limit = max_width or round(_MAX_DROPOUT_SECONDS * rate)
    found, wider = runs_within(mask_of_runs(*find_dropouts(y), len(y)), limit)
    if found.any():
        guess = np.interp(np.arange(len(y)), np.flatnonzero(~found), y[~found])
        estimates = estimate(guess, found, round(_DROPOUT_SECONDS * rate)).clip(y.min(), y.max())
        repaired = repaired.replacing(found, estimates, Kind.DROPOUT)
    widest = int(wider[wider < max(_SILENCE_SECONDS * rate, limit)].max(initial=0))
    warning = f"dropouts of up to {widest} samples were left; to fill them, give --max-width {widest}"
    return repaired.leaving(widest, warning)


def _without_clicks(repaired: Repaired, samples: Samples, request: Request) -> Repaired:
    max_width, threshold = request.limits
    spread = find_spread_clicks(repaired.values, threshold)
    found, wider = runs_within(spread.found, max_width)
    repaired = repaired.replacing(found, spread.repaired, Kind.CLICK)
    clicks = find_all_clicks(samples.with_values(repaired.values), request.baseline, request.limits)
    repaired = repaired.replacing(runs_within(clicks.found, max_width)[0], clicks.repaired, Kind.CLICK)
    return repaired.leaving(
        len(wider), "clicks that a resampler has spread were left; to repair them, drop --max-width"
    )


def _bridged(samples: Samples, unknown: Array) -> Array:
    """A series is mostly trend, which a straight line bridges. On an even axis, an AR model then improves on that."""
    if not unknown.any():
        return samples.y
    y = np.interp(samples.positions, samples.positions[~unknown], samples.y[~unknown])
    if not samples.is_complete:
        return y
    trend = samples.with_values(y).trend(1)[0]
    order = min(_TABLE_ORDER, len(y) // 6)
    record = slice(order, -order)
    rest = y - trend
    for _ in range(2):
        model = Predictor(rest, order, 2 * _TABLE_FRAME)
        data = model.extend(rest, unknown)
        rest = model.interpolate(data, np.pad(unknown, order)).values[record]
    return trend + rest
