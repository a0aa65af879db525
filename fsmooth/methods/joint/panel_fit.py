"""`auto --joint`: denoise the components that series share, and blend the result with each one's separate fit.

The method is our own. It is PCA denoising, with `auto` applied to each component that is kept.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, mask_of_runs, ramp, rms, true_runs
from fsmooth.engine.joint.blend import blend_weights, leak_risks, local_failures
from fsmooth.engine.joint.components import SharedAxes, find_shared_axes
from fsmooth.engine.joint.regression import CrossPrediction, cross_predictions
from fsmooth.engine.noise.measure import NoiseOptions, measure_noise
from fsmooth.engine.noise.model import PSD_FREQUENCIES, Noise, is_noiseless
from fsmooth.engine.related.panel import Panel
from fsmooth.engine.samples import Samples
from fsmooth.methods.auto.method import Auto
from fsmooth.methods.base import Method
from fsmooth.methods.joint.separate_fit import JointChange, SeparateFit

_MIN_TIMES = 16
_MIN_COVERAGE = 0.5  # Tuned: a series that has samples at fewer of the times takes no part in the components.
_MIN_LONG_GAP = 3  # Tuned: a series' own curve is good enough across fewer missing samples, whatever its resolution.
_NOISE_TOLERANCE = 0.2  # Tuned: a component's noise is taken to be as expected, unless it differs by this fraction.
_EVENT_HEIGHTS = (4.0, 6.0)  # Tuned: in standard deviations. Between these, an outlier comes to keep its separate fit.
_MIN_COMPONENT_SIGMA = 1e-3  # A component in which derived columns cancel has no noise at all.

# Tuned on tests/benchmarks/joint.py. A separate fit chooses its own form, so it spends more degrees of freedom than it
# counts. To be fair to the joint fit, only this fraction of its loadings is held against it.
_LOADING_COST = 0.5


class _Component(NamedTuple):
    values: Array
    covariance_penalty: float
    independent_penalty: float
    """What that penalty would be if the series' noises were independent."""


class _Completed(NamedTuple):
    """One series, with a value at every time."""

    data: Array
    fit: Array
    gap_error: Array
    """How far the values in long gaps may be from the truth."""


class _Standardised(NamedTuple):
    """The members of a panel, one in each row. Values are centred, and in standard deviations of their noise."""

    data: Array
    fits: Array
    residuals: Array
    precisions: Array
    gap_errors: Array
    event_heights: Array
    """How far each isolated outlier that a separate fit has kept stands out."""
    degrees_of_freedom: Array
    noises: list[Noise]

    @property
    def unit_residuals(self) -> Array:
        """What the separate fits left, scaled to unit variance. Its covariance shows noise that series share."""
        residuals = self.data - self.fits
        return residuals / (residuals.std(axis=1, keepdims=True) + TINY)


Runner = Callable[[Sequence[Callable[[], _Component]]], Iterable[_Component]]


