"""Choose how to predict gaps of one length, by hiding stretches of that length and predicting them.

Cycles are added one at a time while they lower the error. The predictors, with and without those cycles, are then
averaged by greedy ensemble selection (Caruana, Niculescu-Mizil, Crew and Ksikes, 2004). A long gap allows few trials,
so the ensemble is shrunk towards the seasonal profile plus a straight line, as far as its lead may be chance.
"""

from collections.abc import Sequence
from functools import cache, partial
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, energy, mask_of_runs, ramp
from fsmooth.engine.gaps.cycles import MIN_PERIOD, Cycle, repeating_lags, strongest_period, variants_of, without_cycles
from fsmooth.engine.gaps.predictors import Known, Predictor, Targets, predictors_for, straight_line

MIN_SAMPLES = 12
"""With fewer samples, nothing can be hidden, and a gap is bridged by a straight line."""

# Tuned on the series of tests/benchmarks/gaps.py.
_MAX_HIDDEN_LENGTH = 1 / 6  # As a fraction of the samples.
_SPACING_RANGE = (1.5, 5)  # The known stretch between two hidden ones, in gap lengths.
_WANTED_STRETCHES = 48
_ROUND_RANGE = (2, 8)
_MIN_CYCLE_EVIDENCE = 1.5  # The t statistic that a cycle needs, and that a local profile needs over a global one.
_MIN_CYCLE_GAIN = 0.95  # It must also lower the squared error to this fraction.
_ENSEMBLE_EVIDENCE = (0.5, 3.0)  # The t statistics between which the ensemble's weight rises from 0 to 1.
_MIN_RECORD_IN_PERIODS = 1.5
_MAX_FOUND_CYCLES = 3
_PERIOD_MULTIPLES = (1, 2, 3)  # The highest peak of the periodogram may be a harmonic.
_DAYS_PER_WEEK = 7
_ENSEMBLE_SIZE = 6

# Tuned: the trials of a long series use an excerpt of so many steps, or so many gap lengths or periods.
_EXCERPT_STEPS = 2**14
_EXCERPT_GAPS = 40
_EXCERPT_PERIODS = 4
_MAX_EXCERPT_SAMPLES = 2**16


class Trial(NamedTuple):
    """Some stretches of the samples are hidden, and are to be predicted from the others."""

    known: Known
    targets: Targets
    truth: Array


class _Member(NamedTuple):
    predictor: Predictor
    cycles: tuple[Cycle, ...]
    weight: float


class Bridge(NamedTuple):
    members: list[_Member]
    distances: Array
    errors: Array
    """The rms error of the hidden samples at each of the `distances` from the nearest known one. It never falls."""

    @property
    def periods(self) -> list[float]:
        """The periods of the cycles that it uses, in grid steps."""
        return sorted({cycle.period for member in self.members for cycle in member.cycles})

    def predict(self, known: Known, targets: Targets) -> Array:
        prediction = np.zeros(len(targets.positions))
        for cycles in dict.fromkeys(member.cycles for member in self.members):
            rest, profile = without_cycles(known, cycles)
            seasonal = profile(targets.positions)
            for member in self.members:
                if member.cycles == cycles:
                    prediction += member.weight * (seasonal + member.predictor(rest, targets))
        return prediction

    def error_at(self, distance: Array) -> Array:
        """Past the longest distance that was tried, the error grows as that of a random walk does."""
        growth = np.sqrt(np.maximum(distance / self.distances[-1], 1))
        return np.interp(distance, self.distances, self.errors) * growth


