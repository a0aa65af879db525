"""Find the tones of one series, together with its drift, and without its outliers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, mad_sigma, upper_median
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.background import MAX_DEGREE, SEARCH_DEGREE, Background, drift_degree
from fsmooth.engine.tones.fitting import ToneFitter, Tones
from fsmooth.engine.tones.modes import find_modes
from fsmooth.engine.tones.periodogram import Periodogram
from fsmooth.engine.tones.pursuit import find_tones
from fsmooth.methods.harmonics.components import RESOLVED_CYCLES, has_unresolved_pair

FINE_TOLERANCE = 1e-4
_OUTLIER_SIGMAS = 4.685  # Cited: where Tukey's bisquare gives no weight.
_MAX_REJECTIONS = 6


class Found(NamedTuple):
    fitter: ToneFitter
    tones: Tones
    periodogram: Periodogram
    """That of what the tones leave."""
    background: Background
    searched_degree: int
    """The degree of the polynomial beside which the tones were sought."""

    @property
    def samples(self) -> Samples:
        return self.fitter.samples

    @property
    def rest(self) -> Samples:
        """What the tones leave, with the background still in it."""
        return self.samples.with_values(self.samples.y - self.fitter.values(self.tones))


@dataclass(frozen=True, kw_only=True)
class Search:
    """Frequencies are in cycles per record."""

    band: tuple[float, float]
    oversampling: int
    count: int | None = None
    """The number of free tones, if it is given."""
    max_tones: int | None = None
    known: Sequence[float] = ()
    damped: bool = False
    min_floor: float = 0.0
    tolerance: float = FINE_TOLERANCE

    def without_outliers(self, samples: Samples, suspects: Array, has_drift: bool) -> tuple[Found, Array]:
        """Fit, drop the samples that lie far from the fit, and repeat. Also return a mask of the dropped ones."""
        is_outlier = suspects if self.damped else suspects | _are_outliers(samples.y, samples, 2 * _OUTLIER_SIGMAS)
        for _ in range(_MAX_REJECTIONS):
            dropped = is_outlier
            found = self.with_drift(samples.select(~dropped)) if has_drift else self.under(samples.select(~dropped), 0)
            fitted = found.fitter.values_at(found.tones, samples.positions)
            fitted += found.background.values_at(found.rest.y, samples)
            is_outlier = _are_outliers(samples.y - fitted, samples, _OUTLIER_SIGMAS)
            if np.array_equal(is_outlier, dropped):
                break
        return found, dropped

    def with_drift(self, samples: Samples) -> Found:
        """The tones come first. They are sought beside a cubic if there is a trend. The drift fits what they leave.

        Beyond a cubic, its degree is at most the slowest tone's cycles, so its period is at least twice that tone's.
        """
        found = self.under(samples, SEARCH_DEGREE if drift_degree(samples) else 0)
        if drift_degree(found.rest) > found.background.degree:
            found = self.under(samples, SEARCH_DEGREE)
        highest = max(int(found.tones.cycles.min(initial=MAX_DEGREE)), SEARCH_DEGREE)
        degree = max(drift_degree(found.rest), drift_degree(found.rest, highest))
        if degree > 1:  # A trend that bends is rarely a polynomial, so the next term is there, though hidden in noise.
            degree = min(degree + 1, highest, len(samples) // 4)
        return found if degree == found.background.degree else self.refined(found, degree)

    def under(self, samples: Samples, degree: int) -> Found:
        """Find the tones beside a polynomial. If two close ones are poorly determined, keep all a cycle apart."""
        background = Background(samples, degree)
        found = self._find(samples, background, None)
        may_be_modulated = self.tolerance <= FINE_TOLERANCE and not self.damped and self.count != 0
        if may_be_modulated and has_unresolved_pair(found.fitter, found.tones, found.periodogram.noise_floor):
            return self._find(samples, background, RESOLVED_CYCLES)
        return found

    def refined(self, found: Found, degree: int) -> Found:
        """Fit the same tones beside another polynomial."""
        y = found.samples.y
        background = Background(found.samples, degree)
        fitter = found.fitter.beside(background.rows)
        tones = fitter.refine(y, fitter.solve(y, found.tones.poles), self.band, 30, self.tolerance)
        found.periodogram.update(tones.residual)
        return Found(fitter, tones, found.periodogram, background, found.searched_degree)

    def _find(self, samples: Samples, background: Background, min_separation: float | None) -> Found:
        apart = {"min_separation": min_separation} if min_separation else {}
        fitter = ToneFitter(samples, self.damped, background.rows, len(self.known), **apart)
        periodogram = Periodogram(samples, self.band, self.oversampling, self.min_floor, **apart)
        known = fitter.solve(samples.y, 2j * np.pi * np.array([0, *self.known]))
        if self.damped:
            tones = find_modes(fitter, periodogram, samples.y, known, self.count)
        else:
            tones = find_tones(fitter, periodogram, samples.y, known, self.count, self.max_tones, self.tolerance)
        periodogram.update(tones.residual)
        return Found(fitter, tones, periodogram, background, background.degree)


def _are_outliers(residual: Array, samples: Samples, sigmas: float) -> Array:
    """If most of the values are equal, nothing sets a scale, and none is an outlier."""
    scaled = (residual - upper_median(residual)) * np.sqrt(samples.relative_weights)
    scale = mad_sigma(scaled)
    return (np.abs(scaled) > max(sigmas * scale, 1e-9 * np.ptp(samples.y))) & (scale > 0)
