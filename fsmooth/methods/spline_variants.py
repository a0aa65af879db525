"""The spline's variants: robust, monotone, and the baseline under peaks."""

from dataclasses import replace

import numpy as np

from fsmooth.arrays import TINY, Array, energy, mad_sigma
from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.piece import Shape
from fsmooth.engine.samples import Samples
from fsmooth.errors import DataError
from fsmooth.methods.base import Method
from fsmooth.methods.fit import Fit

_BISQUARE_CONSTANT = 4.685  # Cited: Tukey's bisquare then has 95% efficiency in Gaussian noise.
_MAX_REWEIGHTINGS = 20
_WEIGHT_TOLERANCE = 0.01
_MIN_WEIGHT = 1e-6  # A trace of weight keeps a stretch that fits badly from turning into a gap.
_MIN_RELATIVE_SCALE = 1e-9

# Checked by `constants.py`: the local scale is measured in so many windows, of at least so many samples. They are
# long, so that a run of
# outliers cannot fill half of one.
_SCALE_WINDOWS = 6
_MIN_SCALE_WINDOW = 24
_SCALE_SLACK = 1.2  # Derived: the relative standard error of a MAD, times the root of the number of samples.

# Checked by `constants.py`: the data are not monotone if the constraint multiplies the squared residual by this factor,
# and adds this fraction of the data's own variation.
_MISFIT_FACTOR = 2
_MISFIT_FRACTION = 0.01

_MAX_BASELINE_BINS = 2048
_MIN_BASELINE_SAMPLES = 16
# Checked by `constants.py`: the largest peak that points the other way, as a multiple of the largest that points the
# given way.
_SOME_OPPOSITE = 0.15
_MOSTLY_OPPOSITE = 3


def fit_bisquare(method: Method, samples: Samples, noise: Noise) -> Fit:
    """Fit by iteratively reweighted least squares with Tukey's bisquare, w = max(1 - (r / (4.685 s))², 0)².

    r is the residual and s its MAD scale, which is raised where the noise is louder than elsewhere.
    The first fit is to the despiked data.
    """
    despiked = noise.despiked(samples.y)
    noise = replace(noise, spikes=None)
    fit = method.fit(samples.with_values(despiked), noise)
    resolved = fit.resolved
    root_weights = np.sqrt(samples.relative_weights)
    robustness = np.ones(len(samples))
    for _ in range(_MAX_REWEIGHTINGS):
        residual = root_weights * (samples.y - fit.values)
        noisy = residual if noise.noise_free is None else residual[~noise.noise_free]
        scale = max(mad_sigma(noisy), noise.sigma, _MIN_RELATIVE_SCALE * float(np.abs(residual).max()))
        scales = _local_scales(residual, scale)
        previous = robustness
        robustness = np.maximum(1 - (residual / (_BISQUARE_CONSTANT * scales + TINY)) ** 2, 0) ** 2
        if np.abs(robustness - previous).max() < _WEIGHT_TOLERANCE:
            break
        weights = np.maximum(robustness, _MIN_WEIGHT)
        if samples.weights is not None:
            weights = weights * samples.weights
        y = np.where(robustness > 0, samples.y, despiked).astype(float)
        fit = resolved.fit(replace(samples, y=y, weights=weights), None)
    return replace(
        fit,
        resolved=resolved,
        details={"outliers": int((robustness == 0).sum())},
        noise=noise,
        despiked=np.where(robustness > 0, samples.y, fit.values),
    )


