"""The commands that do not denoise: inspect, compare, evaluate, response, generate and completion."""

from typing import Any

import click
from click.core import ParameterSource

from fsmooth import limits
from fsmooth.cli.options import PATH, Command
from fsmooth.errors import ParameterError
from fsmooth.options import methods
from fsmooth.options.declare import Option
from fsmooth.options.reading import BAD_SAMPLES, COLUMNS, TEXT_FORM
from fsmooth.options.shared import SHARED, shared
from fsmooth.options.values import Choice, Count, File, Flag, Number, Value
from fsmooth.options.writing import GRIDS

SIGNALS = "blocks bumps heavisine doppler barabash step pluck chirp fast-chirp two-tones close-tones"
WAVES = "sine triangle square sawtooth"

_SOURCE = click.Argument(["source"], default="-", metavar="[INPUT]", type=PATH)


def _output(formats: str) -> dict[str, Option]:
    return shared("output") | {"to": SHARED["to"]._replace(value=Choice(formats))}


def _compare(source: str, sweep: str | None, edges: str | None, **options: Any) -> None:
    """Rank the methods on one input, or sweep one's strength.

    The ranking is by true error with a reference, and by estimated error without. It is a table on a terminal, and
    CSV anywhere else.
    """
    from fsmooth.cli.tabulate import show_comparison

    show_comparison(source, sweep, edges, options)


compare = Command(
    "compare",
    _compare,
    example="fsmooth generate bumps --snr 10 | fsmooth compare --reference-column clean",
    arguments=[_SOURCE],
    options={
        "sweep": Option(
            Choice("fejer mu l1 spline phlst harmonics local rolling butter"), "Try this one method at many strengths."
        ),
        "edges": Option(Choice("free reflect periodic"), "The edges of the method that is swept."),
        **_output("csv tsv json jsonl parquet"),
        **shared(COLUMNS, BAD_SAMPLES, TEXT_FORM, "report", "quiet", "plot"),
    },
)


def _inspect(source: str, **options: Any) -> None:
    """Show how an input is read, and smooth nothing.

    It gives the format, the series, and each column's role with the reason. It takes a method's reading options.
    """
    from fsmooth.cli.tabulate import show_inspection

    show_inspection(source, options)


inspect = Command(
    "inspect",
    _inspect,
    example="fsmooth generate bumps --snr 10 | fsmooth inspect",
    arguments=[_SOURCE],
    options={"report": Option(File("FILE|-"), "Write it as JSON.", section="Report"), **shared(COLUMNS, TEXT_FORM)},
)


def _evaluate(model: str, **options: Any) -> None:
    """The values of a saved model, at given times or on a grid.

    MODEL is the file of --save-model. With no option, the grid is that of the fit.
    """
    from fsmooth.cli.tabulate import show_evaluation

    show_evaluation(model, options)


evaluate = Command(
    "evaluate",
    _evaluate,
    example="fsmooth generate two-tones --snr 20 | fsmooth harmonics -c signal --save-model tones.json > fit.csv\n"
    "fsmooth evaluate tones.json --extend 0.5 > forecast.csv",
    arguments=[click.Argument(["model"], metavar="MODEL", type=PATH)],
    options={
        "at": Option(File("FILE"), "A table with the values of the axis. It need hold nothing else.", section=GRIDS),
        "extend": SHARED["extend"],
        **shared("step", "derivative"),
        **_output("csv tsv json jsonl parquet npy"),
    },
)


@click.group()
def response() -> None:
    """The frequency or impulse response of a linear method.

    \b
    Example:
      fsmooth response spline --lambda 3 --wave triangle --period 8
    """


_RESPONSE_OPTIONS = {
    "impulse": Option(Flag(), "Write the impulse response.", False, "Response"),
    "wave": Option(Choice(WAVES), "Write the fraction of this wave, of --period, that passes.", section="Response"),
    "period": Option(Value("P"), "The period of --wave.", section="Response"),
    "samples": Option(Count("N", 4, limits.RESAMPLE), "The record's length.", 1024, "Response"),
    "rate": Option(Number("HZ", above=0), "The sampling rate.", section="Response"),
    **_output("csv tsv json jsonl parquet npy"),
    **shared("plot"),
}


