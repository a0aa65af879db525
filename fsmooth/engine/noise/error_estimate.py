"""Estimate a fit's mean squared error (MSE) against the unknown clean signal, and confidence bands around the fit."""

from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy, log_spaced_integers, moving_mean
from fsmooth.engine.noise.model import MIN_SIGMA, Noise
from fsmooth.engine.transforms.fourier import fast_length_below

_Z_90 = 1.645  # Derived: 90% of a Gaussian lies within so many standard deviations.
_UNDETECTABLE_SIGNAL = 0.15  # Derived: a signal of this size, relative to the noise, raises sigma by only 1%.

# The midpoint rule on [0, 1] in the variable sqrt(f), which resolves the narrow peak of red noise.
_QUADRATURE_NODES = ((np.arange(48) + 0.5) / 48) ** 2
_QUADRATURE_WEIGHTS = np.sqrt(_QUADRATURE_NODES) / 24

# Tuned: the relative error of an estimated RMSE that comes from the noise's level, from the shape of its PSD, and
# from the bias of an adaptive fit.
_LEVEL_ERROR = 0.06
_PSD_ERROR = 0.25
_ADAPTIVE_ERROR = 0.18
_SOUND_LEVEL_ERROR = 0.4  # A rough allowance, not yet benchmarked: the same for the level of noise under music.

# Tuned: a fit's error exceeds a posterior mean's by up to this fraction, and by half of it at so many degrees of
# freedom. Rough signals need many.
_MAX_SHORTFALL = 0.7
_SHORTFALL_DOF = 100

# Tuned: a well-chosen linear smoother's squared bias as a fraction of its variance, and the least fraction of that
# which is reported.
_TYPICAL_BIAS = 0.25
_MIN_BIAS_FRACTION = 0.3
_BIAS_BANDS = 24  # Tuned: the number of upper band edges that are tried.
_BAND_SEARCH_Z = 2  # Tuned: the standard errors that are held against a wider band.
_BIAS_Z = 2.5  # Tuned: the standard errors at which an excess is taken at face value.
_BIAS_BANDWIDTH = 1.5  # Tuned: typical bias lies in this many Fourier bins for each degree of freedom.
_MIN_SAMPLES_FOR_SPECTRUM = 16  # Tuned: a shorter residual is taken as a whole.
_MAX_ANY_LENGTH_FFT = 4096  # Tuned: a longer residual is cut to a length that is fast to transform.
_MAX_SINGLE_PRECISION_ENERGY = 1e20  # Derived: well inside the range of single precision.

# Tuned: the number of Monte Carlo draws, and the radius over which their result is smoothed, in samples for each
# degree of freedom. Above `_MANY_DRAWS`, the narrow radius is enough.
_MIN_DRAWS = 16
_MAX_DRAWS = 256
_MANY_DRAWS = 100
_NARROW_RADIUS = 0.1
_WIDE_RADIUS = 2


class ErrorEstimate(NamedTuple):
    """The MSE as the sum of two parts, in the squared units of the series."""

    variance: float
    squared_bias: float
    log_standard_error: float
    """The standard error of log(rmse)."""
    undetectable: float = 0.0
    """An rms error that no estimate could show. It widens the interval upwards."""

    @property
    def rmse(self) -> float:
        return (self.variance + self.squared_bias) ** 0.5

    @property
    def interval(self) -> tuple[float, float]:
        """A 90% interval for the true RMSE."""
        factor = float(np.exp(_Z_90 * self.log_standard_error))
        return self.rmse / factor, factor * float(np.hypot(self.rmse, self.undetectable))


def unfiltered_error(noise: Noise, count: int) -> ErrorEstimate:
    """Return the error of a series in which all the noise is left."""
    standard_error = _log_standard_error(noise, count, count / 4, 0.0)
    return ErrorEstimate(noise.sigma**2, 0.0, standard_error, _undetectable_error(noise, 1))


