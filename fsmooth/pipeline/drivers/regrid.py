"""Put a stream of smoothed rows on a new grid, where the fits themselves were not evaluated on it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.resampling.lattice import simplest_fraction
from fsmooth.engine.resampling.rate import RateConverter
from fsmooth.errors import DataError, ParameterError
from fsmooth.pipeline.rows import GridRows, SmoothedRows
from fsmooth.pipeline.stages.outputs import stack, unstack
from fsmooth.pipeline.stages.plan import Plan

_MAX_RATIO_TERM = 2**22  # A rate conversion works on blocks that are a few times this long.


def on_new_grid(plan: Plan, results: Iterable[SmoothedRows]) -> Iterable[SmoothedRows]:
    """Give each result the points of the new grid that are final with it. A last, empty result has the others."""
    if not plan.request.has_new_grid or plan.evaluates_on_grid:
        return results
    if plan.sound:
        return _recording_on_grid(plan, results)
    from fsmooth.pipeline.drivers.regrid_table import table_on_grid

    return table_on_grid(plan, results)


def _recording_on_grid(plan: Plan, results: Iterable[SmoothedRows]) -> Iterator[SmoothedRows]:
    converter = None
    written = 0

    def with_grid(smoothed: SmoothedRows, channels: Array) -> SmoothedRows:
        nonlocal written
        x = np.arange(written, written + channels.shape[1]) / new_rate
        written += len(x)
        outputs = plan.within_bounds(unstack(channels, smoothed.outputs))
        passed = smoothed.rows.passthrough
        grid = GridRows(0, x, outputs, passthrough=None if passed is None else channels[-len(passed) :])
        return replace(smoothed, grids=[grid])

    for smoothed in results:
        if converter is None:
            ratio = _rate_ratio(plan, len(smoothed.rows))
            new_rate = float(ratio * simplest_fraction(plan.rate or 1))
            converter = RateConverter(ratio)
        channels = stack(smoothed.outputs)
        if smoothed.rows.passthrough is not None:
            channels = np.vstack([channels, smoothed.rows.passthrough])
        if not np.isfinite(channels).all():
            raise DataError("a recording with missing samples cannot change its rate; drop --max-gap")
        yield with_grid(smoothed, converter.push(channels))
    assert converter
    yield with_grid(smoothed[:0], converter.flush())


def _rate_ratio(plan: Plan, sample_count: int) -> Fraction:
    """Return the new rate of a recording divided by its own. For `--resample`, it has so many samples in all."""
    if plan.request.resample:
        return Fraction(plan.request.resample, sample_count)
    assert plan.lattice and plan.rate
    ratio = 1 / simplest_fraction(plan.lattice.step) / simplest_fraction(plan.rate)
    if ratio > limits.UPSAMPLING:
        raise ParameterError(
            f"--step {plan.request.step} is over {limits.UPSAMPLING:,} times the recording's rate of {plan.rate:g} Hz; "
            "give a lower rate, such as --step 48kHz"
        )
    if max(ratio.numerator, ratio.denominator) > _MAX_RATIO_TERM:
        raise ParameterError(
            f"--step {plan.request.step} is a rate of {1 / plan.lattice.step:.9g} Hz, which is no simple fraction of "
            f"the recording's; give a whole rate with its unit, such as --step 16kHz"
        )
    return ratio
