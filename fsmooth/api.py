"""The Python functions. Each has its command's options, and takes an array, a Series or a DataFrame.

These arguments mean the same everywhere:

- `y`: the values. A 2-D array or a DataFrame holds one series in each column. NaN is a missing value.
- `x`: the axis, as numbers or dates (which count in seconds). By default a pandas index of dates, durations or
  floats is the axis. Without one, `rate` gives the samples per second.
- `weights`: inverse variances.
- `cutoff`, `period`: the strength, as the frequency or period at which the gain is one half.
- `valid`: a pair (low, high), outside which values count as missing. `margin` widens each missing run.
- `uncertainty`: standard deviations, or the label of a column of them. `none` keeps `auto` from using such columns.
- `fill`: give missing values a predicted one, in gaps of up to `max_gap`.
- `step`: return a regular grid of this step or rate, such as `"1min"`. With `hold`, each value lasts until the next.
- `noise`: the noise's standard deviation, if it is known.
- `noise_sample`: noise alone, as values or as a pair (start, end) on the axis.
- `sound`: `speech` or `music` takes `y` for a recording, which needs its `rate`.
- `derivative`, `confidence`, `resample`, `noise_model`, `axis_scale`, `wrap`, `min`, `max`: as those options.
"""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import timedelta
from typing import Any, Generic, Literal, TypedDict, TypeVar, Unpack, cast, get_args

from numpy.typing import ArrayLike, NDArray

from fsmooth.engine.linear.smoother import Edges
from fsmooth.errors import ParameterError
from fsmooth.methods.auto.method import Auto
from fsmooth.methods.base import Method
from fsmooth.methods.butter import Butter
from fsmooth.methods.fejer import Fejer
from fsmooth.methods.harmonics.method import Harmonics
from fsmooth.methods.hum import Hum
from fsmooth.methods.l1.method import L1
from fsmooth.methods.local import Local
from fsmooth.methods.mu import Mu
from fsmooth.methods.phlst.method import Phlst
from fsmooth.methods.rolling import Rolling
from fsmooth.methods.spline import Spline
from fsmooth.pipeline.drivers.in_memory import smooth_matrix, smooth_object
from fsmooth.pipeline.read.object_masks import MaskOptions
from fsmooth.pipeline.stages.outputs import OutputRequest

Values = TypeVar("Values")
Function = TypeVar("Function", bound=Callable[..., Any])
_Range = tuple[float | None, float | None] | str
Sound = Literal["auto", "speech", "music"]


@dataclass(frozen=True)
class Result(Generic[Values]):
    """What a method returns. Arrays are of the same kind, shape and index as `y`; a list gives a NumPy array.

    For several series, each field that the report also has is a dict with one entry for each column.
    """

    values: Values
    """The smooth values, or their derivative. With `step` or `resample`, they are on the new axis `x`."""
    residual: Values
    """The input minus the smooth values, at the input's samples."""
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
    constraints: Any = None
    """The constraints of the input that `auto` had to enforce on the result."""


class _BasicOptions(TypedDict, total=False):
    """The options of every function."""

    rate: float | None
    fill: bool
    derivative: int | None
    resample: int | None
    min: float | Mapping[Any, float] | None
    max: float | Mapping[Any, float] | None
    valid: _Range | Mapping[Any, _Range] | None
    margin: int | None
    uncertainty: ArrayLike | str | Mapping[Any, ArrayLike | str] | None
    max_gap: float | str | timedelta | None
    step: float | str | timedelta | None
    hold: bool


class _DenoisingOptions(_BasicOptions, total=False):
    weights: ArrayLike | Mapping[Any, ArrayLike] | None
    missing: ArrayLike | Mapping[Any, ArrayLike] | None
    noise_model: Literal["auto", "white", "correlated"]
    axis_scale: Literal["auto", "linear", "log"]
    wrap: float | str | Mapping[Any, float | str] | None


class _BandOptions(_DenoisingOptions, total=False):
    confidence: float | None


_DEFAULTS = {field.name: field.default for field in (*fields(OutputRequest), *fields(Method))}


def _with_shared_options(function: Function) -> Function:
    """Spell out `**options` in the signature, so that `help` shows them, and refuse any other keyword."""
    signature = inspect.signature(function)
    *own_parameters, options = signature.parameters.values()
    (option_types,) = get_args(options.annotation)
    shared_parameters = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_DEFAULTS.get(name), annotation=annotation)
        for name, annotation in option_types.__annotations__.items()
    ]
    signature = signature.replace(parameters=[*own_parameters, *shared_parameters])

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in signature.parameters:
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
        return function(*arguments, **keywords)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    return cast(Function, checked)


