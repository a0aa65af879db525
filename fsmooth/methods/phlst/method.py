"""A polynomial plus a trigonometric series (PHLST; Saito and Wang), on an interval whose two ends are sampled."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.linear.smoother import Smoother
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.piece import Shape
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.transforms.bases import Basis, fundamental_period, max_terms
from fsmooth.errors import ParameterError
from fsmooth.methods.fit import NOT_CONVERGED, ErrorModel, Fit
from fsmooth.methods.phlst.polynomial import least_squares_polynomial, polynomial_through_ends
from fsmooth.methods.phlst.segments import fit_segments
from fsmooth.methods.tunable import LinearFilter, Truncated, terms_up_to
from fsmooth.options.methods import PhlstOptions


@dataclass(frozen=True, kw_only=True)
class Phlst(PhlstOptions, Truncated, LinearFilter):
    """`terms` does not count the constant."""

    name = "phlst"
    min_terms = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fit_ in ("endpoints", "hermite") and self.degree == 0:
            raise ParameterError(f"--fit {self.fit_} passes through both ends, which needs a --degree of at least 1")

    @property
    def gives_bands(self) -> bool:
        return True

    @property
    def filter_basis(self) -> Basis:
        return self.basis

    def for_block(self, fraction: float) -> Self | None:
        if self.segments > 1:
            return None
        return super().for_block(fraction)

    def frequency_response(self, samples: Samples, frequency: Array) -> Array:
        cutoff = self.fit(samples, None).parameters["cutoff"] * samples.step
        return (frequency <= cutoff * (1 + 1e-9)).astype(float)

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        if self.segments > 1:
            return replace(fit_segments(replace(self, segments=1), samples, noise, self.segments), resolved=self)
        limit = max(max_terms(self.basis, samples.grid_size) - 1, 0)
        terms = self._terms(samples, noise, limit)
        warnings = []
        if terms > limit + 1:
            warnings.append(f"{samples.grid_size} samples allow only {limit} terms; nothing is removed")
        terms = min(terms, limit)
        smoother = Smoother(samples, self.basis, terms + 1, None, self.degree)
        values, curve = self._smooth(smoother, samples.y)
        dof = smoother.degrees_of_freedom
        if not smoother.converged:
            warnings.append(NOT_CONVERGED)
        return Fit(
            values=values,
            curve=curve,
            resolved=self.resolved_to(terms=terms),
            parameters={
                "terms": terms,
                "degree": self.degree,
                "fit": self.fit_,
                "basis": self.basis,
                "segments": 1,
                "cutoff": terms / smoother.basis.period / samples.step,
            },
            degrees_of_freedom=dof,
            warnings=warnings,
            shape=Shape(self.basis, terms + 1, smoother.degree),
            error=ErrorModel(linear_response=lambda perturbation: self._smooth(smoother, perturbation)[0]),
        )

    def _terms(self, samples: Samples, noise: Noise | None, limit: int) -> int:
        if self.terms is not None:
            return self.terms
        period = fundamental_period(self.basis, samples.grid_size)
        if (frequency := self.given_frequency(samples)) is not None:
            return terms_up_to(frequency, period) - 1
        assert noise
        if not noise.is_removable(samples.y):
            return limit
        cutoff = GriddedSeries(samples).strength_search(self.basis, self.degree, noise).best_cutoff()
        if self.basis == "sine":
            # The search counts its sines on an interval one step longer at each end.
            period = 2 * samples.grid_size + 2
        return int(np.clip(round(cutoff * period) - 1, 0, limit))

    def _smooth(self, smoother: Smoother, y: Array) -> tuple[Array, Curve]:
        has_polynomial = smoother.degree > 0 or len(smoother.polynomials) > 0
        if self.fit_ == "joint" or not has_polynomial:
            return smoother.smooth(y)
        trend, trend_curve = smoother.samples.with_values(y).trend(min(smoother.degree, 1))
        detrended = y - trend
        if self.fit_ == "two-step":
            coefficients = least_squares_polynomial(smoother, detrended, self.basis)
        else:
            coefficients = polynomial_through_ends(smoother, detrended, self.basis, hermite=self.fit_ == "hermite")
        return smoother.smooth_with_polynomial(detrended, coefficients, trend, trend_curve)
