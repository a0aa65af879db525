"""A piecewise polynomial, averaged over every way of cutting the record: it keeps steps and corners sharp.

Each piece has a degree from 0 to 3 and Gaussian coefficients, so its evidence is in closed form, and one sweep
forward and one back give the posterior of every piece (as in Fearnhead, 2005). Cuts are allowed on a coarse grid,
and at every sample near a likely edge. Arrays are indexed [first cut, number of intervals - 1].
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array

_DEGREES = 4
_GRID = 160
_BLOCK = 10
_WIDEST = 420  # The most intervals in one piece.
_MOST_PIECES = 400_000
_LONGEST = 36  # The most degrees of freedom that other fits spend, on average, within one piece.


class Pieces(NamedTuple):
    values: Array
    freedom: float


def fit_pieces(y: Array, sigma: float, freedom: float) -> Pieces:
    """The posterior mean in white noise of this level. The more `freedom` other fits need, the shorter the pieces."""
    mean = y.mean()
    scaled, share = (y - mean) / sigma, _LONGEST / max(freedom, _LONGEST)
    cuts = _first_cuts(scaled)
    again = len(cuts) < min(len(y), 2000)
    posterior = _Posterior(scaled, cuts, share if again else 1, np.full(_DEGREES, -np.log(len(cuts))), 3)
    if again:
        posterior = _Posterior(
            scaled, _refined(cuts, posterior.odds), 1 if posterior.cramped else share, posterior.prior, 2
        )
    fit = posterior.mean()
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
    return _distinct([grid, edges, edges - 1, edges + 1], count)


def _refined(cuts: Array, odds: Array) -> Array:
    """Cuts that are dense where the first pass put pieces' ends, and sparse elsewhere."""
    count, inner = cuts[-1], np.concatenate([[0], odds[1:], [0]])
    mass = np.sqrt(inner[:-1] + inner[1:])
    wanted = np.minimum(mass / max(mass.sum(), 1) * 300, np.diff(cuts)) + np.diff(cuts) / count * 80
    total = np.concatenate([[0], np.cumsum(wanted)])
    spread = np.rint(np.interp(np.arange(0, total[-1]), total, cuts)).astype(int)
    likely = cuts[inner > 0.03]
    near = (cuts[inner > 0.3][:, None] + np.arange(-3, 4)).ravel()
    return _distinct([cuts[[0, -1]], spread, likely, near], count)


def _distinct(places: list[Array], count: int) -> Array:
    return np.flatnonzero(np.bincount(np.concatenate(places).clip(0, count)))


def _ahead(values: Array, width: int) -> Array:
    """[i, j] is values[i + j], or the last value."""
    return sliding_window_view(np.append(values, np.full(width - 1, values[-1])), width)