def _fields_of(kind: type[Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Return those options that are fields of this dataclass."""
    return {field.name: options[field.name] for field in fields(kind) if field.name in options}


def _smooth(kind: type[Method], y: Any, x: Any, shared: Mapping[str, Any], /, **own: Any) -> Result[Any]:
    """Distribute the shared options and the function's own among the method, the request and the input."""
    options = {**shared, **own}
    result = smooth_object(
        kind(**_fields_of(kind, options)),
        OutputRequest(**_fields_of(OutputRequest, options)),
        y,
        x,
        rate=options.get("rate"),
        masks=MaskOptions(*map(options.get, MaskOptions._fields)),
        noise_sample=options.get("noise_sample"),
        is_audio=options.get("sound", "auto") != "auto",
    )
    return Result(**result)


def _smooth_grid(y: Any, x: Any, options: Mapping[str, Any]) -> Result[Any]:
    method = L1(**_fields_of(L1, options))
    request = OutputRequest(**_fields_of(OutputRequest, options))
    request.check(method)
    series_options = ("rate", "derivative", "resample", "wrap", "step", "max_gap", *MaskOptions._fields)
    given = [name for name in series_options if options.get(name) is not None]
    if x is not None or request.hold or given:
        raise ParameterError(f"grid takes no x, hold, {', '.join(series_options)}; drop them")
    return Result(**smooth_matrix(method, request, y))


@_with_shared_options
def fejer(
    y: Values,
    x: ArrayLike | None = None,
    *,
    terms: int | None = None,
    kernel: Literal["fejer", "dirichlet", "abel-poisson"] = "fejer",
    cutoff: float | str | None = None,
    period: float | str | None = None,
    noise: float | None = None,
    edges: Edges = "reflect",
    **options: Unpack[_BandOptions],
) -> Result[Values]:
    """Fejér means: wave number k keeps 1 - k/n of itself, so the result never leaves the input's range.

    >>> fejer([1.0, 0.0, -1.0, 0.0], terms=2, edges="periodic").values.round(9) + 0
    array([ 0.5,  0. , -0.5,  0. ])
    """
    return _smooth(
        Fejer, y, x, options, terms=terms, kernel=kernel, cutoff=cutoff, period=period, noise=noise, edges=edges
    )


@_with_shared_options
def mu(
    y: Values,
    x: ArrayLike | None = None,
    *,
    terms: int | None = None,
    variant: Literal["mean", "bandpass"] = "mean",
    cutoff: float | str | None = None,
    period: float | str | None = None,
    noise: float | None = None,
    edges: Edges = "reflect",
    **options: Unpack[_BandOptions],
) -> Result[Values]:
    """The mean of the first n Fejér means: wave number k keeps 1 - k/n - (k/n)(h_n - h_k).

    >>> mu([1.0, 0.0, -1.0, 0.0], terms=5, edges="periodic").values.round(4) + 0
    array([ 0.5433,  0.    , -0.5433,  0.    ])
    """
    return _smooth(
        Mu, y, x, options, terms=terms, variant=variant, cutoff=cutoff, period=period, noise=noise, edges=edges
    )


@_with_shared_options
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
    cutoff: float | str | None = None,
    period: float | str | None = None,
    noise: float | None = None,
    edges: Edges = "free",
    **options: Unpack[_DenoisingOptions],
) -> Result[Values]:
    """A truncated series that minimises sum |y - z|^norm, and so ignores spikes.

    `repair` replaces only the spikes, and `declip` only the clipped samples. `grid` fits a 2-D array as one surface.

    >>> l1([2.0, 2.0, 90.0, 2.0, 2.0], terms=1, edges="reflect").values.round(4)
    array([2., 2., 2., 2., 2.])
    """
    own = {
        "terms": terms,
        "norm": norm,
        "solver": solver,
        "iterations": iterations,
        "tolerance": tolerance,
        "repair": repair,
        "declip": declip,
        "cutoff": cutoff,
        "period": period,
        "noise": noise,
        "edges": edges,
    }
    if grid:
        return _smooth_grid(y, x, {**options, **own})
    return _smooth(L1, y, x, options, **own)


@_with_shared_options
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
    peaks: Literal["up", "down", "both"] = "up",
    cutoff: float | str | None = None,
    period: float | str | None = None,
    noise: float | None = None,
    edges: Edges = "free",
    causal: bool = False,
    lag: int | None = None,
    **options: Unpack[_BandOptions],
) -> Result[Values]:
    """The smoothing spline: minimise |y - z|^2 + lambda |D^order z|^2. The order is 2, or suits the derivative.

    >>> spline([0.0, 1.0, float("nan"), 10.0, 11.0], x=[0, 1, 2, 10, 11], fill=True).values.round(9) + 0
    array([ 0.,  1.,  2., 10., 11.])
    """
    return _smooth(
        Spline,
        y,
        x,
        options,
        order=order,
        lambda_=lambda_,
        alpha=alpha,
        reduction=reduction,
        operator=operator,
        robust=robust,
        monotone=monotone,
        baseline=baseline,
        peaks=peaks,
        causal=causal,
        lag=lag,
        cutoff=cutoff,
        period=period,
        noise=noise,
        edges=edges,
    )


