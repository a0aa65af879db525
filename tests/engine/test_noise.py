"""The noise model, and the check of the residual against it."""

import numpy as np
import pytest
from scipy.signal import lfilter

from fsmooth.engine.noise.measure import NoiseOptions, measure_noise
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.noise.multiresolution import find_residual_excess
from fsmooth.engine.samples import Samples

T = np.arange(2000)
WAVE = 10 * np.sin(T / 150)


def measured(y, **options):
    return measure_noise(Samples.regular(y), NoiseOptions(**options))


def test_plain_noise_is_measured_as_white_and_stationary(rng):
    found = [measured(WAVE + rng.standard_normal(2000)) for _ in range(40)]
    assert [noise.sigma for noise in found] == pytest.approx([1] * 40, abs=0.08)
    extras = [
        not noise.is_white or noise.relative_sigma is not None or noise.spikes or noise.ambiguity for noise in found
    ]
    assert sum(map(bool, extras)) <= 2


def test_a_random_walk_is_seldom_taken_for_noise(rng):
    assert sum(not measured(rng.standard_normal(1000).cumsum()).is_white for _ in range(60)) <= 3


def test_ar1_noise_under_a_signal_is_noise(rng):
    noise = measured(WAVE + lfilter([0.19**0.5], [1, -0.9], rng.standard_normal(2000)))
    assert (noise.sigma, noise.lag1_correlation) == (pytest.approx(1, abs=0.2), pytest.approx(0.9, abs=0.04))


@pytest.mark.parametrize("form", ["gaps", "uneven", "weights", "long"])
def test_the_level_is_right_on_any_axis(form, rng):
    size = 100_000 if form == "long" else 2000
    at = {"gaps": np.flatnonzero(rng.random(size) < 0.5), "uneven": np.sort(rng.uniform(0, size - 1, size))}.get(form)
    weights = rng.choice([0.2, 1.8], size) if form == "weights" else None
    t = np.arange(size) if at is None else at
    y = 100 * np.sin(t / 20) + rng.standard_normal(len(t)) / np.sqrt(1 if weights is None else weights)
    assert measure_noise(Samples(y, size, at, weights), NoiseOptions()).sigma == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize(
    ("places", "signs", "faults"),
    [
        ("random", [-1, 1], True),
        ("random", [1], False),
        ("regular", [-1, 1], False),
        ("burst", [-1, 1], False),
        ("few", [1], True),
    ],
)
def test_isolated_outliers_are_spikes_only_on_evidence(places, signs, faults, rng):
    spread = {"random": rng.choice(1990, 40), "regular": 50 * np.arange(40), "burst": 3 * rng.choice(90, 40)}
    where = np.unique(spread.get(places, [300, 1411])) + 5
    y = WAVE + rng.normal(0, 0.1, 2000)
    y[where] += rng.choice(signs, len(where)) * rng.uniform(5, 9, len(where))
    noise = measured(y)
    assert noise.spike_count == len(where) * faults and bool(noise.kept_outliers) != faults
    assert measured(y, spikes="keep").spike_count == 0
    assert np.abs(measured(y, spikes="remove").spikes.repaired - WAVE).max() < 1


def test_the_residual_check_passes_noise_and_finds_signal(rng):
    assert (
        sum(
            bool(find_residual_excess(Samples.regular(WAVE + rng.standard_normal(2000)), WAVE, Noise(1)))
            for _ in range(100)
        )
        == 0
    )
    y = WAVE + rng.standard_normal(2000)
    for lost in (2 * (np.abs(T - 700) < 20), 5 * np.sin(T) * (np.abs(T - 700) < 10)):
        finding = find_residual_excess(Samples.regular(y + lost), WAVE, Noise(1))
        assert (
            abs(finding.worst_index - 700) < 20
            and finding.signal_fraction[700] > 0.3
            and not finding.signal_fraction[1000:].any()
        )
    assert find_residual_excess(Samples.regular(y), WAVE, Noise(0.6)).signal_fraction.min() > 0


@pytest.mark.parametrize("seed", range(3))
def test_slow_beats_over_a_white_floor_are_no_filtered_noise(seed):
    u = np.linspace(0, 1, 8192)
    beats = np.cumsum([0.05, 0.125, 0.118, 0.131, 0.122, 0.127, 0.115, 0.129])
    waves = [(-0.025, 0.004, 0.15), (0, 0.002, 1), (0.005, 0.0015, -0.25), (0.035, 0.007, 0.3)]
    clean = sum(height * np.exp(-(((u - beat - at) / width) ** 2) / 2) for beat in beats for at, width, height in waves)
    y = clean / clean.std() + 0.1 * np.random.default_rng(seed).standard_normal(len(u))
    noise = measure_noise(Samples.regular(y), NoiseOptions())
    assert noise.is_white and noise.sigma == pytest.approx(0.1, rel=0.1)


def test_the_daily_warming_of_the_sea_is_no_filtered_noise(real):
    sea = np.genfromtxt(real / "exports/ndbc_44013.txt", usecols=14)
    noise = measured(np.interp(np.arange(len(sea)), np.flatnonzero(np.isfinite(sea)), sea[np.isfinite(sea)])[::-1])
    assert noise.sigma < 0.1
