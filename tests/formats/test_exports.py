"""Forms that accounting software, instruments and training logs write."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import csv, wav16

from fsmooth import limits

T = np.arange(120)


@pytest.mark.parametrize("options", [(), ("--causal",)])
def test_a_learning_rate_is_not_the_axis(options, rng, run):
    rate = np.append([0.07, 0.04], np.linspace(0.01, 0.001, 118))
    data = csv(epoch=T, loss=np.exp(-T / 40) + rng.normal(0, 0.02, 120), **{"x/lr0": rate})
    assert run("auto", *options, data=data).report["axis"]["column"] == "epoch"


def test_an_x_with_a_unit_is_the_axis(rng, run):
    assert run("spline", data=csv(force=rng.normal(size=120), **{"x/mm": T / 4})).report["axis"]["column"] == "x/mm"


@pytest.mark.parametrize(
    ("dimension", "step", "seconds"), [("Time", "0.002", 0.002), ("Time", "2,5E-3", 0.0025), ("Frequency", "2", None)]
)
def test_the_step_of_a_labview_file(dimension, step, seconds, rng, run):
    head = f"LabVIEW Measurement\t\nX_Dimension\t{dimension}\t\nDelta_X\t{step}\t\n"
    head += "***End_of_Header***\t\nX_Value\tF\tComment\n"
    result = run("spline", data=head + "".join(f"\t{value:.5f}\n" for value in rng.normal(size=120)))
    assert result.report["axis"].get("unit_seconds") == pytest.approx(seconds)


@pytest.mark.parametrize("form", ["({:.1f})", "{:.1f}-", "({:.0f})", '"($1,{:05.1f})"', '"$ (1,{:05.1f})"'])
def test_negative_amounts_as_accounts_write_them(form, run):
    values = np.round(40 * np.sin(T / 9 - 0.3))
    cells = [form.format(-value) if value < 0 else f"{value:.1f}" for value in values]
    result = run("spline", "--lambda", 0, data="t,balance\n" + "".join(f"{t},{cell}\n" for t, cell in zip(T, cells)))
    assert result.signal["samples"] == 120
    assert result.signal["input"]["min"] == (-1040 if "$" in form else -40) and result.signal["input"]["max"] == 40


def test_a_row_of_column_numbers_is_no_data(run):
    data = "t,y\n(1),(2)\n" + "".join(f"{t},{np.sin(t):.3f}\n" for t in T)
    assert run("spline", data=data).signal["samples"] == 120


@pytest.mark.parametrize("start", ["2024-01-01", "2024-03-05"])
@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%Y %H:%M"])
def test_the_order_of_day_and_month_under_causal(start, form, rng, run):
    dates = pd.date_range(start, periods=120)
    y = rng.normal(size=120)
    options = ("rolling", "--causal", "--window", "7d")
    expected = run(*options, data=csv(date=dates.strftime("%Y-%m-%d"), y=y)).table["y"]
    assert run(*options, data=csv(date=dates.strftime(form), y=y)).table["y"] == pytest.approx(expected)


def test_an_uncertainty_is_left_under_causal(rng, run):
    data = csv(t=T, signal=rng.normal(size=120), err=rng.uniform(0.1, 0.2, 120), dx=rng.normal(3, 1, 120))
    assert [signal["name"] for signal in run("auto", "--causal", data=data).report["signals"]] == ["signal", "dx"]


def test_a_range_on_a_column_that_is_not_smoothed_masks_the_others(rng, run):
    data = csv(t=T, b=rng.normal(size=120), c=np.where(T < 5, 99, rng.uniform(1, 9, 120)))
    assert [signal["masked"] for signal in run("spline", "--valid", "c=0:10", data=data).report["signals"]] == [0, 5]
    assert run("spline", "--valid", "c=0:10", "-c", "b", data=data).signal["masked"] == 5


def test_an_absurd_rate_is_refused(rng, run):
    data = wav16(rng.normal(0, 900, 24000))
    assert "times the recording's rate" in run("spline", "--lambda", 1, "--step", "1000000kHz", data=data, status=2).err


def test_a_json_document_that_is_too_large_is_advised_to_become_lines(run, monkeypatch):
    Path("big.json").write_text("[\n" + ",\n".join(['{"t": 1, "y": 2.5}'] * 250_000) + "]")
    monkeypatch.setattr(limits, "memory", lambda: 1e8)
    assert "convert it to JSON Lines" in run("spline", "big.json", status=1).err
