"""The discrete smoothing spline (Hřebíček, Šik and Veselý), also known as the Whittaker smoother (Eilers, 2003).

It minimises |y - z|² + lambda |D^order z|², where D is the difference between neighbouring grid points.
With no strength given, lambda minimises SURE, or the REML criterion if a derivative is wanted.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.linear.banded_spline import BandedSpline, spline_with_trace
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.linear.smoother import Smoother, polynomial_degree_for
from fsmooth.engine.linear.whittaker import degrees_of_freedom, whittaker
from fsmooth.engine.noise.measure import NoiseOptions
from fsmooth.engine.noise.model import MIN_SIGMA, Noise
from fsmooth.engine.piece import Shape
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.transforms import gains
from fsmooth.errors import ParameterError
from fsmooth.methods.base import EarlierRun
from fsmooth.methods.fit import NOT_CONVERGED, ErrorModel, Fit
from fsmooth.methods.tunable import SWEEP_STEPS, HasEdges, LinearFilter
from fsmooth.options.methods import MAX_SPLINE_ORDER, SplineOptions

if TYPE_CHECKING:
    from fsmooth.engine.causal.base import CausalFilter

_DEFAULT_ORDER = 2
_MAX_STENCIL = 1000
_MAX_LAMBDA = 1e200
_NEGLIGIBLE_PENALTY = 1e-24  # Below this, a stencil's response is rounding error.
_LAMBDA_TRIALS = 240
_END_SAMPLES = 40
_DERIVATIVE_POINTS = 1000
_LEAST_FORECAST_LAMBDA = 1e-3
_NYQUIST_PERIOD = 2.0  # In steps.


class _Solution(NamedTuple):
    """The spline at the samples, and at the knots that define its curve. `knots` is None for the whole grid."""

    values: Array
    knots: Array | None
    knot_values: Array
    degrees_of_freedom: float
    linear_response: Callable[[Array], Array]
    converged: bool = True


@dataclass(frozen=True, kw_only=True)
class Spline(SplineOptions, HasEdges, LinearFilter):
    name = "spline"
    strength_option = "--lambda"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.reduction is not None and self.cutoff is None and self.period is None:
            raise ParameterError("--reduction is the gain at a period; give --period too")
        if self.peaks != "up" and not self.baseline:
            raise ParameterError("--peaks says which way the peaks of --baseline point; give that too, or drop it")
        if self.baseline and self.order and not self.has_strength:
            raise ParameterError("--baseline chooses its order with its strength; give --period too, or drop --order")
        stencil = self.operator
        if stencil is not None and not (
            0 < len(stencil) <= _MAX_STENCIL and np.isfinite(stencil).all() and np.any(stencil)
        ):
            raise ParameterError("--operator must be up to 1,000 finite numbers, not all zero, such as 1,-2,1")
        if self.causal and self.noise is not None:
            raise ParameterError("--noise and --causal do not go together; drop one")
        if self.causal and not self.has_strength:
            raise ParameterError(
                "choosing a strength needs later rows; give --lambda or --period, or use auto --causal"
            )

    @property
    def has_strength(self) -> bool:
        return super().has_strength or self.lambda_ is not None or self.alpha is not None

    @property
    def denoises(self) -> bool:
        return not self.baseline

    @property
    def gives_bands(self) -> bool:
        return not self.baseline

    @property
    def may_be_bridged(self) -> bool:
        return not (self.baseline or self.monotone)

    @property
    def splits_at_resets(self) -> bool:
        return super().splits_at_resets or (self.edges == "free" and not self.baseline)

    @property
    def whole_record_option(self) -> str | None:
        return "--monotone" if self.monotone else super().whole_record_option

    @property
    def needs_noise(self) -> bool:
        return self.robust or self.baseline or super().needs_noise

    @property
    def audio_block_factor(self) -> int:
        """A plain spline needs little memory, and is so quick that the cost of starting each block shows."""
        is_plain = not self.needs_noise and self.edges == "free" and self.operator is None
        return 2 if is_plain else 1

    @property
    def noise_options(self) -> NoiseOptions:
        return NoiseOptions(self.noise_model, spikes="remove" if self.robust else "auto", sigma=self.noise)

    @property
    def is_causal(self) -> bool:
        return self.causal

    @property
    def given_parameters(self) -> dict[str, Any]:
        strengths = {"lambda": self.lambda_, "alpha": self.alpha, "period": self.period}
        return {"order": self._order, **strengths, "lag": self.lag}

    def causal_filter(self, unit_seconds: float) -> "CausalFilter":
        from fsmooth.engine.causal.spline import CausalSpline

        def lambda_for(step: float) -> float:
            return self._lambda(Samples(np.zeros(2), 2, step=step, unit_seconds=unit_seconds), None)

        return CausalSpline(self._order, lambda_for, self.lag or 0)

    def scaled_by(self, factor: float) -> Self | None:
        """The cutoff period grows as the root of lambda whose degree is twice the order."""
        if not self.lambda_:
            return super().scaled_by(factor)
        return replace(self, lambda_=float(f"{self.lambda_ * factor ** (2 * self._order):.3g}"))

    def carried_over(self, earlier: EarlierRun, samples: Samples) -> Self:
        """A gain that never falls to one half has no cutoff. Its penalty is then carried over per unit of the axis."""
        if earlier.cutoff:
            return self._at_cutoff(earlier.cutoff, samples, lambda_=None, alpha=None, reduction=None)
        if not self.lambda_ or self.operator is not None:
            return self
        return replace(self, lambda_=self.lambda_ * (earlier.step / samples.step) ** (2 * self._order))

    def sweep(self, length: int) -> tuple[str, Sequence[float]]:
        lambdas = np.geomspace((length / 4) ** 4 + 1, 0.01, SWEEP_STEPS)
        return "lambda_", [float(f"{value:.3g}") for value in lambdas]

    def frequency_response(self, samples: Samples, frequency: Array) -> Array:
        return self._gain(samples, self._lambda(samples, None))(frequency)

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        if self.baseline:
            assert noise
            return self._fit_baseline(samples, noise)
        if self.robust:
            assert noise
            return self._fit_robustly(samples, noise)
        lambda_ = self._lambda(samples, noise)
        order = self._order
        solution = self._solve(samples, lambda_)
        degree = 2 * min(order, MAX_SPLINE_ORDER) - 1
        period = samples.grid_size if self.is_periodic else None
        penalty: dict[str, Any] = {"order": order}
        if self.operator is not None:
            penalty = {"operator": [float(coefficient) for coefficient in self.operator]}
        curve = interpolant(solution.knots, solution.knot_values, degree, period)
        continues = self.edges == "free" and self.operator is None

        def forecast(perturbation: Array, positions: Array) -> Array:
            """The last few samples of a natural spline settle how it goes on."""
            end = slice(-_END_SAMPLES, None)
            return interpolant(samples.positions[end], solution.linear_response(perturbation)[end], degree)(
                positions, 0
            )

        return Fit(
            values=solution.values,
            curve=curve,
            shape=Shape(continuation=min(order, len(samples)) - 1 if continues else None),
            resolved=self.resolved_to(lambda_=lambda_, alpha=None, reduction=None, order=penalty.get("order")),
            parameters={**penalty, "lambda": lambda_, "cutoff": self._cutoff(lambda_, samples), "edges": self.edges},
            degrees_of_freedom=solution.degrees_of_freedom,
            warnings=[] if solution.converged else [NOT_CONVERGED],
            error=ErrorModel(
                linear_response=solution.linear_response,
                variance_ratio=1 - 0.5 / order * (1 - solution.degrees_of_freedom / len(samples)),
                forecast=forecast,
                unforeseen=partial(_unforeseen_variance, curve, samples, order, lambda_),
            ),
            max_derivative=degree,
        )

    def postprocess(self, samples: Samples, noise: Noise | None, fit: Fit) -> Fit:
        if not self.monotone:
            return fit
        from fsmooth.methods.spline_variants import make_monotone

        return make_monotone(fit, samples, fit.parameters["order"], fit.parameters["lambda"], self.monotone)

    def with_chosen_strength(self, samples: Samples, noise: Noise) -> Self:
        """Return the method with its order and lambda chosen for these samples."""
        return self.resolved_to(order=None if self.operator else self._order, lambda_=self._lambda(samples, noise))

    def smoother(self, samples: Samples) -> Callable[[Array], Array]:
        """Return the plain spline of the given strength, with free edges, as a map of any values at these samples."""
        lambda_ = self._lambda(samples, None)
        if samples.is_regular:
            return lambda y: whittaker(y, self._order, lambda_)
        return BandedSpline(samples, self._order, lambda_).smooth

    def _solve(self, samples: Samples, lambda_: float) -> _Solution:
        """Use the fastest solver that suits the penalty, the edges and the samples."""
        order = self._order
        if self.edges != "free" or not self._penalises_differences:
            return self._solve_in_basis(samples, lambda_)
        if samples.is_regular:
            values = whittaker(samples.y, order, lambda_)
            dof = degrees_of_freedom(len(samples), order, lambda_)
            return _Solution(values, None, values, dof, lambda perturbation: whittaker(perturbation, order, lambda_))
        banded, dof = spline_with_trace(samples, order, lambda_)
        knot_values = banded.nodes(samples.y)
        if samples.on_grid:
            knots = None
            values = knot_values[samples.positions]
        else:
            knots = samples.positions
            values = knot_values
        if not lambda_:
            values = samples.y.copy()
        return _Solution(values, knots, knot_values, dof, banded.smooth)

    def _solve_in_basis(self, samples: Samples, lambda_: float) -> _Solution:
        gain = self._gain(samples, lambda_)
        smoother = Smoother(samples, self.filter_basis, samples.grid_size, gain, polynomial_degree_for(self.edges))
        values, curve = smoother.smooth(samples.y)
        dof = smoother.degrees_of_freedom
        converged = smoother.converged
        on_grid = values if samples.is_complete else curve(np.arange(samples.grid_size), 0)
        return _Solution(values, None, on_grid, dof, lambda perturbation: smoother.smooth(perturbation)[0], converged)

    def _fit_baseline(self, samples: Samples, noise: Noise) -> Fit:
        from fsmooth.methods.spline_variants import fit_baseline

        if not self.has_strength:
            return fit_baseline(self, samples, noise, self.peaks)
        cutoff = self._cutoff(self._lambda(samples, None), samples)
        period = 1 / (cutoff * samples.step) if cutoff else _NYQUIST_PERIOD
        return fit_baseline(self, samples, noise, self.peaks, self._order, period)

    def _fit_robustly(self, samples: Samples, noise: Noise) -> Fit:
        from fsmooth.methods.spline_variants import fit_bisquare

        despiked = samples.with_values(noise.despiked(samples.y))

        def refit(assumed: Noise) -> Fit:
            """Only the strength follows the assumed noise, so that `resolved` gives the same values."""
            plain = replace(self, robust=False)
            if not self.has_strength:
                plain = plain.with_chosen_strength(despiked, replace(assumed, spikes=None))
            fit = fit_bisquare(plain, samples, noise)
            assert isinstance(fit.resolved, Spline) and fit.resolved.lambda_ is not None
            cutoff = self._cutoff(fit.resolved.lambda_, samples)
            parameters = fit.parameters | {"cutoff": cutoff, "robust": True}
            return replace(fit, resolved=replace(fit.resolved, robust=True), parameters=parameters)

        return replace(refit(noise), refit=refit)

    @property
    def _order(self) -> int:
        if self.operator is not None:
            return max(len(self.operator) - 1, 1)
        if self.order:
            return self.order
        if self.derivative and not self.has_strength:
            return min(self.derivative + 2, MAX_SPLINE_ORDER)  # With a lower order, the free ends would flatten it.
        return _DEFAULT_ORDER

    @property
    def _penalises_differences(self) -> bool:
        """Whether the penalty is a plain difference, however it was given."""
        if self.operator is None:
            return True
        difference = np.poly(np.ones(self._order))
        matches = any(np.array_equal(self.operator, sign * difference) for sign in (1, -1))
        return self._order <= MAX_SPLINE_ORDER and matches

    def _penalty(self, frequency: Array) -> Array:
        """Return the power response P(f) of the penalised operator."""
        if self.operator is None or self._penalises_differences:
            return gains.difference_power(frequency, self._order)
        return gains.stencil_power(frequency, self.operator)

    def _gain(self, samples: Samples, lambda_: float) -> gains.Gain:
        """Return the gain 1 / (1 + lambda P(f) / w), where w is the mean weight."""
        return lambda frequency: 1 / (1 + lambda_ / samples.mean_weight * self._penalty(frequency))

    def _cutoff(self, lambda_: float, samples: Samples) -> float | None:
        """Return the frequency at which the gain is one half, in the axis's units. None if it never falls so far."""
        if not self._penalises_differences or lambda_ * 4.0**self._order < samples.mean_weight:
            return None
        sine = (lambda_ / samples.mean_weight) ** (-0.5 / self._order) / 2
        return math.asin(min(sine, 1)) / math.pi / samples.step

    def _lambda(self, samples: Samples, noise: Noise | None) -> float:
        if self.lambda_ is not None:
            return min(float(self.lambda_), _MAX_LAMBDA)
        if self.alpha is not None:
            return self._lambda_for_alpha(self.alpha, samples.step)
        frequency = self.given_frequency(samples)
        if frequency is not None:
            return self._lambda_for_cutoff(frequency, samples)
        assert noise
        return self._lambda_from_data(samples, noise)

    def _lambda_for_alpha(self, alpha: float, step: float) -> float:
        """Return alpha step^(1 - 2 order), unless that would overflow."""
        power = 1 - 2 * self._order
        if math.log(max(alpha, TINY)) + power * math.log(step) >= math.log(_MAX_LAMBDA):
            return _MAX_LAMBDA
        return alpha * step**power

    def _lambda_for_cutoff(self, frequency: float, samples: Samples) -> float:
        penalty = float(self._penalty(np.asarray(frequency)))
        if penalty < _NEGLIGIBLE_PENALTY and not self._penalises_differences:
            raise ParameterError("this --operator leaves that frequency alone at any strength; give --lambda")
        gain = self.reduction or 0.5
        return samples.mean_weight * (1 / gain - 1) / max(penalty, 1 / _MAX_LAMBDA)

    def _lambda_from_data(self, samples: Samples, noise: Noise) -> float:
        """Try lambdas from one that keeps only the trend to one that removes nothing."""
        if not (self.derivative or noise.is_removable(samples.y)):
            return 0.0
        if self.edges == "free":
            search = GriddedSeries(samples).strength_search("periodic", self._order, noise)
        else:
            search = GriddedSeries(samples).strength_search(self.filter_basis, 0, noise)
        penalties = self._penalty(np.array([0.1 / samples.grid_size, 0.125, 0.25, 0.5]))
        lambdas = np.geomspace(1 / max(penalties.min(), 1e-80), 1e-6 / penalties.max(), _LAMBDA_TRIALS)
        trial_gains = 1 / (1 + np.outer(lambdas, self._penalty(search.frequency)))
        of_polynomial = lambdas if self._penalises_differences and search.degree == self._order else None
        if self.derivative and noise.sigma > MIN_SIGMA:
            best = search.best_by_reml(trial_gains, of_polynomial)
        else:
            best = search.best_by_sure(trial_gains, lambdas=of_polynomial)
        return float(f"{samples.mean_weight * lambdas[best]:.4g}")


def _unforeseen_variance(
    curve: Curve, samples: Samples, order: int, lambda_: float, noise: Noise, steps: Array
) -> Array:
    """Past its end the spline takes the derivative of this order v for zero. Return the variance of what that misses.

    In the spline's own model (Wahba, 1978) that derivative is white noise of variance sigma² / lambda, which gives
    h^(2v - 1) / ((2v - 1) (v - 1)!²) after h steps.
    A smooth trend keeps its derivative d instead, and the fit lags it by its smoothing length L.
    That gives (d (h + L)^v / v!)², where d is taken as the largest that the fit has.
    """
    variance = noise.psd_at_zero * samples.mean_weight / max(lambda_, _LEAST_FORECAST_LAMBDA)
    wandering = variance * steps ** (2 * order - 1) / ((2 * order - 1) * math.factorial(order - 1) ** 2)
    largest = np.abs(curve(np.linspace(0, samples.grid_size - 1, _DERIVATIVE_POINTS), order)).max()
    lag = min(max(lambda_ / samples.mean_weight, 0) ** (0.5 / order) * 2**0.5, samples.grid_size / 2)
    return wandering + (largest * (steps + lag) ** order / math.factorial(order)) ** 2
