"""Estimate the noise of one series. Anything beyond stationary white noise needs evidence of its own.

It looks in turn for Poisson counts, quantisation, spikes, held and noise-free samples, a coloured spectrum,
a changing level, and bursts.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, rms
from fsmooth.engine.noise.bursts import is_bursty, noise_between_bursts
from fsmooth.engine.noise.equalise import with_equal_noise
from fsmooth.engine.noise.heteroscedasticity import (
    detect_changing_level,
    detect_poisson,
    detect_variance_function,
    local_means,
)
from fsmooth.engine.noise.model import Noise, Spikes, VarianceFunction
from fsmooth.engine.noise.noise_sample import noise_from_sample
from fsmooth.engine.noise.outliers import IsolatedOutliers, find_isolated_outliers, may_have_outliers
from fsmooth.engine.noise.runs import (
    MIN_OUTLIER_STEPS,
    Runs,
    dwell_time,
    hold_length,
    noise_free_samples,
    quantisation_step,
)
from fsmooth.engine.noise.spikes import are_spikes, may_be_spikes, with_hidden_spikes
from fsmooth.engine.noise.stabilise import stabilise_variance
from fsmooth.engine.noise.stationary import MAX_NOISE_FRACTION, stationary_noise
from fsmooth.engine.samples import Samples

# Tuned: above this lag-1 correlation, the top of the spectrum holds too little noise to follow its level.
_MAX_CORRELATION_FOR_LEVEL = 0.6
_MIN_FLICKER_SIGMA = 0.4  # Tuned: the least noise that makes a reading flicker, in quantisation steps.
_MAX_REPAIRED_FRACTION = 0.01  # Tuned: more repaired samples than this would lower the estimate, and are left out.
_MAX_RARE_FRACTION = 0.05  # Tuned: more events than this are bursts, which the noise model must see.
# Measured on excerpts of the real series in AR(1) noise: in fewer samples, the search for colour gains nothing.
_MIN_SAMPLES_FOR_COLOUR = 64
_MIN_NOISY_SAMPLES = 4  # Derived: the fewest that have two second differences.


class NoiseOptions(NamedTuple):
    """What the user says about the noise."""

    model: str = "auto"
    """`auto`, `white` or `correlated`.

    Two more values impose a decision that related series made together. `coloured` accepts the best hypothesis of
    coloured noise, if there is a plausible one. `uncoloured` rejects it, but unlike `white` still tests whether
    the noise is separable.
    """
    spikes: str = "auto"
    """`auto`, `keep` or `remove`. With `ignore`, outliers are not even looked for."""
    sigma: float | None = None
    """The standard deviation. The noise is then white, unless `model` is `correlated`."""
    replaces_spikes: bool = False
    """Whether the method replaces spikes, which needs neighbours on both sides. A filter only counts them as noise."""
    pools_colour: bool = False
    """Whether related series pool their evidence of colour, so that even that of a short one counts."""


class Inspection(NamedTuple):
    """What is found in a series before its noise is measured."""

    poisson: VarianceFunction | None
    quantisation_step: float
    outliers: IsolatedOutliers | None
    is_spike: Array
    """For each run of outliers, whether it is taken for a fault."""


def measure_noise(samples: Samples, options: NoiseOptions, noise_sample: Array | None = None) -> Noise:
    """Return the noise model. `noise_sample` is a record of the noise alone, if the user has one."""
    return noise_after(inspect_series(samples, options, noise_sample), samples, options, noise_sample)


def inspect_series(samples: Samples, options: NoiseOptions, noise_sample: Array | None) -> Inspection:
    """Look for counts, quantisation and isolated outliers."""
    samples = samples.with_values(samples.y.astype(float, copy=False))
    poisson = None
    if options.sigma is None and noise_sample is None:
        poisson = detect_poisson(samples.excerpt())
    step = 0.0 if poisson else quantisation_step(Runs.of(samples.y))
    without_outliers = Inspection(poisson, step, None, np.zeros(0, bool))

    policy = options.spikes
    if policy == "ignore" or (poisson and policy != "remove"):
        return without_outliers
    equalised = with_equal_noise(samples)
    if not may_have_outliers(equalised, ignore_edges=policy != "remove"):
        return without_outliers
    outliers = find_isolated_outliers(samples.with_values(equalised), min_height=MIN_OUTLIER_STEPS * step)
    if not len(outliers.starts):
        return without_outliers
    found, repaired = outliers.spikes
    outliers = outliers._replace(y=samples.y, spikes=Spikes(found, np.where(found, repaired, samples.y)))
    is_spike = np.full(len(outliers.starts), policy == "remove")
    if policy == "auto":
        eligible = may_be_spikes(outliers) | (not options.replaces_spikes)
        is_spike = eligible & are_spikes(outliers.select(eligible))
    return Inspection(poisson, step, outliers, is_spike)


def noise_after(inspection: Inspection, samples: Samples, options: NoiseOptions, noise_sample: Array | None) -> Noise:
    """Measure the noise without the spikes, and without the events if those are rare."""
    samples = samples.with_values(samples.y.astype(float, copy=False))
    runs = Runs.of(samples.y)
    poisson = inspection.poisson
    step = inspection.quantisation_step
    spikes, events = _spikes_and_events(inspection, samples.y)
    if spikes is not None:
        samples = samples.with_values(spikes.repaired)
    if events is not None and events.found.mean() <= _MAX_RARE_FRACTION:
        samples = samples.with_values(np.where(events.found, events.repaired, samples.y))

    if noise_sample is not None:
        noise = noise_from_sample(noise_sample, force_white=options.model == "white")
    elif options.sigma is not None:
        noise = _given_noise(samples, options.sigma, options.model)
    elif poisson:
        noise = _with_local_sigma(Noise(1.0), poisson.sigma(local_means(samples.y)), poisson)
    else:
        is_short = len(samples) < _MIN_SAMPLES_FOR_COLOUR and not options.pools_colour
        model = "uncoloured" if is_short and options.model == "auto" else options.model
        noise = _estimate_from_data(samples, runs, step, spikes, model)
    kept_outliers = int((~inspection.is_spike).sum()) if options.spikes == "auto" else 0
    outliers = inspection.outliers
    may_be_signal = options.spikes == "remove" and outliers is not None and not are_spikes(outliers)
    return replace(noise, spikes=spikes, spikes_may_be_signal=may_be_signal, events=events, kept_outliers=kept_outliers)


def _given_noise(samples: Samples, sigma: float, model: str) -> Noise:
    """It is white unless the user says otherwise. But if the data has less white noise, the error's range says so."""
    if model == "correlated":
        return replace(stationary_noise(samples, model).stationary(sigma), given=True)
    measured = stationary_noise(samples, model) if model == "auto" and sigma else Noise(0.0)
    coloured = [other for other in (measured, *measured.alternatives) if other.sigma and not other.is_white]
    alternatives = tuple(Noise(min(other.sigma, sigma), other.relative_psd) for other in coloured)
    return Noise(sigma, alternatives=alternatives, given=True)


