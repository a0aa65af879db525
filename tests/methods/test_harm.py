"""The six methods on data that does not suit them: they do less, and say so."""

import shlex

import numpy as np
import pytest
from builders import csv, gain_db, samples16, wav16

import fsmooth

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")
SIX = ("fejer", "mu", "l1", "spline", "phlst", "harmonics")


@pytest.mark.parametrize("name", SIX)
@pytest.mark.parametrize("axis", ["logger", "business days"])
def test_a_walk_on_an_uneven_axis_stays_as_it_is(name, axis, rng):
    i = np.arange(1200)
    t = np.cumsum(np.ceil(rng.lognormal(8, 1.5, 1200))) if axis == "logger" else i + 2 * (i // 5)
    y = rng.normal(size=1200).cumsum()
    result = getattr(fsmooth, name)(y, t)
    assert np.std(result.residual) < 1
    assert result.details.get("converged", True) and not result.details.get("components")


@pytest.mark.parametrize("name", SIX)
def test_a_smart_plug_is_unchanged(name, run):
    i = np.arange(300)
    y = 1200 * ((i % 30 < 20) & (i % 6 < 2))
    result = run(name, data=csv(t=np.cumsum(np.where(i % 30 < 20, 2, 60)), **{"power (W)": y}))
    assert result.signal["residual"]["max"] < 1e-6 and ("unchanged" in result.err or name == "harmonics")


def outbreak(rng):
    y = rng.poisson(3000, 1000).astype(float)
    y[9:11] = 380_000, 560_000
    return y


def rain(rng):
    return np.round((rng.random(1000) < 0.35) * rng.gamma(0.7, 8, 1000), 1)


def dry_season(rng):
    return rng.poisson(40 * np.maximum(np.sin(np.arange(1000) / 25), 0)).astype(float)


@pytest.mark.parametrize("name", SIX)
@pytest.mark.parametrize("make", [outbreak, rain, dry_season])
@pytest.mark.parametrize("rng", range(2), indirect=True)
def test_a_result_is_in_range_or_a_warning_names_a_remedy(name, make, rng, run):
    y = make(rng)
    result = run(name, data=csv(t=np.arange(1000), amount=y))
    values = result.table["amount"]
    slack = 1e-3 * np.ptp(y) * (y.min() > 0)
    is_in_range = y.min() - slack - 1e-9 <= values.min() and values.max() <= y.max() + 2 * result.signal["noise_sigma"]
    assert is_in_range or any("use auto" in warning for warning in result.report["warnings"])


def test_a_negative_count_is_warned_of_until_it_is_clipped(run, rng):
    data = csv(t=np.arange(1000), amount=dry_season(rng))
    assert "never negative; add --min 0" in run("phlst", data=data).err
    assert not run("phlst", "--min", 0, data=data).report["warnings"]
    assert "never positive; add --max 0" in run("phlst", data=csv(t=np.arange(1000), amount=-dry_season(rng))).err


@pytest.mark.parametrize("name", ["l1", "phlst", "harmonics"])
@pytest.mark.parametrize("series", ["bursty_rain", "bursty_muscle_emg", "transient_impact_ringdown"])
def test_bursts_are_not_made_worse(name, series, real, rng):
    truth = np.loadtxt(real / f"series/signals/{series}.csv", skiprows=1)
    for decibels in (10, 10, 20):
        y = truth + rng.normal(0, truth.std() * 10 ** (-decibels / 20), len(truth))
        assert gain_db(truth, y, getattr(fsmooth, name)(y).values) > -1.5


def chirp(rng):
    return np.sin(np.arange(2000) ** 2 / 1800) + rng.normal(0, 0.05, 2000)


def test_a_method_that_would_do_harm_says_so_and_a_given_strength_is_obeyed(run, rng):
    data = csv(t=np.arange(2000), y=chirp(rng))
    result = run("l1", data=data)
    assert result.signal["residual"]["max"] == 0
    assert "nothing was changed; use auto" in result.report["warnings"][0]
    assert run(*shlex.split(result.signal["command"])[1:], data=data).out == result.out
    given = run("l1", "-n", 100, data=data)
    assert given.signal["removed_share"] > 0.5 and not given.report["warnings"]


@pytest.mark.parametrize("signs", [(1, -1), (1,)])
def test_l1_still_removes_spikes(signs, rng):
    truth = np.sin(np.arange(2000) / 60)
    y = truth + rng.normal(0, 0.05, 2000)
    y[rng.choice(2000, 60, replace=False)] += rng.choice(signs, 60) * rng.uniform(2, 5, 60)
    assert gain_db(truth, y, fsmooth.l1(y).values) > 30


@pytest.mark.parametrize("name", SIX)
def test_music_is_not_harmed_and_gets_a_tip(name, run, rng):
    t = np.arange(16000) / 8000
    notes = [np.sin(2 * np.pi * f * t) * np.exp(-4 * ((t - f) % 1)) for f in rng.uniform(150, 3000, 12)]
    clean = 1500 * np.sum(notes, axis=0)
    y = np.rint(clean + rng.normal(0, 100, len(t)))
    result = run(name, data=wav16(y))
    assert gain_db(clean, y, samples16(result.out)) > -0.3
    assert "run: fsmooth auto input" in result.err
    assert "tip" not in run(name, "-n" if name != "spline" else "--lambda", 5, data=wav16(y)).err


@pytest.mark.parametrize("name", ["fejer", "mu"])
def test_a_positive_kernel_stays_in_range_on_a_new_grid(name):
    square = (np.arange(2000) // 200 % 2).astype(float)
    values = getattr(fsmooth, name)(square, period=20, step=30).values
    assert values.min() >= 0 and values.max() <= 1


@pytest.mark.parametrize("name", ["spline", "auto"])
def test_the_derivative_of_a_short_series_does_not_collapse(name, rng):
    t = np.linspace(0, 1, 50)
    for _ in range(12):
        slope = getattr(fsmooth, name)(np.sin(2 * np.pi * t) + rng.normal(0, 0.3, 50), t, derivative=1).values
        assert np.std(slope - 2 * np.pi * np.cos(2 * np.pi * t)) < 3.3


def test_a_parabola_is_not_taken_for_a_line(rng):
    truth = np.linspace(-1, 1, 60) ** 2
    for _ in range(12):
        assert np.std(fsmooth.spline(truth + rng.normal(0, 0.2, 60)).values - truth) < 0.15


@pytest.mark.parametrize("rng", range(3), indirect=True)
@pytest.mark.parametrize("shape", ["decay", "rise", "saturation", "power law"])
def test_a_baseline_with_a_steep_end(shape, rng):
    i = np.arange(1000)
    baselines = {
        "decay": 5000 * np.exp(-i / 60),
        "rise": 5000 * np.exp((i - 999) / 40),
        "saturation": -3000 * np.exp(-i / 60),
        "power law": 5000 * (1 + i / 80) ** -2.0,
    }
    peaks = sum(
        300 * np.exp(-0.5 * ((i - centre) / 6) ** 2) for centre in rng.uniform([160, 410, 660], [340, 590, 840])
    )
    found = fsmooth.spline(baselines[shape] + 50 + peaks + rng.normal(0, 3, 1000), baseline=True).values
    assert np.abs(found - baselines[shape] - 50).max() < 10


def test_the_band_of_a_trend_leaves_out_the_cycle_that_was_removed(rng):
    t = np.arange(720) / 12
    trend = 315 + 0.8 * t + 0.012 * t**2
    result = fsmooth.spline(trend + 3 * np.sin(2 * np.pi * t) + rng.normal(0, 0.3, 720), t, period=3, confidence=0.95)
    inner = slice(24, -24)
    assert np.median(result.upper - result.values) < 0.4
    assert np.mean((result.lower < trend)[inner] & (trend < result.upper)[inner]) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("options", ["spline --robust", "spline", "l1", "fejer"])
@pytest.mark.parametrize("rng", range(4), indirect=True)
def test_the_command_of_a_filled_series_gives_the_same_values(options, rng, run):
    t = np.arange(600)
    y = np.sin(t / 25) + 0.3 * rng.normal(size=600).cumsum() / 5 + 2 * (t > 400) + rng.normal(0, 0.1, 600)
    y[rng.choice(600, 12)] += 4
    y[100:140] = y[300:312] = np.nan
    result = run(*options.split(), "--fill", data=csv(t=t, y=y))
    assert run(*shlex.split(result.signal["command"])[1:], "input").table["y"] == pytest.approx(result.table["y"])


@pytest.mark.parametrize("rng", range(3), indirect=True)
def test_gaps_do_not_turn_a_trend_into_tones(rng):
    days = np.flatnonzero((np.arange(3000) % 7 < 5) & (np.arange(3000) % 365 % 50 > 0))
    y = rng.normal(size=len(days)).cumsum() + np.sin(2 * np.pi * days / 11.3)
    periods = [tone["period"] for tone in fsmooth.harmonics(y, days).details["components"]]
    assert periods == pytest.approx([11.3], abs=0.01)


def test_a_clock_that_jitters_has_the_band_of_an_even_axis(rng):
    t = np.arange(1000) + rng.uniform(-0.03, 0.03, 1000)
    result = fsmooth.harmonics(rng.normal(size=1000).cumsum() / 3 + np.sin(t / 2), t)
    assert [tone["period"] for tone in result.details["components"]] == pytest.approx([4 * np.pi], abs=0.02)


@pytest.mark.parametrize("rng", range(4), indirect=True)
def test_noise_that_is_louder_by_day_is_not_taken_for_bursts(rng):
    day = np.sin(2 * np.pi * np.arange(3000) / 288)
    noisy = 3 * day + (1 + 0.7 * day) * rng.standard_normal(3000)
    assert gain_db(3 * day, noisy, fsmooth.spline(noisy).values) > 0.9


def test_a_repeated_time_does_not_hide_that_nothing_was_removed(run, rng):
    result = run("l1", data=csv(t=np.append(0, np.arange(1999)), y=chirp(rng)))
    assert result.signal["unchanged"] and "means of repeated times" in result.err and "cutoff" not in result.err
