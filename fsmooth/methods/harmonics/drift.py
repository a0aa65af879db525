"""The slow background under the tones. It is a smoothing spline."""

import math

from fsmooth.arrays import Array, energy
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.fitting import ToneFitter, Tones
from fsmooth.errors import ParameterError
from fsmooth.methods.fit import Fit
from fsmooth.methods.spline import Spline
from fsmooth.methods.tunable import MAX_FREQUENCY, NYQUIST

DRIFT_ORDER = 3
_EXTRA_PENALTY = 6  # Tuned: in noise variances, on top of the 2 for each degree of freedom that Mallows' Cp charges.
_MAX_CUTOFF = 0.499  # In cycles per step.
_SEPARATION = 3  # Tuned: only drift this many times slower than every tone can be told from the tones.
_MAX_ITERATIONS = 20


def detect_drift(residual: Samples, noise: Noise) -> float | None:
    """Return the cutoff of a spline through the residual, in the axis's units, if it explains more than noise would."""
    fit = Spline(order=DRIFT_ORDER).fit(residual, noise)
    squared_error = energy(residual.y - fit.values)
    dof = fit.degrees_of_freedom or 0
    explained = energy(residual.y) - squared_error
    if explained <= (2 * dof + _EXTRA_PENALTY) * squared_error / max(len(residual) - dof, 1):
        return None
    cutoff = _MAX_CUTOFF
    if fit.parameters["cutoff"]:
        cutoff = min(fit.parameters["cutoff"] * residual.step, _MAX_CUTOFF)
    return float(f"{cutoff:.3g}") / residual.step


def fit_drift(residual: Samples, cutoff: float) -> Fit:
    if cutoff * residual.step > MAX_FREQUENCY:
        raise ParameterError(f"--drift is above half the sampling rate; give at most {NYQUIST / residual.step:.6g}")
    return Spline(order=DRIFT_ORDER, cutoff=cutoff).fit(residual, None)


def separable_cutoff(tones: Tones, cutoff: float, duration: float) -> float:
    """Lower the cutoff to that part of the drift which can be told from the tones."""
    return min(cutoff, tones.cycles.min(initial=math.inf) / _SEPARATION / duration)


def refine_under_drift(
    fitter: ToneFitter, y: Array, tones: Tones, band: tuple[float, float], passes: int, tolerance: float, cutoff: float
) -> Tones:
    """Backfit: subtract the drift of what the tones leave, and refine the tones on the rest."""
    if not tones.tone_count:
        return tones
    smooth = Spline(order=DRIFT_ORDER, cutoff=cutoff).smoother(fitter.samples)
    for _ in range(passes):
        without_drift = y - smooth(y - fitter.values(tones))
        start = fitter.solve(without_drift, tones.poles)
        tones = fitter.refine(without_drift, start, band, _MAX_ITERATIONS, tolerance)
    return tones
