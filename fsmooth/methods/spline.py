"""The discrete smoothing spline (Hřebíček, Šik and Veselý): minimise |y - z|^2 + lambda |D^v z|^2."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fsmooth.arrays import Array, robust_scale
from fsmooth.engine.linear.banded_spline import BandedSpline
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.linear.smoother import Edges, Gain, Smoother, free_degree
from fsmooth.engine.linear.whittaker import trace, whittaker
from fsmooth.engine.noise.measure import Beliefs
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.stand_in import StandIn
from fsmooth.engine.transforms import gains
from fsmooth.errors import ParameterError
from fsmooth.methods.base import (
    EDGES,
    NOT_CONVERGED,
    SWEEP_STEPS,
    Fit,
    HasEdges,
    Linear,
    check_at_most_one,
    check_choice,
    check_count,
    check_number,
)
from fsmooth.methods.shapes import fit_baseline, held_monotone

_STIFFEST = 1e200


@dataclass(frozen=True, kw_only=True)
class Spline(HasEdges, Linear):
    name = "spline"
    strength_option = "--lambda"
    order: int | None = None
    lambda_: float | None = None
    alpha: float | None = None
    reduction: float | None = None
    operator: Sequence[float] | None = None
    robust: bool = False
    monotone: str | None = None
    baseline: bool = False
    edges: Edges = "free"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("--order", self.order, 1, 6)
        check_number("--lambda", self.lambda_)
        check_number("--alpha", self.alpha)
        check_number("--reduction", self.reduction, above=0, below=1)
        check_choice("--edges", self.edges, EDGES)
        check_at_most_one(lambda_=self.lambda_, alpha=self.alpha, cutoff=self.cutoff, period=self.period)
        if self.reduction is not None and self.cutoff is None and self.period is None:
            raise ParameterError("--reduction is the share of a sine that survives; give that sine's --period too")
        if self.monotone is not None:
            check_choice("--monotone", self.monotone, ("increasing", "decreasing"))
        if (self.monotone or self.baseline) and (self.operator is not None or self.edges != "free"):
            raise ParameterError("--monotone and --baseline have free edges and no --operator; drop those")
        if self.baseline and (self.monotone or self.robust):
            raise ParameterError("--baseline does not go with --monotone or --robust; drop one")
        if self.baseline and self.order and not self.has_strength:
            raise ParameterError("--baseline chooses its order with its strength; give --period too, or drop --order")
        if self.operator is not None:
            if self.order is not None:
                raise ParameterError("--operator replaces the difference of --order; give only one")
            if not (0 < len(self.operator) <= 1000 and np.isfinite(self.operator).all() and np.any(self.operator)):
                raise ParameterError("--operator must be up to 1,000 finite numbers, not all zero, such as 1,-2,1")

    @property
    def gives_bands(self) -> bool:
        return not self.baseline

    @property
    def whole_option(self) -> str | None:
        return "--monotone" if self.monotone else super().whole_option

    @property
    def has_strength(self) -> bool:
        return super().has_strength or self.lambda_ is not None or self.alpha is not None

    def needs_noise(self, samples: Samples) -> bool:
        return self.robust or self.baseline or super().needs_noise(samples)

    @property
    def beliefs(self) -> Beliefs:
        return replace(super().beliefs, spikes="remove" if self.robust else "auto")

    def sweep(self, length: int) -> tuple[str, Sequence[float]]:
        return "lambda_", [float(f"{value:.3g}") for value in np.geomspace((length / 4) ** 4 + 1, 0.01, SWEEP_STEPS)]

    def gain(self, samples: Samples, noise: Noise | None = None) -> tuple[float, Gain]:
        """Lambda, and the gain at each frequency."""
        lambda_ = self._lambda(samples, noise)
        return lambda_, lambda frequency: 1 / (1 + lambda_ / samples.mean_weight * self._penalty(frequency))

    def response(self, samples: Samples, frequency: Array) -> Array:
        return self.gain(samples)[1](frequency)

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        if self.baseline:
            assert noise
            cutoff = self._cutoff(self._lambda(samples, None), samples) if self.has_strength else None
            given = (self._order, 1 / (cutoff * samples.step) if cutoff else 2.0) if self.has_strength else None
            return fit_baseline(self, samples, noise, given)
        if self.robust:
            assert noise
            return self._fit_robustly(samples, noise)
        lambda_, gain = self.gain(samples, noise)
        order, warnings = self._order, []
        respond: Callable[[Array], Array]
        positions, nodes = samples.positions if not samples.plain else None, None
        if self.edges != "free" or not self._is_difference:
            smoother = Smoother(samples, self.waves, samples.size, gain, free_degree(self.edges))
            values, series = smoother.smooth(samples.y)
            freedom, respond = smoother.degrees_of_freedom, lambda probe: smoother.smooth(probe)[0]
            warnings += [] if smoother.converged else [NOT_CONVERGED]
            nodes = values if samples.at is None else series(np.arange(samples.size), 0)
            positions = None
        elif samples.plain:
            values = nodes = whittaker(samples.y, order, lambda_)
            freedom, respond = trace(len(samples), order, lambda_), lambda probe: whittaker(probe, order, lambda_)
        else:
            banded = BandedSpline(samples, order, lambda_)
            nodes = banded.nodes(samples.y)
            values, positions = (nodes[positions], None) if samples.on_lattice else (nodes, positions)
            values = values if lambda_ else samples.y.copy()
            freedom, respond = banded.degrees_of_freedom(), banded.smooth
        degree = 2 * min(order, 6) - 1
        form = {"order": order} if self.operator is None else {"operator": [float(c) for c in self.operator]}
        return Fit(
            values,
            interpolant(positions, nodes, degree, samples.size if self.joins_ends else None),
            self.settle(lambda_=lambda_, alpha=None, reduction=None, order=order if self.operator is None else None),
            {**form, "lambda": lambda_, "cutoff": self._cutoff(lambda_, samples), "edges": self.edges},
            freedom,
            warnings=warnings,
            variance_share=1 - 0.5 / order * (1 - freedom / len(samples)),
            respond=respond,
            smoothness=degree,
        )

    def finish(self, samples: Samples, noise: Noise | None, fit: Fit) -> Fit:
        if not self.monotone:
            return fit
        return held_monotone(fit, samples, fit.parameters["order"], fit.parameters["lambda"], self.monotone)

    def resolved(self, samples: Samples, noise: Noise) -> Self:
        """With its order and its strength chosen."""
        return self.settle(order=self._order, lambda_=self._lambda(samples, noise))

    @property
    def _order(self) -> int:
        """A derivative needs two orders more than its own, or the free ends would flatten it."""
        if self.operator is not None:
            return max(len(self.operator) - 1, 1)
        return self.order or (2 if self.has_strength or not self.derivative else min(self.derivative + 2, 6))

    @property
    def _is_difference(self) -> bool:
        if self.operator is None:
            return True
        difference = np.poly(np.ones(self._order))
        return self._order <= 6 and any(np.array_equal(self.operator, sign * difference) for sign in (1, -1))

    def _penalty(self, frequency: Array) -> Array:
        if self.operator is None or self._is_difference:
            return gains.difference_power(frequency, self._order)
        return gains.stencil_power(frequency, self.operator)

    def _cutoff(self, lambda_: float, samples: Samples) -> float | None:
        """Where the gain is one half, if it falls that far."""
        if not self._is_difference or lambda_ * 4.0**self._order < samples.mean_weight:
            return None
        return math.asin(min((lambda_ / samples.mean_weight) ** (-0.5 / self._order) / 2, 1)) / math.pi / samples.step

    def _lambda(self, samples: Samples, noise: Noise | None) -> float:
        if self.lambda_ is not None:
            return min(float(self.lambda_), _STIFFEST)
        if self.alpha is not None:
            exponent = math.log(max(self.alpha, 1e-300)) + (1 - 2 * self._order) * math.log(samples.step)
            return self.alpha * samples.step ** (1 - 2 * self._order) if exponent < math.log(_STIFFEST) else _STIFFEST
        if (frequency := self.frequency(samples)) is not None:
            penalty = float(self._penalty(np.asarray(frequency)))
            if penalty < 1e-24 and not self._is_difference:
                raise ParameterError("this --operator leaves that frequency alone at any strength; give --lambda")
            return samples.mean_weight * (1 / (self.reduction or 0.5) - 1) / max(penalty, 1 / _STIFFEST)
        free = self.edges == "free"
        assert noise
        spectrum = StandIn(samples).spectrum("periodic" if free else self.waves, self._order * free, noise)
        penalty_range = self._penalty(np.array([0.1 / samples.size, 0.125, 0.25, 0.5]))
        stiffest, loosest = 1 / max(penalty_range.min(), 1e-80), 1e-6 / penalty_range.max()
        candidates = np.geomspace(stiffest, loosest, 240)
        search = spectrum.likeliest if self.derivative and noise.sigma > 1e-140 else spectrum.best
        best = candidates[search(1 / (1 + np.outer(candidates, self._penalty(spectrum.frequency))))]
        return float(f"{samples.mean_weight * best:.4g}")

    def _fit_robustly(self, samples: Samples, noise: Noise) -> Fit:
        """Tukey's bisquare by reweighting, from a fit to the data less its spikes."""
        inliers = samples.y if noise.spikes is None else noise.spikes.repaired
        noise = replace(noise, spikes=None)
        fit = replace(self, robust=False).fit(samples.with_values(inliers), noise)
        plain, root = fit.settled, np.sqrt(samples.relative_weights)
        trust = np.ones(len(samples))
        for _ in range(20):
            errors = root * (samples.y - fit.values)
            noisy = errors if noise.exact is None else errors[~noise.exact]
            scale = max(robust_scale(noisy), noise.sigma, 1e-9 * float(np.abs(errors).max()))
            previous, trust = trust, np.maximum(1 - (errors / (4.685 * scale + 1e-300)) ** 2, 0) ** 2
            if np.abs(trust - previous).max() < 0.01:
                break
            # A trace of weight keeps a stretch that fits badly from turning into a gap.
            weights = np.maximum(trust, 1e-6) * (1 if samples.weights is None else samples.weights)
            fit = plain.fit(
                replace(samples, y=np.where(trust > 0, samples.y, inliers).astype(float), weights=weights), None
            )
        assert isinstance(plain, Spline) and plain.lambda_ is not None
        return replace(
            fit,
            settled=replace(plain, robust=True),
            parameters=fit.parameters | {"cutoff": self._cutoff(plain.lambda_, samples), "robust": True},
            details={"outliers": int((trust == 0).sum())},
            noise=noise,
            inliers=np.where(trust > 0, samples.y, fit.values),
        )
