"""auto and local, the error estimate, and confidence bands."""

import numpy as np
import pytest
from builders import gain_db, samples16, wav16

import fsmooth
from fsmooth.signals import make_noise, sample


def noisy(name, decibels, count=1024, kind="white", seed=0):
    _, clean = sample(name, count)
    return clean, clean + clean.std() * 10 ** (-decibels / 20) * make_noise(kind, count, seed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "lead"), [("blocks", 8), ("heavisine", 4), ("bumps", 3), ("doppler", 3), ("two-tones", 8)]
)
def test_auto_beats_a_spline_tuned_on_the_truth(name, lead):
    clean, y = noisy(name, 15)
    tuned = max(gain_db(clean, y, fsmooth.spline(y, lambda_=lambda_).values) for lambda_ in np.geomspace(0.01, 1e8, 40))
    assert gain_db(clean, y, fsmooth.auto(y).values) > tuned + lead


def test_auto_says_what_it_chose():
    details = fsmooth.auto(noisy("close-tones", 10)[1]).details
    assert details["chosen"] in ("sinusoids", "damped sinusoids") and details["chosen"] in details["reason"]
    assert sum(candidate["weight"] for candidate in details["candidates"]) == pytest.approx(1)


@pytest.mark.parametrize(("shape", "tried"), [(np.sin, False), (lambda phase: np.sign(np.sin(phase)), True)])
def test_edges_are_sought_in_a_square_wave_but_not_in_a_fast_tone(shape, tried, rng):
    y = shape(2 * np.pi * 23.3 * np.arange(2000) / 2000) + rng.normal(0, 0.2, 2000)
    names = [candidate["name"] for candidate in fsmooth.auto(y).details["candidates"]]
    assert ("piecewise polynomial" in names) == tried


def test_many_tones_are_sought_though_the_first_few_fit_badly(rng):
    clean = sum(np.cos(2 * np.pi * k**2 * np.arange(512) / 512) / k for k in range(1, 14))
    assert fsmooth.auto(clean + rng.normal(0, 0.1, 512)).details["chosen"] == "sinusoids"


def test_auto_removes_spikes_and_counts_them(rng):
    clean, y = noisy("heavisine", 20)
    hit = rng.random(1024) < 0.05
    y += hit * rng.choice([-1, 1], 1024) * rng.uniform(6, 18, 1024)
    result = fsmooth.auto(y)
    assert gain_db(clean, y, result.values) > 30
    assert result.details["spikes"] == pytest.approx(hit.sum(), abs=1)


def test_auto_keeps_peaks_only_a_few_samples_wide(rng):
    clean = np.exp(-0.5 * (np.arange(590) % 71.3 - 30) ** 2)
    y = clean + rng.normal(0, 0.03, 590)
    result = fsmooth.auto(y)
    assert result.details["spikes"] == 0 and gain_db(clean, y, result.values) > 5


@pytest.mark.parametrize("method", [fsmooth.auto, fsmooth.local])
@pytest.mark.parametrize("name", ["blocks", "bumps", "doppler", "two-tones", "triangle"])
def test_a_clean_signal_is_left_nearly_alone(method, name):
    _, clean = sample(name, 1024)
    assert np.std(method(clean).residual) < 0.01 * clean.std()


@pytest.mark.parametrize(("kind", "model", "most"), [("white", "auto", 0.03), ("ar1", "correlated", 0.2)])
@pytest.mark.slow
def test_auto_finds_no_signal_in_pure_noise(kind, model, most):
    assert (
        np.mean([np.std(fsmooth.auto(make_noise(kind, 1000, seed), noise_model=model).values) for seed in range(6)])
        < most
    )


def test_auto_on_a_long_record_keeps_its_steps(rng):
    clean = np.repeat(rng.normal(0, 3, 20), 3500)
    y = clean + rng.standard_normal(len(clean))
    assert gain_db(clean, y, fsmooth.auto(y).values) > 25


def test_auto_keeps_steps_under_hum(rng):
    clean = sample("blocks", 2048)[1] + 2 * np.sin(np.arange(2048) * 0.9)
    y = clean + rng.normal(0, 0.3, 2048)
    assert gain_db(clean, y, fsmooth.auto(y).values) > 17


@pytest.mark.parametrize("method", [fsmooth.auto, fsmooth.local])
def test_noise_that_grows_along_the_record_is_removed(method, rng):
    clean = sample("heavisine", 2000)[1]
    draws = clean + np.geomspace(0.05, 1.5, 2000) * rng.standard_normal((3, 2000))
    assert np.mean([gain_db(clean, y, method(y).values) for y in draws]) > 13


def test_the_rounding_of_a_converter_is_noise_and_no_spike(rng):
    clean = 6 * np.sin(np.linspace(0, 9, 2000))
    y = np.round(clean + rng.normal(0, 0.2, 2000))
    result = fsmooth.auto(y)
    assert result.details["spikes"] == 0 and gain_db(clean, y, result.values) > 10


