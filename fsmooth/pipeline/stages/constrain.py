"""Make the smoothed rows obey the constraints that all input rows obey."""

from dataclasses import replace

import numpy as np

from fsmooth.arrays import Array, rms
from fsmooth.engine.constraints import Constraint, Constraints, direction_of
from fsmooth.options.writing import OutputRequest
from fsmooth.pipeline.rows import Rows, SeriesResult, SmoothedRows
from fsmooth.pipeline.stages.outputs import Outputs
from fsmooth.pipeline.stages.plan import Plan


def constrain(plan: Plan, rows: Rows, results: dict[int, SeriesResult]) -> dict[int, SeriesResult]:
    """`rows` are those of one group, and `results` has an entry for each of its signals that is to be constrained."""
    signals = list(results)
    order = _time_order(rows)
    inputs = rows.signals[signals][:, order]
    smooth = np.array([result.outputs.value[order] for result in results.values()])
    request = plan.request
    lows, highs = np.array([plan.bounds[signal] for signal in signals]).T
    constraints = Constraints.of(inputs).within(lows, highs)

    # The column that smoothing changed more is the less certain one, and so gives way.
    removed = np.array([rms(residual[np.isfinite(residual)]) for residual in inputs - smooth])
    freedom = (removed / (removed.max() or 1)) ** 2
    repaired, broken = constraints.enforce(smooth, freedom)
    _add_clipped_rows(broken, constraints, inputs, smooth, is_bounded=np.isfinite(lows) | np.isfinite(highs))

    enforced = _count_rows(broken, signals)
    constrained = {}
    for column, (signal, result) in enumerate(results.items()):
        outputs = result.outputs
        if enforced[column]:
            value = outputs.value.copy()
            value[order] = repaired[column]
            outputs = _with_band_around_main(replace(outputs, value=value))
        if request.derivative == 1:
            outputs = _with_slope_of_sign(outputs, constraints.directions[column])
        constrained[signal] = result._replace(outputs=outputs, enforced=enforced[column])
    return _constrain_on_grid(request, constrained, constraints, freedom)


def keep_direction_across_blocks(earlier: SmoothedRows, later: SmoothedRows) -> None:
    """Keep a series that never turns back from doing so where two blocks meet. Both start at the same row.

    The outputs of `later` are changed in place. They go on from the first value that `earlier` has.
    """
    earlier_groups = earlier.rows.by_group()
    for code, rows in later.rows.by_group().items():
        for signal, wrap in enumerate(later.wraps):
            direction = direction_of(later.rows.signals[signal][rows])
            if wrap or not direction or code not in earlier_groups:
                continue
            before = direction * earlier.outputs[signal].value[earlier_groups[code]]
            values = direction * later.outputs[signal].value[rows]
            rising = np.fmax(np.fmax.accumulate(values), np.fmin.reduce(before, initial=np.inf))
            if np.isfinite(before).any():
                later.outputs[signal].value[rows] = np.where(np.isnan(values), np.nan, direction * rising)


def _time_order(rows: Rows) -> slice | Array:
    """Return the rows in the order of time. A table that has the newest first is simply reversed."""
    x = rows.x
    if x is None or (x[1:] >= x[:-1]).all():
        return slice(None)
    if (x[1:] <= x[:-1]).all():
        return slice(None, None, -1)
    known = np.flatnonzero(np.isfinite(x))
    return known[np.argsort(x[known], kind="stable")]


def _add_clipped_rows(
    broken: dict[Constraint, Array], constraints: Constraints, inputs: Array, smooth: Array, is_bounded: Array
) -> None:
    """A fit clips itself at zero if its data never cross zero. That counts as enforcing the sign.

    It does not count in a column to which the user gave a limit.
    """
    for column, is_clipped in enumerate((smooth == 0) & (np.abs(inputs) > 0) & ~is_bounded[:, None]):
        if is_clipped.any() and constraints.floors[column] == 0:
            broken[Constraint(column, "not negative")] |= is_clipped
        if is_clipped.any() and constraints.ceilings[column] == 0:
            broken[Constraint(column, "not positive")] |= is_clipped


def _count_rows(broken: dict[Constraint, Array], signals: list[int]) -> list[dict[Constraint, int]]:
    """For each column, return its broken constraints in terms of signals, with the number of rows."""
    enforced: list[dict[Constraint, int]] = [{} for _ in signals]
    for (column, kind, other_column), mask in broken.items():
        other = None if other_column is None else signals[other_column]
        enforced[column][Constraint(signals[column], kind, other)] = int(mask.sum())
    return enforced


def _with_slope_of_sign(outputs: Outputs, direction: int) -> Outputs:
    assert outputs.derivative is not None
    return _with_band_around_main(replace(outputs, derivative=_slope_of_sign(outputs.derivative, direction)))


def _slope_of_sign(slope: Array, direction: int) -> Array:
    """A column that never turns back has no slope against its direction."""
    return np.where(direction * slope < 0, 0.0, slope)


def _with_band_around_main(outputs: Outputs) -> Outputs:
    """Widen the band where a changed output would lie outside it."""
    if outputs.lower is None or outputs.upper is None:
        return outputs
    return replace(
        outputs, lower=np.minimum(outputs.lower, outputs.main), upper=np.maximum(outputs.upper, outputs.main)
    )


def _constrain_on_grid(
    request: OutputRequest, results: dict[int, SeriesResult], constraints: Constraints, freedom: Array
) -> dict[int, SeriesResult]:
    on_grid = [result.on_grid for result in results.values() if result.on_grid]
    if not on_grid or (request.derivative or 0) > 1:
        return results
    curves = np.array([outputs.value for outputs in on_grid])
    broken: dict[Constraint, Array] = {}
    if not request.derivative and curves.size:
        curves, broken = constraints.enforce(curves, freedom)

    constrained = {}
    for column, ((signal, result), enforced) in enumerate(zip(results.items(), _count_rows(broken, list(results)))):
        outputs = _with_band_around_main(replace(on_grid[column], value=curves[column]))
        if request.derivative:
            outputs = _with_slope_of_sign(outputs, constraints.directions[column])
        constrained[signal] = result._replace(on_grid=outputs, enforced=enforced)
    return constrained
