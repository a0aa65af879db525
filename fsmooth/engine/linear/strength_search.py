"""Choose a strength: transform once, then score every candidate on pooled coefficients."""

from itertools import accumulate

import numpy as np

from fsmooth.arrays import Array, whole_steps
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.bases import Basis
from fsmooth.engine.transforms.fourier import dct, fast_length_below

_SINGLE_BINS = 256


class Spectrum:
    """An even, complete series in one basis, with the polynomials of free edges beside it."""

    def __init__(self, y: Array, basis: Basis, degree: int, noise: Noise) -> None:
        if len(y) > 2**15 and (degree or basis != "periodic"):
            y = y[: fast_length_below(len(y))]
        degree = min(degree, 3, max(len(y) // 8, 1))
        rest = y - Samples.even(y).trend(min(degree, 1))[0]
        frequency, rows, self._sizes = _coefficients(rest, basis, degree)
        count = len(frequency)
        spread = whole_steps(_SINGLE_BINS, max(count, _SINGLE_BINS), int(100 * np.log(max(count / _SINGLE_BINS, 1))))
        starts = np.concatenate([np.arange(min(count, _SINGLE_BINS)), spread[:-1]])
        widths = np.diff(starts, append=count)
        self.lowest = frequency[starts]
        self.frequency = (self.lowest + frequency[starts + widths - 1]) / 2
        self._sizes = np.add.reduceat(self._sizes, starts)
        self._noise, self._coloured = noise.spectrum(self.frequency), not noise.white
        self._products = np.empty((len(starts), len(rows), len(rows)))
        for i, first in enumerate(rows):
            for j, second in enumerate(rows[: i + 1]):
                self._products[:, i, j] = self._products[:, j, i] = np.add.reduceat(
                    (first * second.conj()).real, starts
                )

    def risk(self, gains: Array, caution: float) -> Array:
        """Stein's estimate of each row of gains' squared error, up to a constant.

        With `caution` at 1 it is unbiased, and now and then prefers almost no smoothing; a little more stops that.
        """
        fitted = gains @ (self._sizes * self._noise)
        return self._removed((1 - gains) ** 2, 1 - gains) + 2 * caution * fitted

    def best(self, gains: Array, caution: float = 1.25) -> int:
        """The row of gains at `frequency` that has the least risk. Of equals, the first wins."""
        return int(np.argmin(self.risk(gains, caution)))

    def likeliest(self, gains: Array) -> int:
        """The row under which the data are likeliest, if its gains are Wiener's (restricted likelihood).

        It varies far less from one draw of the noise to the next than `best`, which a derivative cannot afford.
        """
        waves = self.lowest > 0
        lost = (1 - gains[:, waves]).clip(1e-15)
        forms = np.tensordot(lost / self._noise[waves], self._products[waves], 1)
        deviances = _least_squares(forms, forms) - np.log(lost) @ self._sizes[waves]
        return int(np.argmin(deviances + np.linalg.slogdet(_inner(forms))[1]))

    def best_cut(self, caution: float = 1.6) -> float:
        """The frequency below which a truncated series should keep everything."""
        # Coloured noise is mostly slow, where its level is hard to know; caution there would cut off the signal.
        caution = min(caution, 1.2) if self._coloured else caution
        tails = np.cumsum(self._products[::-1], axis=0)[::-1]
        fitted = np.cumsum(self._sizes * self._noise)
        risks = np.append(_least_squares(tails[1:], tails[1:]), 0) + 2 * caution * fitted
        return float(np.append(self.lowest[1:], 1.0)[np.argmin(risks)])

    def _removed(self, error_weights: Array, fit_weights: Array) -> Array:
        return _least_squares(
            np.tensordot(error_weights, self._products, 1), np.tensordot(fit_weights, self._products, 1)
        )


def _least_squares(error: Array, fit: Array) -> Array:
    """For stacked forms in (y, polynomials): the `error` of y less the polynomial that minimises `fit`."""
    if error.shape[1] == 1:
        return error[:, 0, 0]
    mix = np.concatenate([np.ones((len(fit), 1)), -np.linalg.solve(_inner(fit), fit[:, 1:, :1])[..., 0]], axis=1)
    return np.einsum("ki,kij,kj->k", mix, error, mix)


def _inner(forms: Array) -> Array:
    """Their part in the polynomials alone, with a ridge."""
    inner = forms[:, 1:, 1:]
    return inner + (1e-11 * np.einsum("kii->ki", inner) + 1e-200)[:, :, None] * np.eye(inner.shape[1])


def _coefficients(y: Array, basis: Basis, degree: int) -> tuple[Array, list[Array], Array]:
    """Frequencies; orthonormal coefficients of y and of a basis of polynomials; how many waves each stands for."""
    count = len(y)
    if basis in ("periodic", "fourier"):
        frequency = np.fft.rfftfreq(count)
        sizes = np.where((frequency == 0) | (frequency == 0.5), 1.0, 2.0)
        rows = [np.fft.rfft(y, norm="ortho") * np.sqrt(sizes)]
        if degree:
            # Sampled Bernoulli polynomials have powers of 1 / (1 - exp(-i omega)) as their transforms.
            base = np.zeros(len(frequency), complex)
            base.real[1:], base.imag[1:] = 1, -1 / np.tan(np.pi * frequency[1:])
            rows += accumulate([base] * degree, np.multiply)
        return frequency, rows, sizes
    numbers = np.arange(count)
    if basis == "sine":
        odd = np.concatenate([[0], y, [0], -y[::-1]])
        frequency, first = (numbers + 1) / (2 * count + 2), -np.fft.rfft(odd, norm="ortho").imag[1:-1]
        shapes, even = [1 / np.tan(np.pi * frequency)], numbers % 2 == 1
        shapes = [shapes[0] * ~even, shapes[0] * even, shapes[0] ** 3 * ~even, shapes[0] ** 3 * even]
        return frequency, [first, *shapes[: degree + 1]], np.ones(count)
    frequency = numbers / (2 * count)
    rows = [dct(y)]
    if degree:
        # A line is cos / sin^2 of half the angle at odd wave numbers, and a parabola the same at even ones.
        sine = np.sin(np.pi * frequency[1:])
        shape = np.concatenate([[0], np.sqrt(1 - sine**2) / sine**2])
        rows += [shape * (numbers % 2 == 1), shape * (numbers % 2 == 0)][:degree]
    return frequency, rows, np.ones(count)
