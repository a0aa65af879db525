"""The transforms and the gains, each beside a slow evaluation of its definition."""

import numpy as np
import pytest

from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms import fourier, gains
from fsmooth.engine.transforms.bases import TrigonometricBasis
from fsmooth.engine.transforms.overlap_save import filter_interior
from fsmooth.engine.transforms.stft import Stft, periodograms


def cosine_matrix(count):
    k, n = np.ogrid[:count, :count]
    return np.sqrt(np.where(k, 2, 1) / count) * np.cos(np.pi * k * (2 * n + 1) / (2 * count))


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("count", [1, 2, 255, 257, 600])
def test_the_dct_and_its_inverse(count, is_large, rng, monkeypatch):
    if is_large:
        monkeypatch.setattr(fourier, "_MIN_SCIPY_DCT", 1)
    y = rng.standard_normal((3, count))
    assert fourier.dct(y) == pytest.approx(y @ cosine_matrix(count).T, abs=1e-11)
    assert fourier.idct(y) == pytest.approx(y @ cosine_matrix(count), abs=1e-11)
    assert fourier.dct(y.astype("f")).dtype == fourier.idct(y.astype("f")).dtype == np.float32


def test_a_fast_length_is_the_nearest_with_small_factors():
    smooth = sorted(2**a * 3**b * 5**c for a in range(11) for b in range(7) for c in range(5))
    for length in range(1, 1000):
        assert fourier.fast_length(length) == min(each for each in smooth if each >= length)
        assert fourier.fast_length_below(length) == max(each for each in smooth if each <= length)


def test_phasors_and_the_cross_correlation(rng):
    assert fourier.phasors(0.123, 1001) == pytest.approx(np.exp(2j * np.pi * 0.123 * np.arange(1001)))
    first, second = rng.standard_normal((2, 37))
    assert fourier.cross_correlation(first, second) == pytest.approx(np.correlate(first, second, "full"))


@pytest.mark.parametrize(("count", "terms"), [(101, 7), (4800, 9), (4804, 500), (4808, 200)])
def test_the_ideal_lowpass_is_the_projection_on_its_waves(count, terms, rng):
    y = rng.standard_normal(count)
    waves = np.exp(2j * np.pi * np.outer(np.arange(count), np.arange(1 - terms, terms)) / count)
    assert fourier.ideal_lowpass(y, terms) == pytest.approx((waves @ (y @ waves.conj())).real / count, abs=1e-10)


@pytest.mark.parametrize("count", [64, 65, 1000])
def test_overlap_save_is_a_convolution(count, rng):
    y = rng.standard_normal(count)
    kernel = np.array([1, -2, 3, 5, 3, -2, 1.0])
    response = np.cos(2 * np.pi * np.outer(np.fft.rfftfreq(64), np.arange(-3, 4))) @ kernel
    assert filter_interior(y, response, 3)[3:-3] == pytest.approx(np.convolve(y, kernel, "valid"))


def test_a_frame_of_the_stft_is_a_windowed_dft_and_the_whole_inverts(rng):
    y = rng.standard_normal(500)
    stft = Stft(64, 4, 1.0)
    window = 2**0.5 * np.sin(np.pi * (np.arange(64) + 0.5) / 64)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(33), np.arange(64)) / 64)
    frame = y[5 * 16 - 32 : 5 * 16 + 32]
    assert stft.analyse(y)[5] == pytest.approx(waves @ (window * frame) / 8, abs=1e-5)
    assert periodograms(frame, window) == pytest.approx(np.abs(waves @ (window * frame)) ** 2 / (window @ window))
    assert stft.synthesise(stft.analyse(y), 500) == pytest.approx(y, abs=1e-5)


@pytest.mark.parametrize("n", [1, 2, 9, 40])
def test_the_gains_are_means_of_partial_sums(n):
    k = np.arange(50.0)
    fejer_means = [np.mean([k <= last for last in range(count)], axis=0) for count in range(1, n + 1)]
    assert gains.fejer(k, n) == pytest.approx(fejer_means[-1])
    assert gains.mu(k, n) == pytest.approx(np.mean(fejer_means, axis=0), abs=1e-12)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_the_power_of_a_difference_is_that_of_its_effect_on_a_wave(order):
    frequency = np.linspace(0, 0.5, 11)
    effect = np.diff(np.exp(2j * np.pi * np.outer(np.arange(order + 1), frequency)), order, axis=0)[0]
    assert gains.difference_power(frequency, order) == pytest.approx(np.abs(effect) ** 2)
    assert gains.stencil_power(frequency, gains.difference_stencil(order)) == pytest.approx(np.abs(effect) ** 2)


@pytest.mark.parametrize("kind", ["periodic", "reflect", "sine", "cosine", "fourier"])
def test_a_basis_and_its_derivative_are_the_sums_of_their_waves(kind, rng):
    positions = np.sort(rng.uniform(0, 49, 40))
    basis = TrigonometricBasis(kind, Samples(positions, 50, positions), 6)
    k = basis.wave_numbers
    is_sine = np.arange(len(k)) >= (0 if kind == "sine" else 6)
    rate = 2 * np.pi * k / basis.period
    phases = np.outer(positions + 0.5 * (kind == "reflect"), rate) - np.pi / 2 * is_sine
    scale = np.sqrt(np.where(k, 2, 1) / basis.length)
    coefficients = rng.standard_normal(len(k))
    assert basis.synthesise(coefficients) == pytest.approx(np.cos(phases) @ (scale * coefficients), abs=1e-9)
    assert basis.analyse(positions) == pytest.approx(positions @ np.cos(phases) * scale, abs=1e-7)
    slopes = -np.sin(phases) @ (rate * scale * coefficients)
    assert basis.evaluate(coefficients, positions, 1) == pytest.approx(slopes, abs=1e-9)
