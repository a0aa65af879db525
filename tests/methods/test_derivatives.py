"""A fit that is chosen for its derivative, and that derivative's bands."""

import shlex

import numpy as np
import pandas as pd
import pytest
from builders import csv

import fsmooth

T = np.linspace(0, 2, 201)
MOTION = np.sin(2 * np.pi * T) + 0.3 * np.sin(5 * T + 1)
VELOCITY = 2 * np.pi * np.cos(2 * np.pi * T) + 1.5 * np.cos(5 * T + 1)
ACCELERATION = -4 * np.pi**2 * np.sin(2 * np.pi * T) - 7.5 * np.sin(5 * T + 1)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("name", ["auto", "spline", "local"])
@pytest.mark.parametrize("noise", [0, 0.001])
def test_a_falling_body_accelerates_at_its_ends_too(name, noise, rng):
    t = np.arange(25) / 30
    result = getattr(fsmooth, name)(3 * t - 4.9 * t**2 + rng.normal(0, noise, 25), t, derivative=2)
    assert result.values == pytest.approx(np.full(25, -9.8), abs=0.8 if noise else 1e-3)


@pytest.mark.parametrize("name", ["auto", "spline"])
def test_the_filmed_ball(real, name):
    ball = pd.read_csv(real / "series/field/ball_in_flight.csv")
    assert rms(getattr(fsmooth, name)(ball.y, ball.t, derivative=2).values + 9.8) < 0.6


@pytest.mark.slow
@pytest.mark.parametrize("name", ["auto", "spline"])
def test_no_draw_of_the_noise_is_far_worse_than_the_usual_one(name, rng):
    draws = (getattr(fsmooth, name)(MOTION + rng.normal(0, 0.01, 201), T, derivative=2) for _ in range(50))
    errors = [rms(result.values - ACCELERATION) for result in draws]
    assert max(errors) < 2 * np.median(errors) < 0.3 * rms(ACCELERATION)


def test_only_a_free_choice_follows_the_derivative(run, rng):
    data = csv(t=T, y=MOTION + rng.normal(0, 0.01, 201))
    orders = [
        run("spline", "--derivative", 2, *more, data=data).signal["parameters"]["order"]
        for more in ([], ["--lambda", 9], ["--period", 0.2], ["--order", 3])
    ]
    assert orders == [4, 2, 2, 3]
    first = run("spline", "--derivative", 2, data=data)
    assert run(*shlex.split(first.signal["command"])[1:], data=data).out == first.out


@pytest.mark.parametrize("name", ["fejer", "mu"])
def test_a_method_that_suits_it_badly_says_so(run, name):
    data = csv(t=T, y=MOTION)
    assert "gives a biased derivative" in run(name, "--derivative", 1, data=data).err
    assert not run(name, "--derivative", 1, "-n", 50, data=data).report["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["auto", "spline", "local", "phlst", "harmonics"])
@pytest.mark.parametrize("uneven", [False, True])
def test_the_bands_of_a_derivative_hold_it(name, uneven, rng):
    rows = np.sort(rng.choice(201, 150, replace=False)) if uneven else slice(None)
    covered, widths = [], []
    for _ in range(16):
        y = MOTION + rng.normal(0, 0.02, 201)
        result = getattr(fsmooth, name)(y[rows], T[rows], derivative=1, confidence=0.95)
        covered.append((result.lower < VELOCITY[rows]) & (VELOCITY[rows] < result.upper))
        widths.append(result.upper - result.lower)
    assert np.mean(covered) > 0.88 and np.median(widths) < 0.2 * np.ptp(VELOCITY)


def test_the_bands_of_an_angles_derivative_do_not_wrap(run, rng):
    data = csv(t=T, heading=(400 * T + rng.normal(0, 1, 201)) % 360)
    table = run("spline", "--derivative", 1, "--confidence", 0.999, "--append", data=data).table
    assert table["heading_d1_lower"] == pytest.approx(395, abs=5)
    assert table["heading_d1_upper"] == pytest.approx(405, abs=5)
