"""Another random draw of the same process gets about the same treatment, and a given strength is obeyed."""

import numpy as np
import pytest
from builders import csv, gain_db
from processes import altitude, ar1, heartbeat_intervals, seasons, switching

import fsmooth

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")


def draws(count):
    return map(np.random.default_rng, range(count))


@pytest.mark.slow
@pytest.mark.parametrize("probability", [0.05, 0.2, 0.5])
def test_a_switch_keeps_its_brief_states(probability):
    for generator in draws(30):
        truth = 1 + 7 * switching(generator, probability=probability)
        result = fsmooth.auto(truth + generator.normal(0, 0.05, 300))
        assert result.noise["spikes"] == 0 and np.abs(result.values - truth).max() < 0.4


@pytest.mark.parametrize("row_order", [1, -1])
def test_an_end_sample_is_kept(row_order):
    loss = [1.70, 1.27, 1.22, 1.20, 1.16, 1.11, 1.09, 1.05, 1.03, 1.03, 1.00, 1.00, 0.98, 0.95, 0.96, 0.94][::row_order]
    assert fsmooth.auto(loss).values == pytest.approx(loss, abs=0.02)


@pytest.mark.parametrize("spikes", ["auto", "keep"])
def test_kept_outliers_do_not_bend_a_ramp(spikes):
    ramp = np.linspace(25, 160, 390)
    is_low = np.isin(np.arange(390), np.arange(230, 390, 21))
    errors = []
    for generator in draws(10):
        y = ramp + generator.normal(0, 5, 390) - 50 * is_low
        smooth = fsmooth.auto(y, spikes=spikes).values
        assert smooth[is_low] == pytest.approx(y[is_low], abs=10)
        errors.append(np.std((smooth - ramp)[~is_low]))
    assert max(errors) < 1 and np.median(errors) < 0.5


@pytest.mark.parametrize("place", [0, 300])
@pytest.mark.parametrize("size", [1.7e9, -1e30])
@pytest.mark.parametrize("method", [fsmooth.auto, fsmooth.local])
def test_the_noise_is_measured_without_a_huge_value(rng, method, size, place):
    truth = np.sin(np.arange(1000) / 30)
    y = truth + rng.normal(0, 0.1, 1000)
    y[place] = size
    result = method(y)
    assert result.noise_sigma == pytest.approx(0.1, rel=0.15)
    assert np.delete(result.values - truth, place).std() < 0.035


@pytest.mark.parametrize("count", [300, 1000, 3000])
def test_heartbeat_intervals_are_not_counts(count):
    for generator in draws(6):
        noise = fsmooth.auto(heartbeat_intervals(generator, count)).noise
        assert noise["level"] != "counts" and noise["sigma"] < 10


def test_the_hours_since_rain_began_are_not_counts(rng):
    hours = np.concatenate(
        [np.append(np.zeros(rng.integers(30, 300)), np.arange(1, rng.integers(3, 20))) for _ in range(12)]
    )
    assert fsmooth.auto(hours).removed_share < 0.01


@pytest.mark.parametrize(("offset", "height"), [(20, 0.3), (0, 0.3), (20.03, 0.2)])
def test_a_wave_that_is_rounded_to_few_levels_is_restored(offset, height):
    truth = offset + height * np.sin(np.arange(1800) / 100)
    assert gain_db(truth, truth.round(1), fsmooth.auto(truth.round(1)).values) > 8


@pytest.mark.parametrize("step", [1, 5])
def test_a_staircase_of_large_steps_stays(step):
    stairs = 20 + step * np.rint(3 * np.sin(np.arange(1800) / 100))
    assert fsmooth.auto(stairs).values == pytest.approx(stairs, abs=1e-6)


def test_close_evidence_for_correlated_noise_gives_a_blend():
    """White noise would explain 0.44 of this variation, and correlated noise all of it."""
    removed = np.array([fsmooth.auto(seasons(730) + 3 * ar1(each, 730, 0.6)).residual.std() / 3 for each in draws(16)])
    assert np.mean((removed > 0.5) & (removed < 0.9)) >= 0.4


