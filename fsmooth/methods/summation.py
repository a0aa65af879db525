"""What `fejer` and `mu` share: a Fourier series in which term k is multiplied by a gain g(k, n)."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array, log_spaced_integers
from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.linear.smoother import Smoother, polynomial_degree_for
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.piece import Shape
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms import gains
from fsmooth.engine.transforms.bases import fundamental_period, max_terms
from fsmooth.errors import ParameterError
from fsmooth.methods.fit import NOT_CONVERGED, UNBOUNDED, ErrorModel, Fit, clipped_curve
from fsmooth.methods.tunable import HasEdges, LinearFilter, Truncated, terms_up_to

Multiplier = Callable[[Array, float], Array]
"""The gain of wave number k in a sum of n terms."""

# Checked by `constants.py`: the factor on SURE's penalty. These gentle gains need little guard against overfitting.
_SURE_INFLATION = 1.05
# Term counts are tried up to this many periods of the basis. With more, every gain is so near 1 that all is kept.
_SEARCH_PERIODS = 20
_TRIALS = 120
_HALF_GAIN_POINTS = 2049


class Summation(HasEdges, Truncated, LinearFilter):
    @property
    @abstractmethod
    def multiplier(self) -> Multiplier:
        """The gain of each term."""

    @property
    @abstractmethod
    def multiplier_option(self) -> dict[str, Any]:
        """The option that selects the multiplier, with its value, for the report."""

    @property
    def gives_bands(self) -> bool:
        return self.multiplier is not gains.mu_bandpass

    def frequency_response(self, samples: Samples, frequency: Array) -> Array:
        return self._gain(samples, self._terms(samples, None))(frequency)

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        terms = self._terms(samples, noise)
        gain = None if self._truncates or self._keeps_all(terms) else self._gain(samples, terms)
        smoother = Smoother(samples, self.filter_basis, terms, gain, polynomial_degree_for(self.edges))
        values, curve = smoother.smooth(samples.y)
        hull = UNBOUNDED
        if self.multiplier in (gains.fejer, gains.mu) and self.edges != "free":
            # Their kernels are positive. So only gaps, or more terms than the grid has, could lead out of this range.
            hull = (float(samples.y.min()), float(samples.y.max()))
            values = values.clip(*hull)
            curve = clipped_curve(curve, hull)
        warnings = []
        if not smoother.converged:
            warnings.append(NOT_CONVERGED)
        if self.derivative and not self.has_strength:
            warnings.append(f"{self.name} gives a biased derivative; use spline or auto")
        cutoff = self._cutoff(terms, smoother.basis.period, samples.step)
        return Fit(
            values=values,
            curve=curve,
            resolved=self.resolved_to(terms=terms),
            parameters={"terms": terms, **self.multiplier_option, "cutoff": cutoff, "edges": self.edges},
            degrees_of_freedom=smoother.degrees_of_freedom,
            warnings=warnings,
            hull=hull,
            shape=Shape(self.filter_basis, smoother.basis.terms, smoother.degree),
            error=ErrorModel(
                linear_response=lambda perturbation: smoother.smooth(perturbation)[0],
                variance_ratio=float(smoother.gains @ smoother.gains / smoother.gains.sum()),
            ),
        )

    @property
    def _truncates(self) -> bool:
        """Whether every term is kept whole or dropped."""
        return self.multiplier is gains.dirichlet

    def _keeps_all(self, terms: int) -> bool:
        """The largest number of terms stands for infinitely many, which give every wave the gain 1."""
        return terms == limits.TERMS and self.multiplier is not gains.mu_bandpass

    def _gain(self, samples: Samples, terms: int) -> gains.Gain:
        period = fundamental_period(self.filter_basis, samples.grid_size)
        return lambda frequency: self.multiplier(frequency * period, terms)

    def _cutoff(self, terms: int, period: int, step: float) -> float | None:
        """Return the frequency at which the gain is one half, or the highest one that is kept whole."""
        if self.multiplier is gains.mu_bandpass:
            return None
        wave_number: float = terms - 1
        if not self._truncates:
            wave_numbers = np.linspace(0, terms, _HALF_GAIN_POINTS)
            wave_number = float(np.interp(-0.5, -self.multiplier(wave_numbers, terms), wave_numbers))
        if 2 * wave_number > period:
            return None
        return wave_number / period / step

    def _terms(self, samples: Samples, noise: Noise | None) -> int:
        if self.terms:
            return self.terms
        period = fundamental_period(self.filter_basis, samples.grid_size)
        frequency = self.given_frequency(samples)
        if frequency is not None:
            return self._terms_for_cutoff(frequency, period)
        assert noise
        return self._terms_by_sure(samples, noise, period)

    def _terms_for_cutoff(self, frequency: float, period: int) -> int:
        if self._truncates:
            return terms_up_to(frequency, period)
        if self.multiplier is gains.mu_bandpass:
            raise ParameterError("the gain of --variant bandpass never reaches one half; give -n, not a cutoff")
        wave_number = np.asarray(frequency * period)
        terms = gains.bisect(lambda n: -float(self.multiplier(wave_number, n)), -0.5, 1, limits.TERMS)
        return max(round(terms), 1)

    def _terms_by_sure(self, samples: Samples, noise: Noise, period: int) -> int:
        all_terms = max_terms(self.filter_basis, samples.grid_size) if self._truncates else limits.TERMS
        if not noise.is_removable(samples.y) and self.multiplier is not gains.mu_bandpass:
            return all_terms
        search = GriddedSeries(samples).strength_search(self.filter_basis, polynomial_degree_for(self.edges), noise)
        if self._truncates:
            return min(int(np.ceil(search.best_cutoff() * period - 1e-6)), all_terms)
        counts = np.append(log_spaced_integers(1, _SEARCH_PERIODS * period, _TRIALS), limits.TERMS)
        trial_gains = np.array([self.multiplier(search.frequency * period, count) for count in counts])
        return int(counts[search.best_by_sure(trial_gains, _SURE_INFLATION)])
