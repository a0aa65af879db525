"""One command for each method."""

from typing import Any

import click

from fsmooth.cli.options import PATH, Command
from fsmooth.options import methods
from fsmooth.options.shared import SHARED


def _command(name: str, own: type[methods.MethodOptions], example: str, help_: str) -> Command:
    def run(**options: Any) -> None:
        from fsmooth.cli.denoise import denoise

        denoise(name, options)

    offered = {key: option for key, option in SHARED.items() if name in (option.only_for or [name])}
    inputs = click.Argument(["inputs"], nargs=-1, metavar="[INPUT]...", type=PATH)
    return Command(name, run, example=example, help=help_, arguments=[inputs], options=own.declared() | offered)


def _demonstrated(name: str, own: type[methods.MethodOptions], signal: str, help_: str) -> Command:
    """Return a command whose example smooths this signal of `generate`."""
    example = f"fsmooth generate {signal} |\n  fsmooth {name} --reference-column clean --plot - > smooth.csv"
    return _command(name, own, example, help_)


COMMANDS: list[click.Command] = [
    _demonstrated(
        "auto",
        methods.AutoOptions,
        "heavisine --snr 10",
        "Denoise with no parameters. Start here.\n\n"
        "It estimates the noise, fits many models and blends the best. Steps, peaks and brief events are kept.",
    ),
    _demonstrated(
        "spline",
        methods.SplineOptions,
        "chirp --snr 10",
        "A smoothing spline: the fastest, for trends and spectra.\n\n"
        "It minimises |y - z|^2 + lambda |D^order z|^2. With no strength given, it chooses one from the data.",
    ),
    _demonstrated(
        "rolling",
        methods.RollingOptions,
        "heavisine --snr 10",
        "A moving mean, median, Gaussian, Savitzky-Golay or EWMA.\n\n"
        "The window is centred, or with --causal it ends at each row. The values are those of pandas and SciPy.",
    ),
    _demonstrated(
        "butter",
        methods.ButterOptions,
        "two-tones --snr 10",
        "A Butterworth low-pass, high-pass, band-pass or band-stop.\n\n"
        "It has zero phase, as SciPy's sosfiltfilt. With --causal it is one pass, as sosfilt.",
    ),
    _demonstrated(
        "local",
        methods.AdaptiveOptions,
        "doppler --snr 10",
        "Time-frequency (STFT) shrinkage, for peaks, chirps and audio.\n\n"
        "In audio it estimates the noise spectrum, and under speech it tracks that over time.",
    ),
    _demonstrated(
        "l1",
        methods.L1Options,
        "chirp --noise impulse --snr 0",
        "A robust Fourier fit, for spikes, clicks, clipping and images.\n\n"
        "It minimises sum |y - z|^p over truncated Fourier series z, "
        "which also more than halves the overshoot at a step.",
    ),
    _command(
        "hum",
        methods.HumOptions,
        "fsmooth generate pluck --rate 8000 --to wav | fsmooth hum -o without-hum.wav",
        "Remove mains hum and its harmonics, and nothing else.\n\n"
        "It finds 50 or 60 Hz and follows its drift. An input without hum is left as it is. "
        "A table's axis is in seconds.",
    ),
    _demonstrated(
        "harmonics",
        methods.HarmonicsOptions,
        "close-tones --snr 10",
        "A few sinusoids at free frequencies: tides, vibrations, stars.\n\nWith --residual it removes them instead.",
    ),
    _demonstrated(
        "phlst",
        methods.PhlstOptions,
        "chirp --snr 20",
        "A polynomial plus Fourier terms, for smooth records with a trend.",
    ),
    _demonstrated(
        "fejer", methods.FejerOptions, "square --snr 10", "A Fourier low-pass that never overshoots (Fejér means)."
    ),
    _demonstrated(
        "mu", methods.MuOptions, "barabash --sigma 1", "The average of Fejér means: smoother still, with no overshoot."
    ),
]
