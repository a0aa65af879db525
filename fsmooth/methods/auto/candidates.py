"""The table of the models that `auto` chooses among.

They are fitted in rounds. The first round is cheap and suits any signal.
The best candidate so far then tells each later round which of its models are worth their time.
To add a model, write its function and add a row. Within a round the slowest rows come first, since rows share threads.
"""

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from fsmooth.methods.auto import features, general, tones
from fsmooth.methods.auto.contest import LONG_SERIES, Candidate, Contest, Kind

_MIN_SAMPLES = 32  # A shorter series gets only the constant and the splines.
# Tuned, on the benchmarks of `make quality`:
_NARROW_DOF_PER_SAMPLE = 0.08  # From this, the features are only a few samples wide.
_MAX_PEAKS_DOF = 336  # Above this, the signal has more features than the peak model can hold.
_MIN_PATCH_DOF = 80  # From this, the signal has enough features to learn their shapes.
_MIN_PATCH_SAMPLES = 256
_MIN_DAMPED_SAMPLES = 256  # In a shorter series, a slow damped tone only mimics a trend.
_MIN_DAMPED_CROSSINGS = 5
_MAX_PATCH_SNR = 1e3  # Derived: above this ratio of amplitudes, the patch models' sums lose the noise to rounding.


class Round(Enum):
    GENERAL = auto()
    """Models that suit any signal."""
    SPECIAL = auto()
    """Tones, narrow features, and values that recur."""
    EDGES = auto()
    SEARCHED = auto()
    """Models that must be searched for, at some cost."""


class Model(NamedTuple):
    """In its round, `fit` is called if all of its conditions hold. It returns any number of candidates."""

    round: Round
    fit: Callable[[Contest], list[Candidate]]
    conditions: tuple[Callable[[Contest], bool], ...] = ()


def _long_enough(contest: Contest) -> bool:
    return len(contest.y) >= _MIN_SAMPLES


def _short_enough(contest: Contest) -> bool:
    return len(contest.y) <= LONG_SERIES


def _does_not_oscillate(contest: Contest) -> bool:
    return not contest.oscillates


def _has_narrow_features(contest: Contest) -> bool:
    """Either the leader needs many degrees of freedom, or a spline is far behind it."""
    is_detailed = contest.leader_dof > _NARROW_DOF_PER_SAMPLE * len(contest.y)
    return is_detailed or contest.risk_of(Kind.CUBIC_SPLINE) > contest.max_useful_risk()


def _may_be_peaks(contest: Contest) -> bool:
    is_affordable = features.peak_grid_size(contest) <= LONG_SERIES // 2
    return is_affordable and contest.leader_dof < _MAX_PEAKS_DOF and not contest.oscillates


def _may_repeat_shapes(contest: Contest) -> bool:
    is_rich = contest.leader_dof > _MIN_PATCH_DOF and len(contest.y) >= _MIN_PATCH_SAMPLES
    return is_rich and contest.y.std() <= _MAX_PATCH_SNR * contest.noise.sigma


def _may_ring(contest: Contest) -> bool:
    if len(contest.y) >= _MIN_DAMPED_SAMPLES:
        return True
    above_mean = contest.leader.estimate.values > contest.y.mean()
    return bool(np.count_nonzero(np.diff(above_mean)) >= _MIN_DAMPED_CROSSINGS)


_MEDIUM = (_long_enough, _short_enough)

CANDIDATES = (
    Model(Round.GENERAL, general.constant),
    Model(Round.GENERAL, partial(general.windows, family="plain"), (_long_enough,)),
    Model(Round.GENERAL, partial(general.windows, family="tapered"), (_long_enough,)),
    Model(Round.GENERAL, partial(general.spline, order=2)),
    Model(Round.GENERAL, partial(general.spline, order=4)),
    Model(Round.GENERAL, partial(general.spline, order=1), (_short_enough,)),
    Model(Round.SPECIAL, tones.stationary_tones, (_long_enough,)),
    Model(Round.SPECIAL, partial(general.windows, family="short"), (*_MEDIUM, _has_narrow_features)),
    Model(Round.SPECIAL, general.empirical_bayes, _MEDIUM),
    Model(Round.EDGES, features.piecewise, (_long_enough, _does_not_oscillate)),
    Model(Round.SEARCHED, general.band_limited, _MEDIUM),
    Model(Round.SEARCHED, features.peaks, (*_MEDIUM, _may_be_peaks)),
    Model(Round.SEARCHED, features.rounded_steps, (*_MEDIUM, _may_be_peaks)),
    Model(Round.SEARCHED, general.patch_models, (*_MEDIUM, _may_repeat_shapes)),
    Model(Round.SEARCHED, tones.damped_tones, (*_MEDIUM, _may_ring)),
)
