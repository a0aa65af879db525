"""l1, against linear programs and the figures of Roonizi."""

import numpy as np
import pytest
from builders import csv, gain_db
from PIL import Image
from scipy.optimize import linprog, minimize

import fsmooth
from fsmooth.engine.linear import normal_equations

STEP = np.repeat([0.0, 1.0], 512)


def design(at, size, terms, edges):
    if edges == "reflect":
        return np.cos(np.pi * np.outer(at + 0.5, np.arange(terms)) / size)
    angles = 2 * np.pi * np.outer(at, np.arange(terms)) / size
    return np.column_stack(
        [np.cos(angles), np.sin(angles[:, 1:]), *([at / size, (at / size) ** 2] * (edges == "free"))]
    )


def optimum(columns, y, norm):
    slack = np.eye(len(y)) if norm == 1 else np.ones((len(y), 1))
    costs = np.append(np.zeros(columns.shape[1]), np.ones(slack.shape[1]))
    return linprog(costs, np.block([[columns, -slack], [-columns, -slack]]), np.append(y, -y), bounds=(None, None)).fun


@pytest.mark.parametrize("norm", [1, np.inf])
@pytest.mark.parametrize("edges", ["free", "reflect", "periodic"])
@pytest.mark.parametrize("form", ["even", "gaps", "uneven"])
def test_the_optimum_of_a_linear_program(norm, edges, form, rng):
    x = np.arange(120.0) + (form == "uneven") * np.pad(rng.uniform(-0.01, 0.01, 118), 1)
    y = np.sin(x / 9) + x / 50 + rng.standard_t(2, 120)
    known = ~((form == "gaps") & (x > 40) & (x < 55))
    weights = np.ones(120) if form == "even" else rng.uniform(0.3, 3, 120)
    result = fsmooth.l1(
        np.where(known, y, np.nan), x, terms=7, norm=norm, edges=edges, weights=None if form == "even" else weights
    )
    root = np.sqrt(weights[known])
    best = optimum(root[:, None] * design(x[known], 120, 7, edges), root * y[known], norm)
    assert np.linalg.norm(root * result.residual[known], norm) == pytest.approx(best, rel=1e-6)
    assert result.details["objective"] == pytest.approx(best, rel=1e-6) and result.details["converged"]


@pytest.mark.parametrize("norm", [1.2, 2, 3, 8])
def test_other_norms_against_a_general_minimiser(norm, rng):
    y, columns = rng.standard_normal(80), design(np.arange(80), 80, 4, "periodic")
    best = minimize(lambda c: np.linalg.norm(y - columns @ c, norm), np.zeros(7), tol=1e-12).fun
    assert np.linalg.norm(fsmooth.l1(y, terms=4, norm=norm, edges="periodic").residual, norm) == pytest.approx(
        best, rel=1e-7
    )


@pytest.mark.parametrize("norm", [1, 1.5, np.inf])
@pytest.mark.parametrize("gaps", [False, True])
def test_the_toeplitz_solver_reaches_the_same_optimum(norm, gaps, rng, monkeypatch):
    y = np.sin(np.arange(600) / 9) + rng.standard_t(2, 600)
    y[200:210] = np.nan if gaps else y[200:210]
    best = fsmooth.l1(y, terms=20, norm=norm).details["objective"]
    monkeypatch.setattr(normal_equations, "MAX_QUICK_UNKNOWNS", 0)
    assert fsmooth.l1(y, terms=20, norm=norm).details["objective"] == pytest.approx(best, rel=1e-6)


@pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")
@pytest.mark.parametrize("options", [{"tolerance": 0.01}, {"iterations": 3}, {"solver": "mm"}, {}])
@pytest.mark.parametrize("gaps", [False, True])
def test_the_duality_gap_bounds_the_distance_from_the_optimum(options, gaps, rng):
    x = np.arange(300)
    y = np.sin(x / 9) + rng.standard_t(2, 300)
    known = ~(gaps & (x % 7 > 4))
    best = optimum(design(x[known], 300, 12, "free"), y[known], 1)
    details = fsmooth.l1(np.where(known, y, np.nan), terms=12, **options).details
    assert -1e-9 < 1 - best / details["objective"] <= details["duality_gap"] + 1e-9
    assert details["converged"] == ("iterations" not in options)
    assert details["duality_gap"] < 0.5


def test_gaps_longer_than_the_shortest_period_leave_the_optimum_well_defined(rng):
    x = np.flatnonzero(np.arange(600) % 200 < 120)
    y = np.sin(x / 9) + 0.1 * rng.standard_t(2, len(x))
    result = fsmooth.l1(y, x, terms=40, step=1)
    assert result.details["converged"]
    assert np.abs(result.values).max() < 1.3


@pytest.mark.parametrize(
    ("n", "squares", "absolute", "objective"),
    [(8, 9.2, 3.7, 56.8854), (32, 8.9, 3.4, 15.4979), (128, 8.4, 4.3, 3.9337)],
)
def test_the_overshoot_at_a_step(n, squares, absolute, objective):
    first, second = (fsmooth.l1(STEP, terms=n, norm=norm, edges="periodic") for norm in (2, 1))
    assert [100 * (result.values.max() - 1) for result in (first, second)] == pytest.approx(
        [squares, absolute], abs=0.06
    )
    assert second.details["objective"] == pytest.approx(objective, abs=1e-4)


