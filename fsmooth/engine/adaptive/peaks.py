"""Fit a few peaks, or rounded steps, on a smooth background, by forward selection and backward elimination."""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.background import CUTOFFS, BackgroundModel, GlsFit, solve_gram, wald_statistics
from fsmooth.engine.adaptive.peak_shapes import MAX_TAIL, MIN_TAIL, Peaks, best_matching_peak
from fsmooth.engine.adaptive.risk import Estimate, sure
from fsmooth.engine.noise.model import Noise

# Tuned: the number of peaks is limited by these, and by the work, which is their number times the samples.
MAX_PEAKS = 24
_SAMPLES_PER_PEAK = 16
_WORK_BUDGET = 2**16
_PEAKS_AT_ANY_COST = 8

# Tuned: a peak costs 2 log(n) plus this in deviance. To be tried or kept, it must save this fraction of that.
_PEAK_PENALTY = 8
_TRIAL_FRACTION = 0.6
_FIRST_TAIL = 0.3  # Tuned: between a Gaussian and a Lorentzian.

# Tuned: the search goes on for so many peaks past the best. A flexible background, whose cutoff is beyond this step,
# hides peaks. So the search then goes on for longer, and always uses a background that is stiffer by some steps.
_PATIENCE = 3
_PATIENCE_IF_FLEXIBLE = 7
_FLEXIBLE_CUTOFF = 10
_SEARCH_STIFFENING = 3

# Tuned: at these numbers of peaks, all are refined. At the others, only the newest and its nearest neighbours are.
_REFINE_ALL_AT = (1, 2, 3, 4, 6, 10, 16)
_NEIGHBOURHOOD = 3

# Tuned: the Levenberg-Marquardt method.
_FIRST_DAMPING = 1e-4
_DAMPING_RISE = 20
_DAMPING_FALL = 10
_MAX_RETRIES = 4
_DEVIANCE_TOLERANCE = 0.3
_FROZEN_STIFFNESS = 1e9


def fit_peaks(y: Array, noise: Noise, count: int, integrated: bool, max_risk: float) -> Estimate | None:
    """Fit peaks of one shape, each with its own centre, width and height, on a grid of `count` samples.

    Return None if there are none, or if SURE is above `max_risk` before the final refinement.
    """
    model = BackgroundModel(y, noise, count)
    penalty = 2 * np.log(count) + _PEAK_PENALTY
    selected = _select_forward(model, integrated, penalty)
    if selected is None:
        return None
    peaks, fit = selected
    if sure(model.estimate(fit, peaks.jacobian(count, fit.coefficients)), y) > max_risk:
        return None
    peaks, fit = _eliminate_backward(model, peaks, fit, penalty)
    fit = model.with_trends(fit)
    return model.estimate(fit, peaks.jacobian(count, fit.coefficients[: len(peaks.centres)]))


def _select_forward(model: BackgroundModel, integrated: bool, penalty: float) -> tuple[Peaks, GlsFit] | None:
    """Add peaks one at a time, and return the set with the shortest description."""
    max_peaks = min(max(_WORK_BUDGET // model.count, _PEAKS_AT_ANY_COST), MAX_PEAKS, model.count // _SAMPLES_PER_PEAK)
    peaks = Peaks(np.zeros(0), np.zeros(0), _FIRST_TAIL, integrated)
    fit, lowest_cost, background = model.solve_with_best_background(np.zeros((0, model.count)), model.weights(0))
    best = None
    peaks_since_best = 0
    while len(peaks.centres) < max_peaks and peaks_since_best <= _patience(background):
        weights = model.weights(background, stiffer_by=_SEARCH_STIFFENING)
        saving, centre, width = best_matching_peak(fit.residual, weights, peaks)
        if saving < _TRIAL_FRACTION * penalty:
            break
        peaks = peaks.with_peak(centre, width)
        if len(peaks.centres) in _REFINE_ALL_AT:
            peaks, fit = _refine(model, peaks, weights, iterations=3)
            regressors = fit.regressors
        else:
            peaks, regressors = _refine_newest(model, peaks, fit.regressors, weights)
        fit, cost, background = model.solve_with_best_background(regressors, weights)
        cost += penalty * len(peaks.centres)
        peaks_since_best += 1
        if cost < lowest_cost:
            best = (peaks, fit)
            lowest_cost = cost
            peaks_since_best = 0
    return best


def _patience(background: int) -> int:
    if background % CUTOFFS > _FLEXIBLE_CUTOFF:
        return _PATIENCE_IF_FLEXIBLE
    return _PATIENCE


def _eliminate_backward(model: BackgroundModel, peaks: Peaks, fit: GlsFit, penalty: float) -> tuple[Peaks, GlsFit]:
    """Refine all the peaks, and drop the least significant until the rest pay their penalty."""
    while True:
        peaks, fit = _refine(model, peaks, fit.weights, iterations=6)
        fit = model.solve_with_best_background(fit.regressors, fit.weights).fit
        savings = wald_statistics(fit)
        if savings.min() > _TRIAL_FRACTION * penalty or len(savings) == 1:
            return peaks, fit
        peaks = peaks.select(np.arange(len(savings)) != np.argmin(savings))


def _refine_newest(model: BackgroundModel, peaks: Peaks, older: Array, weights: Array) -> tuple[Peaks, Array]:
    """Refine the last peak and its neighbours. Given the regressors of the `older` peaks, also return those of all."""
    centres = peaks.centres.copy()
    log_widths = peaks.log_widths.copy()
    regressors = np.vstack([older, peaks.select(np.array([-1])).regressors(model.count)])
    distances = np.abs(centres - centres[-1]) / (np.exp(log_widths) + np.exp(log_widths[-1]))
    near = np.argsort(distances)[:_NEIGHBOURHOOD]
    fit = model.solve(regressors, weights)
    partial_residual = fit.residual + fit.coefficients[near] @ regressors[near]
    moved, fit = _refine(model, peaks.select(near), weights, iterations=2, target=partial_residual)
    centres[near] = moved.centres
    log_widths[near] = moved.log_widths
    regressors[near] = fit.regressors
    return peaks._replace(centres=centres, log_widths=log_widths), regressors


def _refine(
    model: BackgroundModel, peaks: Peaks, weights: Array, iterations: int, target: Array | None = None
) -> tuple[Peaks, GlsFit]:
    """Refine the centres, the widths and the tail by Levenberg-Marquardt. A partial `target` fixes the tail."""
    fit = model.solve(peaks.regressors(model.count), weights, target)
    damping = _FIRST_DAMPING
    for _ in range(iterations):
        jacobian = np.vstack([fit.regressors, peaks.jacobian(model.count, fit.coefficients)])
        hessian = jacobian * weights @ jacobian.T
        descent = jacobian @ (weights * fit.residual)
        tail_is_at_limit = (peaks.tail <= MIN_TAIL and descent[-1] < 0) or (peaks.tail >= MAX_TAIL and descent[-1] > 0)
        if target is not None or tail_is_at_limit:
            hessian[-1, -1] *= _FROZEN_STIFFNESS
        for _ in range(_MAX_RETRIES):
            step = solve_gram(hessian + damping * np.diag(hessian.diagonal()), descent)
            moved = peaks.moved(step[len(fit.coefficients) :], model.count)
            trial = model.solve(moved.regressors(model.count), weights, target)
            if trial.deviance < fit.deviance:
                break
            damping *= _DAMPING_RISE
        else:
            break
        saving = fit.deviance - trial.deviance
        peaks = moved
        fit = trial
        damping /= _DAMPING_FALL
        if saving < _DEVIANCE_TOLERANCE:
            break
    return peaks, fit
