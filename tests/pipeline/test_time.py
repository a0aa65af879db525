"""Time is exact, and keeps its zone."""

import io

import numpy as np
import pandas as pd
import pytest
from builders import csv

import fsmooth

START, N = 1704067200123456700, 40
TICKS = START + 100 * np.arange(N)
Y = 3.0 * np.arange(N)


@pytest.mark.parametrize("more", [[], ["--block", 16]])
@pytest.mark.parametrize(
    ("cells", "step", "options"),
    [
        (TICKS.astype("M8[ns]").astype(str), 1e-7, []),
        ([f"01/31/2024 10:00:00.{n:07}" for n in range(N)], 1e-7, []),
        ([f"2024_031 10:00:00.{n:07}" for n in range(N)], 1e-7, ["--date-format", "%Y_%j %H:%M:%S.%f"]),
        ([f"1704067200.{n:07}" for n in range(N)], 1e-7, []),
        (TICKS, 100, []),
    ],
)
def test_times_100_nanoseconds_apart_are_even(run, cells, step, options, more):
    result = run("spline", "--lambda", 9, "--derivative", 1, *options, *more, data=csv(time=cells, y=Y + 0.5))
    assert result.report["axis"]["uniform"] and not result.report["warnings"]
    assert pd.read_csv(io.BytesIO(result.out))["y"].to_numpy() == pytest.approx(3 / step, rel=1e-3)


@pytest.mark.parametrize("times", [TICKS, pd.DatetimeIndex(TICKS.astype("M8[ns]"), tz="Asia/Tokyo")])
def test_resampling_keeps_every_digit_and_the_zone(run, times):
    (frame := pd.DataFrame({"time": times, "y": Y + 0.5})).to_parquet("in.parquet")
    run("spline", "--lambda", 9, "--resample", N, "in.parquet", "-o", "out.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), frame)
    assert list(fsmooth.spline(Y, times, lambda_=9, resample=N).x) == list(times)


def test_resampled_text_keeps_its_offsets(run):
    stamps = [f"2024-03-31T{hour:02}:00:00+01:00" for hour in range(9)]
    result = run("spline", "--resample", 3, data=csv(at=stamps, y=Y[:9] % 4))
    assert result.text.splitlines()[2].startswith("2024-03-31T04:00:00+01:00,") and not result.report["warnings"][1:]
    result = run("spline", "--resample", 3, data=csv(at=[*stamps[:8], "2024-03-31T09:00:00+02:00"], y=Y[:9] % 4))
    times = [line.split(",")[0] for line in result.text.splitlines()[2:]]
    assert times == ["2024-03-31T04:00:00+01:00", "2024-03-31T09:00:00+02:00"]


@pytest.mark.parametrize("form", [lambda days: days.to_period("D"), lambda days: pd.Index(days.date)])
def test_an_index_of_periods_or_dates_is_the_axis(form):
    days = pd.date_range("2024-01-01", periods=N**2)[np.arange(N) ** 2]
    slopes = fsmooth.spline(pd.Series(np.arange(N) ** 2.0, form(days)), lambda_=9, derivative=1).values
    assert slopes.to_numpy() == pytest.approx(1 / 86400)


def test_weights_are_matched_by_label(rng):
    y, weights = pd.Series(rng.normal(size=N)), pd.Series(np.arange(N) + 1.0)
    smooth = fsmooth.spline(y, weights=weights, lambda_=9).values
    assert fsmooth.spline(y, weights=weights[::-1], lambda_=9).values.equals(smooth)
    with pytest.warns(fsmooth.FsmoothWarning, match="by position"):
        assert fsmooth.spline(y, weights=weights.set_axis(np.arange(N) + 99), lambda_=9).values.equals(smooth)
