"""Seasonal profiles: the mean of a series at each phase of a cycle, as in the classical seasonal decomposition."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, moving_mean, upper_median
from fsmooth.engine.gaps.predictors import Known
from fsmooth.engine.samples import linear_trend
from fsmooth.engine.transforms.fourier import fast_length

MIN_PERIOD = 3  # In steps.
_MAX_PHASE_BINS = 2048
_COARSE_PERIOD = 32  # Tuned: a shorter period that is no whole number of steps gets two bins for each step.
_WHOLE_TOLERANCE = 0.01
_FALLBACK_WEIGHT = 0.01  # Tuned: in samples. It is that of the wider mean, which fills a phase that has none.
_SMOOTH_PHASE_RADIUS = 1 / 24  # Tuned: as a fraction of the cycle.
_LOCAL_RADII = (2, 8)  # Tuned: in cycles, beyond the gap's own.

# Tuned: the search for a period in the periodogram.
_MIN_CYCLES = 3
_ZERO_PADDING = 8
_MIN_PROMINENCE = 10
_TRIED_PEAKS = 64
_TRIED_LAGS = 3
_MAX_SEARCHED_STEPS = 2**17

Profile = Callable[[Array], Array]
"""Returns the seasonal part at any positions."""


class Cycle(NamedTuple):
    period: float
    """In grid steps."""
    radius: int | None = None
    """The profile is a mean over so many cycles on each side. None takes all cycles."""
    is_smooth: bool = False
    """Whether neighbouring phases are averaged too."""


def variants_of(period: float, gap_length: float) -> list[Cycle]:
    """Return the ways to estimate the profile of one period, for gaps of this length."""
    local = [Cycle(period, radius + int(gap_length / period)) for radius in _LOCAL_RADII]
    smooth = [Cycle(period, is_smooth=True)] if period * _SMOOTH_PHASE_RADIUS >= 1 else []
    return [Cycle(period), *local, *smooth]


def without_cycles(known: Known, cycles: Sequence[Cycle]) -> tuple[Known, Profile]:
    """Subtract the profile of each cycle in turn. Return what is left, and the sum of the profiles."""
    profiles: list[Profile] = []
    for cycle in cycles:
        profiles.append(_fit_profile(known, cycle))
        known = Known(known.positions, known.y - profiles[-1](known.positions))
    return known, lambda positions: sum((profile(positions) for profile in profiles), np.zeros(len(positions)))


def _fit_profile(known: Known, cycle: Cycle) -> Profile:
    """Average the departures from a moving mean over one period, which stops sliding at the ends.

    Beside a gap that mean covers only part of a cycle. So it is taken a second time, without the first profile.
    """
    positions = known.positions
    centres = positions.clip(positions[0] + cycle.period / 2, positions[-1] + 1 - cycle.period / 2)
    starts = np.minimum(np.searchsorted(positions, centres - cycle.period / 2), np.arange(len(positions)))
    stops = np.maximum(np.searchsorted(positions, centres + cycle.period / 2), starts + 1)
    seasonal = np.zeros(len(positions))
    for _ in range(2):
        sums = np.append(0, np.cumsum(known.y - seasonal))
        level = (sums[stops] - sums[starts]) / (stops - starts)
        profile = _phase_means(positions, known.y - level, cycle)
        seasonal = profile(positions)
    return profile


def _phase_means(positions: Array, values: Array, cycle: Cycle) -> Profile:
    """Each cycle gets the means of the *other* cycles. So the profile does not jump where its own samples end."""
    bin_count = _bin_count(cycle.period)
    bins_per_step = bin_count / cycle.period
    origin = positions[0]
    bins = np.rint((positions - origin) * bins_per_step).astype(np.intp)
    cycle_count = bins[-1] // bin_count + 1
    size = cycle_count * bin_count
    totals = np.array([np.bincount(bins, values, size), np.bincount(bins, minlength=size)])
    totals = totals.reshape(2, cycle_count, bin_count)

    if cycle.is_smooth:
        radius = max(round(_SMOOTH_PHASE_RADIUS * bin_count), 1)
        totals = moving_mean(totals.reshape(2, -1), radius).reshape(totals.shape)
    pooled = totals.sum(axis=1, keepdims=True)
    seen = np.flatnonzero(pooled[1, 0] > 0)
    table = np.interp(np.arange(bin_count), seen, pooled[0, 0, seen] / pooled[1, 0, seen], period=bin_count)
    sums, counts = pooled - totals
    table = (sums + _FALLBACK_WEIGHT * table) / (counts + _FALLBACK_WEIGHT)
    if cycle.radius is not None:
        running = np.pad(totals.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        numbers = np.arange(cycle_count)
        nearby = running[:, (numbers + cycle.radius + 1).clip(max=cycle_count)]
        sums, counts = nearby - running[:, (numbers - cycle.radius).clip(0)] - totals
        table = (sums + _FALLBACK_WEIGHT * table) / (counts + _FALLBACK_WEIGHT)

    def at_bins(indices: Array) -> Array:
        """Before the first cycle and after the last, that cycle repeats."""
        if len(indices) and (indices.min() < 0 or indices.max() >= size):
            indices = np.where(indices < 0, indices % bin_count, indices)
            indices = np.where(indices < size, indices, size - bin_count + indices % bin_count)
        return table.take(indices)

    def profile(at: Array) -> Array:
        exact = (at - origin) * bins_per_step
        below = np.floor(exact).astype(np.intp)
        lower = at_bins(below)
        return lower + (exact - below) * (at_bins(below + 1) - lower)

    return profile


def _bin_count(period: float) -> int:
    if period < _COARSE_PERIOD and abs(period - round(period)) > _WHOLE_TOLERANCE:
        return round(2 * period)
    return min(round(period), _MAX_PHASE_BINS)


def strongest_period(known: Known) -> float | None:
    """Return the period of the highest peak of the periodogram that stands out of its octave, if there is one."""
    span = float(np.ptp(known.positions))
    on_grid, stride = _on_grid(known)
    if len(on_grid) < _MIN_CYCLES * MIN_PERIOD:
        return None
    length = fast_length(_ZERO_PADDING * len(on_grid))
    power = np.abs(np.fft.rfft((on_grid - linear_trend(on_grid)) * np.hanning(len(on_grid)), length)) ** 2
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    peaks = peaks[(peaks >= _MIN_CYCLES * length / len(on_grid)) & (peaks <= length / MIN_PERIOD)]
    for peak in peaks[np.argsort(-power[peaks])][:_TRIED_PEAKS]:
        if power[peak] > _MIN_PROMINENCE * upper_median(power[peak // 2 : 2 * peak]):
            before, top, after = np.log(power[peak - 1 : peak + 2] + TINY)
            period = stride * length / (peak + 0.5 * (before - after) / (before - 2 * top + after))
            return _whole_if_close(float(period), span)
    return None


def repeating_lags(known: Known) -> list[float]:
    """Return the lags of the highest peaks of the autocorrelation. They show a cycle whose fundamental is weak."""
    on_grid, stride = _on_grid(known)
    length = fast_length(2 * len(on_grid))
    power = np.abs(np.fft.rfft(on_grid - linear_trend(on_grid), length)) ** 2
    correlation = np.fft.irfft(power, length)[: len(on_grid) // 2]
    inner = correlation[1:-1]
    peaks = 1 + np.flatnonzero((inner > correlation[:-2]) & (inner >= correlation[2:]) & (inner > 0))
    peaks = peaks[peaks >= MIN_PERIOD]
    return sorted(float(stride * lag) for lag in peaks[np.argsort(-correlation[peaks])][:_TRIED_LAGS])


def _on_grid(known: Known) -> tuple[Array, int]:
    """Interpolate the series at every so many steps, and return that number too."""
    stride = int(np.ptp(known.positions) // _MAX_SEARCHED_STEPS) + 1
    return np.interp(np.arange(known.positions[0], known.positions[-1], stride), known.positions, known.y), stride


def _whole_if_close(period: float, span: float) -> float:
    """Round a period if that shifts its phase by less than a tenth of a cycle over the whole record."""
    drift = abs(1 / period - 1 / round(period)) * span
    return float(round(period)) if drift < 0.1 else period