def test_the_papers_iteration(rng):
    y, columns = rng.standard_normal(64), design(np.arange(64), 64, 5, "periodic")
    weights = np.ones(64)
    for _ in range(4):
        z = columns @ np.linalg.solve(columns.T * weights @ columns, columns.T * weights @ y)
        weights = 1 / np.abs(y - z)
    result = fsmooth.l1(y, terms=5, edges="periodic", solver="mm", iterations=4)
    assert result.values == pytest.approx(z)
    assert len(history := result.details["cost_history"]) == 4 and history == sorted(history, reverse=True)


def test_a_clean_signal_of_nearly_full_bandwidth_is_left_alone():
    y = np.sin(2.7 * np.arange(20_000))
    result = fsmooth.l1(y)
    assert result.details["converged"] and np.abs(result.residual).max() < 1e-9


def test_it_says_when_it_has_not_converged(rng):
    with pytest.warns(fsmooth.FsmoothWarning, match="not converged"):
        assert not fsmooth.l1(rng.standard_normal(300), terms=9, iterations=2).details["converged"]


def test_a_grid_reaches_the_optimum(rng, run):
    matrix = rng.standard_t(2, (9, 12))
    columns = np.kron(design(np.arange(9), 9, 3, "reflect"), design(np.arange(12), 12, 3, "reflect"))
    best = optimum(columns, matrix.ravel(), 1)
    assert np.abs(fsmooth.l1(matrix, terms=3, grid=True).residual).sum() == pytest.approx(best, rel=1e-6)
    written = run("l1", "--grid", "-n", 3, data=csv(**{f"c{j}": column for j, column in enumerate(matrix.T)})).table
    assert np.abs(np.array(written.tolist()) - matrix).sum() == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(("mode", "suffix"), [("L", "png"), ("RGB", "tiff"), ("RGBA", "png"), ("I;16", "png")])
def test_salt_and_pepper_leaves_an_image(mode, suffix, rng, run):
    rows, columns = np.mgrid[:48, :64]
    top = 65535 if mode == "I;16" else 255
    clean = (
        np.dstack(
            [0.5 + 0.3 * np.sin(rows / 9 + band) * np.cos(columns / 11) for band in range(Image.getmodebands(mode))]
        )
        * top
    )
    noisy = np.where(rng.random(clean.shape) < 0.15, top * rng.integers(2, size=clean.shape), clean).astype(
        np.min_scalar_type(top)
    )
    Image.fromarray(noisy.squeeze()).save(f"in.{suffix}")
    run("l1", f"in.{suffix}", "-o", f"out.{suffix}", "--plot", "plot.png")
    with Image.open(f"out.{suffix}") as image:
        result = np.atleast_3d(image)
        assert image.mode == mode
    assert gain_db(clean[..., :3], noisy[..., :3], result[..., :3]) > 20
    assert np.array_equal(result[..., 3:], noisy[..., 3:])


def test_a_jpeg_comes_back_as_one_and_other_methods_refuse_it(run):
    Image.new("RGB", (16, 16), (10, 100, 200)).save("in.jpg")
    assert run("l1", "in.jpg").out[:3] == b"\xff\xd8\xff"
    assert "fsmooth l1" in run("spline", "in.jpg", status=2).err


def test_repair_changes_the_spikes_and_nothing_else(rng, run):
    clean = np.round(np.sin(np.arange(2000) * 0.9) + np.sin(np.arange(2000) / 40) + rng.normal(0, 0.01, 2000), 3)
    places = [0, 17, 500, 501, 1203, 1999]
    y = clean.copy()
    y[places] += [4, -3, 5, 4, -6, 5]
    lines = [f"{value:.4f}" for value in y]
    result = run("l1", "--repair", data="\n".join(lines))
    changed = [row for row, (old, new) in enumerate(zip(lines, result.text.split())) if old != new]
    assert changed == places and result.signal["details"]["repaired"] == len(places)
    assert np.array(result.text.split(), float)[places[1:-1]] == pytest.approx(clean[places[1:-1]], abs=0.1)


def test_repair_leaves_a_transient_that_the_record_cuts_off(rng):
    y = rng.normal(0, 0.02, 300) + np.pad([1, 2, 2.7], (297, 0))
    assert fsmooth.l1(y, repair=True).details["repaired"] == fsmooth.l1(y[::-1], repair=True).details["repaired"] == 0


@pytest.mark.parametrize("shape", ["steps", "peaks", "decays"])
def test_repair_leaves_steps_and_narrow_peaks(shape, rng):
    t = np.arange(1000)
    peaks = np.exp(-0.5 * ((t % 130 - 60.3) / 1.2) ** 2)
    clean = {"steps": t // 130 % 2, "peaks": peaks, "decays": 1.5 * np.exp(-((t + 60) % 330) / 8)}[shape]
    assert fsmooth.l1(clean + rng.normal(0, 0.02, 1000), repair=True).details["repaired"] == 0