def _spikes_and_events(inspection: Inspection, y: Array) -> tuple[Spikes | None, Spikes | None]:
    """Split the outliers into those that are replaced and those that are kept."""
    outliers = inspection.outliers
    is_spike = inspection.is_spike
    if outliers is None:
        return None, None
    events = None if is_spike.all() else outliers.select(~is_spike).spikes
    if not is_spike.any():
        return None, events
    found, repaired = with_hidden_spikes(outliers.select(is_spike))
    if events is not None:
        found = found & ~events.found
    return Spikes(found, np.where(found, repaired, y)), events


def _estimate_from_data(samples: Samples, runs: Runs, step: float, spikes: Spikes | None, model: str) -> Noise:
    """Estimate the noise from the samples that have a fresh draw of it, and count the quantisation `step` in."""
    if step and (dwell := dwell_time(runs)) > 1:
        # Undithered quantisation error is a sawtooth. At low frequencies it is like draws held for half a tooth.
        return Noise(step / 12**0.5, hold_length=max(dwell / 2, 1), quantisation_step=step)
    hold = hold_length(runs)
    noise_free = noise_free_samples(runs)
    fresh = _has_fresh_noise(samples.y, hold, noise_free, spikes)
    if fresh.sum() < _MIN_NOISY_SAMPLES:
        return Noise(0.0, noise_free=noise_free)
    fresh_samples = samples.select(fresh)
    if samples.is_regular:
        fresh_samples = Samples.regular(fresh_samples.y)

    noise = stationary_noise(fresh_samples, model)
    if not step and hold == 1 and is_bursty(samples.excerpt()):
        if between_bursts := noise_between_bursts(samples.excerpt(), noise.sigma):
            return replace(between_bursts, alternatives=(noise, *noise.alternatives))
    elif noise.lag1_correlation < _MAX_CORRELATION_FOR_LEVEL:
        noise = _heteroscedastic_noise(fresh_samples, model) or noise
    if noise.relative_sigma is not None and not fresh.all():
        at_all_samples = np.interp(samples.positions, samples.positions[fresh], noise.relative_sigma)
        noise = replace(noise, relative_sigma=at_all_samples)

    if noise.sigma < _MIN_FLICKER_SIGMA * step:  # Flicker between two levels is too sparse for the bands to see.
        noise = Noise(_MIN_FLICKER_SIGMA * step, ambiguity=noise.ambiguity)
    if noise.sigma < step:
        noise = replace(noise, quantisation_step=step)
    return replace(noise, hold_length=hold, noise_free=noise_free)


def _has_fresh_noise(y: Array, hold: float, noise_free: Array | None, spikes: Spikes | None) -> Array:
    """Mask out the samples that are noise-free, repeated or repaired."""
    fresh = np.ones(len(y), bool)
    if noise_free is not None:
        fresh &= ~noise_free
    if hold > 1:
        fresh &= np.diff(y, prepend=np.nan) != 0
    if spikes is not None and spikes.found.mean() > _MAX_REPAIRED_FRACTION:
        fresh &= ~spikes.found
    return fresh


def _heteroscedastic_noise(samples: Samples, model: str) -> Noise | None:
    """Return noise whose level depends on the value or the position, unless it would be most of the variance."""
    function = detect_variance_function(samples.excerpt())
    local_sigma = function.sigma(local_means(samples.y)) if function else detect_changing_level(samples)
    if local_sigma is None:
        return None
    stabilised = stabilise_variance(samples, Noise(1.0, relative_sigma=local_sigma, variance_function=function))
    stationary = stationary_noise(stabilised.samples, model)
    noise = _with_local_sigma(stationary, local_sigma, function)
    if stationary.inseparable or not 0 < noise.sigma**2 < MAX_NOISE_FRACTION * samples.y.var():
        return None
    return noise


def _with_local_sigma(stationary: Noise, local_sigma: Array, function: VarianceFunction | None) -> Noise:
    """Return the noise that results from multiplying `stationary` by `local_sigma`."""
    unit = rms(local_sigma)
    return replace(
        stationary.scaled(unit),
        relative_sigma=local_sigma / unit,
        variance_function=function and function.scaled(stationary.sigma),
    )