def choose_bridge(known: Known, length: float, is_open: bool, periods: Sequence[float]) -> Bridge:
    """Return the bridge for gaps of this length. `periods` are those of the calendar, in grid steps."""
    span = float(np.ptp(known.positions))
    periods = [period for period in periods if MIN_PERIOD <= period <= span / _MIN_RECORD_IN_PERIODS]
    excerpt = _excerpt(known, max(_EXCERPT_STEPS, _EXCERPT_GAPS * length, _EXCERPT_PERIODS * max(periods, default=0)))
    trials = _trials(excerpt, length, is_open)
    if not trials:
        return Bridge([_Member(straight_line, (), 1.0)], np.array([length]), np.array([known.y.std()]))

    cycles = _choose_cycles(excerpt, trials, length, periods)
    candidates: list[tuple[Predictor, tuple[Cycle, ...]]] = []
    errors = []
    for own_cycles in dict.fromkeys([(), cycles]):
        predictors = predictors_for(without_cycles(excerpt, own_cycles)[0], length)
        candidates += [(predictor, own_cycles) for predictor in predictors]
        errors.append(_errors(trials, predictors, own_cycles))
    all_errors = np.vstack(errors)
    weights = _ensemble_weights(all_errors)
    plain = len(all_errors) - len(errors[-1])
    trust = float(ramp(_evidence(trials, weights @ all_errors, all_errors[plain]), *_ENSEMBLE_EVIDENCE))
    weights *= trust
    weights[plain] += 1 - trust
    members = [_Member(*candidates[index], weights[index]) for index in np.flatnonzero(weights)]
    ensemble_errors = weights @ all_errors
    distances = np.concatenate([distance_to_known(trial.known, trial.targets) for trial in trials])
    return Bridge(members, *_error_by_distance(distances, ensemble_errors))


def distance_to_known(known: Known, targets: Targets) -> Array:
    distance = targets.positions - known.positions[targets.left]
    if targets.is_open:
        return distance
    return np.minimum(distance, known.positions[targets.left + 1] - targets.positions)


def hide_stretches(positions: Array, length: float, generator: "np.random.Generator") -> Array:
    """Return a mask of random stretches of this length. The first and the last sample are never hidden."""
    length = min(length, max(_MAX_HIDDEN_LENGTH * len(positions), 1))
    low, high = _SPACING_RANGE
    count = int(np.ptp(positions) / ((1 + low) * length)) + 1
    starts = positions[0] + np.cumsum(length * (1 + generator.uniform(low, high, count)))
    starts -= generator.uniform(0, (1 + low) * length)
    starts = starts[(starts > positions[0]) & (starts + length < positions[-1])]
    first, stop = np.searchsorted(positions, [starts, starts + length])
    return mask_of_runs(first, stop, len(positions))


def trial_of(known: Known, hidden: Array, is_open: bool) -> Trial:
    positions = known.positions[~hidden]
    at = known.positions[hidden]
    targets = Targets(at, np.searchsorted(positions, at) - 1, is_open)
    return Trial(Known(positions, known.y[~hidden]), targets, known.y[hidden])