def _local_scales(residual: Array, scale: float) -> Array | float:
    """Return `scale`, raised towards the MAD scale of the window around each sample where that is clearly higher."""
    length = max(len(residual) // _SCALE_WINDOWS, _MIN_SCALE_WINDOW)
    if length >= len(residual):
        return scale
    starts = np.linspace(0, len(residual) - length, 2 * len(residual) // length).astype(int)
    local = np.array([mad_sigma(residual[start : start + length]) for start in starts])
    chance = 1 + _SCALE_SLACK / length**0.5
    return np.interp(np.arange(len(residual)), starts + length / 2, np.maximum(local / chance, scale))


def make_monotone(fit: Fit, samples: Samples, order: int, lambda_: float, direction: str) -> Fit:
    """Replace a spline that turns back with the best one, of the same strength, that does not."""
    from fsmooth.engine.linear.monotone import increasing_spline

    sign = 1 if direction == "increasing" else -1
    y = fit.fitted_data(samples).y
    parameters = fit.parameters | {"monotone": direction}
    if len(samples) < 2 or (np.diff(sign * fit.curve(np.arange(samples.grid_size), 0)) > 0).all():
        return replace(fit, parameters=parameters)
    increasing, converged = increasing_spline(samples.with_values(sign * y.astype(float)), order, lambda_)
    values = sign * increasing(samples.positions, 0)

    warnings = list(fit.warnings)
    if not converged:
        warnings.append("the monotone fit stopped before it converged")
    root_weights = np.sqrt(samples.relative_weights)
    free_misfit = energy(root_weights * (y - fit.values))
    variation = energy(root_weights * (y - y.mean()))
    if energy(root_weights * (y - values)) > _MISFIT_FACTOR * free_misfit + _MISFIT_FRACTION * variation:
        warnings.append(f"the data reverses by far more than its noise; if it is not {direction}, drop --monotone")
    return replace(
        fit,
        values=values,
        curve=lambda positions, k: sign * increasing(positions, k),
        parameters=parameters,
        warnings=warnings,
        max_derivative=2,
        shape=Shape(),
    )


def fit_baseline(
    method: Method, samples: Samples, noise: Noise, peaks: str, order: int | None = None, period: float = 0
) -> Fit:
    """Fit the curve that the peaks stand on. `order` and `period`, in steps, are the strength if the user gave one.

    Peaks that are frequent and about one sample wide would pass for noise, so they get an envelope instead.
    Otherwise a long series is averaged in bins first.
    """
    from fsmooth.engine.envelope import envelope_period, upper_envelope
    from fsmooth.engine.linear.baseline import Stiffness, find_baseline

    if len(samples) < _MIN_BASELINE_SAMPLES:
        raise DataError(
            f"a baseline needs at least {_MIN_BASELINE_SAMPLES} samples, and there are {len(samples)}; drop --baseline"
        )
    sign = -1 if peaks == "down" else 1
    dipping = samples.with_values(-sign * samples.y.astype(float))
    if peaks != "both" and (own_period := envelope_period(dipping)):
        values = -sign * upper_envelope(dipping, period or own_period, order or 2).values
        return Fit(
            values=values,
            curve=interpolant(samples.explicit_positions, values, 3),
            resolved=method,
            parameters={"baseline": True, "cutoff": 1 / ((period or own_period) * samples.step)},
            details={"peak_width": samples.step},
            max_derivative=3,
        )
    y = GriddedSeries(samples).values.astype(float)
    bin_size = -(-samples.grid_size // _MAX_BASELINE_BINS)
    starts = np.arange(0, len(y), bin_size)
    bin_means = np.add.reduceat(y, starts) / np.diff(starts, append=len(y))
    sigma = (noise.pooled().psd_at_zero / bin_size) ** 0.5
    stiffness = Stiffness(order, period / bin_size) if order else None
    upright = sign * bin_means
    baseline = find_baseline(upright, sigma, stiffness, is_two_sided=peaks == "both")

    curve = interpolant(starts + (bin_size - 1) / 2, sign * baseline.values, 3)
    opposite = "up" if peaks == "down" else "down"
    warnings = []
    if peaks != "both" and baseline.dip_ratio > _MOSTLY_OPPOSITE:
        warnings.append(f"its largest peaks point {opposite}, and the baseline follows them; give --peaks {opposite}")
    elif peaks != "both" and baseline.dip_ratio > _SOME_OPPOSITE:
        # A valley between peaks looks like a dip too. But it does not reach below a baseline that ignores both.
        two_sided = find_baseline(upright, sigma, stiffness, is_two_sided=True)
        if (two_sided.values - upright).max() > _SOME_OPPOSITE * (upright - baseline.values).max():
            warnings.append(f"some peaks point {opposite}, and the baseline follows them; give --peaks both")
    return Fit(
        values=curve(samples.positions, 0),
        curve=curve,
        resolved=method,
        parameters={"baseline": True, "cutoff": 1 / (baseline.period * bin_size * samples.step)},
        details={"peak_width": baseline.peak_width and baseline.peak_width * bin_size * samples.step},
        warnings=warnings,
        max_derivative=3,
    )
