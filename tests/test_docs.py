"""The manual is true: its recipes run, its reference is fresh, and it names every key of the report."""

import doctest
import json
import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import csv, samples16, wav16
from conftest import ROOT

from fsmooth.cli.group import cli

DOCS = ROOT / "docs"
RECIPES = dict(re.findall(r"## (.*)\n(?:(?!## ).*\n)*?```\w+\n((?:.*\n)*?)```", (DOCS / "recipes.md").read_text()))
T = np.arange(3000) / 1000
WAVE = np.sin(2 * np.pi * T)


def test_the_reference_is_fresh():
    assert (DOCS / "commands.md").read_text() == runpy.run_path(str(DOCS / "write_commands.py"))["page"](), (
        "run make docs"
    )


def test_the_python_page_runs():
    assert doctest.testfile(str(DOCS / "python.md"), module_relative=False) == (0, 8)


def test_every_link_leads_to_a_file_and_a_heading():
    for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page, target)
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else []
            assert not anchor or anchor in [re.sub(r"[^\w-]", "", each.lower().replace(" ", "-")) for each in headings]


def test_the_readme_shows_a_real_output(shell):
    Path("sample_data").symlink_to(ROOT / "sample_data")
    command, output = re.search(r"```console\n\$ (.*?)\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL).groups()
    for shown, printed in zip(output.split(), shell(command).err.split(), strict=True):
        assert shown == printed or float(shown.rstrip("%")) == pytest.approx(float(printed.rstrip("%")), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/guide.md", "docs/models.md"])
def test_the_commands_of_a_page_run_without_a_warning(shell, page):
    Path("sample_data").symlink_to(ROOT / "sample_data")
    commands = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))
    assert commands and "warning" not in shell(f"set -eo pipefail\n{commands}").err


def test_every_key_of_the_report_is_described(run, rng):
    def keys(value):
        if isinstance(value, dict):
            return {*value, *(key for name, item in value.items() if name != "parameters" for key in keys(item))}
        return {key for item in value for key in keys(item)} if isinstance(value, list) else set()

    data = csv(t=T[::10], y=np.sin(60 * T[::10]) + rng.normal(0, 0.1, 300), clean=np.sin(60 * T[::10]))
    lines = [
        "l1",
        "l1 --repair",
        "spline --robust",
        "spline --block 99",
        "phlst --segments 2",
        "harmonics",
        "hum",
        "auto",
        "compare",
    ]
    found = set().union(*(keys(run(*line.split(), "--reference-column", "clean", data=data).report) for line in lines))
    assert found <= set(re.findall(r"`(\w+)`", (DOCS / "report.md").read_text()))


@pytest.mark.parametrize(
    "command", [*cli.commands.values(), *cli.commands["response"].commands.values()], ids=lambda c: c.name
)
@pytest.mark.slow
def test_the_example_in_each_help_runs(command, shell):
    example = getattr(command, "example", None) or command.help.split("Example:")[1]
    assert f"fsmooth {command.name}" in example.replace("response ", "") or command.name == "response"
    shell(f"set -o pipefail\n{example}")


def recipe(shell, title, status=0):
    return shell(f"set -eo pipefail\n{RECIPES[title]}", status)


@pytest.mark.slow
def test_the_makefile(shell, rng):
    def write(name, count, sigma):
        Path(f"raw/{name}.csv").write_text(csv(t=T[:count], y=WAVE[:count] + rng.normal(0, sigma, count)))

    Path("raw").mkdir()
    write("typical", 3000, 0.2)
    write("short", 1000, 0.2)
    write("loud", 2000, 3)
    Path("raw/broken.csv").write_text(csv(t=T, y=WAVE) + "3,oops\n3.1,0\n")
    Path("Makefile").write_text(RECIPES["Tune on one file, and build a folder with make"])
    assert "Error 3" in shell("make -k -j 4", status=2).err
    assert sorted(path.name for path in Path("smooth").glob("*.csv")) == ["short.csv", "typical.csv"]
    write("loud", 2000, 0.3)
    write("broken", 2000, 0.1)
    assert sorted(re.findall(r"spline raw/(\w+)", shell("make").text)) == ["broken", "loud"]
    errors = pd.read_csv("errors.csv")
    assert len(errors) == 4 and errors["parameters.cutoff"].to_numpy() == pytest.approx(errors["parameters.cutoff"][0])
    assert "fsmooth" not in shell("make").text


@pytest.mark.skipif(not shutil.which("mlr"), reason="Miller is absent")
def test_the_pipe_with_miller(shell, rng):
    Path("log.csv").write_text("a title\n" + csv(t=T, volts=WAVE + rng.normal(0, 0.1, 3000)).replace(",", ";"))
    recipe(shell, "Work in a pipe with Miller")
    assert len(pd.read_csv("high.csv")) == pytest.approx((WAVE > 0.9).sum(), rel=0.1)


def test_removing_hum(shell):
    np.savetxt("ecg.dat", WAVE + 3 * np.sin(2 * np.pi * 50.1 * T))
    recipe(shell, "Remove mains hum")
    assert np.loadtxt("no-hum.dat") == pytest.approx(WAVE, abs=0.02)


def test_a_rooms_noise(shell, rng):
    t = np.arange(32000) / 8000
    clean, noise = 8000 * np.sin(2765 * t) * (t > 1), 900 * np.sin(1100 * t) + rng.normal(0, 300, len(t))
    Path("concert.wav").write_bytes(wav16(np.rint(clean + noise)))
    recipe(shell, "Take a room's noise out of music")
    assert np.std(samples16(Path("quiet.wav").read_bytes()) - clean) < 0.25 * noise.std()


