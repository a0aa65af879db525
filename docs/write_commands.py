"""Write commands.md from the command line's own help. `make docs` runs it."""

from collections.abc import Iterator
from pathlib import Path

import click

from fsmooth.cli import methods, tools
from fsmooth.cli.group import cli

PAGE = Path(__file__).with_name("commands.md")


Row = tuple[str, str]


def _parameters(command: click.Command) -> list[click.Parameter]:
    return [parameter for parameter in command.get_params(click.Context(command)) if "--help" not in parameter.opts]


def _options(parameters: list[click.Parameter], context: click.Context, told: set[Row]) -> Iterator[str]:
    """A table of those that were not `told` before, and the names of the others."""
    records = [p.get_help_record(context) for p in parameters if isinstance(p, click.Option)]
    rows = [(names, " ".join(text.split())) for names, text in filter(None, records)]
    if new := [(f"`{names}`", text) for names, text in rows if (names, text) not in told]:
        yield "| Option | Meaning |\n|---|---|\n" + "\n".join(
            "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in new
        )
    if old := [f"`{row[0].replace(',', '').split()[0]}`" for row in rows if row in told]:
        yield f"As above: {', '.join(old)}."
    told.update(rows)


def _command(command: click.Command, path: str, shared: list[click.Parameter], told: set[Row]) -> Iterator[str]:
    if isinstance(command, click.Group):
        for name, child in command.commands.items():
            yield from _command(child, f"{path} {name}", shared, told)
        return
    context, names = click.Context(command, info_name=path), [parameter.name for parameter in shared]
    yield f"### {path.removeprefix('fsmooth ')}"
    yield f"    {path} {' '.join(command.collect_usage_pieces(context))}"
    yield from (" ".join(paragraph.split()) for paragraph in (command.help or "").split("\n\n"))
    yield from _options([parameter for parameter in _parameters(command) if parameter.name not in names], context, told)
    yield "\n".join(f"    {line}" for line in getattr(command, "example", "").splitlines())


def page() -> str:
    auto, mu = (_parameters(cli.commands[name]) for name in ("auto", "mu"))
    shared = [parameter for parameter in auto if parameter.name in {p.name for p in mu}]
    told: set[Row] = set()
    parts = [
        "# Commands",
        "`make docs` writes this page from the commands' own help. `fsmooth COMMAND -h` shows the same.",
        "Exit status: 0 done, 1 bad data or I/O, 2 bad usage, 3 a failed check; "
        "130 after Ctrl-C and 141 after a closed pipe.",
        "## Options of every method",
        "An INPUT is a path, or `-` for standard input, which is the default. Its format is found from its content.",
        *_options(shared, click.Context(cli.commands["auto"]), told),
    ]
    for title, commands, skipped in (("Methods", methods.COMMANDS, shared), ("Tools", tools.COMMANDS, [])):
        parts.append(f"## {title}")
        parts += [part for command in commands for part in _command(command, f"fsmooth {command.name}", skipped, told)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
