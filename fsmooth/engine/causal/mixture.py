"""A mixture of one-step predictors, and the gradient of its log-likelihood.

By Tweedie's formula (Efron, 2011), the posterior mean of a signal in white noise of variance s² is

    y[t] + s² d log p(y) / d y[t].

The likelihood is a product of one-step predictions. An expert with the whitening filter p, the error e and the error
variance v therefore gives y[t] - s² sum over j of p[j] e[t + j] / v. Each term is averaged over the experts, by their
posterior weights in row t + j. That row's own error counts in those weights, so a step selects a fast expert at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.causal.experts import KalmanBank, autoregressions
from fsmooth.engine.causal.iir import Iir
from fsmooth.engine.causal.noise_tracker import ErrorFloor, FilteredNoise, WhiteNoise

# Tuned on tests/benchmarks/causal.py.
_SCORE_MEMORY = 22  # In rows.
_MAX_LOSS = 30  # The most log-likelihood that one row can cost an expert later on.
_PRIOR_POWER = 0.5  # An expert's prior weight falls as this power of the variance that it adds to the noise's.
_REGRESSION_MEMORY = 60  # In rows: that of an autoregression's error variance.
_REGRESSION_VARIANCES = (2.2, 1e3)  # The least of that variance, and the most that one error adds to it.
_FLOOR_SLACK = 1.3  # The noise may exceed an autoregression's errors by this factor in variance.
_NOISE_SCALE = 1.2  # Quiet windows show this much too little of the variance.

_MIN_LOG_WEIGHT = -60  # Smaller weights would be slow to compute, and change nothing.
_MAX_ERROR = 1e6  # In standard deviations of the noise. It keeps the squares finite.


class Evidence(NamedTuple):
    sigmas: Array
    """The standard deviation of the noise at each sample. It is 0 until enough samples have come."""
    terms: Array
    """terms[j, t] is what the prediction of sample t adds to minus the gradient at sample t - j."""


def _leaky_mean(rows: int, memory: float) -> Iir:
    """Return a filter that gives each sample an exponentially weighted mean of those before it."""
    return Iir([0, 1 / memory], [1, 1 / memory - 1], rows)


class Mixture:
    """`sigma` is the noise, if the user gave it. `strength` multiplies the noise."""

    def __init__(self, taps: int, sigma: float | None, strength: float) -> None:
        self._taps = taps
        self._sigma = sigma
        self._strength = strength
        self._level: float | None = None
        self._white_noise = WhiteNoise()
        self._filtered_noise = FilteredNoise()
        self._error_floor = ErrorFloor()
        self._bank = KalmanBank(taps)
        self._autoregressions = autoregressions()
        self._regression_variances = _leaky_mean(len(self._autoregressions), _REGRESSION_MEMORY)
        self._scores = _leaky_mean(len(self._bank.variances) + len(self._autoregressions), _SCORE_MEMORY)

    def push(self, y: Array) -> Evidence:
        if self._level is None:
            self._level = float(y[0])
        white, are_counts = self._white_noise.variances(y)
        y = y - self._level  # The filters start at rest.
        regression_errors, regression_taps = zip(*(model.errors(y, white) for model in self._autoregressions))
        floor = _FLOOR_SLACK * self._error_floor.variances(regression_errors[0])
        plateau = self._filtered_noise.densities(y)
        noise = np.where(are_counts, white, np.maximum(_NOISE_SCALE * np.minimum(white, floor), plateau))
        sigmas = self._strength * (np.sqrt(noise) if self._sigma is None else np.full(len(y), self._sigma))

        scale = np.divide(1, sigmas, out=np.zeros(len(y)), where=sigmas > 0)
        errors = scale * np.vstack([self._bank.errors(y), *regression_errors])
        pulls = scale * self._pulls(errors.clip(-_MAX_ERROR, _MAX_ERROR), has_filtered_noise=plateau > 0)
        terms = np.zeros((self._taps, len(y)))
        for whitening, pull in zip(self._bank.whitening, pulls):
            terms += whitening[:, None] * pull
        for whitening, pull in zip(regression_taps, pulls[len(self._bank.variances) :]):
            terms[: len(whitening)] += whitening[: self._taps] * pull
        return Evidence(sigmas, terms)

    def _pulls(self, errors: Array, has_filtered_noise: Array) -> Array:
        """Return each expert's posterior weight times e / v. Errors and variances are in units of the noise's."""
        bank_errors, regression_errors = np.split(errors, [len(self._bank.variances)])
        least, most = _REGRESSION_VARIANCES
        regression_variances = np.maximum(self._regression_variances(np.minimum(regression_errors**2, most)), least)
        regression_variances[:, has_filtered_noise] = _MAX_ERROR  # An autoregression would predict that noise.
        bank_variances = self._bank.variances[:, None]

        def of_variances(function: Callable[[Array], Array]) -> Array:
            return np.vstack(
                [np.broadcast_to(function(bank_variances), bank_errors.shape), function(regression_variances)]
            )

        ratios = errors * of_variances(np.reciprocal)
        log_likelihoods = -0.5 * (errors * ratios + of_variances(np.log))
        log_likelihoods -= log_likelihoods.max(axis=0)
        log_weights = _SCORE_MEMORY * self._scores(np.maximum(log_likelihoods, -_MAX_LOSS)) + log_likelihoods
        log_weights -= of_variances(lambda variances: _PRIOR_POWER * np.log(variances - 1))
        weights = np.exp(np.maximum(log_weights - log_weights.max(axis=0), _MIN_LOG_WEIGHT))
        total = np.zeros(errors.shape[1])
        for row in weights:  # The order is fixed, whatever the length of the chunk.
            total += row
        return weights * ratios / total
