"""Give a fit sensible values where its series has no samples.

Across a gap that is shorter than anything the fit resolves, its own curve is right. A longer gap, or a stretch past
an end, gets the bridge of `engine.gaps`, unless the method's own curve predicts hidden stretches about as well.
With a strength that the user gave, the curve between the samples is part of what was asked for. It then gives way
only to a bridge that has a cycle.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.gaps.bridge import MIN_SAMPLES, Bridge, choose_bridge, distance_to_known, hide_stretches, trial_of
from fsmooth.engine.gaps.predictors import Known, Targets
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.errors import FsmoothError
from fsmooth.methods.base import Method
from fsmooth.methods.fit import Fit

_MIN_RESOLUTION = 3.0  # Tuned: in steps. Any curve is good enough across two missing samples.
_LENGTH_CLASS_RATIO = 3  # Tuned: gaps whose lengths differ by less than this factor share a bridge.
_MAX_OVERSHOOT = 0.25  # Tuned: how far a prediction may leave the data's range, as a fraction of that range.
_MIN_GAIN = 0.8  # Tuned: a prediction is clearly better than another if it has this fraction of its squared error.


class _GapClass(NamedTuple):
    """Gaps of similar length. The stretch before the first sample is seen in a mirror, where it is an open gap."""

    direction: int
    """1, or -1 in the mirror."""
    length: float
    targets: Targets
    """The grid points of each gap, and the samples at its edges."""

    @property
    def positions(self) -> Array:
        return self.direction * self.targets.positions


class Filling:
    """`periods` are those of the calendar in grid steps, if the axis is time.

    `method` is the user's, or None for a recording, which is not fitted again.
    """

    def __init__(
        self, samples: Samples, fit: Fit, noise: Noise | None, periods: Sequence[float], method: Method | None
    ) -> None:
        self._samples = fit.fitted_data(samples)
        self._fit = fit
        self._noise = noise and noise.pooled()
        self._periods = periods
        self._has_strength = bool(method and method.has_strength)
        self._may_refit = method is not None and fit.resolved.is_filter and len(samples) >= MIN_SAMPLES
        self._mean = float(self._samples.y.mean())
        self._bridges: dict[tuple[int, float, bool], Bridge] = {}
        self.resolution = max(len(samples) / max(fit.degrees_of_freedom or len(samples), 1), _MIN_RESOLUTION)
        """The number of steps for each degree of freedom of the fit."""

    def filled_fit(self) -> Fit:
        """Return the fit with its curve replaced in the gaps where that is better. Its values stay as they are."""
        replaced = [piece for gaps in self._classes if (piece := self._replacement(gaps))]
        if not replaced:
            return self._fit
        positions, values = (np.concatenate(parts) for parts in zip(*replaced))
        positions, first = np.unique(positions, return_index=True)
        used = sorted({period * self._samples.step for bridge in self._bridges.values() for period in bridge.periods})
        details = self._fit.details | {"fill_periods": used}
        return replace(self._fit, curve=_Patched(self._samples, self._fit, positions, values[first]), details=details)

    def prediction_error(self, positions: Array) -> Array:
        """Return the rms error with which a measurement at each position is predicted. At the samples it is 0."""
        knots = [self._samples.positions]
        errors = [np.zeros(len(self._samples))]
        for gaps in self._classes:
            distance = distance_to_known(self._known(gaps.direction), gaps.targets)
            knots.append(gaps.positions[distance > 0])
            errors.append(self._bridge(gaps).error_at(distance[distance > 0]))
        all_knots = np.concatenate(knots)
        order = np.argsort(all_knots)
        return np.interp(positions, all_knots[order], np.concatenate(errors)[order])

    @cached_property
    def _classes(self) -> list[_GapClass]:
        return [*self._inner_classes(), *self._end_classes()]

    def _inner_classes(self) -> Iterator[_GapClass]:
        positions = self._samples.positions
        spacings = np.diff(positions)
        gaps = np.flatnonzero(spacings > 1.5)
        ranks = np.floor(np.log(spacings[gaps] - 0.5) / np.log(_LENGTH_CLASS_RATIO))
        for rank in sorted(set(ranks.tolist())):
            left = gaps[ranks == rank]
            targets = _targets_between(positions[left], positions[left + 1], left, is_open=False)
            yield _GapClass(1, float(spacings[left].max()) - 1, targets)

    def _end_classes(self) -> Iterator[_GapClass]:
        last = np.array([len(self._samples) - 1])
        for direction, end in ((1, self._samples.grid_size - 1), (-1, 0)):
            edge = self._known(direction).positions[last]
            if direction * end - edge[0] > 0.5:
                targets = _targets_between(edge, np.array([direction * end]), last, is_open=True)
                yield _GapClass(direction, max(float(direction * end - edge[0]), 1), targets)

    def _known(self, direction: int) -> Known:
        samples = self._samples
        return Known(direction * samples.positions[::direction], samples.y[::direction] - self._mean)

    def _bridge(self, gaps: _GapClass) -> Bridge:
        key = (gaps.direction, gaps.length, gaps.targets.is_open)
        if key not in self._bridges:
            known = self._known(gaps.direction)
            self._bridges[key] = choose_bridge(known, gaps.length, gaps.targets.is_open, self._periods)
        return self._bridges[key]

    @cached_property
    def _allowed_range(self) -> tuple[float, float]:
        low = min(self._samples.y.min(), self._fit.values.min())
        high = max(self._samples.y.max(), self._fit.values.max())
        margin = _MAX_OVERSHOOT * (high - low)
        lows, highs = zip((low - margin, high + margin), self._fit.bounds, self._fit.hull)
        return max(lows), min(highs)

    def _replacement(self, gaps: _GapClass) -> tuple[Array, Array] | None:
        """Return positions and new values for these gaps, or None if the fit's own curve is kept."""
        is_open = gaps.targets.is_open
        is_short = gaps.length + 1 <= (2 if is_open else self.resolution)
        own = self._fit.curve(gaps.positions, 0)
        limited = own.clip(*self._allowed_range)
        stays_in_range = np.array_equal(own, limited)
        if not self._fit.resolved.may_be_bridged:
            return (gaps.positions, limited) if is_open and not stays_in_range else None
        if is_short and stays_in_range:
            return None
        if len(self._samples) < MIN_SAMPLES and stays_in_range:
            return None
        is_asked_for = self._has_strength and not is_open and not self._bridge(gaps).periods
        if is_asked_for or (self._may_refit and stays_in_range and self._own_curve_is_as_good(gaps)):
            self._bridges.pop((gaps.direction, gaps.length, is_open), None)
            return None
        values = self._mean + self._bridge(gaps).predict(self._known(gaps.direction), gaps.targets)
        values = values.clip(*self._allowed_range)
        if self._may_refit:
            values = self._filtered(gaps, values)
        return gaps.positions, self._joined_to_fit(gaps, values).clip(*self._allowed_range)

    def _own_curve_is_as_good(self, gaps: _GapClass) -> bool:
        """Hide stretches like these gaps, and fit the method again without them."""
        known = self._known(gaps.direction)
        if gaps.targets.is_open:
            hidden = known.positions > known.positions[-1] - min(gaps.length, np.ptp(known.positions) / 3)
        else:
            hidden = hide_stretches(known.positions, gaps.length, np.random.default_rng(1))
        refit = self._refit(self._samples.select(~hidden[:: gaps.direction])) if hidden.any() else None
        if refit is None:
            return False
        trial = trial_of(known, hidden, gaps.targets.is_open)
        own_error = refit.curve(gaps.direction * trial.targets.positions, 0) - self._mean - trial.truth
        bridge_error = self._bridge(gaps).predict(trial.known, trial.targets) - trial.truth
        if gaps.targets.is_open:  # There is only one trial, and most curves are not meant to be extrapolated.
            return energy(own_error) <= _MIN_GAIN * energy(bridge_error)
        return energy(bridge_error) >= _MIN_GAIN * energy(own_error)

    def _filtered(self, gaps: _GapClass, values: Array) -> Array:
        """Pass the bridged gaps through the method, so that they are as smooth as the rest of its result."""
        samples = self._samples
        is_new = distance_to_known(self._known(gaps.direction), gaps.targets) > 0.5
        positions = np.append(samples.positions, gaps.positions[is_new].astype(samples.positions.dtype))
        order = np.argsort(positions)
        weights = None
        if samples.weights is not None:
            weights = np.append(samples.weights, np.full(is_new.sum(), samples.mean_weight))[order]
        is_complete = samples.on_grid and len(positions) == samples.grid_size
        y = np.append(samples.y, values[is_new])[order]
        explicit_positions = None if is_complete else positions[order]
        refit = self._refit(replace(samples, y=y, explicit_positions=explicit_positions, weights=weights, ranks=None))
        return values if refit is None else refit.curve(gaps.positions, 0)

    def _refit(self, samples: Samples) -> Fit | None:
        """Return None if the method's strength does not suit these samples."""
        try:
            return self._fit.resolved.fit(samples, self._noise)
        except FsmoothError:
            return None

    def _joined_to_fit(self, gaps: _GapClass, values: Array) -> Array:
        """Remove the step between the bridge and the fit at each edge, by a correction that fades within the gap."""
        targets = gaps.targets
        fitted = self._fit.values[:: gaps.direction]
        first = np.searchsorted(targets.left, targets.left)
        last = np.searchsorted(targets.left, targets.left, side="right") - 1
        edges = [(first, targets.left)] if targets.is_open else [(first, targets.left), (last, targets.left + 1)]
        reach = np.minimum(self.resolution, targets.positions[last] - targets.positions[first])
        joined = values.copy()
        for edge, sample in edges:
            fade = np.maximum(1 - np.abs(targets.positions - targets.positions[edge]) / reach, 0) ** 2
            joined += fade * (fitted[sample] - values[edge])
        return joined


