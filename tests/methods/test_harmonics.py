"""harmonics, against the tables of Osipov, the Cramér-Rao bound and real records."""

import numpy as np
import pytest
from builders import csv

import fsmooth
from fsmooth.signals import make_noise, sample

# Table 1: residual, frequency, amplitude and phase.
TABLE = """
337.087 547.751 572.365 66.585   82.691 576.350 462.607 100.276   37.465 541.358 104.081 179.089
20.848 560.536 44.049 -85.150    16.401 576.350 18.242 155.852    11.557 596.873 16.481 96.968
8.396 532.947 11.248 164.761     6.725 554.816 7.129 126.508      5.429 617.061 5.619 84.369
3.574 513.432 5.796 145.949      3.073 638.931 2.584 86.231       2.615 490.553 2.289 132.267
2.364 574.331 1.583 93.586       2.108 659.454 1.515 73.921       1.890 468.684 1.324 129.355
1.734 597.546 1.069 122.348      1.593 530.592 0.969 104.162      1.443 679.642 0.953 57.764
1.297 448.496 0.900 142.595      1.179 554.144 0.766 113.344
"""


def tones(result, *keys):
    return np.array([[tone[key] for key in keys] for tone in result.details["components"]])


def test_all_rows_of_the_papers_table(run):
    run("generate", "close-tones", "-o", "tones.csv")
    run(
        "harmonics",
        "tones.csv",
        "-c",
        "signal",
        "--no-refine",
        "-n",
        20,
        "--resolution",
        64,
        "--components",
        "found.csv",
    )
    found = np.genfromtxt("found.csv", delimiter=",", names=True)
    ours = np.column_stack([found[key] for key in ("residual_rmse", "frequency", "amplitude", "phase_deg")])
    assert [f"{value:.3f}" for value in ours.ravel()] == TABLE.split()


def test_the_papers_first_experiment():
    found = tones(
        fsmooth.harmonics(sample("two-tones")[1], rate=44100, terms=2, refine=False),
        "frequency",
        "amplitude",
        "phase_deg",
        "residual_rmse",
    )
    parts = found[:, 1] * np.exp(1j * np.radians(found[:, 2]))
    assert found[:, 0] == pytest.approx([709.923, 400.047], abs=5e-4)
    assert parts == pytest.approx([1.728 + 683.298j, -2.997 + 439.919j], abs=1e-3)
    assert found[1, 3] == pytest.approx(5.85, abs=5e-3)


def test_the_greedy_step_against_a_search_of_the_whole_grid(rng):
    y, t = rng.standard_normal(37), np.arange(37)
    y[5] = np.nan
    known = ~np.isnan(y)
    pairs = [np.column_stack([np.cos(w * t), np.sin(w * t)])[known] for w in 2 * np.pi * np.arange(75) / 148]
    fits = [pair @ np.linalg.lstsq(pair, y[known], rcond=1e-9)[0] for pair in pairs]
    best = min(fits, key=lambda fit: np.sum((fit - y[known]) ** 2))
    assert fsmooth.harmonics(y, terms=1, refine=False, resolution=4).values[known] == pytest.approx(best)


@pytest.mark.parametrize("form", ["even", "gaps", "uneven"])
def test_known_tones_are_recovered_exactly(form, rng):
    t = np.append(0, np.sort(rng.uniform(0, 0.046, 700))) if form == "uneven" else np.arange(2048) / 44100
    y = 7 + 500 * np.cos(2 * np.pi * 550 * t - 1) + 300 * np.cos(2 * np.pi * 575 * t + 2)
    y[300:500] = np.nan if form == "gaps" else y[300:500]
    result = fsmooth.harmonics(y, t)
    assert tones(result, "frequency", "amplitude", "phase_deg") == pytest.approx(
        np.array([[550, 500, np.degrees(1)], [575, 300, np.degrees(-2)]])
    )
    assert result.details["offset"] == pytest.approx(7)


