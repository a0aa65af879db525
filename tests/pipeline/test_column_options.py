"""Options of the form COLUMN=VALUE, and their dicts in Python."""

import shlex

import numpy as np
import pandas as pd
import pytest
from builders import csv, wav16

import fsmooth

T = np.arange(400)
GENERATOR = np.random.default_rng(0)
DIRECTION = (350 + 25 * np.sin(T / 40)) % 360
FRAME = pd.DataFrame(
    {
        "speed": (3 * np.sin(T / 15) + GENERATOR.normal(0, 0.2, 400)).clip(0),
        "dir": (DIRECTION + GENERATOR.normal(0, 2, 400)) % 360,
        "temp": np.where(T % 90 == 0, 0, np.cos(T / 30) + GENERATOR.normal(0, 0.2, 400)),
    }
)
WEIGHTS = np.where(T % 7 == 0, 0.01, 1.0)
DATA = csv(t=T, **FRAME)


def angle_error(values):
    return np.abs((values - DIRECTION + 180) % 360 - 180).max()


@pytest.mark.parametrize(
    "options", ["--min 0", "--min speed=0", "--min speed=0 --wrap dir=360", "--min 0 --wrap dir=360"]
)
def test_limits_and_angles_go_together(run, options):
    table = run("spline", "--period", 30, *options.split(), data=DATA).table
    assert angle_error(table["dir"]) < 3 and table["speed"].min() == 0
    assert (table["temp"].min() < -0.9) == ("speed=" in options)


def test_a_column_s_own_value_overrules_the_shared_one(run):
    table = run("spline", "--max", "speed=2", "--max", 0.5, "--wrap", "dir=none", data=DATA).table
    assert [table[name].max() for name in FRAME] == [2, 0.5, 0.5]


def test_of_two_shared_values_the_last_one_counts(run):
    assert run("spline", "--max", 0.5, "--max", 2, "-c", "speed", data=DATA).table["speed"].max() == 2


def test_a_limit_that_is_not_applied_to_an_angle_is_mentioned(run):
    assert "dir is an angle" in run("spline", "--max", 100, data=DATA).report["warnings"][0]


def test_a_marker_for_one_column(run):
    signals = run("spline", "--missing", "temp=0", data=DATA).report["signals"]
    assert [(signal["samples"], signal["missing"]) for signal in signals] == [(400, 0), (400, 0), (400, 5)]
    assert run("spline", "--missing", "y=ERR", data="t,y\n0,1\n1,ERR\n2,3\n3,3\n").signal["missing"] == 1


def test_weights_for_one_column(run):
    data = csv(t=T, **FRAME, w=WEIGHTS)
    table = run("spline", "--lambda", 50, "--weights", "temp=w", data=data).table
    assert table["temp"] == pytest.approx(fsmooth.spline(FRAME["temp"], weights=WEIGHTS, lambda_=50).values)
    assert table["speed"] == pytest.approx(fsmooth.spline(FRAME["speed"], lambda_=50).values)
    assert np.array_equal(table["w"], WEIGHTS)


OPTIONS = "--min speed=0.5 --max temp=0.7 --wrap dir=360 --missing temp=0 --weights speed=w"


@pytest.mark.parametrize(
    "line", ["spline", "auto", "auto --trend", "l1 -n 30", "spline --period 20 --block 128 --fill"]
)
def test_each_command_has_only_its_column_s_options(run, line):
    data = csv(t=T, **FRAME, w=WEIGHTS)
    first = run(*line.split(), *OPTIONS.split(), data=data)
    assert first.table["speed"].min() == 0.5 and first.table["temp"].max() == 0.7
    for signal in first.report["signals"]:
        again = run(*shlex.split(signal["command"])[1:], data=data)
        assert again.table[signal["name"]] == pytest.approx(first.table[signal["name"]], abs=0.005)


def test_python_takes_dicts(run):
    options = {"min": {"speed": 0.5}, "max": {"temp": 0.7}, "wrap": {"dir": 360}}
    result = fsmooth.spline(FRAME, **options, missing={"temp": 0}, weights={"speed": WEIGHTS}, fill=True)
    table = run("spline", "--fill", *OPTIONS.split(), data=csv(t=T, **FRAME, w=WEIGHTS)).table
    for name in FRAME:
        assert result.values[name].to_numpy() == pytest.approx(table[name])
    assert fsmooth.spline(FRAME.to_numpy(), min={2: 0}).values[:, 2].min() == 0
    assert np.isnan(fsmooth.spline(FRAME["temp"], missing=[0, -999]).values).sum() == 5


@pytest.mark.parametrize("option", ["min", "max", "wrap", "missing", "weights"])
def test_python_refuses_an_unknown_column(option):
    with pytest.raises(fsmooth.ParameterError, match="sped"):
        fsmooth.spline(FRAME, **{option: {"sped": 1}})


@pytest.mark.parametrize(
    "options",
    [
        *("--min sped=0", "--missing tmp=0", "--weights speed=nothing", "--wrap t=360", "--min speed=low"),
        *("--min dir=0 --wrap dir=360", "--min dir=0 --wrap 3=360", "--min speed=3 --max 2", "-c temp --min speed=0"),
        *("--across --min speed=0", "--wrap 360 --min speed=0"),
    ],
)
def test_what_cannot_apply_is_refused(run, options):
    run("spline", *options.split(), data=DATA, status=2)


def test_a_recording_has_no_columns_to_name(run, rng):
    run("spline", "--min", "1=0", "-o", "out.wav", data=wav16(rng.normal(0, 99, 800)), status=2)
