"""Smooth an array, a Series or a DataFrame. Each function returns the fields of a `Result`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError, warn
from fsmooth.interpret.names import suggest_angle
from fsmooth.interpret.time_unit import find_time_unit
from fsmooth.methods.base import FitsMatrices, Method
from fsmooth.options import check_number
from fsmooth.pipeline.read.noise_sample import NoiseInterval, RecordedNoise
from fsmooth.pipeline.read.objects import ObjectAxis, ObjectSignals, aligned, implicit_axis, to_floats
from fsmooth.pipeline.rows import Rows, SmoothedRows
from fsmooth.pipeline.stages.outputs import OutputRequest
from fsmooth.pipeline.stages.plan import NoiseSample, make_plan, option_warnings
from fsmooth.pipeline.stages.smooth import smooth_rows
from fsmooth.report.constraints import describe_constraints
from fsmooth.report.document import json_safe
from fsmooth.report.fit_summary import FitSummary
from fsmooth.report.metrics import Statistics
from fsmooth.threads import single_threaded_blas


@single_threaded_blas()
def smooth_object(
    method: Method,
    request: OutputRequest,
    y: Any,
    x: Any,
    *,
    rate: float | None,
    weights: Any,
    missing: Any,
    noise_sample: Any,
    is_audio: bool,
) -> dict[str, Any]:
    request.check(method)
    check_number("rate", rate, above=0)
    signals = ObjectSignals.of(y)
    x = aligned(x, y, "x")
    if x is None and rate is None:
        x = implicit_axis(y)
    _check_axis_options(method, x, rate, is_audio)
    axis = None if x is None else ObjectAxis.of(x)
    signals = signals._replace(values=_without_markers(signals, missing))
    rows = Rows(signals.values, axis.values if axis else None, _weights_of_signals(signals, weights))
    if rows.x is not None:
        _check_length("x", rows.x, len(rows))

    for option, key in request.column_keys:
        signals.index_of(key, option)
    keys = [[name] for name in signals.names]
    wraps = [
        None if is_audio else request.for_keys([name]).angles.wrap_of(values, suggest_angle(str(name)))
        for name, values in zip(signals.names, rows.signals)
    ]
    is_dated = bool(axis and axis.is_dated)
    axis_name = str(getattr(x, "name", None) or "x")
    unit = None
    if axis and not is_dated:
        unit = find_time_unit(str(getattr(x, "name", None) or "t"), (), axis.values, axis.origin)
    plan = make_plan(
        method,
        request,
        rate=rate,
        wraps=wraps,
        is_audio=is_audio,
        noise_sample=_read_noise_sample(method, noise_sample, len(rows.signals)),
        is_dated=is_dated,
        unit=unit,
        keys=keys,
    )
    names = ["y" if name is None else name for name in signals.names]
    for warning in option_warnings(plan, names, axis_name if axis and not (is_dated or unit) else None):
        warn(warning)
    smoothed = smooth_rows(plan, rows, assess=True)
    fields = _report_fields(signals, smoothed) | _value_fields(signals, smoothed)
    if request.resample:
        fields |= _resampled_fields(signals, smoothed, axis, request.resample)
    return fields


@single_threaded_blas()
def smooth_matrix(method: FitsMatrices, request: OutputRequest, y: Any) -> dict[str, Any]:
    """Fit a 2-D array as one surface."""
    signals = ObjectSignals.of(y)
    known = np.isfinite(signals.values)
    if signals.labels is None or not known.any():
        raise DataError("grid needs a 2-D array with values in it")
    if request.column_keys:
        raise ParameterError("grid takes one min and one max for all columns; give numbers")
    matrix = signals.values.T
    fit = method.fit_matrix(matrix).clipped(*request.bounds)
    for warning in fit.warnings:
        warn(warning)
    values = fit.values.reshape(matrix.shape).T
    return {
        "values": signals.in_same_form(values if request.fill else np.where(known, values, np.nan)),
        "residual": signals.in_same_form(signals.values - values, keep_other_columns=False),
        "parameters": json_safe(fit.parameters),
        "details": json_safe(fit.details),
    }


def _check_axis_options(method: Method, x: Any, rate: float | None, is_audio: bool) -> None:
    if x is not None and rate is not None:
        raise ParameterError("rate applies only where there is no axis; give x or rate")
    if is_audio and rate is None:
        raise ParameterError("a recording needs its rate; give rate, or drop sound")
    if x is None and rate is None and method.needs_seconds:
        raise ParameterError("period or cutoff has a unit, but there is no time axis; give x or rate")


def _check_length(name: str, values: Array, count: int) -> None:
    if values.shape != (count,):
        raise DataError(f"{name} has shape {values.shape}, but y has {count} samples; give one for each")


def _without_markers(signals: ObjectSignals, missing: Any) -> Array:
    """Return the values with NaN for the markers, which are for all columns, or in a dict for single ones."""
    if missing is None:
        return signals.values
    if not isinstance(missing, Mapping):
        return np.where(np.isin(signals.values, to_floats(missing, "missing")), np.nan, signals.values)
    values = signals.values.copy()
    for key, markers in missing.items():
        column = values[signals.index_of(key, "missing")]
        column[np.isin(column, to_floats(markers, "missing"))] = np.nan
    return values


def _weights_of_signals(signals: ObjectSignals, given: Any) -> Array | None:
    """A dict gives weights to single columns, and leaves the others unweighted."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        return _read_weights(signals, given)
    weights = np.ones(signals.values.shape)
    for key, own in given.items():
        index = signals.index_of(key, "weights")
        weights[index] = _read_weights(signals, own)
    return weights


