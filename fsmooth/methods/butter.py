"""Butterworth filters: low-pass, high-pass, band-pass and band-stop.

The filter is applied with zero phase, as by one pass forwards and one backwards. So its gain is one half at each edge.
With no edge given, it is a low-pass whose cutoff minimises SURE.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.linear.butterworth import Section
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.linear.long_series import quickest_smoother
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.bases import Basis
from fsmooth.errors import ParameterError
from fsmooth.methods.base import EarlierRun
from fsmooth.methods.fit import NOT_CONVERGED, ErrorModel, Fit
from fsmooth.methods.tunable import NYQUIST, SWEEP_STEPS, HasResponse
from fsmooth.options.methods import ButterOptions
from fsmooth.units import format_exactly, has_time_unit, parse_frequency, parse_period, scale_quantity

if TYPE_CHECKING:
    from fsmooth.engine.causal.base import CausalFilter

_TRIAL_CUTOFFS = 120
_HIGHEST_CUTOFF = 0.4999  # In cycles per step.
_MAX_EDGE_DEGREE = 2  # A parabola beside the filter leaves the ends free.

Edge = float | str


@dataclass(frozen=True, kw_only=True)
class Butter(ButterOptions, HasResponse):
    name = "butter"
    strength_option = "--lowpass"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bandstop is not None and (isinstance(self.bandstop, str) or len(self.bandstop) != 2):
            raise ParameterError("--bandstop must be two frequencies, such as 48:52")
        for option, edge in self._edges:
            _parse_edge(option, edge)
        if self.causal and not self.has_strength:
            raise ParameterError("choosing a cutoff needs later rows; give --lowpass, or use auto --causal")

    @property
    def _edges(self) -> list[tuple[str, Edge]]:
        edges = [("--highpass", self.highpass), ("--lowpass", self.lowpass)]
        edges += [("--bandstop", edge) for edge in self.bandstop or ()]
        return [(option, edge) for option, edge in edges if edge is not None]

    @property
    def options_in_seconds(self) -> list[str]:
        return [option.removeprefix("--") for option, edge in self._edges if _parse_edge(option, edge)[1]]

    @property
    def has_strength(self) -> bool:
        return bool(self._edges)

    @property
    def denoises(self) -> bool:
        """A high-pass removes the signal's own slow part."""
        return self.highpass is None

    @property
    def gives_bands(self) -> bool:
        return self.denoises

    @property
    def may_be_bridged(self) -> bool:
        return self.denoises

    @property
    def is_causal(self) -> bool:
        return self.causal

    @property
    def filter_basis(self) -> Basis:
        return "periodic"

    @property
    def given_parameters(self) -> dict[str, Any]:
        stopped = self.bandstop and list(self.bandstop)
        return {"lowpass": self.lowpass, "highpass": self.highpass, "bandstop": stopped, "order": self.order}

    def scaled_by(self, factor: float) -> Self | None:
        """Only the upper edge of the pass band smooths. It may be given as a period."""
        if self.lowpass is None:
            return None
        return replace(
            self, lowpass=scale_quantity(self.lowpass, factor if has_time_unit(self.lowpass) else 1 / factor)
        )

    def carried_over(self, earlier: EarlierRun, samples: Samples) -> Self:
        def converted(edge: Any) -> Any:
            if edge is None or _parse_edge("--like", edge)[1]:
                return edge
            return _parse_edge("--like", edge)[0] / (earlier.step if str(edge).endswith("/sample") else earlier.unit)

        stopped = self.bandstop and tuple(map(converted, self.bandstop))
        return replace(self, lowpass=converted(self.lowpass), highpass=converted(self.highpass), bandstop=stopped)

    def sweep(self, length: int) -> tuple[str, Sequence[str]]:
        cutoffs = np.geomspace(1 / max(length, 4), 0.45, SWEEP_STEPS)
        return "lowpass", [f"{cutoff:.3g}/sample" for cutoff in cutoffs]

    def causal_filter(self, unit_seconds: float) -> "CausalFilter":
        from fsmooth.engine.causal.butterworth import CausalButterworth

        return CausalButterworth(lambda step: self._sections(step, unit_seconds), self.highpass is None)

    def frequency_response(self, samples: Samples, frequency: Array) -> Array:
        sections = self._sections(samples.step, samples.unit_seconds)
        return np.prod([section.power_gain(frequency) for section in sections], axis=0)

    def _sections(self, step: float, unit_seconds: float) -> list[Section]:
        def per_step(option: str, edge: Edge | None) -> float | None:
            return None if edge is None else _cycles_per_step(option, edge, step, unit_seconds)

        sections = []
        if self.highpass is not None or self.lowpass is not None:
            sections.append(
                Section(per_step("--highpass", self.highpass), per_step("--lowpass", self.lowpass), self.order)
            )
            if (sections[0].low or 0) >= (sections[0].high or 1):
                raise ParameterError("--highpass must be below --lowpass; to remove a band, give --bandstop LO:HI")
        if self.bandstop:
            low, high = sorted(_cycles_per_step("--bandstop", edge, step, unit_seconds) for edge in self.bandstop)
            if low == high:
                raise ParameterError("--bandstop must be two different frequencies, such as 48:52")
            sections.append(Section(low, high, self.order, is_stop=True))
        return sections

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        if not self.has_strength:
            assert noise
            return replace(self, lowpass=self._chosen_cutoff(samples, noise)).fit(samples, noise)

        if not samples.is_regular and (self.bandstop or not self.denoises):
            return self._fit_on_grid(samples)

        def gain(frequency: Array) -> Array:
            """For a high-pass, it is the gain of what is removed. That passes a trend, as a smoother must."""
            passed = self.frequency_response(samples, frequency)
            return passed if self.denoises else 1 - passed

        smoother = quickest_smoother(samples, gain, min(self.order, _MAX_EDGE_DEGREE))
        values, curve = smoother.smooth(samples.y)
        fit = Fit(
            values=values,
            curve=curve,
            resolved=self,
            parameters=self.given_parameters,
            warnings=[] if smoother.converged else [NOT_CONVERGED],
        )
        if not self.denoises:
            values = samples.y - values
            return replace(
                fit, values=values, curve=interpolant(samples.explicit_positions, values, 3), max_derivative=3
            )
        variance_ratio = float(smoother.gains @ smoother.gains / smoother.gains.sum())
        error = ErrorModel(lambda perturbation: smoother.smooth(perturbation)[0], variance_ratio)
        return replace(fit, degrees_of_freedom=smoother.degrees_of_freedom, error=error)

    def _fit_on_grid(self, samples: Samples) -> Fit:
        """A filter that leaves high frequencies free cannot bridge a gap by itself, so the gaps are filled first."""
        on_grid = replace(samples, y=GriddedSeries(samples).values, explicit_positions=None, weights=None, ranks=None)
        fit = self.fit(on_grid, None)
        curve = interpolant(None, fit.values, 5)

        def respond(perturbation: Array) -> Array:
            noise_on_grid = np.interp(on_grid.positions, samples.positions, perturbation)
            filtered = self.fit(on_grid.with_values(noise_on_grid), None).values
            return np.interp(samples.positions, on_grid.positions, filtered)

        dof = fit.degrees_of_freedom and min(fit.degrees_of_freedom, len(samples))
        return replace(
            fit,
            values=curve(samples.positions, 0),
            curve=curve,
            degrees_of_freedom=dof,
            error=fit.error._replace(linear_response=respond),
            max_derivative=3,
        )

    def _chosen_cutoff(self, samples: Samples, noise: Noise) -> float:
        """Return it in cycles per unit of the axis."""
        search = GriddedSeries(samples).strength_search("periodic", min(self.order, _MAX_EDGE_DEGREE), noise)
        cutoffs = np.geomspace(min(0.5 / samples.grid_size, 0.25), _HIGHEST_CUTOFF, _TRIAL_CUTOFFS)
        gains = np.array([Section(None, cutoff, self.order).power_gain(search.frequency) for cutoff in cutoffs])
        return float(f"{cutoffs[search.best_by_sure(gains)] / samples.step:.6g}")


def _parse_edge(option: str, edge: Edge) -> tuple[float, bool]:
    """Parse a frequency, or a period with its unit. Also say whether it is then in hertz."""
    if has_time_unit(edge):
        return 1 / parse_period(edge, option), True
    return parse_frequency(str(edge).removesuffix("/sample"), option)


def _cycles_per_step(option: str, edge: Edge, step: float, unit_seconds: float) -> float:
    frequency, is_in_hertz = _parse_edge(option, edge)
    if str(edge).endswith("/sample"):
        step = 1.0
    elif is_in_hertz:
        step *= unit_seconds
    if frequency * step >= NYQUIST:
        remedy = f"give less than {NYQUIST / step:.6g}{'Hz' if is_in_hertz else ''}"
        if step == 1:
            remedy += ", or set the rate with --rate or -x"
        raise ParameterError(f"{option} {format_exactly(edge)} is not below half the sampling rate; {remedy}")
    return frequency * step
