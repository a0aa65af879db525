"""Isolated outliers that are kept. They are taken out before an adaptive fit, so that they cannot bend it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, ramp
from fsmooth.engine.noise.model import Noise, Spikes
from fsmooth.engine.samples import Samples
from fsmooth.methods.fit import Fit

# Tuned: up to the first height, in standard deviations, an outlier is smoothed as noise. From the second on, it is
# kept exactly. Between them it is kept in part.
_NOISE_HEIGHT = 4.0
_EVENT_HEIGHT = 6.5


class Events(NamedTuple):
    """For each event: the index of its sample, and the fraction of its height that is kept."""

    indices: Array
    kept_fractions: Array
    smooth_values: Array
    """What stands in for each event during the fit."""

    @classmethod
    def of(cls, samples: Samples, noise: Noise, strength: float) -> "Events":
        if noise.events is None or not strength or (noise.inseparable and strength <= 1):
            return cls(np.zeros(0, int), np.zeros(0), np.zeros(0))
        indices = np.flatnonzero(noise.events.found)
        repaired = noise.events.repaired[indices]
        heights = samples.y[indices] - repaired
        variances = np.broadcast_to(noise.relative_variances(samples), len(samples))[indices]
        sigmas = strength * noise.sigma * np.sqrt(variances) + TINY
        sizes = np.minimum(np.abs(heights), _clearances(samples.y, noise.events.found))
        fractions = ramp(np.minimum(sizes, 2 * _EVENT_HEIGHT * sigmas) / sigmas, _NOISE_HEIGHT, _EVENT_HEIGHT)
        is_kept = fractions > 0
        smooth_values = repaired + (1 - fractions) * heights
        return cls(indices[is_kept], fractions[is_kept], smooth_values[is_kept])

    def set_aside(self, samples: Samples, noise: Noise) -> tuple[Samples, Noise]:
        """Return the series and its noise model without the events."""
        if not len(self.indices):
            return samples, noise
        if noise.spikes is not None:
            repaired = self._with(noise.spikes.repaired, self.smooth_values)
            noise = replace(noise, spikes=Spikes(noise.spikes.found, repaired))
        return samples.with_values(self._with(samples.y, self.smooth_values)), noise

    def put_back(self, fit: Fit, samples: Samples) -> Fit:
        """Return the fit with the events on it. Each changes the curve only as far as the neighbouring samples."""
        if not len(self.indices):
            return fit
        original = samples.y[self.indices]
        removed = self.smooth_values - fit.values[self.indices]
        values = self._with(fit.values, original - (1 - self.kept_fractions) * removed)
        offsets = values - fit.values

        def curve(positions: Array, k: int) -> Array:
            if k:
                return fit.curve(positions, k)
            return fit.curve(positions, 0) + np.interp(positions, samples.positions, offsets, left=0, right=0)

        assert fit.despiked is not None
        low, high = fit.bounds
        return replace(
            fit,
            values=values,
            curve=curve,
            despiked=self._with(fit.despiked, original),
            bounds=(low if low <= values.min() else -np.inf, high if high >= values.max() else np.inf),
        )

    def _with(self, values: Array, at_events: Array) -> Array:
        changed = values.astype(float)
        changed[self.indices] = at_events
        return changed


def _clearances(y: Array, found: Array) -> Array:
    """Return how far each outlier lies beyond both of its nearest ordinary neighbours. On a step, that is 0."""
    ordinary = np.flatnonzero(~found)
    following = np.searchsorted(ordinary, np.flatnonzero(found))
    neighbours = y[ordinary.take([following - 1, following], mode="clip")]
    return np.abs(y[found] - y[found].clip(neighbours.min(axis=0), neighbours.max(axis=0)))
