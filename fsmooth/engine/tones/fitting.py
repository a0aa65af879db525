"""Non-linear least squares for an offset plus sinusoids, at the true sample times.

The model is Re sum A exp(s t). The time t runs from 0 to 1 over the record, A is a complex amplitude, and the pole
is s = -decay + 2 pi i cycles. Every column of the Jacobian is Re(gamma t^k exp(s t)), so the normal equations need
only a few sums of exponentials. No N x n matrix is formed.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.sums import ExponentialSums, evaluate

_MIN_SEPARATION = 0.25  # Cycles per record. Closer tones take on huge amplitudes that cancel.
_MIN_DAMPING = 1e-14
_MAX_DAMPING = 1e4
_DAMPING_FACTOR = 30
_NO_BACKGROUND = np.zeros((0, 0))


class Tones(NamedTuple):
    """A fit. Entry 0 of `poles` and of `amplitudes` is the offset."""

    poles: Array
    amplitudes: Array
    residual: Array
    squared_error: float
    moments: Array
    """The result of `ExponentialSums.moments` for these poles."""
    overlaps: Array
    """The same of `ExponentialSums.analyse`, for each row of the background."""

    @property
    def tone_count(self) -> int:
        return len(self.poles) - 1

    @property
    def cycles(self) -> Array:
        """Each tone's frequency, in cycles per record."""
        return self.poles[1:].imag / (2 * np.pi)


class _Jacobian(NamedTuple):
    """Column j is Re(gammas[j] t^powers[j] exp(s t)), with s the pole of tone `tones[j]`.

    The columns are for the offset, each Re A, each Im A, each angular frequency, and each decay.
    """

    tones: Array
    gammas: Array
    powers: Array

    def gram(self, moments: Array, overlaps: Array) -> Array:
        """Return J' W J, for the part of J that the background cannot follow."""
        plain, conjugated = moments[:, self.powers[:, None] + self.powers, self.tones[:, None], self.tones]
        whole = (self.gammas[:, None] * (self.gammas * plain + self.gammas.conj() * conjugated)).real / 2
        if not len(overlaps):
            return whole
        shared = self.correlate(overlaps)
        return whole - shared.T @ shared

    def correlate(self, sums: Array) -> Array:
        """Return J' W v, from the `ExponentialSums.analyse` of v."""
        return (self.gammas * sums[..., self.powers, self.tones]).real


