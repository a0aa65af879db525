"""Related series get the same decisions, and unrelated ones leave each other alone."""

import shlex

import numpy as np
import pandas as pd
import pytest
from builders import csv, gain_db
from processes import ar1, background_activity, prices, sites, weather

import fsmooth

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")
SEEDS = range(6)


def of_each(result, key):
    return [noise[key] for noise in result.noise.values()]


def with_white_noise(truth, generator):
    return truth + 0.1 * truth.std(axis=0) * generator.standard_normal(truth.shape)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_day_s_low_mean_and_high_keep_the_weather_that_they_share(seed):
    result = fsmooth.auto(weather(np.random.default_rng(seed)))
    assert of_each(result, "spectrum") == ["white"] * 3
    assert max(result.removed_share.values()) < 0.05  # The weather itself is 11% of the variance.
    assert len({details["chosen"] == "unchanged" for details in result.details.values()}) == 1


@pytest.mark.parametrize("seed", SEEDS)
def test_prices_are_all_smoothed_or_all_left(seed):
    result = fsmooth.auto(prices(np.random.default_rng(seed)))
    assert len({details["chosen"] == "unchanged" for details in result.details.values()}) == 1


@pytest.mark.parametrize("seed", range(2))
def test_nearby_sites_lose_nothing(seed):
    generator = np.random.default_rng(seed)
    truth = sites(generator)
    noisy = with_white_noise(truth, generator)
    assert gain_db(truth, noisy, fsmooth.auto(noisy).values) > 0


def test_the_channels_of_an_eeg_lose_nothing(real, rng):
    truth = np.loadtxt(real / "multichannel" / "eeg.csv", delimiter=",", skiprows=1)
    noisy = with_white_noise(truth, rng)
    smooth = fsmooth.auto(noisy).values
    assert min(gain_db(*columns) for columns in zip(truth.T, noisy.T, smooth.T)) > -0.5
    assert max(fsmooth.auto(truth[:, :8]).removed_share.values()) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_raw_channels_all_keep_their_background_activity(seed):
    channels = background_activity(np.random.default_rng(seed))
    assert max(fsmooth.auto(channels).removed_share.values()) < 0.01


def test_correlated_noise_that_is_not_shared_is_still_removed(rng):
    truth = np.outer(np.sin(np.arange(2000) / 120), np.ones(5))
    noisy = truth + 0.25 * np.column_stack([ar1(rng, 2000, 0.9) for _ in range(5)])
    result = fsmooth.auto(noisy)
    assert of_each(result, "spectrum") == ["correlated"] * 5
    assert gain_db(truth, noisy, result.values) > 8


def test_groups_on_one_axis_are_decided_together(run, rng):
    table = sites(rng, count=4)
    frame = pd.DataFrame(table, columns=list("abcd")).rename_axis("day").reset_index()
    long = frame.melt("day", var_name="site", value_name="temperature").drop(index=[5, 900, 901])
    signals = run("auto", "-x", "day", "-g", "site", data=long.to_csv(index=False)).report["signals"]
    assert [signal["related"] for signal in signals] == [1] * 4
    assert max(signal["removed_share"] for signal in signals) < 0.03


