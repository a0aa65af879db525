"""Lone values in a table, and whether they are faults or events.

A suspect is a run of samples that its neighbours do not predict. It is lone if it is neither the edge of a step nor
the tip of a peak. Even then it may be a shower, a heartbeat or a spectral line, so the lone values are called faults
only on the evidence of how they lie together.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, median, robust_scale, running_median
from fsmooth.engine.noise.contrasts import SURE
from fsmooth.engine.noise.model import Spikes
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.clicks import Search, Suspects, unpredicted
from fsmooth.engine.sound.prediction import local_scale

_WIDEST = 6
_LONG = 2**15
_COMMON = 0.005  # The share of samples from which lone values are common.
_APART = 5  # Usual steps of the series. Lower ones may be no more than the tail of those.
_LOPSIDED = 0.65  # The most that one sign may outweigh the other, as a share of both.
_CLEAR = 0.3  # The share of its height by which a lone value stands beyond both its neighbours.
_SHOULDER = 0.2  # Of a run's edge. A bell that is over a sample wide leaves more than this on the next sample.
_TAPER = 0.25  # Of a run's top. A wide run whose edge is lower than this has its own shoulders.
_SLIGHT = 0.02  # Of the range.
_PLAIN = 8  # Errors of prediction. Beside a lower edge, a shoulder could hide in the noise.


class Lone(NamedTuple):
    """The lone values, and of each run of them its place, width and signed height. `others` were not lone."""

    spikes: Spikes
    places: Array
    widths: Array
    heights: Array
    others: int


def has_outliers(y: Array, lone: bool) -> bool:
    """A quick test: whether any second difference is far beyond what Gaussian noise gives.

    With `lone`, in a series so long that a search costs time, an edge does not count: there one step makes the bend.
    """
    if len(y) < 12:
        return False
    steps = np.diff(y)
    bends = np.abs(np.diff(steps))
    far = np.flatnonzero(bends > _by_chance(len(y)) * robust_scale(bends[:: len(y) // 2**16 + 1]))
    if lone and len(y) > _LONG:
        far = far[np.minimum(np.abs(steps[far]), np.abs(steps[far + 1])) > _CLEAR * bends[far]]
    return len(far) > 0


def lone_values(samples: Samples, baseline: Array | None = None, least: float = 0.0) -> Lone:
    """The lone values higher than `least`. The first suspects stand out from `baseline`, or from a running median."""
    y = samples.y.astype(float)
    if len(y) < 12:
        return Lone(Spikes(np.zeros(len(y), bool), y), np.zeros(0, int), np.zeros(0, int), np.zeros(0), 0)
    trend = samples.trend(1)[0] if samples.at is None else _slopes(samples)
    rest, rare = y - trend, _by_chance(len(y)) + 0.6
    search = Search(12, 4096, 64, 2, lambda share: rare if share < _COMMON else 3.6, median)
    suspects = unpredicted(rest, _middle(rest) if baseline is None else baseline - trend, search)
    # With no noise to measure them by, the model's own small errors would all be suspects.
    exact = robust_scale(np.diff(rest, 2)) < 1e-9 * np.ptp(rest)
    found, others = _lone_among(suspects, max(least, 1e-9 * np.abs(y).max(), exact * _SLIGHT * np.ptp(rest)))
    values = suspects.model.interpolate(suspects.data, found)[0][suspects.inner]
    found = found[suspects.inner]
    starts, stops = _runs(found)
    heights = np.array([max(rest[a:b] - values[a:b], key=abs) for a, b in zip(starts, stops)])
    return Lone(Spikes(found, np.where(found, values + trend, y)), starts, stops - starts, heights, others)


def are_faults(lone: Lone) -> bool:
    """Faults strike at random times. Either they go both ways, or they are rare and unlike all else in the record."""
    count, y = len(lone.places), lone.spikes.repaired
    if not count or _are_regular(lone.places) or _come_in_bursts(lone.places, len(y)):
        return False
    steps = local_scale(np.diff(y, prepend=y[0]), 32)
    step, apart = median(steps), median(np.abs(lone.heights) / (steps[lone.places] + 1e-9 * np.abs(lone.heights)))
    if _go_both_ways(lone.heights):
        return count > lone.others and apart > _APART
    rare = count <= max(_COMMON * len(y), 2) and not lone.others and lone.widths.max() == 1
    # Were there no signal but for them, they would be the signal; but the end of a record is where glitches are.
    beside_signal = step < y.std() or np.isin(lone.places, [0, len(y) - 1]).all()
    return bool(rare and apart > 2 * _APART and beside_signal)


def recheck_spikes(samples: Samples, fitted: Array, found: Array, sigma: float) -> Spikes:
    """The faults again, now as samples far from a good fit. The commoner they are, the less far is far enough."""
    errors = (samples.y - fitted) * np.sqrt(samples.relative_weights) / sigma
    share, size = found.mean(), max(median(np.abs(errors[found])), 4)
    limit = np.sqrt(2 * np.log((1 - share) / share * size + 90))
    overlooked = (share > _COMMON) & (np.abs(errors) > _CLEAR / 2 * size)
    spikes = (np.abs(errors) > limit) & (found | overlooked)
    return Spikes(spikes, np.where(spikes, fitted, samples.y))


def _by_chance(count: int) -> float:
    """The deviations that the largest of so many Gaussian values seldom passes."""
    return float(np.sqrt(2 * np.log(count) + 2))


def _middle(y: Array) -> Array:
    """A running median, which widens where a run of spikes has carried it off."""
    narrow, wide = running_median(y, 3), running_median(y, 5)
    return np.where(np.abs(narrow - wide) > _APART * robust_scale(np.diff(y)), wide, narrow)


def _slopes(samples: Samples) -> Array:
    """What uneven steps add to a series that is read as if it were even: each step's excess times the local slope."""
    spacings = np.diff(samples.positions)
    middle = running_median(samples.y.astype(float), 2)
    before, after = (np.clip(np.arange(len(spacings)) + side, 0, len(spacings)) for side in (-2, 3))
    slopes = (middle[after] - middle[before]) / (samples.positions[after] - samples.positions[before])
    return np.append(0, np.cumsum(slopes * (spacings - spacings.mean())))


