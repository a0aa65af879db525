"""`--precision auto`."""

import io

import numpy as np
import pandas as pd
import pytest
from builders import csv, wav16

from fsmooth.engine.noise.error_estimate import ErrorEstimate

T = np.arange(600)


def cells(result, column="y"):
    return pd.read_csv(io.BytesIO(result.out), dtype=str)[column]


def places(result, column="y"):
    return cells(result, column).str.partition(".")[2].str.len().max()


def readings(generator, sigma, decimals=1):
    y = (77 + 3 * np.sin(T / 90) + generator.normal(0, sigma, len(T))).round(decimals)
    return y if decimals else y.astype(int)


@pytest.mark.parametrize(("sigma", "decimals", "expected"), [(3, 1, 1), (0.2, 1, 2), (0.3, 4, 4), (30, 0, 0)])
def test_digits_are_earned_by_a_small_error(run, rng, sigma, decimals, expected):
    data = csv(t=T, y=readings(rng, sigma, decimals))
    rounded = run("spline", "--precision", "auto", data=data)
    assert places(rounded) == expected
    assert rounded.table["y"] == pytest.approx(run("spline", data=data).table["y"], abs=0.501 * 10**-expected)


def test_at_most_two_digits_are_added(run, monkeypatch):
    monkeypatch.setattr(ErrorEstimate, "rmse", 1e-9)
    result = run("spline", "--lambda", 1e12, "--precision", "auto", data=csv(y=(T / 7).round(1)))
    assert places(result) == 3


def test_scientific_notation_keeps_its_significant_digits(run, rng):
    y = np.exp(-T / 25) * rng.normal(1, 0.02, len(T))
    data = csv(t=T, y=[f"{value:.2e}" for value in y])
    rounded = run("rolling", "--window", 3, "--precision", "auto", data=data)
    assert rounded.table["y"] == pytest.approx(run("rolling", "--window", 3, data=data).table["y"], rel=0.006, abs=0)
    assert cells(rounded).str.replace(r"e.*|^[0.]*|\.", "", regex=True).str.len().max() <= 5


@pytest.mark.parametrize(
    ("options", "column"),
    [
        ("--append", "y_smooth"),
        ("--residual", "y"),
        ("--confidence 0.9", "y_upper"),
        ("--step 2.5", "y"),
        ("--block 200", "y"),
        ("--block 200 --step 3", "y"),
        ("--causal --period 30", "y"),
        ("--to csv", "y"),
    ],
)
def test_it_goes_with_other_options(run, rng, options, column):
    data = csv(t=T, y=readings(rng, 0.2))
    rounded = run("spline", *options.split(), "--precision", "auto", data=data)
    assert places(rounded, column) == 2
    assert rounded.table[column] == pytest.approx(run("spline", *options.split(), data=data).table[column], abs=0.00501)


def test_a_small_derivative_keeps_its_digits(run, rng):
    data = csv(t=1e6 * T, y=readings(rng, 0.2))
    rounded, exact = (run("spline", "--derivative", 1, *more, data=data) for more in (["--precision", "auto"], []))
    assert rounded.table["y"] == pytest.approx(exact.table["y"], rel=0.001, abs=0) and len(rounded.out) < 0.7 * len(
        exact.out
    )


def test_a_causal_result_does_not_depend_on_the_digits_of_later_rows(run, rng):
    y = np.append(readings(rng, 0.2)[:300], readings(rng, 0.2, 4)[300:])
    short, long = (run("auto", "--causal", "--precision", "auto", data=csv(t=T[:n], y=y[:n])).out for n in (300, 600))
    assert long.startswith(short)


def test_quiet_gives_the_same_bytes(shell, rng):
    with open("in.csv", "w") as file:
        file.write(csv(t=T, y=readings(rng, 3)))
    shell("fsmooth spline in.csv --precision auto --output-dir many")
    assert shell("fsmooth spline in.csv --precision auto -q").out == shell("cat many/in.csv").out
    assert places(shell("cat many/in.csv")) == 1


@pytest.mark.parametrize(
    "options", ["spline --precision some", "spline --precision auto --to npy", "l1 --grid --precision auto"]
)
def test_what_it_does_not_go_with(run, rng, options):
    assert "--precision" in run(*options.split(), data=csv(a=readings(rng, 1), b=readings(rng, 1)), status=2).err


def test_a_recording_is_refused(run, rng):
    assert "--precision" in run("spline", "--precision", "auto", "--to", "csv", data=wav16(T), status=2).err
