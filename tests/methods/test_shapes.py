"""Bounds, monotone fits and baselines."""

import shlex

import numpy as np
import pytest
from builders import csv, gain_db
from scipy.optimize import lsq_linear

import fsmooth
from fsmooth.methods.catalogue import METHODS

U = np.linspace(0, 1, 120)
RAMP = np.tanh(12 * (U - 0.5))
X = np.linspace(400, 1800, 900)
BASE = 5 + 3 * np.exp(-(X - 400) / 500) + np.sin(X / 250)


def spectrum(rng, shape=lambda x: np.exp(-(x**2)), x=X, noise=0.03):
    peaks = sum(height * shape((x - at) / 9) for at, height in ((520, 4), (800, 9), (830, 3), (1210, 6), (1600, 1)))
    return np.interp(x, X, BASE) + peaks + rng.normal(0, noise, len(x))


@pytest.mark.parametrize("name", METHODS)
def test_bounds_hold_for_values_and_curves(name, rng):
    y, smooth = 1.2 * RAMP + rng.normal(0, 0.05, 120), getattr(fsmooth, name)
    free, held = smooth(y), smooth(y, min=-1, max=1)
    assert np.array_equal(held.values, free.values.clip(-1, 1)) and np.array_equal(held.residual, y - held.values)
    assert np.abs(smooth(y, min=-1, max=1, resample=500).values).max() == 1
    assert not smooth(y, max=0, derivative=1).values[-20:].any()


def test_bounds_hold_for_bands_and_repeat(run, rng):
    data = csv(t=U, y=RAMP + rng.normal(0, 0.1, 120))
    first = run("spline", "--min", -0.9, "--max", 0.9, "--confidence", 0.9, data=data)
    assert (first.table["y_lower"].min(), first.table["y_upper"].max()) == (-0.9, 0.9)
    assert run(*shlex.split(first.signal["command"])[1:], data=data).out == first.out


@pytest.mark.parametrize(
    "line",
    [
        "--min 2 --max 1",
        "--min nan",
        "--max 9 --wrap 360",
        "--monotone increasing --block 64",
        "--monotone increasing --edges periodic",
        "--baseline --robust",
        "--baseline --confidence 0.9",
    ],
)
def test_shapes_that_cannot_apply_are_errors(run, line):
    run("spline", *line.split(), data=csv(t=U, y=RAMP), status=2)


@pytest.mark.parametrize(("order", "lambda_"), [(1, 3), (2, 0), (2, 50), (2, 1e5), (3, 1e3)])
def test_monotone_is_the_constrained_minimum(order, lambda_, rng):
    y, weights = RAMP + np.sin(25 * U) / 4 + rng.normal(0, 0.1, 120), rng.uniform(0.5, 2, 120)
    sums, root = np.tril(np.ones((120, 120))), np.sqrt(weights)
    design = np.vstack([root[:, None] * sums, lambda_**0.5 * np.diff(sums, order, axis=0)])
    steps = lsq_linear(design, np.pad(root * y, (0, 120 - order)), ([-np.inf] + [0] * 119, np.inf), "bvls").x
    options = {"order": order, "lambda_": lambda_, "weights": weights}
    assert fsmooth.spline(y, monotone="increasing", **options).values == pytest.approx(sums @ steps, abs=1e-4)
    assert fsmooth.spline(-y, monotone="decreasing", **options).values == pytest.approx(-sums @ steps, abs=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", ["even", "gaps", "uneven", "long", "robust"])
def test_monotone_never_turns_back_and_gains(form, rng):
    x = np.sort(rng.random(400)) if form == "uneven" else np.linspace(0, 1, 60_000 if form == "long" else 400)
    clean = np.tanh(12 * (x - 0.5))
    y = clean + rng.normal(0, 0.2, len(x)) - 9 * (form == "robust") * (np.arange(len(x)) == 300)
    known = (np.abs(x - 0.8) > 0.1) | (form != "gaps")
    options = {"monotone": "increasing", "robust": form == "robust", "fill": True}
    values = fsmooth.spline(np.where(known, y, np.nan), x, **options).values
    assert np.diff(values).min() >= -1e-12 and gain_db(clean, y, values) > 11
    assert np.diff(fsmooth.spline(y, x, resample=999, **options).values).min() >= -1e-12


def test_data_that_turn_back_are_warned_of(rng):
    with pytest.warns(fsmooth.FsmoothWarning, match="reverses"):
        fsmooth.spline(np.sin(6 * U) + rng.normal(0, 0.05, 120), monotone="increasing")


@pytest.mark.parametrize("shape", [lambda x: np.exp(-(x**2)), lambda x: 1 / (1 + x**2)])
@pytest.mark.parametrize("form", ["even", "uneven", "long", "clean"])
def test_the_baseline_is_found_with_no_parameter(shape, form, rng):
    x = (
        np.sort(rng.uniform(400, 1800, 900))
        if form == "uneven"
        else np.linspace(400, 1800, 9001)
        if form == "long"
        else X
    )
    result = fsmooth.spline(spectrum(rng, shape, x, 0 if form == "clean" else 0.03), x, baseline=True)
    assert np.sqrt(np.mean((result.values - np.interp(x, X, BASE)) ** 2)) < 0.05
    assert result.details["peak_width"] == pytest.approx(17, rel=0.3) and result.estimated_rmse is None


def test_a_given_strength_sets_the_baseline(rng):
    y = spectrum(rng)
    assert fsmooth.spline(y, X, baseline=True, period=300).values == pytest.approx(BASE, abs=0.1)
    assert np.abs(np.diff(fsmooth.spline(y, X, baseline=True, period=1e6).values, 2)).max() < 1e-9


def test_peaks_that_point_down_are_warned_of(rng):
    with pytest.warns(fsmooth.FsmoothWarning, match="point down"):
        fsmooth.spline(-spectrum(rng), baseline=True)
