"""`auto --joint`: what it gains, what it must keep, and the options that it goes with."""

import io
import shlex

import numpy as np
import pandas as pd
import pytest
from builders import csv, gain_db, wav16

import fsmooth

T = np.arange(200)
SIGMA = 0.1


def spectra(generator, count=16):
    """Mixtures of two fixed shapes, with a series in each column."""
    shapes = np.array([np.sin(T / 4) * np.exp(-T / 200), np.exp(-(((T - 120) / 20) ** 2))])
    clean = shapes.T @ generator.uniform(0.5, 1.5, (2, count))
    return clean, clean + generator.normal(0, SIGMA, clean.shape)


def table(y):
    return csv(t=T, **{f"s{letter}": column for letter, column in zip("abcdefghijklmnop", y.T)})


@pytest.mark.slow
@pytest.mark.parametrize("rng", range(2), indirect=True)
def test_similar_series_gain_and_their_error_is_estimated(rng):
    clean, y = spectra(rng)
    joint, plain = fsmooth.auto(y, joint=True), fsmooth.auto(y)
    assert gain_db(clean, y, joint.values) > gain_db(clean, y, plain.values) + 2
    assert np.mean(list(joint.estimated_rmse.values())) == pytest.approx(np.std(joint.values - clean), rel=0.4)
    for details in joint.details.values():
        assert details["joint"]["components"] in (1, 2, 3) and 0.4 < details["joint"]["share"] <= 1


def test_unrelated_series_do_not_lose(rng):
    clean = np.column_stack([np.sin(T / 30), 1.0 * (T > 80), np.exp(-(((T - 50) / 3) ** 2)), T / 200])
    y = clean + rng.normal(0, SIGMA, clean.shape)
    assert gain_db(clean, y, fsmooth.auto(y, joint=True).values) > gain_db(clean, y, fsmooth.auto(y).values) - 0.5


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["shared noise", "derived column", "no noise", "counts"])
def test_noise_that_is_not_independent_does_no_harm(rng, kind):
    clean, y = spectra(rng, 6)
    if kind == "shared noise":
        y += rng.normal(0, 2 * SIGMA, (200, 1))
    elif kind == "derived column":
        clean[:, 0], y[:, 0] = clean[:, 1] + clean[:, 2], y[:, 1] + y[:, 2]
    elif kind == "no noise":
        clean[:, 0] = y[:, 0] = 3.0
    else:
        clean = 40 * clean**2 + 1
        y = rng.poisson(clean).astype(float)
    assert gain_db(clean, y, fsmooth.auto(y, joint=True).values) > gain_db(clean, y, fsmooth.auto(y).values) - 0.3


@pytest.mark.parametrize("scale", [1, 30])
def test_noise_that_two_of_many_series_share_is_still_removed(rng, scale):
    clean = np.column_stack([np.sin(T / 30), np.cos(T / 25), scale * rng.normal(0, 0.01, (200, 5)).cumsum(0).cumsum(0)])
    noise = rng.normal(0, 0.2, clean.shape)
    noise[:, 1] = rng.normal(-noise[:, 0], 0.04)
    y = clean + noise
    joint, plain = (fsmooth.auto(y, joint=is_joint).values[:, :2] for is_joint in (True, False))
    assert gain_db(clean[:, :2], y[:, :2], joint) > gain_db(clean[:, :2], y[:, :2], plain) - 1.5


@pytest.mark.parametrize("width", [0.3, 3])
def test_an_event_stays_in_its_own_column(rng, width):
    clean, y = spectra(rng, 6)
    y[:, 2] += 10 * SIGMA * np.exp(-(((T - 70) / width) ** 2))
    excess = (fsmooth.auto(y, joint=True).values - clean)[70] / (10 * SIGMA)
    assert excess[2] > 0.8 and np.abs(np.delete(excess, 2)).max() < 0.12