def linear_error(residual: Array, noise: Noise, dof: float, variance_ratio: float) -> ErrorEstimate:
    """Estimate the error of a linear smoother S, with dof = tr(S) and variance_ratio = tr(S'S) / tr(S).

    The variance is tr(S'S) / n times the mean PSD in the pass band. The squared bias is the residual's power beyond
    the noise's. Summed over all frequencies, as in Mallows's Cp, that excess would drown in the scatter of the noise.
    So we sum it only over the low band that holds it.
    """
    count = len(residual)
    passband_psd = float(noise.psd(np.linspace(0, min(dof / count, 1) / 2, 64)).mean())
    variance = min(variance_ratio * dof * passband_psd / count, max(variance_ratio, 1) * noise.sigma**2)
    if noise.sigma < MIN_SIGMA or count < _MIN_SAMPLES_FOR_SPECTRUM:
        squared_bias = max(energy(residual) / count - noise.sigma**2, 0)
        return ErrorEstimate(variance, squared_bias, _log_standard_error(noise, count, dof, 0.0))

    if count > _MAX_ANY_LENGTH_FFT:
        residual = residual[: fast_length_below(count)]
    band_ends, excess, excess_error = _cumulative_excess_power(residual, noise, dof)
    # The fit took this much noise with it, which the residual therefore lacks.
    excess = excess + (2 - min(variance_ratio, 1)) * dof * passband_psd * len(residual) / count
    typical = _TYPICAL_BIAS * variance * len(residual)

    best = int(np.argmax(excess - _BAND_SEARCH_Z * excess_error))
    if excess[best] > _BIAS_Z * excess_error[best] + typical:
        bias_energy = float(excess[best])
        bias_error = float(excess_error[best])
    else:  # Shrink the measured excess towards the typical one.
        band = min(int(np.searchsorted(band_ends, _BIAS_BANDWIDTH * dof)), len(band_ends) - 1)
        weight = (typical / np.hypot(typical, excess_error[band] / 2**0.5)) ** 2
        bias_energy = max(typical + weight * (excess[band] - typical), _MIN_BIAS_FRACTION * typical)
        bias_error = typical

    error_energy = variance * len(residual) + bias_energy
    standard_error = _log_standard_error(noise, count, error_energy / passband_psd, bias_error / error_energy / 2)
    return ErrorEstimate(variance, bias_energy / len(residual), standard_error, _undetectable_error(noise, dof / count))


def _cumulative_excess_power(residual: Array, noise: Noise, dof: float) -> tuple[Array, Array, Array]:
    """Return upper band edges in bins, the residual's energy beyond the noise's below each, and its standard error."""
    fits_single_precision = energy(residual) < _MAX_SINGLE_PRECISION_ENERGY * noise.sigma**2
    scaled = (residual / noise.sigma).astype(np.float32 if fits_single_precision else float)
    power = np.abs(np.fft.rfft(scaled, norm="ortho")) ** 2
    power[0] /= 2
    ends = log_spaced_integers(min(max(dof, 2), len(power)), len(power), _BIAS_BANDS)
    starts = np.append(0, ends[:-1])
    widths = ends - starts
    psd = noise.psd(np.linspace(starts, ends, 16) / len(residual))
    excess = noise.sigma**2 * np.add.reduceat(power, starts).astype(float) - psd.mean(axis=0) * widths

    relative_variances = ((psd / noise.sigma**2) ** 2).mean(axis=0) * widths
    level_error_factor = 1 + 3 * ends / len(power)  # The noise's level is itself an estimate.
    return ends, 2 * np.cumsum(excess), 2 * noise.sigma**2 * np.sqrt(np.cumsum(relative_variances) * level_error_factor)


