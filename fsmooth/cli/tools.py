"""The commands that do not denoise: inspect, compare, response, generate and completion."""

from typing import Any

import click
from click.core import ParameterSource

from fsmooth.cli import methods
from fsmooth.cli.options import (
    Command,
    Decorator,
    choice,
    columns,
    combine,
    debug,
    edges,
    masks,
    option,
    output,
    plot,
    reporting,
    strength,
    text_form,
)
from fsmooth.errors import ParameterError

SIGNALS = "blocks bumps heavisine doppler barabash step pluck chirp fast-chirp two-tones close-tones"
WAVES = "sine triangle square sawtooth"


_source = click.argument("source", default="-", metavar="[INPUT]", type=click.Path(allow_dash=True, readable=False))


@click.command(
    cls=Command,
    example="fsmooth generate bumps --snr 10 | fsmooth compare --reference-column clean",
    options=combine(
        _source,
        choice(
            "--sweep",
            among="fejer mu l1 spline phlst harmonics local rolling butter",
            default=None,
            help="Try this one method at many strengths.",
        ),
        choice("--edges", among="free reflect periodic", default=None, help="The edges of the method that is swept."),
        columns,
        masks,
        output("csv tsv json jsonl parquet"),
        reporting,
        text_form,
        debug,
    ),
)
def compare(source: str, sweep: str | None, edges: str | None, **options: Any) -> None:
    """Rank the methods on one input, or sweep one's strength.

    The ranking is by true error with a reference, and by estimated error without. It is a table on a terminal, and
    CSV anywhere else.
    """
    from fsmooth.cli.tabulate import show_comparison

    show_comparison(source, sweep, edges, options)


@click.command(
    cls=Command,
    example="fsmooth generate bumps --snr 10 | fsmooth inspect",
    options=combine(
        _source,
        option(
            "--report", type=click.Path(allow_dash=True), metavar="FILE|-", section="Report", help="Write it as JSON."
        ),
        columns,
        text_form,
        debug,
    ),
)
def inspect(source: str, **options: Any) -> None:
    """Show how an input is read, and smooth nothing.

    It gives the format, the series, and each column's role with the reason. It takes a method's reading options.
    """
    from fsmooth.cli.tabulate import show_inspection

    show_inspection(source, options)


@click.group()
def response() -> None:
    """The frequency or impulse response of a linear method.

    \b
    Example:
      fsmooth response spline --lambda 3 --wave triangle --period 8
    """


_response_options = combine(
    option("--impulse", is_flag=True, section="Response", help="Write the impulse response."),
    choice(
        "--wave",
        among=WAVES,
        default=None,
        section="Response",
        help="Write the fraction of this wave, of --period, that passes.",
    ),
    option(
        "--samples",
        type=int,
        default=1024,
        show_default=True,
        metavar="N",
        section="Response",
        help="The record's length.",
    ),
    option("--rate", type=float, metavar="HZ", section="Response", help="The sampling rate."),
    output("csv tsv json jsonl parquet npy"),
    plot,
    debug,
)


def _response(name: str, example: str, *own: Decorator) -> None:
    @response.command(
        name,
        cls=Command,
        example=f"fsmooth response {name} {example}",
        help=f"The response of {name}, as CSV: by default its gain at each frequency.",
        options=combine(*own, _response_options),
    )
    def command(**options: Any) -> None:
        from fsmooth.cli.tabulate import show_response

        show_response(name, options)


_response("fejer", "-n 20 --plot - > gain.csv", methods.fejer_options, edges("reflect"), strength)
_response("mu", "-n 5 --edges periodic --samples 16", methods.mu_options, edges("reflect"), strength)
_response("spline", "--lambda 3 --wave triangle --period 8", methods.spline_options, edges("free"), strength)
_response("phlst", "-n 40 --impulse --plot - > kernel.csv", methods.phlst_options, strength)
_wave_period = option("--period", metavar="P", section="Response", help="The period of --wave.")
_response("rolling", "--window 11 --plot - > gain.csv", methods.rolling_options, _wave_period)
_response("butter", "--highpass 5 --lowpass 40 --rate 500 --plot - > gain.csv", methods.butter_options, _wave_period)


@click.command(
    cls=Command,
    example="fsmooth generate doppler --snr 10 --seed 1 -o doppler.csv",
    help="A test signal with seeded noise, as CSV (t, signal, "
    f"clean) or audio.\n\nSIGNAL is one of: {SIGNALS} {WAVES}.",
    short_help="A test signal with seeded noise.",
)
@click.argument("signal", type=click.Choice(f"{SIGNALS} {WAVES}".split()), metavar="SIGNAL")
@option(
    "-n", "--samples", type=int, metavar="N", section="Signal", help="The length. Default: that of the signal's paper."
)
@option("--rate", type=float, metavar="HZ", section="Signal", help="The sampling rate.")
@option("--snr", type=float, metavar="DB", section="Noise", help="Add noise this far below the signal's mean square.")
@option("--sigma", type=float, metavar="S", section="Noise", help="Add noise of this root mean square.")
@choice("--noise", "kind", among="white pink brown ar1 impulse", section="Noise", help="The kind of noise.")
@option(
    "--correlation",
    type=click.FloatRange(-0.999, 0.999),
    default=0.9,
    metavar="R",
    section="Noise",
    help="Lag-1 correlation of ar1 noise. Default: 0.9.",
)
@option(
    "--share",
    type=click.FloatRange(0, 1),
    default=0.05,
    metavar="P",
    section="Noise",
    help="Fraction of the samples that get an impulse. Default: 0.05.",
)
@option("--seed", type=click.IntRange(0), default=0, metavar="N", section="Noise", help="The noise's seed. Default: 0.")
@combine(output(), debug)
def generate(
    signal: str,
    samples: int | None,
    rate: float | None,
    snr: float | None,
    sigma: float | None,
    output: str | None,
    to: str | None,
    **noise: Any,
) -> None:
    from fsmooth.cli.terminal import warn
    from fsmooth.pipeline.tools.generate import generate, write_signal

    given = {
        name for name in noise if click.get_current_context().get_parameter_source(name) != ParameterSource.DEFAULT
    }
    if snr is not None and sigma is not None:
        raise ParameterError("--snr and --sigma each set the noise's level; give only one")
    if given - {"seed"} and snr is None and sigma is None:
        raise ParameterError("the noise has no level; give --snr or --sigma")
    for name, kind in (("correlation", "ar1"), ("share", "impulse")):
        if name in given and (noise["kind"] != kind or noise[name] != noise[name]):
            raise ParameterError(f"--{name} is a number that applies only to --noise {kind}; give that, or drop it")
    for warning in write_signal(generate(signal, samples, rate, snr, sigma, noise), output or "-", to, rate):
        warn(warning)


@click.command(cls=Command, example='eval "$(fsmooth completion bash)"')
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print the script that lets a shell complete fsmooth's options."""
    from click.shell_completion import shell_complete

    shell_complete(
        click.get_current_context().find_root().command, {}, "fsmooth", "_FSMOOTH_COMPLETE", f"{shell}_source"
    )


COMMANDS: list[click.Command] = [inspect, compare, response, generate, completion]
