"""The spline, against high-precision Whittaker-Henderson and the figures of Hřebíček et al."""

from math import comb

import mpmath
import numpy as np
import pytest
from builders import gain_db
from scipy.interpolate import make_smoothing_spline

import fsmooth
from fsmooth.engine.linear.banded_spline import BandedSpline
from fsmooth.engine.samples import Samples


def exact(y, order, lambda_, weights=None):
    """Banded elimination of (W + lambda D'D) z = W y, in 70 digits."""
    with mpmath.workdps(70):
        count, stencil = len(y), [(-1) ** j * comb(order, j) for j in range(order + 1)]
        weights = [mpmath.mpf(float(w)) for w in (np.ones(count) if weights is None else weights)]
        band = [[w] + [0] * order for w in weights]
        for row in range(count - order):
            for a in range(order + 1):
                for b in range(a, order + 1):
                    band[row + a][b - a] += mpmath.mpf(lambda_) * stencil[a] * stencil[b]
        z = [w * float(value) for w, value in zip(weights, y)]
        for i in range(count):
            for j in range(1, min(order + 1, count - i)):
                ratio = band[i][j] / band[i][0]
                z[i + j] -= ratio * z[i]
                for k in range(j, order + 1):
                    band[i + j][k - j] -= ratio * band[i][k]
        for i in reversed(range(count)):
            z[i] = (z[i] - sum(band[i][j] * z[i + j] for j in range(1, min(order + 1, count - i)))) / band[i][0]
        return np.array(z, float)


@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize("count", [11, 211])
@pytest.mark.slow
def test_free_edges_are_whittaker_henderson(order, count, rng):
    y = 3 * np.sin(7 * np.arange(count) / count) + rng.standard_normal(count)
    weights = rng.uniform(0.1, 3, count) * (np.abs(np.arange(count) / count - 0.4) > 0.1)
    for lambda_ in 10.0 ** np.arange(-2, 21, 2):
        assert fsmooth.spline(y, order=order, lambda_=lambda_).values == pytest.approx(
            exact(y, order, lambda_), abs=1e-10
        )
        weighted = fsmooth.spline(y, order=order, lambda_=lambda_, weights=weights).values
        assert weighted == pytest.approx(exact(y, order, lambda_, weights), abs=1e-8, rel=1e-8)


@pytest.mark.parametrize("order", range(1, 7))
def test_no_penalty_interpolates_the_gaps(order, rng):
    y, known = rng.standard_normal(150), np.pad(rng.random(148) < 0.4, 1, constant_values=True)
    values = fsmooth.spline(np.where(known, y, np.nan), order=order, lambda_=0, fill=True).values
    assert np.array_equal(values[known], y[known])
    assert values == pytest.approx(exact(y, order, 1e-25, known), abs=1e-5)


@pytest.mark.slow
def test_order_six_on_ten_thousand_points(rng):
    y = rng.standard_normal(10_000).cumsum()
    assert fsmooth.spline(y, order=6, lambda_=1e16).values == pytest.approx(exact(y, 6, 1e16), abs=1e-8)


@pytest.mark.parametrize("lambda_", [1e-2, 1e3, 1e9, 1e15, 1e24])
def test_a_long_prime_length_agrees_with_the_banded_solve(lambda_, rng):
    y = rng.standard_normal(50_021).cumsum()
    assert (
        np.abs(fsmooth.spline(y, lambda_=lambda_).values - BandedSpline(Samples.regular(y), 2, lambda_).smooth(y)).max()
        < 1e-8
    )


def test_uneven_times_give_the_natural_smoothing_spline(rng):
    x, y, weights = np.sort(rng.uniform(0, 5, 80)), rng.standard_normal(80), rng.uniform(0.5, 2, 80)
    spline = make_smoothing_spline(x, y, weights, lam=0.01)
    assert fsmooth.spline(y, x, alpha=0.01, weights=weights).values == pytest.approx(spline(x), abs=1e-7)
    result = fsmooth.spline(y, x, alpha=0.01, weights=weights, derivative=1, resample=500)
    assert result.values == pytest.approx(spline(result.x, 1), abs=1e-6)


