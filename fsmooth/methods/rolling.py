"""Moving windows: the mean, the median, a Gaussian, Savitzky–Golay, and the exponentially weighted mean (EWMA).

A window that is a bare number counts rows, as in pandas. One with a unit is a length of time.
With no window given, the one that minimises SURE is taken, and for the EWMA the one that predicts the next row best.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array, energy, log_spaced_integers
from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.linear import moving_windows
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.linear.local_regression import LocalFit, local_polynomials
from fsmooth.engine.linear.moving_windows import Windows
from fsmooth.engine.noise.model import Noise, is_noiseless
from fsmooth.engine.recurrence import linear_recurrence
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.transforms.bases import Basis
from fsmooth.errors import ParameterError
from fsmooth.methods.base import EarlierRun
from fsmooth.methods.fit import ErrorModel, Fit
from fsmooth.methods.tunable import SWEEP_STEPS, HasResponse
from fsmooth.options.methods import RollingOptions
from fsmooth.units import has_time_unit, parse_period, scale_quantity

if TYPE_CHECKING:
    from fsmooth.engine.causal.base import CausalFilter

_DEFAULT_DEGREE = 2
_TRIAL_WINDOWS = 48
_MAX_TRIAL_WINDOW = 2**14
_MEDIAN_VARIANCE = np.pi / 2  # Derived: that of a median of Gaussian noise, over that of a mean.
_VARIANCE_RATIOS = {"mean": 1.0, "median": _MEDIAN_VARIANCE, "gaussian": 0.5**0.5, "savgol": 1.0, "ewma": 0.5}


class _Filter(NamedTuple):
    """One window, laid over one series."""

    apply: Callable[[Array], Array]
    """The linear filter. For the median it is the mean."""
    degrees_of_freedom: float
    derivative: Callable[[int], Array] | None = None
    """Returns a derivative at the samples, if the window fits a polynomial."""


@dataclass(frozen=True, kw_only=True)
class Rolling(RollingOptions, HasResponse):
    name = "rolling"
    strength_option = "--window"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.degree is not None and self.kind != "savgol":
            raise ParameterError("--degree is that of a Savitzky–Golay polynomial; give --kind savgol, or drop it")
        if self.needs_seconds:
            parse_period(str(self.window), "--window")
        elif self.window is not None:
            self._check_row_count()
        elif self.causal:
            raise ParameterError("choosing a window needs later rows; give --window, or use auto --causal")

    def _check_row_count(self) -> None:
        text = str(self.window).removesuffix(".0")
        if not (text.isdecimal() and 1 <= int(text[:20]) <= limits.TERMS):
            raise ParameterError(f"--window must be a whole number of rows, or a time such as 7d, not {self.window!r}")
        count = int(text)
        if self.kind == "savgol" and count <= self._degree:
            raise ParameterError(f"--window must be longer than the degree, which is {self._degree}")
        if self.kind == "savgol" and count % 2 == 0 and not self.causal:
            raise ParameterError(f"a Savitzky–Golay window needs a middle row; give --window {count + 1}")

    @property
    def options_in_seconds(self) -> list[str]:
        return ["window"] if has_time_unit(self.window) else []

    @property
    def has_strength(self) -> bool:
        return self.window is not None

    @property
    def gives_bands(self) -> bool:
        return True

    @property
    def is_causal(self) -> bool:
        return self.causal

    @property
    def filter_basis(self) -> Basis:
        return "periodic"

    @property
    def _degree(self) -> int:
        if self.degree is not None:
            return self.degree
        return max(_DEFAULT_DEGREE, self.derivative or 0) if self.kind == "savgol" else 0

    def _width(self, unit_seconds: float) -> float:
        """Return the window in rows, or if it is a time, in units of this length."""
        assert self.window is not None
        return parse_period(self.window) / unit_seconds if self.needs_seconds else float(self.window)

    def scaled_by(self, factor: float) -> Self | None:
        if self.window is None:
            return None
        if has_time_unit(self.window):
            return replace(self, window=str(scale_quantity(self.window, factor)))
        return replace(self, window=int(factor * float(self.window)) | 1)

    def carried_over(self, earlier: EarlierRun, samples: Samples) -> Self:
        if self.window is None or self.needs_seconds:
            return self
        rows = max(round(float(self.window) * earlier.step / samples.step), 1)
        return replace(self, window=max(rows, self._degree + 1) | 1 if self.kind == "savgol" else rows)

    def sweep(self, length: int) -> tuple[str, Sequence[int]]:
        return "window", self._odd_windows(length // 2, SWEEP_STEPS).tolist()

    def _odd_windows(self, longest: int, count: int) -> Array:
        """Return the longest first. The last changes nothing, or as little as can be."""
        shortest = (self._degree + 1) // 2
        return 2 * log_spaced_integers(shortest + 1, max(longest // 2, shortest + 1), count)[::-1] - 1

    def causal_filter(self, unit_seconds: float) -> "CausalFilter":
        from fsmooth.engine.causal.trailing import ExponentialMean, TrailingWindow

        if self.kind == "ewma":
            return ExponentialMean(self._width(unit_seconds), self.needs_seconds)
        return TrailingWindow(self.kind, self._width(unit_seconds), self.needs_seconds, self._degree)

    @property
    def given_parameters(self) -> dict[str, Any]:
        window = self.window if self.needs_seconds or self.window is None else int(float(self.window))
        return {"kind": self.kind, "window": window} | ({"degree": self._degree} if self.kind == "savgol" else {})

    def frequency_response(self, samples: Samples, frequency: Array) -> Array:
        """The EWMA also delays each frequency. Its gain is the magnitude."""
        if self.kind == "median":
            raise ParameterError("a median is not linear, and so has no frequency response; give another --kind")
        width = self._width(samples.step_seconds)
        if self.kind == "ewma":
            decay = max((width - 1) / (width + 1), 0)
            return np.abs((1 - decay) / (1 - decay * np.exp(-2j * np.pi * frequency)))
        return self._gain(max(round(width), 1), frequency)

    def _gain(self, count: int, frequency: Array) -> Array:
        if self.kind == "savgol":
            basis, fit = moving_windows.savgol_projection(count | 1, min(self._degree, count - 1))
            return moving_windows.kernel_gain(basis[count // 2] @ fit, frequency)
        if self.kind == "gaussian":
            return moving_windows.kernel_gain(moving_windows.gaussian_kernel(count | 1), frequency)
        return np.sinc(count * frequency) / np.sinc(frequency)

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        if self.window is None:
            assert noise
            return replace(self, window=self._chosen_window(samples, noise)).fit(samples, noise)
        y = samples.y.astype(float, copy=False)
        windows = self._windows(samples)
        moving = self._filter(samples, windows)
        warnings = []
        if self.kind == "median":
            values = moving_windows.window_medians(y, windows)
            if samples.weights is not None:
                warnings.append("a moving median takes no weights, so each time counted once; use --kind mean")
        else:
            values = y.copy() if windows.sizes.max() == 1 and self.kind != "ewma" else moving.apply(y)
        scale = _MEDIAN_VARIANCE**0.5 if self.kind == "median" else 1
        return Fit(
            values=values,
            curve=_curve(samples, values, moving),
            resolved=self,
            parameters=self.given_parameters,
            degrees_of_freedom=moving.degrees_of_freedom,
            warnings=warnings,
            error=ErrorModel(lambda perturbation: scale * moving.apply(perturbation), _VARIANCE_RATIOS[self.kind]),
            max_derivative=self._degree if self.kind == "savgol" else 3,
        )

    def _windows(self, samples: Samples) -> Windows:
        width = self._width(samples.step_seconds)
        if self.kind == "savgol" and (samples.is_complete or not self.needs_seconds):
            # As in SciPy, the window keeps its length at the ends.
            count = min(int(width) | 1, len(samples))
            starts = (np.arange(len(samples)) - count // 2).clip(0, len(samples) - count)
            return Windows(starts, starts + count)
        if self.needs_seconds:
            return Windows.centred(samples.positions, width)
        return Windows.of_rows(samples.row_ranks, int(width))

    def _filter(self, samples: Samples, windows: Windows) -> _Filter:
        if self.kind == "ewma":
            return self._exponential(samples)
        if self.kind == "savgol" or self.kind == "gaussian":
            return self._local_regression(samples, windows)
        weights = samples.weights
        shares = 1 / windows.sizes if weights is None else weights / windows.sums(weights)
        return _Filter(lambda y: moving_windows.window_means(y, weights, windows), float(shares.sum()))

    def _exponential(self, samples: Samples) -> _Filter:
        from fsmooth.engine.causal.trailing import ewma_decays

        places = samples.positions if self.needs_seconds else samples.row_ranks
        decays = ewma_decays(np.diff(places, prepend=places[0]), self._width(samples.step_seconds), self.needs_seconds)
        weights = samples.relative_weights
        gains = weights / linear_recurrence(decays, weights)
        return _Filter(lambda y: linear_recurrence(1 - gains, gains * y), float(gains.sum()))

    def _local_regression(self, samples: Samples, windows: Windows) -> _Filter:
        count = int(windows.sizes.max())
        degree = min(self._degree, count - 1)
        width = self._width(samples.step_seconds)
        y = samples.y.astype(float, copy=False)
        if self.kind == "savgol" and samples.is_regular and count % 2:
            basis, fit = moving_windows.savgol_projection(count, degree)
            dof = (len(y) - count) * float(basis[count // 2] @ fit[:, count // 2]) + degree + 1
            return _Filter(
                lambda values: moving_windows.savitzky_golay(values, count, degree),
                dof,
                lambda order: moving_windows.savitzky_golay(y, count, degree, order),
            )
        if self.kind == "gaussian" and samples.is_regular and not self.needs_seconds and width <= len(y):
            return _regular_gaussian(len(y), int(width))

        is_gaussian = self.kind == "gaussian"
        places = samples.row_ranks if is_gaussian and not self.needs_seconds else samples.positions
        sigma = width / moving_windows.GAUSSIAN_WIDTHS if is_gaussian else None
        weights = samples.relative_weights

        def fit_to(values: Array) -> LocalFit:
            return local_polynomials(places, values, weights, windows, np.arange(len(y)), degree, sigma)

        own = fit_to(y)

        def derivative(order: int) -> Array:
            return own.derivatives[order] if order <= degree else np.zeros(len(y))

        return _Filter(
            lambda values: (own if values is y else fit_to(values)).derivatives[0],
            float(own.leverages @ weights),
            None if is_gaussian else derivative,
        )

    def _chosen_window(self, samples: Samples, noise: Noise) -> int:
        """The search is on the grid, and its result is turned into a number of rows."""
        candidates = self._odd_windows(min(samples.grid_size // 2, _MAX_TRIAL_WINDOW), _TRIAL_WINDOWS)
        if is_noiseless(samples.y, noise):
            return int(candidates[-1])
        if self.kind == "ewma":
            return self._best_predicting_span(samples.excerpt(segments=1), candidates[::2])
        search = GriddedSeries(samples).strength_search("reflect", 0, noise)
        steps = candidates[search.best_by_sure(np.array([self._gain(count, search.frequency) for count in candidates]))]
        rows_per_step = (np.ptp(samples.row_ranks) + 1) / samples.grid_size
        return max(int(steps * rows_per_step) | 1, int(candidates[-1]))

    def _best_predicting_span(self, samples: Samples, spans: Array) -> int:
        def error(span: int) -> float:
            return energy(replace(self, window=span)._exponential(samples).apply(samples.y)[:-1] - samples.y[1:])

        return min([*spans.tolist(), 1], key=error)


def _regular_gaussian(length: int, count: int) -> _Filter:
    """Near an end, the weights that remain are scaled to a sum of one."""
    kernel = moving_windows.gaussian_kernel(count)

    def sums(values: Array) -> Array:
        return moving_windows.correlate(np.pad(values, (count // 2, (count - 1) // 2)), kernel)

    totals = sums(np.ones(length))
    return _Filter(lambda y: y[0] + sums(y - y[0]) / totals, float((kernel[count // 2] / totals).sum()))


def _curve(samples: Samples, values: Array, moving: _Filter) -> Curve:
    """Between the samples, the values are joined by straight lines, since a window's output is not smooth."""
    cubic = interpolant(samples.explicit_positions, values, 3)
    derivative = cache(moving.derivative) if moving.derivative else None
    line = interpolant(samples.explicit_positions, values, 1)

    def curve(positions: Array, k: int) -> Array:
        if k == 0:
            is_outside = (positions < samples.positions[0]) | (positions > samples.positions[-1])
            return (
                np.where(is_outside, cubic(positions, 0), line(positions, 0))
                if is_outside.any()
                else line(positions, 0)
            )
        return np.interp(positions, samples.positions, derivative(k)) if derivative else cubic(positions, k)

    return curve
