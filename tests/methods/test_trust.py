"""Series on which a wrong guess about the noise destroys the signal, or removes nothing."""

import numpy as np
import pandas as pd
import pytest
from builders import csv, gain_db
from scipy.signal import butter, lfilter

import fsmooth

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")

T = np.arange(3000)
seeds = pytest.mark.parametrize("rng", [1, 2], indirect=True)


def kept_share(result, y):
    return 1 - np.var(result.residual) / np.var(y)


@pytest.mark.parametrize("method", ["auto", "spline"])
@pytest.mark.parametrize("memory", [0.96, 1])
def test_a_rough_series_keeps_its_swings_and_says_how_to_get_a_trend(method, memory, run, rng):
    y = lfilter([1], [1, -memory], rng.standard_normal(3000))
    result = run(method, data=csv(t=T, y=y))
    assert np.std(result.table["y"] - y) < 0.5 and result.signal["removed_share"] < 0.01
    assert "warning" not in result.err and "--trend" in result.err


@pytest.mark.parametrize("method", ["auto", "spline"])
@pytest.mark.parametrize(
    "arguments",
    [
        ["exports/ndbc_44013.txt", "-c", 7, "-x", "none", "--missing", "MM"],
        ["tables/sp500_newest_first.csv", "-c", 5],
    ],
    ids=["wind", "prices"],
)
def test_wind_and_prices_keep_their_swings(method, arguments, real, run):
    result = run(method, real / arguments[0], *arguments[1:])
    assert result.signal["removed_share"] < 0.03 and "--trend" in result.err
    assert result.signal["residual"]["max"] < 0.25 * (result.signal["input"]["max"] - result.signal["input"]["min"])


def test_the_user_may_call_the_swings_noise(rng):
    y = lfilter([1], [1, -0.9], rng.standard_normal(3000))
    result = fsmooth.auto(y, noise_model="correlated")
    assert np.std(result.values) < 0.25 * y.std() and result.noise["correlation"] == pytest.approx(0.9, abs=0.04)


@seeds
@pytest.mark.parametrize("method", [fsmooth.auto, fsmooth.local, fsmooth.spline])
def test_rain_keeps_its_total_and_its_showers(method, rng):
    y = (rng.random(1500) < 0.25) * rng.exponential(8, 1500)
    result = method(y)
    assert result.values.sum() == pytest.approx(y.sum(), rel=0.01) and kept_share(result, y) > 0.99


@pytest.mark.parametrize("name", ["bursty_rain", "bursty_muscle_emg", "bursty_action_potentials"])
def test_real_bursts_are_kept(name, real):
    y = np.loadtxt(real / f"series/signals/{name}.csv", skiprows=1)
    result = fsmooth.auto(y)
    assert result.details["spikes"] == 0 and kept_share(result, y) > 0.95
    assert np.ptp(result.values) > 0.95 * np.ptp(y)


@seeds
def test_heartbeats_one_sample_wide_are_kept(rng):
    beats = np.cumsum(rng.normal(50, 2, 58))[:, None]
    clean = (np.exp(-(((T - beats) / 0.7) ** 2)) + 0.25 * np.exp(-(((T - beats - 15) / 4) ** 2))).sum(axis=0)
    y = clean + rng.normal(0, 0.02, 3000)
    result = fsmooth.auto(y)
    assert result.details["spikes"] == 0 and gain_db(clean, y, result.values) > 2


def test_a_real_ecg_at_60_hz_keeps_its_beats(real):
    y = np.loadtxt(real / "series/signals/peaky_ecg.csv", skiprows=1)[::6]
    result = fsmooth.auto(y)
    assert result.details["spikes"] == 0 and kept_share(result, y) > 0.97


@seeds
@pytest.mark.parametrize("count", [200, 1000])
def test_a_robust_spline_keeps_an_event_among_zeros(count, rng):
    y = np.zeros(count)
    y[90:110] = 5 + rng.standard_normal(20)
    result = fsmooth.spline(y, robust=True)
    assert result.values[92:108].mean() == pytest.approx(5, abs=0.7) and result.estimated_rmse > 0.03


@pytest.mark.parametrize("call", [{"spikes": "remove"}, {"repair": True}], ids=["auto", "l1"])
def test_a_ray_four_samples_wide_goes_and_peaks_stay(call, rng):
    clean = 5000 + sum(3000 / (1 + ((T[:1000] - at) / width) ** 2) for at, width in ((200, 3), (480, 8), (800, 2)))
    y = clean + rng.normal(0, 70, 1000)
    y[600:604] += [2800, 3100, 7000, 4000]
    values = (fsmooth.l1 if "repair" in call else fsmooth.auto)(y, **call).values
    assert np.abs(values - clean)[600:604].max() < 300 and (values[[200, 480, 800]] > 7700).all()


