"""The finish stage. It sees the results of all series, and assembles them into the table's rows."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from fsmooth.pipeline.rows import GridRows, Rows, SeriesKey, SeriesResult, SmoothedRows
from fsmooth.pipeline.stages.outputs import Outputs
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.prepare import Series
from fsmooth.pipeline.stages.storing import unfitted_pieces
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
        if plan.keeps_model and series.unfitted:
            own = np.concatenate(series.unfitted)
            x = rows[series.rows].times(plan.rate)[own]
            kept = unfitted_pieces(
                np.log10(x) if series.is_logarithmic else x, series.y[own], plan.bounds[series.key.signal]
            )
            result = result._replace(pieces=[*result.pieces, *kept])
        if wrap := plan.wraps[series.key.signal]:
            turns = np.nan_to_num(rows.signals[series.key.signal][series.rows] - series.y)
            on_grid = result.on_grid and result.on_grid.wrapped(wrap)
            result = result._replace(outputs=result.outputs.shifted(turns), on_grid=on_grid)
        warnings = [*series.warnings, *result.warnings]
        results[series.key] = result._replace(is_logarithmic=series.is_logarithmic, warnings=warnings)
    if plan.treats_whole_table:
        results |= _constrained(plan, rows, results)

    smoothed = SmoothedRows(rows, _outputs_at_rows(plan, rows, all_series, results), plan.wraps, results)
    if plan.evaluates_on_grid:
        return replace(smoothed, grids=_grids(plan, rows, all_series, results))
    return smoothed


def _outputs_at_rows(
    plan: Plan, rows: Rows, all_series: list[Series], results: dict[SeriesKey, SeriesResult]
) -> list[Outputs]:
    if rows.groups is None:
        return [result.outputs for result in results.values()]
    outputs = [Outputs.blank(plan.request, len(rows)) for _ in rows.signals]
    for series in all_series:
        results[series.key].outputs.copy_into(outputs[series.key.signal], series.rows)
    return outputs


def _grids(plan: Plan, rows: Rows, all_series: list[Series], results: dict[SeriesKey, SeriesResult]) -> list[GridRows]:
    """Return the new grid of each group that has values."""
    from fsmooth.pipeline.stages.new_grid import rows_in_force

    grids = []
    groups_with_values = {series.key.group for series in all_series if series.segments}
    numbers = np.arange(len(rows))
    for series in all_series:
        code = series.key.group
        if series.key.signal or code not in groups_with_values:
            continue
        assert series.grid
        x = series.grid.x
        sources = numbers[series.rows][rows_in_force(rows[series.rows].times(plan.rate), x)]
        outputs = [
            results[SeriesKey(signal, code)].on_grid or Outputs.blank(plan.request, len(x))
            for signal in range(len(rows.signals))
        ]
        offsets = None if rows.clock_offsets is None else rows.clock_offsets[sources]
        silence = None if rows.passthrough is None else np.zeros((len(rows.passthrough), len(x)))
        grids.append(GridRows(code, x, outputs, sources, offsets, silence))
    return grids


def _constrained(plan: Plan, rows: Rows, results: dict[SeriesKey, SeriesResult]) -> dict[SeriesKey, SeriesResult]:
    """Constrain each group by itself. An angle has no sign and no order."""
    signals = [signal for signal, wrap in enumerate(plan.wraps) if not wrap]
    constrained: dict[SeriesKey, SeriesResult] = {}
    if not signals or not len(rows):
        return constrained
    from fsmooth.pipeline.stages.constrain import constrain

    for code, indices in rows.by_group().items():
        of_group = {signal: results[SeriesKey(signal, code)] for signal in signals}
        for signal, result in constrain(plan, rows[indices], of_group).items():
            constrained[SeriesKey(signal, code)] = result
    return constrained


def _join_segments(plan: Plan, series: Series, results: list[SeriesResult]) -> SeriesResult:
    """If the series was split, the report describes its longest segment."""
    if results and not series.is_split:
        return results[0]
    outputs = Outputs.blank(plan.request, len(series.y))
    on_grid = series.grid and Outputs.blank(plan.request, len(series.grid.x))
    for segment, result in zip(series.segments, results):
        result.outputs.copy_into(outputs, segment.rows)
        if on_grid and result.on_grid:
            result.on_grid.copy_into(on_grid, segment.points)
    for rows in series.unfitted:
        outputs.value[rows] = series.y[rows].clip(*plan.bounds[series.key.signal])
    joined = SeriesResult(outputs, on_grid=on_grid, pieces=[piece for result in results for piece in result.pieces])
    if not results:
        return joined

    def summarise() -> FitSummary:
        assert results[0].summarise
        # Each segment made its own choices, so only the unresolved method repeats the result.
        method = series.segments[0].method if plan.method_for else plan.method
        method = replace(method, axis_scale="log") if series.is_logarithmic else method
        summary = results[0].summarise()._replace(resolved=method)
        if series.resets:
            return summary._replace(details=summary.details | {"resets": series.resets})
        return summary

    related = tuple(dict.fromkeys(key for result in results for key in result.related))
    numbers = np.arange(len(series.y))
    repaired = [numbers[segment.rows][result.repaired_rows] for segment, result in zip(series.segments, results)]
    return joined._replace(summarise=summarise, related=related, repaired_rows=np.concatenate(repaired))
