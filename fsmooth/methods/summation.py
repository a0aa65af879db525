"""What `fejer` and `mu` share: a Fourier series summed with a multiplier for each term."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array, whole_steps
from fsmooth.engine.linear.smoother import Edges, Gain, Smoother, free_degree
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.stand_in import StandIn
from fsmooth.engine.transforms import gains
from fsmooth.engine.transforms.bases import most_terms, period_of
from fsmooth.errors import ParameterError
from fsmooth.methods.base import EDGES, NOT_CONVERGED, Fit, HasEdges, Linear, Truncated, check_choice, terms_up_to


@dataclass(frozen=True, kw_only=True)
class Summation(HasEdges, Truncated, Linear):
    edges: Edges = "reflect"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("--edges", self.edges, EDGES)

    @property
    @abstractmethod
    def multiplier(self) -> Callable[[Array, float], Array]:
        """The gain of wave number k in a sum of n terms."""

    @property
    @abstractmethod
    def form(self) -> dict[str, Any]:
        """The option that picks the multiplier, for the report."""

    @property
    def gives_bands(self) -> bool:
        return self.multiplier is not gains.mu_bandpass

    def gain(self, samples: Samples, noise: Noise | None = None) -> tuple[int, Gain]:
        """The number of terms, and the gain at each frequency."""
        period = period_of(self.waves, samples.size)
        terms = self.terms or self._choose_terms(samples, noise, period)
        return terms, lambda frequency: self.multiplier(frequency * period, terms)

    def response(self, samples: Samples, frequency: Array) -> Array:
        return self.gain(samples)[1](frequency)

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        terms, gain = self.gain(samples, noise)
        truncates = self.multiplier is gains.dirichlet
        smoother = Smoother(samples, self.waves, terms, None if truncates else gain, free_degree(self.edges))
        values, curve = smoother.smooth(samples.y)
        half = self._half_gain(terms)
        cutoff = (
            None if half is None or 2 * half > smoother.waves.period else half / smoother.waves.period / samples.step
        )
        unsuited = (
            f"{self.name} suits a derivative badly, and its strength was chosen for the values; use spline or auto"
        )
        return Fit(
            values,
            curve,
            self.settle(terms=terms),
            {"terms": terms, **self.form, "cutoff": cutoff, "edges": self.edges},
            smoother.degrees_of_freedom,
            warnings=[NOT_CONVERGED] * (not smoother.converged)
            + [unsuited] * bool(self.derivative and not self.has_strength),
            variance_share=float(smoother.gains @ smoother.gains / smoother.gains.sum()),
            respond=lambda probe: smoother.smooth(probe)[0],
        )

    def _half_gain(self, terms: int) -> float | None:
        """The wave number at which the gain is one half, or the highest one kept whole."""
        if self.multiplier is gains.mu_bandpass:
            return None
        if self.multiplier is gains.dirichlet:
            return terms - 1
        numbers = np.linspace(0, terms, 2049)
        return float(np.interp(-0.5, -self.multiplier(numbers, terms), numbers))

    def _choose_terms(self, samples: Samples, noise: Noise | None, period: int) -> int:
        basis, frequency = self.waves, self.frequency(samples)
        truncates = self.multiplier is gains.dirichlet
        if frequency is None:
            assert noise
            spectrum = StandIn(samples).spectrum(basis, free_degree(self.edges), noise)
            if truncates:
                return min(int(np.ceil(spectrum.best_cut() * period - 1e-6)), most_terms(basis, samples.size))
            counts = np.append(whole_steps(1, 20 * period, 120), whole_steps(20 * period, limits.TERMS, 12))
            tried = np.array([self.multiplier(spectrum.frequency * period, count) for count in counts])
            return int(counts[spectrum.best(tried, caution=1.05)])
        if truncates:
            return terms_up_to(frequency, period)
        if self.multiplier is gains.mu_bandpass:
            raise ParameterError("the gain of --variant bandpass never reaches one half; give -n, not a cutoff")
        wanted = np.asarray(frequency * period)
        return max(round(gains.bisect(lambda n: -float(self.multiplier(wanted, n)), -0.5, 1, limits.TERMS)), 1)
