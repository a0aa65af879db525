"""Sums over a series that can be added block by block, and the error measures made from them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fsmooth.arrays import Array, energy


@dataclass
class Sizes:
    """How large some values are."""

    count: int = 0
    squares: float = 0.0
    magnitudes: float = 0.0
    largest: float = 0.0

    @classmethod
    def of(cls, values: Array) -> "Sizes":
        sizes = np.abs(values)
        return cls(len(values), energy(values), _sum(sizes), float(sizes.max(initial=0)))

    def __add__(self, other: "Sizes") -> "Sizes":
        sums = self.count + other.count, self.squares + other.squares, self.magnitudes + other.magnitudes
        return Sizes(*sums, max(self.largest, other.largest))

    def measures(self) -> dict[str, Any]:
        mse = _ratio(self.squares, self.count)
        return {"rmse": mse**0.5, "mae": _ratio(self.magnitudes, self.count), "max": self.largest}


@dataclass
class Tally:
    """`truth`, `before` and `after` are the reference, and the input's and the output's distance from it."""

    rows: int = 0
    lowest: float = math.inf
    highest: float = -math.inf
    total: float = 0.0
    scatter: float = 0.0
    """The input's summed squares about its mean."""
    residual: Sizes = field(default_factory=Sizes)
    residual_total: float = 0.0
    lagged: float = 0.0
    changed: int = 0
    truth: Sizes = field(default_factory=Sizes)
    before: Sizes = field(default_factory=Sizes)
    after: Sizes = field(default_factory=Sizes)

    @classmethod
    def of(cls, y: Array, smooth: Array, reference: Array | None, count_changes: bool = False) -> "Tally":
        tally, residual = cls(len(y)), y - smooth
        if not math.isfinite(_sum(residual)):
            known = np.isfinite(y)
            y, smooth = y[known], np.where(np.isnan(smooth), y, smooth)[known]
            residual, reference = y - smooth, None if reference is None else reference[known]
        if len(y):
            tally.lowest, tally.highest, tally.total = float(y.min()), float(y.max()), _sum(y)
            tally.scatter = energy(y - tally.total / len(y))
            tally.residual, tally.residual_total = Sizes.of(residual), _sum(residual)
            tally.lagged = float(residual[1:] @ residual[:-1])
            tally.changed = int(np.count_nonzero(residual)) if count_changes else 0
        if reference is not None:
            known = np.isfinite(reference)
            tally.truth, tally.before, tally.after = (
                Sizes.of(v[known]) for v in (reference, y - reference, smooth - reference)
            )
        return tally

    def __add__(self, other: "Tally") -> "Tally":
        merged = {name: value + getattr(other, name) for name, value in vars(self).items()}
        merged.update(lowest=min(self.lowest, other.lowest), highest=max(self.highest, other.highest))
        if (own := self.residual.count) and (others := other.residual.count):
            merged["scatter"] += (self.total / own - other.total / others) ** 2 * own * others / (own + others)
        return Tally(**merged)

    @property
    def removed_share(self) -> float:
        """The residual's mean square over the input's variance."""
        return _ratio(self.residual.squares, self.scatter) if self.residual.squares else 0.0

    def input_measures(self) -> dict[str, Any]:
        return {"min": self.lowest, "max": self.highest, "mean": _ratio(self.total, self.residual.count)}

    def residual_measures(self) -> dict[str, Any]:
        offset = _ratio(self.residual_total**2, self.residual.count)
        lag1 = _ratio(self.lagged - offset, self.residual.squares - offset)
        return self.residual.measures() | {"lag1": float(np.clip(lag1, -1, 1))}

    def reference_measures(self) -> dict[str, Any] | None:
        """SRE and ARE are as in Roonizi; the relative norms as in Saito and Wang."""
        if not self.truth.count:
            return None
        sre = _ratio(self.after.squares, self.truth.squares)
        return {
            "mse": self.after.squares / self.after.count,
            **self.after.measures(),
            "sre": sre,
            "are": _ratio(self.after.magnitudes, self.truth.magnitudes),
            "relative_l2": sre**0.5,
            "relative_max": _ratio(self.after.largest, self.truth.largest),
            "snr_in_db": _decibels(self.truth.squares, self.before.squares),
            "snr_out_db": _decibels(self.truth.squares, self.after.squares),
            "gain_db": _decibels(self.before.squares, self.after.squares),
        }


def _sum(values: Array) -> float:
    return float(np.einsum("i->", values) if values.dtype == np.float32 else values.sum())


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom > 0 else math.nan


def _decibels(top: float, bottom: float) -> float:
    return 10 * (math.log10(top) - math.log10(bottom)) if top > 0 and bottom > 0 else math.nan
