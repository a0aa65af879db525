"""Put a stream of smoothed rows on a new grid, where the fits themselves were not evaluated on it."""

from collections.abc import Iterable

from fsmooth.pipeline.rows import SmoothedRows
from fsmooth.pipeline.stages.plan import Plan


def on_new_grid(plan: Plan, results: Iterable[SmoothedRows]) -> Iterable[SmoothedRows]:
    """Give each result the points of the new grid that are final with it. A last, empty result has the others."""
    if not plan.request.has_new_grid or plan.evaluates_on_grid:
        return results
    if plan.sound:
        from fsmooth.pipeline.drivers.regrid_recording import recording_on_grid

        return recording_on_grid(plan, results)
    from fsmooth.pipeline.drivers.regrid_table import table_on_grid

    return table_on_grid(plan, results)
