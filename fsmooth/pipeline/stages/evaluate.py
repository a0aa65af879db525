"""Evaluate one fit: its named outputs at the rows, and on a new grid."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fsmooth.arrays import Array, rms
from fsmooth.engine.noise.model import Noise
from fsmooth.errors import ParameterError
from fsmooth.methods.fit import Fit
from fsmooth.pipeline.stages.outputs import Outputs
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.prepare import Segment
from fsmooth.pipeline.stages.uncertainty import (
    derivative_half_widths,
    half_width_growth,
    half_widths_between,
    value_half_widths,
)

if TYPE_CHECKING:
    from fsmooth.pipeline.stages.filling import Filling
    from fsmooth.pipeline.stages.joint import JointResult
    from fsmooth.pipeline.stages.new_grid import NewGrid

_SAME_TIME = 1e-6  # In steps.

Between = Callable[[Array], Array]
"""Evaluates an output at any grid positions."""
Carry = Callable[[Array, Between], Array]
"""Takes an output at the samples and between them, and returns it where it is wanted."""


class Evaluation:
    """`fit` is the given fit, with its gaps bridged if any output lies in one."""

    def __init__(
        self, plan: Plan, segment: Segment, fit: Fit, noise: Noise | None, joint: "JointResult | None" = None
    ) -> None:
        request = plan.request
        if request.derivative and request.derivative > fit.max_derivative:
            raise ParameterError(
                f"this fit has derivatives only up to {fit.max_derivative}; lower --derivative, "
                "or use spline with a higher --order"
            )
        self._plan = plan
        self._segment = segment
        self._noise = noise
        self._filling: Filling | None = None
        self._unfilled = fit
        self.fit = fit
        if self._has_outputs_in_gaps():
            self._filling = self._make_filling(joint)
            self.fit = self._filling.filled_fit()

    def _make_filling(self, joint: "JointResult | None") -> "Filling":
        from fsmooth.pipeline.stages.filling import Filling

        segment = self._segment
        samples = segment.samples
        periods = [period / samples.step for period in self._plan.calendar_periods]
        if segment.timeline.is_logarithmic:
            periods = []
        if joint and joint.predictions:
            from fsmooth.pipeline.stages.joint_filling import JointFilling

            return JointFilling(
                samples, self.fit, self._noise, periods, segment.method, joint.positions, joint.predictions
            )
        return Filling(
            samples, self.fit, self._noise, periods, segment.method if self._plan.refits_to_test_gaps else None
        )

    def _has_outputs_in_gaps(self) -> bool:
        segment = self._segment
        if segment.samples.is_complete or segment.held:
            return False
        has_empty_times = segment.observed is not None and not segment.observed.all()
        # A filter's own curve is its answer for a row of zero weight.
        replaces_rows = segment.is_weighted and not segment.method.is_filter
        is_on_grid = segment.grid is not None and self._plan.request.has_new_grid
        return is_on_grid or (has_empty_times and (self._plan.fills_rows or replaces_rows))

    def at_rows(self) -> Outputs:
        segment = self._segment
        fit = self.fit
        outputs = self._outputs(self._to_rows, self._to_rows)
        if segment.method.only_repairs and not segment.held:
            # A row that was merged with others comes back as it was, unless it was repaired.
            is_same = (fit.values == segment.samples.y).astype(float)
            is_intact = (self._to_rows(is_same, np.zeros_like) == 1) & np.isfinite(segment.y)
            outputs = replace(outputs, value=np.where(is_intact, segment.y, outputs.value).clip(*fit.bounds))
        if self._plan.request.lists_repairs and fit.damage is not None:
            outputs = replace(outputs, damage=self._to_rows(fit.damage.astype(float), np.zeros_like))
        timeline = segment.timeline
        return self._with_phase(outputs, lambda: timeline.to_rows(timeline.grid.positions.astype(float)))

    def _with_phase(self, outputs: Outputs, positions: Callable[[], Array]) -> Outputs:
        if not self._plan.request.fold:
            return outputs
        assert self.fit.phase
        return replace(outputs, phase=self.fit.phase(positions()))

    def repaired_rows(self) -> Array:
        """Return the indices of the segment's rows whose samples were replaced as faults."""
        segment = self._segment
        repaired = self.fit.values if segment.method.only_repairs else self.fit.despiked
        if repaired is None or segment.held:
            return np.zeros(0, np.intp)
        is_repaired = repaired.astype(segment.samples.y.dtype) != segment.samples.y
        return np.flatnonzero(self._to_rows(is_repaired.astype(float), np.zeros_like) == 1)

    def on_grid(self) -> Outputs | None:
        """Return the outputs at the segment's own points of the new grid."""
        segment = self._segment
        grid = segment.grid
        if grid is None:
            return None
        if self._plan.request.extend is None:
            outputs = self._within_rows(grid)
        else:
            count = int(np.searchsorted(grid.x, segment.timeline.axis_values[-1] + grid.step * _SAME_TIME))
            parts = [self._within_rows(grid.part(slice(0, count)))] if count else []
            outputs = Outputs.concatenate([*parts, self._past_end(grid.x[count:])])
        own_grid = segment.timeline.grid
        times = np.log10(grid.x) if segment.timeline.is_logarithmic else grid.x
        return self._with_phase(outputs, lambda: (times - own_grid.origin) / own_grid.step)

    def _past_end(self, x: Array) -> Outputs:
        request = self._plan.request
        fit = self._unfilled
        timeline = self._segment.timeline
        positions = (x - timeline.grid.origin) / timeline.grid.step
        outputs = Outputs(fit.curve(positions, 0))
        if request.derivative:
            return replace(outputs, derivative=timeline.derivative(fit.curve, positions, request.derivative))
        if not request.confidence:
            return outputs
        growth = half_width_growth(self._segment.samples, fit, self._noise, request.confidence, positions)
        widths = np.hypot(self._half_widths[-1], growth)
        lower, upper = np.clip([outputs.value - widths, outputs.value + widths], *fit.bounds)
        return replace(outputs, lower=lower, upper=upper)

    def _within_rows(self, grid: "NewGrid") -> Outputs:
        segment = self._segment
        from fsmooth.pipeline.stages.new_grid import without_aliases

        if (held := segment.held) and (edges := grid.edges) is not None:

            def held_means(at_samples: Array, between: Between) -> Array:
                return held.means_between(at_samples, edges)

            return self._outputs(held_means, held_means)

        def filtered(at_samples: Array, between: Between) -> Array:
            return without_aliases(segment.timeline, between, grid, self._relative_noise)

        def sampled(at_samples: Array, between: Between) -> Array:
            return between(segment.timeline.positions_of(grid.x))

        outputs = self._outputs(filtered, sampled)
        is_too_far = self._is_in_long_gap(grid.x)
        return outputs.map(lambda values: np.where(is_too_far, np.nan, values))

    def _outputs(self, carry: Carry, carry_width: Carry) -> Outputs:
        request = self._plan.request
        fit = self.fit
        value = carry(fit.values, lambda positions: fit.curve(positions, 0))
        outputs = Outputs(value=value if self._segment.grid is None else value.clip(*fit.bounds).clip(*fit.hull))
        if request.derivative:
            outputs = replace(outputs, derivative=carry(self._derivative_at_samples, self._derivative))
        if not request.confidence:
            return outputs
        widths = carry_width(self._half_widths, self._half_widths_between)
        band = np.array([outputs.main - widths, outputs.main + widths])
        lower, upper = band if request.derivative else band.clip(*fit.bounds)
        return replace(outputs, lower=lower, upper=upper)

    @cached_property
    def _relative_noise(self) -> float:
        """What the fit removed, as a fraction of what it kept."""
        return rms(self._segment.samples.y - self.fit.values) / (float(self.fit.values.std()) or 1)

    def _derivative(self, positions: Array) -> Array:
        return self._segment.timeline.derivative(self.fit.curve, positions, self._plan.request.derivative or 0)

    @cached_property
    def _derivative_at_samples(self) -> Array:
        return self._derivative(self._segment.samples.positions)

    @cached_property
    def _half_widths(self) -> Array:
        request = self._plan.request
        assert request.confidence
        if request.derivative:
            return derivative_half_widths(self._segment, self.fit, self._noise, request.confidence, request.derivative)
        return value_half_widths(self._segment.samples, self.fit, self._noise, request.confidence)

    def _half_widths_between(self, positions: Array) -> Array:
        request = self._plan.request
        assert request.confidence
        derivative = self._derivative_at_samples if request.derivative else None
        return half_widths_between(
            self._segment.samples, self._half_widths, positions, self._filling, request.confidence, derivative
        )

    def _to_rows(self, at_samples: Array, between: Between) -> Array:
        """Carry an output from the samples to the rows. A row of zero weight gets a value even without `--fill`."""
        segment = self._segment
        observed = segment.observed
        if segment.held:
            values = segment.held.at_rows(at_samples)
        elif observed is None:
            return at_samples
        else:
            at_times = np.full(len(observed), np.nan)
            at_times[observed] = at_samples
            if not observed.all() and (self._plan.fills_rows or segment.is_weighted):
                at_times[~observed] = between(segment.timeline.grid.positions[~observed])
            values = segment.timeline.to_rows(at_times)
        is_wanted = np.isfinite(segment.y)
        if self._plan.fills_rows and segment.held:
            return values
        if self._plan.fills_rows:
            is_wanted |= segment.timeline.to_rows(self._is_in_long_gap(segment.timeline.axis_values)) == 0
        return np.where(is_wanted, values, np.nan)

    def _is_in_long_gap(self, x: Array) -> Array:
        segment = self._segment
        return segment.timeline.is_in_gap_over(self._plan.max_gap, segment.observed, x)