def _read_weights(signals: ObjectSignals, given: Any) -> Array:
    weights = np.nan_to_num(to_floats(aligned(given, signals.original, "weights"), "weights"), nan=0, posinf=-1)
    if (weights < 0).any():
        raise DataError("a weight is negative or infinite; weights are inverse variances")
    _check_length("weights", weights, signals.values.shape[1])
    return weights


def _read_noise_sample(method: Method, given: Any, signal_count: int) -> NoiseSample | None:
    """A pair is an interval of the axis. Anything longer is the noise itself."""
    if given is None:
        return None
    if method.noise_options.sigma is not None:
        raise ParameterError("noise and noise_sample do not go together; drop one")
    rows = ObjectSignals.of(given).values
    if rows.shape == (1, 2):
        return NoiseInterval(rows[0, 0], rows[0, 1])
    if len(rows) not in (1, signal_count):
        raise DataError(f"noise_sample has {len(rows)} columns; give one, or one for each of y's {signal_count}")
    return RecordedNoise(rows)


def _report_fields(signals: ObjectSignals, smoothed: SmoothedRows) -> dict[str, Any]:
    """Return what the report would say of each signal, and issue its warnings."""
    results = list(smoothed.series.values())
    summaries = [result.summarise() if result.summarise else None for result in results]
    if not any(summaries):
        raise DataError("y has no values; give at least one")
    for result, summary in zip(results, summaries):
        for warning in (*result.warnings, *(summary.warnings if summary else ())):
            warn(warning)

    def of_each(read: Callable[[FitSummary], Any]) -> Any:
        return signals.by_label([json_safe(read(summary)) if summary else None for summary in summaries])

    labels = signals.labels or [None]
    statistics = [Statistics.of(y, outputs.value, None) for y, outputs in zip(signals.values, smoothed.outputs)]
    return {
        "parameters": of_each(lambda summary: summary.parameters),
        "details": of_each(lambda summary: summary.details),
        "noise": of_each(lambda summary: summary.noise),
        "noise_sigma": of_each(lambda summary: summary.noise and summary.noise["sigma"]),
        "estimated_rmse": of_each(lambda summary: summary.error and summary.error.rmse),
        "estimated_rmse_range": of_each(lambda summary: summary.error and summary.error.interval),
        "removed_share": signals.by_label([json_safe(sums.removed_share) for sums in statistics]),
        "constraints": signals.by_label([describe_constraints(result.enforced, labels) for result in results]),
    }


def _value_fields(signals: ObjectSignals, smoothed: SmoothedRows) -> dict[str, Any]:
    indices = range(len(signals.values))
    outputs = [smoothed.wrapped(signal) for signal in indices]
    residuals = np.array([smoothed.residual(signal) for signal in indices])
    fields = {
        "values": signals.in_same_form(np.array([each.main for each in outputs])),
        "residual": signals.in_same_form(residuals, keep_other_columns=False),
    }
    for name in outputs[0].extra_columns():
        fields[name] = signals.in_same_form(np.array([each.extra_columns()[name] for each in outputs]))
    return fields


def _resampled_fields(
    signals: ObjectSignals, smoothed: SmoothedRows, axis: ObjectAxis | None, count: int
) -> dict[str, Any]:
    curves = [result.resampled for result in smoothed.series.values()]
    x = next(curve.x for curve in curves if curve)
    if axis:
        x = axis.restore(x)
    values = np.array([curve.values if curve else np.full(count, np.nan) for curve in curves])
    return {"values": signals.in_same_form(values, index=x), "x": x}
