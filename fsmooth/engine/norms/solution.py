"""What every lp solver returns, the norm that it minimises, and the certificate of how near the optimum it is."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.norms.spaces import Space, WeightedSpace

_ROUNDING = 1e-11  # The solvers get data whose largest least-squares residual is 1.


class Solution(NamedTuple):
    values: Array
    costs: list[float]
    """The norm of the weighted residual after each iteration."""
    gap: float
    """The last cost exceeds the optimum by at most this fraction of itself."""
    tolerance: float
    """The gap that was aimed at."""


def lp_norm(values: Array, p: float) -> float:
    """Return (sum |values|^p)^(1/p), scaled so that a high power cannot overflow."""
    magnitudes = np.abs(values)
    if p == 1:
        return float(magnitudes.sum())
    largest = float(magnitudes.max())
    if p == np.inf or not largest:
        return largest
    return largest * float(((magnitudes / largest) ** p).sum()) ** (1 / p)


class Certifier:
    """Keeps a solver's best residual r, and a lower bound on the optimum of |r|_p. Their difference is the duality gap.

    For any d that is orthogonal to the space, d'r is the same for every fit. So by Hölder's inequality,

        |r|_p >= d'r / |d|_q,        1/p + 1/q = 1.

    `known` is a mask of the samples that count, if some do not.
    """

    def __init__(self, space: Space, p: float, tolerance: float, known: Array | None = None) -> None:
        self.costs: list[float] = []
        self._space = space
        self._p = p
        self._q = np.inf if p == 1 else 1 / (1 - 1 / p)
        self.tolerance = tolerance
        self._known = known
        self._residual = np.zeros(0)
        self._bound = 0.0

    @property
    def gap(self) -> float:
        """The duality gap as a fraction of the cost. It is 0 if no more than rounding is left of the data."""
        if self.costs[-1] <= _ROUNDING * len(self._residual) ** (1 / self._p):
            return 0.0
        return max(1 - self._bound / self.costs[-1], 0.0)

    @property
    def is_satisfied(self) -> bool:
        return self.gap <= self.tolerance

    def add_residual(self, residual: Array) -> None:
        """Record one iteration. The array must not be changed later."""
        cost = lp_norm(residual if self._known is None else residual[self._known], self._p)
        if self.costs and not cost < self.costs[-1]:
            cost = self.costs[-1]
        else:
            self._residual = residual
        self.costs.append(cost)

    def add_dual(self, dual: Array, repairs: int = 0) -> None:
        """Raise the bound by a solver's estimate of d.

        In the l1 norm, one entry of d beyond 1 weakens the whole bound. Each of the `repairs` is a step of
        Douglas-Rachford splitting towards a d that is both within those limits and orthogonal to the space.
        """
        space = self._space if self._known is None else WeightedSpace(self._space, self._known.astype(float))
        orthogonal = dual - space.project(dual)
        state = orthogonal
        for _ in range(repairs if self._p == 1 else 0):
            inside = np.clip(state, -1, 1)
            reflected = 2 * inside - state
            orthogonal = reflected - space.project(reflected)
            state = state + orthogonal - inside
        if self._known is not None:
            orthogonal = orthogonal * self._known
        if space.projections_converged:
            product = float(np.sum(orthogonal * self._residual, dtype=float))
            self._bound = max(self._bound, product / max(lp_norm(orthogonal, self._q), TINY))

    def solution(self, y: Array) -> Solution:
        return Solution(y - self._residual, self.costs, self.gap, self.tolerance)