def _excerpt(known: Known, steps: float) -> Known:
    """Return the last so many steps, but at least as many samples. If those are very many, they are thinned."""
    first = min(int(np.searchsorted(known.positions, known.positions[-1] - steps)), len(known.y) - _EXCERPT_STEPS)
    first = max(first, 0)
    rows = slice(first, None, (len(known.y) - first) // _MAX_EXCERPT_SAMPLES + 1)
    return Known(known.positions[rows], known.y[rows])


def _trials(known: Known, length: float, is_open: bool) -> list[Trial]:
    if len(known.y) < MIN_SAMPLES:
        return []
    generator = np.random.default_rng(0)
    stretches_per_round = len(known.y) / (length * (1 + np.mean(_SPACING_RANGE)))
    rounds = int(np.clip(_WANTED_STRETCHES / stretches_per_round, *_ROUND_RANGE))
    masks = [hide_stretches(known.positions, length, generator) for _ in range(rounds)]
    return [trial_of(known, hidden, is_open) for hidden in masks if hidden.any()]


def _errors(trials: list[Trial], predictors: Sequence[Predictor], cycles: tuple[Cycle, ...]) -> Array:
    """Return one row for each predictor, with its error at every hidden sample."""
    errors = []
    for trial in trials:
        rest, profile = without_cycles(trial.known, cycles)
        truth = trial.truth - profile(trial.targets.positions)
        errors.append([predictor(rest, trial.targets) - truth for predictor in predictors])
    return np.hstack(errors)


def _choose_cycles(known: Known, trials: list[Trial], length: float, periods: Sequence[float]) -> tuple[Cycle, ...]:
    """Try the periods of the calendar, and then those that the periodogram of the rest shows."""
    lines: list[Predictor] = [straight_line, partial(straight_line, window=int(length) + 1)]

    @cache
    def errors_with(cycles: tuple[Cycle, ...]) -> Array:
        return min(_errors(trials, lines, cycles), key=energy)

    def is_clearly_better(cycles: tuple[Cycle, ...], rival: tuple[Cycle, ...]) -> bool:
        errors = errors_with(cycles)
        has_gain = energy(errors) < _MIN_CYCLE_GAIN * energy(errors_with(rival))
        return has_gain and _evidence(trials, errors, errors_with(rival)) > _MIN_CYCLE_EVIDENCE

    def improved(cycles: tuple[Cycle, ...], tried_periods: Sequence[float]) -> tuple[Cycle, ...]:
        """Simple profiles are tried first, and a later one must be clearly better."""
        best = cycles
        for variants in zip_longest(*(variants_of(period, length) for period in tried_periods)):
            for cycle in filter(None, variants):
                # A profile holds those of the periods that divide its own, so it may also take their place.
                others = tuple(other for other in cycles if cycle.period % other.period)
                for tried in dict.fromkeys([(*cycles, cycle), (*others, cycle)]):
                    if is_clearly_better(tried, best):
                        best = tried
        return best

    chosen: tuple[Cycle, ...] = ()
    for period in periods:
        chosen = improved(chosen, [period])
    longest = np.ptp(known.positions) / _MIN_RECORD_IN_PERIODS
    for _ in range(_MAX_FOUND_CYCLES):
        found = strongest_period(without_cycles(known, chosen)[0])
        tried = [found * multiple for multiple in _PERIOD_MULTIPLES] if found else []
        if found and not chosen:
            tried = list(dict.fromkeys([*repeating_lags(known), *tried]))
        if chosen and not periods:  # Without a calendar, the strongest cycle may be a day.
            tried.append(_DAYS_PER_WEEK * chosen[0].period)
        before = chosen
        chosen = improved(chosen, [period for period in tried if period <= longest])
        if chosen == before:
            break
    return chosen


def _evidence(trials: list[Trial], errors: Array, rival_errors: Array) -> float:
    """Return the paired t statistic for `errors` being the smaller, over the hidden stretches.

    Each difference is scaled down where both errors are large, so that one wild stretch does not hide the others.
    Samples that were hidden in several trials count once.
    """
    starts = np.flatnonzero(np.concatenate([np.diff(trial.targets.left, prepend=-1) for trial in trials]))
    own, rival = np.add.reduceat([errors**2, rival_errors**2], starts, axis=1)
    sizes = own + rival
    differences = (rival - own) / np.sqrt(sizes + sizes.mean() + TINY)
    times_hidden = max(len(errors) / (len(trials[0].known.y) + len(trials[0].truth)), 1)
    return float(differences.mean() / (differences.std() + TINY) * np.sqrt((len(starts) - 1) / times_hidden))


def _ensemble_weights(errors: Array) -> Array:
    """Add the candidate that most lowers the error of the mean, again and again. Return each one's share."""
    products = errors @ errors.T
    chosen: list[int] = []
    for _ in range(_ENSEMBLE_SIZE):
        chosen.append(int(np.argmin(products.diagonal() + 2 * products[chosen].sum(axis=0))))
    return np.bincount(chosen, minlength=len(errors)) / _ENSEMBLE_SIZE


def _error_by_distance(distances: Array, errors: Array) -> tuple[Array, Array]:
    """Return the mean distance and the rms error in each octave of distance."""
    octaves = np.log2(np.maximum(distances, 1)).astype(np.intp)
    counts = np.bincount(octaves)
    used = counts > 0
    mean_distances = np.bincount(octaves, distances)[used] / counts[used]
    rms_errors = np.sqrt(np.bincount(octaves, errors**2)[used] / counts[used])
    return mean_distances, np.maximum.accumulate(rms_errors)