def test_the_columns_of_each_group_are_decided_together(run, rng):
    low, mean, high = np.vstack([weather(rng), weather(rng)]).T
    data = csv(city=np.repeat(["A", "B"], 730), day=np.arange(1460) % 730, low=low, mean=mean, high=high)
    result = run("auto", "-x", "day", "-g", "city", data=data)
    assert {signal["noise"]["spectrum"] for signal in result.report["signals"]} == {"white"}
    assert (result.table["low"] <= result.table["mean"]).all() and (result.table["mean"] <= result.table["high"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_unrelated_columns_get_what_they_get_alone(seed):
    generator = np.random.default_rng(seed)
    t = np.arange(730)
    spiky = (
        np.sin(t / 17) + generator.normal(0, 0.05, 730) + (generator.random(730) < 0.03) * generator.normal(0, 4, 730)
    )
    own = [np.sin(t / 45) + 0.3 * ar1(generator, 730, 0.85), spiky, np.cumsum(generator.standard_normal(730))]
    together = fsmooth.auto(np.column_stack([*own, weather(generator) + 1000])).values
    for index, y in enumerate(own):
        assert together[:, index] == pytest.approx(fsmooth.auto(y).values, abs=0.005)


@pytest.mark.parametrize("seed", SEEDS)
def test_shared_excursions_are_events_and_a_column_s_own_are_spikes(seed):
    generator = np.random.default_rng(seed)
    t = np.arange(1000)
    shared, own = np.split(generator.choice(np.arange(10, 990, 10), 24, replace=False), 2)
    truth = np.column_stack([np.sin(t / 50), 2 * np.cos(t / 31)])
    truth[shared] += generator.uniform(2, 4, (12, 1)) * (-1) ** np.arange(12)[:, None]
    noisy = truth + generator.normal(0, 0.05, truth.shape)
    noisy[own, 0] += 3 * (-1) ** np.arange(12)
    assert np.abs(fsmooth.auto(noisy).values - truth).max() < 0.25


def test_a_column_with_few_spikes_follows_its_related_columns(rng):
    truth = np.outer(np.sin(np.arange(600) / 20), [1, 2])
    noisy = truth + rng.normal(0, 0.05, truth.shape)
    noisy[rng.choice(np.arange(20, 580, 7), 20, replace=False), 0] += 3 * (-1) ** np.arange(20)
    noisy[[101, 250, 333, 500], 1] += 2
    assert fsmooth.auto(noisy[:, 1]).noise["spikes"] == 0
    assert np.abs(fsmooth.auto(noisy).values - truth).max() < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "-c low -c high", "--trend", "--strength 2", "--reference-column mean"])
def test_each_command_writes_its_column_again(run, rng, options):
    low, mean, high = weather(rng, 365).T
    data = csv(day=np.arange(365), low=low, mean=mean, high=high, other=rng.standard_normal(365))
    first = run("auto", *options.split(), data=data)
    for signal in first.report["signals"]:
        again = run(*shlex.split(signal["command"])[1:], data=data)
        assert again.table[signal["name"]] == pytest.approx(first.table[signal["name"]], abs=0.005)


def test_scatter_that_is_shared_and_is_all_there_is_is_kept(rng):
    returns = rng.standard_normal((500, 1)) + rng.normal(0, 0.2, (500, 3))
    assert max(fsmooth.auto(returns).removed_share.values()) < 0.1


@pytest.mark.parametrize("hold", [1, 8])
def test_a_clean_reference_leaves_the_noise_of_its_copy_to_be_removed(rng, hold):
    clean = np.sin(np.arange(4000) / 200)
    noisy = np.repeat(clean[hold // 2 :: hold] + rng.normal(0, 0.2, 4000 // hold), hold)
    assert gain_db(clean, noisy, fsmooth.auto(np.column_stack([clean, noisy])).values[:, 1]) > 9


def test_what_is_shared_with_a_series_without_noise_is_signal(rng):
    """A car's two pedal sensors are polled in turn. One is read so coarsely that it shows no noise."""
    is_pressed = np.arange(400) // 25 % 2 == 0
    pedal = 14 + is_pressed * rng.normal(30, 1, 400)
    coarse = np.repeat(2 * np.rint(pedal / 2), 10)
    coarse[-5:] = 13
    fine = np.roll(np.repeat(pedal + is_pressed * rng.normal(0, 0.1, 400) + 0.1 * rng.integers(0, 2, 400), 10), 1)
    result = fsmooth.auto(np.column_stack([fine, coarse]))
    assert result.noise_sigma[1] == 0
    assert result.noise_sigma[0] < 0.7 * fsmooth.auto(fine).noise_sigma
