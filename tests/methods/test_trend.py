"""`auto --trend`, and the suggestion of it."""

import shlex

import numpy as np
import pandas as pd
import pytest
from builders import csv, noisy_sine, wav16
from processes import altitude, ar1, prices, seasons, weather

import fsmooth

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")


def turns(values):
    return np.count_nonzero(np.diff(np.diff(values) > 0))


def dated_weather(generator):
    dates = pd.date_range("2021-01-01", periods=730, name="date")
    return pd.DataFrame(weather(generator), dates, ["low", "mean", "high"])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("years", [1, 2, 10, 40])
def test_the_trend_of_daily_temperatures_is_the_seasons(seed, years):
    truth = seasons(365 * years)
    trend = fsmooth.auto(truth + 3 * ar1(np.random.default_rng(seed), len(truth), 0.75), trend=True).values
    assert np.std(trend - truth) < 1.9 and turns(trend) <= 2 * years + 8


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("make", [altitude, lambda generator: prices(generator, 2500)[:, 0]])
def test_the_trend_of_a_wandering_series_is_smooth_and_follows_it(seed, make):
    result = fsmooth.auto(make(np.random.default_rng(seed)), trend=True)
    assert turns(result.values) < 30 and result.removed_share < 0.2


def test_a_daily_cycle_is_kept_only_while_a_plot_can_show_it(rng):
    hours = np.arange(24 * 365)
    y = 4 * np.sin(2 * np.pi * hours / 24) + 10 * np.sin(2 * np.pi * hours / len(hours)) + rng.normal(0, 1, len(hours))
    assert turns(fsmooth.auto(y[: 24 * 40], trend=True).values) == 2 * 40
    assert turns(fsmooth.auto(y, trend=True).values) == 2


def test_related_columns_have_one_period_and_a_spline_command(run, rng):
    data = dated_weather(rng).to_csv()
    result = run("auto", "--trend", data=data)
    signals = result.report["signals"]
    (period,) = {signal["parameters"]["period"] for signal in signals}
    assert period.endswith("d") and result.err.count(f"--period {period}") == 1
    for signal in signals:
        words = shlex.split(signal["trend_command"])
        assert words[:2] == ["fsmooth", "spline"]
        assert np.array_equal(run(*words[1:], data=data).table[signal["name"]], result.table[signal["name"]])


def test_python_gives_the_period_for_spline(rng):
    frame = dated_weather(rng)
    result = fsmooth.auto(frame, trend=True)
    assert result.values.equals(fsmooth.spline(frame, period=result.parameters["low"]["period"]).values)


@pytest.mark.parametrize("place", [0, 400])
def test_a_huge_value_does_not_bend_the_trend(rng, place):
    y = seasons(730) + rng.normal(0, 2, 730)
    y[place] = 99999
    assert np.std(fsmooth.auto(y, trend=True).values - seasons(730)) < 0.6
    assert fsmooth.auto(y, trend=True, spikes="keep").values.max() > 100


def test_strength_multiplies_the_period(rng):
    y = altitude(rng)
    plain, doubled = (fsmooth.auto(y, trend=True, strength=strength).parameters["period"] for strength in (1, 2))
    assert doubled == pytest.approx(2 * plain, rel=0.1)


@pytest.mark.parametrize("count", [1, 2, 3, 5, 9, 20])
def test_a_short_or_constant_series_has_a_trend(count):
    for y in (np.full(count, 3.0), np.arange(count) - 2.0):
        assert fsmooth.auto(y, trend=True).values == pytest.approx(y, abs=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        *("--fill", "--derivative 1", "--derivative 2", "--confidence 0.9", "--resample 50", "--residual", "--append"),
        *("--min 0", "--wrap 360", "--weights w", "-g g", "--axis-scale log", "--spikes remove", "--precision 4"),
    ],
)
def test_its_command_repeats_it_with_other_options(run, rng, options):
    y = np.sin(np.arange(300) / 30) + rng.normal(0, 0.3, 300)
    y[50:55] = np.nan
    data = csv(t=np.arange(1, 301), y=y, w=rng.uniform(1, 2, 300), g=np.zeros(300, int))
    result = run("auto", "--trend", "-x", "t", "-c", "y", *options.split(), data=data)
    assert run(*shlex.split(result.signal["trend_command"])[1:], data=data).out == result.out


@pytest.mark.parametrize(
    "options",
    ["--noise 1", "--noise-model white", "--noise-sample 0:50", "--sound music", "--block 64", "--strength 0"],
)
def test_options_that_cannot_apply_are_refused(run, options):
    assert "--trend" in run("auto", "--trend", *options.split(), data=noisy_sine(200), status=2).err


def test_a_recording_has_no_trend(run, rng):
    assert "--trend" in run("auto", "--trend", "-o", "out.wav", data=wav16(rng.normal(0, 99, 8000)), status=2).err


@pytest.mark.parametrize("make", [weather, prices])
def test_a_jagged_table_gets_one_line_that_suggests_it(run, rng, make):
    result = run("auto", data=pd.DataFrame(make(rng)).add_prefix("y").rename_axis("t").to_csv())
    assert sum("--trend" in line for line in result.err.splitlines()) == 1
    assert all(signal["details"]["suggestion"] == "--trend" for signal in result.report["signals"])


def test_a_smooth_result_gets_no_suggestion(run):
    assert "--trend" not in run("auto", data=noisy_sine(6000)).err
