"""fejer and mu, against their definitions and the figures of Barabash et al."""

import numpy as np
import pytest

import fsmooth
from fsmooth.signals import sample


def basis(at, size, terms, edges):
    k = np.arange(terms)
    if edges == "reflect":
        return np.cos(np.pi * np.outer(at + 0.5, k) / size), k
    angles = 2 * np.pi * np.outer(at, k) / size
    return np.hstack([np.cos(angles), np.sin(angles[:, 1:])]), np.append(k, k[1:])


def partial_sum(y, terms, edges, at=None):
    columns, _ = basis(np.arange(len(y)), len(y), terms, edges)
    return basis(np.arange(len(y)) if at is None else at, len(y), terms, edges)[0] @ np.linalg.lstsq(columns, y)[0]


def fejer_mean(y, n, edges, at=None):
    return np.mean([partial_sum(y, terms, edges, at) for terms in range(1, n + 1)], axis=0)


@pytest.mark.parametrize("edges", ["reflect", "periodic"])
@pytest.mark.parametrize("count", [40, 41])
def test_the_means_of_partial_sums(edges, count, rng):
    y = rng.standard_normal(count)
    assert fsmooth.fejer(y, terms=7, edges=edges).values == pytest.approx(fejer_mean(y, 7, edges))
    assert fsmooth.fejer(y, terms=7, edges=edges, kernel="dirichlet").values == pytest.approx(partial_sum(y, 7, edges))
    means = np.mean([fejer_mean(y, n, edges) for n in range(1, 8)], axis=0)
    assert fsmooth.mu(y, terms=7, edges=edges).values == pytest.approx(means)
    between = fejer_mean(y, 7, edges, np.linspace(0, count - 1, 93))
    assert fsmooth.fejer(y, terms=7, edges=edges, resample=93).values == pytest.approx(between)


@pytest.mark.parametrize("edges", ["reflect", "periodic"])
@pytest.mark.parametrize("uneven", [False, True])
def test_weights_make_it_a_penalised_fit(edges, uneven, rng):
    y, weights = rng.standard_normal(60), rng.uniform(0.2, 3, 60)
    x = np.arange(60.0) + uneven * np.pad(rng.uniform(-0.02, 0.02, 58), 1)
    columns, k = basis(x, 60, 9, edges)
    normal = columns.T * weights / weights.mean()
    penalty = np.diag((1 / (1 - k / 9) - 1) * 30)
    expected = columns @ np.linalg.solve(normal @ columns + penalty, normal @ y)
    assert fsmooth.fejer(y, x, terms=9, edges=edges, weights=weights).values == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("options", "gains"),
    [
        (["mu"], [1, 0.5433, 0.2867, 0.13, 0.04, 0]),
        (["mu", "--variant", "bandpass"], [1, 0.2567, 0.3133, 0.27, 0.16, 0]),
        (["fejer", "--kernel", "abel-poisson"], [*np.exp(-np.arange(5) / 5), 0]),
    ],
)
def test_the_multipliers_of_five_terms(options, gains, run):
    assert run("response", *options, "-n", 5).table["gain"][:6] == pytest.approx(gains, abs=5e-5)


@pytest.mark.parametrize(
    ("n", "errors"),
    [(5, (0.84, 1.20, 1.16)), (15, (0.139, 0.54, 0.88)), (200, (0.0022, 0.0166, 1.47)), (1000, (0.007, 0.004, 1.62))],
)
def test_the_errors_on_the_papers_signal(n, errors, rng):
    _, clean = sample("barabash")
    y, options = clean + rng.standard_normal(len(clean)), {"terms": n, "edges": "periodic"}
    results = fsmooth.fejer(y, **options), fsmooth.mu(y, **options), fsmooth.mu(y, variant="bandpass", **options)
    assert [np.mean((result.values - clean) ** 2) for result in results] == pytest.approx(errors, rel=0.03, abs=7e-4)


@pytest.mark.parametrize("method", [fsmooth.fejer, fsmooth.mu])
@pytest.mark.parametrize("edges", ["reflect", "periodic"])
def test_the_result_stays_in_the_inputs_range(method, edges, rng):
    y = (rng.random(101) < 0.3).astype(float)
    for terms in (2, 9, 50, 400):
        values = method(y, terms=terms, edges=edges).values
        assert values.min() >= -1e-12 and values.max() <= 1 + 1e-12


@pytest.mark.parametrize(
    ("method", "options"),
    [(fsmooth.fejer, {}), (fsmooth.mu, {}), (fsmooth.fejer, {"kernel": "abel-poisson"}), (fsmooth.spline, {})],
)
def test_the_gain_is_one_half_at_the_cutoff(method, options):
    wave = np.sin(2 * np.pi * 50 * np.arange(2000) / 1000)
    assert method(wave, rate=1000, period="20ms", edges="periodic", **options).values == pytest.approx(
        wave / 2, abs=0.003
    )
