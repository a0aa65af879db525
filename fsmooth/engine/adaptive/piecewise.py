"""Bayesian piecewise polynomial regression (as in Fearnhead, 2005). It keeps steps and corners sharp.

The estimate is the posterior mean over all ways to cut the record into segments. Each segment has a degree from 0 to
3 and Gaussian coefficients, so its marginal likelihood has a closed form.
Arrays are indexed [first cut, number of intervals - 1], where an interval lies between two neighbouring cuts.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.change_points import initial_cuts, refined_cuts
from fsmooth.engine.adaptive.forward_backward import segment_probabilities

_TERMS = 4  # Derived: the coefficients of a cubic.

# Tuned: limits on the length of a segment, in intervals, and on the number of segments that are scored.
_MAX_INTERVALS = 420
_MIN_INTERVAL_LIMIT = 32
_MAX_SEGMENTS = 400_000
_MAX_DOF_PER_SEGMENT = 36  # Tuned: no segment is longer than the part of the record in which other fits spend this.
_MAX_CUTS_TO_REFINE = 2000  # Tuned: with more, a second pass costs too much.

_PRIOR_DECAY = 3  # Tuned: the prior variance of the term of degree k is the signal's divided by 1 + 3 k².
_PRIOR_COUNT = 0.05  # Tuned: the segments of each degree that are assumed before any are seen.
_MIN_LOG_LIKELIHOOD = -60  # Tuned: relative to the best degree. Subnormal numbers are slow.
_MIN_PROBABILITY = 1e-14  # Tuned: less likely segments are left out of the mean.


def fit_piecewise_polynomial(y: Array, sigma: float, rival_dof: float) -> tuple[Array, float]:
    """Return the posterior mean in white noise, and its degrees of freedom.

    The more degrees of freedom other fits need, the shorter are the segments that are tried.
    """
    mean = y.mean()
    standardised = (y - mean) / sigma
    max_fraction = _MAX_DOF_PER_SEGMENT / max(rival_dof, _MAX_DOF_PER_SEGMENT)
    cuts = initial_cuts(standardised)
    log_prior = np.full(_TERMS, -np.log(len(cuts)))
    if len(cuts) < min(len(y), _MAX_CUTS_TO_REFINE):
        first = _Posterior(standardised, cuts, max_fraction, log_prior, iterations=3)
        if first.needs_longer_segments:
            max_fraction = 1
        cuts = refined_cuts(cuts, first.cut_probabilities)
        log_prior = first.log_prior
        del first  # Its tables are large.
        posterior = _Posterior(standardised, cuts, max_fraction, log_prior, iterations=2)
    else:
        posterior = _Posterior(standardised, cuts, 1, log_prior, iterations=3)
    values, dof = posterior.mean()
    return mean + sigma * values, dof


class _Posterior:
    """The probability of each segment in unit noise. A segment spans at most `max_fraction` of the cuts.

    `log_prior` is the log weight of a segment of each degree. It is learnt by expectation-maximisation.
    """

    def __init__(self, y: Array, cuts: Array, max_fraction: float, log_prior: Array, iterations: int) -> None:
        count = len(cuts) - 1
        width = min(count, _MAX_INTERVALS, _MAX_SEGMENTS // count, max(int(max_fraction * count), _MIN_INTERVAL_LIMIT))
        self._interval_lengths = np.diff(cuts)
        self._time_in_interval = np.arange(len(y), dtype=float) - np.repeat(cuts[:-1], self._interval_lengths)
        self._lengths = (_following(cuts[1:], width) - cuts[:-1, None]).astype(float)
        self._offsets = (_following(cuts[:-1], width) - cuts[:-1, None]).astype(float)
        self._projections = self._project(y, cuts)

        log_likelihoods = self._fit_segments(max(float(y.var()) - 1, 1 / len(y)))
        best = log_likelihoods.max(axis=0)
        log_likelihoods -= best
        relative = np.exp(log_likelihoods.clip(_MIN_LOG_LIKELIHOOD, 0).astype(np.float32)).reshape(_TERMS, -1)
        best[np.add.outer(np.arange(count), np.arange(width)) >= count] = -np.inf  # These pass the end.
        for _ in range(iterations):
            prior = np.exp(log_prior).astype(np.float32)
            marginals = (prior @ relative).reshape(best.shape)
            probabilities = segment_probabilities(best + np.log(marginals))
            expected_counts = prior * (relative @ (probabilities / marginals).astype(np.float32).ravel())
            log_prior = np.log((expected_counts + _PRIOR_COUNT) / count)

        self.log_prior = log_prior
        self.cut_probabilities = probabilities.sum(axis=1)
        self.needs_longer_segments = probabilities[:, 3 * width // 4 :].sum() > 1
        self._likely = np.flatnonzero(probabilities > _MIN_PROBABILITY)
        weights = relative[:, self._likely] * prior[:, None].astype(float)
        self._degree_probabilities = weights * (probabilities.ravel()[self._likely] / weights.sum(axis=0))

    def _project(self, y: Array, cuts: Array) -> list[Array]:
        """Return each segment's inner product with its Gram polynomial of each degree."""
        moments = []
        weighted = y
        for _ in range(_TERMS):
            moments.append(_following(np.add.reduceat(weighted, cuts[:-1]), self._lengths.shape[1]).copy())
            weighted = weighted * self._time_in_interval
        about_start = [moment.cumsum(axis=1) for moment in _shift_moments(moments, self._offsets)]
        m0, m1, m2, m3 = _shift_moments(about_start, (1 - self._lengths) / 2)
        a, b = _gram_constants(self._lengths**2)
        return [m0, m1, m2 - a * m0, m3 - b * m1]

    def _fit_segments(self, signal_variance: float) -> Array:
        """Store each segment's posterior coefficients. Return its log marginal likelihood, with the degree first."""
        lengths = self._lengths
        squared_lengths = lengths**2
        self._coefficients = []
        self._shrinkages = []
        log_likelihoods = np.zeros((_TERMS, *lengths.shape))
        squared_norm = lengths
        for k, projection in enumerate(self._projections):
            if k:
                squared_norm = squared_norm * np.maximum(squared_lengths - k**2, 1) * (k**2 / (4 * (4 * k**2 - 1)))
            snr = lengths * (signal_variance / (1 + _PRIOR_DECAY * k**2))
            self._shrinkages.append(snr / (1 + snr))
            self._coefficients.append(self._shrinkages[k] * projection / squared_norm)
            log_likelihoods[k] = log_likelihoods[k - 1] + (self._coefficients[k] * projection - np.log(1 + snr)) / 2
            log_likelihoods[k, :, :k][lengths[:, :k] <= k] = -np.inf  # Too short for this degree.
        return log_likelihoods

    def mean(self) -> tuple[Array, float]:
        """Return the posterior mean, and its degrees of freedom. In unit noise those are the posterior variance."""

        def of_likely(arrays: list[Array]) -> Array:
            return np.array([array.ravel()[self._likely] for array in arrays])

        coefficients = of_likely(self._coefficients)
        has_term = np.cumsum(self._degree_probabilities[::-1], axis=0)[::-1]
        values = self._sum_segments(has_term * coefficients)
        second_moments = has_term * of_likely(self._shrinkages) * (1 + coefficients * of_likely(self._projections))
        return values, max(float(np.sum(second_moments) - values @ values), 1.0)

    def _sum_segments(self, coefficients: Array) -> Array:
        """Sum the polynomials of the likely segments, given in their Gram bases, at every sample."""
        count, width = self._lengths.shape
        lengths = self._lengths.ravel()[self._likely]
        c0, c1, c2, c3 = coefficients
        a, b = _gram_constants(lengths**2)
        about_start = np.zeros((_TERMS, count * width))
        about_start[:, self._likely] = _shift_polynomial([c0 - a * c2, c1 - b * c3, c2, c3], (1 - lengths) / 2)

        # An interval is covered by each segment that has the same first cut and reaches at least as far.
        longest = int((self._likely % width).max()) + 1
        covering = about_start.reshape(-1, count, width)[..., longest - 1 :: -1].cumsum(axis=2)[..., ::-1]
        intervals = np.minimum(np.add.outer(np.arange(count), np.arange(longest)), count).ravel()
        values = np.zeros(len(self._time_in_interval))
        for term in _shift_polynomial(list(covering), self._offsets[:, :longest])[::-1]:  # Horner's rule.
            in_intervals = np.bincount(intervals, term.ravel(), count + 1)[:count]
            values = values * self._time_in_interval + np.repeat(in_intervals, self._interval_lengths)
        return values


def _following(values: Array, width: int) -> Array:
    """Return the matrix whose entry [i, j] is values[i + j], or else the last value."""
    return sliding_window_view(np.append(values, np.full(width - 1, values[-1])), width)


def _gram_constants(squared_lengths: Array) -> tuple[Array, Array]:
    """Return a and b of the discrete orthogonal (Gram) polynomials 1, t, t² - a and t³ - b t."""
    return (squared_lengths - 1) / 12, (3 * squared_lengths - 7) / 20


def _shift_moments(moments: list[Array], shift: Array) -> list[Array]:
    """Turn the sums of y t^k into the sums of y (t + shift)^k, in place."""
    for lowest in range(1, _TERMS):
        for k in range(_TERMS - 1, lowest - 1, -1):
            moments[k] += shift * moments[k - 1]
    return moments


def _shift_polynomial(coefficients: list[Array], shift: Array) -> list[Array]:
    """Turn the coefficients of p(t) into those of p(t + shift), in place."""
    for lowest in range(_TERMS - 1):
        for k in range(_TERMS - 2, lowest - 1, -1):
            coefficients[k] += shift * coefficients[k + 1]
    return coefficients