class ToneFitter:
    """Fits tones to one set of sample times. With `damped`, they may also decay.

    The rows of the `background` are fitted with them. They are orthonormal, and orthogonal to the constant.
    The first `held` tones keep their frequencies.
    """

    def __init__(
        self,
        samples: Samples,
        damped: bool = False,
        background: Array = _NO_BACKGROUND,
        held: int = 0,
        min_separation: float = _MIN_SEPARATION,
    ) -> None:
        self.samples = samples
        self.damped = damped
        self.held = held
        self._background = background
        self._min_separation = min_separation
        self._sums = ExponentialSums(samples)

    def beside(self, background: Array) -> "ToneFitter":
        return ToneFitter(self.samples, self.damped, background, self.held, self._min_separation)

    def _without_background(self, y: Array) -> Array:
        if not len(self._background):
            return y
        return y - self._background @ self._sums.weighted(y) @ self._background

    def fit_offset(self, y: Array) -> Tones:
        """Fit the model with no tone in it."""
        return self.solve(y, np.zeros(1, complex))

    def solve(self, y: Array, poles: Array) -> Tones:
        """Fit the amplitudes for fixed poles, by linear least squares."""
        moments = self._sums.moments(poles)
        jacobian = self._jacobian(np.zeros(len(poles)), amplitudes_only=True)
        overlaps = np.array([self._sums.analyse(row, poles, 2) for row in self._background])
        y = self._without_background(y)
        solution = _solve_damped(jacobian.gram(moments, overlaps), jacobian.correlate(self._sums.analyse(y, poles, 1)))
        amplitudes = np.zeros(len(poles), complex)
        np.add.at(amplitudes, jacobian.tones, jacobian.gammas * solution)
        residual = y - self._without_background(self._sums.synthesise(poles, amplitudes))
        return Tones(poles, amplitudes, residual, float(residual @ self._sums.weighted(residual)), moments, overlaps)

    def refine(self, y: Array, tones: Tones, band: tuple[float, float], iterations: int, tolerance: float) -> Tones:
        """Move the poles by variable projection (Golub and Pereyra, 1973), with Levenberg-Marquardt damping.

        It stops when a step would lower the squared error by less than `tolerance` residual variances.
        """
        count = tones.tone_count
        if count == (0 if self.damped else self.held):
            return tones
        damping = 1e-9
        for _ in range(iterations):
            jacobian = self._jacobian(tones.amplitudes)
            gram = jacobian.gram(tones.moments, tones.overlaps)
            gradient = jacobian.correlate(self._sums.analyse(tones.residual, tones.poles, 2))
            while damping < _MAX_DAMPING:
                step = _solve_damped(gram, gradient, damping)
                if step @ gradient <= tolerance * tones.squared_error / len(y):
                    return tones
                frequency_step = step[2 * count + 1 : 3 * count + 1]
                decay_step = step[3 * count + 1 :] if self.damped else 0
                trial = self.solve(y, self._constrained_step(tones.poles, 1j * frequency_step + decay_step, band))
                if trial.squared_error < tones.squared_error:
                    break
                damping = max(damping * _DAMPING_FACTOR, 1e-3)
            else:
                return tones
            improvement = tones.squared_error - trial.squared_error
            tones = trial
            damping /= _DAMPING_FACTOR
            if improvement <= tolerance * tones.squared_error / len(y):
                break
        return tones

    def covariance(self, tones: Tones) -> Array:
        """Return (J' W J)^-1, the covariance in unit noise of the offset, each Re A, each Im A and each frequency.

        The frequencies are in radians per record. Any decays follow them.
        """
        gram = self._jacobian(tones.amplitudes).gram(tones.moments, tones.overlaps)
        return _solve_damped(gram, np.diag(gram.diagonal() != 0).astype(float))

    def linear_response(self, tones: Tones, perturbation: Array) -> Array:
        """Return how the fit changes, to first order, when `perturbation` is added to the data."""
        constant, linear = (self._sums.synthesise(tones.poles, each) for each in self._changes(tones, perturbation))
        change = constant + self._sums.times * linear
        if not len(self._background):
            return change
        return perturbation - self._without_background(perturbation - change)

    def changed_curve(self, tones: Tones, perturbation: Array) -> Callable[[Array], Array]:
        """Return the same for the tones alone, as a function of any positions."""
        constant, linear = self._changes(tones, perturbation)

        def change(positions: Array) -> Array:
            times = positions / self.samples.grid_size
            return evaluate(tones.poles, constant, times) + times * evaluate(tones.poles, linear, times)

        return change

    def _changes(self, tones: Tones, perturbation: Array) -> Array:
        """Return the amplitudes of exp(s t) in the change, and those of t exp(s t)."""
        jacobian = self._jacobian(tones.amplitudes)
        gradient = jacobian.correlate(self._sums.analyse(self._without_background(perturbation), tones.poles, 2))
        step = _solve_damped(jacobian.gram(tones.moments, tones.overlaps), gradient, 1e-12)
        changes = np.zeros((2, len(tones.poles)), complex)
        np.add.at(changes, (jacobian.powers, jacobian.tones), jacobian.gammas * step)
        return changes

    def values(self, tones: Tones) -> Array:
        """Return the offset and the tones at the samples, without the background."""
        return self._sums.synthesise(tones.poles, tones.amplitudes)

    def values_at(self, tones: Tones, positions: Array) -> Array:
        return evaluate(tones.poles, tones.amplitudes, positions / self.samples.grid_size)

    def _constrained_step(self, poles: Array, step: Array, band: tuple[float, float]) -> Array:
        """Move the poles, but keep each in the band, near where it was, and apart from the others."""
        max_step = np.pi - poles[1:].real
        angular_frequency = poles[1:].imag + np.clip(step.imag, -max_step, max_step)
        angular_frequency = np.clip(angular_frequency, 2 * np.pi * band[0], 2 * np.pi * band[1])
        angular_frequency[: self.held] = poles[1 : self.held + 1].imag
        growth = np.clip(poles[1:].real + np.clip(step.real, -max_step, max_step), -self.samples.grid_size, 0)
        moved = np.concatenate([[0], growth + 1j * angular_frequency])
        distances = np.abs(moved[:, None] - moved) + 1e9 * np.eye(len(moved))
        return np.where(distances.min(axis=1) < 2 * np.pi * self._min_separation, poles, moved)

    def _jacobian(self, amplitudes: Array, amplitudes_only: bool = False) -> _Jacobian:
        ones = np.ones(len(amplitudes) - 1)
        gammas = [ones, 1j * ones]
        if not amplitudes_only:
            gammas.append(1j * amplitudes[1:] * (np.arange(len(ones)) >= self.held))
            if self.damped:
                gammas.append(amplitudes[1:])
        tones, powers = _column_layout(len(ones), len(gammas))
        return _Jacobian(tones, np.concatenate([[1], *gammas]), powers)


@lru_cache(maxsize=64)
def _column_layout(count: int, parameters_per_tone: int) -> tuple[Array, Array]:
    """Return the tone and the power of t for each column of the Jacobian."""
    tones = np.tile(np.arange(1, count + 1), parameters_per_tone)
    powers = np.repeat([0, 0, 1, 1][:parameters_per_tone], count)
    return np.append(0, tones), np.append(0, powers)


def _solve_damped(gram: Array, right: Array, damping: float = _MIN_DAMPING) -> Array:
    """Solve (G + damping diag(G)) x = right, with G scaled to a unit diagonal."""
    diagonal = np.abs(gram.diagonal())
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    scaled = scale[:, None] * gram * scale + max(damping, _MIN_DAMPING) * np.eye(len(gram))
    return (scale * np.linalg.solve(scaled, (scale * right.T).T).T).T