class JointFit:
    """The joint fit of one panel. `template` has a sample at each of its times, and gives their positions."""

    def __init__(
        self, method: Method, panel: Panel, template: Samples, separate: list[SeparateFit], curves: Array
    ) -> None:
        """`curves` has each separate fit at all the panel's times."""
        assert isinstance(method, Auto)
        self._strength = method.strength
        self._panel = panel
        self._template = template
        self._separate = separate
        self._curves = curves
        self._data = panel.matrix([fit.despiked for fit in separate])
        self._is_observed = np.isfinite(self._data)

    @cached_property
    def predictions(self) -> list[list[CrossPrediction]]:
        """For each series, what the others predict for its long gaps."""
        if not self._in_long_gap.any():
            return [[] for _ in self._separate]
        standardised = self._curves - self._curves.mean(axis=1, keepdims=True)
        standardised /= standardised.std(axis=1, keepdims=True) + TINY
        return [cross_predictions(row, y, standardised, self._in_long_gap) for row, y in enumerate(self._data)]

    def changes(self, run: Runner) -> list[JointChange]:
        """Return what the joint fit changes in each series. `run` may fit the components in parallel."""
        changes = [JointChange(np.zeros(self._panel.length)) for _ in self._separate]
        if len(self._members) < 2:
            return changes
        table = self._standardised()
        shared = find_shared_axes(table.fits, table.degrees_of_freedom)
        if len(shared.gains):
            components = list(run(self._component_tasks(shared.axes, table)))
            for row, change in zip(self._members, self._blended(table, shared, components)):
                changes[row] = change
        return changes

    def _standardised(self) -> _Standardised:
        members = self._members
        noises = [self._separate[row].noise for row in members]
        sigmas = np.array([noise.sigma for noise in noises])[:, None]
        means = self._curves[members].mean(axis=1, keepdims=True)
        data, fits, gap_errors = np.array([self._completed(row) for row in members]).swapaxes(0, 1)
        precisions = self._panel.matrix(self._precisions(), fill=0.0)[members]
        return _Standardised(
            data=(data - means) / sigmas,
            fits=(fits - means) / sigmas,
            residuals=np.where(precisions > 0, self._data[members] - fits, 0) / sigmas,
            precisions=precisions,
            gap_errors=gap_errors / sigmas,
            event_heights=self._panel.matrix([fit.event_heights for fit in self._separate], fill=0.0)[members] / sigmas,
            degrees_of_freedom=np.array([self._separate[row].degrees_of_freedom for row in members]),
            noises=noises,
        )

    def _blended(self, table: _Standardised, shared: SharedAxes, components: list[_Component]) -> Iterator[JointChange]:
        """Yield the change of each member. Covariance penalties are in units of the variance that is assumed."""
        differences = shared.loadings @ np.array([component.values for component in components]) - table.fits
        peak_psds = np.array([noise.stationary(1.0).peak_psd for noise in table.noises])
        separate_penalties = table.degrees_of_freedom * peak_psds
        joint_penalties = _joint_penalties(table, shared, components)
        precisions = table.precisions / self._strength**2
        joint_costs = joint_penalties + _LOADING_COST * shared.loading_dof
        weights = blend_weights(table.residuals, differences, precisions, separate_penalties, joint_costs)

        failures = local_failures(table.residuals, differences, precisions)
        failures = np.maximum(failures, ramp(table.event_heights, *_EVENT_HEIGHTS))
        disturbances = failures * np.maximum(np.abs(differences), table.event_heights)
        leaks = leak_risks(shared.axes, np.hypot(disturbances, table.gap_errors))
        is_observed = self._is_observed[self._members]
        may_change = np.where(is_observed, table.precisions > 0, ~self._in_long_gap[self._members])
        shares = weights[:, None] * may_change * (1 - np.maximum(failures, leaks))

        dof_changes = (joint_penalties + shared.loading_dof - separate_penalties) / peak_psds
        for index, noise in enumerate(table.noises):
            share = float(shares[index][is_observed[index]].mean())
            values = noise.sigma * shares[index] * differences[index]
            yield JointChange(values, share, len(components), share * dof_changes[index])

    @cached_property
    def _members(self) -> list[int]:
        """The rows of the series that take part. One without noise has no scale, and nothing to gain."""
        if self._panel.length < _MIN_TIMES or not self._strength:
            return []
        return [
            row
            for row, fit in enumerate(self._separate)
            if self._is_observed[row].mean() >= _MIN_COVERAGE and not is_noiseless(fit.despiked, fit.noise)
        ]

    @cached_property
    def _in_long_gap(self) -> Array:
        """A mask of the missing cells in gaps that are longer than anything their own fit resolves."""
        masks = []
        for is_observed, fit in zip(self._is_observed, self._separate):
            starts, stops = true_runs(~is_observed)
            is_long = stops - starts >= max(len(fit.values) / max(fit.degrees_of_freedom, 1), _MIN_LONG_GAP)
            masks.append(mask_of_runs(starts[is_long], stops[is_long], len(is_observed)))
        return np.array(masks)

    def _precisions(self) -> list[Array]:
        """Return each sample's inverse variance, relative to its series. One without noise gets 0, and is left."""
        variances = [fit.noise.relative_variances(own) for fit, own in zip(self._separate, self._panel.series)]
        return [np.divide(1, each, out=np.zeros(len(each)), where=each > 0) for each in variances]

    def _completed(self, row: int) -> _Completed:
        """Give a series a value at every time. A sample of low weight moves towards its fit, to equalise the noise."""
        is_observed = self._is_observed[row]
        fit = self._curves[row].copy()
        gap_error = np.where(self._in_long_gap[row], fit[is_observed].std() if is_observed.any() else 0.0, 0.0)
        positions = self._template.positions
        for values, applies, optimism in self.predictions[row]:
            offsets = (fit - values)[is_observed]
            fit[applies] = values[applies] + np.interp(positions[applies], positions[is_observed], offsets)
            gap_error[applies] = optimism * offsets.std()
        root_weights = np.zeros(self._panel.length + 1)
        root_weights[self._panel.places[row]] = np.sqrt(self._panel.series[row].relative_weights).clip(0, 1)
        return _Completed(fit + root_weights[:-1] * np.nan_to_num(self._data[row] - fit), fit, gap_error)

    def _component_tasks(self, axes: Array, table: _Standardised) -> list[Callable[[], _Component]]:
        method = Auto(strength=self._strength)
        psds = np.array([noise.stationary(1.0).psd(PSD_FREQUENCIES) for noise in table.noises])
        levels = self._relative_variances()
        residuals = table.unit_residuals
        tasks: list[Callable[[], _Component]] = []
        for axis in axes.T:
            expected = Noise.from_psd(axis**2 @ psds)
            if np.allclose(expected.psd(PSD_FREQUENCIES), expected.sigma**2):
                expected = Noise(expected.sigma)
            if levels is not None:
                level = np.sqrt(axis**2 @ levels)
                expected = replace(expected.scaled(rms(level)), relative_sigma=level / rms(level))
            samples = self._template.with_values(axis @ table.data)
            tasks.append(partial(_fit_component, method, samples, expected, rms(axis @ residuals)))
        return tasks

    def _relative_variances(self) -> Array | None:
        """Return how the noise of each member changes along the record, or None if it is steady in all."""
        sigmas = [fit.noise.relative_sigma for fit in self._separate]
        if all(sigmas[row] is None for row in self._members):
            return None
        variances = [np.ones(len(own)) if each is None else each**2 for each, own in zip(sigmas, self._panel.series)]
        return self._panel.matrix(variances, fill=1.0)[self._members]


