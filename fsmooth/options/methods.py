"""The options of each method. Its class in `fsmooth.methods` inherits them, and checks how they combine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from fsmooth import limits
from fsmooth.errors import ParameterError
from fsmooth.options.declare import Options, option
from fsmooth.options.values import Choice, Count, Flag, Joined, Number, NumberOrText, Repeated, Value
from fsmooth.units import parse_frequency, parse_period

Edges = Literal["free", "reflect", "periodic"]

MAX_SPLINE_ORDER = 6
MAX_STRENGTH = 1e6
_GUESSES = "Overruling a guess"
_FOURIER_TERMS = "Number of Fourier terms to keep: cosines with --edges reflect, and else whole cycles."


def _terms(help_: str, lowest: int = 1, highest: int = limits.TERMS) -> Any:
    return option(Count("N", lowest, highest), help_, short="-n", sets_strength=True)


def _edges(default: Edges) -> Any:
    help_ = "Boundary condition. free: none. reflect: mirrored ends. periodic: the ends join."
    return option(Choice("free reflect periodic"), help_, default, excludes=("causal",))


def _causal() -> Any:
    return option(Flag(), "Use no later rows, and write each row as it arrives.", False, python="Use no later samples.")


@dataclass(frozen=True, kw_only=True)
class MethodOptions(Options):
    """None leaves a choice to the data."""

    noise: float | None = option(
        Number("SIGMA", below=1e150), "Standard deviation of the noise. For audio, full scale is 1."
    )
    noise_model: str = option(
        Choice("auto white correlated"),
        "The noise spectrum that is assumed. auto: white, unless the data shows otherwise.",
        "auto",
        section=_GUESSES,
        excludes=("causal",),
    )
    axis_scale: str = option(
        Choice("auto linear log"),
        "Smooth on a linear or a log axis. auto: log if the axis is log-spaced and no strength is given.",
        "auto",
        section=_GUESSES,
    )


@dataclass(frozen=True, kw_only=True)
class CutoffOptions(MethodOptions):
    cutoff: float | str | None = option(
        NumberOrText("F", check=parse_frequency),
        "Cutoff frequency, where the gain is one half: 40Hz, or cycles per axis unit.",
        sets_strength=True,
    )
    period: float | str | None = option(
        Value("P", check=parse_period),
        "Cutoff period: 90min, 30d, or axis units. Shorter periods are removed.",
        sets_strength=True,
    )


@dataclass(frozen=True, kw_only=True)
class LagOptions(MethodOptions):
    causal: bool = _causal()
    lag: int | None = option(Count("N", 0, 1000), "With --causal: wait for N later rows, for a better result.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lag is not None and not self.causal:
            raise ParameterError("--lag is how long --causal waits; give that too, or drop it")


@dataclass(frozen=True, kw_only=True)
class FejerOptions(CutoffOptions):
    terms: int | None = _terms(_FOURIER_TERMS)
    kernel: str = option(
        Choice("fejer dirichlet abel-poisson"), "The gain of term k: 1 - k/n, 1, or exp(-k/n).", "fejer"
    )
    edges: Edges = _edges("reflect")


@dataclass(frozen=True, kw_only=True)
class MuOptions(CutoffOptions):
    terms: int | None = _terms(_FOURIER_TERMS)
    variant: str = option(
        Choice("mean bandpass"), "mean: a low-pass. bandpass: the formula in Proposition 1 of the paper.", "mean"
    )
    edges: Edges = _edges("reflect")


@dataclass(frozen=True, kw_only=True)
class L1Options(CutoffOptions):
    terms: int | None = _terms(
        "Number of Fourier terms to keep: cosines with --edges reflect and in images, and else whole cycles."
    )
    norm: float = option(Value("P|inf", float), "The norm, from 1 up.", 1.0)
    solver: str = option(
        Choice("auto mm"), "auto: interior point or ADMM. mm: iteratively reweighted least squares.", "auto"
    )
    iterations: int | None = option(
        Count("R", 1, 1_000_000), "Maximum number of iterations. --solver mm always runs this many."
    )
    tolerance: float | None = option(
        Number("T", above=0, below=1), "The duality gap at which to stop, as a fraction of the norm."
    )
    repair: bool = option(Flag(), "Replace only spikes, bursts, clicks, dropouts and bad pixels.", False)
    declip: bool = option(Flag(), "Rebuild clipped samples, and leave all else as it is.", False)
    max_width: float | str | None = option(
        Value("N|P"), "The widest fault to repair, in samples or as a length: 20, 5ms. Default: 10, or 16ms of sound."
    )
    threshold: float | None = option(
        Number("K", above=0), "How far a fault must stand out, in deviations of the noise. Default: from 4 to 7."
    )
    edges: Edges = _edges("free")


@dataclass(frozen=True, kw_only=True)
class SplineOptions(CutoffOptions, LagOptions):
    order: int | None = option(
        Count("V", 1, MAX_SPLINE_ORDER),
        "Order of the penalised difference, 1 to 6. Default: 2, or K + 2 with --derivative K and no strength.",
    )
    lambda_: float | None = option(
        Number("L"), "Smoothing parameter, per sample (Whittaker). Larger is smoother.", sets_strength=True
    )
    alpha: float | None = option(
        Number("A"), "Smoothing parameter in axis units: lambda = alpha step^(1 - 2 order).", sets_strength=True
    )
    reduction: float | None = option(Number("W", above=0, below=1), "The gain at --period, from 0 to 1. Default: 0.5.")
    operator: Sequence[float] | None = option(
        Joined("STENCIL", ",", float, "1,-2,1"),
        "Penalise this FIR filter instead of a difference: 1,-2,1.",
        excludes=("causal", "order", "monotone", "baseline"),
    )
    robust: bool = option(Flag(), "Ignore outliers, by Tukey's bisquare weights.", False, excludes=("causal",))
    monotone: str | None = option(
        Choice("increasing decreasing"), "Constrain the fit to be monotone.", excludes=("causal", "edges")
    )
    baseline: bool = option(
        Flag(),
        "Fit the baseline under the peaks. Add --residual to subtract it.",
        False,
        python="Fit the baseline under the peaks. The result's `residual` is then the peaks alone.",
        excludes=("causal", "edges", "monotone", "robust"),
    )
    peaks: str = option(
        Choice("up down both"), "Which way the peaks of --baseline point. down: the upper envelope.", "up"
    )
    edges: Edges = _edges("free")


@dataclass(frozen=True, kw_only=True)
class PhlstOptions(CutoffOptions):
    terms: int | None = _terms("Number of Fourier terms, besides the polynomial.", lowest=0)
    degree: int = option(Count("D", 0, 11), "The polynomial's degree.", 3)
    fit_: str = option(
        Choice("joint two-step endpoints hermite"),
        "How the polynomial is fitted: with the Fourier terms, before them, or to the two ends.",
        "joint",
    )
    basis: Literal["sine", "cosine", "fourier"] = option(
        Choice("sine cosine fourier"), "The basis of the Fourier terms.", "sine"
    )
    segments: int = option(Count("S", 1, 100_000), "Fit this many pieces, joined without steps.", 1)


@dataclass(frozen=True, kw_only=True)
class HarmonicsOptions(MethodOptions):
    terms: int | None = _terms("Number of sinusoids. Default: all that are significant.", 0, limits.TONES)
    resolution: int | None = option(
        Count("R", 1, limits.RESOLUTION), "Oversampling of the frequency grid. Default: 64 with --no-refine."
    )
    refine: bool = option(
        Flag(),
        "Pick sinusoids greedily from a frequency grid, with no joint refinement.",
        True,
        python="If false, pick sinusoids greedily from a frequency grid, with no joint refinement.",
    )
    band: tuple[float, ...] | None = option(
        Joined("LO:HI", ":", float, "45:55"), "Look only between these frequencies."
    )
    drift: float | None = option(
        Number("F"),
        "Keep a trend below this frequency; 0 for none. "
        "Default: a polynomial of low degree, and none with -n, --band or --frequency.",
    )
    frequency: tuple[float | str, ...] = option(
        Repeated("F|P|NAME|tides"),
        "A tone that is known: 50Hz, 1y, M2, or tides for all that the record resolves; repeatable. "
        "Only these are fitted, unless -n adds free ones.",
        (),
        python="A tone that is known, or several: a frequency, 50Hz, 1y, M2, "
        "or `tides` for all that the record resolves. Only these are fitted, unless `terms` adds free ones.",
    )
    damped: bool = option(Flag(), "Let each tone decay as exp(-rate t), from the first sample on.", False)
    robust: bool = option(Flag(), "Give outliers no weight.", False)
    epoch: Any = option(Value("T"), "The time at which phases are given. Default: that of the first sample.")


@dataclass(frozen=True, kw_only=True)
class AdaptiveOptions(MethodOptions):
    strength: float = option(
        Number("S", below=MAX_STRENGTH), "Multiply the noise level by S. Above 1 smooths more, and below 1 less.", 1.0
    )
    sound: str = option(
        Choice("auto speech music"),
        "Kind of audio. speech: track noise that changes over time. music: assume steady noise.",
        "auto",
        python="`speech` or `music` takes `y` for a recording, which needs its `rate`.",
        excludes=("causal",),
    )


@dataclass(frozen=True, kw_only=True)
class AutoOptions(AdaptiveOptions, LagOptions):
    spikes: str = option(
        Choice("auto keep remove"),
        "Isolated outliers. keep: they are signal. remove: they are faults. auto: decide from the data.",
        "auto",
    )
    trend: bool = option(
        Flag(), "Always give a smooth curve: the slow trend, with any strong cycles.", False, excludes=("causal",)
    )
    joint: bool = option(
        Flag(),
        "Denoise similar series together, such as a set of spectra. "
        "This shrinks weak differences between them, and makes their errors dependent.",
        False,
        excludes=("causal", "trend"),
    )


@dataclass(frozen=True, kw_only=True)
class NoiselessOptions(MethodOptions):
    """For the methods that are not told the noise's level."""

    noise: None = None