@pytest.mark.slow
def test_the_frequency_error_meets_the_bound(rng):
    t, clean = sample("close-tones")
    angles = 2 * np.pi * np.outer(t, [550, 575])
    jacobian = np.column_stack(
        [1000 * np.pi * t[:, None] * np.cos(angles), np.cos(angles), np.sin(angles), np.ones(2048)]
    )
    bound = 100 * np.sqrt(np.linalg.inv(jacobian.T @ jacobian).diagonal()[:2])
    found = [
        tones(fsmooth.harmonics(clean + rng.normal(0, 100, 2048), t, terms=2), "frequency", "frequency_se")
        for _ in range(200)
    ]
    found = np.array([draw[np.argsort(draw[:, 0])] for draw in found])
    assert (np.sqrt(np.mean((found[..., 0] - [550, 575]) ** 2, axis=0)) < 1.2 * bound).all()
    assert found[..., 1].mean(axis=0) == pytest.approx(bound, rel=0.1)


@pytest.mark.parametrize("kind", ["white", "ar1", "pink", "brown"])
@pytest.mark.slow
def test_pure_noise_has_no_tone(kind):
    counts = [fsmooth.harmonics(make_noise(kind, 1000, seed), drift=0).parameters["terms"] for seed in range(200)]
    assert np.count_nonzero(counts) <= 10


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_trend_is_drift_and_a_slow_wave_is_a_tone(noise, rng):
    u = np.linspace(0, 1, 500)
    errors = rng.normal(0, noise, 500)
    assert not fsmooth.harmonics(np.exp(2 * u) + errors).details["components"]
    assert tones(fsmooth.harmonics(np.sin(2 * np.pi * 2.3 * u) + errors, u), "frequency") == pytest.approx(
        np.array([[2.3]]), abs=0.01
    )


def test_no_tones_and_no_offset_leave_everything(rng):
    y = rng.standard_normal(100)
    assert np.array_equal(fsmooth.harmonics(y, terms=0, refine=False).residual, y)


def test_a_band_picks_the_weaker_tone_and_the_residual_keeps_the_rest(run):
    t = np.arange(3000) / 1000
    wanted = 5 * np.sin(2 * np.pi * 7 * t)
    result = run(
        "harmonics", "-n", 1, "--band", "45:55", "--residual", data=csv(t=t, y=wanted + np.sin(2 * np.pi * 50 * t))
    )
    assert result.table["y"] == pytest.approx(wanted, abs=0.05)


def test_periods_shorter_than_the_mean_spacing(rng):
    t = np.sort(rng.uniform(0, 1000, 400))
    result = fsmooth.harmonics(np.sin(2 * np.pi * t / 0.7) + rng.normal(0, 0.3, 400), t)
    assert tones(result, "period") == pytest.approx(np.array([[0.7]]), abs=1e-4)


def test_the_tides(real, run):
    found = run("harmonics", real / "tables/noaa_tide_11weeks.csv").signal["details"]["components"]
    hours = np.array([tone["period"] / 3600 for tone in found])
    assert (hours[0], found[0]["amplitude"]) == pytest.approx((12.42, 0.61), abs=0.01)
    assert all(np.abs(hours - wanted).min() < slack for wanted, slack in ((12.65, 0.02), (12.0, 0.02), (23.9, 0.1)))
    assert hours.max() < 48


def test_the_hum(real, run):
    result = run("harmonics", real / "tables/ecg_50hz_hum.dat", "--rate", 1000, "-n", 1, "--band", "45:55")
    (tone,) = result.signal["details"]["components"]
    assert tone["frequency"] == pytest.approx(49.95, abs=0.01) and tone["amplitude"] == pytest.approx(253, abs=1)


def test_the_variable_star(real, run):
    found = run("harmonics", real / "tables/macho_lightcurve.mjd", "-c", "Mag").signal["details"]["components"]
    assert sorted(tone["period"] for tone in found[:2]) == pytest.approx([0.93697 / 2, 0.93697], abs=2e-5)


def nightly(rng, count=55):
    """Days of observation: a short season in each of ten years, at about the same hour."""
    return np.unique(rng.integers(0, 10, count) * 365 + rng.integers(0, 70, count)) + 0.0


def sawtooth(t, period):
    return sum(np.sin(2 * np.pi * k * t / period) / k**1.2 for k in range(1, 7))


