"""Choose the strength of a linear filter. The series is transformed once, and every candidate is scored on bands."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, log_spaced_integers
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.bases import Basis
from fsmooth.engine.transforms.fourier import dct, dct_frequencies, fast_length_below

_SINGLE_BINS = 256  # The lowest bins are each a band. Higher bands are 1% wide.
_MAX_INFLATION_IN_COLOURED_NOISE = 1.2


class _Transform(NamedTuple):
    frequency: Array
    rows: list[Array]
    """The orthonormal coefficients of y, then those of a basis of polynomials."""
    multiplicity: Array
    """How many real basis functions each coefficient stands for."""


class StrengthSearch:
    """Scores gains for a regular series in one basis, with the polynomials of free edges fitted beside the filter.

    A table of gains has one row for each candidate, and one column for each band's centre `frequency`.

    A spline of order v frees its ends by the polynomials up to degree v, but the last of them has a v-th difference,
    and so is penalised too. `lambdas` then gives the strength of each candidate.
    """

    def __init__(self, y: Array, basis: Basis, degree: int, noise: Noise) -> None:
        if len(y) > 2**15 and (degree or basis != "periodic"):
            y = y[: fast_length_below(len(y))]
        degree = min(degree, 3, max(len(y) // 8, 1))
        detrended = y - Samples.regular(y).trend(min(degree, 1))[0]
        frequency, rows, multiplicity = _transform(detrended, basis, degree)
        starts = _band_starts(len(frequency))
        widths = np.diff(starts, append=len(frequency))
        self._lower_edges = frequency[starts]
        self.frequency = (self._lower_edges + frequency[starts + widths - 1]) / 2
        self._counts = np.add.reduceat(multiplicity, starts)
        self._noise_psd = noise.psd(self.frequency)
        self._noise_is_white = noise.is_white
        self.degree = degree
        # For each band, the cross products of y and the polynomials.
        self._products = np.empty((len(starts), len(rows), len(rows)))
        for i, first in enumerate(rows):
            for j, second in enumerate(rows[: i + 1]):
                product = np.add.reduceat((first * second.conj()).real, starts)
                self._products[:, i, j] = product
                self._products[:, j, i] = product

    def best_by_sure(self, gains: Array, inflation: float = 1.25, lambdas: Array | None = None) -> int:
        """Return the row of gains H that minimises Stein's unbiased risk estimate (SURE; Stein, 1981).

        With Y the data's coefficients and S the noise's PSD, it is sum |(1 - H) Y|² + 2 inflation sum H S.
        At an inflation of 1 it is unbiased, and now and then prefers almost no smoothing. A little more stops that.
        Of equal rows the first wins.
        """
        error_forms = np.tensordot((1 - gains) ** 2, self._products, 1)
        fit_forms = np.tensordot(1 - gains, self._products, 1)
        covariance_penalty = gains @ (self._counts * self._noise_psd)
        if lambdas is not None:
            roughness = self._roughness(lambdas)
            fit_forms[:, -1, -1] += roughness
            lost_freedom = roughness * np.linalg.inv(_polynomial_block(fit_forms))[:, -1, -1]
            covariance_penalty -= lost_freedom * self._noise_psd[0]
        return int(np.argmin(_profile_out_polynomial(error_forms, fit_forms) + 2 * inflation * covariance_penalty))

    def best_by_reml(self, gains: Array, lambdas: Array | None = None) -> int:
        """Return the row of gains H that maximises the restricted likelihood (REML), taking H for a Wiener filter.

        It minimises sum (1 - H) |Y|² / S - sum log(1 - H), plus the log determinant for the polynomials.
        It varies far less with the draw of the noise than SURE does, which matters for a derivative.
        """
        above_dc = self._lower_edges > 0
        rejection = (1 - gains[:, above_dc]).clip(1e-15)
        forms = np.tensordot(rejection / self._noise_psd[above_dc], self._products[above_dc], 1)
        deviances = -np.log(rejection) @ self._counts[above_dc]
        if lambdas is not None:
            forms[:, -1, -1] += self._roughness(lambdas) / self._noise_psd[0]
            deviances -= np.log(lambdas)
        deviances += _profile_out_polynomial(forms, forms)
        return int(np.argmin(deviances + np.linalg.slogdet(_polynomial_block(forms))[1]))

    def _roughness(self, lambdas: Array) -> Array:
        """Return the penalty on the last polynomial of `_fourier_transform`: lambda times its squared differences."""
        return lambdas * 4.0**self.degree / 2

    def best_cutoff(self, inflation: float = 1.6) -> float:
        """Return the cutoff of the ideal low-pass filter that minimises SURE."""
        if not self._noise_is_white:
            # Coloured noise is mostly slow, where its level is uncertain. More inflation would cut off the signal.
            inflation = min(inflation, _MAX_INFLATION_IN_COLOURED_NOISE)
        stopband_forms = np.cumsum(self._products[::-1], axis=0)[::-1][1:]
        residual_power = np.append(_profile_out_polynomial(stopband_forms, stopband_forms), 0)
        covariance_penalty = np.cumsum(self._counts * self._noise_psd)
        cutoffs = np.append(self._lower_edges[1:], 1.0)
        return float(cutoffs[np.argmin(residual_power + 2 * inflation * covariance_penalty)])


def _band_starts(bins: int) -> Array:
    wide_bands = int(100 * np.log(max(bins / _SINGLE_BINS, 1)))
    wide_starts = log_spaced_integers(_SINGLE_BINS, max(bins, _SINGLE_BINS), wide_bands)[:-1]
    return np.concatenate([np.arange(min(bins, _SINGLE_BINS)), wide_starts])


def _profile_out_polynomial(error_forms: Array, fit_forms: Array) -> Array:
    """Evaluate stacked quadratic forms in (y, polynomials), at y less the polynomial that minimises `fit_forms`."""
    if error_forms.shape[1] == 1:
        return error_forms[:, 0, 0]
    coefficients = np.linalg.solve(_polynomial_block(fit_forms), fit_forms[:, 1:, :1])[..., 0]
    combination = np.concatenate([np.ones((len(fit_forms), 1)), -coefficients], axis=1)
    return np.einsum("ki,kij,kj->k", combination, error_forms, combination)


def _polynomial_block(forms: Array) -> Array:
    """Return the part of each form that involves only the polynomials, with a small ridge."""
    block = forms[:, 1:, 1:]
    ridge = 1e-11 * np.einsum("kii->ki", block) + 1e-200
    return block + ridge[:, :, None] * np.eye(block.shape[1])


def _transform(y: Array, basis: Basis, degree: int) -> _Transform:
    if basis in ("periodic", "fourier"):
        return _fourier_transform(y, degree)
    if basis == "sine":
        return _sine_transform(y, degree)
    return _cosine_transform(y, degree)


def _fourier_transform(y: Array, degree: int) -> _Transform:
    """The transforms of sampled Bernoulli polynomials are the powers of 1 / (1 - exp(-i omega))."""
    frequency = np.fft.rfftfreq(len(y))
    multiplicity = np.where((frequency == 0) | (frequency == 0.5), 1.0, 2.0)
    rows = [np.fft.rfft(y, norm="ortho") * np.sqrt(multiplicity)]
    if degree:
        ramp = np.zeros(len(frequency), complex)
        ramp.real[1:] = 1
        ramp.imag[1:] = -1 / np.tan(np.pi * frequency[1:])
        rows += accumulate([ramp] * degree, np.multiply)
    return _Transform(frequency, rows, multiplicity)


def _sine_transform(y: Array, degree: int) -> _Transform:
    """The transforms of the polynomials are spanned by cot(pi f) and its cube, at odd or at even wave numbers."""
    wave_numbers = np.arange(1, len(y) + 1)
    frequency = wave_numbers / (2 * len(y) + 2)
    odd_extension = np.concatenate([[0], y, [0], -y[::-1]])
    coefficients = -np.fft.rfft(odd_extension, norm="ortho").imag[1:-1]
    cotangent = 1 / np.tan(np.pi * frequency)
    even = wave_numbers % 2 == 0
    polynomials = [cotangent * ~even, cotangent * even, cotangent**3 * ~even, cotangent**3 * even]
    return _Transform(frequency, [coefficients, *polynomials[: degree + 1]], np.ones(len(y)))


def _cosine_transform(y: Array, degree: int) -> _Transform:
    """The transform of a line is cos(pi f) / sin²(pi f) at odd wave numbers, and that of a parabola at even ones."""
    frequency = dct_frequencies(len(y))
    rows = [dct(y)]
    if degree:
        sine = np.sin(np.pi * frequency[1:])
        shape = np.concatenate([[0], np.sqrt(1 - sine**2) / sine**2])
        odd = np.arange(len(y)) % 2 == 1
        rows += [shape * odd, shape * ~odd][:degree]
    return _Transform(frequency, rows, np.ones(len(y)))
