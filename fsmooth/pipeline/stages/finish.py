"""The finish stage. It sees the results of all series, and assembles them into the table's rows."""

from collections import defaultdict

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap
from fsmooth.pipeline.rows import Rows, SeriesKey, SeriesResult, SmoothedRows
from fsmooth.pipeline.stages.constrain import constrain
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.prepare import Series
from fsmooth.report.fit_summary import FitSummary


def finish(
    plan: Plan,
    rows: Rows,
    all_series: list[Series],
    segment_results: list[SeriesResult],
    related_segments: list[tuple[int, ...]],
) -> SmoothedRows:
    """`segment_results` and `related_segments` have one entry for each segment of each series, in order."""
    segments = [segment for series in all_series for segment in series.segments]
    related_keys = {indices: tuple(segments[index].key for index in indices) for indices in set(related_segments)}
    by_series: dict[SeriesKey, list[SeriesResult]] = defaultdict(list)
    for segment, result, indices in zip(segments, segment_results, related_segments, strict=True):
        by_series[segment.key].append(result._replace(related=related_keys[indices]))

    results = {}
    for series in all_series:
        result = _join_segments(plan, series, by_series[series.key])
        if wrap := plan.wraps[series.key.signal]:
            result = _restore_turns(result, wrap, rows.signals[series.key.signal][series.rows] - series.y)
        results[series.key] = result._replace(is_logarithmic=series.is_logarithmic)
    if plan.treats_whole_table:
        results |= _constrained(plan, rows, results)

    if rows.groups is None:
        return SmoothedRows(rows, [result.outputs for result in results.values()], plan.wraps, results)
    outputs = [plan.request.blank_outputs(len(rows)) for _ in rows.signals]
    for series in all_series:
        results[series.key].outputs.copy_into(outputs[series.key.signal], series.rows)
    return SmoothedRows(rows, outputs, plan.wraps, results)


def _constrained(plan: Plan, rows: Rows, results: dict[SeriesKey, SeriesResult]) -> dict[SeriesKey, SeriesResult]:
    """Constrain each group by itself. An angle has no sign and no order."""
    signals = [signal for signal, wrap in enumerate(plan.wraps) if not wrap]
    constrained: dict[SeriesKey, SeriesResult] = {}
    if not signals or not len(rows):
        return constrained
    for code, indices in rows.by_group().items():
        of_group = {signal: results[SeriesKey(signal, code)] for signal in signals}
        for signal, result in constrain(plan, rows[indices], of_group).items():
            constrained[SeriesKey(signal, code)] = result
    return constrained


def _join_segments(plan: Plan, series: Series, results: list[SeriesResult]) -> SeriesResult:
    """If the series was split, the report describes its longest segment."""
    if results and not series.split_warning:
        return results[0]
    outputs = plan.request.blank_outputs(len(series.y))
    for segment, result in zip(series.segments, results):
        result.outputs.copy_into(outputs, segment.rows)
    for rows in series.unfitted:
        outputs.value[rows] = series.y[rows].clip(*plan.bounds[series.key.signal])
    joined = SeriesResult(outputs, warnings=[series.split_warning] if series.split_warning else [])
    if not results:
        return joined

    def summarise() -> FitSummary:
        assert results[0].summarise
        # Each segment made its own choices, so only the unresolved method repeats the result.
        return results[0].summarise()._replace(resolved=series.segments[0].method)

    related = tuple(dict.fromkeys(key for result in results for key in result.related))
    return joined._replace(summarise=summarise, related=related)


def _restore_turns(result: SeriesResult, wrap: Wrap, turns: Array) -> SeriesResult:
    """Add back the whole turns that unwrapping took from each row of an angle."""
    resampled = result.resampled
    if resampled and result.outputs.derivative is None:
        resampled = resampled._replace(values=wrap.wrap(resampled.values))
    return result._replace(outputs=result.outputs.shifted(np.nan_to_num(turns)), resampled=resampled)