def _targets_between(starts: Array, ends: Array, left: Array, is_open: bool) -> Targets:
    """Divide each gap evenly into steps of about one, including both of its edges."""
    counts = np.maximum(np.rint(ends - starts), 1).astype(np.intp)
    gap = np.repeat(np.arange(len(counts)), counts + 1)
    steps = np.arange(len(gap)) - np.searchsorted(gap, gap)
    if starts.dtype.kind == "i":
        return Targets(starts[gap] + steps, left[gap], is_open)
    fraction = steps / counts[gap]
    return Targets((1 - fraction) * starts[gap] + fraction * ends[gap], left[gap], is_open)


class _Patched:
    """A fit's curve, with the given values inside some of its gaps. Their derivatives are central differences."""

    def __init__(self, samples: Samples, fit: Fit, positions: Array, values: Array) -> None:
        self._sample_positions = samples.positions
        self._fit = fit
        self._positions = positions
        self._values = values
        self._is_replaced = np.zeros(len(samples) + 1, bool)
        gap, is_inside = self._gap_of(positions)
        self._is_replaced[gap[is_inside]] = True

    def _gap_of(self, at: Array) -> tuple[Array, Array]:
        """Return the number of samples before each position, and a mask of the positions that are no samples."""
        gap = np.searchsorted(self._sample_positions, at)
        return gap, self._sample_positions.take(gap, mode="clip") != at

    def __call__(self, at: Array, k: int) -> Array:
        gap, is_inside = self._gap_of(at)
        is_replaced = is_inside & self._is_replaced[gap]
        result = np.array(self._fit.curve(at, k), float)
        if k:
            inside = at[is_replaced]
            before = np.maximum(inside - 0.5, self._positions[0])
            after = np.minimum(inside + 0.5, self._positions[-1])
            result[is_replaced] = (self(after, k - 1) - self(before, k - 1)) / (after - before)
        else:
            result[is_replaced] = np.interp(at[is_replaced], self._positions, self._values)
        return result
