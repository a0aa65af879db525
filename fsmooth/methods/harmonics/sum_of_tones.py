"""The fitted function: tones, on a polynomial or a spline, with any offsets of the levels."""

from functools import cached_property
from math import factorial
from typing import Any

import numpy as np
from numpy.polynomial import Legendre

from fsmooth.arrays import Array, energy
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.piece import Shape
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.background import Background
from fsmooth.engine.tones.sums import evaluate
from fsmooth.methods.fit import ErrorModel, Fit
from fsmooth.methods.harmonics.search import Found

_HIDDEN_TERMS = 2
_CHANCE = 0.3  # The residual's variance may exceed the estimate of the noise by this fraction, and still be noise.


class SumOfTones:
    """`found` and `drift` were fitted to the samples that are `kept`, less their `mean`.

    Past an end the drift goes on as a straight line. Between samples, the offset is that of the nearest one.
    """

    def __init__(self, samples: Samples, mean: float, found: Found, drift: Fit | None, kept: Array | slice) -> None:
        self.samples = samples
        self.found = found
        self.drift = drift
        self._kept = kept
        self._poles = found.tones.poles[1:] / samples.grid_size
        self._amplitudes = found.tones.amplitudes[1:]
        coefficients, self._offsets = found.background.fit(found.rest.y - (drift.values if drift else 0))
        coefficients[0] += mean + found.tones.amplitudes[0].real
        self._polynomial = self._on_grid(coefficients)
        self.offset = float(coefficients[0])

    def _on_grid(self, coefficients: Array) -> Legendre:
        return Legendre(coefficients, [0, max(self.samples.grid_size - 1, 1)])

    @cached_property
    def values(self) -> Array:
        found = self.found
        if len(found.samples) < len(self.samples):
            return self.curve(self.samples.positions, 0)
        slow = self._polynomial(self.samples.positions) if self.found.background.degree else self.offset
        tones = found.fitter.values(found.tones) - found.tones.amplitudes[0].real
        return tones + slow + (self.drift.values if self.drift else 0) + self._level_offsets

    def curve(self, positions: Array, k: int) -> Array:
        values = evaluate(self._poles, self._amplitudes * self._poles**k, positions)
        values += self._continued(self._slow, positions, k)
        if k or self.samples.levels is None:
            return values
        own = self.samples.positions
        return values + self._level_offsets[np.searchsorted((own[1:] + own[:-1]) / 2, positions)]

    def _slow(self, positions: Array, k: int) -> Array:
        return self._polynomial.deriv(k)(positions) + (self.drift.curve(positions, k) if self.drift else 0)

    def _continued(self, curve: Any, positions: Array, k: int) -> Array:
        inside = positions.clip(0, self.samples.grid_size - 1)
        values = curve(inside, k)
        is_past = positions != inside
        if is_past.any() and k != 1:
            values[is_past] = 0 if k else values[is_past] + curve(inside[is_past], 1) * (positions - inside)[is_past]
        return values

    @cached_property
    def _level_offsets(self) -> Any:
        """A level of which no sample was kept gets none."""
        if self.samples.levels is None:
            return 0.0
        levels, places = np.unique(self.samples.levels, return_inverse=True)
        return np.array([self._offsets.get(level, 0.0) for level in levels.tolist()])[places]

    @property
    def shape(self) -> Shape:
        has_steps = self.samples.levels is not None and not self.drift
        return Shape(
            poles=self._poles,
            amplitudes=self._amplitudes,
            polynomial=self._polynomial.coef,
            has_steps=has_steps,
            continuation=1,
        )

    @property
    def degrees_of_freedom(self) -> float:
        fitter = self.found.fitter
        of_tones = (3 + fitter.damped) * self.found.tones.tone_count - fitter.held
        return of_tones + self.found.background.size + ((self.drift.degrees_of_freedom or 0) if self.drift else 1)

    def drift_frequency(self, given: float | None) -> float | None:
        """A polynomial of degree d follows about d half cycles."""
        return given or self.found.background.degree / 2 / self.samples.duration or None

    @property
    def details(self) -> dict[str, Any]:
        """Describe the drift, if there is one."""
        degree = self.found.background.degree
        if not (degree or self.drift):
            return {}
        slow = self._slow(self.samples.positions, 0)
        cutoff = self.drift.parameters["cutoff"] if self.drift else self.drift_frequency(None)
        share = max(1 - float(np.var(self.samples.y - slow) / (self.samples.y.var() or 1)), 0.0)
        return {"drift": {"degree": degree or None, "period": cutoff and 1 / cutoff, "share": share}}

    @property
    def error(self) -> ErrorModel:
        return ErrorModel(self._linear_response, forecast=self._change, unforeseen=self._unforeseen)

    @cached_property
    def _with_hidden_terms(self) -> Found:
        """A drift that bends may have further terms, which the tones or the noise hide. The error allows for them."""
        found = self.found
        degree = found.background.degree
        if degree <= 1 or len(found.samples) < 2 * (self.degrees_of_freedom + _HIDDEN_TERMS):
            return found
        background = Background(found.samples, degree + _HIDDEN_TERMS)
        fitter = found.fitter.beside(background.rows)
        tones = fitter.solve(found.samples.y, found.tones.poles)._replace(amplitudes=found.tones.amplitudes)
        return found._replace(fitter=fitter, tones=tones, background=background)

    def _linear_response(self, perturbation: Array) -> Array:
        if len(self.found.samples) < len(self.samples):
            return self._change(perturbation, self.samples.positions)
        fitter, tones, *_ = self._with_hidden_terms
        change = fitter.linear_response(tones, perturbation)
        if self.drift and self.drift.error.linear_response:
            return change + self.drift.error.linear_response(perturbation - change)
        return change

    def _change(self, perturbation: Array, positions: Array) -> Array:
        """Return how the curve changes at any positions, to first order, when this is added to the data."""
        fitter, tones, _, background, _ = self._with_hidden_terms
        perturbation = perturbation[self._kept]
        of_tones = fitter.changed_curve(tones, perturbation)
        rest = perturbation - of_tones(fitter.samples.positions)
        polynomial = self._on_grid(background.fit(rest)[0])
        change = of_tones(positions) + self._continued(lambda at, k: polynomial.deriv(k)(at), positions, 0)
        if self.drift and self.drift.error.linear_response:
            knots = fitter.samples.positions
            smooth = self.drift.error.linear_response(rest - polynomial(knots))
            slope = (smooth[-1] - smooth[-2]) / (knots[-1] - knots[-2])
            change += np.interp(positions, knots, smooth) + slope * (positions - knots[-1]).clip(0)
        return change

    def _unforeseen(self, noise: Noise, steps: Array) -> Array:
        """The drift may keep bending, a slope may be hidden, and what the tones leave beyond noise goes on."""
        size = self.samples.grid_size
        ends = np.array([0.0, size - 1])
        variance: Any = sum((np.abs(self._slow(ends, k)).max() * steps**k / factorial(k)) ** 2 for k in (2, 3))
        if not (self.found.background.degree or self.drift):
            slope_variance = 12 * float(self.found.periodogram.noise_floor(np.ones(1))[0]) / len(self.samples) / size**2
            variance = variance + slope_variance * steps * (steps + size)
        unexplained = energy((self.samples.y - self.values)[self._kept]) / len(self.found.samples) - noise.sigma**2
        return variance + max(unexplained - _CHANCE * noise.sigma**2, 0)