def _runs(found: Array) -> tuple[Array, Array]:
    edges = np.flatnonzero(np.diff(found, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _lone_among(suspects: Suspects, least: float) -> tuple[Array, int]:
    """Which suspects are lone, and how many runs were not. Each one set aside changes its neighbours' heights."""
    data, found, shaped = suspects.data, suspects.found.copy(), np.zeros_like(suspects.found)
    for _ in range(2):
        heights = np.where(found, data - suspects.model.interpolate(data, found)[0], 0)
        found &= np.abs(heights) > least
        where, sound = np.flatnonzero(found), np.flatnonzero(~found)
        if not len(where):
            break
        # Row 0 is the side before a suspect, and row 1 the side after.
        following = np.searchsorted(sound, where)
        near, far = (sound.take(following + np.array(offsets)[:, None], mode="clip") for offsets in ([-1, 0], [-2, 1]))
        sign, size, scale = np.sign(heights[where]), np.abs(heights[where]), suspects.scale[where]
        above, rise = sign * (data[where] - data[near]), sign * (data[near] - data[far])
        is_step = (above - np.minimum(rise * np.abs(where - near) + 3 * scale, 0)).min(axis=0) < _CLEAR * size
        shoulder = np.minimum(rise.mean(axis=0), 2 * rise.min(axis=0))
        on_peak = shoulder > np.maximum(_SHOULDER * size, 3.5 * scale)
        shaped[where] = is_step | on_peak | _in_bells(where, heights[where], scale, suspects.inner)
        found &= ~shaped
    return found, len(_runs(shaped)[0])


def _in_bells(where: Array, heights: Array, scale: Array, record: slice) -> Array:
    """Whether each suspect's run of one sign is too wide, tapers off, or grows towards an end of the record."""
    starts = np.flatnonzero(np.append(True, (np.diff(where) > 1) | (heights[1:] * heights[:-1] < 0)))
    widths, sizes = np.diff(starts, append=len(where)), np.abs(heights)
    first, last, tops = sizes[starts], sizes[starts + widths - 1], np.maximum.reduceat(sizes, starts)
    tapers = (widths > 2) & (np.minimum(first, last) < np.maximum(_TAPER * tops, _PLAIN * scale[starts]))
    at_start, at_end = where[starts] == record.start, where[starts] + widths == record.stop
    cut_off = (widths > 1) & ((at_start & (first == tops)) | (at_end & (last == tops)))
    return np.repeat((widths > _WIDEST) | tapers | cut_off, widths)


def with_overlooked(lone: Lone) -> Spikes:
    """Where faults are common, also the samples as far out as they are that hid beside a step or on a peak."""
    found, y = lone.spikes
    if found.mean() < _COMMON:
        return lone.spikes
    middle = running_median(y, 1)
    heights, rises = y - middle, np.diff(np.pad(y, 2, mode="edge"))
    shoulders = np.sign(heights) * np.array([rises[:-3], -rises[3:]])
    beyond = np.abs(heights) > _CLEAR * median(np.abs(lone.heights))
    overlooked = beyond & (shoulders.min(axis=0) < _SHOULDER * np.abs(heights))
    return Spikes(found | overlooked, np.where(overlooked, middle, y))


def _go_both_ways(heights: Array) -> bool:
    """Whether ups and downs balance as if a fair coin had chosen, and are enough to show that."""
    total = np.abs(heights).sum()
    chance = 0.2 + SURE * np.linalg.norm(heights) / total
    return min((heights > 0).sum(), (heights < 0).sum()) >= 2 and abs(heights.sum()) / total < min(chance, _LOPSIDED)


def _are_regular(places: Array) -> bool:
    """Whether the intervals are far more alike than at random times, where their deviation equals their mean."""
    intervals = np.diff(places)
    return len(intervals) >= 4 and robust_scale(intervals - median(intervals)) < 0.15 * median(intervals) > 1


def _come_in_bursts(places: Array, count: int) -> bool:
    """Whether their numbers in equal parts of the record differ far more than chance makes them."""
    parts = int(np.clip(len(places) // 2, 2, 32))
    numbers = np.bincount(places * parts // count, minlength=parts)
    dispersion, spread = numbers.var(ddof=1) / numbers.mean(), (2 / (9 * (parts - 1))) ** 0.5
    # Among a few, that has no power; but they seldom all lie in a small part.
    huddled = len(places) * (np.ptp(places) / count) ** (len(places) - 1) < 0.002 and len(places) > 2
    return huddled or dispersion ** (1 / 3) > 1 + NormalDist().inv_cdf(0.9995) * spread
