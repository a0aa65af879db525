"""Reduce a fit to what the report needs of it."""

from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.pipeline.stages.fit import CheckedFit
from fsmooth.pipeline.stages.uncertainty import error_of_linear_fit, estimate_error, noise_of_fit
from fsmooth.report.fit_summary import FitSummary
from fsmooth.report.noise import describe_noise

_RECORDING_EXCERPT = 2**13  # Tuned for speed: a filter does not use the noise, and only its rough level is reported.


def summarise_series(samples: Samples, checked: CheckedFit, noise: Noise | None) -> FitSummary:
    fit = checked.fit
    measured = noise_of_fit(samples, fit, noise)
    summary = FitSummary.of(fit, samples)._replace(noise=describe_noise(measured.model, checked.chose_strength))
    if not fit.resolved.denoises:
        return summary
    error = estimate_error(samples, fit, measured)
    return summary._replace(error=error, rough_rmse=error.rmse)


def summarise_recording(samples: Samples, checked: CheckedFit, noise: Noise | None) -> FitSummary:
    """The noise of a recording has no single level. So its error is only good enough to rank fits by."""
    from fsmooth.engine.sound.noise_reduction import noise_reduction_db

    fit = checked.fit
    measured = noise_of_fit(samples, fit, noise, _RECORDING_EXCERPT)
    used_noise = fit.noise is not None
    description = describe_noise(measured.model, with_advice=used_noise)
    only_noise_removed = used_noise or not fit.resolved.denoises  # A mere filter removes sound too.
    description["fall_db"] = noise_reduction_db(
        samples.y, fit.values, 1 / samples.step, measured.model.sigma, only_noise_removed
    )
    rough_rmse = error_of_linear_fit(samples, fit, measured).rmse if fit.degrees_of_freedom else None
    return FitSummary.of(fit, samples)._replace(noise=description, rough_rmse=rough_rmse)
