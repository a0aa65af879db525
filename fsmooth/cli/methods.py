"""One command for each method. A method's options are named as the fields of its class."""

from typing import Any

import click

from fsmooth.cli.options import (
    Command,
    Decorator,
    choice,
    combine,
    denoising,
    edges,
    number_or_text,
    option,
    strength,
    terms,
)
from fsmooth.units import parse_numbers

_DEMO = "fsmooth generate {} |\n  fsmooth {} --reference-column clean --plot - > smooth.csv"


def _command(signal: str, call: str, *options: Decorator) -> Decorator:
    return click.command(cls=Command, example=_DEMO.format(signal, call), options=combine(*options, denoising))


def _numbers(separator: str, example: str) -> Any:
    def parse(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[float, ...] | None:
        return None if text is None else parse_numbers(parameter.opts[0], text, separator, example)

    return parse


def _denoise(method: Any, options: dict[str, Any]) -> None:
    from fsmooth.cli.denoise import denoise

    denoise(method, options)


fejer_options = combine(
    terms("Number of Fourier terms to keep: cosines with --edges reflect, and else whole cycles."),
    choice("--kernel", among="fejer dirichlet abel-poisson", help="The gain of term k: 1 - k/n, 1, or exp(-k/n)."),
)
mu_options = combine(
    terms("Number of Fourier terms to keep: cosines with --edges reflect, and else whole cycles."),
    choice(
        "--variant",
        among="mean bandpass",
        help="mean: a low-pass. bandpass: the formula in Proposition 1 of the paper.",
    ),
)
spline_options = combine(
    option(
        "--order",
        type=int,
        metavar="V",
        help="Order of the penalised difference, 1 to 6. Default: 2, or K + 2 with --derivative K and no strength.",
    ),
    option(
        "--lambda",
        "lambda_",
        type=float,
        metavar="L",
        help="Smoothing parameter, per sample (Whittaker). Larger is smoother.",
    ),
    option(
        "--alpha", type=float, metavar="A", help="Smoothing parameter in axis units: lambda = alpha step^(1 - 2 order)."
    ),
    option("--reduction", type=float, metavar="W", help="The gain at --period, from 0 to 1. Default: 0.5."),
    option(
        "--operator",
        metavar="STENCIL",
        callback=_numbers(",", "1,-2,1"),
        help="Penalise this FIR filter instead of a difference: 1,-2,1.",
    ),
)
noise = option(
    "--noise", type=float, metavar="SIGMA", help="Standard deviation of the noise. For audio, full scale is 1."
)
noise_options = combine(
    noise,
    option(
        "--noise-sample",
        metavar="FILE|START:END",
        help="A sample of the noise alone: a file, or an interval of the input in seconds or axis units.",
    ),
    choice(
        "--sound",
        among="auto speech music",
        help="Kind of audio. speech: track noise that changes over time. music: assume steady noise.",
    ),
    option(
        "--strength",
        type=float,
        default=1.0,
        show_default=True,
        metavar="S",
        help="Multiply the noise level by S. Above 1 smooths more, and below 1 less.",
    ),
)
rolling_options = combine(
    choice(
        "--kind",
        among="mean median gaussian savgol ewma",
        help="The statistic or filter that is applied to each window.",
    ),
    option("--window", metavar="N|P", help="A number of rows, or a time such as 7d. Default: chosen from the data."),
    option("--degree", type=int, metavar="D", help="The degree of the Savitzky-Golay polynomial. Default: 2."),
)
butter_options = combine(
    option(
        "--lowpass",
        metavar="F",
        callback=number_or_text,
        help="Keep what is below this frequency: 40Hz, cycles per unit of the axis, or a period such as 30d.",
    ),
    option("--highpass", metavar="F", callback=number_or_text, help="Keep what is above it. Both give a band-pass."),
    option(
        "--bandstop",
        metavar="LO:HI",
        callback=lambda context, parameter, text: text and tuple(text.split(":")),
        help="Remove the band between these frequencies.",
    ),
    option(
        "--order",
        type=int,
        default=4,
        show_default=True,
        metavar="N",
        help="Filter order. Without --causal, the filter runs forwards and backwards.",
    ),
)
causal = option("--causal", is_flag=True, help="Use no later rows, and write each row as it arrives.")
lag = option("--lag", type=int, metavar="N", help="With --causal: wait for N later rows, for a better result.")
phlst_options = combine(
    terms("Number of Fourier terms, besides the polynomial."),
    option("--degree", type=int, default=3, show_default=True, metavar="D", help="The polynomial's degree."),
    choice(
        "--fit",
        "fit_",
        among="joint two-step endpoints hermite",
        help="How the polynomial is fitted: with the Fourier terms, before them, or to the two ends.",
    ),
    choice("--basis", among="sine cosine fourier", help="The basis of the Fourier terms."),
)


@_command(
    "heavisine --snr 10",
    "auto",
    noise_options,
    choice(
        "--spikes",
        among="auto keep remove",
        help="Isolated outliers. keep: they are signal. remove: they are faults. auto: decide from the data.",
    ),
    option("--trend", is_flag=True, help="Always give a smooth curve: the slow trend, with any strong cycles."),
    option(
        "--joint",
        is_flag=True,
        help="Denoise similar series together, such as a set of spectra. "
        "This shrinks weak differences between them, and makes their errors dependent.",
    ),
    causal,
    lag,
)
def auto(**options: Any) -> None:
    """Denoise with no parameters. Start here.

    It estimates the noise, fits many models and blends the best. Steps, peaks and brief events are kept.
    """
    from fsmooth.methods.auto.method import Auto

    _denoise(Auto, options)


@_command(
    "chirp --snr 10",
    "spline",
    spline_options,
    option("--robust", is_flag=True, help="Ignore outliers, by Tukey's bisquare weights."),
    choice("--monotone", among="increasing decreasing", default=None, help="Constrain the fit to be monotone."),
    option("--baseline", is_flag=True, help="Fit the baseline under the peaks. Add --residual to subtract it."),
    choice("--peaks", among="up down both", help="Which way the peaks of --baseline point. down: the upper envelope."),
    strength,
    noise,
    edges("free"),
    causal,
    lag,
)
def spline(**options: Any) -> None:
    """A smoothing spline: the fastest, for trends and spectra.

    It minimises |y - z|^2 + lambda |D^order z|^2. With no strength given, it chooses one from the data.
    """
    from fsmooth.methods.spline import Spline

    _denoise(Spline, options)


@_command(
    "doppler --snr 10",
    "local",
    noise_options,
)
def local(**options: Any) -> None:
    """Time-frequency (STFT) shrinkage, for peaks, chirps and audio.

    In audio it estimates the noise spectrum, and under speech it tracks that over time.
    """
    from fsmooth.methods.local import Local

    _denoise(Local, options)


@_command(
    "chirp --noise impulse --snr 0",
    "l1",
    terms("Number of Fourier terms to keep: cosines with --edges reflect and in images, and else whole cycles."),
    option("--norm", type=float, default=1.0, metavar="P|inf", help="The norm, from 1 up.  [default: 1]"),
    choice("--solver", among="auto mm", help="auto: interior point or ADMM. mm: iteratively reweighted least squares."),
    option(
        "--iterations", type=int, metavar="R", help="Maximum number of iterations. --solver mm always runs this many."
    ),
    option("--tolerance", type=float, metavar="T", help="The duality gap at which to stop, as a fraction of the norm."),
    option("--repair", is_flag=True, help="Replace only spikes and clicks, and leave all else as it is."),
    option("--declip", is_flag=True, help="Rebuild clipped samples, and leave all else as it is."),
    option("--grid", is_flag=True, help="Fit the table as one surface. Images are always fitted so."),
    strength,
    noise,
    edges("free"),
)
def l1(**options: Any) -> None:
    """A robust Fourier fit, for spikes, clicks, clipping and images.

    It minimises sum |y - z|^p over truncated Fourier series z, which also more than halves the overshoot at a step.
    """
    from fsmooth.methods.l1.method import L1

    _denoise(L1, options)


@_command(
    "close-tones --snr 10",
    "harmonics",
    terms("Number of sinusoids. Default: all that are significant."),
    option("--band", metavar="LO:HI", callback=_numbers(":", "45:55"), help="Look only between these frequencies."),
    option(
        "--drift",
        type=float,
        metavar="F",
        help="Keep a smooth trend below this frequency; 0 for none. Default: chosen, unless -n or --band is given.",
    ),
    option(
        "--no-refine",
        "refine",
        is_flag=True,
        callback=lambda context, parameter, given: not given,  # Click 8.3.0 to 8.3.2 misread flag_value=False.
        help="Pick sinusoids greedily from a frequency grid, with no joint refinement.",
    ),
    option(
        "--resolution",
        type=int,
        metavar="R",
        help="Oversampling of the frequency grid. Default: 64 with --no-refine.",
    ),
    noise,
    option("--components", type=click.Path(), metavar="FILE", help="Write the sinusoids as a CSV table."),
)
def harmonics(**options: Any) -> None:
    """A few sinusoids at free frequencies: tides, vibrations, stars.

    With --residual it removes them instead.
    """
    from fsmooth.methods.harmonics.method import Harmonics

    _denoise(Harmonics, options)


@_command(
    "chirp --snr 20",
    "phlst",
    phlst_options,
    option("--segments", type=int, default=1, metavar="S", help="Fit this many pieces, joined without steps."),
    strength,
    noise,
)
def phlst(**options: Any) -> None:
    """A polynomial plus Fourier terms, for smooth records with a trend."""
    from fsmooth.methods.phlst.method import Phlst

    _denoise(Phlst, options)


hum_options = option(
    "--fundamental",
    type=float,
    metavar="HZ",
    help="Remove hum near this frequency, even if none is detected. Default: 50 or 60.",
)


@click.command(
    cls=Command,
    example="fsmooth generate pluck --rate 8000 --to wav | fsmooth hum -o without-hum.wav",
    options=combine(hum_options, denoising),
)
def hum(**options: Any) -> None:
    """Remove mains hum and its harmonics, and nothing else.

    It finds 50 or 60 Hz and follows its drift. An input without hum is left as it is. A table's axis is in seconds.
    """
    from fsmooth.methods.hum import Hum

    _denoise(Hum, options)


@_command("square --snr 10", "fejer", fejer_options, strength, noise, edges("reflect"))
def fejer(**options: Any) -> None:
    """A Fourier low-pass that never overshoots (Fejér means)."""
    from fsmooth.methods.fejer import Fejer

    _denoise(Fejer, options)


@_command("barabash --sigma 1", "mu", mu_options, strength, noise, edges("reflect"))
def mu(**options: Any) -> None:
    """The average of Fejér means: smoother still, with no overshoot."""
    from fsmooth.methods.mu import Mu

    _denoise(Mu, options)


@_command("heavisine --snr 10", "rolling", rolling_options, causal)
def rolling(**options: Any) -> None:
    """A moving mean, median, Gaussian, Savitzky-Golay or EWMA.

    The window is centred, or with --causal it ends at each row. The values are those of pandas and SciPy.
    """
    from fsmooth.methods.rolling import Rolling

    _denoise(Rolling, options)


@_command("two-tones --snr 10", "butter", butter_options, causal)
def butter(**options: Any) -> None:
    """A Butterworth low-pass, high-pass, band-pass or band-stop.

    It has zero phase, as SciPy's sosfiltfilt. With --causal it is one pass, as sosfilt.
    """
    from fsmooth.methods.butter import Butter

    _denoise(Butter, options)


COMMANDS: list[click.Command] = [auto, spline, rolling, butter, local, l1, hum, harmonics, phlst, fejer, mu]
