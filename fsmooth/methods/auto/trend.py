"""`auto --trend`: a smoothing spline whose period is chosen for a visibly smooth curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.linear.trend_period import MIN_PERIOD, log_risks
from fsmooth.engine.noise.measure import measure_noise
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.methods.base import Method
from fsmooth.methods.fit import Fit
from fsmooth.methods.spline import Spline
from fsmooth.units import duration_unit, format_exactly

_TRIAL_PERIODS = 120
_MIN_PERIODS_IN_RECORD = 4  # Tuned: a longer period would leave little more than a straight line.
_MIN_SAMPLES = 8  # A shorter series has no spectrum to speak of.
_MIN_SPLINE_PERIOD = 2.2  # Derived: two steps, with room for the rounding to two digits.
_MAX_RARE_FRACTION = 0.02  # Tuned: more events than this are the way that the signal behaves.


@dataclass(frozen=True, kw_only=True)
class Trend(Method):
    """`auto --trend` for one series, once its period has been chosen."""

    name = "auto"
    spline: Spline

    @property
    def has_strength(self) -> bool:
        return True

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        spline = self.spline
        own_noise = measure_noise(samples, spline.noise_options) if spline.robust else None
        fit = spline.fit(samples, own_noise)
        details = {"chosen": "trend", "reason": "a smooth curve was asked for", "candidates": []}
        return replace(
            fit,
            resolved=spline,
            adjustable=spline,
            parameters={"period": spline.period} | fit.parameters,
            details=details | fit.details,
        )


def trends_of(
    method: Method, series: Sequence[Samples], noises: Sequence[Noise], strength: float, is_dated: bool
) -> list[Method]:
    """Return the trend of each of some related series. All have one period, which `strength` multiplies."""
    is_robust = [_has_faults(samples, noise, method.noise_options.spikes) for samples, noise in zip(series, noises)]
    step = max(samples.step for samples in series)
    duration = max(samples.duration for samples in series)
    periods = np.geomspace(max(duration / _MIN_PERIODS_IN_RECORD, MIN_PERIOD * step), MIN_PERIOD * step, _TRIAL_PERIODS)
    total = np.zeros(len(periods))
    for samples, noise, robust in zip(series, noises, is_robust):
        if len(samples) >= _MIN_SAMPLES:
            y = _without_outliers(samples, noise) if robust else samples.y
            total += log_risks(_on_grid(samples, y), periods / samples.step)

    period = max(strength * periods[np.argmin(total)], _MIN_SPLINE_PERIOD * step)
    spline = Spline(
        period=_rounded(period, is_dated and method.axis_scale != "log"),
        axis_scale="log" if method.axis_scale == "log" else "auto",
        derivative=method.derivative,
    )
    return [Trend(spline=replace(spline, robust=robust)) for robust in is_robust]


def _has_faults(samples: Samples, noise: Noise, policy: str) -> bool:
    """Test for spikes, or for a few events that are so large that they would bend the trend."""
    if noise.spikes is not None:
        return True
    if noise.events is None or policy == "keep" or noise.events.found.mean() > _MAX_RARE_FRACTION:
        return False
    smooth = noise.events.repaired
    return energy(samples.y - smooth) > energy(smooth - smooth.mean())


def _without_outliers(samples: Samples, noise: Noise) -> Array:
    y = noise.despiked(samples.y)
    if noise.events is None:
        return y
    return np.where(noise.events.found, noise.events.repaired, y)


def _on_grid(samples: Samples, y: Array) -> Array:
    if samples.is_complete:
        return y.astype(float)
    return np.interp(np.arange(samples.grid_size), samples.positions, y)


def _rounded(period: float, is_seconds: bool) -> float | str:
    """Round the period to two digits, as a user would write it. A duration gets its unit."""
    if not is_seconds:
        return float(f"{period:.2g}")
    unit, seconds = duration_unit(period)
    return format_exactly(float(f"{period / seconds:.2g}")) + unit
