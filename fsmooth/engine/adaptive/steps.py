"""A few sharp steps on a smooth background."""

from dataclasses import replace

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.background import Background, Featured, Terms, solve_gram, sums_from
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
        while places and (worth := model.worth(state)).min() < price:
            del places[int(np.argmin(worth))]
            state = model.solve(np.delete(state.columns, np.argmin(worth), 0), state.weights)
        before = list(places)
        while len(places) <= most and (scores := _step_scores(state)).max() > price + 4:
            places.append(int(np.argmax(scores)))
            state = model.solve(np.vstack([state.columns, _steps(places[-1:], len(y))]), state.weights)
        if len(places) > most:
            return None
        if places == before:
            break
    if not places:
        return None
    state = model.with_trends(model.settle(_steps(places, len(y)), state.weights)[0])
    doubt, sizes = 0.0, _step_sizes(state.weights)
    for index in [*range(len(places))] * 2:
        # The others are held, and the step's own height is free.
        alone = state.residual + state.amounts[index] * state.columns[index]
        scores = sums_from(idct(alone * state.weights)) ** 2 / sizes
        chance = np.exp((scores - scores.max()) / 2)
        soft = np.cumsum(chance) / chance.sum()
        columns = state.columns.copy()
        columns[index] = dct(soft)
        state = replace(state, columns=columns, residual=alone - state.amounts[index] * columns[index])
        doubt += state.amounts[index] ** 2 * float(soft @ (1 - soft)) / 2
    fit = model.result(model.solve(state.columns, state.weights), np.zeros((0, len(y))))
    return fit._replace(optimism=fit.optimism + doubt)


def _steps(places: list[int], count: int) -> Array:
    return dct((np.arange(count) >= np.array(places, int)[:, None]).astype(float))


def _step_sizes(weights: Array) -> Array:
    """The weighted square of a step at each place; its k-th coefficient is sin(pi k t / N) / sin(pi k / 2N)."""
    count = len(weights)
    terms = weights / (4 * count * np.sin(np.pi * np.maximum(np.arange(count), 1) / (2 * count)) ** 2)
    sizes = terms.sum() - np.fft.fft(terms).real
    sizes[0] = np.inf
    return sizes


def _step_scores(state: Terms) -> Array:
    """How much one more step at each place would lower the deviance."""
    sizes, weighted = _step_sizes(state.weights), state.columns * state.weights
    overlaps = sums_from(idct(weighted))
    free = sizes - (overlaps * solve_gram(weighted @ state.columns.T, overlaps)).sum(axis=0)
    return sums_from(idct(state.residual * state.weights)) ** 2 / np.maximum(free, 1e-4 * sizes)
