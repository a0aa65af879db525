"""Find the samples that an AR model does not predict (as in Vaseghi and Rayner, 1990).

A suspect is a sample whose two-sided prediction error exceeds a threshold, in local standard deviations of that error.
The suspects are interpolated together, the model is fitted again, and each suspect is tested again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import TINY, Array
from fsmooth.engine.autoregression.predictor import Predictor, local_mad_sigma

_SAMPLES_PER_COEFFICIENT = 6  # Tuned: this limits the order in a short series.
_FIRST_Z = 4  # Tuned: the first suspects are so many sigmas from the baseline.
_MIN_RELATIVE_SCALE = 1e-10  # Tuned: a smaller prediction error is the rounding of floats.
_END_SAMPLES = 2  # Tuned: so many samples at each end are in effect predicted from one side.
_MIN_END_JUMP = 0.5  # Tuned: near an end, a suspect must differ from a neighbour by this fraction of its error.


class SearchSettings(NamedTuple):
    """The settings of a search. Lengths are in samples."""

    order: int
    frame: int
    scale_window: int
    """The window in which the standard deviation of the prediction error is measured."""
    min_separation: int
    """The least distance between suspects that are added in one round."""
    threshold: Callable[[float], float]
    """The threshold in standard deviations, as a function of the fraction of samples that are suspects already."""
    min_scale: Callable[[Array], float] = lambda scale: 0.0
    """A floor for the local standard deviations, as a function of all of them."""
    rounds: int = 6


class Suspects(NamedTuple):
    """The result of a search. The arrays reach `model.order` samples past both ends of the record."""

    found: Array
    data: Array
    scale: Array
    """The local standard deviation of the prediction error."""
    model: Predictor

    @property
    def record(self) -> slice:
        """Where the record lies in the arrays."""
        return slice(self.model.order, len(self.data) - self.model.order)


def find_suspects(y: Array, baseline: Array, settings: SearchSettings) -> Suspects:
    """The first suspects stand out from `baseline`, and later ones from the model's prediction."""
    order = min(settings.order, len(y) // _SAMPLES_PER_COEFFICIENT)
    record = slice(order, order + len(y))
    sigma = local_mad_sigma(np.diff(y, prepend=y[0]) / 2**0.5, settings.scale_window)
    found = np.pad(np.abs(y - baseline) > _FIRST_Z * sigma, order)
    values = np.pad(np.where(found[record], baseline, y), order)
    for round_number in range(1, settings.rounds + 1):
        model = Predictor(values[record], order, settings.frame)
        data = model.extend(values[record], found[record])
        data[record] = y
        values, relative_error = model.interpolate(data, found)
        errors = model.errors(values)
        scale = np.pad(local_mad_sigma(errors[record], settings.scale_window), order, mode="edge")
        scale = np.maximum(scale, max(_MIN_RELATIVE_SCALE * np.abs(y).max(), settings.min_scale(scale)) + TINY)
        threshold = settings.threshold(found.mean())

        end_factor = np.pad(
            np.ones(len(y) - 2 * _END_SAMPLES), order + _END_SAMPLES, constant_values=model.one_sided_error_ratio
        )
        previous = found
        found = previous.copy()
        found[previous] = np.abs(data - values)[previous] > threshold * (scale * end_factor)[previous] * relative_error
        if round_number < settings.rounds:
            scores = np.abs(errors[record]) / scale[record]
            found[order + local_maxima_above(scores, threshold, settings.min_separation)] = True
        if np.array_equal(found, previous):
            break
    found[record] = _confirmed_near_ends(y, found[record], np.abs(data - values)[record], order)
    return Suspects(found, data, scale, model)


def _confirmed_near_ends(y: Array, found: Array, error_sizes: Array, order: int) -> Array:
    """Prediction from one side can run away. So near an end, a suspect must also stand out from its neighbours."""
    indices = np.flatnonzero(found)
    near_end = indices[(indices < order) | (indices >= len(y) - order)]
    neighbours = [y.take(near_end + offset, mode="clip") for offset in (-2, -1, 1, 2)]
    jumps = np.abs(y[near_end] - neighbours).max(axis=0, initial=0)
    confirmed = found.copy()
    confirmed[near_end] = jumps > _MIN_END_JUMP * error_sizes[near_end]
    return confirmed


def local_maxima_above(scores: Array, threshold: float, radius: int) -> Array:
    """One fault also spoils the prediction of its neighbours, so only the highest score within `radius` counts."""
    high = np.flatnonzero(scores > threshold)
    neighbourhoods = sliding_window_view(np.pad(scores, radius), 2 * radius + 1)[high]
    return high[scores[high] >= neighbourhoods.max(axis=1, initial=0)]
