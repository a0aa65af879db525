"""One declaration gives an option's flag, keyword, help, check and place in a replayed command."""

import inspect
from dataclasses import dataclass, replace

import click
import pytest

import fsmooth
from fsmooth.cli.group import cli
from fsmooth.cli.options import Command
from fsmooth.methods.catalogue import METHODS, method_named
from fsmooth.options.declare import Options, option
from fsmooth.options.shared import SHARED
from fsmooth.options.values import ByColumn, Count, Flag, Joined, Repeated
from fsmooth.options.writing import OutputRequest

ALL = [*METHODS, "hum"]


@dataclass(frozen=True, kw_only=True)
class Taper(Options):
    side_lobes: int = option(Count("N", 1, 9), "How many.", 4, short="-s")
    centre: bool = option(Flag(), "Leave the centre out.", True)
    mirror: bool | None = option(Flag(), "Whether to mirror.", excludes=("side_lobes",))
    band: tuple | None = option(Joined("LO:HI", ":", float, "1:2"), "A band.")
    tag: tuple = option(Repeated("T"), "A tag.", ())
    floor: object = option(ByColumn("[C=]V", float), "A floor.")


def parsed(words):
    command = Command("taper", lambda: None, example="", options=Taper.declared())
    return Taper.among(command.make_context("taper", words).params)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"side_lobes": 9, "centre": False, "mirror": False},
        {"mirror": True, "band": (0.1, 2.0), "tag": ("a", "b c")},
        {"floor": -1.5},
        {"floor": {None: 0.0, "a=b": 2.0}},
    ],
)
def test_what_is_spelt_parses_to_the_same_values(values):
    taper = Taper(**values)
    assert taper.given() == values
    assert parsed([word for words in taper.spelt() for word in words]) == taper


def test_a_flag_and_a_keyword_get_the_same_checks():
    for make in (lambda: parsed(["-s", "10"]), lambda: replace(Taper(), side_lobes=10)):
        with pytest.raises(fsmooth.ParameterError, match="--side-lobes must be a whole number from 1 to 9"):
            make()
    with pytest.raises(fsmooth.ParameterError, match="--mirror and -s do not go together"):
        parsed(["--mirror", "-s", "2"])


def test_every_excluded_option_exists():
    declarations = [SHARED, *(method_named(name).declared() for name in ALL)]
    names = {name for options in declarations for name in options}
    assert {other for options in declarations for each in options.values() for other in each.excludes} <= names


@pytest.mark.parametrize("name", ALL)
def test_a_function_has_the_keyword_of_every_option_that_shapes_its_values(name):
    command = cli.commands[name]
    flags = {parameter.name for parameter in command.get_params(click.Context(command))}
    keywords = set(inspect.signature(getattr(fsmooth, name)).parameters) - {"y", "x"}
    wanted = {
        *method_named(name).declared(),
        *(key for key in OutputRequest.declared() if name in (SHARED[key].only_for or [name])),
    }
    if name in ("l1", "hum"):  # These give no bands, and hum has no noise model and no angles.
        wanted -= {"confidence"} if name == "l1" else {"confidence", "noise_model", "axis_scale", "wrap"}
    keywords = {"fit_" if keyword == "fit" else keyword for keyword in keywords}
    assert wanted <= keywords <= flags


@pytest.mark.parametrize("name", ALL)
def test_the_help_of_a_function_has_each_parameter_the_result_and_an_example(name):
    function = getattr(fsmooth, name)
    description, rest = function.__doc__.split("Parameters\n")
    assert all(f"\n{parameter}\n    " in rest for parameter in inspect.signature(function).parameters)
    assert "Returns\n" in rest and ">>> " in rest and " --" not in rest
    assert description.count("\n\n") >= 2
