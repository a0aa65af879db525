"""What every lp solver returns, and the norm that it minimises."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array


class Solution(NamedTuple):
    values: Array
    costs: list[float]
    """The norm of the weighted residual after each iteration."""
    converged: bool


def lp_norm(values: Array, p: float) -> float:
    """Return (sum |values|^p)^(1/p), scaled so that a high power cannot overflow."""
    magnitudes = np.abs(values)
    if p == 1:
        return float(magnitudes.sum())
    largest = float(magnitudes.max())
    if p == np.inf or not largest:
        return largest
    return largest * float(((magnitudes / largest) ** p).sum()) ** (1 / p)
