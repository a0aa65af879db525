"""phlst, against dense least squares and the figures of Saito and Wang."""

import numpy as np
import pytest

import fsmooth
from fsmooth.signals import sample

BASES = ["sine", "cosine", "fourier"]


def series(u, terms, basis):
    angles = np.pi * np.outer(u, np.arange(terms + 1))
    return {
        "sine": np.sin(angles[:, 1:]),
        "cosine": np.cos(angles),
        "fourier": np.hstack([np.cos(2 * angles), np.sin(2 * angles[:, 1:])]),
    }[basis]


def project(columns, y):
    return columns @ np.linalg.lstsq(columns, y)[0]


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("degree", [1, 3, 4])
@pytest.mark.parametrize("uneven", [False, True])
def test_the_fits_against_least_squares(basis, degree, uneven, rng):
    u = np.pad(np.sort(rng.random(88)), 1, constant_values=(0, 1)) if uneven else np.linspace(0, 1, 90)
    y, waves, powers = rng.standard_normal(90) + 3 * u, series(u, 6, basis), np.vander(u, degree + 1)
    first, line = project(powers, y), y[0] + (y[-1] - y[0]) * u
    expected = {
        "joint": project(np.hstack([waves, powers]), y),
        "two-step": first + project(waves, y - first),
        "endpoints": line + project(waves, y - line),
    }
    for fit, values in expected.items():
        assert fsmooth.phlst(y, u, terms=6, degree=degree, fit=fit, basis=basis).values == pytest.approx(
            values, abs=1e-6
        )


@pytest.mark.parametrize(
    ("basis", "coefficients"), [("sine", [2, -1, 3, 5]), ("cosine", [-1, 3, 5]), ("fourier", [2, -1, 3, 5])]
)
def test_hermite_takes_out_a_polynomial_whole(basis, coefficients):
    y = np.polyval(coefficients, np.linspace(0, 1, 200))
    assert fsmooth.phlst(y, terms=3, fit="hermite", basis=basis).values == pytest.approx(y, abs=1e-9)
    assert np.abs(fsmooth.phlst(y, terms=3, fit="endpoints", basis=basis).residual).max() > 1e-3


def test_the_errors_on_the_papers_signal(rng):
    _, clean = sample("chirp")
    draws = clean + 0.1 * np.sqrt(np.mean(clean**2)) * rng.standard_normal((40, 1025))

    def error(**options):
        return np.mean([np.linalg.norm(fsmooth.phlst(y, **options).values - clean) for y in draws])

    assert [error(terms=76, fit=fit) for fit in ("joint", "two-step", "endpoints")] == pytest.approx(
        [0.743, 1.698, 0.975], rel=0.04
    )
    assert error(terms=76, fit="hermite") < 0.977
    assert error() < 0.85


@pytest.mark.parametrize(("name", "best"), [("chirp", 75), ("fast-chirp", 150)])
def test_the_chosen_terms_are_near_the_papers(name, best, rng):
    _, clean = sample(name)
    assert fsmooth.phlst(clean + rng.normal(0, 0.08, 1025)).parameters["terms"] == pytest.approx(best, rel=0.15)


def test_segments_join_without_steps(rng):
    u = np.linspace(0, 1, 1200)
    y = np.sin(9 * u) + rng.normal(0, 0.5, 1200)
    result = fsmooth.phlst(y, terms=1, segments=5)
    assert np.abs(np.diff(result.values)).max() < 0.03
    assert fsmooth.phlst(y, terms=1, segments=5, resample=1200).values == pytest.approx(result.values)