def _joint_penalties(table: _Standardised, shared: SharedAxes, components: list[_Component]) -> Array:
    """Return the covariance penalty of each series' joint fit, with 1 for its mean.

    Noise that two series share reaches the fit of one through both. So the penalty is also worked out from the
    correlation of the residuals, and the higher of the two counts.
    """
    residuals = table.unit_residuals
    noise_in_components = residuals @ (residuals.T @ shared.axes) / residuals.shape[1]
    by_levels = (shared.loadings * shared.axes) @ [each.covariance_penalty for each in components]
    by_correlation = (shared.loadings * noise_in_components) @ [each.independent_penalty for each in components]
    return 1 + np.maximum(by_levels, by_correlation)


def _fit_component(method: Auto, samples: Samples, expected: Noise, residual_level: float) -> _Component:
    """`expected` is the noise if the series' noises are independent.

    Noise that they share, or that cancels between derived columns, changes its level. Two measurements must agree on
    that: the component's own white floor, and `residual_level`, which is what the separate fits left along this axis.
    """
    ratios = [residual_level]
    if expected.is_white:
        ratios.append(measure_noise(samples.excerpt(), NoiseOptions("white", "ignore")).sigma / expected.sigma)
    noise = expected
    if min(ratios) > 1 + _NOISE_TOLERANCE:
        noise = expected.scaled(min(ratios))
    elif max(ratios) < 1 - _NOISE_TOLERANCE:
        noise = expected.scaled(max(*ratios, _MIN_COMPONENT_SIGMA))
    fit, _ = method.fit_and_check(samples, noise)
    assert fit.degrees_of_freedom is not None
    return _Component(fit.values, fit.degrees_of_freedom * noise.peak_psd, fit.degrees_of_freedom * expected.peak_psd)
