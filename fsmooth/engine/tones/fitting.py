"""Least squares for an offset plus sinusoids at free frequencies, at the true times.

The model is Re sum A exp(s t), with t from 0 to 1 over the record and s = -decay + 2 pi i cycles. Every column of
its Jacobian is Re(gamma t^k exp(s t)), so the normal equations need only a few sums of exponentials. On a lattice
those factor over rows and columns of the record, and no N x n matrix is formed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from math import comb

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples

_CLOSEST = 0.25  # Cycles per record. Closer tones trade huge, cancelling amplitudes.
_CHUNK = 2**14


@dataclass(frozen=True)
class Tones:
    """Entry 0 of `rates` and `amplitudes` is the offset."""

    rates: Array
    amplitudes: Array
    residual: Array
    misfit: float
    moments: Array

    def __len__(self) -> int:
        return len(self.rates) - 1

    @property
    def cycles(self) -> Array:
        return self.rates[1:].imag / (2 * np.pi)


def evaluate(rates: Array, amplitudes: Array, times: Array) -> Array:
    """The model at any times."""
    parts = np.array_split(times, len(times) // _CHUNK + 1)
    return np.concatenate([(np.exp(np.multiply.outer(part, rates)) @ amplitudes).real for part in parts])


class ToneFitter:
    """Fits tones to one axis. With `damped` they may also die away."""

    def __init__(self, samples: Samples, damped: bool = False, closest: float = _CLOSEST) -> None:
        self.samples, self.damped, self._closest = samples, damped, closest
        self.weights = None if samples.weights is None else samples.relative_weights
        self._times = samples.positions / samples.size
        self._width = int(samples.size**0.5) + 1
        self._rows = np.arange(-(-samples.size // self._width)) * self._width / samples.size
        self._columns = np.arange(self._width) / samples.size

    def solve(self, y: Array, rates: Array) -> Tones:
        """The best amplitudes for these rates."""
        moments = self._moments(rates)
        index, gammas, powers = self._columns_of(np.zeros(len(rates)), linear=True)
        right = (gammas * self._sums(y, rates, 1)[0, index]).real
        found = _solve(_gram(moments, index, gammas, powers), right, 1e-14)
        amplitudes = np.zeros(len(rates), complex)
        np.add.at(amplitudes, index, gammas * found)
        residual = y - self.synthesise(rates, amplitudes)
        misfit = float(residual @ (residual if self.weights is None else self.weights * residual))
        return Tones(rates, amplitudes, residual, misfit, moments)

    def refine(self, y: Array, tones: Tones, band: tuple[float, float], steps: int, enough: float) -> Tones:
        """Variable projection with Marquardt's damping, until a step would gain under `enough` noise variances."""
        count, damping = len(tones), 1e-9
        for _ in range(steps if count else 0):
            index, gammas, powers = self._columns_of(tones.amplitudes)
            gram = _gram(tones.moments, index, gammas, powers)
            slope = (gammas * self._sums(tones.residual, tones.rates, 2)[powers, index]).real
            while damping < 1e4:
                step = _solve(gram, slope, damping)
                if step @ slope <= enough * tones.misfit / len(y):
                    return tones
                change = 1j * step[2 * count + 1 : 3 * count + 1] + (step[3 * count + 1 :] if self.damped else 0)
                trial = self.solve(y, self._allowed(tones.rates, change, band))
                if trial.misfit < tones.misfit:
                    break
                damping = max(damping * 30, 1e-3)
            else:
                return tones
            tones, gained, damping = trial, tones.misfit - trial.misfit, damping / 30
            if gained <= enough * tones.misfit / len(y):
                break
        return tones

    def covariance(self, tones: Tones) -> Array:
        """For unit noise: of the offset, each Re A, each Im A, then each angular rate."""
        gram = _gram(tones.moments, *self._columns_of(tones.amplitudes))
        return _solve(gram, np.eye(len(gram)), 1e-14)

    def respond(self, tones: Tones, values: Array) -> Array:
        """How the fit changes when `values` are added to the data, to first order."""
        index, gammas, powers = self._columns_of(tones.amplitudes)
        slope = (gammas * self._sums(values, tones.rates, 2)[powers, index]).real
        changes = np.zeros((2, len(tones.rates)), complex)
        np.add.at(changes, (powers, index), gammas * _solve(_gram(tones.moments, index, gammas, powers), slope, 1e-12))
        return self.synthesise(tones.rates, changes[0]) + self._times * self.synthesise(tones.rates, changes[1])

    def synthesise(self, rates: Array, amplitudes: Array) -> Array:
        if not self.samples.on_lattice:
            return evaluate(rates, amplitudes, self._times)
        rows = (np.exp(np.multiply.outer(self._rows, rates)) * amplitudes).conj()
        grid = (rows.view(float) @ np.exp(np.multiply.outer(self._columns, rates)).view(float).T).reshape(-1)
        return grid[: self.samples.size] if self.samples.at is None else grid[self.samples.at]

    def _allowed(self, rates: Array, change: Array, band: tuple[float, float]) -> Array:
        """The rates after a step that keeps every tone in the band, near where it was, and off its neighbours."""
        reach = np.pi - rates[1:].real
        angular = rates[1:].imag + np.clip(change.imag, -reach, reach)
        decay = np.clip(rates[1:].real + np.clip(change.real, -reach, reach), -self.samples.size, 0)
        moved = np.concatenate([[0], decay + 1j * np.clip(angular, 2 * np.pi * band[0], 2 * np.pi * band[1])])
        apart = np.abs(moved[:, None] - moved) + 1e9 * np.eye(len(moved))
        return np.where(apart.min(axis=1) < 2 * np.pi * self._closest, rates, moved)

    def _columns_of(self, amplitudes: Array, linear: bool = False) -> tuple[Array, Array, Array]:
        """For each column of the Jacobian: its tone, its gamma and its power of t."""
        ones = np.ones(len(amplitudes) - 1)
        gammas = [ones, 1j * ones, 1j * amplitudes[1:], amplitudes[1:]][: 2 if linear else 3 + self.damped]
        index, powers = _layout(len(ones), len(gammas))
        return index, np.concatenate([[1], *gammas]), powers

    def _sums(self, values: Array, rates: Array, powers: int) -> Array:
        """sum w values t^k exp(s t), for k < powers and each rate s."""
        if self.weights is not None:
            values = values * self.weights
        if not self.samples.on_lattice:
            parts = _chunks(self._times, values)
            return sum(
                (
                    part * times ** np.arange(powers)[:, None] @ np.exp(np.multiply.outer(times, rates))
                    for times, part in parts
                ),
                np.zeros((powers, len(rates)), complex),
            )
        grid = np.zeros(len(self._rows) * self._width)
        grid[slice(len(values)) if self.samples.at is None else self.samples.at] = values
        across = np.exp(np.multiply.outer(self._columns, rates))
        tables = np.hstack([across, self._columns[:, None] * across][:powers])
        partial = (
            (grid.reshape(-1, self._width) @ tables.view(float)).view(complex).reshape(len(self._rows), powers, -1)
        )
        if powers == 2:
            partial[:, 1] += self._rows[:, None] * partial[:, 0]
        return np.einsum("rkm,rm->km", partial, np.exp(np.multiply.outer(self._rows, rates)))

    def _moments(self, rates: Array) -> Array:
        """[j, k, a, b] is sum w t^k exp((s_a + s_b) t) for j = 0, and the same with s_b conjugated for j = 1."""
        samples = self.samples
        few = len(samples) * len(rates) < 2000 or len(samples) < samples.size / 2
        if few or not samples.on_lattice or samples.weights is not None:
            return _point_moments(self._times, samples.relative_weights, rates)
        whole, left = divmod(samples.size, self._width)
        rows = _point_moments(self._rows[:whole], np.ones(whole), rates)
        columns = _point_moments(self._columns, np.ones(self._width), rates)
        moments = np.stack(
            [sum(comb(k, j) * rows[:, j] * columns[:, k - j] for j in range(k + 1)) for k in range(3)], 1
        )
        moments += _point_moments(np.arange(samples.size - left, samples.size) / samples.size, np.ones(left), rates)
        if samples.at is not None:
            absent = np.flatnonzero(np.bincount(samples.at, minlength=samples.size) == 0)
            moments -= _point_moments(absent / samples.size, np.ones(len(absent)), rates)
        return moments


