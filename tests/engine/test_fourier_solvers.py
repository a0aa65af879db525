"""The kernels that fit a series on any axis, each beside its definition with a full design matrix."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

from fsmooth.engine.linear.normal_equations import Gram
from fsmooth.engine.linear.toeplitz import toeplitz_solver
from fsmooth.engine.norms.anchors import with_anchors
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.bases import TrigonometricBasis
from fsmooth.engine.transforms.nufft import FourierSums

SIZE = 200


def positions_of(form, rng):
    if form == "even":
        return np.arange(SIZE)
    if form == "gaps":
        return np.flatnonzero(np.arange(SIZE) % 7 < 5)
    return np.sort(rng.uniform(0, SIZE - 1, 300))


@pytest.mark.parametrize("form", ["even", "gaps", "uneven"])
def test_fourier_sums(form, rng):
    positions = positions_of(form, rng)
    waves = np.exp(2j * np.pi * np.outer(positions + 0.5, np.arange(60)) / SIZE)
    sums = FourierSums(positions, SIZE, 60, 0.5)
    values = rng.standard_normal(len(positions))
    amplitudes = rng.standard_normal(60) + 1j * rng.standard_normal(60)
    assert sums.analyse(values) == pytest.approx(values @ waves.conj(), abs=1e-9)
    assert sums.synthesise(amplitudes) == pytest.approx((waves @ amplitudes).real, abs=1e-9)


@pytest.mark.parametrize("size", [1, 2, 97, 98, 500])
def test_the_toeplitz_inverse(size, rng):
    column = np.fft.fft(rng.uniform(0.01, 1, 2 * size))[:size]
    right = rng.standard_normal(size) + 1j * rng.standard_normal(size)
    assert toeplitz(column) @ toeplitz_solver(column)(right) == pytest.approx(right, abs=1e-9)


def test_an_indefinite_toeplitz_matrix_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        toeplitz_solver(np.array([1.0, 2.0, 0.0]))


@pytest.mark.parametrize("form", ["even", "gaps", "uneven"])
@pytest.mark.parametrize("kind", ["periodic", "reflect", "sine", "cosine", "fourier"])
def test_the_gram_matrix_its_product_and_its_inverse(kind, form, rng):
    positions = positions_of(form, rng)
    samples = Samples(np.zeros(len(positions)), SIZE, None if form == "even" else positions)
    basis = TrigonometricBasis(kind, samples, 15)
    weights = rng.uniform(0.2, 3, len(positions))
    design = np.column_stack([basis.synthesise(unit) for unit in np.eye(len(basis))])
    expected = design.T * weights @ design
    gram = Gram(basis, weights)
    coefficients = rng.standard_normal(len(basis))
    assert gram.dense() == pytest.approx(expected, abs=1e-9)
    assert gram @ coefficients == pytest.approx(expected @ coefficients, abs=1e-9)
    assert gram.inverse(1e-14)(expected @ coefficients) == pytest.approx(coefficients, abs=1e-8)


@pytest.mark.parametrize("number_type", [int, float])
def test_anchors_close_only_the_long_gaps(number_type):
    positions = np.array([0, 1, 4, 30, 31, 39], number_type)
    anchored, is_sample = with_anchors(Samples(2.0 * positions, 40, positions), 5, 1e-3)
    assert np.array_equal(anchored.positions[is_sample], positions)
    assert np.array_equal(anchored.positions[:3], positions[:3])
    assert np.diff(anchored.positions).min() > 0 and np.diff(anchored.positions).max() <= 5
    assert anchored.y == pytest.approx(2 * anchored.positions)
    assert set(np.delete(anchored.weights, is_sample)) == {1e-3}
