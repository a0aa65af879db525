"""What is known of the noise in one series. It is measured once, and handed to whatever needs it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy, rms
from fsmooth.engine.samples import Samples

GRID = np.concatenate([np.geomspace(1e-4, 0.1, 50, endpoint=False), np.linspace(0.1, 0.5, 33)])
"""The frequencies, in cycles per step, at which a noise's colour is kept."""
_WIDTHS = 2 * np.diff(np.concatenate([[0], (GRID[1:] + GRID[:-1]) / 2, [0.5]]))
_DEPTH = 1e-3  # How far below its peak a spectrum is trusted: deeper, the errors of a fit would count as signal.


class Spikes(NamedTuple):
    """`repaired` differs from the data only where `found`."""

    found: Array
    repaired: Array


class ValueLaw(NamedTuple):
    """The noise's variance goes as (|value - origin| + floor) ** power: 1 for counts, 2 for a share of the reading."""

    origin: float
    floor: float
    power: int
    scale: float = 1.0
    counts: bool = False

    def spread(self, values: Array) -> Array:
        return self.scale * (np.abs(values - self.origin) + self.floor) ** (self.power / 2)


@dataclass(frozen=True, eq=False)
class Noise:
    """Gaussian noise of deviation `sigma`. Arrays have one entry for each sample."""

    sigma: float
    colour: Array | None = None
    """The spectrum on `GRID`, with a mean of 1; None for white noise."""
    hold: float = 1.0
    """For how many samples one draw of the noise lasts."""
    spread: Array | None = None
    """Each sample's deviation over `sigma`, where the level changes."""
    law: ValueLaw | None = None
    """How `spread` follows from the value, if it does."""
    exact: Array | None = None
    """The samples that have no noise."""
    rounding: float = 0.0
    """The step of the readings, where that is a main part of the noise."""
    spikes: Spikes | None = None
    """The lone values that are faults."""
    events: int = 0
    """How many lone values were not shown to be faults."""
    doubt: str | None = None
    """What looked like noise and was not shown to be: `rough`, `correlated`, `bursts` or, in sound, `dense`."""
    at_most: float = 0.0
    """What `sigma` would be, were that noise after all."""
    negligible: bool = False
    """Whether the signal outweighs it everywhere, so that it cannot be taken out alone."""
    given: bool = False
    """Whether the user gave it."""
    sample: Array | None = None
    """For a recording: the noise alone, as the user pointed to it."""

    @classmethod
    def of_spectrum(cls, spectrum: Array) -> "Noise":
        variance = float(_WIDTHS @ spectrum)
        return cls(variance**0.5, spectrum / variance)

    @classmethod
    def first_order(cls, sigma: float, correlation: float) -> "Noise":
        return cls(sigma, cls.of_spectrum(first_order_spectrum(GRID, correlation)).colour)

    @property
    def white(self) -> bool:
        return self.colour is None

    def spectrum(self, frequency: Array) -> Array:
        """The variance of an orthonormal coefficient at each frequency, in cycles per step.

        Held noise counts as white at the level of its slowest part, since the readings say nothing of what is faster.
        """
        if self.colour is None:
            return np.full(np.shape(frequency), self.hold * self.sigma**2)
        logs = np.log(np.maximum(self.colour, _DEPTH * self.colour.max()))
        return self.hold * self.sigma**2 * np.exp(np.interp(frequency, GRID, logs))

    def covariance(self, lags: Array) -> Array:
        """Between samples this many steps apart."""
        if self.colour is None:
            return self.sigma**2 * np.maximum(1 - np.abs(lags) / self.hold, 0)
        return np.append(self._covariances, 0)[np.minimum(np.abs(lags), len(self._covariances))]

    @cached_property
    def _covariances(self) -> Array:
        assert self.colour is not None
        spectrum = np.exp(np.interp(np.fft.rfftfreq(2**13), GRID, np.log(self.colour)))
        return self.sigma**2 * np.fft.irfft(spectrum)[: 2**12]

    @property
    def correlation(self) -> float:
        """Of neighbouring samples."""
        return float(self.covariance(np.array(1)) / self.sigma**2) if self.sigma**2 else 0.0

    @property
    def slow_variance(self) -> float:
        """What one slow degree of freedom lets through."""
        return float(self.spectrum(np.zeros(1))[0])

    @property
    def peak_variance(self) -> float:
        """The most that any degree of freedom lets through."""
        return float(self.spectrum(GRID).max())

    def draw(self, count: int, generator: "np.random.Generator") -> Array:
        """Steady noise that has this spectrum."""
        white = generator.standard_normal(count)
        if self.colour is None:
            return self.slow_variance**0.5 * white
        return np.fft.irfft(np.fft.rfft(white) * np.sqrt(self.spectrum(np.fft.rfftfreq(count))), count)

    def steady(self, sigma: float) -> "Noise":
        """Noise of the same colour at one level."""
        return Noise(sigma, self.colour, self.hold, doubt=self.doubt, at_most=self.at_most, negligible=self.negligible)

    @property
    def spike_count(self) -> int:
        return 0 if self.spikes is None else int(self.spikes.found.sum())

    def inliers(self, y: Array) -> Array:
        return y if self.spikes is None else self.spikes.repaired

    def variances(self, samples: Samples) -> Array:
        """Of each sample, over `sigma` squared."""
        variances = (1 if self.spread is None else self.spread**2) / samples.relative_weights
        return variances if self.exact is None else variances * ~self.exact

    def overall(self, y: Array | None = None) -> "Noise":
        """As a filter with one strength meets it: spread over the exact samples too, and with the spikes of `y`."""
        variance = self.sigma**2 * (1 if self.exact is None else 1 - self.exact.mean())
        struck = 0.0 if y is None else energy(y - self.inliers(y)) / len(y)
        if self.colour is None or not struck:
            return self.steady((variance + struck / self.hold) ** 0.5)
        return Noise.of_spectrum(variance * self.hold * self.colour + struck)

    def within(self, span: slice) -> "Noise":
        """The noise of a stretch of the series."""
        level = 1.0 if self.spread is None else rms(self.spread[span])
        return replace(
            self.steady(level * self.sigma),
            exact=None if self.exact is None else self.exact[span],
            spikes=self.spikes and Spikes(self.spikes.found[span], self.spikes.repaired[span]),
        )

    def times(self, factor: float) -> "Noise":
        law = self.law and self.law._replace(scale=factor * self.law.scale)
        return replace(self, sigma=factor * self.sigma, at_most=factor * self.at_most, law=law)


def first_order_spectrum(frequency: Array, correlation: Array | float) -> Array:
    """Of an autoregression with unit variance."""
    return (1 - correlation**2) / (1 - 2 * correlation * np.cos(2 * np.pi * frequency) + correlation**2)


def is_noiseless(y: Array, noise: Noise) -> bool:
    """Whether the noise is no more than the rounding of floats."""
    return noise.sigma <= max(1e-9 * float(np.ptp(y)), 1e-14 * float(np.abs(y).max()), 1e-140) or not np.ptp(y)
