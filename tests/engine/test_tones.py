"""The kernels that find and fit tones, each beside a least-squares fit with a full design matrix."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.fitting import ToneFitter
from fsmooth.engine.tones.periodogram import Periodogram
from fsmooth.engine.tones.sums import ExponentialSums

FORMS = ["even", "gaps", "uneven"]


def blank(form, rng, size=900):
    positions = {"even": None, "gaps": np.flatnonzero(np.arange(size) % 11 != 3)}.get(form)
    if form == "uneven":
        positions = np.sort(rng.uniform(0, size - 1, size))
    count = size if positions is None else len(positions)
    return Samples(np.zeros(count), size, positions, rng.uniform(0.5, 2, count) if form == "uneven" else None)


@pytest.mark.parametrize("form", FORMS)
def test_the_sums_of_exponentials(form, rng):
    samples = blank(form, rng)
    sums = ExponentialSums(samples)
    poles = np.array([0, -1 + 40j, 700j])
    t = samples.positions / samples.grid_size
    waves = np.exp(np.outer(t, poles))
    weighted = [samples.relative_weights[:, None] * t[:, None] ** k * waves for k in range(3)]
    y = rng.standard_normal(len(t))
    assert sums.synthesise(poles, poles + 1) == pytest.approx((waves @ (poles + 1)).real, abs=1e-8)
    assert sums.analyse(y, poles, 2) == pytest.approx(y @ weighted[:2], abs=1e-9)
    expected = [[each.T @ other for each in weighted] for other in (waves, waves.conj())]
    assert sums.moments(poles) == pytest.approx(np.array(expected), abs=1e-8)


@pytest.mark.parametrize("form", FORMS)
def test_the_refined_tones_and_their_covariance_are_those_of_nonlinear_least_squares(form, rng):
    samples = blank(form, rng)
    t = samples.positions / samples.grid_size

    def model(parameters):
        offset, real, imaginary, angular = np.split(parameters, [1, 3, 5])
        return offset + (np.exp(1j * np.outer(t, angular)) @ (real + 1j * imaginary)).real

    truth = np.array([0.3, 1, -0.5, 0.2, 0.6, 100, 111])
    y = model(truth) + rng.normal(0, 0.2, len(t))
    expected = least_squares(lambda each: np.sqrt(samples.relative_weights) * (model(each) - y), truth, xtol=1e-14)
    fitter = ToneFitter(samples)
    tones = fitter.refine(y, fitter.solve(y, np.array([0, 100.5j, 110.5j])), (1, 400), 50, 1e-9)
    assert tones.poles[1:].imag == pytest.approx(expected.x[5:], abs=1e-5)
    assert fitter.covariance(tones) == pytest.approx(np.linalg.inv(expected.jac.T @ expected.jac), abs=1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_the_highest_point_of_the_periodogram_is_the_sinusoid_that_explains_most(form, rng):
    samples = blank(form, rng, 120)
    root_weights = np.sqrt(samples.relative_weights)
    y = rng.standard_normal(len(samples))
    y -= np.average(y, weights=samples.weights)

    def squared_error(cycles):
        phases = 2 * np.pi * cycles * samples.positions / 120
        design = np.array([np.ones(len(y)), np.cos(phases), np.sin(phases)]) * root_weights
        return np.linalg.lstsq(design.T, y * root_weights)[1][0]

    periodogram = Periodogram(samples, (5, 55), 4)
    periodogram.update(y)
    assert periodogram.highest(np.zeros(0)) == min(np.arange(5, 55.1, 0.25), key=squared_error)
