"""Noise that is a first-order autoregression, under a smooth signal that hides its plateau.

Bands are too coarse to tell that from a random walk in a short record. Whittle's likelihood of the cosine
coefficients can: either they level off below a corner, or a signal rises far more steeply than a walk does.
"""

import numpy as np

from fsmooth.arrays import Array, whole_steps
from fsmooth.engine.noise.contrasts import is_plain
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import dct, fast_length_below

_CORRELATIONS = 1 - np.geomspace(1, 0.04, 28)
_STRONG = 0.6  # A weaker correlation has its plateau in plain view.
_HEIGHTS = (30, 300, 1e4)  # Of a signal with a sharp edge, over the noise.
_TONE = 7.0  # What a pool with a tone in it costs any account, at the most.
_ODDS = 1.8  # The log of how much likelier than a random walk it must be. Such walks pass about once in fifty times.
_MISFIT = 2.0  # The deviance of a pool, which is 1 under the model, above which the upper spectrum is another one.


def first_order_noise(y: Array) -> Noise | None:
    """The noise, if the evidence is for it and its innovations are steady and Gaussian."""
    y = y[: fast_length_below(len(y))] if len(y) > 4096 else y
    power = dct(y - Samples.even(y).trend(1)[0])[2:] ** 2
    bounds = whole_steps(2, len(y), 64)
    sizes, numbers = np.diff(bounds), (bounds[:-1] + bounds[1:] - 1) / 2
    pools = np.add.reduceat(power, bounds[:-1] - 2) / sizes
    if not pools.min() > 0:
        return None
    cosines, rho = np.cos(np.pi * numbers / len(y)), _CORRELATIONS[:, None]
    reaches = np.geomspace(1, len(y) / 6, 24)
    beyond = numbers / reaches[:, None]
    signals = 1 + np.concatenate([beyond**-4, *(1 / (beyond**10 + 1 / height) for height in _HEIGHTS)])
    shapes = signals[:, None] / (1 - 2 * rho * cosines + rho**2)
    # Too high a correlation wipes out signal, and too low a one only leaves some noise.
    likelihood = _likelihood(pools, sizes, shapes) - 0.15 / (1.03 - _CORRELATIONS) + 0.15
    signal, best = np.unravel_index(np.argmax(likelihood), likelihood.shape)
    odds = np.exp(likelihood - likelihood.max())
    walk = float(_likelihood(pools, sizes, 1 / (1 - cosines)))
    correlation = 1 - float(np.exp(odds.sum(axis=0) @ np.log(1 - _CORRELATIONS) / odds.sum()))
    lead = likelihood.max() + np.log(odds.max(axis=0).mean()) - walk
    if correlation < _STRONG or lead < _ODDS:
        return None
    clear = signals[signal] < 1.1
    ratios = (pools / shapes[signal, best])[clear]
    innovation = float(np.average(ratios, weights=sizes[clear])) if clear.sum() > 3 else 0.0
    if not innovation or np.mean(sizes[clear] * (ratios / innovation - 1 - np.log(ratios / innovation))) > _MISFIT:
        return None
    return Noise.first_order((innovation / (1 - correlation**2)) ** 0.5, correlation) if is_plain(y, 2, 1) else None


def _likelihood(pools: Array, sizes: Array, shapes: Array) -> Array:
    """Whittle's, for each shape at the height that the upper spectrum gives it."""
    ratios, upper = pools / shapes, sizes * (np.cumsum(sizes) > sizes.sum() / 5)
    ratios /= (ratios @ upper / upper.sum())[..., None]
    logs = np.log(ratios)
    deviances = (ratios - 1 - logs) * (sizes / 2)
    return -np.minimum(deviances, _TONE + logs / 2, out=deviances, where=logs > 0).sum(axis=-1)
