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
