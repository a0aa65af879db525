"""The Python functions. Each has its command's options, and takes an array, a Series or a DataFrame.

These arguments mean the same everywhere:

- `y`: the values. A 2-D array or a DataFrame holds one series in each column. NaN is a missing value.
- `x`: the axis, as numbers or dates (which count in seconds). By default a pandas index of dates, durations or
  floats is the axis. Without one, `rate` gives the samples per second.
- `weights`: inverse variances.
- `cutoff`, `period`: the strength, as the frequency or period at which the gain is one half.
- `fill`: give missing values the fitted one.
- `noise_sample`: noise alone, as values or as a pair (start, end) on the axis.
- `sound`: `speech` or `music` takes `y` for a recording, which needs its `rate`.
- `derivative`, `confidence`, `resample`, `noise_model`, `axis_scale`, `wrap`, `min`, `max`: as those options.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

from numpy.typing import ArrayLike

from fsmooth.engine.linear.smoother import Edges
from fsmooth.errors import ParameterError
from fsmooth.methods.auto.method import Auto
from fsmooth.methods.base import Method
from fsmooth.methods.fejer import Fejer
from fsmooth.methods.harmonics import Harmonics
from fsmooth.methods.hum import Hum
from fsmooth.methods.l1 import L1
from fsmooth.methods.local import Local
from fsmooth.methods.mu import Mu
from fsmooth.methods.phlst import Phlst
from fsmooth.methods.spline import Spline
from fsmooth.pipeline.in_memory import smooth_matrix, smooth_object
from fsmooth.pipeline.series import Request

Values = TypeVar("Values")
NoiseModel = Literal["auto", "white", "correlated"]
Sound = Literal["auto", "speech", "music"]
AxisScale = Literal["auto", "linear", "log"]


@dataclass(frozen=True)
class Result(Generic[Values]):
    """What a method returns. Arrays are of the same kind, shape and index as `y`; a list gives a NumPy array.

    For several series, each field that the report also has maps each column to its own.
    """

    values: Values
    """The smooth values, or their derivative. With `resample`, on the new axis `x`."""
    residual: Values
    """The input less the smooth values, at the input's samples."""
    parameters: dict[Any, Any]
    details: dict[Any, Any]
    noise_sigma: Any = None
    estimated_rmse: Any = None
    lower: Values | None = None
    upper: Values | None = None
    x: Any = None
    estimated_rmse_range: Any = None
    noise: Any = None
    removed_share: Any = None


def _apply(
    method: Method,
    y: Any,
    x: Any,
    rate: float | None,
    weights: Any,
    request: Request,
    noise_sample: Any = None,
    audio: bool = False,
) -> Result[Any]:
    return Result(**smooth_object(method, y, x, rate, weights, request, noise_sample, audio))


def fejer(
    y: Values,
    x: ArrayLike | None = None,
    *,
    terms: int | None = None,
    kernel: Literal["fejer", "dirichlet", "abel-poisson"] = "fejer",
    cutoff: float | None = None,
    period: float | str | None = None,
    edges: Edges = "reflect",
    rate: float | None = None,
    weights: ArrayLike | None = None,
    fill: bool = False,
    derivative: int | None = None,
    confidence: float | None = None,
    resample: int | None = None,
    noise_model: NoiseModel = "auto",
    axis_scale: AxisScale = "auto",
    wrap: float | str | None = None,
    min: float | None = None,
    max: float | None = None,
) -> Result[Values]:
    """Fejér means: wave number k keeps 1 - k/n of itself, so the result never leaves the input's range.

    >>> fejer([1.0, 0.0, -1.0, 0.0], terms=2, edges="periodic").values.round(9) + 0
    array([ 0.5,  0. , -0.5,  0. ])
    """
    method = Fejer(
        terms=terms,
        kernel=kernel,
        cutoff=cutoff,
        period=period,
        edges=edges,
        noise_model=noise_model,
        axis_scale=axis_scale,
    )
    return _apply(method, y, x, rate, weights, Request(fill, derivative, confidence, resample, wrap, min, max))


def mu(
    y: Values,
    x: ArrayLike | None = None,
    *,
    terms: int | None = None,
    variant: Literal["mean", "bandpass"] = "mean",
    cutoff: float | None = None,
    period: float | str | None = None,
    edges: Edges = "reflect",
    rate: float | None = None,
    weights: ArrayLike | None = None,
    fill: bool = False,
    derivative: int | None = None,
    confidence: float | None = None,
    resample: int | None = None,
    noise_model: NoiseModel = "auto",
    axis_scale: AxisScale = "auto",
    wrap: float | str | None = None,
    min: float | None = None,
    max: float | None = None,
) -> Result[Values]:
    """The mean of the first n Fejér means: wave number k keeps 1 - k/n - (k/n)(h_n - h_k).

    >>> mu([1.0, 0.0, -1.0, 0.0], terms=5, edges="periodic").values.round(4) + 0
    array([ 0.5433,  0.    , -0.5433,  0.    ])
    """
    method = Mu(
        terms=terms,
        variant=variant,
        cutoff=cutoff,
        period=period,
        edges=edges,
        noise_model=noise_model,
        axis_scale=axis_scale,
    )
    return _apply(method, y, x, rate, weights, Request(fill, derivative, confidence, resample, wrap, min, max))


