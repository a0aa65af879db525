"""`auto`'s candidates that are made of sinusoids."""

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.adaptive.risk import Estimate, search_penalty, sure
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.fitting import ToneFitter, Tones
from fsmooth.engine.tones.periodogram import Periodogram
from fsmooth.engine.transforms.gains import difference_power
from fsmooth.methods.auto.contest import Candidate, Contest, Kind
from fsmooth.methods.auto.features import fit_piecewise
from fsmooth.methods.auto.general import STRENGTH_PENALTY, spline_covariance_penalty
from fsmooth.methods.fit import Fit
from fsmooth.methods.harmonics.drift import DRIFT_ORDER
from fsmooth.methods.harmonics.method import EDGE_CYCLES, Harmonics

FEW_TONES = 6
"""So many tones are fitted first, to see whether more are worth their time."""
# Derived: a tone has a frequency, an amplitude and a phase. A damped one also has a decay rate.
_TONE_PARAMETERS = 3
_DAMPED_TONE_PARAMETERS = 4

# Tuned, on the benchmarks of `make quality`. Frequencies are in cycles per record.
_COMPLEX_LEADER_DOF = 9 * FEW_TONES  # Three times as many tones would have no more degrees of freedom than this.
_OVERTONE_TOLERANCE = 0.25
_MIN_HUM_CYCLES = 16
_MIN_HUM_AMPLITUDE = 0.3  # As a fraction of the strongest fast tone.
_START_DECAYS = (1, 6, 40)  # In nepers over the record.
_DAMPED_TONE_PENALTY = 10  # In noise variances, on top of 2 log(n).
_MIN_DAMPED_CYCLES = 3  # A slower tone can mimic any trend.


def stationary_tones(contest: Contest) -> list[Candidate]:
    """Fit sinusoids on a smooth trend. Hum often lies on a signal with edges, so also try them on a piecewise fit."""
    tones, fit = _tones_on_trend(contest)
    return [tones, *_tones_on_piecewise(contest, fit, tones.oscillation_cost)]


def _tones_on_trend(contest: Contest) -> tuple[Candidate, Fit]:
    """Fit a few tones first, unless the leader suggests that there are many. Fit all only if that may win."""
    samples = Samples.regular(contest.y)
    if contest.leader.kind is not Kind.TAPERED_WINDOWS:
        fit = Harmonics().fit_roughly(samples, contest.noise, FEW_TONES)
        candidate = _as_candidate(fit, contest.noise)
        found_all = len(fit.details["components"]) < FEW_TONES
        is_far_behind = sure(candidate.estimate, contest.y) > contest.max_useful_risk()
        if found_all or (is_far_behind and contest.leader_dof < _COMPLEX_LEADER_DOF):
            return candidate, fit
    fit = Harmonics().fit_roughly(samples, contest.noise, None)
    return _as_candidate(fit, contest.noise), fit


def _as_candidate(fit: Fit, noise: Noise) -> Candidate:
    count = len(fit.values)
    frequencies = np.array([tone["frequency"] for tone in fit.details["components"]])
    covariance_penalty = _TONE_PARAMETERS * float(noise.psd(frequencies).sum()) + noise.psd_at_zero
    if cutoff := fit.parameters["drift"]:
        lambda_ = 1 / float(difference_power(np.asarray(cutoff), DRIFT_ORDER))
        covariance_penalty += spline_covariance_penalty(count, DRIFT_ORDER, lambda_, noise) - noise.psd_at_zero
    # Tones within a cycle of one another may only mimic one that is modulated.
    close_pairs = int(np.sum(np.diff(np.sort(frequencies)) * count < 1))
    selection_penalty = STRENGTH_PENALTY * noise.sigma**2 + close_pairs * search_penalty(noise)
    estimate = Estimate(fit.values, covariance_penalty, selection_penalty)
    return Candidate(Kind.TONES, "sinusoids", estimate, _oscillation_cost(fit, frequencies, noise))


