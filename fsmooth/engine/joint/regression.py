"""Predict the long gaps of one series from the fits of the others, by ridge regression (Hoerl and Kennard, 1970).

The regression is on differences over a fraction of the gap's length. Those are what a bridge cannot know.
An offset that drifts slowly is removed when the prediction is joined to the samples at the gap's edges.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, energy, mask_of_runs, true_runs

# Tuned for speed: the most series that one prediction uses, and the most predictions for one series.
_MAX_PREDICTORS = 24
_MAX_PREDICTIONS = 8

_SHORT_LIST = 4  # Tuned on the tables of tests/benchmarks/joint.py: the predictors of the second regression.
_FOLDS = 6
_MIN_ROWS_PER_FOLD = 3
_RIDGES = np.geomspace(1e-5, 3, 8)  # As fractions of a predictor's energy.
_GAP_TO_LAG = 3  # Tuned on tests/benchmarks/joint.py.
_MAX_UNEXPLAINED = 0.9  # Tuned: a prediction that leaves more of the variance than this is not worth a trial.


class CrossPrediction(NamedTuple):
    """What the other series say about one series."""

    values: Array
    """The prediction at every time, up to an offset."""
    applies: Array
    """A mask of the gaps that it is meant for. All its predictors have samples there."""
    optimism: float
    """Its rms error on held-out samples, divided by that on the samples that it was fitted to."""


def cross_predictions(target: int, data: Array, fits: Array, in_long_gap: Array) -> list[CrossPrediction]:
    """Return a prediction for each set of gaps that have the same predictors.

    `data` is the target series, with NaN where it has no sample. The rows of `fits` have zero mean and unit variance.
    """
    starts, stops = true_runs(in_long_gap[target])
    if not len(starts):
        return []
    likeness = np.abs(fits @ np.where(in_long_gap[target], 0, fits[target]))
    ranked = np.argsort(-likeness, kind="stable")[: 4 * _MAX_PREDICTORS]
    ranked = ranked[likeness[ranked] > 0]
    gaps_by_predictors = defaultdict(list)
    for gap, (start, stop) in enumerate(zip(starts, stops)):
        available = ranked[~in_long_gap[ranked, start:stop].any(axis=1)][:_MAX_PREDICTORS]
        if len(available):
            gaps_by_predictors[tuple(available.tolist())].append(gap)

    lengths = stops - starts
    largest_first = sorted(gaps_by_predictors.items(), key=lambda item: -lengths[item[1]].sum())
    predictions = []
    for predictors, gaps in largest_first[:_MAX_PREDICTIONS]:
        rows = list(predictors)
        usable = np.where(in_long_gap[rows].any(axis=0), np.nan, data)
        lag = int(np.clip(lengths[gaps].max() // _GAP_TO_LAG, 1, max(len(data) // 8, 1)))
        if found := _regress_differences(usable, fits[rows], lag):
            coefficients, optimism = found
            applies = mask_of_runs(starts[gaps], stops[gaps], len(data))
            predictions.append(CrossPrediction(coefficients @ fits[rows], applies, optimism))
    return predictions


def _regress_differences(y: Array, predictors: Array, lag: int) -> tuple[Array, float] | None:
    """Return the coefficients and their optimism.

    They are the mean of two regressions: on all predictors, and on the few that correlate best with the response.
    """
    response = y[lag:] - y[:-lag]
    is_known = np.isfinite(response)
    response = response[is_known]
    design = (predictors[:, lag:] - predictors[:, :-lag])[:, is_known]
    if len(response) < _FOLDS * _MIN_ROWS_PER_FOLD:
        return None
    scales = np.linalg.norm(design, axis=1) + TINY
    design = design / scales[:, None]
    coefficients, held_out_error = _ridge_regression(design, response)
    if held_out_error >= _MAX_UNEXPLAINED * energy(response):
        return None
    fitted_error = energy(coefficients @ design - response) + TINY
    if len(design) > _SHORT_LIST:
        best = np.argsort(-np.abs(design @ response), kind="stable")[:_SHORT_LIST]
        coefficients[best] += _ridge_regression(design[best], response)[0]
        coefficients /= 2
    return coefficients / scales, float(np.sqrt(max(held_out_error / fitted_error, 1)))


def _ridge_regression(design: Array, response: Array) -> tuple[Array, float]:
    """Return the coefficients and the held-out error. The ridge is chosen by cross-validation on consecutive blocks."""
    gram = design @ design.T
    moments = design @ response
    ridges = _RIDGES[:, None, None] * np.eye(len(gram))

    def solve(matrix: Array, right: Array) -> Array:
        return np.linalg.solve(matrix + ridges, right[:, None])[..., 0]

    held_out_errors = np.zeros(len(_RIDGES))
    for block, values in zip(np.array_split(design, _FOLDS, axis=1), np.array_split(response, _FOLDS)):
        trained = solve(gram - block @ block.T, moments - block @ values)
        held_out_errors += ((trained @ block - values) ** 2).sum(axis=1)
    best = int(np.argmin(held_out_errors))
    return solve(gram, moments)[best], float(held_out_errors[best])