@_with_shared_options
def rolling(
    y: Values,
    x: ArrayLike | None = None,
    *,
    kind: Literal["mean", "median", "gaussian", "savgol", "ewma"] = "mean",
    window: int | str | None = None,
    degree: int | None = None,
    causal: bool = False,
    **options: Unpack[_BandOptions],
) -> Result[Values]:
    """A moving window of so many rows, or of a time such as `"7d"`. It is centred, or with `causal` trailing.

    >>> rolling([1.0, 2.0, 6.0, 4.0], window=3).values
    array([1.5, 3. , 4. , 5. ])
    """
    return _smooth(Rolling, y, x, options, kind=kind, window=window, degree=degree, causal=causal)


@_with_shared_options
def butter(
    y: Values,
    x: ArrayLike | None = None,
    *,
    lowpass: float | str | None = None,
    highpass: float | str | None = None,
    bandstop: Sequence[float | str] | None = None,
    order: int = 4,
    causal: bool = False,
    **options: Unpack[_BandOptions],
) -> Result[Values]:
    """A Butterworth filter with zero phase, or with `causal` in one pass. Both edges give a band-pass.

    >>> import numpy as np
    >>> t = np.arange(1000) / 100
    >>> fast = np.sin(2 * np.pi * 10 * t)
    >>> bool(np.abs(butter(t + fast, t, highpass=1).values - fast)[200:800].max() < 0.001)
    True
    """
    own = {"lowpass": lowpass, "highpass": highpass, "bandstop": bandstop, "order": order, "causal": causal}
    return _smooth(Butter, y, x, options, **own)


class Live:
    """A causal method that takes its samples as they come. `options` are those of the method's function.

    >>> live = Live("rolling", window=2)
    >>> live.push(1.0), live.push([3.0, 7.0]), live.flush()
    (array([1.]), array([2., 5.]), array([], dtype=float64))
    """

    def __init__(self, method: Literal["auto", "spline", "rolling", "butter"], **options: Any) -> None:
        from fsmooth.pipeline.drivers.live_object import LiveObject

        kinds = {kind.name: kind for kind in (Auto, Spline, Rolling, Butter)}
        if method not in kinds or not options.setdefault("causal", True):
            raise ParameterError(f"Live takes the causal form of one of {', '.join(kinds)}")
        known = {*(field.name for field in (*fields(kinds[method]), *fields(OutputRequest))), *MaskOptions._fields}
        for name in options.keys() - known - {"rate"}:
            raise TypeError(f"Live({method!r}) got an unexpected keyword argument {name!r}")
        self._stream = LiveObject(
            kinds[method](**_fields_of(kinds[method], options)),
            OutputRequest(**_fields_of(OutputRequest, options)),
            MaskOptions(*map(options.get, MaskOptions._fields)),
            options.get("rate"),
        )

    def push(self, y: ArrayLike, x: ArrayLike | None = None) -> NDArray[Any]:
        """Take one sample or many, and return the values that are now final. A 2-D `y` has a series in each column."""
        return self._stream.push(y, x)

    def flush(self) -> NDArray[Any]:
        """End the stream, and return the values that the lag has held back."""
        return self._stream.flush()


