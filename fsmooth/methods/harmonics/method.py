"""A few sinusoids at free frequencies (Osipov). By default they are refined together, by nonlinear least squares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple, Self

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.fitting import ToneFitter, Tones
from fsmooth.engine.tones.periodogram import Periodogram, highest_cycles
from fsmooth.engine.tones.pursuit import default_max_tones, find_tones
from fsmooth.engine.tones.sums import evaluate
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Method
from fsmooth.methods.fit import ErrorModel, Fit
from fsmooth.methods.harmonics.components import RESOLVED_CYCLES, NoiseFloor, has_unresolved_pair, list_components
from fsmooth.methods.harmonics.drift import detect_drift, fit_drift, refine_under_drift, separable_cutoff
from fsmooth.methods.harmonics.greedy import matching_pursuit
from fsmooth.options.methods import HarmonicsOptions

EDGE_CYCLES = 0.25
"""How far a tone stays from zero frequency and from the Nyquist frequency, in cycles per record."""

# The periodogram's points for each cycle per record.
_OVERSAMPLING = 4
_MAX_OVERSAMPLING = 8
_LONG_RECORD_OVERSAMPLING = 2
_LONG_RECORD = 2**15
_GREEDY_OVERSAMPLING = 64

_FINE_TOLERANCE = 1e-4
_ROUGH_TOLERANCE = 0.1
_EXACT_FIT = 1e-20  # A residual below this fraction of the energy is rounding error.
_OFFSET_Z = 3  # An offset counts as a component from this many standard errors.
_QUANTISATION_FLOOR = 4  # Tuned: how far a tone must exceed undithered quantisation noise, in power.


class _Search(NamedTuple):
    fitter: ToneFitter
    tones: Tones
    noise_floor: NoiseFloor


@dataclass(frozen=True, kw_only=True)
class Harmonics(HarmonicsOptions, Method):
    name = "harmonics"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.band is not None and not (len(self.band) == 2 and 0 <= self.band[0] < self.band[1] < math.inf):
            raise ParameterError("--band must be two frequencies, the lower first, such as 45:55")
        if self.drift and not self.refine:
            raise ParameterError("--no-refine fits tones alone; drop --drift")

    @property
    def has_strength(self) -> bool:
        return not (self.terms is None and self.band is None and self.drift is None and self.refine)

    @property
    def gives_bands(self) -> bool:
        return self.refine

    def for_block(self, fraction: float) -> Self | None:
        return self if self.refine else None

    def scaled_by(self, factor: float) -> Self | None:
        terms = max(round((self.terms or 0) / factor), 1)
        return replace(self, terms=terms) if self.terms and terms != self.terms else None

    def sweep(self, length: int) -> tuple[str, Sequence[float]]:
        return "terms", range(1, 13)

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        samples = samples.with_values(samples.y.astype(float, copy=False))
        if self.refine:
            return self._fit_jointly(samples, noise, max_tones=None, rough=False)
        return self._fit_greedily(samples)

    def fit_roughly(self, samples: Samples, noise: Noise, max_tones: int | None) -> Fit:
        """Fit quickly, for the sum of the tones alone. Close tones may then stand for one that is modulated."""
        return self._fit_jointly(samples, noise, max_tones, rough=True)

    def _fit_jointly(self, samples: Samples, noise: Noise | None, max_tones: int | None, rough: bool) -> Fit:
        band = self._band_in_cycles(samples, EDGE_CYCLES)
        mean = float(samples.y.mean())
        y = samples.y - mean
        tolerance = _ROUGH_TOLERANCE if rough else _FINE_TOLERANCE
        found = self._search(samples, y, band, noise, max_tones, rough)
        residual = samples.with_values(found.tones.residual)
        refined = cache(partial(refine_under_drift, found.fitter, y, found.tones, band, 1 if rough else 2, tolerance))

        def with_drift(noise: Noise | None) -> Fit:
            tones = found.tones
            drift = None
            cutoff = self._drift_cutoff(samples, residual, noise, rough)
            if cutoff == math.inf:
                return self._unchanged(samples, self._as_fit(found, mean, None, None, band))
            if cutoff:
                tones = refined(separable_cutoff(tones, cutoff, samples.duration))
                drift = fit_drift(samples.with_values(y - found.fitter.values(tones)), cutoff)
            return self._as_fit(found._replace(tones=tones), mean, drift, cutoff, band)

        return replace(with_drift(noise), refit=with_drift)

    def _as_fit(
        self, found: _Search, mean: float, drift: Fit | None, drift_cutoff: float | None, band: tuple[float, float]
    ) -> Fit:
        fitter, tones, noise_floor = found
        samples = fitter.samples

        def curve(positions: Array, k: int) -> Array:
            amplitudes = tones.amplitudes * (tones.poles / samples.grid_size) ** k
            values = evaluate(tones.poles, amplitudes, positions / samples.grid_size)
            if k == 0:
                values = values + mean
            if drift:
                values = values + drift.curve(positions, k)
            return values

        def linear_response(perturbation: Array) -> Array:
            change = fitter.linear_response(tones, perturbation)
            if drift and drift.error.linear_response:
                return change + drift.error.linear_response(perturbation - change)
            return change

        count = tones.tone_count
        background_dof = (drift.degrees_of_freedom or 0) if drift else 1
        return Fit(
            values=mean + fitter.values(tones) + (drift.values if drift else 0),
            curve=curve,
            resolved=replace(self, terms=count, drift=drift_cutoff),
            parameters={"terms": count, "refine": True, "band": self.band and list(self.band), "drift": drift_cutoff},
            degrees_of_freedom=min(3 * count + background_dof, len(samples)),
            details={
                "components": list_components(fitter, tones, noise_floor),
                "offset": mean + tones.amplitudes[0].real,
            },
            warnings=self._search_warnings(samples, count, band),
            error=ErrorModel(linear_response=linear_response),
            max_derivative=drift.max_derivative if drift else math.inf,
        )

    def _unchanged(self, samples: Samples, of_tones: Fit) -> Fit:
        """List the tones, but keep the data whole: what they leave is no noise that a drift could be told from."""
        return replace(
            of_tones,
            values=samples.y.copy(),
            curve=interpolant(samples.explicit_positions, samples.y, 3),
            resolved=self,
            degrees_of_freedom=len(samples),
            error=ErrorModel(linear_response=np.copy),
            max_derivative=3,
        )

    def _band_in_cycles(self, samples: Samples, margin: float) -> tuple[float, float]:
        """Return the band to search, in cycles per record. It keeps `margin` from zero and the Nyquist frequency."""
        highest = highest_cycles(samples)
        if samples.on_grid:
            highest -= margin
        if self.band is None:
            return margin, max(highest, margin)
        low, high = (frequency * samples.duration for frequency in self.band)
        if samples.on_grid and low >= samples.grid_size / 2:
            raise ParameterError(
                f"--band starts above half the sampling rate, {0.5 / samples.step:.6g}; lower it, or give --rate or -x"
            )
        low = max(low, margin)
        if samples.on_grid:  # Irregular times can show frequencies above the mean Nyquist frequency.
            high = min(high, highest)
        return low, max(high, low)

    def _search(
        self,
        samples: Samples,
        y: Array,
        band: tuple[float, float],
        noise: Noise | None,
        max_tones: int | None,
        rough: bool,
    ) -> _Search:
        """Find the tones. If two close ones are poorly determined, search again with all tones a cycle apart."""
        limit = _MAX_OVERSAMPLING if samples.grid_size <= _LONG_RECORD else _LONG_RECORD_OVERSAMPLING
        oversampling = min(self.resolution or _OVERSAMPLING, limit)
        floor = _quantisation_floor(noise)

        def search(fitter: ToneFitter, periodogram: Periodogram) -> _Search:
            tolerance = _ROUGH_TOLERANCE if rough else _FINE_TOLERANCE
            tones = find_tones(fitter, periodogram, y, self.terms, max_tones, tolerance)
            periodogram.update(tones.residual)
            return _Search(fitter, tones, periodogram.noise_floor)

        found = search(ToneFitter(samples), Periodogram(samples, band, oversampling, floor))
        if rough or not has_unresolved_pair(*found):
            return found
        return search(
            ToneFitter(samples, min_separation=RESOLVED_CYCLES),
            Periodogram(samples, band, oversampling, floor, RESOLVED_CYCLES),
        )

    def _search_warnings(self, samples: Samples, count: int, band: tuple[float, float]) -> list[str]:
        if self.terms is not None:
            return [f"the data has only {count} of the {self.terms} tones asked for"] if count < self.terms else []
        warnings = []
        if not count and not samples.on_grid:
            low, high = (cycles / samples.duration for cycles in band)
            affordable = high * np.clip(2**19 / band[1], 2, 100)
            warnings.append(
                f"no tone stands out at frequencies from {low:.3g} to {high:.3g}, a period of {1 / high:.3g}; uneven "
                f"times can show faster ones, so give --band {low:.3g}:{affordable:.3g}, or -n 1 for the best there is"
            )
        if count == default_max_tones(samples):
            warnings.append(f"stopped at {count} tones; -n asks for more")
        return warnings

    def _drift_cutoff(self, samples: Samples, residual: Samples, noise: Noise | None, rough: bool) -> float | None:
        """Return the cutoff of the drift in the axis's units, None for no drift, or infinity to keep everything."""
        if self.has_strength or energy(residual.y) <= _EXACT_FIT * len(samples) * samples.y.var():
            return self.drift or None
        assert noise
        if not (rough or noise.is_removable(samples.y)):
            return math.inf
        return detect_drift(residual, noise.pooled(samples.y)) or None

    def _fit_greedily(self, samples: Samples) -> Fit:
        oversampling = self.resolution or _GREEDY_OVERSAMPLING
        count = self._count_components(samples) if self.terms is None else self.terms
        pursuit = matching_pursuit(samples, count, self._band_in_cycles(samples, 0), oversampling)
        return Fit(
            values=samples.y - pursuit.residual,
            curve=lambda positions, k: evaluate(pursuit.poles, pursuit.amplitudes * pursuit.poles**k, positions),
            resolved=replace(self, terms=count, resolution=oversampling),
            parameters={
                "terms": count,
                "refine": False,
                "band": self.band and list(self.band),
                "resolution": oversampling,
            },
            degrees_of_freedom=min(3 * count, len(samples)),
            details={"components": pursuit.components, "offset": 0.0},
        )

    def _count_components(self, samples: Samples) -> int:
        """Count the tones of the joint fit. The greedy fit has no offset, and spends one more component on it."""
        joint = replace(self, refine=True, resolution=None, drift=0).fit(samples, None)
        significant = _OFFSET_Z * np.std(samples.y - joint.values) / len(samples) ** 0.5
        if abs(joint.details["offset"]) > significant and self.band is None:
            return joint.parameters["terms"] + 1
        return joint.parameters["terms"]


def _quantisation_floor(noise: Noise | None) -> float:
    """The quantisation error of a periodic signal is periodic too, and must not pass for its overtones."""
    if noise and noise.quantisation_step and noise.hold_length > 1:
        return _QUANTISATION_FLOOR * noise.peak_psd
    return 0.0