def l1(
    y: Values,
    x: ArrayLike | None = None,
    *,
    terms: int | None = None,
    norm: float = 1.0,
    solver: Literal["auto", "mm"] = "auto",
    iterations: int | None = None,
    tolerance: float | None = None,
    repair: bool = False,
    declip: bool = False,
    grid: bool = False,
    cutoff: float | None = None,
    period: float | str | None = None,
    edges: Edges = "free",
    rate: float | None = None,
    weights: ArrayLike | None = None,
    fill: bool = False,
    derivative: int | None = None,
    resample: int | None = None,
    noise_model: NoiseModel = "auto",
    axis_scale: AxisScale = "auto",
    wrap: float | str | None = None,
    min: float | None = None,
    max: float | None = None,
) -> Result[Values]:
    """A truncated series that minimises sum |y - z|^norm, and so ignores spikes.

    `repair` replaces only the spikes, and `declip` only the clipped samples. `grid` fits a 2-D array as one surface.

    >>> l1([2.0, 2.0, 90.0, 2.0, 2.0], terms=1, edges="reflect").values.round(4)
    array([2., 2., 2., 2., 2.])
    """
    method = L1(
        terms=terms,
        norm=norm,
        solver=solver,
        iterations=iterations,
        tolerance=tolerance,
        repair=repair,
        declip=declip,
        cutoff=cutoff,
        period=period,
        edges=edges,
        noise_model=noise_model,
        axis_scale=axis_scale,
    )
    request = Request(fill, derivative, None, resample, wrap, min, max)
    if grid:
        request.check(method)
        if any(option is not None for option in (x, rate, weights, derivative, resample, wrap)):
            raise ParameterError("grid takes no x, rate, weights, derivative, resample or wrap; drop them")
        return Result(**smooth_matrix(method, y, request))
    return _apply(method, y, x, rate, weights, request)


def spline(
    y: Values,
    x: ArrayLike | None = None,
    *,
    order: int | None = None,
    lambda_: float | None = None,
    alpha: float | None = None,
    reduction: float | None = None,
    operator: Sequence[float] | None = None,
    robust: bool = False,
    monotone: Literal["increasing", "decreasing"] | None = None,
    baseline: bool = False,
    cutoff: float | None = None,
    period: float | str | None = None,
    edges: Edges = "free",
    rate: float | None = None,
    weights: ArrayLike | None = None,
    fill: bool = False,
    derivative: int | None = None,
    confidence: float | None = None,
    resample: int | None = None,
    noise_model: NoiseModel = "auto",
    axis_scale: AxisScale = "auto",
    wrap: float | str | None = None,
    min: float | None = None,
    max: float | None = None,
) -> Result[Values]:
    """The smoothing spline: minimise |y - z|^2 + lambda |D^order z|^2. The order is 2, or suits the derivative.

    >>> spline([0.0, 1.0, float("nan"), 10.0, 11.0], x=[0, 1, 2, 10, 11], fill=True).values.round(9) + 0
    array([ 0.,  1.,  2., 10., 11.])
    """
    method = Spline(
        order=order,
        lambda_=lambda_,
        alpha=alpha,
        reduction=reduction,
        operator=operator,
        robust=robust,
        monotone=monotone,
        baseline=baseline,
        cutoff=cutoff,
        period=period,
        edges=edges,
        noise_model=noise_model,
        axis_scale=axis_scale,
    )
    return _apply(method, y, x, rate, weights, Request(fill, derivative, confidence, resample, wrap, min, max))


def phlst(
    y: Values,
    x: ArrayLike | None = None,
    *,
    terms: int | None = None,
    degree: int = 3,
    fit: Literal["joint", "two-step", "endpoints", "hermite"] = "joint",
    basis: Literal["sine", "cosine", "fourier"] = "sine",
    segments: int = 1,
    cutoff: float | None = None,
    period: float | str | None = None,
    rate: float | None = None,
    weights: ArrayLike | None = None,
    fill: bool = False,
    derivative: int | None = None,
    confidence: float | None = None,
    resample: int | None = None,
    noise_model: NoiseModel = "auto",
    axis_scale: AxisScale = "auto",
    wrap: float | str | None = None,
    min: float | None = None,
    max: float | None = None,
) -> Result[Values]:
    """A polynomial plus n sines, cosines or whole cycles.

    >>> phlst([t**3 for t in range(8)], terms=1, derivative=1).values.round(6) + 0
    array([  0.,   3.,  12.,  27.,  48.,  75., 108., 147.])
    """
    method = Phlst(
        terms=terms,
        degree=degree,
        fit_=fit,
        basis=basis,
        segments=segments,
        cutoff=cutoff,
        period=period,
        noise_model=noise_model,
        axis_scale=axis_scale,
    )
    return _apply(method, y, x, rate, weights, Request(fill, derivative, confidence, resample, wrap, min, max))


