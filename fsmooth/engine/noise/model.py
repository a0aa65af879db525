"""The noise model of one series. It is estimated once, and passed to whatever needs it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy, rms
from fsmooth.engine.samples import Samples

PSD_FREQUENCIES = np.concatenate([np.geomspace(1e-4, 0.1, 50, endpoint=False), np.linspace(0.1, 0.5, 33)])
"""The frequencies at which a power spectral density (PSD) is stored, in cycles per step."""
_BANDWIDTHS = 2 * np.diff(np.concatenate([[0], (PSD_FREQUENCIES[1:] + PSD_FREQUENCIES[:-1]) / 2, [0.5]]))

# Tuned: a PSD is floored at this fraction of its peak. Any deeper, the errors of a fit would count as signal.
_PSD_DYNAMIC_RANGE = 1e-3
_MAX_LAG = 2**12  # Tuned: the autocovariance is taken to be zero from this lag on.

# Tuned: noise below these levels is the rounding of floats.
_FLOAT_NOISE_OF_RANGE = 1e-9
_FLOAT_NOISE_OF_MAGNITUDE = 1e-14
MIN_SIGMA = 1e-140  # Derived: the square of a much smaller sigma underflows.

Ambiguity = Literal["rough", "correlated", "shared", "bursts", "dense"]
"""Variation that looked like noise but was not shown to be, and so is kept. `dense` occurs only in sound."""


class Spikes(NamedTuple):
    """A mask of the samples that are faults, and the series with those samples replaced."""

    found: Array
    repaired: Array


class ColourEvidence(NamedTuple):
    """The best case for coloured noise in one series.

    The score is the least margin by which the hypothesis passes its tests. It is accepted above 0. From 1 on the
    evidence is clear, and so is the evidence against it from -1 down.
    """

    score: float
    noise: "Noise"
    white_sigma: float
    """The level of the noise if it is white after all."""

    def scaled(self, factor: float) -> "ColourEvidence":
        return ColourEvidence(self.score, self.noise.scaled(factor), factor * self.white_sigma)


class VarianceFunction(NamedTuple):
    """How the variance depends on the value v: scale² (|v - origin| + floor)^power.

    The power is 1 for shot noise, and 2 for noise that is proportional to the reading.
    """

    origin: float
    floor: float
    power: int
    scale: float = 1.0
    is_poisson: bool = False

    def sigma(self, values: Array) -> Array:
        return self.scale * (np.abs(values - self.origin) + self.floor) ** (self.power / 2)

    def scaled(self, factor: float) -> "VarianceFunction":
        return self._replace(scale=factor * self.scale)


@dataclass(frozen=True, eq=False)
class Noise:
    """Gaussian noise with the standard deviation `sigma`, in the units of the series.

    Every array but the PSD has one entry for each sample.
    """

    sigma: float
    relative_psd: Array | None = None
    """The PSD at `PSD_FREQUENCIES`, scaled to unit variance. None means white noise."""
    hold_length: float = 1.0
    """The number of samples for which one draw of the noise is held, as by a logger that repeats its readings."""
    relative_sigma: Array | None = None
    """Each sample's standard deviation divided by `sigma`. None means that the level is constant."""
    variance_function: VarianceFunction | None = None
    """How the level depends on the value, if it does."""
    noise_free: Array | None = None
    """A mask of the samples that have no noise, such as those on a rail."""
    quantisation_step: float = 0.0
    """The resolution of the readings, if quantisation is a main part of the noise."""
    spikes: Spikes | None = None
    spikes_may_be_signal: bool = False
    """Whether they were set aside only because the method asked for that, and do not look like faults."""
    events: Spikes | None = None
    """The isolated outliers that are kept as signal, and the series without them."""
    kept_outliers: int = 0
    """The number of runs of such outliers, unless the user chose to keep them."""
    colour_evidence: ColourEvidence | None = None
    rival: "Noise | None" = None
    """Where the evidence for white and for coloured noise is close, the less likely of the two models."""
    rival_weight: float = 0.0
    ambiguity: Ambiguity | None = None
    alternatives: tuple["Noise", ...] = ()
    """Other stationary noise that the data allows. It widens the range of the error, and changes no fit."""
    inseparable: bool = False
    """Whether the signal outweighs the noise at every frequency, so that no filter can remove the noise alone."""
    given: bool = False
    """Whether the user gave the level, or a sample of the noise."""

    @classmethod
    def from_psd(cls, psd: Array) -> "Noise":
        variance = float(_BANDWIDTHS @ psd)
        return cls(variance**0.5, psd / variance)

    @classmethod
    def ar1(cls, sigma: float, correlation: float) -> "Noise":
        """Return first-order autoregressive noise with this correlation at lag 1."""
        return cls(sigma, cls.from_psd(ar1_psd(PSD_FREQUENCIES, correlation)).relative_psd)

    @property
    def is_white(self) -> bool:
        return self.relative_psd is None

    def is_removable(self, y: Array) -> bool:
        """Test whether a filter could remove any of it from the series `y`. Spikes count as noise."""
        pooled = self.pooled(y)
        return pooled.sigma > 0 and not pooled.inseparable

    def psd(self, frequency: Array) -> Array:
        """Return the variance of an orthonormal transform's coefficient at each frequency.

        Held noise counts as white at its low-frequency level, since the readings say nothing of faster changes.
        """
        if self.relative_psd is None:
            return np.full(np.shape(frequency), self.hold_length * self.sigma**2)
        log_psd = np.log(np.maximum(self.relative_psd, _PSD_DYNAMIC_RANGE * self.relative_psd.max()))
        return self.hold_length * self.sigma**2 * np.exp(np.interp(frequency, PSD_FREQUENCIES, log_psd))

    def autocovariance(self, lags: Array) -> Array:
        if self.relative_psd is None:
            return self.sigma**2 * np.maximum(1 - np.abs(lags) / self.hold_length, 0)
        return np.append(self._autocovariances, 0)[np.minimum(np.abs(lags), _MAX_LAG)]

    @cached_property
    def _autocovariances(self) -> Array:
        assert self.relative_psd is not None
        psd = np.exp(np.interp(np.fft.rfftfreq(2 * _MAX_LAG), PSD_FREQUENCIES, np.log(self.relative_psd)))
        return self.sigma**2 * np.fft.irfft(psd)[:_MAX_LAG]

    @property
    def lag1_correlation(self) -> float:
        if not (self.sigma**2):
            return 0.0
        return float(self.autocovariance(np.array(1)) / self.sigma**2)

    @property
    def psd_at_zero(self) -> float:
        """The noise variance that one slowly varying degree of freedom of a fit lets through."""
        return float(self.psd(np.zeros(1))[0])

    @property
    def peak_psd(self) -> float:
        """The most noise variance that any one degree of freedom lets through."""
        return float(self.psd(PSD_FREQUENCIES).max())

    def simulate(self, count: int, generator: "np.random.Generator") -> Array:
        """Draw stationary Gaussian noise with this PSD."""
        white = generator.standard_normal(count)
        if self.is_white:
            return self.psd_at_zero**0.5 * white
        return np.fft.irfft(np.fft.rfft(white) * np.sqrt(self.psd(np.fft.rfftfreq(count))), count)

    def stationary(self, sigma: float) -> "Noise":
        """Return noise with the same spectral shape at one constant level, and without spikes."""
        return Noise(
            sigma,
            self.relative_psd,
            self.hold_length,
            ambiguity=self.ambiguity,
            alternatives=self.alternatives,
            inseparable=self.inseparable,
        )

    @property
    def spike_count(self) -> int:
        if self.spikes is None:
            return 0
        return int(self.spikes.found.sum())

    def despiked(self, y: Array) -> Array:
        """Return the series that was measured, with its spikes replaced."""
        if self.spikes is None:
            return y
        return self.spikes.repaired

    def relative_variances(self, samples: Samples) -> Array:
        """Return each sample's variance divided by sigma², with its weight counted in."""
        variances = (1 if self.relative_sigma is None else self.relative_sigma**2) / samples.relative_weights
        if self.noise_free is None:
            return variances
        return np.where(self.noise_free, 0.0, variances)

    def pooled(self, y: Array | None = None) -> "Noise":
        """Return the stationary noise that a filter of one strength meets.

        The variance is averaged over the noise-free samples too. If `y` is given, its spikes count as white noise.
        """
        variance = self.sigma**2
        if self.noise_free is not None:
            variance = variance * (1 - self.noise_free.mean())
        spike_variance = 0.0
        if y is not None:
            spike_variance = energy(y - self.despiked(y)) / len(y)
        if self.relative_psd is None or not spike_variance:
            return self.stationary((variance + spike_variance / self.hold_length) ** 0.5)
        noise = Noise.from_psd(variance * self.hold_length * self.relative_psd + spike_variance)
        return replace(noise, alternatives=self.alternatives)

    def of_span(self, span: slice) -> "Noise":
        """Return the noise of consecutive samples, at their mean level."""
        level = 1.0 if self.relative_sigma is None else rms(self.relative_sigma[span])
        noise = self.stationary(level * self.sigma)
        if self.noise_free is not None:
            noise = replace(noise, noise_free=self.noise_free[span])
        if self.spikes is not None:
            noise = replace(noise, spikes=Spikes(self.spikes.found[span], self.spikes.repaired[span]))
        return noise

    def scaled(self, factor: float) -> "Noise":
        """Multiply the standard deviation by `factor`."""
        return replace(
            self,
            sigma=factor * self.sigma,
            alternatives=tuple(other.scaled(factor) for other in self.alternatives),
            colour_evidence=self.colour_evidence and self.colour_evidence.scaled(factor),
            variance_function=self.variance_function and self.variance_function.scaled(factor),
        )


def ar1_psd(frequency: Array, correlation: Array | float) -> Array:
    """Return the PSD of an AR(1) process of unit variance, (1 - r²) / (1 - 2 r cos(2 pi f) + r²)."""
    return (1 - correlation**2) / (1 - 2 * correlation * np.cos(2 * np.pi * frequency) + correlation**2)


def is_noiseless(y: Array, noise: Noise) -> bool:
    """Test whether the series is constant, or its noise is no more than the rounding of floats."""
    value_range = float(np.ptp(y))
    magnitude = float(np.abs(y).max())
    float_noise = max(_FLOAT_NOISE_OF_RANGE * value_range, _FLOAT_NOISE_OF_MAGNITUDE * magnitude, MIN_SIGMA)
    return noise.sigma <= float_noise or not value_range
