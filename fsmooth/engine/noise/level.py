"""Whether the noise's level depends on the value, or changes along the record.

A signal is also rougher where it is busy. But its power falls with frequency, so it shows more in the middle of
the spectrum than at the top, while louder noise shows alike in both. Only that is taken for a change of level.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array, median, quantile, rms
from fsmooth.engine.noise.contrasts import STRETCH, SURE, core_levels, differences, level_error, stretch_levels
from fsmooth.engine.noise.model import ValueLaw
from fsmooth.engine.samples import Samples

_HIGH, _MIDDLE = 6, 4
"""Orders of differences: of neighbours, for the top of the spectrum, and of every other sample, for its middle."""
_ABOVE = 4  # A value sets the level only if it stands this many deviations above the noise that it brings.
_TAILS = 8  # Student's degrees of freedom, so that a few features do not make a law.
_ODDS = 8.0  # The log of how much likelier a law must make the differences.
_WORTH = 1.35  # A level that changes by less than this factor is as well taken for steady.
_SETTLED = 0.5  # The share of itself by which a settled value moves within a difference.
_ANSCOMBE = 3 / 8
_BURST = 0.2  # The share of the record that a louder stretch must last, not to be a burst of signal.


def counting_law(samples: Samples) -> ValueLaw | None:
    """Poisson's law, if the values are counts whose variance equals their mean, where they are low and high alike."""
    y = samples.y
    if len(y) < STRETCH or samples.weights is not None or y.min() < 0 or (y != np.rint(y)).any():
        return None
    high, means = _roughness(samples)
    rough = np.array([high, _middle(samples)])
    parts = np.array_split(np.argsort(means, kind="stable"), np.clip(len(y) // 200, 4, 8))
    fits = [_is_poisson(rough[:, part], means[part]) for part in parts]
    # The extremes tell counts from steady noise. Between them, one part may be odd.
    holds = fits[0] and fits[-1] and fits.count(False) <= len(parts) // 8 and means.sum() > STRETCH
    return ValueLaw(0.0, _ANSCOMBE, 1, counts=True) if holds else None


def _is_poisson(rough: Array, means: Array) -> bool:
    """Whether the variance of high and middle differences is the mean. Signal may raise one, and a filter lower one."""
    counted = max(float(means.sum()), 1)
    if counted < 2 * len(means):  # Among sparse counts most differences are zero, so the core says nothing.
        ratios = np.sqrt((rough**2).sum(axis=1) / counted)
    else:
        ratios = core_levels(rough / np.sqrt(means + 0.1))
    slack = np.exp(0.1 + SURE * np.hypot(level_error(len(means), _HIGH), counted**-0.5))
    return bool(counted < 8 or (ratios.min() < slack and ratios.max() > 1 / slack))


def value_law(samples: Samples) -> ValueLaw | None:
    """The likeliest law of the level against the value, if it is far likelier than a steady level."""
    if len(samples) < 2 * STRETCH:
        return None
    rough, means = _roughness(samples)
    # At a jump or a narrow peak the differences show the signal, so the law is read where the value is settled.
    moves = np.ptp(sliding_window_view(np.pad(means, _HIGH, mode="edge"), 2 * _HIGH + 1), axis=1)
    settled = moves < np.maximum(_SETTLED * np.minimum(np.abs(means), means - means.min()), 3 * core_levels(rough))
    if settled.sum() < 2 * STRETCH:
        return None
    stride = settled.sum() // 4096 + 1
    some, values = rough[settled][::stride], means[settled][::stride]
    low, high = float(means.min()), float(means.max())
    if not np.ptp(values) or not some.any():
        return None
    origins = {0.0, low} if high > 0 else {0.0, high}
    laws = [
        ValueLaw(origin, float(floor), power)
        for origin in sorted(origins)
        for floor in _floors(np.abs(values - origin))
        for power in (1, 2)
    ]
    costs, scales = _student_fit(some, np.array([law.spread(values) for law in laws] + [np.ones(len(some))]))
    best = int(np.argmin(costs[:-1]))
    law, independent = laws[best]._replace(scale=float(scales[best])), 1 if stride > 3 else stride / 3
    if not law.scale or (costs[-1] - costs[best]) * independent < _ODDS:
        return None
    spread = law.spread(means[settled])
    stands_above = median((np.abs(means[settled] - law.origin) / spread)[_loud_part(spread)]) > _ABOVE
    contrasts = np.array([rough, _middle(samples)])[:, settled]
    return law if stands_above and _is_louder_noise(contrasts, spread, gaussian=True) else None


def record_spread(samples: Samples) -> Array | None:
    """The level at each sample, up to a factor, if it changes along the record in more than bursts."""
    count = min(len(samples) // STRETCH, 32)
    if count < 5:
        return None
    whole, samples = len(samples), samples.excerpt(count)
    rough = differences(samples, _HIGH)
    levels = stretch_levels(rough, count)
    if not levels.min() > 0:
        return None
    logs, error = _opened(np.log(levels), round(_BURST * count)), level_error(len(rough) / count, _HIGH)
    logs = np.convolve(np.pad(logs, 1, mode="edge"), [0.25, 0.5, 0.25], "valid")
    if np.ptp(np.sort(logs)[count // 8 : -(count // 8) or None]) < np.log(_WORTH) + SURE * error / 2**0.5:
        return None

    def spread(length: int) -> Array:
        return np.exp(np.interp(np.arange(length), (np.arange(count) + 0.5) * length / count, logs))

    louder = _is_louder_noise(np.array([rough, _middle(samples)]), spread(len(rough)), gaussian=False)
    return spread(whole) if louder else None


def local_means(y: Array) -> Array:
    """The value that sets each sample's level."""
    return np.convolve(np.pad(y, 2, "edge"), [0.2] * 5, "valid")


def _roughness(samples: Samples) -> tuple[Array, Array]:
    """High differences, and the mean value where each is taken."""
    return differences(samples, _HIGH), local_means(samples.y)[_HIGH // 2 : -_HIGH // 2]


def _middle(samples: Samples) -> Array:
    """Differences of every other sample, in line with the high ones."""
    return np.pad(differences(samples, _MIDDLE, lag=2), _MIDDLE - _HIGH // 2, mode="edge")


def _floors(distances: Array) -> Array:
    """From well under the usual small distance up to the largest."""
    least = max(quantile(distances, 0.02) / 8, 1e-60 * distances.max())
    return np.geomspace(least, distances.max(), 10)


def _student_fit(rough: Array, spreads: Array) -> tuple[Array, Array]:
    """For each row of spreads, the negative log likelihood at its best scale, and the core level of the scores."""
    scores = rough / spreads
    core = core_levels(scores)
    squares = (scores / np.maximum(core, 1e-9 * np.abs(scores).max(axis=1))[:, None]) ** 2
    variance = np.ones((len(spreads), 1))
    for _ in range(3):
        variance *= ((_TAILS + 1) * squares / (_TAILS * variance + squares)).mean(axis=1, keepdims=True)
    each = (_TAILS + 1) / 2 * np.log1p(squares / variance / _TAILS) + np.log(variance) / 2
    return (each + np.log(spreads * np.maximum(core, 1e-9 * np.abs(scores).max(axis=1))[:, None])).sum(axis=1), core


def _opened(logs: Array, width: int) -> Array:
    """Without the rises that last under `width` stretches. A lone dip is chance, and is filled first."""
    filled = np.sort(sliding_window_view(np.pad(logs, 1, mode="edge"), 3))[:, 1]
    lows = sliding_window_view(np.pad(filled, width - 1, mode="edge"), width).min(axis=1)
    return sliding_window_view(lows, width).max(axis=1)


def _loud_part(spread: Array) -> Array:
    """The samples that hold the upper half of the claimed variance, and enough of them to judge by."""
    order = np.argsort(spread)
    total = np.cumsum((spread[order] / spread.max()) ** 2)
    return order[min(int(np.searchsorted(total, total[-1] / 2)), len(order) - STRETCH) :]


def _is_louder_noise(contrasts: Array, spread: Array, gaussian: bool) -> bool:
    """Whether, where the claimed level is high, the differences have the colour that they have elsewhere.

    With `gaussian`, they may have no long tails there either, which bursts at high values would give them.
    """
    quiet, loud = np.flatnonzero(spread <= median(spread)), _loud_part(spread)
    if rms(spread[loud]) < _WORTH * rms(spread[quiet]):
        return False
    high, middle = contrasts / spread
    ratios = [core_levels(middle[part]) / max(float(core_levels(high[part])), 1e-300) for part in (quiet, loud)]
    slack = np.exp(0.1 + SURE * np.hypot(level_error(len(loud), _MIDDLE), level_error(len(loud), _HIGH)))
    return bool(
        ratios[1] < slack * ratios[0] and (not gaussian or rms(high[loud]) < slack**0.6 * core_levels(high[quiet]))
    )