def harmonics(
    y: Values,
    x: ArrayLike | None = None,
    *,
    terms: int | None = None,
    resolution: int | None = None,
    refine: bool = True,
    band: tuple[float, float] | None = None,
    drift: float | None = None,
    rate: float | None = None,
    weights: ArrayLike | None = None,
    fill: bool = False,
    derivative: int | None = None,
    confidence: float | None = None,
    resample: int | None = None,
    noise_model: NoiseModel = "auto",
    axis_scale: AxisScale = "auto",
    wrap: float | str | None = None,
    min: float | None = None,
    max: float | None = None,
) -> Result[Values]:
    """A few sinusoids at free frequencies. `details["components"]` lists them.

    >>> import numpy as np
    >>> hum = 3 * np.sin(2 * np.pi * 49.9 * np.arange(500) / 1000)
    >>> tone = harmonics(hum, rate=1000).details["components"][0]
    >>> round(tone["frequency"], 6), round(tone["amplitude"], 6)
    (49.9, 3.0)
    """
    method = Harmonics(
        terms=terms,
        resolution=resolution,
        refine=refine,
        band=band,
        drift=drift,
        noise_model=noise_model,
        axis_scale=axis_scale,
    )
    return _apply(method, y, x, rate, weights, Request(fill, derivative, confidence, resample, wrap, min, max))


def hum(
    y: Values,
    x: ArrayLike | None = None,
    *,
    fundamental: float | None = None,
    rate: float | None = None,
    fill: bool = False,
    derivative: int | None = None,
    resample: int | None = None,
    min: float | None = None,
    max: float | None = None,
) -> Result[Values]:
    """Remove mains hum and its harmonics. The axis is in seconds.

    >>> import numpy as np
    >>> t = np.arange(4000) / 1000
    >>> result = hum(np.sin(t) + np.sin(2 * np.pi * 50.02 * t), t)
    >>> round(result.parameters["fundamental"], 2), bool(np.abs(result.values - np.sin(t)).max() < 0.03)
    (50.02, True)
    """
    request = Request(fill, derivative, None, resample, "none", min, max)
    return _apply(Hum(fundamental=fundamental), y, x, rate, None, request)


def local(
    y: Values,
    x: ArrayLike | None = None,
    *,
    noise: float | None = None,
    strength: float = 1.0,
    noise_sample: ArrayLike | None = None,
    sound: Sound = "auto",
    rate: float | None = None,
    weights: ArrayLike | None = None,
    fill: bool = False,
    derivative: int | None = None,
    confidence: float | None = None,
    resample: int | None = None,
    noise_model: NoiseModel = "auto",
    axis_scale: AxisScale = "auto",
    wrap: float | str | None = None,
    min: float | None = None,
    max: float | None = None,
) -> Result[Values]:
    """Shrinkage in sliding cosine windows, for signals that change character.

    >>> import numpy as np
    >>> chirp = np.sin(np.linspace(0, 12, 1000) ** 2)
    >>> noisy = chirp + np.random.default_rng(0).normal(0, 0.3, 1000)
    >>> bool(np.std(local(noisy).values - chirp) < 0.1)
    True
    """
    method = Local(noise=noise, strength=strength, sound=sound, noise_model=noise_model, axis_scale=axis_scale)
    return _apply(
        method,
        y,
        x,
        rate,
        weights,
        Request(fill, derivative, confidence, resample, wrap, min, max),
        noise_sample,
        sound != "auto",
    )


def auto(
    y: Values,
    x: ArrayLike | None = None,
    *,
    noise: float | None = None,
    strength: float = 1.0,
    noise_sample: ArrayLike | None = None,
    sound: Sound = "auto",
    spikes: Literal["auto", "keep", "remove"] = "auto",
    rate: float | None = None,
    weights: ArrayLike | None = None,
    fill: bool = False,
    derivative: int | None = None,
    confidence: float | None = None,
    resample: int | None = None,
    noise_model: NoiseModel = "auto",
    axis_scale: AxisScale = "auto",
    wrap: float | str | None = None,
    min: float | None = None,
    max: float | None = None,
) -> Result[Values]:
    """Find spikes and the noise, try many kinds of fit, and blend the best. `details["reason"]` says which.

    >>> import numpy as np
    >>> step = np.repeat([0.0, 1.0], 200)
    >>> result = auto(step + np.random.default_rng(0).normal(0, 0.1, 400))
    >>> result.values[198:202].round(1) + 0
    array([0., 0., 1., 1.])
    """
    method = Auto(
        noise=noise, strength=strength, sound=sound, spikes=spikes, noise_model=noise_model, axis_scale=axis_scale
    )
    return _apply(
        method,
        y,
        x,
        rate,
        weights,
        Request(fill, derivative, confidence, resample, wrap, min, max),
        noise_sample,
        sound != "auto",
    )
