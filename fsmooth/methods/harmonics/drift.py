"""The drift of `--drift`, and that of `auto`'s candidate. It is a smoothing spline, and need not be slow."""

import math
from dataclasses import replace

from fsmooth.arrays import energy
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.errors import ParameterError
from fsmooth.methods.fit import Fit
from fsmooth.methods.harmonics.search import Found, Search
from fsmooth.methods.spline import Spline
from fsmooth.methods.tunable import MAX_FREQUENCY, NYQUIST

DRIFT_ORDER = 3
# Checked by `constants.py`: in noise variances, on top of the 2 for each degree of freedom that Mallows' Cp charges.
_EXTRA_PENALTY = 6
_MAX_CUTOFF = 0.499  # In cycles per step.
# Checked by `constants.py`: only drift this many times slower than every tone can be told from the tones.
_SEPARATION = 3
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


def under_spline(search: Search, found: Found, cutoff: float, passes: int) -> tuple[Found, Fit]:
    """Backfit: subtract the spline through what the tones leave, and refine the tones on the rest.

    Only the part of the drift that can be told from the tones is subtracted, so that they come first.
    """
    samples = found.samples
    if cutoff * samples.step > MAX_FREQUENCY:
        raise ParameterError(f"--drift is above half the sampling rate; give at most {NYQUIST / samples.step:.6g}")
    fitter = found.fitter
    if found.tones.tone_count:
        separable = min(cutoff, found.tones.cycles.min(initial=math.inf) / _SEPARATION / samples.duration)
        smooth = Spline(order=DRIFT_ORDER, cutoff=separable).smoother(samples)
        for _ in range(passes):
            without_drift = samples.y - smooth(found.rest.y)
            start = fitter.solve(without_drift, found.tones.poles)
            found = found._replace(
                tones=fitter.refine(without_drift, start, search.band, _MAX_ITERATIONS, search.tolerance)
            )
    rest = found.rest
    if samples.levels is not None:
        rest = replace(rest, y=rest.y - found.background.values_at(rest.y, samples))
    return found, Spline(order=DRIFT_ORDER, cutoff=cutoff).fit(rest, None)