def _add_response(name: str, kind: type[methods.MethodOptions], own_names: str, example: str) -> None:
    def run(**options: Any) -> None:
        from fsmooth.cli.tabulate import show_response

        show_response(name, options)

    own = {key: kind.declared()[key] for key in own_names.split()}
    response.add_command(
        Command(
            name,
            run,
            example=f"fsmooth response {name} {example}",
            help=f"The response of {name}, as CSV: by default its gain at each frequency.",
            options=own | _RESPONSE_OPTIONS | own,
        )
    )


_add_response("fejer", methods.FejerOptions, "terms kernel edges cutoff period", "-n 20 --plot - > gain.csv")
_add_response("mu", methods.MuOptions, "terms variant edges cutoff period", "-n 5 --edges periodic --samples 16")
_add_response(
    "spline",
    methods.SplineOptions,
    "order lambda_ alpha reduction operator edges cutoff period",
    "--lambda 3 --wave triangle --period 8",
)
_add_response(
    "phlst", methods.PhlstOptions, "terms degree fit_ basis cutoff period", "-n 40 --impulse --plot - > kernel.csv"
)
_add_response("rolling", methods.RollingOptions, "kind window degree", "--window 11 --plot - > gain.csv")
_add_response(
    "butter",
    methods.ButterOptions,
    "lowpass highpass bandstop order",
    "--highpass 5 --lowpass 40 --rate 500 --plot - > gain.csv",
)


def _generate(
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

    context = click.get_current_context()
    given = {name for name in noise if context.get_parameter_source(name) != ParameterSource.DEFAULT}
    noise["kind"] = noise.pop("noise")
    if snr is not None and sigma is not None:
        raise ParameterError("--snr and --sigma each set the noise's level; give only one")
    if given - {"seed"} and snr is None and sigma is None:
        raise ParameterError("the noise has no level; give --snr or --sigma")
    for name, kind in (("correlation", "ar1"), ("share", "impulse")):
        if name in given and noise["kind"] != kind:
            raise ParameterError(f"--{name} applies only to --noise {kind}; give that, or drop it")
    for warning in write_signal(generate(signal, samples, rate, snr, sigma, noise), output or "-", to, rate):
        warn(warning)


def _between(metavar: str, low: float, high: float) -> Value:
    def check(value: float, flag: str) -> None:
        if not low <= value <= high:
            raise ParameterError(f"{flag} must be a number from {low:g} to {high:g}, not {value}")

    return Value(metavar, float, check)


generate = Command(
    "generate",
    _generate,
    example="fsmooth generate doppler --snr 10 --seed 1 -o doppler.csv",
    help=f"A test signal with seeded noise, as CSV (t, signal, clean) or audio.\n\n"
    f"SIGNAL is one of: {SIGNALS} {WAVES}.",
    short_help="A test signal with seeded noise.",
    arguments=[click.Argument(["signal"], type=click.Choice(f"{SIGNALS} {WAVES}".split()), metavar="SIGNAL")],
    options={
        "samples": Option(
            Count("N", 1, limits.RESAMPLE), "The length. Default: that of the signal's paper.", None, "Signal", "-n"
        ),
        "rate": Option(Number("HZ", above=0), "The sampling rate.", section="Signal"),
        "snr": Option(Value("DB", float), "Add noise this far below the signal's mean square.", section="Noise"),
        "sigma": Option(Number("S"), "Add noise of this root mean square.", section="Noise"),
        "noise": Option(Choice("white pink brown ar1 impulse"), "The kind of noise.", "white", "Noise"),
        "correlation": Option(_between("R", -0.999, 0.999), "Lag-1 correlation of ar1 noise.", 0.9, "Noise"),
        "share": Option(_between("P", 0, 1), "Fraction of the samples that get an impulse.", 0.05, "Noise"),
        "seed": Option(Count("N", 0, 2**128), "The noise's seed.", 0, "Noise"),
        **shared("output", "to"),
    },
)


def _completion(shell: str) -> None:
    """Print the script that lets a shell complete fsmooth's options."""
    from click.shell_completion import shell_complete

    shell_complete(
        click.get_current_context().find_root().command, {}, "fsmooth", "_FSMOOTH_COMPLETE", f"{shell}_source"
    )


completion = Command(
    "completion",
    _completion,
    example='eval "$(fsmooth completion bash)"',
    arguments=[click.Argument(["shell"], type=click.Choice(["bash", "zsh", "fish"]))],
)

COMMANDS: list[click.Command] = [inspect, compare, evaluate, response, generate, completion]
