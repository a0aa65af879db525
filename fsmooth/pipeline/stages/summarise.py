"""Reduce a fit to what the report needs of it."""

from fsmooth.engine.noise.error_estimate import suppression_error
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.pipeline.stages.fit import CheckedFit
from fsmooth.pipeline.stages.uncertainty import estimate_error, noise_of_fit
from fsmooth.report.fit_summary import FitSummary
from fsmooth.report.noise import describe_noise

_RECORDING_EXCERPT = 2**13  # Tuned for speed: a filter does not use the noise, and only its rough level is reported.


def summarise_series(samples: Samples, checked: CheckedFit, noise: Noise | None) -> FitSummary:
    fit = checked.fit
    measured = noise_of_fit(samples, fit, noise)
    summary = FitSummary.of(fit, samples)._replace(noise=describe_noise(measured.model, checked.chose_strength))
    if not fit.resolved.denoises:
        return summary
    return summary._replace(error=estimate_error(samples, fit, measured))


def summarise_recording(samples: Samples, checked: CheckedFit, noise: Noise | None) -> FitSummary:
    """The noise of a recording has no single level. So its error is rough, and may be as large as its quiet moments."""
    from fsmooth.engine.sound.noise_reduction import noise_reduction_db, quiet_rms

    fit = checked.fit
    measured = noise_of_fit(samples, fit, noise, _RECORDING_EXCERPT)
    is_suppressed = fit.noise is not None and not fit.resolved.is_filter
    description = describe_noise(measured.model, with_advice=is_suppressed)
    only_noise_removed = is_suppressed or not fit.resolved.denoises  # A mere filter removes sound too.
    rate = 1 / samples.step
    description["fall_db"] = noise_reduction_db(samples.y, fit.values, rate, measured.model.sigma, only_noise_removed)
    summary = FitSummary.of(fit, samples)._replace(noise=description)
    if not fit.resolved.denoises:
        return summary
    if is_suppressed and not fit.error.estimate:
        error = suppression_error(measured.model.sigma, description["fall_db"] or 0)
    else:
        error = estimate_error(samples, fit, measured)
    if not measured.model.given:
        error = error._replace(undetectable=max(error.undetectable, quiet_rms(fit.values, rate)))
    return summary._replace(error=error)
