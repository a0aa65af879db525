"""What a Makefile relies on: the same filter for every file, folders, one table of all reports, and checks."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import csv, wav16
from conftest import ROOT

from fsmooth.options.conditions import KEYS
from fsmooth.report.table import report_rows

FILTERS = ["fejer", "mu", "l1", "spline", "phlst"]


def noisy(rng, seconds=20, rate=50, **columns):
    t = np.arange(seconds * rate) / rate
    slow, fast = (np.sin(2 * np.pi * hertz * t) + rng.normal(0, 0.2, len(t)) for hertz in (0.3, 2))
    return csv(**{"time_s": t, "slow": slow, "fast": fast} | columns)


def tuned(run, name, data, *options):
    result = run(name, *options, data=data)
    shutil.copy("report.json", "tuned.json")
    return result


def cutoffs(result):
    return {signal["name"]: signal["parameters"]["cutoff"] for signal in result.report["signals"]}


@pytest.mark.parametrize("name", FILTERS)
def test_like_gives_each_signal_its_cutoff_at_any_length_and_rate(name, run, rng):
    first = tuned(run, name, noisy(rng))
    assert cutoffs(first)["fast"] > 1.5 * cutoffs(first)["slow"]
    assert run(name, "--like", "tuned.json", "input").table["fast"] == pytest.approx(first.table["fast"], abs=1e-6)
    other = run(name, "--like", "tuned.json", data=noisy(rng, 47, 80))
    assert cutoffs(other) == pytest.approx(cutoffs(first), rel=0.04)
    assert run(*shlex.split(other.signal["command"])[1:], "input").table["slow"] == pytest.approx(other.table["slow"])


def test_like_converts_units_of_time_and_doubts_an_axis_without_one(run, rng):
    first = tuned(run, "spline", noisy(rng))
    y = rng.standard_normal(500)
    in_milliseconds = run("spline", "--like", "tuned.json", data=csv(time_ms=np.arange(500) * 7, slow=y))
    assert cutoffs(in_milliseconds)["slow"] == pytest.approx(cutoffs(first)["slow"] / 1000)
    assert "taken to be equal" in run("spline", "--like", "tuned.json", data=csv(depth=np.arange(500) / 99, slow=y)).err


@pytest.mark.parametrize(
    ("line", "key", "value"), [("rolling --window 10", "window", 20), ("butter --lowpass 0.1/sample", "lowpass", 5)]
)
def test_like_carries_a_familiar_filter_over(line, key, value, run, rng):
    name, *options = line.split()
    tuned(run, name, noisy(rng), *options)
    assert run(name, "--like", "tuned.json", data=noisy(rng, 5, 100)).signal["parameters"][key] == pytest.approx(value)


def test_given_options_overrule_like(run, rng):
    first = tuned(run, "fejer", noisy(rng), "--edges", "free", "--kernel", "dirichlet")
    parameters = run("fejer", "--like", "tuned.json", "--edges", "reflect", "input").signal["parameters"]
    assert (parameters["edges"], parameters["kernel"]) == ("reflect", "dirichlet")
    assert parameters["cutoff"] == pytest.approx(cutoffs(first)["slow"], rel=0.1)
    parameters = run("fejer", "--like", "tuned.json", "-n", 77, "input").signal["parameters"]
    assert (parameters["edges"], parameters["terms"]) == ("free", 77)


def test_like_refuses_what_the_report_does_not_have(run, rng):
    tuned(run, "spline", noisy(rng))
    other = csv(time_s=np.arange(99) / 50, volts=rng.standard_normal(99))
    assert "no signal 'volts'" in run("spline", "--like", "tuned.json", data=other, status=1).err
    assert "run fsmooth spline" in run("mu", "--like", "tuned.json", "input", status=2).err
    assert "not the JSON report" in run("spline", "--like", "input", "input", status=1).err
    assert "overwrite" in run("spline", "--like", "tuned.json", "-o", "tuned.json", "input", status=2).err
    one = tuned(run, "spline", noisy(rng), "-c", "fast")
    assert cutoffs(run("spline", "--like", "tuned.json", data=other))["volts"] == pytest.approx(cutoffs(one)["fast"])


@pytest.mark.parametrize("release", ["5a3a2b9", "6603e6c", "4c0ff1a"])
@pytest.mark.parametrize("output", ["fejer.csv", "l1.csv", "spline.csv", "phlst.csv", "spline-dated.csv", "spline.wav"])
def test_like_takes_the_reports_of_earlier_releases(release, output, run):
    folder = ROOT / "tests/release" / release
    then = json.loads((folder / f"{output}.json").read_text())
    line = shlex.split(json.loads((folder / "runs.json").read_text())[output])
    reading = {"spline-dated.csv": ["-g", "site", "--weights", "w"]}.get(output, ["-c", then["signals"][0]["name"]])
    now = run(line[0], folder / line[1], *reading, "--like", folder / f"{output}.json", "-o", output).report
    for old, new in zip(then["signals"], now["signals"], strict=True):
        for name, value in old["parameters"].items():
            assert new["parameters"][name] == (value if isinstance(value, str) else pytest.approx(value, rel=1e-6))


@pytest.fixture
def tree(run, rng):
    files = {
        "a/x.csv": noisy(rng, 4),
        "b/x.csv": noisy(rng, 5),
        "b/deep/y.dat": noisy(rng, 3),
        "=bad.csv": "no numbers\n",
    }
    files |= {"README": "Runs 1 and 2.\n", "notes.txt": "words\n", ".hidden.csv": "1\n", "b/x.csv.bak": "1\n2\n3\n"}
    for name, text in files.items():
        Path("raw", name).parent.mkdir(parents=True, exist_ok=True)
        Path("raw", name).write_text(text)
    Path("raw/a/tone.wav").write_bytes(wav16(np.rint(900 * np.sin(np.arange(900) / 5))))


def written(folder="out"):
    return sorted(str(path.relative_to(folder)) for path in Path(folder).rglob("*") if path.is_file())


def test_a_folder_keeps_its_tree_and_one_table_has_every_row(tree, run):
    options = ("--report-table", "all.csv", "--components", "tones.csv", "-j", 1)
    run("harmonics", "raw", "--output-dir", "out", *options, status=1)
    assert written() == ["a/tone.wav", "a/x.csv", "b/deep/y.dat", "b/x.csv"]
    rows = pd.read_csv("all.csv")
    assert len(rows) == 8 and rows["error"].notna().tolist() == [True] + [False] * 7
    assert rows.set_index(["input", "name"]).loc[("raw/b/x.csv", "slow"), "samples"] == 250
    assert {"residual.rmse", "parameters.terms", "estimated_rmse_range.high"} <= set(rows)
    tones = pd.read_csv("tones.csv").set_index(["input", "signal"])
    assert tones.loc[[("raw/b/x.csv", "fast")], "frequency"].iloc[0] == pytest.approx(2, abs=0.02)


def test_several_folders_keep_their_names_and_no_output_is_read_again(tree, run):
    for _ in range(2):
        run("spline", "raw/a", "raw/b", "--output-dir", "raw/b/out", "-j", 1)
    assert written("raw/b/out") == ["a/tone.wav", "a/x.csv", "b/deep/y.dat", "b/x.csv"]
    assert "--output-dir" in run("spline", "raw", status=1).err


def test_text_from_users_stays_text_in_the_table(run, rng):
    run("spline", "--report-table", "all.csv", data=csv(t=np.arange(50), **{"=1+1": rng.standard_normal(50)}))
    assert pd.read_csv("all.csv")["name"].tolist() == ["'=1+1"]


@pytest.mark.parametrize(
    ("condition", "status"),
    [
        ("noise_sigma>0.5", 0),
        ("noise_sigma > .1", 3),
        ("samples>=1000", 3),
        ("samples<1e3", 0),
        ("reference.gain_db<3", 3),
    ],
)
def test_a_failed_check_writes_the_reports_and_no_output(condition, status, run, rng):
    Path("out.csv").write_text("older")
    options = ("-o", "out.csv", "--save-model", "model.json", "--plot", "plot.svg", "--report-table", "all.csv", "-q")
    result = run("spline", "--fail-if", "missing>0", "--fail-if", condition, *options, data=noisy(rng), status=status)
    assert len(result.report["failed_checks"]) == 2 * bool(status)
    assert (Path("out.csv").read_text() == "older") == bool(status) != Path("model.json").exists()
    assert Path("plot.svg").stat().st_size and len(pd.read_csv("all.csv")) == 2 and not list(Path().glob(".*.part"))


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("noise_sigm>1", "noise_sigma"),
        ("gain_db<3", "reference.gain_db"),
        ("samples>1+1", "look like"),
        ("exit(9)>1", "look like"),
    ],
)
def test_a_condition_that_is_not_understood_is_a_usage_error(condition, words, run):
    assert words in run("spline", "absent.csv", "--fail-if", condition, status=2).err


def test_every_number_of_a_report_can_be_checked(run, rng):
    data = noisy(rng, 6, clean=np.zeros(300))
    for line in (
        "l1",
        "l1 --repair",
        "spline --robust --save-model m.json",
        "phlst",
        "harmonics",
        "auto",
        "local",
        "butter",
    ):
        (row, *_) = report_rows(run(*line.split(), "--reference-column", "clean", data=data).report)
        numbers = {key for key, value in row.items() if type(value) in (int, float) and "_range." not in key}
        assert numbers <= set(KEYS)


def test_strict_fails_only_the_inputs_with_a_warning(run, rng):
    Path("good.csv").write_text(noisy(rng))
    Path("marked.csv").write_text(noisy(rng) + "20,-999,0\n")
    result = run(
        "spline", "good.csv", "marked.csv", "--lambda", 9, "--strict", "--output-dir", "out", "-j", 1, status=3
    )
    assert written() == ["good.csv"] and "marked.csv: a check failed" in result.err and "1 of 2" in result.err
    run("spline", "marked.csv", "--lambda", 9, "--strict", "--output-dir", ".", status=3)
    assert not Path("marked.csv.bak").exists()
