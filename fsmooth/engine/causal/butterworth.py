"""A Butterworth filter in one pass, started at steady state.

The analogue filter is integrated by the trapezoidal rule. On an even axis that is the bilinear transform, and so it
equals SciPy's `sosfilt`. On an uneven one, each step has its true length.
"""

from collections.abc import Callable, Sequence

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.causal.base import CausalFilter, Intervals, carried_forward
from fsmooth.engine.linear.butterworth import Section

_REAL_POLE = 1e-9  # A pole whose angle is within this of pi is real.


class _Stage:
    """One section, as a sum of first-order modes. Of two conjugate modes only one is run."""

    def __init__(self, section: Section) -> None:
        self._direct, residues, poles = section.partial_fractions()
        is_real = np.abs(poles.imag) < _REAL_POLE * np.abs(poles)
        is_run = is_real | (poles.imag > 0)
        self._poles = poles[is_run].tolist()
        self._residues = (np.where(is_real, 1, 2) * residues)[is_run].tolist()
        self._states = [0j] * len(self._poles)
        self._last_input = 0.0

    def push(self, steps: Array, y: Array) -> Array:
        sums = (y + np.append(self._last_input, y[:-1])).tolist()
        self._last_input = y[-1]
        total = self._direct * y
        for mode in range(len(self._poles)):
            total = total + self._run_mode(mode, steps.tolist(), sums)
        return total

    def _run_mode(self, mode: int, steps: list[float], sums: list[float]) -> Array:
        pole = self._poles[mode]
        state = self._states[mode]
        longest = max(1 / abs(pole), 1)  # Across a longer step, the rule would overshoot and not settle.
        outputs = []
        last_step = 0.0
        decay = gain = 0j
        for step, value in zip(steps, sums):
            if step != last_step:
                last_step = step
                length = min(step, longest)
                decay = (1 + pole * length) / (1 - pole * length)
                gain = self._residues[mode] * length / (1 - pole * length)
            state = decay * state + gain * value
            outputs.append(state.real)
        self._states[mode] = state
        return np.array(outputs)


class CausalButterworth(CausalFilter):
    """`design` returns the sections for a step of the axis. It is given the first interval between two rows."""

    def __init__(self, design: Callable[[float], Sequence[Section]], passes_constant: bool) -> None:
        self._design = design
        self._passes_constant = passes_constant
        self._stages: list[_Stage] = []
        self._step = 0.0
        self._first_time: float | None = None
        self._last_time: float | None = None
        self._level = np.nan
        self._last_value = np.nan

    def push(self, x: Array, y: Array) -> Array:
        if self._first_time is None:
            self._first_time = float(x[0])
        if not self._step and x[-1] > self._first_time:
            self._step = float(x[x > self._first_time][0] - self._first_time)
            self._stages = [_Stage(section) for section in self._design(self._step)]
        is_known = np.isfinite(y)
        values = self._filtered(x[is_known], y[is_known]) if is_known.any() else np.zeros(0)
        at_rows = carried_forward(values, is_known, self._last_value)
        self._last_value = at_rows[-1]
        return at_rows

    def _filtered(self, x: Array, y: Array) -> Array:
        """At steady state, the filter sees only departures from the first value."""
        if np.isnan(self._level):
            self._level = y[0]
        intervals, self._last_time = Intervals.of(x, self._last_time)
        has_started = x > (self._first_time or 0)
        values = np.where(has_started, y - self._level, 0.0)
        if has_started.any():
            steps = np.round(intervals[has_started] / self._step, 6)  # This hides the rounding of an even axis.
            for stage in self._stages:
                values[has_started] = stage.push(np.where(steps > 0, steps, 1.0), values[has_started])
        return values + self._level if self._passes_constant else values
