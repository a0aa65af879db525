"""Smooth an array, a Series or a DataFrame. Each function returns the fields of a `Result`."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from fsmooth.errors import DataError, ParameterError, warn
from fsmooth.interpret.names import suggest_angle
from fsmooth.interpret.time_unit import find_time_unit
from fsmooth.methods.base import FitsMatrices, Method
from fsmooth.options import check_causal, check_number
from fsmooth.pipeline.drivers.regrid import on_new_grid
from fsmooth.pipeline.read.noise_sample import NoiseInterval, RecordedNoise
from fsmooth.pipeline.read.object_masks import MaskOptions, read_masked
from fsmooth.pipeline.read.objects import ObjectAxis, ObjectSignals, aligned, check_axis, check_length, implicit_axis
from fsmooth.pipeline.rows import GridRows, Quality, Rows, SmoothedRows
from fsmooth.pipeline.stages.outputs import OutputRequest, Outputs
from fsmooth.pipeline.stages.plan import NoiseSample, Plan, make_plan, option_warnings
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
    masks: MaskOptions,
    noise_sample: Any,
    is_audio: bool,
) -> dict[str, Any]:
    request.check(method)
    check_number("rate", rate, above=0)
    signals = ObjectSignals.of(y)
    x = aligned(x, y, "x")
    if x is None and rate is None:
        x = implicit_axis(y)
    masks.check(method)
    check_causal(method.is_causal, None, noise_sample=noise_sample is not None)
    _check_axis_options(method, request, x, rate, is_audio)
    if is_audio and (masks.valid is not None or masks.uncertainty is not None or masks.margin or request.hold):
        raise ParameterError("valid, margin, uncertainty and hold do not apply to a recording; drop them, or sound")
    axis = None if x is None else ObjectAxis.of(x)
    may_use_quality = method.treats_whole_table and method.noise_options.sigma is None
    may_use_quality &= not (is_audio or method.is_causal)
    signals, rows, qualities = read_masked(signals, masks, may_use_quality)
    origin = Fraction(0)
    if axis:
        check_length("x", axis.values, len(rows))
        rows = replace(rows, x=axis.values, clock_offsets=axis.clock_offsets)
        origin = axis.start
    valid_values = rows.signals if rows.invalid is None else np.where(rows.invalid, np.nan, rows.signals)

    for option, key in request.column_keys:
        signals.index_of(key, option)
    keys = [[name] for name in signals.names]
    wraps = [
        None if is_audio else request.for_keys([name]).angles.wrap_of(values, suggest_angle(str(name)))
        for name, values in zip(signals.names, valid_values)
    ]
    if method.is_causal:  # Detection needs later rows.
        wraps = [request.for_keys(own).angles.given_wrap(values[:1]) for own, values in zip(keys, valid_values)]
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
        origin=origin,
        margin=masks.margin,
        qualities=qualities,
    )
    names = ["y" if name is None else name for name in signals.names]
    for warning in option_warnings(plan, names, axis_name if axis and not (is_dated or unit) else None):
        warn(warning)
    smoothed = _filter_causally(plan, rows) if method.is_causal else smooth_rows(plan, rows, assess=True)
    fields = _report_fields(signals, smoothed) | _value_fields(signals, smoothed)
    _warn_of_unreliable(smoothed.rows, names, qualities)
    if request.has_new_grid:
        grids = [grid for result in on_new_grid(plan, [smoothed]) for grid in result.grids]
        fields |= _grid_fields(signals, grids, axis)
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


def _filter_causally(plan: Plan, rows: Rows) -> SmoothedRows:
    from fsmooth.pipeline.stages.causal import CausalStages

    stages = CausalStages(plan)
    first = stages.push(rows)
    rest = stages.flush()
    for warning in rest.warnings:
        warn(warning)
    outputs = [Outputs.concatenate(parts) for parts in zip(first.outputs, rest.outputs)]
    return replace(rest, rows=Rows.concatenate([first.rows, rest.rows]), outputs=outputs)


def _check_axis_options(method: Method, request: OutputRequest, x: Any, rate: float | None, is_audio: bool) -> None:
    if is_audio and rate is None:
        raise ParameterError("a recording needs its rate; give rate, or drop sound")
    check_axis(x is not None, rate, method.options_in_seconds + request.options_in_seconds)


def _warn_of_unreliable(rows: Rows, names: list[Any], qualities: list[Quality | None]) -> None:
    if rows.unreliable is None:
        return
    for name, quality, count in zip(names, qualities, rows.unreliable.sum(axis=1).tolist()):
        if quality and count:
            warn(f"{count:,} samples of {name} were replaced, by {quality.name!r}; uncertainty='none' keeps them")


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
    statistics = [Statistics.of(y, outputs.value, None) for y, outputs in zip(smoothed.rows.signals, smoothed.outputs)]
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


def _grid_fields(signals: ObjectSignals, grids: list[GridRows], axis: ObjectAxis | None) -> dict[str, Any]:
    x = np.concatenate([grid.x for grid in grids])
    if not len(x):
        raise DataError("no multiple of step lies within the data; give a shorter step")
    if axis:
        x = axis.restore(x)
    outputs = [Outputs.concatenate(parts) for parts in zip(*(grid.outputs for grid in grids))]
    fields = {"x": x, "values": signals.in_same_form(np.array([each.main for each in outputs]), index=x)}
    for name in outputs[0].extra_columns():
        fields[name] = signals.in_same_form(np.array([each.extra_columns()[name] for each in outputs]), index=x)
    return fields
