"""The group of commands, and how their errors become messages and exit statuses."""

from collections.abc import Sequence
from contextlib import suppress

import click

from fsmooth import __version__
from fsmooth.cli import methods, options, tools
from fsmooth.errors import ParameterError, describe
from fsmooth.units import printable


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in (("Methods", methods.COMMANDS), ("Tools", tools.COMMANDS)):
            with formatter.section(title):
                formatter.write_dl([(str(command.name), command.get_short_help_str(70)) for command in commands])


@click.group(
    "fsmooth",
    cls=_Group,
    params=[options.DEBUG],
    commands=[*methods.COMMANDS, *tools.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExample:\n  fsmooth generate blocks --snr 10 |\n    fsmooth auto --reference-column clean --plot - "
    "> smooth.csv",
)
@click.version_option(__version__, prog_name="fsmooth", message="%(prog)s %(version)s")
def cli() -> None:
    """Take the noise out of a table or a recording.

    Data goes to standard output or -o, and a summary to standard error. No parameter is ever required.
    """


def invoke(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status: 0 done, 1 bad data or I/O, 2 bad usage, 3 a failed check."""
    state: dict[str, bool] = {}
    try:
        with cli.make_context("fsmooth", list(arguments), obj=state) as context:
            cli.invoke(context)
    except click.exceptions.Exit as ending:
        return ending.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except BrokenPipeError:
        return 141  # As if killed by SIGPIPE, like any filter.
    except Exception as error:
        if state.get("debug"):
            import traceback

            traceback.print_exc()
        if isinstance(error, click.UsageError):
            path = error.ctx.command_path if error.ctx else "fsmooth"
            message = f"{' '.join(error.format_message().split())} See '{path} --help'."
        else:
            message = describe(error)
        with suppress(OSError):
            click.echo(f"fsmooth: error: {printable(message)}", err=True)
        return 2 if isinstance(error, click.UsageError | ParameterError) else 1
    return 0
