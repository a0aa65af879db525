"""A truncated Fourier series z that minimises sum |y - z|^p (Roonizi). For p = 1 it ignores spikes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from fsmooth.arrays import Array, upper_median
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.linear.smoother import Smoother, bridge_gaps, polynomial_degree_for
from fsmooth.engine.noise.measure import NoiseOptions
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.noise.multiresolution import ResidualExcess
from fsmooth.engine.norms.anchors import with_anchors
from fsmooth.engine.norms.solution import Solution
from fsmooth.engine.norms.solvers import least_weight, minimise
from fsmooth.engine.norms.spaces import MatrixSpace, Space, series_space
from fsmooth.engine.piece import Shape
from fsmooth.engine.repair.damage import Limits, Repaired
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.transforms.bases import Basis, fundamental_period, max_terms
from fsmooth.errors import ParameterError
from fsmooth.methods.base import FitsMatrices, Method
from fsmooth.methods.fit import ErrorModel, Fit
from fsmooth.methods.l1.term_count import choose_matrix_terms, choose_series_terms
from fsmooth.methods.tunable import HasEdges, Truncated, terms_up_to
from fsmooth.options.methods import L1Options
from fsmooth.units import has_time_unit, parse_length

_MISSING_WEIGHT = 1e-9
_MAX_NORM_FOR_VARIANCE = 20


class _Solution(NamedTuple):
    values: Array
    details: dict[str, Any]
    warnings: list[str]


_MIN_AUDIO_BLOCK = 2**16  # Measured: a shorter block gets the dense solver, which is exact but slow.


@dataclass(frozen=True, kw_only=True)
class L1(L1Options, HasEdges, FitsMatrices, Truncated):
    name = "l1"
    bytes_per_sample = 350

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.norm >= 1:
            raise ParameterError(f"--norm must be at least 1, or inf, not {self.norm}")
        if self.solver == "mm" and self.norm > 2:
            raise ParameterError("--solver mm works for a --norm up to 2; above that, leave the solver at auto")
        if self.norm == 2 and self.solver == "auto" and self.iterations:
            raise ParameterError("--norm 2 is solved in one step; drop --iterations")
        if self.declip and self.has_strength:
            raise ParameterError("--declip does no Fourier fit; drop -n, --cutoff and --period")
        if not self.repair and (self.max_width is not None or self.threshold is not None):
            raise ParameterError("--max-width and --threshold limit --repair; give it, or drop them")
        if self.max_width is not None:
            parse_length("--max-width", self.max_width)
        fit_options = (self.norm, self.solver, self.iterations, self.tolerance, self.edges)
        if self.only_repairs and not self.has_strength and fit_options != (1, "auto", None, None, "free"):
            option = "--declip" if self.declip else "--repair"
            raise ParameterError(f"{option} alone does no Fourier fit; drop the fit's options")

    @property
    def only_repairs(self) -> bool:
        return self.repair or self.declip

    @property
    def options_in_seconds(self) -> list[str]:
        return super().options_in_seconds + ["max_width"] * has_time_unit(self.max_width)

    @property
    def needs_headroom(self) -> bool:
        return self.declip

    @property
    def needs_noise(self) -> bool:
        return not self.only_repairs and super().needs_noise

    @property
    def noise_options(self) -> NoiseOptions:
        return NoiseOptions(self.noise_model, spikes="remove", sigma=self.noise)

    @property
    def min_audio_block(self) -> int:
        return 0 if self.only_repairs else _MIN_AUDIO_BLOCK

    def for_block(self, fraction: float) -> Self | None:
        if self.solver == "mm":
            return None
        return super().for_block(fraction)

    def sweep(self, length: int) -> tuple[str, Sequence[float]]:
        option, counts = super().sweep(length)
        return option, [count for count in counts if count <= max(length // 4, 1)]

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        if self.only_repairs:
            return self.repair_samples(samples, is_sound=False)
        if self.terms is not None:
            return self._fit_terms(samples, self.terms)
        if (frequency := self.given_frequency(samples)) is not None:
            period = fundamental_period(self.filter_basis, samples.grid_size)
            return self._fit_terms(samples, terms_up_to(frequency, period))
        assert noise
        despiked = samples.with_values(noise.despiked(samples.y))

        def refit(assumed: Noise) -> Fit:
            degree = polynomial_degree_for(self.edges)
            terms = choose_series_terms(despiked, replace(assumed, spikes=None), self.filter_basis, degree)
            return self._fit_chosen(samples, despiked, terms)

        return replace(refit(noise), refit=refit)

    def fit_and_check(self, samples: Samples, noise: Noise | None) -> tuple[Fit, ResidualExcess | None]:
        """An l1 fit is slow, so the number of terms is settled on least-squares fits to the despiked data."""
        if noise is None or self.has_strength or self.only_repairs:
            return super().fit_and_check(samples, noise)
        trial, excess = Method.fit_and_check(_LeastSquaresTrial(**vars(self)), samples, noise)
        fit = self._fit_chosen(samples, samples.with_values(noise.despiked(samples.y)), trial.parameters["terms"])
        return self.without_harm(samples, noise, fit), excess

    def _fit_chosen(self, samples: Samples, despiked: Samples, terms: int) -> Fit:
        fit = self._fit_terms(samples, terms)
        if despiked.y is samples.y or fit.keeps_everything:
            return fit
        return replace(fit, despiked=despiked.y)

    def _fit_terms(self, samples: Samples, terms: int) -> Fit:
        basis = self.filter_basis
        degree = polynomial_degree_for(self.edges)
        warnings = []
        if terms > (limit := max_terms(basis, samples.grid_size)):
            warnings.append(f"{samples.grid_size} samples allow only {limit} terms; nothing is removed")
            terms = limit
        smoother = Smoother(samples, basis, terms, None, degree)
        if smoother.keeps_everything:
            values, curve = smoother.smooth(samples.y)
            solution = self._describe(Solution(values, [0.0], 0.0, 0.0), "least-squares")
        else:
            solution, curve = self._fit_series(samples, basis, terms, degree)
        return Fit(
            values=solution.values,
            curve=curve,
            resolved=self.resolved_to(terms=terms),
            parameters=self._parameters(terms, (terms - 1) / smoother.basis.period / samples.step, self.edges),
            degrees_of_freedom=smoother.degrees_of_freedom,
            details=solution.details,
            warnings=warnings + solution.warnings,
            shape=Shape(basis, terms, degree),
            error=ErrorModel(variance_ratio=1 if smoother.keeps_everything else _variance_ratio(self.norm)),
        )

    def _fit_series(self, samples: Samples, basis: Basis, terms: int, degree: int) -> tuple[_Solution, Curve]:
        trend, trend_curve = replace(samples, weights=None).trend(min(degree, 1))
        detrended = samples.with_values((samples.y - trend).astype(samples.y.dtype))
        nyquist_spacing = fundamental_period(basis, samples.grid_size) / terms / 2
        unknowns = terms if basis == "reflect" else 2 * terms
        anchor_weight = least_weight(unknowns, len(samples), self.norm, self.solver, self.tolerance)
        anchored, is_sample = with_anchors(detrended, nyquist_spacing, anchor_weight**2)
        space = series_space(replace(anchored, weights=None), basis, terms, degree)
        solution = self._solve(space, anchored.y, None if anchored.weights is None else np.sqrt(anchored.weights))
        values = trend + solution.values[is_sample]

        def series(positions: Array, k: int) -> Array:
            return trend_curve(positions, k) + space.curve(solution.values.astype(float))(positions, k)

        curve = series if samples.is_complete else bridge_gaps(series, samples.positions, values, nyquist_spacing)
        return solution._replace(values=values), curve

    def fit_matrix(self, matrix: Array) -> Fit:
        """Fit in the two-dimensional DCT, with n terms along each axis. Missing cells have no weight."""
        if self.declip or self.is_periodic or self.max_width is not None:
            raise ParameterError("--declip, --max-width and --edges periodic do not apply to an image or --grid")
        if (self.noise, self.noise_model, self.axis_scale) != (None, "auto", "auto"):
            raise ParameterError(
                "--noise, --noise-model and --axis-scale do not apply to an image or --grid; drop them"
            )
        if self.repair:
            return self._repair_matrix(matrix)
        known = np.isfinite(matrix)
        if self.norm != 1 and not known.all():
            raise ParameterError("a grid with missing cells can be fitted only with --norm 1")
        centre = upper_median(matrix[known])
        centred = np.where(known, matrix - centre, 0)
        period = 2 * max(matrix.shape)
        if self.terms:
            terms = self.terms
        elif frequency := self.given_frequency(Samples.regular(matrix[0])):
            terms = terms_up_to(frequency, period)
        else:
            terms = choose_matrix_terms(centred)
        terms = min(terms, max(matrix.shape))

        space = MatrixSpace(matrix.shape, terms)
        weights = None if known.all() else np.where(known, 1, _MISSING_WEIGHT).ravel()
        solution = self._solve(space, centred.ravel(), weights)
        values = centre + solution.values
        return Fit(
            values=values,
            curve=interpolant(None, values, 1),
            resolved=self.resolved_to(terms=terms),
            parameters=self._parameters(terms, (terms - 1) / period, "reflect"),
            degrees_of_freedom=space.unknowns,
            details=solution.details,
            warnings=solution.warnings,
        )

    def _repair_matrix(self, matrix: Array) -> Fit:
        from fsmooth.engine.repair.pixels import repair_pixels

        if self.has_strength:
            raise ParameterError("--repair of an image or --grid does no Fourier fit; drop -n, --cutoff and --period")
        return self._as_fit(repair_pixels(matrix, self.threshold), None)

    def repair_samples(self, samples: Samples, is_sound: bool) -> Fit:
        """Replace only the damaged samples. With a strength, spikes are measured from the fitted series."""
        from fsmooth.engine.repair import scheme

        fitted = replace(self, repair=False, max_width=None, threshold=None)
        series = fitted.fit(samples, None) if self.has_strength else None
        limits = Limits(self._max_width_in(samples), self.threshold)
        request = scheme.Request(self.repair, self.declip, limits, series.values if series else None)
        repaired = (scheme.repair_sound if is_sound else scheme.repair_series)(samples, request)
        return self._as_fit(repaired, samples.explicit_positions, series)

    def _as_fit(self, repaired: Repaired, positions: Array | None, series: Fit | None = None) -> Fit:
        values = repaired.values.ravel()
        given = {option: True for option in ("repair", "declip") if getattr(self, option)}
        return Fit(
            values=values,
            curve=interpolant(positions, values, 3),
            resolved=self,
            parameters=(series.parameters if series else {}) | given,
            details=(series.details if series else {}) | {"repaired": int(np.count_nonzero(repaired.kinds))},
            warnings=[*(series.warnings if series else ()), *repaired.left],
            despiked=values,
            damage=repaired.kinds.ravel(),
            max_derivative=3,
        )

    def _max_width_in(self, samples: Samples) -> int | None:
        """A whole number counts samples, and any other length is one on the axis."""
        if self.max_width is None:
            return None
        length = parse_length("--max-width", self.max_width)
        if str(self.max_width).isdigit():
            return int(length.value)
        return max(round(length.value / (samples.step_seconds if length.is_in_seconds else samples.step)), 1)

    def _parameters(self, terms: int, cutoff: float, edges: str) -> dict[str, Any]:
        norm = self.norm if self.norm < math.inf else "inf"
        return {"terms": terms, "norm": norm, "solver": self.solver, "cutoff": cutoff, "edges": edges}

    def _solve(self, space: Space, y: Array, weights: Array | None) -> _Solution:
        return self._describe(*minimise(space, y, weights, self.norm, self.solver, self.iterations, self.tolerance))

    def _describe(self, solution: Solution, algorithm: str) -> _Solution:
        converged = solution.gap <= solution.tolerance
        power = self.norm if self.norm < math.inf else 1
        with np.errstate(over="ignore"):
            objectives = (np.array(solution.costs) ** power).tolist()
        details = {
            "iterations": len(objectives),
            "objective": objectives[-1],
            "converged": converged,
            "duality_gap": solution.gap,
            "algorithm": algorithm,
            "cost_history": objectives,
        }
        warnings = []
        stopped_on_request = self.solver == "mm" and self.iterations is not None
        if not converged and not stopped_on_request:
            warnings.append(
                f"the solver had not converged after {len(objectives)} iterations: the norm may be above its optimum "
                f"by {solution.gap:.2g} of itself; raise --iterations or --tolerance"
            )
        return _Solution(solution.values, details, warnings)


class _LeastSquaresTrial(L1):
    """Stands in for an l1 fit while its number of terms is chosen."""

    def _fit_chosen(self, samples: Samples, despiked: Samples, terms: int) -> Fit:
        smoother = Smoother(samples, self.filter_basis, terms, None, polynomial_degree_for(self.edges))
        values, curve = smoother.smooth(despiked.y)
        return Fit(
            values=values,
            curve=curve,
            resolved=self,
            parameters={"terms": terms},
            degrees_of_freedom=smoother.degrees_of_freedom,
            error=ErrorModel(variance_ratio=_variance_ratio(self.norm)),
            despiked=despiked.y,
        )


def _variance_ratio(norm: float) -> float:
    """Return the asymptotic variance of an lp fit in Gaussian noise, relative to that of least squares.

    It is sqrt(pi) Γ(p - 1/2) / (2 Γ((p + 1) / 2)²), which is pi / 2 for the median.
    """
    p = min(norm, _MAX_NORM_FOR_VARIANCE)
    return math.sqrt(math.pi) * math.gamma(p - 0.5) / (2 * math.gamma((p + 1) / 2) ** 2)
