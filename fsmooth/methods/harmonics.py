"""A few sinusoids at free frequencies (Osipov), by default refined together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array, energy
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.fitting import ToneFitter, Tones, evaluate
from fsmooth.engine.tones.periodogram import Periodogram, grid_tone, highest_cycles
from fsmooth.engine.tones.pursuit import find_tones, most_tones
from fsmooth.engine.transforms.fourier import FourierSums
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Fit, Method, check_count, check_number
from fsmooth.methods.spline import Spline

DRIFT_ORDER = 3
_RESOLVED = 0.95  # Cycles per record between two tones, from which neither draws on the other.
_PINNED = 8  # Standard errors that the amplitudes of closer tones must have.
_ERRORS = ("frequency_se", "amplitude_se", "phase_deg_se")
COMPONENT_KEYS = ("frequency", "period", "amplitude", "phase_deg", "residual_rmse", *_ERRORS)


@dataclass(frozen=True, kw_only=True)
class Harmonics(Method):
    name = "harmonics"
    terms: int | None = None
    resolution: int | None = None
    refine: bool = True
    band: tuple[float, ...] | None = None
    drift: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("-n", self.terms, 0, limits.TONES)
        check_count("--resolution", self.resolution, 1, limits.RESOLUTION)
        check_number("--drift", self.drift)
        if self.band is not None and not (len(self.band) == 2 and 0 <= self.band[0] < self.band[1] < math.inf):
            raise ParameterError("--band must be two frequencies, the lower first, such as 45:55")
        if self.drift and not self.refine:
            raise ParameterError("--no-refine fits tones alone; drop --drift")

    @property
    def gives_bands(self) -> bool:
        return self.refine

    def for_block(self, share: float) -> Self | None:
        return self if self.refine else None

    @property
    def has_strength(self) -> bool:
        return not (self.terms is None and self.band is None and self.drift is None and self.refine)

    def sweep(self, length: int) -> tuple[str, Sequence[float]]:
        return "terms", range(1, 13)

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        samples = samples.with_values(samples.y.astype(float)) if samples.y.dtype != float else samples
        return self._fit_jointly(samples, noise) if self.refine else self._fit_greedily(samples)

    def roughly(self, samples: Samples, noise: Noise, most: int | None) -> Fit:
        """Up to `most` tones, for their sum alone: close ones may mimic one that wavers."""
        return self._fit_jointly(samples, noise, most, checked=False)

    def _cycles(self, samples: Samples, margin: float) -> tuple[float, float]:
        """The band in cycles per record, at least `margin` away from zero and from a lattice's Nyquist frequency."""
        highest, duration = highest_cycles(samples) - margin * samples.on_lattice, samples.size * samples.step
        if self.band is None:
            return margin, max(highest, margin)
        if samples.on_lattice and self.band[0] * duration >= samples.size / 2:
            raise ParameterError(
                f"--band starts above half the sampling rate, {0.5 / samples.step:.6g}; lower it, or give --rate or -x"
            )
        low, high = max(self.band[0] * duration, margin), self.band[1] * duration
        return low, max(min(high, highest) if samples.on_lattice else high, low)

    def _search(
        self, samples: Samples, y: Array, band: tuple[float, float], least_floor: float, most: int | None, checked: bool
    ) -> tuple[ToneFitter, Periodogram, Tones]:
        """Two close tones can also mimic one that wavers. Unless the data pin both down, all are kept a cycle apart."""
        finest = 8 if samples.size <= 2**15 else 2
        resolution = min(self.resolution or min(finest, 4), finest)
        fitter, periodogram = ToneFitter(samples), Periodogram(samples, band, resolution, least_floor)
        tones = find_tones(fitter, periodogram, y, band, self.terms, most, 1e-4 if checked else 0.1)
        if checked and _has_unresolved_pair(fitter, tones, periodogram):
            fitter = ToneFitter(samples, closest=_RESOLVED)
            periodogram = Periodogram(samples, band, resolution, least_floor, _RESOLVED)
            tones = find_tones(fitter, periodogram, y, band, self.terms)
        return fitter, periodogram, tones

    def _fit_jointly(self, samples: Samples, noise: Noise | None, most: int | None = None, checked: bool = True) -> Fit:
        band, mean = self._cycles(samples, 0.25), float(samples.y.mean())
        y = samples.y - mean
        fitter, periodogram, tones = self._search(samples, y, band, _least_floor(noise), most, checked)
        warnings = []
        if self.terms is not None and len(tones) < self.terms:
            warnings.append(f"the data hold only {len(tones)} of the {self.terms} tones asked for")
        if not len(tones) and self.terms is None and not samples.on_lattice:
            low, high = (cycles / (samples.size * samples.step) for cycles in band)
            warnings.append(
                f"no tone stands out at frequencies from {low:.3g} to {high:.3g}, a period of {1 / high:.3g}; uneven "
                f"times can show faster ones, so give --band {low:.3g}:{high * np.clip(2**19 / band[1], 2, 100):.3g}, "
                "or -n 1 for the best there is"
            )
        if self.terms is None and len(tones) == most_tones(samples):
            warnings.append(f"stopped at {len(tones)} tones; -n asks for more")

        cutoff = self.drift
        if cutoff is None and self.terms is None and self.band is None and tones.misfit > 1e-20 * energy(y):
            assert noise
            cutoff = _drift_cutoff(samples.with_values(tones.residual), noise.overall(samples.y))
        drift = None
        if cutoff:
            if cutoff * samples.step > 0.5 * (1 + 1e-6):
                raise ParameterError(f"--drift is above half the sampling rate; give at most {0.5 / samples.step:.6g}")
            slow = Spline(order=DRIFT_ORDER, cutoff=cutoff)
            # Only what is far slower than every tone may pull on the tones: faster drift cannot be told from them.
            if len(tones):
                slowest = min(cutoff, tones.cycles.min() / 3 / (samples.size * samples.step))
                for _ in range(1 + checked):
                    base = y - fitter.synthesise(tones.rates, tones.amplitudes)
                    rest = y - replace(slow, cutoff=slowest).fit(samples.with_values(base), None).values
                    tones = fitter.refine(rest, fitter.solve(rest, tones.rates), band, 20, 1e-4 if checked else 0.1)
            drift = slow.fit(samples.with_values(y - fitter.synthesise(tones.rates, tones.amplitudes)), None)
        values = mean + fitter.synthesise(tones.rates, tones.amplitudes) + (drift.values if drift else 0)

        def curve(at: Array, k: int) -> Array:
            waves = evaluate(tones.rates, tones.amplitudes * (tones.rates / samples.size) ** k, at / samples.size)
            return waves + mean * (k == 0) + (drift.curve(at, k) if drift else 0)

        def respond(probe: Array) -> Array:
            change = fitter.respond(tones, probe)
            return change + drift.respond(probe - change) if drift and drift.respond else change

        periodogram.measure(tones.residual)
        return Fit(
            values,
            curve,
            replace(self, terms=len(tones), drift=cutoff or None),
            {"terms": len(tones), "refine": True, "band": self.band and list(self.band), "drift": cutoff or None},
            min(3 * len(tones) + (drift.degrees_of_freedom or 0 if drift else 1), len(samples)),
            {"components": _refined_components(fitter, tones, periodogram), "offset": mean + tones.amplitudes[0].real},
            warnings,
            respond=respond,
            smoothness=drift.smoothness if drift else math.inf,
        )

    def _fit_greedily(self, samples: Samples) -> Fit:
        """The paper's method: take the best sinusoid of a fine grid, subtract it, and repeat."""
        resolution, terms = self.resolution or 64, self.terms
        if terms is None:
            joint = replace(self, refine=True, resolution=None, drift=0).fit(samples, None)
            matters = abs(joint.details["offset"]) > 3 * np.std(samples.y - joint.values) / len(samples) ** 0.5
            terms = joint.parameters["terms"] + int(matters and self.band is None)
        low, high = self._cycles(samples, 0)
        period, count = samples.size * resolution, int(high * resolution) + 1
        limits.check_memory(60 * max(period, 4 * count), "lower --resolution, or drop --no-refine")
        weights = samples.relative_weights
        sums = FourierSums(samples.positions, period, count)
        overlaps = FourierSums(samples.positions, period, 2 * count - 1).analyse(weights)[::2].conj()
        residual, components = samples.y.copy(), []
        rates, amplitudes = np.zeros(terms, complex), np.zeros(terms, complex)
        for i in range(terms):
            index, amplitudes[i] = grid_tone(
                samples, residual, sums, overlaps, min(math.ceil(low * resolution), count - 1)
            )
            rates[i] = 2j * np.pi * index / period
            residual -= evaluate(rates[i : i + 1], amplitudes[i : i + 1], samples.positions)
            misfit = (weights @ residual**2 / len(samples)) ** 0.5
            components.append(_component(index / period / samples.step, amplitudes[i], misfit) | dict.fromkeys(_ERRORS))
        return Fit(
            samples.y - residual,
            lambda at, k: evaluate(rates, amplitudes * rates**k, at),
            replace(self, terms=terms, resolution=resolution),
            {"terms": terms, "refine": False, "band": self.band and list(self.band), "resolution": resolution},
            min(3 * terms, len(samples)),
            {"components": components, "offset": 0.0},
        )


