"""The axis has a unit, which converts the options that are given with one."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from builders import csv

import fsmooth

T = np.arange(1200)
Y = np.sin(T / 40) + np.random.default_rng(0).normal(0, 0.3, len(T))
EXPECTED = fsmooth.spline(Y, period=60).values


@pytest.mark.parametrize(
    ("name", "x", "period"),
    [
        ("timestamp", 1700000000 + T, "1min"),
        ("timestamp", 1700000000000 + 10 * T, "600ms"),
        ("time", 1700000000000000 + 1000 * T, "60ms"),
        ("ts", 1700000000000000000 + 10**9 * T, "1min"),
        ("time_ms", 1000 * T, "1min"),
        ("time_ns", 10**9 + 10**6 * T, "60ms"),
        ("timeMicros", T, "60us"),
        ("Time (min)", T / 2, "0.5h"),
        ("t [h]", T, "2.5d"),
        ("day", T, "60d"),
        ("MJD", 59000 + T / 4, "15d"),
        ("Year", 800 + T, "60y"),
        ("date", 1900 + T / 12, "5y"),
    ],
)
def test_a_period_with_a_unit_is_converted(run, name, x, period):
    result = run("spline", "--period", period, data=csv(**{name: x}, y=Y))
    assert result.table["y"] == pytest.approx(EXPECTED, abs=1e-6) and not result.report["warnings"]
    assert re.search(rf"step [\d.,]+ {result.report['axis']['unit']}\n|Unix times\), step [\d.]+ s\n", result.err)
    assert fsmooth.spline(Y, pd.Series(x, name=name), period=period).values == pytest.approx(EXPECTED, abs=1e-6)


def test_a_row_of_units_gives_the_unit(run):
    data = csv(Time=5 * T, y=Y).replace("\n", "\nms,V\n", 1)
    assert run("spline", "--period", "0.3s", "--to", "csv", data=data).table["y"] == pytest.approx(EXPECTED)


@pytest.mark.parametrize(("frequency", "period"), [("Y", "60y"), ("M", "5y"), ("Q", "15y"), ("D", "60d"), ("h", "60h")])
def test_periods_in_parquet_have_their_unit(run, frequency, period):
    pd.DataFrame({"y": Y}, pd.period_range("1990", periods=len(T), freq=frequency, name="when")).to_parquet(
        "in.parquet"
    )
    run("spline", "in.parquet", "--period", period, "-o", "out.parquet")
    assert pd.read_parquet("out.parquet")["y"].to_numpy() == pytest.approx(EXPECTED)


@pytest.mark.parametrize("arguments", ["nasa_gistemp.csv -c J-D", "noaa_co2_mm_mlo.txt"])
def test_real_axes_of_years(run, real, arguments):
    name, *options = arguments.split()
    with_unit, bare = (run("spline", real / "tables" / name, *options, "--period", period) for period in ("10y", 10))
    assert with_unit.signal["parameters"]["lambda"] == pytest.approx(bare.signal["parameters"]["lambda"])


def test_bare_numbers_and_the_report_stay_in_the_axis_s_units(run):
    data = csv(time_ms=10 * T, y=Y)
    result = run("spline", "--period", 600, data=data)
    assert result.table["y"] == pytest.approx(EXPECTED) and result.report["axis"]["step"] == 10
    assert result.signal["parameters"]["cutoff"] == pytest.approx(1 / 600)
    slope = run("spline", "--derivative", 1, "-c", "y", data=csv(time_ms=10 * T, y=3.0 * T)).table["y"]
    assert slope == pytest.approx(0.3)


@pytest.mark.parametrize("method", ["spline", "fejer", "mu", "l1", "phlst"])
def test_a_cutoff_in_hertz_and_its_command(run, method):
    data = csv(time_ms=T / 2, y=Y)
    result = run(method, "--cutoff", "40Hz", data=data)
    assert result.table["y"] == pytest.approx(run(method, "--cutoff", 0.04, data=data).table["y"])
    assert run(*shlex.split(result.signal["command"])[1:], data=data).table["y"] == pytest.approx(result.table["y"])


@pytest.mark.parametrize("cutoff", ["40Hz", "0Hz", "fast", "-1", "nan"])
def test_a_cutoff_that_cannot_apply_is_refused(run, cutoff):
    assert "--cutoff" in run("spline", "--cutoff", cutoff, data=csv(y=Y), status=2).err


@pytest.mark.parametrize(
    ("method", "flag", "value"),
    [
        ("spline", "--period", "2s"),
        ("spline", "--step", "2s"),
        ("rolling", "--window", "2s"),
        ("butter", "--lowpass", "2Hz"),
        ("butter", "--highpass", "2Hz"),
    ],
)
def test_a_unit_without_a_time_axis_names_its_option(run, method, flag, value):
    assert f"error: {flag} has a unit" in run(method, flag, value, data=csv(y=Y), status=2).err


@pytest.mark.parametrize("name", ["t", "position (m)", "frequency"])
def test_an_unknown_unit_is_said_to_be_seconds(run, name):
    offset = 2.4e9 if name == "frequency" else 0
    result = run("spline", "--period", "1min", data=csv(**{name: offset + T}, y=Y))
    assert result.table["y"] == pytest.approx(EXPECTED) and "seconds were assumed" in result.report["warnings"][0]
    with pytest.warns(fsmooth.FsmoothWarning, match="seconds were assumed"):
        fsmooth.spline(Y, T, period="1min")


def humming(rate):
    t = np.arange(8 * rate) / rate
    clean = np.sin(2 * np.pi * t) + np.random.default_rng(0).normal(0, 0.01, len(t))
    return t, clean, clean + np.sin(2 * np.pi * 50 * t)


@pytest.mark.parametrize(("line", "rate"), [("# Sampling Rate (Hz):= 1000.00", 1000), ("%Sample Rate = 250.0 Hz", 250)])
def test_a_rate_in_the_preamble_is_used(run, line, rate):
    _, clean, y = humming(rate)
    data = f"{line}\n{csv(y=y)}"
    result = run("auto", data=data)
    assert f"{rate} Hz" in result.err and result.report["axis"]["step"] == 1
    assert result.signal["details"]["hum"]["fundamental"] == pytest.approx(50, abs=0.1)
    for options in ([], ["--fundamental", 50], ["--fundamental", 50 / rate]):
        assert np.std(run("hum", "--to", "csv", *options, data=data).table["y"] - clean) < 0.02
    assert "unit" not in run("hum", "--rate", 500, data=data).report["axis"]


def test_hum_on_an_axis_of_milliseconds(run):
    t, clean, y = humming(500)
    assert np.std(run("hum", data=csv(time_ms=1000 * t, y=y)).table["y"] - clean) < 0.02


def test_a_noise_sample_with_a_unit(run):
    data = csv(time_ms=10 * T, y=Y)
    assert (
        run("local", "--noise-sample", "0s:2s", data=data).out
        == run("local", "--noise-sample", "0:2000", data=data).out
    )


def test_unix_times_are_plotted_as_dates(run):
    assert "2023" in run("spline", "--plot", "-", "-q", data=csv(timestamp=1700000000000 + 3600000 * T, y=Y)).err
