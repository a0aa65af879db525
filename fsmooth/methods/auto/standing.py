"""The candidates so far, and what a further one must do to count."""

from dataclasses import dataclass
from functools import cached_property

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.blend import Candidate, risk_of
from fsmooth.engine.noise.model import Noise

_BEHIND = 0.6  # The share of the leader's own error by which a fit may trail it, and still improve a blend.


@dataclass(frozen=True)
class Standing:
    y: Array
    noise: Noise
    candidates: list[Candidate]

    @cached_property
    def risks(self) -> dict[str, float]:
        return {candidate.name: risk_of(candidate, self.y) for candidate in self.candidates}

    @cached_property
    def leader(self) -> Candidate:
        return min(self.candidates, key=lambda candidate: self.risks[candidate.name])

    @property
    def freedom(self) -> float:
        """The leader's."""
        return self.leader.optimism / self.noise.peak_variance

    @property
    def oscillates(self) -> bool:
        """Whether the leader's tones alone would cost a fit of edges or peaks twice its whole error."""
        return self.leader.swing > 2 * self.leader.optimism

    def bar(self, leeway: float = 1.0) -> float:
        """The highest risk that can still count. A fit that is not yet polished needs more `leeway`."""
        return self.risks[self.leader.name] + leeway * (_BEHIND * self.leader.optimism + 10 * self.noise.peak_variance)