def _has_unresolved_pair(fitter: ToneFitter, tones: Tones, periodogram: Periodogram) -> bool:
    close = (np.abs(tones.cycles[:, None] - tones.cycles) < _RESOLVED).sum(axis=1) > 1
    if not close.any():
        return False
    periodogram.measure(tones.residual)
    listed = zip(
        close[np.argsort(-np.abs(tones.amplitudes[1:]), kind="stable")], _refined_components(fitter, tones, periodogram)
    )
    return any(is_close and tone["amplitude"] < _PINNED * tone["amplitude_se"] for is_close, tone in listed)


def _least_floor(noise: Noise | None) -> float:
    """The rounding of a periodic signal is periodic too, and must not pass for its overtones."""
    return 4 * noise.peak_variance if noise and noise.rounding and noise.hold > 1 else 0.0


def _drift_cutoff(residual: Samples, noise: Noise) -> float | None:
    """The cutoff of the slow part of what the tones leave, if that is more than noise."""
    fit = Spline(order=DRIFT_ORDER).fit(residual, noise)
    left, freedom = energy(residual.y - fit.values), fit.degrees_of_freedom or 0
    if energy(residual.y) - left <= (2 * freedom + 6) * left / max(len(residual) - freedom, 1):
        return None
    return float(f"{min((fit.parameters['cutoff'] or math.inf) * residual.step, 0.499):.3g}") / residual.step


