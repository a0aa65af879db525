"""Sums over a series that can be added block by block, and the error measures that follow from them."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy


class Norms(NamedTuple):
    """The sums behind the l2, l1 and maximum norms of some values."""

    size: int = 0
    squares: float = 0.0
    magnitudes: float = 0.0
    largest: float = 0.0

    @classmethod
    def of(cls, values: Array) -> "Norms":
        magnitudes = np.abs(values)
        return cls(len(values), energy(values), _sum(magnitudes), float(magnitudes.max(initial=0)))

    def merged(self, other: "Norms") -> "Norms":
        return Norms(
            size=self.size + other.size,
            squares=self.squares + other.squares,
            magnitudes=self.magnitudes + other.magnitudes,
            largest=max(self.largest, other.largest),
        )

    def measures(self) -> dict[str, Any]:
        rmse = _ratio(self.squares, self.size) ** 0.5
        return {"rmse": rmse, "mae": _ratio(self.magnitudes, self.size), "max": self.largest}


_EMPTY = Norms()


@dataclass(frozen=True, eq=False)
class Statistics:
    rows: int = 0
    lowest: float = math.inf
    highest: float = -math.inf
    total: float = 0.0
    scatter: float = 0.0
    """The sum of the input's squared deviations from its mean."""
    residual: Norms = _EMPTY
    residual_total: float = 0.0
    lag1_products: float = 0.0
    changed: int = 0
    """The number of rows whose value changed, if they were counted."""
    reference: Norms = _EMPTY
    input_error: Norms = _EMPTY
    output_error: Norms = _EMPTY
    """These errors are relative to the reference."""

    @classmethod
    def of(cls, y: Array, smooth: Array, reference: Array | None, count_changes: bool = False) -> "Statistics":
        """A missing input is left out. A row without a result counts as unchanged."""
        rows = len(y)
        residual = y - smooth
        if not math.isfinite(_sum(residual)):
            known = np.isfinite(y)
            smooth = np.where(np.isnan(smooth), y, smooth)[known]
            y = y[known]
            residual = y - smooth
            reference = None if reference is None else reference[known]
        if not len(y):
            return cls(rows)
        total = _sum(y)
        statistics = cls(
            rows=rows,
            lowest=float(y.min()),
            highest=float(y.max()),
            total=total,
            scatter=energy(y - total / len(y)),
            residual=Norms.of(residual),
            residual_total=_sum(residual),
            lag1_products=float(residual[1:] @ residual[:-1]),
            changed=int(np.count_nonzero(residual)) if count_changes else 0,
        )
        if reference is None:
            return statistics
        known = np.isfinite(reference)
        return replace(
            statistics,
            reference=Norms.of(reference[known]),
            input_error=Norms.of((y - reference)[known]),
            output_error=Norms.of((smooth - reference)[known]),
        )

    def __add__(self, other: "Statistics") -> "Statistics":
        scatter = self.scatter + other.scatter
        count = self.residual.size
        other_count = other.residual.size
        if count and other_count:  # The two means differ, which adds to the scatter.
            mean_difference = self.total / count - other.total / other_count
            scatter += mean_difference**2 * count * other_count / (count + other_count)
        return Statistics(
            rows=self.rows + other.rows,
            lowest=min(self.lowest, other.lowest),
            highest=max(self.highest, other.highest),
            total=self.total + other.total,
            scatter=scatter,
            residual=self.residual.merged(other.residual),
            residual_total=self.residual_total + other.residual_total,
            lag1_products=self.lag1_products + other.lag1_products,
            changed=self.changed + other.changed,
            reference=self.reference.merged(other.reference),
            input_error=self.input_error.merged(other.input_error),
            output_error=self.output_error.merged(other.output_error),
        )

    @property
    def removed_share(self) -> float:
        """The residual's mean square, divided by the input's variance."""
        return _ratio(self.residual.squares, self.scatter) if self.residual.squares else 0.0

    def input_measures(self) -> dict[str, Any]:
        return {"min": self.lowest, "max": self.highest, "mean": _ratio(self.total, self.residual.size)}

    def residual_measures(self) -> dict[str, Any]:
        mean_term = _ratio(self.residual_total**2, self.residual.size)
        lag1 = _ratio(self.lag1_products - mean_term, self.residual.squares - mean_term)
        return self.residual.measures() | {"lag1": float(np.clip(lag1, -1, 1))}

    def reference_measures(self) -> dict[str, Any] | None:
        """The squared and absolute relative errors follow Roonizi. The relative norms follow Saito and Wang."""
        reference = self.reference
        error = self.output_error
        if not reference.size:
            return None
        squared_relative_error = _ratio(error.squares, reference.squares)
        return {
            "mse": error.squares / error.size,
            **error.measures(),
            "sre": squared_relative_error,
            "are": _ratio(error.magnitudes, reference.magnitudes),
            "relative_l2": squared_relative_error**0.5,
            "relative_max": _ratio(error.largest, reference.largest),
            "snr_in_db": _decibels(reference.squares, self.input_error.squares),
            "snr_out_db": _decibels(reference.squares, error.squares),
            "gain_db": _decibels(self.input_error.squares, error.squares),
        }


def _sum(values: Array) -> float:
    if values.dtype == np.float32:
        return float(np.einsum("i->", values))  # In single precision this is faster than `sum`.
    return float(values.sum())


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > 0 else math.nan


def _decibels(numerator: float, denominator: float) -> float:
    if numerator > 0 and denominator > 0:
        return 10 * (math.log10(numerator) - math.log10(denominator))
    return math.nan
