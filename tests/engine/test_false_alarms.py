"""How often each test of the noise fires in white Gaussian noise, and that it fires when it should."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from fsmooth.engine.noise.ar1 import detect_ar1_noise
from fsmooth.engine.noise.bursts import is_bursty
from fsmooth.engine.noise.goodness_of_fit import is_gaussian, is_stationary_gaussian, matches_variogram
from fsmooth.engine.noise.heteroscedasticity import detect_changing_level, detect_poisson, detect_variance_function
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.noise.multiresolution import find_residual_excess
from fsmooth.engine.noise.outliers import find_isolated_outliers
from fsmooth.engine.noise.stationary import stationary_noise
from fsmooth.engine.samples import Samples

DRAWS = 200
MAX_FALSE_ALARMS = 0.03


def signal(count):
    return 50 + 45 * np.sin(np.linspace(0, 9, count))


def on_samples(test):
    return lambda y: test(Samples.regular(y))


def noise_alone(y):
    return y - signal(len(y))


def middle(count):
    return np.abs(np.linspace(-1, 1, count)) < 0.3


def white(clean, rng):
    return rng.standard_normal(len(clean))


def ar1(clean, rng):
    return lfilter([1], [1, -0.7], white(clean, rng))


def low_pass(clean, rng):
    return 3 * lfilter(*butter(4, 0.3), white(clean, rng))


def bursts(clean, rng):
    return white(clean, rng) * np.where(np.arange(len(clean)) % 400 < 40, 300, 1)


def heavy_tailed(clean, rng):
    return rng.standard_t(2, len(clean))


# Each test's alarm, with noise that should raise it.
TESTS = {
    "AR(1) noise": (lambda y: detect_ar1_noise(y) is not None, ar1),
    "coloured noise": (on_samples(lambda samples: not stationary_noise(samples, "auto").is_white), low_pass),
    "bursts": (on_samples(is_bursty), bursts),
    "Poisson counts": (
        lambda y: detect_poisson(Samples.regular(np.rint(y))) is not None,
        lambda clean, rng: rng.poisson(clean) - clean,
    ),
    "variance function": (
        on_samples(lambda samples: detect_variance_function(samples) is not None),
        lambda clean, rng: 0.05 * clean * white(clean, rng),
    ),
    "changing level": (
        on_samples(lambda samples: detect_changing_level(samples) is not None),
        lambda clean, rng: white(clean, rng) * np.linspace(1, 6, len(clean)),
    ),
    "isolated outliers": (
        on_samples(lambda samples: len(find_isolated_outliers(samples).starts) > 0),
        lambda clean, rng: white(clean, rng) + 20 * (np.arange(len(clean)) == 700),
    ),
    "not Gaussian": (lambda y: not is_gaussian(noise_alone(y)), heavy_tailed),
    "not stationary": (lambda y: not is_stationary_gaussian(y, order=2, lag=1), bursts),
    "wrong variogram": (lambda y: not matches_variogram(y, Noise(1.0)), lambda clean, rng: white(clean, rng) / 3),
    "residual excess": (
        lambda y: find_residual_excess(Samples.regular(y), signal(len(y)), Noise(1.0)) is not None,
        lambda clean, rng: white(clean, rng) + 0.5 * middle(len(clean)),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("count", [500, 2000])
@pytest.mark.parametrize("name", TESTS)
def test_white_noise_seldom_raises_an_alarm(name, count):
    alarm, _ = TESTS[name]
    rng = np.random.default_rng(count)
    clean = signal(count)
    assert np.mean([alarm(clean + white(clean, rng)) for _ in range(DRAWS)]) <= MAX_FALSE_ALARMS


@pytest.mark.parametrize("name", TESTS)
def test_the_noise_that_a_test_looks_for_raises_its_alarm(name):
    alarm, noise = TESTS[name]
    rng = np.random.default_rng(1)
    clean = signal(2000)
    assert np.mean([alarm(clean + noise(clean, rng)) for _ in range(20)]) >= 0.8
