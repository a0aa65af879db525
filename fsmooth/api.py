"""The Python functions. Each has its command's options, and takes an array, a Series or a DataFrame."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Generic, Literal, TypedDict, TypeVar, Unpack

from numpy.typing import ArrayLike, NDArray

from fsmooth.errors import ParameterError
from fsmooth.methods.auto.method import Auto
from fsmooth.methods.base import Method
from fsmooth.methods.butter import Butter
from fsmooth.methods.catalogue import method_named
from fsmooth.methods.fejer import Fejer
from fsmooth.methods.harmonics.method import Harmonics
from fsmooth.methods.hum import Hum
from fsmooth.methods.l1.method import L1
from fsmooth.methods.local import Local
from fsmooth.methods.mu import Mu
from fsmooth.methods.phlst.method import Phlst
from fsmooth.methods.rolling import Rolling
from fsmooth.methods.spline import Spline
from fsmooth.options.keywords import with_declared_options
from fsmooth.options.methods import Edges
from fsmooth.pipeline.drivers.in_memory import smooth_matrix, smooth_object
from fsmooth.pipeline.models.model import Model as Model
from fsmooth.pipeline.models.model import load_model as load_model

Values = TypeVar("Values")
_Range = tuple[float | None, float | None] | str
Sound = Literal["auto", "speech", "music"]


@dataclass(frozen=True)
class Result(Generic[Values]):
    """What a method returns. Arrays are of the same kind, shape and index as `y`; a list gives a NumPy array.

    For several series, each field that the report also has is a dict with one entry for each column.
    """

    values: Values
    """The smooth values, or their derivative. With `step`, `resample` or `extend`, they are on the new axis `x`."""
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
    phase: Values | None = None
    """With `fold`, where each sample lies within the period, from 0 to 1."""
    _model: Callable[[], Model] | None = field(default=None, repr=False, compare=False)

    @property
    def model(self) -> Model:
        """The fitted function, which can be evaluated anywhere, and saved. It is worked out on first use."""
        if self._model is None:
            raise ParameterError(
                "this result is no function; fejer, mu, l1, spline, phlst and harmonics give one, "
                "without repair, declip, grid, hold or causal"
            )
        return self._model()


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


def _smooth(kind: type[Method], arguments: Mapping[str, Any]) -> Result[Any]:
    """`arguments` are those of a function, with the shared ones under `options`."""
    options = {**arguments, **arguments["options"], "fit_": arguments.get("fit")}
    smooth = smooth_matrix if options.get("grid") else smooth_object
    return Result(**smooth(kind.among(options), options["y"], options["x"], options))


@with_declared_options(Fejer)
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
    """Fejér means of a Fourier series: a low-pass whose result never leaves the input's range.

    With c_k the Fourier coefficients of y, and n the number of `terms`, the result is

        z(t) = sum over k < n of (1 - k/n) c_k exp(i k t).

    With no strength given, n minimises the estimated error (SURE).

    >>> fejer([1.0, 0.0, -1.0, 0.0], terms=2, edges="periodic").values.round(9) + 0
    array([ 0.5,  0. , -0.5,  0. ])
    """
    return _smooth(Fejer, locals())


@with_declared_options(Mu)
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
    """The mean of the first n Fejér means (Barabash et al.): smoother still, and with no overshoot.

    With c_k the Fourier coefficients of y, and h_k the k-th harmonic number, the result is

        z(t) = sum over k < n of (1 - k/n - (k/n)(h_n - h_k)) c_k exp(i k t).

    With no strength given, n minimises the estimated error (SURE).

    >>> mu([1.0, 0.0, -1.0, 0.0], terms=5, edges="periodic").values.round(4) + 0
    array([ 0.5433,  0.    , -0.5433,  0.    ])
    """
    return _smooth(Mu, locals())


@with_declared_options(L1)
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
    max_width: float | str | None = None,
    threshold: float | None = None,
    grid: bool = False,
    cutoff: float | str | None = None,
    period: float | str | None = None,
    noise: float | None = None,
    edges: Edges = "free",
    **options: Unpack[_DenoisingOptions],
) -> Result[Values]:
    """A truncated Fourier series that is fitted in the l1 norm (Roonizi), and so ignores spikes.

    Among the series z of n `terms`, with p the `norm`, it finds the one that minimises

        sum |y - z|^p.

    `details["duality_gap"]` bounds how far the fit is from that optimum.
    With no strength given, n is chosen on the data without its spikes.

    >>> l1([2.0, 2.0, 90.0, 2.0, 2.0], terms=1, edges="reflect").values.round(4)
    array([2., 2., 2., 2., 2.])
    """
    return _smooth(L1, locals())


@with_declared_options(Spline)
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
    extend: float | str | timedelta | None = None,
    **options: Unpack[_BandOptions],
) -> Result[Values]:
    """The discrete smoothing spline (Hřebíček, Šik and Veselý), also known as the Whittaker smoother.

    With D the difference between neighbouring grid points, the result z minimises

        |y - z|^2 + lambda |D^order z|^2.

    With no strength given, lambda minimises the estimated error (SURE), or for a derivative the REML criterion.

    >>> spline([0.0, 1.0, float("nan"), 10.0, 11.0], x=[0, 1, 2, 10, 11], fill=True).values.round(9) + 0
    array([ 0.,  1.,  2., 10., 11.])
    """
    return _smooth(Spline, locals())


@with_declared_options(Rolling)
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

    With w the weights of its `kind`, the result is z_i = sum over j of w_j y_(i+j). The median is that of the window.

    >>> rolling([1.0, 2.0, 6.0, 4.0], window=3).values
    array([1.5, 3. , 4. , 5. ])
    """
    return _smooth(Rolling, locals())