class _Posterior:
    """The chance of each piece in unit noise, up to a `share` of the cuts long.

    `prior` is the log prior of a piece of each degree, as learnt from the data, and `odds` the chance of each cut.
    It is `cramped` if pieces would be longer if they could.
    """

    def __init__(self, y: Array, cuts: Array, share: float, prior: Array, turns: int) -> None:
        count = len(cuts) - 1
        width = min(count, _WIDEST, _MOST_PIECES // count, max(int(share * count), 32))
        self._sizes = np.diff(cuts)
        self._within = np.arange(len(y), dtype=float) - np.repeat(cuts[:-1], self._sizes)
        self._lengths = (_ahead(cuts[1:], width) - cuts[:-1, None]).astype(float)
        self._offsets = (_ahead(cuts[:-1], width) - cuts[:-1, None]).astype(float)
        evidence = self._evidence(y, cuts)
        best = evidence.max(axis=0)
        evidence -= best
        relative = np.exp(evidence.clip(-60, 0).astype(np.float32)).reshape(_DEGREES, -1)
        best[np.add.outer(np.arange(count), np.arange(width)) >= count] = -np.inf
        for _ in range(turns):
            likely = np.exp(prior).astype(np.float32)
            sums = (likely @ relative).reshape(best.shape)
            chance = _sweep(best + np.log(sums))
            scale = (chance / sums).astype(np.float32).ravel()
            prior = np.log((likely * (relative @ scale) + 0.05) / count)
        self.prior, self.odds = prior, chance.sum(axis=1)
        self.cramped = chance[:, 3 * width // 4 :].sum() > 1
        self._likely = np.flatnonzero(chance > 1e-14)
        weights = relative[:, self._likely] * likely[:, None].astype(float)
        self._weights = weights * (chance.ravel()[self._likely] / weights.sum(axis=0))

    def _evidence(self, y: Array, cuts: Array) -> Array:
        """[degree, first cut, intervals - 1]. It keeps each piece's coefficients."""
        lengths, moments, term = self._lengths, [], y
        for _ in range(_DEGREES):
            moments.append(_ahead(np.add.reduceat(term, cuts[:-1]), lengths.shape[1]).copy())
            term = term * self._within
        m0, m1, m2, m3 = _shifted([part.cumsum(axis=1) for part in _shifted(moments, self._offsets)], (1 - lengths) / 2)
        a, b = _gram_terms(squares := lengths**2)
        self._products, self._slopes, self._shrinks = [m0, m1, m2 - a * m0, m3 - b * m1], [], []
        spread, norm, evidence = max(float(y.var()) - 1, 1 / len(y)), lengths, np.zeros((_DEGREES, *lengths.shape))
        for k, product in enumerate(self._products):
            strength = lengths * (spread / (1 + 3 * k**2))
            norm = norm * np.maximum(squares - k**2, 1) * (k**2 / (4 * (4 * k**2 - 1))) if k else norm
            self._shrinks.append(strength / (1 + strength))
            self._slopes.append(self._shrinks[k] * product / norm)
            evidence[k] = evidence[k - 1] + (self._slopes[k] * product - np.log(1 + strength)) / 2
            evidence[k, :, :k][lengths[:, :k] <= k] = -np.inf
        return evidence

    def mean(self) -> Pieces:
        likely, (count, width) = self._likely, self._lengths.shape
        lengths, slopes, shrinks, products = (
            np.array([part.ravel()[likely] for part in parts])
            for parts in ([self._lengths], self._slopes, self._shrinks, self._products)
        )
        has = np.cumsum(self._weights[::-1], axis=0)[::-1]  # The chance of a piece that has the term of each degree.
        (c0, c1, c2, c3), (a, b) = has * slopes, _gram_terms(lengths[0] ** 2)
        about_start = np.zeros((_DEGREES, count * width))
        about_start[:, likely] = _recentred([c0 - a * c2, c1 - b * c3, c2, c3], (1 - lengths[0]) / 2)
        reach = int((likely % width).max()) + 1
        covering = about_start.reshape(-1, count, width)[..., reach - 1 :: -1].cumsum(axis=2)[..., ::-1]
        interval = np.minimum(np.add.outer(np.arange(count), np.arange(reach)), count).ravel()
        values = np.zeros(len(self._within))
        for part in _recentred(list(covering), self._offsets[:, :reach])[::-1]:
            own = np.bincount(interval, part.ravel(), count + 1)[:count]
            values = values * self._within + np.repeat(own, self._sizes)
        # The posterior variance is the derivative of the mean.
        return Pieces(values, max(float(np.sum(has * shrinks * (1 + slopes * products)) - values @ values), 1.0))


def _gram_terms(squares: Array) -> tuple[Array, Array]:
    """Gram's discrete orthogonal polynomials are 1, t, t^2 - a and t^3 - b t. These are a and b, by squared length."""
    return (squares - 1) / 12, (3 * squares - 7) / 20


def _shifted(moments: list[Array], by: Array) -> list[Array]:
    """From sums of y t^k to sums of y (t + by)^k, in place."""
    for lowest in range(1, _DEGREES):
        for k in range(_DEGREES - 1, lowest - 1, -1):
            moments[k] += by * moments[k - 1]
    return moments


def _recentred(coefficients: list[Array], by: Array) -> list[Array]:
    """From the coefficients of p(t) to those of p(t + by), in place."""
    for lowest in range(_DEGREES - 1):
        for k in range(_DEGREES - 2, lowest - 1, -1):
            coefficients[k] += by * coefficients[k + 1]
    return coefficients


def _sweep(scores: Array) -> Array:
    """The posterior chance of each piece, from its log weight."""
    count, width = scores.shape
    rows, columns = np.arange(count)[:, None] - np.arange(width), np.arange(width)
    forwards, backwards = _totals(np.stack([scores[rows, columns][:, ::-1], scores[::-1, ::-1]]))
    before, after = forwards[width - 1 : -1], sliding_window_view(backwards[-2::-1], width)
    return np.exp((before[:, None] + scores + after - forwards[-1]).clip(-40, 0))


def _totals(ending: Array) -> Array:
    """The log weight of all the ways to reach each cut, after `width - 1` places before the first.

    `ending` is [direction, last interval, first cut], with the shortest piece last. The cuts are taken in blocks: a
    block is entered by one piece from an earlier cut, and the ways on from there are summed beforehand.
    """
    _, count, width = ending.shape
    size = min(_BLOCK, width)
    blocks = np.pad(ending, ((0, 0), (0, -count % size), (0, 0))).reshape(2, -1, size, width)
    onwards = np.tile(np.where(np.eye(size), 0, -np.inf), (*blocks.shape[:2], 1, 1))  # [direction, block, to, from]
    for to in range(1, size):
        onwards[:, :, to, :to] = np.logaddexp.reduce(onwards[:, :, :to, :to] + blocks[:, :, to, -to:, None], axis=2)
    totals = np.full((2, blocks.shape[1] * size + width), -np.inf)
    totals[:, width - 1] = 0
    earlier = sliding_window_view(totals, width, axis=1)
    for block, first in enumerate(range(0, count, size)):
        terms = earlier[:, first : first + size] + blocks[:, block]
        top = terms.max(axis=2)
        terms -= top[..., None]
        entered = top + np.log(np.exp(np.maximum(terms, -50, out=terms), out=terms).sum(axis=2))
        reached = np.logaddexp.reduce(onwards[:, block] + entered[:, None], axis=2)
        totals[:, first + width : first + width + size] = reached
    return totals[:, : count + width]