def _oscillation_cost(fit: Fit, frequencies: Array, noise: Noise) -> float:
    """Local features either miss the strongest tone, or spend two degrees of freedom on each of its periods."""
    if not len(frequencies):
        return 0.0
    count = len(fit.values)
    strongest = frequencies[0]
    distance_from_multiple = np.abs(strongest - np.rint(strongest / frequencies) * frequencies) * count
    fundamental = frequencies[distance_from_multiple < _OVERTONE_TOLERANCE].min()
    cost_to_miss = fit.details["components"][0]["amplitude"] ** 2 / 2
    cost_to_follow = 2 * fundamental * float(noise.psd(fundamental))
    return count * min(cost_to_miss, cost_to_follow)


def _tones_on_piecewise(contest: Contest, fit: Fit, oscillation_cost: float) -> list[Candidate]:
    """Subtract the strong fast tones of `fit`, fit the rest piecewise, and fit those tones again to what is left."""
    y = contest.y
    fast = [tone for tone in fit.details["components"] if tone["frequency"] * len(y) > _MIN_HUM_CYCLES]
    frequencies = [tone["frequency"] for tone in fast if tone["amplitude"] > _MIN_HUM_AMPLITUDE * fast[0]["amplitude"]]
    if not frequencies or not fit.parameters["drift"]:
        return []
    fitter = ToneFitter(Samples.regular(y))
    poles = 2j * np.pi * len(y) * np.array([0, *frequencies])
    tones_penalty = _TONE_PARAMETERS * float(contest.noise.psd(np.array(frequencies)).sum())

    candidates = []
    for piecewise in fit_piecewise(fitter.solve(y, poles).residual, contest):
        background = piecewise.estimate
        values = y - fitter.solve(y - background.values, poles).residual
        estimate = Estimate(values, background.covariance_penalty + tones_penalty, background.selection_penalty)
        cost = min(oscillation_cost, energy(values - background.values))
        candidates.append(Candidate(Kind.TONES, f"sinusoids and {piecewise.name}", estimate, cost))
    return candidates


def damped_tones(contest: Contest) -> list[Candidate]:
    """Fit a few sinusoids that decay exponentially from the start of the record. They are added one at a time."""
    y = contest.y
    noise = contest.noise
    samples = Samples.regular(y)
    fitter = ToneFitter(samples, damped=True)
    band = (EDGE_CYCLES, len(y) / 2 - EDGE_CYCLES)
    periodogram = Periodogram(samples, band, oversampling=4)
    tones = fitter.fit_offset(y)
    while tones.tone_count < FEW_TONES:
        periodogram.update(tones.residual)
        cycles = periodogram.highest(tones.cycles)
        if cycles is None:
            break
        starts = [fitter.solve(y, np.append(tones.poles, 2j * np.pi * cycles - decay)) for decay in _START_DECAYS]
        best_start = min(starts, key=lambda start: start.squared_error)
        trial = fitter.refine(y, best_start, band, iterations=10, tolerance=1)
        gain = tones.squared_error - trial.squared_error
        if gain < (2 * np.log(len(y)) + _DAMPED_TONE_PENALTY) * noise.psd(np.asarray(cycles / len(y))):
            break
        tones = trial
        if _cannot_catch_up(tones, gain, contest):
            return []
    if not tones.tone_count:
        return []
    tones = fitter.refine(y, tones, band, iterations=6, tolerance=0.01)
    covariance_penalty = float(_DAMPED_TONE_PARAMETERS * noise.psd(tones.cycles / len(y)).sum() + noise.psd_at_zero)
    selection_penalty = search_penalty(noise) * (1 + (tones.cycles < _MIN_DAMPED_CYCLES).sum())
    return [
        Candidate(
            Kind.DAMPED_TONES, "damped sinusoids", Estimate(y - tones.residual, covariance_penalty, selection_penalty)
        )
    ]


def _cannot_catch_up(tones: Tones, last_gain: float, contest: Contest) -> bool:
    """Assume that each further tone removes at most the same fraction of the deficit as the last one did."""
    deficit = tones.squared_error - contest.max_useful_risk()
    if deficit <= 0:
        return False
    final_deficit = deficit * (deficit / (deficit + last_gain)) ** (FEW_TONES + 1 - tones.tone_count)
    is_established = tones.tone_count > 1 or deficit > FEW_TONES * last_gain
    return final_deficit > contest.leader_penalty and is_established