@dataclass(frozen=True, kw_only=True)
class RollingOptions(NoiselessOptions):
    kind: str = option(
        Choice("mean median gaussian savgol ewma"), "The statistic or filter that is applied to each window.", "mean"
    )
    window: int | str | None = option(
        Value("N|P"), "A number of rows, or a time such as 7d. Default: chosen from the data.", sets_strength=True
    )
    degree: int | None = option(Count("D", 0, 10), "The degree of the Savitzky-Golay polynomial. Default: 2.")
    causal: bool = _causal()


@dataclass(frozen=True, kw_only=True)
class ButterOptions(NoiselessOptions):
    lowpass: float | str | None = option(
        NumberOrText("F"),
        "Keep what is below this frequency: 40Hz, cycles per unit of the axis, or a period such as 30d.",
        sets_strength=True,
    )
    highpass: float | str | None = option(NumberOrText("F"), "Keep what is above it. Both give a band-pass.")
    bandstop: Sequence[float | str] | None = option(
        Joined("LO:HI", ":", str, "48:52"), "Remove the band between these frequencies."
    )
    order: int = option(Count("N", 1, 12), "Filter order. Without --causal, the filter runs forwards and backwards.", 4)
    causal: bool = _causal()


@dataclass(frozen=True, kw_only=True)
class HumOptions(NoiselessOptions):
    fundamental: float | None = option(
        Number("HZ", above=0), "Remove hum near this frequency, even if none is detected. Default: 50 or 60."
    )