def adaptive_error(covariance_penalty: float, residual: Array, noise: Noise) -> ErrorEstimate:
    """Estimate the error of a nonlinear fit. The combination of the two estimates is our own.

    With C the covariance penalty, sum cov(fit[i], y[i]) (Efron, 2004), a posterior mean has the MSE C / n.
    Stein's unbiased risk estimate (SURE; Stein, 1981) is (|residual|² + 2 C) / n - sigma². It holds for any fit, but
    is far noisier. The two are averaged by their precisions.
    """
    count = len(residual)
    variance = noise.sigma**2
    shortfall = 1 + _MAX_SHORTFALL * covariance_penalty / (covariance_penalty + _SHORTFALL_DOF * noise.peak_psd)
    bayes_mse = min((shortfall * covariance_penalty + noise.psd_at_zero) / count, variance)
    bayes_error = 2 * _ADAPTIVE_ERROR * bayes_mse
    sure = (energy(residual) + 2 * covariance_penalty) / count - variance
    sure_error = np.hypot((2 * noise.peak_psd / variance / count) ** 0.5, 2 * _LEVEL_ERROR) * variance

    weight = (bayes_error / np.hypot(bayes_error, sure_error)) ** 2
    mse = max(bayes_mse + weight * (sure - bayes_mse), bayes_mse / 2, sure - 3 * sure_error)
    standard_error = _log_standard_error(noise, count, mse * count / noise.peak_psd, _ADAPTIVE_ERROR)
    undetectable = _undetectable_error(noise, covariance_penalty / noise.peak_psd / count)
    return ErrorEstimate(min(bayes_mse, mse), max(mse - bayes_mse, 0), standard_error, undetectable)


def suppression_error(sigma: float, fall_db: float) -> ErrorEstimate:
    """Estimate the error of a recording whose noise was suppressed, and fell by so much in the quiet moments.

    Under loud sound, all the noise stays. So the error lies between those two levels, and we take their geometric mean.
    """
    log_fall = max(fall_db, 0) / 20 * np.log(10)
    return ErrorEstimate(sigma**2 * np.exp(-log_fall), 0.0, float(np.hypot(log_fall / 2 / _Z_90, _SOUND_LEVEL_ERROR)))


def _undetectable_error(noise: Noise, kept_fraction: float) -> float:
    """Return the rms of signal that is as fine as the noise, or the further error if an alternative noise is true.

    The fit is taken to keep this fraction of the frequencies, from 0 up. Where it keeps them, stronger noise than was
    assumed stays in the result. Where it removes them, all above a white floor may have been signal.
    """
    fraction = min(kept_fraction, 1)
    kept = fraction / 2 * _QUADRATURE_NODES
    removed = fraction / 2 + (1 - fraction) / 2 * _QUADRATURE_NODES
    squared_errors = [(_UNDETECTABLE_SIGNAL * noise.sigma) ** 2]
    for other in noise.alternatives:
        squared_error = fraction * (other.psd(kept) - noise.psd(kept)).clip(0) @ _QUADRATURE_WEIGHTS
        if other.is_white:
            squared_error += (1 - fraction) * (noise.psd(removed) - other.psd(removed)).clip(0) @ _QUADRATURE_WEIGHTS
        squared_errors.append(float(squared_error))
    return max(squared_errors) ** 0.5


def _log_standard_error(noise: Noise, count: int, error_dof: float, estimator_error: float) -> float:
    """Return the standard error of log(rmse). The true error is itself random: a sum of `error_dof` squares."""
    psd_is_known = noise.is_white and noise.hold_length == 1 and not noise.ambiguity and not noise.inseparable
    psd_error = 0 if psd_is_known else _PSD_ERROR
    variances = (1 / (2 * max(error_dof, 1)), 1 / count, _LEVEL_ERROR**2, psd_error**2, estimator_error**2)
    return float(np.sqrt(sum(variances)))


def monte_carlo_variance(draw_error: Callable[[], Array], count: int, dof: float, budget: float = 4e6) -> Array:
    """Return the mean square of `draw_error()` at each sample, from about `budget` simulated samples in all."""
    draws = int(np.clip(budget / count, _MIN_DRAWS, _MAX_DRAWS))
    variance = sum((draw_error() ** 2 for _ in range(draws)), np.zeros(count)) / draws
    radius = _NARROW_RADIUS if draws > _MANY_DRAWS else _WIDE_RADIUS
    return moving_mean(variance, int(count / max(dof, 1) * radius))


def confidence_half_widths(mse: Array, level: float) -> Array:
    """Return the half-width of a Gaussian interval at this confidence level, for each sample's MSE."""
    return NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(mse.clip(0))
