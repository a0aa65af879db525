"""`--peaks`, the upper envelope, and counters that are reset."""

import re

import numpy as np
import pytest
from builders import csv

import fsmooth

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")
T = np.arange(3000)


def peak(centre, width):
    return np.exp(-0.5 * ((T - centre) / width) ** 2)


@pytest.mark.parametrize("rng", range(4), indirect=True)
def test_peaks_in_both_directions(run, rng):
    slope = 20 + 0.01 * T
    data = csv(t=T, y=slope + 100 * peak(800, 8) + 30 * peak(2200, 12) - 60 * peak(1500, 10) + rng.normal(0, 0.5, 3000))
    assert "--peaks both" in run("spline", "--baseline", data=data).err
    result = run("spline", "--baseline", "--peaks", "both", data=data)
    assert np.abs(result.table["y"] - slope).max() < 0.5 and "warning" not in result.err


@pytest.mark.parametrize("centres", [(400, 900, 1150, 1650, 1850, 2150), (550, 700, 800, 1000, 1100, 2450)])
def test_a_valley_between_peaks_is_no_dip(run, rng, centres):
    slope = 60 - 0.01 * T
    y = slope + sum(50 * peak(centre, 30) for centre in centres) + rng.normal(0, 0.1, 3000)
    result = run("spline", "--baseline", data=csv(t=T, y=y))
    assert np.abs(result.table["y"] - slope).max() < 0.5 and "warning" not in result.err


def test_peaks_that_point_down_are_those_of_the_negated_series(run, rng):
    y = 90 - 0.01 * T - 60 * peak(1500, 10) - 30 * peak(700, 14) + rng.normal(0, 0.5, 3000)
    assert "--peaks down" in run("spline", "--baseline", data=csv(t=T, y=y)).err
    down = fsmooth.spline(y, baseline=True, peaks="down").values
    assert down == pytest.approx(-fsmooth.spline(-y, baseline=True).values)
    assert "--baseline" in run("spline", "--peaks", "down", data=csv(t=T, y=y), status=2).err


@pytest.mark.parametrize("rng", range(6), indirect=True)
def test_the_envelope_of_a_vegetation_index(run, rng):
    days = np.arange(0, 1825, 8)
    truth = 0.25 + 0.55 * np.exp(-0.5 * ((days % 365 - 190) / 55) ** 2)
    cloud = np.where(rng.random(len(days)) < 0.3, rng.uniform(0.2, 0.9, len(days)), 1)
    data = csv(day=days, ndvi=truth * cloud + rng.normal(0, 0.015, len(days)))
    advice = re.search(r"spline (--baseline --peaks down --period [\w.]+)", run("auto", data=data).err)
    for options in (advice[1], "--baseline --peaks down --period 90"):
        errors = run("spline", *options.split(), data=data).table["ndvi"] - truth
        assert abs(errors[truth > 0.7].mean()) < 0.035 and errors.std() < 0.035


def counter(generator):
    counts = np.cumsum(generator.normal(1000, 30, 800)).round()
    counts[400:] -= counts[399]
    return counts


@pytest.mark.parametrize("options", ["auto", "local", "spline", "spline --period 20", "phlst", "spline --block 300"])
def test_a_counter_is_split_at_its_reset(run, rng, options):
    result = run(*options.split(), "--derivative", 1, data=csv(t=T[:800], energy=counter(rng)))
    assert np.abs(result.table["energy"] - 1000).max() < 200 and "a counter, split at" in result.err


@pytest.mark.parametrize("method", ["auto", "spline"])
def test_a_reset_that_is_logged_at_the_time_of_the_last_count(run, method):
    t = np.concatenate([np.arange(100), np.arange(99, 250), np.arange(249, 400)])
    charge = 0.01 * np.concatenate([np.arange(100), np.arange(151), np.arange(151)])
    result = run(method, "--derivative", 1, data=csv(t=t, charge=charge))
    assert np.allclose(result.table["charge"], 0.01, atol=1e-4) and "2 resets" in result.err


def test_a_counters_rate_on_a_grid(rng):
    result = fsmooth.spline(counter(rng), derivative=1, step=0.5)
    assert np.abs(result.values - 1000).max() < 200


def test_other_falls_are_no_resets(run, rng):
    dropout = np.cumsum(rng.uniform(1, 2, 300))
    dropout[200] = 0
    for y in (dropout, np.repeat([1.5, 9.5, 2.5], 100), np.abs(rng.normal(size=300))):
        assert "reset" not in run("spline", "--derivative", 1, data=csv(t=T[:300], y=y)).err
