"""Tell a tone from its aliases, where the times are sparse.

Nightly samples give a period and its daily alias nearly the same power. But a wave that is no pure sine has overtones,
and they lie at multiples of the true frequency only. So the best few peaks are each fitted with theirs.
"""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.periodogram import FALSE_ALARM, Periodogram

_RIVALS = 16
_MOST_OVERTONES = 3
_MOST_SAMPLES = 4096


class _Wave(NamedTuple):
    """`surprise` is minus the log of the chance that noise fits as well at this frequency."""

    surprise: float
    cycles: float


def best_wave(samples: Samples, periodogram: Periodogram, residual: Array, taken: Array, insist: bool) -> float | None:
    """The cycles of the tone that, with its overtones, explains most. Unless it must `insist`, chance may not."""
    some = slice(None, None, len(samples) // _MOST_SAMPLES + 1)
    # The tones that are still to be found act as noise in every sample, which evens the weights out.
    times, root = samples.positions[some] / samples.size, (1 + 1 / samples.relative_weights[some]) ** -0.5
    low, high = periodogram.band
    # An overtone of the first tone was not searched for, and so needs less to beat its own aliases.
    overtones = [k * cycles for cycles in taken[:1] for k in range(2, _MOST_OVERTONES + 3) if k * cycles <= high]
    overtones = [cycles for cycles in overtones if np.abs(taken - cycles).min() > 0.5]
    searched = np.log(3 * max(high - low, 1))
    waves = [_fitted(times, root, residual[some], cycles, searched) for cycles in periodogram.rivals(taken, _RIVALS)]
    waves += [_Wave(_surprises(times, root, residual[some], np.array([own]), 0).max() - 2, own) for own in overtones]
    for surprise, cycles in sorted(waves, reverse=True):
        if insist or (surprise > -np.log(FALSE_ALARM) and periodogram.clears_floor(cycles)):
            return float(np.clip(cycles, low, high))
    return None


def _fitted(times: Array, root: Array, y: Array, cycles: float, searched: float) -> _Wave:
    """The best frequency near this one, with the best number of overtones. Each one more is a further trial."""
    near, most = cycles + np.linspace(-0.25, 0.25, 11), int(np.clip(len(y) // 8 - 1, 0, _MOST_OVERTONES))
    surprises = _surprises(times, root, y, near, most) - searched - 1.5 * np.arange(most + 1)
    return _Wave(float(surprises.max()), float(near[surprises.max(axis=1).argmax()]))


def _surprises(times: Array, root: Array, y: Array, cycles: Array, overtones: int) -> Array:
    """For each frequency, with no overtone, one, and so on: by the F test of the fit against a mean."""
    angles = 2 * np.pi * cycles[:, None, None] * times[:, None] * np.arange(1, overtones + 2)
    columns = np.concatenate([np.ones_like(angles[..., :1]), np.exp(1j * angles).view(float)], axis=2)
    parts = (root * y @ np.linalg.qr(columns * root[:, None])[0]) ** 2
    total = max(float(np.sum((root * y) ** 2) - parts[0, 0]), 1e-300)
    explained = (np.cumsum(parts[:, 1:], axis=1)[:, 1::2] / total).clip(0, 1 - 1e-15)
    surprises = np.zeros(explained.shape)
    for pairs in range(1, explained.shape[1] + 1):
        # With an even number of terms, the tail of the beta distribution is a finite sum.
        share, spare = explained[:, pairs - 1], max(len(y) - 1 - 2 * pairs, 1) / 2
        terms = np.cumprod([np.ones(len(share))] + [share * (spare + j) / (j + 1) for j in range(pairs - 1)], axis=0)
        surprises[:, pairs - 1] = -spare * np.log1p(-share) - np.log(terms.sum(axis=0))
    return surprises