def test_declicking(shell, rng):
    clean = np.rint(8000 * np.sin(np.arange(9000) / 5) + rng.normal(0, 10, 9000))
    Path("record.wav").write_bytes(wav16(clean + 9000 * (np.arange(9000) % 777 == 99)))
    shell("fsmooth l1 --repair record.wav -o declicked.wav")
    assert samples16(Path("declicked.wav").read_bytes()) == pytest.approx(clean, abs=50)


def test_the_derivative_of_a_spectrum(shell, rng):
    wavelength = np.linspace(700, 400, 900)
    peak = np.exp(-(((wavelength - 550) / 30) ** 2))
    Path("spectrum.csv").write_text(csv(wavelength=wavelength, y=peak + rng.normal(0, 0.005, 900)))
    recipe(shell, "Take a spectrum's derivative")
    assert pd.read_csv("slope.csv")["y_d1"].to_numpy() == pytest.approx(-2 * (wavelength - 550) / 900 * peak, abs=0.003)


def test_the_baseline_of_a_spectrum(shell, rng):
    peaks = np.exp(-(((T - 1) / 0.02) ** 2)) + np.exp(-(((T - 2.2) / 0.03) ** 2))
    Path("spectrum.csv").write_text(csv(shift=T, y=np.exp(-T) + peaks + rng.normal(0, 0.005, 3000)))
    shell("fsmooth spline spectrum.csv --baseline --residual -o corrected.csv")
    assert pd.read_csv("corrected.csv")["y"].to_numpy() == pytest.approx(peaks, abs=0.025)


def test_an_acceleration(shell, rng):
    Path("track.csv").write_text(csv(t=(t := T[:900:10]), y=4 * t - 4.9 * t**2 + rng.normal(0, 0.002, 90)))
    recipe(shell, "Get an acceleration from positions")
    table = pd.read_csv("acceleration.csv")
    assert table["y_d2"].to_numpy() == pytest.approx(-9.8, abs=0.3)
    assert ((table["y_d2_lower"] < -9.8) & (table["y_d2_upper"] > -9.8)).mean() > 0.8


def test_a_stars_period(shell, rng):
    mjd = 51000 + np.sort(rng.choice(2000, 60, replace=False)) + rng.normal(0, 0.05, 60)
    phase = 2 * np.pi * mjd / 0.6123
    mag = 17 + 0.3 * np.sin(phase) + 0.14 * np.sin(2 * phase) + rng.normal(0, 0.02, 60)
    Path("star.csv").write_text(csv(mjd=mjd, mag=mag))
    recipe(shell, "Find a variable star's period")
    assert pd.read_csv("tones.csv")["period"][0] == pytest.approx(0.6123, abs=1e-4)


@pytest.mark.slow
def test_the_guide_gives_the_answers_that_it_names(shell):
    Path("sample_data").symlink_to(ROOT / "sample_data")
    tasks = (DOCS / "guide.md").read_text().partition("## Let auto choose")[0]
    said = shell("set -e\n" + "".join(re.findall(r"```sh\n(.*?)```", tasks, re.DOTALL))).err
    assert float(re.search(r"M2 .* /h +([\d.]+)", said)[1]) == pytest.approx(1.1, abs=0.005)
    forecast = pd.read_csv("forecast.csv")
    assert len(forecast) == 37 * 24 and (forecast.level_upper - forecast.level_lower).between(0.01, 0.2).all()
    assert pd.read_csv("surge.csv").level.std() == pytest.approx(0.04, rel=0.1)
    modes = pd.read_csv("modes.csv")[["frequency", "decay_rate"]].to_numpy()
    assert modes == pytest.approx(np.array([[31, 4], [87, 9]]), rel=0.03)
    repairs = pd.read_csv("repairs.csv")
    assert sorted(zip(repairs.kind, repairs.samples)) == [("click", 1)] * 5 + [("dropout", 60)]
    assert pd.read_csv("corrected.csv").sample01.quantile(0.2) == pytest.approx(0, abs=0.05)
    assert int(re.search(r"(\d+) numbers", said)[1]) < 20
    rate = pd.read_csv("rate.csv", index_col=0).temperature[120:1380]
    assert rate.to_numpy() == pytest.approx(
        -65 / 420 * np.exp(-rate.index / 420) + np.cos(rate.index / 90) / 45, abs=0.01
    )
    assert all(pd.read_csv(f"valve-{name}.csv").opening.between(0, 100).all() for name in ("fejer", "mu"))


def test_the_readmes_rule_builds_a_file(shell):
    Path("raw").mkdir()
    Path("smooth").mkdir()
    Path("raw/a.csv").write_bytes((ROOT / "sample_data/cooling.csv").read_bytes())
    Path("Makefile").write_text(re.search(r"```make\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1])
    shell("make smooth/a.csv")
    assert pd.read_csv("smooth/a.csv").temperature.diff().std() < 0.1


@pytest.mark.parametrize(("offset", "status"), [(0, 0), (0.2, 3)])
def test_failing_a_build(offset, status, shell, rng):
    Path("measured.csv").write_text(csv(t=T, y=WAVE + offset + rng.normal(0, 0.2, 3000)))
    Path("expected.csv").write_text(csv(t=T, y=WAVE))
    recipe(shell, "Fail a build when the error is too high", status)
    assert json.loads(Path("report.json").read_text())["signals"][0]["reference"]["rmse"] == pytest.approx(
        offset, abs=0.03
    )


def test_every_recipe_has_a_test():
    assert len(RECIPES) == 8 and all(title in Path(__file__).read_text() for title in RECIPES)
