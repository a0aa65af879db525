"""What holds in every input row of `auto` holds in every output row."""

import numpy as np
import pytest
from builders import csv
from processes import prices

import fsmooth
from fsmooth.engine.constraints import Constraints

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")


def touching_pair(generator, count=400):
    """Return two noisy columns, of which the second is never below the first, and often equal to it."""
    lower = np.sin(np.arange(count) / 30) + generator.normal(0, 0.2, count)
    return np.column_stack([lower, lower + (generator.random(count) < 0.1) * generator.exponential(0.5, count)])


def cumulative(generator, count=500):
    return np.cumsum((generator.random(count) < 0.3) * generator.exponential(1, count))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("strength", [1, 5])
def test_prices_stay_between_their_low_and_their_high(seed, strength):
    smooth = fsmooth.auto(prices(np.random.default_rng(seed), 300), strength=strength).values
    assert np.array_equal(smooth.max(axis=1), smooth[:, 1]) and np.array_equal(smooth.min(axis=1), smooth[:, 2])


@pytest.mark.parametrize(
    "options", [{}, {"fill": True}, {"resample": 777}, {"trend": True}, {"min": 0}, {"strength": 3}]
)
def test_the_order_holds_with_other_options(rng, options):
    pair = touching_pair(rng)
    pair[100:120, 0] = np.nan
    smooth = fsmooth.auto(pair, **options).values
    assert not (smooth[:, 0] > smooth[:, 1]).any()
    assert np.nanmin(smooth) >= options.get("min", -np.inf)


def test_a_band_holds_its_constrained_value(rng):
    result = fsmooth.auto(touching_pair(rng), confidence=0.5)
    assert (result.lower <= result.values).all() and (result.values <= result.upper).all()


def test_a_clean_column_does_not_give_way(rng):
    clean = np.sin(np.arange(500) / 25)
    noisy = clean + (np.arange(500) < 250) * np.abs(rng.normal(0, 0.3, 500))
    smooth = fsmooth.auto(np.column_stack([clean, noisy])).values
    assert smooth[:, 0] == pytest.approx(clean, abs=1e-3) and (smooth[:, 1] >= smooth[:, 0]).all()


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("options", [{"strength": 10}, {"trend": True}, {"noise": 2.0}])
def test_a_total_never_turns_back(rng, sign, options):
    total = sign * cumulative(rng)
    result = fsmooth.auto(total, **options)
    assert (sign * np.diff(result.values) >= 0).all() and 0 < result.removed_share < 0.01
    assert (sign * fsmooth.auto(total, derivative=1, **options).values >= 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "--block 128"])
@pytest.mark.parametrize("row_order", [1, -1])
def test_constraints_hold_in_blocks_and_with_the_newest_row_first(run, rng, options, row_order):
    columns = {"t": np.arange(500), "total": cumulative(rng)} | dict(zip("ab", touching_pair(rng, 500).T))
    data = csv(**{name: values[::row_order] for name, values in columns.items()})
    table = run(
        "auto", "-x", "t", "-c", "total", "-c", "a", "-c", "b", "--strength", 5, *options.split(), data=data
    ).table
    assert (row_order * np.diff(table["total"]) >= 0).all() and (table["a"] <= table["b"]).all()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("options", [{}, {"trend": True}])
def test_a_column_keeps_its_sign(rng, sign, options):
    positive = 0.01 + 50 * np.exp(-(((np.arange(400) - 200) / 4) ** 2)) + np.abs(rng.normal(0, 0.02, 400))
    assert (sign * fsmooth.auto(sign * positive, **options).values > 0).all()


def test_the_report_lists_only_what_had_to_be_enforced(run, rng):
    a, b = touching_pair(rng).T
    result = run("auto", "-v", data=csv(t=np.arange(400), a=a, b=b, far=100 + rng.standard_normal(400)))
    of_a, of_b, of_far = (signal["constraints"] for signal in result.report["signals"])
    assert [(each["kind"], each["other"]) for each in of_a + of_b] == [("at most", "b"), ("at least", "a")]
    assert of_a[0]["rows"] == (result.table["a"] == result.table["b"]).sum() > 0
    assert of_far == [] and "a at most b" in result.err
    assert fsmooth.auto(np.column_stack([a, b])).constraints[0] == [of_a[0] | {"other": 1}]


@pytest.mark.parametrize("seed", range(40))
def test_any_columns_can_be_made_to_obey(seed):
    generator = np.random.default_rng(seed)
    inputs = np.sort(generator.normal(generator.normal(), 1, (4, 30)), axis=0)
    if seed % 2:
        inputs = np.sort(inputs, axis=1)[:, :: generator.choice([-1, 1])]
    inputs[generator.random(inputs.shape) < 0.1] = np.nan
    constraints = Constraints.of(inputs)
    repaired, broken = constraints.enforce(inputs + generator.normal(0, 1, inputs.shape), generator.random(4))
    assert broken and np.array_equal(np.isnan(repaired), np.isnan(inputs))
    assert not (repaired[:-1] > repaired[1:]).any()
    for before, after, direction in zip(inputs, repaired, constraints.directions):
        assert (direction * np.diff(after[np.isfinite(after)]) >= 0).all() and bool(direction) == bool(seed % 2)
        assert np.nanmin(after) > 0 or np.nanmin(before) <= 0
