"""`--fill` and `--max-gap`."""

import numpy as np
import pandas as pd
import pytest
from builders import csv
from processes import ar1

import fsmooth

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")
T = np.arange(24 * 40)
HOURS = pd.date_range("2024-03-01", periods=len(T), freq="h")
METHODS = [fsmooth.auto, fsmooth.local, fsmooth.spline, fsmooth.l1, fsmooth.phlst, fsmooth.harmonics, fsmooth.fejer]
METHODS += [fsmooth.mu, fsmooth.hum]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def temperature(generator):
    return 10 + 5 * np.sin(2 * np.pi * T / 24) + 1.25 * ar1(generator, len(T), 0.98) + generator.normal(0, 0.3, len(T))


def hidden(y, rows):
    y = y.copy()
    y[rows] = np.nan
    return y


def profile_plus_line(y):
    profile = np.nanmean(y.reshape(-1, 24), axis=0)[T % 24]
    known = np.isfinite(y)
    return profile + np.interp(T, T[known], (y - profile)[known])


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [slice(-48, None), slice(48), slice(-5, None)], ids=["end", "start", "short"])
def test_no_method_runs_away_past_an_end(method, rows):
    for seed in range(2):
        y = temperature(np.random.default_rng(seed))
        filled = method(hidden(y, rows), fill=True).values[rows]
        assert y.min() - 1 < filled.min() and filled.max() < y.max() + 1 and rms(filled - y[rows]) < 3


@pytest.mark.slow
@pytest.mark.parametrize(("method", "axis"), [(fsmooth.auto, None), (fsmooth.spline, HOURS)], ids=["rows", "dates"])
def test_a_long_gap_gets_its_daily_cycle(method, axis):
    gap = slice(400, 472)
    errors = []
    for seed in range(40):  # The error in one gap varies by a third from draw to draw.
        y = temperature(np.random.default_rng(seed))
        result = method(hidden(y, gap), axis, fill=True)
        errors.append([rms((result.values - y)[gap]), rms((profile_plus_line(hidden(y, gap)) - y)[gap])])
    ours, peer = np.mean(errors, axis=0)
    assert ours < peer and (24 if axis is None else 86400) in result.details["fill_periods"]


@pytest.mark.parametrize(("days", "gap", "shape"), [(400, 20, "weekly"), (6 * 365, 200, "yearly")])
def test_weekly_and_yearly_cycles(rng, days, gap, shape):
    dates = pd.date_range("2015-01-01", periods=days)
    cycle = 5.0 * (dates.day_of_week < 5) if shape == "weekly" else 8 * np.cos(2 * np.pi * dates.day_of_year / 365.25)
    rows = slice(days // 2 - gap // 2, days // 2 + gap // 2)
    y = pd.Series(hidden(np.asarray(cycle) + rng.normal(0, 0.5, days), rows), dates)
    assert rms((fsmooth.auto(y, fill=True).values - np.asarray(cycle)).iloc[rows]) < 0.4


@pytest.mark.slow
@pytest.mark.parametrize("rng", range(5), indirect=True)
def test_many_short_gaps_do_not_turn_a_daily_cycle_into_noise(rng):
    t = np.arange(6000)
    weather = 0.7 * np.convolve(ar1(rng, 6005, 0.985), np.ones(6) / 6, "valid")
    truth = 14 * np.cos(t / 1400) + weather + 4 * np.sin(2 * np.pi * t / 24)
    y = np.where(np.repeat(rng.random(3000) < 0.1, 2), np.nan, truth + rng.normal(0, 0.2, 6000))
    assert fsmooth.auto(y).noise_sigma < 0.5
    assert np.nanstd(fsmooth.auto(y).values - truth) < 0.3


def test_a_given_strength_holds_in_the_gap(rng):
    y = hidden(temperature(rng), slice(300, 600))
    filled = fsmooth.spline(y, period=200, fill=True).values
    assert np.abs(np.diff(filled)).max() < 0.15
    assert filled[np.isfinite(y)] == pytest.approx(fsmooth.spline(y, period=200).values[np.isfinite(y)])


def test_a_model_that_predicts_well_keeps_its_own_curve(rng):
    tones = np.sin(T / 5.3) + 0.7 * np.sin(T / 11.9) + 0.5 * np.sin(T / 3.1)
    y = hidden(tones + rng.normal(0, 0.05, len(T)), slice(-100, None))
    assert rms((fsmooth.harmonics(y, fill=True).values - tones)[-100:]) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("method", [fsmooth.auto, fsmooth.spline])
def test_bands_widen_in_a_gap_and_cover_it(method):
    covered = []
    for seed in range(8):
        y = temperature(np.random.default_rng(seed))
        result = method(hidden(y, slice(400, 472)), fill=True, confidence=0.95)
        widths = result.upper - result.lower
        assert widths[399] < widths[400] < widths[436] > widths[471] > widths[472]
        covered.append(((result.lower <= y) & (y <= result.upper))[400:472])
    assert 0.85 < np.mean(covered) < 1


def test_a_derivative_and_its_band_are_filled(rng):
    y = hidden(temperature(rng), slice(400, 472))
    result = fsmooth.spline(y, fill=True, derivative=1, confidence=0.95)
    slope = 5 * 2 * np.pi / 24 * np.cos(2 * np.pi * T / 24)
    assert rms((result.values - slope)[400:472]) < 0.3 and (result.upper > result.lower).all()


@pytest.mark.parametrize("more", [[], ["--block", 400]])
def test_longer_gaps_stay_missing(run, rng, more):
    y = hidden(temperature(rng), [*range(100, 103), *range(250, 254), *range(len(T) - 4, len(T))])
    data = csv(time=HOURS.astype(str), y=y)
    filled = run("spline", "--fill", "--max-gap", "3h", *more, data=data).table["y"]
    assert np.flatnonzero(np.isnan(filled)).tolist() == [*range(250, 254), *range(len(T) - 4, len(T))]
    assert "--max-gap limits" in run("spline", "--max-gap", "3h", data=data, status=2).err


def test_a_gap_that_is_longer_than_a_block_gets_a_warning(run, rng):
    data = csv(t=np.arange(2000), y=hidden(rng.normal(size=2000), slice(600, 1300)))
    assert "larger --block" in run("spline", "--lambda", 9, "--fill", "--block", 500, data=data).err


@pytest.mark.parametrize("count", [1, 2, 3, 7, 13, 30])
@pytest.mark.parametrize("is_uneven", [False, True])
def test_few_samples_fill_long_gaps(rng, count, is_uneven):
    y = np.full(60, np.nan)
    y[rng.choice(60, count, replace=False)] = rng.normal(size=count)
    x = np.cumsum(rng.uniform(0.2, 2, 60)) if is_uneven else None
    for method in (fsmooth.auto, fsmooth.spline):
        result = method(y, x, fill=True, confidence=0.9)
        assert np.abs(result.values).max() <= 1.5 * np.nanmax(np.abs(y)) + 1 and np.isfinite(result.upper).all()