def test_overtones_tell_a_period_from_its_daily_alias(rng):
    found = 0
    for period in rng.uniform(0.4, 0.8, 12):
        t = (days := nightly(rng)) + rng.normal(0, 0.04, len(days))
        result = fsmooth.harmonics(sawtooth(t, period) + rng.normal(0, 0.05, len(t)), t, band=(0.8, 5))
        found += abs(result.details["components"][0]["period"] / period - 1) < 1e-3
    assert found >= 11


def test_the_one_tone_is_that_of_least_squares(rng):
    t, weights = np.sort(rng.uniform(0, 1, 14)) ** 2, rng.uniform(0.2, 5, 14)
    y, root = np.sin(2 * np.pi * 3.3 * t) + rng.normal(0, 0.4, 14), np.sqrt(weights)
    designs = (np.array([t**0, np.cos(w * t), np.sin(w * t)]).T for w in 2 * np.pi * np.linspace(2, 8, 3000))
    least = min(np.linalg.lstsq(root[:, None] * design, root * y)[1][0] for design in designs)
    assert weights @ fsmooth.harmonics(y, t, terms=1, band=(2, 8), weights=weights).residual ** 2 < least * 1.0001


def test_a_search_that_finds_nothing_on_a_sparse_axis_says_how_to_widen_it(run, rng):
    t = (days := nightly(rng)) + rng.normal(0, 0.04, len(days))
    data = csv(t=t, y=np.sin(2 * np.pi * t / 0.057) + rng.normal(0, 0.05, len(t)))
    (warning,) = (own for own in run("harmonics", data=data).report["warnings"] if "no tone" in own)
    wider = run("harmonics", "--band", warning.split("--band ")[1].split(",")[0], data=data)
    assert wider.signal["details"]["components"][0]["period"] == pytest.approx(0.057, rel=1e-3)


def test_close_tones_are_resolved_but_a_wavering_one_is_not_split(rng):
    u = np.arange(2000) / 2000
    pair = np.cos(2 * np.pi * 100 * u) + np.cos(2 * np.pi * 100.5 * u + 1) + rng.normal(0, 0.1, 2000)
    assert np.sort(tones(fsmooth.harmonics(pair, u), "frequency")[:, 0]) == pytest.approx([100, 100.5], abs=0.02)
    wavering = (1 + 0.1 * np.cos(2 * np.pi * u + 2)) * np.cos(2 * np.pi * 100 * u) + rng.normal(0, 0.2, 2000)
    assert tones(fsmooth.harmonics(wavering, u), "amplitude")[0] == pytest.approx(1, abs=0.05)


def test_a_dated_axis_has_periods_and_no_hertz(run, rng):
    days = np.arange(1500)
    data = csv(day=(np.datetime64("2020-01-01") + days).astype(str), y=np.sin(days / 58.13) + rng.normal(0, 0.1, 1500))
    result = run("harmonics", "--band", "1e-8:1e-6", "--plot", "-", data=data)
    assert "period 365." in result.err and "period, days" in result.err and "e-08" not in result.err
    assert result.signal["details"]["components"][0]["frequency"] == pytest.approx(3.169e-8, rel=0.01)


def test_thirty_stars(real, run):
    stars = np.genfromtxt(real / "series/field/rr_lyrae.csv", delimiter=",", names=True)
    result = run("harmonics", real / "series/field/rr_lyrae.csv", "-g", "star", "-c", "mag", "--band", "0.8:5")
    periods = {int(row["star"]): row["period"] for row in stars}
    found = [(own["details"]["components"], periods[int(own["group"])]) for own in result.report["signals"]]
    assert sum(bool(listed) and abs(listed[0]["period"] / period - 1) < 1e-3 for listed, period in found) >= 25


def test_a_year_of_tides(real, run):
    found = run("harmonics", real / "series/field/tide_honolulu.csv").signal["details"]["components"]
    for hours, height in ((12.4206, 175.6), (12, 52.3), (12.6583, 34.8), (23.9345, 155.8), (25.8193, 86.4)):
        nearest = min(found, key=lambda tone: abs(tone["period"] - hours))
        assert nearest["amplitude"] == pytest.approx(height, rel=0.03, abs=2)
