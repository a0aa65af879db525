"""Smooth an array, a Series or a DataFrame. Each function returns the fields of a `Result`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fsmooth.engine.linear.lapack import single_threaded_blas
from fsmooth.errors import DataError, ParameterError, warn
from fsmooth.methods.base import FitsMatrices, Method
from fsmooth.options.writing import OutputRequest
from fsmooth.pipeline.drivers.regrid import on_new_grid
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.models.building import model_of
from fsmooth.pipeline.read.inputs import option_warnings, plan_for
from fsmooth.pipeline.read.noise_sample import NoiseInterval, RecordedNoise
from fsmooth.pipeline.read.object_reader import ObjectReader
from fsmooth.pipeline.read.objects import ObjectSignals
from fsmooth.pipeline.rows import Rows, SmoothedRows
from fsmooth.pipeline.stages.outputs import Outputs
from fsmooth.pipeline.stages.plan import NoiseSample, Plan
from fsmooth.pipeline.stages.smooth import smooth_rows
from fsmooth.pipeline.stages.storing import Deferred
from fsmooth.report.constraints import describe_constraints
from fsmooth.report.document import json_safe
from fsmooth.report.fit_summary import FitSummary
from fsmooth.report.metrics import Statistics


@single_threaded_blas()
def smooth_object(method: Method, y: Any, x: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """`options` are the arguments of the Python function."""
    reader = ObjectReader(method, y, x, options)
    (rows,) = reader.read(None)
    plan = plan_for(reader, reader.job, method, _read_noise_sample(options.get("noise_sample"), len(rows.signals)))
    plan = plan._replace(keeps_model=method.is_function and not plan.request.hold)
    for warning in option_warnings(plan, reader):
        warn(warning)
    smoothed = _filter_causally(plan, rows) if method.is_causal else smooth_rows(plan, rows, assess=True)
    signals = reader.signals
    fields = _report_fields(signals, smoothed)
    _warn_of_unreliable(smoothed.rows, reader)
    residuals = np.array([smoothed.residual(signal) for signal in range(len(signals.values))])
    fields["residual"] = signals.in_same_form(residuals, keep_other_columns=False)
    if plan.keeps_model:
        fields["_model"] = Deferred(partial(model_of, plan, reader, smoothed.series))
    if plan.request.has_new_grid:
        grids = [grid for result in on_new_grid(plan, [smoothed]) for grid in result.grids]
        points = replace(smoothed, grids=grids).on_grid()
    elif plan.request.extend is not None:
        points = smoothed.extended(plan.rate)
    else:
        return fields | _output_fields(signals, smoothed, None)
    if points.rows.x is None or not len(points.rows):
        raise DataError("no multiple of step lies within the data; give a shorter step")
    new_axis = reader.axis.restore(points.rows.x) if reader.axis else points.rows.x
    return fields | _output_fields(signals, points, new_axis) | {"x": new_axis}


@single_threaded_blas()
def smooth_matrix(method: Method, y: Any, x: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Fit a 2-D array as one surface."""
    assert isinstance(method, FitsMatrices)
    request = OutputRequest.among(options)
    Job(method, request=request).refuse_for("grid", "a grid")
    of_series = ("rate", "weights", "missing", "valid", "uncertainty", "margin")
    if x is not None or any(options.get(name) is not None for name in of_series):
        raise ParameterError(f"grid takes no x, {', '.join(of_series)}; drop them")
    signals = ObjectSignals.of(y)
    known = np.isfinite(signals.values)
    if signals.labels is None or not known.any():
        raise DataError("grid needs a 2-D array with values in it")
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


def _warn_of_unreliable(rows: Rows, reader: ObjectReader) -> None:
    if rows.unreliable is None:
        return
    for name, quality, count in zip(reader.names, reader.qualities, rows.unreliable.sum(axis=1).tolist()):
        if quality and count:
            warn(f"{count:,} samples of {name} were replaced, by {quality.name!r}; uncertainty='none' keeps them")


def _read_noise_sample(given: Any, signal_count: int) -> NoiseSample | None:
    """A pair is an interval of the axis. Anything longer is the noise itself."""
    if given is None:
        return None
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


def _output_fields(signals: ObjectSignals, smoothed: SmoothedRows, index: Any) -> dict[str, Any]:
    """`index` is the new axis, if there is one."""
    outputs = [smoothed.wrapped(signal) for signal in range(len(signals.values))]
    columns = [{"values": each.main, **each.extra_columns()} for each in outputs]
    return {name: signals.in_same_form(np.array([each[name] for each in columns]), index) for name in columns[0]}
