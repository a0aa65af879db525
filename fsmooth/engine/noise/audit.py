"""Check that what a fit removed looks like the noise that was claimed: overall, and in windows of every length.

Noise alone leaves a residual whose power and whose mean stay within known limits in each window (as in Davies and
Kovac, 2001). Where they do not, signal went with it.
"""

from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples

_FALSE_ALARM = 0.002
_SLACK = 1.4  # In power: the level is an estimate, and real noise is not quite steady.


class Finding(NamedTuple):
    """`excess` is the share of each sample's residual that is not noise. It is largest at sample `worst`."""

    excess: Array
    worst: int
    ratio: float
    """The rms of what was removed there, over the noise's."""


def audit(samples: Samples, fitted: Array, noise: Noise, tolerance: float = 1.0) -> Finding | None:
    """None if the residual passes. `tolerance` is the factor in power by which it may pass the limits."""
    scores = _scores(samples, fitted, noise)
    count, slack = len(scores), _SLACK * tolerance
    rarity = NormalDist().inv_cdf(1 - _FALSE_ALARM / count)
    memory = max(noise.peak_variance / noise.sigma**2, 1) if noise.sigma**2 else 1
    excess, worst = np.zeros(count), (0.0, 0, 1.0)
    for hop, sums, squares, sizes in _windows(scores):
        freedom = np.maximum(sizes / memory, 1)
        # Wilson and Hilferty's quantile of a mean of squares, and the Gaussian's of a mean.
        most = (1 - 2 / (9 * freedom) + rarity * np.sqrt(2 / (9 * freedom))) ** 3
        over = np.maximum(squares / (slack * most * sizes), sums**2 * (freedom / (slack * (rarity * sizes) ** 2)))
        if over[at := int(np.argmax(over))] > 1:
            middles = hop * np.arange(1, len(over) + 1) - 0.5
            excess = np.maximum(excess, np.interp(np.arange(count), middles, 1 - 1 / np.maximum(over, 1)))
            worst = max(worst, (float(over[at]), min(hop * (at + 1), count - 1), float(squares[at] / sizes) ** 0.5))
    return Finding(excess, *worst[1:]) if worst[0] else None


def _scores(samples: Samples, fitted: Array, noise: Noise) -> Array:
    """The residual in deviations of its noise. A spike was meant to go, so it counts for nothing."""
    level = noise.sigma * (1.0 if noise.spread is None else noise.spread)
    if samples.weights is not None:
        level = level / np.sqrt(samples.relative_weights)
    low, high = float(samples.y.min()), float(samples.y.max())
    rounding = 1e-7 * (high - low) + 1e-13 * max(high, -low) + 1e-300
    scores = (samples.y - fitted) / np.maximum(level, rounding)
    if noise.spikes is not None:
        scores[noise.spikes.found] = 0
    return scores.clip(-1e6, 1e6, out=scores).astype(np.float32)


def _windows(scores: Array) -> Iterator[tuple[int, Array, Array, int]]:
    """For each length, windows that overlap by half: their hop, sums, sums of squares, and length."""
    hop, blocks = 1, np.array([scores, scores * scores])
    while blocks.shape[1] > 2:
        blocks = np.pad(blocks, ((0, 0), (0, blocks.shape[1] % 2)))
        hop, blocks = 2 * hop, blocks[:, ::2] + blocks[:, 1::2]
        sums, squares = blocks[:, :-1] + blocks[:, 1:]
        yield hop, sums, squares, min(2 * hop, len(scores))