def test_a_wave_in_instrument_noise_is_no_worse_than_a_spline_or_gets_advice(real):
    """With so few degrees of freedom, chance alone moves a gain by up to 3 dB."""
    for seed, path in enumerate(sorted((real / "series" / "noise").glob("*.csv"))):
        noise = np.loadtxt(path, skiprows=1)[:4000]
        truth = np.sin(np.linspace(0, 12 + seed, len(noise)))
        y = truth + 0.12 * (noise - noise.mean()) / noise.std()
        result = fsmooth.auto(y)
        lead = gain_db(truth, y, result.values) - gain_db(truth, y, fsmooth.spline(y).values)
        assert lead > -3 or result.details["suggestion"] == "--trend"


SERIES = {
    "altitude": lambda generator: altitude(generator, 600),
    "rain": lambda generator: (generator.random(300) < 0.3) * generator.exponential(5, 300),
    "sine": lambda generator: np.sin(np.arange(300) / 20) + generator.normal(0, 0.2, 300),
    "steps": lambda generator: np.repeat(generator.normal(0, 3, 6), 50) + generator.normal(0, 0.3, 300),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SERIES)
def test_more_strength_always_removes_more(rng, name):
    y = SERIES[name](rng)
    removed = [fsmooth.auto(y, strength=strength).removed_share for strength in (0, 0.4, 0.9, 1, 1.2, 1.3, 2, 2.4, 5)]
    assert (np.diff(removed[:4]) >= 0).all() and (np.diff(removed[3:]) > 0).all()


@pytest.mark.parametrize("method", ["auto", "local"])
def test_a_given_strength_is_not_overruled(run, rng, method):
    data = csv(t=np.arange(1500), altitude=altitude(rng))
    results = [run(method, "--strength", strength, data=data) for strength in (2, 5, 20)]
    gentle, middle, strong = (result.signal["residual"]["rmse"] for result in results)
    assert 0 < 1.5 * gentle < middle < strong / 1.3
    assert not any(result.report["warnings"] for result in results)


@pytest.mark.parametrize(("cycle", "count"), [([9, 0, 2, 1], 36), ([9, 0, 2, 1], 56), ([5, 5, 6, 5, 7, 0, 1], 42)])
def test_a_short_series_keeps_its_cycle(cycle, count):
    truth = np.resize(cycle, count)
    for generator in draws(8):
        result = fsmooth.auto(truth + generator.normal(0, 0.4, count))
        assert result.noise_sigma < 0.7 and np.std(result.values - truth) < 0.7


def test_the_greatest_strength_leaves_the_mean(rng):
    y = SERIES["sine"](rng)
    assert fsmooth.auto(y, strength=999999).values == pytest.approx(y.mean())


EVENT_HEIGHTS = {
    "equal": lambda generator, count: np.full(count, 0.25),
    "any": lambda generator, count: generator.exponential(1, count),
    "multiples": lambda generator, count: 10.0 * generator.geometric(0.6, count),
    "both signs": lambda generator, count: generator.normal(0, 50, count).round(2),
}


@pytest.mark.parametrize("heights", EVENT_HEIGHTS)
@pytest.mark.parametrize("fraction", [0.003, 0.02, 0.1, 0.3])
def test_events_that_rise_from_a_resting_level_are_kept(heights, fraction):
    for generator in draws(4):
        is_event = generator.random(754) < fraction
        y = np.zeros(754)
        y[is_event] = EVENT_HEIGHTS[heights](generator, is_event.sum())
        assert np.sum((fsmooth.auto(y).values - y) ** 2) <= 0.01 * np.sum(y**2)


def test_a_quarterly_dividend_is_kept():
    y = np.zeros(754)
    y[25::63] = 0.25
    assert fsmooth.auto(y).values == pytest.approx(y)