def test_a_gap_is_bridged_from_the_other_columns(rng):
    clean = np.cumsum(rng.normal(0, 0.3, 200))[:, None] * [1, 2, -1, 0.5]
    y = clean + rng.normal(0, SIGMA, clean.shape)
    y[60:100, 1] = np.nan
    joint = fsmooth.auto(y, joint=True, fill=True, confidence=0.95)
    assert np.abs(joint.values - clean)[60:100, 1].max() < 0.6 and joint.details[1]["joint"]["gaps"] == 1
    assert np.abs(fsmooth.auto(y, fill=True).values - clean)[60:100, 1].max() > 1
    assert ((joint.lower < clean) & (clean < joint.upper))[60:100, 1].mean() > 0.85
    assert np.isnan(fsmooth.auto(y, joint=True).values[60:100, 1]).all()


def test_a_gap_in_every_column_keeps_its_wide_band(rng):
    y = np.cumsum(rng.normal(0, 0.3, 200))[:, None] * [1, 2, -1] + rng.normal(0, SIGMA, (200, 3))
    y[60:100] = np.nan
    joint, plain = (fsmooth.auto(y, joint=is_joint, fill=True, confidence=0.95) for is_joint in (True, False))
    assert (joint.upper - joint.lower)[80] == pytest.approx((plain.upper - plain.lower)[80], rel=0.1)


@pytest.mark.slow
def test_scattered_missing_cells(rng):
    clean, y = spectra(rng)
    gappy = np.where(rng.random(y.shape) < 0.1, np.nan, y)
    joint, plain = (fsmooth.auto(gappy, joint=is_joint, fill=True).values for is_joint in (True, False))
    assert gain_db(clean, y, joint) > gain_db(clean, y, plain) + 1.5


@pytest.mark.slow
def test_columns_rows_and_groups_give_one_result(run, rng):
    _, y = spectra(rng, 6)
    expected = fsmooth.auto(y, joint=True).values
    by_columns = pd.read_csv(io.BytesIO(run("auto", "--joint", data=table(y)).out)).to_numpy()[:, 1:]
    rows = pd.DataFrame(y.T, columns=T + 400).to_csv(index=False)
    by_rows = pd.read_csv(io.BytesIO(run("auto", "--joint", "--across", data=rows).out)).to_numpy().T
    long = csv(sample=np.repeat(list("abcdef"), 200), t=np.tile(T, 6), y=y.T.ravel())
    by_groups = run("auto", "--joint", "-g", "sample", data=long).table["y"].reshape(6, -1).T
    for values in (by_columns, by_rows, by_groups):
        assert values == pytest.approx(expected, abs=0.02)


def test_the_order_of_columns_and_their_sign_hold(rng):
    middle = np.abs(spectra(rng, 1)[1])
    y = np.hstack([middle * 0.9, middle, middle + np.abs(rng.normal(0, 0.02, (200, 1)))])
    values = fsmooth.auto(y, joint=True).values
    assert values.min() >= 0 and np.diff(values, axis=1).min() >= 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    ["--derivative 1", "--step 2", "--block 100", "--strength 2", "--noise 0.1", "--min 0", "--hold", "--residual"],
)
def test_it_goes_with_other_options_and_its_command_repeats_it(run, rng, options):
    data = table(spectra(rng, 3)[1])
    result = run("auto", "--joint", *options.split(), data=data)
    assert result.signal["details"]["joint"]["share"] > 0
    assert run(*shlex.split(result.signal["command"])[1:], data=data).table["sa"] == pytest.approx(result.table["sa"])


@pytest.mark.parametrize("options", ["--trend", "--causal", "-c sa"])
def test_what_it_does_not_go_with(run, rng, options):
    assert "--joint" in run("auto", "--joint", *options.split(), data=table(spectra(rng, 3)[1]), status=2).err


def test_a_recording_is_refused(run, rng):
    assert "--joint" in run("auto", "--joint", data=wav16(rng.normal(0, 99, (500, 2))), status=2).err
