"""Turn declared options into those of click, and lay out the help in sections."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import click

from fsmooth.options import reading, running, writing
from fsmooth.options.declare import Option, flag
from fsmooth.options.values import Choice, File, Flag, Folder

_SECTIONS = [
    "Method",
    "Response",
    "Signal",
    "Noise",
    "Overruling a guess",
    reading.COLUMNS,
    reading.BAD_SAMPLES,
    writing.GRIDS,
    writing.OUTPUT,
    running.REPORT,
    running.SCALE,
    reading.TEXT_FORM,
    "Other",
]
PATH = click.Path(allow_dash=True, readable=False)


class _ClickOption(click.Option):
    def __init__(self, name: str, option: Option) -> None:
        self.section = option.section
        value = option.value
        long_flag = "--" + name.rstrip("_").replace("_", "-")
        is_negated = isinstance(value, Flag) and option.default is True
        settings: dict[str, Any] = {"is_flag": True}
        if not isinstance(value, Flag):
            default = None if isinstance(value, File) or value.repeats else option.default
            settings = {
                "type": _click_type(option),
                "metavar": value.metavar or None,
                "multiple": value.repeats,
                "default": default,
                "show_default": default is not None,
            }
        elif option.default is None:
            long_flag += "/--no-" + long_flag[2:]
            settings["default"] = None
        elif is_negated:
            long_flag = "--no-" + long_flag[2:]

        def parse(context: click.Context, parameter: click.Parameter, given: Any) -> Any:
            if is_negated:  # Click 8.3.0 to 8.3.2 misread flag_value=False.
                return not given
            if given is None:
                return None
            parsed = value.parse(flag(name), given)
            if parsed is not None:
                value.check(flag(name), parsed)
            return parsed

        spellings = [*filter(None, [option.short]), long_flag, name]
        super().__init__(spellings, help=option.help, callback=parse, **settings)


def _click_type(option: Option) -> Any:
    if isinstance(option.value, Choice):
        return click.Choice(option.value.choices)
    if isinstance(option.value, Folder):
        return click.Path(file_okay=False)
    return PATH if isinstance(option.value, File) else option.value.base


def _note_debug(context: click.Context, parameter: click.Parameter, value: bool) -> None:
    if value:
        context.ensure_object(dict)["debug"] = True


DEBUG = click.Option(
    ["--debug"],
    is_flag=True,
    expose_value=False,
    is_eager=True,
    callback=_note_debug,
    help="Show the traceback of an error.",
)


class Command(click.Command):
    """Lists its options under their sections, and then an example to paste.

    The options are built on first use, since building those of every command would slow each start.
    """

    def __init__(
        self,
        name: str,
        callback: Callable[..., None],
        *,
        example: str,
        arguments: Iterable[click.Argument] = (),
        options: Mapping[str, Option] | None = None,
        **settings: Any,
    ) -> None:
        settings.setdefault("help", callback.__doc__)
        super().__init__(name, callback=callback, params=list(arguments), **settings)
        self.example = example
        self._unbuilt = options

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        if self._unbuilt:
            by_section = sorted(self._unbuilt.items(), key=lambda item: _SECTIONS.index(item[1].section))
            self.params += [*(_ClickOption(name, option) for name, option in by_section), DEBUG]
            self._unbuilt = None
        return super().get_params(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Other"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=26)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Example"):
            for line in self.example.splitlines():
                formatter.write(f"  {line}\n")