@pytest.mark.parametrize("call", [{"spikes": "remove"}, {"repair": True}], ids=["auto", "l1"])
def test_a_real_cosmic_ray_goes_and_peaks_stay(call, real):
    scans = pd.read_csv(real / "series/field/raman_cosmic_ray.csv", index_col=0)
    y, others = scans["s13"].to_numpy(float), scans[["s11", "s12", "s14", "s15"]].median(axis=1).to_numpy()
    values = (fsmooth.l1 if "repair" in call else fsmooth.auto)(y, **call).values
    assert np.abs(values - others)[546:550].sum() < 0.2 * (y - others)[546:550].sum()
    assert np.abs(np.delete(values - y, range(544, 552))).max() < 0.1 * (y - others).max()


@seeds
def test_noise_by_day_goes_and_nights_stay_zero(rng):
    clean = 1000 * np.maximum(0, -np.cos(2 * np.pi * T / 288) - 0.2)
    y = clean + 50 * rng.standard_normal(3000) * (clean > 0)
    result = fsmooth.auto(y)
    assert gain_db(clean, y, result.values) > 8 and not result.values[clean == 0].any()
    assert result.estimated_rmse == pytest.approx(np.std(result.values - clean), rel=0.5)


@seeds
def test_a_clipped_signal_gains_and_stays_inside_its_rails(rng):
    clean, y = np.clip(1.5 * np.sin(T / 100) + [[0], [0.1]] * rng.standard_normal(3000), -1, 1)
    result = fsmooth.auto(y, confidence=0.95)
    assert gain_db(clean, y, result.values) > 8
    assert result.lower.min() >= -1 and result.upper.max() <= 1


@seeds
@pytest.mark.parametrize("count", [600, 3000])
def test_sparse_counts_gain_and_stay_positive(count, rng):
    clean = 0.05 + 40 * np.exp(-(((T[:count] - 300) / 25) ** 2))
    y = rng.poisson(clean)
    result = fsmooth.auto(y)
    assert gain_db(clean, y, result.values) > 12 and result.values.min() >= 0 and result.noise["level"] == "counts"


@seeds
@pytest.mark.parametrize("count", [300, 1000])
def test_noise_that_is_a_share_of_the_reading_goes_at_every_level(count, rng):
    clean = 1e4 * np.exp(-T[:count] / 45)
    result = fsmooth.auto(clean * (1 + 0.05 * rng.standard_normal(count)))
    assert np.sqrt(np.mean((result.values / clean - 1) ** 2)) < 0.02 and result.noise["level"] == "value"


@pytest.mark.parametrize("name", ["auto", "local", "spline", "phlst", "harmonics", "l1", "fejer", "mu"])
def test_rounding_is_noise(name):
    clean = 20 + 0.8 * np.sin(T / 230)
    y, method = clean.round(1), getattr(fsmooth, name)
    # Fejér's gain, and its mean, pass no wave whole: that costs them more than the rounding does.
    assert gain_db(clean, y, method(y).values) > (1 if name in ("fejer", "mu") else 10)
    if name not in ("fejer", "mu"):
        assert np.abs(method(y, derivative=1).values).max() < 1.5 * 0.8 / 230


@pytest.mark.parametrize("levels", [[0, 1, 2, 3, 4, 5], [0, 5, 0, 5] * 6, [1, 4, 2, 8, 5, 7, 3, 9]])
def test_a_true_staircase_stays(levels):
    y = np.repeat(levels, 100).astype(float)
    assert np.array_equal(fsmooth.auto(y).values, y)


@seeds
@pytest.mark.parametrize("method", [fsmooth.auto, fsmooth.local, fsmooth.spline])
def test_readings_that_were_logged_five_times(method, rng):
    y = np.repeat((np.sin(T / 100) + 0.2 * rng.standard_normal(3000))[2::5], 5)
    result = method(y)
    assert gain_db(np.sin(T / 100), y, result.values) > 8 and result.noise["held"] == 5