def test_auto_finds_a_period_shorter_than_the_uneven_spacing(rng):
    t = np.sort(rng.uniform(0, 1000, 600))
    clean = np.sin(2 * np.pi * t / 0.7)
    y = clean + rng.normal(0, 0.3, 600)
    assert gain_db(clean, y, fsmooth.auto(y, t).values) > 12


@pytest.mark.parametrize("method", [fsmooth.auto, fsmooth.local])
@pytest.mark.slow
def test_a_long_gap_is_filled_within_the_datas_range(method, rng):
    y = np.sin(np.arange(4000) / 5) + rng.normal(0, 0.1, 4000)
    y[1000:3000] = np.nan
    assert np.abs(method(y, fill=True).values).max() < 1.5


def test_local_follows_its_options():
    clean, y = noisy("doppler", 10)
    assert gain_db(clean, y, fsmooth.local(y).values) > 8
    assert np.array_equal(fsmooth.local(y, noise=0).values, y)
    assert np.std(fsmooth.local(y, strength=0.3).residual) < 0.5 * np.std(fsmooth.local(y).residual)


@pytest.mark.parametrize("kind", ["white", "ar1", "pink"])
def test_hiss_of_any_colour_leaves_a_recording(kind, run):
    clean = 20000 * sample("pluck", 32000, 16000)[1]
    y = clean + 0.3 * clean.std() * make_noise(kind, 32000, 1)
    assert gain_db(clean, y, samples16(run("auto", data=wav16(y, rate=16000)).out)) > (9 if kind == "white" else 2)


def test_clicks_leave_a_recording(run, rng):
    clean = np.rint(20000 * sample("pluck", 16000, 16000)[1] + rng.normal(0, 3, 16000))
    hit = rng.random(16000) < 0.005
    y = clean + np.rint(hit * rng.uniform(2000, 9000, 16000))
    result = samples16(run("l1", "--repair", data=wav16(y, rate=16000)).out)
    assert gain_db(clean, y, result) > 33
    assert np.count_nonzero(result[~hit] != y[~hit]) < 16


@pytest.mark.parametrize("seed", range(6))
def test_the_ends_of_a_pure_recording_are_no_clicks(seed, run):
    rng = np.random.default_rng(seed)
    clean = np.rint(
        sum(6000 * np.sin(np.arange(6000) * pitch + rng.uniform(0, 6)) for pitch in rng.uniform(0.01, 0.2, 4))
    )
    result = samples16(run("l1", "--repair", data=wav16(clean + 7000 * (np.arange(6000) % 597 == 9))).out)
    assert result == pytest.approx(clean, abs=30)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", [fsmooth.spline, fsmooth.fejer, fsmooth.phlst, fsmooth.l1, fsmooth.local, fsmooth.auto]
)
def test_the_estimated_error_is_close_and_its_range_holds_the_true_one(method):
    close, inside = [], []
    for name in ("blocks", "bumps", "heavisine", "doppler", "chirp"):
        for decibels in (5, 20):
            clean, y = noisy(name, decibels, 2048, seed=decibels)
            result = method(y)
            error, (low, high) = np.sqrt(np.mean((result.values - clean) ** 2)), result.estimated_rmse_range
            close.append(1 / 1.5 < result.estimated_rmse / error < 1.5)
            inside.append(low < error < high < 30 * low)
    assert np.mean(close) >= 0.8 and np.mean(inside) >= 0.7


@pytest.mark.slow
@pytest.mark.parametrize("method", [fsmooth.local, fsmooth.auto])
def test_adaptive_bands_cover_the_clean_signal_and_widen_at_its_jumps(method):
    draws = [noisy("heavisine", 15, 512, seed=seed) for seed in range(8)]
    clean, results = draws[0][0], [method(y, confidence=0.95) for _, y in draws]
    assert 0.9 <= np.mean([(result.lower <= clean) & (clean <= result.upper) for result in results]) <= 0.995
    widths = np.mean([result.upper - result.lower for result in results], axis=0)
    assert widths[150:158].mean() > 1.5 * np.median(widths)


@pytest.mark.parametrize("method", [fsmooth.spline, fsmooth.phlst, fsmooth.harmonics, fsmooth.fejer, fsmooth.mu])
@pytest.mark.slow
def test_bands_cover_the_clean_signal(method, rng):
    u = np.linspace(0, 1, 400)
    clean = np.sin(2 * np.pi * 4.3 * u) + 0.5 * np.cos(2 * np.pi * 9.1 * u)
    results = [method(clean + rng.normal(0, 0.3, 400), confidence=0.95) for _ in range(25)]
    assert 0.9 <= np.mean([(result.lower <= clean) & (clean <= result.upper) for result in results]) <= 0.99


@pytest.mark.parametrize("options", [["l1"], ["harmonics", "--no-refine"], ["mu", "--variant", "bandpass"]])
def test_a_method_without_honest_bands_says_so(options, run):
    assert "no calibrated confidence bands" in run(*options, "--confidence", 0.95, data="1\n2\n4\n", status=2).err
