"""A piecewise polynomial, averaged over every way of cutting the record: it keeps steps and corners sharp.

Each piece has a degree from 0 to 3 and Gaussian coefficients, so its evidence is in closed form, and one sweep
forward and one back give the posterior of every piece (as in Fearnhead, 2005). Cuts are allowed on a coarse grid,
and at every sample near a likely edge. Arrays are indexed [first cut, number of intervals - 1].
"""

from math import comb
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array

_DEGREES = 4
_GRID = 160
_WIDEST = 420  # The most intervals in one piece.
_MOST_PIECES = 400_000


class Pieces(NamedTuple):
    """`cuts` and `odds` say where pieces likely end."""

    values: Array
    freedom: float
    cuts: Array
    odds: Array


def fit_pieces(y: Array, sigma: float) -> Pieces:
    """The posterior mean in white noise of this level."""
    mean = y.mean()
    scaled = (y - mean) / sigma
    cuts = _first_cuts(scaled)
    fit, prior = _posterior(scaled, cuts, np.full(_DEGREES, -np.log(len(cuts))))
    if len(cuts) < min(len(y), 2000):
        fit, _ = _posterior(scaled, _refined(fit), prior)
    return fit._replace(values=mean + sigma * fit.values)


def _first_cuts(y: Array) -> Array:
    """A grid, and the places where the means on the two sides differ most, at any scale."""
    count = len(y)
    sums = np.concatenate([[0], np.cumsum(y)])
    places, strengths = [np.zeros(0, int)], [np.zeros(0)]
    for reach in (2 ** np.arange(0, min(np.log2(count / 4), 11), 2)).astype(int):
        contrast = sums[2 * reach :] - 2 * sums[reach:-reach] + sums[: -2 * reach]
        # Less its mean one reach away on each side, so that a slope is no edge.
        padded = np.pad(contrast, 2 * reach, mode="edge")
        size = np.abs(contrast - (padded[: -4 * reach] + padded[4 * reach :]) / 2) / (3 * reach) ** 0.5
        blocks = size[: len(size) // (2 * reach) * 2 * reach].reshape(-1, 2 * reach)
        best = blocks.argmax(axis=1) + 2 * reach * np.arange(len(blocks))
        best = best[size[best] > 2.5 + 1.5 * (count > 2**15)]
        places.append(best + reach)
        strengths.append(size[best])
    strongest = np.concatenate(places)[np.argsort(-np.concatenate(strengths), kind="stable")]
    edges = strongest[: int(np.clip(count // 30, 80, 800))]
    grid = np.linspace(0, count, min(count, _GRID + min(count // 2000, 400)) + 1).astype(int)
    return np.unique(np.concatenate([grid, edges, edges - 1, edges + 1]).clip(0, count))


def _refined(fit: Pieces) -> Array:
    """Cuts that are dense where the first pass put pieces' ends, and sparse elsewhere."""
    cuts, count = fit.cuts, fit.cuts[-1]
    inner = np.concatenate([[0], fit.odds[1:-1], [0]])
    mass = np.sqrt(inner[:-1] + inner[1:])
    wanted = np.minimum(mass / max(mass.sum(), 1) * 300, np.diff(cuts)) + np.diff(cuts) / count * 80
    total = np.concatenate([[0], np.cumsum(wanted)])
    spread = np.rint(np.interp(np.arange(0, total[-1]), total, cuts)).astype(int)
    likely = cuts[inner > 0.03]
    near = (cuts[inner > 0.3][:, None] + np.arange(-3, 4)).ravel()
    return np.unique(np.concatenate([[0, count], spread, likely, near]).clip(0, count))


def _ahead(values: Array, width: int) -> Array:
    """[i, j] is values[i + j], or the last value."""
    return sliding_window_view(np.pad(values, (0, width - 1), mode="edge"), width)


def _posterior(y: Array, cuts: Array, prior: Array) -> tuple[Pieces, Array]:
    """The fit in unit noise, and the log prior of a piece of each degree as learnt from the data."""
    count = len(cuts) - 1
    width = min(count, _WIDEST, _MOST_PIECES // count)
    sizes = np.diff(cuts)
    within = np.arange(len(y), dtype=float) - np.repeat(cuts[:-1], sizes)
    lengths = (_ahead(cuts[1:], width) - cuts[:-1, None]).astype(float)
    offsets = (_ahead(cuts[:-1], width) - cuts[:-1, None]).astype(float)
    valid = np.add.outer(np.arange(count), np.arange(width)) < count

    moments, term = [], y
    for _ in range(_DEGREES):
        moments.append(_ahead(np.add.reduceat(term, cuts[:-1]), width))
        term = term * within
    centre = (lengths - 1) / 2
    m0, m1, m2, m3 = _shifted([np.cumsum(part, axis=1) for part in _shifted(moments, offsets)], -centre)
    # Gram's discrete orthogonal polynomials: 1, t, t^2 - a, t^3 - b t.
    a, b = (lengths**2 - 1) / 12, (3 * lengths**2 - 7) / 20
    products = [m0, m1, m2 - a * m0, m3 - b * m1]
    norms = [lengths]
    for k in range(1, _DEGREES):
        norms.append(norms[-1] * k**2 * (lengths**2 - k**2) / (4 * (4 * k**2 - 1)))

    spread = max(float(y.var()) - 1, 1 / len(y))
    evidence, slopes, shrinks, total = [], [], [], np.where(valid, 0.0, -np.inf)
    for k in range(_DEGREES):
        strength = lengths * spread / (1 + 3 * k**2)
        shrink = strength / (1 + strength)
        slope = shrink * products[k] / np.where(lengths > k, norms[k], np.inf)
        total = total + np.where(lengths > k, (slope * products[k] - np.log1p(strength)) / 2, -np.inf)
        evidence.append(total)
        slopes.append(slope)
        shrinks.append(shrink)
    best = np.maximum.reduce(evidence)
    relative = np.exp(np.maximum(np.array(evidence) - np.where(valid, best, 0), -200))

    for turn in range(3):
        weights = relative * np.exp(prior)[:, None, None]
        sums = weights.sum(axis=0)
        chance = _sweep(best + np.log(sums))
        weights *= chance / sums
        if turn < 2:
            prior = np.log((weights.sum(axis=(1, 2)) + 0.05) / count)

    has = np.cumsum(weights[::-1], axis=0)[::-1]  # The chance of a piece that has the term of each degree.
    c0, c1, c2, c3 = (has[k] * slopes[k] for k in range(_DEGREES))
    about_start = _recentred([c0 - a * c2, c1 - b * c3, c2, c3], -centre)
    covering = [np.cumsum(part[:, ::-1], axis=1)[:, ::-1] for part in about_start]
    interval = np.minimum(np.add.outer(np.arange(count), np.arange(width)), count).ravel()
    values = np.zeros(len(y))
    for part in _recentred(covering, offsets)[::-1]:
        values = values * within + np.repeat(np.bincount(interval, part.ravel(), count + 1)[:count], sizes)

    # The posterior variance is the derivative of the mean.
    second = sum(has[k] * (shrinks[k] + shrinks[k] * slopes[k] * products[k]) for k in range(_DEGREES))
    freedom = max(float(np.sum(second)) - float(values @ values), 1.0)
    odds = np.append(chance.sum(axis=1), 1)
    return Pieces(values, freedom, cuts, odds), prior


def _shifted(moments: list[Array], by: Array) -> list[Array]:
    """From sums of y t^k to sums of y (t + by)^k."""
    powers: list[Array | float] = [1.0, by, by * by, by * by * by]
    return [sum((comb(k, j) * powers[k - j] * moments[j] for j in range(k)), moments[k]) for k in range(_DEGREES)]


def _recentred(coefficients: list[Array], by: Array) -> list[Array]:
    """From the coefficients of p(t) to those of p(t + by)."""
    powers: list[Array | float] = [1.0, by, by * by, by * by * by]
    higher = (range(k + 1, _DEGREES) for k in range(_DEGREES))
    return [
        sum((comb(j, k) * powers[j - k] * coefficients[j] for j in js), coefficients[k]) for k, js in enumerate(higher)
    ]


def _sweep(scores: Array) -> Array:
    """The posterior chance of each piece, from its log weight."""
    count, width = scores.shape
    before, after = np.full(count + width, -np.inf), np.full(count + width, -np.inf)
    before[0] = after[count] = 0
    rows, columns = np.arange(count)[:, None] - np.arange(width), np.arange(width)
    ending = np.where(rows >= 0, scores[rows, columns], -np.inf)[:, ::-1]
    for i in range(count):
        j = count - 1 - i
        reach = min(i + 1, width)
        before[i + 1] = _log_sum(before[i + 1 - reach : i + 1] + ending[i, -reach:])
        after[j] = _log_sum(scores[j] + after[j + 1 : j + 1 + width])
    return np.exp(np.clip(before[:count, None] + scores + sliding_window_view(after[1:], width) - after[0], -200, 0))


def _log_sum(values: Array) -> float:
    top = values.max()
    return top + np.log(np.exp(values - top).sum())