def _component(frequency: float, amplitude: complex, misfit: float) -> dict[str, Any]:
    return {
        "frequency": float(frequency),
        "period": float(1 / frequency) if frequency else None,
        "amplitude": float(abs(amplitude)),
        "phase_deg": -float(np.angle(amplitude, deg=True)) + 0.0,
        "residual_rmse": float(misfit),
    }


def _refined_components(fitter: ToneFitter, tones: Tones, periodogram: Periodogram) -> list[dict[str, Any]]:
    """The tones by falling amplitude. Standard errors use the noise near each tone where it is not white."""
    samples, count = fitter.samples, len(tones)
    duration, covariance = samples.size * samples.step, fitter.covariance(tones)
    white = tones.misfit / max(len(samples) - 3 * count - 1, 1)
    floors = periodogram.floor(tones.cycles)
    variances = np.where((floors > white / 2) & (floors < 2 * white), white, floors)
    left, components = np.append(0, tones.amplitudes[1:]), []
    for i in np.argsort(-np.abs(tones.amplitudes[1:]), kind="stable"):
        amplitude, pair = tones.amplitudes[i + 1], [i + 1, count + i + 1]
        left[i + 1] = 0
        unlisted = (left @ tones.moments[0, 0] @ left + left @ tones.moments[1, 0] @ left.conj()).real / 2
        along = np.array([amplitude.real, amplitude.imag]) / max(abs(amplitude), 1e-300)
        across, block = np.array([-along[1], along[0]]), covariance[np.ix_(pair, pair)]
        spreads = np.array(
            [covariance[2 * count + i + 1, 2 * count + i + 1], along @ block @ along, across @ block @ across]
        )
        errors = np.sqrt(variances[i] * np.abs(spreads)) / [
            2 * np.pi * duration,
            1,
            np.radians(max(abs(amplitude), 1e-300)),
        ]
        misfit = (max(tones.misfit + unlisted, 0) / len(samples)) ** 0.5
        components.append(
            _component(tones.cycles[i] / duration, amplitude, misfit) | dict(zip(_ERRORS, errors.tolist()))
        )
    return components