def test_a_clean_trapezoid_on_a_simulators_axis_is_unchanged():
    corners = np.cumsum(np.tile([4, 0.1, 4, 0.1], 5))
    x = np.unique(np.concatenate([np.arange(0, 41, 0.37), *(corners + step for step in (0, 0.001, 0.003, 0.01, 0.04))]))
    y = np.interp(x, corners, np.tile([0, 5, 5, 0], 5))
    result = fsmooth.auto(y, x)
    assert np.array_equal(result.values, y) and result.details["spikes"] == 0


@pytest.mark.parametrize("name", ["auto", "local", "spline", "phlst", "l1", "fejer", "mu"])
def test_a_geometric_axis_is_smoothed_along_its_logarithm(name, run, rng):
    frequency = np.array([float(f"{value:.5g}") for value in np.geomspace(1, 1e5, 300)])
    clean = np.exp(-((np.log10(frequency / 10) / 0.2) ** 2))
    data = csv(frequency=frequency, y=(y := clean + rng.normal(0, 0.05, 300)))
    result = run(name, data=data)
    assert gain_db(clean, y, result.table["y"]) > 3 and result.table["y"].max() > 0.85
    assert result.report["axis"]["scale"] == "log" and "log scale" in result.err
    again = run(*result.signal["command"].split()[1:], data=data)
    assert again.out == result.out


def test_a_given_strength_or_scale_overrules_the_logarithm(run):
    data = csv(x=(x := np.geomspace(1, 1e3, 100)), y=x)
    assert run("spline", "--lambda", 1e6, data=data).table["y"] == pytest.approx(x)
    assert "scale" not in run("auto", "--axis-scale", "linear", data=data).report["axis"]
    assert run("spline", "--lambda", 1e12, "--axis-scale", "log", data=data).table["y"][0] < -100


def test_derivatives_and_resampling_keep_the_units_of_a_geometric_axis():
    x = np.geomspace(1, 100, 200)
    assert fsmooth.auto(x**2, x, derivative=1).values[5:-5] == pytest.approx(2 * x[5:-5], rel=1e-3)
    assert fsmooth.auto(x**2, x, derivative=2).values[9:-9] == pytest.approx(2, rel=1e-2)
    fine = fsmooth.auto(x**2, x, resample=100)
    assert fine.x == pytest.approx(np.arange(1, 101)) and fine.values == pytest.approx(fine.x**2, rel=1e-3)


@seeds
@pytest.mark.parametrize("method", [fsmooth.auto, fsmooth.local])
def test_gaps_in_a_random_walk_are_filled_no_worse_than_by_lines(method, rng):
    walk, hidden = rng.standard_normal(3000).cumsum(), (T % 20 >= 9) & (T % 20 < 12)
    lines = np.interp(T, T[~hidden], walk[~hidden])
    filled = method(np.where(hidden, np.nan, walk), fill=True).values
    assert np.std((filled - walk)[hidden]) <= 1.001 * np.std((lines - walk)[hidden])


def test_an_impact_is_kept(rng):
    age = np.maximum(T - 1200, 0)
    clean = np.exp(-age / 150) * (np.sin(0.4 * age) + 0.5 * np.sin(2.6 * age))
    clean += (age > 0) * np.exp(-age / 40) * rng.standard_normal(3000)
    y = clean + rng.normal(0, 0.01, 3000)
    result = fsmooth.auto(y)
    assert np.abs(result.residual).max() < 0.08 and result.noise_sigma == pytest.approx(0.01, rel=0.3)


def test_a_real_impact_is_kept(real, run):
    for signal in run("auto", real / "tables/labview_3ch.lvm").report["signals"]:
        assert signal["residual"]["rmse"] < 1.3 * signal["noise_sigma"]
        assert signal["residual"]["max"] < 0.02 * (signal["input"]["max"] - signal["input"]["min"])


@seeds
@pytest.mark.parametrize("method", [fsmooth.auto, fsmooth.spline])
@pytest.mark.parametrize(("order", "corner"), [(2, 0.3), (4, 0.15), (8, 0.1)])
def test_noise_behind_a_low_pass_filter_goes(method, order, corner, rng):
    clean, noise = np.tanh(4 * np.sin(T / 300)), lfilter(*butter(order, corner), rng.standard_normal(3000))
    y = clean + 0.15 * noise / noise.std()
    result = method(y)
    assert gain_db(clean, y, result.values) > 7 and result.noise["spectrum"] == "correlated"
    assert result.noise_sigma == pytest.approx(0.15, rel=0.2)
    assert abs(gain_db(clean, y, method(y, noise_model="white").values)) < 1