@with_declared_options(Butter)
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

    The zero-phase low-pass has the gain 1 / (1 + (tan(pi f) / tan(pi lowpass))^(2 order)), in cycles per step.

    >>> import numpy as np
    >>> t = np.arange(1000) / 100
    >>> fast = np.sin(2 * np.pi * 10 * t)
    >>> bool(np.abs(butter(t + fast, t, highpass=1).values - fast)[200:800].max() < 0.001)
    True
    """
    return _smooth(Butter, locals())


class Live:
    """A causal method that takes its samples as they come. `options` are those of the method's function.

    >>> live = Live("rolling", window=2)
    >>> live.push(1.0), live.push([3.0, 7.0]), live.flush()
    (array([1.]), array([2., 5.]), array([], dtype=float64))
    """

    def __init__(self, method: Literal["auto", "spline", "rolling", "butter"], **options: Any) -> None:
        from fsmooth.pipeline.drivers.live_object import LiveObject

        functions: dict[str, Any] = {"auto": auto, "spline": spline, "rolling": rolling, "butter": butter}
        if method not in functions or not options.setdefault("causal", True):
            raise ParameterError(f"Live takes the causal form of one of {', '.join(functions)}")
        for name in options.keys() - (inspect.signature(functions[method]).parameters.keys() - {"y", "x"}):
            raise TypeError(f"Live({method!r}) got an unexpected keyword argument {name!r}")
        self._stream = LiveObject(method_named(method).among(options), options)

    def push(self, y: ArrayLike, x: ArrayLike | None = None) -> NDArray[Any]:
        """Take one sample or many, and return the values that are now final. A 2-D `y` has a series in each column."""
        return self._stream.push(y, x)

    def flush(self) -> NDArray[Any]:
        """End the stream, and return the values that the lag has held back."""
        return self._stream.flush()


@with_declared_options(Phlst)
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
    """A polynomial plus a trigonometric series: the polyharmonic local sine transform (Saito and Wang).

    With p a polynomial of this `degree`, and t running from 0 to 1, the result in the sine basis is

        z(t) = p(t) + sum over k from 1 to n of b_k sin(pi k t).

    The polynomial takes up the ends, so the b_k fall off quickly, and few `terms` describe a smooth record.
    With no strength given, n minimises the estimated error (SURE).

    >>> phlst([t**3 for t in range(8)], terms=1, derivative=1).values.round(6) + 0
    array([  0.,   3.,  12.,  27.,  48.,  75., 108., 147.])
    """
    return _smooth(Phlst, locals())


@with_declared_options(Harmonics)
def harmonics(
    y: Values,
    x: ArrayLike | None = None,
    *,
    terms: int | None = None,
    resolution: int | None = None,
    refine: bool = True,
    band: tuple[float, float] | None = None,
    drift: float | None = None,
    frequency: float | str | Sequence[float | str] = (),
    damped: bool = False,
    robust: bool = False,
    offsets: ArrayLike | str | None = None,
    epoch: float | str | datetime | None = None,
    fold: bool = False,
    noise: float | None = None,
    extend: float | str | timedelta | None = None,
    **options: Unpack[_BandOptions],
) -> Result[Values]:
    """A few sinusoids at free frequencies (Osipov), refined together by nonlinear least squares.

    The result is

        z(t) = offset + drift(t) + sum over j of A_j exp(-rate_j t) cos(2 pi f_j t - phase_j).

    The drift is at most a cubic, and the rates are 0 unless the tones are `damped`.
    `details["components"]` lists the frequencies, amplitudes and phases, with their standard errors.
    With no number of `terms` given, it takes every tone that stands out from the noise near its frequency.

    >>> import numpy as np
    >>> hum = 3 * np.sin(2 * np.pi * 49.9 * np.arange(500) / 1000)
    >>> tone = harmonics(hum, rate=1000).details["components"][0]
    >>> round(tone["frequency"], 6), round(tone["amplitude"], 6)
    (49.9, 3.0)
    """
    frequency = (frequency,) if isinstance(frequency, str) or not isinstance(frequency, Iterable) else tuple(frequency)
    return _smooth(Harmonics, locals())


@with_declared_options(Hum)
def hum(
    y: Values,
    x: ArrayLike | None = None,
    *,
    fundamental: float | None = None,
    **options: Unpack[_BasicOptions],
) -> Result[Values]:
    """Remove mains hum and its harmonics. The axis is in seconds.

    It subtracts sum over k of A_k(t) cos(k phase(t) + p_k), where the phase follows the drift of the mains.

    >>> import numpy as np
    >>> t = np.arange(4000) / 1000
    >>> result = hum(np.sin(t) + np.sin(2 * np.pi * 50.02 * t), t)
    >>> round(result.parameters["fundamental"], 2), bool(np.abs(result.values - np.sin(t)).max() < 0.03)
    (50.02, True)
    """
    return _smooth(Hum, locals() | {"wrap": "none"})


@with_declared_options(Local)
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

    Each coefficient c of a window becomes g c, with a gain g from 0 to 1 that falls as c nears the noise.

    >>> import numpy as np
    >>> chirp = np.sin(np.linspace(0, 12, 1000) ** 2)
    >>> noisy = chirp + np.random.default_rng(0).normal(0, 0.3, 1000)
    >>> bool(np.std(local(noisy).values - chirp) < 0.1)
    True
    """
    return _smooth(Local, locals())


@with_declared_options(Auto)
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
    return _smooth(Auto, locals())
