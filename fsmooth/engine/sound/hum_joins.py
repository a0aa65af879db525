"""Find where hum starts, stops or jumps in phase, as in a record that was joined from pieces. The test is our own.

The first harmonics are demodulated in frames, and turned back by their mean offset in frequency. At a join, the mean
of the frames after it differs from that of the frames before it, by far more than their scatter and by a large share of
the hum itself. A wandering frequency changes it more slowly.
"""

import numpy as np

from fsmooth.arrays import TINY, Array, moving_mean
from fsmooth.engine.autoregression.suspects import local_maxima_above
from fsmooth.engine.sound.hum_detection import MAX_DEVIATION, MIN_PERIODS
from fsmooth.engine.transforms.stft import hann_window, power_of, split_frames

# Checked on `repair.py`, and for false joins on the buzz of `sound.py`.
_HARMONICS = 16
_PERIODS_PER_FRAME = 4
_SIDE_FRAMES = 14
_LONG_FRAMES = 60
_MIN_SCORE = 6.0
_MIN_CHANGE = 0.12  # The power of the change, as a fraction of the hum's.
_MIN_SHARE = 0.75
_MIN_SNR = 3


def find_joins(y: Array, rate: float, fundamental: float) -> list[int]:
    """Return the first sample of each stretch but the first."""
    hop = round(_PERIODS_PER_FRAME / 2 * rate / fundamental)
    if len(y) < 4 * _SIDE_FRAMES * hop:
        return []
    radians = 2 * np.pi * fundamental / rate * np.arange(1, min(_HARMONICS, int(0.49 * rate / fundamental)) + 1)
    steps = np.diff(y, prepend=y[0])  # This whitens most sound, and takes off its level.
    kernels = hann_window(2 * hop)[:, None] * np.exp(-1j * np.outer(np.arange(2 * hop), radians))
    frames = (split_frames(steps, 2 * hop, hop) @ kernels.view(float)).view(complex).T
    starts = hop * np.arange(frames.shape[1])
    frames *= np.exp(-1j * np.outer(radians, starts))
    offsets = radians * _relative_offset(frames, radians, hop)
    frames *= np.exp(-1j * np.outer(offsets, starts))
    radians += offsets

    windows = split_frames(frames, _SIDE_FRAMES, 1)
    means = windows.mean(axis=2)
    variances = 2 * power_of(windows - means[..., None]).mean(axis=2) / (_SIDE_FRAMES - 1) + TINY
    is_present = np.quantile(power_of(means) / variances, 0.85, axis=1) > _MIN_SNR
    if not is_present.any():
        return []
    apart = _SIDE_FRAMES + 1
    frames, radians, means, variances = (each[is_present] for each in (frames, radians, means, variances))
    before, after = means[:, :-apart], means[:, apart:]
    noise = variances[:, :-apart] + variances[:, apart:]
    changes = power_of(after - before) / noise
    levels = np.maximum(power_of(before), power_of(after)) / noise
    # A note that starts or stops changes only the harmonic that it lies on.
    is_shared = np.mean(changes > np.maximum(_MIN_CHANGE * levels, 2), axis=0) > _MIN_SHARE
    peaks = local_maxima_above((changes.sum(axis=0) - 1.5 * (len(means) - 1)) * is_shared, _MIN_SCORE, _SIDE_FRAMES)

    joins = [0]
    for peak in peaks:
        sides = np.array([before[:, peak], after[:, peak]]) / hop * 2
        join = _best_sample(steps, (peak + apart) * hop, 5 * hop, radians, sides)
        if min(join - joins[-1], len(y) - join) > MIN_PERIODS * rate / fundamental:
            joins.append(join)
    return [
        join
        for start, join, stop in zip(joins, joins[1:], [*joins[2:], len(y)])
        if _lasts(frames, (start // hop, join // hop, stop // hop))
    ]


def _lasts(frames: Array, bounds: tuple[int, int, int]) -> bool:
    """Test for a change in the medians of longer stretches too. A passing note does not move those."""
    start, join, stop = bounds
    sides = frames[:, max(start, join - _LONG_FRAMES) : join - 1], frames[:, join : min(stop, join + _LONG_FRAMES)]
    before, after = (np.median(side.real, axis=1) + 1j * np.median(side.imag, axis=1) for side in sides)
    changes = power_of(after - before) / (np.maximum(power_of(before), power_of(after)) + TINY)
    return bool(np.median(changes) > _MIN_CHANGE)


def _relative_offset(frames: Array, radians: Array, hop: int) -> float:
    """Return how far the frequency is from the assumed one, from the median turn of the strongest harmonic."""
    lag = _SIDE_FRAMES // 2
    smooth = moving_mean(frames.real, lag // 2) + 1j * moving_mean(frames.imag, lag // 2)
    turns = smooth[:, lag:] * smooth[:, :-lag].conj()
    best = int(np.argmax(np.abs(turns.mean(axis=1)) / (power_of(frames).mean(axis=1) + TINY)))
    strong = turns[best, np.abs(turns[best]) >= np.quantile(np.abs(turns[best]), 0.7)]
    return float(np.clip(np.median(np.angle(strong)) / (lag * hop * radians[best]), -MAX_DEVIATION, MAX_DEVIATION))


def _best_sample(y: Array, near: int, radius: int, radians: Array, sides: Array) -> int:
    """Return where changing from the hum before to the hum after leaves the least squared error."""
    places = np.arange(near - radius, near + radius)
    errors = (y[places] - (sides @ np.exp(1j * np.outer(radians, places))).real) ** 2
    return int(places[np.argmin(np.cumsum(errors[0] - errors[1]))]) + 1
