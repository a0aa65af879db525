"""Decide whether an axis is even, even with holes, or uneven, and count it in steps."""

from dataclasses import dataclass

import numpy as np

from fsmooth.arrays import Array, is_rising, median

_MOST_STEPS_PER_SAMPLE = 16


@dataclass(frozen=True)
class Layout:
    """Where sorted, distinct times lie: `origin + at * step`. See `Samples` for `at`."""

    origin: float
    step: float
    size: int
    at: Array | None


def lay_out(times: Array) -> Layout:
    """Count increasing times in steps. Only rounding is forgiven: jitter makes an axis uneven."""
    count, origin, span = len(times), float(times[0]), float(times[-1] - times[0])
    if count < 2:
        return Layout(origin, 1.0, count, None)
    if _is_rounded(times, np.arange(count, dtype=float), span / (count - 1)):
        return Layout(origin, span / (count - 1), count, None)
    spacings = np.diff(times)
    usual = median(spacings)
    most = _MOST_STEPS_PER_SAMPLE * count + 1000
    for guess in (usual, float(spacings.min())):
        if span / most > guess:
            continue
        unit = spacings[np.abs(spacings - guess) <= 0.3 * guess].mean()
        jumps = np.rint(spacings / unit)
        index = np.concatenate([[0], np.cumsum(jumps)])
        # Most neighbours must be one step apart, or any times with few digits would count as a lattice.
        if jumps.min() >= 1 and np.mean(jumps == 1) > 0.3 and _is_rounded(times, index, span / index[-1]):
            return Layout(origin, span / index[-1], int(index[-1]) + 1, index.astype(np.intp))
    steps = round(min(max(span / usual, count - 1), most))
    at = (times - origin) / span * steps
    if not is_rising(at):  # Times a last digit apart have fallen together.
        at = (at + 1e-9 * np.arange(count)) * (steps / (steps + 1e-9 * (count - 1)))
    return Layout(origin, span / steps, steps + 1, at)


def _is_rounded(times: Array, index: Array, step: float) -> bool:
    """Whether the times are `index * step` up to the rounding of their last digit."""
    error = index * step
    error -= times
    error += times[0]
    spread = float(error.max() - error.min())
    float_error = 4 * float(np.spacing(max(abs(times[0]), abs(times[-1]))))
    if spread <= 1e-6 * step + min(float_error, step / 4):
        return True
    if spread > step / 4:
        return False
    # The digits are coarsest where the times are largest.
    largest = times[-64:] if abs(times[-1]) >= abs(times[0]) else times[:64]
    largest = largest[np.abs(largest) >= 10 ** np.floor(np.log10(np.abs(largest).max()))] if len(times) > 640 else times
    if np.array_equal(largest.astype(np.float32), largest) and spread <= 2 * np.spacing(np.float32(abs(largest).max())):
        return True
    quantum = 10.0 ** np.ceil(np.log10(spread / 1.5))
    off_digit = np.abs(largest - np.rint(largest / quantum) * quantum).max()
    return bool(quantum <= step / 6 and off_digit <= min(float_error + 1e-6 * quantum, quantum / 10))


def far_gaps(times: Array) -> list[int]:
    """Indices that follow a gap so long that it dwarfs all the data, as a mistyped timestamp makes."""
    if len(times) < 8:
        return []
    spacings = np.diff(times)
    if spacings.max() < 1000 * spacings[: 2**12].min():
        return []
    threshold = max(10 * len(times), 1000) * median(spacings)
    return [int(index) + 1 for index in np.flatnonzero(spacings > threshold)]


def is_geometric(times: Array) -> bool:
    """Whether increasing times span a decade, and their ratios are far more even than their differences."""
    if len(times) < 8 or not 0 < 10 * times[0] <= times[-1]:
        return False
    some = times[:: len(times) // 2**12 + 1]
    if (ratios := np.diff(np.log(some))).min() <= 0:
        return False
    return bool(np.log(ratios).std() < 0.6 * np.log(np.diff(some)).std())


def count_turns(steps: Array) -> int:
    """How often these steps change direction. Those that are zero or missing do not count."""
    return int(np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > 0]))))