@_with_shared_options
def phlst(
    y: Values,
    x: ArrayLike | None = None,
    *,
    terms: int | None = None,
    degree: int = 3,
    fit: Literal["joint", "two-step", "endpoints", "hermite"] = "joint",
    basis: Literal["sine", "cosine", "fourier"] = "sine",
    segments: int = 1,
    cutoff: float | str | None = None,
    period: float | str | None = None,
    noise: float | None = None,
    **options: Unpack[_BandOptions],
) -> Result[Values]:
    """A polynomial plus n sines, cosines or whole cycles.

    >>> phlst([t**3 for t in range(8)], terms=1, derivative=1).values.round(6) + 0
    array([  0.,   3.,  12.,  27.,  48.,  75., 108., 147.])
    """
    return _smooth(
        Phlst,
        y,
        x,
        options,
        terms=terms,
        degree=degree,
        fit_=fit,
        basis=basis,
        segments=segments,
        cutoff=cutoff,
        period=period,
        noise=noise,
    )


@_with_shared_options
def harmonics(
    y: Values,
    x: ArrayLike | None = None,
    *,
    terms: int | None = None,
    resolution: int | None = None,
    refine: bool = True,
    band: tuple[float, float] | None = None,
    drift: float | None = None,
    noise: float | None = None,
    **options: Unpack[_BandOptions],
) -> Result[Values]:
    """A few sinusoids at free frequencies. `details["components"]` lists them.

    >>> import numpy as np
    >>> hum = 3 * np.sin(2 * np.pi * 49.9 * np.arange(500) / 1000)
    >>> tone = harmonics(hum, rate=1000).details["components"][0]
    >>> round(tone["frequency"], 6), round(tone["amplitude"], 6)
    (49.9, 3.0)
    """
    return _smooth(
        Harmonics, y, x, options, terms=terms, resolution=resolution, refine=refine, band=band, drift=drift, noise=noise
    )


@_with_shared_options
def hum(
    y: Values,
    x: ArrayLike | None = None,
    *,
    fundamental: float | None = None,
    **options: Unpack[_BasicOptions],
) -> Result[Values]:
    """Remove mains hum and its harmonics. The axis is in seconds.

    >>> import numpy as np
    >>> t = np.arange(4000) / 1000
    >>> result = hum(np.sin(t) + np.sin(2 * np.pi * 50.02 * t), t)
    >>> round(result.parameters["fundamental"], 2), bool(np.abs(result.values - np.sin(t)).max() < 0.03)
    (50.02, True)
    """
    return _smooth(Hum, y, x, options, fundamental=fundamental, wrap="none")


@_with_shared_options
def local(
    y: Values,
    x: ArrayLike | None = None,
    *,
    noise: float | None = None,
    strength: float = 1.0,
    noise_sample: ArrayLike | None = None,
    sound: Sound = "auto",
    **options: Unpack[_BandOptions],
) -> Result[Values]:
    """Shrinkage in sliding cosine windows, for signals that change character.

    >>> import numpy as np
    >>> chirp = np.sin(np.linspace(0, 12, 1000) ** 2)
    >>> noisy = chirp + np.random.default_rng(0).normal(0, 0.3, 1000)
    >>> bool(np.std(local(noisy).values - chirp) < 0.1)
    True
    """
    return _smooth(Local, y, x, options, noise=noise, strength=strength, noise_sample=noise_sample, sound=sound)


@_with_shared_options
def auto(
    y: Values,
    x: ArrayLike | None = None,
    *,
    noise: float | None = None,
    strength: float = 1.0,
    noise_sample: ArrayLike | None = None,
    sound: Sound = "auto",
    spikes: Literal["auto", "keep", "remove"] = "auto",
    trend: bool = False,
    joint: bool = False,
    causal: bool = False,
    lag: int | None = None,
    **options: Unpack[_BandOptions],
) -> Result[Values]:
    """Find spikes and the noise, try many kinds of fit, and blend the best. `details["reason"]` says which.

    Related columns get the same decisions, and the result keeps the constraints that every row of `y` obeys.
    With `trend`, the result is always a smooth curve, and `parameters["period"]` is its period for `spline`.
    With `joint`, the columns are denoised together. That shrinks weak differences between them, and makes their
    errors dependent.

    >>> import numpy as np
    >>> step = np.repeat([0.0, 1.0], 200)
    >>> result = auto(step + np.random.default_rng(0).normal(0, 0.1, 400))
    >>> result.values[198:202].round(1) + 0
    array([0., 0., 1., 1.])
    """
    return _smooth(
        Auto,
        y,
        x,
        options,
        noise=noise,
        strength=strength,
        noise_sample=noise_sample,
        sound=sound,
        spikes=spikes,
        trend=trend,
        joint=joint,
        causal=causal,
        lag=lag,
    )
