"""A candidate estimate, and the state of the contest between those that have been fitted so far."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.risk import Estimate, sure
from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples

LONG_SERIES = 2**15
"""In a longer series, only the candidates that cost about N log N are fitted."""

# Tuned: a candidate can still improve a blend if its risk exceeds the leader's by no more than
# this fraction of the leader's own error, plus this many degrees of freedom.
_USEFUL_FRACTION = 0.6
_USEFUL_DOF = 10


class Kind(Enum):
    """The kinds of model. Decisions depend on these, and never on a candidate's name."""

    CONSTANT = auto()
    CUBIC_SPLINE = auto()
    OTHER_LINEAR = auto()
    TAPERED_WINDOWS = auto()
    OTHER_WINDOWS = auto()
    TONES = auto()
    """Stationary sinusoids, added to a smooth trend or to a piecewise fit."""
    DAMPED_TONES = auto()
    PIECEWISE = auto()
    PEAKS = auto()
    LEARNT_PRIOR = auto()


class Candidate(NamedTuple):
    kind: Kind
    name: str
    """How the report calls it."""
    estimate: Estimate
    oscillation_cost: float = 0.0
    """The squared error that its tones would cost a model made of local features."""


@dataclass(frozen=True, eq=False)
class Contest:
    """A regular series, its stationary noise, and the candidates of the earlier rounds."""

    y: Array
    noise: Noise
    candidates: list[Candidate]

    @cached_property
    def risks(self) -> list[float]:
        """Each candidate's SURE."""
        return [sure(candidate.estimate, self.y) for candidate in self.candidates]

    @property
    def best_risk(self) -> float:
        return min(self.risks)

    @property
    def leader(self) -> Candidate:
        return self.candidates[self.risks.index(self.best_risk)]

    def risk_of(self, kind: Kind) -> float:
        """Return the lowest risk among the candidates of one kind."""
        return min(risk for candidate, risk in zip(self.candidates, self.risks) if candidate.kind is kind)

    @property
    def leader_penalty(self) -> float:
        """The leader's covariance penalty, which is also a rough estimate of its summed squared error."""
        return self.leader.estimate.covariance_penalty

    @property
    def leader_dof(self) -> float:
        """The leader's degrees of freedom. They show how complex the signal is."""
        return self.leader_penalty / self.noise.peak_psd

    @property
    def oscillates(self) -> bool:
        """Whether the leader's tones alone would cost a model of edges or peaks twice the leader's whole error."""
        return self.leader.oscillation_cost > 2 * self.leader_penalty

    def max_useful_risk(self, margins: float = 1.0) -> float:
        """Return the highest risk at which a candidate can improve the blend. An unrefined fit gets more `margins`."""
        return self.best_risk + margins * (_USEFUL_FRACTION * self.leader_penalty + _USEFUL_DOF * self.noise.peak_psd)

    @cached_property
    def bandwidth(self) -> float:
        """The cutoff of the best ideal low-pass filter, in cycles per step."""
        return GriddedSeries(Samples.regular(self.y)).strength_search("reflect", 2, self.noise).best_cutoff()
