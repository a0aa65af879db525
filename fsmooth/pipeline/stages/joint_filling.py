"""With `--joint`, bridge a long gap from the other series, wherever that predicts hidden stretches better.

What their prediction leaves of the series is bridged as any series is. That joins the prediction to the gap's edges.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, ramp
from fsmooth.engine.joint.regression import CrossPrediction
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Curve, Samples
from fsmooth.methods.base import Method
from fsmooth.methods.fit import UNBOUNDED, Fit
from fsmooth.methods.joint.separate_fit import with_gap_count
from fsmooth.pipeline.stages.filling import Filling

# Tuned on tests/benchmarks/joint.py: between these shares of the own bridge in the two squared errors, the prediction
# takes over. Where the two are about as good, their mean is better than either.
_ERROR_SHARES = (0.4, 0.55)


class _Alternative(NamedTuple):
    prediction: CrossPrediction
    rest: Filling
    weights: Array
    """Its weight in each gap, against the series' own bridge. Gap k is the one after k samples."""


class JointFilling(Filling):
    """The predictions are given at the grid positions `times`."""

    def __init__(
        self,
        samples: Samples,
        fit: Fit,
        noise: Noise | None,
        periods: Sequence[float],
        method: Method,
        times: Array,
        predictions: Sequence[CrossPrediction],
    ) -> None:
        super().__init__(samples, fit, noise, periods, method)
        self._method = method
        self._times = times
        self._predictions = predictions

    def filled_fit(self) -> Fit:
        fit = super().filled_fit()
        rests = [(alternative, alternative.rest.filled_fit().curve) for alternative in self._alternatives]

        def curve(positions: Array, k: int) -> Array:
            values = np.array(fit.curve(positions, k), float)
            for alternative, rest in rests:
                weights = self._weights_at(alternative, positions)
                is_used = weights > 0
                at = positions[is_used]
                predicted = self._line_through(self._times, alternative.prediction.values)(at, k) + rest(at, k)
                values[is_used] += weights[is_used] * (predicted - values[is_used])
            return values if k else values.clip(*fit.bounds)

        gap_count = sum(np.count_nonzero(alternative.weights) for alternative in self._alternatives)
        return with_gap_count(replace(fit, curve=curve), int(gap_count))

    def prediction_error(self, positions: Array) -> Array:
        errors = super().prediction_error(positions)
        for alternative in self._alternatives:
            own = alternative.prediction.optimism * alternative.rest.prediction_error(positions)
            errors += self._weights_at(alternative, positions) * (own - errors)
        return errors

    @cached_property
    def _alternatives(self) -> list[_Alternative]:
        alternatives = []
        for prediction in self._predictions:
            rest = self._filling_of_rest(prediction)
            at = self._times[prediction.applies]
            sum_by_gap = partial(
                np.bincount, np.searchsorted(self._samples.positions, at), minlength=len(self._samples) + 1
            )
            own_errors = sum_by_gap(Filling.prediction_error(self, at) ** 2)
            errors = sum_by_gap((prediction.optimism * rest.prediction_error(at)) ** 2)
            weights = ramp(own_errors / (own_errors + errors + TINY), *_ERROR_SHARES)
            if weights.any():
                alternatives.append(_Alternative(prediction, rest, weights))
        return alternatives

    def _filling_of_rest(self, prediction: CrossPrediction) -> Filling:
        samples = self._samples
        predicted = np.interp(samples.positions, self._times, prediction.values)
        values = self._fit.values - predicted
        curve = self._line_through(samples.positions, values)
        rest = replace(self._fit, values=values, curve=curve, despiked=None, bounds=UNBOUNDED)
        return Filling(samples.with_values(samples.y - predicted), rest, self._noise, self._periods, self._method)

    def _weights_at(self, alternative: _Alternative, positions: Array) -> Array:
        gap = np.searchsorted(self._samples.positions, positions)
        return alternative.weights[gap] * (self._samples.positions.take(gap, mode="clip") != positions)

    @staticmethod
    def _line_through(knots: Array, values: Array) -> Curve:
        """Return a polygon. Its derivatives are central differences."""

        def curve(positions: Array, k: int) -> Array:
            if k:
                return curve(positions + 0.5, k - 1) - curve(positions - 0.5, k - 1)
            return np.interp(positions, knots, values)

        return curve
