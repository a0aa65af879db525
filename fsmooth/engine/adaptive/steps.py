"""A few sharp steps on a smooth background."""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.background import Background, Featured, solve_gram, sums_from
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.transforms.fourier import dct, idct


def fit_steps(y: Array, noise: Noise, guesses: Array) -> Featured | None:
    """Steps, from guesses at the first sample after each. Each is blurred over the places where it may lie.

    None where there are no steps, or too many.
    """
    model, price = Background(y, noise, len(y)), 2 * np.log(len(y)) + 2
    most = int(np.clip(2**19 / len(y), 16, 64))
    places, choice = sorted(set(guesses[:most].tolist())), 0
    for _ in range(3):
        state, _, choice = model.settle(_steps(places, len(y)), model.background(choice))
        overlaps, pull = _Overlaps(state.weights), sums_from(idct(model.target * state.weights))
        before = _pruned(places, overlaps, pull, price)
        places = _grown(before, overlaps, pull, price + 4, most + 1)
        if len(places) > most:
            return None
        if places == before:
            break
    if not places:
        return None
    state = model.with_trends(model.settle(_steps(places, len(y)), state.weights)[0])
    doubt, sizes, columns, residual = 0.0, _Overlaps(state.weights).sizes, state.columns.copy(), state.residual
    for index in [*range(len(places))] * 2:
        # The others are held, and the step's own height is free.
        alone = residual + state.amounts[index] * columns[index]
        scores = sums_from(idct(alone * state.weights)) ** 2 / sizes
        chance = np.exp((scores - scores.max()) / 2)
        soft = np.cumsum(chance) / chance.sum()
        columns[index] = dct(soft)
        residual = alone - state.amounts[index] * columns[index]
        doubt += state.amounts[index] ** 2 * float(soft @ (1 - soft)) / 2
    fit = model.result(model.solve(columns, state.weights), np.zeros((0, len(y))))
    return fit._replace(optimism=fit.optimism + doubt)


def _steps(places: list[int], count: int) -> Array:
    return dct((np.arange(count) >= np.array(places, int)[:, None]).astype(float))


class _Overlaps:
    """The weighted inner products of steps. The k-th coefficient of one at t is sin(pi k t / N) / sin(pi k / 2N)."""

    def __init__(self, weights: Array) -> None:
        count = len(weights)
        terms = weights / (4 * count * np.sin(np.pi * np.maximum(np.arange(count), 1) / (2 * count)) ** 2)
        self._sums, self._places = np.fft.fft(terms, 2 * count).real, np.arange(count)
        self.sizes = self._sums[0] - self._sums[::2]
        self.sizes[0] = np.inf

    def of(self, places: list[int]) -> Array:
        """A row for each of these steps, with a step at every place."""
        own = np.array(places, int)[:, None]
        return self._sums[np.abs(self._places - own)] - self._sums[self._places + own]


def _pruned(places: list[int], overlaps: _Overlaps, pull: Array, price: float) -> list[int]:
    """Less those that lower the deviance by under their price, the least first."""
    places, inverse = list(places), solve_gram(overlaps.of(places)[:, places], np.eye(len(places)))
    while places and (worth := (inverse @ pull[places]) ** 2 / inverse.diagonal()).min() < price:
        least = int(np.argmin(worth))
        others = np.arange(len(places)) != least
        inverse = (inverse - np.outer(inverse[least], inverse[least] / inverse[least, least]))[others][:, others]
        del places[least]
    return places


def _grown(places: list[int], overlaps: _Overlaps, pull: Array, price: float, most: int) -> list[int]:
    """With those that pay their price, the best first. Each is made orthogonal to the earlier ones."""
    grown: list[int] = []
    rows, free, least = np.empty((most, len(pull))), overlaps.sizes.copy(), 1e-4 * overlaps.sizes
    while (count := len(grown)) < most:
        scores = pull**2 / np.maximum(free, least)
        place = places[count] if count < len(places) else int(np.argmax(scores))
        if count >= len(places) and scores[place] <= price:
            break
        size = max(free[place], 1e-10 * overlaps.sizes[place]) ** 0.5
        rows[count] = (overlaps.of([place])[0] - rows[:count, place] @ rows[:count]) / size
        pull, free = pull - rows[count] * (pull[place] / size), free - rows[count] ** 2
        grown.append(place)
    return grown