@lru_cache(maxsize=64)
def _layout(count: int, kinds: int) -> tuple[Array, Array]:
    return np.append(0, np.tile(np.arange(1, count + 1), kinds)), np.append(0, np.repeat([0, 0, 1, 1][:kinds], count))


def _chunks(times: Array, values: Array) -> Iterator[tuple[Array, Array]]:
    return ((times[start : start + _CHUNK], values[start : start + _CHUNK]) for start in range(0, len(times), _CHUNK))


def _point_moments(times: Array, weights: Array, rates: Array) -> Array:
    moments = np.zeros((2, 3, len(rates), len(rates)), complex)
    for part, weight in _chunks(times, weights):
        waves = np.exp(np.multiply.outer(part, rates)).view(float)
        real = (np.array([weight, weight * part, weight * part**2])[:, None] * waves.T) @ waves
        cc, cs, sc, ss = real[:, ::2, ::2], real[:, ::2, 1::2], real[:, 1::2, ::2], real[:, 1::2, 1::2]
        moments += np.array([cc - ss + 1j * (sc + cs), cc + ss + 1j * (sc - cs)])
    return moments


def _gram(moments: Array, index: Array, gammas: Array, powers: Array) -> Array:
    same, opposite = moments[:, powers[:, None] + powers, index[:, None], index]
    return (gammas[:, None] * (gammas * same + gammas.conj() * opposite)).real / 2


def _solve(gram: Array, right: Array, damping: float) -> Array:
    diagonal = np.abs(gram.diagonal())
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    scaled = scale[:, None] * gram * scale + max(damping, 1e-14) * np.eye(len(gram))
    return (scale * np.linalg.solve(scaled, (scale * right.T).T).T).T
