"""What every method promises. A method is enrolled by its line in the catalogue."""

import shlex

import numpy as np
import pytest
from builders import csv, gain_db

import fsmooth
from fsmooth.methods.catalogue import METHODS

pytestmark = pytest.mark.parametrize("name", METHODS)

U = np.linspace(0, 1, 200)
NOISY = np.sin(7 * U) + U + np.random.default_rng(1).normal(0, 0.2, len(U))


def smooth(name, *arguments, **options):
    return getattr(fsmooth, name)(*arguments, **options)


@pytest.mark.parametrize("level", [0.0, 3.7, -1e9])
def test_a_constant_is_unchanged(name, level):
    assert smooth(name, np.full(100, level)).values == pytest.approx(np.full(100, level), rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("x", [np.arange(100.0), np.array([0, 1, 2, 10, 11, 12.0]), np.sqrt(np.arange(1, 60.0))])
def test_a_line_is_unchanged(name, x):
    options = {"edges": "free"} if name in ("fejer", "mu") else {}
    result = smooth(name, 2 * x, x, derivative=1, **options)
    assert np.abs(result.residual).max() < 1e-7
    assert result.values == pytest.approx(np.full(len(x), 2), abs=1e-5)


def test_the_ends_are_not_pulled_together(name):
    assert np.abs(smooth(name, np.arange(100.0)).residual).max() < 0.01


@pytest.mark.parametrize("factor", [1e-100, 1e-9, 1e9, 1e100])
def test_the_scale_of_the_values_does_not_matter(name, factor):
    assert smooth(name, NOISY * factor).values / factor == pytest.approx(smooth(name, NOISY).values, abs=1e-4)


@pytest.mark.parametrize("x", [U * 1000, np.arange(200) / 100 + 1.7e9, -U])
def test_the_units_of_the_axis_do_not_matter(name, x):
    order = np.argsort(x)
    assert smooth(name, NOISY, x).values[order] == pytest.approx(smooth(name, NOISY[order]).values, abs=1e-4)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 7, 8, 9, 12, 16, 31, 32, 33, 47, 48, 65])
def test_short_input_gives_finite_values(name, count, rng):
    for x in (None, np.sort(rng.random(count))):
        values = smooth(name, NOISY[:count], x).values
        assert values.shape == (count,) and np.abs(values - NOISY[:count]).max() < 1


def test_the_input_is_left_alone_and_the_result_repeats(name):
    y = NOISY.copy()
    y.flags.writeable = False
    first = smooth(name, y)
    assert np.array_equal(first.values, smooth(name, y).values)
    assert np.array_equal(first.residual, NOISY - first.values)


def test_one_value_on_an_uneven_axis_is_kept(name):
    assert smooth(name, [np.nan, 4, np.nan], [0, 0.37, 1.9], fill=True).values == pytest.approx([4, 4, 4])


def test_gaps_are_kept_or_filled(name):
    y = np.array([np.nan, 1, 2, np.nan, 4, 5, 6, np.nan])
    assert np.array_equal(np.isnan(smooth(name, y).values), np.isnan(y))
    options = {"edges": "free"} if name in ("fejer", "mu") else {}
    assert smooth(name, y, fill=True, **options).values == pytest.approx(np.arange(8), abs=1e-6)


def test_a_repeated_time_gets_one_value_in_any_row_order(name, rng):
    x, order = np.append(U, U[50]), rng.permutation(201)
    y = np.append(NOISY, 0)
    values = smooth(name, y, x).values
    assert values[50] == values[-1]
    assert smooth(name, y[order], x[order]).values == pytest.approx(values[order], abs=1e-4)


@pytest.mark.parametrize("form", ["even", "gaps", "uneven", "weights"])
def test_with_no_options_a_smooth_signal_gains(name, form, rng):
    x = np.sort(rng.random(2500)) if form == "uneven" else np.linspace(0, 1, 2500)
    clean = np.exp(2 * x) + np.sin(9 * x * x)
    spread = rng.choice([0.3, 1.4], 2500) if form == "weights" else np.ones(2500)
    y = clean + spread * rng.normal(0, clean.std() * 10**-0.4, 2500)
    known = (rng.random(2500) > 0.1) & ((x < 0.4) | (x > 0.6)) if form == "gaps" else np.ones(2500, bool)
    values = smooth(
        name, np.where(known, y, np.nan), x, weights=spread**-2 if form == "weights" else None, fill=True
    ).values
    assert gain_db(clean[known], y[known], values[known]) > 10
    assert np.abs(values - clean).max() < 2


def test_correlated_noise_is_smoothed_not_traced(name, rng):
    from scipy.signal import lfilter

    clean = 3 * np.sin(np.linspace(0, 25, 4000))
    y = clean + lfilter([0.19**0.5], [1, -0.9], rng.standard_normal(4000))
    assert gain_db(clean, y, smooth(name, y).values) > 4


def test_resampling_passes_through_the_fit(name):
    fine = smooth(name, NOISY, U, resample=399)
    assert fine.values[::2] == pytest.approx(smooth(name, NOISY, U).values, abs=1e-7)
    assert fine.x == pytest.approx(np.linspace(0, 1, 399))


def test_the_derivative_is_in_the_units_of_the_axis(name):
    x = np.linspace(0, 10, 400)
    assert smooth(name, np.sin(2 * x), x, derivative=1).values[40:-40] == pytest.approx(
        2 * np.cos(2 * x[40:-40]), abs=0.02
    )


def test_one_far_off_time_changes_nothing_else(name):
    with pytest.warns(fsmooth.FsmoothWarning, match="smoothed separately"):
        values = smooth(name, np.append(NOISY, 5), np.append(U, 1e12)).values
    assert values == pytest.approx(np.append(smooth(name, NOISY, U).values, 5))


def test_the_reported_command_repeats_the_output(name, run):
    data = csv(t=U, **{"it's [b]": np.where(np.arange(200) == 9, -99, NOISY)})
    first = run(name, "--missing", "-99", "--append", data=data)
    assert run(*shlex.split(first.signal["command"])[1:], data=data).out == first.out


def test_the_command_and_the_function_agree(name, run):
    assert run(name, data=csv(t=U, y=NOISY)).table["y"] == pytest.approx(smooth(name, NOISY, U).values, abs=1e-12)
