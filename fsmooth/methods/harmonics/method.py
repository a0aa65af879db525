"""A few sinusoids at free frequencies (Osipov). By default they are refined together, by nonlinear least squares."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.model import Noise, is_noiseless
from fsmooth.engine.noise.multiresolution import ResidualExcess
from fsmooth.engine.piece import Shape
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.modes import MAX_MODES
from fsmooth.engine.tones.periodogram import highest_cycles, highest_sparse_cycles
from fsmooth.engine.tones.pursuit import default_max_tones
from fsmooth.engine.tones.sums import evaluate
from fsmooth.errors import ParameterError
from fsmooth.methods.base import EarlierRun, Method
from fsmooth.methods.fit import ErrorModel, Fit
from fsmooth.methods.harm import relative_error
from fsmooth.methods.harmonics import advice
from fsmooth.methods.harmonics.components import full_period, list_components, with_unresolved_tides
from fsmooth.methods.harmonics.drift import detect_drift, under_spline
from fsmooth.methods.harmonics.greedy import matching_pursuit
from fsmooth.methods.harmonics.known import epoch_position, known_cycles, parse_epoch, parse_known
from fsmooth.methods.harmonics.search import Found, Search
from fsmooth.methods.harmonics.sum_of_tones import SumOfTones
from fsmooth.options.methods import HarmonicsOptions

EDGE_CYCLES = 0.25
"""How far a tone stays from zero frequency and from the Nyquist frequency, in cycles per record."""

# Measured: the periodogram's points for each cycle per record. More cost time, and find nothing more.
_OVERSAMPLING = 4
_MAX_OVERSAMPLING = 8
_LONG_RECORD_OVERSAMPLING = 2
_LONG_RECORD = 2**15
_GREEDY_OVERSAMPLING = 64

_ROUGH_TOLERANCE = 0.1
_EXACT_FIT = 1e-20  # A residual below this fraction of the energy is rounding error.
_OFFSET_Z = 3  # An offset counts as a component from this many standard errors.
# Checked by `constants.py`: how far a tone must exceed undithered quantisation noise, in power.
_QUANTISATION_FLOOR = 4
_MAX_UNEXPLAINED = 0.02  # Checked on `six.py`: tones that leave a greater share of the variance are not the signal.
_CLEAR_TONE_Z = 12  # Checked on `six.py`: in standard errors. The peaks of a broad hump are weaker than this.


@dataclass(frozen=True, kw_only=True)
class Harmonics(HarmonicsOptions, Method):
    name = "harmonics"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.band is not None and not (len(self.band) == 2 and 0 <= self.band[0] < self.band[1] < math.inf):
            raise ParameterError("--band must be two frequencies, the lower first, such as 45:55")
        if self.band is not None and self.frequency and not self.terms:
            raise ParameterError("--band limits the search for free tones; give -n too, or drop it")
        for given in self.frequency:
            parse_known(given)
        if self.epoch is not None:
            parse_epoch(self.epoch)
        if not self.refine and (self.drift or self.frequency or self.damped or self.robust or self.epoch is not None):
            raise ParameterError(
                "--no-refine is the paper's method; drop it, or --drift, --frequency, --damped, --robust and --epoch"
            )

    @property
    def has_strength(self) -> bool:
        return bool(self.frequency) or not (
            self.terms is None and self.band is None and self.drift is None and self.refine
        )

    @property
    def needs_noise(self) -> bool:
        return self.robust or super().needs_noise

    @property
    def options_in_seconds(self) -> list[str]:
        return ["frequency"] if any(parse_known(given)[1] for given in self.frequency) else []

    @property
    def gives_bands(self) -> bool:
        return self.refine

    @property
    def whole_record_option(self) -> str | None:
        return "--damped" if self.damped else None

    def for_block(self, fraction: float) -> Self | None:
        return super().for_block(fraction) if self.refine else None

    def scaled_by(self, factor: float) -> Self | None:
        terms = max(round((self.terms or 0) / factor), 1)
        return replace(self, terms=terms) if self.terms and terms != self.terms else None

    def carried_over(self, earlier: EarlierRun, samples: Samples) -> Self:
        frequencies = [given if parse_known(given)[1] else float(given) / earlier.unit for given in self.frequency]
        band = self.band and tuple(frequency / earlier.unit for frequency in self.band)
        return replace(self, frequency=tuple(frequencies), band=band, drift=self.drift and self.drift / earlier.unit)

    def sweep(self, length: int) -> tuple[str, Sequence[float]]:
        return "terms", range(1, 13)

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        samples = samples.with_values(samples.y.astype(float, copy=False))
        if not self.refine:
            return self._fit_greedily(samples)
        mean = float(samples.y.mean())
        centred = samples.with_values(samples.y - mean)
        known = known_cycles(self.frequency, samples, highest_cycles(samples))
        search = replace(self._search(samples, noise, highest_sparse_cycles(samples)), known=list(known.values()))
        has_drift = bool(self.drift) or not self.has_strength
        is_outlier = np.zeros(len(samples), bool)
        if self.robust:
            suspects = noise.spikes.found if noise and noise.spikes else is_outlier
            found, is_outlier = search.without_outliers(centred, suspects, has_drift)
        else:
            found = search.with_drift(centred) if has_drift else search.under(centred, 0)
        drift = None
        if self.drift:
            found, drift = under_spline(
                search, search.refined(found, 0) if found.background.degree else found, self.drift, 2
            )
        fit = self._as_fit(SumOfTones(samples, mean, found, drift, ~is_outlier), list(known))
        if self.robust:
            details = fit.details | {"outliers": int(is_outlier.sum())}
            fit = replace(fit, details=details, despiked=np.where(is_outlier, fit.values, samples.y))
        fit = replace(fit, warnings=list(self._warnings(samples, found, fit, search)))
        if self.keeps_periodogram:
            return replace(fit, periodogram=_periodogram_table(found))
        return fit

    def fit_roughly(self, samples: Samples, noise: Noise, max_tones: int | None) -> Fit:
        """Fit tones on a spline of any strength, for their sum alone. Close tones may stand for a modulated one."""
        samples = samples.with_values(samples.y.astype(float, copy=False))
        mean = float(samples.y.mean())
        search = replace(
            self._search(samples, noise, highest_cycles(samples)), max_tones=max_tones, tolerance=_ROUGH_TOLERANCE
        )
        found = search.under(samples.with_values(samples.y - mean), 0)
        drift = cutoff = None
        if energy(found.tones.residual) > _EXACT_FIT * len(samples) * samples.y.var():
            cutoff = detect_drift(samples.with_values(found.tones.residual), noise.pooled(samples.y))
        if cutoff:
            found, drift = under_spline(search, found, cutoff, 1)
        return replace(self, drift=cutoff)._as_fit(SumOfTones(samples, mean, found, drift, slice(None)), [])

    def fit_and_check(self, samples: Samples, noise: Noise | None) -> tuple[Fit, ResidualExcess | None]:
        """What the tones leave need not be noise, as weather is not. So no gentler fit is sought."""
        return self.without_harm(samples, noise, self.fit(samples, noise)), None

    def without_harm(self, samples: Samples, noise: Noise | None, fit: Fit) -> Fit:
        """Keep the data whole if it is not made of steady tones, unless an option shows that they are wanted."""
        is_asked = self.has_strength or self.damped or self.robust or self.wants_parts or self.derivative
        if noise is None or is_asked or samples.levels is not None:
            return fit
        is_exact = energy(samples.y - fit.values) <= _EXACT_FIT * len(samples) * samples.y.var()
        has_noise = not is_noiseless(samples.y, noise.pooled(samples.y))
        if is_exact or (has_noise and noise.is_removable(samples.y) and relative_error(samples, noise, fit) <= 1):
            return fit
        tones = fit.details["components"]
        is_tide = fit.details.get("suggestion") == "--frequency tides"
        is_clear = bool(tones) and tones[0]["amplitude"] > _CLEAR_TONE_Z * tones[0]["amplitude_se"]
        is_steady = is_clear and np.var(samples.y - fit.values) < _MAX_UNEXPLAINED * samples.y.var()
        if is_tide:
            return fit
        if has_noise and is_steady and len(tones) < default_max_tones(samples) and "suggestion" not in fit.details:
            warning = "the tones leave more than noise, which --residual writes; to remove only noise, use auto"
            return replace(fit, warnings=[*fit.warnings, warning])
        hint = "no tone stands out from the noise near it; to fit known ones, give --frequency, such as 1y or tides"
        if tones:
            hint = f"the tones leave more than noise; -n {len(tones)} writes their sum, and --residual what they leave"
        return replace(
            fit,
            values=samples.y.copy(),
            details={key: value for key, value in fit.details.items() if key != "drift"},
            warnings=fit.warnings or ([hint] if has_noise else []),
            curve=interpolant(samples.explicit_positions, samples.y.copy(), 3),
            resolved=self,
            degrees_of_freedom=len(samples),
            error=ErrorModel(linear_response=np.copy),
            max_derivative=3,
            shape=Shape(),
        )

    def _as_fit(self, model: SumOfTones, names: list[str]) -> Fit:
        samples = model.samples
        found = model.found
        epoch = epoch_position(self.epoch, samples)
        components = list_components(found.fitter, found.tones, found.periodogram.noise_floor, names, epoch)
        details: dict[str, Any] = {"components": components, "offset": model.offset, **model.details}
        is_tide = advice.looks_like_tide(components, samples)
        if self.frequency or is_tide:
            details["components"] = with_unresolved_tides(components, samples)
            if not self.frequency:
                details["suggestion"] = "--frequency tides"
        elif not self.damped and advice.rings_down(samples.y):
            details["suggestion"] = "--damped"
        period = full_period(components[:1] if is_tide else components, samples.duration)  # A tide never repeats.
        if period:
            details["period"] = period
        count = found.tones.tone_count - len(names)
        # The command can fix the number of tones only if a search for so many, about a mean, gives the same.
        is_plain = not (self.damped or self.robust or self.frequency or found.searched_degree)
        return Fit(
            values=model.values,
            curve=model.curve,
            resolved=replace(self, terms=count) if is_plain and not self.drift else self,
            parameters={
                "terms": count,
                "refine": True,
                "band": self.band and list(self.band),
                "drift": model.drift_frequency(self.drift),
            },
            degrees_of_freedom=min(model.degrees_of_freedom, len(samples)),
            details=details,
            error=model.error,
            max_derivative=model.drift.max_derivative if model.drift else math.inf,
            shape=model.shape,
            phase=lambda positions: (positions - epoch) * samples.step / (period or math.nan) % 1,
        )

    def _search(self, samples: Samples, noise: Noise | None, highest: float) -> Search:
        limit = _MAX_OVERSAMPLING if samples.grid_size <= _LONG_RECORD else _LONG_RECORD_OVERSAMPLING
        return Search(
            band=self._band_in_cycles(samples, EDGE_CYCLES, highest),
            oversampling=min(self.resolution or _OVERSAMPLING, limit),
            count=self.terms or 0 if self.frequency else self.terms,
            damped=self.damped,
            min_floor=_quantisation_floor(noise),
        )

    def _band_in_cycles(self, samples: Samples, margin: float, highest: float) -> tuple[float, float]:
        """Return the band to search, in cycles per record. It keeps `margin` from zero and the Nyquist frequency."""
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

    def _warnings(self, samples: Samples, found: Found, fit: Fit, search: Search) -> Iterator[str]:
        count = fit.parameters["terms"]
        if not self.robust:
            yield from advice.outlier_warnings(samples.y - fit.values)
        if self.damped:
            yield from advice.late_start_warnings(samples.y)
        elif not self.has_strength and "suggestion" not in fit.details:
            yield from advice.cluster_warnings(found.tones.cycles, samples.duration)
        if samples.levels is None and not self.frequency and not samples.is_complete and count:
            periods = samples.grid_size / found.tones.cycles
            is_fast = np.append(False, periods < advice.run_length(samples))
            fast = found.fitter.values(found.tones._replace(amplitudes=found.tones.amplitudes * is_fast))
            yield from advice.offset_warnings(found.samples, found.samples.y - fast, periods.min())
        if search.count is not None:
            if count < search.count:
                yield f"the data has only {count} of the {search.count} tones asked for"
        elif not count and not samples.on_grid:
            low, high = (cycles / samples.duration for cycles in search.band)
            affordable = high * np.clip(2**19 / search.band[1], 2, 100)
            yield (
                f"no tone stands out at frequencies from {low:.3g} to {high:.3g}, a period of {1 / high:.3g}; uneven "
                f"times can show faster ones, so give --band {low:.3g}:{affordable:.3g}, or -n 1 for the best there is"
            )
        elif count == (MAX_MODES if self.damped else default_max_tones(samples)):
            yield f"stopped at {count} tones; -n asks for more"

    def _fit_greedily(self, samples: Samples) -> Fit:
        if samples.levels is not None or self.keeps_periodogram:
            raise ParameterError("--no-refine is the paper's method; drop it, or --offsets and --periodogram")
        oversampling = self.resolution or _GREEDY_OVERSAMPLING
        count = self._count_components(samples) if self.terms is None else self.terms
        pursuit = matching_pursuit(
            samples, count, self._band_in_cycles(samples, 0, highest_cycles(samples)), oversampling
        )
        period = next((tone["period"] for tone in pursuit.components if tone["period"]), math.nan)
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
            shape=Shape(poles=pursuit.poles, amplitudes=pursuit.amplitudes, continuation=0),
            phase=lambda positions: positions * samples.step / period % 1,
        )

    def _count_components(self, samples: Samples) -> int:
        """Count the tones of the joint fit. The greedy fit has no offset, and spends one more component on it."""
        joint = replace(self, refine=True, resolution=None, drift=0).fit(samples, None)
        significant = _OFFSET_Z * np.std(samples.y - joint.values) / len(samples) ** 0.5
        if abs(joint.details["offset"]) > significant and self.band is None:
            return joint.parameters["terms"] + 1
        return joint.parameters["terms"]


def _periodogram_table(found: Found) -> dict[str, Array]:
    """The power is that of the data without its background. The threshold comes from what the tones leave."""
    periodogram = found.periodogram
    cycles, _, thresholds = periodogram.in_band()
    periodogram.update(found.fitter.fit_offset(found.samples.y).residual)
    _, power, _ = periodogram.in_band()
    frequency = cycles / found.samples.duration
    return {"frequency": frequency, "period": 1 / frequency, "power": power, "threshold": thresholds}


def _quantisation_floor(noise: Noise | None) -> float:
    """The quantisation error of a periodic signal is periodic too, and must not pass for its overtones."""
    if noise and noise.quantisation_step and noise.hold_length > 1:
        return _QUANTISATION_FLOOR * noise.peak_psd
    return 0.0
