"""What is fitted together with the tones: a polynomial drift, and a free offset for each level of a label."""

import numpy as np
from numpy.polynomial import legendre

from fsmooth import limits
from fsmooth.arrays import MEDIAN_CHI_SQUARE, Array, upper_median
from fsmooth.engine.samples import Samples

SEARCH_DEGREE = 3
"""Tones are sought beside a cubic. It follows about 1.5 cycles in the record, and a faster wave may be a tone."""
MAX_DEGREE = 8
_TERMS_COMPARED = 12
_BINS = 512
_MIN_SAMPLES_PER_TERM = 6
_SIGNIFICANCE = 12  # Checked on `tones.py`: how far a term's power must exceed that of the next few.


class Background:
    """`rows` span it, apart from the constant. They are orthonormal under the samples' weights."""

    def __init__(self, samples: Samples, degree: int) -> None:
        self.degree = degree
        self._samples = samples
        self._levels = np.zeros(0) if samples.levels is None else np.unique(samples.levels)
        self.size = degree + max(len(self._levels) - 1, 0)
        self.rows = np.zeros((0, len(samples)))
        self._to_coefficients = np.zeros((0, 0))
        self._means = np.zeros(0)
        if not self.size:
            return
        limits.check_memory(32 * len(samples) * self.size, "give --offsets a column with fewer values")
        design = legendre.legvander(2 * samples.positions / max(samples.grid_size - 1, 1) - 1, degree)[:, 1:]
        if samples.levels is not None:
            design = np.hstack([design, samples.levels[:, None] == self._levels[1:]])
        self._means = np.average(design, axis=0, weights=samples.weights)
        design -= self._means
        strengths, directions = np.linalg.eigh((design.T * samples.relative_weights) @ design)
        is_independent = strengths > 1e-10 * strengths.max()
        self._to_coefficients = directions[:, is_independent] / np.sqrt(strengths[is_independent])
        self.rows = self._to_coefficients.T @ design.T

    def fit(self, y: Array) -> tuple[Array, dict[float, float]]:
        """Return the Legendre coefficients of the polynomial, and the offset of each level. Those average zero."""
        samples = self._samples
        coefficients = self._to_coefficients @ (self.rows @ (samples.relative_weights * y))
        offsets = np.append(0, coefficients[self.degree :])
        constant = np.average(y, weights=samples.weights) - self._means[: self.degree] @ coefficients[: self.degree]
        offsets -= self._means[self.degree :] @ offsets[1:]
        return np.append(constant, coefficients[: self.degree]), dict(zip(self._levels.tolist(), offsets.tolist()))

    def values_at(self, y: Array, samples: Samples) -> Array:
        """Fit `y`, and return the result at other samples of the same grid."""
        coefficients, offsets = self.fit(y)
        values = legendre.legval(2 * samples.positions / max(samples.grid_size - 1, 1) - 1, coefficients)
        if samples.levels is None:
            return values
        return values + np.array([offsets.get(level, 0.0) for level in samples.levels.tolist()])


def drift_degree(samples: Samples, highest: int = SEARCH_DEGREE) -> int:
    """Return the highest term of a polynomial that stands out from the terms above it, or 0. The test is our own.

    In orthonormal polynomials, noise and brief events give all low terms about the same power, and a trend does not.
    """
    if samples.levels is not None:
        rows = Background(samples, 0).rows
        samples = samples.with_values(samples.y - rows @ (samples.relative_weights * samples.y) @ rows)
    weights = samples.relative_weights
    y = samples.y - np.average(samples.y, weights=weights)
    bins = (samples.positions * (_BINS / samples.grid_size)).astype(np.intp)
    totals = np.bincount(bins, weights)
    is_used = totals > 0
    means, centres = (np.bincount(bins, weights * each)[is_used] / totals[is_used] for each in (y, samples.positions))
    tested = min(highest + _TERMS_COMPARED, len(means) - 1)
    highest = min(highest, len(samples) // _MIN_SAMPLES_PER_TERM, tested - 2)
    if highest < 1:
        return 0
    root_totals = np.sqrt(totals[is_used])
    design = legendre.legvander(2 * centres / (samples.grid_size - 1) - 1, tested) * root_totals[:, None]
    powers = (means * root_totals @ np.linalg.qr(design)[0]) ** 2
    white = (weights @ y**2 - powers[: highest + 1].sum()) / (len(y) - highest - 1)
    level = max(upper_median(powers[highest + 1 :]) / MEDIAN_CHI_SQUARE, white, 1e-24 * weights @ samples.y**2)
    return int(np.flatnonzero(powers[1 : highest + 1] > _SIGNIFICANCE * level).max(initial=-1)) + 1