@pytest.mark.parametrize("stencil", [(1, -2, 1), (1, 0, -1), (1, -1.9, 1, 0.3)])
@pytest.mark.parametrize("gaps", [False, True])
def test_any_circulant_operator(stencil, gaps, rng):
    y, known = rng.standard_normal(30), ~(gaps & (np.arange(30) % 7 == 3))
    operator = sum(c * np.roll(np.eye(30), j, axis=1) for j, c in enumerate(stencil))
    expected = np.linalg.solve(np.diag(known * 1.0) + 5 * operator.T @ operator, known * (y + 4))
    result = fsmooth.spline(np.where(known, y + 4, np.nan), operator=stencil, lambda_=5, edges="periodic", fill=True)
    assert result.values == pytest.approx(expected, abs=1e-8)


def test_reflection_is_the_periodic_spline_of_the_mirrored_record(rng):
    y = rng.standard_normal(33)
    mirrored = fsmooth.spline(np.append(y, y[::-1]), order=3, lambda_=40, edges="periodic").values
    assert fsmooth.spline(y, order=3, lambda_=40, edges="reflect").values == pytest.approx(mirrored[:33])


def test_alpha_is_in_the_units_of_the_axis(rng):
    assert fsmooth.spline(rng.standard_normal(30), rate=10, alpha=2, order=3).parameters["lambda"] == pytest.approx(2e5)


@pytest.mark.parametrize(
    ("wave", "period", "reduction"),
    [
        ("triangle", 8, 0.4246575342),
        ("triangle", 10, 0.5892034233),
        ("sine", 8, 1 / (1 + 3 * (2 * np.sin(np.pi / 8)) ** 4)),
        ("square", 2, 1 / 49),
    ],
)
def test_the_reduction_of_a_wave(wave, period, reduction, run):
    table = run("response", "spline", "--lambda", 3, "--wave", wave, "--period", period).table
    assert table["reduction"] == pytest.approx([reduction], abs=1e-10)


def test_a_wanted_reduction_is_met():
    wave = np.sin(2 * np.pi * np.arange(120) / 12)
    assert fsmooth.spline(wave, reduction=0.9, period=12, edges="periodic").values == pytest.approx(0.9 * wave)


def test_the_curve_is_not_pinned_to_the_first_sample():
    assert fsmooth.spline([10] + [0] * 99, lambda_=100).values[0] < 5
    assert fsmooth.spline([10] + [0] * 99).values[0] < 9


def test_spikes_count_as_noise_when_the_strength_is_chosen(rng):
    clean = np.sin(np.linspace(0, 9, 2000))
    y = clean + rng.normal(0, 0.02, 2000) + (rng.random(2000) < 0.03) * rng.normal(0, 3, 2000)
    assert gain_db(clean, y, fsmooth.spline(y).values) > 15


def test_the_flicker_of_a_coarse_converter_is_noise(rng):
    clean = 0.2 + 0.1 * np.sin(np.linspace(0, 9, 2000))
    y = np.round(clean + rng.normal(0, 0.15, 2000))
    assert fsmooth.spline(y).values.std() < 0.4 * y.std()


def test_robust_ignores_outliers(rng):
    clean = np.sin(np.linspace(0, 9, 1000))
    hit = rng.random(1000) < 0.08
    y = clean + rng.normal(0, 0.05, 1000) + hit * rng.uniform(1, 5, 1000)
    result = fsmooth.spline(y, robust=True)
    assert gain_db(clean, y, result.values) > 30
    assert result.details["outliers"] == pytest.approx(hit.sum(), abs=2)


def test_noise_that_grows_is_not_taken_for_outliers(rng):
    t = np.arange(150)
    y = np.sin(t / 15) + np.interp(t, [50, 110], [0.02, 0.4]) * rng.standard_normal(150)
    y[[20, 120]] += [1, 5]
    assert fsmooth.spline(y, lambda_=100, robust=True).details["outliers"] == 2


def test_the_motorcycle_data_has_next_to_no_outliers(run, real):
    result = run("spline", "--lambda", 100, "--robust", real / "tables" / "mcycle.csv")
    assert result.signal["details"]["outliers"] <= 2
