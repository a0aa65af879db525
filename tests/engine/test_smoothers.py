"""The linear smoothers and the lp solvers, each beside its problem written out with full matrices."""

import numpy as np
import pytest
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import linprog, minimize

from fsmooth.engine.linear.banded_spline import BandedSpline, spline_with_trace
from fsmooth.engine.linear.smoother import Smoother
from fsmooth.engine.linear.solvers import ConjugateGradients
from fsmooth.engine.linear.strength_search import StrengthSearch
from fsmooth.engine.linear.whittaker import degrees_of_freedom, whittaker
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.norms.solvers import minimise
from fsmooth.engine.norms.spaces import MatrixSpace, series_space
from fsmooth.engine.recurrence import linear_recurrence
from fsmooth.engine.samples import Samples


def penalty(count, order):
    differences = np.diff(np.eye(count), order, axis=0)
    return differences.T @ differences


def cosines(positions, size, terms):
    k = np.arange(terms)
    return np.sqrt(np.where(k, 2, 1) / size) * np.cos(np.pi * np.outer(positions + 0.5, k) / size)


@pytest.mark.parametrize("lambda_", [0.01, 30, 1e7])
@pytest.mark.parametrize(("count", "order"), [(7, 2), (40, 1), (40, 3), (300, 2)])
def test_whittaker(count, order, lambda_, rng):
    y = rng.standard_normal(count)
    matrix = np.linalg.inv(np.eye(count) + lambda_ * penalty(count, order))
    assert whittaker(y, order, lambda_) == pytest.approx(matrix @ y, abs=1e-6)
    assert degrees_of_freedom(count, order, lambda_) == pytest.approx(np.trace(matrix), rel=0.05)


def test_a_long_whittaker_fit_solves_its_normal_equations(rng):
    y = rng.standard_normal(20000)
    z = whittaker(y, 2, 50)
    assert z + 50 * np.diff(np.pad(np.diff(z, 2), 2), 2) == pytest.approx(y, abs=1e-10)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_banded_spline_with_gaps_and_weights(order, rng):
    positions = np.flatnonzero((np.arange(80) // 10 != 3) & (np.arange(80) % 7 != 1))
    samples = Samples(rng.standard_normal(len(positions)), 80, positions, rng.uniform(0.2, 3, len(positions)))
    weighted = np.eye(80)[:, positions] * samples.weights
    matrix = np.linalg.solve(np.diag(weighted.sum(axis=1)) + 20 * penalty(80, order), weighted)
    spline, trace = spline_with_trace(samples, order, 20)
    assert spline.nodes(samples.y) == pytest.approx(matrix @ samples.y, abs=1e-7)
    assert trace == pytest.approx(np.trace(matrix[positions]), rel=0.01)


def test_the_banded_spline_off_the_grid_is_the_cubic_smoothing_spline(rng):
    positions = np.sort(rng.uniform(0, 49, 50))
    samples = Samples(rng.standard_normal(50), 50, positions, rng.uniform(0.2, 3, 50))
    expected = make_smoothing_spline(positions, samples.y, samples.weights, lam=4.0)(positions)
    assert BandedSpline(samples, 2, 4.0).smooth(samples.y) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("degree", [0, 2])
def test_a_filter_with_gaps_is_its_penalised_fit(degree, rng):
    positions = np.flatnonzero(np.arange(60) % 5 != 2)
    samples = Samples(rng.standard_normal(48), 60, positions, rng.uniform(0.5, 2, 48))
    gains = 1 - np.arange(12) / 12
    design = np.hstack([cosines(positions, 60, 12), (positions[:, None] / 60) ** np.arange(1, degree + 1)])
    weighted = design.T * samples.relative_weights
    expected = design @ np.linalg.solve(
        weighted @ design + np.diag(np.pad(1 / gains - 1, (0, degree))), weighted @ samples.y
    )
    smoother = Smoother(samples, "reflect", 12, lambda frequency: 1 - frequency * 10, degree)
    assert smoother.smooth(samples.y)[0] == pytest.approx(expected, abs=1e-7)


def test_the_search_picks_the_least_sure(rng):
    y = np.sin(np.arange(200) / 9) + rng.normal(0, 0.3, 200)
    basis = cosines(np.arange(200), 200, 200)
    search = StrengthSearch(y, "reflect", 0, Noise(0.3))
    gains = 1 / (1 + np.outer(np.geomspace(1, 1e8, 40), search.frequency**4))
    matrices = [basis * row @ basis.T for row in gains]
    risks = [np.sum((y - matrix @ y) ** 2) + 2 * 0.09 * np.trace(matrix) for matrix in matrices]
    assert 0 < search.best_by_sure(gains, 1.0) == np.argmin(risks) < 39


def test_conjugate_gradients_say_whether_they_converged(rng):
    matrix = np.eye(30) + 100 * penalty(30, 2)
    right = rng.standard_normal(30)
    patient, hasty = (ConjugateGradients(matrix.__matmul__, steps, 1e-10) for steps in (500, 3))
    assert patient(right) == pytest.approx(np.linalg.solve(matrix, right), abs=1e-8) and patient.converged
    assert hasty(right) != pytest.approx(patient(right), abs=1e-3) and not hasty.converged


def test_a_linear_recurrence(rng):
    decays, inputs = rng.uniform(-1, 1, (2, 20))
    expected = [
        2 * decays[: t + 1].prod() + sum(inputs[s] * decays[s + 1 : t + 1].prod() for s in range(t + 1))
        for t in range(20)
    ]
    assert linear_recurrence(decays, inputs, 2.0) == pytest.approx(expected)


def least_norm(design, y, p):
    count, unknowns = design.shape
    if 1 < p < np.inf:
        return minimize(lambda c: np.linalg.norm(y - design @ c, p), np.zeros(unknowns), tol=1e-12).fun
    bounds = np.eye(count) if p == 1 else np.ones((count, 1))
    costs = np.append(np.zeros(unknowns), np.ones(bounds.shape[1]))
    return linprog(costs, np.block([[design, -bounds], [-design, -bounds]]), np.append(y, -y), bounds=(None, None)).fun


@pytest.mark.parametrize(
    ("p", "solver", "tolerance", "algorithm"),
    [
        (1, "auto", None, "interior-point"),
        (np.inf, "auto", None, "interior-point"),
        (1, "auto", 0.002, "admm"),
        (1, "mm", None, "mm"),
        (1.5, "auto", None, "newton"),
        (6, "auto", None, "newton"),
    ],
)
def test_each_lp_solver_is_within_its_certified_gap_of_the_optimum(p, solver, tolerance, algorithm, rng):
    y = rng.standard_t(2, 90)
    space = series_space(Samples.regular(y), "reflect", 8, 0)
    solution, used = minimise(space, y, None, p, solver, None, tolerance)
    optimum = least_norm(cosines(np.arange(90), 90, 8), y, p)
    cost = np.linalg.norm(y - solution.values, p)
    assert used == algorithm and solution.gap <= solution.tolerance
    assert cost * (1 - solution.gap - 1e-7) <= optimum <= cost * (1 + 1e-7)


def test_the_projection_of_a_matrix(rng):
    matrix = rng.standard_normal((9, 14))
    down, across = (cosines(np.arange(size), size, 4) for size in matrix.shape)
    expected = down @ down.T @ matrix @ across @ across.T
    assert MatrixSpace(matrix.shape, 4).project(matrix.ravel()) == pytest.approx(expected.ravel())
